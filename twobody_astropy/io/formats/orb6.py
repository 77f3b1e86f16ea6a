"""The Sixth Catalog of Orbits of Visual Binary Stars, ``orb6orbits.txt``."""

import re
from typing import IO, Any

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time
from astropy.utils.masked import Masked

from twobody_astropy.io.text.bad_rows import Report, quote
from twobody_astropy.io.text.source import load

_PLACE = re.compile(r"(\d\d)(\d\d)(\d\d\.[\d ]{2})([+-])(\d\d)(\d\d)(\d\d\.[\d ]) ")
_START = re.compile(r"\s*\d{6}\.|.*\b\d{5}[+-]\d{4}\s")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)")
# First and last columns, counted from 1. A unit's letter follows the last.
_NUMBERS = {
    "period": (81, 92),
    "a": (106, 114),
    "inc": (126, 133),
    "node": (144, 151),
    "t_peri": (163, 174),
    "e": (188, 195),
    "argp": (206, 213),
    "equinox": (224, 227),
    "magnitude1": (67, 71),
    "magnitude2": (74, 78),
    "grade": (234, 234),
}
_TEXTS = {
    "name": (31, 44),
    "WDS": (20, 29),
    "HD": (52, 58),
    "HIP": (59, 65),
    "reference": (238, 245),
}
_ELEMENTS = tuple(_NUMBERS)[:7]
# Years are Besselian, and so tropical. The results are in days, arcseconds and Julian dates.
_YEAR = erfa.DTY
_YEAR_ZERO = float(sum(erfa.epb2jd(0.0)))
_SCALES = {
    "period": {"m": 1 / 1440, "h": 1 / 24, "d": 1.0, "y": _YEAR, "c": 100 * _YEAR},
    "a": {"u": 1e-6, "m": 1e-3, "a": 1.0, "M": 60.0},
    "t_peri": {"d": 1.0, "m": 1.0, "y": _YEAR, " ": _YEAR, "c": 100 * _YEAR},
}
_ZEROS = {"d": 2400000.0, "m": erfa.DJM0}
_UNITS = {"period": u.day, "a": u.arcsec, "e": u.one, "inc": u.deg, "node": u.deg, "argp": u.deg}


def _number(line: str, key: str) -> float:
    """Return a field in the units of `_SCALES`; NaN if it is blank or a lone point."""
    first, last = _NUMBERS[key]
    text, letter = line[first - 1 : last].strip(), line[last]
    if text in ("", "."):
        return np.nan
    if not _NUMBER.fullmatch(text):
        if key not in (*_ELEMENTS, "equinox"):
            return np.nan
        raise ValueError(f"{key} is not a number: {quote(text)}")
    if key not in _SCALES:
        return float(text)
    if letter not in _SCALES[key]:
        raise ValueError(f"{key} has no known unit: {quote(text + letter)}")
    zero = _ZEROS.get(letter, _YEAR_ZERO) if key == "t_peri" else 0.0
    return zero + float(text) * _SCALES[key][letter]


def _row(line: str) -> dict[str, float]:
    if not (place := _PLACE.match(line)):
        raise ValueError(f"the line does not start with RA and Dec: {quote(line[:19])}")
    # Even a missing value has a decimal point, so a line without this one is short or shifted.
    if "." not in line[slice(*_NUMBERS["argp"])]:
        raise ValueError("the line is cut off, or its columns are not the catalogue's")
    line = line.ljust(246)
    row = {key: _number(line, key) for key in _NUMBERS}
    hours, minutes, seconds, sign, *dec = place.groups()
    row["ra"] = np.degrees(erfa.tf2a("+", int(hours), int(minutes), float(seconds)))
    row["dec"] = np.degrees(erfa.af2a(sign, int(dec[0]), int(dec[1]), float(dec[2])))
    if row["e"] >= 1 and np.isnan(row["period"]):  # a few parabolas are listed, with no size
        row["e"] = np.nan
    if row["period"] <= 0 or row["a"] <= 0 or row["e"] < 0 or row["e"] >= 1:
        raise ValueError("the period, a and e are not those of an ellipse")
    return row


def _text(line: str, key: str) -> str:
    first, last = _TEXTS[key]
    return " ".join(line[first - 1 : last].split()).removeprefix(".")


def read(source: str | IO[bytes], on_error: str) -> dict[str, Any]:
    """Return the arguments of a `VisualBinary` with a row for each line."""
    file = load(source)
    report = Report(file.label, on_error)
    found = {k: x.expandtabs() for k, x in enumerate(file.lines(), 1) if _START.match(x)}
    if not found:
        raise report.error("this is not the Sixth Catalog of Orbits (orb6orbits.txt)")
    rows, lines = [], []
    for number, line in found.items():
        try:
            rows.append(_row(line))
            lines.append(line)
        except ValueError as error:
            report.add(number, str(error))
    report.finish(len(rows))
    numbers = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    masked = {key: np.ma.masked_invalid(column) for key, column in numbers.items()}
    texts = {key: np.array([_text(line, key) for line in lines]) for key in _TEXTS}
    dates = Masked(masked["t_peri"].filled(erfa.DJ00), mask=masked["t_peri"].mask)
    grade = np.ma.masked_equal(masked["grade"].filled(0).astype(int), 0)
    return {key: Masked(masked[key]) << unit for key, unit in _UNITS.items()} | {
        # TT to within 2 ms, but astropy converts nothing before 4800 BC, and some dates are.
        "t_peri": Time(dates, format="jd", scale="tdb").replicate(format="byear"),
        "coord": SkyCoord(numbers["ra"], numbers["dec"], unit=u.deg),
        "equinox": masked["equinox"].filled(2000),
        "name": texts.pop("name"),
        "extra": texts
        | {key: masked[key] for key in ("magnitude1", "magnitude2")}
        | {"grade": grade},
    }
