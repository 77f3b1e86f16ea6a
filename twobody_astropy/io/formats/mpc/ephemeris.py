"""The text of the MPC's ephemeris service and confirmation pages, or those pages themselves."""

import re

import numpy as np
from astropy.table import QTable

from twobody_astropy._core.designations import unpack
from twobody_astropy.io.tables.ephemeris_rows import NO_VECTORS, assemble, sky_meta
from twobody_astropy.io.text.angles import parse_degrees
from twobody_astropy.io.text.bad_rows import Report, quote
from twobody_astropy.io.text.dates import parse_dates
from twobody_astropy.io.text.source import Source, plain_lines

_HEADING = re.compile(r"(?i)\bDate\s+(UTC?|TT|ET)[\s*]+R\. ?A\.\s*\((\w+)(?:\.0)?\)\s*Decl?\b")
_VECTORS = re.compile(r"VECTORS: \w+centric vectors")
_UNITS_OF_CLOCK = re.compile(r"(?i)\s*h\b")
_OBJECT = re.compile(r"\s*([\w~]{4,12}(?: +[a-z]{1,2})?)(?:\s+\[H=.*)?")
_ROW = re.compile(r"\s*(\d{4}\s+(?:\d\d?|[A-Za-z]{3,4}\.?)\s+\d\d?(?:\.\d+)?)\s+(.*)")
# A damaged row is still recognised, either by its RA and Dec or by its date.
_LIKE_A_ROW = re.compile(
    r"\s*\d{3,}\b.*\d\s+[+-]\d|\s*\d{4}\s+\d\d\b|.{0,40}\d\.\d+\s+[+-]\d\d[ .]\d\d"
)


def identify(source: Source) -> bool:
    """Return whether this is an ephemeris of the MPC's."""
    return bool(_HEADING.search(source.head) or _VECTORS.search(source.head))


def read(source: Source, report: Report) -> QTable:
    """Return the rows of every object in the file."""
    if _VECTORS.search(source.head):
        raise source.error(NO_VECTORS)
    lines = plain_lines(source.text)
    headings = {(m[1].upper(), m[2].upper()) for m in _HEADING.finditer(source.text)}
    clock, equinox = headings.pop()
    if headings or equinox not in ("J2000", "2000"):
        raise source.error("only ephemerides for J2000, on one time scale, are understood")
    rows = _rows(lines, report)
    last = max(rows, default=0)
    if last == len(lines) and len(rows) > 1 and not rows[last][-1]:
        report.cut_off(last)
    if not rows:
        report.finish(0)
    numbers = np.array(list(rows))
    names, dates, ra, dec, _ = zip(*rows.values(), strict=True)
    columns = {"name": np.array(names)} if any(names) else {}
    columns["ra"] = parse_degrees(ra, "R.A.", report, numbers, 15, 15)
    columns["dec"] = parse_degrees(dec, "Decl.", report, numbers, 1, 1)
    when = parse_dates(dates, "utc" if clock.startswith("UT") else "tt")
    return assemble(report, numbers, when, columns, sky_meta("astrometric", _observer(source)))


def _rows(lines: list[str], report: Report) -> dict[int, tuple[str, str, str, str, str]]:
    """Return, by line, the name, date, RA, Dec and whatever follows."""
    rows = {}
    name, started, has_clock = "", False, False
    for number, line in enumerate(lines, 1):
        if _HEADING.search(line):
            started, has_clock = True, False
        elif started and _UNITS_OF_CLOCK.match(line):
            has_clock = True
        elif match := _OBJECT.fullmatch(line):
            # A name contains a digit, and a stray word of the page's prose does not.
            name = (unpack(match[1]) or match[1]) if re.search(r"\d", match[1]) else name
        elif started and _LIKE_A_ROW.match(line):
            if fields := _fields(line, has_clock):
                rows[number] = (name, *fields)
            else:
                report.add(number, f"it is not a date and a place: {quote(line)}")
    return rows


def _fields(line: str, has_clock: bool) -> tuple[str, str, str, str] | None:
    match = _ROW.fullmatch(line)
    words = match[2].replace("*", " ").split() if match else []
    # The declination always has a sign, and as many fields as the right ascension.
    sign = next((k for k, word in enumerate(words) if word[0] in "+-"), 0)
    if not (match and sign):
        return None
    date, first = match[1], int(has_clock or sign > 3)
    if first:
        if not re.fullmatch(r"(\d\d){1,3}", words[0]):
            return None
        date += " " + ":".join(re.findall("..", words[0]))
    end = 2 * sign - first
    if not sign < end <= len(words):
        return None
    ra, dec, rest = (" ".join(x) for x in (words[first:sign], words[sign:end], words[end:]))
    return date, ra, dec, rest


def _observer(source: Source) -> str | None:
    """Return the observer that the page names, or `None` for a site that it does not."""
    # A web page says so outside its preformatted table.
    page = f"{source.text} {source.getvalue().decode('latin-1')}"
    prose = " ".join(re.sub(r'<[^<>]*>|"', " ", page).split())
    stated = set(re.findall(r"(?i)Ephemerides are for[ ,;]+(.+?)(?:\.(?!\d)|$)", prose))
    places = {
        "geocenter" if "geocent" in text.lower() else code[1].upper() if code else None
        for text in stated
        for code in [re.match(r"(?i)observatory code (\w{3,4})\b", text)]
    }
    if len(places) > 1:
        raise source.error("the file holds ephemerides for several observers: read them apart")
    if places:
        return places.pop()
    return None if "Azi." in prose else "geocenter"  # only a site has an azimuth
