"""A conic from a state, and its angles from its axes. Vectors have their components first.

Arctangents are left to NumPy, between the formulas here, so that the back ends agree to the bit.
"""

import numpy as np

from twobody_astropy.kernels import conic, phase
from twobody_astropy.kernels.conic import EPSILON
from twobody_astropy.kernels.primitives import Real, some, where
from twobody_astropy.kernels.typing import Vectors
from twobody_astropy.kernels.vectors import (
    Vector,
    add,
    choose,
    components,
    cross,
    dot,
    length,
    scaled,
    unit,
)


def node_line(pole: Vector) -> tuple[Vector, Real]:
    """Return the direction of the ascending node, and the sine of the inclination.

    The direction is the x axis where the inclination is 0 or 180 degrees to within rounding.
    """
    tilt = np.sqrt(pole[0] * pole[0] + pole[1] * pole[1])
    return choose(tilt > 2 * EPSILON, (-pole[1] / tilt, pole[0] / tilt, 0.0), (1.0, 0.0, 0.0)), tilt


def orientation(p_axis: Vector, q_axis: Vector) -> tuple[Real, ...]:
    """Return the sines of the inclination, node and argument of periapsis, then their cosines."""
    pole = cross(p_axis, q_axis)
    line, tilt = node_line(pole)
    return tilt, line[1], -dot(q_axis, line), pole[2], line[0], dot(p_axis, line)


def radial_pole(outward: Vector) -> Vector:
    """Return a pole for a radial orbit: that of the plane through it whose node is at zero."""
    _, y, z = outward
    sign = where((z < 0) | ((z == 0) & (y < 0)), -1.0, 1.0)
    return 0.0, -sign * z, where((y == 0) & (z == 0), 1.0, sign * y)


def osculate(position: Vector, velocity: Vector, gm: Real) -> tuple[Real, ...]:
    """Return the `OSCULATING` numbers: the conic, and u0 and u1 about the nearer apsis.

    A state that is a circle, a parabola or a radial path to within its own rounding is treated
    as exactly that.
    """
    r, speed_squared = length(position), dot(velocity, velocity)
    outward, pole = unit(position), cross(position, velocity)
    p = dot(pole, pole) / gm
    radial = length(pole) <= EPSILON * r * np.sqrt(speed_squared)
    if some(radial):
        p, pole = where(radial, 0.0, p), choose(radial, radial_pole(outward), pole)
    forward = unit(cross(pole, outward))

    alpha = conic.alpha_from_speed(gm, r, speed_squared)
    e_u0, e_u1 = 1 - alpha * r, dot(position, velocity) / np.sqrt(gm)
    e: Real = np.sqrt(where(alpha * p < 0.5, 1 - alpha * p, e_u0 * e_u0 + alpha * e_u1 * e_u1))
    q: Real = p / (1 + e)
    u0: Real = e_u0 / e
    u1: Real = e_u1 / e
    circle = e <= 5 * EPSILON
    if some(circle):
        # A circle has its periapsis put at the node.
        line, _ = node_line(cross(outward, forward))
        e, q = where(circle, 0.0, e), where(circle, 1 / alpha, q)
        u0 = where(circle, dot(line, outward), u0)
        u1 = where(circle, -dot(line, forward) * np.sqrt(q), u1)
    # P and Q come from the anomaly just found, not from the eccentricity vector, so that the
    # poorly known periapsis of a near-circle cancels out of its states.
    cos, sin, _ = unit((q - phase.versine(u0, u1, alpha), np.sqrt(p) * u1, 0.0))
    px, py, pz = add(scaled(outward, cos), scaled(forward, -sin))
    qx, qy, qz = add(scaled(outward, sin), scaled(forward, cos))
    side = phase.nearer_side(u0, alpha)
    return alpha, q, e, px, py, pz, qx, qy, qz, side, side * u0, side * u1


OSCULATING = (*conic.DEFINING[1:10], "side", "u0", "u1")


def record(found: Vector, chi: Real, gm: Real, jd1: Real, jd2: Real) -> tuple[Real, ...]:
    """Return the fields of a `conic.CONIC` record, from `osculate` and the universal anomaly.

    One more number follows, which is finite unless a field has overflowed or is undefined.
    """
    alpha, q, e, px, py, pz, qx, qy, qz, side, _, u1 = found
    since, apsis = phase.time_from_universal(chi, u1, side, gm, alpha, q, e)
    root_gm, root_p, apoapsis, half_period = conic.derived(gm, alpha, q, e)
    total = gm + alpha + q + e + px + py + pz + qx + qy + qz + jd1 + jd2 + since
    return (
        gm, alpha, q, e, px, py, pz, qx, qy, qz, jd1, jd2, since, apsis,
        root_gm, root_p, apoapsis, half_period, total,
    )  # fmt: skip


@np.errstate(all="ignore")
def fields_from_state(position: Vectors, velocity: Vectors, gm: Real) -> dict[str, Real]:
    """Return the defining fields of a record, all but its date, for a few states ``(..., 3)``."""
    found = osculate(components(position), components(velocity), gm)
    (alpha, q, e), (side, u0, u1) = found[:3], found[9:]
    chi = phase.universal_anomaly(u0, u1, alpha)
    since, apsis = phase.time_from_universal(chi, u1, side, gm, alpha, q, e)
    return dict(zip(OSCULATING[:9], found, strict=False), gm=gm, since_apsis=since, apsis=apsis)
