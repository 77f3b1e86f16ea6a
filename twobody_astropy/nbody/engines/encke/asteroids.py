"""JPL's 16 massive asteroids, integrated from the nearest of their bundled states.

Their mutual perturbations are left out. The error, hundreds of km, is negligible for other bodies.
"""

import threading
from functools import lru_cache
from importlib.resources import files

import astropy.units as u
import numpy as np
from astropy.constants import G

from twobody_astropy.bodies.centers import SOLAR
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.nbody.engines.encke.march import Bodies
from twobody_astropy.nbody.engines.encke.paths import Paths
from twobody_astropy.nbody.engines.encke.planets import CELL, ORIGIN, Planets, shared_planets

# This gives their radii, which are used only to detect impacts.
_DENSITY = 2.2 * u.g / u.cm**3


class PlanetsAndAsteroids(Planets):
    """The named bodies of one ephemeris, and then the asteroids."""

    def __init__(
        self, names: tuple[str, ...], ephemeris: str, asteroid_perturbers: tuple[str, ...]
    ) -> None:
        super().__init__(names, ephemeris)
        self._planets = shared_planets(names, ephemeris)
        text = files("twobody_astropy.data").joinpath("massive-asteroids.csv").read_text("ascii")
        cells = np.array([line.split(",") for line in text.splitlines() if line[:1].isdigit()])
        cells = cells.reshape(np.unique(cells[:, 0]).size, -1, cells.shape[1])
        gms, dates = cells[:, 0, 2].astype(float), cells[0, :, 3].astype(float) - ORIGIN
        usable = (self.first < dates) & (dates < self.last)
        if not usable.any():
            raise ValueError(
                "asteroids=True needs an ephemeris that covers the start of 1800, 1850, ... or "
                "2200, where the asteroids' paths begin"
            )
        self._dates, self._states = dates[usable], cells[:, usable, 4:].astype(float)
        self._asteroid_perturbers = shared_planets(asteroid_perturbers, ephemeris)
        self._paths: dict[int, Paths] = {}
        self._lock = threading.Lock()
        radii = np.cbrt(gms * SOLAR.gm / (4 / 3 * np.pi * G * _DENSITY)).to_value(SOLAR.length)
        self.names += tuple(cells[:, 0, 1].tolist())
        self.gms, self.radii = np.r_[self.gms, gms], np.r_[self.radii, radii]

    def _paths_from(self, start: int) -> Paths:
        with self._lock:
            if start not in self._paths:
                count = len(self._states)
                dates = np.full(count, ORIGIN + self._dates[start]), np.zeros(count)
                bodies = Bodies(self._states[:, start], *dates, self.gms[-count:])
                self._paths[start] = Paths(
                    self._asteroid_perturbers, bodies, exact=True, backend="numpy"
                )
            return self._paths[start]

    def places(self, day: Floats, fraction: Floats) -> Floats:
        """Return heliocentric positions, with shape (dates, names, 3)."""
        count = len(self._states)
        asteroids = np.empty((count, day.size, 3))
        # A whole cell uses one starting date, since paths from two dates do not join smoothly.
        nearest = abs(np.floor(day / CELL)[:, None] * CELL - self._dates).argmin(axis=1)
        for start in np.unique(nearest).tolist():
            at = nearest == start
            dates = np.tile(ORIGIN + day[at], count), np.tile(fraction[at], count)
            states, _ = self._paths_from(start).states_at(np.arange(count).repeat(at.sum()), *dates)
            asteroids[:, at] = states[:, :3].reshape(count, -1, 3)
        return np.concatenate(
            [self._planets.places(day, fraction), asteroids.swapaxes(0, 1)], axis=1
        )


@lru_cache(maxsize=4)
def with_asteroids(
    names: tuple[str, ...], ephemeris: str, asteroid_perturbers: tuple[str, ...]
) -> Planets:
    """Return the table of the named bodies and the asteroids, which is cached."""
    return PlanetsAndAsteroids(names, ephemeris, asteroid_perturbers)
