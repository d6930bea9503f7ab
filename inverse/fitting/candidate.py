"""A fitted assignment, and its cost: -ln of its Bayesian evidence, so that differences of cost are odds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inverse.fitting.catalogue import PROMINENT, Catalogue
from inverse.fitting.model_error import Hypothesis, ModelError, Weighing
from inverse.fitting.objective import Linear, Objective, directions
from inverse.fitting.observations import Observations
from inverse.fitting.resonances import Resonances
from inverse.model.space import Space
from zgvjax import Points
from zgvjax.engine import Layered, follow, take

RIVAL = np.log(200)  # a candidate that is at most this much dearer cannot be ruled out
_FAINT_MODE = 0.3  # of visibility
_LINEAR_REACH = 0.003  # in y, over which the linear model is trusted at least


@dataclass(frozen=True, eq=False)
class Assignment:
    """Which `peaks` of one specimen's observations are which `rows` of the catalogue of its plate."""

    observations: Observations
    peaks: np.ndarray
    catalogue: Catalogue
    rows: np.ndarray
    resonances: Resonances

    @cached_property
    def is_explained(self) -> np.ndarray:
        return np.isin(range(len(self.observations)), self.peaks)

    @property
    def is_faint(self) -> bool:
        """Whether it uses a mode that is seldom seen, or none of the strongest."""
        return bool(self.catalogue.visibility[self.rows].min() < _FAINT_MODE or not self.has_strongest)

    @property
    def has_strongest(self) -> bool:
        return bool(self.catalogue.visibility[self.rows].max() > PROMINENT)

    @cached_property
    def missed(self) -> Points:
        """The strongest modes within the band, if none of them is among the peaks."""
        points, is_strong = self.catalogue.modes.points, self.catalogue.visibility > PROMINENT
        bands = np.array([each.band for each in self.observations.excitations])
        is_found = bool(set(self.resonances.modes.points.label) & set(points[is_strong].label))
        is_in_band = (points.frequency > bands.min()) & (points.frequency < bands.max())
        return points[is_strong & is_in_band & (not is_found)]


@dataclass(frozen=True, eq=False)
class Candidate:
    """One solution of one spot. The first terms of its objective are those of its `assignments`."""

    assignments: Sequence[Assignment]
    objective: Objective  # with the model's error that suits it best
    error: ModelError
    weighing: Weighing
    start: np.ndarray  # the y at which its modes were found
    linear: Linear  # at its optimum, as far as it is known
    prior_cost: float  # of the assignments
    data_cost: float
    stray_share: float = 0.0  # of the points of curves, which lie on no branch

    @classmethod
    def of(
        cls,
        objective: Objective,
        linear: Linear,
        error: ModelError,
        prior_cost: float,
        assignments: Sequence[Assignment] = (),
    ) -> "Candidate":
        """From the `linear` model near the optimum, which takes the last step."""
        space, weighing = objective.space, error.weigh(objective, linear)
        objective = objective.assuming(error.sizes(weighing.best[0]))
        residual, jacobian = (array[0] for array in objective.system(linear))
        along = directions(jacobian, space.width)
        sigmas = residual @ jacobian @ along.determined
        step = -along.determined @ sigmas
        # A descent that a bound or a vanishing point has stopped gets no credit for the rest of its way.
        reach = max(_LINEAR_REACH, objective.whitening[0].diagonal().max() ** -0.5)
        share = reach / max(abs(step).max(), reach)
        y = linear.y[0] + share * step
        cost = weighing.cost[0] + (1 - share) ** 2 * sigmas @ sigmas / 2
        cost += bounds_cost(space, y, np.sum(along.both**2, axis=1))
        return cls(assignments, objective, error, weighing, linear.y[0], linear.at(y[None]), prior_cost, cost)

    @property
    def cost(self) -> float:
        return self.prior_cost + self.data_cost

    @property
    def y(self) -> np.ndarray:
        return self.linear.y[0]

    @property
    def plate(self) -> Layered:
        return self.objective.space.plate(self.y)

    @cached_property
    def points(self) -> Points:
        if not self.assignments:
            raise ValueError("This fit explains no peak. For the resonances of result.plate, use find_zgv.")
        return follow(self.plate, self.assignments[0].resonances.modes.points)

    @property
    def hypothesis(self) -> Hypothesis:
        return take(self.error.hypotheses, self.weighing.best[0])

    @cached_property
    def explained(self) -> set[tuple[int, int]]:
        """The assignment and the index of each peak that has a mode."""
        return {(index, peak) for index, each in enumerate(self.assignments) for peak in each.peaks}

    @cached_property
    def rank(self) -> int:
        """How many combinations of the unknowns the data determine."""
        return int(self.objective.rank(self.linear)[0])

    @property
    def freedom(self) -> int:
        return int(self.objective.row_count[0]) - self.rank

    def makes_vacuous(self, peak_count: int, rank: int) -> bool:
        """Whether a rival says only that a peak might be stray and the rest too few.

        That is true of every fit with no spare peak, and worth saying only if the fit rests on a faint mode.
        """
        is_weaker = peak_count < len(self.explained) and rank < self.rank
        return is_weaker and not self.freedom and not any(each.is_faint for each in self.assignments)


def bounds_cost(space: Space, y: np.ndarray, variance: np.ndarray) -> float:
    """Beyond the bounds a solution wins only if nothing within them comes close."""
    beyond = np.maximum(space.low - y, y - space.high).clip(0)
    return min(float(np.max(beyond**2 / abs(variance))) / 2, RIVAL)
