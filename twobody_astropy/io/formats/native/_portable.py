"""Columns in a form that ECSV, FITS and Parquet all give back unchanged, and the way back.

Left to themselves these formats confuse NaN and empty text with masked values, trim blanks, and
in the case of FITS hold only ASCII and a few units. Notes on each column say what was done.
"""

import re
from collections.abc import Iterable
from typing import Any, TypeAlias
from urllib.parse import quote, unquote

import astropy.units as u
import numpy as np
from astropy.table import Column, MaskedColumn, Table
from astropy.time import Time

from twobody_astropy._core.times import julian_time
from twobody_astropy.io.formats.native.fits_rows import in_blocks, is_plain_text
from twobody_astropy.io.text.table_files import plain_column
from twobody_astropy.kernels.typing import Mask, Strings
from twobody_astropy.orbit.columns import with_mask

#: What was done to one column, as JSON holds it.
Note: TypeAlias = dict[str, Any]
Notes: TypeAlias = dict[str, Note]
#: A masked array is an array too.
SavedColumn: TypeAlias = np.ndarray | u.Quantity | Time

_FRAGILE = r"^[\s#]|\s$|[\x00-\x1f\x7f-\x9f\u2028\u2029]"


def unused_name(name: str, taken: Iterable[str]) -> str:
    """Return ``name``, with underscores added until it is new in any letter case."""
    lower = {other.lower() for other in taken}
    while name.lower() in lower:
        name += "_"
    return name


def nameable(quantity: u.Quantity) -> u.Quantity:
    """Return the quantity in a unit that another program will know: not one of a user's own."""
    known = u.Unit(str(quantity.unit), parse_strict="silent") == quantity.unit
    return quantity if known else quantity.decompose()


def pack(table: Table, fits: bool) -> tuple[Table, Notes]:
    """Return the table to be saved, and the notes that `unpack` needs."""
    packed, notes = Table(), {}
    for name in table.colnames:
        column = plain_column(table[name])
        stored = re.sub(r"\W", "_", name, flags=re.ASCII)[:60] or "_"
        stored = name if stored == name else unused_name(stored, table.colnames + packed.colnames)
        note: Note = {"name": name} if stored != name else {}
        if isinstance(column, Time):
            note |= {"format": column.format, "precision": column.precision}
            dates = julian_time(column.jd1, column.jd2, column.scale)
            packed.add_column(dates, name=stored, copy=False)
            packed[stored].info.serialize_method["ecsv"] = "jd1_jd2"
        else:
            values, mask = _pack_array(name, column, note, fits)
            packed.add_column(values, name=stored, copy=False)
            if mask is not None:
                note["mask"] = unused_name(f"{stored}_mask", table.colnames + packed.colnames)
                packed[note["mask"]] = mask
        if note:
            notes[stored] = note
    return packed, notes


def _pack_array(
    name: str, column: np.ndarray, note: Note, fits: bool
) -> tuple[Column, Mask | None]:
    """Return the column to save, and its mask if that needs a column of its own."""
    mask, unit = getattr(column, "mask", None), None
    if isinstance(column, u.Quantity):
        quantity = nameable(column)
        column, unit = quantity, quantity.unit
        if fits and not _fits_knows(unit):
            note["unit"], unit = str(unit), None
    data = np.asarray(column)
    if data.dtype.kind in "OS" and all(isinstance(cell, str | bytes) for cell in data.tolist()):
        data = data.astype(str)
    if data.dtype.kind not in "biufU" or data.dtype.char == "g":
        raise ValueError(f"a file cannot hold the column {name!r}, whose type is {data.dtype}")
    if data.dtype.kind == "U":
        data = _escape(data, note, fits)
    elif data.dtype.char in "be":  # FITS lacks these
        note["dtype"], data = data.dtype.name, data.astype("f4" if data.dtype.char == "e" else "i2")
    if mask is None:
        return Column(data, unit=unit, copy=False), None
    mask = np.broadcast_to(mask, data.shape)
    if data.dtype.kind == "f":
        only_masked = not np.isnan(data[~mask]).any()
        data = np.where(mask, np.nan, data).astype(data.dtype)
        if only_masked:
            note["masked"] = "nan"
            return MaskedColumn(data, unit=unit, mask=mask, fill_value=np.nan), None
    return Column(data, unit=unit), mask


def _fits_knows(unit: u.UnitBase) -> bool:
    try:
        return bool(text := unit.to_string("fits")) and u.Unit(text, format="fits") == unit
    except (ValueError, u.UnitsError):
        return False


def _is_plain(data: Strings) -> bool:
    """Tell quickly whether all the cells are ASCII and none needs escaping."""
    answers = []

    def work(rows: slice) -> None:
        codes = data[rows, None].view(np.uint32)
        answers.append(is_plain_text(codes) and not np.isin(codes[:, 0], list(b" #")).any())

    in_blocks(work, len(data), 1 << 14)
    return all(answers)


def _escape(data: Strings, note: Note, fits: bool) -> Strings:
    fragile = _FRAGILE + r"|[^\x00-\x7f]" * fits
    if _is_plain(data) or not any(map(re.compile(fragile).search, data.tolist())):
        return data
    note["escaped"] = True
    pattern = re.compile(fragile + "|%")
    return np.array([pattern.sub(lambda m: quote(m[0]), cell) for cell in data.tolist()], str)


def unpack(table: Table, notes: Notes | None) -> dict[str, SavedColumn]:
    """Return the columns as they were before `pack`; without ``notes`` they never were packed."""
    if notes is None:
        return {name: plain_column(table[name]) for name in table.colnames}
    columns = {}
    masks = {note.get("mask") for note in notes.values()}
    for stored in (name for name in table.colnames if name not in masks):
        column, note = plain_column(table[stored]), notes.get(stored, {})
        if isinstance(column, Time):
            column = column.replicate(format=note.get("format"))
            column.precision = note.get("precision", column.precision)
        elif isinstance(column, np.ndarray):
            column = _unpack_array(column, note, table)
        columns[note.get("name", stored)] = column
    return columns


def _unpack_array(column: np.ndarray, note: Note, table: Table) -> np.ndarray:
    data, blank = np.asarray(column), np.asarray(getattr(column, "mask", False))
    if data.dtype.kind in "SUO":
        data = data.astype(str, copy=False)
        data = np.where(blank, "", data) if blank.any() else data
        if note.get("escaped"):
            data = np.array([unquote(cell) for cell in data.tolist()], str)
    elif data.dtype.kind == "f":
        data = np.where(blank, np.nan, data).astype(data.dtype) if blank.any() else data
    elif blank.any():  # a cell that was emptied by hand
        return column
    data = data.astype(note.get("dtype", data.dtype), copy=False)
    unit = getattr(column, "unit", None) or note.get("unit")
    values = data if unit is None else data << u.Unit(unit)
    if note.get("mask") in table.colnames:
        return with_mask(values, np.asarray(table[note["mask"]], bool))
    return with_mask(values, np.isnan(data)) if note.get("masked") else values
