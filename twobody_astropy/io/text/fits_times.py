"""The times in a FITS table, by the keywords of the standard, OGIP and Kepler; and in a VOTable.

See Rots et al. (2015), A&A 574, A36, which is chapter 9 of the standard, and OGIP/93-003.
"""

import re
from collections.abc import Mapping
from typing import TypeAlias

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import EarthLocation
from astropy.table import Column, Table
from astropy.time import Time, TimeDelta

from twobody_astropy.io.text.dates import JD_RANGE, MJD_ZERO, Dates, parse_dates
from twobody_astropy.io.text.header_units import SCALES, time_unit
from twobody_astropy.io.text.numbers import check_step, number, texts
from twobody_astropy.kernels.typing import Floats

#: A header, or the ``meta`` of a table that was read from one.
Cards: TypeAlias = Mapping[str, object]

_SYSTEMS = SCALES | {"gmt": "utc", "et": "tt", "iat": "tai", "gps": "gps"}
# In order of precedence: each keyword, its two parts, and the Julian date that it counts from.
_ZERO_POINTS = (
    ("MJDREF", "MJDREFI", "MJDREFF", MJD_ZERO),
    ("JDREF", "JDREFI", "JDREFF", 0.0),
    ("BJDREF", "BJDREFI", "BJDREFF", 0.0),
)
_RELATIVE = re.compile(r"(?i)time|(t|time)?_?(start|stop|mid)(_?time)?")
_ZERO_IN_UNIT = re.compile(r"(?i)([bh]?)(m?)jd(?: *- *(\d+\.?\d*))?(?:,? *d(?:ays?)?)?")
_FIRST_UTC = 2436934.5


def time_system(text: object) -> str:
    """Return the scale that TIMESYS names: one of astropy's, or ``"gps"``."""
    # A remark may follow, as in "UTC approximate" or "TT(TAI)", but no offset.
    match = re.fullmatch(r"(\w+)(?:[ (]+[a-z][^+-]*)?", str(text).strip().lower())
    if not match or match[1] not in _SYSTEMS:
        raise ValueError(f"astropy has no time scale for TIMESYS = {text!r}")
    return _SYSTEMS[match[1]]


def is_timed_elsewhere(cards: Cards) -> bool:
    """Tell whether the times are those at the Sun or the barycentre, not at the observer."""
    return any(
        re.match(r"BAR|HEL|SOLARSYS", str(cards.get(key)).upper())  # three letters count
        for key in ("TREFPOS", "TIMEREF")
    )


def with_times(table: Table, label: str, header: Cards | None = None) -> Table:
    """Return the table with a `Time` for each column that counts from a zero point.

    Without the ``header`` of a file, the keywords are sought in the table's ``meta``.
    """
    cards = table.meta if header is None else header
    found = {}
    try:
        for index, (name, column) in enumerate(table.columns.items(), 1):
            if (time := _column(column, name, index, cards, label, header is not None)) is not None:
                found[name] = time
    except ValueError as error:
        raise ValueError(f"{label}: {error}") from None
    table = table.copy(copy_data=False) if found else table
    for name, (time, elsewhere) in found.items():
        table[name] = time
        if elsewhere:
            table.meta["TREFPOS"] = "BARYCENTER"
    return table


def _column(
    column: Column, name: str, index: int, cards: Cards, label: str, in_file: bool
) -> tuple[Time, bool] | None:
    """Return a column as times, and whether they are barycentric, if it holds such."""
    if not isinstance(column, np.ndarray) or column.shape[1:] not in ((), (2,)):
        return None
    axis = str(cards.get(f"TCTYP{index}", "")).strip().lower()
    words = str(cards.get(f"TCUNI{index}") or getattr(column, "unit", None) or "").strip()
    system = _SYSTEMS.get(axis.partition("(")[0])
    declared = bool(system or axis == "time" or f"TRPOS{index}" in cards)
    declared |= not axis and f"TCUNI{index}" in cards and time_unit(words) is not None
    stated = _ZERO_IN_UNIT.fullmatch(words)
    if column.dtype.kind in "SU" and declared:
        system = system or time_system(cards.get("TIMESYS") or "UTC")
        dates = parse_dates(np.asarray(column).astype(str), system, "gregorian")
        return _time(dates.day, dates.fraction, 0.0, system, _site(cards, index)), False
    if column.dtype.kind not in "iuf" or not (declared or stated or _RELATIVE.fullmatch(name)):
        return None
    if stated and not (system or "TIMESYS" in cards or stated[1] or stated[3]):
        return None  # plain Julian dates, whose scale is asked for
    zero = _zero_point(cards)
    if not (
        zero or declared or stated or (in_file and name.upper() == "TIME" and time_unit(words))
    ):
        return None
    unit = u.day if stated else _unit(words or cards.get("TIMEUNIT") or "s")
    check_step(column, name, label, unit.to(u.s))
    whole, rest = _in_days(column, unit, index, cards)
    system = system or time_system(
        cards.get("TIMESYS") or ("TDB" if _is_bjd(cards, words) else "UTC")
    )
    # In UTC, time since a reference date includes leap seconds; a truncated Julian date does not.
    elapsed = not stated and zero is not None and sum(zero) > _FIRST_UTC
    if stated:
        zero = MJD_ZERO * bool(stated[2]) + float(stated[3] or 0), 0.0
    if zero is None:
        zero = 0.0 if np.any((whole > JD_RANGE[0]) & (whole < JD_RANGE[1])) else MJD_ZERO, 0.0
    site = _site(cards, index)
    if elapsed and system == "utc":
        missing = ~np.isfinite(whole + rest)
        span = TimeDelta(*(np.where(missing, 0, part) for part in (whole, rest)), format="jd")
        time = Time(*zero, format="jd", scale="utc") + span
        whole, rest, zero = np.where(missing, np.nan, time.jd1), time.jd2, (0.0, 0.0)
    elsewhere = bool(stated and stated[1]) or _is_bjd(cards, words)
    elsewhere |= is_timed_elsewhere({"TREFPOS": cards.get(f"TRPOS{index}")})
    return _time(whole + zero[0], rest, zero[1], system, site), elsewhere


