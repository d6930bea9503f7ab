"""From a line scan to points of its dispersion curves.

A record that is multiplied by exp(-decay t) has the spectrum of a complex frequency. There each branch is
still exactly one wave exp(-i k x), even if it rings beyond the end of the record. The imaginary part of k
is kept, so that the fit can take out what it does to the real part.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from inverse.measurements import FEWEST_POSITIONS, LineScan
from inverse.spectrum.waves import Waves, fit_waves
from inverse.units import format_quantity

_DECAY = 3.0  # of the window, over its length
_TRANSITS = 5.0  # the longest window, in units of the time that the loudest waves take to the far end
_EARLY = 0.03  # of the window, by which it opens before the first motion that is seen
_AT_REST = 6  # the fewest samples that give a trace its zero
_NEAR = 0.12  # of the line, within which the source drives more than free waves
_MOST_FREQUENCIES = 300
_MOST_WORK = 150_000  # frequencies times positions
_FAINTEST = 14.0  # energy of a wave over the variance of the noise
_VAGUEST = 0.6  # sigma of k, times the length of the line
_GHOSTS = 0.5  # their largest share of the energy, times the number of spots
_FEWEST_RADIANS = 4.0  # along the line; pickup, which is the same everywhere, has none
_SHORT_LINE = 4.0  # in typical wavelengths


@dataclass(frozen=True)
class Ridges:
    """Points of curves, in SI units. A backward wave has a negative wavenumber."""

    frequency: np.ndarray
    wavenumber: np.ndarray
    sigma: np.ndarray  # of the wavenumber
    attenuation: np.ndarray  # the size of its imaginary part
    decay: np.ndarray  # the size of the frequency's, which the window gives it
    length: float  # of the line on one side of the source
    warnings: tuple[str, ...] = ()


class Side(NamedTuple):
    """The traces on one side of the source, at rising `distance` from it, as spectra [frequency, trace]."""

    distance: np.ndarray
    frequency: np.ndarray
    field: np.ndarray
    decay: float  # of the window, as an imaginary frequency

    @property
    def length(self) -> float:
        return float(np.ptp(self.distance))

    @property
    def nyquist(self) -> float:
        return float(np.pi / np.median(np.diff(np.unique(self.distance))))

    @property
    def is_even(self) -> bool:
        return bool(abs(np.exp(2j * self.nyquist * self.distance).mean()) > 0.9)

    def transform(self, k: np.ndarray) -> np.ndarray:
        """The amplitude at each frequency and wavenumber, with a taper against side lobes."""
        x = self.distance - self.distance[0]
        return abs(self.field * _hann(x / self.length) @ np.exp(1j * x[:, None] * k))


def find_ridges(scan: LineScan, band: tuple[float, float] | None = None) -> Ridges:
    """The waves of `scan` that stand out from the noise. With no angle, the source is a point."""
    sides = [_within(side, band) for side in sides_of(scan)]
    parts = [_unfolded(_ridges(side, scan.angle is None), side) for side in sides]
    columns = ("frequency", "wavenumber", "sigma", "attenuation", "decay")
    joined = [np.concatenate([getattr(part, name) for part in parts]) for name in columns]
    length, notes = max(side.length for side in sides), [note for part in parts for note in part.warnings][:1]
    if len(joined[1]) and (waves := np.median(abs(joined[1])) * length / (2 * np.pi)) < _SHORT_LINE:
        notes.append(
            f"The line is only {waves:.1f} typical wavelengths long. It cannot tell neighbouring "
            "branches apart, and the scale that parts thickness from speeds is weak. Scan further."
        )
    return Ridges(*joined, length, tuple(notes))  # type: ignore[arg-type, call-arg]


def sides_of(scan: LineScan, oversampling: int = 1) -> list[Side]:
    """The longer side first. The source is where the motion comes first, whatever the positions' origin."""
    x, (start, arrival) = scan.position, _arrivals(scan)
    smooth = _running_median(arrival)
    nearest = np.mean(x[smooth <= smooth.min() + 0.02 * np.ptp(smooth)])
    halves = sorted((np.flatnonzero(x <= nearest)[::-1], np.flatnonzero(x >= nearest)), key=len, reverse=True)
    if len(halves[0]) < FEWEST_POSITIONS:
        halves = [np.arange(len(x))[:: 1 if nearest < x.mean() else -1]]
    pulse = max(float(_running_median(start).min()), scan.time[0])
    sides = []
    for rows in halves:
        if len(np.unique(x[rows])) < max(FEWEST_POSITIONS, len(np.unique(x[halves[0]])) / 5):
            continue
        along = abs(x[rows] - x[rows[0]])
        gap = _gap(along, arrival[rows]) if len(rows) > 0.9 * len(x) else 0.0
        end = pulse + _TRANSITS * (smooth[rows].max() - pulse)
        opening = pulse - _EARLY * (min(end, scan.time[-1]) - pulse)
        sides.append(Side(along + gap, *_spectra(scan.time, scan.signal[rows], opening, end, oversampling)))
    return sides


