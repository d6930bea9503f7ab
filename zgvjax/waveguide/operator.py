"""The matrices of a waveguide, which is all that the solvers know of it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import numpy as np

from zgvjax import checks
from zgvjax.arrays import Array, Tree, adjoint, is_traced, namespace

MAX_SIZE = 3000  # every solver factors dense n x n matrices many times
_INERT = 1e-30


class Operator(Tree):
    """The Hermitian eigenproblem (a0 + k a1 + k^2 a2) u = omega^2 mass u, in dimensionless k and omega.

    The wavenumber is k / `length` and the angular frequency omega * `angular_frequency`. A `mass` of None is
    the identity. A plate also has the `lateral` terms of ky, k ky and ky^2, for a wave vector turned aside,
    and may have two more, of cos(theta) - 1 and sin(theta).

    The last `massless` unknowns, such as an electric potential, follow the others without inertia.
    """

    a0: Array
    a1: Array
    a2: Array
    mass: Array | None = None
    length: Array = 1.0
    angular_frequency: Array = 1.0
    lateral: tuple[Array, ...] = ()
    massless: int = eqx.field(static=True, default=0)

    @classmethod
    def from_matrices(
        cls, L2: Any, L1: Any, L0: Any, M: Any, length: Any = 1.0, angular_frequency: Any = 1.0
    ) -> "Operator":
        """Any waveguide, from ((ik)^2 L2 + ik L1 + L0 + omega^2 M) u = 0 with L2, iL1, L0, M Hermitian.

        The matrices may be dense or sparse. If they are dimensionless, k is in units of 1 / `length` (m)
        and omega in units of `angular_frequency` (rad/s).
        """
        a2, l1, l0, mass = _square_matrices(L2=L2, L1=L1, L0=L0, M=M)
        a0, a1 = -l0, -1j * l1
        if not is_traced(a0, a1, a2, mass):
            _check_lossless(a0, a1, a2, mass)
        xp = namespace(a0, a1, a2, mass)
        inertia, cutoff, speed = (xp.trace(matrix).real for matrix in (mass, a0, a2))
        unit = len(mass) / inertia
        a0, a1, a2, mass = ((matrix + adjoint(matrix)) * (unit / 2) for matrix in (a0, a1, a2, mass))
        return cls(
            a0,
            a1,
            a2,
            mass,
            checks.positive(length, "length", "m"),
            checks.positive(angular_frequency, "angular_frequency", "rad/s"),
        ).rescaled((cutoff / speed) ** 0.5 / len(mass), cutoff / inertia / len(mass) ** 2)

    @property
    def size(self) -> int:
        return self.a0.shape[-1]

    @property
    def branches(self) -> int:
        """How many there are: one for each unknown with mass."""
        return self.size - self.massless

    @property
    def full_mass(self) -> Array:
        return np.diag(np.arange(self.size) < self.branches) * 1.0 if self.mass is None else self.mass

    @property
    def terms(self) -> tuple[Array, ...]:
        return (self.a0, self.a1, self.a2, *self.lateral)

    def at(self, k: Array, angle: float = 0.0) -> Array:
        """a0 + k a1 + k^2 a2, for one k or a batch, with the wave vector turned by `angle`."""
        k = np.asarray(k)[..., None, None]
        a0, a1, a2 = self.a0, self.a1, self.a2
        if angle:
            (b1, b2, b3, *heading), cos, sin = self.lateral, np.cos(angle), np.sin(angle)
            a1, a2 = cos * a1 + sin * b1, cos * cos * a2 + cos * sin * b2 + sin * sin * b3
            if heading:
                a0 = a0 + (cos - 1) * heading[0] + sin * heading[1]
        return a0 + k * (a1 + k * a2)

    def weigh(self, vectors: Array) -> Array:
        """The mass matrix times each row of `vectors`."""
        return vectors if self.mass is None and not self.massless else vectors @ self.full_mass.T

    def moving(self, vectors: Array) -> Array:
        """The rows without the unknowns that have no mass."""
        return vectors[..., : self.branches]

    def map(self, function: Callable[[Array], Array], with_lateral: bool = True) -> "Operator":
        """The operator with `function` applied to each matrix, which must keep the massless unknowns last."""
        mass = None if self.mass is None else function(self.mass)
        lateral = tuple(map(function, self.lateral)) if with_lateral else ()
        a0, a1, a2 = map(function, (self.a0, self.a1, self.a2))
        return self.replace(a0=a0, a1=a1, a2=a2, mass=mass, lateral=lateral)

    def restricted(self, subspace: np.ndarray, with_lateral: bool = False) -> "Operator":
        """On the span of real, orthonormal columns among the unknowns with mass. The others all stay."""
        if self.massless:
            rows, columns = subspace.shape
            subspace = np.pad(subspace, (0, self.massless))
            subspace[rows:, columns:] = np.eye(self.massless)
        used = np.flatnonzero(subspace.any(axis=1))  # in a symmetric plate, a third or a half
        basis = subspace[used]
        return self.map(lambda matrix: basis.T @ matrix.take(used, 0).take(used, 1) @ basis, with_lateral)

    def condense(self, matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """Matrices (..., n, n) without the massless unknowns, and the map from the others to those."""
        if not self.massless:
            return matrices, None
        n = self.branches
        response = -np.linalg.solve(matrices[..., n:, n:], matrices[..., n:, :n])
        return matrices[..., :n, :n] + matrices[..., :n, n:] @ response, response

    def decompose(self, matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rising eigenvalues (batch, branches), and mass-normalized eigenvectors (batch, n, branches)."""
        matrices, response = self.condense(matrices)
        if self.mass is None or not len(matrices):
            values, vectors = np.linalg.eigh(matrices, "U")  # quicker from the end of high degrees
        else:
            inverse, vectors = map(np.stack, zip(*self._inverse_problems(matrices, False), strict=True))
            inverse = np.maximum(inverse[:, ::-1], _INERT)
            values, vectors = 1 / inverse - 1, vectors[..., ::-1] / np.sqrt(inverse[:, None, :])
        return values, vectors if response is None else np.concatenate([vectors, response @ vectors], axis=1)

    def eigenvalues(self, matrices: np.ndarray) -> np.ndarray:
        matrices = self.condense(matrices)[0]
        if self.mass is None or not len(matrices):
            return np.linalg.eigvalsh(matrices)
        return 1 / np.maximum(np.stack(self._inverse_problems(matrices, True))[:, ::-1], _INERT) - 1

    def _inverse_problems(self, matrices: np.ndarray, values_only: bool) -> list[Any]:
        """Solutions of mass u = (A + mass) u / (omega^2 + 1).

        A thin film has eigenvalues so large that their rounding would swamp the low ones. Here they are
        merely negligible.
        """
        from scipy.linalg import eigh

        mass = self.full_mass[: self.branches, : self.branches]
        return [
            eigh(mass, matrix + mass, eigvals_only=values_only, check_finite=False) for matrix in matrices
        ]

    def eigenvalue(self, frequency: Array) -> Array:
        return (2 * np.pi * frequency / self.angular_frequency) ** 2

    def frequency(self, eigenvalue: Array) -> Array:
        return eigenvalue**0.5 * self.angular_frequency / (2 * np.pi)

    def rescaled(self, k: Array, eigenvalue: Array) -> "Operator":
        """The same waveguide in units that make this k and this omega^2 equal to one."""
        terms = (self.a0 / eigenvalue, self.a1 * (k / eigenvalue), self.a2 * (k**2 / eigenvalue))
        return Operator(*terms, self.mass, self.length / k, self.angular_frequency * eigenvalue**0.5)


