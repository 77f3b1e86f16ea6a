"""`find_events`."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from twobody_astropy._core.errors import refuse, without_rows
from twobody_astropy._core.offline import offline
from twobody_astropy._core.planet_ephemeris import EphemerisLike, resolve_ephemeris
from twobody_astropy._core.progress import progress
from twobody_astropy._core.tables import ResultTable
from twobody_astropy._core.times import JD_1962, as_time, convert, printable, tdb_parts
from twobody_astropy._core.units import as_value
from twobody_astropy.bodies.centers import KNOWN
from twobody_astropy.kernels.root_search import DEGREE, Pieces, roots
from twobody_astropy.kernels.typing import Floats, Indices
from twobody_astropy.observers.sites import (
    ObserverLike,
    Observers,
    as_observers,
    warn_of_unused_location,
)
from twobody_astropy.orbit import Trajectory
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.orbit.planets import PlanetTrajectory, as_trajectory, planet_names
from twobody_astropy.sky.drift import warn_of_drift
from twobody_astropy.sky.events._curves import (
    Found,
    Span,
    Viewer,
    about_sun,
    apparent_places,
    of_date,
    radial_motion,
)
from twobody_astropy.sky.events._horizon import Site

DAILY = ("rise", "transit", "set")
KINDS = (*DAILY, "opposition", "conjunction", "periapsis")

_ALMANAC_HORIZON = math.radians(-34 / 60)
# A piece's initial length in days: short for the Moon and nutation, long for a planet.
_SHORT, _LONG = 12.0, 64.0
# This degree is nearly always enough for one day of a path about the Sun.
_LOW_DEGREE = 5
_PIECES_AT_ONCE = 2**13
_GEOCENTER = as_observers("geocenter")


def find_events(
    target: Trajectory | str | Sequence[str],
    start: Time,
    stop: Time,
    observer: ObserverLike = "geocenter",
    kinds: str | Iterable[str] | None = None,
    horizon: u.Quantity | None = None,
    ephemeris: EphemerisLike = None,
) -> QTable:
    """Return the risings, transits, settings, oppositions, conjunctions and periapses of bodies.

    Parameters
    ----------
    target : `Trajectory`, str or list of str
        Bodies of any shape, or the names of the Sun, the Moon or planets.
    start, stop : `~astropy.time.Time`
        The span to search.
    observer : optional
        One observer, as in `observe`. Rising, transit and setting need a site on the Earth.
    kinds : str or list of str, optional
        By default, all of these that the observer can have:

        - ``"rise"``, ``"set"``: the body crosses the horizon.
        - ``"transit"``: it crosses the upper meridian while above the horizon.
        - ``"opposition"``, ``"conjunction"``: its apparent ecliptic longitude of date is 180 or 0
          degrees from the Sun's. For a site these are geocentric, as in an almanac.
        - ``"periapsis"``: its distance from its centre is least, with no light time. For a planet
          that is perihelion, and for the Moon perigee.
    horizon : `~astropy.units.Quantity`, optional
        The altitude of the body's centre at rising and setting, without refraction: -18 degrees
        for the Sun gives twilight. The default is the almanac's: 34 arcmin below the horizon, for
        the upper limb of the Sun and Moon and for the centre of anything else.
    ephemeris : str or path, optional
        As in `observe`.

    Returns
    -------
    `~astropy.table.QTable`
        ``name`` (a body without one has its index), ``event`` and ``time``, in order of time and
        on the scale of ``start``. A body that never rises has no rising, transit or setting.

    Warns
    -----
    DriftWarning
        As in `observe`.

    Examples
    --------
    >>> from astropy.time import Time
    >>> from twobody_astropy import find_events
    >>> found = find_events("mars", Time("2020-01-01"), Time("2021-01-01"))
    >>> for row in found:
    ...     print(row["event"], row["time"].iso[:10])
    periapsis 2020-08-03
    opposition 2020-10-13
    """
    with offline():
        ephemeris = resolve_ephemeris(ephemeris)
        bodies, observers = as_trajectory(target, "target", ephemeris), as_observers(observer)
        if observers.shape:
            raise ValueError(f"observer must be one observer, not {math.prod(observers.shape)}")
        kinds = _checked_kinds(kinds, observers, horizon)
        start = as_time(start, "start")
        warn_of_unused_location(start, observers)
        span = _span(start, as_time(stop, "stop"))
        search = _Search(span, observers, ephemeris, kinds, _altitude(horizon))
        with without_rows():
            found = [part for part in search.run(bodies) if part.kind in kinds]
        if search.viewer.first is not None:
            views = search.viewer.first
            # Within one day, the drift at the two ends stands for all the times between.
            warn_of_drift(bodies, views[[0, -1]] if span.days <= 1 else views, every_pair=True)
        meta = {"observer": str(observers.label), "planets": Path(ephemeris).name}
        return ResultTable(_columns(found, bodies, span, start), meta=meta, copy=False)


def _checked_kinds(
    kinds: str | Iterable[str] | None, observer: Observers, horizon: u.Quantity | None
) -> set[str]:
    if kinds is None:
        kinds = KINDS if observer.has_site or horizon is not None else KINDS[len(DAILY) :]
    asked = {str(kind).strip().lower() for kind in ([kinds] if isinstance(kinds, str) else kinds)}
    if unknown := sorted(asked - set(KINDS)):
        raise ValueError(f"kinds has {unknown[0]!r}, but must be among {', '.join(KINDS)}")
    if asked & set(DAILY) and not observer.has_site:
        raise ValueError(
            "rising, transit, setting and a horizon need an observer at a site on the Earth, such "
            f"as an observatory code or an EarthLocation, not {observer.label}"
        )
    return asked


def _altitude(horizon: u.Quantity | None) -> float | None:
    if horizon is None:
        return None
    angle = as_value(horizon, "horizon", u.deg)
    if angle.shape:
        raise ValueError(f"horizon must be one angle, not {angle.size}")
    refuse(abs(angle) > 90, "horizon must be between -90 and 90 degrees", horizon=horizon)
    return math.radians(angle)


def _span(start: Time, stop: Time) -> Span:
    if start.shape or stop.shape:
        raise ValueError("start and stop must each be one time")
    if start.jd1 + start.jd2 < JD_1962:
        tdb_parts(start)  # for its caveat about UT
    first, last = convert(start, "tt"), convert(stop, "tt")
    days = float((last.jd1 - first.jd1) + (last.jd2 - first.jd2))
    if days < 0:
        raise ValueError(f"stop ({stop}) is before start ({start})")
    return Span(float(first.jd1), float(first.jd2), days)


@dataclass(frozen=True)
class _Search:
    span: Span
    observer: Observers
    ephemeris: str
    kinds: set[str]
    #: In radians; `None` for the almanac's.
    horizon: float | None

    @cached_property
    def _site(self) -> Site:
        return Site(self.observer.site, self.span)

    @cached_property
    def viewer(self) -> Viewer:
        """The observer, or for a site the geocentre."""
        observer = _GEOCENTER if self.observer.has_site else self.observer
        return Viewer(observer, self.ephemeris, self.span)

    def run(self, bodies: Trajectory) -> Iterator[Found]:
        """Yield the events, a block of bodies at a time."""
        size = math.prod(bodies.shape)
        if not (size and self.span.days):
            return
        each = math.ceil(self.span.days / (1 if self.kinds & set(DAILY) else _LONG))
        # The Sun, the Moon and the planets have their own rules, so they are searched one by one.
        planets = planet_names(bodies)
        step = 1 if planets else max(_PIECES_AT_ONCE // each, 1)
        with progress(size, "Searching") as advance:
            for first in range(0, size, step):
                rows = np.arange(first, min(first + step, size))
                some = bodies if size <= step else motion_of(bodies).take(rows)
                for kind, which, days in self._events(some, planets[first] if planets else None):
                    yield Found(kind, rows[which], days)
                advance(rows.size)

    def _degree(self, bodies: Trajectory, planet: str | None) -> int:
        slow = bodies.center in ("sun", "ssb") and planet != "moon" and self.observer.path is None
        return _LOW_DEGREE if slow and self.span.days <= 1 else DEGREE

    def _events(self, bodies: Trajectory, planet: str | None) -> Iterator[Found]:
        size = math.prod(bodies.shape)
        pieces = self.span.pieces(size, _SHORT if planet == "moon" else _LONG)
        # The body that the observer is on has no position on the sky.
        visible = self.observer.path is not None or planet != self.observer.body
        if visible and self.kinds & set(DAILY):
            yield from self._daily(bodies, planet)
        if visible and planet != "sun" and self.kinds & {"opposition", "conjunction"}:
            places = apparent_places(
                bodies, pieces, self.viewer, about_sun, self._degree(bodies, planet)
            )
            rows, days, _ = roots(places, 1, places.pieces.owner)
            sunward, owner = places.at(rows, days)[0] > 0, places.pieces.owner[rows]
            yield Found("conjunction", owner[sunward], days[sunward])
            yield Found("opposition", owner[~sunward], days[~sunward])
        if "periapsis" in self.kinds:
            yield self._periapses(bodies, pieces, planet)

    def _periapses(self, bodies: Trajectory, pieces: Pieces, planet: str | None) -> Found:
        step = 0.0
        if isinstance(bodies, PlanetTrajectory):
            if bodies.center in ("sun", "ssb"):
                bodies = bodies.about("earth" if planet == "moon" else "sun")
            # The built-in velocities are not the derivatives of the positions. They would put
            # Saturn's perihelion 19 days off, so we difference the positions instead.
            step = 0.1 if bodies.ephemeris == "builtin" and planet != "moon" else 0.0
        series = radial_motion(bodies, pieces, self.span, self._degree(bodies, planet), step)
        rows, days, rises = roots(series, 0, series.pieces.owner)
        return Found("periapsis", series.pieces.owner[rows[rises]], days[rises])

    def _daily(self, bodies: Trajectory, planet: str | None) -> Iterator[Found]:
        size = math.prod(bodies.shape)
        pieces, degree = self.span.pieces(size, _SHORT), self._degree(bodies, planet)
        places = apparent_places(bodies, pieces, self.viewer, of_date, degree)
        radius, horizon = np.zeros(size), self.horizon
        if horizon is None:
            horizon = _ALMANAC_HORIZON
            if planet in ("sun", "moon"):
                radius += u.Quantity(KNOWN[planet].radius).to_value(u.au)
        return self._site.events(places, self.kinds, horizon, radius)


def _columns(
    found: list[Found], bodies: Trajectory, span: Span, like: Time
) -> dict[str, np.ndarray | Time]:
    rows: Indices = np.concatenate([np.empty(0, np.intp), *(part.bodies for part in found)])
    days: Floats = np.concatenate([np.empty(0), *(part.days for part in found)])
    kinds = np.array([part.kind for part in found], "U11").repeat([x.days.size for x in found])
    order = np.lexsort((rows, days))
    time = convert(span.at(days[order]), like.scale)
    shown = like.format == "mjd" or printable(time)
    time = time.replicate(like.format if shown else None)
    if shown:
        time.precision = like.precision
    names = rows[order].astype(str)
    if bodies.name is not None:
        names = np.broadcast_to(np.asarray(bodies.name, str), bodies.shape).flat[rows[order]]
    return {"name": names, "event": kinds[order], "time": time}
