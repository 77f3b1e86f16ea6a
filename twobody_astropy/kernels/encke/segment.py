"""Integrate one segment: the osculating conic, and Picard iterations (rounds) for the departure."""

from typing import NamedTuple

from twobody_astropy.kernels import kepler
from twobody_astropy.kernels.encke.chebyshev import COUNT, ONCE, TAIL, TWICE
from twobody_astropy.kernels.encke.forces import Surroundings, perturbation, steady_forces
from twobody_astropy.kernels.encke.nodes import (
    PerBody,
    Scalar,
    Vector,
    anywhere,
    choose,
    combine,
    dot,
    size,
    sqrt,
)
from twobody_astropy.kernels.primitives import Real
from twobody_astropy.kernels.typing import Mask

#: A segment is a row of numbers. Its head holds the starting state (six numbers), the centre's GM,
#: the signed length in days, the two-part starting date, the centre's index among the sources, and
#: the index of the body that it ends by striking, or -1. The departure's accelerations follow.
GM, SPAN, DAY, FRACTION, CENTER, STRUCK, HEAD = range(6, 13)
WIDTH = HEAD + 3 * COUNT
#: An attempt at a segment reports the final state, then at this index its error over the tolerance.
ERROR = 6
#: Only segments up to this many days long are checked for impacts: no longer one can reach a body.
SHORT = 1.0
MOST_ROUNDS = 10

# The tolerance on the acceleration's last coefficients. The first is absolute, in au/day² for a
# segment of one day. The second is relative, for a planet so near that rounding errors dominate.
_TOLERANCE = 1e-12
_ROUNDING = 3e-11
# The iteration's share of the tolerance. It is small because the last coefficients overestimate the
# truncation error by far, whereas the iteration's error is as large as its estimate.
_ITERATION_SHARE = 3e-3


class Conic(NamedTuple):
    """The osculating conic at the nodes."""

    place: Vector
    velocity: Vector
    #: 1/r² and GM/r³.
    inverse_square: Scalar
    stiffness: Scalar


class Round(NamedTuple):
    """The departure's acceleration after a round, and its estimated errors."""

    acceleration: Vector
    #: The part from `steady_forces`, which is evaluated only once.
    steady: Vector
    change: PerBody
    #: The truncation error and the iteration's remaining error, each divided by its tolerance.
    truncation: PerBody
    residual: PerBody


def _correction(
    functions: tuple[Real, Real, Real, Real],
    time: Scalar,
    distance: Scalar,
    radial: Scalar,
    alpha: Scalar,
) -> tuple[Scalar, Scalar, Scalar, Scalar]:
    """Return a step of fourth order toward the root of Kepler's equation, and u0 to u2."""
    u0, u1, u2, u3 = functions
    excess = 1 - alpha * distance
    inverse = 1 / (distance + radial * u1 + excess * u2)
    step = (time - distance * u1 - radial * u2 - u3) * inverse
    second = 0.5 * (radial * u0 + excess * u1) * inverse
    third = (excess * u0 - (alpha * radial) * u1) * inverse * (1 / 6)
    return step / (1 + step * (second + step * (third - second * second))), u0, u1, u2  # type: ignore[return-value]


def follow_conic(
    place: Vector, velocity: Vector, gm: PerBody, days: Scalar
) -> tuple[Vector, Vector, Scalar]:
    """Return a state ``days`` later on its conic, and the square of its anomaly's last correction.

    Lagrange's f and g need no elements, so a new conic costs nothing and loses no digit. They are
    solved for a short arc only: the result is exact if the correction's square is under 1e-10.
    """
    root_gm = sqrt(gm)
    distance = sqrt(dot(place, place))
    inverse_distance, radial = 1 / distance, dot(place, velocity) * (1 / root_gm)
    alpha = 2 / distance - dot(velocity, velocity) / gm
    time = root_gm * days
    first = time * inverse_distance
    second = 0.5 * radial * inverse_distance
    third = (inverse_distance - alpha) * (1 / 6) - second * second
    chi = first / (1 + first * (second + first * third))
    chi += _correction(kepler.rough_functions(chi, alpha), time, distance, radial, alpha)[0]
    step, u0, u1, u2 = _correction(
        kepler.exact_functions(chi, alpha), time, distance, radial, alpha
    )
    half = 0.5 * step
    u1, u2 = u1 + step * (u0 - half * alpha * u1), u2 + step * (u1 + half * u0)
    g = distance * u1 + radial * u2
    inverse = 1 / (distance + radial * u1 + (1 - alpha * distance) * u2)
    outward = place / distance
    moved = g * (velocity / root_gm) - u2 * outward
    turned = (u1 * inverse) * (outward * root_gm) + (u2 * inverse) * velocity
    return place + moved, velocity - turned, step * step * inverse_distance


