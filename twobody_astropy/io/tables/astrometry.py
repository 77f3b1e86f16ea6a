"""Observations from any table: the fields of ADES, a user's own measurements, or one of ours."""

from collections.abc import Mapping
from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import QTable, Table

from twobody_astropy._core.offline import caveat
from twobody_astropy.io.tables.astrometry_rows import Measures, assemble
from twobody_astropy.io.tables.column_reader import ColumnReader
from twobody_astropy.io.tables.conventions import Convention
from twobody_astropy.io.tables.date_columns import read_dates
from twobody_astropy.io.tables.ephemerides import read_places
from twobody_astropy.io.tables.sky_columns import OVERRIDE, find_roles, read_names, read_observers
from twobody_astropy.io.tables.vocabulary import ASTROMETRY, stem
from twobody_astropy.io.text import numbers
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.header_units import parse_header
from twobody_astropy.io.text.table_files import lower_meta
from twobody_astropy.kernels.typing import Floats, Indices, Strings, Vectors
from twobody_astropy.observers.sites import ObserverLike, as_observers

_EARTH = 399
# Columns of these names (ADES' and ours) are in arcsec unless they state a unit.
_IN_ARCSEC = ("rmsra", "rmsdec", "rasigma", "decsigma")
_NO = ("false", "no", "0", "0.0", "f", "n")


def read(
    table: Table,
    lines: Indices,
    report: Report,
    observer: ObserverLike | None = None,
    scale: str | None = None,
    units: Mapping[str, u.UnitBase | str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> QTable:
    """Return the table in our layout. The options are those of `read_astrometry`."""
    roles = find_roles(table, ASTROMETRY, columns, report)
    reader = ColumnReader(table, lines, report, Convention(), units or {}, scale)
    meta = lower_meta(table.meta)
    coords = next((c for c in table.itercols() if isinstance(c, SkyCoord)), None)
    if coords is None and "ra" not in roles:
        raise reader.lacking("the right ascension", "ra")
    if "kind" in roles:
        meta["kind"] = reader.setting(roles["kind"]) or meta.get("kind")
    places = read_places(reader, roles, coords, meta, horizons=False)
    if meta["kind"] != "astrometric":
        raise report.error(f"its places are {meta['kind']}, and must be astrometric, in the ICRS")
    position, system = _positions(reader, roles if observer is None else {})
    magnitude = absent = np.full(len(table), np.nan)
    if name := roles.get("magnitude"):
        magnitude = numbers.magnitudes(table[name], name, report, lines).filled(np.nan)
    found = Measures(
        name=read_names(table, roles, ASTROMETRY) if "name" in roles else _texts(table, None),
        time=read_dates(reader, roles, on_sky=True),
        ra=places["ra"],
        dec=places["dec"],
        observer=_observers(reader, roles, coords, meta, observer),
        magnitude=magnitude,
        band=_texts(table, roles.get("band")),
        ra_sigma=_sigmas(reader, roles, "ra_sigma"),
        dec_sigma=_sigmas(reader, roles, "dec_sigma"),
        correlation=reader.ratio(roles["correlation"]) if "correlation" in roles else absent,
        time_sigma=_seconds(reader, roles["time_sigma"]) if "time_sigma" in roles else absent,
        position=position,
        system=system,
        mode=np.char.upper(_texts(table, roles.get("mode"))),
        superseded=~np.isin(np.char.lower(_texts(table, roles.get("superseded"))), ["", *_NO]),
    )
    return assemble(found, lines, report)


def _texts(table: Table, name: str | None) -> Strings:
    cells = [""] * len(table) if name is None else numbers.texts(table[name])
    return np.array(["" if cell in ("--", "nan") else cell for cell in cells], str)


def _observers(
    reader: ColumnReader,
    roles: dict[str, str],
    coords: SkyCoord | None,
    meta: dict[str, object],
    given: ObserverLike | None,
) -> Strings:
    """Return each row's observer as text that `observe` reads."""
    named = "observer" in meta
    if given is None:
        column = read_observers(reader, roles, coords, meta, None).get("observer")
        if column is not None and column.dtype.kind == "U":
            return column
        given = meta["observer"] if column is None else column
        if given is None:
            raise reader.report.error(f"it was made at a site that it does not name: {OVERRIDE}")
        if not named and isinstance(given, str):
            caveat(
                f"{reader.report.label} names no site, so the geocentre was assumed: {OVERRIDE}."
            )
    observers = as_observers(given)
    if observers.path is not None:
        raise reader.report.error("give a spacecraft's path as the column observer_position")
    return np.broadcast_to(observers.label, len(reader.table))


def _sigmas(reader: ColumnReader, roles: dict[str, str], role: str) -> Floats:
    name = roles.get(role) or roles.get("sigma")
    if name is None:
        return np.full(len(reader.table), np.nan)
    # The unit that the user gives for every angle applies to RA and Dec, not to their errors.
    units = {key: unit for key, unit in reader.units.items() if key != "angle"}
    unit = replace(reader, units=units).angle_unit(name, role)
    if unit is None and stem(name) not in _IN_ARCSEC:
        caveat(
            f"{reader.report.label}: the column {name!r} has no unit, and was taken for arcsec: "
            f"name it '{name} (arcsec)' or the like."
        )
    return reader.numbers(name) * (unit or u.arcsec).to(u.arcsec)


def _seconds(reader: ColumnReader, name: str) -> Floats:
    unit = getattr(reader.table[name], "unit", None) or parse_header(name).unit or u.s
    if not unit.is_equivalent(u.s):
        raise reader.report.error(f"the column {name!r} needs a unit like s, not {unit}")
    return reader.numbers(name) * unit.to(u.s)


def _positions(reader: ColumnReader, roles: dict[str, str]) -> tuple[Vectors, Strings]:
    """Return the observers' own positions, and the system that each is in."""
    if name := roles.get("observer_position"):
        position = np.stack([reader.quantity(name, "x", k).to_value(u.km) for k in range(3)], -1)
        return position, np.where(np.isnan(position).all(axis=-1), "", "ICRF_KM")
    roles = roles if {"sys", "pos1"} <= roles.keys() else {}
    x, y, z, center = (
        reader.numbers(roles[role]) if role in roles else np.full(len(reader.table), np.nan)
        for role in ("pos1", "pos2", "pos3", "ctr")
    )
    system = np.char.upper(_texts(reader.table, roles.get("sys")))
    elsewhere = (system != "") & (center != _EARTH) & ~np.isnan(center)
    reason = f"the observer's position is not from the Earth's centre (ctr {_EARTH})"
    reader.report.add(reader.lines[elsewhere], reason)
    return np.stack([x, y, z], axis=-1), system
