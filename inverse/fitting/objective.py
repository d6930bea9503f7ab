"""What a fit minimizes: measured rows against their prediction, the priors, and the errors of both.

Every array has the spots along its first axis. A single fit has one spot.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import block_diag

from inverse.model.space import Space
from zgvjax.engine import Array, join, take

Predictor = Callable[[Mapping[str, Array]], Array]
Sizes = Mapping[str, Any]  # of each cause of the model's error: a number, or one per spot

LANES = 32  # one size for all batches, so that a spot's result cannot depend on its company
_WEAK = 2  # a direction is free if its sigma exceeds the width of the box divided by this
_ROUNDING = 1e-12  # keeps a covariance positive definite whose model's error dwarfs the noise
# A single fit runs its model a few times, so optimizing the machine code would cost more than it saves.
_QUICK_COMPILE = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}


class Model(Protocol):
    """The physics of one term. Both properties may be dear, and are asked for only when needed."""

    @property
    def predictor(self) -> Predictor:
        """A JAX pytree, from named values to the rows. It may add rows at the end, to share compiled code."""

    @property
    def nuisances(self) -> Mapping[tuple[str, str], np.ndarray]:
        """How the rows move, (rows, n), with n standard normal numbers of a (cause, name) of unit size.

        Terms that use one key share those numbers, so that their errors cancel in a difference.
        """

    def line_shapes(self, sizes: Sizes, sigma: np.ndarray) -> np.ndarray:
        """-ln of the odds that these causes give to lines being split or single, per spot."""


@dataclass(frozen=True, eq=False)
class Term:
    measured: np.ndarray  # (spots, rows), NaN where a spot lacks the row
    sigma: np.ndarray  # (spots, rows)
    model: Model
    known: Mapping[str, float]
    unknown: Mapping[str, str]  # the model's name of each unknown, and that of the space
    correlated: np.ndarray  # (rows, n): stated errors that rows share, such as a pitch's


class Linear(NamedTuple):
    """The prediction of all terms near `y`."""

    y: np.ndarray  # (spots, unknowns)
    rows: np.ndarray  # (spots, rows)
    jacobian: np.ndarray  # (spots, rows, unknowns)

    def at(self, y: np.ndarray) -> "Linear":
        return Linear(y, self.rows + (self.jacobian @ (y - self.y)[..., None])[..., 0], self.jacobian)

    def lost(self, y: np.ndarray) -> "Linear":
        """Where the model fails."""
        return Linear(y, self.rows * np.nan, self.jacobian)


class Directions(NamedTuple):
    """Columns in y: one sigma along each direction that the data determine, and the box's along the rest.

    Both are (..., unknowns, unknowns). Each direction is a column of one, and zero in the other.
    """

    determined: np.ndarray
    free: np.ndarray

    @property
    def both(self) -> np.ndarray:
        return self.determined + self.free


def directions(jacobian: np.ndarray, width: np.ndarray) -> Directions:
    padding = np.zeros((*jacobian.shape[:-2], max(len(width) - jacobian.shape[-2], 0), len(width)))
    scaled = np.concatenate([jacobian * width, padding], axis=-2)
    singular, rows = _singular(scaled)
    columns, singular = width[:, None] * rows.swapaxes(-1, -2), singular[..., None, :]
    is_strong = singular > _WEAK
    return Directions(columns * is_strong / np.maximum(singular, _WEAK), columns * ~is_strong / np.sqrt(12))


def _singular(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The singular values, and the right singular vectors as rows."""
    size = matrices.shape[-1]
    if size not in (1, 2):
        return np.linalg.svd(matrices, full_matrices=False)[1:]
    # As in most scans. One rotation makes the columns orthogonal, far sooner than LAPACK does.
    gram = matrices.swapaxes(-1, -2) @ matrices
    angle = np.arctan2(2 * gram[..., :1, 1:].sum((-1, -2)), gram[..., 0, 0] - gram[..., -1, -1]) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    rows = np.moveaxis(np.array([[cos, sin], [-sin, cos]]), (0, 1), (-2, -1))[..., :size, :size]
    return np.linalg.norm(matrices @ rows.swapaxes(-1, -2), axis=-2), rows


