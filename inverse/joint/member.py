"""One specimen of a joint fit, and the ways to name its peaks given what the others have shown."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from inverse.fitting.candidate import Assignment, Candidate
from inverse.fitting.objective import Term
from inverse.fitting.observations import Observations
from inverse.fitting.search.search import Progress, Search
from inverse.fitting.search.tuning import TUNING
from inverse.model.parameters import Unknown, key_of
from inverse.model.sample import Sample, Specimen
from inverse.model.space import Space

Ranges = Mapping[str, tuple[float, float, float]]  # low, likeliest and high y, by joint name


def data_of(sample: Sample, given: Any) -> list[Any]:
    """That of each specimen: what is `given` under its name, or else its own."""
    if not isinstance(given := {} if given is None else given, Mapping):
        raise ValueError(
            "The sample has specimens, so the data must say which each belongs to. Name them in its "
            "[[specimen]] tables, or give a dict from a specimen's name to its data."
        )
    data = {specimen.name: specimen.data for specimen in sample.specimens}
    data |= {name if name in data else sample.specimen(name).name: own for name, own in given.items()}
    for name in (name for name, own in data.items() if own is None):
        raise ValueError(f'specimen {name!r}: it has no data. Give it some, as in data = "peaks.csv".')
    return list(data.values())


@contextmanager
def naming(specimen: Specimen) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"specimen {specimen.name!r}: {error}") from None


@dataclass(frozen=True, eq=False)
class Match:
    """An assignment of one member's peaks, with its modes on that member's own space."""

    member: "Member"
    assignment: Assignment
    prior_cost: float
    listed_at: np.ndarray  # the y at which that cost holds
    excess: float = 0.0  # of its whole cost over the best match's, for the member alone

    @property
    def y(self) -> np.ndarray:
        return self.assignment.resonances.modes.y

    @property
    def term(self) -> Term:
        names = dict(zip(self.member.space.names, self.member.names, strict=True))
        return replace(self.assignment.resonances.term(), unknown=names)

    @cached_property
    def signature(self) -> tuple:
        """Which modes show, and under which of the user's labels."""
        points, labels = (
            self.assignment.resonances.modes.points,
            self.member.data.label[self.assignment.peaks],
        )
        return tuple(sorted(zip(points.label, map(str, points.extremum), labels, strict=True)))

    def at(self, y: np.ndarray) -> "Match | None":
        """None where a mode has vanished, or the material is unstable."""
        moved = replace(self.assignment.resonances, space=self.member.space).at(y)
        return replace(self, assignment=replace(self.assignment, resonances=moved)) if moved else None


