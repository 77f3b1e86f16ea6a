"""The MPC's one-line comet format, as in CometEls.txt.

Heliocentric elements on the J2000 ecliptic, with dates in TT.
"""

import re
from collections.abc import Mapping

import astropy.units as u
import numpy as np

from twobody_astropy._core.designations import pack, split, tidy, unpack
from twobody_astropy.io.formats import catalogue_lines
from twobody_astropy.io.tables.orbit_rows import GAUSS_GM, SLOPE_TO_K1, build
from twobody_astropy.io.text.atomic_write import Target, write_lines
from twobody_astropy.io.text.bad_rows import Lines, Report
from twobody_astropy.io.text.dates import from_calendar
from twobody_astropy.io.text.numbers import ColumnLike, magnitudes, numbers
from twobody_astropy.io.text.source import Source
from twobody_astropy.orbit import Orbit

# The elements of ancient comets may be whole numbers, which only their columns tell from a table's.
_ROW = re.compile(
    r'(?m)^"?(?:.{0,17}[\d*] [ \d]\d [ \d]\d[.,]\d+(?: +\d+[.,]\d+){5}'
    r"|[ \d]{4}[PCDXAI].{7}  [ \d-]{3}\d [ \d]\d [ \d]\d[\d., ]{5}(?: [\d., ]{9}){5})"
)
_DATE = re.compile(r"[\d*] [ \d]\d [ \d]\d[.,]")  # from the last digit of the year
_YEAR_END, _FULL_WIDTH, _ANGLES_END = 18, 160, 76
# Each field takes in the blanks beside it, so that a shifted line is refused, not misread.
_FIELDS = {
    "year": slice(12, 19),
    "month": slice(19, 22),
    "day": slice(22, 30),
    "q": slice(30, 40),
    "e": slice(40, 50),
    "argp": slice(50, 60),
    "node": slice(60, 70),
    "inc": slice(70, 80),
    "epoch year": slice(80, 85),
    "epoch month": slice(85, 87),
    "epoch day": slice(87, 90),
    "H": slice(90, 95),
    "slope": slice(95, 101),
}
_GAPS = (18, 21, 29, 39, 40, 49, 59, 69, 79)
_PACKED, _NAME = slice(0, 12), slice(102, 158)


def identify(source: Source) -> bool:
    """Return whether the file has a line in this format near its start."""
    return bool(_ROW.search(source.head))


def read(source: Source, report: Report) -> Orbit:
    """Read the orbits, skipping a title if there is one."""
    first = catalogue_lines.first_data_line(source.head, _ROW)
    rows = {
        line: _align(text.expandtabs())
        for line, text in enumerate(source.lines(), 1)
        if line >= first and text.strip() and not text.startswith("#")
    }
    catalogue_lines.check_end(source, report, _FULL_WIDTH, _ANGLES_END)
    for line, text in rows.items():
        if len(text.rstrip()) < _ANGLES_END:
            report.add(line, "the line ends too soon")
        elif any(text[gap] != " " for gap in _GAPS):
            report.add(line, "the fields are not in their columns")
    columns = {
        key: [text[field].replace(",", ".").strip() for text in rows.values()]
        for key, field in _FIELDS.items()
    }
    names = [text[_NAME].strip() or _designation(text[_PACKED]) for text in rows.values()]
    return comets(columns, names, list(rows), report)


def _align(line: str) -> str:
    """Put back the leading blanks that copying a line often loses."""
    date = _DATE.search(line, 0, _YEAR_END + 7)
    return (" " * (_YEAR_END - 1 - date.start() if date else 0) + line).ljust(_NAME.stop)


def _designation(packed: str) -> str:
    return unpack(packed) or packed.strip()


def comets(
    columns: Mapping[str, ColumnLike], names: list[str], lines: Lines, report: Report
) -> Orbit:
    """Return orbits from the fields of the MPC's comet lines, which its JSON has too."""
    cell = {
        key: (magnitudes if key in ("H", "slope") else numbers)(column, key, report, lines)
        for key, column in columns.items()
    }
    values = {"e": cell["e"], "q": cell["q"] * u.au}
    values |= {key: cell[key] * u.deg for key in ("inc", "node", "argp")}
    for key, prefix in (("t_peri", ""), ("epoch", "epoch ")):
        year, month, day = parts = [cell[prefix + part] for part in ("year", "month", "day")]
        values[key] = from_calendar(year, month, day, "tt")
        stated = np.any(np.nan_to_num(parts) != 0, axis=0)
        report.add(np.asarray(lines)[stated & ~values[key].known], f"{key} is not a valid date")
    extra = {"M1": cell["H"], "K1": cell["slope"] * SLOPE_TO_K1}
    name = np.array([tidy(name) for name in names], str)
    return build(report, lines, values, gm=GAUSS_GM, name=name, extra=extra)


def write(orbit: Orbit, target: Target, overwrite: bool) -> None:
    """Write one line for each orbit. The epoch is rounded to a day, as the format has it."""
    orbit = catalogue_lines.heliocentric(orbit, "mpc_comet")
    fields = catalogue_lines.FixedWidthWriter(orbit, "mpc_comet")
    t_peri = orbit.t_peri
    year, month, day = catalogue_lines.dates(t_peri, 4)
    fits = (year > -1000) & (year < 10000)
    catalogue_lines.require(orbit, fits, "mpc_comet", "a perihelion in that year")
    osculating = np.abs((orbit.epoch.jd1 - t_peri.jd1) + (orbit.epoch.jd2 - t_peri.jd2)) > 0
    epochs = catalogue_lines.dates(orbit.epoch, 0)
    fits = ~osculating | ((epochs[0] > -1000) & (epochs[0] < 10000))
    catalogue_lines.require(orbit, fits, "mpc_comet", "an epoch in that year")
    q = orbit.q.to_value(u.au)
    catalogue_lines.require(orbit, q >= 5e-4, "mpc_comet", "a q that small")
    names = catalogue_lines.names(orbit)
    absolute, slope = catalogue_lines.comet_magnitudes(orbit)
    columns = [
        [_packed(name, e) + " " for name, e in zip(names, orbit.e, strict=True)],
        [f"{y:4d} {m:02d} {d:7.4f}" for y, m, d in zip(year, month, day, strict=True)],
        fields.number("q", q, 9, 6),
        [" " + text for text in fields.number("e", orbit.e, 8, 6)],
        *(fields.angle(angle, 9, 4) for angle in (orbit.argp, orbit.node, orbit.inc)),
        [
            f" {y:4d}{m:02d}{d:02.0f} " if stated else " " * 10
            for stated, y, m, d in zip(osculating, *epochs, strict=True)
        ],
        fields.number("M1", absolute, 4, 1),
        [text + " " for text in fields.number("K1", slope, 4, 1)],
        fields.text("a name", names, 56),
        ["twobody".ljust(9)] * len(orbit),  # the reference, which some readers need
    ]
    write_lines([" ".join(row) for row in zip(*columns, strict=True)], target, overwrite)


def _packed(name: str, e: float) -> str:
    number, _, designation = split(name)
    for packed in map(pack, (number, designation)):
        if packed and len(packed) == 12:
            return packed
    packed = pack(designation) or ""
    return f"    {'A' if packed else 'P' if e < 0.97 else 'C'}{packed:7}"
