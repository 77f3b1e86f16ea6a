"""Error ellipses: an `UncertainOrbit`'s covariance, mapped linearly to the sky."""

from typing import NamedTuple

import erfa
import numpy as np
from astropy.time import Time

from twobody_astropy._core.ephemeris_error import DRAWS, checked_sigma, sigma_and_error
from twobody_astropy._core.planet_ephemeris import EphemerisLike, resolve_ephemeris
from twobody_astropy.frames.planes import from_icrs
from twobody_astropy.kernels.geometry import dot
from twobody_astropy.kernels.light_time import LIGHT_SPEED
from twobody_astropy.kernels.typing import Floats, Matrices, Strings, Vectors
from twobody_astropy.orbit import Trajectory
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.sky.light import Sight
from twobody_astropy.sky.measures import sky_axes


def is_uncertain(trajectory: Trajectory) -> bool:
    """Tell whether the bodies have a covariance."""
    return motion_of(trajectory).has_covariance


def fitted_ephemeris(trajectory: Trajectory, ephemeris: EphemerisLike) -> EphemerisLike:
    """Return ``ephemeris``, but an `UncertainOrbit`'s own in place of the built-in default.

    The built-in Earth is some km from JPL's, which is many sigmas for a body that is near.
    """
    if ephemeris is None and resolve_ephemeris(None) == "builtin" and is_uncertain(trajectory):
        return motion_of(trajectory).ephemeris
    return ephemeris


def position_spread(
    trajectory: Trajectory,
    time: Time,
    origin: str | Strings,
    ephemeris: str,
    distance: Floats | float = np.inf,
) -> Matrices:
    """Return the positions' rows of `spread_at`, of shape ``(..., 3, n)``, in ICRS axes."""
    from twobody_astropy.uncertainty.spread import spread_at  # which loads the integrators

    root = spread_at(trajectory, time, origin, ephemeris, distance=distance)
    return from_icrs(trajectory.plane).T @ root[..., :3, :]


def sight_spread(trajectory: Trajectory, sight: Sight, home: str | Strings) -> Matrices:
    """Return `position_spread` for lines of sight from ``home``, allowing for light time."""
    distance, toward = erfa.pn(np.nan_to_num(sight.position))
    jd1, jd2 = np.broadcast_arrays(sight.views.jd1, sight.views.jd2 - distance / LIGHT_SPEED)
    time = Time(jd1, jd2, format="jd", scale="tdb")
    root = position_spread(trajectory, time, home, sight.views.ephemeris, distance)
    closing = LIGHT_SPEED + dot(toward, sight.velocity)
    delay = (toward[..., None, :] @ root) / closing[..., None, None]
    return root - sight.velocity[..., None] * delay


def local_spread(root: Matrices, line: Vectors) -> Matrices:
    """Turn `sight_spread` into rows for east and north, in radians, and for the distance."""
    with np.errstate(invalid="ignore"):
        ra, dec, distance = erfa.p2s(line)
        east, north, _ = sky_axes(ra, dec)
        return (np.stack([east, north, line], axis=-2) / distance[..., None, None]) @ root


class Ellipse(NamedTuple):
    """One-sigma errors, in radians and au."""

    #: Each sigma by name, paired with the estimated error from the built-in ephemeris.
    sizes: dict[str, tuple[Floats, Floats]]
    #: The position angle of the major axis, from 0 to pi.
    angle: Floats

    def sigma(self, name: str) -> Floats:
        """Return the sigma of ``ra``, ``dec``, ``distance``, or the ``major`` or ``minor`` axis."""
        return checked_sigma(*self.sizes[name])


def ellipse(trajectory: Trajectory, sight: Sight, home: str | Strings) -> Ellipse:
    """Return the errors of astrometric places."""
    root = local_spread(sight_spread(trajectory, sight, home), sight.position)
    east, north, distance = np.moveaxis(root, -2, 0)
    x, y = north[..., :-DRAWS], east[..., :-DRAWS]
    angle = 0.5 * np.arctan2(2 * (x * y).sum(-1), (x**2 - y**2).sum(-1)) % np.pi
    # Rotating the square root, not the covariance, keeps the digits of a long ellipse's width.
    sin, cos = np.sin(angle)[..., None], np.cos(angle)[..., None]
    rows = {"ra": east, "dec": north, "distance": distance}
    rows |= {"major": sin * east + cos * north, "minor": cos * east - sin * north}
    return Ellipse({name: sigma_and_error(row) for name, row in rows.items()}, angle)


@np.errstate(all="ignore")
def in_sigmas(offsets: Floats, root: Matrices) -> Floats:
    """Return the Mahalanobis length of offsets; infinite along an axis that has no variance."""
    axes, sigmas, _ = np.linalg.svd(np.nan_to_num(root[..., :-DRAWS]), full_matrices=False)
    checked_sigma(*sigma_and_error(axes.swapaxes(-1, -2) @ root))
    parts = (offsets[..., None, :] @ axes)[..., 0, :]
    return np.linalg.norm(np.where(parts == 0, 0.0, parts / sigmas), axis=-1)
