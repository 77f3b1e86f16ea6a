"""`Orbit`: motion on a conic about one centre."""

from collections.abc import Iterable, Mapping
from types import EllipsisType
from typing import Any, Self

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.io.registry import UnifiedReadWriteMethod
from astropy.time import Time

from twobody_astropy._core.offline import offline
from twobody_astropy._core.pickles import released
from twobody_astropy._core.times import TimeLike, as_time, tdb_parts
from twobody_astropy._core.units import as_quantity, common_shape
from twobody_astropy.bodies.centers import CenterLike, as_center
from twobody_astropy.frames.coordinates import relative_state, to_coordinates
from twobody_astropy.frames.perifocal import orbit_to_keep, perifocal_axes
from twobody_astropy.frames.planes import FrameLike, PlaneLike, as_plane, change_plane, same_plane
from twobody_astropy.kernels import conic
from twobody_astropy.orbit._attributes import OrbitAttributes
from twobody_astropy.orbit._construct import OrbitConstructors
from twobody_astropy.orbit._display import OrbitInfo, as_html, as_text
from twobody_astropy.orbit.columns import NameLike, as_extra, as_names, hide
from twobody_astropy.orbit.elements.convert import ANGLES, ANOMALIES
from twobody_astropy.orbit.elements.passage import wait_for
from twobody_astropy.orbit.io_hooks import (
    OrbitFromTable,
    OrbitRead,
    OrbitToTable,
    OrbitWrite,
    services,
)
from twobody_astropy.orbit.names import OTHER_DESIGNATIONS, find_rows
from twobody_astropy.orbit.records import axes_of, conic_states, conics_of
from twobody_astropy.orbit.trajectory import State, snapshot


