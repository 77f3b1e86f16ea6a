"""Integrate paths on demand, and cache their segments within a memory budget.

A cached segment gives the states within it, and the integration can resume from it.
"""

import math
import threading
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import NamedTuple

import numpy as np

from twobody_astropy._config import conf
from twobody_astropy._core.progress import progress
from twobody_astropy.kernels.backends.dispatch import choose_integrator
from twobody_astropy.kernels.backends.threads import (
    BlockIndex,
    available_cores,
    run_blocks,
    stop_if_failed,
)
from twobody_astropy.kernels.encke.segment import CENTER, DAY, FRACTION, HEAD, SPAN, STRUCK, WIDTH
from twobody_astropy.kernels.typing import Floats, Indices, Mask
from twobody_astropy.nbody.engines.encke.derivatives import Chain, Derivatives
from twobody_astropy.nbody.engines.encke.march import TICK, Bodies, Marcher, change_center
from twobody_astropy.nbody.engines.encke.planets import CELL, ORIGIN, Planets
from twobody_astropy.nbody.engines.encke.segments import NONE, Pile, Segments, keys_of, sign_of
from twobody_astropy.nbody.masses import Impact, Impacts

# The most bodies in a batch, and the fewest that are worth a thread.
_BATCH = 12_000
_FEW = 1_000
# The segments that a batch collects before it evaluates them, and the most cached in all.
_AT_ONCE = 2**18
_KEPT = 1_700_000
# A call with fewer segments than this caches them all, and a larger one only those near its dates.
# Caching takes a third more time, so the limit is an eighth of this while the cache is empty.
_SMALL_CALL = 2**20
# The days before each date that are cached too, for light-time corrections.
_LIGHT_TIME = 1.0


class _Request(NamedTuple):
    """Dates in two parts, the lane of each, and its index in the result."""

    lanes: Indices
    day: Floats
    fraction: Floats
    places: Indices

    def part(self, chosen: Mask) -> "_Request":
        return self if chosen.all() else _Request._make(values[chosen] for values in self)


class _Call(NamedTuple):
    """What the batches of one call share."""

    backend: ModuleType
    states: Floats
    impacts: Impacts
    keeps_all: bool
    derivatives: Derivatives | None
    #: Takes the days that were integrated, and raises if the call is to stop.
    advance: Callable[[float], None]


class _Start(NamedTuple):
    """Lanes to integrate, their heads and goals, and each lane's first date along it."""

    lanes: Indices
    heads: Floats
    goals: Floats
    nearest: Floats


