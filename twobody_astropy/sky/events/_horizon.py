"""Rising, transit and setting at a site, from series for the bodies' geocentric places."""

from collections.abc import Collection, Iterator

import erfa
import numpy as np

from twobody_astropy._core.times import convert
from twobody_astropy._core.units import AU_PER_KM
from twobody_astropy.kernels.light_time import LIGHT_SPEED
from twobody_astropy.kernels.root_search import DEGREE, Pieces, Series, fit, roots
from twobody_astropy.kernels.typing import Floats, Matrices, Vectors
from twobody_astropy.kernels.vectors import length
from twobody_astropy.observers.earth_orientation import SPIN, ground_angles, horizon_axes
from twobody_astropy.sky.events._curves import TOLERANCE, Found, Span

# UT1 is interpolated linearly between days, and no series fits its kinks more closely than this.
_TOLERANCE = 3 * TOLERANCE
# In au, half the Moon's distance. Beyond it, the 21 ms that light takes to cross the Earth's
# radius do not move a body measurably.
_NEAR = 0.0012
# A series of this degree is enough for half a day.
_HALF_DAY_DEGREE = 12


class Site:
    """A place on the turning Earth during a search; ``place`` is its ITRS position in km."""

    def __init__(self, place: Vectors, span: Span) -> None:
        self._span = span
        # UT1 and the pole are tabulated daily, and interpolated linearly by astropy too.
        self._days = np.linspace(0, span.days, int(span.days) + 2)
        ut1, *self._pole = ground_angles(convert(span.at(self._days), "utc"))
        self._ut1 = (ut1.jd1 - span.jd1) + ut1.jd2
        self._axes = horizon_axes(place)
        self._place = (self._axes @ place * AU_PER_KM)[:, None, None]
        self._aberration = SPIN * np.hypot(*place[:2]) * AU_PER_KM / LIGHT_SPEED

    def _matrices(self, days: Floats) -> Matrices:
        """Return the matrices from CIRS to north, east and up."""
        ut1, x, y = (np.interp(days, self._days, values) for values in (self._ut1, *self._pole))
        angle = erfa.era00(self._span.jd1, ut1)
        return erfa.rxr(self._axes, erfa.c2tcio(np.eye(3), angle, erfa.pom00(x, y, 0.0)))

    def events(
        self, places: Series, kinds: Collection[str], horizon: float, radius: Floats
    ) -> Iterator[Found]:
        """Yield the events of bodies whose apparent, geocentric ``places`` are given in CIRS.

        A body is up when its limb, ``radius`` au from its centre, is above the altitude
        ``horizon``, in radians.
        """
        bodies = places.pieces.owner
        if not bodies.size:
            return
        north_z, _, up_z = self._axes[:, 2]

        @np.errstate(invalid="ignore")
        def sample(pieces: Pieces, fractions: Floats) -> tuple[Floats, Floats]:
            spans, index = pieces.distinct()
            matrices = np.moveaxis(self._matrices(spans.at(fractions)), (2, 3), (0, 1))[..., index]
            days = spans.at(fractions)[:, index]
            place = places.at(pieces.owner, days)
            local = np.einsum("ijnp,jnp->inp", matrices, place) - self._place
            if abs(place[:, 0]).max(axis=0).min() < _NEAR:
                # Light reaches the site up to 21 ms before it would reach the geocentre.
                place = places.at(
                    pieces.owner, days + (length(place) - length(local)) / LIGHT_SPEED
                )
                local = np.einsum("ijnp,jnp->inp", matrices, place) - self._place
            north, east, up = local
            square, size = north * north + east * east + up * up, radius[bodies[pieces.owner]]
            # The height of the centre over the cone on which the limb touches the horizon.
            values = [up + size * np.cos(horizon) - np.sqrt(square - size**2) * np.sin(horizon)]
            if "transit" in kinds:
                # The sine and cosine of the hour angle, up to a factor.
                values += [east + self._aberration * np.sqrt(square), up * north_z - north * up_z]
            return np.array(values), _TOLERANCE * np.sqrt(square.min(axis=0))

        days = places.pieces._replace(owner=np.arange(bodies.size)).cut(1.0)
        series = fit(sample, days, _HALF_DAY_DEGREE if self._span.days <= 0.55 else DEGREE)
        owner = bodies[series.pieces.owner]
        if "rise" in kinds or "set" in kinds:
            rows, when, rises = roots(series, 0, owner)
            yield Found("rise", owner[rows[rises]], when[rises])
            yield Found("set", owner[rows[~rises]], when[~rises])
        if "transit" in kinds:
            rows, when, _ = roots(series, 1, owner)
            height, _, upper = series.at(rows, when)
            seen = (height > 0) & (upper > 0)
            yield Found("transit", owner[rows[seen]], when[seen])
