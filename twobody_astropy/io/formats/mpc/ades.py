"""The IAU's Astrometry Data Exchange Standard, as pipe-separated values and as XML."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TypeAlias
from xml.parsers import expat

import numpy as np
from astropy.table import Table

from twobody_astropy.io.tables.astrometry_rows import note_left_out
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.source import Source
from twobody_astropy.kernels.typing import Indices

#: An observation's line, and its fields by their names in lower case.
Record: TypeAlias = tuple[int, dict[str, str]]

MAX_XML_SIZE = 1 << 30  # bytes
MAX_XML_DEPTH = 16  # the standard needs six
_NAMES = re.compile(r'(?im)^(?![#!])(?=.*\|)(?=.*\bstn\b)(.*\|)?[ "]*obsTime *(\||"?[,;]*$)')
_FIELDS = (
    *("permID", "provID", "artSat", "trkSub", "mode", "stn", "obsTime", "ra", "dec", "rmsRA"),
    *("rmsDec", "rmsCorr", "rmsTime", "mag", "band", "sys", "ctr", "pos1", "pos2", "pos3"),
    "deprecated",
)
#: The kinds of observation that have no RA and Dec, and the fields that identify each.
_OTHER_KINDS = {
    "radar": ("delay", "doppler", "trx"),
    "offset": ("obscenter",),
    "occultation": ("rastar",),
}


def identify(source: Source) -> bool:
    """Tell whether a file is XML other than a VOTable, or has ADES' pipe-separated field names."""
    return source.signature is None and (_is_xml(source) or bool(_NAMES.search(source.head)))


def _is_xml(source: Source) -> bool:
    return source.head.lstrip().startswith("<")


def read(source: Source, report: Report) -> tuple[Table, Indices]:
    """Return the optical observations as a table of text, and their lines' numbers."""
    if not _is_xml(source):
        return _from_records(_psv_records(source, report), report)
    records = _XML(source).records
    if len({line for line, _ in records}) < len(records):
        report.place = "record"
        records = [(count, fields) for count, (_, fields) in enumerate(records, 1)]
    return _from_records(records, report)


def _psv_records(source: Source, report: Report) -> Iterator[Record]:
    names: list[str] = []
    for line, text in enumerate(source.lines(), 1):
        cells = [cell.strip() for cell in text.split("|")]
        if not any(cells) or cells[0].startswith(("#", "!")):
            continue
        if "obstime" in (lowered := [cell.lower() for cell in cells]):
            names = lowered
        elif not names:
            report.add(line, "it comes before the names of the fields")
        elif len(cells) < len(names) or (any(cells[len(names) :]) and names[-1] != "remarks"):
            report.add(line, f"it has {len(cells)} fields, and there are {len(names)} names")
        else:
            yield line, dict(zip(names, cells, strict=False))


class _XML:
    """Collects the observations as they are parsed, with no tree and no entities."""

    def __init__(self, source: Source) -> None:
        if len(source.data) > MAX_XML_SIZE:
            raise source.error(f"the XML is larger than the limit of {MAX_XML_SIZE} bytes")
        self.source, text = source, source.data.lstrip()
        self.skipped = source.data.count(b"\n", 0, len(source.data) - len(text))
        self.records: list[Record] = []
        self.path: list[str] = []
        self.text: list[str] = []
        self.parser = parser = expat.ParserCreate("utf-8")
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self.text.append
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            line, reason = error.lineno + self.skipped, expat.ErrorString(error.code)
            raise source.error(f"the XML is broken or cut off at line {line}: {reason}") from None

    def _doctype(self, *_: object) -> None:
        raise self.source.error("XML with a DTD or entities is refused: ADES uses neither")

    def _start(self, tag: str, _: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2].lower()
        if not self.path and tag != "ades":
            raise self.source.error(f"this XML is not ADES: its root is <{tag[:40]}>, not <ades>")
        if len(self.path) == MAX_XML_DEPTH:
            raise self.source.error(f"the XML is nested deeper than the limit of {MAX_XML_DEPTH}")
        self.path.append(tag)
        self.text.clear()
        if self._in_observation():
            self.records.append((self.parser.CurrentLineNumber + self.skipped, {}))

    def _end(self, _: str) -> None:
        tag = self.path.pop()
        if self._in_observation():
            self.records[-1][1][tag] = "".join(self.text).strip()

    def _in_observation(self) -> bool:
        return self.path[:-1] in (["ades"], ["ades", "obsblock", "obsdata"]) and (
            self.path[-1] == "optical" or self.path[-1] in _OTHER_KINDS
        )


def _from_records(records: Iterable[Record], report: Report) -> tuple[Table, Indices]:
    optical, others = [], Counter[str]()
    for line, fields in records:
        kinds = [kind for kind, marks in _OTHER_KINDS.items() if any(map(fields.get, marks))]
        if kinds and not fields.get("ra"):
            others[kinds[0]] += 1
        else:
            optical.append((line, fields))
    note_left_out(report, others)
    if not optical:
        if others and not report.reasons:
            raise report.error(f"it holds only {' and '.join(others)} observations")
        report.finish(0)
    columns = {name: [fields.get(name.lower(), "") for _, fields in optical] for name in _FIELDS}
    table = Table({name: np.array(cells, object) for name, cells in columns.items()})
    table.rename_column("obsTime", "obsTime (UTC)")
    return table, np.array([line for line, _ in optical])
