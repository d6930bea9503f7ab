"""The search's loop.

Every cell of the box proposes assignments from its own list of modes. The most promising is fitted and
weighed against a fresh, complete list at its optimum, and that list proposes again.
"""

import heapq
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inverse.fitting.candidate import RIVAL, Assignment, Candidate
from inverse.fitting.catalogue import Catalogue
from inverse.fitting.minimize import minimize
from inverse.fitting.model_error import ModelError
from inverse.fitting.objective import Linear, Objective
from inverse.fitting.observations import SHARP, Observations
from inverse.fitting.resonances import Modes, Resonances
from inverse.fitting.search.beam import Spread
from inverse.fitting.search.cells import Box, Cell
from inverse.fitting.search.priors import STRAY, Priors
from inverse.fitting.search.proposals import Proposal, propose
from inverse.fitting.search.tuning import TUNING
from inverse.model.space import Space
from zgvjax.engine import resolve

Progress = Callable[[str, int, int], None]


class Search:
    """Attributes:
    candidates: the best first.
    methods: those that listed modes.
    is_finished: whether every promising assignment was tried.
    """

    def __init__(
        self, space: Space, observations: Observations, error: ModelError, method: str, seed: int
    ) -> None:
        self.space, self.observations, self.error, self.method = space, observations, error, method
        self.seed, self.box = seed, Box(space, observations, seed, method)
        self.candidates: list[Candidate] = []
        self.methods: set[str] = set()
        self.is_finished = True
        self._start: np.ndarray | None = None
        self._queue: list[Proposal] = []
        self._local: list[tuple[Catalogue, float]] = []  # each with the error that its proposals allowed
        self._visited: dict[tuple, list[np.ndarray]] = {}

    def run(self, effort: float = 1.0, progress: Progress = lambda *_: None) -> list[Candidate]:
        budget = int((TUNING.budget + TUNING.budget_per_unknown * self.space.size) * effort) + 1
        second_budget = int(TUNING.second_budget * budget)
        if self.space.has_guess:
            self._look_around(self.space.nominal)
        if not self._is_settled_from_below(effort, second_budget, progress):
            self._round(cells := self.box.cells(effort), budget, progress)
            # An overtone's ZGV point may exist only between the anchors of two cells.
            if len(cells) > 1 and self._may_lack_a_mode:
                self._round(self.box.between(cells, effort), second_budget, progress)
        self.is_finished = not any(
            proposal.likely < self._best_cost + RIVAL and self._is_promising(proposal, RIVAL)
            for proposal in self._queue
        )
        return [self._with_q(candidate) for candidate in self.candidates]

    def near(self, start: np.ndarray) -> list[Candidate]:
        """In place of `run`: only name the peaks, by the modes of the plate at `start`."""
        self._start = start
        self._look_around(start, TUNING.start_error, TUNING.start_radius)
        self._round([], int(TUNING.second_budget * TUNING.budget), lambda *_: None)
        return [self._with_q(candidate) for candidate in self.candidates]

    def _with_q(self, candidate: Candidate) -> Candidate:
        """Q joins only now, and leaves the cost alone: a poor model of the loss must not rename a peak."""
        (assignment,) = candidate.assignments
        resonances = replace(assignment.resonances, with_q=True)
        is_wanted = self.space.sample.has_unknown_loss and candidate.cost < self._best_cost + RIVAL
        if not is_wanted or np.isnan(resonances.peaks.q).all():
            return candidate
        fitted = _descend(resonances, resonances.modes.y) or resonances
        weighed = self._weigh(fitted, 0.0, replace(assignment, resonances=fitted))
        return replace(weighed, prior_cost=candidate.cost - weighed.data_cost)

    def relisted(self, peaks: np.ndarray, fitted: Resonances) -> Candidate | None:
        """Modes that were fitted elsewhere, weighed against a fresh list of their plate."""
        listed = self._look_around(fitted.modes.y)
        return self._confirm(peaks, fitted, listed) if listed else None

    def _is_settled_from_below(self, effort: float, budget: int, progress: Progress) -> bool:
        """A long spectrum is first searched by its lowest peaks alone, whose lists are short and cheap.

        The others then test what that finds. If they bear it out, no other solution can compete.
        """
        data, size = self.observations, self.space.size
        count = max(2 * size, size + 2)
        highest = np.sort(data.frequency)[:count][-1]
        if len(data) < count + 2 or highest > TUNING.lower_share * self.box.top:
            return False
        lower = Search(self.space, data.up_to(highest), self.error, self.method, self.seed)
        lower.box.most_wavelengths = min(lower.box.most_wavelengths, TUNING.lowest_peak)
        lower._round(lower.box.cells(effort, TUNING.lower_cells), budget, progress)
        self.methods |= lower.methods
        starts: list[np.ndarray] = []
        for each in lower.candidates:
            is_new = all(abs(each.y - other).max() > TUNING.local_radius / 2 for other in starts)
            if is_new and each.cost < lower._best_cost + RIVAL and len(starts) < TUNING.lower_starts:
                starts.append(each.y)
                self._look_around(each.y, each.objective.typical_error)
        self._round([], budget, progress)
        return self._is_decisive

    def _round(self, cells: list[Cell], budget: int, progress: Progress) -> None:
        for done, cell in enumerate(cells):
            progress("Listing modes across the bounds", done, len(cells))
            self._list(cell.anchor, cell.f_max, cell.spread)
        done = last_gain = 0
        while self._queue and done < budget:
            # Nearly anything may compete with an imperfect plate, so stop once nothing is gained.
            if self._is_imperfect and done - last_gain > TUNING.patience * budget:
                break
            proposal = heapq.heappop(self._queue)
            # The first few are pursued even if they look worse, since their list may have lacked a mode.
            is_eager = done + 1 <= TUNING.eager_share * budget and self._has_strays and not self._is_decisive
            margin = RIVAL + TUNING.one_peak * is_eager
            if self._is_promising(proposal, margin):
                progress("Fitting assignments", done, budget)
                before = self._best_cost
                self._pursue(proposal, margin)
                done += 1
                last_gain = done if self._best_cost < before - TUNING.gain else last_gain

    @property
    def _best_cost(self) -> float:
        return self.candidates[0].cost if self.candidates else np.inf

    @property
    def _has_strays(self) -> bool:
        return not self.candidates or len(self.candidates[0].explained) < len(self.observations)

    @property
    def _is_decisive(self) -> bool:
        if not self.candidates or (best := self.candidates[0]).hypothesis.cause:
            return False
        resonances = best.assignments[0].resonances
        lines = set(resonances.line[resonances.peaks.sigma[0] < SHARP])
        spare = best.freedom - len(resonances.line) + len(lines)
        return spare >= max(TUNING.decisive, len(self.observations) - len(best.explained))

    @property
    def _is_imperfect(self) -> bool:
        return bool(self.candidates and self.candidates[0].hypothesis.cause)

    @property
    def _may_lack_a_mode(self) -> bool:
        """A misfit that no split line accounts for is a sign, and so is a near stray with no spare peak."""
        if not self.candidates:
            return True
        best = self.candidates[0]
        is_misfit = best.weighing.best[0] and not best.assignments[0].resonances.split.any()
        strays = self.observations.frequency[~best.assignments[0].is_explained]
        return bool(is_misfit or ((strays <= self.box.top).any() and not best.freedom))

    def _list(self, y: np.ndarray, f_max: float, spread: Spread) -> Catalogue:
        data = self.observations
        listed = Catalogue.of(self.space, y, data.sources, f_max, self.method, bool(data.has_k.any()))
        self.methods |= listed.methods
        for proposal in propose(self.space, data, listed, spread):
            heapq.heappush(self._queue, proposal)
        return listed

    def _look_around(
        self, y: np.ndarray, error: float = 0, radius: float = TUNING.local_radius
    ) -> Catalogue | None:
        """List the modes at `y`, unless that is done. `error` is by how much the peaks may miss them."""
        error = max(error, TUNING.local_error)
        spread = Spread(y, np.diag(np.minimum(radius, self.space.width) ** 2), error)
        for listed, its_error in self._local:
            is_same_plate = abs(y - listed.modes.y).max() ** 2 < TUNING.same_plate * error
            if is_same_plate and error < TUNING.same_error * its_error:
                return listed
        try:
            f_max = self.box.f_max(self.space.plate(y), TUNING.headroom * self.box.top, TUNING.local_latitude)
        except ValueError:  # the stiffness is not positive definite
            return None
        self._local.append((self._list(y, f_max, spread), error))
        return self._local[-1][0]

    def _is_promising(self, proposal: Proposal, margin: float) -> bool:
        if self.candidates and self.candidates[0].makes_vacuous(len(proposal.peaks), proposal.rank):
            margin = 0
        limit = self._best_cost + margin + TUNING.rough_cost - self._remoteness(proposal.y)
        return proposal.best_case < limit and not self._is_visited(proposal, proposal.y)

    def _remoteness(self, y: np.ndarray) -> float:
        """The cost of leaving the user's start."""
        return 0 if self._start is None else np.sum((y - self._start) ** 2) / TUNING.start_radius**2 / 2

    def _is_visited(self, proposal: Proposal, y: np.ndarray) -> bool:
        visited = self._visited.get(proposal.signature, [])  # the start and the end of each descent
        if proposal.rank < self.space.size and len(visited) >= 2 * TUNING.valley_visits:
            return True
        covariance = proposal.covariance + 1e-12 * np.eye(len(y))
        return any((y - other) @ np.linalg.solve(covariance, y - other) < 9 + 2 * len(y) for other in visited)

    def _pursue(self, proposal: Proposal, margin: float) -> None:
        fitted = _descend(proposal.resonances, proposal.y)
        rough = self._weigh(fitted, proposal.prior_cost) if fitted else None
        y = np.clip(rough.y if rough else proposal.y, *self.space.outer)
        is_visited = self._is_visited(proposal, y)
        self._visited.setdefault(proposal.signature, []).extend([proposal.y, y])
        if is_visited or (fitted and rough and self._is_known(proposal.peaks, fitted, rough)):
            return
        # With many spare peaks a bad fit may be one wrong match from the best, which a fresh list mends.
        slack = TUNING.mending if len(proposal.peaks) > proposal.rank + 2 else TUNING.gain
        if (rough.cost if rough else proposal.likely + RIVAL) > self._best_cost + margin + slack:
            return
        error = rough.objective.typical_error if rough else 0
        listed = self._look_around(fitted.modes.y if fitted else y, error)
        if listed and fitted and (candidate := self._confirm(proposal.peaks, fitted, listed)):
            self.candidates = sorted([*self.candidates, candidate], key=lambda candidate: candidate.cost)

    def _weigh(self, resonances: Resonances, prior_cost: float, *assignments: Assignment) -> Candidate:
        objective = Objective(self.space, [resonances.term()])
        prior_cost += self._remoteness(resonances.modes.y)
        return Candidate.of(objective, resonances.linear, self.error, prior_cost, assignments)

    def _is_known(self, peaks: np.ndarray, fitted: Resonances, rough: Candidate) -> bool:
        """Whether a candidate has these modes. Its basis is finer, so its optimum differs a little."""
        modes = fitted.modes
        return any(
            np.array_equal(peaks, known.peaks)
            and np.array_equal(modes.points.label, known.resonances.modes.points.label)
            and np.allclose(modes.log.k, known.resonances.modes.log.k, atol=TUNING.same_wavenumber)
            and np.allclose(rough.y, other.y, atol=TUNING.same_mode)
            for other in self.candidates
            for known in other.assignments
        )

    def _confirm(self, peaks: np.ndarray, fitted: Resonances, listed: Catalogue) -> Candidate | None:
        """On the full basis, if every fitted mode is found again in the fresh list of its plate."""
        priors, modes = Priors(listed, self.observations), fitted.modes
        shift = modes.y - listed.modes.y
        log_f = listed.modes.log.f + listed.modes.slopes.f @ shift
        distance = abs(modes.log.f[:, None] - log_f[priors.mode])
        distance += 1e-4 * abs(modes.log.k[:, None] - listed.modes.log.k[priors.mode]).clip(max=1)
        distance[np.isinf(priors.match[peaks])] = np.inf
        if distance.min(axis=1, initial=np.inf).max() > TUNING.same_mode + 10 * np.sum(shift**2):
            return None
        slots = np.full(len(self.observations), STRAY)
        slots[peaks] = distance.argmin(axis=1)
        rows = priors.mode[slots[peaks]]
        points = resolve(self.space.plate(modes.y), listed.modes[rows].points)
        if not points.converged.all():
            return None
        resolved = Modes.of(self.space, modes.y, points, fitted.with_k)
        resonances = replace(fitted, modes=resolved, line=slots[peaks])
        assignment = Assignment(self.observations, peaks, listed, rows, resonances)
        return self._weigh(resonances, priors.total(slots, log_f), assignment)


def _descend(resonances: Resonances, y: np.ndarray) -> Resonances | None:
    """To near the optimum, with NumPy's slopes: the search tries many, and compiling would cost more.

    None if the modes do not all exist at `y`.
    """
    space, path = resonances.space, [resonances]

    def linearize(y: np.ndarray) -> Linear:
        if moved := path[-1].at(y[0]):
            path.append(moved)
        return moved.linear if moved else resonances.linear.lost(y)

    objective = Objective(space, [resonances.term()])
    end = minimize(objective, y[None], bounds=space.outer, linearize=linearize, handover=TUNING.handover)
    return next((each for each in path[1:] if np.array_equal(each.modes.y, end.linear.y[0])), None)
