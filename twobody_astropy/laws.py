"""Textbook relations of two-body motion: Kepler's third law, vis-viva, transfers and more.

Arguments broadcast. ``center`` is a name, a `~twobody_astropy.Body`, a GM or a mass; for two finite
masses, give their sum. Results are in au and days about ``"sun"`` or ``"ssb"``, and in km and
seconds otherwise.
"""

from typing import NamedTuple, TypeAlias

import astropy.constants
import astropy.units as u
import numpy as np
from astropy.coordinates import Angle
from astropy.time import Time
from numpy.typing import ArrayLike

from twobody_astropy._core import errors
from twobody_astropy._core import times as _times
from twobody_astropy._core import units as _units
from twobody_astropy._core.offline import offline as _offline
from twobody_astropy.bodies import centers
from twobody_astropy.kernels import conic as _conic
from twobody_astropy.kernels import phase as _phase
from twobody_astropy.kernels.elements import anomaly as _anomaly
from twobody_astropy.kernels.kepler import elapsed_days as _elapsed_days
from twobody_astropy.kernels.typing import Floats as _Floats

__all__ = [
    "Transfer",
    "circular_speed",
    "eccentricity_from_place",
    "escape_speed",
    "hohmann",
    "period",
    "radial_velocity",
    "semi_major_axis",
    "semi_major_axis_from_speed",
    "speed",
    "total_mass",
]

#: A centre's name, a `Body`, a GM or a mass.
_Attractor: TypeAlias = centers.CenterLike | u.Quantity


def _attraction(center: _Attractor) -> tuple[_Floats, centers.Units]:
    """Return the GM as a plain number, and the units that it is in."""
    if isinstance(center, str | centers.Body):
        body = centers.as_center(center)
        gm, units = body.gm, centers.units_of(body)
    else:
        gm, units = centers.as_gm(center, "center"), centers.PLANETARY
    return np.asarray(gm.to_value(units.gm)), units


def _positive(value: _units.QuantityLike, name: str, unit: u.UnitBase) -> _Floats:
    plain = _units.as_value(value, name, unit)
    errors.refuse(plain <= 0, f"{name} must be positive", **{name: plain * unit})
    return plain


def _inverse_axis(a: _units.QuantityLike, unit: u.UnitBase) -> _Floats:
    plain = _units.as_value(a, "a", unit, infinite=True)
    errors.refuse(plain == 0, "a must not be zero")
    return 1 / plain


def _check_shapes(**arrays: _Floats) -> None:
    _units.common_shape({name: array.shape for name, array in arrays.items()})


def period(a: u.Quantity, center: _Attractor) -> u.Quantity:
    """Return the period of a closed orbit, by Kepler's third law.

    Examples
    --------
    >>> import astropy.units as u
    >>> from twobody_astropy import laws
    >>> laws.period(1 * u.au, "sun").round(4)
    <Quantity 365.2569 d>
    """
    gm, units = _attraction(center)
    a = _positive(a, "a", units.length)
    _check_shapes(a=a, center=gm)
    return 2 * _conic.half_period(gm, 1 / a) * units.time


def semi_major_axis(period: u.Quantity, center: _Attractor) -> u.Quantity:
    """Return the size of the orbit that has this period, by Kepler's third law.

    Examples
    --------
    >>> import astropy.units as u
    >>> from twobody_astropy import laws
    >>> laws.semi_major_axis(1 * u.sday, "earth").round()
    <Quantity 42164. km>
    """
    gm, units = _attraction(center)
    period = _positive(period, "period", units.time)
    _check_shapes(period=period, center=gm)
    return _conic.axis_from_period(gm, period) * units.length


def total_mass(
    a: u.Quantity, period: u.Quantity, G: u.Quantity = astropy.constants.G
) -> u.Quantity:
    """Return the sum of the two masses in kg, by Kepler's third law.

    Examples
    --------
    >>> import astropy.units as u
    >>> from twobody_astropy import laws
    >>> laws.total_mass(20 * u.au, 50 * u.year).to(u.Msun).round(2)
    <Quantity 3.2 solMass>
    """
    a, period = _positive(a, "a", u.m), _positive(period, "period", u.s)
    G = _positive(G, "G", astropy.constants.G.unit)
    _check_shapes(a=a, period=period, G=G)
    return (2 * np.pi / period) ** 2 * a**3 / G * u.kg


