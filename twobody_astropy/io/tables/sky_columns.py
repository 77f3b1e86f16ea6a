"""Which column of a table of positions or fields holds what, and the names and observers in it."""

import re
from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import Column, Table
from astropy.time import Time

from twobody_astropy._core.offline import caveat
from twobody_astropy.bodies.centers import KNOWN
from twobody_astropy.io.tables.column_reader import ColumnReader
from twobody_astropy.io.tables.date_columns import find_clock, find_dates
from twobody_astropy.io.tables.vocabulary import FIELDS, View, squeeze, stem
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.numbers import is_blank, parse_numbers, texts
from twobody_astropy.io.text.table_files import PARAMETERS
from twobody_astropy.kernels.typing import Strings

OVERRIDE = "give the observer yourself (observer=, or --observer)"
_SITE = re.compile(rf"\w\d\d|\d+|[+-]?[\d.].*,.*|(?i:geocent\w+)|trajectory.*|{'|'.join(KNOWN)}")
_SITE_PARAMETER = re.compile("location|topocent|(site|observer|observatory)(lon|lat|code)")
# A table from a site has these, so it is not taken as geocentric if it names no observer.
_HORIZON = {"az", "el", "azimuth", "altitude", "alt"}
# In astroquery's tables these are blank at the geocentre.
_SKY_MARKS = ("solar_presence", "lunar_presence", "flags")


def find_roles(
    table: Table, view: View, columns: Mapping[str, str] | None, report: Report
) -> dict[str, str]:
    """Return the name of the column for each role; ``clock`` is a time of day beside a date.

    ``columns`` is the user's own choice for some of the roles.
    """
    if columns is not None and not isinstance(columns, Mapping):
        raise TypeError("columns must be a mapping such as {'ra': 'alpha'}")
    for role, name in (columns or {}).items():
        if role not in view.names or name not in table.colnames:
            raise report.error(
                f"columns= must map one of {', '.join(view.names)} to a column of the table, "
                f"not {role!r} to {name!r}"
            )
    roles = find_by_name(table, view, columns or {})
    if time := find_dates(table, view):
        roles["time"] = time
    roles |= _by_content(table, roles) | dict(columns or {})
    return roles | find_clock(table, roles.get("time"), report)


def find_by_name(table: Table, view: View, chosen: Mapping[str, str]) -> dict[str, str]:
    """Return the column for each role but the time, with other views' names where it lacks one."""
    names, wanted = table.colnames, [role for role in view.names if role != "time"]
    roles = {role: found[0] for role in wanted if (found := view.columns(role, names))}
    roles |= chosen
    sets = [set(required.split()) for required in view.required]
    placed = any(isinstance(column, SkyCoord) for column in table.itercols())
    if placed or any(required <= roles.keys() for required in sets):
        wanted = [role for required in sets if required & roles.keys() for role in required]
    for role in wanted:
        free = [name for name in names if name not in roles.values()]
        if role not in roles and (found := view.columns(role, free, widely=True)):
            roles[role] = found[0]
    return roles


def _by_content(table: Table, roles: dict[str, str]) -> dict[str, str]:
    """Return the roles that a column's name alone does not settle."""
    stems = {stem(name): name for name in reversed(table.colnames)}
    found = {}
    # "obs" may as well count the observations.
    if "obs" in stems and "observer" not in roles and _all(r"\w\d\d|", table[stems["obs"]]):
        found["observer"] = stems["obs"]
    # The MPC's observations of one numbered body carry several designations, or none.
    if {"number", "desig"} <= stems.keys() and _all(r"\d+", table[stems["number"]]):
        found["name"] = stems["number"]
    for role, kind in (("time", Time), ("observer", EarthLocation)):
        names = [name for name in table.colnames if isinstance(table[name], kind)]
        if len(names) == 1:
            found[role] = names[0]
    return found


def _all(pattern: str, column: Column) -> bool:
    return all(re.fullmatch(pattern, text) for text in texts(column))


