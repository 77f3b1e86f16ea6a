"""Check and convert times. Inside the package a time is a two-part Julian date in TDB."""

from collections.abc import Sequence
from typing import TypeAlias

import erfa
import numpy as np
from astropy.time import Time
from astropy.utils import iers

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.offline import caveat, offline
from twobody_astropy.kernels.interpolation import sample_distinct
from twobody_astropy.kernels.typing import Floats

#: The Julian dates that have an ISO form: from the start of ERFA's calendar to the year 99999.
CALENDAR = (-31738.0, 38245309.0)
#: 1962 January 1. Before it, UT is UT1, which astropy cannot relate to uniform time.
JD_1962 = 2437665.5

_MANY = 64
# ERFA's calendar, which astropy needs to change scale, and the years that ISO dates can show.
_CONVERTIBLE = (-31_738.0, 1e9 - 1)
_FOUR_DIGIT_YEARS = (2086303.0, 5373484.0)
_HARMLESS_SUBFORMATS = {"*", "float", "date", "date_hm", "date_hms", "longdate", "longdate_hms"}
_UNMASK = "leave those rows out"

#: A `~astropy.time.Time`, or a list of them.
TimeLike: TypeAlias = Time | Sequence[Time]


def _is_cell(value: object) -> bool:
    return isinstance(value, Time) or value is np.ma.masked


def _join(times: Sequence[Time], name: str) -> Time:
    """Join times end to end, on the scale of the first."""
    refuse([np.any(t is np.ma.masked or t.mask) for t in times], f"{name} is masked: {_UNMASK}")
    # From a list, astropy would first make one array of the elements, if the lengths allowed.
    parts = np.empty(len(times), object)
    for k, time in enumerate(times):
        parts[k] = as_time(time, name).reshape(-1) if time.shape else as_time(time, name)
    try:
        with offline():
            return Time(parts)
    except ValueError as error:
        raise ValueError(f"the times in {name} cannot be joined: {error}") from None


def _from_cells(value: object, name: str) -> Time:
    if isinstance(value, list | tuple) and value and all(map(_is_cell, value)):
        return _join(value, name)
    # Some of NumPy's functions, such as repeat, return an array of single Times.
    if isinstance(value, np.ndarray) and value.size and all(map(_is_cell, value.flat)):
        return _join(list(value.flat), name).reshape(value.shape)
    raise TypeError(
        f"{name} must be an astropy Time, which says its scale, not {value!r:.60}: write "
        "Time('2027-01-01') or Time(2461406.5, format='jd', scale='tdb')"
    )


def as_time(value: TimeLike, name: str) -> Time:
    """Return ``value`` if it is a usable `Time`; a list of them is joined.

    The result's ``jd`` and ``mjd`` are doubles, however the argument would print them.
    """
    time: Time = value if isinstance(value, Time) else _from_cells(value, name)
    if time.scale == "local":
        raise ValueError(f"{name} is on the 'local' scale, which cannot be converted to TDB")
    if time.masked:
        refuse(time.mask, f"{name} is masked: {_UNMASK}")
        time = time.unmasked
    if time.out_subfmt not in _HARMLESS_SUBFORMATS:
        time = time.replicate()
        time.out_subfmt = "*"
    return time


def _tdb_minus_tt(jd1: Floats, jd2: Floats) -> Floats:
    return Time(jd1, jd2, format="jd", scale="tt").delta_tdb_tt


def convert(time: Time, scale: str) -> Time:
    """Return ``time`` on another scale, offline, and quickly for many times.

    TDB - TT is a series of 800 terms. It is evaluated once per distinct date, and on dense grids
    interpolated to 1e-13 s, a fiftieth of the resolution of a `Time`.
    """
    if time.scale == scale:
        return time
    if not _within(time, _CONVERTIBLE):
        raise ValueError(
            f"astropy cannot convert {time.scale.upper()} to {scale.upper()} before 4800 BC or "
            "after the year 2.7 million: give such dates in TDB"
        )
    with offline():
        if "ut1" in (time.scale, scale):
            note_earth_orientation(time)
        crosses = (time.scale in ("tdb", "tcb")) != (scale in ("tdb", "tcb"))
        if crosses and time.size >= _MANY and time.location is None:
            time = getattr(time, "tdb" if time.scale in ("tdb", "tcb") else "tt").replicate()
            if not hasattr(time, "_delta_tdb_tt"):
                offsets = sample_distinct(_tdb_minus_tt, time.jd1, time.jd2, step=0.5, points=6)
                time.delta_tdb_tt = np.broadcast_to(offsets, time.shape)
        return getattr(time, scale)


