"""Units and time scales in the names of columns: ``q (au)``, ``t_p_MJD_TDB``."""

import re
from functools import lru_cache
from typing import NamedTuple

import astropy.units as u

from twobody_astropy.io.text.encodings import NARROW

SCALES = {name: name for name in ("tdb", "tt", "utc", "tai", "tcb", "tcg", "ut1")}
SCALES |= {"tdt": "tt", "ut": "utc"}
_SPELLINGS = {
    u.au: "au",
    u.km: "km",
    u.m: "m",
    u.deg: "deg degs degree degrees °",
    u.rad: "rad radian radians",
    u.day: "d day days",
    u.yr: "y yr yrs year years",
    u.hour: "hr hour hours",
    u.s: "s sec",
    u.km / u.s: "kms kmps km_s km/s km_per_s km/sec",
    u.m / u.s: "mps m_s m_per_s",
    u.au / u.day: "aud au_d au_day au/d au/day au_per_day au_per_d",
    u.km**3 / u.s**2: "km3_s2",
    u.au**3 / u.day**2: "au3_d2",
    u.deg / u.day: "deg_d deg_day deg/d deg/day",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_UNIT_WORDS = "|".join(map(re.escape, sorted(_UNITS, key=len, reverse=True))).replace("_", "[_ ]")
_SUFFIX = re.compile(
    rf"(?i)(.+?)(?:[_ ./]+({_UNIT_WORDS}|{'|'.join(SCALES)}|cal|iso|isot)|[_ ./]*(m?jd)"
    r"|(?<=jd)(tdb|tt|utc?))"
)
# Units that only a column of angles has, or that mean another thing there.
_ANGLE_SPELLINGS = {
    u.hourangle: "h hr hrs hour hours hourangle hms hhmmss hmins",
    u.deg: "dms ddmmss degarcminarcsec arcminarcsecdeg",
    u.arcmin: "arcmin arcmins arcminute arcminutes",
    u.arcsec: "arcsec arcsecs arcsecond arcseconds",
}
_ANGLE_UNITS = {word: unit for unit, words in _ANGLE_SPELLINGS.items() for word in words.split()}
_TIME_SPELLINGS = {
    u.us: r"us|usecs?|micro-?sec(ond)?s?",
    u.ms: r"ms|msecs?|milli-?sec(ond)?s?|millis",
    u.s: r"s|sec(ond)?s?",
    u.ks: r"ks|ksecs?|kilo-?sec(ond)?s?",
    u.min: r"min(ute)?s?",
    u.hour: r"h|hrs?|hours?",
    u.day: r"d|days?",
    u.yr: r"a|yrs?|years?",
    u.Unit(100 * u.yr): "cy",
}
_ANGLE_SUFFIX = re.compile(r"(.+?) *[(\[]([^()\[\]]*)[)\]]|(.+)[_ ]([A-Za-z]+)")


class Header(NamedTuple):
    """A column's name, taken apart. What it does not say is `None`."""

    stem: str
    unit: u.UnitBase | None = None
    kind: str | None = None  # of a date: "jd", "mjd", "excel" or "cal"
    scale: str | None = None


def parse_unit(text: str) -> u.UnitBase | None:
    """Return the unit that a header's text stands for, if any."""
    text = text.strip()
    if unit := _UNITS.get(text.lower().replace(" ", "")) or _UNITS.get(
        text.lower().replace(" ", "_")
    ):
        return unit
    if not re.fullmatch(r"[A-Za-z]{1,12}( ?[/. ] ?[A-Za-z]{1,12}(\^?-?\d)?|\^?\d){0,3}", text):
        return None
    unit = u.Unit(text, parse_strict="silent")
    return None if isinstance(unit, u.UnrecognizedUnit) else unit


def _with_word(header: Header, word: str) -> Header | None:
    lower = word.strip().lower()
    if lower in SCALES:
        return header._replace(scale=SCALES[lower])
    if lower in ("jd", "mjd", "excel"):
        return header._replace(kind=lower)
    if lower in ("cal", "iso", "isot", "date"):
        return header._replace(kind="cal")
    unit = parse_unit(word)
    return None if unit is None else header._replace(unit=unit)


def _with_each_word(header: Header, text: str) -> Header | None:
    """Take in words such as ``MJD, TDB``, or return `None` if any of them means nothing."""
    for word in re.findall(r"[^\s,_]+", text):
        if (found := _with_word(header, word)) is None:
            return None
        header = found
    return header


@lru_cache(maxsize=4096)
def parse_header(name: str) -> Header:
    """Split a unit, a kind of date and a time scale from the end of a column's name."""
    header = Header(name.translate(NARROW).strip())
    if len(name) > 100:
        return header
    while match := re.fullmatch(r"(.+?) *[(\[]([^()\[\]]*)[)\]]", header.stem):
        bare = header._replace(stem=match[1])
        found = _with_word(bare, match[2]) or _with_each_word(bare, match[2])
        if found is None:
            return header
        header = found
    while header.stem.lower() not in ("jd", "mjd") and (match := _SUFFIX.fullmatch(header.stem)):
        header = _with_word(header._replace(stem=match[1]), match[match.lastindex or 2]) or header
    if match := re.fullmatch(r"(m?jd)([-_]obs)?", header.stem.lower()):
        header = header._replace(kind=match[1])
    return header


def angle_unit(unit: u.UnitBase | str) -> u.UnitBase | None:
    """Return a unit as a column of angles means it, where ``h`` and ``h:m:s`` are hour angles."""
    found = _ANGLE_UNITS.get(re.sub(r"[\s:\"']", "", str(unit)).lower())
    if found is None and isinstance(unit, str | u.UnrecognizedUnit):
        return parse_unit(str(unit)) or parse_unit(str(unit).rstrip("s"))
    return found or unit


@lru_cache(maxsize=4096)
def parse_angle_header(name: str) -> Header:
    """Do as `parse_header` does for a column that may hold angles: ``ra_hms``, ``DEdeg``."""
    if len(name) <= 100 and (match := _ANGLE_SUFFIX.fullmatch(name.translate(NARROW).strip())):
        unit = angle_unit(match[2] or match[4] or "")
        if unit in _ANGLE_SPELLINGS:
            return parse_header(match[1] or match[3])._replace(unit=unit)
    header = parse_header(name)
    if header.unit is None:
        return header._replace(unit=u.deg if name.lower().endswith("deg") else None)
    return header._replace(unit=angle_unit(header.unit))


def as_scale(scale: str | None) -> str | None:
    """Check a reader's ``scale`` argument, and return astropy's name for it."""
    if scale is not None and str(scale).lower() not in SCALES:
        raise ValueError(f"scale must be one of {', '.join(SCALES)}, not {scale!r}")
    return scale and SCALES[scale.lower()]


def time_unit(text: str) -> u.UnitBase | None:
    """Return the unit of a duration, written in full or abbreviated, in any letter case."""
    word = text.strip().rstrip(".").lower()
    unit = next((x for x, words in _TIME_SPELLINGS.items() if re.fullmatch(words, word)), None)
    unit = unit or parse_unit(text)
    return unit if unit is not None and unit.is_equivalent(u.s) else None