@dataclass(frozen=True, eq=False)
class Objective:
    """Generalized least squares. The covariance is the noise plus the model's errors of these `sizes`."""

    space: Space
    terms: Sequence[Term]
    sizes: Sizes = field(default_factory=dict)
    is_batch: bool = False

    @cached_property
    def measured(self) -> np.ndarray:
        return np.hstack([term.measured for term in self.terms])

    @cached_property
    def is_measured(self) -> np.ndarray:
        return np.isfinite(self.measured)

    @cached_property
    def sigma(self) -> np.ndarray:
        return np.where(self.is_measured, np.hstack([term.sigma for term in self.terms]), 1.0)

    @cached_property
    def correlated(self) -> np.ndarray:
        """Those of all terms, (rows, n). Like `sigma`, they belong to the measurement not to the model."""
        blocks = [term.correlated for term in self.terms]
        return block_diag(*blocks) if blocks[1:] else blocks[0]

    @cached_property
    def term_rows(self) -> list[slice]:
        ends = np.cumsum([0, *(term.sigma.shape[1] for term in self.terms)])
        return [slice(start, stop) for start, stop in pairwise(ends)]

    @property
    def row_count(self) -> np.ndarray:
        return self.is_measured.sum(axis=1) + self.space.has_prior.sum()

    def rank(self, linear: Linear) -> np.ndarray:
        """How many combinations of the unknowns the data of each spot determine."""
        return directions(self.system(linear)[1], self.space.width).determined.any(axis=1).sum(axis=1)

    def of(self, spots: np.ndarray) -> "Objective":
        terms = [replace(term, measured=term.measured[spots], sigma=term.sigma[spots]) for term in self.terms]
        sizes = {cause: size[spots] if np.ndim(size) else size for cause, size in self.sizes.items()}
        return replace(self, terms=terms, sizes=sizes)

    def assuming(self, sizes: Sizes) -> "Objective":
        other = replace(self, sizes=sizes)
        vars(other).update({name: vars(self)[name] for name in vars(self).keys() & _UNCHANGED_BY_SIZES})
        return other

    def model_covariance(self, sizes: Sizes) -> np.ndarray:
        """Of the rows, (spots, rows, rows), for errors of these sizes."""
        count = self.measured.shape[1]
        total = np.zeros((1, count, count))
        for cause, size in sizes.items():
            if np.any(size) and cause in self._unit_covariances:
                total = total + np.reshape(size, (-1, 1, 1)) ** 2 * self._unit_covariances[cause]
        return total * self.is_measured[:, :, None] * self.is_measured[:, None, :]

    @property
    def typical_error(self) -> float:
        """Of the model, in a row of the first spot."""
        return float(np.median(self.model_covariance(self.sizes)[0].diagonal()) ** 0.5)

    @cached_property
    def whitening(self) -> np.ndarray:
        """The lower triangular matrix, (spots, rows, rows), that makes the rows' errors standard normal."""
        identity = np.eye(self.measured.shape[1])
        if not (any(map(np.any, self.sizes.values())) or self.correlated.size):
            return identity / self.sigma[:, None, :]
        covariance = self.model_covariance(self.sizes) + self.correlated @ self.correlated.T
        relative = covariance / self.sigma[:, :, None] / self.sigma[:, None, :]
        factor = np.linalg.cholesky(identity + relative * (1 + _ROUNDING * identity))
        return np.linalg.inv(factor) / self.sigma[:, None, :]

    def system(self, linear: Linear) -> tuple[np.ndarray, np.ndarray]:
        """The weighted residual (spots, rows + priors), and its Jacobian (spots, rows + priors, unknowns)."""
        both = np.concatenate([(linear.rows - self.measured)[..., None], linear.jacobian], axis=2)
        both = self.whitening @ np.where(self.is_measured[..., None], both, 0)
        prior, slopes = self.space.prior(linear.y)
        slopes = np.broadcast_to(slopes, (len(both), *slopes.shape))
        return np.hstack([both[..., 0], prior]), np.hstack([both[..., 1:], slopes])

    def evidence(self, linear: Linear) -> tuple[np.ndarray, np.ndarray]:
        """-ln of the likelihood's integral over the box, by Laplace's method, in two parts per spot.

        They are the least chi^2 / 2 of the linear model, and Occam's factor.
        """
        residual, jacobian = self.system(linear)
        size = self.space.size
        data = np.concatenate([jacobian * self.space.width / np.sqrt(2 * np.pi), residual[..., None]], axis=2)
        box = np.broadcast_to(np.eye(size, size + 1), (len(data), size, size + 1))
        triangle = np.asarray(np.linalg.qr(np.hstack([data, box]), mode="r"))
        diagonal = abs(triangle.diagonal(axis1=1, axis2=2))
        spread = np.log(np.sqrt(2 * np.pi) / self.whitening.diagonal(axis1=1, axis2=2)) * self.is_measured
        return diagonal[:, -1] ** 2 / 2, spread.sum(axis=1) + np.log(diagonal[:, :-1]).sum(axis=1)

    def line_shapes(self, sizes: Sizes) -> np.ndarray:
        return np.sum([term.model.line_shapes(sizes, term.sigma) for term in self.terms], axis=0)

    def linearize(self, y: np.ndarray) -> Linear:
        """Through the differentiable Newton iteration, with automatic derivatives. A lost row is NaN."""
        values, slopes = self.space.values(y), self.space.slopes(y)
        shape = len(y), self.measured.shape[1]
        rows, jacobian = np.zeros(shape), np.zeros((*shape, y.shape[1]))
        for term, own_rows in zip(self.terms, self.term_rows, strict=True):
            columns, count = self.space.columns(term.unknown.values()), term.sigma.shape[1]
            arguments = (tuple(term.unknown), term.model.predictor, dict(term.known))
            if self.is_batch:
                own, derivative = in_lanes(_for_batch, arguments, values[:, columns])
            else:
                own, derivative = take(jax.device_get(_for_one()(*arguments, values[0, columns])), None)
            rows[:, own_rows], jacobian[:, own_rows, columns] = own[:, :count], derivative[:, :count]
        return Linear(y, rows, jacobian * slopes[:, None, :])

    def residual(self, y: Array) -> Array:
        """That of `system` for the first spot and one `y`, under any JAX transformation."""
        values, rows = self.space.named(y), []
        for term in self.terms:
            named = {**term.known, **{own: values[name] for own, name in term.unknown.items()}}
            rows.append(term.model.predictor(named)[: term.measured.shape[1]])
        difference = jnp.where(self.is_measured[0], jnp.hstack(rows) - np.nan_to_num(self.measured[0]), 0)
        return jnp.concatenate([self.whitening[0] @ difference, self.space.prior(y)[0]])

    @cached_property
    def _unit_covariances(self) -> dict[str, np.ndarray]:
        count = self.measured.shape[1]
        causes: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
        for term, rows in zip(self.terms, self.term_rows, strict=True):
            for (cause, name), block in term.model.nuisances.items():
                causes[cause].setdefault(name, np.zeros((count, block.shape[1])))[rows] = block
        columns = {cause: np.hstack(list(blocks.values())) for cause, blocks in causes.items()}
        return {cause: own @ own.T for cause, own in columns.items()} | {"scatter": np.eye(count)}