class Paths:
    """The paths of ``bodies``; ``exact`` adds relativity and J2 to the sources' attraction."""

    def __init__(self, planets: Planets, bodies: Bodies, *, exact: bool, backend: str = "") -> None:
        self.planets, self.bodies, self.exact, self._backend = planets, bodies, exact, backend
        count, cores = len(bodies.states), available_cores()
        batches = cores * math.ceil(count / (cores * _BATCH))
        self._batch = max(math.ceil(count / max(batches, 1)), _FEW)
        self._sweeping = False
        self._kept: dict[int, Segments] = {}
        self._lock, self._keeping = threading.Lock(), threading.Lock()

    def sweep(self) -> None:
        """Prepare for a single pass through time on one thread. Call it before `states_at`."""
        self._sweeping, self._batch = True, _BATCH

    def states_at(
        self, rows: Indices, jd1: Floats, jd2: Floats, derivatives: Derivatives | None = None
    ) -> tuple[Floats, Impacts]:
        """Return states from the anchor, for 1-D rows and TDB dates inside the ephemeris.

        Also return the rows that were asked for beyond an impact, where their states are NaN.
        The array of ``derivatives`` is filled, except at the epochs and beyond impacts.
        """
        elapsed = (jd1 - self.bodies.jd1[rows]) + (jd2 - self.bodies.jd2[rows])
        states, moving = np.empty((rows.size, 6)), elapsed != 0
        states[~moving] = self.bodies.states[rows[~moving]]
        furthest = np.zeros(2 * len(self.bodies.states))
        lanes = 2 * rows + (elapsed < 0)
        np.maximum.at(furthest, lanes, abs(elapsed))
        total = furthest.sum()
        backend = choose_integrator(
            self._backend or conf.backend, total / CELL, rows.size, furthest.max(initial=0) / CELL
        )
        groups = list(self._by_batch(rows, np.flatnonzero(moving)))
        impacts = Impacts()
        with self._lock, progress(total, "Integrating") as report:
            wanted = {number for number, _ in groups}

            def advance(days: float) -> None:
                stop_if_failed()
                report(days)

            small_call = _SMALL_CALL / (1 if self._kept else 8)
            keeps_all = derivatives is not None or total / CELL < small_call
            call = _Call(backend, states, impacts, keeps_all, derivatives, advance)

            def work(block: BlockIndex) -> None:
                for index in np.arange(len(groups))[block]:
                    number, at = groups[index]
                    own = lanes[at] - 2 * number * self._batch
                    request = _Request(own, jd1[at] - ORIGIN, jd2[at], at)
                    self._keep(number, self._serve(number, request, call), wanted)

            run_blocks(work, (len(groups),), 1, conf.threads)
        return states, impacts

    def _by_batch(self, rows: Indices, places: Indices) -> Iterator[tuple[int, Indices]]:
        numbers = rows[places] // self._batch
        if (numbers[1:] < numbers[:-1]).any():
            order = np.argsort(numbers, kind="stable")
            numbers, places = numbers[order], places[order]
        edges = np.flatnonzero(np.diff(numbers, prepend=-1))
        return zip(numbers[edges].tolist(), np.split(places, edges[1:]), strict=False)

    def _keep(self, number: int, segments: Segments, wanted: set[int]) -> None:
        """Cache a batch. Evict only batches outside this call, which light time may repeat."""
        with self._keeping:
            self._kept.pop(number, None)
            excess = len(segments.rows) + sum(len(s.rows) for s in self._kept.values()) - _KEPT
            for other in [other for other in self._kept if other not in wanted]:
                if excess > 0:
                    excess -= len(self._kept.pop(other).rows)
            if excess <= 0:
                self._kept[number] = segments

    def _serve(self, number: int, request: _Request, call: _Call) -> Segments:
        """Compute one batch's states, and return the segments to cache."""
        # They leave the cache meanwhile: after Ctrl-C, a thread may still write to their buffer.
        with self._keeping:
            first, kept = number * self._batch, self._kept.pop(number, NONE)
        known = NONE if call.derivatives else kept  # derivatives need every segment
        days, request = request.day + request.fraction, self._answer(known, request, first, call)
        if request.lanes.size:
            bodies = self.bodies.part(slice(first, first + self._batch))
            marcher = Marcher(self.planets, bodies, exact=self.exact)
            chain = Chain(marcher, call.backend, call.derivatives) if call.derivatives else None
            start, pile = _starting_points(marcher, known, request), None
            if self._sweeping and not chain and 32 * request.lanes.size > len(kept.rows) > 0:
                # Segments that the sweep has passed are discarded, and their memory is reused.
                keys, recent = kept.between(days.min(), days.max())
                pile, kept = Pile(kept.room), NONE
                pile.add(keys, recent, np.arange(keys.size))
            for new in _integrate(marcher, start, call, pile):
                if chain:
                    chain.extend(new.lanes, new.rows, new.order)
                request = self._answer(new, request, first, call, chain)
                kept = kept.joined(new) if len(kept.rows) + len(new.rows) <= 2 * _AT_ONCE else new
        assert not request.lanes.size, "every lane reaches its dates or an impact"
        return kept

    def _answer(
        self,
        segments: Segments,
        request: _Request,
        first: int,
        call: _Call,
        chain: Chain | None = None,
    ) -> _Request:
        """Write the states within these segments, or NaN after an impact; return the rest."""
        row, held = segments.find(request.lanes, request.day + request.fraction)
        if held.any():
            found, index = request.part(held), row[held]
            states = np.empty((index.size, 6))
            call.backend.evaluate(segments.rows, index, found.day, found.fraction, states)
            center, anchor = segments.rows[index, CENTER].astype(int), self.bodies.anchor
            if (moved := np.flatnonzero(center != anchor)).size:
                dates = found.day[moved], found.fraction[moved]
                states[moved] += change_center(
                    self.planets, *dates, center[moved], np.array(anchor)
                )
            call.states[found.places] = states
            if chain:
                chain.answer(index, *found[1:])
        lost = ~held & (row >= 0)
        lost[lost] = segments.rows[row[lost], STRUCK] >= 0
        if lost.any():
            call.states[request.places[lost]] = np.nan
            last_rows = dict(zip(request.lanes[lost].tolist(), row[lost], strict=True))
            for lane, last in last_rows.items():
                head = segments.rows[last]
                date = ORIGIN + head[DAY], head[FRACTION] + head[SPAN] / 2
                call.impacts[first + lane // 2, lane % 2 == 0] = Impact(
                    self.planets.names[int(head[STRUCK])], *date
                )
        return request.part(~held & ~lost)


def _starting_points(marcher: Marcher, kept: Segments, request: _Request) -> _Start:
    """Return where each lane must resume its integration to reach its dates."""
    along = (request.day + request.fraction) * sign_of(request.lanes)
    nearest, furthest = np.full((2, 2 * len(marcher.starts)), [[np.inf], [-np.inf]])
    np.minimum.at(nearest, request.lanes, along)
    np.maximum.at(furthest, request.lanes, along)
    lanes = np.flatnonzero(np.isfinite(nearest))
    heads = marcher.first_heads(lanes)
    row, _ = kept.find(lanes, nearest[lanes] * sign_of(lanes))
    # Repeating the last cached segment makes the later ones the same as in an unbroken run.
    heads[row >= 0] = again = kept.rows[row[row >= 0], :HEAD]
    size = 2.0 ** np.ceil(np.log2(abs(again[:, SPAN])))
    heads[row >= 0, SPAN] = np.copysign(np.clip(size, TICK, CELL), again[:, SPAN])
    return _Start(lanes, heads, furthest[lanes] * sign_of(lanes), nearest)


def _integrate(
    marcher: Marcher, start: _Start, call: _Call, pile: Pile | None
) -> Iterator[Segments]:
    """Yield the segments that the dates need, after those in ``pile``, in limited groups."""
    lanes, heads, goals, nearest = start
    most = _AT_ONCE // 16 if call.derivatives else _AT_ONCE
    days = abs(goals - (heads[:, DAY] if call.keeps_all else nearest[lanes] * sign_of(lanes)))
    # Memory that is never written to costs nothing.
    size = min(int(3 * days.sum() / CELL), most) + 2 * lanes.size
    for step in marcher.march(call.backend, lanes, heads, goals):
        call.advance(step.days)
        wanted = step.good
        if not call.keeps_all:
            near = step.end * sign_of(step.lanes) >= nearest[step.lanes] - _LIGHT_TIME
            wanted = wanted & (near | step.struck)
        if (at := np.flatnonzero(wanted)).size:
            pile = pile or Pile(np.empty((size, WIDTH)))
            pile.add(keys_of(step.lanes[at], step.end[at]), step.segments, at)
            if pile.cost >= most:
                yield pile.sorted()
                pile = None
    if pile:
        yield pile.sorted()
