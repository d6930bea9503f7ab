"""From the candidates of a search to one result, which says what cannot be known."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import optax

from inverse.fitting.candidate import RIVAL, Assignment, Candidate
from inverse.fitting.judge.advice import Advice, optimizer_warning
from inverse.fitting.judge.assessment import Assessment
from inverse.fitting.judge.status import (
    MOST_STRAYS,
    Explanation,
    Flaw,
    flaws_of_numbers,
    flaws_of_peaks,
    status_and_reason,
)
from inverse.fitting.minimize import Minimum, minimize
from inverse.fitting.model_error import p_value
from inverse.fitting.observations import Observations
from inverse.record import Alternative, Estimate, Evidence, FittedPeak
from inverse.result import FitResult

_DISTINCT = 3  # sigmas by which a rival must differ in some parameter
_MAX_ALTERNATIVES = 20
_DOUBTFUL = np.log(20)  # a peak that saves less than this may meet its mode by chance
_INFLUENTIAL = 1.1  # times narrower, that it makes an error bar


def conclude(
    candidates: Sequence[Candidate],
    optimizer: optax.GradientTransformation | None = None,
    start: np.ndarray | None = None,
) -> FitResult | None:
    """Minimize the best of the ranked `candidates`, and judge it. None if none lies within the bounds."""
    for index, candidate in enumerate(candidates):
        others = candidates[index + 1 :]
        best = _cautious(candidate, others)
        for y in [best.start] if start is None else [start, best.start]:
            minimum = minimize(best.objective, y[None], optimizer)
            if np.isfinite(minimum.distance[0]):
                best = replace(best, linear=minimum.linear)
                return _judge(best, minimum, others, optimizer is not None)
    return None


def explanation(assignment: Assignment, freedom: int) -> Explanation:
    data, resonances = assignment.observations, assignment.resonances
    # Amplitudes compare only within one record, so each is given relative to its loudest explained peak.
    is_same = assignment.is_explained & (data.excitation == data.excitation[:, None])
    amplitude = data.amplitude / np.fmax.reduce(np.where(is_same, data.amplitude, np.nan), axis=1)
    twins = len(resonances.line) - len(set(resonances.line))
    numbers = freedom - twins, resonances.peaks.sigma[0, resonances.lead], len(assignment.missed) > 0
    peaks = data.arrays._replace(amplitude=amplitude[None])
    return Explanation(peaks, assignment.is_explained[None], *(np.array([number]) for number in numbers))


def unexplained(data: Observations) -> list[FittedPeak]:
    return [
        FittedPeak(peak.frequency, float(sigma * peak.frequency), None, None, None, peak.angle, int(own))
        for peak, sigma, own in zip(data.peaks, data.sigma, data.measurement, strict=True)
    ]


def _judge(best: Candidate, minimum: Minimum, others: Sequence[Candidate], is_given: bool) -> FitResult:
    assessment, peaks = Assessment.of(best), _fitted_peaks(best)
    rivals = dict(_rivals(best, assessment.parameters, others))
    # Other modes that give the same plate within the model's error leave nothing to decide.
    alternatives, near = list(rivals.values()), []
    if not any(differs(each.parameters, assessment.parameters, "combined_sigma") for each in alternatives):
        rivals, alternatives, near = {}, [], alternatives

    is_faint = any(not each.has_strongest for each in best.assignments)
    flaws = flaws_of_numbers(assessment, minimum.distance, is_faint) | {Flaw.RIVALS: np.array([bool(rivals)])}
    flaws[Flaw.OFF_BRANCHES] = np.array([best.stray_share > MOST_STRAYS])
    for assignment in best.assignments:
        own = flaws_of_peaks(explanation(assignment, best.freedom), bool(rivals))
        flaws |= {flaw: has | flaws.get(flaw, False) for flaw, has in own.items()}
    found = [flaw for flaw in Flaw if np.any(flaws.get(flaw))]
    warnings = Advice(best, assessment, peaks, alternatives, near).warnings(found)

    listed = [each.assignments for each in (best, *rivals)]
    unlisted = [_within_bounds(each) for each in _plausible(best, others) if each.assignments not in listed]
    chi_squared, freedom = assessment.chi_squared, assessment.freedom
    return FitResult(
        status=status_and_reason(flaws)[0].item(),
        parameters=assessment.parameters,
        peaks=peaks,
        alternatives=tuple(alternatives[:_MAX_ALTERNATIVES]),
        warnings=(*optimizer_warning(minimum, is_given), *warnings),
        correlation=assessment.correlation,
        chi_squared=chi_squared.item(),
        degrees_of_freedom=freedom.item(),
        p_value=p_value(chi_squared, freedom).item() if freedom[0] or assessment.is_misfit[0] else None,
        _evidence=Evidence((), (best, *rivals, *unlisted)),
    )


def _fitted_peaks(candidate: Candidate) -> tuple[FittedPeak, ...]:
    fitted = []
    for assignment, rows in zip(candidate.assignments, candidate.objective.term_rows, strict=False):
        peaks, points = unexplained(assignment.observations), assignment.resonances.modes.points
        predicted = np.exp(candidate.linear.rows[0, rows])[:: len(assignment.resonances.kinds)].tolist()
        modes = zip(predicted, points.label, points.extremum, strict=True)
        for row, (frequency, label, extremum) in zip(assignment.peaks, modes, strict=True):
            peaks[row] = replace(peaks[row], predicted=frequency, label=label, extremum=extremum)
        fitted += peaks
    return tuple(fitted)


def _within_bounds(candidate: Candidate) -> Candidate:
    """By its linear model, which is good enough for a rival."""
    space = candidate.objective.space
    if (candidate.y >= space.low).all() and (candidate.y <= space.high).all():
        return candidate
    held = minimize(candidate.objective, candidate.linear.y, linearize=candidate.linear.at)
    return replace(candidate, linear=held.linear)


def _estimates(candidate: Candidate) -> dict[str, Estimate]:
    return Assessment.of(_within_bounds(candidate)).parameters


def _lines(candidate: Candidate) -> int:
    return sum(len(set(each.resonances.line)) for each in candidate.assignments)


def _cautious(best: Candidate, others: Sequence[Candidate]) -> Candidate:
    """Error bars must not rest on a peak that may well meet its mode by chance, so such a one is left out."""
    for other in others:
        is_leaner = other.explained < best.explained and _lines(other) < _lines(best)
        if not is_leaner or other.cost >= best.cost + _DOUBTFUL:
            continue
        labels = zip(_fitted_peaks(best), _fitted_peaks(other), strict=True)
        if any(theirs.label not in (None, ours.label) for ours, theirs in labels):
            continue
        ours, theirs = _estimates(best), _estimates(other)
        sigmas = [(claim.sigma, theirs[name].sigma) for name, claim in ours.items()]
        is_vaguer = any(narrow and wide and wide > _INFLUENTIAL * narrow for narrow, wide in sigmas)
        # `differs` also holds where only one of them determines a quantity.
        if is_vaguer and not differs(ours, theirs, "combined_sigma"):
            return replace(other, prior_cost=best.cost - other.data_cost)
    return best


def _plausible(best: Candidate, others: Sequence[Candidate]) -> Iterator[Candidate]:
    for other in others:
        if other.cost <= best.cost + RIVAL and not best.makes_vacuous(len(other.explained), other.rank):
            yield other


def _rivals(
    best: Candidate, claims: dict[str, Estimate], others: Sequence[Candidate]
) -> Iterator[tuple[Candidate, Alternative]]:
    earlier = [claims]
    for other in _plausible(best, others):
        estimates = _estimates(rival := _within_bounds(other))
        sigma = "combined_sigma" if best.weighing.best[0] or other.weighing.best[0] else "sigma"
        if all(differs(estimates, each, sigma) for each in earlier):
            earlier.append(estimates)
            labels = tuple(peak.label for peak in _fitted_peaks(rival))
            yield rival, Alternative(estimates, labels, float(np.exp(best.cost - rival.cost)))


def differs(rival: dict[str, Estimate], earlier: dict[str, Estimate], sigma: str) -> bool:
    """Whether the rival leaves the earlier solution's error bars, or only one of them has a value."""
    return any(
        claim.value != other.value
        if claim.value is None or other.value is None
        else abs(other.value - claim.value) > _DISTINCT * getattr(claim, sigma)
        for name, claim in earlier.items()
        for other in [rival[name]]
    )
