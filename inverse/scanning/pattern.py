"""The assignment of one blindly fitted spot, as a pattern to find in the peaks of others."""

from dataclasses import replace

import numpy as np

from inverse.fitting.judge.conclusion import explanation
from inverse.fitting.minimize import TOLERANCE
from inverse.fitting.objective import Linear, Objective
from inverse.fitting.observations import ABSENT, SHARP, PeakArrays
from inverse.fitting.resonances import Resonances
from inverse.result import FitResult
from zgvjax.engine import least_steepness

NEAR = 0.1  # in ln f, between spots that are alike
_OVERTONES = 3  # times the lowest frequency
_WINDOW = (0.005, 0.06)  # in ln f, round a mode's expected place: at least the model's error, and at most
_SAME_RATIOS = 0.01
_COMPANY = 2  # surveyed spots, which make a region of the sample rather than a defect
_TWINS = 0.02  # in ln f, such as a crystal's minimum and saddle
_CLEAR_DECAY = 0.9
_BELOW = 0.2  # in ln f under the reference, from where a hump may be the flexure of a loose layer
_FLEXURE = 0.1  # of its amplitude is counted
_MOST_NODES = 20_000  # that are remembered
_NO_SLOPE = 1e-5  # the rounding of a finite difference
_STEP, _REACH = 1e-4, 0.1  # in y: of the Taylor series' differences, and of its second order


