"""Rows of quantities and times, as the plain columns that every format can hold."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import astropy.units as u
import erfa
import numpy as np
from astropy.table import Column, Table
from astropy.table.serialize import SerializedColumn
from astropy.time import Time
from astropy.utils.masked import get_data_and_mask
from numpy.typing import ArrayLike, NDArray

from twobody_astropy._core.times import CALENDAR
from twobody_astropy.kernels.typing import Mask, Strings

#: The formats of `Time` that can read dates back, each with the Julian dates it covers; the first
#: has the years 0 to 9999. Beyond them a date is plain text.
_CALENDARS = (("isot", 1721060.0, 5373484.0), ("fits", *CALENDAR))


@dataclass(frozen=True)
class Rows:
    """A table whose columns broadcast together, so that a name or a date is formatted once."""

    columns: Mapping[str, np.ndarray | Time]
    meta: Mapping[str, object] = field(default_factory=dict)
    #: Which elements are rows; by default all, in C order.
    keep: Mask | None = None


class PlainColumn(NamedTuple):
    """A plain 1-D column. Text is given as some strings, and each row's ``index`` into them."""

    values: np.ndarray
    index: NDArray[np.int32] | None  # type: ignore[assignment]  # hides tuple.index
    mask: Mask

    def cut(self, rows: slice) -> "PlainColumn":
        """Return some of the rows."""
        if self.index is None:
            return PlainColumn(self.values[rows], None, self.mask[rows])
        index = self.index[rows]
        first = index.min(initial=len(self.values))
        return PlainColumn(
            self.values[first : index.max(initial=0) + 1], index - first, self.mask[rows]
        )


@dataclass(frozen=True)
class Heading:
    """The description of a block of rows: its columns, metadata, spans of dates and length."""

    #: Each column's dtype, unit and description.
    columns: dict[str, tuple[np.dtype, u.UnitBase | None, str | None]]
    meta: dict[str, object]
    #: Each column of dates, with its scale and its least and greatest Julian dates.
    spans: dict[str, tuple[str, float, float]]
    size: int

    def __add__(self, other: Self) -> Self:
        columns = {
            name: (np.promote_types(dtype, other.columns[name][0]), unit, about)
            for name, (dtype, unit, about) in self.columns.items()
        }
        spans = {
            name: (scale, min(low, other.spans[name][1]), max(high, other.spans[name][2]))
            for name, (scale, low, high) in self.spans.items()
        }
        return replace(self, columns=columns, spans=spans, size=self.size + other.size)

    def unit(self, name: str) -> str:
        """Return a column's unit, or its time scale in capitals, or nothing."""
        if name in self.spans:
            return self.spans[name][0].upper()
        return str(self.columns[name][1] or "")

    def time_meta(self) -> dict[str, object]:
        """Return the ``meta`` from which astropy rebuilds the dates as `Time`."""
        columns = {}
        for name, (scale, low, high) in self.spans.items():
            if fitting := [
                kind for kind, first, last in _CALENDARS if first <= low and high < last
            ]:
                columns[name] = {
                    "__class__": "astropy.time.core.Time",
                    "format": fitting[0],
                    "scale": scale,
                    "value": SerializedColumn({"name": name}),
                }
        return {"__serialized_columns__": columns} if columns else {}

    def table(self, records: Mapping[str, np.ndarray] | np.ndarray | None = None) -> Table:
        """Return a table of these columns: empty, or with the fields of ``records``."""
        columns = []
        for name, (dtype, unit, about) in self.columns.items():
            data = np.empty(0, dtype) if records is None else records[name]
            kind = Table.MaskedColumn if np.ma.is_masked(data) else Column
            columns.append(kind(data, name=name, unit=unit, description=about, copy=False))
        return Table(columns, meta=self.meta | self.time_meta(), copy=False)


@dataclass(frozen=True)
class Encoder:
    """Encodes one block for a format. It needs no other block, so it can run on any worker."""

    encode: Callable[[Heading, dict[str, PlainColumn]], Any]
    #: The number of decimals in the seconds of dates.
    decimals: int = 9

    def __call__(self, rows: Rows | Table, most: int) -> Iterator[tuple[Heading, Any]]:
        """Yield one or more pieces of at most so many rows, each encoded, with its heading."""
        heading, cells = flatten(rows, self.decimals)
        if heading.size <= most:
            yield heading, self.encode(heading, cells)
            return
        for start in range(0, heading.size, most):
            piece = {name: x.cut(slice(start, start + most)) for name, x in cells.items()}
            some = replace(heading, size=min(most, heading.size - start))
            yield some, self.encode(some, piece)


def flatten(rows: Rows | Table, decimals: int = 9) -> tuple[Heading, dict[str, PlainColumn]]:
    """Return plain columns, with times as text."""
    shape = np.broadcast_shapes(*(column.shape for column in rows.columns.values()))
    keep = rows.keep if isinstance(rows, Rows) else None

    def spread(array: ArrayLike) -> np.ndarray:
        array = np.broadcast_to(array, shape)
        return array.ravel() if keep is None else array[np.broadcast_to(keep, shape)]

    columns, spans, cells = {}, {}, {}
    for name, column in rows.columns.items():
        about = getattr(getattr(column, "info", None), "description", None)
        if isinstance(column, Time):
            (values, index), mask = _dates(column.unmasked, decimals), column.mask
            about, days = f"date in {column.scale.upper()}", column.unmasked.jd
            spans[name] = column.scale, np.min(days, initial=np.inf), np.max(days, initial=-np.inf)
        else:
            values, mask = get_data_and_mask(column)
            values, index = np.asarray(values), None
            if values.dtype.kind not in "fiub":
                index = np.arange(values.size, dtype=np.int32).reshape(values.shape)
                values = values.astype(str).ravel()
        mask = spread(False if mask is None else mask)
        if index is None:
            cells[name] = PlainColumn(spread(values), None, mask)
        else:
            cells[name] = PlainColumn(values, spread(index), mask)
        columns[name] = values.dtype, getattr(column, "unit", None), about
    return Heading(columns, dict(rows.meta), spans, len(mask)), cells


def _dates(times: Time, decimals: int) -> tuple[Strings, NDArray[np.int32]]:
    """Return the distinct dates in ISO form, and which of them each time is.

    `Time.isot` is not used, since it writes years before 1000 in a form that it cannot read.
    """
    distinct, rows = np.unique(times.jd1 + 1j * times.jd2, return_inverse=True)
    jd = distinct.real + distinct.imag
    first, last = CALENDAR
    dated = (first <= jd) & (jd < last)
    fields = erfa.d2dtf(times.scale.upper(), decimals, distinct.real[dated], distinct.imag[dated])
    text = np.empty(len(distinct), dtype=object)
    text[dated] = [
        f"{year:{'04d' if 0 <= year <= 9999 else '+06d'}}-{month:02d}-{day:02d}"
        f"T{hour:02d}:{minute:02d}:{second:02d}.{f'{part:0{decimals}d}'.rstrip('0'):0<3}"
        for year, month, day, (hour, minute, second, part) in zip(
            *(field.tolist() for field in fields), strict=True
        )
    ]
    text[~dated] = [f"JD{np.format_float_positional(date, trim='0')}" for date in jd[~dated]]
    return text.astype(str), rows.astype(np.int32).reshape(times.shape)
