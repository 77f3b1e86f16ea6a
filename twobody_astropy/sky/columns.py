"""Access to the internals of an `Ephemeris`, for the packages that write or plot it."""

import astropy.units as u
import numpy as np
from astropy.coordinates import Latitude, Longitude

from twobody_astropy.kernels.typing import Mask
from twobody_astropy.orbit import Trajectory
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.sky._observe import Ephemeris
from twobody_astropy.sky._storage import _COLUMNS
from twobody_astropy.sky.light import Sight


def for_bodies(seen: Ephemeris, bodies: Trajectory) -> Ephemeris:
    """Return the ephemeris of other bodies about the same centre, sharing the observers' work."""
    return seen._of(bodies)


def some_bodies(seen: Ephemeris, rows: Mask) -> Ephemeris:
    """Return some rows of a (bodies, times) ephemeris, reusing its observers and light times."""
    part = seen._of(motion_of(seen._orbit).take(np.flatnonzero(rows)[:, None]))
    if sight := vars(seen).get("_sight"):
        part.__dict__["_sight"] = Sight(sight.views, sight.position[rows], sight.velocity[rows])
    return part


def column_names() -> list[str]:
    """Return the names of all the numeric columns that an ephemeris can have."""
    return list(_COLUMNS)


def kept_column(seen: Ephemeris, name: str) -> u.Quantity:
    """Return a column without copying it. It broadcasts to the ephemeris' shape."""
    return seen._column(name)


def default_columns(seen: Ephemeris) -> dict[str, u.Quantity]:
    """Return the numeric columns of the default table, as `kept_column` gives them."""
    return {name: seen._column(name) for name in seen._default_names()}


def ecliptic_place(seen: Ephemeris) -> tuple[Longitude, Latitude]:
    """Return the astrometric longitude and latitude, in the ecliptic of J2000."""
    return seen._ecliptic


def table_meta(seen: Ephemeris) -> dict[str, str]:
    """Return the ``meta`` of the ephemeris' table."""
    return seen._meta()