def _running_median(values: np.ndarray) -> np.ndarray:
    return np.median(np.lib.stride_tricks.sliding_window_view(np.pad(values, 2, "reflect"), 5), axis=1)


def _arrivals(scan: LineScan) -> tuple[np.ndarray, np.ndarray]:
    """For each trace, a time just before its first motion, and that at which its main waves arrive."""
    count = len(scan.time)
    changes = np.fft.rfft(np.diff(scan.signal / abs(scan.signal).max()), 2 * count)
    share = np.linspace(0, 1, changes.shape[1])  # of the Nyquist frequency
    power, white = np.mean(abs(changes) ** 2, axis=0), np.sin(np.pi / 2 * share) ** 2 + 1e-12
    loud = np.cumsum((power - 2 * white * np.median(power / white)).clip(0))
    middle = max(np.interp(loud[-1] / 2, loud, share), 8 / count)
    # Drift is gone with the differences, and most noise with this filter.
    energy = np.fft.irfft(changes * np.exp(-((share / middle) ** 2)))[:, : count - 1] ** 2
    excess = np.cumsum((energy - 40 * np.quantile(energy, 0.25, axis=1, keepdims=True)).clip(0), axis=1)
    first, main = (scan.time[np.argmax(excess >= part * excess[:, -1:], axis=1)] for part in (0.01, 0.25))
    return first - 3 * (scan.time[1] - scan.time[0]) / middle, main


def _gap(along: np.ndarray, arrival: np.ndarray) -> float:
    """How far beyond the first position the source lies, if time zero is the pulse."""
    half = len(along) // 2
    slowness = np.median(arrival[-half:] - arrival[:half]) / np.mean(along[-half:] - along[:half])
    return max(float(np.median(arrival / slowness - along)), 0.0) if slowness > 0 else 0.0


