"""`Body`, the centres known by name, and the units that go with each."""

from dataclasses import dataclass
from operator import methodcaller
from typing import NamedTuple, TypeAlias

import astropy.units as u
from astropy.constants import G

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.pickles import released
from twobody_astropy._core.units import QuantityLike, any_quantity, as_quantity


class Units(NamedTuple):
    """The units in which orbits about one centre are kept and given."""

    length: u.UnitBase
    time: u.UnitBase
    speed: u.UnitBase
    gm: u.UnitBase
    #: A day in the unit of time.
    day: float


SOLAR = Units(u.au, u.day, u.au / u.day, u.au**3 / u.day**2, 1.0)
PLANETARY = Units(u.km, u.s, u.km / u.s, u.km**3 / u.s**2, 86400.0)


def as_gm(value: QuantityLike, name: str = "gm", *, zero: bool = False) -> u.Quantity:
    """Return a GM as it was given, or a mass times astropy's G; ``zero`` allows a value of 0."""
    value = any_quantity(value, name, "a GM or a mass")
    if value.unit.is_equivalent(u.kg, equivalencies=None):
        gm = (G * as_quantity(value, name, u.kg)).to(PLANETARY.gm)
    else:
        gm = as_quantity(value, f"{name} (a GM or a mass)", PLANETARY.gm)
    if zero:
        refuse(gm.value < 0, f"{name} must not be negative", **{name: gm})
    else:
        refuse(gm.value <= 0, f"{name} must be positive", **{name: gm})
    return gm


@released()
@dataclass(frozen=True, eq=False)
class Body:
    """A centre of attraction.

    The Sun, the barycentre (``"ssb"``), the Moon, the planets and Pluto are known by name, and
    each compares equal to its name. Make a `Body` for anything else. Its place in the solar system
    is unknown, so orbits about it give states but no sky coordinates.

    Parameters
    ----------
    name : str
    gm : `~astropy.units.Quantity`
        The gravitational parameter, or a mass.
    radius : `~astropy.units.Quantity`, optional
        The equatorial radius.

    Examples
    --------
    >>> import astropy.units as u
    >>> from twobody_astropy import Body
    >>> Body("Ceres", 62.6284 * u.km**3 / u.s**2, radius=470 * u.km)
    Body('Ceres', gm=62.6284 km3 / s2, radius=470.0 km)
    """

    name: str
    gm: u.Quantity
    radius: u.Quantity | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise TypeError(f"a Body's name must be some text, not {self.name!r}")
        self._freeze("gm", as_gm(self.gm))
        if self.radius is not None:
            radius = as_quantity(self.radius, "radius", u.km)
            refuse(radius.value < 0, "radius must not be negative", radius=radius)
            self._freeze("radius", radius)

    def _freeze(self, field: str, value: u.Quantity) -> None:
        if value.shape:
            raise ValueError(f"a Body has one {field}; for many GMs, pass gm= to the orbit")
        value.flags.writeable = False
        object.__setattr__(self, field, value)

    def __reduce__(self) -> tuple[object, ...]:
        if is_known(self):
            # Not the bound method, whose code cloudpickle would send to Dask's workers.
            return methodcaller("_named", self.name), (Body,)
        return Body, (self.name, self.gm, self.radius)

    @classmethod
    def _named(cls, name: str) -> "Body":
        """Return a known centre. Stored pickles call this, so it keeps its name."""
        return KNOWN[name]

    def __eq__(self, other: object) -> bool:
        if isinstance(other, str):
            return other == self.name and is_known(self)
        if not isinstance(other, Body):
            return NotImplemented
        return self is other or bool(
            self.name == other.name and self.gm == other.gm and self.radius == other.radius
        )

    def __hash__(self) -> int:
        return hash(self.name)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        radius = "" if self.radius is None else f", radius={self.radius}"
        return f"Body({self.name!r}, gm={self.gm}{radius})"


#: The name of a centre, in any letter case, or a `Body`.
CenterLike: TypeAlias = str | Body

# GMs are DE440's (Park et al. 2021), with their moons from Mars outward; radii are the IAU's
# (Archinal et al. 2018). The barycentre has the GM of Horizons' barycentric elements.
KNOWN = {
    name: Body(name, gm * PLANETARY.gm, radius * u.km)
    for name, gm, radius in (
        ("sun", 132712440041.279419, 695700.0),
        ("mercury", 22031.868551, 2440.53),
        ("venus", 324858.592, 6051.8),
        ("earth", 398600.435507, 6378.1366),
        ("moon", 4902.800118, 1737.4),
        ("mars", 42828.375816, 3396.19),
        ("jupiter", 126712764.1, 71492.0),
        ("saturn", 37940584.8418, 60268.0),
        ("uranus", 5794556.4, 25559.0),
        ("neptune", 6836527.10058, 24764.0),
        ("pluto", 975.5, 1188.3),
    )
} | {"ssb": Body("ssb", 2.9630927493968e-4 * SOLAR.gm)}
EARTH_AND_MOON = "earth-moon-barycenter"
KNOWN[EARTH_AND_MOON] = Body(EARTH_AND_MOON, KNOWN["earth"].gm + KNOWN["moon"].gm, 0 * u.km)


def is_known(body: Body) -> bool:
    """Tell whether this is one of the named centres, and not a user's own of the same name."""
    return KNOWN.get(body.name) == body


def as_center(center: CenterLike, name: str = "center") -> Body:
    """Return the `Body` for a name in any letter case, or the `Body` itself."""
    if isinstance(center, Body):
        return center
    if not isinstance(center, str):
        raise TypeError(f"{name} must be a name such as 'sun', or a Body, not {center!r:.60}")
    try:
        return KNOWN[center.strip().lower()]
    except KeyError:
        raise ValueError(f"{name} {center!r} is unknown: use one of {', '.join(KNOWN)}") from None


def units_of(center: Body) -> Units:
    """Return au and days about the Sun or the barycentre, km and seconds otherwise."""
    return SOLAR if center.name in ("sun", "ssb") and is_known(center) else PLANETARY
