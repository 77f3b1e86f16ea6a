"""Rows of a saved table whose elements were changed afterwards."""

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._core.times import convert
from twobody_astropy.io.formats.native._portable import SavedColumn
from twobody_astropy.io.tables.orbit_rows import SIZES, TIMINGS, build, merge
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.dates import Dates, from_time
from twobody_astropy.kernels.typing import Mask
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.records import given_elements, with_parts


def with_edits(
    saved: Orbit, elements: dict[str, SavedColumn], edited: Mask, report: Report
) -> Orbit:
    """Return the orbits with the ``edited`` rows built anew from ``elements``.

    The table has more elements than an orbit needs. Those that were changed are used first, then
    those that the orbit was made from, then e, q and t_peri.
    """
    rows = np.flatnonzero(edited)
    values = {key: column[rows] for key, column in elements.items()}
    values |= {key: from_time(values[key]) for key in ("epoch", "t_peri")}
    before = with_parts(saved[rows], given={}, epoch=Time(0, format="mjd", scale="tdb"))
    preferred = (*given_elements(saved), "e")
    for group, needed in ((SIZES, 2), (TIMINGS, 1)):
        keys = sorted((key for key in group if key in values), key=lambda key: key not in preferred)
        unchanged = [_unchanged(before, key, values[key]) for key in keys]
        ranks = np.argsort(np.argsort(unchanged, axis=0, kind="stable"), axis=0)
        for key, rank in zip(keys, ranks, strict=True):
            value, blank = values[key], np.where(rank < needed, 1.0, np.nan)
            values[key] = (
                value._replace(day=value.day * blank) if isinstance(value, Dates) else value * blank
            )
    common = {"center": saved.center, "plane": saved.plane, "gm": values.pop("gm")}
    common |= {"name": before.name, "extra": dict(before.extra)}
    changed = build(report, rows, values, also=int(np.sum(~edited)), **common)
    return merge([saved[~edited], changed], [np.flatnonzero(~edited), rows[report.keeps(rows)]])


@np.errstate(all="ignore")
def _unchanged(before: Orbit, key: str, value: u.Quantity | Dates) -> Mask:
    """Return where an element is, to within rounding, what the exact columns make it."""
    if not isinstance(value, Dates):
        return np.isclose(u.Quantity(value), u.Quantity(getattr(before, key)), rtol=1e-12, atol=0)
    same = np.zeros(len(before), bool)
    rows = value.known & np.isfinite(before.mean_anomaly)
    new, old = convert(value.time(rows), "tdb"), before[rows].t_peri
    same[rows] = np.abs(new.jd1 - old.jd1 + new.jd2 - old.jd2) < 1e-8
    return same
