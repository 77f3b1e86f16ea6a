"""`BinaryOrbit`: two finite masses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import astropy.units as u
import numpy as np
from astropy.constants import G
from astropy.time import Time
from astropy.utils import ShapedLikeNDArray
from numpy.typing import NDArray

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.offline import offline
from twobody_astropy._core.pickles import released
from twobody_astropy._core.times import as_time, tdb_parts
from twobody_astropy._core.units import QuantityLike, as_quantity, as_vectors, common_shape
from twobody_astropy.bodies.centers import PLANETARY, Body, as_gm
from twobody_astropy.frames.planes import Plane, PlaneLike
from twobody_astropy.kernels import conic, kepler
from twobody_astropy.kernels.geometry import dot
from twobody_astropy.kernels.primitives import Real
from twobody_astropy.kernels.typing import Floats, Mask, Shape
from twobody_astropy.orbit._display import MASSES, unit_for
from twobody_astropy.orbit._orbit import Orbit
from twobody_astropy.orbit.columns import Method, as_change, rearrange, spread
from twobody_astropy.orbit.elements.convert import ANOMALIES
from twobody_astropy.orbit.trajectory import State

#: The two GMs, and the barycentre's state at the epoch, in km and seconds.
_PAIR = np.dtype([("gm1", float), ("gm2", float), ("r", float, 3), ("v", float, 3)])
_STAND_IN = Body("primary", 1 * PLANETARY.gm)


def _gms(m1: QuantityLike, m2: QuantityLike) -> tuple[Floats, Floats]:
    gm1, gm2 = (
        np.asarray(as_gm(mass, name, zero=True).to_value(PLANETARY.gm))
        for mass, name in ((m1, "m1"), (m2, "m2"))
    )
    common_shape({"m1": gm1.shape, "m2": gm2.shape})
    refuse(gm1 + gm2 == 0, "m1 and m2 are both zero, so nothing attracts")
    return gm1, gm2


def _about(name: str, orbit: Orbit) -> Orbit:
    """Name an orbit's centre. A Body has one GM, so it takes the largest if the rows differ."""
    gm = orbit._conics["gm"]
    return orbit._replace(center=Body(name, (gm.max() if gm.size else 1) * PLANETARY.gm))


def _options(gm: Floats) -> dict[str, Any]:
    """Keep every relative orbit about one stand-in centre, so that pairs can be joined."""
    return {"center": _STAND_IN, "gm": gm * PLANETARY.gm}


def _from_conjunction(time: Time, epoch: Time | None = None, **elements: Any) -> Orbit:
    """Return the relative orbit that has the second body in front of the first at ``time``."""
    if any(elements.pop(key, None) is not None for key in ("t_peri", *ANOMALIES)):
        raise TypeError("give only one of t_conjunction, t_peri, mean_anomaly and true_anomaly")
    inc, argp = (as_quantity(elements.get(key, 0 * u.deg), key, u.deg) for key in ("inc", "argp"))
    # With z pointing away from the observer, conjunction is 90 degrees before the ascending node.
    in_front = np.where(inc % (360 * u.deg) > 180 * u.deg, 90, -90) * u.deg
    time = as_time(time, "t_conjunction")
    shapes = {key: getattr(value, "shape", ()) for key, value in elements.items()}
    common_shape({"t_conjunction": time.shape, **shapes})
    orbit = Orbit.from_elements(**elements, true_anomaly=in_front - argp, epoch=time)
    return orbit if epoch is None else orbit.propagate(as_time(epoch, "epoch"))


