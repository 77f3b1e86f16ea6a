"""`read_ephemeris`: one layout for every table that says where a body was."""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table, vstack

from twobody_astropy._core.offline import offline
from twobody_astropy.bodies.centers import CenterLike
from twobody_astropy.frames.planes import PlaneLike
from twobody_astropy.io.astrometry import is_more_than_ephemeris, read_astrometry
from twobody_astropy.io.formats import sbpy, two_line_elements
from twobody_astropy.io.formats.ccsds import oem
from twobody_astropy.io.formats.jpl.horizons import ephemeris, reply
from twobody_astropy.io.formats.mpc import ephemeris as _ephemeris_mpc
from twobody_astropy.io.tables import ephemerides
from twobody_astropy.io.tables.ephemeris_rows import sky_meta
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.header_units import as_scale
from twobody_astropy.io.text.source import Source, SourceLike, is_file, load
from twobody_astropy.io.text.table_files import TableLike, as_table, read_table
from twobody_astropy.observers.sites import ObserverLike


def read_ephemeris(
    source: "SourceLike | TableLike",
    *,
    observer: ObserverLike | None = None,
    center: CenterLike | None = None,
    plane: PlaneLike | None = None,
    scale: str | None = None,
    units: Mapping[str, u.UnitBase | str] | None = None,
    columns: Mapping[str, str] | None = None,
    on_error: str = "warn",
) -> QTable:
    """Read an ephemeris of JPL Horizons or the MPC, or any table of positions.

    Parameters
    ----------
    source : path, open file or table
        A reply of Horizons, the MPC's ephemeris text or page, a CCSDS OEM, one of astroquery's
        tables, or your own with a time and either RA and Dec or x, y and z. Files may be saved in
        any of the ways that `Orbit.read` accepts. Observations in 80 columns or ADES XML, or with
        the observers' positions, come as from `read_astrometry`.
    observer : optional
        Anything that `observe` takes, in place of the source's. A table that names none is
        geocentric, unless it has altitudes or azimuths.
    center, plane : optional
        Those of a table of vectors that does not state them. The defaults are an `Orbit`'s.
    scale : str, optional
        The time scale of a column that does not state it; UTC by default for RA and Dec.
    units, columns : mapping, optional
        For a table: units that it lacks, as in ``{"angle": "deg", "date": "mjd"}``, and names that
        are not recognised, as in ``{"ra": "alpha"}``.
    on_error : {"warn", "raise", "ignore"}
        What to do about bad rows, which are left out.

    Returns
    -------
    `~astropy.table.QTable`
        ``time`` and either ``ra`` and ``dec``, or ``position`` (and ``velocity``); ``name``,
        ``observer`` and ``distance`` if the source has them. A Horizons table of distances alone
        gives just those. ``meta`` holds ``center``, ``plane``, ``observer`` and ``kind``, which is
        ``"astrometric"`` or ``"geometric"`` unless the source has no such values: see
        :doc:`/comparing`. If rows were left out, ``bad_rows`` is their number.

    Examples
    --------
    >>> import io
    >>> from twobody_astropy import read_ephemeris
    >>> table = read_ephemeris(io.StringIO('''
    ... time,             ra,         dec,       observer
    ... 2001-02-01 03:00, 05 23 02.0, -84 19 49, 809
    ... '''))
    >>> table.colnames, table.meta["kind"], table["ra"][0].round(4)
    (['time', 'ra', 'dec', 'observer'], 'astrometric', <Longitude 80.7583 deg>)
    """
    options: dict[str, Any] = {
        "center": center,
        "plane": plane,
        "columns": columns,
        "units": units or {},
    }
    options["scale"] = as_scale(scale)
    with offline():
        source = load(source) if is_file(source) else _as_table(source)
        if is_more_than_ephemeris(source):
            given = {key: options[key] for key in ("scale", "units", "columns")}
            table = read_astrometry(source, on_error, observer=observer, **given)
            table.meta.update(sky_meta("astrometric", None))
            return table
        if isinstance(source, Source):
            report = Report(source.label, on_error)
            table = _read_file(source, report, observer, options)
        else:
            report, rows = Report("table", on_error, "row"), np.arange(len(source))
            table = ephemerides.read(source, rows, report, observer=observer, **options)
        if observer is not None and "position" in table.colnames:
            _check_origin(table, report)
        report.finish(len(table))
    table.meta.update(report.tally(source))
    return table


def _check_origin(table: QTable, report: Report) -> None:
    if str(table.meta["center"]).lower() != "earth":
        raise report.error(
            f"these vectors are measured from {table.meta['center']}, so they have no observer: "
            "only those from the Earth can be given a site"
        )


def _as_table(source: TableLike) -> Table:
    if sbpy.is_sbpy(source):
        return sbpy.ephemeris_table(source.table)  # type: ignore[union-attr]
    try:
        return as_table(source)
    except TypeError:
        raise TypeError(
            f"an ephemeris must be a path, an open file or a table, not {source!r:.60}"
        ) from None


def _read_file(
    source: Source, report: Report, observer: ObserverLike | None, options: dict[str, Any]
) -> QTable:
    text = source.signature is None
    if text and reply.identify(source):
        replies = reply.parse_replies(source, report)
        table = _join([ephemeris.read(x, source.text, observer) for x in replies], source)
    elif text and oem.identify(source):
        table = oem.read_vectors(source, report)
    elif text and two_line_elements.identify(source):
        two_line_elements.read(source, report)
    elif text and _ephemeris_mpc.identify(source):
        table = _ephemeris_mpc.read(source, report)
    else:
        table, lines = read_table(source, report)
        return ephemerides.read(table, lines, report, observer=observer, **options)
    if needless := [key for key, value in options.items() if value not in (None, {})]:
        raise source.error(f"{needless[0]} is for a plain table: this file states its own")
    if observer is not None:
        table.meta["observer"] = observer
    return table


def _join(tables: list[QTable], source: Source) -> QTable:
    if len({repr((table.meta, table.colnames, table["time"].scale)) for table in tables}) > 1:
        raise source.error("the replies in it differ in their site, frame or kind: read them apart")
    return tables[0] if len(tables) == 1 else vstack(tables, metadata_conflicts="silent")
