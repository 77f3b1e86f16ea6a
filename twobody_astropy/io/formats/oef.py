"""OrbFit's orbital element files (OEF), as ESA's NEOCC, NEODyS and AstDyS publish them.

Heliocentric, with modified Julian dates. After the header, a record is a name and lines that start
with a keyword, or, in a catalogue, one line: the name, the epoch, six elements, H and G.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from twobody_astropy._core.designations import tidy
from twobody_astropy._core.errors import warn
from twobody_astropy.io.formats.covariance import Covariance, Solutions, from_triangle, gather
from twobody_astropy.io.formats.nongravitational import INVERSE_SQUARE
from twobody_astropy.io.tables.orbit_rows import (
    ELEMENT_SETS,
    ELEMENT_UNITS,
    GAUSS_GM,
    build,
)
from twobody_astropy.io.text.bad_rows import Report, quote
from twobody_astropy.io.text.dates import MJD_ZERO
from twobody_astropy.io.text.header_units import SCALES
from twobody_astropy.io.text.numbers import day_counts, magnitudes, numbers
from twobody_astropy.io.text.source import Source
from twobody_astropy.kernels.typing import Floats, Matrices
from twobody_astropy.orbit import Orbit

# Equinoctial elements (EQU) are made Keplerian. Of several sets, the first here is used.
_LAYOUTS = dict.fromkeys(("KEP", "EQU"), ELEMENT_SETS["KEP"]) | ELEMENT_SETS
_KEYWORDS = {*_LAYOUTS, "ATT", "MJD", "MAG", "LSP", "NGR", "RMS", "COV", "COR", "NOR"}
_PLANES = {"ECLM J2000": "ecliptic", "EQUM J2000": "equatorial"}
#: What NGR lists in OrbFit's first model of non-gravitational forces.
_FORCES = {"AMRAT": 1e-3, "A2": 1e-10}  # with their units, in m²/kg and au/d²
_END = "END_OF_HEADER"
# The continuation of a wrapped line: numbers, but not a lone integer, which may be a name.
_WRAPPED = re.compile(r"(?=.*[ .])[\d\s.+-]++(?:[ED][+-][\d\s.+-]++)*")
# A last line whose last number may lack digits: whole ones end in a time scale or an exponent.
_CUT_SHORT = re.compile(r"MJD[^T]*|(NGR|COV).*(?<![ED][-+]\d\d)")


@dataclass
class _Record:
    line: int
    name: str
    #: The words after each keyword, from all the lines that have it.
    words: dict[str, list[str]] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        return next((key for key in _LAYOUTS if key in self.words), "")

    def word(self, key: str, place: int, default: str = "") -> str:
        return next(iter(self.words.get(key, [])[place:]), default)

    def numbers(self, key: str, report: Report) -> Floats:
        words = self.words.get(key, [])
        return numbers(words, key, report, [self.line] * len(words))


def identify(source: Source) -> bool:
    """Return whether the file has OEF's header."""
    return bool(re.search(r"(?im)^\W*format\s*=\W*OEF\d", source.head))


def _records(source: Source, report: Report) -> tuple[list[_Record], str]:
    """Return the records that have six elements and an epoch, and their plane."""
    header: dict[str, str] = {}
    records: list[_Record] = []
    keyword = ""
    for line, whole in enumerate(source.lines(), 1):
        text = whole.partition("!")[0].strip(' \t",;')
        words = text.split()
        if setting := re.fullmatch(r"(\w+)\s*=(.*)", text):  # files are often joined end to end
            key, value = setting[1].lower(), " ".join(setting[2].replace("'", "").upper().split())
            if key != "format" and header.setdefault(key, value) != value:
                raise source.error(f"its headers disagree on {key}: read its parts apart")
        elif not words or text == _END:
            continue
        elif records and len(words) > 1 and words[0] in _KEYWORDS:
            records[-1].words.setdefault(keyword := words[0], []).extend(words[1:])
        elif records and keyword in records[-1].words and _WRAPPED.fullmatch(text):
            records[-1].words[keyword].extend(words)
        elif (
            header.get("rectype") == "1L" and len(words) > 3
        ):  # some writers use 1L for all records
            name, _, rest = text[1:].partition("'") if text[0] == "'" else text.partition(" ")
            cells = rest.split()
            found = {"MJD": cells[:1], header.get("elem", ""): cells[1:7], "MAG": cells[7:9]}
            records.append(_Record(line, name, found))
        else:
            records.append(_Record(line, text.strip("'")))
    return _complete(records, header, source, report)


def _complete(
    records: list[_Record], header: dict[str, str], source: Source, report: Report
) -> tuple[list[_Record], str]:
    if header.get("refsys") not in _PLANES:
        raise source.error(f"refsys is {header.get('refsys')}; it must be {' or '.join(_PLANES)}")
    for record in records:
        if len(record.words.get(record.kind, ())) != 6:
            report.add(record.line, f"{quote(record.name)} needs six of {', '.join(_LAYOUTS)}")
        elif SCALES.get(record.word("MJD", 1, "tt").lower()) != "tt":
            report.add(record.line, f"its epoch is in {quote(record.word('MJD', 1))}, not TDT")
    if source.unterminated and _CUT_SHORT.fullmatch(source.lines()[-1].strip()):
        report.cut_off(len(source.lines()))
    return [x for x in records if x.line not in report.reasons], _PLANES[header["refsys"]]


