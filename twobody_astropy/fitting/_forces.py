"""Propagate trial orbits to the times of the observations, with or without perturbations."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from astropy.time import Time

from twobody_astropy._core.errors import RowError, collect_warnings
from twobody_astropy.bodies.centers import SOLAR
from twobody_astropy.fitting._arc import GM
from twobody_astropy.kernels import conic
from twobody_astropy.kernels.backends.dispatch import states as conic_states
from twobody_astropy.kernels.elements.from_state import fields_from_state
from twobody_astropy.kernels.transition import conic_transition
from twobody_astropy.kernels.typing import Floats, Matrices
from twobody_astropy.nbody import PerturbedOrbit
from twobody_astropy.nbody.partials import forces_of, state_partials
from twobody_astropy.orbit import Orbit, Trajectory
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.orbit.trajectory import plain_state


class Forces(Protocol):
    """Propagates heliocentric states of shape ``(orbits, 6)`` from an epoch to some days."""

    def __call__(self, states: Floats, epoch: float, days: Floats) -> tuple[Floats, Matrices]:
        """Return states ``(orbits, days, 6)``, NaN after a collision, and their derivatives."""


@np.errstate(all="ignore")
def on_conics(states: Floats, epoch: float, days: Floats) -> Floats:
    """Return two-body states, of shape ``(..., days, 6)``."""
    fields = fields_from_state(states[..., :3], states[..., 3:], GM)
    conics = conic.pack(**fields, jd1=epoch, jd2=0.0)[..., None]
    return np.concatenate(conic_states(conics, days, np.zeros(()), 1.0, "numpy", 1), axis=-1)


@np.errstate(all="ignore")
def two_body(states: Floats, epoch: float, days: Floats) -> tuple[Floats, Matrices]:
    """The `Forces` of the Sun alone."""
    moved = on_conics(states, epoch, days)
    return moved, conic_transition(states[:, None], moved, np.array(GM), days - epoch)


@dataclass(frozen=True)
class Model:
    """The `Forces` of the final fit, through `Orbit` or `PerturbedOrbit`."""

    #: The Julian date from which days are counted.
    origin: float
    name: str | None
    ephemeris: str
    perturbed: bool
    #: One body, whose extra columns and forces the trial orbits share.
    guess: Trajectory | None

    def time(self, days: Floats | float) -> Time:
        """Return days as dates."""
        return Time(self.origin, days, format="jd", scale="tdb")

    def orbit(self, states: Floats, epoch: Time) -> Orbit:
        """Return the osculating orbits of states."""
        position, velocity = states[..., :3] << SOLAR.length, states[..., 3:] << SOLAR.speed
        extra = None if self.guess is None else self.guess.extra
        return Orbit.from_state(position, velocity, epoch, name=self.name, extra=extra)

    def path(self, orbit: Orbit, on_collision: str = "nan") -> Orbit | PerturbedOrbit:
        """Return orbits under the forces of the fit."""
        if not self.perturbed:
            return orbit
        like = getattr(self.guess, "nominal", self.guess)
        asteroids = isinstance(like, PerturbedOrbit) and forces_of(like)["asteroids"]
        return PerturbedOrbit(orbit, self.ephemeris, asteroids=asteroids, on_collision=on_collision)

    def __call__(self, states: Floats, epoch: float, days: Floats) -> tuple[Floats, Matrices]:
        """Return the states and their derivatives, as in `Forces`."""
        with collect_warnings():  # warnings about trial orbits do not concern the user
            try:
                trials = self.path(self.orbit(states[:, None], self.time(epoch)))
            except RowError as error:  # some start inside a planet
                good = ~np.broadcast_to(error.bad, (len(states), 1))[:, 0]
                moved = np.full((len(states), len(days), 6), np.nan)
                partials = np.full((*moved.shape, 6), np.nan)
                if good.any():
                    moved[good], partials[good] = self(states[good], epoch, days)
                return moved, partials
            return state_partials(trials, self.time(days))

    def guessed(self, guess: Trajectory, day: float) -> Floats:
        """Return the guess's state, or NaN if it has none then."""
        path = self.path(guess) if isinstance(guess, Orbit) else guess
        time = self.time(day)
        try:
            orbit = motion_of(path).osculating(time)
        except ValueError:
            return np.full(6, np.nan)
        return np.concatenate(plain_state(orbit.to_center("sun"), time, "ecliptic"))
