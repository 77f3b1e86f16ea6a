"""Any table, in a file or in memory, as an astropy `Table`."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.table import Column, MaskedColumn, QTable, Row, Table
from astropy.time import Time
from numpy.typing import ArrayLike

from twobody_astropy._core.extras import require
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.delimited import read_text
from twobody_astropy.io.text.fits_times import is_timed_elsewhere, votable_times, with_times
from twobody_astropy.io.text.numbers import check_step
from twobody_astropy.io.text.source import Source
from twobody_astropy.kernels.typing import Indices
from twobody_astropy.orbit.columns import with_mask

if TYPE_CHECKING:
    from pandas import DataFrame, Series

TableLike: TypeAlias = "Table | Row | DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]"

#: The key in ``meta`` of a VOTable's PARAMs, each under both its ID and its name.
PARAMETERS = "votable_parameters"
_FITS_BLOCK = 2880  # bytes
_TIME_KEYWORDS = re.compile(r"[MB]?JDREF[IF]?|DATEREF|TIME(SYS|UNIT|REF)|TREFPOS")


def read_table(source: Source, report: Report, format: str | None = None) -> tuple[Table, Indices]:
    """Return the table in a file, and the number by which ``report`` knows each row.

    Delimited text gives columns of text, with decimal points for decimal commas; a row of units
    is moved into the names, as in ``q (au)``. Other formats give what astropy reads.
    """
    if format in (None, "csv", "ascii.csv", "ascii.tab", "ascii"):
        format = source.signature
    if format is None:
        return read_text(source, report)
    reader = {"fits": read_fits, "parquet": _read_parquet, "votable": _read_votable}.get(format)
    table = reader(source) if reader else _read_other(source, format)
    report.place = "row"
    return table, np.arange(len(table))


@contextmanager
def _parsing(source: Source, format: str) -> Iterator[None]:
    """Turn whatever a library raises for a damaged file into an error that names the file."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message=".*truncated")
        try:
            yield
        except (ImportError, MemoryError):
            raise
        except Exception as error:  # noqa: BLE001
            reason = " ".join(str(error).split())[:200]
            raise source.error(
                f"not valid {format}: is it damaged or cut off? ({reason})"
            ) from None


def read_fits(source: Source) -> Table:
    """Return the first table of a FITS file, with its dates as `Time`."""
    with _parsing(source, "fits"):
        with fits.open(io.BytesIO(source.getvalue())) as hdus:
            tables = (x for x in hdus if isinstance(x, fits.BinTableHDU | fits.TableHDU))
            header, primary = next(tables, hdus[0]).header, hdus[0].header
        # Astropy reads its own Time columns exactly, but misses most keywords of other writers'.
        native = "JDREF" in header and "jd1 + jd2" in header.comments["JDREF"]
        options = {"character_as_bytes": False, "unit_parse_strict": "silent"}
        content = io.BytesIO(source.getvalue())
        table = Table.read(content, format="fits", astropy_native=native, **options)
        cards = dict(header.items())
        inherited = {key: primary[key] for key in primary if _TIME_KEYWORDS.fullmatch(key)}
    if native:
        return table
    if cards.get("INHERIT") is not False:
        if any(re.search("JDREF|DATEREF", key) for key in cards):
            inherited = {k: x for k, x in inherited.items() if not re.search("JDREF|DATEREF", k)}
        cards = inherited | cards
        table.meta.update({key: cards[key] for key in inherited})
    return with_times(table, source.label, cards)


class FitsHeaders(NamedTuple):
    """The two headers that come before the rows of a FITS table."""

    primary: fits.Header
    table: fits.Header

    @classmethod
    def read(cls, file: IO[bytes]) -> Self:
        """Read them from the start of a file, and leave it at the first row."""
        file.seek(0)
        return cls(fits.Header.fromfile(file), fits.Header.fromfile(file))

    @classmethod
    def of(cls, sample: Table) -> Self:
        """Return those that astropy writes for a table."""
        sample.write(file := io.BytesIO(), format="fits")
        return cls.read(file)

    def for_rows(self, count: int) -> bytes:
        """Return them as the start of a file that has so many rows."""
        table = self.table.copy()
        table["NAXIS2"] = count
        return str(self.primary.tostring() + table.tostring()).encode("ascii")


def fits_padding(size: int) -> bytes:
    """Return the zeros that fill up the last block of a FITS file of this size."""
    return bytes(-size % _FITS_BLOCK)


def read_meta(source: Source) -> Mapping[str, Any]:
    """Return the metadata of an ECSV, FITS or Parquet file, without parsing its rows."""
    with _parsing(source, str(source.signature)):
        if source.signature == "fits":
            return dict(FitsHeaders.read(source).table)
        if source.signature == "parquet":
            return Table.read(source, format="parquet", schema_only=True).meta
    names = re.search(rb'(?m)^[ "]*[^#"\s].*', source.data)
    return _read_other(Source(source.data[: names and names.end()], source.label), "ecsv").meta


