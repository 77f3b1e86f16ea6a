"""A reply of JPL Horizons, taken apart into what its header states and its table's columns."""

import re
from dataclasses import dataclass
from functools import cached_property

import astropy.units as u
import erfa
import numpy as np

from twobody_astropy._core.designations import tidy
from twobody_astropy.frames.planes import from_icrs
from twobody_astropy.io.formats.jpl.horizons.table import NumberedLines, read_columns, read_dates
from twobody_astropy.io.formats.jpl.naif import center_numbered
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.dates import Dates
from twobody_astropy.io.text.numbers import number, numbers
from twobody_astropy.io.text.source import Source, plain_lines
from twobody_astropy.kernels.typing import Floats, Indices, Matrices

_MARKS = re.compile(
    r'(?i)\$\$SOE|Target body name *:|JPL/HORIZONS  |source"? ?: *"?NASA/JPL Horizons API'
    r"|Ephemeris / \w+ .{0,80}/ Horizons|JPL/DASTCOM|Multiple major-bodies match"
    r"|No ephemeris for target|\*{20}\s+Revised ?: .{30}"
)
_UNITS = {"AU-D": (u.au, u.day), "KM-S": (u.km, u.s), "KM-D": (u.km, u.day)}
_PLANES = {
    "ecliptic": r"ecliptic of (j2000|b1950)(\.0)?|ecliptic and mean equinox of reference epoch",
    "equatorial": r"icrf|fk4(/b1950(\.0)?)?|(fk4/b1950 )?earth mean equator and equinox"
    r"( of (reference epoch|(j2000|b1950)(\.0)?))?",
}
_B1950_OBLIQUITY = 84404.8362512 * erfa.DAS2R
# The FK4's equinox lay this far from the FK5's in 1950 (Fricke 1982).
_FK4_EQUINOX = 0.525 * erfa.DAS2R
_RULE = re.compile(r"\s*\*{20,}")


