"""How the path through a segment changes with its starting state and with the forces.

These variational equations are linear, and are solved on the path that is already known.
"""

from typing import NamedTuple

from twobody_astropy.kernels.encke.chebyshev import ONCE, TWICE
from twobody_astropy.kernels.encke.forces import (
    Outgassing,
    Surroundings,
    nongravitational,
    tide,
    weak_forces,
)
from twobody_astropy.kernels.encke.nodes import (
    PerBody,
    Scalar,
    Vector,
    combine,
    dot,
    over_sources,
    size,
    vector,
)

#: The parameters of the forces, in the order of their numbers.
PARAMETERS = ("A1", "A2", "A3", "DT")
DELAY = PARAMETERS.index("DT")
# The iterations before the weak forces are included, and again after. They leave an error of 1e-10.
_ROUNDS = 4
# The steps of finite differences, in au and in days of delay.
_POSITION_STEP = 1e-9
_DELAY_STEP = 1e-5


class Slopes(NamedTuple):
    """A path at the nodes, the gradient of Newtonian gravity along it, and the weak forces."""

    place: Vector
    velocity: Vector
    x: Vector
    y: Vector
    z: Vector
    weak: Vector


def _gradient(around: Surroundings, place: Vector, axis: Vector) -> Vector:
    return tide(around.gm, place, axis) + over_sources(tide, around.sources, place, axis)


def slopes_along(
    around: Surroundings, place: Vector, velocity: Vector, x: Vector, y: Vector, z: Vector
) -> Slopes:
    """Return the `Slopes` along a path, given the three unit vectors."""
    gx, gy = _gradient(around, place, x), _gradient(around, place, y)
    # The gradient is symmetric, and by Laplace's equation has no trace.
    gz = vector(dot(gx, z), dot(gy, z), -1.0 * (dot(gx, x) + dot(gy, y)))
    return Slopes(place, velocity, gx, gy, gz, weak_forces(around, place, velocity, 0.0 * x))


def push_per_unit(around: Surroundings, slopes: Slopes, parameter: int, lag_rate: Scalar) -> Vector:
    """Return the derivative of the non-gravitational force by one of the `PARAMETERS`."""
    place, velocity = slopes.place - around.sun, slopes.velocity - around.sun_velocity
    a1, a2, a3, aln, r0, nm, nn, nk, lag = around.outgassing
    if parameter == DELAY:
        later = Outgassing(a1, a2, a3, aln, r0, nm, nn, nk, lag + _DELAY_STEP * lag_rate)
        before = nongravitational(around.outgassing, place, velocity)
        return (nongravitational(later, place, velocity) - before) / _DELAY_STEP
    a1, a2, a3 = 0 * a1 + (parameter == 0), 0 * a2 + (parameter == 1), 0 * a3 + (parameter == 2)
    return nongravitational(Outgassing(a1, a2, a3, aln, r0, nm, nn, nk, lag), place, velocity)


def _iterate(
    slopes: Slopes, span: PerBody, straight: Vector, push: Vector, found: Vector
) -> Vector:
    for _ in range(_ROUNDS):
        shift = straight + span * span * combine(TWICE, found)
        found = push + vector(dot(slopes.x, shift), dot(slopes.y, shift), dot(slopes.z, shift))
    return found


def vary(
    around: Surroundings,
    slopes: Slopes,
    span: PerBody,
    fractions: Scalar,
    start: tuple[Vector, Vector, Vector],
) -> Vector:
    """Return the change of acceleration for a change of starting position, velocity and force."""
    shift, drift, push = start
    straight = shift + (span * fractions) * drift
    found = _iterate(slopes, span, straight, push, push)
    shift = straight + span * span * combine(TWICE, found)
    drift = drift + span * combine(ONCE, found)
    step = _POSITION_STEP / (size(shift) + size(drift) + 1e-100)
    place, velocity = slopes.place + step * shift, slopes.velocity + step * drift
    weak = weak_forces(around, place, velocity, -1.0 * slopes.weak)
    return _iterate(slopes, span, straight, push + weak / step, found)