def _spectra(
    time: np.ndarray, signal: np.ndarray, start: float, end: float, oversampling: int
) -> tuple[np.ndarray, np.ndarray, float]:
    first = min(int(np.searchsorted(time, start)), len(time) // 2)
    last = max(int(np.searchsorted(time, end)), first + 128)
    signal = signal[:, first:last] - signal[:, : max(first, _AT_REST)].mean(axis=1, keepdims=True)
    share = np.linspace(0, 1, signal.shape[1])
    window = np.exp(-_DECAY * share) * np.sin(np.pi / 2 * np.minimum(1, 4 * (1 - share))) ** 2
    size = len(share) * oversampling
    # The window leaves neighbouring bins so alike that every second one says nearly all.
    kept = slice(2, -1, 2)
    field = np.fft.rfft(signal * window / abs(signal).max(), size)[:, kept].T
    step = time[1] - time[0]
    return np.fft.rfftfreq(size, step)[kept], field, _DECAY / (2 * np.pi * step * (len(share) - 1))


def _hann(x: np.ndarray) -> np.ndarray:
    return np.sin(np.pi * (0.02 + 0.96 * x))


def _within(side: Side, band: tuple[float, float] | None) -> Side:
    kept = (
        np.ones(len(side.frequency), bool)
        if band is None
        else (side.frequency >= band[0]) & (side.frequency <= band[1])
    )
    return side._replace(frequency=side.frequency[kept], field=side.field[kept])


def _ridges(side: Side, is_point_source: bool) -> Ridges:
    length, r = side.length, side.distance + np.pi / side.nyquist / 2
    x, spreading = (r - r[0]) / length, np.sqrt(r / r[-1]) if is_point_source else np.ones(len(r))
    rows, trials = _occupied(side)
    frequency, field = side.frequency[rows], side.field[rows] * spreading
    if not len(rows):
        return Ridges(*np.zeros((5, 0)), length)  # type: ignore[call-arg]

    # A first fit, which looks away from the source, tells the gain and the noise of each spot. It leaves
    # out faint waves, since uneven gains give each loud wave faint ghosts.
    some = slice(None, None, 1 + len(rows) // 80)
    weight = np.minimum(1, 0.02 + 10 * x) / spreading.clip(0.3)
    gain = np.ones(len(x))
    for faintest in np.array([_GHOSTS, _GHOSTS / 30]) / len(x):
        loud = fit_waves(field[some] / gain, x, weight, trials * length, faintest)
        change, weight = _calibration(field[some] / gain, loud, weight)
        gain *= change
    weight = weight * np.minimum(1, r / (_NEAR * length)) ** 2
    waves = fit_waves(field / gain, x, weight, trials * length)

    k = waves.k
    is_clear = (waves.strength > _FAINTEST) & (waves.sigma < _VAGUEST) & (abs(k.real) > _FEWEST_RADIANS)
    is_clear &= abs(k.imag) < 0.25 * abs(k.real)
    k, sigma = k[is_clear] / length, waves.sigma[is_clear] / length
    real = k.real - (_hankel_shift(k, r, weight) if is_point_source else 0)
    return Ridges(
        frequency[np.nonzero(is_clear)[0]], real, sigma, abs(k.imag), np.full(len(k), side.decay), length
    )


def _occupied(side: Side) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies that hold a wave, and the wavenumbers at which to look for them."""
    step, top = np.pi / side.length, side.nyquist
    k = np.arange(-top, top if side.is_even else 2 * top, step)
    power = side.transform(k) ** 2
    is_loud = power > min(np.log(len(k)) + 4, len(side.distance) / 5) * 1.44 * np.median(
        power, axis=1, keepdims=True
    )
    rows = np.flatnonzero(is_loud.any(axis=1))
    most = min(_MOST_FREQUENCIES, _MOST_WORK // len(side.distance))
    reach = 1.3 * abs(k[is_loud.sum(axis=0) > 1]).max(initial=0) + 20 * step
    return rows[:: 1 + len(rows) // (most + 1)], k[abs(k) < reach]


def _calibration(field: np.ndarray, waves: Waves, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each spot's gain, and the weight of its trace once divided by that."""
    noise = np.median(abs((field - waves.fitted) * weight) ** 2, axis=1, keepdims=True) + 1e-300
    power = np.sum(abs(waves.fitted) ** 2 / noise, axis=0)
    doubt = 10 / weight**2  # draws the gain of a spot with little signal towards one
    gain = (np.sum((waves.fitted.conj() * field).real / noise, axis=0) + doubt) / (power + doubt)
    gain = np.where(abs(gain) < 0.05, 0.05, gain)
    error = abs(field - gain * waves.fitted) ** 2
    variance = np.mean(error / (np.median(error * weight**2, axis=1, keepdims=True) + 1e-300), axis=0)
    # No spot is trusted much more than most are, since a fit can pass through a few exactly.
    variance = np.maximum(
        variance, np.median(variance * weight**2) / np.maximum(weight, np.median(weight)) ** 2
    )
    weight = abs(gain) / np.sqrt(variance + 1e-300)
    return gain, weight / weight.max()


def _hankel_shift(k: np.ndarray, r: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """What the phase of a circular wave, which lags by about 1 / (8 k r), adds to its fitted wavenumber."""
    share = weight**2 * np.exp(2 * k.imag[:, None] * (r - r[0]))
    centred = r - (share @ r / share.sum(axis=1))[:, None]
    lag = 1 / (8 * np.hypot(k.real[:, None] * r, 0.5))
    return -np.sign(k.real) * np.sum(share * centred * lag, axis=1) / np.sum(share * centred**2, axis=1)


def _unfolded(ridges: Ridges, side: Side) -> Ridges:
    """An even pitch folds a wave that is shorter than two steps to a negative wavenumber."""
    if not side.is_even:
        return ridges
    f, top = ridges.frequency, side.nyquist
    k = (ridges.wavenumber + top) % (2 * top) - top
    # A branch that folds passes these stages in turn, and a stray one does not.
    reached = [0.0]
    for low, high in ((0.2, 0.5), (0.5, 0.75), (0.7, 1.0), (-1.0, -0.7)):
        passing = np.sort(f[(k > low * top) & (k <= high * top) & (f >= reached[-1])])
        if len(passing) < 2:
            return replace(ridges, wavenumber=k)
        reached.append(passing[1])
    first = np.flatnonzero((k > 0.5 * top) & (f >= reached[2]))
    folding = np.quantile((f * top / k)[first][np.argsort(f[first])[:6]], 0.5)
    k = np.where((k < 0) & (k + 2 * top < 1.1 * top * f / folding), k + 2 * top, k)
    kept = f < 2 * folding
    note = (
        f"The pitch of {format_quantity(np.pi / top, 'length', digits=3)} aliases the slowest waves "
        f"above about {format_quantity(folding, 'frequency', digits=2)}. They are unfolded up to twice "
        "that, and higher frequencies are left out. A finer pitch would keep them."
    )
    columns = (f, k, ridges.sigma, ridges.attenuation, ridges.decay)
    return Ridges(*(column[kept] for column in columns), ridges.length, (note,))  # type: ignore[call-arg]