@dataclass(frozen=True)
class Reply:
    """One reply. A property raises `ValueError` if the header's value is missing or unsupported."""

    report: Report
    #: The ``Label : value`` lines, by lower-case label, without the notes in braces.
    header: dict[str, str]
    #: The ``LABEL= value`` pairs about a small body, by upper-case label: its heliocentric
    #: ecliptic elements (EPOCH, EC, QR, TP, OM, W, IN) its magnitudes and its A1, A2 and A3.
    body: dict[str, str]
    #: The table as text, under Horizons' own names; columns without one are ``flag``, ``flag#3``.
    columns: dict[str, list[str]]
    #: The line on which each row starts, and its date. UT is on the scale ``"utc"``.
    lines: Indices
    dates: Dates

    def _stated(self, label: str) -> str:
        if not self.header.get(label):
            raise self.report.error(f"the header has no {label!r} line: keep the whole reply")
        return self.header[label]

    @property
    def kind(self) -> str:
        """``"elements"``, ``"vectors"`` or ``"observer"``."""
        names = {name.upper() for name in self.columns}
        if names >= {"EC", "QR"}:
            return "elements"
        vectors = "cartesian" in self.header.get("output type", "").lower()
        return "vectors" if vectors or names & {"X", "VX"} else "observer"

    @property
    def target(self) -> str:
        """The target's name."""
        return tidy(self.header.get("target body name", ""))

    @cached_property
    def center(self) -> str:
        """Our name for the body at the centre, or under the observer."""
        stated = self._stated("center body name")
        return center_numbered(naif_id(stated), stated, self.report)

    @property
    def site(self) -> str | None:
        """The name of the site, or `None` at the body's centre."""
        site = self.header.get("center-site name", "BODY CENTER")
        return (
            None if re.fullmatch(r"(?i)body ?cent(er|ric)|(geo|helio|bary)centric", site) else site
        )

    @property
    def plane(self) -> str:
        """``"ecliptic"`` or ``"equatorial"``, for elements and vectors."""
        system = self.header.get("coordinate systm") or self.header.get("coordinate system", "")
        # Older replies name no frame when the plane is a body's equator.
        unframed = "of date" in system.lower() and "reference frame" not in self.header
        frame = "" if unframed else self._stated("reference frame")
        # Older replies name the ICRF whatever the plane, and give that on a line of its own.
        stated = system if system and re.match(r"(?i)icrf|j2000|fk4", frame) else frame
        for plane, pattern in _PLANES.items():
            if re.fullmatch(pattern, stated.lower()) and (stated == system or not system):
                return plane
        raise self.report.error(
            f"the frame {', '.join(filter(None, (frame, system)))!r} is not supported: ask "
            "Horizons for the ICRF, with the ecliptic or the frame's own equator as the plane"
        )

    @property
    def is_b1950(self) -> bool:
        """Whether the plane is that of B1950 in the FK4, and not that of J2000."""
        return bool(re.search(r"(?i)fk4|1950", self.header.get("reference frame", "")))

    @property
    def units(self) -> tuple[u.UnitBase, u.UnitBase]:
        """The units of length and time of elements and vectors."""
        stated = self._stated("output units")
        if stated[:4].upper() not in _UNITS:
            raise self.report.error(f"the units {stated!r} are unknown")
        return _UNITS[stated[:4].upper()]

    @property
    def gm(self) -> u.Quantity | None:
        """The GM that a table of elements goes with, if it is stated."""
        stated = self.header.get("keplerian gm") or self.header.get("system gm")
        if stated is None:
            return None
        match = re.match(r"(?i)(\S+) +(au|km)\^3/(d|s)", stated)
        value = number(match[1]) if match else None
        if not (match and value and 0 < value < np.inf):
            raise self.report.error(f"the GM {stated!r} cannot be read")
        return value * u.Unit(f"{match[2]}3/{match[3]}2".lower())

    @property
    def corrections(self) -> str:
        """``"geometric"``, ``"light time"`` or ``"light time and aberration"``, for vectors."""
        stated = self._stated("output type").upper()
        if "GEOMETRIC" in stated:
            return "geometric"
        return "light time and aberration" if re.search(r"LT\+S|APPARENT", stated) else "light time"

    def numbers(self, name: str) -> Floats:
        """Return a column, named in any case, as floats: NaN for ``n.a.``; bad cells reported."""
        found = next((key for key in self.columns if key.upper() == name.upper()), None)
        if found is None:
            raise self.report.error(f"the table has no column {name}")
        return numbers(self.columns[found], name, self.report, self.lines)


def from_b1950(plane: str, to_plane: str) -> Matrices:
    """Return the matrix from Horizons' ecliptic or equator of B1950 to a plane of J2000."""
    matrix = erfa.rz(_FK4_EQUINOX, erfa.pmat76(*erfa.epb2jd(1950.0)))
    matrix = erfa.rx(_B1950_OBLIQUITY, matrix) if plane == "ecliptic" else matrix
    return from_icrs(to_plane) @ matrix.T


def naif_id(name: str) -> int | None:
    """Return the NAIF ID in brackets that ends the name of a major body or a spacecraft."""
    match = re.search(r"\((-?[0-9]{1,9})\)$", name)
    return int(match[1]) if match else None


def identify(source: Source) -> bool:
    """Return whether this is a reply of Horizons, an error included."""
    return bool(_MARKS.search(source.head))


