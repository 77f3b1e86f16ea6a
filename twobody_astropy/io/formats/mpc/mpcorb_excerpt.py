"""The lines of a large MPCORB file that matter when a few bodies are wanted.

Every line is held against the MPC's own layout, which is far quicker than parsing it. One that
fits is certainly a good row, and is left out unless its name may be wanted. All others are kept
for the reader, so it meets every bad row.
"""

import calendar
import io
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from twobody_astropy._config import conf
from twobody_astropy._core.designations import BASE62
from twobody_astropy.kernels.backends.threads import BlockIndex, file_threads, run_blocks
from twobody_astropy.kernels.typing import Indices, Mask
from twobody_astropy.orbit.names import rows_holding

Bytes = NDArray[np.uint8]
#: Opens the file anew, for each thread.
Opener = Callable[[], io.BufferedIOBase]

_BLOCK = 1 << 20
# Bytes at each end that are always kept, since formats and cut-off files are known by them.
_ENDS = 1 << 17
# 9 is a digit, C a century, W no blank, quote or comment, and ? any printable character.
_LAYOUT = (
    "W?????? ??.9?  9.99 C99?? ??9.99999  ??9.99999  ??9.99999  ??9.99999  0.9999999 "
    f"??????????? ??9.9999999 {'?' * 61} ?????????W{'?' * 16}  ????????"
)
_RANGES = {"9": "09", "C": "IK", "W": "$~", "?": " ~"}
_NAME = slice(165, 193)  # with a blank at each end
_A_UNITS, _A_TENTHS = 94, 96
_LETTERS_TRIED = 5


def _pairs(allowed: Iterable[str]) -> Mask:
    table = np.zeros(1 << 16, bool)
    table[np.frombuffer("".join(allowed).encode(), "<u2")] = True
    return table


def _pair_rules() -> dict[int, Mask]:
    """Return what may stand in two neighbouring columns, by the first of them."""
    tens = _pairs(f"{n or '':>2}" for n in range(100))
    days = (
        BASE62[month] + BASE62[day + 1]
        for month in range(1, 13)
        for day in range(calendar.monthrange(2001, month)[1])
    )
    return dict.fromkeys((26, 37, 48, 92), tens) | {
        8: _pairs(f"{n:2}" for n in range(-9, 100)),
        11: _pairs(map("".join, itertools.product("0123456789", "0123456789 "))),
        23: _pairs(days),
        59: _pairs(f"{n or '':>2}" for n in range(18)),  # the inclination is below 180 degrees
    }


class Excerpt(NamedTuple):
    """Some lines of a file."""

    text: bytes
    #: The number in the file of each of them.
    lines: Indices
    #: How many good rows are left out.
    others: int


