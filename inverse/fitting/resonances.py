"""Assigned peaks as a term of the objective: their frequencies, and how a real plate shifts and splits them.

Each peak has a row of ln f, then one of ln k if any wavenumber is measured, and of ln Q if a loss is fitted.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from inverse.fitting.objective import Linear, Sizes, Term
from inverse.fitting.observations import PeakArrays
from inverse.model.layers import Part, build_plate
from inverse.model.space import STEP, Space
from inverse.model.texture import Nuisances, mean_about_normal, texture_slopes
from zgvjax import Points
from zgvjax.engine import (
    K_MIN,
    Array,
    Layered,
    Tracker,
    energy_slopes,
    follow,
    namespace,
    rayleigh_frequency,
    take,
)

_PADDING = 4  # lists of modes grow in such steps, so that compiled code is reused
_RESOLUTION = 10  # sigmas, by which twins must differ to be listed apart
_BOTH_SEEN = 0.5  # that both of two resolved twins are listed
REPEATED = 0.02  # that a mode of an ideal plate is listed twice
_UNSPLIT = 0.05  # that the strongest line looks single, although its twins could be resolved
_SINGLE = 0.7  # of half a split, by which a single line is off: it is one twin, or both blurred
_UNLIKE = 0.2  # by which an uneven thickness acts differently on different split lines
Q_SIGMA = 0.05  # relative, of a measured Q
_LEAST_DAMPING = 1e-10  # keeps ln Q finite for a mode that loses nothing


class Logs(NamedTuple):
    """ln f, ln k and ln Q of each mode, or their slopes in y."""

    f: np.ndarray
    k: np.ndarray
    q: np.ndarray


@dataclass(frozen=True, eq=False)
class Modes:
    """Resonances of the plate at `y`, with their `log` (modes,) and its `slopes` (modes, unknowns)."""

    y: np.ndarray
    listed: Points
    rows: np.ndarray  # of `listed`; taking them is slow, and the search drops most choices before it has to
    log: Logs
    slopes: Logs

    @classmethod
    def of(cls, space: Space, y: np.ndarray, points: Points, with_k: bool) -> "Modes":
        """Differences of Rayleigh quotients give a frequency's gradient with no solve and no compilation."""
        plate = space.plate(y)

        def logs(frequency: np.ndarray, points: Points) -> np.ndarray:
            wavenumber = np.fmax(points.wavenumber, K_MIN / plate.thickness)
            return np.log([frequency, wavenumber, 1 / (points.damping + _LEAST_DAMPING)])

        def logs_on(plate: Layered) -> np.ndarray:
            moved = follow(plate, points) if with_k or plate.is_lossy else points
            return logs(moved.frequency if plate.is_lossy else rayleigh_frequency(plate, points), moved)

        slopes = np.zeros((3, len(points), space.size))
        if slopes.size:
            slopes = (np.dstack([*map(logs_on, space.neighbours(y))]) - logs_on(plate)[..., None]) / STEP
        return cls(y, points, np.arange(len(points)), Logs(*logs(points.frequency, points)), Logs(*slopes))

    def __getitem__(self, rows: np.ndarray) -> "Modes":
        return Modes(self.y, self.listed, *take((self.rows, self.log, self.slopes), rows))

    @cached_property
    def points(self) -> Points:
        is_whole = np.array_equal(self.rows, np.arange(len(self.listed)))
        return self.listed if is_whole else self.listed[self.rows]

    def linear(self, kinds: tuple[int, ...], rows: np.ndarray | None = None) -> Linear:
        """Of all the modes, or of those in `rows` (spots, peaks)."""
        return Linear(self.y[None], *(_in_turn(kinds, *take(each, rows)) for each in (self.log, self.slopes)))


def _in_turn(kinds: tuple[int, ...], *parts: Array) -> Array:
    """Rows from these `kinds` among the parts for f, k and Q, which are each (spots, modes, ...)."""
    rows = namespace(parts).stack([parts[kind] for kind in kinds], axis=2)
    return rows.reshape(len(rows), rows.shape[1] * len(kinds), *rows.shape[3:])


class _Predictor(eqx.Module):
    tracker: Tracker
    parts: tuple[Part, ...] = eqx.field(static=True)
    kinds: tuple[int, ...] = eqx.field(static=True)

    def __call__(self, values: Mapping[str, Array]) -> Array:
        plate = build_plate(self.parts, values)
        frequency, wavenumber, damping = take(self.tracker.with_damping(plate), None)
        return jnp.log(_in_turn(self.kinds, frequency, wavenumber, 1 / (damping + _LEAST_DAMPING))[0])


