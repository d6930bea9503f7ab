"""The fit, from whatever the user has to one result. It picks the search: of peaks, curves or specimens."""

import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from itertools import chain
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import optax

from inverse.curves.fit import NO_BRANCHES, CurveSearch
from inverse.files import FilePath
from inverse.fitting.judge.conclusion import conclude, unexplained
from inverse.fitting.model_error import ModelError
from inverse.fitting.observations import Observations
from inverse.fitting.search.search import Progress, Search
from inverse.joint.member import data_of, naming
from inverse.joint.result import by_specimen
from inverse.joint.search import JointSearch
from inverse.measurements import CurveMeasurement, Measurement, Peak, Peaks
from inverse.model.parameters import dimension_of
from inverse.model.remarks import default_bounds, library_notes
from inverse.model.sample import Sample
from inverse.model.space import Space
from inverse.phrases import for_specimens
from inverse.readers import read_data
from inverse.readers.sample import as_sample
from inverse.record import Estimate, Evidence
from inverse.result import FitResult
from inverse.spectrum import find_peaks
from inverse.threads import one_thread
from inverse.units import parse_quantity
from zgvjax.engine import METHODS, checks

Band = tuple[float, float] | None

_NO_PEAKS = "No resonance stands out from the noise. Check the channel and the band, or average more shots."
_NO_SOLUTION = (
    "No plate {} has a resonance at any of the peaks. Check the units of the thickness and the frequencies, "
    "and {}."
)
_NO_SEARCH = "The fit began at the given start, so no other solution was looked for."
_UNFINISHED = (
    "The search ended before it had tried every promising assignment. Raise the effort, or narrow the bounds."
)


def fit(
    sample: Sample | FilePath,
    peaks: Any = None,
    *,
    band: tuple[float, float] | None = None,
    angle: Any = None,
    optimizer: optax.GradientTransformation | None = None,
    seed: int = 0,
    effort: float = 1.0,
    progress: Progress | None = None,
    method: str = "direct",
    model_error: float | None = None,
    start: Mapping[str, Any] | FitResult | None = None,
) -> FitResult:
    """The unknowns of `sample` that explain the resonances and curves, with no guess and no labels.

    Args:
        sample: a Sample, or the path of a sample file.
        peaks: a Peaks, Trace, Spectrum, CurvePoints or LineScan, the path of a file with one of the first
            four, or a list of them. Or simply a list of Peak objects or of frequencies (Hz). For a sample
            with specimens, a dict of such by name, or nothing if they name their own data.
        band: use only the peaks between these frequencies (Hz).
        angle: the direction (rad) of a line source's wave vector, for all measurements or for each. Peaks
            with no angle come from a point source.
        optimizer: any optax optimizer. It works on unknowns in which the misfit is round, and the start at
            most 1 from the optimum.
        seed: of the trial plates. The same seed gives the same result.
        effort: scales the number of trial plates and of assignments that are tried.
        progress: is called with a description, the steps done and their number.
        method: how the modes of trial plates are listed, as in `zgvjax.find_zgv`. "direct" leaves blocks
            that are too large for it to the sweep.
        model_error: about how far a real plate's frequencies depart from the model's; by default 0.001.
            It grows where the data show more. 0 turns it off.
        start: values of the unknowns, or an earlier result. The fit begins there, and skips the search.
    """
    sample = as_sample(sample)
    check_search(seed, effort, method)
    error = ModelError(model_error)
    if optimizer is not None and not (hasattr(optimizer, "init") and hasattr(optimizer, "update")):
        raise ValueError(f"optimizer is {optimizer!r}. Give an optax optimizer, such as optax.lbfgs().")
    space, progress = Space(sample), progress or (lambda *_: None)
    y = None if start is None else _coordinates(space, start)
    options = _Options(error, method, seed, y, optimizer, effort, progress)
    with one_thread():
        result, measurements = (_fit_specimens if sample.specimens else _fit_one)(
            space, peaks, band, angle, options
        )
    return replace(
        result,
        warnings=(*result.warnings, *library_notes(sample)),
        sample=sample.known | {name: asdict(unknown) for name, unknown in sample.unknown.items()},
        inputs=tuple(measurement.name for measurement in measurements),
        model_error=error.size,
        _evidence=(result._evidence or Evidence((), ()))._replace(measurements=tuple(measurements)),
    )


