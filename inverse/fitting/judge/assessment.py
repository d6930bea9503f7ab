"""The numbers of a fit at its optimum: how well it fits, and the error bars. Spots come first."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from inverse.fitting.candidate import Candidate
from inverse.fitting.model_error import UNLIKELY, Hypothesis, ModelError, Weighing, p_value
from inverse.fitting.objective import Directions, Linear, Objective, directions, in_lanes, with_jacobian
from inverse.model.space import Space
from inverse.record import Estimate
from zgvjax.engine import Array, take

_ROUNDING = 1e-6
_WIDE_LANES = 512  # the quantities cost less than a call does
_NEGLIGIBLE = 0.02  # share of a quantity's whole range, over which the free directions may move it


class Estimates(NamedTuple):
    """Each is (spots, reported quantities), and NaN where the data do not determine the quantity."""

    value: np.ndarray
    sigma: np.ndarray  # from the noise and the priors
    model_sigma: np.ndarray


@dataclass(frozen=True, eq=False)
class Assessment:
    objective: Objective  # with the model's error that suits each spot best
    linear: Linear
    error: ModelError
    weighing: Weighing

    @classmethod
    def of(cls, candidate: Candidate) -> "Assessment":
        return cls(candidate.objective, candidate.linear, candidate.error, candidate.weighing)

    @property
    def space(self) -> Space:
        return self.objective.space

    @cached_property
    def hypothesis(self) -> Hypothesis:
        """The likeliest of each spot."""
        return take(self.error.hypotheses, self.weighing.best)

    @cached_property
    def freedom(self) -> np.ndarray:
        return self.objective.row_count - self.objective.rank(self.linear)

    @cached_property
    def is_misfit(self) -> np.ndarray:
        """Where neither the noise nor any physical error of the model accounts for the residual."""
        is_scattered = self.hypothesis.cause == "scatter"
        return p_value(np.where(is_scattered, self._plain_misfit, self._misfit), self.freedom) < UNLIKELY

    @cached_property
    def chi_squared(self) -> np.ndarray:
        """With the model's error that the data show or, of a misfit, by their own sigmas alone."""
        return np.where(self.is_misfit, self._plain_misfit, self._misfit)

    @cached_property
    def directions(self) -> Directions:
        """A misfit widens the error bars until they account for it."""
        return directions(self._system[1] / self._widening[:, None, None], self.space.width)

    @cached_property
    def estimates(self) -> Estimates:
        space, objective, (values, gradient) = self.space, self.objective, self._quantities
        determined, free = self.directions
        whole, drift = (np.linalg.norm(gradient @ columns, axis=-1) for columns in (determined, free))
        count = objective.measured.shape[1]
        # How each quantity moves with each weighted row, and then with each measured one.
        gain = gradient @ determined @ (self._system[1] @ determined).swapaxes(1, 2)
        gain /= self._widening[:, None, None] ** 2
        of_rows = gain[..., :count] @ objective.whitening
        shares = of_rows * objective.sigma[:, None], gain[..., count:], of_rows @ objective.correlated
        noise = sum(np.sum(share**2, axis=-1) for share in shares)  # of rows, priors and what rows share
        sigma = np.sqrt(np.where(self.is_misfit[:, None], whole**2, noise) + drift**2)
        covariance = objective.model_covariance(self.error.carried(self.weighing))
        model_sigma = np.sqrt(np.sum(of_rows @ covariance * of_rows, axis=-1).clip(0))
        model_sigma *= model_sigma > _ROUNDING * sigma  # as of a quantity that only its prior gives

        whole_range = np.linalg.norm(gradient * space.width, axis=-1) / np.sqrt(12)
        is_known = (drift <= whole) | (drift < _NEGLIGIBLE * whole_range)
        # A positive unknown with a sigma larger than itself has no meaningful value.
        is_positive = np.isin(space.reported, np.array(space.names)[space.is_log])
        is_known &= ~is_positive | (np.hypot(whole, drift) < values)
        return Estimates(*np.where(is_known, [values, sigma, model_sigma], np.nan))

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        """The `estimates` of the first spot."""
        columns = np.array(self.estimates)[:, 0].T.tolist()
        return {
            name: Estimate(*column) if np.isfinite(column[0]) else Estimate(None, None)
            for name, column in zip(self.space.reported, columns, strict=True)
        }

    @property
    def correlation(self) -> dict[str, dict[str, float]]:
        """Of the first spot's determined quantities."""
        is_known = np.isfinite(self.estimates.value[0])
        names = np.array(self.space.reported)[is_known].tolist()
        unit = self._quantities[1][0, is_known] @ self.directions.both[0]
        unit /= np.linalg.norm(unit, axis=1, keepdims=True)
        matrix = np.clip(unit @ unit.T, -1, 1).tolist()
        return {name: dict(zip(names, row, strict=True)) for name, row in zip(names, matrix, strict=True)}

    @property
    def is_on_bound(self) -> np.ndarray:
        """(spots, unknowns, 2), for the lower and the upper one."""
        return np.stack([self.linear.y <= self.space.low, self.linear.y >= self.space.high], axis=-1)

    @cached_property
    def _system(self) -> tuple[np.ndarray, np.ndarray]:
        return self.objective.system(self.linear)

    @cached_property
    def _misfit(self) -> np.ndarray:
        return np.sum(self._system[0] ** 2, axis=1)

    @cached_property
    def _plain_misfit(self) -> np.ndarray:
        return np.sum(self.objective.assuming({}).system(self.linear)[0] ** 2, axis=1)

    @cached_property
    def _widening(self) -> np.ndarray:
        return np.where(self.is_misfit, self._misfit / np.maximum(self.freedom, 1), 1).clip(1) ** 0.5

    @cached_property
    def _quantities(self) -> tuple[np.ndarray, np.ndarray]:
        """The reported ones (spots, quantities), and their gradients in y."""
        space, y = self.space, self.linear.y
        if self.objective.is_batch:
            return in_lanes(_reported, (space,), y, _WIDE_LANES)
        return space.table(y, space.reported), space.gradients(y[0], space.reported)[None]


@partial(jax.jit, static_argnums=0)
def _reported(space: Space, y: Array) -> tuple[Array, Array]:
    def stacked(y: Array) -> Array:
        quantities = space.quantities(y)
        return jnp.stack([quantities[name] for name in space.reported])

    return jax.vmap(partial(with_jacobian, stacked))(y)
