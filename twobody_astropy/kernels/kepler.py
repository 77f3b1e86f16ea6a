"""Kepler's, Barker's and the hyperbolic equation as one, solved without a loop.

With ``alpha = 1/a``, the universal anomaly ``chi`` and ``u_k = chi**k c_k(alpha chi**2)``
(``c_k`` are Stumpff's functions), motion away from an apsis at distance ``q`` obeys::

    w = sqrt(gm) t = q chi + e u3        r = q + e u2
    x = q - u2                           y = sqrt(p) u1

The same holds about apoapsis, with its distance for ``q``, ``-e`` for ``e`` and both axes
reversed. Working from the nearer apsis keeps the digits of a slow body's velocity, and keeps
``|alpha chi**2|`` under 5.4, where a short series replaces every sine.

Each function takes floats or arrays, in any consistent units. All but `solve` compile as they are.
"""

from math import factorial, log

import numpy as np

from twobody_astropy.kernels.primitives import (
    Condition,
    Real,
    absolute,
    copysign,
    from_bits,
    rint,
    some,
    sqrt,
    to_bits,
    where,
)

#: Stands for the half period of an open orbit; infinity would give 0 * inf.
NEVER = 1e200

# Coefficients, highest first: twelve reach 1e-17 for |z| < 5.4, and six reach 3e-7.
_C2 = tuple((-1) ** k / factorial(2 * k + 2) for k in reversed(range(12)))
_C3 = tuple((-1) ** k / factorial(2 * k + 3) for k in reversed(range(12)))
_C2_SHORT, _C3_SHORT = _C2[6:], _C3[6:]
_ATANH = tuple(2 / (2 * k + 1) for k in reversed(range(11)))
_LN2 = log(2)
_MANTISSA = 2.0**52
_BIAS = 1023.0


def polynomial(z: Real, coefficients: tuple[float, ...]) -> Real:
    """Evaluate by Horner's rule, in place to spare NumPy a temporary per term."""
    total = coefficients[0] * z
    for coefficient in coefficients[1:-1]:
        total += coefficient
        total *= z
    total += coefficients[-1]
    return total


def rough_log2(x: Real) -> Real:
    """Return log2(x), at most 0.09 too small, from the bits of x."""
    return to_bits(x) * (1 / _MANTISSA) - _BIAS


def rough_exp2(x: Real) -> Real:
    """Undo `rough_log2`; exact for whole numbers."""
    return from_bits((x + _BIAS) * _MANTISSA)


def logarithm(x: Real) -> Real:
    """Return ln(x) to within two roundings for x > 2."""
    exponent = rint(rough_log2(x) + 0.086)
    mantissa = x * rough_exp2(-exponent)
    ratio = (mantissa - 1) / (mantissa + 1)
    return exponent * _LN2 + ratio * polynomial(ratio * ratio, _ATANH)


def inverse_cube_root(x: Real) -> Real:
    """Return x**(-1/3) to 2e-4."""
    root = rough_exp2(rough_log2(x) * (-1 / 3) - 0.066)
    miss = 1 - x * root * root * root
    return root * (1 + miss * (1 / 3 + miss * (2 / 9)))


def universal_functions(
    chi: Real, alpha: Real, c2: tuple[float, ...], c3: tuple[float, ...]
) -> tuple[Real, Real, Real, Real]:
    """Return u0 to u3 from the given series, for ``|alpha chi**2| < 5.4``."""
    square = chi * chi
    z = alpha * square
    u2 = polynomial(z, c2) * square
    u3 = polynomial(z, c3) * (square * chi)
    return 1 - alpha * u2, chi - alpha * u3, u2, u3


def exact_functions(chi: Real, alpha: Real) -> tuple[Real, Real, Real, Real]:
    """Return u0 to u3 to the last digit, for ``|alpha chi**2| < 5.4``."""
    return universal_functions(chi, alpha, _C2, _C3)


def rough_functions(chi: Real, alpha: Real) -> tuple[Real, Real, Real, Real]:
    """Return u0 to u3 to 3e-7, for ``|alpha chi**2| < 5.4``."""
    return universal_functions(chi, alpha, _C2_SHORT, _C3_SHORT)


def elapsed_days(jd1: Real, jd2: Real, start1: Real, start2: Real) -> Real:
    """Subtract two-part dates part by part, which keeps the digits of a short interval."""
    return (jd1 - start1) + (jd2 - start2)


def nearest_apsis(time: Real, half_period: Real, apsis: Real) -> tuple[Real, Real, Real]:
    """Reduce ``time`` to the time since the nearest apsis.

    ``time`` runs from periapsis (``apsis`` 0) or apoapsis (1). Returns the new time, the side
    (1 for periapsis, -1 for apoapsis) and the number of half turns that were taken out.
    """
    half_turns = rint(time / half_period)
    rest = time - half_turns * half_period
    # After 1e15 turns the rounding of that product could leave the range of the series.
    limit = 0.5 * half_period
    beyond = absolute(rest) > limit
    if some(beyond):
        rest = where(beyond, copysign(limit, rest), rest)
    turns = 0.5 * (half_turns + apsis)
    return rest, 1 - 4 * absolute(turns - rint(turns)), half_turns


