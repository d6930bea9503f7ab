"""From the matches of the curves to candidates for the judge, alone or together with peaks.

The curves come first, since hundreds of points leave few plates. What they say of the unknowns is then the
prior with which the peaks are assigned.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from inverse.curves.matching import Match
from inverse.curves.term import Curves
from inverse.fitting.candidate import RIVAL, Candidate
from inverse.fitting.minimize import minimize
from inverse.fitting.model_error import ModelError
from inverse.fitting.objective import Linear, Objective
from inverse.model.space import Space

_REPEATED = 2.0  # points that count as one, when solutions are compared
_LATITUDE = 0.004  # in y, which is added to the prior, since a real plate is not quite the same to both
_MOST_PRIORS = 3
_MOST_ASSIGNMENTS = 8
_SAME = 9.0  # chi^2 under a prior, within which another solution of the curves adds nothing


def of_curves(matches: list[Match], error: ModelError) -> list[Candidate]:
    """The best first. Each has its own rows, so the odds between them come from the points."""
    candidates = []
    for match in matches:
        if match.is_explained.any():
            curves = Curves.of_pieces(match)
            candidate = Candidate.of(Objective(match.space, [curves.term()]), curves.linear, error, 0.0)
            jacobian = candidate.objective.system(candidate.linear)[1][0] * match.space.width
            occam = np.log1p(np.linalg.svd(jacobian, compute_uv=False) ** 2 / (2 * np.pi)).sum() / 2
            cost = match.cost / _REPEATED + occam - candidate.weighing.cost[0]
            candidates.append(replace(candidate, prior_cost=cost, stray_share=match.stray_share))
    return sorted(candidates, key=lambda candidate: candidate.cost)


def curves_of(candidate: Candidate) -> Curves:
    return cast(Curves, candidate.objective.terms[-1].model)


def with_peaks(alone: list[Candidate], assign: Callable[[Space], list[Candidate]]) -> list[Candidate]:
    """`assign` searches a space for the peaks' own candidates. Empty if no peak has a mode."""
    joined: list[Candidate] = []
    for of_points, space in _priors(alone):
        by_modes: dict[tuple, Candidate] = {}  # one assignment may fit all along a valley
        for each in assign(space):
            modes = each.assignments[0].resonances.modes.points
            by_modes.setdefault((*each.assignments[0].peaks, *modes.label, *modes.extremum), each)
        found = list(by_modes.values())[:_MOST_ASSIGNMENTS]
        joined += [
            _joined(of_points, each)
            for each in found
            if each.cost < found[0].cost + 2 * RIVAL and not _is_vacuous(each, found[0])
        ]
    return sorted(joined, key=lambda candidate: candidate.cost)


def _is_vacuous(rival: Candidate, best: Candidate) -> bool:
    """As in `Candidate.makes_vacuous`, where only peaks count as spare: the prior's rows may be weak."""
    is_weaker = rival.explained < best.explained and rival.rank < best.rank
    return is_weaker and len(best.explained) <= best.rank and not best.assignments[0].is_faint


def _priors(alone: list[Candidate]) -> Iterator[tuple[Candidate, Space]]:
    spaces: list[Space] = []
    for candidate in alone:
        is_known = any(np.sum(space.prior(candidate.y)[0] ** 2) < _SAME for space in spaces)
        if candidate.cost < alone[0].cost + 2 * RIVAL and len(spaces) < _MOST_PRIORS and not is_known:
            objective = candidate.objective.assuming(candidate.error.carried(candidate.weighing))
            _, singular, rows = np.linalg.svd(objective.system(candidate.linear)[1][0], full_matrices=False)
            weights = singular / np.hypot(1, _LATITUDE * singular)
            spaces.append(objective.space.given(candidate.y, weights[:, None] * rows))
            yield candidate, spaces[-1]


def _joined(of_points: Candidate, of_peaks: Candidate) -> Candidate:
    """Near the optimum of both. The curves are solved anew, since the peaks may carry the plate far."""
    space, path = of_points.objective.space, [curves_of(of_points)]
    peaks = replace(of_peaks.assignments[0].resonances, space=space)

    def linearize(y: np.ndarray) -> Linear:
        try:
            path.append(path[0].at(y[0]))
            own = path[-1].linear
        except ValueError:  # the stiffness is not positive definite
            own = path[0].linear.lost(y)
        return Linear(y, *map(np.hstack, zip(peaks.linear.at(y)[1:], own[1:], strict=True)))

    objective = Objective(space, [peaks.term(), path[0].term()]).assuming(of_peaks.objective.sizes)
    linear = minimize(objective, of_peaks.y[None], linearize=linearize, handover=0.1).linear
    curves = next((each for each in path if np.array_equal(each.y, linear.y[0])), path[0])
    assignment = replace(of_peaks.assignments[0], resonances=peaks)
    objective, prior_cost = (
        Objective(space, [peaks.term(), curves.term()]),
        of_points.prior_cost + of_peaks.prior_cost,
    )
    both = Candidate.of(objective, linear, of_points.error, prior_cost, [assignment])
    return replace(both, stray_share=of_points.stray_share)
