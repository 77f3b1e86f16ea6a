"""The motion of bodies as series in time, counted in days of TT from the start of a search."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import erfa
import numpy as np
from astropy.time import Time

from twobody_astropy._core.times import convert
from twobody_astropy.bodies import Body
from twobody_astropy.kernels.geometry import dot, norm
from twobody_astropy.kernels.light_time import LIGHT_SPEED
from twobody_astropy.kernels.root_search import Pieces, Series, fit
from twobody_astropy.kernels.typing import Floats, Indices, Vectors
from twobody_astropy.kernels.vectors import components
from twobody_astropy.observers.sites import Observers
from twobody_astropy.orbit import Trajectory
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.orbit.trajectory import plain_state
from twobody_astropy.sky._apparent import arriving
from twobody_astropy.sky.light import trace
from twobody_astropy.sky.viewpoints import Viewpoints, place_observers

#: The error allowed in a direction, in radians: 2 mas.
TOLERANCE = 1e-8
# The noise allowed in r . v, as a fraction of distance times speed. It is above an ephemeris'
# rounding and far below what any real eccentricity gives.
_ROUNDING = 1e-11

#: Takes the viewpoints, of shape ``(nodes, spans)``, and gives matrices to apply to a place.
Axes = Callable[[Viewpoints], Floats]


class Found(NamedTuple):
    """The events of one kind."""

    kind: str
    bodies: Indices
    days: Floats


@dataclass(frozen=True)
class Span:
    """The time that is searched."""

    #: The start, in TT.
    jd1: float
    jd2: float
    days: float

    def at(self, days: Floats) -> Time:
        """Return the times that lie ``days`` after the start."""
        return Time(self.jd1, self.jd2 + days, format="jd", scale="tt")

    def pieces(self, count: int, longest: float) -> Pieces:
        """Return the span cut into the same pieces for each of ``count`` bodies."""
        _, start, width = Pieces(np.zeros(1, np.intp), np.zeros(1), np.array([self.days])).cut(
            longest
        )
        return Pieces(
            np.tile(np.arange(count), start.size), start.repeat(count), width.repeat(count)
        )


class Viewer:
    """An observer during a search. Blocks of bodies share the viewpoints of its first sampling."""

    def __init__(self, observer: Observers, ephemeris: str, span: Span) -> None:
        self._observer, self._ephemeris, self._span = observer, ephemeris, span
        self._days = np.empty(0)
        #: Viewpoints throughout the span, once there are any.
        self.first: Viewpoints | None = None

    def views(self, days: Floats, center: Body) -> Viewpoints:
        """Return the viewpoints on these days."""
        if self.first is not None and np.array_equal(days, self._days):
            return self.first
        views = place_observers(self._span.at(days), self._observer, center, self._ephemeris)
        if self.first is None:
            self.first, self._days = views, days
        return views


def of_date(views: Viewpoints) -> Floats:
    """Return the matrices from ICRS to CIRS axes. The short nutation series errs by 1 mas."""
    return erfa.c2i00b(views.jd1, views.jd2)


@np.errstate(invalid="ignore")
def about_sun(views: Viewpoints) -> Floats:
    """Return two axes in the ecliptic of date: towards the apparent Sun, and 90 degrees east."""
    pole = erfa.ecm06(views.jd1, views.jd2)[..., 2, :]
    east = np.cross(pole, arriving(views.to_sun, 0 * views.to_sun, views))
    return np.stack([np.cross(east, pole), east], axis=-2)


def _paired(bodies: Trajectory, pieces: Pieces) -> tuple[Trajectory, Pieces, Indices]:
    """Return bodies, the distinct spans, and indices into those that broadcast to the pieces."""
    spans, index = pieces.distinct()
    count, size = spans.start.size, math.prod(bodies.shape)
    if pieces.owner.size == count * size:
        across, down = np.divmod(np.arange(count * size), size)
        if (index == across).all() and (pieces.owner == down).all():
            return bodies, spans, np.arange(count).reshape(-1, *(1,) * len(bodies.shape))
    return motion_of(bodies).take(pieces.owner), spans, index


def apparent_places(
    bodies: Trajectory,
    pieces: Pieces,
    viewer: Viewer,
    axes: Axes,
    degree: int,
) -> Series:
    """Return the bodies' apparent places along some axes, as vectors in au."""

    def sample(pieces: Pieces, fractions: Floats) -> tuple[Floats, Floats]:
        some, spans, index = _paired(bodies, pieces)
        shared = viewer.views(spans.at(fractions), some.center)
        views = shared[:, index]
        sight = trace(some, views)
        # Seen from the moving observer, the light's path is longer or shorter by a part in 10,000.
        distance = norm(sight.position) + dot(sight.position, views.velocity) / LIGHT_SPEED
        direction = arriving(sight.position, sight.from_sun(), views)
        matrices = np.moveaxis(axes(shared)[:, index], (-2, -1), (0, 1))
        x, y, z = components(direction) * distance
        along = matrices[:, 0] * x + matrices[:, 1] * y + matrices[:, 2] * z
        least = distance.min(axis=0).ravel()
        return along.reshape(-1, fractions.size, least.size), TOLERANCE * least

    return fit(sample, pieces, degree)


def radial_motion(
    bodies: Trajectory, pieces: Pieces, span: Span, degree: int, step: float
) -> Series:
    """Return r . v about the bodies' centre, which rises through zero at periapsis.

    With a ``step`` in days, it is a central difference of the distances, and does not use v.
    """

    def sample(pieces: Pieces, fractions: Floats) -> tuple[Floats, Floats]:
        some, spans, index = _paired(bodies, pieces)

        def state(later: float) -> list[Vectors]:
            times = convert(span.at(spans.at(fractions) + later), "tdb")[:, index]
            both = plain_state(some, times)
            return [vectors.reshape(fractions.size, -1, 3) for vectors in both]

        position, velocity = state(step)
        values, size = dot(position, velocity), norm(position) * norm(velocity)
        if step:
            before = state(-step)[0]
            values = dot(position + before, position - before) / (4 * step)
        return values[None], TOLERANCE * abs(values).max(axis=0) + _ROUNDING * size.max(axis=0)

    return fit(sample, pieces, degree)
