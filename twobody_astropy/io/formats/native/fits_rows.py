"""The rows of our FITS tables, moved a block at a time; astropy still makes and reads the header.

Astropy copies a whole table several times over. Only the plain kinds of column that orbits have
are handled here, and any other table is left to it.
"""

import os
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np
from astropy.io import fits
from astropy.table import Column, QTable, Table
from astropy.time import Time
from numpy.typing import NDArray

from twobody_astropy._config import conf
from twobody_astropy._core.errors import collect_warnings
from twobody_astropy._core.times import julian_time
from twobody_astropy.io.text.atomic_write import Target, atomic_path, write_table
from twobody_astropy.io.text.source import Source
from twobody_astropy.io.text.table_files import FitsHeaders, fits_padding, read_fits
from twobody_astropy.kernels.backends.threads import BlockIndex, file_threads, run_blocks

_ROWS = 4096  # about a megabyte, which stays in the cache
_KINDS = {"D": ">f8", "K": ">i8", "2D": "(2,)>f8"}
_SPACE = ord(" ")


def in_blocks(work: Callable[[slice], None], count: int, size: int = _ROWS) -> None:
    """Call ``work`` on slices that cover ``count`` rows, on a few threads."""

    def run(index: BlockIndex) -> None:
        (rows,) = index
        work(slice(*rows.indices(count)) if isinstance(rows, slice) else slice(0, count))

    run_blocks(run, (count,), size, file_threads(conf.threads))


def is_plain_text(codes: NDArray[np.uint8 | np.uint32]) -> bool:
    """Tell whether zero-padded rows of characters are printable ASCII with no trailing blank."""
    if codes.max(initial=0) > ord("~"):
        return False
    width, flat = codes.shape[1], codes.astype(np.uint8, copy=False).ravel()
    zero = flat == 0
    resumes = zero[:-1] & ~zero[1:]
    resumes[width - 1 :: width] = False
    return not (
        resumes.any()
        or (flat - np.uint8(1) < _SPACE - 1).any()
        or ((flat[:-1] == _SPACE) & zero[1:]).any()
        or (codes[:, -1] == _SPACE).any()
    )


def _record(header: fits.Header) -> np.dtype | None:
    """Return the type of a row, if every column is of a plain kind."""
    fields = []
    for n in range(1, header["TFIELDS"] + 1):
        form = header[f"TFORM{n}"]
        kind = f"S{form[:-1]}" if re.fullmatch(r"[1-9]\d*A", form) else _KINDS.get(form)
        if kind is None or any(f"{key}{n}" in header for key in ("TNULL", "TSCAL", "TZERO")):
            return None
        fields.append((header[f"TTYPE{n}"], kind))
    record = np.dtype(fields)
    return record if record.itemsize == header["NAXIS1"] else None


def _views(records: NDArray[np.void], name: str) -> list[np.ndarray]:
    """Return where a column lies in the records: numbers, characters, or a date's two parts."""
    field = records[name]
    if field.dtype.kind == "S":
        return [field[:, None].view(np.uint8)]
    return list(field.T) if field.ndim == 2 else [field]


def _parts(column: np.ndarray | Time) -> list[np.ndarray]:
    """Return the arrays of a column that correspond to its `_views`."""
    if isinstance(column, Time):
        return [column.jd1, column.jd2]
    data = np.asarray(column)  # a masked float is NaN already
    return [data[:, None].view(np.uint32) if data.dtype.kind == "U" else data]


def write(table: Table, target: Target, overwrite: bool) -> None:
    """Write a table from `saved.to_file_table`, byte for byte as astropy would."""
    masked = any(isinstance(x, Time) and x.masked for x in table.itercols())
    headers = FitsHeaders.of(table[:1])
    record = _record(headers.table)
    if record is None or masked or record.names != tuple(table.colnames):
        write_table(table, target, "fits", overwrite)
        return
    head = headers.for_rows(len(table))
    columns, lock = {name: _parts(table[name]) for name in table.colnames}, threading.Lock()

    def work(rows: slice) -> None:
        records = np.empty(rows.stop - rows.start, record)
        for name, parts in columns.items():
            for view, part in zip(_views(records, name), parts, strict=True):
                view[...] = part[rows]
        with lock:
            file.seek(place := len(head) + rows.start * record.itemsize)
            file.write(records.data)
        # Where it exists, this starts the write to disk now, so that the final fsync is short.
        with suppress(AttributeError, OSError):
            os.posix_fadvise(file.fileno(), place, records.nbytes, os.POSIX_FADV_DONTNEED)

    with atomic_path(target, overwrite) as path, Path(path).open("wb") as file:
        file.write(head)
        in_blocks(work, len(table))
        file.write(fits_padding(file.seek(0, os.SEEK_END)))


def read(file: IO[bytes], label: str) -> Table | None:
    """Return the table in a file as `write` leaves it; `None` for any other, or a damaged one.

    NaN and empty text are not masked: the notes on the columns say what they stand for.
    """
    try:
        with collect_warnings() as complaints:
            headers = FitsHeaders.read(file)
            header = headers.table
            if '"columns":' not in header["TWOBODY"] or (record := _record(header)) is None:
                return None
            start, count = file.tell(), header["NAXIS2"]
            sample = headers.for_rows(1) + file.read(record.itemsize)
            first = read_fits(Source(sample + fits_padding(len(sample)), label))
            size = count * record.itemsize
    except Exception:  # noqa: BLE001  (the general reader will say what is wrong)
        return None
    whole = file.seek(0, os.SEEK_END) == start + size + len(fits_padding(size))
    if complaints or not whole or record.names != tuple(first.colnames):
        return None
    if any(
        x.shape != (1,) or isinstance(x, Time) != bool(record[x.info.name].shape)
        for x in first.itercols()
    ):
        return None
    columns = _read_rows(file, start, count, record)
    if columns is None:
        return None
    table = QTable(meta=first.meta)
    for name, parts in columns.items():
        if isinstance(like := first[name], Time):
            column = julian_time(parts[0], parts[1], like.scale)
        else:
            data = (
                parts[0].view(f"U{record[name].itemsize}")[:, 0] if parts[0].ndim == 2 else parts[0]
            )
            column = Column(data, unit=like.unit, copy=False)
        table.add_column(column, name=name, copy=False)
    return table


def _read_rows(
    file: IO[bytes], start: int, count: int, record: np.dtype
) -> dict[str, list[np.ndarray]] | None:
    """Return the `_parts` of each column, unless some text or date is not as we write it."""
    columns = {
        name: [
            np.empty((count, *x.shape[1:]), np.uint32 if x.ndim == 2 else x.dtype.newbyteorder("="))
            for x in _views(np.empty(0, record), name)
        ]
        for name in record.names or ()
    }
    lock, sound = threading.Lock(), []

    def work(rows: slice) -> None:
        records = np.empty(rows.stop - rows.start, record)
        with lock:
            file.seek(start + rows.start * record.itemsize)
            sound.append(file.readinto(records.view(np.uint8)) == records.nbytes)  # type: ignore[attr-defined]
        for name, parts in columns.items():
            for view, part in zip(_views(records, name), parts, strict=True):
                if view.ndim == 2:
                    sound.append(is_plain_text(text := np.ascontiguousarray(view)))
                    part[rows] = text
                else:
                    part[rows] = view
            if len(parts) == 2:
                sound.append(bool(np.isfinite(parts[0][rows] + parts[1][rows]).all()))

    in_blocks(work, count)
    return columns if all(sound) else None
