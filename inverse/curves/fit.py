"""The search of a fit that has curves among its data, and what its result says of them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from inverse.curves.candidates import curves_of, of_curves, with_peaks
from inverse.curves.matching import Match
from inverse.curves.points import UNLABELLED, branch_label, gather
from inverse.curves.search import along_valleys, search, search_near
from inverse.curves.term import Curves
from inverse.fitting.candidate import Candidate
from inverse.fitting.judge.conclusion import differs, unexplained
from inverse.fitting.model_error import ModelError
from inverse.fitting.observations import Observations
from inverse.fitting.search.search import Progress, Search
from inverse.measurements import CurveMeasurement, LineScan
from inverse.model.parameters import dimension_of, is_loss
from inverse.model.space import Space
from inverse.phrases import listed
from inverse.record import Estimate, FittedBranch
from inverse.result import FitResult

_FEWEST_POINTS = 3
_MOST_DIRECTIONS = 8  # that a result lists apart
_SEEN = 0.05  # share of the points, from which a branch counts as measured
_LIKELY = 0.01  # odds of a rival against the best, as of a plate three sigmas away
_VAGUE = 0.25  # relative sigma, beyond which a valley is too long for linear error bars
_THIN = 1.0  # k h, below which a plate only bends or stretches

_NO_WAVES = (
    "No wave stands out from the noise. Check the channel and the band, and that the traces are in the order "
    "of their positions and share one trigger."
)
_NO_POINTS = "Fewer than three points with a wavenumber lie within the band. Widen it, or add points."
NO_BRANCHES = (
    "No plate {} has branches through the points. Check the units of the positions, the times and the "
    "thickness, and {}."
)
_NO_MODES = (
    "No peak is a resonance of the plate that the curves give, so the fit ignores the peaks. Check that both "
    "are of one plate, and that the pitch is right."
)
_ONE_BRANCH = (
    "Only the branch {} is measured. Its bend alone parts thickness from speeds, it says little of Poisson's "
    "ratio, and nothing confirms the sample's description. Reach another branch with a smaller spot or "
    "higher frequencies, or add the resonances of a trace."
)
_ONLY_BENDING = (
    "Only the branch A0 is measured, at wavelengths far above the thickness. That gives the bending "
    "stiffness per mass, or thickness times plate speed, and hardly either by itself. Give the thickness, "
    "or reach shorter waves or another branch."
)
_EXACT_PITCH = (
    "The positions count as exact, and 0.1 % in their scale is 0.1 % in thickness and speeds. To carry that "
    "error, give --pitch-error."
)


class CurveSearch:
    """It stands in for the `Search` of peaks, which it calls where there are `observations` too."""

    def __init__(
        self,
        space: Space,
        observations: Observations,
        error: ModelError,
        method: str,
        seed: int,
        measurements: Mapping[int, CurveMeasurement],
        band: tuple[float, float] | None,
    ) -> None:
        if any(
            part.role in ("cylinder", "fluid") or any(map(is_loss, part.keys)) for part in space.sample.parts
        ):
            raise ValueError(
                "A line scan cannot be fitted on a cylinder, with a fluid or with loss factors. Fit the "
                "resonances of a trace, or leave the loss factors out."
            )
        self.space, self.observations, self.error = space, observations, error
        self.points, self._notes = gather(space, measurements, band)
        self._has_scan = any(isinstance(each, LineScan) for each in measurements.values())
        self.methods: set[str] = set()
        self.is_finished, self._method, self._seed = True, method, seed

    @property
    def has_points(self) -> bool:
        return int(np.count_nonzero(self.points.wavenumber)) >= _FEWEST_POINTS

    def run(self, effort: float, progress: Progress) -> list[Candidate]:
        return self._candidates(
            search(self.space, self.points, self._seed, effort, progress), effort, progress
        )

    def near(self, start: np.ndarray) -> list[Candidate]:
        return self._candidates(search_near(self.space, self.points, start), 1.0, lambda *_: None)

    def described(self, result: FitResult) -> FitResult:
        """With the branches, and the warnings that concern the curves."""
        best = result._evidence.candidates[0] if result._evidence and result._evidence.candidates else None
        if best is None or not isinstance(curves := best.objective.terms[-1].model, Curves):
            about_peaks = result.warnings if self.has_points or len(self.observations) else ()
            lack = [_NO_WAVES if self._has_scan else _NO_POINTS] * (not self.has_points)
            return replace(result, warnings=(*lack, *about_peaks, *self._notes))
        if result.status == "underdetermined":
            result = _without_contested(result)
        ignores_peaks = bool(len(self.observations)) and not best.assignments
        notes = [*[_NO_MODES] * ignores_peaks, *_remarks(curves.match, result, bool(best.assignments))]
        return replace(
            result,
            peaks=tuple(unexplained(self.observations)) if ignores_peaks else result.peaks,
            branches=tuple(_branches(curves.match)),
            warnings=(*result.warnings, *notes, *self._notes),
        )

    def _candidates(self, matches: list[Match], effort: float, progress: Progress) -> list[Candidate]:
        def assign(space: Space) -> list[Candidate]:
            peaks = Search(space, self.observations, self.error, self._method, self._seed)
            found = peaks.run(effort, progress)
            self.methods |= peaks.methods
            self.is_finished &= peaks.is_finished
            return found

        alone = of_curves(matches, self.error)
        if len(self.observations) and (joined := with_peaks(alone, assign)):
            return joined
        if not alone:
            return []
        # These are held away from their optimum, so they must not come first.
        aside = of_curves(along_valleys(curves_of(alone[0]).match), self.error)
        aside = [
            replace(each, prior_cost=each.prior_cost + max(alone[0].cost - each.cost, 0)) for each in aside
        ]
        return [alone[0], *sorted(alone[1:] + aside, key=lambda candidate: candidate.cost)]


def _without_contested(result: FitResult) -> FitResult:
    """An error bar in a bent valley means nothing if it is long, or a likely plate lies far outside it."""
    rivals = [each.parameters for each in result.alternatives if each.odds > _LIKELY]

    def is_contested(name: str, own: Estimate) -> bool:
        is_scale = dimension_of(name) in ("length", "speed")
        is_vague = is_scale and (own.sigma or 0) > _VAGUE * (own.value or 0)
        return is_vague or any(differs({name: each[name]}, {name: own}, "sigma") for each in rivals)

    contested = [name for name, own in result.parameters.items() if is_contested(name, own)]
    if not contested:
        return result
    kept = [name for name in result.correlation if name not in contested]
    return replace(
        result,
        parameters=result.parameters | dict.fromkeys(contested, Estimate(None, None)),
        correlation={row: {column: result.correlation[row][column] for column in kept} for row in kept},
        warnings=(*result.warnings, f"Plates that fit about as well leave {listed(contested)} open too."),
    )


def _branches(match: Match) -> Iterator[FittedBranch]:
    points, name = match.points, np.where(match.is_explained, match.name, UNLABELLED)
    angle = points.angle if len(set(points.angle)) <= _MOST_DIRECTIONS else np.zeros(points.size)
    keys, group = np.unique(
        [points.measurement, angle, name == UNLABELLED, name], axis=1, return_inverse=True
    )
    for index, (measurement, _, is_stray, own) in enumerate(keys.T):
        frequency, angles = points.frequency[group == index], set(points.angle[group == index].tolist())
        yield FittedBranch(
            label=None if is_stray else branch_label(int(own)),
            points=len(frequency),
            low=float(frequency.min()),
            high=float(frequency.max()),
            scatter=None if is_stray else float(np.median(abs(match.residual[group == index]))),
            angle=angles.pop() if len(angles) == 1 else None,
            measurement=int(measurement),
        )


def _remarks(match: Match, result: FitResult, has_peaks: bool) -> Iterator[str]:
    points, explained = match.points, match.is_explained
    if (wrong := explained & (points.name != UNLABELLED) & (points.name != match.name)).any():
        given, found = (branch_label(names[wrong][0]) for names in (points.name, match.name))
        yield f"Points on another branch than their label: {wrong.sum()}, such as one of {given} on {found}."
    if result.status == "poor_fit":
        return
    names, counts = np.unique(match.name[explained], return_counts=True)
    if len(seen := names[counts > _SEEN * counts.sum()]) == 1 and not has_peaks and match.space.size > 1:
        is_thin = points.wavenumber[explained].max() * result.plate.thickness < _THIN
        label = branch_label(seen[0])
        yield _ONLY_BENDING if is_thin and label == "A0" else _ONE_BRANCH.format(label)
    is_scaled = any(name.endswith("thickness") for name in match.space.names)
    if is_scaled and points.resolution.any() and not points.pitch_error.any():
        yield _EXACT_PITCH
