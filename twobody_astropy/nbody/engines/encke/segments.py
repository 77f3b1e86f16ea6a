"""Hold integrated segments, and find the one for a date."""

from typing import NamedTuple

import numpy as np

from twobody_astropy.kernels.encke.segment import DAY, FRACTION, STRUCK, WIDTH
from twobody_astropy.kernels.typing import Floats, Indices, Mask
from twobody_astropy.nbody.engines.encke.march import TICK
from twobody_astropy.nbody.engines.encke.planets import CELL

# A key has the lane in its high bits, and the time along the lane, in ticks, in these low bits.
_LANE_BITS = 47


def sign_of(lanes: Indices) -> Indices:
    """Return the direction of time along lanes."""
    return 1 - 2 * (lanes & 1)


def keys_of(lanes: Indices, days: Floats) -> Indices:
    """Return numbers that sort dates by their lane, and then along it."""
    ticks = np.ceil(days * (sign_of(lanes) / TICK)).astype(np.int64)
    return (lanes.astype(np.int64) << _LANE_BITS) + (ticks + (1 << _LANE_BITS - 1))


class Segments(NamedTuple):
    """Segments, and the sorted keys of their ends with the row of each."""

    rows: Floats
    keys: Indices
    order: Indices

    @property
    def lanes(self) -> Indices:
        """The lane of each key."""
        return self.keys >> _LANE_BITS

    @property
    def room(self) -> Floats:
        """The array that begins with the rows, and may have space for more."""
        return self.rows if self.rows.base is None else self.rows.base

    def joined(self, other: "Segments") -> "Segments":
        """Return the union with ``other``. It reuses `room`, so call it only once on ``self``."""
        if not self.keys.size:
            return other
        at = self.keys.searchsorted(other.keys)
        new = self.keys.take(at, mode="clip") != other.keys
        keys = np.insert(self.keys, at[new], other.keys[new])
        pile = Pile(self.room, len(self.rows))
        pile.add(other.keys[new], other.rows, other.order[new])
        order = np.insert(self.order, at[new], np.arange(len(self.rows), pile.count))
        return Segments(pile.room[: pile.count], keys, order)

    def between(self, first: float, last: float) -> tuple[Indices, Floats]:
        """Return the keys and segments that may hold a day of this span, or end in an impact."""
        day = self.rows[:, DAY].copy()
        near = (self.rows[:, STRUCK] >= 0) | ((day >= first - CELL) & (day <= last + CELL))
        at = np.flatnonzero(near[self.order])
        return self.keys[at], self.rows.take(self.order[at], axis=0)

    def find(self, lanes: Indices, days: Floats) -> tuple[Indices, Mask]:
        """Return each date's row (else the last before it, or -1), and a mask of the hits."""
        if not self.keys.size:
            return np.full(lanes.size, -1), np.zeros(lanes.size, bool)
        at = np.searchsorted(self.keys, keys_of(lanes, days))
        after = np.minimum(at, self.keys.size - 1)
        row = self.order[after]
        start = self.rows[row, DAY] + self.rows[row, FRACTION]
        held = (self.keys[after] >> _LANE_BITS == lanes) & (at == after)
        held &= (days - start) * sign_of(lanes) > -1e-9
        if (missed := np.flatnonzero(~held)).size:
            before = at[missed] - 1
            same = (before >= 0) & (self.keys[before] >> _LANE_BITS == lanes[missed])
            row[missed] = np.where(same, self.order[before], -1)
        return row, held


NONE = Segments(np.empty((0, WIDTH)), np.empty(0, np.int64), np.empty(0, np.intp))


class Pile:
    """A growing buffer of segments. Each is copied once into ``room``, which grows as needed."""

    def __init__(self, room: Floats, count: int = 0) -> None:
        self.room, self.count = room, count
        self._keys: list[Indices] = []

    @property
    def cost(self) -> int:
        """The memory in use, in segments. Each `add` costs one more, for its array of keys."""
        return self.count + len(self._keys)

    def add(self, keys: Indices, rows: Floats, chosen: Indices) -> None:
        """Append ``rows[chosen]``, which have these keys."""
        start, self.count = self.count, self.count + chosen.size
        if self.count > len(self.room):
            before, self.room = self.room, np.empty((2 * self.count, WIDTH))
            self.room[:start] = before[:start]
        # In the default mode, NumPy would copy them twice.
        rows.take(chosen, axis=0, out=self.room[start : self.count], mode="clip")
        self._keys.append(keys)

    def sorted(self) -> Segments:
        """Return all the segments, with their keys sorted."""
        keys = np.concatenate(self._keys)
        order = np.argsort(keys)
        return Segments(self.room[: self.count], keys[order], order)
