"""The Minor Planet Center's packed designations, and the parts of a body's name."""

import re
import string
import unicodedata
from typing import NamedTuple

BASE62 = string.digits + string.ascii_uppercase + string.ascii_lowercase
_ORDER = "ABCDEFGHJKLMNOPQRSTUVWXYZ"  # second letters of a provisional designation: no I
_TILDE_START = 620_000  # the first number that a letter and four digits cannot hold
_CYCLE_LIMIT = 620  # likewise the first cycle count that two characters cannot hold
_TYPESET = str.maketrans("‘’‐‑–—", "''----")
_SURVEYS = {"PLS": "P-L", "T1S": "T-1", "T2S": "T-2", "T3S": "T-3"}

_ASTEROID = r"(?:\d{4}|A\d{3}) [A-HJ-Y][A-HJ-Z]\d*"
_COMET = r"(?:[PCDXAI]/)(?:-?\d{1,4} [A-Y]\d+|\d{4} [A-Y][A-Z]\d*)(?:-[A-Z]{1,2}\d?)?"
_DESIGNATION = re.compile(rf"{_COMET}|{_ASTEROID}|\d{{4}} (?:P-L|T-[123])")
_NUMBERED = re.compile(r"\(([0-9]+)\) ?(.*)|([0-9]+)(?: (.*))?")
_PERIODIC = re.compile(r"(\d+[PDI])(?:-([A-Z]{1,2}))?(?:/(.*))?")


class NameParts(NamedTuple):
    """The parts of a body's name in a catalogue. A missing part is empty."""

    number: str  # "433", or "73P-B"
    name: str
    designation: str  # "2004 MN4", or "C/1995 O1"


def _from_base62(text: str) -> int:
    return sum(BASE62.index(char) * 62**place for place, char in enumerate(reversed(text)))