_UNCHANGED_BY_SIZES = {"measured", "is_measured", "sigma", "correlated", "_unit_covariances"}


def in_lanes(function: Callable[..., Any], arguments: tuple, batch: np.ndarray, size: int = LANES) -> Any:
    """`function(*arguments, lanes)` for all of `batch`, which it sees `size` rows at a time."""
    padded = np.vstack([batch, np.repeat(batch[:1], -len(batch) % size, axis=0)])
    arguments = (arguments[0], *jax.device_put(arguments[1:]))
    parts = [function(*arguments, lanes) for lanes in np.split(padded, len(padded) // size)]
    return take(join(jax.device_get(parts)), slice(len(batch)))


def with_jacobian(function: Callable[[Array], Array], x: Array) -> tuple[Array, Array]:
    return jax.jacfwd(lambda x: (function(x),) * 2, has_aux=True)(x)[::-1]


def _predict(names: tuple[str, ...], predictor: Predictor, known: dict, values: Array) -> tuple[Array, Array]:
    return with_jacobian(lambda values: predictor(known | dict(zip(names, values, strict=True))), values)


@partial(jax.jit, static_argnums=0)
def _for_batch(names: tuple[str, ...], predictor: Predictor, known: dict, values: Array) -> Any:
    return jax.vmap(partial(_predict, names, predictor, known))(values)


@cache
def _for_one() -> Callable[..., tuple[Array, Array]]:
    try:
        jax.jit(jnp.negative, compiler_options=_QUICK_COMPILE)(1.0)
    except jax.errors.JaxRuntimeError:  # this version of XLA has dropped an option
        return jax.jit(_predict, static_argnums=0)
    return jax.jit(_predict, static_argnums=0, compiler_options=_QUICK_COMPILE)
