"""The perturbing accelerations, in au and days and in ICRS axes."""

from typing import NamedTuple

from twobody_astropy.kernels.encke.nodes import (
    PerBody,
    Scalar,
    Sources,
    Vector,
    anywhere,
    cross,
    dot,
    over_cube,
    over_sources,
    sqrt,
)
from twobody_astropy.kernels.light_time import LIGHT_SPEED

#: A segment's table has a row for each source (attracting body), the Sun first, then these rows.
INDIRECT, SUN_VELOCITY, SUN_POLE, EARTH_POLE = range(-4, 0)

_LIGHT_SQUARED = LIGHT_SPEED**2
# The mean sum of the planets' GM / r, at the Sun and among the asteroids. It weakens the Sun's pull
# by 1e-11, the largest term of the Einstein-Infeld-Hoffmann equations beyond the Sun's own.
_PLANETS_POTENTIAL = 6.6e-8
# A body that is itself a source gets GM 0 for that source, whose distance may be exactly 0.
_SOFTENING = 1e-30


class Outgassing(NamedTuple):
    """The non-gravitational force of Marsden, Sekanina and Yeomans (1973), with JPL's names."""

    a1: PerBody
    a2: PerBody
    a3: PerBody
    aln: PerBody
    r0: PerBody
    nm: PerBody
    nn: PerBody
    nk: PerBody
    #: The distance from the Sun DT days earlier, less the present one.
    lag: Scalar


class Surroundings(NamedTuple):
    """The force model of a body in one segment. Positions are from the centre of its conic."""

    #: The centre's GM, which is not among those of the sources.
    gm: PerBody
    sources: Sources
    #: The opposite of the centre's own acceleration.
    indirect: Vector
    sun: Vector
    sun_velocity: Vector
    sun_pole: Vector
    earth: Vector
    earth_pole: Vector
    #: GM J2 R² of the Sun and the Earth. With 0 for the Sun, there is no relativity either.
    sun_figure: float
    earth_figure: float
    outgassing: Outgassing


def pull(gm: PerBody, offset: Vector, _unused: Vector) -> Vector:
    """Return the attraction of a point mass at ``offset``, which is overwritten."""
    square = dot(offset, offset)
    square += _SOFTENING
    offset *= over_cube(gm, square)
    return offset


def tide(gm: PerBody, offset: Vector, shift: Vector) -> Vector:
    """Return the derivative of `pull` as the attracted body moves along ``shift``."""
    inverse = 1 / (dot(offset, offset) + _SOFTENING)
    strength = gm * inverse * sqrt(inverse)
    return (3 * strength * inverse * dot(offset, shift)) * offset - strength * shift


def relativity(gm: PerBody, place: Vector, velocity: Vector) -> Vector:
    """Return the post-Newtonian term of one central mass, in harmonic coordinates."""
    inverse = 1 / sqrt(dot(place, place))
    scale = (gm / _LIGHT_SQUARED) * inverse * inverse * inverse
    outward = (4 * gm) * inverse - dot(velocity, velocity) + 5 * _PLANETS_POTENTIAL
    return (scale * outward) * place + (4 * scale * dot(place, velocity)) * velocity


def flattening(figure: float, pole: Vector, offset: Vector) -> Vector:
    """Return the J2 term at ``offset`` from a body, whose GM J2 R² is ``figure``."""
    inverse = 1 / dot(offset, offset)
    height = dot(offset, pole)
    scale = (3 * figure) * inverse * inverse * sqrt(inverse)
    return (scale * (2.5 * height * height * inverse - 0.5)) * offset - (scale * height) * pole


def nongravitational(law: Outgassing, place: Vector, velocity: Vector) -> Vector:
    """Return g(r) (A1 r + A2 t + A3 n) for a heliocentric state."""
    distance = sqrt(dot(place, place))
    radial = place / distance
    across = velocity - dot(velocity, radial) * radial
    # A radial path has no transverse direction, and gets no force along one.
    transverse = across / sqrt(
        dot(across, across) + 1e-24 * dot(velocity, velocity) + _SOFTENING**2
    )
    ratio = (distance + law.lag) / law.r0
    strength = law.aln * ratio**-law.nm * (1 + ratio**law.nn) ** -law.nk
    return strength * (law.a1 * radial + law.a2 * transverse + law.a3 * cross(radial, transverse))


def steady_forces(around: Surroundings, place: Vector, velocity: Vector) -> Vector:
    """Return the perturbations that barely depend on the departure, and so are evaluated once."""
    if not around.sun_figure:
        return around.indirect + 0.0 * place
    total = around.indirect + relativity(around.gm, place, velocity)
    return total + flattening(around.sun_figure, around.sun_pole, place - around.sun)


def weak_forces(around: Surroundings, place: Vector, velocity: Vector, total: Vector) -> Vector:
    """Return ``total`` plus the Earth's J2 term and the non-gravitational force."""
    law = around.outgassing
    if around.earth_figure:
        total = total + flattening(around.earth_figure, around.earth_pole, place - around.earth)
    if anywhere(law.aln != 0):
        total = total + nongravitational(law, place - around.sun, velocity - around.sun_velocity)
    return total


def perturbation(around: Surroundings, place: Vector, velocity: Vector, steady: Vector) -> Vector:
    """Return the whole acceleration, less the centre's attraction."""
    direct = over_sources(pull, around.sources, place, place)
    return direct + weak_forces(around, place, velocity, steady)
