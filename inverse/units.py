"""Quantities as people write them (`524.6 um`, `25MHz`), to and from SI."""

import math
import re
import unicodedata
from functools import lru_cache
from numbers import Real

_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
_HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
_PASCALS = {"Pa": 1.0, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "TPa": 1e12}
_PSI = 6894.757293168361

# The usual spellings come first, because messages list the first few.
UNITS: dict[str, dict[str, float]] = {
    "length": _LENGTHS | {"pm": 1e-12, "angstrom": 1e-10, "Å": 1e-10, "in": 0.0254, "mil": 2.54e-5},
    "frequency": _HERTZ
    | {
        name.replace("Hz", rate): factor for name, factor in _HERTZ.items() for rate in ("S/s", "Sa/s", "sps")
    },
    "time": {
        "s": 1.0,
        "ms": 1e-3,
        "us": 1e-6,
        "ns": 1e-9,
        "ps": 1e-12,
        "fs": 1e-15,
        "min": 60.0,
        "h": 3600.0,
    },
    "density": {"kg/m3": 1.0, "g/cm3": 1e3, "kg/dm3": 1e3, "t/m3": 1e3, "mg/mm3": 1e3, "g/mm3": 1e6}
    | {"g/cc": 1e3, "g/mL": 1e3, "kg/L": 1e3, "lb/in3": 27679.9047102, "lb/ft3": 16.018463374},
    "speed": {"m/s": 1.0, "km/s": 1e3, "mm/us": 1e3, "um/ns": 1e3, "nm/ps": 1e3, "m/ms": 1e3, "cm/us": 1e4}
    | {"cm/s": 1e-2, "mm/s": 1e-3, "in/us": 25400.0, "ft/s": 0.3048},
    "pressure": _PASCALS
    | {"N/m2": 1.0, "N/mm2": 1e6, "kN/mm2": 1e9, "dyn/cm2": 0.1}
    | {"psi": _PSI, "ksi": 1e3 * _PSI, "Msi": 1e6 * _PSI},
    "spring": {"N/m3": 1.0, "GPa/um": 1e15, "N/mm3": 1e9, "kN/mm3": 1e12}
    | {f"{p}/{d}": pascal / metre for p, pascal in _PASCALS.items() for d, metre in _LENGTHS.items()}
    | {"GN/m3": 1e9, "TN/m3": 1e12, "PN/m3": 1e15},
    "piezo": {"C/m2": 1.0, "N/Vm": 1.0},
    "angle": {"deg": math.pi / 180, "rad": 1.0, "mrad": 1e-3, "°": math.pi / 180},
    "wavenumber": {f"rad/{name}": 1 / metre for name, metre in _LENGTHS.items()}
    | {f"cycles/{name}": 2 * math.pi / metre for name, metre in _LENGTHS.items()},
    "dimensionless": {"%": 1e-2, "ppm": 1e-6},
}

# The range in which a number without a unit is believed to be SI, and the units meant outside it.
_BARE = {
    "length": (1e-10, 0.999, ("mm", "um", "nm")),
    "frequency": (1e3, 1e13, ("MHz", "kHz")),
    "time": (0.0, 0.999, ("us", "ns")),
    "density": (30.0, 3e4, ("g/cm3",)),
    "speed": (30.0, 3e4, ("mm/us", "cm/s")),
    "pressure": (2e6, 5e12, ("GPa", "MPa")),
    "spring": (1e6, math.inf, ("GPa/um",)),
    "angle": (0.0, 2 * math.pi + 1e-3, ("deg",)),
    "wavenumber": (1.0, math.inf, ("rad/mm",)),
}
# The first unit that brings the value below this is the likeliest.
_TYPICAL = {"length": 0.03, "frequency": 1e9, "time": 1e-3, "speed": 3e4, "pressure": 2e12}
_NATURAL = {
    "length": ("nm", "um", "mm", "m"),
    "frequency": ("Hz", "kHz", "MHz", "GHz"),
    "time": ("ps", "ns", "us", "ms", "s"),
    "density": ("kg/m3",),
    "speed": ("m/s",),
    "pressure": ("GPa",),
    "spring": ("GPa/um",),
    "piezo": ("C/m2",),
    "angle": ("deg",),
    "wavenumber": ("rad/m", "rad/mm", "rad/um"),
}
_WORDS = {
    "kilo": "k", "mega": "M", "giga": "G", "centi": "c", "milli": "m", "micro": "u", "nano": "n", "pico": "p",
    "(metre|meter)s?": "m", "sec(ond)?s?": "s", "hertz": "Hz", "pascals?": "Pa", "degrees?": "deg",
    "radians?": "rad", "inch(es)?": "in", "samples?": "S",
}  # fmt: skip
_MISCASED = {"mHz": "MHz", "mPa": "MPa", "Mm": "mm", "Ms": "ms", "Mg/mm3": "mg/mm3"}
_SAMPLING_RATE = ("Fs", "FS")  # its usual name in MATLAB, and never femtoseconds
_QUANTITY = re.compile(r"([+-]?(?:\d|[.,]\d)(?:[\d.,'_]| (?=\d{3}(?!\d)))*(?:[eE][+-]?\d+)?) ?(.*)")


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    return " ".join(re.sub("[\u2212\u2013]", "-", text).replace("\u2019", "'").split())


