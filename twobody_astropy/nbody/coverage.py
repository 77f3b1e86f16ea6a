"""Refuse dates outside the ephemeris of the perturbing bodies."""

from pathlib import Path

import numpy as np
from astropy.time import Time

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.planet_ephemeris import check_builtin, coverage_of
from twobody_astropy._core.times import printable, tdb_parts
from twobody_astropy.nbody.engines.store import MARGIN


def show_date(jd1: float, jd2: float = 0.0) -> str:
    """Return a TDB date to the second, for a message."""
    time = Time(jd1, jd2, format="jd", scale="tdb", precision=0)
    return f"{time.isot} TDB" if printable(time) else f"JD {jd1 + jd2:.5f}"


def check_coverage(ephemeris: str, time: Time, name: str, body: str = "sun") -> None:
    """Refuse dates outside a resolved ephemeris, or a body that the built-in one lacks."""
    jd = np.asarray(np.add(*tdb_parts(time)))
    earliest, latest = coverage = coverage_of(ephemeris)
    outside = (jd < earliest + 2 * MARGIN) | (jd > latest - 2 * MARGIN)
    if outside.any():
        first, last = (show_date(limit).partition("T")[0] for limit in coverage)
        reason = f"{name} is outside the ephemeris {Path(ephemeris).name}"
        refuse(outside, f"{reason}, which covers {first} to {last}", JD=jd)
    if ephemeris == "builtin" and (known := jd[np.isfinite(jd)]).size:
        check_builtin(body, known)