@np.errstate(all="ignore")
def _from_equinoctial(values: Floats) -> tuple[Floats, Matrices]:
    """Return the Keplerian elements, and their derivatives by the equinoctial ones."""
    a, h, k, p, q, longitude = values
    e, tangent = np.hypot(h, k), np.hypot(p, q)
    peri, node, inc = np.degrees([np.arctan2(h, k), np.arctan2(p, q), 2 * np.arctan(tangent)])
    d_a, d_h, d_k, d_p, d_q, d_longitude = np.eye(6)
    d_peri = np.degrees((k * d_h - h * d_k) / e**2)
    d_node = np.degrees((q * d_p - p * d_q) / tangent**2)
    d_inc = np.degrees(2 * (p * d_p + q * d_q) / (tangent * (1 + tangent**2)))
    rows = [d_a, (h * d_h + k * d_k) / e, d_inc, d_node, d_peri - d_node, d_longitude - d_peri]
    return np.array([a, e, inc, node, peri - node, longitude - peri]), np.array(rows)


def _elements(record: _Record, report: Report) -> tuple[Floats, Matrices]:
    values = record.numbers(record.kind, report)
    return _from_equinoctial(values) if record.kind == "EQU" else (values, np.eye(6))


def _force_names(record: _Record) -> list[str]:
    model, count = record.word("LSP", 0, "0"), len(record.words.get("NGR", ()))
    if model == "1" and count == len(_FORCES):
        return list(_FORCES)
    return [f"parameter {k + 1} of OrbFit's force model {model}" for k in range(count)]


def _forces(record: _Record, report: Report) -> list[float]:
    """Return the `_FORCES`, or NaN, and warn of any others."""
    forces = dict(zip(_force_names(record), record.numbers("NGR", report), strict=True))
    known = [forces.pop(name, np.nan) * unit for name, unit in _FORCES.items()]
    if lost := [name for name, value in forces.items() if value]:
        warn(f"{report.label}: {record.name} has {', '.join(lost)}, which is not modelled")
    return known


def _orbit(records: list[_Record], plane: str, report: Report) -> Orbit:
    lines = [record.line for record in records]
    values = {
        "epoch": day_counts([x.word("MJD", 0) for x in records], "MJD", report, lines, "mjd", "tt")
    }
    named = [dict(zip(_LAYOUTS[x.kind], _elements(x, report)[0], strict=True)) for x in records]
    for key in {key for row in named for key in row} - {"t_peri"}:
        values[key] = np.array([row.get(key, np.nan) for row in named]) * ELEMENT_UNITS[key]
    passages = [record.word("COM", 5) for record in records]
    if any(passages):
        values["t_peri"] = day_counts(passages, "COM", report, lines, "mjd", "tt")
    extra = {
        key: magnitudes([record.word("MAG", place) for record in records], key, report, lines)
        for place, key in enumerate("HG")
    }
    ratio, a2 = np.ma.masked_invalid(np.reshape([_forces(x, report) for x in records], (-1, 2))).T
    if ratio.filled(0).any():
        extra["AMRAT"] = ratio
    if a2.count():
        extra |= {"A2": a2} | {key: 0 * a2 + value for key, value in INVERSE_SQUARE.items()}
    names = [tidy(re.sub(r"^(\d{4})([A-Z]{2}\d*|[PT]-[L123])$", r"\1 \2", x.name)) for x in records]
    common = {"gm": GAUSS_GM, "plane": plane, "name": np.array(names, str), "extra": extra}
    return build(report, lines, values, **common)


def read(source: Source, report: Report) -> Orbit:
    """Read the orbits, without their covariances."""
    return _orbit(*_records(source, report), report)


def _covariance(record: _Record, report: Report) -> Covariance | None:
    forces = dict(enumerate(_force_names(record), 1))
    fitted = [
        forces.get(int(k)) if k.isdecimal() else None for k in record.words.get("LSP", [])[3:]
    ]
    names = (*_LAYOUTS[record.kind], *filter(None, fitted))
    triangle, needed = record.numbers("COV", report), len(names) * (len(names) + 1) // 2
    if len(triangle) != needed or not all(fitted):
        report.add(record.line, f"its covariance has {len(triangle)} numbers, and needs {needed}")
        return None
    values, derivatives = _elements(record, report)
    change = np.diag([_FORCES.get(name, 1.0) for name in names])
    change[:6, :6] = derivatives
    passage = values[5] + MJD_ZERO if record.kind == "COM" else np.nan
    return Covariance(names, change @ from_triangle(triangle) @ change.T, passage)


def read_solutions(source: Source, report: Report) -> Solutions:
    """Read the orbits with their covariances."""
    records, plane = _records(source, report)
    found = {record.line: _covariance(record, report) for record in records}
    orbit = _orbit(records, plane, report)
    kept = [x for line, x in found.items() if x and line not in report.reasons]
    return gather(orbit, kept, report)
