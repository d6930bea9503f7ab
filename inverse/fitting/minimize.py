"""The one minimizer: an optax loop, for a single fit and for many spots side by side.

Each spot stops by itself, so none depends on its company.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from inverse.fitting.objective import Linear, Objective, directions
from zgvjax.engine import Array, take

Bounds = tuple[np.ndarray, np.ndarray]

TOLERANCE = 1e-3  # of the distance to the optimum, in sigmas
_RADIUS = 0.3  # in y, the longest step along one direction
_SHRINK = 0.3  # of the radius, after a step that gained nothing
_STEPS, _PATIENCE = 40, 6  # of Gauss-Newton: in all, and in a row without a gain
_HANDOVER_STEPS = 8, 3  # the same in a search, which has many more to try
_GIVEN_STEPS, _GIVEN_PATIENCE = 1000, 100  # the same for an optimizer of the user's


class Ending(IntEnum):
    FINISHED = 0
    STALLED = 1
    DIVERGED = 2
    OUT_OF_STEPS = 3


class Minimum(NamedTuple):
    """The best point of each spot."""

    linear: Linear
    distance: np.ndarray  # to the optimum, in sigmas; infinite if the model fails at the start
    ending: np.ndarray
    steps: np.ndarray


class GaussNewtonState(NamedTuple):
    radius: np.ndarray  # (spots,)
    lowest: np.ndarray  # value so far
    length: np.ndarray  # of the last step


def scale_by_gauss_newton() -> optax.GradientTransformationExtraArgs:
    """Turns a gradient g into W W^T g, where W W^T is the inverse of the Gauss-Newton matrix J^T J.

    Its extra arguments are the `value` (spots,) and the `whitening` W (spots, unknowns, unknowns). The step
    along each column of W is kept within a radius, which shrinks whenever the value has not fallen.
    """

    def init(params: Any) -> GaussNewtonState:
        return GaussNewtonState(*np.repeat([[_RADIUS], [np.inf], [np.inf]], len(params), axis=1))

    def update(grad: Any, state: Any, params: Any = None, **extra: Any) -> tuple[Any, GaussNewtonState]:
        value, whitening = extra["value"], extra["whitening"]
        shrunk = _SHRINK * np.minimum(state.radius, state.length)
        radius = np.where(value < state.lowest, state.radius, shrunk)
        reach = radius[:, None] / np.maximum(abs(whitening).max(axis=1), 1e-300)
        step = (whitening @ np.clip(_along(grad, whitening), -reach, reach)[..., None])[..., 0]
        return step, GaussNewtonState(radius, np.minimum(value, state.lowest), abs(step).max(axis=1))

    return optax.GradientTransformationExtraArgs(init, update)


def minimize(
    objective: Objective,
    y: np.ndarray,
    optimizer: optax.GradientTransformation | None = None,
    *,
    bounds: Bounds | None = None,
    linearize: Callable[[np.ndarray], Linear] | None = None,
    handover: float | None = None,
) -> Minimum:
    """From `y` (spots, unknowns), by Gauss-Newton or, for one spot, by the given `optimizer`.

    Args:
        bounds: by default those of the space.
        linearize: a cheaper model than the objective's own, for a search or for a first estimate.
        handover: stop where the next step would leave an error of this many sigmas, and do not take it.
    """
    space, count = objective.space, len(y)
    low, high = bounds or (space.low, space.high)
    linearize, y = linearize or objective.linearize, np.clip(y, low, high)
    steps, patience = (_STEPS, _PATIENCE) if optimizer is None else (_GIVEN_STEPS, _GIVEN_PATIENCE)
    steps, patience = (steps, patience) if handover is None else _HANDOVER_STEPS
    rule = optax.chain(scale_by_gauss_newton(), optax.scale(-1.0))
    if optimizer is not None:
        rule = _in_sigmas(optimizer, objective, (low, high))

    linear = linearize(y)
    best = Minimum(jax.tree.map(np.array, linear), np.full(count, np.inf), *np.zeros((2, count), int))
    lowest, last_gain = np.full(count, np.inf), np.zeros(count, int)
    active, part, state = np.arange(count), objective, rule.init(y)
    for step in range(steps + 1):
        residual, jacobian = part.system(linear)
        is_sound = np.isfinite(residual).all(axis=1) & np.isfinite(jacobian).all(axis=(1, 2))
        value = np.where(is_sound, np.sum(residual**2, axis=1) / 2, np.inf)
        if not is_sound.all():  # a point has vanished, or the material is unstable: go back
            put(linear := jax.tree.map(np.array, linear), ~is_sound, take(best.linear, active[~is_sound]))
            residual, jacobian = (np.nan_to_num(array, posinf=0, neginf=0) for array in part.system(linear))
        grad, whitening = _within_bounds(residual, jacobian, linear.y, (low, high), space.width)
        along = _along(grad, whitening)
        distance, newton = np.linalg.norm(along, axis=1), -(whitening @ along[..., None])[..., 0]

        # The error that a Gauss-Newton step leaves is about that step's square.
        error = np.max(newton**2, axis=1) / part.sigma.min(axis=1)
        is_inside = ((linear.y + newton >= low) & (linear.y + newton <= high)).all(axis=1)
        is_last = is_sound & is_inside & (error < (handover or TOLERANCE)) & (optimizer is None)
        is_finished = is_last | (is_sound & (distance < TOLERANCE))
        is_gain = (value < lowest[active]) | is_finished
        put(best.linear, active[is_gain], take(linear, is_gain))
        lowest[active[is_gain]], last_gain[active[is_gain]] = value[is_gain], step
        best.distance[active[is_gain]] = distance[is_gain]

        is_lost = ~is_sound & (np.isinf(lowest[active]) | (optimizer is not None))
        is_stuck = step - last_gain[active] >= patience
        has_diverged = is_lost | (is_stuck & (value > 2 * lowest[active] + 1))
        endings = [Ending.FINISHED, Ending.DIVERGED, Ending.STALLED]
        best.ending[active] = np.select([is_finished, has_diverged, is_stuck], endings, Ending.OUT_OF_STEPS)
        best.steps[active] = step
        goes_on = ~(is_finished | is_lost | is_stuck) & (step < steps)
        is_last &= handover is None
        if not (goes_on | is_last).any():
            break

        updates, state = rule.update(grad, state, linear.y, value=value, whitening=whitening)
        y = np.clip(np.asarray(optax.apply_updates(linear.y, updates)), low, high)
        # The last step is so short that the linear model gives its rows.
        put(best.linear, active[is_last], take(linear.at(y), is_last))
        best.distance[active[is_last]], best.steps[active[is_last]] = error[is_last], step + 1
        if not goes_on.any():
            break
        if not goes_on.all():
            active, part, state, y = active[goes_on], part.of(goes_on), take(state, goes_on), y[goes_on]
        linear = linearize(y)
    return best


def _along(grad: np.ndarray, whitening: np.ndarray) -> np.ndarray:
    return (grad[:, None, :] @ whitening)[:, 0]


def put(target: Any, spots: np.ndarray, source: Any) -> None:
    jax.tree.map(lambda whole, part: whole.__setitem__(spots, part), target, source)


def _within_bounds(
    residual: np.ndarray, jacobian: np.ndarray, y: np.ndarray, bounds: Bounds, width: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and the whitening, without the unknowns that a step would carry through their bound."""
    grad, whitening = _along(residual, jacobian), directions(jacobian, width).determined
    is_held = np.zeros(y.shape, bool)
    while True:
        step = -(whitening @ _along(grad, whitening)[..., None])[..., 0] / width
        outward = np.where(~is_held & np.where(step < 0, y <= bounds[0], y >= bounds[1]), abs(step), 0)
        spots = np.flatnonzero(outward.any(axis=1))
        if not len(spots):
            return grad * ~is_held, whitening * ~is_held[..., None]
        is_held[spots, outward[spots].argmax(axis=1)] = True
        whitening[spots] = directions(jacobian[spots] * ~is_held[spots, None, :], width).determined


