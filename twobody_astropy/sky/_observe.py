"""`observe`, and the `Ephemeris` that it returns."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TypeAlias, TypeVar

import astropy.units as u
import numpy as np
from astropy.coordinates import ICRS, TETE, AltAz, Angle, Latitude, Longitude, SkyCoord
from astropy.time import Time
from astropy.utils.masked import Masked

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.offline import gathering, offline
from twobody_astropy._core.pickles import released
from twobody_astropy._core.planet_ephemeris import EphemerisLike
from twobody_astropy._core.times import as_time
from twobody_astropy._core.units import common_shape
from twobody_astropy.frames.planes import change_plane
from twobody_astropy.kernels.geometry import rotate
from twobody_astropy.kernels.light_time import LIGHT_SPEED, angle_between, latitude, longitude
from twobody_astropy.kernels.typing import Floats, Matrices, Vectors
from twobody_astropy.kernels.vectors import components
from twobody_astropy.observers.earth_orientation import to_horizon, to_true_equator
from twobody_astropy.observers.sites import ObserverLike, as_observers, warn_of_unused_location
from twobody_astropy.orbit import Trajectory
from twobody_astropy.orbit.planets import as_trajectory
from twobody_astropy.orbit.trajectory import snapshot
from twobody_astropy.sky._apparent import arriving
from twobody_astropy.sky._moon import Moon, see_moon
from twobody_astropy.sky._storage import EphemerisStorage, column
from twobody_astropy.sky.drift import as_perturbed, warn_of_drift
from twobody_astropy.sky.ellipses import Ellipse, ellipse, fitted_ephemeris, is_uncertain
from twobody_astropy.sky.light import RATE
from twobody_astropy.sky.viewpoints import place_observers

_Place: TypeAlias = tuple[Longitude, Latitude]
_Angle = TypeVar("_Angle", bound=Angle)
_LONGITUDE, _LATITUDE = Longitude(0.0, u.deg), Latitude(0.0, u.deg)


def observe(
    orbit: Trajectory | str | Sequence[str],
    time: Time,
    observer: ObserverLike = "geocenter",
    ephemeris: EphemerisLike = None,
) -> "Ephemeris":
    """Return where bodies are seen, how they move across the sky, and how bright they are.

    Parameters
    ----------
    orbit : `Trajectory`, str or list of str
        An `Orbit` or any other, about the Sun, the barycentre, the Moon or a planet. The Sun, the
        Moon and the planets may be given by astropy's names, and are read from the ephemeris.
    time : `~astropy.time.Time`
        When the light arrives. Its ``location`` does not place the observer.
    observer : str, array of str, `~astropy.coordinates.EarthLocation` or `Trajectory`
        ``"geocenter"``; an MPC observatory code (the ``sites`` extra); a site, which may be written
        as its east longitude, latitude and height, ``"-70.7deg,-29.3deg,2400m"``; the name of a
        planet, the Moon or the Sun, for its centre; or the path of a spacecraft. The orbits, times
        and observers broadcast together.
    ephemeris : str or path, optional
        The planetary ephemeris: ``"builtin"``, ``"de440"`` (the ``jpl`` extra) or a JPL kernel. The
        default is astropy's ``solar_system_ephemeris`` at the time of this call. If that is the
        built-in one, an `UncertainOrbit` uses its own ephemeris instead.

    Warns
    -----
    DriftWarning
        If a two-body place may be over ``conf.drift_limit_arcsec`` off.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from twobody_astropy import Orbit, observe
    >>> comet = Orbit.read("example").find("Hale-Bopp")[0]
    >>> seen = observe(comet, Time("2001-02-01") + [0, 4] * u.day)
    >>> seen.astrometric.to_string("hmsdms", precision=0)
    ['04h24m32s -78d49m23s', '04h21m49s -78d33m56s']
    >>> seen.distance.round(3)
    <Quantity [13.005, 13.024] AU>
    """
    orbit = as_trajectory(orbit, "orbit", ephemeris)
    ephemeris = fitted_ephemeris(orbit, ephemeris)
    said: set[str] = set()
    with gathering(said):
        time, observers = as_time(time, "time"), as_observers(observer)
        warn_of_unused_location(time, observers)
        common_shape({"orbit": orbit.shape, "time": time.shape, "observer": observers.shape})
        views = place_observers(time, observers, orbit.center, ephemeris)
        seen = Ephemeris(snapshot(orbit), time.copy(), observers, views, said)
        warn_of_drift(orbit, views, sight=lambda: seen._sight.position)
    return seen


def _like(kind: _Angle, degrees: Floats) -> _Angle:
    """Wrap degrees in the class of ``kind``, without the constructor's slow range checks."""
    angles: _Angle = np.asarray(degrees).view(type(kind))
    angles.__array_finalize__(kind)
    return angles


