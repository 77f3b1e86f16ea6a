"""How far the planets may pull a body from its conic, estimated without integrating.

Each planet's acceleration is bounded in steps along the conic, and integrated twice as if its
direction were constant. Lengths are in au and times in days. Vectors have their components first.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from twobody_astropy.kernels.light_time import LIGHT_SPEED
from twobody_astropy.kernels.typing import Conics, Floats, Mask, Matrices

#: The longest step, unless a span would then need more than `MOST_STEPS`.
STEP = 16.0
MOST_STEPS = 256
# Mercury to Neptune: the least and greatest distances from the Sun, and the greatest speeds.
_PLANET_LIMITS = np.array(
    [
        [0.307, 0.718, 0.983, 1.381, 4.94, 9.0, 18.2, 29.7],
        [0.467, 0.729, 1.017, 1.667, 5.47, 10.1, 20.2, 30.4],
        [0.0341, 0.0204, 0.0175, 0.0154, 0.008, 0.0059, 0.0042, 0.0032],
    ]
)
_ROUNDED_DAYS = 2.0
# The error of ERFA's plan94, as a fraction of each planet's distance from the Sun.
_PLAN94_ERROR = np.array([4e-4] * 4 + [2e-3] * 4)
_EARTH, _EARTH_SPEED = 2, 0.0172
# Distances are at least this, about the Earth's radius. A closer pass ruins a conic in any case.
_CLOSEST = 4e-5
#: Within this distance of the Sun, a body's high speed magnifies its along-track error.
FAST_WITHIN = 0.5
# The table of `Planets.pull_bound` has this many cells per factor of two, from 2**-8 to 2**8 au.
_CELLS, _OCTAVES = 16, 8


class Planets:
    """The eight planets, as perturbers of a heliocentric or barycentric conic.

    ``states`` gives heliocentric ICRS positions and velocities at 1-D dates: ``(2, 8, dates, 3)``.
    """

    def __init__(
        self, states: Callable[[Floats], Floats], sun_gm: float, gms: Floats, barycentric: bool
    ) -> None:
        self._heliocentric = states
        self._sun_gm, self._gms, self._barycentric = sun_gm, gms, barycentric
        edges = 2 ** (np.arange(2 * _OCTAVES * _CELLS + 1) / _CELLS - _OCTAVES)
        edges[0], edges[-1] = 0.0, np.inf
        low, high = edges[:-1, None], edges[None, 1:]
        self._bounds = np.zeros((low.size, high.size))
        with np.errstate(all="ignore"):
            for gm, nearest, furthest in zip(gms, *_PLANET_LIMITS[:2], strict=True):
                gap = np.maximum(np.maximum(low - furthest, nearest - high), _CLOSEST)
                self._bounds += gm * self._pull(gap, low, high, nearest, furthest)

    def _pull(
        self, gap: Floats, low: Floats, high: Floats, nearest: Floats, furthest: Floats
    ) -> Floats:
        """Bound the pull of a unit GM, ``gap`` away, from the two bodies' ranges of distance."""
        direct = 1 / (gap * gap)
        if self._barycentric:
            # A barycentric conic puts the masses of both the planet and the Sun at the origin.
            inner = direct + (1 + 2 * furthest / low) / (low * low)
            quadrupole = 3 * (furthest / (low * (low - furthest))) ** 2
            return np.where(low > 1.5 * furthest, quadrupole, inner)
        on_sun = 1 / (nearest * nearest)
        return np.where(high < 0.5 * nearest, (6 * high / nearest) * on_sun, direct + on_sun)

    def pull_bound(self, q: Floats, apoapsis: Floats) -> Floats:
        """Return a bound on the planets' pull anywhere between two distances from the centre."""
        last = len(self._bounds) - 1
        low, high = (
            np.fmin(np.log2(np.fmax(r, 2.0**-_OCTAVES)) * _CELLS + _OCTAVES * _CELLS, last)
            for r in (q, apoapsis)
        )
        return self._bounds[low.astype(np.intp), high.astype(np.intp)]

    def pull_near(
        self, dates: Floats, position: Floats, axes: Matrices, reach: "Reach", days: Floats
    ) -> Floats:
        """Return a tighter bound on the pull, within ``days`` of each body's known position."""
        rounded = np.rint(dates / _ROUNDED_DAYS) * _ROUNDED_DAYS
        planets = self._states(rounded[:1] if np.ptp(rounded) == 0 else rounded, axes)[0]
        position, planets, days, low, high, travel, nearest, furthest, speed = _float32(
            position, planets, days + _ROUNDED_DAYS / 2, *reach, *_PLANET_LIMITS[:, :, None]
        )
        gap = _length(position[:, None] - planets) - (travel + speed * days)
        gap = np.maximum(np.maximum(gap, _CLOSEST), np.maximum(low - furthest, nearest - high))
        return self._summed(self._pull(gap, low, high, nearest, furthest))

    def _summed(self, per_gm: Floats) -> Floats:
        """Add up the planets' effects, given for a unit GM along the first axis."""
        total: Floats = np.einsum("p,p...->...", self._gms.astype(per_gm.dtype), per_gm)
        return total

    def _states(self, dates: Floats, axes: Matrices) -> tuple[Floats, Floats]:
        """Return positions and velocities of shape ``(3, 8, *dates.shape)``, in the given axes."""
        distinct, index = np.unique(dates, return_inverse=True)
        vectors = np.einsum("ij,kpnj->kipn", axes, self._heliocentric(distinct))
        if self._barycentric:
            vectors -= (vectors * (self._gms / self._sun_gm)[:, None]).sum(axis=2, keepdims=True)
        position, velocity = vectors.take(index.reshape(dates.shape), axis=-1)
        return position, velocity

    @np.errstate(all="ignore")
    def offsets(self, path: "Path", axes: Matrices, push: Floats) -> Floats:
        """Return how far bodies may be from their conics, at each date of a path.

        ``axes`` turns ICRS into the path's axes. ``push`` is each body's non-gravitational
        acceleration at 1 au.
        """
        dates = path.dates[:1] if (path.dates == path.dates[0]).all() else path.dates
        planets, velocity = self._states(dates, axes)
        steps = abs(np.diff(dates))
        relative = path.position[:, None] - planets
        r, planet_r = np.maximum(_length(path.position), _CLOSEST), _length(planets)
        is_planet, reflex_speed = _identify_planets(
            relative[..., 0], path.velocity[:, None] - velocity[..., 0], r[:, 0]
        )
        kicks = self._kicks(*_float32(relative, r, planet_r, steps))
        kicks[is_planet] = 0.0
        kick = self._summed(kicks) + push[:, None] * steps / (r[:, 1:] * r[:, :-1])
        speed = np.cumsum(kick, axis=1) - 0.5 * kick + reflex_speed[:, None]
        # Relativity changes the energy of a body that starts near the Sun, and so its period.
        energy = 6 * self._sun_gm / (LIGHT_SPEED * r[:, :1]) ** 2
        speed += energy * np.sqrt(self._sun_gm * abs(r[:, 1:] - r[:, :1]))
        offsets = np.zeros(r.shape)
        np.cumsum(speed * steps, axis=1, out=offsets[:, 1:])
        return offsets

    def _kicks(self, relative: Floats, r: Floats, planet_r: Floats, steps: Floats) -> Floats:
        """Return the change of velocity in each step that each planet gives, for a unit GM."""
        start, chord = relative[..., :-1], np.diff(relative)
        square, along = _dot(chord, chord), -_dot(start, chord)
        closest = _length(start + np.fmin(np.fmax(along / square, 0), 1) * chord)
        low, high = np.minimum(r[:, 1:], r[:, :-1]), np.maximum(r[:, 1:], r[:, :-1])
        planet_r, travel = planet_r[..., :-1], np.sqrt(square)
        # The relative path bends away from its chord because the Sun pulls the two differently.
        inner = np.minimum(low, planet_r)
        tide = (2 * closest + travel) / inner
        sag = (self._sun_gm / 8) * (steps / inner) ** 2 * np.minimum(tide, 2)
        gap = np.maximum(closest - np.minimum(sag, 0.75 * closest), _CLOSEST)
        pull = self._pull(gap, low, high, planet_r, planet_r)
        # A flyby gives at most 2 GM / (gap * speed), however long the step. That is doubled, since
        # it may come at the step's start.
        brief = np.minimum(4 * gap / travel - 1, 0) / (gap * gap)
        return np.where(steps > 0, np.fmax(pull + brief, np.minimum(pull, planet_r**-2)) * steps, 0)


