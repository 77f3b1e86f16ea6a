"""Every orbit at every time, cut into blocks of rows so that memory stays flat."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import astropy.units as u
import numpy as np
from astropy.time import Time
from numpy.typing import NDArray

from twobody_astropy._core.times import on_scale
from twobody_astropy.bodies.centers import PLANETARY
from twobody_astropy.io.streams.rows import Rows
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.orbit import Trajectory
from twobody_astropy.orbit.columns import Index
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.orbit.names import row_names

ROWS = 2**16
_GM = PLANETARY.gm
# The MPC's GM of the Sun and JPL's are 5e-12 apart.
_SAME_GM = 1e-10


class Times(Protocol):
    """A 1-D `Time`, or a range too long to hold in memory that gives a `Time` when sliced."""

    @property
    def size(self) -> int:
        """The number of times."""

    def __getitem__(self, rows: slice, /) -> Time: ...


class Indexable(Trajectory, Protocol):
    """A trajectory that is an array, as an `Orbit` is."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: Index, /) -> Self: ...


def flattened(bodies: Trajectory) -> Indexable:
    """Return the bodies as a 1-D array. Their `Motion` must have a fingerprint or a speed bound."""
    assert hasattr(bodies, "reshape"), "such bodies can be indexed"
    flat: Indexable = bodies.reshape(-1)
    return flat


def gm_note(orbits: Trajectory) -> str | None:
    """Return the orbits' GM as text for a table's metadata, or `None` if it is their centre's."""
    gm = np.ravel(motion_of(orbits).gm.to_value(_GM))
    if np.allclose(gm, orbits.center.gm.to_value(_GM), rtol=_SAME_GM, atol=0):
        return None
    return f"{float(gm[0])!r} {_GM}" if np.allclose(gm, gm[0], _SAME_GM, 0) else "various"


@dataclass(frozen=True)
class Block:
    """Orbits of shape (n, 1), the row of the first, and times that broadcast against them."""

    orbits: Indexable
    times: Time
    first: int
    #: As `gm_note` gives it, for the whole catalogue.
    gm: str | None = None

    @property
    def rows(self) -> NDArray[np.int64]:
        """Each orbit's row in the catalogue."""
        return self.first + np.arange(len(self.orbits), dtype=np.int64)[:, None]

    def table(self, time_column: str = "time", /, **columns: u.Quantity | Floats | Time) -> Rows:
        """Return a row for each orbit and time: the name, the time, and ``columns``."""
        orbits, rows = self.orbits, self.rows
        if (names := orbits.name) is None:
            names = row_names(rows)
        meta = {"center": orbits.center.name, "plane": getattr(orbits.plane, "name", orbits.plane)}
        meta |= {"gm": self.gm} if self.gm else {}
        return Rows({"name": np.asarray(names), time_column: self.times, **columns}, meta)


class Piece(NamedTuple):
    """What a worker needs for one block, besides the `Grid`."""

    orbits: Indexable
    first: int
    first_time: int


@dataclass(frozen=True)
class Grid:
    """The division of ``bodies`` at ``times`` into blocks, with each body's rows consecutive.

    ``times`` has a ``size`` and gives a `Time` when sliced. If it is `None`, each orbit is taken at
    its own epoch, shown in ``scale``. There is always at least one block.
    """

    bodies: int
    times: Times | None
    scale: str
    bodies_in_block: int
    times_in_block: int
    gm: str | None

    @classmethod
    def of(cls, orbits: Indexable, times: Times | None, rows: int, scale: str = "utc") -> "Grid":
        """Return the grid of 1-D orbits that has at most so many ``rows`` in a block."""
        length = min(max(1 if times is None else times.size, 1), rows)
        most = motion_of(orbits).bodies_per_task or rows
        return cls(len(orbits), times, scale, min(rows // length, most), length, gm_note(orbits))

    @property
    def _dates(self) -> int:
        return 1 if self.times is None else int(self.times.size)

    @property
    def size(self) -> int:
        """The number of rows."""
        return self.bodies * self._dates

    @property
    def _blocks_across(self) -> int:
        return max(-(-self._dates // self.times_in_block), 1)

    @property
    def count(self) -> int:
        """The number of blocks."""
        return -(-self.bodies // self.bodies_in_block) * self._blocks_across or 1

    def piece(self, orbits: Indexable, number: int) -> Piece:
        """Return the orbits' share of a block."""
        down, across = divmod(number, self._blocks_across)
        first = down * self.bodies_in_block
        some = orbits[first : first + self.bodies_in_block, None]
        return Piece(some, first, across * self.times_in_block)

    @cached_property
    def _earliest(self) -> Time:
        # Kept for all orbits, since a Time remembers its costly conversion to TDB.
        assert self.times is not None
        return self.times[: self.times_in_block]

    def block(self, piece: Piece) -> Block:
        """Return a piece with its times."""
        orbits, first, start = piece
        if self.times is None:
            return Block(orbits, on_scale(orbits.epoch, self.scale), first, self.gm)
        times = self.times[start : start + self.times_in_block] if start else self._earliest
        return Block(orbits, times, first, self.gm)
