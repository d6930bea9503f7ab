"""The resonances of a trace: its lines that are no steady tones, and its humps if it rings only briefly."""

import numpy as np

from inverse.measurements import Peak
from inverse.spectrum import baseband
from inverse.spectrum.distortion import mixing_products
from inverse.spectrum.echoes import Cluster, find_clusters, has_echoes
from inverse.spectrum.humps import find_humps
from inverse.spectrum.lines import Line
from inverse.spectrum.quantization import undithered_step
from inverse.spectrum.search import MOST_LINES, find_lines, is_burst
from inverse.units import format_quantity

_PRECISE = 5e-4  # relative sigma that only a long ring-down gives
_BROAD = 2.0  # times the plate's damping, which may differ that much from mode to mode
_CLEAR_TONE = 300.0  # significance; a fainter line without decay is dropped without comment
_DISTORTION = 0.2  # of a digitiser step: the largest line that rounding alone makes


def trace_peaks(
    signal: np.ndarray, onset: int, interval: float, band: tuple[float, float]
) -> tuple[list[Peak], list[str]]:
    """The resonances within `band`, and warnings. `interval` is the time between samples."""
    after = signal[onset:]
    low, high = band[0] * interval, band[1] * interval
    digitiser_step = undithered_step(after)
    lines, complete = find_lines(after, low, high)
    lines = [line for line in lines if line.height > _DISTORTION * digitiser_step]
    tones = [line for line in lines if line.steady and not _absent(line, signal[:onset], len(after))]
    lines = [line for line in lines if line not in tones]
    precise = [line for line in lines if line.sigma < _PRECISE * line.frequency]
    plate = max(precise, key=lambda line: line.significance, default=None)
    lasting = plate is not None
    bursts = [line for line in lines if plate and is_burst(line, plate)]
    lines = [line for line in lines if line not in bursts]
    products = mixing_products(lines)
    lines = [line for line in lines if line not in products]
    broad = {line: width for line in lines if plate and (width := _broadening(line, plate))}
    lines = [line._replace(sigma=float(np.hypot(line.sigma, broad.get(line, 0.0)))) for line in lines]
    peaks = [_peak(line, interval, len(after), lasting) for line in lines]
    warnings = [
        f"Ignored a steady tone at {_hertz(tone, interval)}."
        for tone in sorted(tones)
        if tone.significance > _CLEAR_TONE
    ]
    warnings += [
        f"Ignored a loud, brief burst at {_hertz(burst, interval, 3)}, such as a Q-switch gives."
        for burst in sorted(bursts)
    ]
    warnings += [
        f"The line at {_hertz(line, interval)} is broader than the plate's damping explains, "
        "so its sigma is widened. It may be several lines."
        for line in sorted(broad)
        if line.zgv_probability > 0.5  # a thickness resonance is broad by dispersion
    ]
    if products:
        where = ", ".join(_hertz(line, interval) for line in sorted(products))
        warnings.append(
            f"Ignored {where}: weak, and at a multiple, sum or difference of ZGV frequencies. A detector "
            "that is not quite linear gives such lines."
        )
    if not complete:
        warnings.append(f"Only the {MOST_LINES} clearest lines were fitted. Narrow the band to see others.")
    if digitiser_step:
        warnings.append(
            "The digitiser's steps are larger than the noise, which hides weak resonances. "
            "Use a finer vertical range, or remove the background with a high-pass filter."
        )
    # Where a plate rings for long, a hump is only its first arrivals.
    if not lasting:
        humps = find_humps(signal, onset, low, high)
        if has_echoes(humps, lines):
            peaks = [_cluster_peak(cluster, interval, len(after)) for cluster in find_clusters(humps, lines)]
            warnings.append(
                "The trace has no clean ring-down. Its peaks are the loudest humps of its spectrum, "
                "which echoes may have shifted or caused."
            )
    return peaks, warnings


def _hertz(line: Line, interval: float, digits: int = 6) -> str:
    return format_quantity(line.frequency / interval, "frequency", digits=digits)


def _absent(line: Line, before: np.ndarray, length: int) -> bool:
    """Whether the record before the pulse shows that a line without decay was not yet there."""
    before = before[-100_000:]
    if len(before) * line.frequency < 2:
        return False
    before = before - before.mean()
    taper = baseband.window(len(before))
    amplitude = 2 * abs((taper * before) @ np.exp(-2j * np.pi * line.frequency * np.arange(len(before))))
    return bool(amplitude + 3 * before.std() * np.linalg.norm(taper) < 0.5 * line.area / length)


def _broadening(line: Line, plate: Line) -> float:
    """Half the half-width that a line has beyond the damping of the `plate`, if that is plain to see."""
    expected = plate.loss * line.frequency
    is_broad = line.alpha - 2 * line.alpha_sigma > _BROAD * expected
    return (line.alpha - expected) / (4 * np.pi) if is_broad else 0.0


def _cluster_peak(cluster: Cluster, interval: float, length: int) -> Peak:
    q = _peak(cluster.line, interval, length, lasting=False).q if cluster.line else None
    return Peak(cluster.frequency / interval, cluster.sigma / interval, q=q, amplitude=cluster.area / length)


def _peak(line: Line, interval: float, length: int, lasting: bool) -> Peak:
    """Unless a `lasting` line shows the plate's damping, damping and decay law cannot be told apart."""
    evident = lasting and abs(line.zgv_probability - 0.5) > 0.25
    # A thickness resonance has dispersed before damping shows.
    damped = line.damped and not (evident and line.zgv_probability < 0.5)
    return Peak(
        frequency=line.frequency / interval,
        sigma=line.sigma / interval,
        q=np.pi * line.frequency / line.alpha if damped else None,
        amplitude=line.area / length,
        zgv_probability=line.zgv_probability if evident else None,
    )
