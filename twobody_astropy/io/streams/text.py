"""Streams of table blocks as text: aligned for reading, or CSV and ECSV with every digit."""

import csv
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple, TextIO, TypeAlias

import numpy as np
from astropy.table import Table

from twobody_astropy.io.streams import digits
from twobody_astropy.io.streams.rows import Encoder, Heading, PlainColumn
from twobody_astropy.io.text.atomic_write import defuse
from twobody_astropy.io.text.escapes import QUOTABLE, all_visible, visible
from twobody_astropy.kernels.typing import Floats, Strings

#: By column: a format such as ``".6f"``, or a function from the plain column to its strings.
Style: TypeAlias = str | Callable[[Floats], Iterable[str]]
Styles: TypeAlias = Mapping[str, Style]
Pieces = Iterable[tuple[Heading, Any]]

_STYLE_OF_UNIT = {"AU": ".10f", "AU / d": ".12f", "km": ".4f", "km / s": ".7f", "deg": ".6f"}
_FIXED = re.compile(r"\.([1-9]|1[0-8])f")
_SPECIAL = re.compile(r'[,"\r\n]')
# So many rows stay in the processor's cache during the formatter's many passes.
_ROWS_AT_ONCE = 2**13


class _Aligned(NamedTuple):
    text: digits.Text
    width: int
    to_the_left: bool


def text_encoder(styles: Styles) -> Encoder:
    """Return the encoder for `write_text`."""
    return Encoder(partial(_align_all, styles), decimals=3)


def _align_all(styles: Styles, heading: Heading, cells: dict[str, PlainColumn]) -> list[_Aligned]:
    return [
        _align(column, styles.get(name), heading.unit(name), last=name == list(cells)[-1])
        for name, column in cells.items()
    ]


def _align(cells: PlainColumn, style: Style | None, unit: str, *, last: bool) -> _Aligned:
    values, index, mask = cells
    if index is not None:
        used = np.zeros(len(values) + 1, bool)
        used[index := np.where(mask, len(values), index)] = True
        texts = np.where(used, np.append(all_visible(values), "--"), "")
        width = int(np.char.str_len(texts).max())
        texts = texts.astype(f"U{width}") if last else np.char.ljust(texts, width)
        return _Aligned(digits.as_matrix(texts)[index], width, to_the_left=True)
    if not style and values.dtype.kind == "f":
        style = _STYLE_OF_UNIT.get(unit, ".10g")
    if isinstance(style, str) and (match := _FIXED.fullmatch(style)):
        text = digits.fixed(np.where(mask, 0.0, values.astype(float)), int(match[1]))
        text = digits.overwrite(text, mask, ["--"])
        return _Aligned(text, text.shape[1], to_the_left=False)
    if callable(style):
        words = list(style(values))
    elif style:
        words = list(map(f"{{:z{style}}}".format, values.astype(float).tolist()))  # never "-0.0"
    else:
        words = values.astype(str).tolist()
    texts = np.append(np.where(mask, "--", np.array(words, str)), "")
    width = int(np.char.str_len(texts).max())
    return _Aligned(digits.as_matrix(np.char.rjust(texts, width))[:-1], width, to_the_left=False)


def write_text(pieces: Pieces, file: TextIO) -> None:
    """Write aligned columns under their names and units, rounded for reading."""
    widths: list[int] = []
    for heading, columns in pieces:
        # An empty block would fix the widths too early.
        if not heading.size:
            continue
        widths = widths or _write_heading(heading, columns, file)
        # Rows that are printed already cannot be widened, so only later rows grow.
        widths = [max(width, x.width) for width, x in zip(widths, columns, strict=True)]
        line, gap = [], 0
        for width, (text, needed, to_the_left) in zip(widths, columns, strict=True):
            line += [b" " * (gap + (width - needed) * (not to_the_left)), text]
            gap = 2 + (width - needed) * to_the_left
        file.write(digits.join([*line, b"\n"], heading.size))
    if not widths:
        _write_heading(heading, columns, file)


def _write_heading(heading: Heading, columns: list[_Aligned], file: TextIO) -> list[int]:
    if heading.meta:
        about = ", ".join(f"{key}: {item}" for key, item in heading.meta.items())
        file.write(f"# {visible(about)}\n")
    names, units = list(heading.columns), list(map(heading.unit, heading.columns))
    widths = list(map(max, (x.width for x in columns), map(len, names), map(len, units)))
    line = "  ".join(
        f"{{:{'<' if column.to_the_left else '>'}{width}}}"
        for column, width in zip(columns, widths, strict=True)
    )
    rows = names, units, ["-" * width for width in widths]
    file.writelines(line.format(*row).rstrip() + "\n" for row in rows)
    return widths


def _lines(heading: Heading, cells: dict[str, PlainColumn], *, for_astropy: bool) -> str:
    """Return rows of CSV: the fewest digits that give a float back, and nothing if masked."""
    texts = {
        name: digits.as_matrix(_quoted(name, column.values, for_astropy))
        for name, column in cells.items()
        if column.index is not None
    }
    chunks = []
    for start in range(0, heading.size, _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        line: list[digits.Text | bytes] = []
        for name, (values, index, mask) in cells.items():
            if index is not None:
                text = texts[name].take(index[rows], axis=0)
            elif values.dtype.kind == "f":
                text = digits.shortest(np.where(mask[rows], 1.0, values[rows].astype(float)))
            else:
                text = digits.as_matrix(values[rows].astype(str))
            text[mask[rows]] = 0
            line += [text, b","]
        chunks.append(digits.join([*line[:-1], b"\n"], len(text)))
    return "".join(chunks)


def _quoted(name: str, values: Strings, for_astropy: bool) -> list[str]:
    if not for_astropy:
        values = np.asarray(defuse(Table({name: values}, copy=False)).columns[0])
        values = all_visible(values, QUOTABLE)
    # astropy would read a name that begins with # as a comment, unless it is quoted.
    return [
        '"' + text.replace('"', '""') + '"' if for_astropy or _SPECIAL.search(text) else text
        for text in values.tolist()
    ]


CSV = Encoder(partial(_lines, for_astropy=False))
ECSV = Encoder(partial(_lines, for_astropy=True))


def write_csv(pieces: Pieces, file: TextIO) -> None:
    """Write a line of names, then the rows."""
    for number, (heading, lines) in enumerate(pieces):
        if number == 0:
            csv.writer(file, lineterminator="\n").writerow(heading.columns)
        file.write(lines)


def write_ecsv(pieces: Pieces, file: TextIO) -> None:
    """Write CSV under the header that gives astropy the units and time scales."""
    declared = None
    for heading, lines in pieces:
        if declared is None:
            declared = heading
            heading.table().write(file, format="ascii.ecsv", delimiter=",")
        elif declared.time_meta() != (declared + heading).time_meta():
            raise ValueError("these dates run beyond the years 0 to 9999: write FITS, not ECSV")
        file.write(lines)
