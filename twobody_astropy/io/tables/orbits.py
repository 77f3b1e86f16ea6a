"""From the columns of any table to orbits."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Column, Table
from astropy.time import Time

from twobody_astropy._core.designations import tidy
from twobody_astropy._core.errors import warn
from twobody_astropy.bodies.centers import CenterLike, as_center
from twobody_astropy.frames.planes import PlaneLike, as_plane
from twobody_astropy.io.tables import vocabulary
from twobody_astropy.io.tables.center_and_plane import implied
from twobody_astropy.io.tables.column_reader import (
    KIND_OF,
    KINDS,
    UNITS_COLUMN,
    ColumnReader,
    ColumnUnitError,
)
from twobody_astropy.io.tables.conventions import Convention, recognise
from twobody_astropy.io.tables.orbit_rows import (
    LEAST_COMET_SLOPE,
    SIZES,
    SLOPE_TO_K1,
    STATE,
    build,
    missing,
)
from twobody_astropy.io.tables.sizes import most_precise
from twobody_astropy.io.tables.sky_columns import read_names
from twobody_astropy.io.tables.vocabulary import ORBITS
from twobody_astropy.io.text import numbers
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.dates import Dates, from_time
from twobody_astropy.io.text.header_units import as_scale, parse_header
from twobody_astropy.io.text.table_files import plain_column
from twobody_astropy.kernels.typing import Indices, Strings
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.columns import FORCE_UNITS
from twobody_astropy.orbit.motion import BRIGHTNESS

_SAMPLE = 100
_OUR_COLUMNS = (("distance", "speed"), ("true_anomaly", "period"))
_STRENGTHS = ("A1", "A2", "A3")


def interpret(
    table: Table,
    lines: Indices,
    report: Report,
    convention: Convention | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, u.UnitBase | str] | None = None,
    scale: str | None = None,
    epoch: Time | None = None,
    center: CenterLike | None = None,
    plane: PlaneLike | None = None,
    gm: u.Quantity | None = None,
) -> Orbit:
    """Return the orbits in a table; the keywords are those of `Orbit.from_table`."""
    scale = as_scale(scale)
    if epoch is not None and not isinstance(epoch, Time):
        raise TypeError(f"epoch must be an astropy Time, not {type(epoch).__name__}")
    convention = convention or recognise(table.colnames)
    try:
        roles, others = vocabulary.assign(table.colnames, columns, convention.roles)
    except ValueError as error:
        raise report.error(str(error)) from None
    if "epoch" not in roles and "t_peri" not in roles and epoch is None:
        dates = ORBITS.columns("epoch", others, widely=True)
        roles |= {"epoch": dates[0]} if dates else {}
    if "time_scale" in others and UNITS_COLUMN in others:  # as the commands write them
        others = [name for name in others if name not in ("time_scale", UNITS_COLUMN)]
    others = [name for name in others if name not in roles.values()]
    reader = ColumnReader(table, lines, report, convention, units or {}, scale)
    _check_complete(set(roles) | ({"epoch"} if epoch is not None else set()), others, reader)
    found = convention.inspect(table, roles, report, lines) if convention.inspect else None
    common = _settings(reader, roles, {"center": center, "plane": plane, "gm": gm}, found)
    values = _values(reader, roles)
    _add_spare_sizes(values, reader, roles, common)
    if epoch is not None and "epoch" not in values:
        values["epoch"] = from_time(np.broadcast_to(epoch, len(table), subok=True))
    extra: dict[str, Any] = {
        key: reader.magnitudes(roles[key]) for key in BRIGHTNESS if key in roles
    }
    extra |= {name: _extra(table[name]) for name in others if name not in extra}
    extra = {key: column for key, column in extra.items() if column is not None}
    extra |= _named_forces(extra)
    if "name" in roles:
        common["name"] = np.array(list(map(tidy, read_names(table, roles, ORBITS).tolist())), str)
    if roles.keys() >= {"H", "G"}:
        _comet_law(extra, common.get("name"))
    orbits = build(report, lines, values, extra=extra, **common)
    # In formats with no metadata, an earlier release's commands wrote these with no centre.
    ours = any(set(names) <= set(table.colnames) for names in _OUR_COLUMNS)
    if ours and not common.keys() & {"center", "gm"}:
        _check_heliocentric(orbits[:_SAMPLE], report)
    return orbits


def _check_heliocentric(orbits: Orbit, report: Report) -> None:
    """Warn if a table that names no centre is surely about a planet."""
    if len(orbits) and report.on_error != "ignore" and np.all(orbits.distance < 1 * u.R_sun):
        warn(
            f"{report.label} names no centre, and its bodies would be inside the Sun: if they "
            "orbit a planet, pass center='earth' or the like (--input-center in the command)"
        )


def _check_complete(given: set[str], others: list[str], reader: ColumnReader) -> None:
    given |= {*STATE[:3]} if "position" in given else set()
    given |= {*STATE[3:]} if "velocity" in given else set()
    given |= {"argp"} if "lon_peri" in given else set()
    if lacking := missing(given):
        doubtful = ", ".join(map(repr, vocabulary.doubtful(others)))
        raise reader.report.error(
            f"no column is recognised as {'; '.join(lacking)}, among "
            f"{', '.join(reader.table.colnames)[:300]}"
            + (f" ({doubtful} could mean several things)" if doubtful else "")
            + f": name it with columns={{{lacking[0].split()[0].strip(',')!r}: ...}}"
        )


def _values(reader: ColumnReader, roles: dict[str, str]) -> dict[str, u.Quantity | Dates]:
    """Return the columns that make the orbits. One error names every missing unit or scale."""
    values: dict[str, u.Quantity | Dates] = {}
    # A column that only repeats the others need not have a unit.
    spare = (
        {"apoapsis", "period", "p", "b"} if "e" in roles and roles.keys() & {"a", "q"} else set()
    )
    spare |= {"lon_peri"} if "argp" in roles else set()
    errors: dict[str, ValueError] = {}
    for role, name in roles.items():
        try:
            if role == "e":
                values[role] = reader.ratio(name)
            elif role in ("epoch", "t_peri"):
                values[role] = reader.dates(name, role)
            elif role in ("position", "velocity"):
                for axis, key in enumerate(STATE[:3] if role == "position" else STATE[3:]):
                    values[key] = reader.quantity(name, role, axis)
            elif role in KIND_OF and role not in ("gm", "mean_motion") and role not in spare:
                values[role] = reader.quantity(name, role)
        except ValueError as error:
            errors[name] = error
    if errors:
        raise _joined(errors, reader.report)
    if "lon_peri" in values and "node" in values:
        longitude: u.Quantity = values.pop("lon_peri")
        values["argp"] = longitude - values["node"]
    return values


def _joined(errors: dict[str, ValueError], report: Report) -> ValueError:
    """Return one error for several columns, with each piece of advice given once."""
    groups: dict[str, list[str]] = {}
    for name, error in errors.items():
        groups.setdefault(str(error).partition(" or pass ")[2] or str(error), []).append(name)
    parts = []
    for first, *rest in groups.values():
        also = f" (likewise {', '.join(map(repr, rest))})" if rest else ""
        parts.append(
            str(errors[first]).removeprefix(f"{report.label}: ").replace(":", f"{also}:", 1)
        )
    of_units = any(isinstance(error, u.UnitsError) for error in errors.values())
    return (ColumnUnitError if of_units else ValueError)(f"{report.label}: {'; '.join(parts)}")


def _add_spare_sizes(
    values: dict[str, u.Quantity],
    reader: ColumnReader,
    roles: dict[str, str],
    common: dict[str, Any],
) -> None:
    """Add redundant sizes, such as the period, to replace blank or coarsely rounded ones."""
    if "e" not in values and len(values.keys() & set(SIZES)) < 3:
        return
    # A bad cell in a redundant column does not make its row bad.
    quiet = replace(reader, report=Report(reader.report.label))
    for role in {"apoapsis", "period"} & roles.keys() - values.keys():
        with suppress(ValueError):
            # Even within one layout, periods come in days and in years.
            own = replace(quiet, convention=Convention()) if role == "period" else quiet
            values[role] = own.quantity(roles[role], role)
    gm = u.Quantity(common.get("gm", as_center(common.get("center", "sun")).gm))
    if gm.unit.is_equivalent(KINDS["gm"][0]) and gm.size in (1, len(reader.lines)):
        sizes = {key: u.Quantity(values[key], copy=False) for key in SIZES if key in values}
        by_anomaly = np.isfinite(values.get("mean_anomaly", np.full(len(reader.lines), np.nan)))
        cells = {key: reader.table[roles[key]] for key in sizes}
        for key, coarse in most_precise(
            sizes, cells, by_anomaly, gm, reader.report, reader.lines
        ).items():
            values[key] = np.where(coarse, np.nan, values[key])
    if "mean_motion" in roles and "period" not in values:
        with suppress(ValueError), np.errstate(all="ignore"):
            motion = quiet.quantity(roles["mean_motion"], "mean_motion")
            values["period"] = (360 * u.deg / motion).to(u.day)


def _settings(
    reader: ColumnReader, roles: dict[str, str], given: dict[str, Any], center: str | None
) -> dict[str, Any]:
    """Return the centre, plane and GM: from the user, a column, the metadata or the layout."""
    stated: dict[str, Any] = {
        "center": center or reader.convention.center,
        "plane": reader.convention.plane,
    }
    for key in ("center", "plane"):
        own = reader.setting(roles[key]) if key in roles else reader.table.meta.get(key)
        stated[key] = own or reader.table.meta.get(key.upper()) or stated[key]
        if not stated[key] and given[key] is None:
            stated[key] = implied(reader.table, key, reader.report)
        if (
            stated[key]
            and given[key] is not None
            and str(given[key]).lower() != str(stated[key]).lower()
        ):
            raise reader.report.error(
                f"its {key} is {stated[key]}, not {given[key]}: read it, then use to_{key}"
            )
    if given["gm"] is None:
        stated["gm"] = reader.quantity(roles["gm"], "gm") if "gm" in roles else _meta_gm(reader)
    equinox = reader.setting(roles["equinox"]) if "equinox" in roles else None
    if equinox and given["plane"] is None and not re.fullmatch(r"j?2000(\.0*)?", equinox):
        raise reader.report.error(f"the equinox is {equinox.upper()}, and only J2000 is understood")
    common: dict[str, Any] = {
        key: stated.get(key) if value is None else value for key, value in given.items()
    }
    if common["center"] is None and not reader.convention.states_center:
        raise reader.report.error("the table does not say what its centre is: pass center='sun'")
    if common["gm"] is None and common["center"] in (None, "sun"):
        common["gm"] = reader.convention.gm
    for key, check in (("center", as_center), ("plane", as_plane)):
        if given[key] is None and isinstance(common[key], str):
            try:
                check(common[key])
            except ValueError as error:
                raise reader.report.error(str(error)) from None
    return {key: value for key, value in common.items() if value is not None}


def _meta_gm(reader: ColumnReader) -> u.Quantity | None:
    """Return the GM that the commands note in a table, where it is not the centre's own."""
    stated = reader.table.meta.get("gm", reader.table.meta.get("GM"))
    if stated is None or "center" not in map(str.lower, map(str, reader.table.meta)):
        return None
    try:
        return u.Quantity(stated).to(KINDS["gm"][0])
    except (TypeError, ValueError):
        raise reader.report.error(
            f"its gm is {stated!r}, which is no single GM with a unit: pass gm="
        ) from None


