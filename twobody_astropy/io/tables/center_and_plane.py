"""Find a table's centre and plane in columns or metadata whose names are ambiguous.

``origin`` may be an institution, and ``frame`` an image's number, so their values decide.
"""

import re
from collections.abc import Iterator

from astropy.table import Table

from twobody_astropy.bodies.centers import KNOWN
from twobody_astropy.io.tables.vocabulary import squeeze
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.numbers import texts

_KEYS = {
    "center": r"(ref(erence)?|coordinates?)?(origin|cent(er|re)|centralbody)(code|name|body)?",
    "plane": r"(ref(erence)?|coord(inates?)?)?(frame|plane|sys(tem)?)",
}
_CENTERS = {
    **{name: name for name in KNOWN},
    **dict.fromkeys(("helio", "heliocentric", "heliocenter"), "sun"),
    **dict.fromkeys(("barycentric", "barycenter", "barycentre", "solarsystembarycenter"), "ssb"),
    **dict.fromkeys(("geocentric", "geocenter", "geocentre"), "earth"),
}
_ECLIPTIC = re.compile(r"((mean)?eclip(tic)?(of)?|j?2000|icr[sf])*")
_EQUATORIAL = re.compile(r"((earth)?(mean)?equator(ial)?(of)?|eme|j?2000|icr[sf]|[gh]crs)*")
# Alone, these may name the equator, or only the frame in which the ecliptic is defined.
_EITHER = re.compile(r"(j?20000?|icr[sf]|fk5)+")
_OTHER_FRAME = re.compile(
    r"1950|fk4|ofdate|galactic|ecliptic|equator|^(teme|tete|itr[sf]\d*|ecef)$"
)


def _statements(table: Table, key: str) -> Iterator[tuple[str, str]]:
    for name, value in table.meta.items():
        if isinstance(value, str) and re.fullmatch(_KEYS[key], squeeze(str(name))):
            yield name, value
    for name in table.colnames:
        column = table[name]
        textual = getattr(column, "dtype", None) is not None and column.dtype.kind in "OSU"
        if textual and column.ndim == 1 and re.fullmatch(_KEYS[key], squeeze(name)):
            yield from ((name, text) for text in dict.fromkeys(texts(column)))


def _plane(name: str, text: str, report: Report) -> str | None:
    word = squeeze(text)
    if not word:
        return None
    if _EITHER.fullmatch(word):
        return "either"
    for plane, pattern in (("ecliptic", _ECLIPTIC), ("equatorial", _EQUATORIAL)):
        if pattern.fullmatch(word.replace("20000", "2000")):
            return plane
    if _OTHER_FRAME.search(word):
        raise report.error(
            f"its {name} is {text!r}, and only the ecliptic and the equator of J2000 are "
            "understood: if it is one of those, pass plane='ecliptic' or 'equatorial'"
        )
    return None


def implied(table: Table, key: str, report: Report) -> str | None:
    """Return the ``"center"`` or the ``"plane"`` that the table names under some other heading."""
    found = {
        _CENTERS.get(squeeze(text)) if key == "center" else _plane(name, text, report): (name, text)
        for name, text in _statements(table, key)
    }
    clear = sorted(value for value in found if value and value != "either")
    if len(clear) > 1:
        raise report.error(f"its {key} is given as both {' and '.join(clear[:2])}: read them apart")
    if "either" in found and not clear:
        name, text = found["either"]
        raise report.error(
            f"its {name} is {text!r}, which leaves the plane open: pass plane='equatorial' or "
            "'ecliptic'"
        )
    return clear[0] if clear else None
