"""OpenOrb's DES orbit files.

Heliocentric, on the J2000 ecliptic (CAREQ: equator), with modified Julian dates in TT. Each row's
FORMAT says what its six numbers are, whatever the header calls them; H and the epoch follow.
"""

import re

import numpy as np

from twobody_astropy.io.tables.orbit_rows import ELEMENT_SETS, ELEMENT_UNITS, GAUSS_GM, STATE, build
from twobody_astropy.io.text.bad_rows import Report, quote
from twobody_astropy.io.text.dates import MJD_ZERO
from twobody_astropy.io.text.numbers import check_day_counts, day_counts, magnitudes, numbers
from twobody_astropy.io.text.source import Source
from twobody_astropy.orbit import Orbit

_LAYOUTS = ELEMENT_SETS | {"CART": STATE, "CAREQ": STATE}
_HEADER = re.compile(r'(?im)^[ \t"]*(?:!!|#)+ ?(?:OID|ObjID|S3MID)\W+FORMAT\b')
_ROW = re.compile(rf"(?im)^[ \t]*\S+[ \t]+(?:{'|'.join(_LAYOUTS)})(?:[ \t]+[-+.\dED*]+){{8}}")
_EPOCH_NAMES = {"t_0", "t0", "epoch"}


def identify(source: Source) -> bool:
    """Return whether the file has a DES header, or DES rows and no header of another kind."""
    if _HEADER.search(source.head):
        return not re.search(r"(?i)epochMJD", source.head)
    return bool(_ROW.search(source.head)) and not re.search(r"(?i)\bFORMAT\b", source.head)


def _cells(line: str) -> list[str]:
    if re.search(r"[;\t]|\s\S+\s\S+\s", line) and not re.search(r"(?i),\s*\"?[A-Z]{3}", line):
        line = line.replace(",", ".")  # the separator is not a comma, so these are decimal commas
    return [cell.strip('"') for cell in re.split(r"\s*[,;]\s*|\s+", line.strip())]


def _places(header: str) -> tuple[int | None, int]:
    """Return the fields of H and the epoch, which some programs leave out or move."""
    names = [name.lower() for name in _cells(header[header.upper().index("FORMAT") :])]
    places = {name: place for place, name in enumerate(names, 1) if place > 7}
    epoch = next((places[name] for name in places if name in _EPOCH_NAMES), None)
    return (8, 9) if epoch is None else (places.get("h", None if epoch == 8 else 8), epoch)


def read(source: Source, report: Report) -> Orbit:
    """Read the orbits, in any mix of layouts."""
    text, header = source.lines(), _HEADER.search(source.head)
    start = source.head.count("\n", 0, header.end()) + 1 if header else 0
    h, epoch = _places(text[start - 1]) if header else (8, 9)
    needed = max(h or 0, epoch) + 1  # the rest is bookkeeping
    rows: dict[int, list[str]] = {}
    for line, row in enumerate(text[start:], start + 1):
        if not row.strip() or row.lstrip(' "').startswith(("!!", "#")):
            continue
        cells = _cells(row)
        if line == len(text) and len(cells) < max(map(len, rows.values()), default=needed):
            report.cut_off(line)
        elif len(cells) < needed:
            report.add(line, f"it has {len(cells)} fields, and needs {needed}")
        elif cells[1].upper() not in _LAYOUTS:
            report.add(line, f"FORMAT {quote(cells[1])} is not one of {', '.join(_LAYOUTS)}")
        else:
            rows[line] = cells
    planes = {"equatorial" if row[1].upper() == "CAREQ" else "ecliptic" for row in rows.values()}
    if len(planes) > 1:
        raise source.error("FORMAT mixes ecliptic and equatorial rows: read them apart")
    lines = list(rows)
    epochs = day_counts([row[epoch] for row in rows.values()], "t_0", report, lines, "mjd", "tt")
    check_day_counts(epochs.day[epochs.known] - MJD_ZERO, "t_0", report, "mjd")
    values = {"epoch": epochs}
    named = [dict(zip(_LAYOUTS[row[1].upper()], row[2:8], strict=True)) for row in rows.values()]
    for key in {key for row in named for key in row}:
        column = [row.get(key, "") for row in named]
        if key == "t_peri":
            values[key] = day_counts(column, key, report, lines, "mjd", "tt")
        else:
            values[key] = numbers(column, key, report, lines) * ELEMENT_UNITS[key]
    name = np.array([row[0] for row in rows.values()], str)
    extra = {"H": magnitudes([row[h] for row in rows.values()], "H", report, lines)} if h else {}
    return build(
        report, lines, values, gm=GAUSS_GM, plane=min(planes, default=None), name=name, extra=extra
    )
