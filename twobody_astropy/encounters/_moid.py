"""`moid` and `tisserand`: what the shapes of two orbits say about their encounters."""

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.offline import offline
from twobody_astropy._core.planet_ephemeris import EphemerisLike, resolve_ephemeris
from twobody_astropy._core.times import tdb_parts
from twobody_astropy._core.units import common_shape
from twobody_astropy.bodies.centers import KNOWN, Body, units_of
from twobody_astropy.kernels.encounters.moid import least_distance
from twobody_astropy.kernels.geometry import dot
from twobody_astropy.kernels.interpolation import distinct_dates
from twobody_astropy.kernels.typing import Conics
from twobody_astropy.orbit import Orbit, Trajectory
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.orbit.planets import PlanetTrajectory, as_trajectory
from twobody_astropy.orbit.records import axes_of, conics_of, kernel_settings
from twobody_astropy.orbit.trajectory import is_trajectory, require_trajectory

# Mean semi-major axes at J2000 in au (Explanatory Supplement, 1992); Jupiter's is JPL's for T_J.
_MEAN_AXES = {
    "mercury": 0.38709893,
    "venus": 0.72333199,
    "earth": 1.00000011,
    "mars": 1.52366231,
    "jupiter": 5.20336301,
    "saturn": 9.53707032,
    "uranus": 19.19126393,
    "neptune": 30.06896348,
    "pluto": 39.48168677,
}


def moid(
    orbit: Trajectory | str,
    other: Trajectory | str | Body = "earth",
    ephemeris: EphemerisLike = None,
) -> u.Quantity:
    """Return the minimum orbit intersection distance: the least distance between two conics.

    It is the global minimum, for any two conics. It measures how near the orbits come, wherever
    the bodies are on them. `close_approaches` finds how near the bodies themselves come.

    Parameters
    ----------
    orbit : `Orbit` or str
        Any other `Trajectory` stands for its osculating orbit at its epoch, and a planet's name
        for that at the second orbit's epoch, or else at J2000.
    other : str or `Orbit`, optional
        Orbits about the same centre, which broadcast against ``orbit``, or a planet. As at JPL,
        a planet's orbit is its heliocentric osculating one at each body's own epoch, for the
        Sun's GM alone, and ``"earth"`` is the planet and not the ``"earth-moon-barycenter"``.
        An orbit about the Earth may be compared with the ``"moon"``.
    ephemeris : str or path, optional
        As for `observe`.

    Returns
    -------
    `~astropy.units.Quantity`
        In au about the Sun, and in km about a planet.

    Examples
    --------
    >>> from twobody_astropy import Orbit, moid
    >>> moid(Orbit.read("example").find("Hale-Bopp")).round(2)
    <Quantity [0.11] AU>
    """
    ephemeris = resolve_ephemeris(ephemeris)
    with offline():
        first = _first(orbit, other, ephemeris)
        if isinstance(other, str | Body):
            first = _about_sun(first, ephemeris)
            conics = _planet_conics(str(other), first, ephemeris)
        else:
            first, second = _paired(first, _osculating(other, "other"), ephemeris)
            conics = conics_of(second)
    distance = least_distance(conics_of(first), conics, *kernel_settings())
    return distance << units_of(first.center).length


