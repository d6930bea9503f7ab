"""Branches at given wavenumbers: their values, slopes and curvatures from one eigendecomposition."""

from typing import NamedTuple

import numpy as np

from zgvjax.arrays import adjoint
from zgvjax.solvers.newton import Modes
from zgvjax.waveguide.operator import Operator

_ROUNDING = 2e-15
_BATCH_ENTRIES = 2**20


class Branches(NamedTuple):
    """omega^2 and its derivatives in k, indexed by wavenumber and branch, and the vectors as columns."""

    k: np.ndarray
    value: np.ndarray
    slope: np.ndarray
    curvature: np.ndarray
    vectors: np.ndarray
    noise: np.ndarray  # the rounding error of `value`


def branches(operator: Operator, k: np.ndarray, count: int) -> Branches:
    """The lowest `count` branches at each k. The curvature is second-order perturbation theory."""
    return join_branches([_branches(operator, k[part], count) for part in batches(operator, len(k))])


def join_branches(parts: list[Branches]) -> Branches:
    return Branches(*map(np.concatenate, zip(*parts, strict=True))) if parts[1:] else parts[0]


def batches(operator: Operator, count: int) -> list[slice]:
    """Slices of `count` wavenumbers, each few enough that their matrices take little memory."""
    size = 1 + _BATCH_ENTRIES // operator.size**2
    return [slice(start, start + size) for start in range(0, max(count, 1), size)]


def _branches(operator: Operator, k: np.ndarray, count: int) -> Branches:
    matrices = operator.at(k)
    values, vectors = operator.decompose(matrices)
    u = vectors[:, :, :count].copy()
    a2_u = operator.a2 @ u
    force = operator.a1 @ u + 2 * k[:, None, None] * a2_u
    coupling = adjoint(vectors) @ force

    # An eigenvalue has the rounding error of the largest one; a Rayleigh quotient has only that of its terms.
    value = _dot(u, matrices @ u) / _dot(u, operator.weigh(u.swapaxes(1, 2)).swapaxes(1, 2))
    noise = _ROUNDING * (np.sqrt(abs(matrices.diagonal(axis1=1, axis2=2)))[:, None] @ abs(u))[:, 0] ** 2
    values[:, :count] = value
    gaps = value[:, None, :] - values[:, :, None]
    np.putmask(gaps, abs(gaps) <= noise[:, None, :], np.inf)  # the branch itself, and its exact repeats
    curvature = 2 * (_dot(u, a2_u) + _dot(coupling, coupling / gaps))
    if operator.massless:  # they give way like a branch that lies infinitely high
        n = operator.branches
        curvature -= 2 * _dot(force[:, n:], np.linalg.solve(matrices[:, n:, n:], force[:, n:]))
    return Branches(k, value, coupling.diagonal(axis1=1, axis2=2).real, curvature, u, noise)


def _dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("kij,kij->kj", left.conj(), right).real


def nearest_modes(operator: Operator, k: np.ndarray, eigenvalue: np.ndarray) -> Modes:
    """The paper's start for Newton: the singular vector of the smallest singular value of A - omega^2 M."""
    rows = []
    for part in batches(operator, len(k)):
        values, vectors = operator.decompose(operator.at(k[part]))
        rows.append(vectors[np.arange(len(values)), :, abs(values - eigenvalue[part, None]).argmin(axis=1)])
    return Modes(np.concatenate(rows), k, np.zeros_like(k), eigenvalue)


def count_below(operator: Operator, k: np.ndarray, eigenvalue: float | np.ndarray) -> np.ndarray:
    """How many branches lie below `eigenvalue` at each k."""
    return (operator.eigenvalues(operator.at(k)) < np.asarray(eigenvalue)[..., None]).sum(axis=-1)
