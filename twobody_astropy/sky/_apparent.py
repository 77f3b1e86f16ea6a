"""Apparent directions: light deflection and aberration, applied to a line of sight."""

import erfa
import numpy as np

from twobody_astropy.kernels.geometry import dot
from twobody_astropy.kernels.light_time import LIGHT_SPEED
from twobody_astropy.kernels.typing import Vectors
from twobody_astropy.sky.viewpoints import Viewpoints

# As in astropy: the bending fades to nothing inside the Sun's disc.
_DEFLECTION_LIMIT = 1e-6


@np.errstate(all="ignore")
def arriving(position: Vectors, from_sun: Vectors, views: Viewpoints) -> Vectors:
    """Return unit vectors in ICRS axes, bent by the Sun and aberrated by the observer's motion.

    ``position`` leads to the body from the observer, and ``from_sun`` from the Sun.
    """
    sun_distance, outward = erfa.ufunc.pn(-views.to_sun)
    # An observer at the Sun's centre sees no bending.
    sun_distance = np.where(sun_distance > 0, sun_distance, np.inf)
    line, ray = erfa.ufunc.pn(position)[1], erfa.ufunc.pn(from_sun)[1]
    bent = erfa.ld(1.0, line, ray, outward, sun_distance, _DEFLECTION_LIMIT)
    beta = views.velocity / LIGHT_SPEED
    return erfa.ab(bent, beta, sun_distance, np.sqrt(1 - dot(beta, beta)))
