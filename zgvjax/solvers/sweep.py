"""Every ZGV point, by sampling the branches adaptively in k and finishing with Newton.

Between two samples each branch is interpolated in s = k^2, in which a cut-off is an ordinary point. An
interval is split until every branch clearly rises, falls or turns once, and clearly stays apart from any
neighbour that runs another way. A crossing is a kink that never resolves, and is dropped at the finest width.

Branches that trade places have kinks too, but no ZGV point if both rise. So modes are also matched by their
shapes across an interval, which spares resolving the many narrow gaps of a tube or a tilted crystal.
"""

from typing import NamedTuple

import numpy as np

from zgvjax.solvers import factors, newton, quintic
from zgvjax.solvers.batches import join, take
from zgvjax.solvers.dispersion import Branches, batches, branches, count_below, join_branches
from zgvjax.solvers.newton import Modes, Solution
from zgvjax.solvers.window import Window, last_turn
from zgvjax.waveguide.operator import Operator

_FIRST_GRID = np.linspace(0, 1, 8) ** 2  # branches bend most near their cut-offs
_FINEST = 1e-11  # relative width at which a kink counts as a crossing
_FLOOR = 1e-9  # of the largest eigenvalue; below it, a flexural branch is rounding noise
_HEADROOM = 1.05  # a branch that comes below this many times the largest eigenvalue is resolved
_SAME_SHAPE = 0.55  # the squared overlap from which two samples show one mode; over half, so it is unique
_MAX_SAMPLES = 50_000


class _Turns(NamedTuple):
    """Branches that turn once in an interval: its two samples, the branch, and its data for `quintic`."""

    ends: np.ndarray
    branch: np.ndarray
    data: np.ndarray


def find(operator: Operator, window: Window) -> Solution:
    grid = window.k_min + _FIRST_GRID * (last_turn(operator, window) - window.k_min)
    return find_between(operator, np.array([grid[:-1], grid[1:]]).T[grid[:-1] < grid[1:]], window)


def find_between(operator: Operator, intervals: np.ndarray, window: Window) -> Solution:
    """The points in the given intervals of k, one in each row, on every branch that enters the window."""
    count = int(count_below(operator, np.array([window.k_min]), 1.3 * window.eigenvalue_max)[0]) + 2
    while (solution := _search(operator, intervals, window.eigenvalue_max, count)) is None:
        count += 4
    return solution


def _search(operator: Operator, intervals: np.ndarray, top: float, count: int) -> Solution | None:
    """The points on the first `count` branches, or None if there may be more on the next one."""
    k, ends = np.unique(intervals, return_inverse=True)
    samples, ends = branches(operator, k, min(count, operator.branches)), ends.reshape(-1, 2)
    found, waiting = [], []
    while len(samples.k) < _MAX_SAMPLES:
        data, relevant, unclear, turns = _examine(operator, samples, ends, top)
        if count < operator.branches and relevant[:, -1].any():
            return None
        split = unclear.any(axis=1) & _is_wide(samples.k[ends])
        row, branch = np.nonzero(turns & ~split[:, None])
        waiting.append(_Turns(ends[row], branch, data[:, row, branch].T))
        if len(ends := ends[split]):
            k = _where_to_split(samples.k[ends], data[:, split], unclear[split])
        else:
            solution, ends = _polish(
                operator, samples, _Turns(*map(np.concatenate, zip(*waiting, strict=True)))
            )
            found.append(solution)
            if not len(ends):
                return join(found)
            waiting, k = [], samples.k[ends].mean(axis=1)
        middle = len(samples.k) + np.arange(len(k))
        samples = join_branches([samples, branches(operator, k, samples.value.shape[1])])
        ends = np.concatenate([[ends[:, 0], middle], [middle, ends[:, 1]]], axis=1).T
    raise RuntimeError(
        f"The branches are not resolved by {_MAX_SAMPLES} wavenumbers. Lower f_max, or narrow k_range."
    )


def _examine(operator: Operator, samples: Branches, ends: np.ndarray, top: float) -> tuple[np.ndarray, ...]:
    """Per interval and branch: its data, and whether it enters the window, is unclear, or turns once."""
    value, noise = samples.value[ends.T], samples.noise[ends].sum(axis=1)
    data = quintic.without_noise(_data(samples.k[ends.T], *(part[ends.T] for part in samples[1:4])), noise)

    lowest = np.minimum(value[0] + np.minimum(data[1], 0), value[1] - np.maximum(data[2], 0))
    relevant = (lowest < _HEADROOM * top) & (value.max(axis=0) > _FLOOR * top + noise)
    direction, turns = quintic.direction(data), quintic.turns_once(data)
    may_rise = relevant & (direction == 0) & (data[1] > 0) & (data[2] > 0)
    if len(rows := np.flatnonzero(may_rise.any(axis=1))):
        direction[rows] += may_rise[rows] & _rise_as_they_trade_places(operator, samples, ends[rows])
    unclear = (direction == 0) & ~turns
    # Weakly coupled branches can swap and swap back between two samples, with no trace in the data of either.
    # Each swap makes two ZGV points, unless both branches run the same way.
    gap = value[0, :, 1:] - value[0, :, :-1] + quintic.least_rise(data[..., 1:] - data[..., :-1])
    unclear[:, :-1] |= (gap < -noise[:, :-1] - noise[:, 1:]) & (direction[:, :-1] * direction[:, 1:] <= 0)
    return data, relevant, relevant & unclear, relevant & turns