class Pattern:
    """The modes that explain the peaks of a reference spot.

    `measured` arguments hold one peak, or NaN, for each spot and each mode of the pattern.
    """

    def __init__(self, result: FitResult) -> None:
        candidate, explained = result._best(), [peak for peak in result.peaks if peak.label]
        (assignment,), self.error = candidate.assignments, candidate.error
        whole, self.sizes = assignment.resonances, candidate.objective.sizes
        # Humps, and broad peaks among the dense overtones, may have met their modes by chance.
        frequency, sigma = whole.peaks.frequency[0], whole.peaks.sigma[0]
        is_low = (frequency < _OVERTONES * frequency.min()) & ~whole.peaks.is_hump[0]
        rows = np.union1d(np.flatnonzero(is_low | (sigma < SHARP)), [whole.lead])
        rows = rows if len(explained) - len(rows) <= candidate.freedom else np.arange(len(explained))
        self.space, self.modes, self.own = whole.space, whole.modes[rows], whole.peaks.at(rows[None])
        self.resonances = Resonances(
            self.space, self.modes, self.own, whole.line[rows], is_batch=True, with_q=whole.with_q
        )
        self.peaks, self.lead = [explained[row] for row in rows], self.resonances.lead
        self.log_f = np.log(self.own.frequency[0])

        self.sharp_strays = np.sum(assignment.observations.sigma < SHARP) - np.sum(self.own.sigma < SHARP)
        self.has_rivals, self.is_poor = bool(result.alternatives), result.status == "poor_fit"
        self.rivals_are_echoes = bool(self.own.is_hump[0, self.lead]) and not len(assignment.missed)
        self.is_common = False  # whether most surveyed spots have their loudest peak at the lead
        self.lacks_strongest, self.is_faint = len(assignment.missed) > 0, not assignment.has_strongest
        # Or if the spot proves to be typical.
        self.is_trusted = explanation(assignment, candidate.freedom).is_confirmed[0] and not self.is_poor
        self.sightings = np.zeros(0)  # ln f of the lead mode, in surveyed spots that show every mode sharply
        is_lossy = self.space.plate(self.modes.y).is_lossy
        self._is_scale = (abs(self.space.shape_slopes(self.modes.y)).max(axis=1) < _NO_SLOPE) & (not is_lossy)
        self._nodes: dict[tuple[bool, bytes], np.ndarray] = {}  # the rows there, beside their slopes
        self._models: dict[bool, tuple[Resonances, Linear, np.ndarray]] = {}

    def objective(self, measured: PeakArrays, with_k: bool) -> Objective:
        return Objective(self.space, [self._model(with_k)[0].term(measured)], is_batch=True)

    def expansion(self, with_k: bool, y: np.ndarray) -> Linear:
        """A cheap stand-in for the objective's own model: the second-order Taylor series at the reference."""
        _, here, hessian = self._model(with_k)
        shift = (y - here.y)[:, None, :]
        bend = (hessian * shift[:, None].clip(-_REACH, _REACH)).sum(axis=-1)
        return Linear(y, here.rows + ((here.jacobian + bend / 2) * shift).sum(axis=-1), here.jacobian + bend)

    def linearize(self, with_k: bool, y: np.ndarray) -> Linear:
        """The objective's own model, evaluated once for all the spots that are nearest to one node of a grid.

        The grid is so fine that the linear model is as good as in the minimizer's last step. It needs one
        node along an unknown that only scales the plate, since the logarithms of f and k are linear in that.
        """
        pitch = 2 * np.sqrt(TOLERANCE * min(self.own.sigma.min(), SHARP))
        nodes = np.where(self._is_scale, self.modes.y, np.round(y / pitch) * pitch)
        keys, known = [(with_k, node.tobytes()) for node in nodes], self._nodes
        if len(known) > _MOST_NODES:
            known.clear()
        if new := {key: node for key, node in zip(keys, nodes, strict=True) if key not in known}:
            _, rows, slopes = self.objective(self.own, with_k).linearize(np.array(list(new.values())))
            known |= zip(new, np.dstack([rows, slopes]), strict=True)
        both = np.array([known[key] for key in keys])
        return Linear(nodes, both[..., 0], both[..., 1:]).at(y)

    def find(self, spots: PeakArrays) -> tuple[np.ndarray, np.ndarray]:
        """The index of each mode's peak or ABSENT (spots, modes), and a first y (spots, unknowns).

        Each peak is tried as the lead mode, which predicts the others, however far the spot is from ours.
        """
        space, log_f = self.space, np.log(spots.frequency)
        reach = np.where(space.has_prior, 0.1, 1) * space.width
        slopes = self.modes.slopes.f * reach
        # The shortest way through the box that moves the lead by 1, and how the other modes go along.
        way = slopes[self.lead] / max(slopes[self.lead] @ slopes[self.lead], 1e-12)
        rates = slopes @ way
        latitude = np.linalg.norm(slopes - np.outer(rates, slopes[self.lead]), axis=1).clip(*_WINDOW)

        # Indexed [spot, lead's peak].
        shift, suits = log_f - self.log_f[self.lead], self._suitable(spots)
        y = self.modes.y + shift[..., None] * way * reach
        blur = 3 * spots.sigma[..., None] * abs(way * reach)  # noise may carry a weak unknown far beyond
        is_in_box = ((y + blur > space.outer[0]) & (y - blur < space.outer[1])).all(axis=-1)
        is_feasible = suits[..., self.lead] & is_in_box

        # Indexed [spot, lead's peak, peak, mode].
        distance = abs(log_f[:, None, :, None] - (self.log_f + shift[..., None] * rates)[:, :, None, :])
        noise = np.hypot(spots.sigma[:, :, None], spots.sigma[:, None, :])[..., None]
        window = 5 * noise + latitude + 0.3 * abs(shift[..., None] * (rates - 1))[:, :, None, :]
        distance[~(suits[:, None] & (distance < window))] = np.inf
        distance[distance.argmin(axis=3)[..., None] != np.arange(len(rates))] = np.inf
        chosen = np.where(np.isfinite(distance).any(axis=2), distance.argmin(axis=2), ABSENT)

        # Two broad peaks that fall into place say little.
        weight = np.minimum(SHARP / noise, 1) * (chosen[:, :, None, :] == np.arange(log_f.shape[1])[:, None])
        support = np.nansum(np.delete(weight, self.lead, axis=3), axis=(2, 3))
        loudness = _loudness(spots._replace(amplitude=np.where(is_feasible, spots.amplitude, np.nan)), shift)
        score = np.where(is_feasible, support + 2 * loudness - 0.1 * abs(shift), -np.inf)
        rows, best, found = np.arange(len(score)), score.argmax(axis=1), is_feasible.any(axis=1)[:, None]
        return np.where(found, chosen[rows, best], ABSENT), np.where(found, y[rows, best], self.modes.y)

    def is_near(self, measured: PeakArrays) -> np.ndarray:
        return np.nanmax(abs(np.log(measured.frequency) - self.log_f), axis=1) < NEAR

    def is_familiar(self, measured: PeakArrays, freedom: np.ndarray) -> np.ndarray:
        """Where likeness to a typical spot says which modes the peaks are."""
        log_f, is_seen = np.log(measured.frequency), np.isfinite(measured.frequency)
        shift, lead = log_f - self.log_f, log_f[:, self.lead, None]
        has_ratios = (is_seen.sum(axis=1) > 1) & (np.nanmax(shift, 1) - np.nanmin(shift, 1) < _SAME_RATIOS)
        has_company = np.sum(abs(lead - self.sightings) < NEAR, axis=1) >= _COMPANY
        is_expected = self.is_near(measured) | (has_company & (measured.sigma[:, self.lead] < SHARP))
        # A lone peak where another mode of the pattern belongs may be that mode.
        is_expected &= is_seen[np.arange(len(log_f)), abs(lead - self.log_f).argmin(axis=1)]
        return (has_ratios | is_expected | (freedom > 0)) & self.is_trusted

    def lacks_twin(self, measured: PeakArrays) -> np.ndarray:
        """Where only one of two close modes shows, and so could be either."""
        angle, is_seen = self.own.angle[0], np.isfinite(measured.frequency)
        are_close = (abs(self.log_f - self.log_f[:, None]) < _TWINS) & ~self.resonances.are_twins
        return (is_seen & (~is_seen @ (are_close & np.isclose(angle, angle[:, None], equal_nan=True)))).any(1)

    def decays_otherwise(self, measured: PeakArrays) -> np.ndarray:
        """Where a thickness resonance is taken for a ZGV point, or the reverse, unlike in the reference."""
        is_zgv = self.modes.points.wavenumber > 0
        here, there = (abs(peaks.zgv_probability - is_zgv) > _CLEAR_DECAY for peaks in (measured, self.own))
        return (here & ~there).any(axis=1)

    def has_new_zgv(self, y: np.ndarray, frequency: np.ndarray) -> np.ndarray:
        """Where a ZGV point has come out of a cut-off of the pattern. It is then the likelier mode."""
        points, is_new = self.modes.points, np.zeros(len(y), bool)
        if (rises := points.wavenumber == 0).any():
            rises &= least_steepness(self.space.plate(self.modes.y), points, points.frequency) >= 0
        for row in np.flatnonzero((is_seen := rises & np.isfinite(frequency)).any(axis=1)):
            steepness = least_steepness(self.space.plate(y[row]), points, frequency[row, is_seen[row]])
            is_new[row] = steepness.min() < 0
        return is_new

    def _suitable(self, spots: PeakArrays) -> np.ndarray:
        """(spots, peaks, modes): whether source and label allow the pair."""
        same_source = np.isclose(spots.angle[..., None], self.own.angle[0], equal_nan=True)
        label, fitted = spots.label[..., None], np.array([peak.label for peak in self.peaks])
        same_name = (label == "") | (label == fitted) | (label == self.own.label[0])
        return same_source & same_name & np.isfinite(spots.frequency)[..., None]

    def _model(self, with_k: bool) -> tuple[Resonances, Linear, np.ndarray]:
        """With its rows at the reference and their Hessian, (rows, unknowns, unknowns)."""
        if with_k not in self._models:
            peaks = self.own._replace(wavenumber=np.full(self.own.sigma.shape, 1.0 if with_k else np.nan))
            resonances, size = replace(self.resonances, peaks=peaks), self.space.size
            steps = self.modes.y + _STEP * np.vstack([np.zeros(size), np.eye(size)])
            y, rows, slopes = Objective(self.space, [resonances.term()], is_batch=True).linearize(steps)
            hessian = np.nan_to_num(slopes[1:] - slopes[0]).transpose(1, 2, 0) / _STEP
            self._models[with_k] = resonances, Linear(y[:1], rows[:1], slopes[:1]), hessian
        return self._models[with_k]


def _loudness(spots: PeakArrays, shift: np.ndarray) -> np.ndarray:
    """Of each peak as the lead mode, from 0 to 1. `shift` is its ln f above the reference's.

    Over a crack the loose layer flexes like a drum, lower and louder than the whole slab rings, and its own
    S1 is weaker. So where the loudest hump lies far below the reference, low humps are discounted, and the
    rest compared by velocity, in which the drum's overtones do not stand out.
    """
    amplitude, is_low = np.nan_to_num(spots.amplitude), spots.is_hump & (shift < -_BELOW)
    is_drum = np.take_along_axis(is_low, amplitude.argmax(axis=1, keepdims=True), axis=1)
    amplitude = np.nan_to_num(amplitude * np.where(is_drum, np.exp(shift) * np.where(is_low, _FLEXURE, 1), 1))
    return amplitude / np.maximum(amplitude.max(axis=1, keepdims=True), 1e-300)
