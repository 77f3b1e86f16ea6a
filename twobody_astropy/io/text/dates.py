"""Dates as catalogues write them: in the Julian calendar before 1582 October 15."""

import re
from types import EllipsisType
from typing import NamedTuple

import erfa
import numpy as np
from astropy.time import Time
from numpy.typing import ArrayLike, NDArray

from twobody_astropy.io.text.header_units import SCALES
from twobody_astropy.kernels.typing import Floats, Indices, Mask

MJD_ZERO = erfa.DJM0
JD_RANGE = (1e6, 4e6)  # no other count of days that people use comes near
_TAI_MINUS_GPS = 19 / 86400  # days
_REFORM = 2299160.5  # 1582 October 15, the first Gregorian day
_JULIAN_ZERO = 1721117.5  # March 1 of year 0, Julian calendar
_GREGORIAN_CYCLE = 146097  # days in 400 years
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]

_YEAR = r"(?P<era>b\.?c?\.? ?|a\.d\. ?)?(?P<year>[+-]\d{1,6}|\d{3,6})"
_MONTH_NAME = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY = r"(?P<day>\d{1,2})"
_CLOCK = (
    r"(?:[.,](?P<fraction>\d*)|[ t_,]+(?P<hour>\d{1,2})"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d*)?))?)?(?: ?(?P<half>[ap])\.?m\.?)?)?"
)
_DATES = [
    re.compile(pattern + _CLOCK)
    for pattern in (
        rf"{_YEAR}(?P<gap>[-/ .]) ?(?P<month>\d{{1,2}})(?P=gap) ?{_DAY}",
        rf"{_YEAR}[-/ ]?(?P<month>{_MONTH_NAME})[-/ ]?{_DAY}",
        rf"{_DAY}[-/ ]?(?P<month>{_MONTH_NAME})[-/ ]?{_YEAR}",
        rf"(?P<month>{_MONTH_NAME}) {_DAY},? {_YEAR}",
        rf"{_DAY}\. ?(?P<month>\d{{1,2}})\. ?(?P<era>)(?P<year>\d{{4}})",
        r"(?P<era>)(?P<year>-?\d{3,4})(?P<month>\d\d)(?P<day>\d\d)",
    )
]
_SCALE = "|".join([*SCALES, "gmt", "z"])
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ][\d:.]+)?")
_STAMP = re.compile(rf"(?i)(m?jd)? ?(.*?)(?: ?[(\[]?(?<![a-z])({_SCALE})[)\]]?)?")
# Straight after a date, a dash is part of the date.
_OFFSET = re.compile(
    r"(?i)(.*?(?:\d|[ap]m))( ?\(?(?:utc?|gmt)? ?)([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?\)?"
)
_LONGEST = 80


class Stamp(NamedTuple):
    """A date's text, split from its JD or MJD prefix and scale. A UTC offset stays in ``text``."""

    text: str
    kind: str | None  # "jd" or "mjd"
    scale: str | None


def split_stamp(text: str) -> Stamp:
    """Take a leading ``JD`` or ``MJD``, and a time scale at the end, from a date."""
    text = " ".join(text.split())
    if len(text) > _LONGEST or _PLAIN_ISO.fullmatch(text) or not (match := _STAMP.fullmatch(text)):
        return Stamp(text, None, None)
    kind, text, scale = match.groups()
    if scale is None and split_offset(text)[1] is not None:
        scale = "utc"
    return Stamp(text, kind and kind.lower(), scale and SCALES.get(scale.lower(), "utc"))


def split_offset(text: str) -> tuple[str, int | None]:
    """Return a date without its offset from UTC, and that offset in minutes if it has one."""
    if re.search(r"[+-][\d:]+\)?$", text[-8:]) and (match := _OFFSET.fullmatch(text)):
        date, gap, sign, hours, minutes = match.groups()
        if (gap or sign == "+" or ":" in date) and not _match(text.lower()):
            return date, int(sign + "1") * (60 * int(hours) + int(minutes or 0))
    return text, None


class Dates(NamedTuple):
    """Julian dates in two parts, NaN where there is none. The scale is astropy's, or GPS."""

    day: Floats
    fraction: Floats
    scale: str

    @property
    def known(self) -> Mask:
        """Where there is a date."""
        return np.abs(self.day + self.fraction) < 1e13

    def time(self, rows: Mask | Indices | int | slice | EllipsisType = ...) -> Time:
        """Return these rows, which must be known. GPS time, which astropy lacks, becomes TAI."""
        if self.scale == "gps":
            return Dates(self.day, self.fraction + _TAI_MINUS_GPS, "tai").time(rows)
        return Time(self.day[rows], self.fraction[rows], format="jd", scale=self.scale)


def from_time(time: Time) -> Dates:
    """Return a `Time` as dates, NaN where it is masked."""
    if time.scale == "local":
        raise ValueError("a time on the 'local' scale cannot be converted to TDB")
    day, fraction = (np.where(time.mask, np.nan, np.asarray(x)) for x in (time.jd1, time.jd2))
    return Dates(day, fraction, time.scale)


