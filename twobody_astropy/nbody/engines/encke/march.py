"""Choose each body's segments, and take all bodies through their next one together.

A segment ends on a grid of 32 days, or of half, a quarter, ... of that. So bodies of any epoch
share the planets' tables, a flyby costs only the body that makes it, and a path depends neither on
the other bodies nor on the dates that were asked for.
"""

from collections.abc import Iterator
from types import ModuleType
from typing import NamedTuple

import numpy as np

from twobody_astropy.kernels import conic, phase
from twobody_astropy.kernels.backends.numpy_encke import Scene
from twobody_astropy.kernels.elements.from_state import fields_from_state
from twobody_astropy.kernels.encke import chebyshev, forces
from twobody_astropy.kernels.encke.segment import (
    CENTER,
    DAY,
    ERROR,
    FRACTION,
    GM,
    HEAD,
    SHORT,
    SPAN,
    STRUCK,
    WIDTH,
)
from twobody_astropy.kernels.geometry import norm
from twobody_astropy.kernels.interpolation import distinct_dates
from twobody_astropy.kernels.typing import Floats, Indices, Mask
from twobody_astropy.nbody.engines.encke.planets import CELL, ORIGIN, Planets
from twobody_astropy.nbody.masses import gms_of, radii_of

#: Days in the shortest segment, 0.02 s, which is always accepted.
TICK = 2.0**-22
#: The law of a body that has no non-gravitational force.
NO_FORCE = (0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0)
# GM J2 R², with DE440's J2 (Park et al. 2021).
_FIGURES = gms_of(("sun", "earth")) * [2.1961e-7, 1.08262539e-3] * radii_of(("sun", "earth")) ** 2
# In one segment, a body may travel at most this fraction of its distance from the centre.
_MOST_TRAVEL = 0.9
# Between two nodes, a distance dips by less than this fraction of its range over the segment.
_DIP = 0.03
# Hill radii in au. A body that starts bound within one takes that centre for its conics.
_HILL = {
    "mercury": 0.0012,
    "venus": 0.0067,
    "earth": 0.01,
    "moon": 0.00039,
    "mars": 0.0066,
    "jupiter": 0.34,
    "saturn": 0.41,
    "uranus": 0.45,
    "neptune": 0.77,
    "pluto": 0.04,
}
# A body is taken for one of the perturbers if their positions and velocities agree to this
# fraction. That allows for elements that are years old.
_SAME_BODY = 0.01


class Bodies(NamedTuple):
    """Small bodies at their epochs, which are Julian dates in TDB."""

    #: Relative to the source whose index is ``anchor``.
    states: Floats
    jd1: Floats
    jd2: Floats
    #: What each body's own orbit adds to the anchor's GM.
    excess: Floats
    #: The eight numbers of `forces.Outgassing` and then DT, for each body, if any has them.
    laws: Floats | None = None
    anchor: int = 0

    def part(self, rows: slice | Indices) -> "Bodies":
        """Return some of the bodies."""
        laws = None if self.laws is None else self.laws[rows]
        arrays = self.states[rows], self.jd1[rows], self.jd2[rows], self.excess[rows]
        return Bodies(*arrays, laws, self.anchor)


class Step(NamedTuple):
    """One attempt at a segment for each of some lanes, and the days on which those end."""

    lanes: Indices
    #: The next step overwrites this array.
    segments: Floats
    end: Floats
    #: Which segments are accepted (the others are retried shorter), and which end in an impact.
    good: Mask
    struck: Mask
    #: The total length of the accepted segments.
    days: float


def change_center(
    planets: Planets, day: Floats, fraction: Floats, old: Indices, new: Indices
) -> Floats:
    """Return the offsets that move states from the ``old`` centres to the ``new``."""
    day, fraction, index = distinct_dates(day, fraction)
    massive = planets.states(day, fraction)
    return massive[index, old] - massive[index, new]


def neighbors(
    states: Floats, massive: Floats, index: Indices, reach: Floats
) -> tuple[Indices, Indices]:
    """Return the pairs of a row and a source, of ``massive[index]``, that may be within reach."""
    # Testing x alone rules out nearly all pairs, at a third of the cost.
    gap = massive[:, :, 0].T[:, index if len(massive) > 1 else [0]] - states[:, 0].copy()
    source, row = np.divmod(np.flatnonzero(np.abs(gap, out=gap) < reach[:, None]), len(states))
    return row, source


