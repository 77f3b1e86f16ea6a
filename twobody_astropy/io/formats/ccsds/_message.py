"""What the messages share: their two notations, and the meaning of their metadata."""

import html
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

import astropy.coordinates as ac
import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._core.offline import offline
from twobody_astropy.bodies.centers import KNOWN
from twobody_astropy.frames.coordinates import pack_state, take_from_frame
from twobody_astropy.io.formats.jpl.naif import center_named
from twobody_astropy.io.text.bad_rows import Report, quote
from twobody_astropy.io.text.dates import Dates, parse_dates
from twobody_astropy.io.text.source import Source
from twobody_astropy.orbit import State

AXES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_SCALES = ("UTC", "TAI", "TT", "TDB", "TCB", "TCG", "UT1", "GPS")
_PLANES = {
    "equatorial": r"EME2000|ICRF\d?|GCRF\d?|J2000",
    "ecliptic": r"ECLIPJ2000",
}
_ABOUT_THE_EARTH = {r"TOD(_EARTH)?": ac.TETE, "TEME": ac.TEME, r"ITRF[-_ ]?\d*": ac.ITRS}
_ELEMENT = re.compile(r"<(/?)(?:\w+:)?(\w+)([^<>]*)>([^<]*)")
_XML_MARKS = {("", "metadata"): "META_START", ("/", "metadata"): "META_STOP"}
_XML_MARKS |= {("", "covarianceMatrix"): "COVARIANCE_START"}
_XML_MARKS |= {("/", "covarianceMatrix"): "COVARIANCE_STOP"}


def is_message(source: Source, kind: str) -> bool:
    """Return whether the file announces itself as an ``"OEM"`` or an ``"OPM"``."""
    return bool(
        re.search(rf"""(?im)^[ \t"]*CCSDS_{kind}_VERS\b|id=.CCSDS_{kind}_VERS""", source.head)
    )


def numbered_lines(source: Source, *, rows: bool) -> Iterator[tuple[int, str]]:
    """Yield the lines without comments. XML becomes keyword lines, and its states ``rows``."""
    if source.head.lstrip().startswith("<"):
        return _xml_lines(source, rows)
    lines = enumerate(map(str.strip, source.lines()), 1)
    return (
        (line, row) for line, row in lines if row and not row.upper().startswith(("COMMENT", "#"))
    )


def _xml_lines(source: Source, rows: bool) -> Iterator[tuple[int, str]]:
    text = re.sub(r"(?s)<!--.*?(-->|\Z)", lambda m: "\n" * m[0].count("\n"), source.text)
    if not re.search(r"(?i)</(\w+:)?(oem|opm|ndm)>\s*\Z", text[-200:]):
        raise source.error("the XML ends too soon: the download was cut off")
    line, seen = 1, 0
    state: dict[str, str] | None = None
    for match in _ELEMENT.finditer(text):
        closing, tag, attributes, content = match.groups()
        line, seen = line + text.count("\n", seen, match.start()), match.start()
        content = html.unescape(content).strip()
        if unit := re.search(r"""units=["']([^"']*)""", attributes):
            content += f" [{unit[1]}]"
        if rows and tag == "stateVector":
            if state is not None:
                cells = (
                    re.sub(r" \[km(/s)?\]", "", state.get(key, "")) for key in ("EPOCH", *AXES)
                )
                yield line, " ".join(cells)
            state = None if closing else {}
        elif (closing, tag) in _XML_MARKS:
            yield line, _XML_MARKS[closing, tag]
        elif tag == "opm" and not closing:
            yield line, "CCSDS_OPM_VERS ="
        elif content and not closing and tag != "COMMENT":
            if state is None:
                yield line, f"{tag} = {content}"
            else:
                state[tag] = content


def keyword(row: str) -> tuple[str, str] | None:
    """Return the keyword and the value of a line that has them."""
    key, equals, value = row.partition("=")
    return (key.strip().upper(), value.strip()) if equals else None


def _stated(meta: Mapping[str, str], key: str, report: Report) -> str:
    if not meta.get(key):
        raise report.error(f"{key} is missing from the metadata")
    return meta[key].upper()


def center_of(meta: Mapping[str, str], report: Report) -> str:
    """Return our name for the centre."""
    return center_named(_stated(meta, "CENTER_NAME", report), report)


def dates_of(texts: Sequence[str], meta: Mapping[str, str], report: Report) -> Dates:
    """Return dates, by month or by day of the year, in the message's time system; NaN if bad."""
    system = _stated(meta, "TIME_SYSTEM", report).replace("TDT", "TT")
    if system not in _SCALES:
        raise report.error(f"the time system {quote(system)} is not one of {', '.join(_SCALES)}")
    texts = [_by_month(text.rstrip("Zz")) for text in texts]
    return parse_dates(texts, system.lower(), "gregorian")


def _by_month(text: str) -> str:
    if not (match := re.fullmatch(r"([1-8][0-9]{3})-([0-9]{3})(T.*)?", text)):
        return text
    day = date(int(match[1]), 1, 1) + timedelta(int(match[2]) - 1)
    return f"{day}{match[3] or ''}" if day.year == int(match[1]) else ""


@np.errstate(all="ignore")  # absurd numbers overflow on their way to being refused
def _to_gcrs(state: State, time: Time, kind: type[ac.BaseCoordinateFrame]) -> State:
    def turned(position: u.Quantity, velocity: u.Quantity | None = None) -> tuple[u.Quantity, ...]:
        frame = kind(pack_state(position, velocity), obstime=time)
        return take_from_frame(frame, time, KNOWN["earth"])

    with offline():
        if kind is ac.ITRS:
            position, velocity = turned(*state)
        else:  # by convention these velocities are inertial, with no share of the precession
            position, velocity = turned(state.position)[0], turned(state.velocity * u.s)[0] / u.s
    return State(position.to(u.km), velocity.to(u.km / u.s))


def in_fixed_axes(
    state: State, time: Time, center: str, meta: Mapping[str, str], report: Report
) -> tuple[State, str]:
    """Return the states and their plane. Frames that turn with the Earth are changed to GCRS."""
    frame = _stated(meta, "REF_FRAME", report)
    for plane, pattern in _PLANES.items():
        if re.fullmatch(pattern, frame):
            return state, plane
    for pattern, kind in _ABOUT_THE_EARTH.items():
        if re.fullmatch(pattern, frame) and center == "earth" and "REF_FRAME_EPOCH" not in meta:
            return _to_gcrs(state, time, kind), "equatorial"
    raise report.error(
        f"the frame {quote(frame)} is not supported: use EME2000, ICRF, GCRF or ECLIPJ2000, or "
        "about the Earth, with no REF_FRAME_EPOCH, also TOD, TEME or ITRF"
    )