class Member:
    """`names` are the joint ones of its unknowns, whose coordinates are the same in both spaces."""

    def __init__(
        self, specimen: Specimen, data: Observations, new_search: Callable[[Space, Observations], Search]
    ) -> None:
        self.specimen, self.data, self.space = specimen, data, Space(specimen.sample)
        self.names = tuple(map(specimen.joint_name, self.space.names))
        self._new_search = new_search
        self._found: list[tuple[np.ndarray, list[Match]]] = []

    def search(self, ranges: Ranges, effort: float, progress: Progress) -> list[Match]:
        """A blind search, within the `ranges` that the other specimens leave to the shared unknowns."""
        space = self.space
        box = np.array([space.low, space.nominal, space.high])
        for column in np.flatnonzero([name in ranges for name in self.names]):
            box[:, column] = ranges[self.names[column]]
        for earlier, matches in self._found:
            if (abs(box - earlier)[::2] < TUNING.local_radius / 2).all():
                return matches
        unknowns = {
            name: replace(
                own, min=low, max=high, guess=guess if joint in ranges and not own.sigma else own.guess
            )
            for (name, own), joint, (low, guess, high) in zip(
                space.sample.unknown.items(), self.names, space.values(box).T.tolist(), strict=True
            )
        }
        with naming(self.specimen):
            search = self._new_search(Space(_searchable(space.sample, unknowns)), self.data)
            self._found.append((box, self._matches(search.run(effort, progress))))
        return self._found[-1][1]

    def near(self, start: np.ndarray) -> list[Match]:
        if not self.space.size:
            return self.search({}, 1.0, lambda *_: None)
        with naming(self.specimen):
            return self._matches(self._new_search(self.space, self.data).near(start))

    def confirmed(self, match: Match) -> Match | None:
        """With a fresh list of modes, if it has moved far from the plate on which they were listed."""
        if abs(match.y - match.listed_at).max(initial=0) < TUNING.start_radius:
            return match
        search = self._new_search(self.space, self.data)
        candidate = search.relisted(match.assignment.peaks, match.assignment.resonances)
        return Match(self, candidate.assignments[0], candidate.prior_cost, match.y) if candidate else None

    def resembles(self, other: "Member") -> bool:
        """Whether it has the same layers and unknowns, and its peaks the same pattern."""
        ours, theirs = self._pattern, other._pattern
        if ours[0] != theirs[0]:
            return False
        shift = ours[1] - theirs[1]
        return bool(np.ptp(shift) < TUNING.same_pattern and abs(shift).max() < TUNING.widest_shift)

    def copy(self, model: Match) -> Match | None:
        """The modes of a member that it `resembles`, with its own unknowns moved to suit its peaks."""
        rank = np.argsort(model.member._order)[model.assignment.peaks]
        peaks, resonances = self._order[rank], model.assignment.resonances
        resonances = replace(resonances, peaks=self.data.arrays.at(peaks[None]))
        assignment = replace(model.assignment, observations=self.data, peaks=peaks, resonances=resonances)
        match: Match | None = replace(model, member=self, assignment=assignment)
        if match and self.space.sample.known != model.member.space.sample.known:
            match = match.at(model.y)
        match = match and match.at(match.y + self.own_step(match)[0])
        return match and replace(match, listed_at=match.y)

    def own_step(self, match: Match) -> tuple[np.ndarray, float]:
        """The step of the unshared unknowns that suits the peaks best, and the worst miss beyond noise."""
        space, assignment = self.space, match.assignment
        modes, sigma = assignment.resonances.modes, self.data.sigma[assignment.peaks]
        is_own = np.array([name in self.specimen.own for name in space.names], bool)
        slopes, miss = modes.slopes.f * is_own, self.data.log_f[assignment.peaks] - modes.log.f
        noise = np.hypot(sigma, TUNING.start_error)
        rows = np.vstack([slopes / noise[:, None], np.eye(space.size) / TUNING.widest_shift])
        step = np.linalg.lstsq(rows, np.pad(miss / noise, (0, space.size)))[0]
        step = np.clip(match.y + step, *space.outer) - match.y
        return step, float(np.max(abs(miss - slopes @ step) - 3 * sigma))

    @cached_property
    def _order(self) -> np.ndarray:
        return np.lexsort([self.data.log_f, self.data.excitation])

    @cached_property
    def _pattern(self) -> tuple[tuple, np.ndarray]:
        data, sample = self.data, self.space.sample
        kinds = (
            each[self._order].tolist()
            for each in (data.excitation, data.label, data.has_k, np.isnan(data.arrays.q[0]))
        )
        return (sample.parts, self.space.names, [*self.specimen.own], data.sources, *kinds), data.log_f[
            self._order
        ]

    def _matches(self, candidates: list[Candidate]) -> list[Match]:
        matches = []
        for each in (each for each in candidates if each.cost < candidates[0].cost + TUNING.joint_margin):
            named = each.objective.space.named(each.start)
            y = self.space.coordinates([named[name] for name in self.space.names])
            matches.append(
                Match(self, each.assignments[0], each.prior_cost, y, each.cost - candidates[0].cost).at(y)
            )
        return [match for match in matches if match]


def _searchable(sample: Sample, unknowns: dict[str, Unknown]) -> Sample:
    """A reference with no unknown has its modes named as if its size were a little uncertain."""
    if not unknowns:
        name = max(
            (n for n in sample.known if key_of(n) in ("thickness", "diameter")), key=sample.known.__getitem__
        )
        unknowns = {name: Unknown(*sample.known[name] * np.exp([-TUNING.local_radius, TUNING.local_radius]))}
    return sample.holding(sample.known | unknowns)