def read_names(table: Table, roles: dict[str, str], view: View) -> Strings:
    """Return each row's name: where the best column is blank, from the next that is not."""
    names = texts(table[roles["name"]])
    blank = [row for row, name in enumerate(names) if len(name) < 6 and is_blank(name)]
    for other in view.columns("name", table.colnames, widely=True):
        if blank and isinstance(table[other], np.ndarray):
            found = dict(zip(blank, texts(table[other][blank]), strict=True))
            blank = [row for row in blank if is_blank(found[row])]
            for row in found.keys() - blank:
                names[row] = found[row]
    return np.array(names, str)


def is_astroquerys(table: Table) -> bool:
    """Tell a table of Horizons as astroquery names its columns, even if few of them are left."""
    names = set(table.colnames)
    dated = names & {"datetime_jd", "datetime_str"}
    return bool(dated and names & {"targetname", "RA", "RA_app"})


def stated_observer(meta: Mapping[str, object]) -> tuple[dict[str, Any], str]:
    """Return the observer among some keywords, or else a remark on a value that is no site."""
    other = ""
    for key in FIELDS.columns("observer", map(str, meta), widely=True):
        # In a FITS header, OBSERVER is most often a person.
        value = meta[key]
        if key == "observer" or not isinstance(value, str | None) or _SITE.fullmatch(value or ""):
            return {"observer": value}, ""
        other = f" ({key} = {value!r} is none)" if value else other
    return {}, other


def with_parameters(table: Table, view: View) -> Table:
    """Return a VOTable with what its PARAMs say, as the IMCCE's do, in columns and ``meta``."""
    given = {squeeze(key): x.strip() for key, x in table.meta.get(PARAMETERS, {}).items()}
    if not given:
        return table
    table = table.copy(copy_data=False)
    if find_dates(table, view) is None and (dates := view.columns("time", given, widely=True)):
        table[dates[0]] = np.full(len(table), given[dates[0]])
    if scales := view.columns("time_scale", given):
        table.meta["TIMESYS"] = given[scales[0]]
    sites = [given[key] for key in view.columns("observer", given, widely=True)]
    origin = given.get("framecentre", given.get("framecenter", "geocenter")).lower()
    if code := next(filter(_SITE.fullmatch, sites), None):
        table.meta["observer"] = code
    elif not origin.startswith("geocent") or any(map(_SITE_PARAMETER.match, given)):
        table.meta["observer"] = None
    if axes := given.get("frametype"):
        table.meta |= {"kind": "apparent"} if "apparent" in axes.lower() else {"frame": axes}
    return table


def read_observers(
    reader: ColumnReader,
    roles: dict[str, str],
    coords: SkyCoord | None,
    meta: dict[str, object],
    given: object,
) -> dict[str, np.ndarray]:
    """Return a column of observers if there is one, and settle ``meta["observer"]``."""
    if given is None and "observer" in roles:
        meta["observer"], column = None, reader.table[roles["observer"]]
        if isinstance(column, EarthLocation):
            return {"observer": column}
        # A reader takes the code 000 for the number 0, or for 0.0 if another row is blank.
        labels = [re.sub(r"^(\d+)(\.0)?$", lambda m: m[1].zfill(3), x) for x in texts(column)]
        reader.report.add(reader.lines[[not x for x in labels]], "it has no observer")
        return {"observer": np.array(labels, str)}
    if "observer" not in meta:
        holders = coords, reader.table[roles["time"]] if "time" in roles else None
        sites = [getattr(holder, "location", None) for holder in holders]
        site = next(
            (x for x in sites if x is not None and np.any(u.Quantity(x.geocentric).value)), None
        )
        if site is not None and site.shape:
            meta["observer"] = None
            return {"observer": np.broadcast_to(site, len(reader.table), subok=True)}
        meta["observer"] = _unnamed_observer(reader) if site is None else site
    return {}


def _unnamed_observer(reader: ColumnReader) -> str | None:
    """Return the geocentre, or `None` if the table shows that it was made for a site."""
    table = reader.table
    horizon = [table[name] for name in table.colnames if stem(name) in _HORIZON]
    if any(np.isfinite(parse_numbers(column)[0]).any() for column in horizon):
        return None
    if is_astroquerys(table) and not horizon:
        if any(any(texts(table[name])) for name in _SKY_MARKS if name in table.colnames):
            return None
        caveat(
            f"{reader.report.label}: astroquery's table does not record its observer, so the "
            "geocentre was assumed: pass observer=."
        )
    return "geocenter"
