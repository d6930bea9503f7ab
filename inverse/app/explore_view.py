"""Explore: sliders that move the curves, the resonances, their sensitivities and a mode's shape."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import panel as pn

import zgvjax
from inverse.app import widgets
from inverse.app.charts import GREEN, Chart
from inverse.app.widgets import WIDE, html, paragraph, table
from inverse.app.worker import Worker
from inverse.model.parameters import dimension_of, key_of
from inverse.model.sample import Sample
from inverse.report.canvas import BLUE, ORANGE
from inverse.units import format_quantity, micro, natural_unit
from zgvjax.engine import LIBRARY, Layered, rayleigh_frequency, wavelengths

Fitted = tuple[Sample, dict[str, float], float]  # the sample, values of its unknowns, and its highest peak

_FITTED = "the fitted sample"
_WAVELENGTHS = 3.2  # across the plate, at the top of the first picture
_SAMPLES = 100
_STEPS = 1000  # of a slider
_MOST_ORDER = 20
_MOST_SLIDERS = 24  # the unknowns come first
_STEP = 1e-5
_NO_COLON = ".bk-slider-title { width: fit-content; clip-path: inset(0 0.3em 0 0); }"  # that Bokeh appends
_HINT = (
    "Click a curve or a point for its shape. Orange is antisymmetric or flexural; dashed is SH or torsional."
)


class _Scene(NamedTuple):
    plate: Layered
    curves: zgvjax.Curves
    points: zgvjax.Points
    slopes: dict[str, np.ndarray]


def scene_of(
    sample: Sample, values: dict[str, float], direction: dict[str, Any], f_max: float, k_max: float
) -> _Scene:
    """`direction` holds the angle, or a cylinder's circumferential order."""
    plate = sample.plate(None, **values)
    curves = zgvjax.dispersion_curves(plate, f_max, k_max=k_max, samples=_SAMPLES, **direction)
    points = zgvjax.find_zgv(plate, f_max, **direction)
    points = points[np.asarray(points.converged)]

    def slope(name: str) -> np.ndarray:
        """As in `zgvjax.sensitivities`, which would first take seconds to compile."""
        step = _STEP * (1.0 if dimension_of(name) == "angle" else values[name])
        above, below = (
            rayleigh_frequency(sample.plate(None, **values | {name: values[name] + own}), points)
            for own in (step, -step)
        )
        return np.log(above / below) / (2 * _STEP)

    return _Scene(plate, curves, points, {name: slope(name) for name in values if len(points)})


class _Slider:
    """It counts steps and has the value in its title, since Bokeh keeps a slider's first ends and format."""

    def __init__(self) -> None:
        self.value, self._title = 0.0, ""
        self.widget = pn.widgets.IntSlider(
            end=_STEPS, show_value=False, visible=False, stylesheets=[_NO_COLON], **WIDE
        )
        self.widget.param.watch(lambda _: self._take(), "value")

    def set(self, title: str, dimension: str, value: float, limits: tuple[float, float]) -> None:
        self._title = title.replace("$", "\N{FULLWIDTH DOLLAR SIGN}")  # or Bokeh would typeset it
        self._unit, self._factor = natural_unit(value, dimension)
        self._start, self._step = value, (limits[1] - limits[0]) / _STEPS
        self._origin = round((value - limits[0]) / self._step)
        self.widget.param.update(value=self._origin, visible=True)
        self._take()

    def _take(self) -> None:
        self.value = self._start + self._step * (self.widget.value - self._origin)
        digits = max(0, -math.floor(math.log10(self._step / self._factor) + 1e-9))
        self.widget.label = f"{self._title}: {self.value / self._factor:.{digits}f} {micro(self._unit)}"


def _limits(name: str, value: float, largest_modulus: float) -> tuple[float, float]:
    if dimension_of(name) == "angle":
        return value - np.pi / 2, value + np.pi / 2
    if key_of(name) == "poisson":
        return min(value, 0), max(value, 0.49)
    if dimension_of(name) == "spring":
        return value / 20, 4 * value
    reach = abs(value) / 2 or (0.2 if dimension_of(name) == "dimensionless" else largest_modulus / 10)
    return value - reach, value + reach


