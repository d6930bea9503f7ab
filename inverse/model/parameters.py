"""The parameters of a sample: their dimensions, and how a known or unknown one is written."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from inverse.units import format_quantity, parse_quantity, parse_range, parse_uncertain

SPRING = ("normal_stiffness", "shear_stiffness")
ORIENTATION = ("rotation", "tilt", "spin")  # Euler angles about z, x and z
DIAMETERS = ("diameter", "inner_diameter")
_DIMENSIONS = {
    r"thickness|\w*diameter": "length",
    "density": "density",
    "c_[lt]|speed": "speed",
    r"poisson|nu\d\d|eps\d\d|loss\w*": "dimensionless",
    r"e\d\d": "piezo",
    "|".join(SPRING): "spring",
    "|".join(ORIENTATION): "angle",
}
_POSITIVE = (
    r"thickness|\w*diameter|density|speed|c_[lt]|young|lame_mu|e\d|g\d\d|(c|eps)(\d)\2|\w+_stiffness|loss\w*"
)
_DENSEST = 1e5
_PRIOR_SIGMAS = 5  # the bounds of a prior that has none
_SMALLEST = 1e-4  # of `max`, in place of a `min` of zero where a value must be positive


@dataclass(frozen=True)
class Unknown:
    """Bounds, and perhaps a guess. With a `sigma`, the guess is the mean of a Gaussian prior."""

    min: float
    max: float
    guess: float | None = None
    sigma: float | None = None

    @property
    def nominal(self) -> float:
        """The guess, or else the middle: the geometric one, unless the bounds reach down to about zero."""
        if self.guess is not None:
            return self.guess
        return (
            math.sqrt(self.min * self.max) if self.min > 10**-3 * self.max > 0 else (self.min + self.max) / 2
        )


def key_of(name: str) -> str:
    """`thickness` of `gold.thickness`."""
    return name.rpartition(".")[2]


def is_loss(name: str) -> bool:
    return key_of(name).startswith("loss")


def is_positive(name: str) -> bool:
    return bool(re.fullmatch(_POSITIVE, key_of(name)))


def dimension_of(name: str) -> str:
    return next((kind for keys, kind in _DIMENSIONS.items() if re.fullmatch(keys, key_of(name))), "pressure")


def format_parameter(
    name: str, value: float, sigma: float | None = None, *, digits: int | None = None
) -> str:
    return format_quantity(value, dimension_of(name), sigma, digits=digits)


def parse_value(key: str, given: Any) -> float | Unknown:
    if isinstance(given, Unknown):
        return given
    if isinstance(given, Mapping):
        table = {str(name).strip().lower(): value for name, value in given.items()}
    elif isinstance(given, str) and ":" in given:
        return _bounded(key, *parse_bounds(key, given), None)
    else:
        value, sigma = parse_uncertain(given, dimension_of(key), key)
        _check_range(key, value)
        return _prior(key, value, sigma, {}) if sigma else value
    names = table.keys() - {"min", "max"}
    if not (names == {"value", "sigma"} or (names <= {"guess"} and table.keys() >= {"min", "max"})):
        raise ValueError(
            f"{key} has the keys {', '.join(table) or '(none)'}. Give min and max, and optionally guess; "
            "or value and sigma; or same_as; or a plain value."
        )
    numbers = {
        name: parse_quantity(table[name], dimension_of(key), f"{key}.{name}")
        for name in table.keys() - {"sigma"}
    }
    if "sigma" not in table:
        return _bounded(key, numbers["min"], numbers["max"], numbers.get("guess"))
    _check_range(key, numbers["value"])
    return _prior(key, numbers["value"], _parse_sigma(key, table["sigma"], numbers["value"]), numbers)


def parse_bounds(key: str, text: str) -> tuple[float, float]:
    try:
        return parse_range(text, dimension_of(key))
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def _parse_sigma(key: str, given: Any, value: float) -> float:
    """A sigma may be far smaller than any plausible value, so a bare one is SI unless it dwarfs the value."""
    if isinstance(given, str) and given.strip().endswith("%"):
        sigma = abs(value) * parse_quantity(given, "dimensionless", f"{key}.sigma")
    elif isinstance(given, int | float) and 1e-7 * abs(value) < given < abs(value):
        sigma = float(given)
    else:
        sigma = parse_quantity(given, dimension_of(key), f"{key}.sigma")
    if sigma <= 0:
        raise ValueError(
            f"{key}.sigma is {given!r}, but must be positive. For an exact value, give it plainly."
        )
    return sigma


def _prior(key: str, value: float, sigma: float, bounds: Mapping[str, float]) -> Unknown:
    low, high = value - _PRIOR_SIGMAS * sigma, value + _PRIOR_SIGMAS * sigma
    if is_positive(key):
        low = max(low, value / 100)
    if key == "poisson":
        low, high = max(low, (value - 99) / 100), min(high, (value + 49.5) / 100)
    return _bounded(key, bounds.get("min", low), bounds.get("max", high), value, sigma)


def _bounded(key: str, low: float, high: float, guess: float | None, sigma: float | None = None) -> Unknown:
    shown = [format_parameter(key, value) for value in (low, high, guess or 0)]
    if low >= high:
        remedy = "Swap them." if low > high else "For a known value, give it plainly."
        raise ValueError(f"{key}: min = {shown[0]} is not below max = {shown[1]}. {remedy}")
    if guess is not None and not low <= guess <= high:
        raise ValueError(f"{key}: {shown[2]} lies outside min = {shown[0]} and max = {shown[1]}. Widen them.")
    if low == 0 and is_positive(key):
        low = _SMALLEST * high
    if key == "poisson" and high == 0.5:
        high = 0.499
    for bound in (low, high):
        _check_range(key, bound)
    return Unknown(low, high, None if guess is None else min(max(guess, low), high), sigma)


def _check_range(key: str, value: float) -> None:
    if value == 0 and key in ("c_t", "lame_mu", "c44"):
        raise ValueError(
            f"{key} is 0, which is a fluid. "
            "Give a positive value, or an outer layer with only density and speed."
        )
    if is_loss(key) and not 0 <= value <= 1:
        raise ValueError(f"{key} is {value:g}, but a loss factor is 1 / Q, from 0 to 1.")
    if value <= 0 and is_positive(key) and not is_loss(key):
        raise ValueError(f"{key} is {format_parameter(key, value)}, but must be positive. Check its sign.")
    if key == "density" and value > _DENSEST:
        raise ValueError(f"density is {value:g} kg/m3, far above that of any solid. Check its unit.")
    if key == "poisson" and not -1 < value < 0.5:
        raise ValueError(f"poisson is {value:g}, but a solid needs -1 < poisson < 0.5.")