def _in_sigmas(
    optimizer: optax.GradientTransformation, objective: Objective, bounds: Bounds
) -> optax.GradientTransformationExtraArgs:
    """The user's optimizer on unknowns x, in which the misfit at the start is |x - optimum|^2 / 2.

    Their unit is one sigma, or the distance to the optimum if that is more. So usual learning rates work on
    every problem, and `optax.sgd(1.0)` is the Gauss-Newton method with its first Jacobian.
    """
    rule = optax.with_extra_args_support(optimizer)

    @jax.jit
    def step(frame: tuple, x: Array, inner: Any, value: Array, grad: Array) -> tuple[Array, Any]:
        origin, basis, unit = frame

        def loss(x: Array) -> Array:
            return jnp.sum(objective.residual(jnp.clip(origin + basis @ x, *bounds)) ** 2) / (2 * unit**2)

        grad = grad @ basis / unit**2
        updates, inner = rule.update(grad, inner, x, value=value / unit**2, grad=grad, value_fn=loss)
        return optax.apply_updates(x, updates), inner

    def update(grad: Any, state: Any, params: Any = None, **extra: Any) -> tuple[Any, Any]:
        try:
            if state is None:
                whitening = extra["whitening"][0]
                unit = max(np.linalg.norm(grad[0] @ whitening), 1.0)
                x = jnp.zeros(len(whitening))
                state = (params[0], unit * whitening, unit), x, rule.init(x)
            frame, x, inner = state
            x, inner = step(frame, x, inner, extra["value"][0], grad[0])
            return frame[0] + frame[1] @ np.asarray(x) - params, (frame, x, inner)
        except (TypeError, ValueError, AttributeError, KeyError) as error:
            cause = str(error).partition("\n")[0]
            raise ValueError(
                f"The optimizer cannot be used: {cause}. It is given the gradient and the parameters, and "
                "value, grad and value_fn as extra arguments. Try optax.lbfgs(), or leave it out."
            ) from None

    return optax.GradientTransformationExtraArgs(lambda _: None, update)
