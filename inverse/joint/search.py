"""The search for the modes of all specimens.

Specimens join one at a time, the most telling first. Each is searched blind within what the others leave
open, and every assignment that turns up is fitted together with theirs. A beam keeps the likeliest
combinations. A specimen whose peaks repeat the pattern of an earlier one takes its modes, with no search.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import NamedTuple, TypeVar

import numpy as np

from inverse.fitting.candidate import RIVAL, Assignment, Candidate
from inverse.fitting.minimize import minimize
from inverse.fitting.model_error import ModelError
from inverse.fitting.objective import Linear, Objective, Sizes, directions
from inverse.fitting.observations import Observations
from inverse.fitting.search.priors import STRAY_DENSITY
from inverse.fitting.search.search import Progress, Search
from inverse.fitting.search.tuning import TUNING
from inverse.joint.member import Match, Member, Ranges
from inverse.model.space import Space

_Item = TypeVar("_Item")

_SIGMAS = 5  # to either side, within which the next specimen is searched
_STRAY = -np.log(STRAY_DENSITY)


class _Fitted(NamedTuple):
    matches: tuple[Match, ...]
    candidate: Candidate


class _Branch(NamedTuple):
    """The first few specimens are fitted together. A later one is weighed against them alone."""

    core: _Fitted | None
    later: tuple[Match, ...]
    cost: float

    @property
    def matches(self) -> tuple[Match, ...]:
        return (*(self.core.matches if self.core else ()), *self.later)

    @property
    def assignments(self) -> list[Assignment]:
        return [match.assignment for match in self.matches]

    def forecast(self, match: Match) -> float:
        """Up to a constant, if the match agrees with the branch. Modes that it already has cost no more."""
        return self.cost + match.excess * all(match.signature != each.signature for each in self.matches)


class JointSearch:
    """Like a `Search`. All its candidates hold the same specimens, in the sample's order."""

    def __init__(
        self, space: Space, data: Sequence[Observations], error: ModelError, method: str, seed: int
    ) -> None:
        self.space, self.error = space, error
        self._searches: list[Search] = []

        def new_search(space: Space, observations: Observations) -> Search:
            self._searches.append(Search(space, observations, error, method, seed))
            return self._searches[-1]

        pairs = zip(space.sample.specimens, data, strict=True)
        self._members = [Member(specimen, own, new_search) for specimen, own in pairs if len(own)]
        self._copy = cache(Member.copy)

    @property
    def methods(self) -> set[str]:
        return {method for search in self._searches for method in search.methods}

    @property
    def is_finished(self) -> bool:
        return all(search.is_finished for search in self._searches)

    def run(self, effort: float, progress: Progress) -> list[Candidate]:
        def matches(member: Member, core: _Fitted | None) -> list[Match]:
            if core is None:
                return member.search({}, effort, progress)
            return member.search(_ranges(core.candidate), effort, lambda *_: None)

        # What the first specimen lacks, no later one can bring in. So in case of doubt another leads.
        found: list[Candidate] = []
        leaders: list[Member] = []
        for leader in self._by_worth():
            if len(leaders) < TUNING.leaders and not any(map(leader.resembles, leaders)):
                leaders.append(leader)
                order = [leader, *(member for member in self._by_worth() if member is not leader)]
                found = sorted(found + self._grow(order, matches, effort, progress), key=self._total)
                if found and self._is_convincing(found[0], leader):
                    break
        found = [each for each in found if _specimens(each) == _specimens(found[0])]
        return _distinct(found, lambda each: each.assignments)

    def near(self, start: np.ndarray) -> list[Candidate]:
        named = dict(zip(self.space.names, start, strict=True))
        near = cache(lambda member: member.near(np.array([named[name] for name in member.names])))
        return self._grow(self._by_worth(), lambda member, _: near(member), 1.0, lambda *_: None)

    def _by_worth(self) -> list[Member]:
        """Those with the most spare peaks first; but a reference with no unknown narrows nothing."""

        def spare(member: Member) -> tuple[float, float]:
            free = np.sum(~member.space.has_prior) if member.space.size else np.inf
            return len(member.data) - free, -free

        return sorted(self._members, key=spare, reverse=True)

    def _total(self, candidate: Candidate) -> float:
        held = _specimens(candidate)
        return candidate.cost + sum(_absence(member) for member in self._members if member.data not in held)

    def _is_convincing(self, best: Candidate, leader: Member) -> bool:
        """A stray among the leader's peaks will have crowded the beam with ways to explain it."""
        is_clear = any(
            each.observations is leader.data and each.is_explained.all() for each in best.assignments
        )
        is_whole = len(best.assignments) == len(self._members)
        strays = sum(len(member.data) for member in self._members) - len(best.explained)
        return is_whole and is_clear and not best.hypothesis.cause and strays <= best.freedom / 2

    def _grow(
        self,
        order: Sequence[Member],
        matches: Callable[[Member, _Fitted | None], list[Match]],
        effort: float,
        progress: Progress,
    ) -> list[Candidate]:
        beam, models = [_Branch(None, (), 0.0)], {}
        for done, member in enumerate(order):
            progress("Naming the peaks of each specimen", done, len(order))
            if model := next((each.member for each in beam[0].matches if self._serves(each, member)), None):
                models[member] = model
                continue
            if beam[0].core is None and not member.space.size:
                break
            grown = self._joined(beam, partial(matches, member), int(TUNING.joint_width * max(effort, 1)))
            if grown and grown[0].cost < beam[0].cost + _absence(member):
                beam = grown
        progress("Fitting all specimens together", 0, 1)
        whole = (self._completed(each, models) for each in beam if each.cost < beam[0].cost + RIVAL + 2)
        return sorted(filter(None, whole), key=lambda candidate: candidate.cost)

    def _serves(self, model: Match, member: Member) -> bool:
        copy = member.resembles(model.member) and self._copy(member, model)
        return bool(copy) and member.own_step(copy)[1] < TUNING.start_error  # type: ignore[arg-type]

    def _joined(
        self, beam: Sequence[_Branch], matches: Callable[[_Fitted | None], list[Match]], width: int
    ) -> list[_Branch]:
        """The cheapest ways to add one specimen. Pairs are fitted in the order of their own costs."""
        pairs = [(branch, match) for branch in beam for match in matches(branch.core)]
        pairs.sort(key=lambda pair: pair[0].forecast(pair[1]))
        grown: list[_Branch] = []

        @cache
        def fit(core: _Fitted | None, match: Match) -> _Fitted | None:
            together = (*(core.matches if core else ()), match)
            return self._fit(
                Space(self.space.sample.among([each.member.specimen for each in together])), together
            )

        # What joining has added to a pair's own costs, where the specimen agreed best with the others.
        least = np.inf
        for branch, match in pairs[: TUNING.joint_trials * width]:
            alone = branch.forecast(match)
            if grown and alone + least > min(each.cost for each in grown) + TUNING.joint_margin:
                break
            if fitted := fit(branch.core, match):
                grown.append(_extended(branch, fitted))
                least = min(least, grown[-1].cost - alone)
        grown.sort(key=lambda each: each.cost)
        kept = [each for each in grown if each.cost < grown[0].cost + TUNING.joint_margin]
        return _distinct(kept, lambda each: each.assignments)[:width]

    def _completed(self, branch: _Branch, models: dict[Member, Member]) -> Candidate | None:
        by_member: dict[Member, Match | None] = {match.member: match for match in branch.matches}
        by_member |= {member: self._copy(member, by_member[model]) for member, model in models.items()}
        matches = [by_member[member] for member in self._members if member in by_member]
        fitted = self._fit(self.space, matches) if matches and all(matches) else None  # type: ignore[arg-type]
        return fitted and fitted.candidate

    def _fit(self, space: Space, matches: Sequence[Match]) -> _Fitted | None:
        """Near the optimum of all these matches together. None if their modes exist on no common plate."""
        ideal = self._fit_assuming({}, space, matches)
        if ideal is None or not ideal.candidate.weighing.best[0]:
            return ideal
        # An error that cancels between specimens can move the optimum far.
        return self._fit_assuming(ideal.candidate.objective.sizes, space, ideal.matches) or ideal

    def _fit_assuming(self, sizes: Sizes, space: Space, matches: Sequence[Match]) -> _Fitted | None:
        reached = _descend(Objective(space, [match.term for match in matches], sizes), matches)
        if reached is None:
            return None
        y, moved = reached
        confirmed = tuple(filter(None, (match.member.confirmed(match) for match in moved)))
        if len(confirmed) < len(moved):
            return None
        objective, linear = (
            Objective(space, [match.term for match in confirmed]),
            _linear(space, confirmed, y),
        )
        assignments = [match.assignment for match in confirmed]
        return _Fitted(
            confirmed, Candidate.of(objective, linear, self.error, _prior_cost(confirmed), assignments)
        )


