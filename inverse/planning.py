"""Choosing the few resonances that would determine the wanted quantities best.

Each candidate adds the outer product of its weighted slopes to the Fisher information. The choice makes the
worst relative sigma small, in the geometric mean over plates across the bounds: a mode that exists only on
some of them, or tells much only on some, counts for less.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from inverse.files import FilePath
from inverse.model.layers import among
from inverse.model.parameters import dimension_of, format_parameter
from inverse.model.sample import Sample, Specimen, build_plate
from inverse.model.space import STEP, Space
from inverse.readers.sample import as_sample
from inverse.threads import one_thread
from inverse.units import format_quantity, parse_quantity
from zgvjax import Points, Status
from zgvjax.engine import ANY_SOURCE, checks, follow, format_table, rayleigh_frequency, survey

MAX_UNKNOWNS = 60
MAX_ANGLES = 90
_ANGLES = np.radians(np.arange(0, 180, 15))
_PLATES = 8  # across the bounds, which together weigh as much as the nominal one
_STRIDES = 5  # in which Newton's iteration goes to each
_RESTARTS = 6
_NORM = 8  # of the variances. It stands for their maximum, but still sees the second worst


class Line(NamedTuple):
    """A resonance to measure. `angle` is that of a line source's wave vector, or None for any source."""

    specimen: str | None
    angle: float | None
    label: str
    extremum: str
    frequency: float  # on the nominal plate
    lowest: float  # on the plates across the bounds
    highest: float
    excitability: float  # relative to the strongest; NaN for a thickness resonance
    presence: float  # the share of those plates to which it could be followed


