"""Measured peaks as arrays, for the spots of a scan and for the measurements of one fit."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from inverse.measurements import Peak, Peaks

MAX_PEAKS = 500
ABSENT = -1  # in place of a peak's index
SHARP = 1.5e-3  # relative sigma, below which a peak seldom meets a mode by chance
_HUMP = 5e-3  # and above which a peak of a spectrum is no line
DEFAULT_SIGMA = 1e-3  # relative, of a frequency that comes without one
DEFAULT_WAVENUMBER_SIGMA = 0.03
_FINEST_SIGMA = 1e-9  # the model itself is no more accurate
_FASTEST_PHASE = 2e6  # m/s; a wavenumber below that is a thickness resonance or a slip


class PeakArrays(NamedTuple):
    """Each field is (spots, peaks), padded with NaN or an empty label. Sigmas are relative."""

    frequency: np.ndarray
    sigma: np.ndarray
    amplitude: np.ndarray  # only a spectrum's own peaks have one, not those that a user chose
    zgv_probability: np.ndarray
    angle: np.ndarray
    wavenumber: np.ndarray
    wavenumber_sigma: np.ndarray
    q: np.ndarray
    label: np.ndarray

    @classmethod
    def of(cls, tables: Sequence[Peaks | Sequence[Peak]]) -> "PeakArrays":
        counts = np.array([len(table) for table in tables])
        is_filled = np.arange(counts.max()) < counts[:, None]
        peaks = [peak for table in tables for peak in table]
        numbers, labels = np.full((*is_filled.shape, 8), np.nan), np.full(is_filled.shape, "", object)
        numbers[is_filled] = np.array(list(map(_numbers, peaks)), float).reshape(-1, 8)
        labels[is_filled] = [standard_label(peak.label) if peak.label else "" for peak in peaks]
        return cls._make([*numbers.transpose(2, 0, 1), labels])

    @property
    def is_hump(self) -> np.ndarray:
        return np.isfinite(self.amplitude) & (self.sigma > _HUMP)

    def at(self, chosen: np.ndarray) -> "PeakArrays":
        """The peaks with these indices, (spots, n), which may be ABSENT."""
        *numbers, label = (field[np.arange(len(chosen))[:, None], chosen] for field in self)
        is_seen = chosen != ABSENT
        return PeakArrays._make([*np.where(is_seen, numbers, np.nan), np.where(is_seen, label, "")])


def _numbers(peak: Peak) -> tuple[float | None, ...]:
    sigma = max(peak.sigma / peak.frequency, _FINEST_SIGMA) if peak.sigma else DEFAULT_SIGMA
    k = peak.wavenumber or None
    k_sigma = peak.wavenumber_sigma / k if k and peak.wavenumber_sigma else DEFAULT_WAVENUMBER_SIGMA
    return peak.frequency, sigma, peak.amplitude or None, peak.zgv_probability, peak.angle, k, k_sigma, peak.q


def standard_label(label: str) -> str:
    """S1 for `s1`, `S1-ZGV` or `S1S2`; `thickness L2` for `L2`; L(0,4) for `l0,4`. Else empty."""
    text = re.sub(r"ZGV|THICKNESS|[\s_()-]", "", label.upper())
    if match := re.fullmatch(r"(CUTOFF)?([LTF])(\d+)[,;](\d+)", text):
        return f"{'cutoff ' * bool(match[1])}{match[2]}({int(match[3])},{int(match[4])})"
    if match := re.fullmatch(r"([SAMLT])(\d+)B?(/?\1\d+B?)?", text):
        return f"{'thickness ' * (match[1] in 'LT')}{match[1]}{int(match[2])}"
    return ""


class Excitation(NamedTuple):
    """One source in one measurement. A resonance appears in it once, unless its line is split."""

    source: int  # index into `Observations.sources`
    band: tuple[float, float]


class Observations:
    """The peaks of all measurements of one fit. Every array has one entry per peak."""

    def __init__(self, tables: Sequence[Peaks], name: str = "") -> None:
        self.name = name  # of the specimen, in a joint fit
        self._tables = tables
        self.peaks: list[Peak] = [peak for table in tables for peak in table]
        if len(self.peaks) > MAX_PEAKS:
            raise ValueError(
                f"There are {len(self.peaks)} peaks, and the limit is {MAX_PEAKS}. Narrow the band."
            )
        self.arrays = PeakArrays.of([self.peaks])
        own = PeakArrays._make(field[0] for field in self.arrays)
        self.frequency, self.sigma, self.amplitude, self.label = *own[:3], own.label
        self.log_f, self.log_k, self.k_sigma = *np.log([own.frequency, own.wavenumber]), own.wavenumber_sigma
        self.has_k, self.is_raw = np.isfinite(own.wavenumber), np.isfinite(own.amplitude)

        self.measurement = np.repeat(range(len(tables)), [len(table) for table in tables])
        self.sources: list[float | None] = list(dict.fromkeys(peak.angle for peak in self.peaks))
        pairs = [(index, peak.angle) for index, peak in zip(self.measurement, self.peaks, strict=True)]
        distinct = list(dict.fromkeys(pairs))
        self.excitation = np.array([distinct.index(pair) for pair in pairs], int)
        self.excitations = [
            Excitation(self.sources.index(angle), tables[index].band or (0, np.inf))
            for index, angle in distinct
        ]
        are_together = self.excitation == self.excitation[:, None]
        has_louder = (are_together & (self.amplitude > self.amplitude[:, None])).any(axis=1)
        self.is_loudest = self.is_raw & ~has_louder
        self.is_among_echoes = (are_together & self.is_loudest & self.arrays.is_hump).any(axis=1)

    def __len__(self) -> int:
        return len(self.peaks)

    def up_to(self, frequency: float) -> "Observations":
        def cut(table: Peaks) -> Peaks:
            return replace(table, rows=tuple(peak for peak in table if peak.frequency <= frequency))

        return Observations(list(map(cut, self._tables)))

    @property
    def warnings(self) -> Iterable[str]:
        if count := sum(not peak.sigma for peak in self.peaks):
            yield (
                f"{count} of {len(self)} peaks have no sigma, so {DEFAULT_SIGMA:.1%} of the frequency is "
                "assumed. The error bars rest on that; add a sigma column for your own."
            )
        if any(peak.wavenumber and not peak.wavenumber_sigma for peak in self.peaks):
            yield f"A wavenumber has no sigma, so {DEFAULT_WAVENUMBER_SIGMA:.0%} of it is assumed."
        if (self.sigma <= _FINEST_SIGMA).any():
            yield "A sigma is below a billionth of its frequency. Sigmas are in Hz, and not relative."
        wavenumber = self.arrays.wavenumber[0]
        if len(slips := wavenumber[2 * np.pi * self.frequency / wavenumber > _FASTEST_PHASE]):
            yield f"A wavenumber of {slips[0]:g} rad/m is very small. Were rad/mm meant?"
        if strange := [p.label for p, own in zip(self.peaks, self.label, strict=True) if p.label and not own]:
            yield f"The label {strange[0]!r} is ignored. Labels read S1, A2, M5, thickness L1 or L(0,4)."
