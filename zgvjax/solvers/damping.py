"""From a lossless resonance to the damped one: the saddle point of omega at complex k and omega.

With loss, W(k, theta, lambda) is not Hermitian. Bordered by b = M u0 of a nearby mode u0,

    [ W    b ] [ u ]   [ 0 ]
    [ b^H  0 ] [ g ] = [ 1 ]

defines an analytic function g that vanishes on that mode's branch. With v from the transposed system, its
derivatives in a and c among (k, theta, lambda) are

    g_a = -v^T W_a u,    g_ac = -v^T (W_ac u + W_a u_c + W_c u_a).

Newton's iteration solves g_k = g_theta = g = 0 while the loss is turned on by degrees. It works in k^2, in
which a shallow minimum is a parabola, and k = 0 no solution. Rows of unknowns are (k^2, theta, lambda).

A branch that passes near another has further saddles, and Newton's iteration may converge well to one of
them. Two saddles meet where the curvature vanishes, so no stride may change the curvature by much.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from zgvjax.arrays import Array, detached, is_traced, namespace
from zgvjax.solvers import factors, linear
from zgvjax.solvers.batches import iterate, select
from zgvjax.solvers.factors import FIRST, SECOND, VALUE
from zgvjax.solvers.newton import Modes
from zgvjax.waveguide.operator import Losses, Operator

_MAX_STEPS = 120
_FIRST_STRIDE, _LEAST_STRIDE = 1e-4, 1e-5  # of the loss. The first only finds the tangent of the path
_GROWTH, _SHRINK = 3.0, 0.25  # of the stride, after one that succeeded and one that failed
_REACH = 0.3  # of the first step at a new loss, and the most that a step may be of the one before
_TURN = 1.2  # |u|^2 when the mode has turned by 25 degrees, the most in one stride
_FLATTENING = 0.4  # the most that the logarithm of the branch's curvature may change in one stride
_ON_THE_WAY, _AT_THE_END = 1e-2, 3e-7  # the last step at each loss; the error after it is its square
_SHIFT = 1e-10  # of lambda; keeps the systems regular at a repeated frequency, or a free angle without effect
_ROUNDING = 1e-12  # a smaller 1 / Q is none
_TABLE = factors.table(factors.UP_TO_SECOND)


class Damped(NamedTuple):
    """Each of shape (modes,), in the operator's units."""

    k: Array  # the real part
    omega: Array  # the real part
    damping: Array  # 1 / Q
    found: Array


class _System(NamedTuple):
    terms: Array  # (terms, n, n): those of `factors`, then the viscous ones, then one for each fluid
    density: Array  # (fluids,)
    slowness: Array


class _State(NamedTuple):
    reached: Array  # (modes,), the share of the loss
    known: Array  # (modes, 3), the unknowns there
    rate: Array  # (modes, 3), their change per share over the last stride
    curvature: Array  # (modes,), of lambda in k^2 there, up to its sign
    border: Array  # (modes, n)
    stride: Array
    trial: Array  # (modes, 3), the unknowns at reached + stride
    allowed: Array  # the longest next step
    steps: Array


def damp(operator: Operator, losses: Losses, start: Modes, free: Array, valid: Array) -> Damped:
    """Continue the `valid` ones of these lossless modes. `free` is as in `newton.solve`.

    The result is differentiable in the operator, the losses, and an angle that is not free.
    """
    xp, count = namespace(operator, losses, start, free, valid), len(free)
    if xp is np and not (start.angle.any() or free[:, 1].any()):
        operator = operator.replace(lateral=())
    faces, viscous = (
        losses.faces.conj()[:, :, None] * losses.faces[:, None, :],
        losses.viscous[: len(operator.terms)],
    )
    terms, border = (
        xp.concatenate([xp.stack([operator.full_mass, *operator.terms, *viscous]), faces]),
        operator.weigh(start.vector),
    )
    if xp is np:
        kept = _coupled(terms, start.vector)
        terms, border = terms.take(kept, axis=1).take(kept, axis=2), border[:, kept]
    system = _System(terms + 0j, losses.density, 1 / losses.speed)
    layout = len(operator.terms) + 1, len(viscous)
    origin = xp.stack([start.k**2 * free[:, 0], start.angle, start.eigenvalue], axis=1) + 0j

    fixed, first, border = detached((system, origin, border + 0j))
    reached, allowed, steps = xp.zeros(count), xp.full(count, _REACH), xp.zeros(count, int)
    state = _State(
        reached, first, 0 * first, 1 + 0 * first[:, 0], border, valid * _FIRST_STRIDE, first, allowed, steps
    )

    def is_active(state: _State) -> Array:
        return (state.reached < 1) & (state.stride > _LEAST_STRIDE) & (state.steps < _MAX_STEPS)

    end = iterate(partial(_advance, layout, fixed), is_active, state, free, traced=xp is jnp)
    # Far from the real axis a saddle point can grow in time, and is then no resonance.
    found = (end.reached >= 1) & (end.known[:, 2].imag <= _ROUNDING * end.known[:, 2].real)
    unknowns, border = select(found, (end.known, end.border), (first, border))
    if is_traced(system, origin):
        unknowns = unknowns + (origin - first) * (np.array([False, True, False]) & ~free[:, 1:])
        unknowns = _implicit(layout, system, unknowns, border, free, found)
    k, omega = xp.sqrt(xp.where(free[:, 0], unknowns[:, 0], 1.0)), xp.sqrt(unknowns[:, 2])
    return Damped(k.real * free[:, 0], omega.real, -2 * omega.imag / omega.real, found)


