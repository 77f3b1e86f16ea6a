"""Sky positions, distances and vectors from a reply of JPL Horizons."""

import re
from typing import TypeAlias

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import FK4, EarthLocation, FK4NoETerms
from astropy.table import QTable

from twobody_astropy.io.formats.jpl.horizons.orbits import (
    header_extra,
    header_orbit,
    table_orbits,
    total_gm,
)
from twobody_astropy.io.formats.jpl.horizons.reply import Reply, from_b1950
from twobody_astropy.io.tables.ephemeris_rows import assemble, sky_meta
from twobody_astropy.io.text.angles import parse_degrees
from twobody_astropy.kernels.geometry import rotate
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.observers.sites import ObserverLike
from twobody_astropy.orbit import Orbit

# What stands in the brackets of a heading such as R.A._(ICRF), best first.
_PLACES = {
    "astrometric": r"icrf|(icrf/)?j2(000(\.0)?|k)",
    "b1950": r"fk4|(fk4/)?b1950(\.0)?",
    "icrs-apparent": r"icrf-a(irls|irless)?-app\w*",
    "horizons-apparent": r"a(irls|irless)?-app\w*",
}

#: A table's columns, and its metadata.
_Parts: TypeAlias = tuple[dict[str, np.ndarray], dict[str, "ObserverLike | None"]]


def read(reply: Reply, text: str, observer: ObserverLike | None = None) -> QTable:
    """Return a reply's table. ``text`` is the whole file; ``observer`` replaces the header's."""
    if not len(reply.lines):
        raise reply.report.error("this reply has no table: ask Horizons for an ephemeris")
    if reply.kind == "elements":
        return _states_of_elements(reply)
    columns, meta = _vectors(reply) if reply.kind == "vectors" else _places(reply, text, observer)
    offset = next((x for x in reply.columns if re.fullmatch(r"(TDB|CT)-UT|delta-T", x)), None)
    columns = {"name": np.full(len(reply.lines), reply.target)} | columns
    return assemble(
        reply.report,
        reply.lines,
        reply.dates,
        columns,
        meta,
        reply.numbers(offset) if offset else None,
    )


def _states_of_elements(reply: Reply) -> QTable:
    orbits = table_orbits(reply)
    position, velocity = orbits.state_at(orbits.epoch)
    return QTable(
        {"time": orbits.epoch, "name": orbits.name, "position": position, "velocity": velocity},
        meta={"kind": "geometric", "center": reply.center, "plane": reply.plane, "observer": None},
    )


