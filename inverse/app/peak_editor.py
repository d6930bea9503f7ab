"""What can be done to the peak that was clicked, or to the place where there is none."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn

from inverse.app.peak_table import Row
from inverse.app.widgets import WIDE, Activity, button, field, html, paragraph
from inverse.units import format_quantity, parse_uncertain

_HINT = "Click a peak to label or exclude it, or elsewhere to add one. Drag the band's edges. Scroll to zoom."
_MOST_CHOICES = 5


class PeakEditor:
    def __init__(self, activity: Activity, edited: Callable[[], None]) -> None:
        self._edited = edited
        self.row: Row | None = None
        self._choices: list[str] = []
        self._add: Callable[[], None] = self.rest
        fixed: dict[str, Any] = {"sizing_mode": "fixed", "margin": (3, 5), "height": 32}
        self._value, self._label = field("", width=200, **fixed), field("", "or a label", width=110, **fixed)
        self._value.param.watch(activity.guard(self._move), "value")
        self._label.param.watch(
            activity.guard(lambda: self._change(label=self._label.value.strip() or None)), "value"
        )
        self._named = [button("", partial(self._choose, n), color="primary") for n in range(_MOST_CHOICES)]
        self._hint, self._adder = html(paragraph(_HINT, "hint")), button("", lambda: self._add())
        self._switch = button("", self._toggle)
        contents = self._hint, self._adder, self._value, *self._named, self._label, self._switch
        self.layout = pn.FlexBox(*contents, align_items="center", min_height=40, **WIDE)
        self._show()

    def rest(self) -> None:
        self.row = None
        self._show(self._hint)

    def offer(self, frequency: float, add: Callable[[], None]) -> None:
        self.row, self._add = None, add
        self._adder.label = f"Add a peak near {format_quantity(frequency, 'frequency', digits=3)}"
        self._show(self._adder)

    def edit(self, row: Row, choices: list[str]) -> None:
        self.row = None  # so that filling the fields changes no peak
        self._value.value = format_quantity(row.peak.frequency, "frequency", row.peak.sigma)
        self._label.value = row.peak.label or ""
        self._choices = [name for name in choices if name != row.peak.label and row.is_used]
        for widget, name in zip(self._named, self._choices, strict=False):
            widget.label = f"It is {name}"
        self._switch.label = "Exclude" if row.is_used else "Include"
        self._show(self._value, *self._named[: len(self._choices)], self._label, self._switch)
        self.row = row

    def _show(self, *shown: Any) -> None:
        for widget in self.layout:
            widget.visible = widget in shown

    def _move(self) -> None:
        frequency, sigma = parse_uncertain(self._value.value, "frequency")
        self._change(frequency=frequency, sigma=sigma)

    def _choose(self, number: int) -> None:
        if number < len(self._choices):
            self._change(label=self._choices[number])

    def _change(self, **values: Any) -> None:
        if self.row:
            self.row.peak = replace(self.row.peak, **values)
            self._edited()

    def _toggle(self) -> None:
        if self.row:
            self.row.is_used = not self.row.is_used
            self._edited()
