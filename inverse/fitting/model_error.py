"""How far a real plate departs from the ideal one: a stated default, and more where the data show it.

The causes are `texture` (random stiffness, relative to c44), `fibre` (the texture round the plate's normal,
which passes for another Poisson's ratio), `uneven` (thickness under the spot), `film` (an unknown coating, by
its share of the mass) and `other` (of each mode by itself). `scatter` has no physics behind it, so a fit that
needs it is poor.
"""

from typing import Any, NamedTuple

import numpy as np

from inverse.fitting.objective import Linear, Objective, Sizes
from zgvjax.engine import take

DEFAULT = 1e-3
_LARGEST = 0.2
_CAUSES = ("texture", "fibre", "uneven", "film", "other", "scatter")
_SHARES = (2.0, 6.0, 0.5, 0.5, 0.5, 0.0)  # of the stated error, which each cause has by default
UNLIKELY = 1e-3  # a p-value below this rejects a hypothesis
_REJECTED = 5.0  # the cost that a hypothesis must save, to be the best although it is rejected


class Hypothesis(NamedTuple):
    """One cause at this size, on top of a share of the default error. Several have an array in each field."""

    cause: Any  # or nothing
    size: Any
    prior: Any
    share: Any = 1.0


# The probabilities are judgements of what laboratories measure; rolled sheet is the commonest.
_IMPERFECT = (
    Hypothesis("", 0.0, 0.675, share=0.0),
    Hypothesis("", 0.0, 0.1, share=0.1),
    Hypothesis("", 0.0, 0.15),
    Hypothesis("texture", 0.007, 0.025),
    Hypothesis("texture", 0.02, 0.015),
    Hypothesis("texture", 0.06, 0.003),
    Hypothesis("uneven", 0.001, 0.015),
    Hypothesis("uneven", 0.003, 0.005),
    Hypothesis("film", 0.01, 0.01),
    Hypothesis("scatter", 0.005, 0.002),
)
_IDEAL = (Hypothesis("", 0.0, 1.0), Hypothesis("scatter", 1e-3, 0.007), Hypothesis("scatter", 5e-3, 0.007))


class Weighing(NamedTuple):
    """What the data of each spot say of the hypotheses."""

    best: np.ndarray  # index of the likeliest
    cost: np.ndarray  # -ln of its evidence
    posterior: np.ndarray  # (spots, hypotheses)


class ModelError:
    def __init__(self, size: float | None = None) -> None:
        size = DEFAULT if size is None else size
        is_number = isinstance(size, int | float | np.number) and type(size) is not bool
        if not is_number or not 0 <= float(size) <= _LARGEST:
            raise ValueError(
                f"model_error is {size!r}. Give a relative error of the frequencies from 0 to {_LARGEST}, "
                f"such as {DEFAULT:g} (on the command line also {DEFAULT:.1%})."
            )
        self.size: float = float(size)
        columns = zip(*(_IMPERFECT if size else _IDEAL), strict=True)
        self.hypotheses = table = Hypothesis(*map(np.array, columns))
        self._prior, self._default = table.prior / table.prior.sum(), self.size * np.array(_SHARES)
        self._added = table.size[:, None] * (table.cause[:, None] == np.array(_CAUSES))
        self._added[:, 1] = self._added[:, 0]  # what textures a sheet in its plane does so across it too

    def sizes(self, index: np.ndarray | int) -> Sizes:
        """Those that weigh the rows, under these hypotheses."""
        sizes = np.hypot(self._default * self.hypotheses.share[index, None], self._added[index])
        return dict(zip(_CAUSES, sizes.T, strict=True))

    def carried(self, weighing: Weighing) -> Sizes:
        """Those behind `model_sigma`: the default, and each hypothesis as far as the data have raised it."""
        raised = np.maximum(weighing.posterior - self._prior, 0) / np.maximum(1 - self._prior, 1e-3)
        sizes = np.sqrt(self._default**2 + (raised[..., None] * self._added**2).sum(axis=1)) * bool(self.size)
        return dict(zip(_CAUSES, sizes.T, strict=True))

    def weigh(self, objective: Objective, linear: Linear) -> Weighing:
        """Rows that agree with the ideal plate as well as their noise allows raise no other hypothesis."""
        objective = objective.assuming({})
        freedom = objective.row_count - objective.rank(linear)
        misfits, costs = (np.outer(part, np.ones(len(self._prior))) for part in objective.evidence(linear))
        spots = np.flatnonzero(2 * misfits[:, 0] > freedom + 1)
        if len(spots):
            # Each pair of such a spot and another hypothesis is a spot of one objective.
            spot, index = (grid.ravel() for grid in np.meshgrid(spots, range(1, len(self._prior))))
            part = objective.of(spot).assuming(sizes := self.sizes(index))
            misfits[spot, index], occam = part.evidence(take(linear, spot))
            costs[spot, index] = occam + part.line_shapes(sizes)
        costs += misfits - np.log(self._prior)
        is_rejected = p_value(2 * misfits, freedom[:, None]) < UNLIKELY
        posterior = np.exp(costs.min(axis=1, keepdims=True) - costs)
        total = posterior.sum(axis=1)
        best = np.argmin(costs + _REJECTED * is_rejected, axis=1)
        return Weighing(best, costs.min(axis=1) - np.log(total), posterior / total[:, None])


def p_value(chi_squared: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """With no freedom chi^2 vanishes, unless a bound is in the way."""
    from scipy.special import chdtrc

    return chdtrc(np.maximum(freedom, 1), chi_squared)
