"""Matched points as a term of the objective. Its rows are ln f of a branch at a given wave vector.

Neighbouring points of a scan share their noise, and hundreds say no more than their means. So each short
piece of a branch is one row: the mean residual of its points, carried to the point at its middle.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from inverse.curves.matching import FINE, Match, table_of
from inverse.curves.points import branch_label
from inverse.fitting.objective import Linear, Sizes, Term
from inverse.model.layers import Part, build_plate
from inverse.model.space import STEP
from inverse.model.texture import texture_slopes
from zgvjax.engine import Array, Waves

_FEWEST_ROWS, _MOST_ROWS = 20, 160
_OF_A_SCAN = 7  # points in a piece, on average
_FEWEST_BENDS = 8
_FEWEST_SPARE = 2.5  # degrees of freedom, below which points cannot show their own scatter
_ASSUMED, _FINEST = 0.005, 1e-7  # the least relative sigma of such points, and of any
_PADDING = 32  # rows grow in such steps, so that compiled code is reused
_BLENDED = 1.0  # of a scan's resolution, within which two branches pull at each other's points
_SHARED_NOISE = 1.3  # by which the window of a scan widens the error of a mean
_HIDDEN = 2.5  # by which the pieces may scatter more than neighbouring points do, and that still be noise
_NOISIEST = 0.03  # relative scatter of points with no sigma that may still be noise
_SMOOTH = 0.001  # relative error of such points that may still be noise, however smooth it is


class _Predictor(eqx.Module):
    waves: Waves
    parts: tuple[Part, ...] = eqx.field(static=True)

    def __call__(self, values: Mapping[str, Array]) -> Array:
        return jnp.log(self.waves(build_plate(self.parts, values)))


@dataclass(frozen=True, eq=False)
class Curves:
    """One row at each of the points `rows` of a `match`, whose branches at the plate `y` are `waves`."""

    match: Match
    rows: np.ndarray
    measured: np.ndarray
    sigma: np.ndarray
    y: np.ndarray
    waves: Waves

    @classmethod
    def of(cls, match: Match, rows: np.ndarray, residual: np.ndarray, sigma: np.ndarray) -> "Curves":
        measured = np.log(match.of_branch(match.table.frequency)[rows]) + residual
        return cls(match, rows, measured, sigma, match.y, match.table.waves(rows, match.branch[rows]))

    @classmethod
    def of_points(cls, match: Match) -> "Curves":
        """Every point by itself, with the weight that a search gives it."""
        return cls.of(match, np.arange(match.points.size), match.residual, (match.weight + 1e-6) ** -0.5)

    @classmethod
    def of_pieces(cls, match: Match) -> "Curves":
        """The explained points, with sigmas that their scatter bears out."""
        points, rows = match.points, np.flatnonzero(match.is_explained)
        sigma, piece = _sigmas(match, rows), _pieces(match, rows)
        weight, residual = sigma**-2, match.residual[rows]
        total = np.bincount(piece, weight)
        mean, k = (np.bincount(piece, weight * each) / total for each in (residual, points.wavenumber[rows]))
        order = np.lexsort((abs(points.wavenumber[rows] - k[piece]), piece))
        middle = rows[order[np.unique(piece[order], return_index=True)[1]]]
        pieces = cls.of(match, middle, mean, total**-0.5)

        factor, left, share = np.ones(len(mean)), *pieces._after_fit()
        for index in np.unique(points.measurement[rows]):
            own, mine = points.measurement[rows] == index, points.measurement[middle] == index
            within, spare = np.sum((weight * (residual - mean[piece]) ** 2)[own]), own.sum() - mine.sum()
            between, freedom = np.sum(left[mine] ** 2), share[mine].sum()
            if not match.sigma[rows[own]].any():
                # As for Student's distribution, a scatter known from few points is worth less.
                unit, rough = np.median(sigma[own]), _roughness(match, rows[own], sigma[own])
                merged = np.sqrt(own.sum() / mine.sum())
                least = _ASSUMED if freedom < _FEWEST_SPARE else _FINEST
                scatter = max(np.sqrt(between / max(freedom - 2, 1)), least / unit)
                factor[mine] = min(
                    scatter, _NOISIEST / unit, np.hypot(_HIDDEN * rough, _SMOOTH / unit) * merged
                )
            elif points.resolution[rows[own]].any():
                local = max(np.sqrt(within / max(spare, 1)), 1)
                factor[mine] = np.clip(np.sqrt(between / max(freedom, 1)), _SHARED_NOISE, _HIDDEN * local)
        return replace(pieces, sigma=pieces.sigma * factor)

    def at(self, y: np.ndarray) -> "Curves":
        """The same rows on another plate: the branches of the same name, or else the nearest."""
        points = self.match.points.take(self.rows)
        table = table_of(self.match.space.plate(y), points, FINE)
        distance = abs(np.log(table.frequency) - self.measured[:, None])
        branch = np.argmin(distance + 0.1 * (table.name != self.match.name[self.rows, None]), axis=1)
        return replace(self, y=y, waves=table.waves(np.arange(points.size), branch))

    def term(self) -> Term:
        space = self.match.space
        unknown = {name: name for name in space.names}
        pitch = self.pitch[:, None] if self.pitch.any() else np.zeros((len(self.rows), 0))
        return Term(self.measured[None], self.sigma[None], self, space.sample.known, unknown, pitch)

    @cached_property
    def linear(self) -> Linear:
        """Differences of Rayleigh quotients need no solve and no compilation."""
        space = self.match.space
        plates = [space.plate(self.y), *space.neighbours(self.y)]
        here, *near = np.log([self.waves.rayleigh_frequency(plate) for plate in plates])
        return Linear(self.y[None], here[None], np.transpose(near - here)[None] / STEP)

    @cached_property
    def pitch(self) -> np.ndarray:
        """How the rows move with one sigma of the pitch, which all scans share as they would a stage."""
        match, points = self.match, self.match.points
        slope = match.of_branch(match.table.slope) * points.wavenumber / points.frequency
        return (slope * points.pitch_error)[self.rows]

    @cached_property
    def predictor(self) -> _Predictor:
        padded = np.arange(len(self.rows) + -len(self.rows) % _PADDING) % len(self.rows)
        return _Predictor(self.waves[padded], self.match.space.sample.parts)

    @cached_property
    def nuisances(self) -> dict[tuple[str, str], np.ndarray]:
        match, names = self.match, self.match.name[self.rows]
        plate = match.space.plate(self.y)
        of_stiffness, film = self.waves.energy_slopes(plate)
        blocks = texture_slopes(match.space, plate, of_stiffness)
        blocks |= {
            ("other", f"{branch_label(name)} branch"): (names == name)[:, None] * 1.0 for name in set(names)
        }
        return blocks | {("film", ""): film[:, None]}

    def line_shapes(self, sizes: Sizes, sigma: np.ndarray) -> np.ndarray:
        return np.zeros(len(sigma))

    def _after_fit(self) -> tuple[np.ndarray, np.ndarray]:
        """The weighted residuals that a fit of these rows leaves, and each row's share of the freedom."""
        columns = np.column_stack([self.linear.jacobian[0] * self.match.space.width, self.pitch])
        basis, singular, _ = np.linalg.svd(columns / self.sigma[:, None], full_matrices=False)
        basis, weighted = basis[:, singular > 2], (self.measured - self.linear.rows[0]) / self.sigma
        return weighted - basis @ (weighted @ basis), 1 - np.sum(basis**2, axis=1)


