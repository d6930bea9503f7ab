"""The results of some spots, as columns."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import astuple

import numpy as np

from inverse.fitting.judge.conclusion import explanation
from inverse.fitting.judge.status import Flaw
from inverse.record import FitRecord, FittedPeak

Columns = dict[str, np.ndarray]


def flagged(status: str, reason: str) -> Columns:
    return {"status": np.array([status]), "reason": np.array([reason])}


def of_result(result: FitRecord) -> Columns:
    """Of a spot that is unlike the reference spots, and so needs a spare peak or labels to be believed."""
    status, reason = result.status, ": ".join(["fitted afresh", *result.warnings[:1]])
    if status == "converged":
        best = result._best()
        if not explanation(best.assignments[0], best.freedom).is_confirmed[0]:
            status, reason = "ambiguous", f"{Flaw.UNFAMILIAR.reason}; {reason}"
    explained = [peak for peak in result.peaks if peak.label]
    estimates = np.array(list(map(astuple, result.parameters.values())), float).reshape(-1, 3)
    frequency, sigma = (np.array([[getattr(p, name) for p in explained]]) for name in ("frequency", "sigma"))
    return (
        flagged(status, reason)
        | {name: np.array([getattr(result, name)], float) for name in ("chi_squared", "degrees_of_freedom")}
        | parameter_columns(list(result.parameters), estimates.T[:, None])
        | mode_columns(explained, frequency, sigma)
    )


def parameter_columns(names: Sequence[str], estimates: np.ndarray) -> Columns:
    """From values, sigmas and model sigmas, as (3, spots, names)."""
    parts = zip(("", "_sigma", "_model_sigma"), estimates, strict=True)
    return {name + end: column for end, part in parts for name, column in zip(names, part.T, strict=True)}


def mode_columns(peaks: Sequence[FittedPeak], frequency: np.ndarray, sigma: np.ndarray) -> Columns:
    """For the modes of these peaks, from arrays (spots, peaks)."""
    names, parts = _mode_names(peaks), (("", frequency), ("_sigma", sigma))
    return {name + end: column for end, part in parts for name, column in zip(names, part.T, strict=True)}


def _mode_names(peaks: Sequence[FittedPeak]) -> list[str]:
    """f_S1, f_S1_saddle, f_A2_45deg, f_L2; a name that recurs is numbered."""
    names: list[str] = []
    for peak in peaks:
        parts = ["f", str(peak.label).removeprefix("thickness ")]
        parts += [str(peak.extremum)] * (peak.extremum in ("saddle", "maximum"))
        parts += [] if peak.angle is None else [f"{np.degrees(peak.angle):.4g}deg"]
        names.append("_".join(parts))
    return [
        name + f"_{names[:index].count(name) + 1}" * (name in names[:index])
        for index, name in enumerate(names)
    ]


def merge(count: int, parts: Iterable[tuple[np.ndarray | slice, Columns]]) -> Columns:
    """Each part put in its rows. What no part gives is NaN, or empty text."""
    merged: Columns = {}
    for rows, columns in parts:
        for name, column in columns.items():
            is_text = column.dtype.kind in "OU"
            if name not in merged:
                merged[name] = np.full(count, "", object) if is_text else np.full(count, np.nan)
            merged[name][rows] = list(map(sys.intern, column.tolist())) if is_text else column
    return merged
