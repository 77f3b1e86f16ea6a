"""The ways to make an `Orbit`."""

from collections.abc import Mapping
from typing import Any, Self

import astropy.units as u
import numpy as np
from astropy.coordinates import BaseCoordinateFrame, BaseRepresentation, SkyCoord
from astropy.time import Time
from numpy.typing import ArrayLike

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.offline import offline
from twobody_astropy._core.times import as_time, tdb_parts
from twobody_astropy._core.units import QuantityLike, VectorsLike, as_vectors, common_shape
from twobody_astropy.bodies.centers import Body, as_center, as_gm, units_of
from twobody_astropy.frames import coordinates
from twobody_astropy.frames.coordinates import plane_about
from twobody_astropy.frames.planes import PlaneLike
from twobody_astropy.kernels import conic
from twobody_astropy.kernels.backends.packing import conics_from_states
from twobody_astropy.kernels.typing import Conics, Floats, Mask, Vectors
from twobody_astropy.orbit._storage import OrbitStorage
from twobody_astropy.orbit.columns import NameLike, as_extra, as_names
from twobody_astropy.orbit.elements.convert import check_elements, fields_from_elements, normalise
from twobody_astropy.orbit.elements.transfer import departure_velocity
from twobody_astropy.orbit.records import kernel_settings


def _gm_about(center: Body, gm: QuantityLike | None) -> tuple[Floats, dict[str, u.Quantity]]:
    """Return the GM in the centre's units, and the element to remember if one was given."""
    given = {} if gm is None else {"gm": as_gm(gm)}
    return np.asarray(given.get("gm", center.gm).to_value(units_of(center).gm)), given


def _stated_time(coord: SkyCoord | BaseCoordinateFrame) -> Time:
    """Return the ``obstime`` that a coordinate was given, never astropy's default of J2000."""
    frame = coord.frame if isinstance(coord, SkyCoord) else coord
    in_frame = "obstime" in frame.frame_attributes
    if getattr(coord, "obstime", None) is None or (
        in_frame and frame.is_frame_attr_default("obstime")
    ):
        raise ValueError("coord has no obstime, so give the epoch at which it holds")
    return coord.obstime


