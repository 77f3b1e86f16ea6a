"""Light time, and the angles, rates and brightness that follow from a line of sight.

Lengths are in au, times in days and angles in radians, unless a function says otherwise. Vectors
have their components first, as in `vectors`. Every result depends on its own element of the inputs
alone.
"""

import numpy as np

from twobody_astropy.kernels.primitives import Real, absolute, some, sqrt, where
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.kernels.vectors import Vector, add, cross, dot, length, scaled, turn

LIGHT_SPEED = 299_792_458 * 86_400 / 149_597_870_700
#: A last correction this small (86 microseconds) is applied along a straight line, which even at
#: the Sun's surface errs by only a micrometre, and 2 cm/s.
TOLERANCE = 1e-9
#: The longest `short_arc`, in radians: its series then err by 1e-16 of the distance to the centre.
SHORT = 2.5e-3


def earlier(position: Vector, velocity: Vector, delay: Real) -> Vector:
    """Return where a point in uniform motion was ``delay`` ago."""
    return (
        position[0] - velocity[0] * delay,
        position[1] - velocity[1] * delay,
        position[2] - velocity[2] * delay,
    )


def delay_step(sight: Vector, velocity: Vector, delay: Real) -> Real:
    """Return Newton's correction to a light time.

    ``sight`` leads from the observer to where the body was ``delay`` ago, and ``velocity`` is the
    body's barycentric one then.
    """
    distance = length(sight)
    return (distance - LIGHT_SPEED * delay) / (LIGHT_SPEED + dot(sight, velocity) / distance)


def short_arc(position: Vector, velocity: Vector, gm: Real, t: Real) -> tuple[Vector, Vector, Real]:
    """Return the state on a conic a little later, by Lagrange's f and g series to the fifth order.

    The last result is the square of the arc's length, to be compared with `SHORT` squared.
    """
    inverse, square = 1 / dot(position, position), t * t
    # Lagrange's three invariants, each times the power of t that leaves a pure number.
    pull = gm * inverse * sqrt(inverse)
    u, p = pull * square, dot(position, velocity) * inverse * t
    swept = dot(velocity, velocity) * inverse * square
    q, pp = 3 * (swept - u), p * p
    f4, f5, g5 = u + q - 15 * pp, p * (7 * pp - u - q), u + 3 * q - 45 * pp
    f = u * (0.5 * p - 0.5 + (1 / 24) * f4 + 0.125 * f5)
    g = u * t * (0.25 * p - 1 / 6 + (1 / 120) * g5)
    f_rate = pull * t * (1.5 * p - 1 + (1 / 6) * f4 + 0.625 * f5)
    g_rate = u * (p - 0.5 + (1 / 24) * g5)
    # The leading terms, 1 and t, are kept apart so that the small ones keep their digits.
    return (
        add(position, add(scaled(position, f), scaled(velocity, t + g))),
        add(velocity, add(scaled(position, f_rate), scaled(velocity, g_rate))),
        swept + u,
    )


def line_of_sight(
    position: Vector,
    velocity: Vector,
    gm: Real,
    axes: Vector,
    center: Vector,
    drift: Vector,
    longest: Real,
) -> tuple[Real, ...]:
    """Return the line of sight to a body on a conic, and its barycentric velocity: six numbers.

    The state is at the time of observation, about a centre that lies at ``center`` from the
    observer and has the velocity ``drift``. ``axes`` is the rotation to their frame, row by row.
    The first number is NaN where one step does not suffice, or the light time is over ``longest``.
    """
    matrix = axes[0:3], axes[3:6], axes[6:9]
    position, velocity = turn(matrix, position), turn(matrix, velocity)
    delay = delay_step(add(position, center), add(velocity, drift), 0.0)
    position, velocity, arc = short_arc(position, velocity, gm, -delay)
    sight, motion = add(position, earlier(center, drift, delay)), add(velocity, drift)
    step = delay_step(sight, motion, delay)
    usual = (delay > TOLERANCE / 100) & (delay <= longest) & (arc <= SHORT * SHORT)
    x, y, z = earlier(sight, motion, step)
    x = where(usual & (absolute(step) <= TOLERANCE), x, np.nan)
    return x, y, z, motion[0], motion[1], motion[2]


def _contiguous(values: Real) -> Floats:
    # For strided input, the last bit of NumPy 1.26's arctan2 depends on where its output lies.
    return np.asarray(values, order="C")


def longitude(vector: Vector) -> Floats:
    """Return the longitude in degrees, in [0, 360)."""
    # Measuring from the opposite direction gives an angle that is never negative.
    angle = np.pi - np.arctan2(_contiguous(vector[1]), -vector[0])
    angle *= 180 / np.pi
    return np.where(whole, 0.0, angle) if some(whole := angle == 360) else angle


def latitude(vector: Vector) -> Floats:
    """Return the latitude in degrees."""
    x, y, z = vector
    level = x * x
    level += y * y
    angle = np.arctan2(_contiguous(z), np.sqrt(level))
    angle *= 180 / np.pi
    return angle


def angle_between(a: Vector, b: Vector) -> Real:
    """Return angles in [0, pi], as exact near those ends as between them."""
    return np.arctan2(length(cross(a, b)), dot(a, b))


def range_rate(sight: Vector, velocity: Vector, observer_velocity: Vector) -> Real:
    """Return the difference of two barycentric velocities along the line of sight."""
    return dot(sight, earlier(velocity, observer_velocity, 1.0)) / length(sight)


def sky_rates(sight: Vector, velocity: Vector, observer_velocity: Vector) -> tuple[Real, Real]:
    """Return the rate of the longitude times the cosine of the latitude, and the latitude's."""
    distance = length(sight)
    # A changing light time scales the body's apparent velocity.
    pace = (LIGHT_SPEED * distance + dot(sight, observer_velocity)) / (
        LIGHT_SPEED * distance + dot(sight, velocity)
    )
    vx, vy, vz = (v * pace - w for v, w in zip(velocity, observer_velocity, strict=True))
    x, y, z = sight
    level = x * x + y * y
    scale = np.sqrt(level) * distance
    return (x * vy - y * vx) / scale, (level * vz - z * (x * vx + y * vy)) / (scale * distance)


def asteroid_magnitude(h: Real, g: Real, sun_distance: Real, distance: Real, phase: Real) -> Real:
    """Return V by the H-G law (Bowell et al. 1989), in the short form that JPL and the MPC use."""
    tangent = np.tan(0.5 * phase)
    steep = np.exp(-3.33 * np.power(tangent, 0.63))
    shallow = np.exp(-1.87 * np.power(tangent, 1.22))
    return h + 5 * np.log10(sun_distance * distance) - 2.5 * np.log10((1 - g) * steep + g * shallow)


def comet_magnitude(m1: Real, k1: Real, sun_distance: Real, distance: Real) -> Real:
    """Return a comet's total magnitude; the MPC's H is ``m1``, and its slope is ``k1 / 2.5``."""
    return m1 + 5 * np.log10(distance) + k1 * np.log10(sun_distance)
