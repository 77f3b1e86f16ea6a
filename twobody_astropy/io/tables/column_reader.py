"""A table's columns as quantities and dates. No unit or time scale is ever guessed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astropy.table import Column, Table
from astropy.time import Time

from twobody_astropy._core.units import with_ordinary_unit
from twobody_astropy.bodies.centers import PLANETARY
from twobody_astropy.io.tables.conventions import Convention
from twobody_astropy.io.tables.vocabulary import EPHEMERIDES
from twobody_astropy.io.text import numbers
from twobody_astropy.io.text.angles import HOUR, parse_degrees
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.dates import (
    JD_RANGE,
    MJD_ZERO,
    Dates,
    from_clock,
    from_time,
    parse_dates,
    split_stamp,
)
from twobody_astropy.io.text.fits_times import time_system
from twobody_astropy.io.text.header_units import (
    angle_unit,
    parse_angle_header,
    parse_header,
    parse_unit,
)
from twobody_astropy.io.text.numbers import ColumnLike
from twobody_astropy.kernels.typing import Floats, Indices, Mask

KINDS = {
    "length": (u.au, "a q apoapsis p b x y z position"),
    "angle": (u.deg, "inc node argp lon_peri mean_anomaly true_anomaly"),
    "speed": (u.km / u.s, "vx vy vz velocity"),
    "time": (u.day, "period"),
    "motion": (u.deg / u.day, "mean_motion"),
    "gm": (PLANETARY.gm, "gm"),
}
KIND_OF = {role: kind for kind, (_, roles) in KINDS.items() for role in roles.split()}
UNITS_COLUMN = "units"
_EXCEL_ZERO = 2415018.5  # from which a spreadsheet counts the days since March 1900


class ColumnUnitError(u.UnitsError, ValueError):
    """A column's unit is missing or wrong. Like every fault in a file, it is a `ValueError`."""


