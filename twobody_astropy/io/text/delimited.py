"""Delimited text and JSON records, as an astropy `Table` with each row's line number."""

import csv
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy.table import Column, Table

from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.header_units import parse_header
from twobody_astropy.io.text.numbers import is_blank
from twobody_astropy.io.text.source import Source
from twobody_astropy.kernels.typing import Indices

MAX_COLUMNS = 4096
_SAMPLE = 300  # lines searched for the header
_BLANK, _RULED = " ", "ruled"
_FIGURE = re.compile(r"[+-]?[.,]?\d[\d.,:/ +\-eEdDT]*")
_RULE = re.compile(r"(?=.*?[-=]{2})[-=+|: \t]*+")
_COMMA_DECIMAL = re.compile(r"[+-]?(\d*|\d{1,3}([. ']\d{3})+),\d+([eE][+-]?\d+)?")
_POINT_DECIMAL = re.compile(r"[+-]?(\d*|\d{1,3}([, ']\d{3})+)\.\d+([eE][+-]?\d+)?")
_SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|average|mean|median):?")
# What a spreadsheet shows for a cell that is too narrow or has failed: a row, not a comment.
_FAILED_CELL = re.compile(r"(#{3,}|#[A-Z/0]{3,6}[!?]?)\"?( *[,;|\t]| +[+-]?\d)(?=.*\d)")
_DEFUSED = re.compile(r"'[=+\-@\t\r#]")
# The first line of our commands' text output. In other comments an observer may be a person.
_OUR_HEADING = re.compile(
    r"# (?:observer: (?P<observer>\S+), planets: "
    r"|center: (?P<center>[^,\n]+), plane: (?P<plane>\w+)(?:, gm: (?P<gm>[^,\n]+))?)"
)


def _split(line: str, delimiter: str, spans: list[slice]) -> list[str]:
    if delimiter == _RULED:
        return [line[span].strip() for span in spans]
    if delimiter == _BLANK:
        line = line.strip().replace("\t", " ")
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if delimiter == _BLANK else delimiter)
    return [cell.strip() for cell in cells]


def _is_units(cells: list[str]) -> bool:
    words = [cell.strip("()[]") for cell in cells if not is_blank(cell)]
    if not any(re.fullmatch(r"(?i)au|km|rad|deg(rees?)?|°", word) for word in words):
        return False
    return sum(parse_header(f"x ({word})").stem != "x" for word in words) <= len(words) / 3


def _find_header(lines: list[str], delimiter: str, spans: list[slice]) -> int | None:
    """Return the index of the line that names the columns of the first row of figures."""
    candidates: list[tuple[int, list[str], bool]] = []
    for index, line in enumerate(lines):
        comment = line.lstrip().startswith("#")
        cells = _split(_uncomment(line), delimiter, spans)
        filled = [cell for cell in cells if cell]
        if len(filled) < 2 or _RULE.fullmatch(line):
            continue
        if not any(map(_FIGURE.fullmatch, filled)):
            prose = delimiter == _BLANK and any(cell.endswith((",", ".")) for cell in cells)
            if not (prose or _is_units(cells)):
                candidates.append((index, cells, comment))
        elif not comment:
            fitting = [
                (len(names) == len(cells), not hidden, sum(map(bool, names)), at)
                for at, names, hidden in candidates
                if len(filled) - 1 <= sum(map(bool, names)) <= 2 * len(cells)
            ]
            if fitting:
                return max(fitting)[-1]
    return None


def _uncomment(line: str) -> str:
    return line.lstrip(" ")[1:] if line.lstrip(" ").startswith("#") else line