class Losses(NamedTuple):
    """What damps an operator, in its units. With kappa^2 = omega^2 / speed^2 - k^2, it adds

    -i (viscous terms) - i density (omega^2 / kappa) conj(face) face^T,   the last for each fluid.
    """

    viscous: tuple[Array, ...] = ()  # as the first of `Operator.terms`
    faces: Array = None  # (fluids, n): the normal displacement there, from the unknowns
    density: Array = np.zeros(0)
    speed: Array = np.zeros(0)

    def padded(self, size: int) -> "Losses":
        """For an operator of this size, whose further unknowns have no loss."""
        pad = namespace(self).pad
        faces = (
            np.zeros((0, size))
            if self.faces is None
            else pad(self.faces, [(0, 0), (0, size - self.faces.shape[1])])
        )
        return self._replace(
            viscous=tuple(pad(term, (0, size - len(term))) for term in self.viscous), faces=faces
        )


def _square_matrices(**matrices: Any) -> list[Array]:
    shapes = {
        name: matrix.shape if hasattr(matrix, "shape") else np.shape(matrix)
        for name, matrix in matrices.items()
    }
    shape = shapes["M"]
    if len(shape) != 2 or any(other != (shape[0], shape[0]) for other in shapes.values()):
        raise ValueError(
            f"L2, L1, L0 and M must be square matrices of one size, but their shapes are {shapes}."
        )
    if shape[0] > MAX_SIZE:
        raise ValueError(
            f"The matrices have {shape[0]} rows, and the limit is {MAX_SIZE}. "
            "Use the symmetry of the cross-section, or fewer elements of higher order."
        )
    dense = [matrix.toarray() if hasattr(matrix, "toarray") else matrix for matrix in matrices.values()]
    return [namespace(matrix).asarray(matrix) * 1.0 for matrix in dense]


def _check_lossless(a0: np.ndarray, a1: np.ndarray, a2: np.ndarray, mass: np.ndarray) -> None:
    for name, matrix in {"L0": a0, "i L1": a1, "L2": a2, "M": mass}.items():
        if not np.isfinite(matrix).all():
            raise ValueError(f"{name} holds NaN or infinity. Check how it was assembled.")
        if abs(matrix - adjoint(matrix)).max() > 1e-9 * abs(matrix).max():
            raise ValueError(
                f"{name} is not Hermitian. Use a Galerkin discretization of a lossless waveguide, "
                "written as (ik)^2 L2 + ik L1 + L0 + omega^2 M."
            )
    for name, matrix in {"-L0": a0, "L2": a2, "M": mass}.items():
        if matrix.trace().real <= 0:
            raise ValueError(
                f"{name} must be positive. Follow the signs of (ik)^2 L2 + ik L1 + L0 + omega^2 M."
            )
    if not is_positive_definite(mass):
        raise ValueError("M is not positive definite. Remove the unknowns that have no mass.")


def is_positive_definite(matrix: np.ndarray) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True
