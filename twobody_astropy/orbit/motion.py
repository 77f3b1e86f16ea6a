"""What each kind of trajectory can do, beyond the public `Trajectory` protocol.

Code that takes any trajectory asks ``motion_of(trajectory)``, and never tests its class. A new kind
subclasses `Motion`, overrides what it does better than the default, and registers that class with
``motion_of.register``. One that only wraps another trajectory subclasses `WrappedMotion`.
"""

import math
from collections.abc import Mapping
from functools import singledispatch
from typing import Any, Generic, NamedTuple, TypeVar

import astropy.units as u
import numpy as np
from astropy.time import Time
from astropy.utils import ShapedLikeNDArray

from twobody_astropy.bodies.centers import SOLAR, Body, as_center, units_of
from twobody_astropy.frames.planes import Plane, from_icrs
from twobody_astropy.kernels.typing import Floats, Indices, Shape, Strings
from twobody_astropy.orbit._orbit import Orbit
from twobody_astropy.orbit.columns import known_columns, rearrange, spread
from twobody_astropy.orbit.records import conics_of, with_parts
from twobody_astropy.orbit.trajectory import State, Trajectory

#: The columns of ``extra`` from which magnitudes are computed.
BRIGHTNESS = ("H", "G", "M1", "K1")
_STATES_AT_ONCE = 2**18

Kind = TypeVar("Kind", bound=Trajectory)
#: Arrays, and values whose ``repr`` is stable.
Fingerprint = tuple[object, ...]


class SpeedBound(NamedTuple):
    """The values that bound a body's speed by the vis-viva equation, in au and days."""

    gm: Floats | float
    #: The least distance from the centre.
    periapsis: Floats | float
    #: The greatest speed that other forces can add.
    push: float


class Motion(Generic[Kind]):
    """The plain default, which relies on nothing but the `Trajectory` protocol."""

    #: Whether the states are exactly those of the records of `orbit`, which kernels may then read.
    is_conic = False
    #: The most bodies that a task should take, or `None` if only memory limits them.
    bodies_per_task: int | None = 2**10
    #: Whether tasks gain from running on several threads of one process.
    threaded = False
    #: Whether a large run gains from loading numba.
    compiled = False
    #: Whether it is an `UncertainOrbit`.
    has_covariance = False

    def __init__(self, trajectory: Kind) -> None:
        self.trajectory = trajectory

    @property
    def orbit(self) -> Orbit | None:
        """The two-body orbit whose elements hold at all times, if there is one."""
        return None

    @property
    def gm(self) -> u.Quantity:
        """The GM of the osculating orbits."""
        return as_center(self.trajectory.center).gm

    @property
    def ephemeris(self) -> str | None:
        """The planets' ephemeris that the states depend on, resolved, if there is one."""
        return None

    def speed_bound(self) -> SpeedBound | None:
        """Return a bound on the speed, if one is known. The trajectory must then be indexable."""
        return None

    def fingerprint(self) -> Fingerprint | None:
        """Return all that the states depend on, if that is known. It must then be indexable."""
        return None

    def for_tasks(self, *, named: bool = True) -> Trajectory:  # noqa: ARG002
        """Return the same bodies, perhaps without the columns that no task reads."""
        return self.trajectory

    def take(self, rows: Indices) -> Trajectory:
        """Return the bodies at these positions of the flattened array, in the shape of ``rows``."""
        if isinstance(self.trajectory, ShapedLikeNDArray):
            return self.trajectory.reshape(-1)[rows]
        return _SomeBodies(self.trajectory, np.asarray(rows))

    def fresh(self) -> Trajectory:
        """Return the same bodies, with states that do not depend on what was asked before."""
        return self.trajectory

    def surviving(self) -> Trajectory:
        """Return the same bodies for one sweep through time, with NaN beyond an impact."""
        return self.trajectory

    def osculating(self, time: Time) -> Orbit:
        """Return the osculating orbits at times that broadcast against the bodies."""
        path = self.trajectory
        if hasattr(path, "propagate") and isinstance(orbit := path.propagate(time), Orbit):
            return orbit
        return Orbit.from_state(
            *path.state_at(time),
            time,
            gm=self.gm,
            center=path.center,
            plane=path.plane,
            name=path.name,
        )


@singledispatch
def motion_of(trajectory: Trajectory) -> Motion[Any]:
    """Return the `Motion` that describes a trajectory's abilities."""
    return Motion(trajectory)


def keeps_law(trajectory: Trajectory, kind: type[Trajectory]) -> bool:
    """Tell whether ``state_at`` is still that of ``kind``, and not a subclass's own."""
    return type(trajectory).state_at is kind.state_at


