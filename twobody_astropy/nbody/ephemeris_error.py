"""Errors of the built-in planets and of the paths they perturb: see `_core.ephemeris_error`."""

from functools import lru_cache

import erfa
import numpy as np
from astropy.time import Time

from twobody_astropy._core.ephemeris_error import DRAWS
from twobody_astropy._core.offline import muted
from twobody_astropy._core.units import AU_PER_KM
from twobody_astropy.kernels.typing import Floats, Matrices, Strings
from twobody_astropy.nbody import _setup
from twobody_astropy.nbody._perturbed import PerturbedOrbit
from twobody_astropy.nbody.engines.encke.paths import Paths
from twobody_astropy.nbody.engines.encke.planets import ORIGIN, Planets
from twobody_astropy.nbody.partials import plain_states
from twobody_astropy.orbit import Orbit

# ERFA's planet number, and the rms difference from DE440 over 1900-2100 in km: radial, transverse
# and normal. A test measures them.
_ERRORS = {
    "mercury": (1, 130, 320, 47),
    "venus": (2, 350, 1000, 150),
    "earth": (3, 1.6, 3.2, 1.8),
    "earth-moon-barycenter": (3, 1.6, 3.2, 1.8),
    "moon": (0, 3.4, 6.0, 2.6),
    "mars": (4, 2600, 7300, 390),
    "jupiter": (5, 29e3, 67e3, 11e3),
    "saturn": (6, 70e3, 200e3, 51e3),
    "uranus": (7, 240e3, 500e3, 31e3),
    "neptune": (8, 130e3, 130e3, 13e3),
}
# As perturbers, the giant planets have more accurate positions: see `engines.giants`.
_PERTURBER_ERRORS = _ERRORS | {
    "jupiter": (5, 120, 230, 30),
    "saturn": (6, 35, 62, 18),
    "uranus": (7, 25, 65, 7),
    "neptune": (8, 30, 32, 15),
}
_SIGNS = np.array([[1, 1, 1], [-1, 1, -1]])
_SCALE = AU_PER_KM / np.sqrt(DRAWS)


def planet_error(bodies: str | Strings, jd: Floats, *, pulling: bool = False) -> Matrices:
    """Return the errors ``(..., 6, DRAWS)`` of named bodies' states, in au, days and ICRS axes."""
    bodies = np.asarray(bodies)
    result = np.zeros((*np.broadcast_shapes(bodies.shape, jd.shape), 2, DRAWS, 3))
    for name, (number, *errors) in (_PERTURBER_ERRORS if pulling else _ERRORS).items():
        if (named := bodies == name).any():
            rows, days = np.broadcast_arrays(named, jd)
            days = days[rows]
            state = erfa.ufunc.plan94(days, 0.0, number)[0] if number else erfa.moon98(days, 0.0)
            (r, outward), (h, pole) = erfa.pn(state["p"]), erfa.pn(erfa.pxp(state["p"], state["v"]))
            shift = (_SIGNS * errors) @ np.stack([outward, erfa.pxp(pole, outward), pole], axis=1)
            # The displacement rotates with the body's radius vector.
            rate = erfa.pxp(erfa.sxp(h / r**2, pole)[:, None], shift)
            result[rows] = np.stack([shift, rate], axis=1)
    return result.swapaxes(-1, -2).reshape(*result.shape[:-3], 6, DRAWS) * _SCALE


class _DisplacedPlanets(Planets):
    """Perturbing bodies that are each displaced by their rms error."""

    def __init__(self, planets: Planets, draw: int) -> None:
        super().__init__((), planets.ephemeris)
        self.names, self.gms, self.radii = planets.names, planets.gms, planets.radii
        self._planets, self._draw = planets, draw

    def places(self, day: Floats, fraction: Floats) -> Floats:
        error = planet_error(np.array(self.names), (ORIGIN + day + fraction)[:, None], pulling=True)
        return self._planets.states(day, fraction)[..., :3] + error[..., :3, self._draw]


_displaced_planets = lru_cache(maxsize=2 * DRAWS)(_DisplacedPlanets)


def path_error(bodies: Orbit | PerturbedOrbit, time: Time, states: Floats) -> Matrices:
    """Return the errors ``(..., 6, DRAWS)`` that built-in perturbers cause in `plain_states`."""
    result = np.zeros((*states.shape, DRAWS))
    if isinstance(bodies, PerturbedOrbit) and bodies.ephemeris == "builtin" and states.size:
        copy = bodies.reshape(bodies.shape)
        copy._options, copy._impacts = copy._options._replace(on_collision="nan"), {}
        copy._rows = np.arange(copy.size).reshape(copy.shape)
        with muted():
            own = _setup.encke_paths(copy.orbit, copy._options)
            for draw in range(DRAWS):
                copy._store = Paths(
                    _displaced_planets(own.planets, draw), own.bodies, exact=own.exact
                )
                result[..., draw] = plain_states(copy, time) - states
    return np.nan_to_num(result)
