"""The formulas of Lambert's problem, in the variables of Lancaster and Blanchard (1969).

With the chord ``c`` and the semi-perimeter ``s`` of the triangle of the centre and both positions,
``lam**2 = 1 - c/s``, negative ``lam`` being the long way round. The unknown is ``x``, where
``x**2 = 1 - s / 2a``, and times are in units of ``sqrt(s**3 / 2 gm)``. The derivatives and the
velocity are Izzo's (2015). Each function takes floats or arrays, and is compiled as it stands.
"""

from math import pi, prod

from twobody_astropy.kernels.encounters.conic_distance import greatest
from twobody_astropy.kernels.kepler import polynomial
from twobody_astropy.kernels.primitives import Real, absolute, sqrt, where
from twobody_astropy.kernels.typing import Floats

# (psi - sin psi cos psi) / sin(psi)**3 in powers of sin(psi/2)**2, highest first.
_SERIES = tuple(2 / 3 * prod((3 + j) / (2.5 + j) for j in range(k)) for k in reversed(range(9)))
#: The sine of an angle that is lost in the rounding of its two directions.
COLLINEAR = 1e-15


def triangle(places: Floats, gm: Real, sense: Real) -> tuple[Real, ...]:
    """Return ``lam``, ``c/s``, the unit of time, the transfer angle's sine, and two vectors.

    The velocity is ``(lam y - x - rho (lam y + x))`` times the first and ``(y + lam x)`` times the
    second; ``rho`` comes last. ``sense`` is 1 for prograde motion, and -1 for retrograde.
    """
    x1, y1, z1, x2, y2, z2 = places
    r1, r2 = sqrt(x1 * x1 + y1 * y1 + z1 * z1), sqrt(x2 * x2 + y2 * y2 + z2 * z2)
    dx, dy, dz = x2 - x1, y2 - y1, z2 - z1
    chord = sqrt(dx * dx + dy * dy + dz * dz)
    s = 0.5 * (r1 + r2 + chord)
    nx, ny, nz = y1 * z2 - z1 * y2, z1 * x2 - x1 * z2, x1 * y2 - y1 * x2
    area, along = sqrt(nx * nx + ny * ny + nz * nz), x1 * x2 + y1 * y2 + z1 * z2
    sine = area / (r1 * r2)
    # sqrt(r1 r2) times the cosine and sine of half the angle; the smaller comes from the area.
    larger = sqrt(0.5 * (r1 * r2 + absolute(along)))
    smaller = 0.5 * area / larger
    cos, sin = where(along > 0, larger, smaller), where(along > 0, smaller, larger)
    way = where(sine > COLLINEAR, where(nz < 0, -sense, sense), 1.0)
    tx, ty, tz = ny * z1 - nz * y1, nz * x1 - nx * z1, nx * y1 - ny * x1
    speed = sqrt(0.5 * gm * s) / r1
    outward = speed / r1
    forward = way * speed * 2 * sin / (chord * sqrt(tx * tx + ty * ty + tz * tz))
    forward = where(sine > COLLINEAR, forward, 0.0)
    rho = -(dx * (x1 + x2) + dy * (y1 + y2) + dz * (z1 + z2)) / ((r1 + r2) * chord)
    return (
        way * cos / s,
        chord / s,
        s * sqrt(0.5 * s / gm),
        where(along > 0, 1.0, sine),
        outward * x1,
        outward * y1,
        outward * z1,
        forward * tx,
        forward * ty,
        forward * tz,
        rho,
    )


def sum_and_difference(x: Real, lam: Real, ratio: Real) -> tuple[Real, Real, Real]:
    """Return ``y``, ``y + lam x`` and ``y - lam x``; the last two multiply to ``ratio``, c/s."""
    product = lam * x
    y = sqrt(ratio + product * product)
    larger = y + absolute(product)
    smaller = ratio / larger
    return y, where(product > 0, larger, smaller), where(product > 0, smaller, larger)


def flight_time(x: Real, lam: Real, ratio: Real, turns: Real) -> tuple[Real, Real]:
    """Return the time of flight and ``y``, as a sum of positive terms on every conic.

    Half the change in eccentric anomaly, psi, is halved four times, which leaves a short series.
    """
    y, _, eta = sum_and_difference(x, lam, ratio)
    bound = (1 - x) * (1 + x)
    cos = x * eta + lam
    square1 = 0.5 * where(cos < 0, eta * eta * bound / (1 - cos), 1 + cos)
    cos1 = sqrt(square1)
    square2 = 0.5 + 0.5 * cos1
    cos2 = sqrt(square2)
    square3 = 0.5 + 0.5 * cos2
    cos3 = sqrt(square3)
    square4 = 0.5 + 0.5 * cos3
    cos4 = sqrt(square4)
    # F(2h) = (F(h) + 2 cos h) / (4 cos(h)**3), with the divisions deferred to the end.
    top = polynomial(greatest(0.5 - 0.5 * cos4, -0.5), _SERIES) + 2 * cos4
    bottom = 4 * square4 * cos4
    top, bottom = top + 2 * cos3 * bottom, bottom * (4 * square3 * cos3)
    top, bottom = top + 2 * cos2 * bottom, bottom * (4 * square2 * cos2)
    top = eta * (eta * eta * top + 2 * cos1 * bottom * (1 + lam) * (1 + lam))
    whole = where(turns > 0, pi * turns / (bound * sqrt(absolute(bound))), 0.0)
    return top / (bottom * (4 * square1 * cos1)) + whole, y


def improve_x(problem: Floats, x: Real, low: Real, high: Real) -> tuple[Real, Real, Real, Real]:
    """Take a step of Halley's method, or halve the bracket if that would leave it.

    ``goal`` is the time of flight, or 0 to seek the quickest flight. ``trend`` is the sign of the
    slope at the root. Returns ``x``, the bracket and the estimated remaining error.
    """
    lam, ratio, turns, goal, trend = problem
    time, y = flight_time(x, lam, ratio, turns)
    bound, cube, over_y = (1 - x) * (1 + x), lam * lam * lam, 1 / y
    inverse, term = 1 / bound, 2 * ratio * cube * over_y * over_y * over_y
    first = (3 * time * x - 2 + 2 * cube * x * over_y) * inverse
    second = (3 * time + 5 * x * first + term) * inverse
    third = (7 * x * second + 8 * first - 3 * term * lam * lam * x * over_y * over_y) * inverse
    # The derivatives are 0/0 on a parabola. Near one we use limits, which costs a step or two.
    from_parabola = where(turns > 0, 1.0, absolute(1 - x))
    first = where(from_parabola < 1e-7, 0.4 * (cube * lam * lam - 1), first)
    second = where(from_parabola < 1e-4, 0.0, second)
    miss = where(goal > 0, time - goal, first)
    slope, bend = where(goal > 0, first, second), where(goal > 0, second, third)
    above = miss * trend > 0
    low, high = where(above, low, x), where(above, x, high)
    step = miss * slope / greatest(slope * slope - 0.5 * miss * bend, 0.25 * slope * slope)
    inside = (x - step >= low) & (x - step <= high) & (absolute(x - step + 1) > 0)
    better = where(inside, x - step, 0.5 * (low + high))
    # The error estimate is that of Newton's method. Halley's error is far smaller.
    left = absolute(step) * (
        absolute(step * bend / slope) + where(from_parabola < 1e-4, 1e-3, 1e-7)
    )
    return better, low, high, where(inside, left, high - low)
