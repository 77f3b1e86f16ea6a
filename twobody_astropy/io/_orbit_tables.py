"""Choose the reader for a table of orbits, and the writer for a table format."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.table import QTable, Table

from twobody_astropy.io.formats import astroquery, sbpy
from twobody_astropy.io.formats.mpc import catalogue_json
from twobody_astropy.io.formats.native import fits_rows
from twobody_astropy.io.formats.native import saved as _native
from twobody_astropy.io.formats.native.plain_table import self_describing
from twobody_astropy.io.tables.orbits import interpret
from twobody_astropy.io.text.atomic_write import Target, write_table
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.source import Source, local_path
from twobody_astropy.io.text.table_files import TableLike, as_table, read_table
from twobody_astropy.kernels.typing import Indices
from twobody_astropy.orbit import Orbit

#: The formats that keep a table's metadata, and so can hold an orbit exactly.
LOSSLESS = ("ecsv", "fits", "parquet")


def read(source: Source, report: Report, format: str, **options: Any) -> Orbit:
    """Read the orbits in a table's file."""
    return read_with_meta(source, report, format, **options)[0]


def read_with_meta(
    source: Source, report: Report, format: str, **options: Any
) -> tuple[Orbit, Mapping[str, Any]]:
    """Return the orbits in a table's file, and the table's metadata."""
    table, lines = read_table(source, report, format)
    if format in ("fits", "parquet") and source.signature == format:
        source.release()
    return _orbits(table, lines, report, source, options), table.meta


def read_saved_fits(path: str, on_error: str) -> Orbit | None:
    """Read a FITS file quickly if it is exactly as we write it; otherwise return `None`."""
    with local_path(path).open("rb") as file:
        table = fits_rows.read(file, path)
    if table is None or not _native.is_saved(table):
        return None
    saved = _native.Saved(table, Report(path, on_error, "row"))
    return saved.orbit(from_file=True) if saved.whole else None


def from_table(
    table: TableLike, columns: Mapping[str, str] | None, on_error: str, **options: Any
) -> Orbit:
    """Do the work of `Orbit.from_table`."""
    report, is_sbpy = Report("table", on_error, "row"), sbpy.is_sbpy(table)
    if astroquery.is_sbdb_reply(table):
        table = astroquery.sbdb_table(table, report)  # type: ignore[arg-type]
    table = as_table(getattr(table, "table", table) if is_sbpy else table)
    options |= {} if columns is None else {"columns": columns}
    return _orbits(table, np.arange(len(table)), report, None, options, is_sbpy)


def to_table(orbit: Orbit, format: str | None, exact: bool) -> QTable:
    """Do the work of `Orbit.to_table`."""
    if format not in (None, "sbpy"):
        raise ValueError(f"format must be None or 'sbpy', not {format!r}")
    if format and orbit is not None:
        return sbpy.to_sbpy(orbit)
    return _native.to_table(orbit, exact)


def _orbits(
    table: Table,
    lines: Indices,
    report: Report,
    source: Source | None,
    options: dict[str, Any],
    is_sbpy: bool = False,
) -> Orbit:
    if _native.is_saved(table):
        saved = _native.Saved(table, report)
        rows = len(table)
        if source is not None:  # nobody else holds this table, so free its memory
            table.remove_columns(table.colnames)
        text = source is not None and source.signature == "ecsv"
        if source and text and source.unterminated and rows < math.prod(saved.shape):
            report.cut_off(source.data.count(b"\n") + 1)
        if saved.whole and not options:
            return saved.orbit(from_file=source is not None)
        if options.keys() & {"center", "plane"}:
            raise report.error("it states its centre and plane: use to_center or to_plane")
        table = QTable(saved.columns)
        options = {"center": saved.center, "plane": saved.plane} | options
    table = astroquery.without_dashes(table)
    table = table[[name for name in table.colnames if name not in _native.EXACT] or slice(None)]
    orbit = astroquery.read(table, lines, report, **options)
    if orbit is None and is_sbpy:
        orbit = sbpy.read(table, lines, report, **options)
    if orbit is None and not options:
        orbit = catalogue_json.from_table(table, lines, report)
    return interpret(table, lines, report, **options) if orbit is None else orbit


def write(orbit: Orbit, target: Target, overwrite: bool, format: str, **options: Any) -> None:
    """Write our own table where the format keeps metadata, and otherwise one that needs none."""
    if format.removeprefix("ascii.") in LOSSLESS:
        table = _native.to_file_table(orbit, fits=format == "fits")
    else:
        table = self_describing(orbit.reshape(-1), format)
    if format == "fits" and not options:
        fits_rows.write(table, target, overwrite)
    else:
        write_table(table, target, format, overwrite, **options)