class Path(NamedTuple):
    """Samples of conics, each from its epoch onward or backward."""

    #: Julian dates, of shape ``(bodies, samples)``.
    dates: Floats
    position: Floats
    #: The velocity at the epoch only.
    velocity: Floats


class Reach(NamedTuple):
    """Bounds on the bodies' distance from the centre, and on their travel, over some time."""

    #: The least and greatest distances from the centre.
    low: Floats
    high: Floats
    travel: Floats

    @classmethod
    def of(cls, conics: Conics, r: Floats, days: Floats) -> "Reach":
        """Bound the motion in ``days`` from a distance ``r``."""
        q, e, speed = conics["q"], conics["e"], conics["root_gm"] / conics["root_p"]
        climb = e * speed * days
        return cls(
            np.fmax(q, r - climb), np.fmin(conics["apoapsis"], r + climb), (1 + e) * speed * days
        )


def _float32(*arrays: Floats) -> list[Floats]:
    """Round to single precision, which is ample here and halves the time."""
    return [array.astype(np.float32) for array in arrays]


def _dot(a: Floats, b: Floats) -> Floats:
    """Do as `vectors.dot` does, up to a fifth quicker on these large arrays."""
    product: Floats = np.einsum("i...,i...->...", a, b)
    return product


def _length(vectors: Floats) -> Floats:
    return np.sqrt(_dot(vectors, vectors))


