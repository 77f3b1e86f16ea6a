"""Orbits from JPL Horizons: one for each row of elements or vectors, or the header's own."""

import re
from typing import Any

import astropy.units as u
import numpy as np

from twobody_astropy._core.errors import warn
from twobody_astropy._core.times import JD_1962
from twobody_astropy.bodies.centers import EARTH_AND_MOON, KNOWN
from twobody_astropy.io.formats.jpl.horizons.reply import (
    Reply,
    from_b1950,
    identify,
    naif_id,
    parse_replies,
)
from twobody_astropy.io.formats.jpl.naif import BODIES
from twobody_astropy.io.formats.nongravitational import PARAMETERS
from twobody_astropy.io.tables.orbit_rows import STATE, build, joined
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.dates import Dates
from twobody_astropy.io.text.numbers import day_counts, numbers
from twobody_astropy.io.text.source import Source
from twobody_astropy.kernels.geometry import rotate
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.motion import BRIGHTNESS

__all__ = ["header_extra", "header_orbit", "identify", "read", "table_orbits"]

_ANGLES = {"inc": "IN", "node": "OM", "argp": "W"}


def read(source: Source, report: Report) -> Orbit:
    """Read every reply in the file."""
    parts = [_orbits(reply) for reply in parse_replies(source, report)]
    if len(settings := {f"{part.center} ({part.plane})" for part in parts}) > 1:
        raise source.error(f"the replies are about {', '.join(sorted(settings))}: read them apart")
    return joined(parts)


def _orbits(reply: Reply) -> Orbit:
    if reply.kind == "observer":
        return header_orbit(reply)
    if reply.kind == "elements" or {name.upper() for name in reply.columns} >= {"X", "VX"}:
        return table_orbits(reply)
    lack = "the table lacks positions or velocities, so its rows fix no orbit"
    if "EC" not in reply.body:
        raise reply.report.error(f"{lack}: ask Horizons for state vectors (VEC_TABLE=2)")
    warn(f"{reply.report.label}: {lack}; the header's heliocentric elements were read instead")
    return header_orbit(reply)


def header_extra(reply: Reply, count: int) -> dict[str, np.ma.MaskedArray]:
    """Return a small body's magnitudes and non-gravitational parameters, ``count`` times."""
    return {
        key: np.ma.masked_invalid(numbers([reply.body[key]], key, reply.report, [0]).repeat(count))
        for key in (*BRIGHTNESS, *PARAMETERS)
        if key in reply.body and "EC" in reply.body
    }


def header_orbit(reply: Reply) -> Orbit:
    """Return the heliocentric ecliptic elements that head a small body's reply, of shape (1,)."""
    labels = ("EPOCH", "EC", "QR", "TP", *_ANGLES.values())
    if not all(label in reply.body for label in labels):
        raise reply.report.error(
            f"an observer table holds no orbit, and the header has no elements for "
            f"{reply.target or 'the target'}: ask Horizons for elements or vectors"
        )
    report, line = Report(f"{reply.report.label} (the header's elements)", place="record"), [1]
    cell = {label: numbers([reply.body[label]], label, report, line) for label in labels}
    values = {"e": cell["EC"], "q": cell["QR"] * u.au}
    values |= {key: cell[label] * u.deg for key, label in _ANGLES.items()}
    for key, label in (("epoch", "EPOCH"), ("t_peri", "TP")):
        values[key] = day_counts([reply.body[label]], label, report, line, "jd", "tdb")
    orbit = build(report, line, values, name=np.array([reply.target]), extra=header_extra(reply, 1))
    return _to_j2000(orbit) if "1950" in reply.header.get("frame of the elements", "") else orbit


def _to_j2000(orbit: Orbit) -> Orbit:
    """Rotate orbits that were read in the B1950 ecliptic or equator to that of J2000."""
    matrix = from_b1950(str(orbit.plane), str(orbit.plane))
    position, velocity = (rotate(matrix, x.value) << x.unit for x in orbit.state_at(orbit.epoch))
    common = {key: getattr(orbit, key) for key in ("center", "plane", "gm", "name", "extra")}
    return Orbit.from_state(position, velocity, orbit.epoch, **common)


def table_orbits(reply: Reply) -> Orbit:
    """Return an orbit for each row of elements or state vectors, and finish the report."""
    center, plane, (length, time) = reply.center, reply.plane, reply.units
    if reply.site:
        raise reply.report.error(
            f"the table is measured from a site ({reply.site}), which is no centre of an orbit: "
            "ask Horizons for the body's centre"
        )
    if reply.kind == "vectors" and reply.corrections != "geometric":
        raise reply.report.error(
            f"the vectors are corrected for {reply.corrections}, so they are not states: "
            "ask Horizons for geometric ones (VEC_CORR=NONE)"
        )
    if reply.kind == "elements":
        # The true anomaly has all 16 digits; the time of periapsis spends seven on the day.
        values = {"e": reply.numbers("EC"), "q": reply.numbers("QR") * length}
        for key, label in (_ANGLES | {"true_anomaly": "TA"}).items():
            values[key] = reply.numbers(label) * u.deg
    else:
        values = {k: reply.numbers(k) * (length / time if "v" in k else length) for k in STATE}
    sizes = reply.columns.get("QR") or reply.columns.get("X") or [""]
    if all(re.fullmatch(r"-?\d\.\d\dE[+-]\d\d", cell) for cell in sizes):
        warn(f"{reply.report.label}: a spreadsheet has cut the numbers to three digits")
    gm = reply.gm if reply.gm is not None else total_gm(reply.target, center, reply.report)
    common: dict[str, Any] = {"center": center, "plane": plane, "gm": gm}
    count = len(reply.lines)
    common |= {"name": np.full(count, reply.target), "extra": header_extra(reply, count)}
    orbits = build(reply.report, reply.lines, values | {"epoch": _epochs(reply)}, **common)
    return _to_j2000(orbits) if reply.is_b1950 else orbits


def _epochs(reply: Reply) -> Dates:
    """Return the rows' dates. Astropy cannot convert early UT, but the table's TDB - UT can."""
    dates = reply.dates
    if dates.scale == "utc" and "delta-T" in reply.columns and np.any(dates.day < JD_1962):
        return Dates(dates.day, dates.fraction + reply.numbers("delta-T") / 86400, "tdb")
    return dates


def total_gm(name: str, center: str, report: Report) -> u.Quantity | None:
    """Return the centre's GM plus the target's, or `None` if the centre's is all there is."""
    target = BODIES.get(naif_id(name))  # type: ignore[arg-type]
    if target in (center, "ssb") or (target == EARTH_AND_MOON and center in ("earth", "moon")):
        raise report.error(f"{name} has no two-body orbit about this centre")
    if center == EARTH_AND_MOON and target in ("earth", "moon"):
        # Each orbits their barycentre with the effective GM m_other**3 / (m_earth + m_moon)**2.
        other = KNOWN["moon" if target == "earth" else "earth"].gm
        return other**3 / KNOWN[center].gm ** 2
    if center == "ssb" or target is None:  # the barycentre's GM includes the planets'
        return None
    return KNOWN[center].gm + KNOWN[target].gm