def _extended(branch: _Branch, fitted: _Fitted) -> _Branch:
    if branch.core is None or len(fitted.matches) <= TUNING.joint_core:
        return _Branch(fitted, (), fitted.candidate.cost)
    match = fitted.matches[-1]
    cost = branch.cost + fitted.candidate.data_cost - branch.core.candidate.data_cost
    cost += _prior_cost([*branch.matches, match]) - _prior_cost(branch.matches)
    return _Branch(branch.core, (*branch.later, match), cost)


def _prior_cost(matches: Iterable[Match]) -> float:
    """Like specimens show the same modes in one laboratory, so a repetition is no new evidence for them."""
    modes: dict[tuple, list[float]] = {}
    total = 0.0
    for match in matches:
        total += (strays := _STRAY * np.sum(~match.assignment.is_explained))
        modes.setdefault(match.signature, []).append(match.prior_cost - strays)
    return total + sum(map(np.mean, modes.values()))


def _absence(member: Member) -> float:
    """The cost of leaving a specimen out."""
    return _STRAY * len(member.data) + TUNING.one_peak + RIVAL


def _specimens(candidate: Candidate) -> set[Observations]:
    return {assignment.observations for assignment in candidate.assignments}


def _distinct(ranked: Iterable[_Item], parts: Callable[[_Item], Iterable[Assignment]]) -> list[_Item]:
    """The first of each that gives the same peaks the same modes, on the same plates."""
    kept = []
    seen: dict[tuple, list[np.ndarray]] = {}
    for item in ranked:
        modes = [each.resonances.modes for each in parts(item)]
        key = tuple(
            (each.observations, *each.peaks, *own.points.label)
            for each, own in zip(parts(item), modes, strict=True)
        )
        place = np.concatenate([np.concatenate([own.y, own.log.f]) for own in modes])
        if all(abs(place - other).max() > TUNING.local_radius / 2 for other in seen.setdefault(key, [])):
            kept.append(item)
            seen[key].append(place)
    return kept