@dataclass
class ColumnReader:
    """Reads columns with units and time scales: the table's, else the user's, else the layout's."""

    table: Table
    lines: Indices
    report: Report
    convention: Convention
    units: Mapping[str, u.UnitBase | str]
    scale: str | None = None

    def lacking(self, what: str, role: str) -> ValueError:
        """Return the error for a table that has no column for a role."""
        return self.report.error(
            f"no column is recognised as {what}, among {', '.join(self.table.colnames)[:300]}: "
            f"rename it, or pass columns={{{role!r}: ...}}"
        )

    def _column(self, name: str) -> Column | u.Quantity:
        return with_ordinary_unit(self.table[name], name)

    def _cells(self, name: str, axis: int | None = None) -> np.ndarray:
        column = self._column(name)
        if not isinstance(column, np.ndarray) or column.shape[1:] != (() if axis is None else (3,)):
            expected = "one number" if axis is None else "three numbers"
            raise self.report.error(f"the column {name!r} must have {expected} in each row")
        return column if axis is None else column[:, axis]

    def _stated(self, name: str, role: str, kind: str) -> u.UnitBase | str | None:
        keys = (name, parse_header(name).stem, role, kind)
        given = next((self.units[key] for key in keys if key in self.units), None)
        return given or self.convention.units.get(kind) or self._listed_unit(kind)

    def _listed_unit(self, kind: str) -> u.UnitBase | None:
        """Return the unit of this kind among those in a column ``units``, as the commands write."""
        if kind not in KINDS or UNITS_COLUMN not in self.table.colnames:
            return None
        units = map(parse_unit, (self.setting(UNITS_COLUMN) or "").split())
        return next((x for x in units if x and x.is_equivalent(KINDS[kind][0])), None)

    def unit(self, name: str, role: str) -> u.UnitBase:
        """Return the unit of a column of numbers."""
        unit = getattr(self._column(name), "unit", None)
        if isinstance(unit, u.UnrecognizedUnit):
            unit = parse_unit(unit.name) or unit
        kind = KIND_OF[role]
        usual = KINDS[kind][0]
        if unit in (None, u.one):
            unit = parse_header(name).unit or self._stated(name, role, kind)
        if unit is None:
            raise ColumnUnitError(
                f"{self.report.label}: the column {name!r} has no unit: name it "
                f"'{name} ({usual})' or the like, or pass units={{{kind!r}: '{usual}'}}"
            )
        unit = (parse_unit(unit) or u.Unit(unit)) if isinstance(unit, str) else u.Unit(unit)
        self._check_unit(name, role, unit, usual)
        return unit

    def _check_unit(self, name: str, role: str, unit: u.UnitBase, usual: u.UnitBase) -> None:
        if not unit.is_equivalent(usual):
            raise ColumnUnitError(
                f"{self.report.label}: the column {name!r} is read as {role}, "
                f"which needs a unit like {usual}, not {unit}"
            )

    def numbers(self, name: str, axis: int | None = None) -> Floats:
        """Return a column, or one component of a column of vectors, as floats."""
        return numbers.numbers(self._cells(name, axis), name, self.report, self.lines)

    def magnitudes(self, name: str) -> np.ma.MaskedArray:
        """Return a column of magnitudes, masked where blank or bad."""
        return numbers.magnitudes(self._cells(name), name, self.report, self.lines)

    def ratio(self, name: str) -> Floats:
        """Return a column of pure numbers, which may be in a unit such as percent."""
        unit = getattr(self._column(name), "unit", None)
        if unit is None or isinstance(unit, u.UnrecognizedUnit):
            return self.numbers(name)
        if not unit.is_equivalent(u.one):
            raise ColumnUnitError(
                f"{self.report.label}: the column {name!r} must have no unit, but is in {unit}"
            )
        return self.numbers(name) * unit.to(u.one)

    def quantity(self, name: str, role: str, axis: int | None = None) -> u.Quantity:
        """Return a column with its unit."""
        unit, column = self.unit(name, role), self._column(name)
        if unit == u.deg and axis is None and isinstance(column, np.ndarray):
            return self._in_degrees(name, role, unit) << unit
        return self.numbers(name, axis) << unit

    def _own_angle_unit(self, name: str) -> u.UnitBase | None:
        unit = getattr(self._column(name), "unit", None)
        return parse_angle_header(name).unit if unit in (None, u.one) else angle_unit(unit) or unit

    def angle_unit(self, name: str, role: str) -> u.UnitBase | None:
        """Return the unit that a column of angles on the sky, its name or the user states."""
        given = next((self.units[key] for key in (name, role, "angle") if key in self.units), None)
        unit = self._own_angle_unit(name) or (angle_unit(given) or u.Unit(given) if given else None)
        if unit is not None:
            self._check_unit(name, role, unit, u.deg)
        return unit

    def degrees(self, name: str, role: str, default: u.UnitBase | None = None) -> Floats:
        """Return a column of angles in degrees. ``default`` is the unit where none is stated."""
        return self._in_degrees(name, role, self.angle_unit(name, role) or default)

    def _in_degrees(self, name: str, role: str, unit: u.UnitBase | None) -> Floats:
        column = self._cells(name)
        decimal = np.nan if unit is None else HOUR if unit == u.hourangle else unit.to(u.deg)
        # A right ascension's fields are hours, unless the column itself says that they are degrees.
        own = self._own_angle_unit(name)
        fields = HOUR if role == "ra" and own != u.deg else 1.0
        fields = np.nan if role == "radius" and own not in (None, u.deg) else fields
        return parse_degrees(column, name, self.report, self.lines, decimal, fields)

    def dates(self, name: str, role: str) -> Dates:
        """Return a column of `Time`, Julian dates or calendar dates."""
        column = self.table[name]
        if column.ndim != 1:
            raise self.report.error(f"the column {name!r} must have one date in each row")
        if isinstance(column, Time):
            return from_time(column)
        header, unit = parse_header(name), str(getattr(column, "unit", None)).lower()
        kinds, scales = {header.kind or (unit if unit in ("jd", "mjd") else None)}, {header.scale}
        if numbers.plain_floats(column) is None:
            cells = numbers.texts(column.astype(str) if column.dtype.kind == "M" else column)
            stamps = [split_stamp(cell) for cell in cells]
            column = [stamp.text for stamp in stamps]
            kinds |= {stamp.kind for stamp in stamps}
            scales |= {stamp.scale for stamp in stamps}
        values, bad = numbers.parse_numbers(column)
        counts = values[np.isfinite(values)]
        kind = self._single(name, kinds)
        if kind is None and (not counts.size or _count_dates(column, bad) >= counts.size):
            kind = "cal"
        kind = kind or self._count_kind(name, role, counts)
        scale = self._single(name, scales) or self.default_scale()
        if kind is None or scale is None:
            raise self.report.error(_unstated(name, role, scale, None if kind else counts))
        return self._parse_dates(column, name, kind, scale)

    def default_scale(self) -> str | None:
        """Return the time scale of the dates that do not state their own."""
        if scale := self.scale or self.convention.scale:
            return scale
        names = EPHEMERIDES.columns("time_scale", self.table.colnames)
        stated = (names and self.setting(names[0])) or self.table.meta.get("TIMESYS")
        try:
            return time_system(stated) if stated else None
        except ValueError as error:
            raise self.report.error(str(error)) from None

    def _count_kind(self, name: str, role: str, counts: Floats) -> str | None:
        """Return ``"jd"``, ``"mjd"`` or ``"excel"``. Evident JDs ignore a setting for all dates."""
        julian = JD_RANGE[0] < np.median(counts) < JD_RANGE[1]
        named = self.units.keys() & {name, parse_header(name).stem, role}
        kind = str(self._stated(name, role, "date")).lower()
        if julian and not named and ("date" in self.units or kind == "none"):
            return "jd"
        return kind if kind in ("jd", "mjd", "excel") else None

    def _parse_dates(self, column: ColumnLike, name: str, kind: str, scale: str) -> Dates:
        report, lines = self.report, self.lines
        if kind == "cal":
            calendar = self.convention.calendar
            return numbers.calendar_column(column, name, report, lines, scale, calendar)
        dates = numbers.day_counts(column, name, report, lines, kind, scale)
        if kind == "excel":
            report.add(lines[dates.day < 61], f"{name} is before March 1900")
            return from_clock(dates.day + _EXCEL_ZERO, dates.fraction, scale)
        counts = dates.day[dates.known] - (MJD_ZERO if kind == "mjd" else 0.0)
        numbers.check_day_counts(counts, name, report, kind)
        return dates

    def setting(self, name: str) -> str | None:
        """Return the text that every row of a column shares."""
        return self._single(name, {text.lower() for text in numbers.texts(self.table[name])})

    def _single(self, name: str, given: Iterable[str | None]) -> str | None:
        values = set(filter(None, given))
        if len(values) > 1:
            raise self.report.error(f"the column {name!r} mixes {' and '.join(sorted(values)[:3])}")
        return values.pop() if values else None


def _unstated(name: str, role: str, scale: str | None, counts: Floats | None) -> str:
    """Return the message for dates with no time scale, or with ``counts`` of no known kind."""
    asks = []
    if scale is None:
        asks.append(
            f"the column {name!r} has no time scale: name it '{name} (TDB)' or the like, "
            "or pass scale='tdb'"
        )
    if counts is not None:
        asks.append(
            f"the column {name!r} does not say how it counts days: name it '{name} (MJD)' or the "
            "like, or pass units={'date': 'mjd'} or 'jd'"
        )
        if np.all((counts > 60) & (counts < 73051)):  # 1900 to 2100
            year = 1900 + counts[0] // 365.25
            asks[-1] += (
                f"; but if these are a spreadsheet's day numbers ({counts[0]:g} is in {year:.0f}), "
                f"name it '{name} (Excel)' or pass units={{{role!r}: 'excel'}}"
            )
    return "; ".join(asks)


def _count_dates(column: ColumnLike, rows: Mask) -> int:
    """Return how many of these cells are calendar dates, rather than merely not numbers."""
    return int(
        parse_dates([str(column[row]) for row in np.flatnonzero(rows).tolist()], "tt").known.sum()
    )