class Marcher:
    """Integrates some bodies. Each has two lanes: ``2*row`` forward, ``2*row + 1`` backward."""

    def __init__(self, planets: Planets, bodies: Bodies, *, exact: bool) -> None:
        self.planets, count = planets, len(bodies.states)
        self._earth = planets.names.index("earth") if exact else 0
        self._figures = tuple(_FIGURES * exact)
        self._hill = np.array([_HILL.get(name, 0.0) for name in planets.names])
        laws = np.tile(NO_FORCE, (count, 1)) if bodies.laws is None else bodies.laws
        self.laws, self.delays = np.ascontiguousarray(laws[:, :8]), laws[:, 8]
        self._delayed = bool(self.delays.any())
        # Each source's GM as each body feels it.
        self._masses = np.tile(planets.gms, (count, 1))
        self._masses[:, bodies.anchor] += bodies.excess
        self.starts = np.zeros((count, HEAD))
        self.starts[:, DAY], self.starts[:, FRACTION] = bodies.jd1 - ORIGIN, bodies.jd2
        self.starts[:, :6], self.starts[:, CENTER] = bodies.states, bodies.anchor
        self.starts[:, STRUCK] = -1
        self._choose_centers(self.starts, np.arange(count), first=True)

    def _choose_centers(self, heads: Floats, rows: Indices, *, first: bool = False) -> None:
        """Centre each body on what it is bound to. With ``first``, remove self-attraction too."""
        day, fraction, index = distinct_dates(heads[:, DAY], heads[:, FRACTION])
        massive, gms = self.planets.states(day, fraction), self.planets.gms
        old = heads[:, CENTER].astype(int)
        states = heads[:, :6] + massive[index, old] if old.any() else heads[:, :6]
        # Only Pluto and asteroids can be perturbers too: a planet or the Moon has been refused.
        minor = gms < gms_of(["moon"]) / 2
        reach = np.maximum(self._hill, minor * _SAME_BODY * norm(massive[..., :3]).max(axis=0))
        row, source = neighbors(states, massive, index, reach)
        other = massive[index[row], source]
        offset = states[row] - other
        distance, speed = norm(offset[:, :3]), norm(offset[:, 3:])
        if first:
            small = minor[source] & (source != old[row])
            same = (distance < _SAME_BODY * norm(other[:, :3])) & (
                speed < _SAME_BODY * norm(other[:, 3:])
            )
            self._remove_self_attraction(rows[row[small & same]], source[small & same])
        gm = self._masses[rows[row], source]
        bound = (distance < self._hill[source]) & (distance * speed**2 < 2 * gm)
        new = np.zeros_like(old)
        # The Moon has a higher index than the Earth, so it wins for a body bound to both.
        np.maximum.at(new, row[bound], source[bound])
        moved = np.flatnonzero(new != old)
        heads[moved, :6] = states[moved] - massive[index[moved], new[moved]]
        heads[:, CENTER], heads[:, GM] = new, self._masses[rows, new]

    def _remove_self_attraction(self, rows: Indices, sources: Indices) -> None:
        # As a source, the body still pulls on the Sun. That has the effect of adding its GM to the
        # Sun's, so an orbit's GM that includes it would count it twice.
        gms = self.planets.gms
        counted = abs((self._masses[rows, 0] - gms[0]) / gms[sources] - 1) < 0.1
        self._masses[rows[counted], 0] = gms[0]
        self._masses[rows, sources] = 0.0

    def first_heads(self, lanes: Indices) -> Floats:
        """Return the heads with which lanes leave their epochs."""
        heads = self.starts[lanes >> 1]
        heads[:, SPAN] = _power_below(_longest(heads.T[:6], heads[:, GM])) * (1 - 2 * (lanes & 1))
        return heads

    def scene(self, segments: Floats, rows: Indices) -> Scene:
        """Return the force model of these rows' segments; each distinct table is made once."""
        keys = segments[:, SPAN : CENTER + 1]
        if (keys == keys[0]).all():
            table, distinct = np.zeros(len(keys), np.intp), keys[:1]
        else:
            # Sort by a date inside each segment. A tie would only make a table twice.
            order = np.argsort(np.einsum("nk,k->n", keys, [0.381966, 1, 1, 1e-9]))
            ordered, new = keys.T.take(order, axis=1), np.ones(order.size, bool)
            new[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
            table, distinct = np.empty_like(order), keys[order[new]]
            table[order] = np.cumsum(new) - 1
        span, day, fraction, center = distinct.T
        tables = self.planets.tables(day, fraction, span, center.astype(int))
        lags = (
            self.lags(segments, rows, self.delays)
            if self._delayed
            else np.empty((0, chebyshev.COUNT))
        )
        centers = segments[:, CENTER].astype(np.intp)
        return Scene(
            tables, table, self._masses, self.laws, rows, centers, lags, self._earth, *self._figures
        )

    def lags(self, segments: Floats, rows: Indices, delays: Floats) -> Floats:
        """Return the distance from the Sun DT days before each node, minus that at the node."""
        lags = np.zeros((rows.size, chebyshev.COUNT))
        late = np.flatnonzero((delays[rows] != 0) & (segments[:, CENTER] == 0))
        if late.size:
            head = segments[late, None, None, :HEAD]
            fields = fields_from_state(head[..., :3], head[..., 3:6], head[..., GM])
            conics = conic.pack(**fields, jd1=0.0, jd2=0.0)
            earlier = delays[rows[late], None, None] * [[1], [0]]  # with the delay, and without
            days = head[..., SPAN] * chebyshev.FRACTIONS - earlier
            distance = np.asarray(phase.place_at(conics, conics["since_apsis"] + days).distance)
            lags[late] = distance[:, 0] - distance[:, 1]
        return lags

    def _check_surfaces(
        self, scene: Scene, segments: Floats, span: Floats, places: Floats, good: Mask
    ) -> Mask:
        """Reject segments that may touch a surface, unless they are as short as `TICK`.

        Return those that end in an impact.
        """
        struck = np.zeros_like(good)
        short = np.flatnonzero((span <= SHORT) & good)
        if not short.size:
            return struck
        offsets = scene.tables[scene.table[short], : forces.INDIRECT] - places[short, None]
        distance = np.sqrt(np.einsum("nbak,nbak->knb", offsets, offsets, order="C"))
        nearest = distance.min(axis=0)
        radii = self.planets.radii * (self._masses[scene.body[short]] > 0)
        near = (nearest - _DIP * (distance.max(axis=0) - nearest) < radii).any(axis=1)
        good[short[near & (span[short] > TICK)]] = False
        inside = ~(nearest >= radii)
        hit = inside.any(axis=1)
        segments[short[hit], STRUCK] = inside[hit].argmax(axis=1)
        struck[short[hit]] = True
        return struck

    def march(
        self, backend: ModuleType, lanes: Indices, heads: Floats, goals: Floats
    ) -> Iterator[Step]:
        """Integrate lanes from their heads (with spans of 2**n days) to their goals or impacts."""
        # With a column for each lane, every pass here is over contiguous numbers. Fresh memory for
        # each step would cost as much as those passes.
        heads = np.ascontiguousarray(heads.T)
        room, places = np.empty((lanes.size, WIDTH)), np.empty((lanes.size, 3, chebyshev.COUNT))
        while lanes.size:
            size, day, fraction = heads[SPAN].copy(), heads[DAY], heads[FRACTION]
            end = (np.floor((day + fraction) / size) + 1) * size
            end = np.minimum(np.maximum(end, self.planets.first), self.planets.last)
            heads[SPAN] = span = (end - day) - fraction
            segments, ends = room[: lanes.size], np.empty((ERROR + 1, lanes.size))
            scene = self.scene(heads.T, lanes >> 1)
            backend.attempt(scene, heads, segments, ends, places)
            error, length = ends[ERROR], abs(span)
            good = (error <= 1) | (length <= TICK)
            struck = self._check_surfaces(scene, segments, length, places, good)
            yield Step(lanes, segments, end, good, struck, float(length.sum(where=good)))

            # The error goes as the tenth power of the length, or so.
            wanted = length * np.fmax(np.exp(-0.1 * np.log(error + 1e-30) - 0.05), 0.25)
            wanted = np.minimum(np.maximum(wanted, length), _longest(ends[:6], heads[GM]))
            heads[:6], heads[DAY], heads[FRACTION] = ends[:6], end, 0.0
            if (bad := np.flatnonzero(~good)).size:
                heads[:STRUCK, bad] = segments[bad, :STRUCK].T
                wanted[bad] = length[bad] * np.where(error[bad] < 2e3, 0.999, 0.499)
            heads[SPAN] = np.copysign(_power_below(wanted), size)
            done = good & (((end - goals) * size >= 0) | struck)
            if done.any():
                going = np.flatnonzero(~done)
                lanes, heads, goals = lanes[going], heads.take(going, axis=1), goals[going]
            self._recenter_escaped(lanes, heads.T)

    def _recenter_escaped(self, lanes: Indices, heads: Floats) -> None:
        """Find another centre for the satellites that have escaped."""
        if (held := np.flatnonzero(heads[:, CENTER])).size:
            free = held[norm(heads[held, :3]) > 1.5 * self._hill[heads[held, CENTER].astype(int)]]
            if free.size:
                moved = heads[free]
                self._choose_centers(moved, lanes[free] >> 1)
                heads[free] = moved


def _longest(states: Floats, gm: Floats) -> Floats:
    """Return the longest segment on which the conic is sure to be solved, for states (6, n)."""
    x, y, z, vx, vy, vz = states
    square, speed = x * x + y * y + z * z, vx * vx + vy * vy + vz * vz
    return _MOST_TRAVEL * np.sqrt(square / np.maximum(speed, gm / np.sqrt(square)))


def _power_below(days: Floats) -> Floats:
    """Return the greatest length on the grid that is at most ``days``."""
    return np.ldexp(0.5, np.frexp(np.fmin(np.fmax(days, TICK), CELL))[1])
