"""The Earth's orientation, from ERFA and astropy's tables, quickly for many times."""

from collections.abc import Callable

import erfa
import numpy as np
from astropy.coordinates.builtin_frames.utils import get_polar_motion
from astropy.time import Time

from twobody_astropy._core.offline import caveat, offline
from twobody_astropy._core.times import JD_1962, convert, tdb_parts
from twobody_astropy.kernels.geometry import rotate
from twobody_astropy.kernels.interpolation import POINTS, STEP, sample_distinct
from twobody_astropy.kernels.typing import Floats, Matrices, Vectors

#: The rate of the Earth rotation angle, in radians a day.
SPIN = 2 * np.pi * 1.00273781191135448
# The most dates whose results are cached with a Time, which then holds 3 MB.
_MOST_REMEMBERED = 2**14


def smooth(function: Callable[[Floats, Floats], Floats], jd1: Floats, jd2: Floats) -> Floats:
    """Evaluate a smooth function once per distinct date, or on a grid if the dates are dense.

    The result broadcasts to the dates' shape, followed by the function's own axes.
    """
    if not jd1.shape:
        return function(jd1, jd2)
    return sample_distinct(function, jd1, jd2, STEP, POINTS)


def remembered(function: Callable[[Floats, Floats], Floats], time: Time) -> Floats:
    """Return `smooth` of a function of the TDB date alone, and cache it with ``time``.

    A loop over bodies or sites then sums ERFA's long series once. astropy empties a Time's cache
    when the Time is altered.
    """
    kept, dates = time.cache["twobody_astropy series"], tdb_parts(time)
    values: Floats | None = kept.get(function)
    if values is None:
        values = smooth(function, *dates)
        if time.size <= _MOST_REMEMBERED:
            values.flags.writeable = False
            kept[function] = values
    return values


def to_true_equator(jd1: Floats, jd2: Floats) -> Matrices:
    """Return the matrices from ICRS axes to the true equator and equinox of TDB dates."""
    # ERFA asks for TT, but the pole does not move in the 2 ms between the two.
    return smooth(erfa.pnm06a, jd1, jd2)


def ground_angles(time: Time) -> tuple[Time, Floats, Floats]:
    """Return UT1, and the x and y of the pole in radians."""
    with offline():
        utc = convert(time, "utc")
        return convert(time if time.scale == "ut1" else utc, "ut1"), *get_polar_motion(utc)


def to_ground(time: Time) -> tuple[Matrices, Vectors]:
    """Return the matrices from ICRS axes to the ITRS, and the Earth's spin in radians a day."""
    with offline():
        jd1, jd2 = tdb_parts(time)
        uniform = time.scale not in ("utc", "ut1") and not hasattr(time, "_delta_ut1_utc")
        if uniform and np.any(jd1 + jd2 < JD_1962):
            caveat(
                "Before 1962 astropy cannot relate uniform time to the Earth's rotation, so the "
                "site is turned by 9 arcmin in 1900, and more earlier."
            )
        ut1, x, y = ground_angles(time)
        wobble = erfa.pom00(x, y, erfa.sp00(jd1, jd2))
    to_pole = remembered(erfa.c2i06a, time)
    return erfa.c2tcio(to_pole, erfa.era00(ut1.jd1, ut1.jd2), wobble), SPIN * to_pole[..., 2, :]


def site_state(site: Vectors, time: Time) -> tuple[Vectors, Vectors]:
    """Return ITRS positions in ICRS axes, and their velocities per day."""
    matrix, spin = to_ground(time)
    position = rotate(matrix.swapaxes(-1, -2), site)
    return position, np.cross(spin, position)


def to_horizon(site: Vectors, time: Time) -> Matrices:
    """Return the matrices from ICRS axes to north, east and up at ITRS positions in km."""
    return horizon_axes(site) @ to_ground(time)[0]


def horizon_axes(site: Vectors) -> Matrices:
    """Return north, east and up in the ITRS, at positions in km."""
    lon, lat, _ = erfa.gc2gd(erfa.WGS84, site * 1e3)
    up = erfa.s2c(lon, lat)
    east = erfa.s2c(lon + np.pi / 2, 0.0)
    return np.stack([np.cross(up, east), east, up], axis=-2)
