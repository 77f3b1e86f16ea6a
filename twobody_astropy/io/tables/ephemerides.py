"""Sky positions or vectors from any table: a user's measurements, astroquery's, or one of ours."""

import re
from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import FK4, FK5, ICRS, TETE, Galactic, SkyCoord
from astropy.table import QTable, Table

from twobody_astropy._core.offline import caveat
from twobody_astropy.io.tables.center_and_plane import implied
from twobody_astropy.io.tables.column_reader import ColumnReader, ColumnUnitError
from twobody_astropy.io.tables.conventions import SOLAR_UNITS, Convention
from twobody_astropy.io.tables.date_columns import read_dates
from twobody_astropy.io.tables.ephemeris_rows import NO_VECTORS, PLACES, VECTORS, assemble, sky_meta
from twobody_astropy.io.tables.sky_columns import (
    find_roles,
    is_astroquerys,
    read_names,
    read_observers,
    with_parameters,
)
from twobody_astropy.io.tables.vocabulary import EPHEMERIDES
from twobody_astropy.io.text import numbers
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.dates import Dates, from_clock
from twobody_astropy.io.text.table_files import lower_meta
from twobody_astropy.kernels.typing import Floats, Indices

_J2000 = re.compile(r"(?i)(icr[sf]|fk5|j?2000(\.0*)?|astrometric|equatorial|[ /])*")


def read(
    table: Table,
    lines: Indices,
    report: Report,
    columns: Mapping[str, str] | None,
    units: Mapping[str, u.UnitBase | str],
    scale: str | None,
    **given: Any,
) -> QTable:
    """Return the table in our layout. ``given`` has the user's observer, centre and plane."""
    table = with_parameters(table, EPHEMERIDES)
    roles = find_roles(table, EPHEMERIDES, columns, report)
    meta = lower_meta(table.meta)
    meta |= {key: value for key, value in given.items() if value is not None}
    horizons = is_astroquerys(table)
    coords = next((c for c in table.itercols() if isinstance(c, SkyCoord)), None)
    on_sky = coords is not None or bool(roles.keys() & {"ra", "apparent_ra"})
    on_sky = on_sky or meta.get("kind") == "distance"
    convention = Convention(units=SOLAR_UNITS, scale="utc" if on_sky else "tdb")
    reader = ColumnReader(
        table, lines, report, convention if horizons else Convention(), units, scale
    )
    for key in ("kind", "center", "plane"):
        if key in roles and given.get(key) is None:
            meta[key] = reader.setting(roles[key]) or meta.get(key)
    found: dict[str, np.ndarray] = (
        {"name": read_names(table, roles, EPHEMERIDES)} if "name" in roles else {}
    )
    if on_sky:
        found |= read_places(reader, roles, coords, meta, horizons)
        found |= read_observers(reader, roles, coords, meta, given["observer"])
        meta = sky_meta(meta["kind"], meta["observer"], meta.get("center") or "earth")
    else:
        found |= _vectors(reader, roles)
        meta |= {k: implied(table, k, report) for k in ("center", "plane") if not meta.get(k)}
        meta = _vector_meta(meta, horizons, report)
    offset = reader.numbers(roles["tdb_minus_ut"]) if horizons and "tdb_minus_ut" in roles else None
    dates = read_dates(reader, roles, on_sky)
    if horizons and roles["time"] == "datetime_jd" and isinstance(dates, Dates):
        # Horizons' days all have 86400 s, and astropy's day with a leap second has one more.
        midnight = np.floor(dates.day + dates.fraction - 0.5) + 0.5
        dates = from_clock(midnight, dates.day - midnight + dates.fraction, dates.scale)
    return assemble(report, lines, dates, found, meta, offset)


def read_places(
    reader: ColumnReader,
    roles: dict[str, str],
    coords: SkyCoord | None,
    meta: dict[str, object],
    horizons: bool,
) -> dict[str, np.ndarray]:
    """Return the columns of a table of sky positions, and set ``meta["kind"]``."""
    found = {}
    unit = getattr(reader.table[roles["distance"]], "unit", None) if "distance" in roles else None
    if unit in (u.au, u.km):
        found["distance"] = reader.quantity(roles["distance"], "x")
    kind = meta.get("kind") or PLACES[0]
    if kind == "distance" and found:
        return found
    if kind not in PLACES:
        raise reader.report.error(f"the kind {kind!r} is none of {', '.join(PLACES)}")
    prefix = "" if "ra" in roles else "apparent_"
    if coords is not None and "ra" not in roles:
        found["ra"], found["dec"], kind = _coordinates(coords, reader.report)
    elif prefix + "dec" in roles:
        if not prefix and kind == PLACES[0]:
            _require_j2000(reader, meta)
        ours = "apparent_ra" in reader.table.colnames or "stn" in reader.table.colnames
        found |= _angles(reader, roles[prefix + "ra"], roles[prefix + "dec"], horizons or ours)
        kind = kind if not prefix else "horizons-apparent" if horizons else "apparent"
    else:
        raise reader.lacking("the declination", "dec")
    meta["kind"] = kind
    return found