class OrbitConstructors(OrbitStorage):
    """Check the arguments, strip their units, and build the records."""

    @classmethod
    def _from_conics(
        cls,
        conics: Conics,
        lost: Mask,
        name: NameLike | None,
        extra: Mapping[str, Any] | None,
        **parts: Any,
    ) -> Self:
        refuse(lost, "these numbers are too large or too small for double precision")
        shape = np.broadcast_shapes(conics.shape, parts["epoch"].shape)
        return cls._assemble(
            conics=conics, name=as_names(name, shape), extra=as_extra(extra, shape), **parts
        )

    @classmethod
    def from_elements(
        cls,
        *,
        e: QuantityLike | None = None,
        a: u.Quantity | None = None,
        period: u.Quantity | None = None,
        q: u.Quantity | None = None,
        apoapsis: u.Quantity | None = None,
        p: u.Quantity | None = None,
        b: u.Quantity | None = None,
        inc: u.Quantity = 0 * u.deg,
        node: u.Quantity = 0 * u.deg,
        argp: u.Quantity = 0 * u.deg,
        t_peri: Time | None = None,
        mean_anomaly: u.Quantity | None = None,
        true_anomaly: u.Quantity | None = None,
        epoch: Time | None = None,
        center: str | Body = "sun",
        gm: u.Quantity | None = None,
        plane: PlaneLike | None = None,
        name: NameLike | None = None,
        extra: Mapping[str, Any] | None = None,
    ) -> Self:
        """Make orbits from their elements, which broadcast together.

        Parameters
        ----------
        e, a, period, q, apoapsis, p, b : `~astropy.units.Quantity`
            Any two that fix the conic (``e`` is a plain number). With ``e > 1``, ``a`` may have
            either sign; otherwise a hyperbola's is negative. ``a`` with ``q=0`` is a radial path.
        inc, node, argp : `~astropy.units.Quantity`, optional
            The inclination, the longitude of the ascending node and the argument of periapsis.
        t_peri : `~astropy.time.Time`, optional
            A periapsis passage. Give this or one of the anomalies.
        mean_anomaly, true_anomaly : `~astropy.units.Quantity`, optional
            The position on the orbit at ``epoch``.
        epoch : `~astropy.time.Time`, optional
            Needed with an anomaly; otherwise ``t_peri`` by default.
        center, gm, plane, name, extra
            See `Orbit`.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit
        >>> orbits = Orbit.from_elements(q=1 * u.au, e=[0, 0.5, 1, 2], t_peri=Time("2027-01-01"))
        >>> orbits.conic.tolist()
        ['circle', 'ellipse', 'parabola', 'hyperbola']
        """
        center = as_center(center)
        units = units_of(center)
        gm_value, given_gm = _gm_about(center, gm)
        elements = {
            "e": e,
            "a": a,
            "period": period,
            "q": q,
            "apoapsis": apoapsis,
            "p": p,
            "b": b,
            "inc": inc,
            "node": node,
            "argp": argp,
            "t_peri": t_peri,
            "epoch": epoch,
            "mean_anomaly": mean_anomaly,
            "true_anomaly": true_anomaly,
        }
        given = check_elements(elements, units) | given_gm
        shape = common_shape({key: value.shape for key, value in given.items()})
        with offline():
            fields = fields_from_elements(given, gm_value, units, shape)
            return cls._from_conics(
                conic.pack(**fields),
                conic.is_lost(fields),
                name,
                extra,
                epoch=given["epoch"],
                elapsed=None if t_peri is not None and epoch is not None else 0.0,
                given=normalise(given, fields["alpha"]),
                center=center,
                plane=plane_about(center, plane),
            )

    @classmethod
    def from_state(
        cls,
        position: VectorsLike,
        velocity: VectorsLike | None = None,
        epoch: Time | None = None,
        *,
        center: str | Body = "sun",
        gm: u.Quantity | None = None,
        plane: PlaneLike | None = None,
        name: NameLike | None = None,
        extra: Mapping[str, Any] | None = None,
    ) -> Self:
        """Make orbits from positions and velocities.

        A state that is a circle, a parabola or a radial path to within its own rounding is taken
        for exactly that. An undefined ``node`` or ``argp`` is 0, and the next angle starts there.

        Parameters
        ----------
        position, velocity : `~astropy.units.Quantity` or representation
            Of shape ``(..., 3)``, from the centre, in the axes of ``plane``. ``velocity`` may be
            left out if ``position`` is a representation that carries one.
        epoch : `~astropy.time.Time`
        center, gm, plane, name, extra
            See `Orbit`.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit
        >>> orbit = Orbit.from_state(
        ...     [7000, 0, 0] * u.km, [0, 8, 1] * u.km / u.s, Time("2027-01-01"), center="earth"
        ... )
        >>> print(f"{orbit.e:.4f} {orbit.period.to(u.min):.1f}")
        0.1415 122.1 min
        """
        center = as_center(center)
        units = units_of(center)
        if velocity is None and isinstance(position, BaseRepresentation):
            rates = position.differentials.get("s")
            velocity = None if rates is None else rates.to_cartesian(base=position)
        position = as_vectors(position, "position", units.length)
        velocity = as_vectors(velocity, "velocity", units.speed)
        epoch = as_time(epoch, "epoch")
        return cls._from_vectors(position, velocity, epoch, center, gm, plane, name, extra)

    @classmethod
    def _from_vectors(
        cls,
        position: Vectors,
        velocity: Vectors,
        epoch: Time,
        center: Body,
        gm: u.Quantity | None = None,
        plane: PlaneLike | None = None,
        name: NameLike | None = None,
        extra: Mapping[str, Any] | None = None,
    ) -> Self:
        """Do as `from_state` does, for checked vectors in the centre's units."""
        (gm_value, given), epoch = _gm_about(center, gm), epoch.copy()
        shapes = {"position rows": position.shape[:-1], "velocity rows": velocity.shape[:-1]}
        common_shape({**shapes, "epoch": epoch.shape, "gm": gm_value.shape})
        packed = conics_from_states(
            position, velocity, gm_value, tdb_parts(epoch), *kernel_settings()
        )
        if packed[1].any():
            refuse(~position.any(axis=-1), "position is zero: a body at the centre has no orbit")
        plane = plane_about(center, plane)
        return cls._from_conics(
            *packed, name, extra, epoch=epoch, elapsed=0.0, given=given, center=center, plane=plane
        )

    @classmethod
    def from_positions(
        cls,
        r1: u.Quantity | BaseRepresentation,
        t1: Time,
        r2: u.Quantity | BaseRepresentation,
        t2: Time,
        revolutions: ArrayLike = 0,
        prograde: ArrayLike = True,
        branch: ArrayLike = "low",
        **common: Any,
    ) -> Self:
        """Solve Lambert's problem: make the orbits that are at ``r1`` at ``t1``, ``r2`` at ``t2``.

        All the arguments broadcast together, and the epoch is ``t1``. If whole revolutions do not
        fit into the time, the error gives the shortest time that would do, and its ``bad`` is true
        for the rows without a solution. Exactly opposite positions fix no plane, and are refused.

        Parameters
        ----------
        r1, r2 : `~astropy.units.Quantity` or representation
            Of shape ``(..., 3)``, from the centre, in the axes of ``plane``.
        t1, t2 : `~astropy.time.Time`
            The departure, and the later arrival.
        revolutions : int, optional
            How many whole turns are made on the way.
        prograde : bool, optional
            Whether the angular momentum points toward +z. On a polar orbit, prograde is the
            short way round.
        branch : {"low", "high"}, optional
            With whole revolutions there are two orbits: take the smaller or the larger ``a``.
        **common
            ``center``, ``gm``, ``plane``, ``name`` and ``extra``; see `Orbit`.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit
        >>> leave, arrive = Time("2020-07-30"), Time("2021-02-18")
        >>> earth = Orbit.from_body("earth", leave).state_at(leave)
        >>> mars = Orbit.from_body("mars", arrive).state_at(arrive)
        >>> transfer = Orbit.from_positions(earth.position, leave, mars.position, arrive)
        >>> excess = transfer.state_at(leave).velocity - earth.velocity
        >>> print(f"C3 = {(excess @ excess).to(u.km**2 / u.s**2):.1f}")
        C3 = 14.5 km2 / s2
        """
        center = as_center(common.pop("center", "sun"))
        units = units_of(center)
        places = as_vectors(r1, "r1", units.length), as_vectors(r2, "r2", units.length)
        times = as_time(t1, "t1"), as_time(t2, "t2")
        gm, _ = _gm_about(center, common.get("gm"))
        with offline():
            velocity = departure_velocity(places, times, (revolutions, prograde, branch), gm, units)
            return cls._from_vectors(places[0], velocity, times[0], center, **common)

    @classmethod
    def from_coordinates(
        cls, coord: SkyCoord | BaseCoordinateFrame, epoch: Time | None = None, **common: Any
    ) -> Self:
        """Make orbits from coordinates with distances and velocities; undoes `coordinates_at`.

        Parameters
        ----------
        coord : `~astropy.coordinates.SkyCoord` or frame
            In any frame. If it has no ``obstime``, ``epoch`` is used for that.
        epoch : `~astropy.time.Time`, optional
            By default the ``obstime``.
        **common
            ``center``, ``gm``, ``plane``, ``name`` and ``extra``; see `Orbit`.

        Examples
        --------
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit
        >>> mars = Orbit.from_body("mars", Time("2027-01-01"))
        >>> place = mars.coordinates_at(mars.epoch, "galactic")
        >>> print(f"{Orbit.from_coordinates(place, gm=mars.gm).a:.2f}")
        1.52 AU
        """
        if not isinstance(coord, SkyCoord | BaseCoordinateFrame) or not coord.has_data:
            raise TypeError(f"coord must be a SkyCoord or a frame with data, not {coord!r:.60}")
        epoch = as_time(_stated_time(coord) if epoch is None else epoch, "epoch")
        common_shape({"coord": coord.shape, "epoch": epoch.shape})
        center = as_center(common.get("center", "sun"))
        plane = plane_about(center, common.get("plane"))
        with offline():
            state = coordinates.from_coordinates(coord, epoch, center, plane)
            return cls.from_state(*state, epoch, **common)

    @classmethod
    def from_body(cls, name: str, epoch: Time, **common: Any) -> Self:
        """Make the osculating orbit of a planet or the Moon, from astropy's current ephemeris.

        Parameters
        ----------
        name : str
            A planet, ``"moon"``, ``"sun"``, or with a JPL ephemeris ``"pluto"``.
        epoch : `~astropy.time.Time`
        **common
            ``center``, ``gm``, ``plane`` and ``extra``; see `Orbit`. The centre is the Sun by
            default, for the Moon too. The GM is the centre's plus the body's own, which that of
            ``"ssb"`` already includes.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit
        >>> moon = Orbit.from_body("moon", Time("2027-01-01"), center="earth", plane="ecliptic")
        >>> print(f"{moon.inc.deg:.0f}")
        5
        """
        body, center = as_center(name, "name"), as_center(common.get("center", "sun"))
        if body in (center, "ssb"):
            raise ValueError(f"{body} has no orbit about {center}")
        epoch, plane = as_time(epoch, "epoch"), plane_about(center, common.get("plane"))
        if common.get("gm") is None and center != "ssb":
            common["gm"] = (center.gm + body.gm).to(units_of(center).gm)
        with offline():
            state = coordinates.relative_state(body, center, epoch, plane)
            return cls.from_state(*state, epoch, name=body.name.title(), **common)