@motion_of.register(Orbit)
class ConicMotion(Motion[Orbit]):
    """An `Orbit`."""

    bodies_per_task = None
    threaded = compiled = True

    def __init__(self, trajectory: Orbit) -> None:
        self.trajectory, self.is_conic = trajectory, keeps_law(trajectory, Orbit)

    @property
    def orbit(self) -> Orbit:
        """The orbit itself."""
        return self.trajectory

    @property
    def gm(self) -> u.Quantity:
        """The orbit's own GM."""
        return self.trajectory.gm

    def speed_bound(self) -> SpeedBound | None:
        """Return the conics' own GM and periapsis."""
        if not self.is_conic:
            return None
        units, conics = units_of(self.trajectory.center), conics_of(self.trajectory)
        gm = conics["gm"] * units.gm.to(SOLAR.gm)
        return SpeedBound(gm, conics["q"] * units.length.to(SOLAR.length), 0.0)

    def fingerprint(self) -> Fingerprint:
        """Return the records, the centre and the axes."""
        orbit = self.trajectory
        return conics_of(orbit), orbit.center.name, from_icrs(orbit.plane)

    def for_tasks(self, *, named: bool = True) -> Orbit:
        """Drop the given elements and most of ``extra``, which are larger than the records."""
        orbit = self.trajectory
        if type(orbit) is not Orbit:
            return orbit
        orbit = with_parts(orbit, given={}, extra=known_columns(orbit.extra))
        return orbit if named else with_parts(orbit, name=None)


class WrappedMotion(Motion[Kind]):
    """A trajectory that has the states of another, ``inner``, and can do what that one can."""

    def __init__(self, trajectory: Kind, inner: Trajectory) -> None:
        self.trajectory, self.inner = trajectory, motion_of(inner)
        self.is_conic, self.bodies_per_task = self.inner.is_conic, self.inner.bodies_per_task
        self.threaded, self.compiled = self.inner.threaded, self.inner.compiled

    @property
    def orbit(self) -> Orbit | None:
        """That of the inner trajectory."""
        return self.inner.orbit

    @property
    def gm(self) -> u.Quantity:
        """That of the inner trajectory."""
        return self.inner.gm

    @property
    def ephemeris(self) -> str | None:
        """That of the inner trajectory."""
        return self.inner.ephemeris

    def speed_bound(self) -> SpeedBound | None:
        """Return that of the inner trajectory."""
        return self.inner.speed_bound()

    def fingerprint(self) -> Fingerprint | None:
        """Return that of the inner trajectory."""
        return self.inner.fingerprint()

    def osculating(self, time: Time) -> Orbit:
        """Return those of the inner trajectory."""
        return self.inner.osculating(time)


class _SomeBodies:
    """Rows of a trajectory that cannot be indexed: it computes all of its bodies at each time."""

    def __init__(self, whole: Trajectory, rows: Indices) -> None:
        self._whole, self._rows = whole, rows
        self.center: Body = whole.center
        self.plane: Plane = whole.plane
        self.shape: Shape = rows.shape

    def _pick(self, column: Time | np.ndarray) -> Time | np.ndarray:
        column = spread(column, self._whole.shape)
        return rearrange(column, lambda array: array.reshape(-1)[self._rows])

    @property
    def epoch(self) -> Time:
        return self._pick(self._whole.epoch)

    @property
    def name(self) -> Strings | None:
        return None if self._whole.name is None else self._pick(np.asarray(self._whole.name))

    @property
    def extra(self) -> Mapping[str, Any]:
        columns = (self._whole.extra or {}).items()
        return {k: self._pick(x if isinstance(x, Time) else np.asanyarray(x)) for k, x in columns}

    def state_at(self, time: Time) -> State:
        whole, shape = self._whole, np.broadcast_shapes(self.shape, time.shape)
        size, units = math.prod(whole.shape), units_of(as_center(self.center))
        rows = np.broadcast_to(self._rows, shape).ravel()
        dates = np.broadcast_to(np.arange(time.size).reshape(time.shape), shape).ravel()
        times = time.reshape(-1, *(1,) * len(whole.shape))
        out = State(*(np.empty((rows.size, 3)) << unit for unit in (units.length, units.speed)))
        step = max(_STATES_AT_ONCE // max(size, 1), 1)
        for start in range(0, time.size, step):
            here = (start <= dates) & (dates < start + step)
            for part, vectors in zip(out, whole.state_at(times[start : start + step]), strict=True):
                part[here] = vectors.reshape(-1, size, 3)[dates[here] - start, rows[here]]
        return State(*(part.reshape(*shape, 3) for part in out))
