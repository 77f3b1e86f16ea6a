"""`Orbit.read`, `write`, `from_table` and `to_table`, which know no file format."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from astropy.io.registry import UnifiedReadWrite
from astropy.table import QTable, Row, Table

if TYPE_CHECKING:
    from pandas import DataFrame

    from twobody_astropy.orbit._orbit import Orbit

_File: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

# twobody_astropy.io fills this with a function for each method that needs one.
services: dict[str, Callable[..., Any]] = {}


def _unmasked(orbit: "Orbit | None") -> "Orbit | None":
    if orbit is not None:
        orbit._refuse_masked()
    return orbit


class OrbitRead(UnifiedReadWrite):
    """Read orbits from a file, working out its format from the content.

    Parameters
    ----------
    source : path-like or file-like
        The file, or a gzip, bzip2 or zip of it. ``"example"`` is the bundled set of 134 comets,
        with their elements of early 2001.
    format : str, optional
        One of ``Orbit.read.list_formats()``, or any format of `astropy.table.Table.read`.
    on_error : {"warn", "raise", "ignore"}
        What to do about bad rows. Unless it is ``"raise"``, the other rows are read.
    columns : mapping, optional
        For a table, the columns whose names are not recognised, as ``{"q": "peri_dist"}``.
    **options
        For a table, the units, time scale or centre that it does not state: see `Orbit.from_table`.

    Returns
    -------
    Orbit
        One-dimensional, except that a file from `Orbit.write` keeps its shape.

    Examples
    --------
    >>> from twobody_astropy import Orbit
    >>> comets = Orbit.read("example")
    >>> len(comets), str(comets.name[0])
    (134, 'Faye')

    Notes
    -----
    Formats are registered with `astropy.io.registry`, where others can be added.
    """

    def __init__(self, instance: "Orbit | None", cls: type) -> None:
        super().__init__(instance, cls, "read")

    def __call__(
        self,
        source: _File,
        format: str | None = None,
        on_error: str = "warn",
        columns: Mapping[str, str] | None = None,
        **options: Any,
    ) -> "Orbit":
        """Read the orbits."""
        return services["read"](source, format, on_error, columns, **options)


class OrbitWrite(UnifiedReadWrite):
    """Write the orbits to a file, which appears whole or not at all.

    ECSV, FITS and Parquet files lose nothing. An orbit that another format cannot hold is an error.

    Parameters
    ----------
    target : path-like or file-like
        Where to write. A name ending in ``.gz`` or ``.bz2`` is compressed.
    format : str, optional
        One of ``Orbit.write.list_formats()``, or any format of `astropy.table.Table.write`.
        By default it follows from the file's name.
    overwrite : bool
        Whether an existing file may be replaced.

    Examples
    --------
    >>> import io
    >>> from twobody_astropy import Orbit
    >>> file = io.StringIO()
    >>> Orbit.read("example")[0].write(file, format="xephem")
    >>> file.getvalue().split(",")[:3]
    ['Faye', 'e', '9.0463']

    Notes
    -----
    Formats are registered with `astropy.io.registry`, where others can be added.
    """

    def __init__(self, instance: "Orbit | None", cls: type) -> None:
        super().__init__(instance, cls, "write")

    def __call__(
        self, target: _File, format: str | None = None, overwrite: bool = False, **options: Any
    ) -> None:
        """Write the orbits."""
        services["write"](_unmasked(self._instance), target, format, overwrite, **options)


class OrbitFromTable:
    """Make orbits from the rows of a table of elements or states.

    The usual column names are recognised. A unit or time scale that neither the table nor its
    format's convention gives must be passed here: it is never guessed.

    Parameters
    ----------
    table : `~astropy.table.Table`, `pandas.DataFrame` or mapping of columns
        Columns that are not part of the orbit go to ``extra``. It may also be sbpy's ``Orbit``,
        or what astroquery's ``Horizons`` and ``MPC.query_object`` return.
    columns : mapping, optional
        The columns whose names are not recognised, as ``{"q": "peri_dist"}``.
    on_error : {"warn", "raise", "ignore"}
        What to do about bad rows. Unless it is ``"raise"``, the other rows are read.
    units : mapping, optional
        Units of columns that have none, by column or by kind (``"length"``, ``"angle"``,
        ``"speed"``, ``"time"``). For dates that are numbers, ``"jd"`` or ``"mjd"`` (the kind is
        ``"date"``).
    scale : str, optional
        Time scale of dates that have none, such as ``"tdb"``.
    epoch : `~astropy.time.Time`, optional
        The epoch, for a table without one.
    center, plane, gm : optional
        As in `Orbit.from_elements`, for a table that does not state them.

    Returns
    -------
    Orbit

    Examples
    --------
    >>> from twobody_astropy import Orbit
    >>> table = {"name": ["Faye"], "q": [1.659], "e": [0.568], "i": [9.05], "node": [199.35],
    ...          "w": [205.04], "tp": ["1999-05-06"]}
    >>> Orbit.from_table(table, units={"length": "au", "angle": "deg"}, scale="tt").q
    <Quantity [1.659] AU>
    """

    def __init__(self, instance: "Orbit | None", cls: type) -> None:
        pass

    def __call__(
        self,
        table: "Table | Row | DataFrame | Mapping[str, Iterable[object]]",
        columns: Mapping[str, str] | None = None,
        on_error: str = "warn",
        **options: Any,
    ) -> "Orbit":
        """Make the orbits."""
        return services["from_table"](table, columns, on_error, **options)


class OrbitToTable:
    """Return the orbits as a `~astropy.table.QTable`, one to a row.

    `Orbit.from_table` turns it back into the same orbits, bit for bit.

    Parameters
    ----------
    format : {None, "sbpy"}
        ``"sbpy"`` gives heliocentric ecliptic elements for ``sbpy.data.Orbit.from_table`` instead.
    exact : bool
        If false, the ``exact_*`` columns are left out. The table is then easier to read, and gives
        the orbits back only to the rounding of their elements.

    Examples
    --------
    >>> from twobody_astropy import Orbit
    >>> Orbit.read("example").to_table()["q"][0]
    <Quantity 1.659055 AU>
    """

    def __init__(self, instance: "Orbit | None", _cls: type) -> None:
        self._instance = instance

    def __call__(self, format: str | None = None, *, exact: bool = True) -> QTable:
        """Make the table."""
        return services["to_table"](_unmasked(self._instance), format, exact)
