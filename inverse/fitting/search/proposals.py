"""The assignments that one list of modes suggests, each with a forecast of its cost."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inverse.fitting.candidate import bounds_cost
from inverse.fitting.catalogue import Catalogue
from inverse.fitting.objective import Objective
from inverse.fitting.observations import ABSENT, Observations
from inverse.fitting.resonances import Resonances, split_of
from inverse.fitting.search.beam import Beam, Spread, assign
from inverse.fitting.search.priors import STRAY, Priors
from inverse.fitting.search.tuning import TUNING
from inverse.model.space import Space
from zgvjax.engine import take, wavelengths


@dataclass(frozen=True, eq=False)
class Proposal:
    likely: float  # cost
    best_case: float  # if what the linear model blurs turns out to fit
    prior_cost: float  # of the assignment alone
    peaks: np.ndarray
    resonances: Resonances
    y: np.ndarray
    covariance: np.ndarray
    signature: tuple  # the peaks with the names of their modes
    rank: int

    @property
    def priority(self) -> float:
        return (self.likely + self.best_case) / 2 + TUNING.free_direction * (len(self.y) - self.rank)

    def __lt__(self, other: "Proposal") -> bool:
        return self.priority < other.priority


def propose(space: Space, data: Observations, listed: Catalogue, spread: Spread) -> Iterator[Proposal]:
    priors, modes, points = Priors(listed, data), listed.modes, listed.modes.points
    # An overtone's ZGV point hangs between two cut-offs over a short range, so it bends more sharply.
    overtone = wavelengths(space.plate(modes.y), 1.0) * points.frequency * (points.wavenumber > 0)
    errors = spread.error * np.maximum(overtone, 1)
    beam = assign(modes, priors, data, space, spread, errors)
    # Explaining few peaks looks cheap while the model is blurred, so sizes compete only among themselves.
    sizes = np.sum(beam.slots != STRAY, axis=1)
    kept = sorted({*np.unique(sizes)[-TUNING.proposal_sizes :], sizes[0]} - {0})
    if not kept:
        return
    chosen = [np.flatnonzero(sizes == size)[: TUNING.proposals_per_size] for size in kept]
    beam = take(beam, np.hstack(chosen))
    forecasts = _forecasts(Resonances(space, modes, data.arrays, np.arange(len(data))), beam, priors, errors)
    names = list(zip(points.label, points.extremum, strict=True))
    for index, (half_chi_squared, sharp, blurred, rank) in enumerate(forecasts):
        slots, shift, covariance = beam.slots[index], beam.shift[index], beam.covariance[index]
        peaks = np.flatnonzero(slots != STRAY)
        rows, y = priors.mode[slots[peaks]], modes.y + shift
        resonances = Resonances(space, modes[rows], data.arrays.at(peaks[None]), slots[peaks])
        prior_cost = priors.total(slots, modes.log.f + modes.slopes.f @ shift)
        cost = prior_cost + half_chi_squared + bounds_cost(space, y, covariance.diagonal())
        remoteness = (y - spread.mean) @ np.linalg.solve(spread.covariance, y - spread.mean) / 2
        likely = cost + blurred + max(remoteness - space.size, 0)
        best_case = min(cost + sharp, likely)
        signature = tuple((peak, names[row]) for peak, row in zip(peaks, rows, strict=True))
        yield Proposal(likely, best_case, prior_cost, peaks, resonances, y, covariance, signature, rank)


def _forecasts(whole: Resonances, beam: Beam, priors: Priors, errors: np.ndarray) -> Iterator[tuple]:
    """Per assignment: chi^2 / 2 with the linear model's `errors`, Occam's factor without and with them, and
    the rank. `whole` has all the modes and all the peaks.

    Each assignment is a spot of one objective, which lacks its strays. Twins may be off by half their gap.
    """
    (count, size), rows = beam.slots.shape, priors.mode[beam.slots]
    peaks = take(whole.peaks, [0] * count).at(np.where(beam.slots == STRAY, ABSENT, np.arange(size)))
    split = split_of(np.log(whole.peaks.frequency[0]), beam.slots)
    linear = whole.modes.linear(whole.kinds, rows).at(whole.modes.y + beam.shift)
    sharp, blurred = (
        Objective(whole.space, [whole.term(peaks._replace(sigma=np.sqrt(peaks.sigma**2 + variance)))])
        for variance in (split**2 / 4, split**2 / 4 + errors[rows] ** 2)
    )
    half_chi_squared, occam = blurred.evidence(linear)
    return zip(half_chi_squared, sharp.evidence(linear)[1], occam, sharp.rank(linear), strict=True)
