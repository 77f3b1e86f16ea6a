"""Orbits with a covariance, and the propagation of their uncertainty."""

from twobody_astropy.uncertainty._uncertain import UncertainOrbit

__all__ = ["UncertainOrbit"]