def seen_from(side: Real, q: Real, apoapsis: Real, e: Real) -> tuple[Real, Real]:
    """Return ``q`` and ``e`` about periapsis (``side`` 1), or their equivalents about apoapsis."""
    return where(side > 0, q, apoapsis), side * e


def first_guess(w: Real, alpha: Real, q: Real, e: Real) -> Real:
    """Return ``chi`` to a few per cent, from Mikkola's (1987) cubic in sin(E/3)."""
    scale = 1 / (2 * (e + absolute(e)) + 0.5)
    a, b = q * scale, 0.5 * w * scale
    cube = absolute(b) + sqrt(b * b + a * a * a)
    inverse = inverse_cube_root(cube)
    root, other = cube * inverse * inverse, a * inverse
    # Cardano's root - other cancels for small w; this form of it does not.
    sigma = 2 * b / (root * root + a + other * other)
    y = alpha * sigma * sigma
    return sigma * (3 + y * (0.5 + 0.12 * y))


def improve(chi: Real, w: Real, alpha: Real, q: Real, e: Real) -> Real:
    """Take ``chi`` from a few per cent to 1e-6, by one correction of fourth order."""
    u0, u1, u2, u3 = rough_functions(chi, alpha)
    inverse = 1 / (q + e * u2)
    step = (w - q * chi - e * u3) * inverse
    inverse *= e
    second = 0.5 * u1 * inverse
    third = 2 * second * second - (1 / 6) * u0 * inverse
    return chi + step * (1 + step * (step * third - second))


def finish(chi: Real, w: Real, alpha: Real, q: Real, e: Real) -> tuple[Real, Real]:
    """Return u1 and u2 at the root, by one step of Halley's method from a ``chi`` good to 1e-6."""
    u0, u1, u2, u3 = exact_functions(chi, alpha)
    miss = w - q * chi - e * u3
    r = q + e * u2
    step = miss * r / (r * r + 0.5 * miss * e * u1)
    half = 0.5 * step
    return u1 + step * (u0 - half * alpha * u1), u2 + step * (u1 + half * u0)


def is_far(w: Real, alpha: Real, e: Real) -> Condition:
    """Tell whether a body is on a hyperbola with |F| > 2, that is |M| > e sinh(2) - 2."""
    limit = 3.627 * e - 2
    return -alpha * (alpha * w) * (alpha * w) > limit * limit


def solve_far(w: Real, alpha: Real, e: Real) -> tuple[Real, Real]:
    """Return u1 and u2 where `is_far`.

    The unknown is sinh F, in which the equation is nearly linear: a rounding error in F itself
    would be magnified F times in the distance.
    """
    root = sqrt(-alpha)
    mean = -alpha * root * absolute(w)
    sinh = (mean + _LN2 * (rough_log2((mean + 2) / e) + 1.05)) / e
    sinh = halley_far(halley_far(sinh, mean, e), mean, e)
    return copysign(sinh / root, w), (1 - sqrt(1 + sinh * sinh)) / alpha


def halley_far(sinh: Real, mean: Real, e: Real) -> Real:
    """Take one step of Halley's method on ``e sinh F - F = M``."""
    cosh = sqrt(1 + sinh * sinh)
    sech = 1 / cosh
    miss = mean - e * sinh + logarithm(sinh + cosh)
    slope = e - sech
    return sinh + miss * slope / (slope * slope + 0.5 * miss * sinh * sech * sech * sech)


def state_in_plane(
    u1: Real, u2: Real, alpha: Real, q: Real, e: Real, side: Real, root_gm: Real, root_p: Real
) -> tuple[Real, Real, Real, Real]:
    """Return x, y and their rates, with x towards periapsis."""
    rate = side * root_gm / (q + e * u2)
    return side * (q - u2), side * root_p * u1, -rate * u1, rate * root_p * (1 - alpha * u2)


def along_axis(x: Real, y: Real, p_component: Real, q_component: Real) -> Real:
    """Return one Cartesian component of ``x P + y Q``."""
    total = x * p_component
    total += y * q_component
    return total


def solve(w: Real, alpha: Real, q: Real, e: Real) -> tuple[Real, Real]:
    """Return u1 and u2 at ``w = sqrt(gm) t`` from the nearest apsis; ``w`` has the full shape."""
    if type(w) is float:
        return solve_far(w, alpha, e) if is_far(w, alpha, e) else _solve_near(w, alpha, q, e)
    far = np.asarray(np.any(alpha < 0) and is_far(w, alpha, e))
    if far.all():
        return solve_far(w, alpha, e)
    u1, u2 = map(np.asarray, _solve_near(w, alpha, q, e))
    if far.any():
        picked = (np.broadcast_to(value, far.shape)[far] for value in (w, alpha, e))
        u1[far], u2[far] = solve_far(*picked)
    return u1, u2


def _solve_near(w: Real, alpha: Real, q: Real, e: Real) -> tuple[Real, Real]:
    return finish(improve(first_guess(w, alpha, q, e), w, alpha, q, e), w, alpha, q, e)
