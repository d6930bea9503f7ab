"""Fitting one chunk of spots. The result of a spot depends on its own data and the job, and nothing else."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from inverse.fitting.observations import PeakArrays
from inverse.measurements import Peaks, Trace
from inverse.model.sample import Sample
from inverse.readers.spots.sources import Reading, Source
from inverse.result import FitResult
from inverse.scanning.batch import fit_like
from inverse.scanning.columns import Columns, flagged, merge, of_result
from inverse.scanning.pattern import Pattern
from inverse.solve import along, fit, peaks_within
from inverse.threads import one_thread

_MOST_PEAKS = 40  # of a spot that is fitted in a batch, whose arrays grow as the square

Parts = list[tuple[np.ndarray, Columns]]


@dataclass(frozen=True)
class Job:
    sample: Sample
    band: tuple[float, float] | None
    angle: float | None
    options: dict[str, Any]  # the other arguments of `fit`
    patterns: tuple[Pattern, ...] = ()

    def run(self, source: Source, report: Callable[[int], None] = lambda _: None) -> Columns:
        """`report` is told the number of finished spots before each of the slow, blind fits."""
        with one_thread():
            prepared = [self.peaks(reading) for reading in source.read()]
            tables = {row: table for row, table in enumerate(prepared) if isinstance(table, Peaks)}
            parts = [(np.array([row]), own) for row, own in enumerate(prepared) if not isinstance(own, Peaks)]
            parts += [(np.array(list(tables), int), _loudest(list(tables.values())))]
            for pattern in self.patterns:
                fitted, tables = fit_batches(pattern, tables)
                parts += fitted
            for done, (row, table) in enumerate(tables.items(), len(prepared) - len(tables)):
                report(done)
                parts.append((np.array([row]), of_result(self.blind(table))))
        return merge(len(prepared), parts)

    def peaks(self, reading: Reading) -> Peaks | Columns:
        """Or the status of a spot that has none."""
        if isinstance(reading, str):
            return flagged("unreadable", reading)
        if isinstance(reading, Trace) and not np.ptp(reading.signal):
            return flagged("no_signal", "the trace is flat")
        try:
            table = along([peaks_within(reading, self.band)], self.angle)[0]
        except ValueError as error:
            return flagged("failed", str(error))
        if len(table):
            return table
        if isinstance(reading, Peaks):
            return flagged("no_signal", "no peak is listed" + " within the band" * bool(len(reading)))
        return flagged("no_signal", "no resonance stands out from the noise")

    def blind(self, table: Peaks) -> FitResult:
        try:
            return fit(self.sample, table, **self.options)
        except ValueError as error:
            return FitResult("failed", {}, (), warnings=(str(error),))


def fit_batches(pattern: Pattern, tables: dict[int, Peaks]) -> tuple[Parts, dict[int, Peaks]]:
    """The columns of the spots that the pattern settles, and the spots that are left."""
    # Wavenumbers take other compiled code, which must not serve a spot for its neighbour's sake.
    batches: dict[bool, list[int]] = {}
    for row, table in tables.items():
        if len(table) <= _MOST_PEAKS:
            batches.setdefault(any(peak.wavenumber for peak in table), []).append(row)
    parts, left = [], dict(tables)
    for with_k, rows in batches.items():
        settled, columns = fit_like(pattern, PeakArrays.of([tables[row] for row in rows]), with_k)
        parts.append((np.array(rows)[settled], columns))
        for index in settled.tolist():
            del left[rows[index]]
    return parts, left


def _loudest(tables: list[Peaks]) -> Columns:
    peaks = (max(table, key=lambda peak: peak.amplitude or 0) for table in tables)
    return {"f_loudest": np.array([peak.frequency if peak.amplitude else np.nan for peak in peaks])}
