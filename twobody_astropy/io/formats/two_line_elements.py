"""Two-line element sets, which are recognised only to be refused."""

import re
from typing import NoReturn

from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.source import Source

_PAIR = re.compile(
    r'(?m)^[ \t"]*1\s+(\w{1,5}?)[UCS]?\s.{0,12}\d{5}[.,]\d{4}.{20,80}\n\s*"?2\s+\1\s+\d+[.,]\d+\s'
)
# The same mean elements in CCSDS's Orbit Mean-elements Message: keywords, XML, JSON or CSV.
_MEAN_ELEMENTS = re.compile(r"\bCCSDS_OMM_VERS\b|\bNORAD_CAT_ID\b.{0,300}?\bBSTAR\b", re.DOTALL)


def identify(source: Source) -> bool:
    """Return whether the file holds mean elements for SGP4."""
    return bool(_PAIR.search(source.head) or _MEAN_ELEMENTS.search(source.head))


def read(source: Source, _report: Report) -> NoReturn:
    """Refuse the file: as a Keplerian orbit, its elements would be kilometres off at once."""
    raise source.error(
        "two-line elements (TLE) and their OMM form are mean elements for the SGP4 model, and no "
        "Keplerian orbit: propagate them with the sgp4 package, and pass its TEME state to "
        "Orbit.from_coordinates"
    )