@dataclass(frozen=True, eq=False)
class Resonances:
    """The `modes` of some `peaks` (of one spot), one for each. Peaks of one `line` are twins."""

    space: Space
    modes: Modes
    peaks: PeakArrays
    line: np.ndarray
    is_batch: bool = False
    with_q: bool = False

    @property
    def with_k(self) -> bool:
        return bool(np.isfinite(self.peaks.wavenumber).any())

    @property
    def kinds(self) -> tuple[int, ...]:
        """Which of f, k and Q have a row for each peak."""
        return tuple(kind for kind, is_used in enumerate([True, self.with_k, self.with_q]) if is_used)

    def term(self, peaks: PeakArrays | None = None) -> Term:
        """For its own peaks, or for those of the same modes at other spots."""
        peaks = self.peaks if peaks is None else peaks
        measured = np.log(_in_turn(self.kinds, peaks.frequency, peaks.wavenumber, peaks.q))
        # A record gives a line's rate of decay about as well as its angular frequency.
        q_sigma = np.hypot(Q_SIGMA, np.where(np.isfinite(peaks.amplitude), 2 * peaks.q * peaks.sigma, 0))
        sigma = _in_turn(self.kinds, peaks.sigma, peaks.wavenumber_sigma, q_sigma)
        unknown, uncorrelated = {name: name for name in self.space.names}, np.zeros((sigma.shape[1], 0))
        return Term(measured, sigma, self, self.space.sample.known, unknown, uncorrelated)

    @property
    def linear(self) -> Linear:
        return self.modes.linear(self.kinds)

    def at(self, y: np.ndarray) -> "Resonances | None":
        """The same modes on the plate at `y`. None where one has vanished, or the material is unstable."""
        with suppress(ValueError):
            if (points := follow(self.space.plate(y), self.modes.points)).converged.all():
                return replace(self, modes=Modes.of(self.space, y, points, self.with_k))
        return None

    @cached_property
    def are_twins(self) -> np.ndarray:
        """(peaks, peaks), and true on the diagonal."""
        return self.line[:, None] == self.line

    @cached_property
    def split(self) -> np.ndarray:
        return split_of(np.log(self.peaks.frequency[0]), self.line)

    @cached_property
    def lead(self) -> int:
        """The peak whose mode a laser excites best."""
        return int(np.argmax(np.nan_to_num(self.modes.points.excitability)))

    @cached_property
    def predictor(self) -> _Predictor:
        space, count = self.space, len(self.line)
        # A plate a little aside has only the symmetry that the unknowns cannot break.
        generic = space.plate(self.modes.y + 1e-6 * np.sqrt(np.arange(2, space.size + 2)))
        padded = np.arange(count + (0 if self.is_batch else -count % _PADDING)) % count
        return _Predictor(Tracker(generic, self.modes.points[padded]), space.sample.parts, self.kinds)

    @cached_property
    def nuisances(self) -> Nuisances:
        points, frequency = self.modes.points, self.peaks.frequency[0]
        count = self.are_twins.sum(axis=1)
        place = (self.are_twins * np.sign(frequency[:, None] - frequency)).sum(axis=1)
        side = place / np.maximum(count - 1, 1)  # from -1 to 1 across a split line
        shared, half_split, film = self._slopes
        blocks = shared | {("film", ""): film[:, None], ("uneven", ""): side[:, None]}
        names = zip(points.label, points.extremum, np.round(np.degrees(points.angle) / 5) + 0.0, strict=True)
        keys = np.array([" ".join(map(str, name)) for name in names])
        for key in dict.fromkeys(keys.tolist()):
            own = (keys == key)[:, None]
            offsets = np.where(count > 1, np.array([np.full(len(side), _UNLIKE), side]), [[_SINGLE], [0.0]]).T
            blocks["texture", key] = own * half_split[:, None] * offsets
            blocks["uneven", key] = own * offsets * [1, _UNLIKE]
            blocks["other", key] = own * 1.0
        # They move only the rows of frequencies.
        is_frequency = np.equal(self.kinds, 0)[:, None]
        return {key: np.kron(block, is_frequency) for key, block in blocks.items()}

    def line_shapes(self, sizes: Sizes, sigma: np.ndarray) -> np.ndarray:
        from scipy.special import erfc

        sigma = sigma[:, :: len(self.kinds)]
        texture, uneven = (np.reshape(sizes[cause], (-1, 1)) for cause in ("texture", "uneven"))
        split = 2 * np.hypot(texture * self._slopes[1], uneven) + 1e-300
        is_resolved = np.nan_to_num(erfc(_RESOLUTION * sigma / (np.sqrt(2) * split)))
        count = np.maximum((np.isfinite(sigma)[:, None, :] & self.are_twins).sum(axis=2), 1)
        of_twins = np.log1p(_BOTH_SEEN / REPEATED * is_resolved) * (count - 1) / count
        is_raw_lead = self.are_twins[self.lead] & np.isfinite(self.peaks.amplitude)
        of_single = np.log1p((_UNSPLIT - 1) * is_resolved) * (is_raw_lead & (count == 1))
        return -(of_twins + of_single).sum(axis=1)

    @cached_property
    def _slopes(self) -> tuple[Nuisances, np.ndarray, np.ndarray]:
        """Per unit of texture, the shifts by material and half the split; and the shifts per unit of film.

        A point source rings all directions: their mean shifts a line, and the rest splits it.
        """
        space, points = self.space, self.modes.points
        plate = space.plate(self.modes.y)
        of_stiffness, film = energy_slopes(plate, points)
        is_averaged = space.sample.is_isotropic & np.isnan(self.peaks.angle[0])[:, None]
        whole = texture_slopes(space, plate, of_stiffness)
        turning = [key for key in whole if key[0] == "texture"]
        mean = {key: np.where(is_averaged, mean_about_normal(whole[key]), whole[key]) for key in turning}
        rest = np.hstack([whole[key] - mean[key] for key in turning])
        return whole | mean, np.linalg.norm(rest, axis=1), film


def split_of(log_f: np.ndarray, line: np.ndarray) -> np.ndarray:
    """Per peak, the width in ln f of its line's twins, or zero. `line` is (..., peaks)."""
    return (abs(log_f[:, None] - log_f) * (line[..., :, None] == line[..., None, :])).max(axis=-1)
