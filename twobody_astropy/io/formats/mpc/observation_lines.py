"""The Minor Planet Center's 80 columns for observations."""

import re
from collections.abc import Iterator
from functools import lru_cache

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable

from twobody_astropy._core.designations import unpack
from twobody_astropy.io.tables.astrometry_rows import GEODETIC, note_left_out
from twobody_astropy.io.text.angles import HOUR, parse_degrees
from twobody_astropy.io.text.bad_rows import Report, quote
from twobody_astropy.io.text.dates import Dates, from_clock, midnight
from twobody_astropy.io.text.numbers import parse_numbers
from twobody_astropy.io.text.source import Source
from twobody_astropy.kernels.typing import Indices

_WIDTH = 80
_KIND, _DATE, _RA, _DEC, _SITE = 14, slice(15, 32), slice(32, 44), slice(44, 56), slice(77, 80)
_MAGNITUDE, _BAND = slice(65, 70), slice(70, 71)
_DAY = r"\d{4} [ \d]\d [ \d]\d\.\d"
_PLACE = re.compile(
    rf"(?m)^.{{0,40}}?{_DAY}[\d ]{{5}}[ \d]\d [ \d]\d[ .].{{6}}[+\- ][ \d]\d \d\d.{{27}}\w{{3}}"
)
_RADAR = re.compile(rf"(?m)^.{{14}}R{_DAY}")
_FIND_DAY = re.compile(_DAY)
_HEADER = re.compile(r"\s*((COD|CON|OBS|MEA|TEL|NET|BND|COM|NUM|ACK|AC2)\b|#|$)")
#: The ADES mode for each letter of column 15. Blank, A and Z are plates; X (superseded) has none.
_MODES = dict.fromkeys(" PAZ", "PHO") | dict.fromkeys("CcDSV", "CCD") | dict.fromkeys("Xx", "")
_MODES |= {"B": "CMO", "e": "ENC", "T": "MER", "M": "MIC", "E": "OCC", "O": "OFF", "H": "PMT"}
_MODES |= {"N": "NOR", "n": "VID"}
_PLANETS = {"M": "Mars", "J": "Jupiter", "S": "Saturn", "U": "Uranus", "N": "Neptune"}
_NOWHERE = ("", "", "", "")


def identify(source: Source) -> bool:
    """Tell whether some line has a date, a right ascension and a declination in their columns."""
    return bool(_PLACE.search(source.head) or _RADAR.search(source.head))


def read(source: Source, report: Report) -> tuple[QTable, Indices]:
    """Return the optical observations, much as ADES has them, and their lines' numbers."""
    numbers, records, places, radar = [], [], [], 0
    for line, record, second in _paired(_records(source, report), report):
        if record[_KIND] == "R":
            radar += 1
        elif second is None and record[_KIND] in "SV":
            report.add(line, "its second line, with the observer's position, is missing")
        else:
            numbers.append(line)
            records.append(record)
            places.append(_NOWHERE if second is None else _observer(second))
    note_left_out(report, {"radar": radar})
    if not records:
        if radar and not report.reasons:
            raise source.error("it holds only radar observations, which are not read")
        report.finish(0)
    lines = np.array(numbers)

    def cut(columns: slice) -> list[str]:
        return [record[columns].strip() for record in records]

    year, month, day = (parse_numbers(cut(slice(*x)))[0] for x in ((15, 19), (20, 22), (23, 32)))
    fraction, day = np.modf(day)
    dates = from_clock(midnight(year, month, day), fraction, "utc")
    for row in np.flatnonzero(~dates.known):
        report.add(lines[row], f"there is no date {quote(records[row][_DATE])}")
    kinds = [record[_KIND] for record in records]
    # A row that has no date is reported already, and will be left out.
    time = Dates(
        np.nan_to_num(dates.day, nan=erfa.DJ00), np.nan_to_num(dates.fraction), "utc"
    ).time()
    time.format = "isot"
    columns = {
        "name": [_name(record[:12]) for record in records],
        "time": time,
        "ra": parse_degrees(cut(_RA), "ra", report, lines, np.nan, HOUR) << u.deg,
        "dec": parse_degrees(cut(_DEC), "dec", report, lines, np.nan, 1) << u.deg,
        "stn": cut(_SITE),
        "mag": cut(_MAGNITUDE),
        "band": cut(_BAND),
        "mode": [_MODES.get(kind, "") for kind in kinds],
        "superseded": np.isin(kinds, ["X", "x"]),
    }
    columns |= dict(zip(("sys", "pos1", "pos2", "pos3"), np.array(places).T, strict=True))
    return QTable(columns), lines