class _Options(NamedTuple):
    error: ModelError
    method: str
    seed: int
    start: np.ndarray | None
    optimizer: optax.GradientTransformation | None
    effort: float
    progress: Progress


def _fit_one(
    space: Space, data: Any, band: Band, angle: Any, options: _Options
) -> tuple[FitResult, list[Any]]:
    if data is None:
        raise ValueError("There are no data. Give them, or name them in the sample's [[specimen]] tables.")
    measurements = _as_measurements(data)
    curves = _curves_along(measurements, angle)
    spots = [Peaks(()) if isinstance(each, CurveMeasurement) else each for each in measurements]
    observations, notes = _observed(spots, band, angle)

    result, common = _failure(space, observations, _NO_PEAKS), (options.error, options.method, options.seed)
    lines = CurveSearch(space, observations, *common, curves, band) if curves else None
    if lines and lines.has_points:
        result = _solve(lines, observations, options)
    elif len(observations):
        result = _solve(Search(space, observations, *common), observations, options)
    result = lines.described(result) if lines else result
    return replace(result, warnings=(*result.warnings, *notes)), [
        curves.get(*pair) for pair in enumerate(measurements)
    ]


def _fit_specimens(
    space: Space, given: Any, band: Band, angle: Any, options: _Options
) -> tuple[FitResult, list[Any]]:
    """A specimen's own band and angle outrank those of the call."""
    sample, measurements, data, notes = space.sample, [], [], {}
    for done, (specimen, own) in enumerate(zip(sample.specimens, data_of(sample, given), strict=True)):
        options.progress("Finding the peaks of each specimen", done, len(sample.specimens))
        with naming(specimen):
            spots: list[Any] = _as_measurements(own)
            if any(isinstance(each, CurveMeasurement) for each in spots):
                raise ValueError(
                    "a joint fit takes no curves. Fit those alone, and give the result as priors."
                )
            observations, notes[specimen.name] = _observed(
                spots, specimen.band or band, specimen.angle or angle, specimen.name
            )
        measurements.append(spots)
        data.append(observations)

    nothing = Observations([Peaks(())])
    result = _failure(space, nothing, _NO_PEAKS)
    if any(map(len, data)):
        result = _solve(
            JointSearch(space, data, options.error, options.method, options.seed), nothing, options
        )
    result = by_specimen(result, sample, data, list(map(len, measurements)))
    return replace(result, warnings=(*result.warnings, *for_specimens(notes))), [*chain(*measurements)]


def _observed(
    spots: list[Measurement], band: Band, angle: Any, name: str = ""
) -> tuple[Observations, list[str]]:
    """The peaks, and the warnings that come with them."""
    tables = along([peaks_within(measurement, band) for measurement in spots], angle)
    observations = Observations(tables, name)
    return observations, [*observations.warnings, *(note for table in tables for note in table.warnings)]