def quality(damping: Array) -> Array:
    """Q, which is infinite where there is no loss."""
    xp = namespace(damping)
    is_lossless = damping <= _ROUNDING
    return xp.where(is_lossless, np.inf, 1 / xp.where(is_lossless, 1.0, damping))


def _coupled(terms: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The indices of the unknowns that these modes can reach. In most plates the SH waves drop out."""
    links, reached = np.array(terms.any(axis=0)), np.array(vectors.any(axis=0))
    while (links[reached].any(axis=0) > reached).any():
        reached = reached | links[reached].any(axis=0)
    return np.flatnonzero(reached)


def _advance(layout: tuple[int, int], system: _System, state: _State, free: Array) -> _State:
    """One of Newton's steps. If they do not shrink quickly, start again with a shorter stride."""
    xp = namespace(system, state, free)
    share = xp.minimum(state.reached + state.stride, 1)
    residual, jacobian, u = _linearize(layout, system, state.trial, state.border, free, share)
    step = _solve(jacobian, -residual)
    size = (abs(step) / (abs(state.trial) * np.array([1, 0, 1]) + np.array([1, 0.5, 0]))).max(axis=1)
    weighed = u @ system.terms[0].T
    norm = (u.conj() * weighed).sum(axis=1).real
    # Along k alone: in a nearly isotropic plate, the curvature in theta is smaller than its error.
    curvature = xp.where(free[:, 0], jacobian[:, 0, 0] / jacobian[:, 2, 2], 1)
    is_first = state.reached == 0
    is_close = size < xp.where(share < 1, _ON_THE_WAY, _AT_THE_END)
    is_sound = (size < xp.maximum(state.allowed, _AT_THE_END)) & (norm < _TURN)
    is_sound &= is_first | (abs(xp.log(curvature / state.curvature)) < _FLATTENING)

    moved, stride = state.trial + step, share - state.reached
    onward = state._replace(trial=moved, allowed=_REACH * size)
    rate, border = (moved - state.known) / stride[:, None], weighed / xp.sqrt(norm)[:, None]
    arrived = state._replace(reached=share, known=moved, rate=rate, curvature=curvature, border=border)
    arrived = arrived._replace(stride=xp.where(is_first, 1.0, _GROWTH * stride))
    anew = select(is_sound, arrived, state._replace(stride=_SHRINK * stride))
    ahead = xp.minimum(anew.stride, 1 - anew.reached)[:, None] * anew.rate
    anew = anew._replace(trial=anew.known + ahead, allowed=xp.full(len(size), _REACH))
    return select(is_sound & ~is_close, onward, anew)._replace(steps=state.steps + 1)


def _linearize(
    layout: tuple[int, int], system: _System, unknowns: Array, border: Array, free: Array, share: Array
) -> tuple[Array, Array, Array]:
    """At this `share` of the loss: (dg/d(k^2), g_theta, g), its Jacobian (modes, 3, 3), and u (modes, n)."""
    xp, (count, size) = namespace(system, unknowns, border, free, share), border.shape
    k = xp.sqrt(xp.where(free[:, 0], unknowns[:, 0], 1.0))
    weights = _weights(layout, system, k * free[:, 0], unknowns[:, 1], unknowns[:, 2], share)
    shift = _SHIFT * abs(detached(unknowns[:, 2]))
    matrix = factors.combine(weights[:, VALUE] + shift[:, None] * np.eye(len(system.terms))[0], system.terms)
    last_row = xp.concatenate([border.conj(), np.zeros((count, 1))], axis=1)[:, None]
    matrix = xp.concatenate([xp.concatenate([matrix, border[..., None]], axis=2), last_row], axis=1)
    unit, solve = np.broadcast_to(np.eye(size + 1, 1, -size), (count, size + 1, 1)), linear.solver(matrix)
    right, left = solve(unit)[..., 0], solve(unit, transposed=True)[..., 0]
    u, v, g = right[:, :size], left[:, :size], right[:, size] + shift

    on_u = weights @ factors.apply(system.terms, u)  # (modes, derivatives, n)
    on_v = weights[:, FIRST] @ (v @ system.terms).swapaxes(0, 1)
    plain = -(on_u @ v[..., None])[..., 0]
    loads = xp.concatenate([-on_u[:, FIRST].swapaxes(1, 2), np.zeros((count, 1, 3))], axis=1)
    through_u = -on_v @ solve(loads)[:, :size]
    gradient, hessian = (
        plain[:, FIRST],
        plain[:, SECOND].reshape(count, 3, 3) + through_u + through_u.swapaxes(1, 2),
    )

    in_square = 1 + np.eye(3)[0] * (0.5 / k[:, None] - 1)  # d/d(k^2) is d/dk over 2 k
    bend = np.diag([1.0, 0, 0]) * (gradient[:, 0] / k)[:, None, None]
    hessian = (
        (hessian - bend + np.diag([0, 10.0, 0]) * shift[:, None, None])
        * in_square[:, None]
        * in_square[..., None]
    )
    gradient = gradient * in_square
    residual = xp.concatenate([gradient[:, :2] * free, g[:, None]], axis=1)
    rows = xp.where(free[..., None], hessian[:, :2], np.eye(2, 3))
    return residual, xp.concatenate([rows, gradient[:, None]], axis=1), u


def _weights(
    layout: tuple[int, int], system: _System, k: Array, angle: Array, eigenvalue: Array, share: Array
) -> Array:
    """The factors (modes, derivatives, terms) of W and its derivatives up to the second."""
    xp, (lossless, viscous) = namespace(system, k, angle, eigenvalue, share), layout
    plain = factors.evaluate(_TABLE, lossless, k, angle, eigenvalue)
    lossy = [plain[..., 1 : 1 + viscous]]
    if len(system.density):
        lossy.append(system.density * _radiation(k[:, None], eigenvalue[:, None], system.slowness**2))
    return xp.concatenate([plain, *(-1j * share[:, None, None] * part for part in lossy)], axis=2)


def _radiation(k: Array, eigenvalue: Array, slowness_squared: Array) -> Array:
    """lambda / kappa and its derivatives, (modes, derivatives, fluids), with kappa^2 = lambda / c^2 - k^2.

    The root is cut so that sound leaves the face, and a wave slower than sound decays away from it.
    """
    xp, bulk = namespace(k, eigenvalue, slowness_squared), eigenvalue * slowness_squared
    inverse = 1 / (np.sqrt(1j) * xp.sqrt(-1j * (bulk - k**2)))
    cube, fifth, zero = inverse**3, inverse**5, 0 * inverse
    in_both = k * (cube - 1.5 * bulk * fifth)
    first = [eigenvalue * k * cube, zero, inverse - bulk * cube / 2]
    second = [eigenvalue * (cube + 3 * k**2 * fifth), zero, in_both, zero, zero, zero, in_both, zero]
    return xp.stack(
        [eigenvalue * inverse, *first, *second, slowness_squared * (0.75 * bulk * fifth - cube)], axis=1
    )


def _solve(matrices: Array, right: Array) -> Array:
    """For 3 x 3 matrices, by Cramer's rule, which is quick to compile."""
    after, before = [1, 2, 0], [2, 0, 1]
    one, other = matrices[:, after], matrices[:, before]
    cofactors = one[..., after] * other[..., before] - one[..., before] * other[..., after]
    return (right[:, None] @ cofactors)[:, 0] / (matrices[:, 0] * cofactors[:, 0]).sum(axis=1, keepdims=True)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _implicit(
    layout: tuple[int, int], system: _System, unknowns: Array, border: Array, free: Array, found: Array
) -> Array:
    return unknowns


@_implicit.defjvp
def _implicit_derivative(layout: tuple[int, int], primals: Any, tangents: Any) -> tuple[Array, Array]:
    """The implicit function theorem, as in `newton`."""
    system, _, border, free, found = primals
    unknowns = _implicit(layout, *primals)

    def equations(system: _System, unknowns: Array) -> tuple[Array, Array]:
        return _linearize(layout, system, unknowns, border, free, np.ones(len(free)))[:2]

    given = tangents[1] * (np.array([False, True, False]) & ~free[:, 1:])
    _, change, jacobian = jax.jvp(equations, (system, unknowns), (tangents[0], given), has_aux=True)
    jacobian = jnp.where(found[:, None, None], jacobian, np.eye(3))
    return unknowns, given + _solve(jacobian, -jnp.where(found[:, None], change, 0))