def _read_parquet(source: Source) -> Table:
    arrow, parquet = require("pyarrow", "cluster"), require("pyarrow.parquet", "cluster")
    # Arrow's threads abort the process if they still hold a Python buffer when it exits.
    content = arrow.allocate_buffer(len(source.getvalue()))
    memoryview(content).cast("B")[:] = source.getvalue()
    with _parsing(source, "parquet"):
        schema = parquet.read_schema(arrow.BufferReader(content))
        nested = [field.name for field in schema if arrow.types.is_struct(field.type)]
        if not nested:
            return Table.read(arrow.BufferReader(content), format="parquet")
    raise source.error(
        f"nested columns, such as {nested[0]!r}, are not read: flatten them to a column for each "
        "number, with its unit in the name"
    )


def _read_votable(source: Source) -> Table:
    from astropy.io import votable

    with _parsing(source, "votable"):
        document = votable.parse(io.BytesIO(source.getvalue()), verify="ignore")
        table = Table.read(document, format="votable")
        parameters = {
            key: str(item.value)
            for item in document.iter_fields_and_params()
            if isinstance(item, votable.tree.Param)
            for key in (item.ID, item.name)
            if key
        }
        systems = {system.ID: system for system in document.iter_timesys()}
        fields = document.get_first_table().fields
    for name, field in zip(table.colnames, fields, strict=True):
        if (system := systems.get(field.ref)) and table[name].ndim == 1:
            scale = system.timescale or "UNKNOWN"
            if system.timeorigin is not None:
                check_step(table[name], name, source.label, 86400 if field.unit != u.s else 1)
            try:
                table[name] = votable_times(table[name], scale, system.timeorigin)
            except ValueError as error:
                raise source.error(f"the column {name!r}: {error}") from None
            if is_timed_elsewhere({"TREFPOS": system.refposition}):
                table.meta["TREFPOS"] = "BARYCENTER"
    table.meta.update({PARAMETERS: parameters} if parameters else {})
    return table


def _read_other(source: Source, format: str) -> Table:
    format = "ascii.ecsv" if format == "ecsv" else format
    content: io.BytesIO | list[str] = io.BytesIO(source.getvalue())
    if format == "ascii.ecsv":
        content = [
            re.sub(r'^"(#.*)"[,;]*$|^(#.*?),+$', r"\1\2", x) for x in source.text.split("\n")
        ]
        content = content[next((n for n, line in enumerate(content) if line.strip()), 0) :]
    elif format in ("html", "ascii.html"):  # asked for by name, so it is no error page
        content = source.getvalue().decode(errors="replace").splitlines()
    elif format.startswith("ascii"):
        content = source.text.rstrip("\n").split("\n")
    with _parsing(source, format):
        return Table.read(content, format=format)


def as_table(table: TableLike) -> Table:
    """Return a `Table`, given one, a row of one, a data frame, a mapping of columns or records."""
    if isinstance(table, Table):
        return with_times(table, "table")
    if isinstance(table, Row):
        return as_table(table.table[[table.index]])
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        return _from_frame(table)
    if isinstance(table, Mapping) and all(map(_is_one_cell, table.values())):
        table = {
            name: [cell] if np.isscalar(cell) else np.ravel(cell) for name, cell in table.items()
        }
    is_structured = hasattr(table, "dtype") and bool(getattr(table.dtype, "names", None))
    is_records = isinstance(table, list) and all(isinstance(row, Mapping) for row in table)
    if isinstance(table, Mapping) or is_records or is_structured:
        return QTable(table, meta=getattr(table, "meta", None))
    raise TypeError(
        f"table must be a Table, a data frame or a mapping of columns, not {type(table).__name__}; "
        "for a file use Orbit.read"
    )


def _is_one_cell(column: ArrayLike) -> bool:
    return not isinstance(column, list | tuple) and np.ndim(column) == 0


def _from_frame(frame: "DataFrame") -> Table:
    repeated = all(name is None or name in frame.columns for name in frame.index.names)
    items = (frame if repeated else frame.reset_index()).items()
    return Table({str(name): _from_series(x) for name, x in items}, meta=dict(frame.attrs))


def _from_series(series: "Series") -> np.ndarray:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
        return series.to_numpy()
    return series.astype(str).to_numpy(dtype=object, na_value="")


def plain_column(column: Column | Time) -> np.ndarray | Time:
    """Return a table's column as an array, a masked array, a `Quantity` or a `Time`."""
    if not isinstance(column, Column):
        return column
    data = np.asarray(column)
    data = data.astype(data.dtype.newbyteorder("="), copy=False)
    if column.unit is not None and data.dtype.kind in "iuf":
        data = data * column.unit
    return with_mask(data, column.mask) if isinstance(column, MaskedColumn) else data


def lower_meta(meta: Mapping[str, Any]) -> dict[str, Any]:
    """Return a table's metadata under lower-case keys, since FITS turns them to capitals."""
    return {str(key).lower(): value for key, value in meta.items()}
