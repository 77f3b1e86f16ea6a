"""The uncertainty of an `UncertainOrbit`'s states, as plain arrays for the other packages."""

import numpy as np
from astropy.time import Time

from twobody_astropy._core.ephemeris_error import DRAWS
from twobody_astropy._core.times import tdb_parts
from twobody_astropy.frames.planes import from_icrs
from twobody_astropy.kernels.typing import Floats, Matrices, Strings
from twobody_astropy.nbody import PerturbedOrbit
from twobody_astropy.nbody.ephemeris_error import planet_error
from twobody_astropy.orbit import Trajectory
from twobody_astropy.uncertainty._uncertain import UncertainOrbit


def spread_at(
    uncertain: Trajectory,
    time: Time,
    origin: str | Strings,
    ephemeris: str,
    *,
    distance: Floats | float = np.inf,
    pulling: bool = False,
) -> Matrices:
    """Return a square root S, ``(..., 6, n)``, of the states' covariance S Sᵀ.

    S is in au and days, about the orbit's centre and in its plane. It is followed by `DRAWS`
    columns for the ephemeris error of the states relative to the bodies named in ``origin``: see
    `_core.ephemeris_error`. There is a warning if S is too large for a linear map, compared with
    ``distance`` or with the distance from the centre.
    """
    if not isinstance(uncertain, UncertainOrbit):
        raise ValueError(
            "errors need a covariance: give an UncertainOrbit, such as UncertainOrbit.read returns"
        )
    root = uncertain._carried(time, distance)
    # A conic ignores the planets' pull, so a better ephemeris would not help it.
    if ephemeris == "builtin" and isinstance(uncertain.nominal, PerturbedOrbit):
        jd = np.add(*tdb_parts(time))
        center, other = (
            planet_error(x, jd, pulling=pulling) for x in (uncertain.center.name, origin)
        )
        root[..., :6, -DRAWS:] += np.kron(np.eye(2), from_icrs(uncertain.plane)) @ (center - other)
    return root[..., :6, :]


def set_ephemeris_error(uncertain: UncertainOrbit, error: Matrices) -> None:
    """Store the ephemeris error ``(6, DRAWS)`` of a fitted state, and warn if it is large."""
    uncertain._ephemeris_error = error
    uncertain._check_sigmas()