def _sigmas(match: Match, rows: np.ndarray) -> np.ndarray:
    """Of these points. In a table without sigmas, they have the pattern that fits its residuals best."""
    points, table = match.points, match.table
    sigma, slope = match.sigma.copy(), abs(match.of_branch(table.slope))
    for index in np.unique(points.measurement[rows]):
        own = rows[points.measurement[rows] == index]
        if sigma[own].all():
            continue
        frequency, residual = points.frequency[own], match.residual[own]
        of_k = np.hypot(slope[own], 0.2 * np.median(slope[own])) / frequency
        shapes = np.array([np.ones(len(own)), 1 / frequency, of_k, of_k * points.wavenumber[own] + 1e-3])
        shapes *= np.sqrt(np.mean((residual / shapes) ** 2, axis=1, keepdims=True) + 1e-20)
        # A relative error is the usual one, and another must be clearly better.
        likeliest = shapes[np.argmin(np.log(shapes).sum(axis=1) + 3 * (np.arange(4) > 0))].clip(_FINEST)
        sigma[own] = np.where(sigma[own] > 0, sigma[own], likeliest)

    gap = abs(table.frequency - match.of_branch(table.frequency)[:, None])
    is_near = gap < (_BLENDED * points.resolution * slope)[:, None]
    pull = np.minimum(1, table.normal / (match.of_branch(table.normal)[:, None] + 1e-12))
    return np.hypot(sigma, np.max(is_near * pull * gap, axis=1) / points.frequency)[rows]


def _roughness(match: Match, rows: np.ndarray, sigma: np.ndarray) -> float:
    """The scatter over short stretches of a branch, in these sigmas. A wrong plate adds little to it.

    Points that were picked from the bins of a transform err in runs, so longer strides are tried too.
    """
    points = match.points.take(rows)
    branch = np.unique([points.angle, match.name[rows]], axis=1, return_inverse=True)[1]
    order = np.lexsort((points.wavenumber, branch))
    branch, residual, found = branch[order], (match.residual[rows] / sigma)[order], []
    for stride in 2 ** np.arange(1 + int(np.log2(max(np.bincount(branch).max() / 7, 1)))):
        bends = residual[: -2 * stride] - 2 * residual[stride:-stride] + residual[2 * stride :]
        bends = bends[branch[: -2 * stride] == branch[2 * stride :]]
        found += [np.sqrt(np.mean(bends**2) / 6)] if len(bends) >= _FEWEST_BENDS else []
    return max(found, default=np.inf)


def _pieces(match: Match, rows: np.ndarray) -> np.ndarray:
    """For each of these points, the number of its piece."""
    points = match.points.take(rows)
    branch = np.unique([points.measurement, points.angle, match.name[rows]], axis=1, return_inverse=True)[1]
    order = np.lexsort((points.wavenumber, branch))
    place = np.empty(len(rows), int)
    place[order] = np.arange(len(rows)) - np.searchsorted(branch[order], branch[order])
    of_scan = np.clip(len(rows) / _FEWEST_ROWS, 1, _OF_A_SCAN)
    size = np.maximum(len(rows) / _MOST_ROWS, np.where(points.resolution > 0, of_scan, 1))
    count = np.bincount(branch)[branch]
    piece = place * np.maximum(np.round(count / size), 1) // count
    return np.unique(branch * len(rows) + piece, return_inverse=True)[1]
