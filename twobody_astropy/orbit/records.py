"""The plain records inside an `Orbit`, for the packages that compute with them or save them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypedDict, Unpack

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._config import conf
from twobody_astropy._core.errors import describe_rows, warn
from twobody_astropy._core.extras import require
from twobody_astropy.bodies.centers import Body
from twobody_astropy.frames.planes import Plane
from twobody_astropy.kernels import conic
from twobody_astropy.kernels.backends.dispatch import states
from twobody_astropy.kernels.geometry import unbroadcast
from twobody_astropy.kernels.typing import Conics, Floats, Mask, Strings, Vectors

if TYPE_CHECKING:
    from twobody_astropy.orbit._orbit import Orbit


class Parts(TypedDict, total=False):
    """What an `Orbit` is made of. The columns broadcast together."""

    conics: Conics
    epoch: Time
    #: Days from each record's own date to the epoch; computed if it is `None` or absent.
    elapsed: Floats | None
    #: Elements as the user gave them.
    given: Mapping[str, u.Quantity | Time]
    name: Strings | None
    extra: Mapping[str, np.ndarray | Time]
    center: Body
    plane: Plane
    #: The rows that hold no orbit.
    mask: Mask


def conics_of(orbit: "Orbit") -> Conics:
    """Return the `conic.CONIC` records, in ``units_of(orbit.center)``. Do not alter them."""
    orbit._refuse_masked()
    return orbit._conics


def axes_of(orbit: "Orbit") -> tuple[Vectors, Vectors]:
    """Return the unit vectors to periapsis and a quarter turn ahead, in the orbit's plane."""
    return conic.axes(conics_of(orbit))


def elapsed_of(orbit: "Orbit") -> Floats:
    """Return the days from each record's own date to the epoch."""
    return orbit._elapsed


def extra_of(orbit: "Orbit") -> Mapping[str, np.ndarray | Time]:
    """Return ``orbit.extra`` without the cost of making each column read-only. Do not alter it."""
    return orbit._extra


def given_elements(orbit: "Orbit") -> Mapping[str, u.Quantity | Time]:
    """Return the elements that the user gave, which come back bit for bit."""
    return orbit._given


def with_parts(orbit: "Orbit", **parts: Unpack[Parts]) -> "Orbit":
    """Return an orbit with some parts replaced. They are neither checked nor copied."""
    return orbit._replace(**parts)


def from_parts(**parts: Unpack[Parts]) -> "Orbit":
    """Return the orbit of these parts; only ``elapsed`` is optional. Nothing is checked."""
    from twobody_astropy.orbit._orbit import Orbit  # which imports this module

    return Orbit._assemble(**parts)


def kernel_settings() -> tuple[str, int]:
    """Return the back end and the number of threads that the user has set."""
    if conf.backend == "numba":
        require("numba", "fast")
    return conf.backend, conf.threads


def conic_states(conics: Conics, jd1: Floats, jd2: Floats, day: float) -> tuple[Vectors, Vectors]:
    """Return plain positions and velocities at TDB dates, in the units of the records."""
    backend = conf.backend
    if backend == "numba":
        require("numba", "fast")
    # Reading a setting takes a tenth of the time of one state.
    several = conics.size * getattr(jd1, "size", 1) * getattr(jd2, "size", 1) > 1
    position, velocity = states(conics, jd1, jd2, day, backend, conf.threads if several else 1)
    if not (unbroadcast(conics)["q"].all() if conics.ndim else conics["q"]):
        _mend_collisions(conics, position, velocity)
    return position, velocity


def _mend_collisions(conics: Conics, position: Vectors, velocity: Vectors) -> None:
    """Where a radial path is exactly at the centre, set zero position and infinite speed."""
    hit = (conics["q"] == 0) & np.isnan(velocity[..., 0])
    if hit.any():
        outward = -conic.axes(np.broadcast_to(conics, hit.shape)[hit])[0]
        position[hit] = 0.0
        velocity[hit] = np.where(outward == 0, 0.0, np.copysign(np.inf, outward))
        rows = f" ({describe_rows(hit)})" if hit.ndim else ""
        warn(f"A radial path is at the centre at this very time{rows}: its speed is infinite.")