def _identify_planets(position: Floats, velocity: Floats, r: Floats) -> tuple[Mask, Floats]:
    """Tell from relative states which bodies are the planets themselves: none perturbs itself.

    Also returns the Earth's speed about the Earth-Moon barycentre, which its conic wrongly keeps.
    """
    error, speed = _PLAN94_ERROR[:, None], _length(velocity)
    is_planet = (_length(position) < error * r) & (speed < 5 * error * _EARTH_SPEED / np.sqrt(r))
    return is_planet, np.where(is_planet[_EARTH], speed[_EARTH], 0.0)


def step_for(span: Floats, step: float = STEP) -> Floats:
    """Return ``step``, doubled as often as needed to cover each span in `MOST_STEPS`."""
    return step * 2 ** np.ceil(np.log2(np.maximum(span / (step * MOST_STEPS), 1)))


def sample_dates(epoch: Floats, end: Floats, step: Floats) -> Floats:
    """Return a row of dates from each epoch to its end, which is repeated to fill the row.

    The dates between are multiples of the step, so that bodies share the planets' positions.
    """
    sign = np.where(end < epoch, -1.0, 1.0)
    first = np.floor(sign * epoch / step)
    count = max(int((np.ceil(sign * end / step) - first).max()), 1)
    dates = (first[:, None] + np.arange(count + 1)) * (sign * step)[:, None]
    return np.clip(dates, np.minimum(epoch, end)[:, None], np.maximum(epoch, end)[:, None])


def offsets_at(dates: Floats, offsets: Floats, step: Floats, wanted: Floats) -> Floats:
    """Interpolate each row of offsets, given at `sample_dates`; 0 on the epoch's other side."""
    epoch = dates[:, :1]
    scale = np.where(dates[:, -1:] < epoch, -1.0, 1.0) / step[:, None]
    steps = np.floor(wanted * scale) - np.floor(epoch * scale)
    count = dates.shape[1]
    k = np.fmin(np.fmax(steps, 0), count - 2).astype(np.intp)
    k += count * np.arange(len(dates))[:, None]
    before, low = dates.take(k), offsets.take(k)
    with np.errstate(all="ignore"):
        fraction = np.fmin(np.fmax((wanted - before) / (dates.take(k + 1) - before), 0), 1)
    return low + fraction * (offsets.take(k + 1) - low)


def near_sun_factor(r: Floats) -> Floats:
    """Return how much an offset grows as the body speeds up, at a distance from the Sun."""
    return np.sqrt(np.maximum(FAST_WITHIN / r, 1))


def tide(gm: float, distance: float, low: Floats, high: Floats) -> Floats:
    """Bound a third body's tidal pull on a satellite between two distances from its planet."""
    gap = np.maximum(np.maximum(distance - high, low - distance), 0.2 * distance)
    return gm * (1 / gap**2 + np.where(high < distance, -1, 1) / distance**2)


def satellite_offset(pull: Floats, span: Floats, mean_motion: Floats) -> Floats:
    """Return a satellite's offset: quadratic in time at first, and linear after a revolution."""
    with np.errstate(divide="ignore"):
        return pull * span * np.minimum(0.5 * span, 3 / mean_motion)