@dataclass(frozen=True, repr=False)
class Plan:
    """What `plan` returns: the resonances to measure, and the accuracy that they would give.

    Attributes:
        lines: the resonances to measure, each with its `label`, `angle` and expected `frequency`.
        values: the nominal value of each wanted quantity.
        sigmas: the standard deviation that the lines would give each there, or inf if they leave it open.
        typical_sigmas: the median of that over plates across the bounds.
        best_sigmas: the standard deviations if all the candidates were measured.
        candidates: the resonances from which the lines were chosen.
    """

    lines: tuple[Line, ...]
    values: dict[str, float]
    sigmas: dict[str, float]
    typical_sigmas: dict[str, float]
    best_sigmas: dict[str, float]
    candidates: tuple[Line, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        def frequency(value: float) -> str:
            return format_quantity(value, "frequency", digits=4)

        def relative(name: str, sigma: float) -> str:
            if np.isinf(sigma):
                return "not determined"
            if dimension_of(name) == "angle" or not self.values[name]:
                return format_parameter(name, sigma, digits=2)
            return f"{float(f'{100 * sigma / abs(self.values[name]):.2g}'):g} %"

        lines = {
            "specimen": [line.specimen or "" for line in self.lines],
            "source": [
                "point" if line.angle is None else f"line, {format_quantity(line.angle, 'angle')}"
                for line in self.lines
            ],
            "mode": [f"{line.label} {line.extremum}".removesuffix(" cutoff") for line in self.lines],
            "frequency": [frequency(line.frequency) for line in self.lines],
            "across the bounds": [f"{frequency(x.lowest)} to {frequency(x.highest)}" for x in self.lines],
            "excitability": [f"{line.excitability:.2g}".replace("nan", "") for line in self.lines],
            "present": [f"{line.presence:.0%}" for line in self.lines],
        }
        reached = {
            "wanted": list(self.values),
            "would be": [
                format_parameter(name, self.values[name], sigma) if np.isfinite(sigma) else ""
                for name, sigma in self.sigmas.items()
            ],
            "sigma": [relative(*item) for item in self.sigmas.items()],
            "median across the bounds": [relative(*item) for item in self.typical_sigmas.items()],
            f"with all {len(self.candidates)} lines": [relative(*item) for item in self.best_sigmas.items()],
        }
        tables = [format_table({key: cells for key, cells in lines.items() if any(cells)})]
        return "\n\n".join([*tables, format_table(reached), *(f"Warning: {note}" for note in self.warnings)])


def plan(
    sample: Sample | FilePath,
    f_max: float,
    wanted: Iterable[str] | None = None,
    *,
    count: int | None = None,
    sigma: float | str = "0.01%",
    angle: Any = None,
    max_angles: int | None = None,
    point_source: bool = False,
    thickness_resonances: bool = False,
    min_excitability: float = 0.02,
) -> Plan:
    """Choose the `count` resonances below `f_max` (Hz) that determine the `wanted` quantities best.

    Best means that the largest of their relative sigmas is least.

    Args:
        sample: a Sample, or the path of a sample file. Its other unknowns are fitted too, with their priors.
        wanted: names of unknowns, or of derived quantities such as "young". By default the bounded unknowns.
        count: by default a third more than there are bounded unknowns, so that a fit can test itself.
        sigma: of each measured frequency: in Hz, or a text such as "0.01%".
        angle: the directions (rad) of a line source to choose from. By default every 15 degrees.
        max_angles: use no more of them than this.
        point_source: choose from the resonances of a point source instead, or as well if `angle` is given.
        thickness_resonances: also choose from the longitudinal ones.
        min_excitability: leave out ZGV resonances that are weaker than this, relative to the strongest.
    """
    sample = as_sample(sample)
    space = Space(sample)
    if space.size > MAX_UNKNOWNS:
        raise ValueError(f"The sample has {space.size} unknowns, and a plan takes {MAX_UNKNOWNS}. Fix some.")
    f_max = float(checks.positive(f_max, "f_max", "Hz"))
    bounded = [name for name, unknown in sample.unknown.items() if unknown.sigma is None]
    count = len(bounded) + max(1, len(bounded) // 3) if count is None else count
    for name, number in (("count", count), ("max_angles", 1 if max_angles is None else max_angles)):
        if not isinstance(number, int | np.integer) or number < 1:
            raise ValueError(f"{name} is {number!r}. Give an integer from 1 up.")
    if not 0 <= checks.real(min_excitability, "min_excitability") <= 1:
        raise ValueError(f"min_excitability is {min_excitability}. Give a share of the strongest, up to 1.")
    frequency_sigma(sigma, np.array(f_max))
    names = [wanted] if isinstance(wanted, str) else list(dict.fromkeys(wanted or bounded or space.names))
    names = [among(name, space.reported, "unknown or derived quantity") for name in names]

    with one_thread():
        plates = _plates(space)
        sources = _sources(sample, angle, point_source)
        offers = [
            _offer(space, specimen, plates, f_max, sources, min_excitability, thickness_resonances)
            for specimen in sample.specimens or (Specimen("", sample, {}),)
        ]
        candidates = [line for lines, *_ in offers for line in lines]
        if not candidates:
            raise ValueError(
                f"A laser excites no resonance below {format_quantity(f_max, 'frequency')}. Raise f_max."
            )
        frequency, slopes = (np.concatenate([offer[part] for offer in offers], axis=1) for part in (1, 2))
        weights = np.nan_to_num(frequency / frequency_sigma(sigma, frequency))
        design = _Design(space, plates, names, slopes * weights[..., None])
        chosen = design.choose(candidates, count, max_angles)

    reached, best = design.sigmas(chosen), design.sigmas(range(len(candidates)))[0]
    nominal = space.quantities(space.nominal)
    sigmas = [
        dict(zip(names, row.tolist(), strict=True)) for row in (reached[0], np.median(reached, axis=0), best)
    ]
    return Plan(
        tuple(candidates[index] for index in chosen),
        {name: float(nominal[name]) for name in names},
        sigmas[0],
        sigmas[1],
        sigmas[2],
        tuple(candidates),
        tuple(_warnings(len(chosen), count, *sigmas)),
    )


def frequency_sigma(given: float | str, frequency: np.ndarray) -> np.ndarray:
    """The error (Hz) of each frequency, from one in Hz or a relative one such as "0.01%"."""
    text = str(given).strip()
    if re.fullmatch(r"[\d.]+([eE][+-]?\d+)?", text) and not parse_quantity(text, "dimensionless") >= 1:
        raise ValueError(f"sigma = {text} needs a unit, as in 0.01% or 300Hz.")
    is_relative = text.endswith(("%", "ppm"))
    sigma = parse_quantity(text, "dimensionless" if is_relative else "frequency", "sigma")
    if not sigma > 0:
        raise ValueError(f"sigma = {text}, but must be positive, as in 0.01% or 300Hz.")
    return sigma * (frequency if is_relative else np.ones_like(frequency))


def _sources(sample: Sample, angle: Any, point_source: bool) -> list[float | None]:
    if angle is None:
        return [None] if point_source or not sample.has_directions else _ANGLES.tolist()
    angles = checks.radians(angle, shape=None).ravel().tolist()
    if not 0 < len(angles) <= MAX_ANGLES:
        raise ValueError(f"There are {len(angles)} angles. Give from 1 to {MAX_ANGLES}.")
    return [None] * point_source + list(dict.fromkeys(angles))


def _plates(space: Space) -> np.ndarray:
    """The nominal coordinates, then those of stable plates that are spread over the bounds and priors."""
    try:
        space.plate(space.nominal)
    except ValueError as error:
        raise ValueError(f"There is no plate in the middle of the bounds. Give guesses. {error}") from None
    # Each batch is a Latin hypercube.
    rng, plates = np.random.default_rng(0), [space.nominal]
    levels = np.tile((np.arange(_PLATES) + 0.5) / _PLATES, (4, space.size, 1))
    for shares in rng.permuted(levels, axis=2).swapaxes(1, 2).reshape(-1, space.size):
        y = space.low + shares * space.width
        y = np.where(space.has_prior, space.nominal + (y - space.nominal) / 3, y)
        try:
            space.plate(y)
            plates.append(y)
        except ValueError:
            continue
    return np.array(plates[: _PLATES + 1])


def _offer(
    space: Space,
    specimen: Specimen,
    plates: np.ndarray,
    f_max: float,
    sources: Sequence[float | None],
    min_excitability: float,
    with_cutoffs: bool,
) -> tuple[list[Line], np.ndarray, np.ndarray]:
    """One specimen's candidates, their frequencies [plate, line], and d ln f / dy [plate, line, unknown]."""

    def build(y: np.ndarray) -> Any:
        return build_plate(specimen.sample.parts, specimen.values(space.named(y)))

    def slopes_at(y: np.ndarray, points: Points) -> np.ndarray:
        here = rayleigh_frequency(build(y), points)
        moved = [rayleigh_frequency(build(y + STEP * unit), points) for unit in np.eye(space.size)]
        return np.log(moved / here).T / STEP

    sources = specimen.angle or sources
    low, high = specimen.band or (0, f_max)
    listed = survey(build(plates[0]), min(high, f_max), sources, "sweep", coarse=False)
    points, is_zgv = listed.points, listed.source != ANY_SOURCE
    loudness = np.where(
        is_zgv, points.excitability / (points.excitability[is_zgv].max(initial=0) or 1), np.nan
    )
    is_seen = np.where(
        is_zgv, loudness >= min_excitability, np.isin(points.kind, ["longitudinal"] * with_cutoffs)
    )
    rows = np.flatnonzero(is_seen & (points.frequency >= low))
    if not len(rows):
        return [], np.zeros((len(plates), 0)), np.zeros((len(plates), 0, space.size))

    # Symmetry repeats a line at other angles. Measuring it again would not test the model.
    marks = np.column_stack([np.log(points.frequency[rows]), slopes_at(plates[0], points[rows])])
    rows = rows[~np.tril(abs(marks[:, None] - marks).max(axis=2) < 1e-5, -1).any(axis=1)]

    frequency, slopes = (
        np.full((len(plates), len(rows)), np.nan),
        np.zeros((len(plates), len(rows), space.size)),
    )
    for index, y in enumerate(plates):
        moved, alive = points[rows], np.arange(len(rows))
        try:
            for between in np.linspace(plates[0], y, _STRIDES + 1)[1:] if index else ():
                moved = follow(build(between), moved)
                moved, alive = (
                    moved[moved.status == Status.CONVERGED],
                    alive[moved.status == Status.CONVERGED],
                )
                if not len(alive):
                    break
            else:
                frequency[index, alive], slopes[index, alive] = moved.frequency, slopes_at(y, moved)
        except ValueError:  # the way there leads through an unstable plate
            continue
    lines = [
        Line(
            specimen.name or None,
            sources[listed.source[row]] if is_zgv[row] else None,
            points.label[row],
            points.extremum[row],
            float(column[0]),
            float(np.nanmin(column)),
            float(np.nanmax(column)),
            float(loudness[row]),
            float(np.isfinite(column).mean()),
        )
        for row, column in zip(rows, frequency.T, strict=True)
    ]
    return lines, frequency, slopes


class _Design:
    """The weighted slopes of the candidates [plate, line, unknown], in units of the widths of the bounds."""

    def __init__(self, space: Space, plates: np.ndarray, wanted: list[str], rows: np.ndarray) -> None:
        self.rows = rows * space.width
        self.priors = space.prior(space.nominal)[1] * space.width
        self.gradients = np.array([space.gradients(y, wanted) for y in plates]) * space.width
        values = np.array([[space.quantities(y)[name] for name in wanted] for y in plates])
        ranges = np.linalg.norm(self.gradients, axis=2)
        # An angle, or a constant that may be zero, has no size of its own.
        has_size = (values.min(axis=0) * values.max(axis=0) > 0) & [
            dimension_of(n) != "angle" for n in wanted
        ]
        self.scales = np.where(has_size, abs(values), ranges / 2)
        self.weights = np.array([max(len(plates) - 1, 1)] + [1] * (len(plates) - 1))
        # What no choice determines must not hide the rest.
        is_open = np.isfinite(self.sigmas(range(rows.shape[1]))[0])
        self.targets = (self.gradients / self.scales[..., None])[:, is_open | ~is_open.any()]

    def sigmas(self, chosen: Iterable[int]) -> np.ndarray:
        """[plate, wanted], as at the nominal values. inf where the bounds say more than the lines."""
        size = self.rows.shape[2]
        fixed = np.vstack([self.priors, 1e-3 * np.eye(size)])
        sigmas = []
        for rows, gradients in zip(self.rows[:, list(chosen)], self.gradients, strict=True):
            root = np.linalg.qr(np.vstack([rows, fixed])).R
            sigma = np.linalg.norm(np.linalg.solve(root.T, gradients.T), axis=0)
            sigmas.append(np.where(sigma < np.linalg.norm(gradients, axis=1) / 2, sigma, np.inf))
        return np.array(sigmas) * self.scales[0] / self.scales

    def choose(self, candidates: Sequence[Line], count: int, max_angles: int | None) -> list[int]:
        information = self.rows[..., :, None] * self.rows[..., None, :]
        allowed = np.arange(len(candidates))
        angles = list(dict.fromkeys(line.angle for line in candidates if line.angle is not None))
        if max_angles is not None and len(angles) > max_angles:
            is_along = np.array([[line.angle == angle for line in candidates] for angle in angles])
            is_free = ~is_along.any(axis=0)
            each = np.einsum("al,plij->paij", is_along, information)
            kept = self._exchange(each, max_angles, information[:, is_free].sum(axis=1))
            allowed = allowed[is_free | is_along[kept].any(axis=0)]
        return allowed[self._exchange(information[:, allowed], min(count, len(allowed)))].tolist()

    def _exchange(self, information: np.ndarray, count: int, given: Any = 0) -> list[int]:
        """The best `count` of [plate, item, :, :], by swaps of one at a time from several starts."""
        items, size = information.shape[1:3]
        known = given + self.priors.T @ self.priors + 12 * np.eye(size)  # the last is that of the bounds
        rng, results = np.random.default_rng(0), []
        for _ in range(_RESTARTS):
            chosen, least, stale = list(rng.permutation(items)[:count]), np.inf, 0
            while stale < count:
                dropped = chosen.pop(0)
                costs = self._costs((known + information[:, chosen].sum(axis=1))[:, None] + information)
                costs[chosen] = np.inf
                is_better = costs.min() < least - 1e-6
                chosen.append(costs.argmin() if is_better else dropped)
                least, stale = (costs.min(), 0) if is_better else (least, stale + 1)
            results.append((least, sorted(chosen)))
        return min(results)[1]

    def _costs(self, information: np.ndarray) -> np.ndarray:
        targets = self.targets.swapaxes(1, 2)[:, None]
        variances = abs((targets * np.linalg.solve(information, targets)).sum(axis=2))
        return self.weights @ np.log(np.linalg.norm(variances, _NORM, axis=2)) / self.weights.sum()


def _warnings(
    found: int,
    count: int,
    sigmas: Mapping[str, float],
    typical: Mapping[str, float],
    best: Mapping[str, float],
) -> Iterable[str]:
    def open_in(table: Mapping[str, float], but: Mapping[str, float]) -> str:
        return ", ".join(name for name in table if np.isinf(table[name]) and np.isfinite(but.get(name, 0)))

    if found < count:
        yield f"Only {found} distinct resonances can be had, not {count}. Raise f_max for more."
    if names := open_in(best, {}):
        yield (
            f"All the resonances in reach leave {names} open. Raise f_max, or give a thickness, a density or "
            "a speed that you know."
        )
    if names := open_in(sigmas, best):
        yield f"These lines leave {names} open. Allow more lines or angles."
    if names := open_in(typical, sigmas):
        yield f"On most plates within the bounds, these lines vanish or leave {names} open. Allow more lines."
