"""Geometric states about a centre, to and from astropy's coordinate frames."""

from typing import TypeAlias

import astropy.coordinates as ac
import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._core.offline import offline
from twobody_astropy._core.planet_ephemeris import barycentric_state
from twobody_astropy._core.times import note_earth_orientation, tdb_parts
from twobody_astropy.bodies.centers import SOLAR, Body, is_known, units_of
from twobody_astropy.frames.planes import (
    FrameLike,
    Plane,
    PlaneLike,
    as_frame,
    as_plane,
    change_plane,
    plane_name,
)

#: Positions, and velocities if there are any.
PartialState: TypeAlias = tuple[u.Quantity, u.Quantity | None]

_ON_THE_GROUND = (ac.ITRS, ac.AltAz, ac.HADec, ac.TEME)
_GEOCENTRIC_ECLIPTICS = (ac.GeocentricMeanEcliptic, ac.GeocentricTrueEcliptic)
#: An orbit about the Earth reaches these from GCRS, not from ICRS.
EARTH_CENTRED = (
    *_ON_THE_GROUND,
    *(ac.GCRS, ac.CIRS, ac.TETE, ac.PrecessedGeocentric),
    *_GEOCENTRIC_ECLIPTICS,
)
_CENTRED_FRAMES = {
    ("sun", "ecliptic"): ac.HeliocentricEclipticIAU76,
    ("sun", "equatorial"): ac.HCRS,
    ("ssb", "ecliptic"): ac.CustomBarycentricEcliptic,
    ("ssb", "equatorial"): ac.ICRS,
    ("earth", "ecliptic"): ac.GeocentricMeanEcliptic,
    ("earth", "equatorial"): ac.GCRS,
}


def require_known(center: Body) -> None:
    """Refuse a user's own `Body`, which no ephemeris can place."""
    if not is_known(center):
        raise ValueError(
            f"nothing says where the Body {center.name!r} is in the solar system, so orbits about "
            "it have no other centre or frame: use state_at"
        )


def center_state(
    center: Body, time: Time, ephemeris: str | None = None
) -> tuple[u.Quantity, u.Quantity]:
    """Return a centre's barycentric position and velocity as Quantities, in ICRS axes."""
    require_known(center)
    position, velocity = barycentric_state(center.name, *tdb_parts(time), ephemeris)
    return position << SOLAR.length, velocity << SOLAR.speed


def relative_state(
    body: Body, center: Body, time: Time, plane: Plane
) -> tuple[u.Quantity, u.Quantity]:
    """Return the position and velocity of one known body from another, in a plane's axes."""
    pairs = zip(center_state(body, time), center_state(center, time), strict=True)
    position, velocity = (change_plane(x - origin, "equatorial", plane) for x, origin in pairs)
    return position, velocity


def pack_state(position: u.Quantity, velocity: u.Quantity | None) -> ac.CartesianRepresentation:
    """Return vectors of shape ``(..., 3)`` as a representation."""
    rates = None if velocity is None else ac.CartesianDifferential(velocity, xyz_axis=-1)
    return ac.CartesianRepresentation(position, xyz_axis=-1, differentials=rates)


def unpack_state(frame: ac.BaseCoordinateFrame) -> PartialState:
    """Undo `pack_state` on a frame's data, whatever its representation."""
    if "s" not in frame.data.differentials:
        return frame.data.to_cartesian().get_xyz(xyz_axis=-1), None
    data = frame.data.represent_as(ac.CartesianRepresentation, ac.CartesianDifferential)
    return data.get_xyz(xyz_axis=-1), data.differentials["s"].get_d_xyz(xyz_axis=-1)


def with_obstime(frame: ac.BaseCoordinateFrame, time: Time) -> ac.BaseCoordinateFrame:
    """Give a frame this ``obstime`` unless it has its own; astropy would assume J2000."""
    if "obstime" in frame.frame_attributes and frame.is_frame_attr_default("obstime"):
        return (frame.replicate if frame.has_data else frame.replicate_without_data)(obstime=time)
    return frame


def _transform(
    source: ac.BaseCoordinateFrame, target: ac.BaseCoordinateFrame
) -> ac.BaseCoordinateFrame:
    for frame in (source, target):
        if isinstance(frame, ac.AltAz | ac.HADec) and frame.location is None:
            raise ValueError(f"{type(frame).__name__} needs a site: give it location=")
        if isinstance(frame, _ON_THE_GROUND):
            note_earth_orientation(frame.obstime)
    if type(source) is type(target) and source.is_equivalent_frame(target):
        return source
    if isinstance(target, _GEOCENTRIC_ECLIPTICS) and source.data.differentials:
        return _to_geocentric_ecliptic(source, target)
    return source.transform_to(target)


def _to_geocentric_ecliptic(
    source: ac.BaseCoordinateFrame, target: ac.BaseCoordinateFrame
) -> ac.BaseCoordinateFrame:
    """Transform to a geocentric ecliptic frame, rotating the velocity as a position is rotated.

    astropy's transform to these two frames adds the rate of precession to velocities although the
    equinox is fixed: 0.4% for an asteroid, which its reverse transform does not take off again.
    """
    gcrs = ac.GCRS(obstime=target.obstime)
    position, velocity = unpack_state(_transform(source, gcrs))
    position, step = (
        unpack_state(gcrs.realize_frame(pack_state(vector, None)).transform_to(target))[0]
        for vector in (position, velocity * u.s)
    )
    return target.realize_frame(pack_state(position, step / u.s))


