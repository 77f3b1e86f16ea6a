"""Lambert's problem with its checks: from two timed positions to the velocity at the first."""

import astropy.units as u
import numpy as np
from astropy.time import Time
from numpy.typing import ArrayLike

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.times import tdb_parts
from twobody_astropy._core.units import as_value, common_shape
from twobody_astropy.bodies.centers import SOLAR, Units
from twobody_astropy.kernels.encounters import lambert
from twobody_astropy.kernels.geometry import dot
from twobody_astropy.kernels.kepler import elapsed_days
from twobody_astropy.kernels.typing import Floats, Mask, Vectors
from twobody_astropy.orbit.records import kernel_settings


def departure_velocity(
    places: tuple[Vectors, Vectors],
    times: tuple[Time, Time],
    choices: tuple[ArrayLike, ArrayLike, ArrayLike],
    gm: Floats,
    units: Units,
) -> Vectors:
    """Return the velocity at ``r1``. ``choices`` holds revolutions, prograde and branch."""
    (r1, r2), (t1, t2) = places, times
    turns, prograde, high = _checked(*choices)
    shapes = {"r1 rows": r1.shape[:-1], "t1": t1.shape, "r2 rows": r2.shape[:-1], "t2": t2.shape}
    shapes |= {"revolutions": turns.shape, "prograde": prograde.shape, "branch": high.shape}
    shape = common_shape(shapes | {"gm": gm.shape})
    duration = np.asarray(elapsed_days(*tdb_parts(t2), *tdb_parts(t1)) * units.day)
    refuse(np.broadcast_to(duration <= 0, shape), "t2 must be later than t1")
    velocity, shortest = lambert.solve(
        r1, r2, duration, gm, turns, prograde, high, *kernel_settings()
    )
    if not np.isfinite(velocity.sum() + shortest.sum()):
        for place, name in ((r1, "r1"), (r2, "r2")):
            refuse(dot(place, place) == 0, f"{name} is zero: a body at the centre has no orbit")
        refuse(
            np.broadcast_to((r1 == r2).all(axis=-1), shape),
            "r1 and r2 are the same place, so the orbit is undetermined",
        )
        refuse(
            np.isnan(shortest),
            "r1 and r2 are exactly opposite, so the plane of the orbit is undetermined: move one "
            "of them a little, within the plane that you want",
        )
        shown = u.day if units is SOLAR else u.h
        refuse(
            duration < shortest,
            "no orbit makes so many revolutions in so short a time: allow at least the shortest "
            "time, or fewer revolutions",
            revolutions=turns.astype(int),
            time=(duration << units.time).to(shown),
            shortest=(shortest << units.time).to(shown),
        )
    return velocity


def _checked(
    revolutions: ArrayLike, prograde: ArrayLike, branch: ArrayLike
) -> tuple[Floats, Mask, Mask]:
    turns = as_value(revolutions, "revolutions", u.one)
    bad = (turns < 0) | (turns != np.rint(turns))
    refuse(bad, "revolutions must be a whole number, 0 or more", revolutions=turns)
    for name, value in (("prograde", prograde), ("branch", branch)):
        refuse(
            getattr(value, "mask", False), f"{name} is masked: leave those rows out, or fill them"
        )
    sense, side = np.asarray(prograde), np.asarray(branch, str)
    refuse(~np.isin(sense, (0, 1)), "prograde must be True or False", prograde=sense)
    refuse(~np.isin(side, ("low", "high")), "branch must be 'low' or 'high'", branch=side)
    return turns, sense.astype(bool), side == "high"
