"""The bookkeeping that lets an immutable `Orbit` be sorted, sliced and stacked in a table."""

from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

import numpy as np

from twobody_astropy.orbit.columns import Index

if TYPE_CHECKING:
    from twobody_astropy.orbit._storage import OrbitStorage

#: What astropy assigns to the rows that an outer join or stack leaves without an orbit.
NO_ORBIT = object()


def as_slice(rows: range) -> slice:
    """Return the slice that picks these rows."""
    return slice(rows.start, None if rows.stop < 0 else rows.stop, rows.step) if rows else slice(0)


class SharedRows:
    """The orbits of a table's column, shared by all the slices of that table.

    A table's slices share its other columns' memory, so a change to the orbits of one must reach
    the others. An `Orbit` that no table holds at that moment keeps its values and is unlinked.
    """

    def __init__(self, whole: "OrbitStorage") -> None:
        self.whole = whole
        self._users: WeakValueDictionary[int, OrbitStorage] = WeakValueDictionary()

    def add(self, user: "OrbitStorage", rows: range) -> "tuple[SharedRows, range]":
        """Link an orbit that holds these rows of the column, and return its link."""
        self._users[id(user)], user.__dict__["_link"] = user, (self, rows)
        return self, rows

    def update(self, whole: "OrbitStorage", writer: "OrbitStorage") -> None:
        """Replace the column's orbits, after an assignment to ``writer``."""
        self.whole = whole
        for key, user in list(self._users.items()):
            if user is writer or user._in_table():
                user._become(whole[as_slice(user._linked()[1])])
            else:
                del self._users[key], user.__dict__["_link"]


class Stacking:
    """Follows astropy's ``vstack`` as it assigns each table's rows to a new column.

    Every assignment would copy the whole column. So the column starts as the ``parts`` joined end
    to end, the expected assignments are only noted, and gaps are opened once, after the last.
    """

    def __init__(self, parts: "Sequence[OrbitStorage]", length: int) -> None:
        self._waiting = deque(parts)
        self._gaps = np.zeros(length, bool)
        self._next_row: int | None = 0

    def absorbs(self, column: "OrbitStorage", item: Index, value: object) -> bool:
        """Tell whether an assignment to ``column`` is the expected one, and so is now done."""
        expected = self._note(item, value)
        if not expected:
            self._next_row = None
        if self._next_row in (None, len(self._gaps)) and self._gaps.any():
            gaps, self._gaps = self._gaps, np.zeros_like(self._gaps)
            column._become(column[np.cumsum(~gaps) - 1])
            column._assign(gaps, NO_ORBIT)
        return expected

    def _note(self, item: Index, value: object) -> bool:
        if self._next_row is None or not isinstance(item, slice):
            return False
        if item != slice(self._next_row, item.stop):
            return False
        rows = self._gaps[item]
        if value is NO_ORBIT:
            rows[:] = True
        elif self._waiting and value is self._waiting[0] and len(rows) == len(self._waiting[0]):
            self._waiting.popleft()
        else:
            return False
        self._next_row += len(rows)
        return True