def _angles(direction: Vectors) -> _Place:
    vector = components(direction)
    return _like(_LONGITUDE, longitude(vector)), _like(_LATITUDE, latitude(vector))


def _from_sites(seen: "Ephemeris") -> bool:
    return bool(seen._observers.has_site.all())


def _has_covariance(seen: "Ephemeris") -> bool:
    return is_uncertain(seen._orbit)


def _arcseconds(radians: Floats | float) -> Angle:
    return Angle(radians << u.rad).to(u.arcsec)


@released()
class Ephemeris(EphemerisStorage):
    """What `observe` returns: columns of one shape, each computed when first asked for.

    It is indexed, masked and reshaped like an `Orbit`, and a part computes only its own elements.
    Each column is an attribute, which gives a copy that you may change.

    The body is taken at the moment when the light left it. Distances and angles other than the
    apparent and horizontal ones are free of aberration, as a star catalogue is.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from twobody_astropy import Orbit, observe
    >>> seen = observe(Orbit.read("example"), Time("2001-03-01"))
    >>> seen[seen.elongation > 178 * u.deg]
    <Ephemeris of shape (1,) from geocenter
         name               time              ra      dec   distance elongation magnitude
                                             deg      deg      AU       deg        mag
    ------------- ----------------------- --------- ------- -------- ---------- ---------
    LONEOS-Tucker 2001-03-01T00:00:00 UTC 163.15498 7.36752  4.56816      178.8        -->
    """

    def _angles_in(self, direction: Vectors, name: str, axes: Callable[[], Matrices]) -> _Place:
        """Return a direction's angles in other axes, whose matrices are cached as ``name``."""
        if name not in self._shared:
            with offline(self._said):
                self._shared[name] = axes()
        return _angles(rotate(self._shared[name], direction))

    def _on_horizon(self, direction: Vectors) -> _Place:
        refuse(
            ~self._observers.has_site,
            "altitude and azimuth need an observer at a site on the Earth, such as an "
            "observatory code or an EarthLocation",
            observer=self._observers.label,
        )
        axes = partial(to_horizon, self._observers.site, self._time)
        return self._angles_in(direction, "horizon", axes)

    @property
    def _moon(self) -> Moon:
        if "moon" not in self._shared:
            with offline(self._said):
                self._shared["moon"] = see_moon(self._views)
        moon: Moon = self._shared["moon"]
        return moon

    @property
    def _ecliptic(self) -> _Place:
        return _angles(change_plane(self._sight.position, "equatorial", "ecliptic"))

    @cached_property
    def _arriving(self) -> Vectors:
        return arriving(self._sight.position, self._sight.from_sun(), self._views)

    @cached_property
    def _apparent(self) -> _Place:
        axes = partial(to_true_equator, self._views.jd1, self._views.jd2)
        return self._angles_in(self._arriving, "true equator", axes)

    @cached_property
    def _horizontal(self) -> _Place:
        return self._on_horizon(self._arriving)

    @cached_property
    def _ellipse(self) -> Ellipse:
        with offline(self._said):
            return ellipse(self._orbit, self._sight, self._observers.body)

    def _sigma(self, name: str) -> Floats:
        with gathering(self._said):
            return self._ellipse.sigma(name)

    @cached_property
    def _rates(self) -> u.Quantity:
        return (self._sight.rates() << u.deg / u.day).to(RATE)

    @property
    def astrometric(self) -> SkyCoord:
        """`ra` and `dec` together. It has no distance, which astropy would take as barycentric."""
        return SkyCoord(ICRS(self.ra, self.dec, copy=False), obstime=self.time, copy=False)

    @property
    def apparent(self) -> SkyCoord:
        """The place on the true equator and equinox of date (TETE), as the observer sees it.

        The Sun's bending of light and aberration are included. For an observer off the Earth, do
        not transform it to another frame: astropy cannot remove that observer's aberration.
        """
        observers, angles = self._observers, (self.apparent_ra, self.apparent_dec)
        if observers.path is not None or (observers.body != "earth").any():
            return SkyCoord(TETE(*angles, obstime=self._time.copy()), copy=False)
        where = {"obstime": self._time.copy(), "location": observers.location}
        return SkyCoord(TETE(*angles, self.distance, **where), copy=False)

    @property
    def altaz(self) -> SkyCoord:
        """`altitude` and `azimuth` together, without refraction. It is an error without a site."""
        where = {"obstime": self._time.copy(), "location": self._observers.location}
        return SkyCoord(AltAz(self.azimuth, self.altitude, self.distance, **where), copy=False)

    @property
    @column(in_table=True, kept=False)
    def ra(self) -> Longitude:
        """The astrometric right ascension, in the ICRS."""
        return _like(_LONGITUDE, self._sight.ra())

    @property
    @column(in_table=True, kept=False)
    def dec(self) -> Latitude:
        """The astrometric declination, in the ICRS."""
        return _like(_LATITUDE, self._sight.dec())

    @property
    @column(in_table=True)
    def apparent_ra(self) -> Longitude:
        """The right ascension of `apparent`."""
        return self._apparent[0]

    @property
    @column(in_table=True)
    def apparent_dec(self) -> Latitude:
        """The declination of `apparent`."""
        return self._apparent[1]

    @property
    @column(in_table=_from_sites)
    def azimuth(self) -> Longitude:
        """The azimuth, from north through east. It is an error without a site."""
        return self._horizontal[0]

    @property
    @column(in_table=_from_sites)
    def altitude(self) -> Latitude:
        """The altitude, without refraction. It is an error without a site."""
        return self._horizontal[1]

    @property
    @column(in_table=True)
    def ra_rate(self) -> u.Quantity:
        """The rate of `ra`, times the cosine of `dec`."""
        return self._rates[0]

    @property
    @column(in_table=True)
    def dec_rate(self) -> u.Quantity:
        """The rate of `dec`."""
        return self._rates[1]

    @property
    @column(in_table=True)
    def distance(self) -> u.Quantity:
        """The length of the light's path from the body to the observer."""
        return self._sight.distance() << u.au

    @property
    @column(in_table=True)
    def range_rate(self) -> u.Quantity:
        """The body's velocity minus the observer's, along the line of sight; positive if receding.

        This is Horizons' definition. The rate of `distance` differs by up to a part in 10,000.
        """
        return (self._sight.range_rate() << u.au / u.day).to(u.km / u.s)

    @property
    @column(in_table=True)
    def sun_distance(self) -> u.Quantity:
        """The body's distance from the Sun, both taken as the light left the body."""
        return self._sight.sun_distance() << u.au

    @property
    @column(in_table=True)
    def light_time(self) -> u.Quantity:
        """The light's travel time from the body to the observer."""
        return (self._sight.distance() / LIGHT_SPEED << u.day).to(u.min)

    @property
    @column(in_table=True)
    def elongation(self) -> Angle:
        """The angle between the Sun and the body, at the observer."""
        return Angle(self._sight.elongation() << u.deg, copy=False)

    @property
    @column(in_table=True)
    def phase_angle(self) -> Angle:
        """The angle between the Sun and the observer, at the body."""
        return Angle(self._sight.phase_angle() << u.deg, copy=False)

    @property
    @column(in_table=True)
    def magnitude(self) -> u.Quantity:
        """The magnitude, masked where the orbit's ``extra`` lacks the parameters.

        With ``M1`` and ``K1`` it is a comet's total magnitude. Otherwise it is V from ``H`` and
        ``G``, which is 0.15 if missing; that law is unreliable at phase angles over 120 degrees.
        """
        values = self._sight.magnitude(self._orbit.extra or {})
        return Masked(values << u.mag, mask=np.isnan(values))

    @property
    @column(in_table=False)
    def sun_altitude(self) -> Latitude:
        """The altitude of the Sun's centre, without refraction. It is an error without a site."""
        to_sun = self._views.to_sun
        return self._on_horizon(arriving(to_sun, 0 * to_sun, self._views))[1]

    @property
    @column(in_table=False)
    def airmass(self) -> u.Quantity:
        """The secant of the zenith angle, masked below the horizon. It is an error without a site.

        The true path through the air is shorter by 1% at an altitude of 19 degrees, and 3% at 10.
        """
        sine = np.sin(self._column("altitude").rad)
        return Masked(1 / np.where(sine > 0, sine, np.nan) << u.one, mask=~(sine > 0))

    @property
    @column(in_table=False)
    def moon_separation(self) -> Angle:
        """The angle between the apparent places of the body and of the Moon's centre."""
        angle = angle_between(components(self._arriving), components(self._moon.direction))
        return Angle(np.degrees(angle) << u.deg, copy=False)

    @property
    @column(in_table=False)
    def moon_illumination(self) -> u.Quantity:
        """The fraction of the Moon's disc that the observer sees lit, from 0 to 1."""
        return self._moon.illumination << u.one

    @property
    @column(in_table=False)
    def position_angle(self) -> Angle:
        """The direction of the motion on the sky, from north through east, in the ICRS."""
        east, north = self._rates.value
        return Angle(longitude((north, east)) << u.deg, copy=False)

    @property
    @column(in_table=False)
    def drift(self) -> Angle:
        """The angle between the two-body position and that of a `PerturbedOrbit`.

        Asking for it integrates the orbits. It is NaN after an impact, and zero for a trajectory
        that is not a conic.
        """
        with offline(self._said):
            true = self._of(as_perturbed(self._orbit, self._views.ephemeris))
        angle = angle_between(*(components(seen._sight.position) for seen in (self, true)))
        return _arcseconds(angle)

    @property
    @column(in_table=_has_covariance)
    def ra_sigma(self) -> Angle:
        """The standard deviation of `ra`, times the cosine of `dec`, for an `UncertainOrbit`."""
        return _arcseconds(self._sigma("ra"))

    @property
    @column(in_table=_has_covariance)
    def dec_sigma(self) -> Angle:
        """The standard deviation of `dec`, for an `UncertainOrbit`."""
        return _arcseconds(self._sigma("dec"))

    @property
    @column(in_table=_has_covariance)
    def sigma_major(self) -> Angle:
        """The semi-major axis of the 1σ error ellipse, for an `UncertainOrbit`."""
        return _arcseconds(self._sigma("major"))

    @property
    @column(in_table=_has_covariance)
    def sigma_minor(self) -> Angle:
        """The semi-minor axis of the 1σ error ellipse, for an `UncertainOrbit`."""
        return _arcseconds(self._sigma("minor"))

    @property
    @column(in_table=_has_covariance)
    def sigma_angle(self) -> Angle:
        """The position angle of `sigma_major`, from north through east, 0 to 180 degrees."""
        return Angle(np.degrees(self._ellipse.angle), u.deg)

    @property
    @column(in_table=_has_covariance)
    def distance_sigma(self) -> u.Quantity:
        """The standard deviation of `distance`, for an `UncertainOrbit`."""
        return self._sigma("distance") << u.au
