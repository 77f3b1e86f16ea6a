"""Orbit determination: an initial orbit, then weighted least squares."""

from twobody_astropy.fitting._fit import fit_orbit
from twobody_astropy.fitting._result import OrbitFit

__all__ = ["OrbitFit", "fit_orbit"]
