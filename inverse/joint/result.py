"""From the specimens' data to one result that shows each of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from inverse.fitting.candidate import Candidate
from inverse.fitting.judge.conclusion import unexplained
from inverse.fitting.observations import Observations
from inverse.model.sample import Sample, Specimen
from inverse.phrases import some_of
from inverse.record import Evidence, FittedSpecimen
from inverse.result import FitResult
from zgvjax import Points
from zgvjax.engine import Layered, follow

_MOST_CORRELATED = 100  # quantities; beyond that, only the shared ones are


class _Share:
    """One specimen's plate and points in a joint candidate."""

    def __init__(self, candidate: Candidate, index: int) -> None:
        self._resonances = candidate.assignments[index].resonances
        names = candidate.objective.terms[index].unknown.values()
        self._y = candidate.y[candidate.objective.space.columns(names)]

    @cached_property
    def plate(self) -> Layered:
        return self._resonances.space.plate(self._y)

    @cached_property
    def points(self) -> Points:
        return follow(self.plate, self._resonances.modes.points)


def by_specimen(
    result: FitResult, sample: Sample, data: Sequence[Observations], files: Sequence[int]
) -> FitResult:
    """The judge's `result`, which holds only the specimens that have modes, with them all.

    `files` is how many measurements each has.
    """
    candidates = result._evidence.candidates if result._evidence else ()
    place = {
        each.observations: index for index, each in enumerate(candidates[0].assignments if candidates else ())
    }
    is_held = np.repeat([own in place for own in data], list(map(len, data)))
    judged, peaks, specimens = iter(result.peaks), [], {}
    for specimen, own, count, stop in zip(sample.specimens, data, files, accumulate(files), strict=True):
        for peak in unexplained(own):
            peak = next(judged) if own in place else peak
            peaks.append(replace(peak, measurement=peak.measurement + stop - count, specimen=specimen.name))
        specimens[specimen.name] = FittedSpecimen(tuple(range(stop - count, stop)), _names(specimen, result))

    def padded(labels: Sequence[str | None]) -> tuple[str | None, ...]:
        rest = iter(labels)
        return tuple(next(rest) if held else None for held in is_held)

    absent = [own for own in data if own not in place] if candidates else []
    return replace(
        result,
        status="poor_fit" if any(map(len, absent)) else result.status,
        peaks=tuple(peaks),
        alternatives=tuple(replace(other, labels=padded(other.labels)) for other in result.alternatives),
        warnings=(*_absences({own.name: len(own) for own in absent}), *result.warnings),
        correlation=_thinned(result.correlation, sample),
        specimens=specimens,
        _evidence=Evidence((), candidates, {own.name: _Share(candidates[0], place[own]) for own in place}),
    )


def _names(specimen: Specimen, result: FitResult) -> dict[str, str]:
    """A derived quantity is the specimen's own if it rests on a value that is."""
    sample = specimen.sample
    names = {name: specimen.joint_name(name) for name in (*sample.known, *sample.unknown)}
    for name in sample.derived(sample.nominal):
        joint = next((each for each in (f"{specimen.name}.{name}", name) if each in result.parameters), None)
        names |= {name: joint} if joint and name not in names else {}
    return names


def _absences(peak_counts: dict[str, int]) -> Iterator[str]:
    if names := [name for name, count in peak_counts.items() if count]:
        yield (
            f"The model does not fit {some_of(names)}: no plate that suits the other specimens has modes at "
            "those peaks, so they are left out. Check their files, and what they own or are without."
        )
    if names := [name for name, count in peak_counts.items() if not count]:
        yield f"No resonance stands out from the noise in {some_of(names)}. The fit rests on the others."


def _thinned(correlation: dict[str, dict[str, float]], sample: Sample) -> dict[str, dict[str, float]]:
    if len(correlation) <= _MOST_CORRELATED:
        return correlation
    owners = tuple(f"{specimen.name}." for specimen in sample.specimens)
    shared = [name for name in correlation if not name.startswith(owners)]
    return {name: {other: correlation[name][other] for other in shared} for name in shared}