def conic_at_nodes(
    place: Vector, velocity: Vector, gm: PerBody, days: Scalar
) -> tuple[Conic, Scalar]:
    """Return the conic at the nodes, and the last correction of `follow_conic`."""
    place, velocity, correction = follow_conic(place, velocity, gm, days)
    inverse = 1 / dot(place, place)
    return Conic(place, velocity, inverse, gm * inverse * sqrt(inverse)), correction


def _central_change(conic: Conic, shift: Vector) -> Vector:
    """Return the change in the centre's pull at ``shift``. Battin's form avoids cancellation."""
    place = conic.place + shift
    q = dot(shift, place + conic.place) * conic.inverse_square
    cube = (1 + q) * sqrt(1 + q)
    place *= q * (3 + q * (3 + q)) / (cube * (1 + cube))
    place -= shift
    place *= conic.stiffness
    return place


def first_round(
    around: Surroundings, place: Vector, velocity: Vector, span: PerBody, fractions: Scalar
) -> tuple[Conic, Round]:
    """Evaluate the conic, and find the departure that the forces along it would cause."""
    conic, correction = conic_at_nodes(place, velocity, around.gm, span * fractions)
    steady = steady_forces(around, conic.place, conic.velocity)
    push = perturbation(around, conic.place, conic.velocity, steady)
    acceleration = push + _central_change(conic, span * span * combine(TWICE, push))
    change = size(acceleration)
    # Any real force needs a second round, so the first has no error estimate. But if Kepler's
    # equation has not converged, a large truncation error is reported, to shorten the segment.
    truncation = choose(size(correction) < 1e-10, 0.0 * change, 1e3)
    return conic, Round(acceleration, steady, change, truncation, 2.0 + 0.0 * change)


def path(conic: Conic, span: PerBody, acceleration: Vector) -> tuple[Vector, Vector]:
    """Return the positions and velocities at the nodes."""
    place = conic.place + span * span * combine(TWICE, acceleration)
    return place, conic.velocity + span * combine(ONCE, acceleration)


def next_round(around: Surroundings, conic: Conic, span: PerBody, last: Round) -> Round:
    """Improve the departure: once for all forces, and again for the centre's, which is cheap."""
    shift = span * span * combine(TWICE, last.acceleration)
    velocity = conic.velocity
    if anywhere(around.outgassing.aln != 0):  # no other force here depends on it
        velocity = velocity + span * combine(ONCE, last.acceleration)
    push = perturbation(around, conic.place + shift, velocity, last.steady)
    guess = push + _central_change(conic, shift)
    acceleration = push + _central_change(conic, span * span * combine(TWICE, guess))
    change = size(guess - last.acceleration)
    allowed = _TOLERANCE / sqrt(abs(span)) + _ROUNDING * size(acceleration)
    residual = change * choose(change < last.change, change / last.change, 1.0)
    truncation = size(combine(TAIL, acceleration))
    return Round(
        acceleration,
        last.steady,
        change,
        truncation / allowed,
        residual / (_ITERATION_SHARE * allowed),
    )


def needs_round(last: Round) -> Mask:
    """Tell whether another round is needed, and the segment may still be accepted."""
    return (last.residual > 1) & (last.truncation < 2)


def error(last: Round) -> PerBody:
    """Return the error over the tolerance: above 1, or NaN, the segment must be shortened."""
    # Rounding may keep the iteration from converging fully.
    return choose(needs_round(last), last.truncation + 0.02 * last.residual, last.truncation)
