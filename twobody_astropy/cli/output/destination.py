"""The options that say where a table goes, and in which format."""

import argparse
import contextlib
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from astropy.io import registry
from astropy.table import Table

from twobody_astropy._core.extras import require
from twobody_astropy._core.urls import as_url, url_exists
from twobody_astropy.batch.folders import as_folder, size_text
from twobody_astropy.batch.grid import ROWS
from twobody_astropy.cli.output.layout import (
    Layout,
    add_layout_arguments,
    count,
    flat,
    joined,
    taken,
)
from twobody_astropy.cli.output.terminal import write_pages
from twobody_astropy.io.streams.binary import ARRAYS, RECORDS, write_fits, write_whole
from twobody_astropy.io.streams.json_rows import JSON, write_json
from twobody_astropy.io.streams.parquet import ARROW, write_parquet
from twobody_astropy.io.streams.rows import Encoder, Heading, Rows
from twobody_astropy.io.streams.text import (
    CSV,
    ECSV,
    Pieces,
    text_encoder,
    write_csv,
    write_ecsv,
    write_text,
)
from twobody_astropy.io.text.atomic_write import atomic_path, atomic_text, table_format
from twobody_astropy.io.text.source import local_path

#: The formats that keep a table's ``meta``, its units and its time scale.
WITH_METADATA = ("ascii.ecsv", "fits", "hdf5", "parquet")
_MANY_ROWS = 10**9
_TEXT_WRITERS = {
    "text": write_text,
    "ascii.csv": write_csv,
    "ascii.ecsv": write_ecsv,
    "json": write_json,
}
_BINARY = {"fits": RECORDS, "hdf5": RECORDS, "parquet": ARROW}
_ENCODERS = {"ascii.csv": CSV, "ascii.ecsv": ECSV, "json": JSON, **_BINARY}
_OWN_SUFFIXES = {".txt": "text", ".json": "json"}

#: Some rows as their format has them, or as plain columns if they have yet to be laid out.
Encoded: TypeAlias = tuple[Heading, Any] | Rows


def add_output_arguments(
    parser: argparse.ArgumentParser, *, parts: bool = False
) -> argparse._ArgumentGroup:
    """Add ``-o``, ``--format``, ``--sort`` and their kin; with ``parts``, a folder will do."""
    group = parser.add_argument_group("output")
    add_layout_arguments(group)
    folder = "; FOLDER/ gets Parquet parts, and can be resumed" if parts else ""
    group.add_argument(
        "-o", "--output", metavar="FILE", help=f"write a .fits, .ecsv, .csv, ... file{folder}"
    )
    group.add_argument(
        "--format", type=str.lower, help="text (rounded), csv, tsv, json or any of astropy's"
    )
    group.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
    return group


def refuse_existing(path: str, overwrite: bool) -> None:
    """Raise if writing ``path`` would replace a file unasked."""
    url = as_url(path)
    if (url_exists(url) if url else local_path(path).is_file()) and not overwrite:
        raise FileExistsError(f"{path} already exists; add --overwrite to replace it")


