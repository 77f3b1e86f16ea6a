"""The table that `read_ephemeris` gives, assembled from the columns that a reader has found."""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import Latitude, Longitude
from astropy.table import QTable
from astropy.time import Time

from twobody_astropy._core.times import JD_1962, convert, tdb_parts
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.dates import Dates
from twobody_astropy.kernels.typing import Floats, Indices, Mask
from twobody_astropy.observers.sites import ObserverLike

#: The kinds of ``ra`` and ``dec``; the first is the usual one.
PLACES = ("astrometric", "apparent", "horizons-apparent", "icrs-apparent")
#: The kinds of ``position``.
VECTORS = ("geometric", "light-time")
#: Why the MPC's vectors are refused, in its own text and in astroquery's tables.
NO_VECTORS = (
    "the MPC does not say whether its vectors are corrected for light time: ask it for "
    "right ascension and declination"
)


def check_ra(ra: Floats, report: Report, lines: Indices) -> None:
    """Report the rows whose right ascension, in degrees, is in neither of the usual ranges."""
    report.add(lines[(ra < -180) | (ra > 360)], "ra is out of range")


def uniform_time(dates: Dates, tdb_minus_ut: Floats | None, rows: Mask) -> Time:
    """Return these rows' dates; in TDB if they are in early UT, which astropy cannot convert."""
    time = dates.time(rows)
    early = time.jd1 + time.jd2 < JD_1962
    offset = None if tdb_minus_ut is None or dates.scale != "utc" else tdb_minus_ut[rows]
    if offset is None or not early.any() or not np.isfinite(offset).all():
        return time
    uniform = Time(time.jd1, time.jd2 + offset / 86400, format="jd", scale="tdb")
    # The early dates were UT1, so they still tell how far the Earth had turned.
    utc = convert(uniform, "utc")
    turned = ((time.jd1 - utc.jd1) + (time.jd2 - utc.jd2)) * 86400
    uniform.delta_ut1_utc = np.where(early, turned, utc.delta_ut1_utc)
    return uniform


def assemble(
    report: Report,
    lines: Indices,
    dates: Dates | Time,
    columns: dict[str, np.ndarray],
    meta: Mapping[str, object],
    tdb_minus_ut: Floats | None = None,
) -> QTable:
    """Return the complete rows, and report the others. ``ra`` and ``dec`` are in degrees."""
    known = ~np.broadcast_to(dates.mask, len(lines)) if isinstance(dates, Time) else dates.known
    report.add(lines[~known], "it has no date")
    for name in ("ra", "dec", "position", "velocity", *["distance"] * (meta["kind"] == "distance")):
        if name in columns:
            finite = np.isfinite(np.asarray(columns[name]))
            report.add(lines[~finite.all(axis=tuple(range(1, finite.ndim)))], f"it has no {name}")
    if "ra" in columns:
        check_ra(columns["ra"], report, lines)
        report.add(lines[abs(columns["dec"]) > 90], "dec is out of range")
    rows = report.keeps(lines)
    if not rows.any():
        report.finish(0)
    if isinstance(dates, Time):
        time = dates[rows].unmasked
    else:
        time = uniform_time(dates, tdb_minus_ut, rows)
    if time.scale == "utc" and np.any(time.jd1 + time.jd2 < JD_1962):
        tdb_parts(time)  # for its warning
    table = QTable({"time": time} | {name: c[rows] for name, c in columns.items()}, meta=meta)
    if "ra" in columns:
        table["ra"] = Longitude(table["ra"].value, u.deg)
        table["dec"] = Latitude(table["dec"].value, u.deg)
    if meta["kind"] not in (PLACES[0], VECTORS[0], "distance"):
        # A column survives in formats that drop the metadata.
        table["kind"] = meta["kind"]
    return table


def sky_meta(kind: str, observer: ObserverLike | None, center: str = "earth") -> dict[str, Any]:
    """Return the metadata of a table of places or distances."""
    return {"kind": kind, "center": center, "plane": "equatorial", "observer": observer}
