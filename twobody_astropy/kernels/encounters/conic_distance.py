"""The distance from a point on one conic to another conic, and its least value along an arc.

A point on a conic has the parameter ``w = u1 / (1 + u0)`` (see `kepler`), which on an ellipse
is ``sqrt(a) tan(E/2)``. With ``D = 1 + alpha w**2`` the point lies ``u2 = 2 w**2 / D`` behind the
apsis and ``sqrt(p) u1 = 2 sqrt(p) w / D`` to its side, on every conic and without a sine.

Each function takes floats or arrays, and is compiled as it stands.
"""

from twobody_astropy.kernels.kepler import inverse_cube_root
from twobody_astropy.kernels.primitives import Real, absolute, copysign, sqrt, where
from twobody_astropy.kernels.typing import Floats

_TINY = 1e-100


def least(a: Real, b: Real) -> Real:
    """Return the smaller, or ``b`` if ``a`` is NaN."""
    return where(a < b, a, b)


def greatest(a: Real, b: Real) -> Real:
    """Return the larger, or ``b`` if ``a`` is NaN."""
    return where(a > b, a, b)


def polar_form(w0: Real, w1: Real, alpha: Real) -> tuple[Real, Real, Real]:
    """Return u1, u2 and D where the tangents at two points meet, or at the point if equal."""
    divisor = 1 + alpha * w0 * w1
    inverse = 1 / divisor
    return (w0 + w1) * inverse, 2 * w0 * w1 * inverse, divisor


def toward_foot(w: Real, quartic: Real, cubic: Real, linear: Real, side: Real, end: Real) -> Real:
    """Move to the rising root of the parabola that osculates the quartic at ``w``."""
    value = ((quartic * w + cubic) * w * w + linear) * w - side
    slope = (4 * quartic * w + 3 * cubic) * w * w + linear
    bend = (24 * quartic * w + 12 * cubic) * w
    divisor = slope + sqrt(greatest(slope * slope - value * bend, 0.0))
    return least(greatest(w - where(divisor > 0, 2 * value / divisor, 0.0), 0.0), end)


def offset_from_conic(depth: Real, y: Real, alpha: Real, root_p: Real) -> tuple[Real, Real]:
    """Return a point's offset from a conic in its plane; ``depth`` is ``q - x``."""
    # By symmetry the foot of the normal lies in the point's own quadrant, where it is the one root
    # of a quartic.
    beyond = (alpha > 0) & (alpha * depth > 1)
    depth = where(beyond, 2 / alpha - depth, depth)
    p, side = root_p * root_p, root_p * absolute(y)
    quartic, cubic, linear = side * alpha * alpha, 4 - 2 * alpha * (depth + p), 2 * (p - depth)
    end = 1 / sqrt(absolute(alpha) + _TINY)
    # Each of these bounds the root from above, and the least is within twice its size.
    inverse = 1 / greatest(cubic, _TINY)
    w = sqrt(greatest(-linear, 0.0) * inverse) + 1 / inverse_cube_root(side * inverse + _TINY)
    w = least(where(linear > 0, side / linear, end), least(w, end))
    w = toward_foot(w, quartic, cubic, linear, side, end)
    w = toward_foot(w, quartic, cubic, linear, side, end)
    w = toward_foot(w, quartic, cubic, linear, side, end)
    w = toward_foot(w, quartic, cubic, linear, side, end)
    u1, u2, _ = polar_form(w, w, alpha)
    return where(beyond, u2 - depth, depth - u2), y - copysign(root_p * u1, y)


def distance_and_slope(pair: Floats, w: Real) -> tuple[Real, Real]:
    """Return the distance from a point on one conic to the other, and a multiple of its rate.

    The first conic's apsis is at ``apsis`` along P. Its P, and its Q times ``sqrt(p)``, are given
    in the axes of the second.
    """
    alpha, apsis, px, py, pz, qx, qy, qz, other_alpha, other_q, other_root_p = pair
    u1, u2, _ = polar_form(w, w, alpha)
    along, u0 = apsis - u2, 1 - alpha * u2
    x, y, z = along * px + u1 * qx, along * py + u1 * qy, along * pz + u1 * qz
    depth, side = offset_from_conic(other_q - x, y, other_alpha, other_root_p)
    slope = side * (u0 * qy - u1 * py) - depth * (u0 * qx - u1 * px) + z * (u0 * qz - u1 * pz)
    return sqrt(depth * depth + side * side + z * z), slope


def bound_on_arc(conic: Floats, w0: Real, w1: Real, d0: Real, d1: Real) -> tuple[Real, Real]:
    """Return a lower bound on the distance along an arc, and the arc's rough size in radians.

    ``d0`` and ``d1`` are the distances of its ends from any set of points. The squared distance
    from a set curves upward no faster than that from one point, which bounds it on the chord.
    """
    alpha, p, floor = conic
    a1, a2, first = polar_form(w0, w0, alpha)
    b1, b2, last = polar_form(w1, w1, alpha)
    c1, c2, middle = polar_form(w0, w1, alpha)
    chord = p * (b1 - a1) * (b1 - a1) + (b2 - a2) * (b2 - a2)
    out1, out2 = c1 - 0.5 * (a1 + b1), c2 - 0.5 * (a2 + b2)
    sag = sqrt(p * out1 * out1 + out2 * out2) * middle / (middle + sqrt(first * last))
    # Work from the nearer end, whose squared distance may be lost in rounding beside the other's.
    near, far = least(d0, d1), greatest(d0, d1)
    fall = greatest(chord - (far - near) * (far + near), 0.0)
    square = near * near - fall * fall / (4 * chord + _TINY)
    # Half a turn of the eccentric anomaly, or a doubling of the distance, is of size one or so.
    size = (w1 - w0) / sqrt(least(first, last) * (floor + least(w0 * w0, w1 * w1)))
    size = greatest(size, absolute(last - first) / least(first, last))
    return greatest(sqrt(greatest(square, 0.0)) - sag, 0.0), size