@lru_cache(maxsize=1024)
def _spelling(unit: str) -> str:
    """One spelling for `kg m^-3`, `kg/m³` and `kg / m**3`."""
    unit = re.sub("[\u03bc\u039c]", "u", _tidy(unit))
    unit = re.sub("(?i)^microns?$", "um", re.sub(r"\^|\*\*|[{}]", "", unit))
    for word, symbol in _WORDS.items() if len(unit) > 2 else ():
        unit = re.sub(f"(?i){word}", symbol, unit)
    unit = re.sub(r"(?:^|[ .*·⋅])([A-Za-z]+)-(\d)$", r"/\1\2", unit)
    return re.sub(r"(/[A-Za-z]+)1$", r"\1", unit.replace(" ", ""))


def unit_factor(unit: str, dimension: str) -> float:
    """The SI value of one `unit`. Raises ValueError if it is no unit of this dimension."""
    if dimension not in UNITS:
        raise ValueError(f"unknown dimension {dimension!r}; use one of {', '.join(UNITS)}")
    if unit in UNITS[dimension]:
        return UNITS[dimension][unit]
    spelled = _spelling(unit)
    if spelled in _MISCASED:
        raise ValueError(f"the case of {unit!r} changes its meaning; was {_MISCASED[spelled]} meant?")
    if dimension == "wavenumber" and (match := re.fullmatch(r"1?/([cmun]?m)", spelled)):
        raise ValueError(
            f"{unit!r} may count radians or cycles; write rad/{match[1]} for 2 pi / wavelength, "
            f"or cycles/{match[1]} for 1 / wavelength"
        )
    usual = "no unit" if dimension == "dimensionless" else ", ".join(list(UNITS[dimension])[:5])
    for other in (dimension, *UNITS):
        for name, factor in UNITS[other].items():
            if name.lower() == spelled.lower():
                if other == dimension:
                    return factor
                raise ValueError(f"{unit!r} is a unit of {other}, not of {dimension}; use {usual}")
    raise ValueError(f"unknown unit {unit!r}; use {usual}")


@lru_cache(maxsize=1024)
def measured_by(unit: str) -> str | None:
    """What `unit` measures, whatever its case; None if it is no known unit."""
    spelled = _spelling(unit).lower() if 0 < len(unit) < 30 and unit not in _SAMPLING_RATE else ""
    return next((name for name, units in UNITS.items() if spelled in map(str.lower, units)), None)


def to_si_unit(unit: str) -> tuple[float, str] | None:
    """The SI value of one `unit` of any dimension, and the name of that SI unit; None if it is unknown."""
    dimension = measured_by(unit)
    return None if dimension is None else (unit_factor(unit, dimension), si_unit(dimension))


def si_unit(dimension: str) -> str:
    return next((name for name, factor in UNITS[dimension].items() if factor == 1), "")


def probable_unit(value: float, dimension: str) -> str | None:
    """None if a bare `value` is plausible as SI; else the unit probably meant, or "" if none fits."""
    if dimension not in _BARE or value == 0:
        return None
    low, high, candidates = _BARE[dimension]
    if low <= abs(value) <= high:
        return None
    for unit in candidates:
        meant = abs(value) * UNITS[dimension][unit]
        if low <= meant <= _TYPICAL.get(dimension, high):
            return unit
    return candidates[0] if dimension == "frequency" and abs(value) < low else ""


def _number(digits: str) -> float:
    plain = re.sub("[ '_]", "", digits)
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(
            f"the comma may mark decimals or thousands; write {plain.replace(',', '.')} "
            f"or {plain.replace(',', '')}"
        )
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", plain) and plain == digits:
        plain = plain.replace(",", "")
    elif re.fullmatch(r"[+-]?[1-9]\d{0,2}(\.\d{3})+,\d+", plain):
        plain = plain.replace(".", "")
    try:
        return float(plain.replace(",", "."))
    except ValueError:
        raise ValueError(f"{digits!r} is not a number; write it like 524.6 or 5.246e2") from None


def _split(text: str | float) -> tuple[float, str]:
    if isinstance(text, str):
        if re.search("[0-9][⁰¹²³⁴⁵⁶⁷⁸⁹⁻]", text):  # normalising would turn 10³ into 103
            raise ValueError("write powers of ten like 7.9e3")
        match = _QUANTITY.fullmatch(_tidy(text))
        if match is None:
            raise ValueError("expected a finite number and a unit, such as 524.6 um")
        number, unit = _number(match[1]), match[2]
        if re.search(r"\+/?-|±", unit):
            raise ValueError("an uncertainty is not accepted here; give the value alone")
    elif isinstance(text, (int, float, Real)) and not isinstance(text, bool):
        number, unit = float(text) if abs(text) < 1e300 else math.inf, ""
    else:
        raise ValueError("expected a number, or a number and a unit such as 524.6 um")
    if not math.isfinite(number):
        raise ValueError("expected a finite number")
    return number, unit


