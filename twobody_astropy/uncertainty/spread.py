"""The scatter of an `UncertainOrbit`'s states, as plain arrays for the other packages."""

import numpy as np
from astropy.time import Time

from twobody_astropy._core.doubts import DRAWS
from twobody_astropy._core.times import tdb_parts
from twobody_astropy.frames.planes import from_icrs
from twobody_astropy.kernels.typing import Floats, Matrices, Strings
from twobody_astropy.nbody import PerturbedOrbit
from twobody_astropy.nbody.doubts import misplacement
from twobody_astropy.orbit import Trajectory
from twobody_astropy.uncertainty._uncertain import UncertainOrbit


def spread_at(
    uncertain: Trajectory, time: Time, origin: str | Strings, ephemeris: str
) -> tuple[Floats, Matrices]:
    """Return states ``(..., 6)``, and a square root S of their covariance S Sᵀ, then their doubt.

    They are in au and days, about the orbit's centre and in its plane. The doubt is that of the
    states from the bodies named in ``origin``, which ``ephemeris`` places: see `_core.doubts`.
    """
    if not isinstance(uncertain, UncertainOrbit):
        raise ValueError(
            "errors need a covariance: give an UncertainOrbit, such as UncertainOrbit.read returns"
        )
    states, root = uncertain._carried(time)
    # A conic lacks the planets altogether, so better ones would not help it.
    if ephemeris == "builtin" and isinstance(uncertain.nominal, PerturbedOrbit):
        jd = np.add(*tdb_parts(time))
        doubt = misplacement(uncertain.center.name, jd) - misplacement(origin, jd)
        root[..., :6, -DRAWS:] += np.kron(np.eye(2), from_icrs(uncertain.plane)) @ doubt
    return states, root[..., :6, :]


def set_doubt(uncertain: UncertainOrbit, doubt: Matrices) -> None:
    """Give a new orbit the doubt ``(6, DRAWS)`` that its state has from being fitted."""
    uncertain._doubt = doubt
    uncertain._vouch()