def votable_times(column: Column, scale: str, origin: float | str | None) -> Time | Column:
    """Return a VOTable's column, given the ``timescale`` and ``timeorigin`` of its TIMESYS.

    If the scale is not known the result is Julian dates, or else the column as it was.
    """
    system = "utc" if scale.upper() == "UNKNOWN" else time_system(scale)
    unit = str(column.unit or "d")
    if column.dtype.kind not in "iuf":
        day, rest, _ = parse_dates(texts(column), system, "gregorian")
    elif origin is not None:
        whole, rest = _in_days(column, _unit(unit), 1, {})
        start = MJD_ZERO if origin == "MJD-origin" else 0.0 if origin == "JD-origin" else origin
        day, rest = whole + float(start) // 1, rest + float(start) % 1
    elif unit in ("yr", "a", "Ba"):
        years: Floats = np.ma.filled(np.ma.array(column, float), np.nan)
        day, rest = (erfa.ufunc.epb2jd if unit == "Ba" else erfa.ufunc.epj2jd)(years)
    else:  # against the standard, so the column's name must say what it counts from
        return (
            Column([x and f"{x} {scale}" for x in texts(column)]) if scale != "UNKNOWN" else column
        )
    return Column(day + rest) if scale.upper() == "UNKNOWN" else _time(day, rest, 0.0, system, None)


def _is_bjd(cards: Cards, unit: str) -> bool:
    return "BJDREF" in cards or "BJDREFI" in cards or unit.upper().startswith("BJD")


def _time(day: Floats, rest: Floats, more: float, system: str, site: EarthLocation | None) -> Time:
    missing = ~Dates(day, rest, system).known
    day, rest = np.where(missing, erfa.DJ00, day), np.where(missing, 0.0, rest + more)
    time = Time(Dates(day, rest, system).time(), location=site)
    if missing.any():
        time[missing] = np.ma.masked
    return time


def _unit(text: object) -> u.UnitBase:
    if (unit := time_unit(str(text))) is None:
        raise ValueError(f"{text!r} is no unit of time")
    return unit


def _value(cards: Cards, key: str, default: float = 0.0) -> float:
    value = number(cards.get(key))
    if value is None or np.isinf(value):
        raise ValueError(f"{key} = {cards[key]!r} is not a number")
    return default if np.isnan(value) else value


def _parts(cards: Cards, key: str, whole: str, fraction: str) -> tuple[float, float] | None:
    """Return a value that may be split between two keywords, which then take precedence."""
    if sum(part in cards for part in (whole, fraction)) > (key in cards):
        return _value(cards, whole), _value(cards, fraction)
    return divmod(_value(cards, key), 1) if key in cards else None


def _zero_point(cards: Cards) -> tuple[float, float] | None:
    for key, whole, fraction, start in _ZERO_POINTS:
        if parts := _parts(cards, key, whole, fraction):
            return start + parts[0], parts[1]
    if "DATEREF" not in cards:
        return None
    system = time_system(cards.get("TIMESYS") or "UTC")
    date = parse_dates([str(cards["DATEREF"])], system, "gregorian")
    if not date.known[0]:
        raise ValueError(f"DATEREF = {cards['DATEREF']!r} is not a date")
    return date.day[0], date.fraction[0]


@np.errstate(all="ignore")
def _in_days(column: Column, unit: u.UnitBase, index: int, cards: Cards) -> tuple[Floats, Floats]:
    """Return whole days and the rest since the zero point, with every offset applied."""
    values = np.where(getattr(column, "mask", False), np.nan, np.asarray(column, float))
    first, second = values.T if values.ndim == 2 else (values, 0.0)
    step = _value(cards, f"TCDLT{index}", 1.0)
    first = (first - _value(cards, f"TCRPX{index}")) * step
    second = second * step + _value(cards, f"TCRVL{index}")
    offset = _value(cards, "TIMEOFFS")
    if "TIMEOFFS" not in cards:
        offset = sum(_parts(cards, "TIMEZERO", "TIMEZERI", "TIMEZERF") or ())
    if column.info.name.upper() == "TIME":  # the stamp may mark the start of a bin, not its middle
        offset += (0.5 - _value(cards, "TIMEPIXR", 0.5)) * _value(cards, "TIMEDEL")
    if offset:
        offset *= _unit(cards.get("TIMEUNIT") or "s").to(u.day)
    per_day = u.day.to(unit)
    whole, rest = np.divmod(first, per_day)
    return whole, (rest + second) / per_day + offset


def _site(cards: Cards, index: int) -> EarthLocation | None:
    if not str(cards.get(f"TRPOS{index}", cards.get("TREFPOS", "TOP"))).upper().startswith("TOP"):
        return None
    if all(f"OBSGEO-{axis}" in cards for axis in "XYZ"):
        return EarthLocation.from_geocentric(*(_value(cards, f"OBSGEO-{x}") for x in "XYZ"), u.m)
    if all(f"OBSGEO-{axis}" in cards for axis in "LB"):
        return EarthLocation.from_geodetic(*(_value(cards, f"OBSGEO-{x}") for x in "LBH"))
    return None
