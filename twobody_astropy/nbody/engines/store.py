"""Integrate with REBOUND or ASSIST on demand, and cache the paths within a memory budget.

Time is cut into legs on a fixed grid. Bodies of any epoch then share a simulation after their first
leg, and a path does not depend on the dates that were asked for.
"""

import threading
from collections import OrderedDict, deque
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from twobody_astropy._core.progress import progress
from twobody_astropy.kernels.kepler import elapsed_days
from twobody_astropy.kernels.typing import Floats, Indices
from twobody_astropy.nbody.engines.simulation import Date, Engine
from twobody_astropy.nbody.engines.tracks import OVERHEAD, Track, integrate
from twobody_astropy.nbody.masses import Impact, Impacts

#: Days in a leg.
LEG = 32.0
# The days in a leg about a planet, where a satellite may need a thousand nodes a day.
_SHORT_LEG = 4.0
#: Days that a leg keeps clear of the ends of the ephemeris.
MARGIN = 1e-3
_GRID_ORIGIN = 2451544.5
# More bodies in one simulation would only overflow the processor's cache.
_BATCH = 1024
# Bytes for the legs that the latest call asked about, and for all others.
_HELD_BYTES = 2**30
_SPARE_BYTES = 2**27

#: The first row of a batch, the direction of time, and the leg's number along that direction.
Key: TypeAlias = tuple[int, int, int]


class _Leg:
    """The tracks of one batch over one leg; a row that has none yet has the number -1."""

    def __init__(self, size: int) -> None:
        self.tracks: list[Track] = []
        self.number, self.column = np.full((2, size), -1, np.int16)
        self.nbytes = 4 * size

    def add(self, track: Track) -> None:
        self.tracks.append(track)
        self.nbytes += track.states.nbytes + track.rows.nbytes + 1000
        self.column[track.rows] = np.arange(track.rows.size)
        self.number[track.rows] = len(self.tracks) - 1

    def find(self, rows: Indices) -> Iterator[tuple[Track, Indices, Indices]]:
        """Yield tracks, with the indices into ``rows`` that each holds, and their columns."""
        for number, places in _groups(self.number[rows].astype(int)):
            yield self.tracks[number], places, self.column[rows[places]].astype(int)

    def states_at(
        self, key: Key, rows: Indices, jd1: Floats, jd2: Floats, collisions: Impacts
    ) -> Floats:
        batch, sign, _ = key
        states = np.empty((rows.size, 6))
        for track, places, columns in self.find(rows - batch):
            when = (jd1[places] - track.origin) + jd2[places]
            if track.struck and (sign * (when - track.times[-1]) > 0).any():
                collisions[batch + int(track.rows[0]), sign > 0] = Impact(
                    track.struck, track.origin, track.times[-1]
                )
                states[places] = np.nan
                before = sign * (when - track.times[-1]) <= 0
                states[places[before]] = track.states_at(when[before], columns[before])
            else:
                states[places] = track.states_at(when, columns)
        return states


class _Task(NamedTuple):
    """One leg of a call: the rows to integrate, and the indices of the dates within it."""

    key: Key
    leg: _Leg | None
    missing: Indices
    places: Indices

    @property
    def cost(self) -> int:
        return self.missing.size and self.missing.size + OVERHEAD