def _records(source: Source, report: Report) -> Iterator[tuple[int, str]]:
    """Yield each record of 80 columns with its line's number. A line may hold a pair."""
    for line, given in enumerate(source.lines(), 1):
        day = _FIND_DAY.search(text := given.expandtabs(), 0, 60)
        if _HEADER.match(text) and not (day and day.start() == _DATE.start and text[0] != "#"):
            continue
        if day:
            # Mail and web pages take away the blanks that a line starts with, or add some.
            start = text[: day.start()].lstrip()
            text = start.rjust(_DATE.start) + text[day.start() :]
        first, rest = text[:_WIDTH], text[_WIDTH:].strip()
        pair = [first, rest.rjust(_WIDTH)] if rest else [first]
        if all(map(_is_record, pair)):
            yield from ((line, record) for record in pair)
        else:
            report.add(line, f"this is no observation in 80 columns: {quote(text)}")


def _is_record(text: str) -> bool:
    dated = _FIND_DAY.match(text, _DATE.start)
    return bool(len(text) == _WIDTH and dated and text[_SITE].isalnum())


def _paired(
    records: Iterator[tuple[int, str]], report: Report
) -> Iterator[tuple[int, str, str | None]]:
    """Yield each observation with its second line, which has the same date and site, if any."""
    waiting: tuple[int, str] | None = None
    for line, record in records:
        kind = record[_KIND]
        if waiting and kind in "svr" and _belong_together(waiting[1], record):
            yield *waiting, record
            waiting = None
            continue
        if waiting:
            yield *waiting, None
        waiting = None if kind in "svr" else (line, record)
        if kind in "sv":
            report.add(line, "this observer's position follows no observation of its own")
    if waiting:
        yield *waiting, None


def _belong_together(first: str, second: str) -> bool:
    alike = first[_DATE] == second[_DATE] and first[_SITE] == second[_SITE]
    return alike and first[_KIND] in (second[_KIND].upper(), "X", "x")


def _observer(second: str) -> tuple[str, str, str, str]:
    """Return the system and the three numbers of a second line."""
    if second[_KIND] == "v":
        return GEODETIC, second[34:44], second[45:55], second[56:61]
    x, y, z = (re.sub(r"^([+-]) +", r"\1", second[k : k + 12]) for k in (34, 46, 58))
    return {"1": "ICRF_KM", "2": "ICRF_AU"}.get(second[32], "unknown"), x, y, z


@lru_cache(maxsize=1024)
def _name(packed: str) -> str:
    """Return the name in columns 1 to 12: the number if there is one, else the designation."""
    if moon := re.fullmatch(r"([MJSUN])(\d{3})S.*", packed):
        return f"{_PLANETS[moon[1]]} {int(moon[2])}"
    moon = re.fullmatch(r"    S(\w\d\d)([MJSUN])(\d\d)0", packed)
    if moon and (dated := unpack(f"{moon[1]}A010")):
        return f"S/{dated.split()[0]} {moon[2]} {int(moon[3])}"
    if re.match(r"\d{4}[PDI]", packed):
        # A numbered comet's fragment is the last letter of its designation, or stands alone.
        fragment = re.fullmatch(r"(?: +|[A-L]\d\d[A-Y]\w\d)([a-z]{1,2})", packed[5:])
        return str(unpack(packed[:5] + (fragment[1] if fragment else "")))
    for part in (packed[:5], packed[4:]):
        if len(part.strip()) == len(part) and (name := unpack(part)):
            return name
    # An observer's own name of five characters may look like a packed number.
    own = packed.strip()
    return (unpack(own) if len(own) == 7 else None) or own
