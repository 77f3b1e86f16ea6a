"""First-order secular theory (Murray & Dermott 1999, Solar System Dynamics, chapter 7)."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time
from numpy.typing import NDArray

from twobody_astropy._core.errors import refuse, warn
from twobody_astropy._core.offline import offline
from twobody_astropy._core.pickles import released
from twobody_astropy._core.times import as_time, tdb_parts
from twobody_astropy.bodies.centers import SOLAR
from twobody_astropy.kernels.geometry import axes_from_angles, rotate
from twobody_astropy.kernels.kepler import elapsed_days
from twobody_astropy.kernels.typing import Floats, Matrices
from twobody_astropy.orbit import Orbit

__doctest_requires__ = {"*": ["rebound"]}

_SMALL = 0.35
_RATE = u.arcsec / u.yr


def laplace_coefficients(ratio: float) -> tuple[float, float]:
    """Return the Laplace coefficients of order 3/2 and degrees 1 and 2, for ``ratio`` below 1."""
    # The trapezium rule on a periodic function errs by about ratio ** points.
    points = min(16 + int(-50 / np.log(ratio)), 2**20)
    angle = 2 * np.pi * np.arange(points) / points
    kernel = (1 - 2 * ratio * np.cos(angle) + ratio**2) ** -1.5
    return 2 * np.mean(kernel * np.cos(angle)), 2 * np.mean(kernel * np.cos(2 * angle))


def _matrices(orbits: Orbit, gms: Floats) -> tuple[Matrices, Matrices]:
    """Return A and B, in radians a day, of dz/dt = iAz for eccentricities and inclinations."""
    a, q, far = (getattr(orbits, key).to_value(u.au) for key in ("a", "q", "apoapsis"))
    scale = orbits.mean_motion.to_value(u.rad / u.day) / (4 * orbits.gm.to_value(SOLAR.gm))
    apsidal, nodal = np.zeros((2, a.size, a.size))
    for j, k in np.argwhere((gms > 0) & ~np.eye(a.size, dtype=bool)):
        if q[j] <= far[k] and q[k] <= far[j]:
            names = np.asarray(orbits.name)
            raise ValueError(
                f"secular theory needs orbits that keep apart, and those of {names[j]} and "
                f"{names[k]} overlap: join a moon to its planet, or integrate instead"
            )
        ratio = min(a[j], a[k]) / max(a[j], a[k])
        strength = scale[j] * gms[k] * ratio * (ratio if a[j] < a[k] else 1.0)
        first, second = laplace_coefficients(ratio)
        apsidal[j, k], nodal[j, k] = -strength * second, strength * first
    own = np.diag(nodal.sum(axis=1))
    return apsidal + own, nodal - own


class _Modes:
    """The solution of dz/dt = i ``matrix`` z, slowest mode first."""

    def __init__(self, matrix: Matrices, start: NDArray[np.complex128]) -> None:
        rates, vectors = np.linalg.eig(matrix)
        order = np.argsort(abs(rates))
        # The matrix is a symmetric one, scaled: any imaginary part is rounding.
        self.rates, vectors = rates.real[order], vectors[:, order]
        self.amplitudes = vectors * np.linalg.solve(vectors, start)

    def at(self, days: Floats) -> NDArray[np.complex128]:
        return np.exp(1j * self.rates * days[..., None]) @ self.amplitudes.T


@released("nbody")
class SecularTheory:
    """How planets' eccentricities and inclinations change, averaged over their orbits.

    `NBodySystem.secular_theory` makes one. It is of first order in the masses, holds for small
    eccentricities and mutual inclinations, and knows nothing of resonances. The osculating
    elements at the epoch stand for mean ones.

    Examples
    --------
    >>> from astropy.time import Time
    >>> from twobody_astropy import NBodySystem
    >>> theory = NBodySystem.solar_system(Time("J2000")).secular_theory()
    >>> later = theory.orbits_at(Time(25000, format="jyear", scale="tdb"))
    >>> print(later.name[2], later.e[2] < 0.01)
    earth True
    """

    def __init__(self, orbits: Orbit, gms: Floats) -> None:
        refuse(orbits.e >= 1, f"secular theory needs orbits bound to {orbits.center}", e=orbits.e)
        # The theory is linear in the inclinations, so they are counted from the mean plane.
        x, y, z = (gms if gms.any() else np.ones(gms.size)) @ orbits.angular_momentum.value
        inc, node = np.arctan2(np.hypot(x, y), z), np.arctan2(x, -y)
        ahead, beside = axes_from_angles((inc, np.pi), (node, np.pi), (np.zeros(()), np.pi))
        self._axes = np.array([ahead, beside, np.cross(ahead, beside)])
        self._orbits = orbits
        self._flat = flat = self._turned(orbits, self._axes)
        inc, node, lon_peri = (getattr(flat, key).rad for key in ("inc", "node", "lon_peri"))
        refuse(inc > np.pi / 2, "secular theory needs planets that all go round the same way")
        if max(flat.e.max(), inc.max()) > _SMALL:
            warn(
                "Secular theory is for small eccentricities and mutual inclinations, and these "
                f"reach {flat.e.max():.2f} and {np.degrees(inc.max()):.0f} deg: expect rough "
                "results."
            )
        apsidal, nodal = _matrices(orbits, gms)
        self._apsidal = _Modes(apsidal, flat.e * np.exp(1j * lon_peri))
        self._nodal = _Modes(nodal, inc * np.exp(1j * node))
        self._nodal.rates[0] = 0.0  # the invariable plane

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {key: vars(getattr(self, key)) for key in ("_apsidal", "_nodal")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for key in ("_apsidal", "_nodal"):
            if isinstance(state[key], dict):  # release 0.1 stored the _Modes themselves
                setattr(self, key, modes := object.__new__(_Modes))
                vars(modes).update(state[key])

    def _turned(self, orbits: Orbit, matrix: Matrices) -> Orbit:
        common = {key: getattr(self._orbits, key) for key in ("center", "gm", "plane", "name")}
        position, velocity = (rotate(matrix, v) for v in orbits.state_at(orbits.epoch))
        return Orbit.from_state(position, velocity, orbits.epoch, **common)

    def __repr__(self) -> str:
        names = ", ".join(np.asarray(self._orbits.name))
        return f"<SecularTheory about {self._orbits.center}: {names:.200}>"

    @property
    def apsidal_frequencies(self) -> u.Quantity:
        """The rates of the modes of the eccentricities, slowest first."""
        return (self._apsidal.rates * u.rad / u.day).to(_RATE)

    @property
    def nodal_frequencies(self) -> u.Quantity:
        """The rates of the modes of the inclinations, slowest first: zero, and then negative."""
        return (self._nodal.rates * u.rad / u.day).to(_RATE)

    def orbits_at(self, time: Time) -> Orbit:
        """Return the planets' mean orbits, of shape ``(*time.shape, planets)``.

        The mean longitudes just advance at the starting mean motions, and are soon wrong.
        """
        time, flat = as_time(time, "time")[..., None], self._flat
        with offline():
            days = np.asarray(elapsed_days(*tdb_parts(time), *tdb_parts(flat.epoch[0])))
            apse, tilt = self._apsidal.at(days[..., 0]), self._nodal.at(days[..., 0])
            refuse(abs(apse) >= 1, "secular theory fails here: an eccentricity reaches 1")
            lon_peri, node = np.angle(apse) * u.rad, np.angle(tilt) * u.rad
            longitude = flat.lon_peri + flat.mean_anomaly + flat.mean_motion * (days * u.day)
            orbits = Orbit.from_elements(
                a=flat.a,
                e=abs(apse),
                inc=abs(tilt) * u.rad,
                node=node,
                argp=lon_peri - node,
                mean_anomaly=longitude - lon_peri,
                epoch=time,
                center=flat.center,
                gm=flat.gm,
            )
            return self._turned(orbits, self._axes.T)
