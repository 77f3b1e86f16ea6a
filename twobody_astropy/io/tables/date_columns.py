"""Which columns of a table hold its dates and times of day, and the times that they give."""

import re
from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.table import Column, Table
from astropy.time import Time

from twobody_astropy._core.offline import caveat
from twobody_astropy._core.times import as_time
from twobody_astropy.io.tables.column_reader import ColumnReader
from twobody_astropy.io.tables.conventions import Convention
from twobody_astropy.io.tables.vocabulary import CLOCKS, View, stem
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.dates import Dates
from twobody_astropy.io.text.fits_times import is_timed_elsewhere
from twobody_astropy.io.text.header_units import SCALES, parse_header
from twobody_astropy.io.text.numbers import parse_numbers, texts

_WITHIN_A_DAY = re.compile(r":|\dT\d|^[^.]*\d\.\d+$")
_OTHER_CLOCKS = re.compile(r"(utc?|time|t)?(start|mid|beg|obs)(utc?|time)?")
_AT_THE_SUN = re.compile(r"(?i)(.*[^a-z])?[bh][mkt]?jd")
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d")


def find_dates(table: Table, view: View) -> str | None:
    """Return the column of dates: by the view's names, as the only one, or by any other name."""
    dated = _dated(table)
    found = _named(table, view) or (dated if len(dated) == 1 else _named(table, view, widely=True))
    return found[0] if found else None


def _named(table: Table, view: View, *, widely: bool = False) -> list[str]:
    names = view.columns("time", table.colnames, widely=widely)
    return [name for name in names if not _is_clock(table[name])]


def _dated(table: Table) -> list[str]:
    return [name for name in table.colnames if _is_dated(name, table[name])]


def _is_dated(name: str, column: Column | Time) -> bool:
    if isinstance(column, Time):
        return True
    if not isinstance(column, np.ndarray) or column.ndim != 1:
        return False
    counts = parse_header(name).kind or re.match(r"(?i)m?jd|.*[^a-z]m?jd", name)
    first = str(next(iter(column), ""))
    return bool(counts or column.dtype.kind == "M" or _DATE_AND_TIME.match(first))


def _is_clock(column: Column | Time) -> bool:
    """Tell whether a column holds times of day, such as 03:04:05."""
    if not isinstance(column, np.ndarray) or column.dtype.kind not in "OSU":
        return False
    return any(":" in text[:3] for text in texts(column))


def _days(column: Column) -> list[str]:
    """Return dates as text, without the midnight that a spreadsheet adds to whole days."""
    cells = texts(column.astype(str) if column.dtype.kind == "M" else column)
    return [re.sub(r"[T ]0?0:00(:00[.0]*)?$", "", text) for text in cells]


def find_clock(table: Table, day: str | None, report: Report) -> dict[str, str]:
    """Return the role ``clock``, if a column of times of day goes with a column of whole days."""
    others = [name for name in table.colnames if name != day and stem(name) in CLOCKS.split()]
    if day is None or not others or isinstance(table[day], Time):
        return {}
    if any(_WITHIN_A_DAY.search(text) for text in _days(table[day])):
        return {}
    clock = next((name for name in others if _is_clock(table[name])), None)
    if clock is None:
        raise report.error(
            f"the column {day!r} holds whole days, and {others[0]!r} is no time of day such as "
            "03:04:05: write it so, or give the date and time in one column"
        )
    return {"clock": clock}


def read_dates(reader: ColumnReader, roles: dict[str, str], on_sky: bool) -> Dates | Time:
    """Return the rows' times, from the columns of the time and any clock or time scale."""
    if "time" not in roles:
        raise reader.lacking("the time", "time")
    name, column = roles["time"], reader.table[roles["time"]]
    if on_sky:
        _check_observers_time(reader, name)
    if isinstance(column, Time) and column.ndim == 1:
        return column
    scale = SCALES.get(name.lower())
    if clock := roles.get("clock"):
        halves = zip(_days(column), texts(reader.table[clock]), strict=True)
        column = np.array([day and hour and f"{day} {hour}" for day, hour in halves], object)
        scale = SCALES.get(clock.lower()) or parse_header(clock).scale
    if "time_scale" in roles and (stated := reader.setting(roles["time_scale"])):
        if stated not in SCALES:
            raise reader.report.error(f"the time scale {stated!r} is none of {', '.join(SCALES)}")
        scale = scale or SCALES[stated]
    scale = scale or reader.default_scale()
    if scale is None and on_sky:
        # Observers log their dates in UTC, but a count of days is as often in TT.
        scale = "utc"
        if not parse_header(name).scale and np.isfinite(parse_numbers(column)[0]).any():
            caveat(
                f"{reader.report.label}: the column {name!r} has no time scale, and was taken for "
                f"UTC: name it '{name} (UTC)' or the like, or pass scale='utc'."
            )
    alone = Table([column], names=[name], copy=False)
    return replace(reader, table=alone, convention=Convention(), scale=scale).dates(name, "time")


