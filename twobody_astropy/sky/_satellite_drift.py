"""How far a satellite may be from its conic. Lengths are in au, and times in days."""

import astropy.units as u
import numpy as np

from twobody_astropy.bodies.centers import KNOWN, SOLAR, units_of
from twobody_astropy.kernels import drift, phase
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.records import conics_of

#: For each centre: J2, the moons' share of the GM, and the least distance from the Sun.
_CENTERS = {
    "mercury": (5.0e-5, 0.0, 0.307),
    "venus": (4.4e-6, 0.0, 0.718),
    "earth": (1.083e-3, 0.0, 0.983),
    "moon": (2.03e-4, 0.0, 0.981),
    "earth-moon-barycenter": (1.083e-3, 0.0122, 0.983),
    "mars": (1.96e-3, 0.0, 1.381),
    "jupiter": (1.470e-2, 2.1e-4, 4.95),
    "saturn": (1.629e-2, 2.5e-4, 9.02),
    "uranus": (3.51e-3, 1.0e-4, 18.3),
    "neptune": (3.41e-3, 2.1e-4, 29.8),
    "pluto": (0.0, 0.109, 29.7),
}
_PARTNERS = {"earth": "moon", "moon": "earth"}
_LUNAR_PERIGEE, _EARTH_RADIUS = 2.43e-3, 4.26e-5
# An observer among the satellites is taken to be no nearer than this fraction of their orbits.
_NEAREST = 0.02


def _gm(name: str) -> float:
    return float(KNOWN[name].gm.to_value(SOLAR.gm))


def satellite_angles(orbit: Orbit, span: Floats, nearest: Floats, furthest: Floats) -> Floats:
    """Return an estimate in radians for each body, ``span`` days from its epoch.

    The observer is between ``nearest`` and ``furthest`` from the centre.
    """
    center, conics, units = orbit.center, conics_of(orbit).reshape(-1), units_of(orbit.center)
    j2, moons, to_sun = _CENTERS[center.name]
    scale = units.length.to(u.au)
    radius = _EARTH_RADIUS if center.radius is None else center.radius.to_value(u.au)
    gm, alpha = conics["gm"] * units.gm.to(SOLAR.gm), conics["alpha"] / scale
    q, start = np.maximum(conics["q"] * scale, radius), np.ravel(orbit.distance.to_value(u.au))
    travel = span * np.sqrt(gm * abs(2 / q - alpha))
    low = np.maximum(q, start - travel)
    high = np.maximum(np.minimum(conics["apoapsis"] * scale, start + travel), low)
    figure = (3 * j2 * (radius / low) ** 2 + moons) * gm / low**2
    tides = drift.tide(_gm("sun"), to_sun, low, high)
    if partner := _PARTNERS.get(center.name):
        # An orbit with the GM of the Earth plus the Moon is the Moon's, and has no lunar tide.
        itself = np.isclose(gm, _gm("earth") + _gm("moon"), rtol=1e-4, atol=0)
        tides += np.where(itself, 0.0, drift.tide(_gm(partner), _LUNAR_PERIGEE, low, high))
    rate = np.asarray(phase.mean_motion(gm, alpha, q))
    offset = drift.satellite_offset(figure, span, rate)
    offset += drift.satellite_offset(tides, span, np.where(alpha > 0, rate, 0.0))
    angles: Floats = offset / np.maximum(np.maximum(low - furthest, nearest - high), _NEAREST * low)
    return angles
