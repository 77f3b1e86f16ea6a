"""From the columns of any table to fields on the sky. No unit is guessed, and no row left out."""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import BaseCoordinateFrame, EarthLocation, SkyCoord
from astropy.table import Table
from astropy.time import Time

from twobody_astropy._core.offline import caveat
from twobody_astropy._core.times import as_time
from twobody_astropy.io.tables.column_reader import ColumnReader
from twobody_astropy.io.tables.conventions import Convention
from twobody_astropy.io.tables.date_columns import find_dates, read_exact_times
from twobody_astropy.io.tables.ephemeris_rows import check_ra
from twobody_astropy.io.tables.sky_columns import (
    OVERRIDE,
    find_by_name,
    find_roles,
    read_observers,
    stated_observer,
    with_parameters,
)
from twobody_astropy.io.tables.vocabulary import FIELDS
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.numbers import parse_numbers
from twobody_astropy.kernels.typing import Indices
from twobody_astropy.observers.sites import ObserverLike


class _NoUnitError(u.UnitTypeError, ValueError):
    """Angles with no unit: a `UnitTypeError` as for arguments, and a `ValueError` as for files."""


class FieldColumns:
    """A table of fields, or a mapping of columns that broadcast together.

    ``scale`` and ``unit`` are for the dates and angles that do not state theirs.
    """

    def __init__(
        self,
        fields: Table | Mapping[str, Any],
        lines: Indices | None,
        report: Report,
        scale: str | None,
        unit: u.UnitBase | None,
    ) -> None:
        fields = with_parameters(fields, FIELDS) if isinstance(fields, Table) else fields
        columns = fields.columns if isinstance(fields, Table) else fields
        self._given = {str(name): column for name, column in columns.items()}
        self._meta, self._report, self._unit = getattr(fields, "meta", {}), report, unit
        table = _rectangle(self._given)
        lines = np.arange(len(table)) if lines is None else lines
        table.meta.update(self._meta)
        scale = None if "TIMESYS" in self._meta else scale
        usual = Convention(scale=None if "TIMESYS" in self._meta else "utc")
        self._reader = ColumnReader(table, lines, report, usual, {}, scale)
        dates = find_dates(table, FIELDS)
        self._roles = (
            find_roles(table, FIELDS, {"time": dates}, report)
            if dates
            else find_by_name(table, FIELDS, {})
        )

    def _required(self, role: str) -> str:
        if role not in self._roles:
            raise self._report.error(
                f"there is no column {role!r} among {', '.join(self._given):.200}: "
                "fields need time, ra, dec and radius"
            )
        return self._roles[role]

    def time(self) -> Time:
        """Return the times."""
        self._required("time")
        return read_exact_times(self._reader, self._roles, FIELDS)

    def center(self) -> tuple[u.Quantity, u.Quantity]:
        """Return the right ascension and declination, from two columns or one of coordinates."""
        places = [x for x in self._given.values() if isinstance(x, SkyCoord | BaseCoordinateFrame)]
        if len(places) == 1 and not FIELDS.columns("ra", self._given):
            # With its distance, a place seen from the Earth would be moved to the barycentre.
            frame = SkyCoord(places[0]).frame
            frame = frame.realize_frame(frame.represent_as("unitspherical"))
            place = SkyCoord(frame).icrs.represent_as("unitspherical")
            return place.lon, place.lat
        return self.angle("ra"), self.angle("dec")

    def angle(self, role: str) -> u.Quantity:
        """Return a column of angles, with the unit of the column, its name or its cells."""
        name, reader = self._required(role), self._reader
        if not _is_plain(self._given[name]):
            return self._given[name]
        unitless = not (reader.angle_unit(name, role) or self._unit)
        if unitless and len(reader.table) and not parse_numbers(reader.table[name])[1].any():
            raise _NoUnitError(
                f"{self._report.label}: the column {name!r} has no unit: give it one, or name "
                f"it '{name} (deg)' or the like (--field-unit in the command)"
            )
        values = reader.degrees(name, role, self._unit)
        self._report.add(reader.lines[~np.isfinite(values)], f"{name} is missing")
        if role == "ra":
            check_ra(values, self._report, reader.lines)
        return values << u.deg

    def observer(self) -> ObserverLike:
        """Return the observers of a column or of ``meta``, or the geocentre."""
        name = self._roles.get("observer")
        if name is not None and not _is_plain(self._given[name]):
            return self._given[name]
        meta, other = stated_observer(self._meta)
        place = next((x for x in self._reader.table.itercols() if isinstance(x, SkyCoord)), None)
        found = read_observers(self._reader, self._roles, place, meta, None)
        self._report.finish(kept=1)
        observer = found.get("observer", meta["observer"])
        if observer is None or (other and isinstance(observer, str) and observer == "geocenter"):
            caveat(
                f"The table names no site{other}, so its fields are taken as seen from the "
                f"geocentre: {OVERRIDE}."
            )
        return "geocenter" if observer is None else observer


def first_cell(column: object) -> object:
    """Return the first value of a column, a lone value itself, or `None` if it is empty."""
    return next(iter(column), None) if np.iterable(column) else column


def _is_plain(column: object) -> bool:
    """Tell whether a column is plain text or numbers, not Quantities, sites or trajectories."""
    if isinstance(column, u.Quantity) or hasattr(column, "state_at"):
        return False
    cells = column if isinstance(column, list | tuple) else [first_cell(column)]
    return not any(isinstance(x, u.Quantity) or hasattr(x, "gm") for x in cells)


def _rectangle(columns: Mapping[str, Any]) -> Table:
    """Return columns of one length, with blanks for those that can hold no time or site."""
    found = {}
    for name, column in columns.items():
        if isinstance(column, Time | SkyCoord | EarthLocation):
            found[name] = column if column.shape else column.reshape(1)
        elif not _is_plain(column) or hasattr(column, "transform_to"):
            found[name] = np.array([""])
        elif isinstance(first_cell(column), Time):
            found[name] = as_time(list(column), "the fields' time")
        else:
            found[name] = np.atleast_1d(column)
    sizes = {name: len(column) for name, column in found.items() if len(column) != 1}
    if len(set(sizes.values())) > 1:
        raise ValueError(f"the fields' columns do not broadcast: their lengths are {sizes}")
    rows = np.zeros(next(iter(sizes.values()), 1), int)
    return Table({name: x if name in sizes else x[rows] for name, x in found.items()}, copy=False)
