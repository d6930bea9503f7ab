"""The log density of a fit's posterior, which is never NaN.

An assignment's is a Gaussian likelihood of the noise and the model's error together, times the priors. Its
constant is such that Laplace's method would give it the fit's own odds, so its integral only corrects that.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from inverse.fitting.candidate import Candidate
from inverse.fitting.objective import Objective, directions
from inverse.model.layers import build_plate
from inverse.model.space import Space
from inverse.result import FitResult
from zgvjax.engine import Array, take

MAX_UNKNOWNS = 250
_MOST_ASSIGNMENTS = 8
_NEGLIGIBLE = 0.01  # share of the fit's odds that the assignments left out may have


class _Terms(NamedTuple):
    """Terms of one shape along the first axis, so that many specimens compile as one."""

    predictor: Any
    known: Mapping[str, Array]
    column: Mapping[str, Array]  # of each unknown in the space
    row: Array  # of each prediction in the objective


class Density(eqx.Module):
    """`offset` - chi^2 / 2 of y, with the priors. It is -inf, with no slope, where the model fails."""

    space: Space = eqx.field(static=True)
    groups: list[_Terms]
    measured: Array
    whitening: Array
    offset: Array

    def __init__(self, objective: Objective, offset: float) -> None:
        self.space, self.groups = objective.space, _grouped(objective)
        self.measured, self.whitening = objective.measured[0], objective.whitening[0]
        self.offset = np.array(offset)

    def __call__(self, y: Array) -> Array:
        @jax.custom_jvp
        def guarded(density: Density, y: Array) -> Array:
            return density._value_and_gradient(y)[0]

        @guarded.defjvp
        def _(primals: tuple[Density, Array], tangents: tuple[Any, Array]) -> tuple[Array, Array]:
            value, gradient = primals[0]._value_and_gradient(primals[1])
            return value, gradient @ tangents[1]

        return guarded(self, y)

    def _value_and_gradient(self, y: Array) -> tuple[Array, Array]:
        value, gradient = jax.value_and_grad(self._unguarded)(y)
        is_inside = ((self.space.low <= y) & (y <= self.space.high)).all()
        is_sound = is_inside & jnp.isfinite(value) & jnp.isfinite(gradient).all()
        return jnp.where(is_sound, value, -np.inf), jnp.where(is_sound, gradient, 0)

    def _unguarded(self, y: Array) -> Array:
        values, rows = self.space.values(y), jnp.zeros(len(self.measured))

        def predict(term: _Terms) -> Array:
            named = {**term.known, **{name: values[column] for name, column in term.column.items()}}
            # An unstable material may still have resonances.
            is_stable = build_plate(term.predictor.parts, jax.lax.stop_gradient(named)).is_stable()
            return jnp.where(is_stable, term.predictor(named)[: len(term.row)], np.nan)

        for group in self.groups:
            own = jax.vmap(predict)(group) if len(group.row) > 1 else predict(take(group, 0))[None]
            rows = rows.at[group.row].set(own)
        residual = self.whitening @ jnp.where(jnp.isnan(self.measured), 0, rows - self.measured)
        return self.offset - (jnp.sum(residual**2) + jnp.sum(self.space.prior(y)[0] ** 2)) / 2


def _grouped(objective: Objective) -> list[_Terms]:
    groups: dict[Any, list[_Terms]] = {}
    for term, rows in zip(objective.terms, objective.term_rows, strict=True):
        columns = dict(zip(term.unknown, objective.space.columns(term.unknown.values()), strict=True))
        single = _Terms(term.model.predictor, dict(term.known), columns, np.r_[rows])
        leaves, structure = jax.tree.flatten(single)
        groups.setdefault((structure, *map(np.shape, leaves)), []).append(single)
    return [jax.tree.map(lambda *each: np.array(each), *alike) for alike in groups.values()]


class Component(NamedTuple):
    """One assignment's density, its optimum, and columns that span one linear sigma each."""

    density: Density
    start: np.ndarray
    axes: np.ndarray
    modes: tuple  # equal for two optima of one assignment

    @classmethod
    def of(cls, candidate: Candidate) -> "Component":
        shown, carried = candidate.objective.sizes, candidate.error.carried(candidate.weighing)
        objective = candidate.objective.assuming({key: np.maximum(shown[key], carried[key]) for key in shown})
        space, linear = objective.space, candidate.linear
        laplace = np.sum(objective.evidence(linear))
        spreads = np.sqrt(2 * np.pi) / objective.whitening[0].diagonal()[objective.is_measured[0]]
        offset = laplace - candidate.weighing.cost[0] - candidate.prior_cost
        offset -= np.log(spreads).sum() + np.log(space.width).sum()
        axes = np.add(*directions(objective.system(linear)[1][0], space.width))
        modes = tuple(
            (peak, label, extremum, round(float(np.degrees(angle)) / 5))
            for each in candidate.assignments
            for points in [each.resonances.modes.points]
            for peak, label, extremum, angle in zip(
                each.peaks, points.label, points.extremum, points.angle, strict=True
            )
        )
        return cls(Density(objective, offset), np.clip(candidate.y, space.low, space.high), axes, modes)


