"""Orbits that differ from a nominal one by given amounts."""

import astropy.units as u
import numpy as np
from astropy.time import TimeDelta

from twobody_astropy._core.errors import RowError, refuse, warn
from twobody_astropy._core.times import convert
from twobody_astropy.bodies.centers import SOLAR
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.columns import extra_numbers
from twobody_astropy.uncertainty._parameters import UNITS, Names, forces_in, state_of, to_states

_SIZES = {"e", "a", "q", "period", "apoapsis", "p", "b"}
_ANGLES = {"inc", "node", "argp"}
_PLACES = {"t_peri", "mean_anomaly", "true_anomaly"}


def displaced(orbit: Orbit, names: Names, changes: Floats) -> Orbit:
    """Return orbits whose parameters differ by ``changes``, of shape ``(n, *shape, names)``.

    Elements are changed themselves where they can be, so that clones follow the curve of the
    orbit. Other parameters are mapped linearly to the state.
    """
    change = dict(zip(names, np.moveaxis(changes, -1, 0), strict=True))
    extra = dict(orbit.extra)
    for key in forces_in(names):
        extra[key] = np.nan_to_num(extra_numbers(extra, key)) + change.pop(key)
    common = {key: getattr(orbit, key) for key in ("epoch", "center", "gm", "plane", "name")}
    if len(_SIZES & {*change}) == 2 and _PLACES & {*change} and {*change} >= _ANGLES:
        try:
            elements = {key: _moved(orbit, key, value) for key, value in change.items()}
            if "a" in elements and "e" in elements:  # from_elements takes either sign with e > 1
                refuse((elements["e"] > 1) & (elements["a"] > 0), "a is positive, and e over 1")
            return Orbit.from_elements(**elements, **common, extra=extra)
        except RowError as error:
            warn(
                f"The covariance is so wide that some clones have impossible elements "
                f"({error.reason}). They are drawn in position and velocity instead."
            )
    state = state_of(orbit) + to_states(orbit, names, changes[..., None])[..., :6, 0]
    vectors = state[..., :3] << SOLAR.length, state[..., 3:] << SOLAR.speed
    return Orbit.from_state(*vectors, **common, extra=extra)


def _moved(orbit: Orbit, name: str, change: Floats) -> u.Quantity:
    if name == "t_peri":
        return convert(orbit.t_peri, "tdb") + TimeDelta(change, format="jd", scale="tdb")
    value = u.Quantity(getattr(orbit, name))
    if name == "mean_anomaly":  # a value just under 360 degrees would lose digits
        value = ((orbit.epoch.tdb - orbit.t_peri.tdb).to(u.day) * orbit.mean_motion).to(u.deg)
    return value + change * UNITS[name]