def midnight(year: ArrayLike, month: ArrayLike, day: ArrayLike, calendar: str = "mixed") -> Floats:
    """Return the Julian date at the start of each day, or NaN where there is no such day.

    Years are astronomical: 0 is 1 BC. ``calendar`` is ``"mixed"`` or ``"gregorian"``.
    """
    year, month, day = np.broadcast_arrays(*(np.asarray(x, float) for x in (year, month, day)))
    valid = (np.abs(year) < 1e6) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    year, month, day = (np.where(valid, x, 1.0) for x in (year, month, day))
    valid &= (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    year, month, day = (x.astype(np.int32) for x in (year, month, day))
    # ERFA stops at 4800 BC, but the Gregorian calendar repeats.
    zero, days, status = erfa.ufunc.cal2jd(year % 400, month, day)
    gregorian = np.where(
        valid & (status == 0), zero + days + year // 400 * _GREGORIAN_CYCLE, np.nan
    )
    if calendar == "gregorian":
        return gregorian
    # Counted from March, so that the leap day comes last.
    julian = _JULIAN_ZERO + 1461 * (year - (month < 3)) // 4
    julian += (153 * ((month + 9) % 12) + 2) // 5 + day - 1
    exists = valid & (erfa.ufunc.cal2jd(2000 + year % 4, month, day)[2] == 0) & (julian < _REFORM)
    return np.where(gregorian >= _REFORM, gregorian, np.where(exists, julian, np.nan))


def calendar_dates(
    time: Time, decimals: int
) -> tuple[NDArray[np.int64], NDArray[np.int64], Floats]:
    """Return the year, month and rounded day in the mixed calendar, on ``time``'s own scale."""
    start = np.floor(time.jd1 - 0.5) + 0.5
    carry, ticks = np.divmod(np.rint((time.jd1 - start + time.jd2) * 10**decimals), 10**decimals)
    start = start + carry
    cycles, within = np.divmod(start - _REFORM, _GREGORIAN_CYCLE)
    gregorian = erfa.jd2cal(_REFORM, within)
    years, days = np.divmod(4 * (start - _JULIAN_ZERO) + 3, 1461)
    months, day = np.divmod(5 * (days // 4) + 2, 153)
    old = start < _REFORM
    return (
        np.where(old, years + (months >= 10), gregorian[0] + 400 * cycles).astype(np.int64),
        np.where(old, (months + 2) % 12 + 1, gregorian[1]).astype(np.int64),
        np.where(old, day // 5 + 1, gregorian[2]) + ticks / 10**decimals,
    )


def from_calendar(year: ArrayLike, month: ArrayLike, day: ArrayLike, scale: str) -> Dates:
    """Return dates from the mixed calendar, where ``day`` has a fraction.

    As in almanacs, April 0 is March 31; and rounding may leave April 31.0 for May 1.
    """
    fraction, whole = np.modf(np.asarray(day, float))
    start = midnight(year, month, whole)
    start = np.where((whole == 0) & (fraction >= 0), midnight(year, month, 1) - 1, start)
    rounded_up = np.isnan(start) & (fraction == 0) & (whole > 28)
    return Dates(np.where(rounded_up, midnight(year, month, whole - 1) + 1, start), fraction, scale)


def _match(text: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None)


def _fields(text: str) -> tuple[float, ...]:
    """Return the year, month and day, and the whole days and the fraction that come on top."""
    text, offset = split_offset(" ".join(text.lower().split())[: _LONGEST + 1])
    if len(text) > _LONGEST or not (match := _match(text)):
        return (np.nan,) * 5
    year = 1 - int(match["year"]) if (match["era"] or "").startswith("b") else int(match["year"])
    month = match["month"]
    hour, minute, second = (
        float((match[part] or "0").replace(",", ".")) for part in ("hour", "minute", "second")
    )
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p") if 1 <= hour <= 12 else np.nan
    days, minutes = 0.0, hour * 60 + minute
    valid = minute < 60 and minutes * 60 + second < 86401
    if offset:
        days, minutes = divmod(minutes - offset, 1440)
    seconds = minutes * 60 + second
    if not valid or seconds >= 86401 or (second >= 60 and seconds < 86400):
        return (np.nan,) * 5
    return (
        year,
        int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1,
        int(match["day"]),
        days,
        float(f"0.{match['fraction'] or 0}") + seconds / 86400,
    )


def parse_dates(texts: ArrayLike, scale: str, calendar: str = "mixed") -> Dates:
    """Read dates such as ``1999May6.0818``, ``b1967-May-06 16:40`` or ``2020-01-01T12:00``.

    With dots, as in 25.02.2023, the day may be first. An offset such as ``+01:00`` is taken off.
    Any other text gives NaN. That includes 01/02/2024, in which the month is ambiguous.
    """
    distinct, inverse = np.unique(np.asarray(texts, str), return_inverse=True)
    *date, days, fraction = np.reshape([_fields(t) for t in distinct.tolist()], (-1, 5)).T
    dates = from_clock(midnight(date[0], date[1], date[2], calendar) + days, fraction, scale)
    return Dates(dates.day[inverse], dates.fraction[inverse], scale)


def from_clock(day: Floats, fraction: Floats, scale: str) -> Dates:
    """Return dates from a midnight and the clock's seconds since, divided by 86400."""
    if scale == "utc":  # astropy's fraction is of the day's true length, leap second included
        modern = (day > 2436934) & (day < 1e8)
        date = erfa.jd2cal(np.where(modern, day, 2451544.5), 0.0)[:3]
        fraction = fraction * 2 * erfa.ufunc.dtf2d(b"UTC", *date, 12, 0, 0.0)[1]
    return Dates(day, fraction, scale)
