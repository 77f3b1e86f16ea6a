"""Observers at their times, as plain arrays: the input of `light.trace`."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from astropy.time import Time

from twobody_astropy._core.offline import gathering
from twobody_astropy._core.planet_ephemeris import (
    EphemerisLike,
    barycentric_state,
    builtin_earth_and_sun,
    check_builtin,
    resolve_ephemeris,
)
from twobody_astropy._core.times import TimeLike, as_time, tdb_parts
from twobody_astropy._core.units import AU_PER_KM, common_shape
from twobody_astropy.bodies.centers import CenterLike, as_center
from twobody_astropy.frames.coordinates import require_known
from twobody_astropy.kernels.typing import Floats, Indices, Shape, Vectors
from twobody_astropy.observers.earth_orientation import remembered, site_state, smooth
from twobody_astropy.observers.sites import ObserverLike, Observers, as_observers
from twobody_astropy.orbit.columns import Index
from twobody_astropy.orbit.trajectory import plain_state

_VECTORS = ("to_center", "center_velocity", "to_sun", "sun_velocity", "velocity")


@dataclass(frozen=True)
class Viewpoints:
    """An array of (observer, time) pairs, ready to look at bodies about one centre.

    It is picklable, and indexed like an array. Vectors have shape ``(..., 3)`` and ICRS axes, in au
    and au/day; velocities are barycentric, and dates are TDB.
    """

    center: str
    ephemeris: str
    jd1: Floats
    jd2: Floats
    #: From the observer. Barycentric positions would lose the digits of a satellite's distance.
    to_center: Vectors
    center_velocity: Vectors
    to_sun: Vectors
    sun_velocity: Vectors
    #: The observer's own velocity.
    velocity: Vectors

    @property
    def shape(self) -> Shape:
        """The shape of the array."""
        return self.jd1.shape

    def __getitem__(self, index: Index) -> Self:
        index = index if isinstance(index, tuple) else (index,)
        fields: dict[str, Any]
        fields = {name: np.asarray(getattr(self, name)[index]) for name in ("jd1", "jd2")}
        fields |= {name: getattr(self, name)[(*index, slice(None))] for name in _VECTORS}
        return replace(self, **fields)

    def take(self, rows: Indices) -> Self:
        """Return the elements at these indices of the flattened array."""
        index = np.unravel_index(rows, self.shape) if rows.size else (rows,) * len(self.shape)
        return self[index]

    def spread(self, shape: Shape) -> Self:
        """Broadcast to a shape, without copying."""
        fields: dict[str, Any]
        fields = {name: np.broadcast_to(getattr(self, name), shape) for name in ("jd1", "jd2")}
        fields |= {name: np.broadcast_to(getattr(self, name), (*shape, 3)) for name in _VECTORS}
        return replace(self, **fields)


def body_state(body: str, ephemeris: str, jd1: Floats, jd2: Floats) -> Floats:
    """Return a body's barycentric position and velocity as one array, of shape ``(..., 2, 3)``."""
    return np.stack(barycentric_state(body, jd1, jd2, ephemeris), axis=-2)


def _smooth_state(body: str, ephemeris: str, jd1: Floats, jd2: Floats) -> Floats:
    """Return `body_state`, interpolated if the dates are dense."""
    try:
        return smooth(partial(body_state, body, ephemeris), jd1, jd2)
    except ValueError:  # the grid reaches two days further than the dates, and a kernel may not
        return body_state(body, ephemeris, jd1, jd2)


def _smooth_states(bodies: set[str], ephemeris: str, time: Time) -> dict[str, Floats]:
    """Return `_smooth_state` for each body."""
    states, (jd1, jd2) = {}, tdb_parts(time)
    if ephemeris == "builtin":
        check_builtin("earth", jd1 + jd2)
        both = remembered(builtin_earth_and_sun, time)
        states = {"earth": both[..., 0, :, :], "sun": both[..., 1, :, :]}
    return states | {x: _smooth_state(x, ephemeris, jd1, jd2) for x in bodies - states.keys()}


def place_observers(
    time: TimeLike, observer: ObserverLike, center: CenterLike, ephemeris: EphemerisLike = None
) -> Viewpoints:
    """Check the arguments of `observe`, and place the observers at their times."""
    with gathering():
        time, observers, center = as_time(time, "time"), as_observers(observer), as_center(center)
        require_known(center)
        ephemeris = resolve_ephemeris(ephemeris)
        shape = common_shape({"time": time.shape, "observer": observers.shape})
        jd1, jd2 = (np.array(part) for part in tdb_parts(time))
        homes = np.unique(observers.body).tolist() if observers.shape else [observers.body.item()]
        states = _smooth_states({*homes, center.name, "sun"}, ephemeris, time)
        home = states[homes[0] if homes else "sun"]
        for body in homes[1:]:
            home = np.where((observers.body == body)[..., None, None], states[body], home)
        offset, drift = _from_home(observers, time)
    views = Viewpoints(
        center.name,
        ephemeris,
        jd1,
        jd2,
        to_center=(states[center.name][..., 0, :] - home[..., 0, :]) - offset,
        center_velocity=states[center.name][..., 1, :],
        to_sun=(states["sun"][..., 0, :] - home[..., 0, :]) - offset,
        sun_velocity=states["sun"][..., 1, :],
        velocity=home[..., 1, :] + drift,
    )
    return views.spread(shape) if shape else views


def _from_home(observers: Observers, time: Time) -> tuple[Vectors | float, Vectors | float]:
    """Return the observers' states relative to the bodies that they stand on or orbit."""
    if observers.path is not None:
        return plain_state(observers.path, time, "equatorial")
    if np.count_nonzero(observers.site) and time.size:
        return site_state(observers.site * AU_PER_KM, time)
    return 0.0, 0.0
