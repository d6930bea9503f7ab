"""What the values, slopes and curvatures at the two ends of an interval say about a function inside it.

The data are (rise, slope at 0, slope at 1, curvature at 0, curvature at 1) along the first axis, for t from 0
to 1. The function is taken to be the quintic through them. Its distance from the cubic that ignores the
curvatures, which is an order less accurate, stands for its error. On random plates, points are first
missed when that estimate is divided by more than ten.
"""

from math import comb

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

_PIECES = 4

# Coefficients of 1, t, ..., t^5, in one column for each datum.
_QUINTIC = np.array(
    [
        [0, 0, 0, 10, -15, 6],
        [0, 1, 0, -6, 8, -3],
        [0, 0, 0, -4, 7, -3],
        [0, 0, 0.5, -1.5, 1.5, -0.5],
        [0, 0, 0, 0.5, -1, 0.5],
    ]
).T
# The curvatures m0 and m1 that the cubic misses at the ends. The quintic exceeds the cubic by
# d = t^2 (1 - t)^2 (m0 (1 - t) + m1 t) / 2, which the last two columns above hold.
_MISFIT = np.array([[-6, 4, 2, 1, 0], [6, -2, -4, 0, 1]]).T
# |d'| <= 1.5 t (1 - t) (|m0| (1 - t) + |m1| t), and |d''| <= max(|m0|, |m1|).
_SLOPE_ENVELOPE = 1.5 * np.array([[0, 1, -2, 1], [0, 0, 1, -1]]).T
_IMPLIED_RISE = np.array([[0, 1 / 2, 1 / 2, 1 / 12, -1 / 12]]).T


def _control_points(polynomials: np.ndarray) -> np.ndarray:
    """Bernstein coefficients on each piece. Unlike samples, they bound a polynomial between the nodes too."""
    nodes = np.linspace(0, 1, 6)
    bernstein = np.array([comb(5, j) * nodes**j * (1 - nodes) ** (5 - j) for j in range(6)])
    values = polyval((np.arange(_PIECES)[:, None] + nodes) / _PIECES, polynomials)
    return (values @ np.linalg.inv(bernstein)).reshape(len(values), -1).round(12)


_RISE, _SLOPE, _BEND = (_control_points(polyder(_QUINTIC, order)) for order in range(3))
_RISE_ERROR, _SLOPE_ERROR = _RISE[3:], _control_points(_SLOPE_ENVELOPE)
_GRID = np.linspace(0, 1, 33)
_SLOPE_ON_GRID = polyval(_GRID, polyder(_QUINTIC))


def without_noise(data: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The data with the rise moved, by at most `noise`, towards what the derivatives imply.

    Over a short interval the rise is mostly rounding error, while the derivatives stay accurate.
    """
    rise = np.minimum(np.maximum(_times(_IMPLIED_RISE, data), data[0] - noise), data[0] + noise)
    return np.concatenate([rise, data[1:]])


def least_rise(data: np.ndarray) -> np.ndarray:
    """A lower bound of the function, less its value at 0."""
    return (_times(_RISE, data) - _times(_RISE_ERROR, _misfit(data))).min(axis=0)


def direction(data: np.ndarray) -> np.ndarray:
    """1 if the function clearly rises throughout, -1 if it clearly falls, and else 0."""
    sign = np.sign(data[1])
    return sign * (_times(_SLOPE, data * sign) > _times(_SLOPE_ERROR, _misfit(data))).all(axis=0)


def turns_once(data: np.ndarray) -> np.ndarray:
    """Whether the slope changes sign, and is clearly monotonic."""
    first, last = data[1], data[2]
    bend = _times(_BEND, data * np.sign(last - first))
    return ((first > 0) != (last > 0)) & (bend.min(axis=0) > _misfit(data).max(axis=0))


def extremum(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For columns of data that turn once: the t at which they do, and the rise up to there."""
    rising = (data * np.sign(data[2] - data[1])).T @ _SLOPE_ON_GRID
    t = np.array([np.interp(0, slope, _GRID) for slope in rising])
    return t, (data * polyval(t, _QUINTIC)).sum(axis=0)


def kink(data: np.ndarray) -> np.ndarray:
    """The t at which the two tangents meet; NaN unless the slope changes far more than curvature explains."""
    rise, first, last = data[:3]
    sharp = abs(last - first) > 4 * abs(data[3:]).max(axis=0)
    t = (last - rise) / np.where(sharp, last - first, np.nan)
    return np.where((t > 0) & (t < 1), t, np.nan)


def _misfit(data: np.ndarray) -> np.ndarray:
    return abs(_times(_MISFIT, data))


def _times(table: np.ndarray, data: np.ndarray) -> np.ndarray:
    """The sum over the first axis of both, as one matrix product."""
    return (table.T @ data.reshape(len(data), -1)).reshape(table.shape[1], *data.shape[1:])
