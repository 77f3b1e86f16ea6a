"""The record that describes a conic and a body's position on it."""

import numpy as np

from twobody_astropy.kernels import kepler
from twobody_astropy.kernels.primitives import Real, absolute, where
from twobody_astropy.kernels.typing import Conics, Floats, Mask, Vectors

EPSILON = float(np.finfo(float).eps)

#: P points to periapsis and Q a quarter turn ahead. At the date ``jd1 + jd2`` the body is
#: ``since_apsis`` past periapsis (``apsis`` 0) or apoapsis (1). ``alpha`` is 1/a; it is kept beside
#: ``e`` because 1 - e cannot carry it for a nearly radial orbit.
DEFINING = (
    *("gm", "alpha", "q", "e", "px", "py", "pz", "qx", "qy", "qz"),
    *("jd1", "jd2", "since_apsis", "apsis"),
)
#: These follow from the others, and save roots and divisions at every date.
DERIVED = ("root_gm", "root_p", "apoapsis", "half_period")
CONIC = np.dtype([(name, float) for name in (*DEFINING, *DERIVED)])
_ROWS_AT_ONCE = 4096


@np.errstate(all="ignore")
def half_period(gm: Real, alpha: Real) -> Real:
    """Return the time between the apsides, or `kepler.NEVER` for an open orbit."""
    return np.fmin(np.pi / (absolute(alpha) * np.sqrt(gm * alpha + 0.0)), kepler.NEVER)


def axis_from_period(gm: Real, period: Real) -> Floats:
    """Return the semi-major axis, by Kepler's third law."""
    return np.cbrt(gm * (period / (2 * np.pi)) ** 2)


def alpha_from_speed(gm: Real, distance: Real, speed_squared: Real) -> Real:
    """Return 1/a by vis-viva; 0 for the escape speed, to within its rounding."""
    alpha = 2 / distance - speed_squared / gm
    return where(absolute(alpha * distance) <= 3 * EPSILON, 0.0, alpha)


@np.errstate(all="ignore")
def apoapsis(alpha: Real, e: Real) -> Real:
    """Return the greatest distance; infinite for an open orbit."""
    return where(alpha > 0, (1 + e) / alpha, np.inf)


def derived(gm: Real, alpha: Real, q: Real, e: Real) -> tuple[Real, Real, Real, Real]:
    """Return the `DERIVED` fields."""
    return np.sqrt(gm), np.sqrt(q * (1 + e)), apoapsis(alpha, e), half_period(gm, alpha)


def is_lost(fields: dict[str, Real]) -> Mask:
    """Tell where the fields of a record have overflowed, or are undefined."""
    return ~np.isfinite(sum(fields.values()))


@np.errstate(all="ignore")
def pack(**fields: Real) -> Conics:
    """Return an array of `CONIC` records from the `DEFINING` fields, broadcast together."""
    fields |= zip(DERIVED, derived(*(fields[name] for name in DEFINING[:4])), strict=True)
    conics = np.empty(np.broadcast_shapes(*map(np.shape, fields.values())), CONIC)
    flat = conics.reshape(-1)
    columns = {
        name: np.broadcast_to(fields[name], conics.shape).reshape(-1) for name in CONIC.names or ()
    }
    # Field by field over a whole catalogue would sweep the memory eighteen times.
    for start in range(0, flat.size, _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        for name, column in columns.items():
            flat[name][rows] = column[rows]
    return conics


def axis_fields(p_axis: Vectors, q_axis: Vectors) -> dict[str, Real]:
    """Return the six fields that hold P and Q, given with shape ``(..., 3)``."""
    return {
        letter + axis: vector[..., k]
        for letter, vector in (("p", p_axis), ("q", q_axis))
        for k, axis in enumerate("xyz")
    }


def axes(conics: Conics) -> tuple[Vectors, Vectors]:
    """Return P and Q, each of shape ``(..., 3)``."""
    p_axis, q_axis = (np.stack([conics[v + axis] for axis in "xyz"], axis=-1) for v in "pq")
    return p_axis, q_axis
