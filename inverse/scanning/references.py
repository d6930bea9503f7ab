"""Choosing the few spots that are fitted blind, and whose patterns serve all the others."""

from dataclasses import replace

import numpy as np

from inverse.fitting.observations import SHARP, PeakArrays
from inverse.measurements import Peak, Peaks
from inverse.readers.spots.spots import Spots
from inverse.result import FitResult
from inverse.scanning.job import Job, fit_batches
from inverse.scanning.pattern import NEAR, Pattern

_SURVEYED = 48
_VOTERS = 500  # on where most spots ring, if the peaks are broad: statuses then rest on that
_PATIENCE = 150  # further spots, after which a draw makes do with the `_FEWEST`
_FEWEST = 5
_MOST_REFERENCES = 4
_GOLDEN = 0.6180339887498949


def with_references(job: Job, spots: Spots) -> tuple[Job, list[str]]:
    """Fit the most typical spot blind, then any other of the survey that no pattern settles yet.

    Also returns what the first fit has to say, since that holds for most of the scan.
    """
    survey, usual = _survey(job, spots)
    left, patterns, notes = dict(survey), [], []
    for attempt in range(_MOST_REFERENCES):
        if not left:
            break
        row = next(iter(left))
        result = job.blind(left.pop(row))
        if attempt == 0:
            row, result = _second_opinion(job, row, result, left)
            notes = [f"Reference spot ({spots.describe(row)}): {note}" for note in result.warnings]
        if result.status == "failed":
            continue
        pattern = Pattern(result)
        pattern.is_common = abs(pattern.log_f[pattern.lead] - usual) < NEAR
        settled = survey.keys() - fit_batches(pattern, survey)[1].keys()
        if settled:
            spots_like = PeakArrays.of([survey[row] for row in sorted(settled)])
            measured = spots_like.at(pattern.find(spots_like)[0])
            pattern.sightings = np.log(measured.frequency[(measured.sigma < SHARP).all(axis=1), pattern.lead])
            is_typical = attempt == 0 or 2 * pattern.is_near(measured).sum() > len(survey)
            pattern.is_trusted |= is_typical and not pattern.is_poor
        # A poor fit is worth following only to spare many spots a search that would end no better.
        if not pattern.is_poor or len(settled & left.keys()) > 1:
            patterns.append(pattern)
            left = {row: table for row, table in left.items() if row not in settled}
    if not patterns and len(survey) == _SURVEYED:
        raise ValueError(f"None of {_MOST_REFERENCES} typical spots can be fitted. {notes[0]}")
    return replace(job, patterns=tuple(sorted(patterns, key=lambda pattern: pattern.is_poor))), notes


def _second_opinion(job: Job, row: int, result: FitResult, others: dict[int, Peaks]) -> tuple[int, FitResult]:
    """One spot's noise may admit a rival, or its echo pass for the mode. Neither may cloud the whole map."""
    labels, is_checked = [peak.label for peak in result.peaks], bool(result.degrees_of_freedom)
    if result.status == "ambiguous" and (is_checked or not _explains_loudest(result)):
        for other in list(others)[:2]:
            second = job.blind(others[other])
            agrees = second.status == "converged" and [peak.label for peak in second.peaks] == labels
            if agrees if is_checked else _explains_loudest(second):
                return other, second
    return row, result


def _explains_loudest(result: FitResult) -> bool:
    if result.status not in ("converged", "ambiguous"):
        return False
    (assignment,) = result._best().assignments
    return not np.any(assignment.observations.amplitude > assignment.resonances.peaks.amplitude.max())


def _survey(job: Job, spots: Spots) -> tuple[dict[int, Peaks], float]:
    """Some spots with peaks, the most typical first, and the ln f at which most spots ring, or NaN."""
    if not (tables := _draw(job, spots, _SURVEYED, known={})):
        return {}, np.nan
    main = list(map(_main_peak, tables.values()))
    are_broad = np.median([(peak.sigma or 0) / peak.frequency for peak in main]) > SHARP
    voters = map(_main_peak, _draw(job, spots, _VOTERS, known=tables).values()) if are_broad else main
    pitch, votes = (np.log([peak.frequency for peak in peaks]) for peaks in (main, voters))
    # The middle of the densest group, since defects all lie to one side.
    group = max((votes[abs(votes - centre) < NEAR] for centre in np.sort(votes)), key=len)
    usual = np.quantile(group, 0.5, method="lower")
    distance = abs(pitch - usual)
    is_odd, sizes = distance > max(NEAR / 2, distance.min()), np.array(list(map(len, tables.values())))
    # A pattern also serves the spots that lack some of its modes, so a rich one is best.
    size_error = abs(sizes - np.quantile(sizes[~is_odd], 0.7, method="higher"))
    rows = np.array(list(tables))[np.lexsort([pitch, distance, size_error, is_odd])].tolist()
    return {row: tables[row] for row in rows}, usual if len(group) >= max(_FEWEST, len(votes) / 2) else np.nan


def _draw(job: Job, spots: Spots, count: int, known: dict[int, Peaks]) -> dict[int, Peaks]:
    """Spots with peaks, drawn by checksum so that their order does not matter."""
    drawn = np.argsort(spots.checksums, kind="stable")[np.argsort(np.arange(spots.count) * _GOLDEN % 1)]
    tables: dict[int, Peaks] = {}
    for tried, row in enumerate(map(int, drawn), 1):
        table = known.get(row) or job.peaks(next(spots.source.part(row, row + 1).read()))
        if isinstance(table, Peaks):
            tables[row] = table
        if len(tables) >= (count if tried < count + _PATIENCE else _FEWEST):
            break
    return tables


def _main_peak(table: Peaks) -> Peak:
    """The loudest or, without amplitudes, the lowest."""
    return min(table, key=lambda peak: (-(peak.amplitude or 0), peak.frequency))