class _Sieve:
    """Tells the lines that can be left out. It has scratch space, so each thread needs its own."""

    def __init__(self, line_end: str, keys: Sequence[str]) -> None:
        layout = _LAYOUT + line_end
        ranges = "".join(_RANGES.get(mark, 2 * mark) for mark in layout)
        low, high = np.frombuffer(ranges.encode(), np.uint8).reshape(-1, 2).T
        self.width, self.keys, self.rules = len(layout), keys, _pair_rules()
        rows = _BLOCK // self.width + 1
        self.low, self.span = np.tile(low, rows), np.tile(high - low, rows)
        self.scratch = np.empty_like(self.low)

    def sift(self, block: Bytes) -> tuple[Indices, Mask, Indices]:
        """Return where the lines start and the last ends, which are odd, and which may be named."""
        width = self.width
        if not len(block) % width and (block[width - 1 :: width] == ord("\n")).all():
            grid = block.reshape(-1, width)
            odd = self._odd(grid)
            if not (grid[odd, :-1] == ord("\n")).any():
                return np.arange(0, len(block) + 1, width), odd, self._named(grid)
        edges = np.concatenate([[0], np.flatnonzero(block == ord("\n")) + 1])
        odd = np.diff(edges) != width
        full = np.flatnonzero(~odd)
        if not full.size:
            return edges, odd, full
        grid = sliding_window_view(block, width)[edges[full]]
        odd[full] = self._odd(grid)
        return edges, odd, full[self._named(grid)]

    def _odd(self, grid: Bytes) -> Mask:
        size = grid.size
        above = np.subtract(grid.ravel(), self.low[:size], out=self.scratch[:size])
        outside = np.greater(above, self.span[:size], out=above.view(bool))
        good = (grid[:, _A_UNITS] | grid[:, _A_TENTHS]) != ord("0")
        good[np.flatnonzero(outside) // self.width] = False
        for column, allowed in self.rules.items():
            good &= allowed.take(grid[:, column : column + 2].view("<u2")[:, 0])
        return ~good

    def _named(self, grid: Bytes) -> Indices:
        """Return rows with a word that starts as a key does, until the word or the key ends."""
        width = _NAME.stop - _NAME.start
        lower = grid[:, _NAME].view(f"V{width}").copy().view(np.uint8).ravel()
        gap = (lower - np.uint8(ord("0"))) > 9
        lower |= 0x20
        gap &= (lower - np.uint8(ord("a"))) > 25
        found = [np.zeros(0, np.intp)]
        for first, *rest in (key.encode()[:_LETTERS_TRIED] for key in self.keys):
            places = np.flatnonzero((lower[1:] == first) & gap[:-1]) + 1
            for letter in rest:
                places += 1
                found.append(places[gap.take(places, mode="clip")])
                places = places[lower.take(places, mode="clip") == letter]
            found.append(places)
        return np.minimum(np.concatenate(found) // width, len(grid) - 1)


def _scan(opener: Opener, start: int, stop: int, sieve: _Sieve) -> tuple[dict[int, bytes], int]:
    """Return the lines to keep between two line starts, by their place, and how many there were."""
    kept, count, buffer = {}, 0, bytearray(_BLOCK)
    numbers, grids = [], []
    with opener() as file:
        while start < stop:
            file.seek(start)
            size = buffer.rfind(b"\n", 0, file.readinto(memoryview(buffer)[: stop - start])) + 1
            if not size:
                raise ValueError("a line is too long")
            block = np.frombuffer(buffer, np.uint8, size)
            edges, odd, named = sieve.sift(block)
            for row in np.flatnonzero(odd).tolist():
                kept[count + row] = block[edges[row] : edges[row + 1]].tobytes()
            if len(kept) > 50_000 + count // 10:
                raise ValueError("the lines are not laid out as the MPC's are")
            if (named := named[~odd[named]]).size:
                numbers.append(count + named)
                grids.append(sliding_window_view(block, sieve.width)[edges[named]])
            start, count = start + size, count + len(odd)
    if grids:
        grid, places = np.concatenate(grids), np.concatenate(numbers)
        for row in rows_holding(grid[:, _NAME], sieve.keys).tolist():
            kept[int(places[row])] = grid[row].tobytes()
    return kept, count


def excerpt(opener: Opener, keys: Sequence[str]) -> Excerpt:
    """Return the file's ends, its odd lines, and those whose names may hold one of ``keys``.

    A `ValueError` says that the file is better read whole.
    """
    parts = file_threads(conf.threads)
    with opener() as file:
        if (size := file.seek(0, io.SEEK_END)) < 8 * _ENDS:
            raise ValueError("the file is small")
        cuts = [
            file.seek(place) + len(file.readline(_BLOCK))
            for place in np.linspace(_ENDS, size - _ENDS, parts + 1).astype(int).tolist()
        ]
        file.seek(0)
        head = file.read(cuts[0])
        file.seek(cuts[-1])
        tail = file.read()
    if not head.endswith(b"\n"):
        raise ValueError("a line is too long")
    line_end, results = "\r\n" if head.endswith(b"\r\n") else "\n", {}

    def work(index: BlockIndex) -> None:
        (at,) = np.arange(parts)[index]
        results[at] = _scan(opener, cuts[at], cuts[at + 1], _Sieve(line_end, keys))

    run_blocks(work, (parts,), 1, parts)
    texts, last = [head], head.count(b"\n")
    lines = list(range(1, last + 1))
    for kept, count in map(results.__getitem__, range(parts)):
        texts += [kept[row] for row in sorted(kept)]
        lines += [last + 1 + row for row in sorted(kept)]
        last += count
    others = last - len(lines)
    lines += range(last + 1, last + tail.count(b"\n") + 2)
    return Excerpt(b"".join([*texts, tail]), np.array(lines), others)
