"""Estimate how far two-body positions drift from the true ones, trying cheap bounds first.

Angles are in radians, lengths in au and times in days.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import erfa
import numpy as np

from twobody_astropy._config import conf
from twobody_astropy.bodies.centers import KNOWN, SOLAR, units_of
from twobody_astropy.frames.planes import from_icrs
from twobody_astropy.kernels import conic, drift
from twobody_astropy.kernels.backends.dispatch import states
from twobody_astropy.kernels.backends.threads import BlockIndex, run_blocks
from twobody_astropy.kernels.primitives import Real
from twobody_astropy.kernels.typing import Conics, Floats, Indices, Matrices, Vectors
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.columns import extra_numbers
from twobody_astropy.orbit.records import conics_of, elapsed_of, extra_of
from twobody_astropy.sky._satellite_drift import satellite_angles
from twobody_astropy.sky.viewpoints import Viewpoints

_PLANETS = ("mercury", "venus", "earth", "mars", "jupiter", "saturn", "uranus", "neptune")
_FORCES = ("A1", "A2", "A3")
# Further from J2000 than this, the series of plan94 mean nothing.
_PLAN94_SPAN = 3000 * 365.25
# Batch sizes: in bodies for the rough bound, and in bodies or steps for the tighter estimates.
_BOUNDS_AT_ONCE, _FIRST_BATCH, _BATCH = 32_000, 2**12, 2**14
#: Once a body is over the limit, the search for worse ones ends after this many steps. In a large
#: catalogue it ends at once, since it could not finish anyway.
_ENOUGH_STEPS, _LARGE = 2**15, 2000
# Viewpoints are binned by this many days and au, and one from each bin is used.
_SAME_DAYS, _SAME_PLACE = 8.0, 0.5
_FEW_VIEWS, _MOST_VIEWS = 8, 4096
# The steps in the cached drift curve of a single orbit.
_FINE_STEPS = 32


class Found(NamedTuple):
    """The bodies over the limit, worst first."""

    rows: list[int]
    angles: list[float]
    #: Whether every body was examined.
    complete: bool


@dataclass(frozen=True)
class _BodyViews:
    """The viewpoints of each body: a row for each, or one row for all."""

    dates: Floats
    to_center: Vectors

    @classmethod
    def of(cls, orbit: Orbit, views: Viewpoints, every_pair: bool) -> "_BodyViews":
        if not every_pair:
            shape = np.broadcast_shapes(orbit.shape, views.shape)
            own = [k for k in range(-orbit.ndim, 0) if orbit.shape[k] > 1]
            if any(-k <= len(views.shape) and views.shape[k] > 1 for k in own):
                pairs, first = views.spread(shape), range(len(own))
                dates: Floats = np.moveaxis(pairs.jd1 + pairs.jd2, own, first).reshape(
                    orbit.size, -1
                )
                to_center = np.moveaxis(pairs.to_center, [k - 1 for k in own], first)
                return cls(dates, to_center.reshape(*dates.shape, 3))
        dates, to_center = np.ravel(views.jd1 + views.jd2), views.to_center.reshape(-1, 3)
        kept = _representatives(dates, to_center)
        return cls(dates[None, kept], to_center[None, kept])

    def __getitem__(self, rows: Indices | BlockIndex) -> "_BodyViews":
        return self if len(self.dates) == 1 else _BodyViews(self.dates[rows], self.to_center[rows])

    @cached_property
    def first(self) -> Floats:
        return np.fmin.reduce(self.dates, axis=1)

    @cached_property
    def last(self) -> Floats:
        return np.fmax.reduce(self.dates, axis=1)

    @cached_property
    def radii(self) -> tuple[Floats, Floats]:
        """The observer's least and greatest distances from the centre."""
        radius = _norm(self.to_center)
        return np.fmin.reduce(radius, axis=1), np.fmax.reduce(radius, axis=1)

    def span(self, epoch: Floats) -> Floats:
        """Return the days from each epoch to the furthest date."""
        return np.maximum(self.last - epoch, epoch - self.first)

    def steady_angle(self, pull: Floats, epoch: Floats, low: Floats, high: Floats) -> Floats:
        """Bound the angular drift from a constant pull, between two distances from the centre."""
        gap = np.maximum(np.maximum(low - self.radii[1], self.radii[0] - high), 1e-9)
        return 0.5 * pull * self.span(epoch) ** 2 / gap


