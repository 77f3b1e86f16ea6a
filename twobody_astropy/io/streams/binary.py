"""Streams of table blocks as FITS, or gathered for the formats that astropy writes whole."""

import tempfile
from collections.abc import Iterable, Mapping
from functools import reduce
from operator import add
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from twobody_astropy.io.streams.digits import as_matrix
from twobody_astropy.io.streams.rows import Encoder, Heading, PlainColumn
from twobody_astropy.io.text.atomic_write import write_table
from twobody_astropy.io.text.table_files import FitsHeaders, fits_padding


def _to_records(heading: Heading, cells: dict[str, PlainColumn]) -> NDArray[np.void]:
    """Return rows as FITS stores them: text in UTF-8, and NaN or nothing where masked."""
    columns = {}
    for name, (values, index, mask) in cells.items():
        if index is None:
            columns[name] = np.where(mask, np.nan, values) if mask.any() else values
            continue
        matrix = as_matrix(np.append(values, ""))
        texts = matrix.view(f"S{matrix.shape[1]}")[:, 0]
        columns[name] = texts.take(np.where(mask, len(values), index))
    fields = [(name, column.dtype.newbyteorder(">")) for name, column in columns.items()]
    records = np.empty(heading.size, fields)
    for name, column in columns.items():
        records[name] = column
    return records


RECORDS = Encoder(_to_records)


def write_fits(pieces: Iterable[tuple[Heading, NDArray[np.void]]], path: str) -> None:
    """Write a binary table. The rows go to a temporary file until the widest text is known."""
    whole, layouts = None, []
    with tempfile.TemporaryFile(dir=Path(path).parent) as waiting, Path(path).open("wb") as file:
        for heading, records in pieces:
            whole = heading if whole is None else whole + heading
            layouts.append((records.dtype, len(records)))
            waiting.write(records.data)
        assert whole is not None, "a stream has at least one block"
        widest = reduce(np.promote_types, (dtype for dtype, _ in layouts)).newbyteorder(">")
        file.write(FitsHeaders.of(whole.table(np.empty(0, widest))).for_rows(whole.size))
        waiting.seek(0)
        for dtype, size in layouts:
            records = np.frombuffer(waiting.read(size * dtype.itemsize), dtype)
            file.write(_with_letters(records.astype(widest, copy=False)).data)
        file.write(fits_padding(file.tell()))


def _with_letters(records: NDArray[np.void]) -> NDArray[np.void]:
    """Return records whose truth values are the letters that FITS stores for them."""
    flags = [name for name in records.dtype.names or () if records.dtype[name].kind == "b"]
    records = records.copy() if flags else records
    for name in flags:
        records[name].view(np.uint8)[:] = np.where(records[name], ord("T"), ord("F"))
    return records


def _to_arrays(_: Heading, cells: dict[str, PlainColumn]) -> dict[str, np.ndarray]:
    return {
        name: np.ma.array(values if index is None else values[index], mask=mask)
        for name, (values, index, mask) in cells.items()
    }


ARRAYS = Encoder(_to_arrays)


def write_whole(
    pieces: Iterable[tuple[Heading, Mapping[str, np.ndarray] | np.ndarray]], path: str, format: str
) -> None:
    """Join the pieces, from `RECORDS` for HDF5 and else from `ARRAYS`, and have astropy write."""
    headings, blocks = zip(*pieces, strict=True)
    whole = reduce(add, headings)
    table = whole.table({x: np.ma.concatenate([b[x] for b in blocks]) for x in whole.columns})
    if format == "hdf5":
        write_table(table, path, format, serialize_meta=True)
    else:
        table.meta = {}
        write_table(table, path, format)