def on_scale(times: Time, scale: str) -> Time:
    """Return the times in ``scale``. Those outside `CALENDAR` are relabelled, not converted."""
    first, last = CALENDAR
    near = (first <= times.jd) & (times.jd < last)
    if near.all():
        return convert(times, scale)
    jd1, jd2, converted = times.jd1.copy(), times.jd2.copy(), convert(times[near], scale)
    jd1[near], jd2[near] = converted.jd1, converted.jd2
    return Time(jd1, jd2, format="jd", scale=scale)


def tdb_parts(time: Time) -> tuple[Floats, Floats]:
    """Return both parts of the Julian date in TDB, with the shape of ``time``."""
    # astropy empties a Time's cache when the Time is altered.
    kept = time.cache["twobody_astropy"]
    if not kept:
        early = time.scale in ("utc", "ut1") and bool(np.any(time.jd1 + time.jd2 < JD_1962))
        tdb = convert(time, "tdb")
        jd1 = tdb.jd1
        if np.count_nonzero(huge := abs(jd1) > 1e50):
            refuse(huge, "a Julian date beyond 1e50 would overflow")
        kept.update(early=early, parts=(np.asarray(jd1), np.asarray(tdb.jd2)))
    if kept["early"]:
        caveat(
            "Before 1962 astropy cannot relate UT to uniform time (it is 34 s off in 1900, "
            "and more earlier): give such dates in TT or TDB."
        )
    return kept["parts"]


def julian_time(jd1: Floats, jd2: Floats, scale: str) -> Time:
    """Return ``Time(jd1, jd2, format="jd")``, quickly if they are split as a `Time` splits them."""
    if type(jd1) is type(jd2) is np.ndarray and jd1.shape == jd2.shape and jd1.size >= _MANY:
        size, half = np.abs(jd2), 0.5 * jd1
        # When jd2 is exactly half a day, Time rounds jd1 to an even number.
        split = np.where(size == 0.5, np.rint(half) == half, (size < 0.5) & (np.rint(jd1) == jd1))
        if split.all() and np.isfinite(jd1).all():
            zero = Time(0.0, format="jd", scale=scale)
            time: Time = np.broadcast_to(zero, jd1.shape).copy()
            time.jd1[...] = jd1
            np.add(jd2, 0.0, out=time.jd2)
            return time
    return Time(jd1, jd2, format="jd", scale=scale)


def from_tdb_parts(jd1: Floats | float, jd2: Floats | float, like: Time) -> Time:
    """Return dates in TDB on the scale and in the format of ``like``, where those can hold them."""
    time = Time(jd1, jd2, format="jd", scale="tdb")
    if not _within(time, _CONVERTIBLE):
        return time
    time = convert(time, like.scale).replicate()
    if like.format == "mjd" or printable(time):
        time.format, time.precision = like.format, like.precision
    return time


def printable(time: Time) -> bool:
    """Tell whether every date has a year of four digits, as ISO form needs."""
    return _within(time, _FOUR_DIGIT_YEARS)


def _within(time: Time, limits: tuple[float, float]) -> bool:
    jd = time.jd1 + time.jd2
    jd = jd.unmasked[~jd.mask] if time.masked else jd
    return bool(np.all((jd > limits[0]) & (jd < limits[1])))


def note_earth_orientation(time: Time) -> None:
    """Add a caveat if astropy's installed table of the Earth's rotation does not cover ``time``."""
    with offline():
        covered = iers.earth_orientation_table.get()["MJD"].value[[0, -1]] + erfa.DJM0
        if not _within(time, (covered[0], covered[1])):
            caveat(
                "Some dates are outside astropy's table of the Earth's rotation, so places tied "
                "to the ground, such as altitude and azimuth, may be off by 15 arcsec."
            )
