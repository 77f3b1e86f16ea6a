"""`NBodySystem`: point masses that all pull on each other."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import astropy.units as u
import numpy as np
from astropy.constants import G
from astropy.coordinates import Angle
from astropy.table import QTable
from astropy.time import Time

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.offline import offline
from twobody_astropy._core.pickles import released
from twobody_astropy._core.planet_ephemeris import EphemerisLike, resolve_ephemeris
from twobody_astropy._core.times import as_time, tdb_parts
from twobody_astropy._core.units import as_vectors, own_unit
from twobody_astropy.bodies.centers import KNOWN, SOLAR, Body, as_gm
from twobody_astropy.frames.planes import Plane, PlaneLike, as_plane, change_plane
from twobody_astropy.kernels.geometry import norm
from twobody_astropy.kernels.kepler import elapsed_days
from twobody_astropy.kernels.typing import Floats, Indices
from twobody_astropy.nbody._run import energies, run
from twobody_astropy.nbody._secular import SecularTheory
from twobody_astropy.nbody.masses import GIANTS, INNER, ephemeris_states, gms_of
from twobody_astropy.orbit import Orbit, State

__doctest_requires__ = {"*": ["rebound"]}

# A body is taken for the known centre of that name if their GMs agree this well. An "earth" that
# includes the Moon is not, since it lies at their barycentre, 4,700 km from the Earth.
_SAME_GM = 1e-3


@released("nbody")
class InvariablePlane(NamedTuple):
    """The plane normal to a system's angular momentum, in the system's own reference plane."""

    inc: Angle
    node: Angle


def _as_gms(masses: u.Quantity | Sequence[u.Quantity]) -> Floats:
    if isinstance(masses, list | tuple):  # masses and GMs may be mixed
        gms = np.array([as_gm(m, "masses", zero=True).to_value(SOLAR.gm) for m in masses])
    else:
        gms = np.asarray(as_gm(masses, "masses", zero=True).to_value(SOLAR.gm))
    if gms.ndim != 1 or gms.size < 2:
        raise ValueError(f"masses must list two bodies or more, not have shape {gms.shape}")
    if not gms.any():
        raise ValueError("masses are all zero: at least one body must have some")
    return gms


def _as_names(names: Sequence[str] | None, count: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"body {k}" for k in range(count))
    given = tuple(str(name) for name in np.ravel(names))
    if not len(given) == len({name.strip().lower() for name in given} - {""}) == count:
        raise ValueError(f"names must be {count} different names, one for each mass, not {given}")
    return given


def _one_epoch(epoch: Time) -> Time:
    epoch = as_time(epoch, "epoch")
    if epoch.size != 1:
        raise ValueError(f"a system has one epoch, not an array of shape {epoch.shape}")
    return epoch.reshape(()).copy()


@released()
class NBodySystem:
    """Point masses under Newton's law, integrated by REBOUND's IAS15 (the ``nbody`` extra).

    Times may come in any order and shape, before and after the epoch. Each call integrates from
    the epoch, so ask for all the times at once; the latest answer is remembered.

    Parameters
    ----------
    masses : `~astropy.units.Quantity`
        Masses or GMs, of shape ``(n,)``. Some may be zero.
    positions, velocities : `~astropy.units.Quantity`
        Of shape ``(n, 3)``, in any inertial frame. States come back in that frame and these units.
    epoch : `~astropy.time.Time`
    names : list of str, optional
    plane : str or frame
        What the axes are: ``"ecliptic"``, ``"equatorial"`` or an astropy frame.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from twobody_astropy import NBodySystem
    >>> pair = NBodySystem(
    ...     [1, 1] * u.Msun, [[1, 0, 0], [-1, 0, 0]] * u.au,
    ...     [[0, 15, 0], [0, -15, 0]] * u.km / u.s, Time("2020-01-01"), names=["A", "B"],
    ... )
    >>> print(f"{pair.osculating('B', 'A', Time('2025-01-01')).period.to(u.yr):.3f}")
    2.044 yr
    """

    def __init__(
        self,
        masses: u.Quantity,
        positions: u.Quantity,
        velocities: u.Quantity,
        epoch: Time,
        names: Sequence[str] | None = None,
        plane: PlaneLike = "ecliptic",
    ) -> None:
        self._gms = _as_gms(masses)
        self._names = _as_names(names, self._gms.size)
        self._epoch, self._plane = _one_epoch(epoch), as_plane(plane)
        given = {"positions": (positions, SOLAR.length), "velocities": (velocities, SOLAR.speed)}
        vectors = [as_vectors(value, name, unit) for name, (value, unit) in given.items()]
        for name, vector in zip(given, vectors, strict=True):
            if vector.shape != (self._gms.size, 3):
                raise ValueError(
                    f"{name} must have shape ({self._gms.size}, 3), a row for each mass, "
                    f"not {vector.shape}"
                )
        _, index, count = np.unique(vectors[0], axis=0, return_inverse=True, return_counts=True)
        index = index.ravel()
        massive = np.bincount(index, self._gms) > 0
        refuse((count > 1)[index] & massive[index], "positions put two bodies at the same place")
        self._units = [own_unit(value, unit) for value, unit in given.values()]
        states = np.hstack(vectors)
        # Rounding is least about the barycentre, whose own motion needs no integration.
        self._barycenter = np.average(states, axis=0, weights=self._gms)
        self._start = states - self._barycenter
        self._latest: tuple[Floats | None, Floats] = (None, np.empty(0))

    @classmethod
    def solar_system(
        cls, epoch: Time, moon: bool = False, *, ephemeris: EphemerisLike = None
    ) -> Self:
        """Return the Sun and the eight planets, about the barycentre, in the J2000 ecliptic.

        Parameters
        ----------
        epoch : `~astropy.time.Time`
        moon : bool
            Whether the Moon is a body of its own. If not, ``"earth"`` is the two together.
        ephemeris : str or path, optional
            ``"builtin"``, ``"de440"`` or a JPL kernel; by default astropy's current one.

        Examples
        --------
        >>> from astropy.time import Time
        >>> from twobody_astropy import NBodySystem
        >>> NBodySystem.solar_system(Time("J2000"), moon=True).names[:5]
        ('sun', 'mercury', 'venus', 'earth', 'moon')
        """
        epoch = _one_epoch(epoch)
        names = tuple(name for name in (*INNER, *GIANTS) if moon or name != "moon")
        gms = gms_of(names)
        if not moon:
            gms[names.index("earth")] += gms_of(["moon"])[0]
        with offline():
            jd1, jd2 = (part.reshape(1) for part in tdb_parts(epoch))
            states = ephemeris_states(names, jd1, jd2, resolve_ephemeris(ephemeris))
        r, v = change_plane(states.reshape(-1, 2, 3), "equatorial", "ecliptic").swapaxes(0, 1)
        return cls(gms << SOLAR.gm, r << SOLAR.length, v << SOLAR.speed, epoch, names)

    def __repr__(self) -> str:
        shown = ", ".join(self._names[:10]) + ", ..." * (len(self._names) > 10)
        return f"<NBodySystem of {len(self._names)} bodies at {self._epoch}: {shown}>"

    @property
    def names(self) -> tuple[str, ...]:
        """The bodies' names, in the order of every result."""
        return self._names

    @property
    def masses(self) -> u.Quantity:
        """The bodies' masses, by astropy's G."""
        return (self._gms * SOLAR.gm / G).to(u.kg)

    @property
    def epoch(self) -> Time:
        """The time of the initial states."""
        return self._epoch.copy()

    @property
    def plane(self) -> Plane:
        """The axes of the states."""
        return self._plane

    def _integrate(self, time: Time) -> tuple[Floats, Floats]:
        """Return the days from the epoch, and the states from the barycentre."""
        with offline():
            days = np.asarray(elapsed_days(*tdb_parts(time), *tdb_parts(self._epoch)))
        distinct, index = np.unique(days, return_inverse=True)
        known, states = self._latest
        if known is None or not np.array_equal(known, distinct):
            states = run(self._gms, self._start, distinct, self._names)
            self._latest = distinct, states
        return days, states[index.reshape(days.shape)]

    def _in_frame(self, time: Time) -> tuple[Floats, Floats]:
        days, states = self._integrate(time)
        states = states + self._barycenter
        states[..., :3] += days[..., None, None] * self._barycenter[3:]
        return days, states

    def states_at(self, time: Time) -> State:
        """Return every body's position and velocity, each of shape ``(*time.shape, n, 3)``.

        Examples
        --------
        >>> from astropy.time import Time
        >>> from twobody_astropy import NBodySystem
        >>> system = NBodySystem.solar_system(Time("J2000"))
        >>> system.states_at(Time(["2001-01-01", "1999-01-01"])).position.shape
        (2, 9, 3)
        """
        _, states = self._in_frame(as_time(time, "time"))
        length, speed = self._units
        return State(
            (states[..., :3] << SOLAR.length).to(length), (states[..., 3:] << SOLAR.speed).to(speed)
        )

    def integrals_at(self, time: Time) -> QTable:
        """Return the ten classical integrals, worked out from the states, a row for each time.

        Returns
        -------
        `~astropy.table.QTable`
            ``time``; the vectors ``barycenter`` (taken back to the epoch), ``momentum`` and
            ``angular_momentum`` (about the origin); ``energy``, ``kinetic`` and ``potential``.

        Examples
        --------
        >>> from astropy.time import Time
        >>> from twobody_astropy import NBodySystem
        >>> system = NBodySystem.solar_system(Time("J2000"))
        >>> first, last = system.integrals_at(Time(["J2000", "J2010"]))["energy"]
        >>> print(abs(last / first - 1) < 1e-14)
        True
        """
        time = as_time(time, "time").ravel()
        days, states = self._in_frame(time)
        gms, mass = self._gms, SOLAR.gm / G
        position, velocity = states[..., :3], states[..., 3:]
        momentum = gms @ velocity
        barycenter = (gms @ position - days[:, None] * momentum) / gms.sum()
        spin = gms @ np.cross(position, velocity)
        kinetic, potential = energies(gms, states)
        parts = {"energy": kinetic + potential, "kinetic": kinetic, "potential": potential}
        return QTable(
            {
                "time": time,
                "barycenter": (barycenter << SOLAR.length).to(self._units[0]),
                "momentum": (momentum * mass * SOLAR.speed).to("kg m/s"),
                "angular_momentum": (spin * mass * SOLAR.length * SOLAR.speed).to("kg m2/s"),
                **{key: (part * mass * SOLAR.speed**2).to(u.J) for key, part in parts.items()},
            }
        )

    def _index(self, body: str | int, argument: str) -> int:
        names = [name.lower() for name in self._names]
        if isinstance(body, int | np.integer):
            if -len(names) <= body < len(names):
                return int(body) % len(names)
        elif str(body).lower() in names:
            return names.index(str(body).lower())
        raise ValueError(
            f"{argument} must be a number below {len(names)} or one of "
            f"{', '.join(self._names):.200}, not {body!r:.60}"
        )

    def _as_center(self, index: int, gm: u.Quantity) -> Body:
        known, own = KNOWN.get(self._names[index].lower()), self._gms[index] * SOLAR.gm
        if known is not None and abs(own / known.gm - 1) < _SAME_GM:
            return known
        return Body(self._names[index], own if own.value else gm)

    def _orbits(self, bodies: int | Indices, about: int, states: Floats, time: Time) -> Orbit:
        gm = (self._gms[bodies] + self._gms[about]) << SOLAR.gm
        return Orbit.from_state(
            states[..., :3] << SOLAR.length,
            states[..., 3:] << SOLAR.speed,
            time,
            center=self._as_center(about, gm),
            gm=gm,
            plane=self._plane,
            name=np.array(self._names)[bodies],
        )

    def osculating(self, body: str | int, about: str | int, time: Time) -> Orbit:
        """Return the orbits that one body would follow about another if the rest vanished.

        Parameters
        ----------
        body, about : str or int
            Names, or indices in the list of bodies. The orbit's GM is that of the two together.
        time : `~astropy.time.Time`
            The epochs of the result, which has its shape.

        Examples
        --------
        >>> from astropy.time import Time
        >>> from twobody_astropy import NBodySystem
        >>> system = NBodySystem.solar_system(Time("J2000"))
        >>> system.osculating("mars", "sun", Time(["J2000", "J2010"])).e.round(3)
        array([0.093, 0.093])
        """
        one, other = self._index(body, "body"), self._index(about, "about")
        if one == other:
            raise ValueError(f"{self._names[one]} has no orbit about itself")
        if not self._gms[[one, other]].any():
            raise ValueError(f"{self._names[one]} and {self._names[other]} are both massless")
        time = as_time(time, "time")
        with offline():
            _, states = self._integrate(time)
            return self._orbits(one, other, states[..., one, :] - states[..., other, :], time)

    @property
    def invariable_plane(self) -> InvariablePlane:
        """The plane normal to the angular momentum about the barycentre: ``inc`` and ``node``."""
        position, velocity = self._start[:, :3], self._start[:, 3:]
        x, y, z = spin = self._gms @ np.cross(position, velocity)
        if norm(spin) <= 1e-14 * self._gms @ (norm(position) * norm(velocity)):
            raise ValueError("this system has no angular momentum, and so no invariable plane")
        node = np.degrees(np.arctan2(x, -y)) % 360 if x or y else 0.0
        inc = np.degrees(np.arctan2(np.hypot(x, y), z))
        return InvariablePlane(Angle(inc, u.deg), Angle(node, u.deg))

    def secular_theory(self) -> SecularTheory:
        """Return the Laplace-Lagrange theory of the other bodies about the most massive.

        Examples
        --------
        >>> from astropy.time import Time
        >>> from twobody_astropy import NBodySystem
        >>> theory = NBodySystem.solar_system(Time("J2000")).secular_theory()
        >>> print(f"{theory.apsidal_frequencies[-1]:.0f}")
        22 arcsec / yr
        """
        star = int(self._gms.argmax())
        planets = np.delete(np.arange(self._gms.size), star)
        orbits = self._orbits(planets, star, self._start[planets] - self._start[star], self._epoch)
        return SecularTheory(orbits, self._gms[planets])