def tisserand(orbit: Trajectory | str, planet: Trajectory | str | Body = "jupiter") -> u.Quantity:
    """Return the Tisserand parameter, which an encounter with the planet hardly changes.

    It is ``a_p / a + 2 cos(i) sqrt(p / a_p)``, with the semi-latus rectum ``p``, so it holds on
    open orbits too. For Jupiter, most asteroids are above 3 and most comets below.

    Parameters
    ----------
    orbit : `Orbit` or str
        Any other `Trajectory` stands for its osculating orbit at its epoch, and a planet's name
        for that at the second orbit's epoch, or else at J2000.
    planet : str or `Orbit`, optional
        As at JPL, a planet has its mean semi-major axis (5.20336301 au for Jupiter), and ``i``
        is the inclination to the ecliptic. Closed orbits about the same centre give their own
        ``a``, and ``i`` is then the mutual inclination.

    Examples
    --------
    >>> from twobody_astropy import Orbit, tisserand
    >>> tisserand(Orbit.read("example").find("Faye")).round(2)
    <Quantity [2.75]>
    """
    with offline():
        body = _first(orbit, planet, None)
        if isinstance(planet, str | Body):
            name = str(planet).strip().lower()
            if name not in _MEAN_AXES:
                raise ValueError(f"planet {name!r} is unknown: use one of {', '.join(_MEAN_AXES)}")
            body = _about_sun(body, None)
            _require_center(body, KNOWN["sun"], name)
            axis, pole = _MEAN_AXES[name], np.array([0.0, 0.0, 1.0])
            body = body.to_plane("ecliptic")
        else:
            body, second = _paired(body, _osculating(planet, "planet"), None)
            refuse(conics_of(second)["alpha"] <= 0, "planet must be on a closed orbit")
            axis, pole = 1 / conics_of(second)["alpha"], np.cross(*axes_of(second))
    conics, cos_inc = conics_of(body), dot(np.cross(*axes_of(body)), pole)
    return u.Quantity(axis * conics["alpha"] + 2 * cos_inc * conics["root_p"] / np.sqrt(axis))


def _first(orbit: Trajectory | str, other: Trajectory | str | Body, ephemeris: str | None) -> Orbit:
    path = as_trajectory(orbit, "orbit", ephemeris)
    if not isinstance(path, PlanetTrajectory):
        return _osculating(path, "orbit")
    return _planet_orbit(path, (other if is_trajectory(other) else path).epoch)


def _osculating(trajectory: Trajectory, name: str) -> Orbit:
    require_trajectory(trajectory, name)
    motion = motion_of(trajectory)
    return motion.osculating(trajectory.epoch) if motion.orbit is None else motion.orbit


def _about_sun(orbit: Orbit, ephemeris: str | None) -> Orbit:
    """Return a barycentric orbit as the heliocentric one of the same state, and others as given."""
    if orbit.center != "ssb":
        return orbit
    sun = PlanetTrajectory("sun", ephemeris, plane=orbit.plane).state_at(orbit.epoch)
    position, velocity = orbit.state_at(orbit.epoch)
    return Orbit.from_state(
        position - sun.position, velocity - sun.velocity, orbit.epoch, plane=orbit.plane
    )


def _paired(first: Orbit, second: Orbit, ephemeris: str | None) -> tuple[Orbit, Orbit]:
    """Return both orbits about one centre and in one plane."""
    common_shape({"orbit": first.shape, "the other orbit": second.shape})
    if first.center != second.center:
        first, second = _about_sun(first, ephemeris), _about_sun(second, ephemeris)
        _require_center(first, second.center, "the other")
    return first, second.to_plane(first.plane)


def _require_center(orbit: Orbit, center: Body, other: str) -> None:
    if orbit.center != center:
        raise ValueError(
            f"the orbit is about {orbit.center}, but {other} is about {center}: both must have "
            "one centre, which to_center can change"
        )


def _planet_orbit(planets: PlanetTrajectory, epoch: Time) -> Orbit:
    """Return osculating orbits about the Sun for its GM alone, or the Moon's about the Earth."""
    names = set(planets.bodies.flat)
    if "sun" in names:
        raise ValueError("the Sun has no orbit to compare with: the least distance from it is q")
    if "moon" in names and len(names) > 1:
        raise ValueError("the Moon goes round the Earth: give it apart from the planets")
    center = KNOWN["earth" if "moon" in names else "sun"]
    gm = center.gm + KNOWN["moon"].gm if "moon" in names else center.gm
    state = planets.about(center).state_at(epoch)
    return Orbit.from_state(*state, epoch, center=center, gm=gm, plane=planets.plane)


def _planet_conics(name: str, orbit: Orbit, ephemeris: str) -> Conics:
    """Return the planet's osculating conic at each orbit's epoch, in that orbit's plane."""
    jd1, jd2, index = distinct_dates(*tdb_parts(orbit.epoch))
    epochs = Time(jd1, jd2, format="jd", scale="tdb")
    planet = _planet_orbit(PlanetTrajectory(name, ephemeris, plane=orbit.plane), epochs)
    _require_center(orbit, planet.center, name)
    return conics_of(planet)[index]
