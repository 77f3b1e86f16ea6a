"""The massive bodies of the solar system, as rows of six numbers in au, days and ICRS axes."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import astropy.units as u
import numpy as np

from twobody_astropy._core.planet_ephemeris import barycentric_state
from twobody_astropy.bodies.centers import KNOWN, SOLAR
from twobody_astropy.kernels.typing import Floats

INNER = ("sun", "mercury", "venus", "earth", "moon", "mars")
GIANTS = ("jupiter", "saturn", "uranus", "neptune")
#: In the order of ASSIST's numbers for them.
BODIES = (*INNER, *GIANTS, "pluto")


class Impact(NamedTuple):
    """What a small body strikes, and both parts of the Julian date in TDB."""

    body: str
    jd1: float
    jd2: float


@cache
def _constants(name: str) -> tuple[float, float]:
    body = KNOWN[name]
    return body.gm.to_value(SOLAR.gm), u.Quantity(body.radius).to_value(SOLAR.length)


def gms_of(names: Iterable[str]) -> Floats:
    """Return the GMs of known bodies in au³/day²."""
    return np.array([_constants(name)[0] for name in names])


def radii_of(names: Iterable[str]) -> Floats:
    """Return the equatorial radii of known bodies in au."""
    return np.array([_constants(name)[1] for name in names])


def ephemeris_states(names: tuple[str, ...], jd1: Floats, jd2: Floats, ephemeris: str) -> Floats:
    """Return barycentric states at 1-D dates, with shape (dates, names, 6).

    Without the Moon, the Earth is put at the barycentre of the two: its monthly swing would
    otherwise be taken for part of its motion round the Sun.
    """

    def state(name: str) -> Floats:
        if name == "earth" and "moon" not in names:
            name = "earth-moon-barycenter"
        both = np.concatenate(barycentric_state(name, jd1, jd2, ephemeris), axis=-1)
        return np.broadcast_to(both, (jd1.size, 6))

    return np.stack([state(name) for name in names], axis=1)


#: Impacts, keyed by the body's row and whether it was integrated forward in time.
Impacts = dict[tuple[int, bool], Impact]