@released()
class Orbit(OrbitConstructors, OrbitAttributes):
    """One orbit or an array of them: circles, ellipses, parabolas, hyperbolas and radial paths.

    An `Orbit` is immutable. It is indexed, reshaped and joined like an array, and broadcasts
    against times by NumPy's rules. Make one with `from_elements`, `from_state`,
    `from_coordinates`, `from_body`, `read` or `from_table`. ``Orbit([first, second])`` joins
    several end to end. The first four constructors share these options:

    center : str or `Body`
        ``"sun"`` (the default), ``"ssb"``, ``"earth"``, ``"moon"``, a planet, or your own.
    gm : `~astropy.units.Quantity`
        A GM or a mass, in place of the centre's; it may differ from row to row.
    plane : str or frame
        ``"ecliptic"`` (JPL's and the MPC's, of J2000), ``"equatorial"`` (ICRS axes), or an astropy
        frame with fixed axes. By default ecliptic about the Sun or barycentre, else equatorial.
    name : str or array of str
        What the bodies are called.
    extra : mapping
        Further columns, such as ``H`` and ``G``.

    Results are in au and days about the Sun or barycentre, and in km and seconds otherwise.
    Elements that you gave come back as you gave them, unit included.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from twobody_astropy import Orbit
    >>> faye = Orbit.from_elements(
    ...     q=1.659055 * u.au, e=0.567945, inc=9.0463 * u.deg, node=199.3452 * u.deg,
    ...     argp=205.0404 * u.deg, t_peri=Time("1999-05-06 01:57:48", scale="tt"), name="Faye",
    ... )
    >>> faye
    <Orbit ellipse about sun, ecliptic: Faye
      q=1.659055 AU, e=0.567945, inc=9.0463 deg, node=199.3452 deg, argp=205.0404 deg
      a=3.839916 AU, period=7.52473 yr
      t_peri=1999-05-06T01:57:48 TT, epoch=1999-05-06T01:57:48 TT>
    >>> faye.period.to(u.year).round(3)
    <Quantity 7.525 yr>
    """

    info = OrbitInfo()
    read = UnifiedReadWriteMethod(OrbitRead)
    write = UnifiedReadWriteMethod(OrbitWrite)
    from_table = UnifiedReadWriteMethod(OrbitFromTable)
    to_table = UnifiedReadWriteMethod(OrbitToTable)

    @classmethod
    def from_horizons(
        cls,
        name: str | int,
        epoch: Time,
        *,
        center: str = "sun",
        plane: PlaneLike | None = None,
        id_type: str | None = "auto",
    ) -> Self:
        """Ask JPL Horizons for a body's osculating orbit, over the network (the ``query`` extra).

        Parameters
        ----------
        name : str or int
            A small body's name, number or designation, or a planet's name or ``"moon"``. A comet
            that is given by designation gets the solution of its last apparition before the epoch.
            An unknown or ambiguous name is an error that lists the matches.
        epoch : `~astropy.time.Time`
            On any scale. The result has its shape.
        center, plane : optional
            See `Orbit`. The GM is the one that Horizons states.
        id_type : str or None, optional
            As in astroquery; ``name`` is then sent unchanged. Use `None` for other moons and
            spacecraft.

        Examples
        --------
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit
        >>> ceres = Orbit.from_horizons("Ceres", Time("2027-01-01"))  # doctest: +REMOTE_DATA
        """
        return services["from_horizons"](name, epoch, center, plane, id_type)

    @classmethod
    def from_sbdb(cls, name: str | int) -> Self:
        """Ask JPL's small-body database for an orbit, over the network (the ``query`` extra).

        The orbit is heliocentric and ecliptic, at JPL's own epoch, with all its digits and with
        the magnitudes in `extra`. An unknown or ambiguous name is an error that lists the matches.

        Examples
        --------
        >>> from twobody_astropy import Orbit
        >>> apophis = Orbit.from_sbdb("Apophis")  # doctest: +REMOTE_DATA
        """
        return services["from_sbdb"](name)

    @classmethod
    def from_mpc(cls, catalogue: str) -> Self:
        """Download one of the Minor Planet Center's current catalogues, over the network.

        It is kept in astropy's download cache, and fetched again once it is a day old. If that
        fails, the old copy is used, with a warning that gives its age.

        Parameters
        ----------
        catalogue : {"comets", "nea", "distant", "mpcorb"}
            The observable comets, the near-Earth asteroids, the Centaurs and trans-Neptunian
            objects, or all the asteroids.

        Examples
        --------
        >>> from twobody_astropy import Orbit
        >>> comets = Orbit.from_mpc("comets")  # doctest: +REMOTE_DATA
        """
        return services["from_mpc"](catalogue)

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)

    def _checked_time(self, time: TimeLike) -> Time:
        time = as_time(time, "time")
        if self.shape:
            common_shape({"orbit": self.shape, "time": time.shape})
        return time

    def state_at(self, time: Time) -> State:
        """Return positions and velocities, from the centre and in the axes of the orbit's plane.

        A radial path that reaches the centre rebounds along its line, as the limit of ever
        narrower orbits does. At that very instant the speed is infinite, with a warning.

        Parameters
        ----------
        time : `~astropy.time.Time`
            On any scale. It broadcasts against the orbit: use ``orbit[:, None]`` for every orbit
            at every time.

        Returns
        -------
        `State`
            Two Quantities, each of the broadcast shape plus ``(3,)``.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit
        >>> orbits = Orbit.from_elements(q=[1, 2] * u.au, e=0.5, t_peri=Time("2027-01-01"))
        >>> position, velocity = orbits[:, None].state_at(orbits.epoch[0] + [0, 1, 2, 3] * u.day)
        >>> position.shape, position.unit
        ((2, 4, 3), Unit("AU"))
        """
        units = self._units
        position, velocity = conic_states(
            conics_of(self), *tdb_parts(self._checked_time(time)), units.day
        )
        return State(
            u.Quantity(position, units.length, copy=False),
            u.Quantity(velocity, units.speed, copy=False),
        )

    def coordinates_at(self, time: Time, frame: FrameLike | None = None) -> SkyCoord:
        """Return geometric positions and velocities as a `~astropy.coordinates.SkyCoord`.

        The state is translated to ICRS and astropy does the rest, so GCRS, TETE and AltAz carry
        aberration but **no light time**. To point a telescope, use `~twobody_astropy.observe`.
        An orbit about the Earth is in GCRS already, and reaches Earth-centred frames from there.

        Parameters
        ----------
        time : `~astropy.time.Time`
            Also the ``obstime``, unless ``frame`` has its own.
        frame : str or frame, optional
            ``"ecliptic"`` or ``"equatorial"`` about the orbit's centre, or any astropy frame. By
            default the orbit's own: ``HeliocentricEclipticIAU76`` or ``HCRS`` about the Sun,
            ``CustomBarycentricEcliptic`` or ``ICRS`` about the barycentre, ``GCRS`` about the
            Earth, and ``ICRS`` about the Moon or a planet.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit
        >>> time = Time("2027-01-01")
        >>> orbit = Orbit.from_elements(q=2 * u.au, e=0.5, argp=40 * u.deg, t_peri=time)
        >>> place = orbit.coordinates_at(time)
        >>> print(place.frame.name, f"{place.lon.deg:.1f} {place.distance:.1f}")
        heliocentriceclipticiau76 40.0 2.0 AU
        """
        time = self._checked_time(time)
        with offline():
            return to_coordinates(self.state_at(time), time, self._center, self._plane, frame)

    def propagate(self, time: Time) -> Self:
        """Return the same conic with ``time`` as its epoch. Its states stay exactly the same.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit
        >>> orbit = Orbit.from_elements(period=4 * u.day, e=0.5, t_peri=Time("2027-01-01"))
        >>> orbit.propagate(Time("2027-01-02")).mean_anomaly.round(3)
        <Angle 90. deg>
        """
        given = {key: value for key, value in self._given.items() if key not in ANOMALIES}
        return self._replace(epoch=self._checked_time(time).copy(), elapsed=None, given=given)

    def to_plane(self, plane: PlaneLike) -> Self:
        """Return the same motion, described in another reference plane.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit
        >>> orbit = Orbit.from_elements(a=1 * u.au, e=0.1, t_peri=Time("2027-01-01"))
        >>> orbit.to_plane("equatorial").inc.round(5)
        <Angle 23.43929 deg>
        """
        plane = as_plane(plane)
        if same_plane(plane, self._plane):
            return snapshot(self)
        conics = self._conics.copy()
        axes = (change_plane(axis, self._plane, plane) for axis in self._axes())
        for field, values in conic.axis_fields(*axes).items():
            conics[field] = values
        given = {key: value for key, value in self._given.items() if key not in ANGLES}
        return self._replace(conics=conics, given=given, plane=plane)

    def to_center(self, center: CenterLike, *, gm: u.Quantity | None = None) -> Self:
        """Return the orbit about another centre that has the same state at the epoch.

        The move is a plain translation, by astropy's current ephemeris. The plane is kept, and the
        GM becomes the new centre's unless ``gm`` is given.

        Examples
        --------
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit
        >>> Orbit.from_body("neptune", Time("2027-01-01")).to_center("ssb").center.name
        'ssb'
        """
        center = as_center(center)
        if center == self._center and gm is None:
            return snapshot(self)
        with offline():
            position, velocity = self.state_at(self._epoch)
            if center != self._center:
                shift, drift = relative_state(self._center, center, self._epoch, self._plane)
                position, velocity = position + shift, velocity + drift
            state = position, velocity, self._epoch
            return self.from_state(
                *state, center=center, gm=gm, plane=self._plane, name=self._name, extra=self._extra
            )

    def time_at(
        self,
        *,
        true_anomaly: u.Quantity | None = None,
        mean_anomaly: u.Quantity | None = None,
        distance: u.Quantity | None = None,
    ) -> Time:
        """Return when the body reaches an anomaly or a distance from the centre; give one.

        Returns
        -------
        `~astropy.time.Time`
            On a closed orbit, the first such time at or after the epoch. On an open one, the
            passage itself, outbound for a distance. Masked where that never happens.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit
        >>> orbit = Orbit.from_elements(q=1 * u.au, e=0.5, t_peri=Time("2027-01-01"))
        >>> when = orbit.time_at(distance=[2, 5] * u.au)
        >>> print(when.unmasked[0].iso[:10], when.mask)
        2027-06-26 [False  True]
        """
        asked = {"true_anomaly": true_anomaly, "mean_anomaly": mean_anomaly, "distance": distance}
        asked = {key: value for key, value in asked.items() if value is not None}
        if len(asked) != 1:
            raise TypeError("give exactly one of true_anomaly, mean_anomaly and distance")
        ((key, value),) = asked.items()
        value = as_quantity(value, key, u.km if key == "distance" else u.deg)
        common_shape({"orbit": self.shape, key: value.shape})
        wait = wait_for(key, value, conics_of(self), self._place, self._units)
        never = ~np.isfinite(wait)
        offset = self._elapsed * self._units.day + np.where(never, 0.0, wait)
        when = self._date(offset, self._epoch)
        return hide(when, never) if never.any() else when

    def find(self, name: str | int | Iterable[str | int]) -> Self:
        """Return the orbits of a number, name or designation, packed or not, in any letter case.

        For a list of them, the matches follow each other in its order. The result is always 1-D.
        A name with no match is an error that suggests near ones.

        Examples
        --------
        >>> from twobody_astropy import Orbit
        >>> Orbit.read("example").find("hale-bopp").e
        array([0.994941])
        >>> Orbit.read("example").find(["Hale-Bopp", "Faye"]).name.tolist()
        ['Hale-Bopp', 'Faye']
        """
        if self._name is None:
            raise ValueError(f"these orbits have no names, so {name!r} cannot be found")
        others = (self._extra.get(key) for key in ("designation", OTHER_DESIGNATIONS))
        rows = find_rows(self._name.reshape(-1), name, *others)
        return (self if self.shape else self.reshape(1))[np.unravel_index(rows, self.shape or 1)]

    def replace(
        self,
        *,
        name: NameLike | EllipsisType | None = ...,
        extra: Mapping[str, Any] | EllipsisType | None = ...,
    ) -> Self:
        """Return the same orbits with other names, or other columns in `extra`.

        What is not given is kept, and `None` removes it. ``extra`` takes the place of all the
        columns, so to add one, pass it with the rest.

        Examples
        --------
        >>> from twobody_astropy import Orbit
        >>> faye = Orbit.read("example")[0]
        >>> faye = faye.replace(extra={**faye.extra, "M1": 8.0, "K1": 15.0})
        >>> print(faye.name, faye.extra["M1"])
        Faye 8.0
        """
        return self._replace(
            name=self._name if name is ... else as_names(name, self.shape),
            extra=self._extra if extra is ... else as_extra(extra, self.shape),
        )


perifocal_axes.register(Orbit, axes_of)
orbit_to_keep.register(Orbit, snapshot)
