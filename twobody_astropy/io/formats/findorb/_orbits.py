"""What Find_Orb's two formats share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from twobody_astropy._core.errors import warn
from twobody_astropy.io.formats.catalogue_lines import comet_columns
from twobody_astropy.io.tables.orbit_rows import ELEMENT_UNITS, GAUSS_GM, LEAST_COMET_SLOPE, build
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.dates import Dates
from twobody_astropy.io.text.numbers import magnitudes, number, numbers
from twobody_astropy.orbit import Orbit

#: Our centres, by Find_Orb's numbers.
CENTERS = dict(
    enumerate("sun mercury venus earth mars jupiter saturn uranus neptune pluto moon".split()),  # noqa: SIM905
) | {-1: "ssb"}
_NUMERIC = ("q", "e", "inc", "node", "argp")


def orbits(
    records: Mapping[int, Mapping[str, str]],
    dates: Mapping[str, Dates],
    frames: Sequence[tuple[str, str]],
    report: Report,
) -> Orbit:
    """Return the orbits of ``records``, by line and under our names, that share a centre and plane.

    ``frames`` has each record's centre and plane. Heliocentric rows are kept if there are any,
    and otherwise those of the commonest centre.
    """
    lines = list(records)
    counts = Counter(x for x, good in zip(frames, report.keeps(lines), strict=True) if good)
    if not counts:
        report.finish(0)
    center, plane = max(counts, key=lambda frame: (frame[0] == "sun", counts[frame]))
    for line, (other, axes) in zip(lines, frames, strict=True):
        if (other, axes) != (center, plane):
            reason = f"its centre is {other} ({axes}), not {center} ({plane}): read such rows apart"
            report.add(line, reason)

    def column(key: str) -> list[str]:
        return [record.get(key, "") for record in records.values()]

    values = {
        key: numbers(column(key), key, report, lines) << ELEMENT_UNITS[key] for key in _NUMERIC
    }
    h, g = (magnitudes(column(key), key, report, lines) for key in "HG")
    extra = comet_columns(np.ma.masked_equal(h, 0), g, g.filled(0) >= LEAST_COMET_SLOPE, 1.0)
    # Find_Orb's A1 may be an area-to-mass ratio, a Yarkovsky A2 or a comet's A1.
    if any(abs(number(cell) or 0) > 0 for key in ("A1", "A2") for cell in column(key)):
        warn(
            f"{report.label}: Find_Orb does not say which force model its A1, A2 and A3 belong "
            "to, so they were left out: add them to the orbit's extra if they are JPL's"
        )
    common: dict[str, Any] = {
        "center": center,
        "plane": plane,
        "gm": GAUSS_GM if center == "sun" else None,
    }
    name = np.array(column("name"), str)
    return build(report, lines, values | dict(dates), name=name, extra=extra, **common)