def speed(distance: u.Quantity, a: u.Quantity, center: _Attractor) -> u.Quantity:
    """Return the speed at a distance, by vis-viva; ``a`` is signed as ``Orbit.a`` is.

    Examples
    --------
    >>> import astropy.units as u
    >>> from twobody_astropy import laws
    >>> laws.speed(0.586 * u.au, 17.83 * u.au, "sun").to(u.km / u.s).round(1)
    <Quantity 54.6 km / s>
    """
    gm, units = _attraction(center)
    r, alpha = _positive(distance, "distance", units.length), _inverse_axis(a, units.length)
    _check_shapes(distance=r, a=alpha, center=gm)
    reason = "distance exceeds 2a, which is impossible"
    errors.refuse(alpha * r > 2 + 8 * _conic.EPSILON, reason, distance=distance, a=a)
    return np.sqrt(gm * np.maximum(2 / r - alpha, 0.0)) * units.speed


def semi_major_axis_from_speed(
    distance: u.Quantity, speed: u.Quantity, center: _Attractor
) -> u.Quantity:
    """Return ``a`` by vis-viva: negative above the escape speed, and infinite at it.

    Examples
    --------
    >>> import astropy.units as u
    >>> from twobody_astropy import laws
    >>> laws.semi_major_axis_from_speed(7000 * u.km, 9 * u.km / u.s, "earth").round()
    <Quantity 12121. km>
    """
    gm, units = _attraction(center)
    r, v = (
        _positive(distance, "distance", units.length),
        _units.as_value(speed, "speed", units.speed),
    )
    _check_shapes(distance=r, speed=v, center=gm)
    errors.refuse(v < 0, "speed must not be negative", speed=speed)
    with np.errstate(divide="ignore"):
        return 1 / _conic.alpha_from_speed(gm, r, v * v) * units.length


def circular_speed(distance: u.Quantity, center: _Attractor) -> u.Quantity:
    """Return the speed on a circle of this radius.

    Examples
    --------
    >>> import astropy.units as u
    >>> from twobody_astropy import laws
    >>> laws.circular_speed(6778 * u.km, "earth").round(3)
    <Quantity 7.669 km / s>
    """
    return speed(distance, distance, center)


def escape_speed(distance: u.Quantity, center: _Attractor) -> u.Quantity:
    """Return the least speed that never falls back from this distance.

    Examples
    --------
    >>> import astropy.units as u
    >>> from twobody_astropy import laws
    >>> laws.escape_speed(1737.4 * u.km, "moon").round(3)
    <Quantity 2.376 km / s>
    """
    return speed(distance, np.inf * u.km, center)


def eccentricity_from_place(
    distance: u.Quantity, a: u.Quantity, true_anomaly: u.Quantity
) -> _Floats | float:
    """Return the ``e`` of the conic of this size that passes through a given point.

    On an ellipse the distance must be less than ``a``: beyond that, two conics fit or none.

    Examples
    --------
    >>> import astropy.units as u
    >>> from twobody_astropy import laws
    >>> print(laws.eccentricity_from_place(3 * u.au, 4 * u.au, 90 * u.deg).round(6))
    0.5
    """
    r, alpha = _positive(distance, "distance", u.km), _inverse_axis(a, u.km)
    cos = np.cos(_units.as_value(true_anomaly, "true_anomaly", u.rad))
    _check_shapes(distance=r, a=alpha, true_anomaly=cos)
    ratio = alpha * r
    reason = "distance is not less than a, so two ellipses pass through that place, or none"
    errors.refuse(ratio >= 1, reason, distance=distance, a=a)
    # The positive root of e**2 + 2 half e - (1 - ratio), by whichever form does not cancel.
    half = 0.5 * ratio * cos
    larger = abs(half) + np.sqrt(half * half + (1 - ratio))
    return np.where(half > 0, (1 - ratio) / larger, larger)[()]