def _site(reply: Reply) -> EarthLocation | None:
    if reply.site is None:
        return None
    stated = reply.header.get("center cylindric", "")
    figures = re.findall(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", stated)
    if len(figures) == 3 and not any(map(float, figures[1:])):
        return None
    if reply.center != "earth":
        raise reply.report.error(
            f"the site ({reply.site}) is on {reply.center}, and only the Earth's rotation is known "
            "here: ask Horizons for the body's centre"
        )
    if len(figures) != 3:
        raise reply.report.error(
            f"no 'Center cylindric' line places the site ({reply.site}): keep the whole reply"
        )
    lon, level, north = map(float, figures)
    return EarthLocation.from_geocentric(*erfa.s2p(np.radians(lon), 0, level)[:2], north, u.km)


def _vectors(reply: Reply) -> _Parts:
    if reply.corrections == "light time and aberration":
        raise reply.report.error(
            "the vectors are corrected for light time and aberration: ask Horizons for geometric "
            "ones (VEC_CORR=NONE), for light time alone (LT), or for an observer table"
        )
    present = {name.upper() for name in reply.columns}
    if "X" not in present:
        raise reply.report.error("the table has no positions: ask Horizons for VEC_TABLE=2")
    length, time = reply.units
    plane = "equatorial" if reply.is_b1950 else reply.plane
    matrix = from_b1950(reply.plane, plane) if reply.is_b1950 else None
    columns = {}
    for name, prefix, unit in (("position", "", length), ("velocity", "V", length / time)):
        if prefix + "X" in present:
            vectors = np.stack([reply.numbers(prefix + axis) for axis in "XYZ"], axis=-1)
            columns[name] = (vectors if matrix is None else rotate(matrix, vectors)) << unit
    kind = "geometric" if reply.corrections == "geometric" else "light-time"
    meta = {"kind": kind, "center": reply.center, "plane": plane, "observer": _site(reply)}
    return columns, meta


def _places(reply: Reply, text: str, observer: ObserverLike | None) -> _Parts:
    center = "earth" if observer is not None else reply.center
    if observer is None:
        site = _site(reply)
        observer = site if site is not None else "geocenter" if center == "earth" else center
    distance = _distance(reply, text)
    for kind, pattern in _PLACES.items():
        # Off the Earth, the apparent place is on that other body's equator.
        if kind == "horizons-apparent" and center != "earth":
            continue
        if (cells := _pair(reply, pattern)) is not None:
            ra = parse_degrees(cells[0], "R.A.", reply.report, reply.lines, 1, 15)
            dec = parse_degrees(cells[1], "DEC", reply.report, reply.lines, 1, 1)
            if kind == "b1950":
                ra, dec, kind = *_from_fk4(ra, dec), "astrometric"  # noqa: PLW2901
            return {"ra": ra, "dec": dec} | distance, sky_meta(kind, observer, center)
    headings = [name for name in reply.columns if not name.lower().startswith(("date", "flag"))]
    if not distance or any(re.match(r"(?i)r\.?a\.?_*\(", name) for name in headings):
        raise reply.report.error(
            f"the table has no astrometric place, no airless apparent place from the Earth and "
            f"nothing else to compare with, among {', '.join(headings)[:200]}: ask Horizons for "
            "quantity 1 (astrometric RA and DEC) in the ICRF"
        )
    return distance, sky_meta("distance", observer, center)


def _from_fk4(ra: Floats, dec: Floats) -> tuple[Floats, Floats]:
    """Return ICRF degrees for B1950 positions, to which Horizons adds the E-terms."""
    good = np.isfinite(ra) & (np.abs(dec) <= 90)  # the others are reported later
    places = FK4(ra[good] * u.deg, dec[good] * u.deg).transform_to(FK4NoETerms())
    lines = rotate(from_b1950("equatorial", "equatorial"), places.cartesian.xyz.value.T)
    ra[good], dec[good] = np.degrees(erfa.c2s(lines))
    return ra % 360, dec


def _pair(reply: Reply, bracket: str) -> tuple[list[str], list[str]] | None:
    """Return the cells of RA and Dec, which plain text keeps under one heading."""

    def column(pattern: str) -> list[str] | None:
        found = (
            cells
            for name, cells in reply.columns.items()
            if re.fullmatch(pattern, name, re.IGNORECASE)
        )
        return next(found, None)

    ra, label = r"r\.?a\.?", rf"[_ ]*\(({bracket})\)[_ ]*"
    if (both := column(f"{ra}{label}dec\\.?")) is not None:
        # A declination of -00 43 has a sign, but one in degrees may have none.
        words = [re.sub(r"(?<=\d)(?=[+-])", " ", cell).split() for cell in both]
        words = [x if len(x) in (2, 6) else ["?".join(x)] * 2 for x in words]
        halves = [(" ".join(x[: len(x) // 2]), " ".join(x[len(x) // 2 :])) for x in words]
        return [first for first, _ in halves], [second for _, second in halves]
    first, second = column(ra + label), column(rf"dec\.?{label}")
    return None if first is None or second is None else (first, second)


def _distance(reply: Reply, text: str) -> dict[str, u.Quantity]:
    """Return the column of distances, whose unit only the notes under the table state."""
    name = next((name for name in reply.columns if name.lower() == "delta"), None)
    if name is None:
        return {}
    stated = re.search(r"(?is)delta-dot.{0,400}?Units: *(AU|KM) and", text)
    # Kilometres always have an exponent, and au only if they are a hundred or more.
    if not stated and any("E" in cell.upper() for cell in reply.columns[name]):
        return {}
    unit = u.km if stated and stated[1].upper() == "KM" else u.au
    return {"distance": reply.numbers(name) << unit}


def own_orbit(reply: Reply, table: QTable) -> Orbit:
    """Return the orbit of the first state that `read` gave, or else that of the reply's header."""
    meta, first = table.meta, table[0]
    if "velocity" not in table.colnames or meta["kind"] != "geometric" or reply.site:
        return header_orbit(reply)[0]
    gm = reply.gm if reply.gm is not None else total_gm(reply.target, meta["center"], reply.report)
    common = {"center": meta["center"], "plane": meta["plane"], "name": reply.target, "gm": gm}
    common["extra"] = {key: column.reshape(()) for key, column in header_extra(reply, 1).items()}
    orbit = Orbit.from_state(first["position"], first["velocity"], first["time"], **common)
    # An asteroid or a comet goes round the Sun, from whichever planet it was measured.
    return orbit.to_center("sun") if "EC" in reply.body and meta["center"] != "ssb" else orbit