class LogDensity:
    """`density(y)` is ln of the posterior of a fit, up to a constant, summed over its rival assignments.

    It works under `jax.jit`, `grad` and `vmap`. Outside the bounds, for an unstable material and where a
    resonance vanishes it is -inf, with a gradient of zero. In the coordinates y the bounds are a box, and
    an unknown without a Gaussian prior is uniform.

    Attributes:
        names: the unknowns, in the order of y.
        low: the lower bounds of y.
        high: the upper bounds of y.
        starts: the optimum of each assignment, the fit's own first, indexed [assignment, unknown]. A chain
            seldom crosses from one assignment to another, so start chains at each.
        covariances: the linear covariance of y at each start, indexed [assignment, unknown, unknown].
        warnings: reasons not to trust this posterior.
    """

    def __init__(self, result: FitResult) -> None:
        if not isinstance(result, FitResult):
            raise ValueError(
                f"A posterior is that of a result of inverse.fit, not of {type(result).__name__}."
            )
        candidates = result._evidence.candidates if result._evidence else ()
        if not candidates or not isinstance(candidates[0], Candidate):
            raise ValueError(
                "A result that failed, was loaded or is one specimen's has no posterior. Use the whole "
                "result of a fit; with start=loaded, fitting again is quick."
            )
        self._space: Space = candidates[0].objective.space
        if self._space.size > MAX_UNKNOWNS:
            raise ValueError(
                f"The fit has {self._space.size} unknowns, and a posterior may have {MAX_UNKNOWNS}. Use "
                "fewer specimens."
            )
        self._components = list(map(Component.of, candidates[:_MOST_ASSIGNMENTS]))
        self.names, self.low, self.high = self._space.names, self._space.low, self._space.high
        self.starts = np.array([each.start for each in self._components])
        self.covariances = np.array([each.axes @ each.axes.T for each in self._components])

        odds, notes = np.exp([candidates[0].cost - each.cost for each in candidates]), []
        if result.status == "poor_fit":
            notes.append("Do not trust this posterior: it assumes the model, which does not fit the data.")
        if (share := odds[_MOST_ASSIGNMENTS:].sum() / odds.sum()) > _NEGLIGIBLE:
            notes.append(
                f"Only the {_MOST_ASSIGNMENTS} likeliest assignments are included. The others have about "
                f"{share:.0%} of the probability. Label a peak, or narrow the bounds."
            )
        self.warnings = tuple(notes)

    def __call__(self, y: Array) -> Array:
        if np.shape(y) != self.low.shape:
            raise ValueError(
                f"y has the shape {np.shape(y)}. Give one number for each of {', '.join(self.names)}."
            )
        alike: dict[tuple, list[Array]] = {}
        for each in self._components:
            alike.setdefault(each.modes, []).append(_evaluate(each.density, jnp.asarray(y, float)))
        parts = jnp.array([jnp.max(jnp.array(own)) for own in alike.values()])
        is_possible = parts.max() > -np.inf
        return jnp.where(is_possible, jax.nn.logsumexp(jnp.where(is_possible, parts, 0)), -np.inf)

    def values(self, y: Array) -> dict[str, Array]:
        """The fitted and derived quantities at one y, in SI units."""
        quantities = self._space.quantities(y)
        return {name: quantities[name] for name in self._space.reported}

    def coordinates(self, values: Mapping[str, float]) -> np.ndarray:
        """The y of these values of the unknowns."""
        if missing := [name for name in self.names if name not in values]:
            raise ValueError(f"There is no value for {', '.join(missing)}. Give one for every unknown.")
        return self._space.coordinates([values[name] for name in self.names])


_evaluate = jax.jit(Density.__call__)
