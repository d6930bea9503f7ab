"""Map: a scan's result, with the data and the fit of the spot that was clicked."""

from collections.abc import Callable
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import ColorBar, LinearColorMapper, PrintfTickFormatter
from bokeh.palettes import Viridis256

from inverse.app import widgets
from inverse.app.charts import GREY, Chart, Mark, SpectrumChart, TraceChart, padded
from inverse.app.inputs import Example, Inputs
from inverse.app.peak_table import PeakTable, write_peaks
from inverse.app.sample_form import FILE_NAME, sample_of
from inverse.app.settings import Reading, band_words, flags
from inverse.app.uploads import Files
from inverse.app.widgets import WIDE, Activity, button, download, html, paragraph, table
from inverse.app.worker import Progress, Worker
from inverse.files import write_csv, write_text
from inverse.grids import are_placed
from inverse.measurements import Peak, Peaks, Trace
from inverse.readers.spots.spots import Spots, open_spots
from inverse.report.maps import map_axes
from inverse.scan_result import ScanResult
from inverse.scanning.scan import scan
from inverse.units import format_quantity, measured_by, micro, natural_unit

_EXAMPLES: dict[str, Example] = {
    "Steel sheet (computed)": (["sheet_scan/peaks.csv", "sheet_scan/sample.toml"], {})
}
_WELCOME = (
    "Drop in a scan's files or open the example, say what you know of the sample, and press Fit all spots."
)
_LEGEND = "Click a spot. A cross has no value, and a dot an ambiguous one."
_TELL_OF_FAILURE = ("f_loudest", "chi_squared")