def _to_base62(value: int, width: int) -> str:
    return "".join(BASE62[value // 62**place % 62] for place in reversed(range(width)))


def _unpack_provisional(packed: str) -> str | None:
    if packed[:3] in _SURVEYS and re.fullmatch(r"[0-9]{4}", packed[3:]):
        return f"{packed[3:]} {_SURVEYS[packed[:3]]}"
    if re.fullmatch(r"_[0-9A-Za-z][A-HJ-Y][0-9A-Za-z]{4}", packed):
        cycle, order = divmod(_from_base62(packed[3:]), 25)
        return f"{2000 + _from_base62(packed[1])} {packed[2]}{_ORDER[order]}{cycle + _CYCLE_LIMIT}"
    match = re.fullmatch(r"([./0-9A-L])([0-9]{2})([A-HJ-Y])([0-9A-Za-z])([0-9])([0A-Za-z])", packed)
    if not match:
        return None
    century, years, half_month, tens, ones, last = match.groups()
    if century in "./":  # before year 0 the two digits count up from the century's start
        year = int(years) - (199 if century == "." else 99)
    else:
        year = _from_base62(century) * 100 + int(years)
    count = _from_base62(tens) * 10 + int(ones)
    if last.isupper():
        return f"{year} {half_month}{last}{count or ''}"
    return f"{year} {half_month}{count}" + ("" if last == "0" else f"-{last.upper()}")


def unpack(packed: str) -> str | None:
    """Return the readable form of a packed number or designation, or `None` if it is not one."""
    packed = packed.strip()
    if re.fullmatch(r"[0-9A-Za-z][0-9]{4}", packed):
        return str(_from_base62(packed[0]) * 10_000 + int(packed[1:]))
    if re.fullmatch(r"~[0-9A-Za-z]{4}", packed):
        return str(_TILDE_START + _from_base62(packed[1:]))
    if match := re.fullmatch(r"([0-9]{4})([PDI]) *([a-z]{0,2})", packed):
        return f"{int(match[1])}{match[2]}" + (f"-{match[3].upper()}" if match[3] else "")
    if match := re.fullmatch(r"([0-9]{4})?([PCDXAI])(.{7})", packed):
        designation = _unpack_provisional(match[3])
        if designation and match[1]:
            return f"{int(match[1])}{match[2]}"
        return designation and f"{match[2]}/{designation}"
    designation = _unpack_provisional(packed)
    # Minor planets from before the system began in 1925 have an A for the year's first digit.
    if designation and re.fullmatch(_ASTEROID, designation) and "1800" <= designation < "1925":
        return "A" + designation[1:]
    return designation


def _pack_provisional(text: str) -> str | None:
    for prefix, survey in _SURVEYS.items():
        if text[4:] == f" {survey}":
            return prefix + text[:4]
    match = re.fullmatch(r"(-?\d+|A\d{3}) ([A-Y])([A-HJ-Z]?)(\d*)(?:-([A-Z]))?", text)
    if not match:
        return None
    year, count = int(match[1].replace("A", "1")), int(match[4] or 0)
    if not -199 <= year < 2200 or (match[3] and match[5]):
        return None
    if count >= _CYCLE_LIMIT:
        if not (match[3] and 2000 <= year < 2062):
            return None
        index = (count - _CYCLE_LIMIT) * 25 + _ORDER.index(match[3])
        return f"_{BASE62[year - 2000]}{match[2]}{_to_base62(index, 4)}" if index < 62**4 else None
    century, years = divmod(year - 1 if year < 0 else year, 100)
    first = BASE62[century] if year >= 0 else "./"[century]
    last = match[3] or (match[5] or "0").lower()
    return f"{first}{years:02d}{match[2]}{BASE62[count // 10]}{count % 10}{last}"


def pack(text: str) -> str | None:
    """Return the packed form of a number or designation, or `None` if it has none.

    A minor planet's has 5 or 7 characters. A comet's has the 12 of the MPC's comet lines.
    """
    if re.fullmatch(r"[0-9]{1,8}", text):
        number = int(text)
        if number < _TILDE_START:
            return f"{BASE62[number // 10_000]}{number % 10_000:04d}"
        return f"~{_to_base62(number - _TILDE_START, 4)}" if number < _TILDE_START + 62**4 else None
    if match := re.fullmatch(r"([0-9]{1,4})([PDI])(?:-([A-Z]{1,2}))?", text):
        return f"{int(match[1]):04d}{match[2]}{(match[3] or '').lower():>7}"
    if re.match(r"[PCDXAI]/", text):
        packed = _pack_provisional(text[2:])
        return packed and f"    {text[0]}{packed}"
    return _pack_provisional(text)


def tidy(name: str) -> str:
    """Normalise a name's blanks, as in ``C/- 43 K1``, and drop the brackets of ``(2024 YR4)``."""
    name = " ".join(name.split())
    if not name.isascii():
        name = unicodedata.normalize("NFC", name).translate(_TYPESET)
    if name[1:2] == "/":
        return re.sub(r"^(./) ?(-?) ?(?=\d)", r"\1\2", name)
    if name[:1] + name[-1:] == "()" and _DESIGNATION.fullmatch(name[1:-1]):
        return name[1:-1]
    return name


def split(name: str) -> NameParts:
    """Split a name that is in the style of the MPC, the SBDB or Horizons."""
    head, bracket = tidy(name), ""
    if match := re.fullmatch(r"(.+?) ?\(([^()]*)\)", head):
        head, bracket = match.groups()
    number = ""
    if match := _PERIODIC.fullmatch(head):
        number, fragment, head = match[1], match[2], match[3] or ""
        # JPL puts the fragment last: 73P/Schwassmann-Wachmann 3-B.
        if not fragment and (last := re.fullmatch(r"(.+)-([A-Z]{1,2})", head)):
            head, fragment = last.groups()
        number += f"-{fragment}" if fragment else ""
    elif not _DESIGNATION.fullmatch(head) and (match := _NUMBERED.fullmatch(head)):
        number, head = match[1] or match[3], match[2] or match[4] or ""
    if _DESIGNATION.fullmatch(head):
        return NameParts(number, bracket, head)
    return NameParts(number, head, bracket)


def is_comet(name: str) -> bool:
    """Tell a comet or an interstellar body by its name, which may be packed. ``A/`` is neither."""
    name = tidy(unpack(name) or name)
    return any(re.match(r"\d+[PDI]\b|[PCDXI]/", part) for part in (name, split(name).designation))