def _comet_law(extra: dict[str, np.ma.MaskedArray], names: Strings | None) -> None:
    """Turn a comet's ``H`` and ``G``, as the MPC calls its two parameters, into ``M1``, ``K1``."""
    if extra.keys() & {"M1", "K1"}:
        return
    slope = extra["G"].filled(0)
    comet = slope >= LEAST_COMET_SLOPE
    if names is not None:
        for row in np.flatnonzero((slope >= 1) & ~comet):
            comet[row] = bool(re.match(r"\d*[PCD]\b", names[row]))
    if comet.any():
        for theirs, ours, factor in (("H", "M1", 1.0), ("G", "K1", SLOPE_TO_K1)):
            extra[ours] = np.ma.masked_where(~comet, extra[theirs] * factor)
            extra[theirs] = np.ma.masked_where(comet, extra[theirs])


def _named_forces(extra: dict[str, Any]) -> dict[str, np.ma.MaskedArray]:
    """Return columns such as ``A1 (au/d^2)`` or ``a1`` again, under the names that forces go by.

    With no unit to show what they are, ``a1``, ``a2`` and ``a3`` must all be there, and be tiny.
    """
    found, has_unit = {}, False
    for name, column in extra.items():
        stem, unit, *_ = parse_header(name)
        if (key := stem.upper()) in FORCE_UNITS and key not in extra and column.dtype.kind == "f":
            unit = unit or getattr(column, "unit", None)
            if unit is None or unit.is_equivalent(FORCE_UNITS[key]):
                values = np.ma.masked_invalid(numbers.parse_numbers(column)[0])
                found[key] = values * (1.0 if unit is None else unit.to(FORCE_UNITS[key]))
                has_unit |= unit is not None and key in _STRENGTHS
    tiny = all(key in found and (abs(found[key].filled(0)) < 1e-4).all() for key in _STRENGTHS)
    return found if has_unit or tiny else {}


def _extra(column: Column | Time) -> np.ndarray | None:
    """Return a column as it is kept in ``extra``, or `None` if it is no plain column."""
    if not isinstance(column, np.ndarray) or column.ndim != 1 or column.dtype.kind == "V":
        return None
    if column.dtype.kind == "O":
        values, bad = numbers.parse_numbers(column)
        if not bad.any():
            return np.ma.masked_invalid(values)
        text = np.array(numbers.texts(column), str)
        return np.ma.array(text, mask=text == "")
    return plain_column(column)
