"""How long a body takes to reach an anomaly or a distance."""

import astropy.units as u
import numpy as np

from twobody_astropy._core.errors import refuse
from twobody_astropy.bodies.centers import Units
from twobody_astropy.kernels import conic, phase
from twobody_astropy.kernels.primitives import Real
from twobody_astropy.kernels.typing import Conics
from twobody_astropy.orbit.elements.convert import time_from_anomaly


def wait_for(key: str, wanted: u.Quantity, conics: Conics, now: phase.Place, units: Units) -> Real:
    """Return the time from ``now`` that `Orbit.time_at` describes; NaN for never."""
    gm, *size = (conics[field] for field in ("gm", "alpha", "q", "e"))
    half_period, closed = conics["half_period"], conics["alpha"] > 0
    if key == "distance":
        value = np.asarray(wanted.to_value(units.length))
        refuse(value < 0, "distance must not be negative")
        functions = phase.functions_from_distance(value, *size)
        time, apsis = phase.time_from_functions(*functions, gm, *size)
        outbound, inbound = (phase.time_until(now, t, apsis, half_period) for t in (time, -time))
        wait: Real = np.where(closed, np.minimum(outbound, inbound), outbound)
        gap = value - now.distance
    else:
        wait = phase.time_until(now, *time_from_anomaly(key, wanted, gm, *size), half_period)
        value = wanted.to_value(u.rad)
        gap = phase.wrap_signed(value - (now.true if key == "true_anomaly" else now.mean), np.pi)
    # Near apoapsis or on a circle, a rounding error in the value amounts to a long time. A body
    # that is there already, to within rounding, must not wait a whole period.
    return np.where(closed & (abs(gap) <= 4 * conic.EPSILON * abs(value)), 0.0, wait)