def _layout(source: Source, lines: list[str]) -> tuple[int, str, list[slice]]:
    sample = lines[:_SAMPLE]
    spans: list[slice] = []
    if rule := next((line for line in sample if re.fullmatch(r" *[-=]+( +[-=]+)+ *", line)), None):
        cuts = [match.end() for match in re.finditer("[-=]+", rule)][:-1]
        spans = [slice(*ends) for ends in zip([0, *cuts], [*cuts, None], strict=True)]
    for delimiter in ("\t", ";", "|", ",", _RULED, _BLANK):
        header = _find_header(sample, delimiter, spans)
        if header is not None:
            return header, delimiter, spans
    first = next(line for line in lines if line.strip())
    raise source.error(
        f"not a known format, nor a table with a header and rows; it starts {first.strip()[:60]!r}"
    )


def _records(lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that hold data, joining those that a quoted cell runs over."""
    index = start
    while index < len(lines):
        line, first = lines[index], index
        index += 1
        if line.count('"') % 2 and re.search(rf'(^|{re.escape(delimiter)})"', line):
            closing = next((n for n, x in enumerate(lines[index : index + 5]) if '"' in x), None)
            if closing is not None and lines[index + closing].count('"') % 2:
                index += closing + 1
                line = " ".join(lines[first:index])
        stripped = line.strip(' \t,;|"')
        if (
            stripped.strip(" \t,;|-")  # dashes alone stand for the units of plain numbers
            and (stripped[0] != "#" or _FAILED_CELL.match(stripped))
            and not (stripped[0] in "-=+:" and _RULE.fullmatch(line))
        ):
            yield first + 1, line


def read_text(source: Source, report: Report) -> tuple[Table, Indices]:
    """Return delimited text or JSON records as columns of text, and each row's number."""
    if source.is_json:
        return _read_records(source, report)
    lines = source.text.split("\n")
    at, delimiter, spans = _layout(source, lines)
    names = _split(_uncomment(lines[at]), delimiter, spans)
    if len(names) > MAX_COLUMNS:
        raise source.error(f"the table has more than the limit of {MAX_COLUMNS} columns")
    rows = {n: _split(line, delimiter, spans) for n, line in _records(lines, at + 1, delimiter)}
    first = next(iter(rows), 0)
    units = rows.pop(first) if rows and _is_units(rows[first]) else []
    if delimiter == "\t" and _is_lined_up(names, rows):
        names, delimiter = list(filter(None, names)), _BLANK
        rows = {line: list(filter(None, cells)) for line, cells in rows.items()}
        filled = list(filter(None, units))  # with a blank, they cannot be matched to the names
        units = filled if len(filled) == len(names) else []
    rows = _regular(rows, names, delimiter, len(lines), report)
    numbers = np.array(list(rows), int)
    columns = [list(cells) for cells in zip(*rows.values(), strict=True)] or [[] for _ in names]
    _use_decimal_points(columns, numbers, report)
    heading = _OUR_HEADING.search("\n".join(lines[:at]))
    table = Table(meta={k: v for k, v in heading.groupdict().items() if v} if heading else {})
    for index, (name, cells) in enumerate(zip(names, columns, strict=True)):
        if not name and not any(cells):
            continue
        name = name[1:] if _DEFUSED.match(name) else name or f"column {index + 1}"  # noqa: PLW2901
        if index < len(units) and not is_blank(units[index]):
            name += f" ({units[index].strip('()[]')})"  # noqa: PLW2901
        if name in table.colnames:
            raise source.error(f"two columns are named {name!r}")
        if "'" in "".join(cells):
            cells[:] = [cell[1:] if _DEFUSED.match(cell) else cell for cell in cells]
        table.add_column(Column(np.array(cells, object), copy=False), name=name, copy=False)
    return table, numbers


def _is_lined_up(names: list[str], rows: dict[int, list[str]]) -> bool:
    """Tell runs of tabs that line the columns up from those that stand for empty cells."""
    if all(names) and all(len(cells) <= len(names) for cells in rows.values()):
        return False
    places = [index for index, name in enumerate(names) if name]
    filled = [[index for index, cell in enumerate(cells) if cell] for cells in rows.values()]
    shifted = sum(len(row) == len(places) and row != places for row in filled)
    return shifted > 0 and shifted >= sum(len(row) != len(places) for row in filled)


def _regular(
    rows: dict[int, list[str]], names: list[str], delimiter: str, last: int, report: Report
) -> dict[int, list[str]]:
    """Return the rows that have a cell for each name, and report the others."""
    width = len(names)
    named = max(index for index, name in enumerate(names, 1) if name)
    if (
        last in rows
        and len(rows[last]) < named
        and all(len(cells) >= named for line, cells in rows.items() if line != last)
    ):
        report.cut_off(last)
    # A short row has lost a cell somewhere, unless empty cells were dropped from every row's end.
    short = sum(len(cells) < named for cells in rows.values())
    trimmed = delimiter != _BLANK and (short > 1 or delimiter == "\t")
    trimmed = trimmed and all(cells[-1] for cells in rows.values())
    regular = {}
    for line, cells in rows.items():
        if cells == names:  # files joined end to end repeat their header
            continue
        if _SUMMARY.fullmatch(cells[0]):
            report.add(line, "it is a spreadsheet's summary of the other rows")
        elif len(cells) == width:
            regular[line] = cells
        elif any(cells[width:]) or (len(cells) < named and not trimmed):
            report.add(line, f"it has {len(cells)} fields where the header has {named}")
        else:
            regular[line] = (cells + [""] * width)[:width]
    return regular


def _use_decimal_points(columns: list[list[str]], lines: Indices, report: Report) -> None:
    """Rewrite numbers with decimal commas or thousands marks, as far as the file shows which."""
    sample = [cell for cells in columns for cell in cells[:_SAMPLE]]
    commas, points = (
        sum(map(bool, map(style.fullmatch, sample))) for style in (_COMMA_DECIMAL, _POINT_DECIMAL)
    )
    for cells in columns:
        if not (commas > points or re.search(r"\d[, ']\d{3}\.", "\n".join(cells[:_SAMPLE]))):
            continue
        for row, cell in enumerate(cells):
            if commas > points and _COMMA_DECIMAL.fullmatch(cell):
                cells[row] = re.sub("[. ']", "", cell).replace(",", ".")
            elif commas > points and re.fullmatch(r"[+-]?[1-9]\d{0,2}\.\d{3}", cell):
                report.add(lines[row], f"{cell!r} is ambiguous in a file with decimal commas")
            elif _POINT_DECIMAL.fullmatch(cell):
                cells[row] = re.sub("[, ']", "", cell)


def _read_records(source: Source, report: Report) -> tuple[Table, Indices]:
    """Read JSON that is a list of objects, or an object of columns."""
    content = source.json
    if isinstance(content, dict) and content:
        if all(isinstance(x, list) for x in content.values()):
            if len({len(x) for x in content.values()}) == 1:
                rows = zip(*content.values(), strict=True)
                content = [dict(zip(content, row, strict=True)) for row in rows]
        elif all(isinstance(x, dict) and "0" in x for x in content.values()):  # as pandas saves
            labels = dict.fromkeys(label for column in content.values() for label in column)
            content = [{key: x.get(label) for key, x in content.items()} for label in labels]
        elif not any(isinstance(x, list | dict) for x in content.values()):
            content = [content]
    if not (isinstance(content, list) and content and all(isinstance(x, dict) for x in content)):
        raise source.error("this JSON is neither a known format nor a list of records")
    return records_table(content, report), np.arange(1, len(content) + 1)


def records_table(records: list[dict[str, Any]], report: Report) -> Table:
    """Return JSON objects as a table of text, empty where an object lacks a key."""
    report.place = "record"
    names = [name for name in dict.fromkeys(key for row in records for key in row) if name.strip()]
    if len(names) > MAX_COLUMNS:
        raise report.error(f"the table has more than the limit of {MAX_COLUMNS} columns")
    cells = ([row.get(name) for row in records] for name in names)
    columns = [np.array(["" if x is None else str(x) for x in column], object) for column in cells]
    return Table(columns, names=names, copy=False) if names else Table()