@released()
@dataclass(frozen=True, eq=False, repr=False)
class BinaryOrbit(ShapedLikeNDArray):
    """Two bodies that both move, on any conic; one pair or an array of them.

    Make one with `from_states` or `from_elements`. Masses may be given as GMs, and one of the two
    may be zero. States are in km and km/s, in the inertial frame in which the pair was given.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from twobody_astropy import BinaryOrbit
    >>> pair = BinaryOrbit.from_elements(
    ...     m1=2 * u.Msun, m2=1 * u.Msun, a=21 * u.au, e=0.6, t_peri=Time("1994-07-01")
    ... )
    >>> pair.primary.a.to(u.au).round(3), pair.secondary.a.to(u.au).round(3)
    (<Quantity 7. AU>, <Quantity 14. AU>)
    """

    _relative: Orbit
    _pairs: NDArray[np.void]

    @classmethod
    def _join(cls, relative: Orbit, **fields: Floats) -> Self:
        pairs = np.zeros(relative.shape, _PAIR)
        for name, value in fields.items():
            pairs[name] = value
        return cls(relative, pairs)

    @classmethod
    def from_states(
        cls,
        m1: u.Quantity,
        r1: u.Quantity,
        v1: u.Quantity,
        m2: u.Quantity,
        r2: u.Quantity,
        v2: u.Quantity,
        epoch: Time,
        plane: PlaneLike = "ecliptic",
    ) -> Self:
        """Make pairs from their masses and their states in an inertial frame.

        Parameters
        ----------
        m1, m2 : `~astropy.units.Quantity`
            Masses or GMs.
        r1, v1, r2, v2 : `~astropy.units.Quantity`
            Positions and velocities, of shape ``(..., 3)``.
        epoch : `~astropy.time.Time`
        plane : str or frame, optional
            The axes of those vectors.
        """
        gm1, gm2 = _gms(m1, m2)
        r1, r2 = as_vectors(r1, "r1", u.km), as_vectors(r2, "r2", u.km)
        v1, v2 = as_vectors(v1, "v1", PLANETARY.speed), as_vectors(v2, "v2", PLANETARY.speed)
        vectors = {"r1": r1, "v1": v1, "r2": r2, "v2": v2}
        rows = {f"{name} rows": vector.shape[:-1] for name, vector in vectors.items()}
        epoch = as_time(epoch, "epoch")
        common_shape({"m1": gm1.shape, "m2": gm2.shape, **rows, "epoch": epoch.shape})
        refuse((r1 == r2).all(axis=-1), "r1 and r2 are the same point, so there is no orbit")
        gm = gm1 + gm2
        state = (r2 - r1) * u.km, (v2 - v1) * PLANETARY.speed
        relative = Orbit.from_state(*state, epoch, plane=plane, **_options(gm))
        share1, share2 = (gm1 / gm)[..., None], (gm2 / gm)[..., None]
        r, v = share1 * r1 + share2 * r2, share1 * v1 + share2 * v2
        return cls._join(relative, gm1=gm1, gm2=gm2, r=r, v=v)

    @classmethod
    def from_elements(
        cls,
        *,
        m1: u.Quantity,
        m2: u.Quantity,
        t_conjunction: Time | None = None,
        plane: PlaneLike = "ecliptic",
        **elements: Any,
    ) -> Self:
        """Make pairs whose barycentre rests at the origin.

        Parameters
        ----------
        m1, m2 : `~astropy.units.Quantity`
            Masses or GMs.
        t_conjunction : `~astropy.time.Time`, optional
            In place of ``t_peri``: when the second body passes in front of the first, as a planet
            does at its transit. The observer looks along the z axis.
        plane : str or frame, optional
            The reference plane. For radial velocities, think of it as the plane of the sky.
        **elements
            Those of the second body about the first, as `Orbit.from_elements` takes them.
        """
        if {"center", "gm"} & set(elements):
            raise TypeError("a BinaryOrbit takes no center or gm: m1 and m2 stand for them")
        gm1, gm2 = _gms(m1, m2)
        options = {"plane": plane, **_options(gm1 + gm2)}
        if t_conjunction is None:
            relative = Orbit.from_elements(**elements, **options)
        else:
            relative = _from_conjunction(t_conjunction, **elements, **options)
        return cls._join(relative, gm1=gm1, gm2=gm2)

    def _apply(self, method: Method, *args: object, **kwargs: object) -> Self:
        change = as_change(method, *args, **kwargs)
        return type(self)(self._relative._apply(change), rearrange(self._pairs, change))

    def __array_function__(
        self,
        function: Callable[..., Any],
        types: object,
        args: Sequence[Any],
        kwargs: dict[str, Any],
    ) -> Self:
        if function not in (np.concatenate, np.stack):
            return super().__array_function__(function, types, args, kwargs)
        if not all(isinstance(pair, BinaryOrbit) for pair in args[0]):
            raise TypeError("a BinaryOrbit can only be joined to others")
        columns = zip(*((pair._relative, pair._pairs) for pair in args[0]), strict=True)
        return type(self)(*(function(column, *args[1:], **kwargs) for column in columns))

    def __eq__(self, other: object) -> Mask | np.bool_:  # type: ignore[override]
        if not isinstance(other, BinaryOrbit):
            return NotImplemented
        return (self._relative == other._relative) & (self._pairs == other._pairs)

    def __ne__(self, other: object) -> Mask | np.bool_:  # type: ignore[override]
        return np.logical_not(self == other)

    def __hash__(self) -> int:
        return hash(self._relative)

    def __repr__(self) -> str:
        m1, m2 = (m.to(unit_for(m, MASSES)).to_string(precision=5) for m in (self.m1, self.m2))
        return f"<BinaryOrbit m1={m1}, m2={m2}, relative:\n{self.relative!r}>"

    @property
    def shape(self) -> Shape:
        """The shape of the array of pairs."""
        return self._relative.shape

    @property
    def epoch(self) -> Time:
        """The epoch of the relative orbit."""
        return self._relative.epoch

    @property
    def plane(self) -> Plane:
        """The axes of the states."""
        return self._relative.plane

    @property
    def m1(self) -> u.Quantity:
        """The first mass; with astropy's G, if a GM was given."""
        return (self._pairs["gm1"] * PLANETARY.gm / G).to(u.kg)

    @property
    def m2(self) -> u.Quantity:
        """The second mass."""
        return (self._pairs["gm2"] * PLANETARY.gm / G).to(u.kg)

    @property
    def reduced_mass(self) -> u.Quantity:
        """``m1 m2 / (m1 + m2)``."""
        return self.m1 * self._share("gm2")

    @property
    def energy(self) -> u.Quantity:
        """The total energy, the barycentre's kinetic energy included."""
        velocity = self._pairs["v"] * PLANETARY.speed
        drift = 0.5 * (self.m1 + self.m2) * dot(velocity, velocity)
        return (drift + self.reduced_mass * self._relative.energy).to(u.J)

    @property
    def momentum(self) -> u.Quantity:
        """The total momentum, of shape ``(..., 3)``."""
        return ((self.m1 + self.m2)[..., None] * self._pairs["v"] * PLANETARY.speed).to("kg m/s")

    @property
    def angular_momentum(self) -> u.Quantity:
        """The total angular momentum about the origin, of shape ``(..., 3)``."""
        internal = self.reduced_mass[..., None] * self._relative.angular_momentum
        return (np.cross(self._pairs["r"] * u.km, self.momentum) + internal).to("kg m2/s")

    @property
    def relative(self) -> Orbit:
        """The second body's orbit about the first, with GM = G (m1 + m2)."""
        return _about("primary", self._relative)

    @property
    def primary(self) -> Orbit:
        """The first body's orbit about the barycentre, with GM = G m2**3 / (m1 + m2)**2."""
        refuse(self._pairs["gm2"] == 0, "m2 is zero, so the primary stays at the barycentre")
        return self._scaled(self._share("gm2"), -1.0)

    @property
    def secondary(self) -> Orbit:
        """The second body's orbit about the barycentre, with GM = G m1**3 / (m1 + m2)**2."""
        refuse(self._pairs["gm1"] == 0, "m1 is zero, so the secondary stays at the barycentre")
        return self._scaled(self._share("gm1"), 1.0)

    def _share(self, field: str) -> Floats:
        return self._pairs[field] / (self._pairs["gm1"] + self._pairs["gm2"])

    def _scaled(self, scale: Floats, sign: float) -> Orbit:
        """Scale the relative conic. Using a state would spoil an exact circle or parabola."""
        relative = self._relative
        fields: dict[str, Real] = {name: relative._conics[name] for name in conic.DEFINING}
        fields |= conic.axis_fields(*(sign * axis for axis in relative._axes()))
        fields |= {"gm": fields["gm"] * scale**3, "alpha": fields["alpha"] / scale}
        fields["q"] = fields["q"] * scale
        unchanged = ("period", "inc", "node", "t_peri", "mean_anomaly", "true_anomaly")
        given = {key: value for key, value in relative._given.items() if key in unchanged}
        given["argp"] = u.Quantity((relative.argp + (sign < 0) * 180 * u.deg) % (360 * u.deg))
        return _about("barycenter", relative._replace(conics=conic.pack(**fields), given=given))

    def barycenter_at(self, time: Time) -> State:
        """Return the `State` of the barycentre, which moves uniformly."""
        time = self._relative._checked_time(time)
        with offline():
            days = kepler.elapsed_days(*tdb_parts(time), *tdb_parts(self._relative._epoch))
        position = self._pairs["r"] + self._pairs["v"] * np.asarray(days * PLANETARY.day)[..., None]
        return State(position * u.km, spread(self._pairs["v"], position.shape) * PLANETARY.speed)

    def states_at(self, time: Time) -> tuple[State, State]:
        """Return the `State` of the first body and of the second; ``time`` broadcasts."""
        with offline():
            (r, v), (middle, drift) = self._relative.state_at(time), self.barycenter_at(time)
        first, second = (
            State(middle + share[..., None] * r, drift + share[..., None] * v)
            for share in (-self._share("gm2"), self._share("gm1"))
        )
        return first, second

    def radial_velocities(self, time: Time) -> tuple[u.Quantity, u.Quantity]:
        """Return the velocity of each body along the z axis, the barycentre's included.

        The reference plane stands for the sky, with z pointing away from the observer: positive
        is receding, and a body recedes at its ascending node. Each then follows
        ``K (cos(nu + argp) + e cos(argp))`` with the ``argp`` of its own orbit, `primary` or
        `secondary`. The primary's differs from the relative orbit's by 180 degrees.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from twobody_astropy import BinaryOrbit
        >>> pair = BinaryOrbit.from_elements(
        ...     m1=1 * u.Msun, m2=1 * u.Mjup, a=5.2 * u.au, e=0, inc=90 * u.deg,
        ...     t_peri=Time("2000-01-01"),
        ... )
        >>> star, planet = pair.radial_velocities(pair.epoch)
        >>> star.to(u.m / u.s).round(1)
        <Quantity -12.5 m / s>
        """
        first, second = self.states_at(time)
        return first.velocity[..., 2], second.velocity[..., 2]