def _ranges(candidate: Candidate) -> Ranges:
    """Wide enough for the model's error, and for specimens that differ more than the sample says."""
    space, sizes = candidate.objective.space, candidate.error.carried(candidate.weighing)
    jacobian = candidate.objective.assuming(sizes).system(candidate.linear)[1][0]
    y = np.clip(candidate.y, space.low, space.high)
    reach = _SIGMAS * np.linalg.norm(sum(directions(jacobian, space.width)), axis=1) + TUNING.local_radius
    ends = np.maximum(y - reach, space.low), y, np.minimum(y + reach, space.high)
    return dict(zip(space.names, zip(*ends, strict=True), strict=True))


def _linear(space: Space, matches: Sequence[Match], y: np.ndarray) -> Linear:
    """Each match's linear model about its own plate, taken at `y`."""
    rows, jacobians = [], []
    for match in matches:
        columns = space.columns(match.member.names)
        own = match.assignment.resonances.linear.at(y[None, columns])
        rows.append(own.rows)
        jacobians.append(np.zeros((*own.rows.shape, space.size)))
        jacobians[-1][..., columns] = own.jacobian
    return Linear(y[None], np.hstack(rows), np.hstack(jacobians))


def _descend(objective: Objective, matches: Sequence[Match]) -> tuple[np.ndarray, list[Match]] | None:
    """A match is carried along only once it has moved far enough for its linear model to err."""
    space, path = objective.space, {}
    latest = list(matches)

    def linearize(y: np.ndarray) -> Linear:
        for index, match in enumerate(latest):
            own = y[0, space.columns(match.member.names)]
            if np.max((own - match.y) ** 2, initial=0) > TUNING.handover * match.member.data.sigma.min():
                if (moved := match.at(own)) is None:
                    return _linear(space, latest, y[0]).lost(y)
                latest[index] = moved
        path[y.tobytes()] = list(latest)
        return _linear(space, latest, y[0])

    def plate_of(ordered: Iterable[Match]) -> np.ndarray:
        y = space.nominal.copy()
        for match in ordered:
            y[space.columns(match.member.names)] = match.y
        return y[None]

    descend = partial(minimize, objective, bounds=space.outer, handover=TUNING.handover)
    first, last = plate_of(reversed(matches)), plate_of(matches)
    crossing = descend(first, linearize=_linear(space, matches, first[0]).at).linear.y
    for start in (crossing, first, last):
        latest[:] = matches
        end = descend(start, linearize=linearize)
        if np.isfinite(end.distance[0]):
            return end.linear.y[0], path[end.linear.y.tobytes()]
    return None