def parse_replies(source: Source, report: Report) -> list[Reply]:
    """Return the replies in a file, usually one. Bad rows go to ``report``, which is left open.

    In a reply wrapped in JSON, lines are counted within the wrapped text.
    """
    lines = plain_lines(_unwrap(source).replace("\r\n", "\n").replace("\r", "\n"))
    marks = [line.strip(' "').upper() for line in lines]
    replies, start = [], 0
    while "$$SOE" in marks[start:]:
        first = marks.index("$$SOE", start)
        if "$$EOE" not in marks[first:]:
            raise source.error("the table has no $$EOE at its end: the download was cut off")
        last = marks.index("$$EOE", first)
        rows = [(n + 1, lines[n]) for n in range(first + 1, last) if marks[n][:1] not in ("", ">")]
        if not rows:
            raise source.error(f"the table is empty: {_message(lines[first + 1 : last + 5])}")
        replies.append(_reply(lines[start:first], rows, report))
        start = last + 1
    return replies or [_without_table(lines, report)]


def _unwrap(source: Source) -> str:
    if not source.is_json:
        return source.text
    content = source.json if isinstance(source.json, dict) else {}
    content = {key.lower(): value for key, value in content.items()}
    if content.get("error") or not isinstance(content.get("result"), str):
        message = content.get("error") or content.get("message") or "no result"
        raise source.error(f"Horizons replied: {_message(str(message).splitlines())}")
    return content["result"]


def _message(lines: list[str]) -> str:
    said = [
        line for line in lines if not re.match(r"(?i)\s*(\*{5}|API (VERSION|SOURCE)|\$\$)", line)
    ]
    text = " ".join(" ".join(said).split())
    return repr(text[:400] + "..." * (len(text) > 400))


def _facts(lines: list[str]) -> tuple[dict[str, str], dict[str, str]]:
    header, body = {}, {}
    for line in lines:
        if match := re.match(r'[\s"]*([A-Za-z][\w ./-]{1,30}?) *:(.*)', line):
            value = " ".join(match[2].partition("{")[0].strip(' "').split())
            header[" ".join(match[1].lower().split())] = value
        if match := re.match(r"(?i)JPL/HORIZONS +(.+?) +\d{4}-\w{3}-\d\d", line):
            header.setdefault("target body name", match[1])
        if match := re.search(r"(?i)(\S+) helio\S* ecliptic osc", line[:200]):
            header["frame of the elements"] = match[1]
        if re.match(r"\s*\w{1,6} ?=", line):
            # A long number leaves no blank before the next label.
            line = re.sub(r"(?<=\d)(QR|TP|W|IN)=", r" \1=", line)  # noqa: PLW2901
            for label, value in re.findall(r"(?<![\w-])(\w{1,6}) ?= *([^\s,;]+)", line):
                if number(value) is not None:  # TP comes again as a calendar date
                    body[label.upper()] = value
    return header, body


def _reply(head: list[str], rows: NumberedLines, report: Report) -> Reply:
    # The legend stands between the last two rules.
    used = [line for line in head if line.strip()]
    rules = [-1, -1] + [n for n, line in enumerate(used) if _RULE.match(line)]
    legend = used[rules[-1] + 1 :] or used[rules[-2] + 1 : rules[-1]]
    header, body = _facts(head)
    if "center body name" not in header:
        raise report.error("the header, which gives the centre and frame, is missing")
    columns, lines = read_columns(legend, rows, report)
    if not len(lines):
        report.finish(0)
    return Reply(report, header, body, columns, lines, read_dates(columns, lines, header, report))


def _without_table(lines: list[str], report: Report) -> Reply:
    """Return a small body's data sheet, which has elements; anything else is an error."""
    header, body = _facts(lines)
    rules = [n for n, line in enumerate(lines) if _RULE.match(line)]
    ending = [line for line in lines[rules[-1] + 1 :] if line.strip()] if rules else []
    asked = "center body name" in header
    if "EC" in body and len(rules) > 1 and not (ending or asked):
        nothing = np.empty(0)
        return Reply(report, header, body, {}, nothing.astype(int), Dates(nothing, nothing, "tdb"))
    hint = "there is no table, so the download was cut off or " if asked or body else ""
    raise report.error(f"{hint}Horizons replied: {_message(ending or lines)}")
