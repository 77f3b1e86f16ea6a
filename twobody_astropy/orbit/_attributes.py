"""The elements of an `Orbit`, and what follows from them at its epoch."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import Angle
from astropy.time import Time

from twobody_astropy._core.times import from_tdb_parts
from twobody_astropy.kernels import kepler, phase
from twobody_astropy.kernels.backends.packing import mean_anomalies, orientation_angles
from twobody_astropy.kernels.primitives import Real
from twobody_astropy.kernels.typing import Floats, Mask, Strings
from twobody_astropy.orbit._storage import OrbitStorage
from twobody_astropy.orbit.columns import hide, join
from twobody_astropy.orbit.records import kernel_settings


def _element(compute: Callable[["OrbitAttributes"], object]) -> Any:
    """Make a property that returns what the user gave, or else computes it without warnings."""

    @wraps(compute)
    def read(self: "OrbitAttributes") -> u.Quantity:
        if self._mask is not None:
            return hide(read(self._replace(mask=None)), self._mask)
        given = self._given.get(compute.__name__)
        if given is not None:
            return Angle(given) if given.unit.is_equivalent(u.deg) else given.copy()
        with np.errstate(all="ignore"):
            return compute(self)

    return property(read)


def _degrees(radians: Real, wrapped: Mask | bool = False) -> Angle:
    degrees = np.degrees(radians)
    return Angle(np.where(wrapped, phase.wrap(degrees, 180.0), degrees), u.deg)


def _sum_of_angles(first: Angle, second: Angle) -> Angle:
    return Angle(phase.wrap(first.deg + second.deg, 180.0), u.deg)


class OrbitAttributes(OrbitStorage):
    """Every attribute has the orbit's shape. What an orbit lacks is infinite or NaN."""

    @cached_property
    def _place(self) -> phase.Place:
        return phase.place_at(self._conics, self._since_start)

    @cached_property
    def _angles(self) -> Floats:
        return orientation_angles(self._conics, *kernel_settings())

    @property
    def _since_start(self) -> Real:
        return self._conics["since_apsis"] + self._elapsed * self._units.day

    @property
    def _closed(self) -> Mask:
        return self._conics["alpha"] > 0

    @property
    def _momentum(self) -> Floats:
        return self._conics["root_gm"] * self._conics["root_p"]

    def _date(self, offset: Real, like: Time) -> Time:
        """Return the date ``offset`` units of time after each record's own."""
        days = offset / self._units.day
        whole = np.rint(days)
        return from_tdb_parts(
            self._conics["jd1"] + whole, self._conics["jd2"] + (days - whole), like
        )

    @_element
    def gm(self) -> u.Quantity:
        """The gravitational parameter of the motion."""
        return self._conics["gm"] * self._units.gm

    @_element
    def a(self) -> u.Quantity:
        """The semi-major axis: negative for a hyperbola, infinite for a parabola."""
        return 1 / (self._conics["alpha"] + 0.0) << self._units.length

    @_element
    def e(self) -> Floats | float:
        """The eccentricity, a plain number; 1 for a radial path."""
        return self._conics["e"] + 0.0

    @_element
    def q(self) -> u.Quantity:
        """The periapsis distance."""
        return self._conics["q"] * self._units.length

    @_element
    def apoapsis(self) -> u.Quantity:
        """The greatest distance; infinite for an open orbit."""
        return self._conics["apoapsis"] * self._units.length

    @_element
    def p(self) -> u.Quantity:
        """The semi-latus rectum."""
        return self._conics["q"] * (1 + self._conics["e"]) * self._units.length

    @_element
    def b(self) -> u.Quantity:
        """The semi-minor axis; a hyperbola's impact parameter; infinite for a parabola."""
        root_p = self._conics["root_p"]
        b = np.where(root_p == 0, 0.0, root_p / np.sqrt(abs(self._conics["alpha"])))
        return b * self._units.length

    @_element
    def inc(self) -> Angle:
        """The inclination to the reference plane, from 0 to 180 degrees."""
        return Angle(self._angles[0], u.deg)

    @_element
    def node(self) -> Angle:
        """The longitude of the ascending node."""
        return Angle(self._angles[1], u.deg)

    @_element
    def argp(self) -> Angle:
        """The argument of periapsis."""
        return Angle(self._angles[2], u.deg)

    @_element
    def lon_peri(self) -> Angle:
        """The longitude of periapsis, ``node + argp``."""
        return _sum_of_angles(self.node, self.argp)

    @_element
    def arg_latitude(self) -> Angle:
        """The angle from the node to the body, ``argp + true_anomaly``."""
        return _sum_of_angles(self.argp, self.true_anomaly)

    @property
    def t_peri(self) -> Time:
        """The periapsis passage nearest to the epoch."""
        if self._mask is not None:
            return hide(self._replace(mask=None).t_peri, self._mask)
        half_period = self._conics["half_period"] + 0.0  # a contiguous copy is quicker to use
        time = self._since_start
        with np.errstate(all="ignore"):
            rest, side, _ = kepler.nearest_apsis(time, half_period, self._conics["apsis"])
        since = phase.since_periapsis(rest, (1 - side) / 2, half_period)
        half_turns = np.rint((time - since) / half_period)
        offset = half_turns * half_period - self._conics["since_apsis"]
        given = self._given.get("t_peri")
        if given is None:
            return self._date(offset, self._epoch)
        if not offset.any():
            return given.copy()
        dates = [self._date(offset, given), given]
        return join(dates, lambda parts: np.where(offset == 0, parts[1], parts[0]))

    @_element
    def mean_anomaly(self) -> Angle:
        """The mean anomaly, as `~twobody_astropy.anomalies` defines it; signed if open."""
        degrees = mean_anomalies(self._conics, self._elapsed, self._units.day, *kernel_settings())
        return Angle(degrees, u.deg, copy=False)

    @_element
    def eccentric_anomaly(self) -> Angle:
        """E on an ellipse, F on a hyperbola, tan(nu/2) radians on a parabola; signed if open."""
        return _degrees(self._lacking_on_escape(self._place.eccentric), self._closed)

    @_element
    def true_anomaly(self) -> Angle:
        """The angle from periapsis to the body; signed if open; 180 degrees on a radial path."""
        return _degrees(self._place.true, self._closed)

    @_element
    def mean_motion(self) -> u.Quantity:
        """The rate of the mean anomaly."""
        rate = phase.mean_motion(self._conics["gm"], self._conics["alpha"], self._conics["q"])
        return np.degrees(self._lacking_on_escape(rate)) * (u.deg / self._units.time)

    def _lacking_on_escape(self, value: Real) -> Real:
        return phase.lacking_on_escape(value, self._conics["alpha"], self._conics["q"])

    @_element
    def period(self) -> u.Quantity:
        """The time of one revolution; infinite for an open orbit."""
        return np.where(self._closed, 2 * self._conics["half_period"], np.inf) * self._units.time

    @_element
    def energy(self) -> u.Quantity:
        """The energy per unit mass, ``-gm / (2 a)``."""
        return (0.0 - 0.5 * self._conics["gm"] * self._conics["alpha"]) * self._units.speed**2

    @_element
    def angular_momentum(self) -> u.Quantity:
        """The angular momentum per unit mass, a vector of shape ``(..., 3)``."""
        vector = self._momentum[..., None] * np.cross(*self._axes())
        return vector * (self._units.length * self._units.speed)

    @_element
    def eccentricity_vector(self) -> u.Quantity:
        """The vector of length ``e`` towards periapsis, of shape ``(..., 3)``."""
        return self._conics["e"][..., None] * self._axes()[0] * u.one

    @_element
    def areal_velocity(self) -> u.Quantity:
        """The area swept per unit time: half the size of the angular momentum."""
        return 0.5 * self._momentum * (self._units.length * self._units.speed)

    @_element
    def distance(self) -> u.Quantity:
        """The distance from the centre."""
        return self._place.distance * self._units.length

    @_element
    def speed(self) -> u.Quantity:
        """The speed relative to the centre."""
        return np.hypot(self.radial_speed, self.transverse_speed)

    @_element
    def radial_speed(self) -> u.Quantity:
        """The rate of change of the distance."""
        return self._place.radial_speed * self._units.speed

    @_element
    def transverse_speed(self) -> u.Quantity:
        """The part of the velocity across the radius."""
        return self._momentum_over(self._place.distance) * self._units.speed

    @_element
    def angular_speed(self) -> u.Quantity:
        """The rate of the true anomaly."""
        rate = self._momentum_over(self._place.distance**2)
        return np.degrees(rate) * (u.deg / self._units.time)

    def _momentum_over(self, divisor: Real) -> Real:
        return np.where(self._momentum == 0, 0.0, self._momentum / divisor)

    @_element
    def flight_path_angle(self) -> Angle:
        """The angle of the velocity above the local horizontal."""
        return _degrees(np.arctan2(self._place.radial_speed, self.transverse_speed.value))

    @_element
    def periapsis_speed(self) -> u.Quantity:
        """The greatest speed; infinite for a radial path."""
        squared = self._conics["gm"] * (1 + self._conics["e"]) / self._conics["q"]
        return np.sqrt(squared) * self._units.speed

    @_element
    def apoapsis_speed(self) -> u.Quantity:
        """The least speed on a closed orbit; NaN on an open one."""
        speed = self._momentum / self._conics["apoapsis"]
        return np.where(self._closed, speed, np.nan) * self._units.speed

    @_element
    def v_infinity(self) -> u.Quantity:
        """The speed left at infinity; NaN for a closed orbit."""
        return np.sqrt(2 * self.energy.value) * self._units.speed

    @_element
    def asymptote_anomaly(self) -> Angle:
        """The true anomaly that an open orbit approaches; NaN for a closed one."""
        slope = np.sqrt(0.0 - self._conics["alpha"]) * self._conics["root_p"]
        return _degrees(np.arctan2(slope, -1.0))

    @_element
    def conic(self) -> str | Strings:
        """``"circle"``, ``"ellipse"``, ``"parabola"``, ``"hyperbola"`` or ``"radial"``."""
        alpha = self._conics["alpha"]
        kinds = np.select(
            [self._conics["q"] == 0, self._conics["e"] == 0, alpha > 0, alpha == 0],
            ["radial", "circle", "ellipse", "parabola"],
            "hyperbola",
        )
        return kinds if self.shape else str(kinds)
