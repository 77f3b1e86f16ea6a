"""The `Motion` of a `PerturbedOrbit`, which the searches, batch runs and figures use."""

import copy

import astropy.units as u
from astropy.time import Time

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.planet_ephemeris import identify_ephemeris
from twobody_astropy.bodies.centers import SOLAR
from twobody_astropy.nbody._nongravitational import laws_of
from twobody_astropy.nbody._perturbed import PerturbedOrbit
from twobody_astropy.nbody.engines.encke.paths import Paths
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.motion import (
    ConicMotion,
    Fingerprint,
    Motion,
    SpeedBound,
    keeps_law,
    motion_of,
)

# A bound on what planets add to a heliocentric speed, in au/day (170 km/s). A flyby that misses the
# surface adds at most the planet's escape speed, which is 60 km/s for Jupiter.
_PLANETS_PUSH = 0.1


@motion_of.register(PerturbedOrbit)
class PerturbedMotion(Motion[PerturbedOrbit]):
    """Perturbed motion. It is not `threaded`, as threads would compete for one store of paths."""

    def __init__(self, trajectory: PerturbedOrbit) -> None:
        super().__init__(trajectory)
        if trajectory._options.engine == "encke":
            self.bodies_per_task, self.compiled = 2**14, True

    @property
    def gm(self) -> u.Quantity:
        """The GM of the starting orbits."""
        return self.trajectory.orbit.gm

    @property
    def ephemeris(self) -> str:
        """The ephemeris of the perturbing bodies."""
        return self.trajectory._ephemeris

    def speed_bound(self) -> SpeedBound | None:
        """Return a bound for bodies about the Sun."""
        bodies = self.trajectory
        if not keeps_law(bodies, PerturbedOrbit) or bodies.center != "sun":
            return None
        return SpeedBound(bodies.center.gm.to_value(SOLAR.gm), 0.0, _PLANETS_PUSH)

    def fingerprint(self) -> Fingerprint:
        """Return the starting orbits, their epochs and the forces."""
        bodies, epoch = self.trajectory, self.trajectory.epoch
        start = ConicMotion(bodies.orbit).fingerprint()
        dates = epoch.jd1, epoch.jd2, epoch.scale, str(epoch.location)
        _, engine, names, *flags, _ = bodies._options
        found = *start, *dates, *identify_ephemeris(self.ephemeris), engine, names
        if engine != "encke":  # the other engines keep their fingerprint of release 0.1
            return found
        laws = laws_of(bodies.orbit) if bodies._options.nongravitational else None
        return *found, *flags[:2], laws

    def osculating(self, time: Time) -> Orbit:
        """Return the osculating orbits, which must all exist."""
        orbit = self.trajectory.propagate(time)
        refuse(orbit.mask, "a body has no orbit beyond its collision: leave it out")
        return orbit

    def fresh(self) -> PerturbedOrbit:
        """Return a copy, which integrates afresh."""
        return copy.copy(self.trajectory)

    def surviving(self) -> PerturbedOrbit:
        """Return a fresh copy that is NaN beyond an impact, and discards segments once passed."""
        result = self.trajectory.reshape(self.trajectory.shape)
        result.__setstate__((result.orbit, *result._options._replace(on_collision="nan")))
        if isinstance(result._store, Paths):
            result._store.sweep()
            # The store already has the forces. Dropping other columns makes indexing cheaper.
            result._orbit = ConicMotion(result.orbit).for_tasks(named=False)
        return result
