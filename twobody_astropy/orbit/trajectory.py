"""`State`, and the `Trajectory` protocol for anything that gives one."""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, TypeGuard, TypeVar, runtime_checkable

import astropy.units as u
from astropy.time import Time

from twobody_astropy._core.offline import offline
from twobody_astropy._core.pickles import released
from twobody_astropy.bodies.centers import SOLAR, Body
from twobody_astropy.frames.planes import Plane, as_plane, change_plane
from twobody_astropy.kernels.typing import Shape, Strings, Vectors
from twobody_astropy.orbit._storage import OrbitStorage


@released()
class State(NamedTuple):
    """Positions and velocities, each a `~astropy.units.Quantity` of shape ``(..., 3)``."""

    position: u.Quantity
    velocity: u.Quantity


@runtime_checkable
class Trajectory(Protocol):
    """Anything that says where bodies are at any time, such as an `Orbit`."""

    @property
    def center(self) -> Body:
        """The origin of the states."""

    @property
    def plane(self) -> Plane:
        """The axes of the states: ``"ecliptic"``, ``"equatorial"`` or an astropy frame."""

    @property
    def shape(self) -> Shape:
        """The shape of the array of bodies."""

    @property
    def epoch(self) -> Time:
        """The time at which the motion is best known."""

    @property
    def name(self) -> str | Strings | None:
        """The bodies' names, or `None`."""

    @property
    def extra(self) -> Mapping[str, Any]:
        """Further columns, one value for each body."""

    def state_at(self, time: Time) -> State:
        """Return the geometric states at times that broadcast against `shape`."""


_Kind = TypeVar("_Kind", bound=Trajectory)


def is_trajectory(value: object) -> TypeGuard[Trajectory]:
    """Test for a `Trajectory` without evaluating all its properties, as `isinstance` may."""
    return callable(getattr(value, "state_at", None)) and hasattr(value, "center")


def require_trajectory(value: object, name: str) -> None:
    """Refuse anything but a `Trajectory`."""
    if not is_trajectory(value):
        raise TypeError(f"{name} must be an Orbit or another Trajectory, not {value!r:.60}")


@offline()
def plain_state(
    trajectory: Trajectory, time: Time, plane: Plane | None = None
) -> tuple[Vectors, Vectors]:
    """Return positions in au and velocities in au/day, in a plane's axes or else in their own."""
    state = trajectory.state_at(time)
    position, velocity = state[0].to_value(SOLAR.length), state[1].to_value(SOLAR.speed)
    if plane is None:
        return position, velocity
    own = as_plane(trajectory.plane)
    return change_plane(position, own, plane), change_plane(velocity, own, plane)


def snapshot(trajectory: _Kind) -> _Kind:
    """Return a trajectory that is safe to keep: one in a table changes when the table is sorted."""
    in_table = isinstance(trajectory, OrbitStorage) and trajectory._in_table()
    return copy.copy(trajectory) if in_table else trajectory
