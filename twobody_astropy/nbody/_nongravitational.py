"""Read the non-gravitational parameters in an orbit's ``extra``."""

import numpy as np

from twobody_astropy._core.designations import is_comet
from twobody_astropy._core.errors import describe_rows, refuse
from twobody_astropy._core.offline import caveat
from twobody_astropy.io.formats.nongravitational import COMET_LAW, INVERSE_SQUARE
from twobody_astropy.kernels.typing import Floats, Indices
from twobody_astropy.nbody.engines.encke.march import NO_FORCE
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.columns import extra_numbers

_STRENGTHS = ("A1", "A2", "A3")
#: The columns of `laws_of`.
COLUMNS = (*_STRENGTHS, *COMET_LAW, "DT")


def _column(orbit: Orbit, key: str, rows: slice | Indices = slice(None)) -> Floats:
    return np.broadcast_to(extra_numbers(orbit.extra, key), orbit.shape).ravel()[rows]


def note_unmodelled(orbit: Orbit) -> None:
    """Add a caveat if some orbits were computed with radiation pressure."""
    if "AMRAT" in orbit.extra and (pushed := abs(_column(orbit, "AMRAT")) > 0).any():
        rows = f" ({describe_rows(pushed.reshape(orbit.shape))})" if orbit.size > 1 else ""
        caveat(
            f"The area-to-mass ratio AMRAT in extra{rows} is not modelled, so the path lacks the "
            "forces of sunlight that the orbit was computed with."
        )


def laws_of(orbit: Orbit, *, everywhere: bool = False) -> Floats | None:
    """Return the `COLUMNS` for each of the flattened orbits, or `None` if none has a force.

    A body without a force has `NO_FORCE`, unless its law is wanted ``everywhere``.
    """
    active = np.full(orbit.size, everywhere)
    for key in set(_STRENGTHS) & set(orbit.extra):
        active |= abs(_column(orbit, key)) > 0
    rows = np.flatnonzero(active)
    if not rows.size:
        return None
    given = np.stack([_column(orbit, key, rows) for key in COLUMNS], axis=1)
    comet = abs(given[:, -1]) > 0
    if orbit.name is not None:
        names, index = np.unique(np.ravel(orbit.name)[rows], return_inverse=True)
        comet |= np.array([is_comet(name) for name in names.tolist()])[index]
    defaults = np.array(
        [[law.get(key, 0.0) for key in COLUMNS] for law in (INVERSE_SQUARE, COMET_LAW)]
    )
    laws = np.tile(NO_FORCE, (orbit.size, 1))
    laws[rows] = np.where(np.isnan(given), defaults[comet.astype(int)], given)
    bad = np.isinf(laws).any(axis=1) | (active & (laws[:, COLUMNS.index("R0")] <= 0))
    reason = (
        f"the non-gravitational parameters {', '.join(COLUMNS)} must be finite, and R0 positive"
    )
    refuse(bad.reshape(orbit.shape), reason)
    return laws