class Transfer(NamedTuple):
    """A transfer between two circular orbits, as `hohmann` gives it."""

    #: The size of the change of speed on leaving: forwards to go out, backwards to go in.
    first_burn: u.Quantity
    #: The size of the change of speed on arriving, in the same sense.
    second_burn: u.Quantity
    #: The time between the burns.
    duration: u.Quantity
    #: The semi-major axis of the transfer ellipse.
    a: u.Quantity
    #: Its eccentricity.
    e: _Floats | float
    #: How far ahead the target must be at the first burn, from -180 to 180 degrees.
    lead_angle: Angle


def hohmann(r1: u.Quantity, r2: u.Quantity, center: _Attractor) -> Transfer:
    """Return the two-burn transfer from a circle of radius ``r1`` to a coplanar one of ``r2``.

    Examples
    --------
    >>> import astropy.units as u
    >>> from twobody_astropy import laws
    >>> trip = laws.hohmann(1 * u.au, 1.524 * u.au, "sun")
    >>> print(f"{trip.duration:.0f}, {trip.lead_angle.deg:.0f}")
    259 d, 44
    """
    gm, units = _attraction(center)
    r1, r2 = _positive(r1, "r1", units.length), _positive(r2, "r2", units.length)
    _check_shapes(r1=r1, r2=r2, center=gm)
    r1, r2, gm = np.broadcast_arrays(r1, r2, gm)
    a, signed_e = 0.5 * (r1 + r2), (r2 - r1) / (r1 + r2)
    # The speeds at the ends are sqrt(1 +- e) of the circular ones; this form avoids cancellation.
    first, second = (
        circular_speed(r * units.length, center) * abs(signed_e) / (1 + np.sqrt(other / a))
        for r, other in ((r1, r2), (r2, r1))
    )
    lead = Angle(_phase.wrap_signed(180 * (1 - (a / r2) ** 1.5), 180.0), u.deg)
    duration = _conic.half_period(gm, 1 / a) * units.time
    return Transfer(first, second, duration, a * units.length, abs(signed_e), lead)


def radial_velocity(
    time: Time,
    *,
    period: u.Quantity,
    semi_amplitude: u.Quantity,
    e: ArrayLike = 0.0,
    argp: u.Quantity = 0 * u.deg,
    t_peri: Time | None = None,
    t_conjunction: Time | None = None,
) -> u.Quantity:
    """Return a star's velocity about the barycentre, ``K (cos(nu + argp) + e cos(argp))``.

    It is positive when the star recedes, and in the unit of ``semi_amplitude``, K. ``argp`` is the
    star's own, 180 degrees from its companion's. Give either ``t_peri`` or ``t_conjunction``, when
    the companion passes in front, as a planet does at its transit. Times are taken as they are:
    correct them to the barycentre first.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from twobody_astropy import laws
    >>> transit = Time("2027-01-01")
    >>> laws.radial_velocity(
    ...     transit + [-1, 1] * u.day, period=4 * u.day, semi_amplitude=56 * u.m / u.s,
    ...     t_conjunction=transit,
    ... ).round(3)
    <Quantity [ 56., -56.] m / s>
    """
    if (t_peri is None) == (t_conjunction is None):
        raise TypeError("give exactly one of t_peri and t_conjunction")
    name, start = ("t_conjunction", t_conjunction) if t_peri is None else ("t_peri", t_peri)
    time, start = _times.as_time(time, "time"), _times.as_time(start, name)
    days, argp = _positive(period, "period", u.day), _units.as_value(argp, "argp", u.rad)
    e = _units.as_value(e, "e", u.one)
    amplitude = _units.as_quantity(semi_amplitude, "semi_amplitude", u.m / u.s)
    _check_shapes(time=time, period=days, e=e, argp=argp, semi_amplitude=amplitude, **{name: start})
    errors.refuse((e < 0) | (e >= 1), "e must be at least 0 and less than 1", e=e)
    errors.refuse(amplitude.value < 0, "semi_amplitude must not be negative")
    with _offline():
        turns = _elapsed_days(*_times.tdb_parts(time), *_times.tdb_parts(start)) / days
    if t_peri is None:
        turns = turns + _anomaly.convert(
            0.25 - argp / (2 * np.pi), 0.5, e, _anomaly.from_true, "mean"
        )
    true = 2 * np.pi * _anomaly.convert(turns - np.rint(turns), 0.5, e, _anomaly.from_mean, "true")
    return amplitude * (np.cos(true + argp) + e * np.cos(argp))