def _require_j2000(reader: ColumnReader, meta: dict[str, object]) -> None:
    """Refuse a table that says, in a column or its metadata, that its places are in other axes."""
    keys = ("equinox", "frame", "radesys", "radecsys")
    stated = {key: [str(meta[key])] for key in keys if key in meta}
    stated |= {
        n: numbers.texts(reader.table[n]) for n in reader.table.colnames if n.lower() in keys
    }
    for key, texts in stated.items():
        if other := [text for text in set(texts) if not _J2000.fullmatch(text)]:
            raise reader.report.error(
                f"its {key} is {other[0]!r}, but ra and dec must be in the ICRS (J2000): give them "
                "as a SkyCoord column in their own frame"
            )


def _coordinates(coords: SkyCoord, report: Report) -> tuple[Floats, Floats, str]:
    if isinstance(coords.frame, TETE):
        return _filled(coords.ra), _filled(coords.dec), "apparent"
    if not isinstance(coords.frame, ICRS | FK5 | FK4 | Galactic):
        raise report.error(
            f"coordinates in {coords.frame.name} may or may not include aberration: give "
            "astrometric ones in ICRS, or apparent ones in TETE"
        )
    if coords.cartesian.x.unit.is_equivalent(u.au):
        raise report.error(
            "coordinates with a distance are barycentric positions, not places seen by an "
            "observer: leave the distance out, or give x, y and z with center='ssb'"
        )
    return _filled(coords.icrs.ra), _filled(coords.icrs.dec), "astrometric"


def _filled(angle: u.Quantity) -> Floats:
    return np.where(getattr(angle, "mask", False), np.nan, np.asarray(angle.deg))


def _angles(reader: ColumnReader, ra: str, dec: str, in_degrees: bool) -> dict[str, Floats]:
    ra_unit = reader.angle_unit(ra, "ra")
    values = numbers.parse_numbers(reader.table[ra])[0]
    values = values[np.isfinite(values)]
    if ra_unit is None and not in_degrees and values.size and abs(values).max() <= 24:
        raise ColumnUnitError(
            f"{reader.report.label}: the column {ra!r} has no unit, and could be in degrees or "
            f"hours: name it '{ra} (deg)' or the like, or pass units={{'angle': 'deg'}}"
        )
    dec_unit = u.deg if ra_unit in (None, u.hourangle) else ra_unit
    return {"ra": reader.degrees(ra, "ra", u.deg), "dec": reader.degrees(dec, "dec", dec_unit)}


def _vectors(reader: ColumnReader, roles: dict[str, str]) -> dict[str, u.Quantity]:
    if {"Object", "JD", "X"} <= set(reader.table.colnames):
        raise reader.report.error(NO_VECTORS)
    found = {}
    for role, axes in (("position", ("x", "y", "z")), ("velocity", ("vx", "vy", "vz"))):
        if role in roles:
            found[role] = np.stack([reader.quantity(roles[role], role, k) for k in range(3)], -1)
        elif all(axis in roles for axis in axes):
            found[role] = np.stack([reader.quantity(roles[axis], axis) for axis in axes], -1)
    if "position" not in found:
        raise reader.lacking("ra and dec, as a position, or as x, y and z", "ra")
    return found


def _vector_meta(meta: dict[str, object], horizons: bool, report: Report) -> dict[str, object]:
    kind = meta.get("kind") or VECTORS[0]
    if kind not in VECTORS:
        raise report.error(f"the kind {kind!r} is none of {', '.join(VECTORS)}")
    if horizons and (meta.get("center") is None or meta.get("plane") is None):
        caveat(
            f"{report.label}: astroquery's table does not record its query, so its defaults "
            "(geometric, about the Sun, ecliptic) were assumed: pass center= and plane=."
        )
    center = meta.get("center") or "sun"
    plane = meta.get("plane")
    if plane is None:
        plane = "ecliptic" if horizons or str(center).lower() in ("sun", "ssb") else "equatorial"
    return {"kind": kind, "center": center, "plane": plane, "observer": meta.get("observer")}
