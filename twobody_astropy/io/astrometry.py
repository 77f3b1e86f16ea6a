"""`read_astrometry`: one table layout for every file of measured positions."""

import re
from collections.abc import Mapping
from typing import TypeAlias

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from twobody_astropy._core.offline import offline
from twobody_astropy.io.formats.mpc import ades, observation_lines
from twobody_astropy.io.tables import astrometry
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.header_units import as_scale
from twobody_astropy.io.text.source import Source, SourceLike, is_file, load
from twobody_astropy.io.text.table_files import TableLike, as_table, read_table
from twobody_astropy.observers.sites import ObserverLike

AstrometryLike: TypeAlias = "SourceLike | TableLike"

_POSITIONS = r"\b(observer_position|pos1)\b"


def read_astrometry(
    source: AstrometryLike,
    on_error: str = "warn",
    *,
    observer: ObserverLike | None = None,
    scale: str | None = None,
    units: Mapping[str, u.UnitBase | str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> QTable:
    """Read observations in the MPC's 80 columns, in ADES (PSV or XML), or from a table.

    Radar observations, offsets and occultations with no RA and Dec are left out, with a warning.
    XML is refused if it has a DTD or entities, is over 1 GiB, or is nested more than 16 deep.

    Parameters
    ----------
    source : path, open file or table
        A table needs a time and an astrometric RA and Dec. Files may be saved in any of the ways
        that `Orbit.read` accepts.
    on_error : {"warn", "raise", "ignore"}
        What to do about bad lines, which are left out.
    observer : optional
        A site or an array of them, as for `observe`, in place of the source's.
    scale, units, columns : optional
        For a table, as for `read_ephemeris`.

    Returns
    -------
    `~astropy.table.QTable`
        In the source's order, and masked where it has no value: ``name`` (the number, if there is
        one), ``time``, ``ra``, ``dec``, ``observer``, ``magnitude``, ``band``, ``ra_sigma`` (times
        cos Dec), ``dec_sigma``, ``observer_position`` (of a spacecraft or roving observer:
        geocentric, in ICRS axes), ``mode`` (as in ADES, such as ``CCD`` or ``PHO``),
        ``superseded`` (true for a measure that has been replaced, and is never fitted),
        ``correlation`` (of the errors in RA and Dec) and ``time_sigma``.

    Examples
    --------
    >>> import io
    >>> from twobody_astropy import read_astrometry
    >>> table = read_astrometry(io.StringIO('''
    ... provID  |stn|obsTime             |ra       |dec     |rmsRA|rmsDec
    ... 2027 AB1|G96|2027-01-05T06:18:06Z|83.148125|13.99583|0.3  |0.3
    ... '''))
    >>> print(table["name"][0], table["time"][0], table["dec_sigma"][0])
    2027 AB1 2027-01-05T06:18:06.000 0.3 arcsec
    """
    scale = as_scale(scale)
    with offline():
        if not is_file(source):
            given, report = as_table(source), Report("table", on_error, "row")
            lines = np.arange(len(given))
        else:
            source = load(source)
            report = Report(source.label, on_error)
            if _is_80_columns(source):
                given, lines = observation_lines.read(source, report)
            elif ades.identify(source):
                given, lines = ades.read(source, report)
            else:
                given, lines = read_table(source, report)
        table = astrometry.read(given, lines, report, observer, scale, units, columns)
        report.finish(len(table))
    table.meta.update(report.tally(source))
    return table


def _is_80_columns(source: Source) -> bool:
    return source.signature is None and observation_lines.identify(source)


def is_more_than_ephemeris(source: Source | Table) -> bool:
    """Tell whether a source is in 80 columns or ADES XML, or has the observers' positions."""
    if isinstance(source, Table):
        return any(re.fullmatch(_POSITIONS, name) for name in source.colnames)
    if source.signature is not None:
        return bool(re.search(_POSITIONS.encode(), source.getvalue()))
    return _is_80_columns(source) or bool(re.search(rf"{_POSITIONS}|<(\w+:)?ades\b", source.head))
