"""Units that a header, or a row under it, gives for a column."""

import re
from collections.abc import Callable

import numpy as np

from cellopt.models.base import Floats

UNIT_OF = {
    **dict.fromkeys(("x", "y", "height"), "m"),
    **dict.fromkeys(("longitude", "latitude", "azimuth", "beamwidth", "vertical_beamwidth"), "deg"),
    **dict.fromkeys(("tilt", "mechanical_tilt", "electrical_tilt"), "deg"),
    "frequency_mhz": "mhz",
    "power_dbm": "dbm",
    "erp_dbw": "dbw",
    "gain_dbi": "dbi",
}
_METRES_A_FOOT = 0.3048
DIPOLE_DBI = 2.15
_WORDS = {
    "m": "m|meters?|metres?|米|m ?agl",
    "deg": "°|º|o|degs?|degrees?|decimal degrees?|dd|grad|gr|度|°[ne]",
    "0.1deg": r"0[.,]1 ?(?:°|deg|degrees?)",
    "ft": "ft|feet|foot",
    "w": "w|watts?",
    **{unit: unit for unit in ("km", "rad", "khz", "mhz", "ghz", "dbm", "dbw", "dbi", "dbd", "db", "mw", "hz")},
    "other": "%|erl|erlangs?|[kmg]bps|[kmg]bit/s|eur|usd|€|\\$|wgs ?84",
}
_NAME_AND_UNIT = (r"(.+)[(\[\uff08](.+)[)\]\uff09]", r"(.+)[ _](\w+)", r"(.+?)((?i:[kmg]hz|db[mwi])|(?<=[a-z])W|Ft)")
_CONVERSIONS: dict[tuple[str, str], Callable[[Floats], Floats]] = {
    ("ft", "m"): lambda values: values * _METRES_A_FOOT,
    ("km", "m"): lambda values: values * 1000,
    ("rad", "deg"): np.degrees,
    ("0.1deg", "deg"): lambda values: values / 10,
    ("khz", "mhz"): lambda values: values / 1000,
    ("ghz", "mhz"): lambda values: values * 1000,
    ("w", "dbm"): lambda values: 10 * np.log10(values) + 30,
    ("w", "dbw"): lambda values: 10 * np.log10(values),
    ("dbw", "dbm"): lambda values: values + 30,
    ("dbm", "dbw"): lambda values: values - 30,
    ("dbd", "dbi"): lambda values: values + DIPOLE_DBI,
    ("db", "dbi"): lambda values: values,
}


def unit_named(text: str) -> str:
    """Our name for the unit that this text is, or nothing."""
    word = text.strip().strip("()[]\uff08\uff09").strip().lower()
    return next((unit for unit, words in _WORDS.items() if re.fullmatch(words, word)), "")


def split_unit(name: str) -> tuple[str, str]:
    """A name without the unit that ends it, as in `Height (ft)`, `height_ft` or `PowerW`, and that unit."""
    for form in _NAME_AND_UNIT:
        if (found := re.fullmatch(form, name.strip())) and (unit := unit_named(found[2])):
            return found[1], unit
    return name, ""


def is_convertible(column: str, unit: str) -> bool:
    return unit == UNIT_OF[column] or (unit, UNIT_OF[column]) in _CONVERSIONS


def converted(column: str, unit: str, values: Floats) -> Floats:
    """Values in the unit that we use for this column."""
    with np.errstate(all="ignore"):
        return values if unit == UNIT_OF[column] else _CONVERSIONS[unit, UNIT_OF[column]](values)


def suffix_pattern(unit: str) -> str:
    """Matches this unit where it follows a number, as in `27.5 m`."""
    return rf"(?i)(?<=\d)\s*(?:{_WORDS[unit]})\s*$"