def _data(k: np.ndarray, value: np.ndarray, slope: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """For `quintic`, in s = k^2, from arrays that are indexed [end, interval, branch]."""
    k = k[..., None]
    rate = (k[1] - k[0]) * (k[1] + k[0]) / (2 * k)  # dk/dt
    return np.concatenate([value[1:] - value[:1], slope * rate, (curvature - slope / k) * rate**2])


def _rise_as_they_trade_places(operator: Operator, samples: Branches, ends: np.ndarray) -> np.ndarray:
    """Per interval and branch, whether every mode that passes through its place clearly rises."""
    left, right = samples.vectors[ends.T]
    overlap = abs(operator.weigh(left.swapaxes(1, 2)).conj() @ right) ** 2
    # Indexed [end, interval, mode]: the place of each mode at the other end, and whether it is in doubt.
    other, place = np.array([overlap.argmax(axis=2), overlap.argmax(axis=1)]), np.arange(overlap.shape[1])
    is_same = overlap >= _SAME_SHAPE
    is_doubtful = ~np.array([is_same.any(axis=2), is_same.any(axis=1)])
    matched = other.copy()
    matched[0], matched[1] = place, other[0]
    data = _data(samples.k[ends.T], *(part[ends.T[..., None], matched] for part in samples[1:4]))
    is_doubtful[0] |= quintic.direction(data) <= 0
    # A place is clear if no doubtful mode starts there, or reaches it from below or from above.
    highest = np.where(is_doubtful, np.maximum(place, other), -1).max(axis=0)
    lowest = np.where(is_doubtful, other, len(place)).min(axis=0)
    from_above = np.minimum.accumulate(lowest[:, ::-1], axis=1)[:, ::-1]
    return (np.maximum.accumulate(highest, axis=1) < place) & (from_above > place)


def _is_wide(k: np.ndarray) -> np.ndarray:
    return k[:, 1] - k[:, 0] > _FINEST * k[:, 1]


def _where_to_split(k: np.ndarray, data: np.ndarray, unclear: np.ndarray) -> np.ndarray:
    """At a kink, which finds a narrow gap far sooner than halving; else in the middle, or nearer to k = 0."""
    left, right = k.T
    halfway = left + np.where(right > 8 * left, 0.35, 0.5) * (right - left)
    # A sample inside a gap between rising branches would only make them harder to match.
    t = np.fmin.reduce(np.where(unclear & (data[1:3] < 0).any(axis=0), quintic.kink(data), np.nan), axis=1)
    return np.where(np.isnan(t), halfway, _wavenumber(left, right, t.clip(0.03, 0.97)))


def _wavenumber(left: np.ndarray, right: np.ndarray, t: np.ndarray) -> np.ndarray:
    return np.sqrt(left**2 + t * (right**2 - left**2))


def _polish(operator: Operator, samples: Branches, turns: _Turns) -> tuple[Solution, np.ndarray]:
    """Newton from each interpolated extremum. Also returns the intervals where it strayed."""
    ends, branch, data = turns
    left, right = samples.k[ends.T]
    t, rise = quintic.extremum(data.T)
    k, value = _wavenumber(left, right, t), samples.value[ends[:, 0], branch] + rise
    near = samples.vectors[np.where(t < 0.5, *ends.T), :, branch]
    start = _start(operator, near, k, value)
    solution = newton.solve(operator, start, newton.freedom(len(k), True, False), max_steps=8)

    modes, turn = solution.modes, data[:, 2] - data[:, 1]
    good = (
        solution.converged
        & (abs(modes.k - k) < 0.25 * (right - left))
        & (
            abs(modes.eigenvalue - value)
            < 0.02 * abs(turn) + 1e-11 * value + samples.noise[ends[:, 0], branch]
        )
        & (solution.hessian[:, 0, 0] * turn > 0)
        # No two of a sample's orthogonal vectors pass this for one solution, however close their branches.
        & (abs((near.conj() * operator.weigh(modes.vector)).sum(axis=1)) ** 2 > 0.5)
    )
    solution = solution._replace(branch=branch)
    if good.all():
        return solution, ends[:0]
    strayed = np.unique(ends[~good & _is_wide(samples.k[ends])], axis=0)
    return take(solution, good & ~np.isin(ends[:, 0], strayed[:, 0])), strayed


def _start(operator: Operator, near: np.ndarray, k: np.ndarray, value: np.ndarray) -> Modes:
    """One step of inverse iteration carries a neighbouring sample's vector to the interpolated point."""
    terms = np.array([operator.full_mass, operator.a0, operator.a1, operator.a2])
    weights, vector = np.array([-value * (1 + 1e-10), k**0, k, k**2]).T, operator.weigh(near).copy()
    for part in batches(operator, len(k)):
        vector[part] = np.linalg.solve(factors.combine(weights[part], terms), vector[part, :, None])[..., 0]
    vector /= np.sqrt((vector.conj() * operator.weigh(vector)).sum(axis=1, keepdims=True).real)
    return Modes(vector, k, np.zeros_like(k), value)
