"""The perifocal frame of an orbit, and its place in astropy's transform graph."""

from functools import singledispatch

import astropy.coordinates as ac
import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._core.pickles import released
from twobody_astropy.bodies import Body
from twobody_astropy.frames.coordinates import (
    EARTH_CENTRED,
    PartialState,
    pack_state,
    place_in_frame,
    take_from_frame,
    unpack_state,
)
from twobody_astropy.frames.planes import change_plane
from twobody_astropy.kernels.geometry import rotate
from twobody_astropy.kernels.typing import Matrices, Vectors

# A cost above that of any route between astropy's own frames, so that none goes through ours.
_PRIORITY = 20


@singledispatch
def perifocal_axes(orbit: object) -> tuple[Vectors, Vectors]:
    """Return an orbit's unit vectors P and Q. The higher layer registers `Orbit` here."""
    raise TypeError(f"orbit must be an Orbit, not {orbit!r:.60}")


@singledispatch
def orbit_to_keep(orbit: object) -> object:
    """Return an orbit that does not change when its table is sorted. `Orbit` registers here too."""
    return orbit


class _OrbitAttribute(ac.Attribute):
    def convert_input(self, value: object) -> tuple[object, bool]:
        if value is not None:
            perifocal_axes(value)
        kept = orbit_to_keep(value)
        return kept, kept is not value


@released("frames")
class Perifocal(ac.BaseCoordinateFrame):
    """The frame at an orbit's centre with x to periapsis and z along the angular momentum.

    Positions are geometric, and Cartesian by default.

    Parameters
    ----------
    orbit : `~twobody_astropy.Orbit`
        Gives the centre and the axes. An array of orbits broadcasts against the data.
    obstime : `~astropy.time.Time`, optional
        When the centre's place is taken; by default that of the coordinates being transformed, or
        else the orbit's epoch. astropy asks for it when the source has velocities and is a bare
        frame, not a `~astropy.coordinates.SkyCoord`.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from twobody_astropy import Orbit
    >>> from twobody_astropy.frames import Perifocal
    >>> orbit = Orbit.from_elements(
    ...     q=2 * u.au, e=0.5, inc=30 * u.deg, true_anomaly=60 * u.deg, epoch=Time("2027-01-01")
    ... )
    >>> place = orbit.coordinates_at(orbit.epoch, "icrs").transform_to(Perifocal(orbit=orbit))
    >>> print(f"{place.x:.4f}, {place.y:.4f}")
    1.2000 AU, 2.0785 AU
    """

    default_representation = ac.CartesianRepresentation
    default_differential = ac.CartesianDifferential

    orbit = _OrbitAttribute()
    obstime = ac.TimeAttribute(default=None)

    def __init__(self, *args: object, **kwargs: object) -> None:
        super().__init__(*args, **kwargs)
        # A frame with data needs an obstime, or the next frame would assume J2000. One without
        # data stays undated, so that it takes the time of what is transformed into it.
        if self.has_data and self.obstime is None and self.orbit is not None:
            super().__init__(*args, **kwargs | {"obstime": self.orbit.epoch})


def _definition(frame: Perifocal) -> tuple[Matrices, Time, Body]:
    """Return the matrix from ICRS axes to the frame's, its time and its centre."""
    orbit = frame.orbit
    if orbit is None:
        raise ValueError("Perifocal needs an orbit: write Perifocal(orbit=orbit)")
    x, y = (change_plane(axis, orbit.plane, "equatorial") for axis in perifocal_axes(orbit))
    time = orbit.epoch if frame.obstime is None else frame.obstime
    return np.stack([x, y, np.cross(x, y)], axis=-2), time, orbit.center


def _require_distance(source: ac.BaseCoordinateFrame) -> None:
    if not source.data.to_cartesian().x.unit.is_equivalent(u.km):
        raise u.UnitsError("Perifocal has its origin at the orbit's centre, so it needs a distance")


def _turn(matrix: Matrices, state: PartialState) -> PartialState:
    position, velocity = state
    return rotate(matrix, position), None if velocity is None else rotate(matrix, velocity)


def _from_perifocal(source: Perifocal, target: ac.BaseCoordinateFrame) -> ac.BaseCoordinateFrame:
    _require_distance(source)
    matrix, time, center = _definition(source)
    state = _turn(np.swapaxes(matrix, -1, -2), unpack_state(source))
    return place_in_frame(*state, time, center, target)


def _to_perifocal(source: ac.BaseCoordinateFrame, target: Perifocal) -> ac.BaseCoordinateFrame:
    _require_distance(source)
    if target.obstime is None:
        target = target.replicate_without_data(obstime=getattr(source, "obstime", None))
    matrix, time, center = _definition(target)
    return target.realize_frame(pack_state(*_turn(matrix, take_from_frame(source, time, center))))


def _between(source: Perifocal, target: Perifocal) -> ac.BaseCoordinateFrame:
    if target.obstime is None:
        target = target.replicate_without_data(obstime=source.obstime)
    return _to_perifocal(_from_perifocal(source, ac.ICRS()), target)


def _register() -> None:
    # The route to an Earth-centred frame depends on the orbit's centre, so each gets its own edge.
    edges = [(_between, Perifocal, Perifocal)]
    for frame in (ac.ICRS, *EARTH_CENTRED):
        edges += [(_from_perifocal, Perifocal, frame), (_to_perifocal, frame, Perifocal)]
    for edge in edges:
        ac.FunctionTransform(*edge, priority=_PRIORITY, register_graph=ac.frame_transform_graph)


_register()