def _representatives(dates: Floats, to_center: Vectors) -> Indices:
    """Choose representative viewpoints, which include the earliest and the latest."""
    rows = np.flatnonzero(np.isfinite(dates))
    if rows.size <= _FEW_VIEWS:
        return rows if rows.size else np.zeros(1, np.intp)
    some = rows[:: -(-rows.size // _MOST_VIEWS)]
    cells = np.floor(dates[some] / _SAME_DAYS) + np.rint(to_center[some] / _SAME_PLACE) @ [
        1e-2, 1e-4, 1e-6
    ]  # fmt: skip
    first = some[np.unique(cells, return_index=True)[1]]
    return np.union1d(first, [np.nanargmin(dates), np.nanargmax(dates)])


def _plan94(dates: Floats) -> Floats:
    days = np.clip(dates - erfa.DJ00, -_PLAN94_SPAN, _PLAN94_SPAN)
    # The ufunc gives a status where the function would warn of a date beyond 1000-3000.
    found, _ = erfa.ufunc.plan94(erfa.DJ00, days, np.arange(1, 9, dtype=np.intc)[:, None])
    return np.stack([found["p"], found["v"]])


@cache
def _planets(center: str) -> drift.Planets:
    gms = {name: float(body.gm.to_value(SOLAR.gm)) for name, body in KNOWN.items()}
    gms["earth"] += gms["moon"]
    masses = np.array([gms[name] for name in _PLANETS])
    return drift.Planets(_plan94, gms["sun"], masses, center == "ssb")


def _nongravitational_bound(orbit: Orbit) -> Floats:
    """Return a bound on each body's non-gravitational acceleration at 1 au."""
    total, extra = np.zeros(orbit.shape), extra_of(orbit)
    for key in extra.keys() & _FORCES:
        with suppress(TypeError, ValueError):  # a column of that name that holds something else
            total += np.nan_to_num(abs(extra_numbers(extra, key)))
    return total


def _norm(vectors: Vectors) -> Floats:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def _states(conics: Conics, dates: Floats) -> tuple[Vectors, Vectors]:
    backend = "numpy" if conf.backend == "numpy" else "auto"
    return states(conics, dates, np.zeros(()), 1.0, backend, 1)


class _Bodies(NamedTuple):
    """A 1-D array of conics about the Sun or the barycentre."""

    conics: Conics
    #: Days from each record's own date to the epoch.
    elapsed: Floats
    push: Floats
    center: str
    axes: Matrices

    def epoch(self, rows: Indices | BlockIndex) -> Floats:
        """Return the epochs as Julian dates."""
        return _epochs(self.conics, self.elapsed, rows)

    def offsets(self, rows: Indices, end: Floats, step: Floats) -> tuple[Floats, Floats]:
        """Return dates from the epochs to ``end``, and how far off the bodies may be then."""
        dates = drift.sample_dates(self.epoch(rows), end, step)
        position, velocity = _states(self.conics.take(rows)[:, None], dates)
        position[np.isnan(position)] = 0.0  # a radial path at the very centre
        path = drift.Path(dates, np.moveaxis(position, -1, 0).copy(), velocity[:, 0].T)
        return dates, _planets(self.center).offsets(path, self.axes, self.push[rows])

    def steady_pull(self, q: Floats, apoapsis: Floats, push: Floats) -> Floats:
        """Return a constant acceleration that bounds the perturbations anywhere on each conic."""
        pull = _planets(self.center).pull_bound(q, apoapsis) + push / (q * q)
        return pull * drift.near_sun_factor(q)

    def rough_bound(self, body_views: _BodyViews) -> Floats:
        """Return a bound on `angles` from the size and shape of each conic alone."""
        bound = np.empty(len(self.conics))

        def work(block: BlockIndex) -> None:
            conics = self.conics[block]
            q, apoapsis = conics["q"].copy(), conics["apoapsis"].copy()
            pull = self.steady_pull(q, apoapsis, self.push[block])
            bound[block] = body_views[block].steady_angle(pull, self.epoch(block), q, apoapsis)

        run_blocks(work, bound.shape, _BOUNDS_AT_ONCE, conf.threads)
        return bound

    def closer_bound(self, rows: Indices, body_views: _BodyViews) -> Floats:
        """Return a bound on `angles` from one position of each body, half-way through its span."""
        epoch, conics = self.epoch(rows), self.conics.take(rows)
        first, last = np.fmin(body_views.first, epoch), np.fmax(body_views.last, epoch)
        middle, days = (first + last) / 2, (last - first) / 2
        position = _states(conics, middle)[0]
        reach = drift.Reach.of(conics, _norm(position), days)
        pull = _planets(self.center).pull_near(middle, position.T, self.axes, reach, days)
        pull = (pull + self.push[rows] / reach.low**2) * drift.near_sun_factor(reach.low)
        return body_views.steady_angle(pull, epoch, reach.low, reach.high)

    def angles(self, rows: Indices, body_views: _BodyViews) -> Floats:
        """Return each body's greatest estimated drift, over its viewpoints."""
        epoch, offsets = self.epoch(rows), np.zeros((len(rows), body_views.dates.shape[1]))
        for end in (np.fmin(body_views.first, epoch), np.fmax(body_views.last, epoch)):
            if (end != epoch).any():
                step = drift.step_for(abs(end - epoch))
                offsets += drift.offsets_at(*self.offsets(rows, end, step), step, body_views.dates)
        position = _states(self.conics.take(rows)[:, None], body_views.dates)[0]
        distance = _norm(position + body_views.to_center @ self.axes.T)
        angles: Floats = np.fmax.reduce(
            offsets * drift.near_sun_factor(_norm(position)) / distance, axis=1
        )
        return angles


def _epochs(conics: Conics, elapsed: Floats, rows: Indices | BlockIndex = (...,)) -> Floats:
    return conics["jd1"][rows] + conics["jd2"][rows] + elapsed[rows]


@np.errstate(all="ignore")
def bodies_over(orbit: Orbit, views: Viewpoints, every_pair: bool, limit: float) -> Found:
    """Return the bodies whose estimates are over the limit, from any of their viewpoints."""
    body_views = _BodyViews.of(orbit, views, every_pair)
    conics, elapsed = conics_of(orbit).reshape(-1), elapsed_of(orbit).reshape(-1)
    if units_of(orbit.center) is not SOLAR:
        angles = satellite_angles(
            orbit, body_views.span(_epochs(conics, elapsed)), *body_views.radii
        )
        return _ranked(np.arange(orbit.size), angles, limit, complete=True)
    bodies = _Bodies(
        conics,
        elapsed,
        _nongravitational_bound(orbit).ravel(),
        orbit.center.name,
        from_icrs(orbit.plane),
    )
    examined, estimates, spent, found = [np.empty(0, np.intp)], [np.empty(0)], 0.0, False
    for rows, steps in _candidates(bodies, body_views, limit):
        if found and (spent >= _ENOUGH_STEPS or orbit.size > _LARGE):
            return _ranked(np.concatenate(examined), np.concatenate(estimates), limit, False)
        examined.append(rows)
        estimates.append(bodies.angles(rows, body_views[rows]))
        spent, found = spent + steps, found or bool((estimates[-1] > limit).any())
    return _ranked(np.concatenate(examined), np.concatenate(estimates), limit, True)


def _candidates(
    bodies: _Bodies, body_views: _BodyViews, limit: float
) -> Iterator[tuple[Indices, float]]:
    """Yield batches of bodies whose bounds exceed the limit, worst first, with their steps."""
    bound = bodies.rough_bound(body_views)
    left = np.flatnonzero(bound > limit)
    left = left[np.argsort(-bound[left])]
    # A small first batch often ends the search. If it does not, larger ones cost less per body.
    most_bodies = most_steps = _FIRST_BATCH
    while len(left):
        rows, left, most_bodies = left[:most_bodies], left[most_bodies:], _BATCH
        bound = bodies.closer_bound(rows, body_views[rows])
        rows = rows[np.argsort(-bound)[: np.count_nonzero(bound > limit)]]
        steps = np.minimum(body_views[rows].span(bodies.epoch(rows)) / drift.STEP, drift.MOST_STEPS)
        steps += body_views.dates.shape[1] + 1
        while len(rows):
            # Each body of a batch takes as many steps as the longest.
            longest = np.maximum.accumulate(steps)
            count = np.count_nonzero(longest * np.arange(len(rows)) < most_steps)
            yield rows[:count], count * longest[count - 1]
            rows, steps, most_steps = rows[count:], steps[count:], _BATCH


def _ranked(rows: Indices, angles: Floats, limit: float, complete: bool) -> Found:
    over = np.flatnonzero(angles > limit)
    over = over[np.argsort(-angles[over], kind="stable")]
    return Found(rows[over].tolist(), angles[over].tolist(), complete)


class _Single:
    """The cached drift estimates of one orbit, which a pipeline may observe many times."""

    @np.errstate(all="ignore")
    def __init__(
        self, record: bytes, elapsed: float, push: float, center: str, axes: bytes
    ) -> None:
        conics = np.frombuffer(record, conic.CONIC)
        matrix = np.frombuffer(axes).reshape(3, 3)
        self._body = body = _Bodies(conics, np.array([elapsed]), np.array([push]), center, matrix)
        self.epoch = body.epoch((...,)).item()
        self.pull = body.steady_pull(conics["q"], conics["apoapsis"], body.push).item()
        self.q, self.apoapsis = float(conics["q"][0]), float(conics["apoapsis"][0])
        self._curves: dict[tuple[float, float], tuple[Floats, Floats]] = {}

    def curve(self, first: float, last: float) -> tuple[Floats, Floats]:
        """Return increasing dates that cover these two, and the offsets then."""
        back, on = (
            2.0 ** math.ceil(math.log2(span)) if span > 0 else 0.0
            for span in (self.epoch - first, last - self.epoch)
        )
        if (back, on) not in self._curves:
            reach = np.array([-back, on])
            step = drift.step_for(abs(reach), min(max(back, on) / _FINE_STEPS, drift.STEP))
            with np.errstate(all="ignore"):
                both = self._body.offsets(np.zeros(2, np.intp), self.epoch + reach, step)
            dates, offsets = (np.concatenate([x[0, ::-1], x[1]]) for x in both)
            self._curves[back, on] = dates, offsets
        return self._curves[back, on]


_single = lru_cache(maxsize=128)(_Single)


def _range(values: Real) -> tuple[float, float]:
    if isinstance(values, float):
        return values, values
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def _length(vectors: Vectors) -> Real:
    return math.hypot(*vectors.tolist()) if vectors.ndim == 1 else _norm(vectors)


def single_angle(
    orbit: Orbit, views: Viewpoints, sight: Callable[[], Vectors], limit: float
) -> float:
    """Return the greatest estimate for one body, or 0 if it is surely within the limit."""
    body = _single(
        conics_of(orbit).tobytes(),
        elapsed_of(orbit).item(),
        _nongravitational_bound(orbit).item(),
        orbit.center.name,
        from_icrs(orbit.plane).tobytes(),
    )
    dates = views.jd1 + views.jd2 if views.shape else float(views.jd1) + float(views.jd2)
    (first, last), (nearest, furthest) = _range(dates), _range(_length(views.to_center))
    span = max(last - body.epoch, body.epoch - first)
    gap = max(body.q - furthest, nearest - body.apoapsis)
    if not 1e-6 < span < math.inf or 0.5 * body.pull * span * span <= limit * gap:
        return 0.0
    position = sight()
    angles = np.interp(dates, *body.curve(first, last)) / _length(position)
    if body.q < drift.FAST_WITHIN:
        with np.errstate(divide="ignore"):
            angles *= drift.near_sun_factor(_norm(position - views.to_center))
    return _range(angles)[1]
