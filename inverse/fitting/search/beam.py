"""Assigning peaks to modes while the parameters are still unknown.

Near a trial plate ln f is linear in y, so each assigned peak narrows a Gaussian over y, as in a Kalman
filter, and with it the range in which the next peak's mode can lie. A beam search keeps the cheapest partial
assignments. A one-to-one matcher could not do this, because the cost of one pair depends on all the others.
"""

from typing import NamedTuple

import numpy as np

from inverse.fitting.observations import Observations
from inverse.fitting.resonances import Modes
from inverse.fitting.search.priors import STRAY, Priors
from inverse.fitting.search.tuning import TUNING
from inverse.model.space import Space
from zgvjax.engine import join, take


class Spread(NamedTuple):
    """Where y may lie, and the relative error of S1's linear model there."""

    mean: np.ndarray
    covariance: np.ndarray
    error: float


class Beam(NamedTuple):
    """Partial assignments along the first axis, each with its Gaussian over the shift of y."""

    cost: np.ndarray
    strays: np.ndarray
    slots: np.ndarray  # (beam, peaks)
    held: np.ndarray  # (beam, slots): ln f of the peak in each slot, or NaN
    shift: np.ndarray  # (beam, unknowns)
    covariance: np.ndarray  # (beam, unknowns, unknowns)


def assign(
    modes: Modes, priors: Priors, data: Observations, space: Space, spread: Spread, errors: np.ndarray
) -> Beam:
    """The cheapest assignments, given the relative `errors` of each mode's linear model."""
    log_f, jacobian, error = modes.log.f[priors.mode], modes.slopes.f[priors.mode], errors[priors.mode]
    width = TUNING.beam_width + TUNING.beam_width_per_unknown * space.size
    nothing = np.full((1, len(data)), STRAY), np.full((1, len(log_f)), np.nan)
    beam = Beam(np.zeros(1), np.zeros(1), *nothing, (spread.mean - modes.y)[None], spread.covariance[None])
    for residual, row in zip(*space.prior(modes.y), strict=True):
        beam = _observe(beam, row[None], -residual, 1.0)[0]

    def outlook(beam: Beam) -> np.ndarray:
        y = modes.y + beam.shift
        beyond = np.maximum(space.outer[0] - y, y - space.outer[1]).clip(0)
        variance = beam.covariance.diagonal(axis1=1, axis2=2) + error.min(initial=1) ** 2
        missing = priors.missing(log_f + beam.shift @ jacobian.T, np.isfinite(beam.held))
        return missing + (beyond**2 / variance).max(axis=1, initial=0) / 2

    for peak in np.lexsort([data.log_f, data.label == ""]):
        slots = np.flatnonzero(np.isfinite(priors.match[peak]))
        rows = jacobian[slots]
        # A second peak in one slot is the other twin of a split line, so it may be off by their gap.
        gap = abs(data.log_f[peak] - beam.held[:, slots])
        noise = data.sigma[peak] ** 2 + error[slots] ** 2 + np.where(gap < TUNING.widest_split, gap**2, 0)
        variance = ((rows @ beam.covariance) * rows).sum(axis=-1).clip(0) + noise
        costs = _surprise(data.log_f[peak] - log_f[slots] - beam.shift @ rows.T, variance)
        costs += priors.match[peak, slots] + np.isfinite(gap) * priors.repeat[slots]
        parent, choice = np.nonzero(costs < priors.stray[peak] + TUNING.hopeless_match)
        promise = beam.cost[parent] + costs[parent, choice] - priors.unseen[slots[choice]]
        best = np.argsort(promise)[: 3 * width]
        parent, choice, slot = parent[best], choice[best], slots[choice[best]]

        offset = data.log_f[peak] - log_f[slot]
        matched, _ = _observe(take(beam, parent), jacobian[slot], offset, noise[parent, choice])
        cost = beam.cost[parent] + costs[parent, choice]
        if data.has_k[peak]:
            mode = priors.mode[slot]
            k_noise = data.k_sigma[peak] ** 2 + (TUNING.wavenumber_error * error[slot]) ** 2
            k_offset = data.log_k[peak] - modes.log.k[mode]
            matched, extra = _observe(matched, modes.slopes.k[mode], k_offset, k_noise)
            cost += extra
        matched.slots[:, peak] = slot
        matched.held[np.arange(len(slot)), slot] = data.log_f[peak]
        as_stray = priors.stray[peak] - np.log1p(beam.strays) * data.is_raw[peak]
        skipped = beam._replace(cost=beam.cost + as_stray, strays=beam.strays + 1)
        beam = join([matched._replace(cost=cost), skipped])
        beam = take(beam, np.argsort(beam.cost + outlook(beam) + TUNING.optimism * beam.strays)[:width])
    return beam._replace(cost=beam.cost + outlook(beam))


def _observe(
    beam: Beam, rows: np.ndarray, target: np.ndarray, noise: np.ndarray | float
) -> tuple[Beam, np.ndarray]:
    """Condition each Gaussian on row . shift = target. Also returns how surprising that was."""
    gain = (beam.covariance @ rows[..., None])[..., 0]
    variance = (gain * rows).sum(axis=1).clip(0) + noise
    innovation = target - (beam.shift * rows).sum(axis=1)
    updated = beam._replace(
        shift=beam.shift + gain * (innovation / variance)[:, None],
        covariance=beam.covariance - gain[:, :, None] * (gain / variance[:, None])[:, None, :],
    )
    return updated, _surprise(innovation, variance)


def _surprise(innovation: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return (innovation**2 / variance + np.log(2 * np.pi * variance)) / 2
