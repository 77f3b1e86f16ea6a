"""Convert between the mean, eccentric and true anomalies, on any conic.

The conic is scaled so that M equals the time and the eccentric anomaly equals ``chi``. Each
``from_*`` function gives u0 and u1 (see `kepler`) about periapsis, from which any anomaly follows.
"""

from collections.abc import Callable

import numpy as np

from twobody_astropy.kernels import conic, kepler, phase
from twobody_astropy.kernels.primitives import Real
from twobody_astropy.kernels.typing import Floats

Reader = Callable[[Real, float, Real, Real, Real], tuple[Real, Real]]


def _gm(alpha: Real) -> Real:
    return np.where(alpha == 0, 0.25, 1.0)


def from_mean(mean: Real, half_turn: float, alpha: Real, q: Real, e: Real) -> tuple[Real, Real]:
    """Return u0 and u1 at a mean anomaly."""
    time, apsis = phase.time_from_mean(mean, half_turn, _gm(alpha), alpha, q)
    side = 1 - 2 * apsis
    q, e = kepler.seen_from(side, q, conic.apoapsis(alpha, e), e)
    u1, u2 = kepler.solve(np.sqrt(_gm(alpha)) * time, alpha, q, e)
    return side * (1 - alpha * u2), side * u1


def from_eccentric(
    angle: Real, half_turn: float, alpha: Real, _q: Real, _e: Real
) -> tuple[Real, Real]:
    """Return u0 and u1 at an eccentric anomaly."""
    sin, cos = phase.sin_cos(angle, half_turn)
    chi = angle * (np.pi / half_turn)
    kinds = [alpha > 0, alpha < 0]
    return np.select(kinds, [cos, np.cosh(chi)], 1.0), np.select(kinds, [sin, np.sinh(chi)], chi)


from_true = phase.functions_from_true


@np.errstate(all="ignore")
def convert(angle: Real, half_turn: float, e: Real, read: Reader, wanted: str) -> Floats:
    """Return the ``wanted`` anomaly ("mean", "eccentric" or "true") in the unit of ``angle``."""
    angle, e = np.broadcast_arrays(angle, e)
    alpha, q = np.sign(1 - e), np.where(e == 1, 0.5, abs(1 - e))
    within = np.where(alpha > 0, phase.wrap_signed(angle, half_turn), angle)
    u0, u1 = read(within, half_turn, alpha, q, e)
    if wanted == "mean":
        time, apsis = phase.time_from_functions(u0, u1, _gm(alpha), alpha, q, e)
        result = phase.since_periapsis(time, apsis, np.pi)
    elif wanted == "eccentric":
        result = phase.universal_anomaly(u0, u1, alpha)
    else:
        result = np.arctan2(np.sqrt(q * (1 + e)) * u1, q - phase.versine(u0, u1, alpha))
    # The three anomalies of an ellipse share their sign, which rounding may lose at apoapsis.
    result = np.where(alpha > 0, np.copysign(result, within), result)
    return result * (half_turn / np.pi) + (angle - within)
