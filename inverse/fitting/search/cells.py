"""Dividing the box of unknowns into cells, in each of which frequencies are nearly linear."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from inverse.fitting.catalogue import Catalogue
from inverse.fitting.observations import Observations
from inverse.fitting.search.beam import Spread
from inverse.fitting.search.tuning import TUNING
from inverse.model.space import STEP, Space
from zgvjax.engine import Layered, wavelengths

_TOO_THIN = 1e-3  # wavelengths


class Cell(NamedTuple):
    anchor: np.ndarray  # a stable plate near the middle
    spread: Spread
    f_max: float  # of the list at the anchor, so that no mode can come down to the peaks from beyond


class Box:
    """Random trial plates, and a measure of how far apart they are."""

    def __init__(self, space: Space, data: Observations, seed: int, method: str) -> None:
        self.space, self._sources, self._method = space, data.sources, method
        self.top, span = _extent(data)
        self.trials = space.low + space.width * _low_discrepancy(TUNING.trial_plates, space.size, seed)
        middle = self._stable((space.low + space.high) / 2, self.trials)
        if middle is None:
            raise ValueError(
                "No stiffness within these bounds is positive definite. Check their units, and that "
                "constants such as c12 can be below c11, or c_t below 0.866 c_l."
            )
        self._middle, here = middle, wavelengths(space.plate(middle), 1.0)
        beside = np.array([wavelengths(other, 1.0) for other in space.neighbours(middle)])
        self._softening = np.log(beside / here) / STEP
        per_hertz = here * np.exp((self.trials - middle) @ self._softening)
        if per_hertz.min() * data.frequency.min() > TUNING.most_wavelengths:
            raise ValueError(
                f"Even at the lowest peak ({data.frequency.min():g} Hz) this sample is over "
                f"{TUNING.most_wavelengths:g} wavelengths thick. Check the units of the thickness and the "
                "frequencies."
            )
        if per_hertz.max() * data.frequency.max() < _TOO_THIN:
            raise ValueError(
                f"Even the highest peak ({data.frequency.max():g} Hz) lies far below every resonance of this "
                "sample. Were kHz or MHz meant? Frequencies are in Hz, and thicknesses in m."
            )
        blind = min(TUNING.lowest_peak * span, TUNING.blind_wavelengths)
        needed = TUNING.stiffest_reach * per_hertz.min() * self.top
        self.most_wavelengths = min(max(blind, needed), TUNING.most_wavelengths)

    def f_max(self, plate: Layered, wanted: float, latitude: float = 1.0) -> float:
        limits = np.array([TUNING.fewest_wavelengths, latitude * self.most_wavelengths])
        return float(np.clip(wanted, *limits / wavelengths(plate, 1.0)))

    def cells(self, effort: float, most: int = TUNING.most_cells) -> list[Cell]:
        shapes = (self.trials - self.trials.mean(axis=0)) @ self._metric
        extents = np.linalg.svd(shapes, compute_uv=False) * np.sqrt(12 / len(shapes))
        count = min(np.prod(np.maximum(extents / TUNING.cell_side, 1)), most)
        membership = _cluster(shapes, int(np.clip(np.ceil(count * effort), 1, len(shapes) // 4)))
        cells = [self._cell(self.trials[membership == index]) for index in np.unique(membership)]
        return [cell for cell in cells if cell]

    def between(self, cells: list[Cell], effort: float) -> list[Cell]:
        """As many smaller cells, whose anchors lie as far as they can from those of the given ones."""
        finer = self.cells(TUNING.second_round * effort)
        old, new = (np.array([cell.anchor for cell in each]) @ self._metric for each in (cells, finer))
        return [finer[index] for index in _farthest(new, old, min(len(cells), len(finer)))]

    def _cell(self, members: np.ndarray) -> Cell | None:
        mean = members.mean(axis=0)
        anchor = self._stable(mean, members)
        if anchor is None:
            return None
        offsets, least = members - anchor, TUNING.least_spread * self.space.width
        covariance = 2 * offsets.T @ offsets / len(members) + np.diag(least**2)
        error = np.hypot(2 * np.mean(np.sum((offsets @ self._metric) ** 2, axis=1)), TUNING.proxy_error)
        wanted = TUNING.headroom * self.top * np.exp((offsets @ self._softening).max())
        return Cell(anchor, Spread(mean, covariance, error), self.f_max(self.space.plate(anchor), wanted))

    def _stable(self, wish: np.ndarray, others: np.ndarray) -> np.ndarray | None:
        order = np.argsort(np.linalg.norm((others - wish) / self.space.width, axis=1))
        for y in (wish, *others[order[:: 1 + len(order) // 200]]):
            try:
                self.space.plate(y), self.space.neighbours(y)
            except ValueError:
                continue
            return y
        return None

    @cached_property
    def _metric(self) -> np.ndarray:
        """A frequency bends about as much as it slopes, and not at all where only the scale changes."""
        space, y = self.space, self._middle
        plate = space.plate(y)
        f_max = min(TUNING.lowest_peak, self.most_wavelengths) / wavelengths(plate, 1.0)
        slopes = Catalogue.of(space, y, self._sources[:2], f_max, self._method).modes.slopes.f
        weights = np.sqrt(slopes.std(axis=0) + 0.01)
        directions, sizes, _ = np.linalg.svd(space.shape_slopes(y) / weights[:, None], full_matrices=False)
        return weights[:, None] * directions[:, sizes > 1e-4]


def _extent(data: Observations) -> tuple[float, float]:
    """The highest peak that the lists must reach, and the peaks' span. No one stray sets them."""
    frequency = np.sort(data.frequency)
    if len(frequency) < 3 or (data.label != "").all():
        return frequency[-1], frequency[-1] / frequency[0]
    is_remote = frequency[-1] > TUNING.remote_peak * frequency[-2] and not data.label[data.frequency.argmax()]
    return frequency[-1 - is_remote], min(frequency[-2] / frequency[0], frequency[-1] / frequency[1])


def _low_discrepancy(count: int, size: int, seed: int) -> np.ndarray:
    """A shifted Kronecker sequence. SciPy's Sobol points would cost more to import than the whole search."""
    root = 2.0
    for _ in range(50):
        root = (1 + root) ** (1 / (size + 1))
    strides = root ** -np.arange(1.0, size + 1)
    return (np.random.default_rng(seed).random(size) + np.outer(range(count), strides)) % 1


def _farthest(points: np.ndarray, taken: np.ndarray, count: int) -> list[int]:
    """The indices of so many points, each the farthest from those `taken` and from the ones before it."""
    chosen, distance = [], np.sum((points[:, None] - taken) ** 2, axis=2).min(axis=1)
    for _ in range(count):
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.sum((points - points[chosen[-1]]) ** 2, axis=1))
    return chosen


def _cluster(points: np.ndarray, count: int) -> np.ndarray:
    """k-means, started from points that are far apart."""
    centres = points[[0, *_farthest(points, points[:1], count - 1)]]
    for _ in range(10):
        membership = (np.sum(centres**2, axis=1) - 2 * points @ centres.T).argmin(axis=1)
        belongs = membership == np.arange(count)[:, None]
        centres = belongs @ points / np.maximum(belongs.sum(axis=1, keepdims=True), 1)
    return membership