class MapView:
    def __init__(self, fit_like: Callable[[Inputs, Files], None]) -> None:
        self._activity = activity = Activity()
        self._inputs = inputs = Inputs(
            "Drop the files of a scan, or its sample",
            _EXAMPLES,
            activity,
            self._read,
            lambda: None,
            lambda: None,
        )
        self._spot_worker = Worker(activity.fail)  # a click must not cancel a scan
        self.result: ScanResult | None = None
        self._spot: Any = None

        self._title = html(paragraph(_WELCOME), margin=(5, 10, 0, 10))
        self._column = pn.widgets.Select(width=220)
        self._column.param.watch(lambda _: self._paint() if self._shown.visible else None, "value")
        self._chart, self._colours = Chart("map", 320), LinearColorMapper(Viridis256, nan_color="#eeeeee")
        self._cells = self._chart.source("x", "y", "width", "height", "value")
        self._signs, self._ring = (
            self._chart.source("x", "y", "marker", "colour"),
            self._chart.source("x", "y"),
        )
        plot, fill = self._chart.figure, {"field": "value", "transform": self._colours}
        plot.rect(
            "x", "y", "width", "height", source=self._cells, fill_color=fill, line_color=fill, dilate=True
        )
        signs = {"marker": "marker", "line_color": "colour", "fill_color": "white", "line_width": 1.5}
        self._sign_glyph = plot.scatter("x", "y", source=self._signs, **signs).glyph
        plot.scatter("x", "y", source=self._ring, size=18, color="#E8000B", fill_alpha=0, line_width=3)
        plot.add_layout(
            ColorBar(color_mapper=self._colours, width=14, formatter=PrintfTickFormatter(format="%.7g")),
            "right",
        )
        plot.grid.visible = False
        self._chart.on_tap(self._clicked)
        self._spectrum, self._trace = SpectrumChart("spot spectrum", 200), TraceChart("spot trace", 200)
        self._values, self._notes, self._command = html(width=330, sizing_mode=None), html(), html()
        alone = activity.guard(lambda: fit_like(inputs, self._spot_file()))
        self._alone = button("Open this spot in Fit", alone, margin=(3, 10))
        self._shown: pn.Column = pn.Column(
            pn.Row(self._column, html(paragraph(_LEGEND, "hint"), align="center"), **WIDE),
            pn.Row(self._chart.pane, pn.Column(self._values, self._alone), **WIDE),
            pn.Row(self._spectrum.pane, self._trace.pane, **WIDE),
            self._notes,
            pn.FlexBox(
                download("Map (CSV)", "map.csv", lambda path: self._map.save(path), activity),
                download("Map (NetCDF)", "map.nc", lambda path: self._map.save(path), activity),
                download("Sample file", FILE_NAME, lambda path: write_text(path, self._sample), activity),
                **WIDE,
            ),
            self._command,
            visible=False,
            **WIDE,
        )
        start = button("Fit all spots", activity.guard(self._scan), color="primary", margin=(8, 10), **WIDE)
        self.layout = widgets.columns(
            [
                *inputs.layout,
                start,
                activity.layout,
                inputs.more("angle", "channel sampling_rate", "model_error effort", "pattern"),
            ],
            [self._title, self._shown],
        )

    def open(self, files: Files) -> None:
        self._inputs.open(files)

    @property
    def _map(self) -> ScanResult:
        assert self.result is not None
        return self.result

    def _read(self) -> None:
        reading = self._inputs.reading

        def show(spots: Spots) -> None:
            self._title.object = paragraph(f"The scan has {spots.count} spots. Press Fit all spots.")
            self._title.visible = True

        self._activity.start("Reading", lambda _: _spots(reading), show)

    def _scan(self) -> None:
        inputs = self._inputs
        if not inputs.files.data:
            raise ValueError("There are no data yet. Drop in a scan, or open the example.")
        reading, text, band, search = inputs.reading, inputs.sample.text, inputs.band, inputs.search
        sample = sample_of(text)
        options: dict[str, Any] = (
            reading.options | search.options | {"band": band, "pattern": reading.pattern or None}
        )
        words = [*reading.names, *reading.flags, *flags({"pattern": reading.pattern}), "--sample", FILE_NAME]
        words += [*band_words(band), *search.flags, "--out", "map.nc"]

        def run(progress: Progress) -> tuple[Spots, ScanResult]:
            return _spots(reading), scan(sample, reading.files.data, progress=progress, **options)

        def show(outcome: tuple[Spots, ScanResult]) -> None:
            (self._spots, self.result), self._sample = outcome, text
            self._reading, self._band = reading, band  # its files last as long as it does
            self._command.object = widgets.command(["zgvjax", "scan", *words])
            self._show_map()

        self._activity.start("Fitting", run, show)

    def _show_map(self) -> None:
        result = self._map
        placed = are_placed([result[name] for name in result.coordinates], len(result))
        axes = map_axes(result.columns, result.units, result.coordinates, placed)
        self._rows = np.flatnonzero(placed)
        self._places = [np.asarray(axis.position, float) for axis in axes] + [np.zeros(len(self._rows))]
        self._sizes = [_pitch(places) for places in self._places[:2]]
        for name, axis, places, size in zip("xy", [*axes, None], self._places, self._sizes, strict=False):
            known = places[np.isfinite(places)]
            limits = padded(np.array([known.min() - size / 2, known.max() + size / 2]))
            self._chart.frame(name, axis.label if axis else "", "", limits)
            drawn = getattr(self._chart.figure, f"{name}axis")[0]
            drawn.visible = axis is not None
            words = () if axis is None or axis.words is None else axis.words
            drawn.major_label_overrides = {row: word.replace("$", "") for row, word in enumerate(words)}
        self._sign_glyph.size = float(np.clip(170 / len(self._rows) ** 0.5, 4, 11))
        numbers = [name for name in result.columns if result[name].dtype.kind == "f"]
        names = {
            micro(f"{name} ({unit})" if (unit := self._unit(name)[0]) else name): name
            for name in numbers
            if name not in result.coordinates
        }
        self._shown.visible = self._title.visible = False
        self._column.param.update(options=names, value=min(result.unknowns, key=numbers.index))
        self._shown.visible = True
        statuses, counts = np.unique(result["status"], return_counts=True)
        tally = ", ".join(f"{count} {status}" for status, count in zip(statuses, counts, strict=True))
        self._notes.object = paragraph(f"Of {len(result)} spots: {tally}") + widgets.warnings(result.warnings)
        self._paint()
        self._select(int(result.is_fitted[self._rows].argmax()))

    def _unit(self, name: str) -> tuple[str, float]:
        values, dimension = self._map[name], measured_by(self._map.units[name])
        if not dimension or not np.isfinite(values).any():
            return "", 1.0
        return natural_unit(float(np.nanmedian(abs(values))), dimension)

    def _paint(self) -> None:
        result, name = self._map, self._column.value
        is_plain = name in _TELL_OF_FAILURE
        values = np.where(result.is_fitted | is_plain, result[name] / self._unit(name)[1], np.nan)[self._rows]
        is_dead = ~np.isfinite(values)
        low, high = (0, 1) if is_dead.all() else np.quantile(values[~is_dead], [0.005, 0.995])
        self._colours.update(low=low, high=high)
        x, y = self._places[:2]
        width, height = (np.full(len(x), size) for size in self._sizes)
        self._cells.data = {"x": x, "y": y, "width": width, "height": height, "value": values}
        signed = is_dead | ((result["status"][self._rows] == "ambiguous") & (not is_plain))
        self._signs.data = {
            "x": x[signed],
            "y": y[signed],
            "marker": np.where(is_dead[signed], "x", "circle").tolist(),
            "colour": np.where(is_dead[signed], "#E8000B", "black").tolist(),
        }
        self._chart.push()

    def _clicked(self, event: Any) -> None:
        (x, y, *_), (width, height) = self._places, self._sizes
        self._select(int(np.nanargmin(np.hypot((x - event.x) / width, (y - event.y) / height))))

    def _select(self, cell: int) -> None:
        result, row = self._map, int(self._rows[cell])
        self._ring.data = {"x": [self._places[0][cell]], "y": [self._places[1][cell]]}
        self._chart.push()
        rows, modes = [["quantity", "value", "sigma"]], []
        for name in (name for name in result.columns if f"{name}_sigma" in result.columns):
            if np.isfinite(value := result[name][row]):
                dimension = measured_by(result.units[name]) or "dimensionless"
                sigma, model = result[f"{name}_sigma"][row], result.columns.get(f"{name}_model_sigma")
                combined = np.hypot(sigma, 0 if model is None else np.nan_to_num(model[row]))
                noise = format_quantity(sigma, dimension, digits=2)
                rows.append([name, format_quantity(value, dimension, combined), noise])
                modes += (
                    [Mark(Peak(value), name[2:].replace("_", " "), "black")]
                    if dimension == "frequency"
                    else []
                )
        where = paragraph(f"{self._spots.describe(row)}: {result['status'][row]}")
        self._values.object = where + table(rows) + widgets.warnings(filter(None, [result["reason"][row]]))
        self._row, self._spot = row, None
        self._alone.disabled = True
        source, band = self._spots.source.part(row, row + 1), self._band

        def read(_: Progress) -> PeakTable | None:
            if isinstance(reading := next(source.read()), str):
                return None
            try:
                peaks = PeakTable(reading)
                peaks.take(peaks.search(band))
            except ValueError:  # the map has the reason
                return None
            return peaks

        def show(peaks: PeakTable | None) -> None:
            self._spot, self._alone.disabled = peaks.measurement if peaks else None, peaks is None
            self._trace.show(self._spot)
            if peaks:
                self._spectrum.show(peaks.spectrum, list(peaks.found))
                self._spectrum.mark([_named(peak, modes) for peak in peaks.found])
            else:
                self._spectrum.hide()

        self._spot_worker.start(read, show)

    def _spot_file(self) -> Files:
        """The spot's data as a table of their own."""
        files, spot = Files(), self._spot
        path = files.new(f"spot_{self._row}.csv")
        if isinstance(spot, Peaks):
            write_peaks(path, spot)
        elif isinstance(spot, Trace):
            write_csv(path, ["time (s)", "signal"], zip(spot.time, spot.signal, strict=True))
        elif spot is not None:
            write_csv(path, ["frequency (Hz)", "amplitude"], zip(spot.frequency, spot.amplitude, strict=True))
        return files


def _spots(reading: Reading) -> Spots:
    return open_spots(reading.files.data, reading.options, reading.pattern or None, None)


def _named(peak: Peak, modes: list[Mark]) -> Mark:
    same = (mode for mode in modes if abs(mode.peak.frequency / peak.frequency - 1) < 1e-6)
    return next((mode._replace(peak=peak) for mode in same), Mark(peak, "", GREY))


def _pitch(places: np.ndarray) -> float:
    """Of a raster, even one whose spots were placed with some error."""
    steps = np.diff(np.unique(places[np.isfinite(places)]))
    if not len(steps):
        return 1.0
    return float(np.median(steps[steps >= steps.mean() / 2]))