def place_in_frame(
    position: u.Quantity,
    velocity: u.Quantity | None,
    time: Time,
    center: Body,
    target: ac.BaseCoordinateFrame,
    ephemeris: str | None = None,
) -> ac.BaseCoordinateFrame:
    """Return a state about ``center``, in ICRS axes, as data of the ``target`` frame."""
    with offline():
        if center == "earth" and isinstance(target, EARTH_CENTRED):
            return _transform(ac.GCRS(pack_state(position, velocity), obstime=time), target)
        origin, drift = center_state(center, time, ephemeris)
        data = pack_state(position + origin, None if velocity is None else velocity + drift)
        return _transform(ac.ICRS(data), target)


def take_from_frame(source: ac.BaseCoordinateFrame, time: Time, center: Body) -> PartialState:
    """Undo `place_in_frame`."""
    with offline():
        if center == "earth" and isinstance(source, EARTH_CENTRED):
            return unpack_state(_transform(source, ac.GCRS(obstime=time)))
        origin, drift = center_state(center, time)
        position, velocity = unpack_state(_transform(source, ac.ICRS()))
        return position - origin, None if velocity is None else velocity - drift


def _target(frame: FrameLike | None, center: Body, plane: Plane) -> ac.BaseCoordinateFrame:
    if frame is None:
        own = plane if isinstance(plane, str) and center != "earth" else "equatorial"
        return _CENTRED_FRAMES.get((center.name, own), ac.ICRS)()
    name = plane_name(frame)
    if name is None:
        return as_frame(frame, "frame")
    if (center.name, name) not in _CENTRED_FRAMES:
        raise ValueError(
            f"astropy has no frame centred on {center.name}: use frame='icrs', or "
            f"to_plane({name!r}).state_at(time) for vectors from the centre"
        )
    return _CENTRED_FRAMES[center.name, name]()


def _own_axes(target: ac.BaseCoordinateFrame, center: Body) -> str | None:
    """Return the plane of ``target`` if it differs from the orbit's axes only by a rotation."""
    if center == "earth" or not all(map(target.is_frame_attr_default, target.frame_attributes)):
        return None
    planes = ("ecliptic", "equatorial")
    return next((p for p in planes if _CENTRED_FRAMES.get((center.name, p)) is type(target)), None)


def to_coordinates(
    state: tuple[u.Quantity, u.Quantity],
    time: Time,
    center: Body,
    plane: Plane,
    frame: FrameLike | None,
    ephemeris: str | None = None,
) -> ac.SkyCoord:
    """Return states about ``center``, in ``plane``, as `Orbit.coordinates_at` describes."""
    require_known(center)
    target, time = _target(frame, center, plane), time.copy()
    axes = _own_axes(target, center)
    target = with_obstime(target, time)
    position, velocity = (change_plane(v, plane, axes or "equatorial") for v in state)
    if axes:
        result = target.realize_frame(pack_state(position, velocity))
    else:
        result = place_in_frame(position, velocity, time, center, target, ephemeris)
    coord = ac.SkyCoord(result)
    if "obstime" not in result.frame_attributes:
        # As a keyword it would make SkyCoord rebuild the data in spherical form.
        coord.obstime = np.broadcast_to(time, result.shape, subok=True)
    return coord


def from_coordinates(
    coord: ac.SkyCoord | ac.BaseCoordinateFrame, epoch: Time, center: Body, plane: Plane
) -> tuple[u.Quantity, u.Quantity]:
    """Undo `to_coordinates`."""
    require_known(center)
    frame = coord.frame if isinstance(coord, ac.SkyCoord) else coord
    if not frame.data.to_cartesian().x.unit.is_equivalent(u.km):
        raise ValueError("coord has no distance, so it fixes no orbit")
    rates = frame.data.differentials.get("s")
    if rates is None or len(rates.components) < 3:
        raise ValueError(
            "coord needs a whole velocity: Cartesian, or both proper motions and a radial velocity"
        )
    frame = with_obstime(frame, epoch)
    state: tuple[u.Quantity, u.Quantity] = take_from_frame(frame, epoch, center)
    if isinstance(frame, (*EARTH_CENTRED, ac.FK4)):
        # astropy finds these velocities by finite differences, and its two directions disagree by
        # 1e-6 of a velocity. A second round trip measures that error, to subtract it.
        there = place_in_frame(*state, epoch, center, frame.replicate_without_data())
        again = take_from_frame(there, epoch, center)
        state = state[0] - (again[0] - state[0]), state[1] - (again[1] - state[1])
    position, velocity = state
    return change_plane(position, "equatorial", plane), change_plane(velocity, "equatorial", plane)


def plane_about(center: Body, plane: PlaneLike | None) -> Plane:
    """Check ``plane``, or choose the one that is usual about this centre."""
    if plane is None:
        return "ecliptic" if units_of(center) is SOLAR else "equatorial"
    return as_plane(plane)