def _check_observers_time(reader: ColumnReader, name: str) -> None:
    if _AT_THE_SUN.match(name) or is_timed_elsewhere(reader.table.meta):
        caveat(
            f"{reader.report.label}: the column {name!r} holds barycentric or heliocentric dates. "
            "They are taken as the observer's, from which they differ by up to 8 minutes."
        )


def read_exact_times(reader: ColumnReader, roles: dict[str, str], view: View) -> Time:
    """Return every row's time, or refuse the table. A finer column is preferred to whole days.

    Calendar dates are in UTC unless they say otherwise, as in `Time`; Julian dates must say.
    """
    table, name = reader.table, roles["time"]
    column, clock = table[name], {key: roles[key] for key in roles.keys() & {"clock"}}
    if isinstance(column, Time) and stem(name).endswith("date") and not np.any(column.mjd % 1):
        table[name] = column.to_value("iso", "date")  # as text, a time of day can be appended
        reader = replace(reader, scale=column.scale)
        clock = find_clock(table, name, reader.report)
    days = _read_all(reader, roles, name, clock)
    if clock or isinstance(table[name], Time) or not days.size or np.any(days.mjd % 1):
        return days
    others = [x for x in dict.fromkeys(_named(table, view) + _dated(table)) if x != name]
    found = {x: _read_all(reader, roles, x) for x in others if _is_near(reader, roles, x, days)}
    found = {x: time for x, time in found.items() if np.any(time.mjd % 1)}
    for other in [] if found else table.colnames:
        if _OTHER_CLOCKS.fullmatch(stem(other)) and _is_clock(table[other]):
            found[other] = _read_all(reader, roles, name, {"clock": other})
    middle = [x for x in found if "mid" in x.lower()]
    time, *rest = [found[x] for x in middle or found] or [days]
    if any(np.any(abs(other - time) > 1 * u.s) for other in rest):
        raise reader.report.error(
            f"the column {name!r} holds whole days, and the time may be in any of "
            f"{', '.join(found)}: name the right one 'time'"
        )
    return time


def _is_near(reader: ColumnReader, roles: dict[str, str], name: str, days: Time) -> bool:
    """Tell whether a column's times fall on these days, unlike an epoch's for example."""
    column = reader.table[name]
    counts = column.jd if isinstance(column, Time) else parse_numbers(column)[0]
    if not np.isfinite(counts).any():
        counts = _read_all(reader, roles, name).jd
    return bool(np.any(np.minimum(abs(counts - days.jd), abs(counts - days.mjd)) < 2))


def _read_all(
    reader: ColumnReader, roles: dict[str, str], name: str, clock: dict[str, str] | None = None
) -> Time:
    column = reader.table[name]
    if isinstance(column, Time):
        _check_observers_time(reader, name)
        return as_time(column, f"the column {name!r}")
    if not len(column):
        return Time([], format="jd")
    stated = reader.scale or parse_header(name).scale or name.lower() in SCALES
    stated = stated or "TIMESYS" in reader.table.meta or "time_scale" in roles
    if not stated and column.dtype.kind != "M" and not parse_numbers(column)[1].all():
        raise reader.report.error(
            f"the column {name!r} holds bare Julian dates: make it a Time, or name it "
            "'time (MJD UTC)' or the like (--scale in the command)"
        )
    roles = {role: x for role, x in roles.items() if role != "clock"} | {"time": name}
    roles |= find_clock(reader.table, name, reader.report) if clock is None else clock
    dates = read_dates(reader, roles, on_sky=True)
    if isinstance(dates, Time):
        return dates
    reader.report.add(reader.lines[~dates.known], "it has no date")
    reader.report.finish(kept=1)
    return dates.time()
