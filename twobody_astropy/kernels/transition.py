"""The state transition matrix of any conic, in closed form (Battin 1999, section 9.7)."""

from math import factorial

import numpy as np

from twobody_astropy.kernels.geometry import dot, norm
from twobody_astropy.kernels.kepler import polynomial
from twobody_astropy.kernels.primitives import Real
from twobody_astropy.kernels.typing import Floats, Matrices, Vectors

_C4, _C5 = (tuple((-1) ** k / factorial(2 * k + n) for k in reversed(range(12))) for n in (4, 5))


@np.errstate(all="ignore")
def _functions(chi: Floats, alpha: Floats) -> tuple[Floats, Floats, Floats]:
    """Return u1, u2 and 3 u5 - chi u4, for any anomaly."""
    z, root = alpha * chi**2, np.sqrt(abs(alpha))
    u1 = np.where(z > 0, np.sin(root * chi), np.sinh(root * chi)) / root
    u2 = (1 - np.where(z > 0, np.cos(root * chi), np.cosh(root * chi))) / alpha
    u3 = (chi - u1) / alpha
    far = u1, u2, (chi * u2 - 3 * u3) / alpha
    u4, u5 = chi**4 * polynomial(z, _C4), chi**5 * polynomial(z, _C5)
    u2, u3 = chi**2 / 2 - alpha * u4, chi**3 / 6 - alpha * u5
    u1, u2, last = np.where(abs(z) < 4, (chi - alpha * u3, u2, 3 * u5 - chi * u4), far)
    return u1, u2, last


def _outer(first: Vectors, second: Vectors) -> Matrices:
    return first[..., :, None] * second[..., None, :]


def conic_transition(start: Floats, end: Floats, gm: Real, time: Real) -> Matrices:
    """Return the derivatives of the states ``end`` by ``start``, which is ``time`` earlier."""
    start, end = np.broadcast_arrays(start, end)
    r0, v0, r, v = start[..., :3], start[..., 3:], end[..., :3], end[..., 3:]
    d0, d, root = norm(r0), norm(r), np.sqrt(gm)
    alpha = 2 / d0 - dot(v0, v0) / gm
    # With both ends known, Kepler's equation need not be solved again.
    chi = alpha * root * time + (dot(r, v) - dot(r0, v0)) / root
    u1, u2, secular = _functions(chi, alpha)
    g = (d0 * u1 + dot(r0, v0) / root * u2) / root
    scalars = np.broadcast_arrays(
        d0, d, gm, u2, g, -root * u1 / (d * d0), secular / root - time * u2
    )
    d0, d, gm, u2, g, f_rate, c = (value[..., None, None] for value in scalars)
    dr, dv, one = r - r0, v - v0, np.eye(3)
    turn = r * dot(v, r)[..., None] - v * dot(r, r)[..., None]
    by_position = d / gm * _outer(dv, dv) + (u2 * _outer(r, r0) + c * _outer(v, r0)) / d0**3
    by_velocity = (u2 * (_outer(dr, v0) - _outer(dv, r0)) + c * _outer(v, v0)) / gm
    rate_by_position = (
        f_rate * (one - _outer(r, r) / d**2 + _outer(turn, dv) / (gm * d))
        - _outer(dv, r0) / d0**2
        - _outer(r, dv) / d**2
        - gm * c / (d * d0) ** 3 * _outer(r, r0)
    )
    rate_by_velocity = d0 / gm * _outer(dv, dv) + (u2 * _outer(r, r0) - c * _outer(r, v0)) / d**3
    return np.block(
        [
            [by_position + (1 - u2 / d0) * one, by_velocity + g * one],
            [rate_by_position, rate_by_velocity + (1 - u2 / d) * one],
        ]
    )
