"""Writing files whole or not at all, and tables that are safe to open in a spreadsheet."""

import bz2
import contextlib
import gzip
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, TextIO, TypeAlias

import numpy as np
from astropy.io import registry
from astropy.table import Table

from twobody_astropy._core.extras import require
from twobody_astropy._core.urls import as_url, file_system, url_exists
from twobody_astropy.io.text.escapes import escaped
from twobody_astropy.io.text.source import local_path

#: A path, a URL that fsspec can write, or a file that is open for writing.
Target: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

# On Windows a file keeps the access list of a private folder, such as mkdtemp's, when it leaves it.
_SCRATCH_MODE = 0o777 if os.name == "nt" else 0o700
_COMPRESSORS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open}
_SPREADSHEET_FORMATS = {"csv", "ascii.csv", "ascii.fast_csv", "ascii.tab", "ascii.fast_tab"}
_SUFFIXES = {".tsv": "ascii.tab", ".vot": "votable", ".xml": "votable", ".pq": "parquet"}
# A spreadsheet runs the first six as formulas, and a reader takes the last for a comment.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "#")
_SIGNED_FIGURES = re.compile(r"[+-]\d[\d :.dms°′″T-]*")  # a declination, or a date BC


@contextlib.contextmanager
def atomic_path(target: Target, overwrite: bool = False) -> Iterator[str]:
    """Yield a path to write, which becomes ``target`` only if the block succeeds.

    A target ending in ``.gz`` or ``.bz2`` is compressed. An open file is given the content.
    """
    if not isinstance(target, str | os.PathLike):
        if not hasattr(target, "write"):
            raise TypeError(f"target must be a path or an open file, not {type(target).__name__}")
        with tempfile.TemporaryDirectory() as folder:
            yield str(draft := Path(folder, "draft"))
            _copy(draft, target)
        return
    if url := as_url(target):
        with _uploaded(url, overwrite) as path_here:
            yield path_here
        return
    name = local_path(target)
    if name.exists() and not name.is_file():  # a device or pipe cannot be replaced
        with name.open("wb") as stream, atomic_path(stream) as streamed:
            yield streamed
        return
    path = name.resolve()
    exists = FileExistsError(f"{name} already exists; pass overwrite=True to replace it")
    if path.exists() and not overwrite:
        raise exists
    # The draft goes in a new folder: writers refuse an existing file, and a temporary file would
    # not get the usual permissions.
    scratch = path.with_name(f".writing-{secrets.token_hex(6)}")
    try:
        scratch.mkdir(_SCRATCH_MODE)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(name)) from None
    try:
        compress = _COMPRESSORS.get(name.suffix.lower())
        yield str(draft := Path(scratch, name.stem if compress else name.name))
        if compress:
            with compress(Path(scratch, name.name), "wb") as packed:
                _copy(draft, packed)
        if not _publish(Path(scratch, name.name), path, overwrite):
            raise exists
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextlib.contextmanager
def _uploaded(url: str, overwrite: bool) -> Iterator[str]:
    if url_exists(url) and not overwrite:
        raise FileExistsError(f"{url} already exists; pass overwrite=True to replace it")
    with tempfile.TemporaryDirectory() as folder:
        whole = Path(folder, url.rpartition("/")[2] or "draft")
        with atomic_path(whole) as draft:
            yield draft
        with file_system(url) as (system, path):
            system.put_file(str(whole), path)


def _publish(draft: Path, path: Path, overwrite: bool) -> bool:
    """Give a finished file its name, unless that has been taken meanwhile."""
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    if not overwrite:
        with contextlib.suppress(OSError):  # some file systems have no links
            os.link(draft, path)  # unlike a rename, it never replaces
            return True
    if path.exists():
        if not overwrite:
            return False
        shutil.copymode(path, draft)
    draft.replace(path)
    return True


def _copy(path: Path, target: IO[Any]) -> None:
    with path.open("rb") as file:
        if "b" in str(getattr(target, "mode", "")) or not hasattr(target, "encoding"):
            shutil.copyfileobj(file, target)
            return
        if re.match(rb"SIMPLE  =|PAR1|\x89HDF", file.read(16)):
            raise TypeError("this format is binary: give a path, or a file opened in binary mode")
    with path.open(encoding="utf-8") as text:
        shutil.copyfileobj(text, target)


@contextlib.contextmanager
def atomic_text(target: Target, overwrite: bool = False) -> Iterator[TextIO]:
    """Do as `atomic_path` does, but yield a file that is open for text in UTF-8."""
    with (
        atomic_path(target, overwrite) as path,
        Path(path).open("w", encoding="utf-8", newline="") as file,
    ):
        yield file


def write_lines(lines: list[str], target: Target, overwrite: bool = False) -> None:
    """Write lines of text as UTF-8, atomically."""
    with atomic_text(target, overwrite) as file:
        file.writelines(line + "\n" for line in lines)


def table_format(path: str | os.PathLike[str]) -> str | None:
    """Return the `Table` format that a file's name stands for, if any."""
    name = re.sub(r"\.(gz|bz2)$", "", os.fspath(path).lower())
    found = registry.identify_format("write", Table, name, None, (name,), {})
    return _SUFFIXES.get(Path(name).suffix, found[0] if found else None)


def defuse(table: Table) -> Table:
    """Return the table with an apostrophe before text that a spreadsheet would run as a formula."""
    table = table.copy(copy_data=False)
    for name in table.colnames:
        column = table[name]
        if isinstance(column, np.ndarray) and column.dtype.kind in "USO" and column.ndim == 1:
            text = np.asarray(column).astype(str)
            risky = np.isin(text.astype("U1"), _FORMULA_STARTS)
            if name != "name":
                risky[risky] = [not _SIGNED_FIGURES.fullmatch(cell) for cell in text[risky]]
            if risky.any():
                text = np.where(risky, np.char.add("'", text), text)
                table[name] = np.ma.array(text, mask=np.ma.getmaskarray(column))
        if name.startswith(_FORMULA_STARTS):
            table.rename_column(name, "'" + name)
    return table


def write_table(
    table: Table, target: Target, format: str | None = None, overwrite: bool = False, **options: Any
) -> None:
    """Write a table atomically in any format of astropy's; CSV is made safe for spreadsheets."""
    if format is None and isinstance(target, str | os.PathLike):
        format = table_format(target)
    if format is None:
        raise ValueError(f"cannot tell a format from the name {str(target)!r}: try .ecsv or .fits")
    format = {"ecsv": "ascii.ecsv", "csv": "ascii.csv"}.get(format, format)
    try:
        writer = registry.get_writer(format, Table)
    except registry.IORegistryError:
        raise ValueError(f"astropy writes no table format called {format!r}") from None
    if format.startswith("parquet"):
        require("pyarrow", "cluster")
    if format in _SPREADSHEET_FORMATS:
        table = defuse(table)
    table = escaped(table, format)
    if format.startswith("ascii"):  # astropy would use the locale's encoding
        with atomic_text(target, overwrite) as file:
            writer(table, file, **options)
    else:
        with atomic_path(target, overwrite) as path:
            table.write(path, format=format, **options)