@dataclass(frozen=True)
class Destination:
    """A file, a folder or else standard output, and its format."""

    path: str | None
    format: str
    overwrite: bool
    layout: Layout
    #: The width of the terminal that shows the text, if one does.
    width: int | None

    @classmethod
    def of(cls, args: argparse.Namespace, *, parts: bool = False) -> "Destination":
        """Check the options. With ``parts``, they may ask for a folder of Parquet parts."""
        path = None if args.output == "-" else args.output
        slash = path is not None and path.endswith(("/", os.sep))
        if args.format == "parts" or (slash and args.format in (None, "parquet")):
            if not parts or path is None:
                raise ValueError("a folder of parts is written by state and ephem, with -o FOLDER/")
            format = "parts"
        else:
            format = _choose_format(args.format, path)
            if path is not None:
                refuse_existing(path, args.overwrite)
            elif format in _BINARY and sys.stdout.isatty():
                raise ValueError(f"{format} is a binary format: add -o FILE")
        if format in ("parts", "parquet"):
            require("pyarrow", "cluster")
        layout = Layout().with_options(args)
        if format == "parts" and layout != Layout():
            raise ValueError(
                "a folder of parts has fixed columns and order: for --sort, --columns, --tz or "
                "--sexagesimal, write one file"
            )
        on_terminal = format == "text" and path is None and sys.stdout.isatty()
        width = shutil.get_terminal_size().columns if on_terminal else None
        return cls(path, format, args.overwrite, layout, width)

    def laid_out(self, layout: Layout, args: argparse.Namespace) -> "Destination":
        """Return this destination with a command's own layout, as its options change that."""
        return replace(self, layout=layout.with_options(args))

    def expect(self, rows: int, row_bytes: int) -> None:
        """Refuse a table that cannot fit on its disk, and state the size of a very long one.

        ``row_bytes`` is the least that a row takes, or 0 if some may be left out.
        """
        if self.path is not None:
            path = local_path(self.path)
            if self.format == "parts" or not path.exists() or path.is_file():  # not a device
                as_folder(self.path).require_room(rows, rows * row_bytes)
        if rows >= _MANY_ROWS:
            size = f", at least {size_text(rows * row_bytes)}" if row_bytes else ", before filters"
            sys.stderr.write(f"twobody: writing {rows:,} rows{size}\n")

    @property
    def _encoder(self) -> Encoder:
        if self.format == "text":
            return text_encoder(self.layout.styles)
        return _ENCODERS.get(self.format, ARRAYS)

    def encode(self, table: Rows | Table) -> list[Encoded]:
        """Encode one block as far as that needs no other block, so that any worker can do it."""
        rows = self.layout.chosen(table)
        # A worker has neither the other rows, the terminal nor this machine's time zone.
        if self.layout.sort or self.width or self.layout.zone:
            return [flat(rows)]
        return list(self._encoder(self.layout.finished(rows), ROWS))

    def write(self, blocks: Iterable[Encoded]) -> None:
        """Write one or more encoded blocks as one table."""
        held: Iterable[Rows] = (block for block in blocks if isinstance(block, Rows))
        if self.layout.sort:
            blocks = held = self._sorted(held)
        if self.width:
            write_pages(held, self.layout, self.width, sys.stdout)
        else:
            self._write(piece for block in blocks for piece in self._pieces(block))

    def _sorted(self, blocks: Iterable[Rows]) -> Iterator[Rows]:
        whole = joined([rows for number, rows in enumerate(blocks) if count(rows) or not number])
        order = self.layout.order(whole)
        for start in range(0, max(len(order), 1), ROWS):
            yield taken(whole, order[start : start + ROWS])

    def _pieces(self, block: Encoded) -> Pieces:
        return (
            self._encoder(self.layout.finished(block), ROWS) if isinstance(block, Rows) else [block]
        )

    def write_blocks(self, blocks: Iterable[Table | Rows]) -> None:
        """Write one table, given as one or more blocks with the same columns and ``meta``."""
        self.write(piece for block in blocks for piece in self.encode(block))

    def _write(self, pieces: Pieces) -> None:
        if self.format in _TEXT_WRITERS:
            console = contextlib.nullcontext(sys.stdout)
            with console if self.path is None else atomic_text(self.path, self.overwrite) as file:
                _TEXT_WRITERS[self.format](pieces, file)
            return
        target = sys.stdout.buffer if self.path is None else self.path
        with atomic_path(target, self.overwrite) as draft:
            if self.format == "parquet":
                write_parquet(pieces, draft)
            elif self.format == "fits":
                write_fits(pieces, draft)
            else:
                write_whole(pieces, draft, self.format)


def write_blocks(
    blocks: Iterable[Table | Rows],
    args: argparse.Namespace,
    styles: Mapping[str, str] | None = None,
    *,
    decimals: int = 3,
) -> None:
    """Write one table, given as one or more blocks with the same columns and ``meta``.

    A generator is not started until the options have been checked. ``styles`` shapes the text
    format alone, and a terminal shows so many ``decimals`` of a second.
    """
    to = Destination.of(args)
    layout = Layout(styles or {}, decimals=decimals if to.width else 3)
    to.laid_out(layout, args).write_blocks(blocks)


def _choose_format(name: str | None, path: str | None) -> str:
    if name is None and path is not None:
        name = _OWN_SUFFIXES.get(Path(path).suffix.lower()) or table_format(path)
        if name is None:
            raise ValueError(
                f"cannot tell a format from the name {path!r}: end it in .fits, .ecsv, .csv, "
                ".parquet, .vot or .txt, or add --format"
            )
    if name in (None, "text", "json", "tsv"):
        return "ascii.tab" if name == "tsv" else name or "text"
    for format in (f"ascii.{name}", name):
        with contextlib.suppress(registry.IORegistryError):
            registry.get_writer(format, Table)
            return str(format)
    raise ValueError(
        f"--format: astropy writes no format called {name!r}; "
        "try text, csv, tsv, json, ecsv, fits, parquet, votable, html or latex"
    )