def _to_si(number: float, unit: str, dimension: str) -> float:
    if unit or dimension not in UNITS:
        # Rounding gives 524.6 um the same float as 524.6e-6.
        value = number * unit_factor(unit, dimension)
        if not math.isfinite(value):
            raise ValueError("expected a finite number")
        return value if dimension == "angle" else float(f"{value:.15g}")
    meant = probable_unit(number, dimension)
    if meant is None:
        return number
    si = si_unit(dimension)
    remedy = f"was '{number:.10g} {meant}' meant?" if meant else "check the value."
    raise ValueError(
        f"a number without a unit is SI, and {number:.10g} {si} is implausible; {remedy} "
        f"Write the unit, even if it is {si}"
    )


def _named(error: ValueError, text: object, name: str) -> ValueError:
    return ValueError(f"{name} = {text!r}: {error}" if name else f"{text!r}: {error}")


def parse_quantity(text: str | float, dimension: str, name: str = "") -> float:
    """The SI value of `text`. A bare number is SI and must be plausible; `name` goes into messages."""
    try:
        return _to_si(*_split(text), dimension)
    except ValueError as error:
        raise _named(error, text, name) from None


def parse_uncertain(text: str | float, dimension: str, name: str = "") -> tuple[float, float | None]:
    """SI value and sigma (None if absent) of `1mm+-2um`, `1 ± 0.002 mm`, `(1 ± 0.002) mm` or `1mm+-1%`."""
    parts = re.split(r"\+/?[-\u2212]|±", text) if isinstance(text, str) else []
    if len(parts) < 2:
        return parse_quantity(text, dimension, name), None
    try:
        if len(parts) > 2:
            raise ValueError("expected one value and one uncertainty, such as 1mm+-2um")
        number, unit = _split(parts[0].strip().removeprefix("("))
        spread, spread_unit = _split(parts[1].replace(")", " ", 1))
        if spread < 0:
            raise ValueError("an uncertainty cannot be negative")
        if spread_unit in UNITS["dimensionless"]:
            value = _to_si(number, unit, dimension)
            return value, abs(value) * spread * UNITS["dimensionless"][spread_unit]
        if unit and not spread_unit:
            raise ValueError(f"the uncertainty has no unit; write it too, as in {spread:g} {unit}")
        value = _to_si(number, unit or spread_unit, dimension)
        sigma = _to_si(spread, spread_unit, dimension) if spread_unit else spread
        if not unit and sigma > abs(value) > 0 and dimension not in ("angle", "dimensionless"):
            raise ValueError("the uncertainty exceeds the value; write a unit after each")
        return value, sigma
    except ValueError as error:
        raise _named(error, text, name) from None


def parse_range(text: str, dimension: str) -> tuple[float, float]:
    """The SI ends of `1mm:2mm` or `30:90deg`, the lower first."""
    ends = text.split(":")
    if len(ends) != 2:
        raise ValueError(f"{text!r} is no range. Write its two ends, as in 0:90deg or 1mm:2mm.")
    try:
        ends[0] += "" if _split(ends[0])[1] else _split(ends[1])[1]
    except ValueError as error:
        raise _named(error, text, "") from None
    low, high = sorted(parse_quantity(end, dimension) for end in ends)
    if low == high:
        raise ValueError(f"The range {text} is empty. Give two different ends.")
    return low, high


def natural_unit(value: float, dimension: str) -> tuple[str, float]:
    """The unit in which a physicist would quote the SI `value`, and that unit's SI value."""
    if dimension == "dimensionless":
        return "", 1.0
    names, factors = _NATURAL[dimension], UNITS[dimension]
    if value == 0 or not math.isfinite(value):
        name = names[-2] if len(names) > 1 else names[0]
    else:
        name = next((n for n in reversed(names) if abs(value) >= factors[n] * (1 - 1e-9)), names[0])
    return name, factors[name]


def format_quantity(
    value: float, dimension: str, sigma: float | None = None, *, digits: int | None = None
) -> str:
    """`524.60 ± 0.03 um`: natural units, and as many digits as `sigma` supports, or `digits`, or six."""
    value = value if digits is None else float(f"{value:.{digits}g}")
    unit, factor = natural_unit(float(value), dimension)
    number = float(value) / factor
    if sigma is None or sigma == 0 or not math.isfinite(number):
        return f"{number:.6g} {unit}".rstrip()
    spread = abs(float(sigma)) / factor
    if not math.isfinite(spread):
        return f"{number:.3g} ± {spread} {unit}".rstrip()
    # One digit of sigma, or two where rounding to one would change it by a fifth or more.
    lead, exponent = f"{spread:.1e}".split("e")
    places = min(-int(exponent) + (float(lead) < 2.5), 12)
    if places < 0:
        number, spread, places = round(number, places) + 0.0, round(spread, places), 0
    return f"{number:.{places}f} ± {spread:.{places}f} {unit}".rstrip()


def micro(text: str) -> str:
    """With the micro sign, for a picture or a page. Terminals and files keep the u."""
    return re.sub(r"(?<![\w.])u(?=[msV](?![\w.]))", "\u00b5", text)