def _groups(labels: Indices) -> Iterator[tuple[int, Indices]]:
    """Yield each distinct label in rising order, with its indices."""
    if labels.size:
        order = np.argsort(labels, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
            yield int(labels[places[0]]), places


class Store:
    """The paths of bodies that have ``states`` from the engine's anchor at epochs ``jd1 + jd2``."""

    def __init__(self, engine: Engine, states: Floats, jd1: Floats, jd2: Floats) -> None:
        self.engine, self._states, self._jd1, self._jd2 = engine, states, jd1, jd2
        self.start = states, jd1, jd2
        self._days = LEG if engine.names[engine.anchor] == "sun" else _SHORT_LEG
        self._lock = threading.Lock()
        # The latest call's legs are kept apart, since light time asks for them again at once.
        self._held: dict[Key, _Leg] = {}
        self._spare: OrderedDict[Key, _Leg] = OrderedDict()

    def states_at(self, rows: Indices, jd1: Floats, jd2: Floats) -> tuple[Floats, Impacts]:
        """Return states of shape (n, 6), for 1-D rows and TDB dates inside the ephemeris.

        A state beyond a collision is NaN.
        """
        collisions: Impacts = {}
        result = self._states[rows]
        signs = np.sign(elapsed_days(jd1, jd2, self._jd1[rows], self._jd2[rows])).astype(int)
        numbers = np.maximum(self._leg_number(signs, jd1, jd2), self._first_leg(signs, rows))
        with self._lock:
            self._spare.update(self._held)
            self._held = {}
            tasks: deque[_Task] = deque()
            for _, places in _groups(rows // _BATCH * 3 + signs):
                if sign := int(signs[places[0]]):
                    tasks.extend(self._plan(sign, places, rows, numbers))
            total = sum(task.cost for task in tasks)
            with progress(total, "Integrating") as advance:
                for task, leg in self._run(tasks):
                    at = task.places
                    result[at] = leg.states_at(task.key, rows[at], jd1[at], jd2[at], collisions)
                    advance(task.cost)
        return result, collisions

    def _leg_number(self, sign: int | Indices, jd1: Floats, jd2: Floats) -> Indices:
        return np.ceil(sign * ((jd1 - _GRID_ORIGIN) + jd2) / self._days).astype(int) - 1

    def _leg_start(self, sign: int, number: int) -> Date:
        return _GRID_ORIGIN + sign * number * self._days, 0.0

    def _first_leg(self, sign: int | Indices, rows: Indices | slice) -> Indices:
        # A first leg of less than a day is joined to the next: its nodes would be too close.
        return self._leg_number(sign, self._jd1[rows], self._jd2[rows] + sign)

    def _plan(self, sign: int, places: Indices, rows: Indices, numbers: Indices) -> list[_Task]:
        """Work back from the legs that one batch needs to what is known, or to the epochs."""
        batch = int(rows[places[0]]) // _BATCH * _BATCH
        first = self._first_leg(sign, slice(batch, batch + _BATCH))
        asked = [(number, places[found]) for number, found in _groups(numbers[places])]
        tasks = []
        needed, number, go_on = np.zeros(first.size, bool), 0, False
        while asked or go_on:
            number = number - 1 if go_on else asked[-1][0]
            here = asked.pop()[1] if asked and asked[-1][0] == number else places[:0]
            needed[rows[here] - batch] = True
            key = (batch, sign, number)
            leg = self._spare.get(key)
            missing = needed if leg is None else needed & (leg.number < 0)
            tasks.append(_Task(key, leg, np.flatnonzero(missing).astype(np.int16), here))
            needed = missing & (first < number)
            go_on = bool(needed.any()) or (
                here.size > 0 and (batch, sign, number - 1) in self._spare
            )
        return tasks[::-1]

    def _starting_points(self, task: _Task) -> Iterator[tuple[Date, Indices, bool]]:
        """Yield the missing rows by the date they start from, and whether it is their epoch."""
        batch, sign, number = task.key
        rows = batch + task.missing.astype(int)
        fresh = self._first_leg(sign, rows) == number
        if not fresh.all():
            yield self._leg_start(sign, number), task.missing[~fresh], False
        if fresh.any():
            dates = self._jd1[rows[fresh]] + 1j * self._jd2[rows[fresh]]
            dates, index = np.unique(dates, return_inverse=True)
            for k, places in _groups(index):
                yield (dates[k].real, dates[k].imag), task.missing[fresh][places], True

    def _run(self, tasks: deque[_Task]) -> Iterator[tuple[_Task, _Leg]]:
        """Yield each task with its leg complete; a long run evicts legs as it goes."""
        starts = [date for task in tasks if task.cost for date, *_ in self._starting_points(task)]
        if starts:
            self.engine.prepare(starts)
        # A leg may be evicted while it waits in the queue, but its task keeps a reference.
        held, spare = 0, sum(leg.nbytes for leg in self._spare.values())
        previous = _Leg(0)
        while tasks:
            task = tasks.popleft()
            leg = task.leg or _Leg(min(_BATCH, len(self._states) - task.key[0]))
            size = leg.nbytes
            if task.cost:
                self._extend(task, leg, previous)
            if self._spare.pop(task.key, None):
                spare -= size
            # Light time may reach back from a leg that is asked about into the one before.
            wanted = task.places.size or (tasks and tasks[0].places.size)
            if wanted and held < _HELD_BYTES:
                self._held[task.key], held = leg, held + leg.nbytes
            else:
                self._spare[task.key], spare = leg, spare + leg.nbytes
            while spare > _SPARE_BYTES:
                spare -= self._spare.popitem(last=False)[1].nbytes
            previous = leg
            yield task, leg

    def _extend(self, task: _Task, leg: _Leg, previous: _Leg) -> None:
        batch, sign, number = task.key
        earliest, latest = self.engine.coverage
        end = min(max(self._leg_start(sign, number + 1)[0], earliest + MARGIN), latest - MARGIN)
        for start, rows, fresh in self._starting_points(task):
            states = self._states[batch + rows.astype(int)]
            whole = np.ones(rows.size, bool)
            for track, places, columns in () if fresh else previous.find(rows):
                states[places] = track.hand_on(self.engine, start, columns)
                if track.struck:  # a track that ends in an impact covers every later leg too
                    leg.add(track)
                    whole[places] = False
            for track in integrate(self.engine, start, end - start[0], rows[whole], states[whole]):
                leg.add(track)
