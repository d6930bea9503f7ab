"""The physical quantities of solved modes."""

from collections.abc import Sequence

import numpy as np

from zgvjax.arrays import Array, namespace
from zgvjax.resonances.points import Points, Seed, Status, name_fields
from zgvjax.solvers import newton
from zgvjax.solvers.newton import Solution
from zgvjax.waveguide.basis import turn
from zgvjax.waveguide.operator import Operator
from zgvjax.waveguide.protocol import Direction, Name, Section


def describe(
    operator: Operator,
    section: Section,
    solution: Solution,
    free: Array,
    names: Sequence[Name],
    direction: Direction,
    status: Array = None,
    straight: bool = False,
) -> Points:
    """Points from modes of an `operator` that was assembled along `direction`.

    `straight` says that they all travel along it, in a plane of symmetry, so that no energy flows aside.
    """
    xp = namespace(operator, solution, free)
    modes = solution.modes
    if status is None:
        status = np.where(solution.converged, Status.CONVERGED, Status.DIVERGED)
    valid = status <= Status.CUTOFF.value
    travels = valid & free[:, 0] & (status == Status.CONVERGED.value)
    turns = travels & free[:, 1]

    # Whatever is masked at the end is first replaced by a harmless value, so that no derivative is NaN.
    k, omega = xp.where(travels, modes.k, 1.0), xp.sqrt(xp.where(valid, modes.eigenvalue, 1.0))
    rings = valid if section.stretches_at_rest else travels
    hessian, vector_slope, moves = solution.hessian, solution.vector_slope, xp.stack([rings, turns], axis=1)
    if xp is not np or (moves != free).any():
        with np.errstate(all="ignore"):
            hessian, vector_slope = newton.expand(operator, modes, moves)
    along = hessian[:, 0, 0] / (2 * omega)
    across = (hessian[:, 1, 1] - hessian[:, 0, 1] ** 2 / hessian[:, 0, 0]) / (2 * omega * k**2)
    speed = operator.angular_frequency * operator.length

    vector, vector_slope, sideways = operator.moving(modes.vector), operator.moving(vector_slope), np.nan
    if operator.lateral and straight:
        sideways = 0.0
    elif operator.lateral:
        sideways = newton.derivatives(operator, modes)[0, 1] / (2 * omega * k) * speed
        vector, vector_slope = turn(vector, -modes.angle), turn(vector_slope, -modes.angle)
    # A heated spot stretches the surface, a probe sees the normal displacement, and a flat branch rings on.
    surface, stretch = section.surface(vector, k * travels, direction)
    excitability = abs(xp.where(rings, stretch * surface[:, 2], 1.0)) / (omega**2 * xp.sqrt(abs(along)))

    def where_moving(value: Array) -> Array:
        return xp.where(travels, value, xp.where(valid, 0.0, np.nan))

    angle = direction.angle + modes.angle
    return Points.unchecked(
        frequency=xp.where(valid, operator.frequency(omega**2), np.nan),
        wavenumber=where_moving(k / operator.length),
        angle=angle,
        curvature=xp.where(travels, along * speed * operator.length, np.nan),
        transverse_curvature=xp.where(turns, across * speed * operator.length, np.nan),
        transverse_velocity=where_moving(sideways),
        excitability=xp.where(rings, excitability, where_moving(0.0)),
        damping=where_moving(0.0),
        status=status,
        steps=solution.steps,
        vector=vector,
        _seed=Seed(modes.k, xp.sign(solution.hessian[:, 0, 0]), free, vector_slope),
        _section=section,
        **name_fields(names),
    )