def check_search(seed: int, effort: float, method: str) -> None:
    if method not in METHODS:
        raise ValueError(f"method is {method!r}. Choose from {', '.join(METHODS)}.")
    if not isinstance(effort, Real) or not 0 < effort <= 100:
        raise ValueError(f"effort is {effort!r}. Give a number above 0 and up to 100; the default is 1.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"seed is {seed!r}. Give an integer from 0 up.")


def peaks_within(measurement: Measurement, band: tuple[float, float] | None) -> Peaks:
    if not isinstance(measurement, Peaks):
        return find_peaks(measurement, band)
    if band is None:
        return measurement
    if np.shape(band) != (2,) or not 0 <= band[0] < band[1]:
        raise ValueError(f"band is {band}. Give (low, high) in Hz, with low below high.")
    searched = measurement.band or (0, np.inf)
    rows = tuple(peak for peak in measurement if band[0] <= peak.frequency <= band[1])
    overlap = (max(band[0], searched[0]), min(band[1], searched[1]))
    return replace(measurement, rows=rows, band=overlap if rows else None)


def along(tables: list[Peaks], angle: Any) -> list[Peaks]:
    if angle is None:
        return tables
    return [
        replace(
            table, rows=tuple(peak if peak.angle is not None else replace(peak, angle=own) for peak in table)
        )
        for table, own in zip(tables, _angles(angle, len(tables)), strict=True)
    ]


def _curves_along(measurements: list[Any], angle: Any) -> dict[int, CurveMeasurement]:
    """By their places among the measurements."""
    pairs = enumerate(zip(measurements, _angles(angle, len(measurements)), strict=True))
    return {
        index: each if own is None or each.angle is not None else replace(each, angle=own)
        for index, (each, own) in pairs
        if isinstance(each, CurveMeasurement)
    }


def _angles(angle: Any, count: int) -> list[float | None]:
    angles = [None] if angle is None else checks.radians(angle, shape=None).ravel().tolist()
    if len(angles) not in (1, count):
        raise ValueError(
            f"There are {len(angles)} angles for {count} measurements. Give one, or one for each."
        )
    return angles * (count // len(angles))


def _as_measurements(data: Any) -> list[Measurement | CurveMeasurement]:
    if hasattr(data, "shape"):
        data = list(np.ravel(data))
    items = list(data) if isinstance(data, list | tuple) else [data]
    items = [item.item() if hasattr(item, "item") and not np.ndim(item) else item for item in items]
    if all(isinstance(item, Peak) or (isinstance(item, Real) and not float(item) <= 0) for item in items):
        return [Peaks(tuple(item if isinstance(item, Peak) else Peak(float(item)) for item in items))]
    measurements = [read_data(item) if isinstance(item, str | os.PathLike) else item for item in items]
    if not all(isinstance(item, Measurement | CurveMeasurement) for item in measurements):
        raise ValueError(
            "Give Peaks, a Trace(time, signal), a Spectrum(frequency, amplitude), a LineScan, CurvePoints, "
            "the path of a file, a list of those, or positive frequencies in Hz."
        )
    return measurements


def _coordinates(space: Space, start: Mapping[str, Any] | FitResult) -> np.ndarray:
    """An unknown that `start` lacks begins at its guess, or in the middle of its bounds."""
    if isinstance(start, FitResult):
        start = {name: own.value for name, own in start.parameters.items() if name in space.names}
    if not isinstance(start, Mapping):
        raise ValueError(f"start is {start!r}. Give a dict of values of the unknowns, or an earlier result.")
    given: dict[str, Any] = {name: getattr(value, "value", value) for name, value in start.items()}
    given = {name: value for name, value in given.items() if value is not None}
    # Derived values may come along with a whole set of unknowns.
    allowed = space.reported if given.keys() >= set(space.names) else space.names
    if not given or (strangers := given.keys() - set(allowed)):
        what = f"has {min(strangers)}, which is no unknown" if given else "has no value"
        raise ValueError(f"start {what}. The unknowns are {', '.join(space.names)}.")
    values = []
    for name, own in space.sample.unknown.items():
        values.append(parse_quantity(given.get(name, own.nominal), dimension_of(name), f"start[{name!r}]"))
        if not np.isclose(values[-1], np.clip(values[-1], own.min, own.max), rtol=1e-9, atol=1e-15):
            raise ValueError(
                f"start[{name!r}] is {values[-1]:g}, outside its bounds {own.min:g} to {own.max:g}."
            )
    return space.coordinates(values)


def _solve(
    search: Search | CurveSearch | JointSearch, observations: Observations, options: _Options
) -> FitResult:
    *_, start, optimizer, effort, progress = options
    candidates = search.run(effort, progress) if start is None else search.near(start)
    progress("Minimizing the misfit", 0, 1)
    result, notes = conclude(candidates, optimizer, start), [_NO_SEARCH] * (start is not None)
    if result is None:
        where = ("within the bounds", "the bounds") if start is None else ("near the start", "the start")
        reason = NO_BRANCHES if isinstance(search, CurveSearch) else _NO_SOLUTION
        result = _failure(search.space, observations, reason.format(*where))
        notes = default_bounds(search.space.sample)
    notes += [_UNFINISHED] * (not search.is_finished)
    return replace(
        result, warnings=(*result.warnings, *notes), method="+".join(sorted(search.methods)) or None
    )


def _failure(space: Space, observations: Observations, reason: str) -> FitResult:
    parameters = dict.fromkeys(space.names, Estimate(None, None))
    return FitResult("failed", parameters, tuple(unexplained(observations)), warnings=(reason,))
