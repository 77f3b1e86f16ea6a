"""The body that is approached, and where it is."""

import numpy as np

from twobody_astropy._core.planet_ephemeris import barycentric_state
from twobody_astropy.bodies.centers import KNOWN, SOLAR, Body, as_center, is_known
from twobody_astropy.frames.coordinates import require_known
from twobody_astropy.frames.planes import change_plane
from twobody_astropy.kernels.interpolation import interpolate
from twobody_astropy.kernels.typing import Floats, Vectors
from twobody_astropy.nbody.engines.encke.planets import pulling_state
from twobody_astropy.orbit import Trajectory
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.orbit.planets import PlanetTrajectory

# Interpolation through sixteen nodes, a day apart, gives the Moon's position to a metre.
_GRID = (1.0, 16)
_DATES_CACHED = 2**17


class Target:
    """A planet, the Moon, the Sun or a trajectory's own centre, as seen from that centre."""

    def __init__(self, body: str | Body, trajectory: Trajectory, ephemeris: str) -> None:
        self._center, self._plane = as_center(trajectory.center), trajectory.plane
        self._ephemeris = ephemeris
        perturbed = not isinstance(trajectory, PlanetTrajectory) and motion_of(trajectory).ephemeris
        self._state = pulling_state if perturbed else barycentric_state
        if not isinstance(body, str | Body):
            raise TypeError(f"body must be a name such as 'earth', or a list, not {body!r:.60}")
        own = self._center
        self.is_center = body == own or (not is_known(own) and body == own.name)
        if self.is_center:
            self.name, known = own.name, own
        else:
            require_known(own)
            require_known(body if isinstance(body, Body) else own)
            self.name = PlanetTrajectory(str(body), ephemeris).bodies.item()
            self.is_center = self.name == own.name
            known = KNOWN[self.name]
        self.gm = float(known.gm.to_value(SOLAR.gm))
        self.radius = 0.0 if known.radius is None else float(known.radius.to_value(SOLAR.length))
        # Every block of a catalogue asks for the same dates, and the ephemeris is slow.
        self._cache = np.empty(0, complex), np.empty((0, 2, 3))

    def states(self, jd1: float, jd2: Floats, dense: bool) -> tuple[Vectors, Vectors]:
        """Return states in au and days at TDB dates; ``dense`` ones are interpolated."""
        if self.is_center:
            return np.zeros(3), np.zeros(3)
        days, index = np.unique(jd2, return_inverse=True)
        dates = np.full(days.size, jd1), days
        try:
            states = (
                interpolate(self._cached_states, *dates, *_GRID)
                if dense
                else self._cached_states(*dates)
            )
        except ValueError:  # the grid may pass the end of the ephemeris where the dates do not
            states = self._cached_states(*dates)
        return states[index.reshape(jd2.shape), 0], states[index.reshape(jd2.shape), 1]

    def _cached_states(self, jd1: Floats, jd2: Floats) -> Floats:
        """Return states at sorted, distinct dates, from the cache where possible."""
        asked, (dates, states) = jd1 + 1j * jd2, self._cache
        if dates.size > _DATES_CACHED:
            dates, states = dates[:0], states[:0]
        at = dates.searchsorted(asked)
        # The appended NaN matches no date, so dates past the end count as unknown.
        if (unknown := np.append(dates, np.nan)[at] != asked).any():
            new = asked[unknown]
            body, center = (
                np.stack(self._state(name, new.real, new.imag, self._ephemeris), axis=1)
                for name in (self.name, self._center.name)
            )
            found = change_plane(body - center, "equatorial", self._plane)
            at = at[unknown]
            dates, states = np.insert(dates, at, new), np.insert(states, at, found, axis=0)
            self._cache = dates, states
        return states[dates.searchsorted(asked)]