class ExploreView:
    def __init__(self, fitted: Callable[[], Fitted | None]) -> None:
        self._fitted = fitted
        self._offered: Fitted | None = None
        self._sample: Sample
        self._message = html()
        self._worker = Worker(lambda error: self._message.param.update(object=widgets.complaint(error)))
        self._materials = {name.replace("_", " "): name for name in LIBRARY}
        self._material = pn.widgets.Select(
            label="Start from", options=list(self._materials), value="steel", **WIDE
        )
        self._material.param.watch(lambda _: self._start(), "value")
        self._pool, self._sliders = [_Slider() for _ in range(_MOST_SLIDERS)], dict[str, _Slider]()
        self._angle, self._f_max = _Slider(), _Slider()
        self._order = pn.widgets.IntSlider(
            label="circumferential order", end=_MOST_ORDER, visible=False, **WIDE
        )
        controls = [*(each.widget for each in (*self._pool, self._angle, self._f_max)), self._order]
        for widget in controls:
            widget.param.watch(lambda _: self._update(), "value")
        self._scene: _Scene | None = None
        self._chosen: str | tuple[int, int] = ""  # a point's label, or a branch and the index of a wavenumber
        self._is_busy = self._is_behind = False

        self._curves, self._shape = Chart("curves", 380), Chart("shape", 355, tools="")
        self._branches = self._curves.source("xs", "ys", "colour", "dash")
        self._points, self._ring = self._curves.source("x", "y", "text"), self._curves.source("x", "y")
        plot = self._curves.figure
        plot.multi_line("xs", "ys", source=self._branches, color="colour", line_dash="dash", line_width=1.5)
        plot.scatter("x", "y", source=self._points, size=8, color="black", fill_color="white")
        plot.text("x", "y", "text", source=self._points, x_offset=9, y_offset=20, text_font_size="12px")
        plot.scatter("x", "y", source=self._ring, size=17, color=GREEN, fill_alpha=0, line_width=2)
        self._curves.on_tap(self._clicked)
        self._motion = self._shape.source("height", "ux", "uy", "uz")
        for name, word, colour in (("ux", "along", ORANGE), ("uy", "across", GREEN), ("uz", "normal", BLUE)):
            self._shape.figure.line(
                name, "height", source=self._motion, color=colour, line_width=2, legend_label=word
            )
        self._shape.figure.add_layout(legend := self._shape.figure.legend[0], "above")
        legend.update(orientation="horizontal", padding=0, margin=0, border_line_alpha=0, location="center")
        legend.update(label_text_font_size="12px")
        self._shape.figure.toolbar_location = None
        self._shape.frame("x", "Displacement", "normalized", (-1.1, 1.1))
        self._table, self._caption = html(), html(margin=(5, 0, 0, 55))
        self.layout = widgets.columns(
            [self._material, *controls, self._message],
            [
                pn.Row(self._curves.pane, pn.Column(self._caption, self._shape.pane, width=300), **WIDE),
                html(paragraph(_HINT, "hint")),
                self._table,
            ],
        )

    def enter(self) -> None:
        """A fit that is new since the last visit becomes the start."""
        fitted = self._fitted()
        if fitted is not None and fitted != self._offered:
            self._offered = fitted
            self._material.param.update(options=[_FITTED, *self._materials], value=_FITTED)
            self._start()
        elif not self._sliders:
            self._start()

    def _start(self) -> None:
        if self._material.value == _FITTED and self._offered:
            (self._sample, fitted, highest) = self._offered
        else:
            self._sample = Sample([{"roughly": self._materials[self._material.value], "thickness": 1e-3}])
            fitted, highest = {}, 0.0
        values = self._sample.nominal | fitted
        if len(self._sample.parts) == 1 and values.keys() & {"c_t", "c_l"}:
            values.pop("density", None)  # given the speeds, it moves nothing
        plate = self._sample.plate(None, **values)
        f_max = 1.3 * highest or _WAVELENGTHS / wavelengths(plate, 1.0)
        k_max = np.pi * max(wavelengths(plate, f_max), 2) / float(plate.thickness)
        modulus = max((v for name, v in values.items() if dimension_of(name) == "pressure"), default=0)
        self._values, self._k_scale, self._is_round = (
            values,
            k_max / f_max,
            isinstance(plate, zgvjax.Cylinder),
        )
        self._is_busy = True  # or each slider that is set would start a picture
        first = sorted(values, key=lambda name: name not in fitted)[:_MOST_SLIDERS]
        self._sliders = dict(zip((name for name in values if name in first), self._pool, strict=False))
        for name, slider in self._sliders.items():
            slider.set(name, dimension_of(name), values[name], _limits(name, values[name], modulus))
        for slider in self._pool[len(self._sliders) :]:
            slider.widget.visible = False
        self._f_max.set("highest frequency", "frequency", f_max, (f_max / 5, 2 * f_max))
        self._angle.set("angle of the wave vector", "angle", 0.0, (0, np.pi))
        self._angle.widget.visible = not self._is_round and not self._sample.is_isotropic
        self._order.visible = self._is_round
        self._scene, self._chosen, self._is_busy = None, "", False
        self._update()

    def _update(self) -> None:
        """While a slider moves, each picture is finished and shown before the latest values are taken."""
        self._is_behind = self._is_busy
        if self._is_busy:
            return
        values = self._values | {name: slider.value for name, slider in self._sliders.items()}
        way = {"circumferential_order": self._order.value} if self._is_round else {"angle": self._angle.value}
        problem = self._sample, values, way, self._f_max.value, self._k_scale * self._f_max.value

        def compute(_: object) -> _Scene | Exception:
            try:
                return scene_of(*problem)
            except Exception as error:
                return error

        def show(scene: _Scene | Exception) -> None:
            self._is_busy = False
            self._message.object = widgets.complaint(scene) if isinstance(scene, Exception) else ""
            if self._is_behind:
                self._update()
            if isinstance(scene, _Scene):
                self._show(scene)

        self._is_busy = True
        self._worker.start(compute, show)

    def _show(self, scene: _Scene) -> None:
        curves, points = scene.curves, scene.points
        if self._scene is None or self._scene.curves.f_max != curves.f_max:
            f_unit, self._hertz = natural_unit(curves.f_max, "frequency")
            k_unit, self._per_metre = natural_unit(curves.wavenumber[-1], "wavenumber")
            self._curves.frame("x", "Wavenumber", k_unit, (0, curves.wavenumber[-1] / self._per_metre))
            self._curves.frame("y", "Frequency", f_unit, (0, curves.f_max / self._hertz))
        self._scene = scene
        # One broken line for each style: every array is two messages, and Jupyter drops those of a flood.
        alike: dict[tuple[str, str], list[np.ndarray]] = {}
        for row, family, kind in zip(curves.frequency, curves.family, curves.polarization, strict=True):
            colour, is_shear = ORANGE if family in ("A", "F") else BLUE, kind == "SH" or family == "T"
            alike.setdefault((colour, "dashed" if is_shear else "solid"), []).append(np.append(row, np.nan))
        k = np.append(curves.wavenumber, np.nan) / self._per_metre
        self._branches.data = {
            "xs": [np.tile(k, len(rows)) for rows in alike.values()],
            "ys": [np.concatenate(rows) / self._hertz for rows in alike.values()],
            "colour": [colour for colour, _ in alike],
            "dash": [dash for _, dash in alike],
        }
        places = {"x": points.wavenumber / self._per_metre, "y": points.frequency / self._hertz}
        self._points.data = places | {"text": list(points.label)}
        rows = [["ZGV point", "frequency", "wavenumber", "excitability", *scene.slopes]]
        for row, label in enumerate(points.label):
            rows.append(
                [
                    f"{label} {points.extremum[row]}",
                    format_quantity(points.frequency[row], "frequency"),
                    format_quantity(points.wavenumber[row], "wavenumber", digits=4),
                    f"{points.excitability[row]:.2g}",
                    *(f"{round(slope[row], 3) + 0.0:+.3f}" for slope in scene.slopes.values()),
                ]
            )
        note = "Under each parameter p is the sensitivity d ln f / d ln p, or for an angle d ln f / dp."
        note += " The curves leave out damping and fluids." * bool(getattr(scene.plate, "is_lossy", False))
        self._table.object = table(rows) + paragraph(
            note if len(points) else "No ZGV point is in range.", "hint"
        )
        self._show_shape(scene)

    def _clicked(self, event: Any) -> None:
        if (scene := self._scene) is None:
            return
        x, y = self._curves.figure.x_range, self._curves.figure.y_range

        def distance(k: np.ndarray, f: np.ndarray) -> np.ndarray:
            across = (k / self._per_metre - event.x) / (x.end - x.start)
            return np.hypot(across, (f / self._hertz - event.y) / (y.end - y.start))

        to_points = distance(scene.points.wavenumber, scene.points.frequency)
        to_curves = distance(scene.curves.wavenumber, scene.curves.frequency)
        branch, index = np.unravel_index(to_curves.argmin(), to_curves.shape)
        is_point = to_points.min(initial=1) < 0.025
        self._chosen = _keys(scene.points)[to_points.argmin()] if is_point else (int(branch), int(index))
        self._show_shape(scene)

    def _show_shape(self, scene: _Scene) -> None:
        bottom, keys = float(getattr(scene.plate, "inner_radius", 0)), _keys(scene.points)
        height = np.linspace(bottom, bottom + float(scene.plate.thickness), 121)
        if isinstance(self._chosen, str) and keys:
            point = scene.points[keys.index(self._chosen) if self._chosen in keys else 0]
            k, f, motion = point.wavenumber[0], point.frequency[0], point.mode_shape(height)[0]
            what = f"of {point.label[0]} at"
        else:
            branch, index = (0, _SAMPLES // 4) if isinstance(self._chosen, str) else self._chosen
            branch = min(branch, len(scene.curves.family) - 1)
            k, f = scene.curves.wavenumber[index], scene.curves.frequency[branch, index]
            motion = scene.curves.mode_shape(branch, index, height)
            what = "at"
        motion = motion * [-1j, -1j, 1]  # in-plane motion runs a quarter period apart
        motion = (motion / motion.flat[abs(motion).argmax()]).real
        motion *= np.sign(motion[-1, abs(motion[-1]).argmax()]) or 1  # or it would flip as a slider moves
        unit, factor = natural_unit(height[-1], "length")
        self._ring.data = {"x": [k / self._per_metre], "y": [f / self._hertz]}
        self._motion.data = {
            "height": height / factor,
            **dict(zip(("ux", "uy", "uz"), motion.T, strict=True)),
        }
        self._caption.object = paragraph(f"Shape {what} {format_quantity(f, 'frequency')}")
        self._shape.frame("y", "Radius" if self._is_round else "Height", unit, height[[0, -1]] / factor)
        self._curves.push()


def _keys(points: zgvjax.Points) -> list[str]:
    """What a point is known by from one picture to the next. A branch may have several."""
    return [f"{label} {points.label[:row].count(label)}" for row, label in enumerate(points.label)]
