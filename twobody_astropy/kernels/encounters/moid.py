"""The least distance between two conics about one focus, by branch and bound.

The smaller conic is cut into arcs. An arc that cannot come nearer to the other conic than the best
point so far is dropped, and the rest are halved. So the global minimum is never lost, however many
minima there are, and nothing is special about circles, one plane or open orbits.
"""

import numpy as np

from twobody_astropy.kernels import conic
from twobody_astropy.kernels.backends.formulas import Runner, choose_runner
from twobody_astropy.kernels.backends.threads import BlockIndex, run_blocks
from twobody_astropy.kernels.encounters.conic_distance import bound_on_arc, distance_and_slope
from twobody_astropy.kernels.geometry import dot
from twobody_astropy.kernels.typing import Conics, Floats, Indices

_PAIRS_AT_ONCE = 2048
_ARCS_AT_ONCE = 2**15
_STATES_PER_PAIR = 100
#: Arcs of this size are taken to hold one minimum. If there are two, the distance rises between
#: them by less than the square of this size.
_SMALL_ARC = 1e-3
#: Two open orbits are followed out to this many times the larger periapsis distance.
_REACH = 1e8
_NEGLIGIBLE = 1e-14
_ROUNDS = 40


def least_distance(first: Conics, second: Conics, backend: str, threads: int) -> Floats:
    """Return the MOID of records in the same axes and units, which broadcast together."""
    first, second = np.broadcast_arrays(first, second)
    result = np.empty(first.shape)
    run = choose_runner(backend, _STATES_PER_PAIR * result.size)

    def work(block: BlockIndex) -> None:
        pairs = _Pairs(first[block].reshape(-1), second[block].reshape(-1), run)
        result[block] = pairs.search().reshape(result[block].shape)

    run_blocks(work, result.shape, _PAIRS_AT_ONCE, threads)
    return result


class _Pairs:
    """Row ``k`` is the periapsis half of a pair's smaller conic; ``k + n`` is its other half."""

    def __init__(self, first: Conics, second: Conics, run: Runner) -> None:
        tied = first["apoapsis"] == second["apoapsis"]
        swap = np.where(tied, first["q"] < second["q"], first["apoapsis"] > second["apoapsis"])
        cut, other = np.where(swap, second, first), np.where(swap, first, second)
        # Lengths are in a unit of the pair's own size.
        unit = np.maximum(cut["q"], other["q"])
        self.unit = unit = np.where(
            unit > 0, unit, np.where(cut["alpha"], 1 / abs(cut["alpha"]), 1)
        )
        alpha, root_p = cut["alpha"] * unit, cut["root_p"] / np.sqrt(unit)
        x_axis, y_axis = conic.axes(other)
        axes = x_axis, y_axis, np.cross(x_axis, y_axis)
        p_axis, q_axis = (np.array([dot(own, axis) for axis in axes]) for own in conic.axes(cut))
        target = other["alpha"] * unit, other["q"] / unit, other["root_p"] / np.sqrt(unit)
        halves = [
            np.array([alpha, apsis / unit, *(side * p_axis), *(side * root_p * q_axis), *target])
            for side, apsis in ((1, cut["q"]), (-1, cut["apoapsis"]))
        ]
        self.pairs = np.concatenate(halves, axis=1)
        # The path turns within w = sqrt(q) of periapsis, and within w = sqrt(a) of apoapsis.
        floors = np.maximum(cut["q"] / unit, 1e-6), 1 / alpha
        self.shapes = np.concatenate([[alpha, root_p**2, floor] for floor in floors], axis=1)
        self.closed = alpha > 0
        reach = np.where(self.closed, alpha, 2 * np.maximum(cut["e"], 1) / _REACH - alpha)
        self.ends = np.tile(1 / np.sqrt(reach), 2)
        # The two legs of a nearly radial orbit could both cross one arc of the usual size.
        width = np.sqrt(other["q"] / np.minimum(cut["apoapsis"], 100 * unit))
        self.small = np.tile(_SMALL_ARC * np.where(width > 0, np.clip(10 * width, 1e-4, 1), 1), 2)
        self.pair = np.tile(np.arange(len(cut)), 2)
        self.best, self.run = np.full(len(cut), np.inf), run

    def measure(self, rows: Indices, w: Floats) -> Floats:
        """Return the distances and their slopes at ``w``, and update the least distances."""
        found = self.run(distance_and_slope, self.pairs, rows, w)
        np.fmin.at(self.best, self.pair[rows], found[0])
        return found

    def search(self) -> Floats:
        """Return the least distance of each pair."""
        rows = np.flatnonzero(np.concatenate([np.ones_like(self.closed), self.closed]))
        w = np.array([-1, -0.4, 0, 0.4, 1])[:, None] * self.ends[rows]
        d = self.measure(np.tile(rows, len(w)), w.ravel())[0].reshape(w.shape)
        arcs = np.array([w[:-1], w[1:], d[:-1], d[1:]]).reshape(4, -1)
        waiting = [(np.tile(rows, len(w) - 1), arcs)]
        while waiting:
            rows, arcs = waiting.pop()
            bound, size = self.run(bound_on_arc, self.shapes, rows, *arcs)
            candidate = bound < (self.best - _NEGLIGIBLE)[self.pair[rows]]
            divisible = size > self.small[rows]
            small = np.flatnonzero(candidate & ~divisible)
            if small.size:
                self.polish(rows[small], arcs[0, small], arcs[1, small])
            large = np.flatnonzero(candidate & divisible)
            for start in range(0, large.size, _ARCS_AT_ONCE):
                chosen = large[start : start + _ARCS_AT_ONCE]
                waiting.append(self.halve(rows[chosen], arcs.take(chosen, axis=1)))
        return self.best * self.unit

    def halve(self, rows: Indices, arcs: Floats) -> tuple[Indices, Floats]:
        """Return both halves of each arc: ``w`` at their ends, and the distances there."""
        w0, w1, d0, d1 = arcs
        w = 0.5 * (w0 + w1)
        d = self.measure(rows, w)[0]
        halves = np.concatenate([w0, w, w, w1, d0, d, d, d1]).reshape(4, -1)
        return np.concatenate([rows, rows]), halves

    def polish(self, rows: Indices, w0: Floats, w1: Floats) -> None:
        """Find the minimum in each arc whose slope changes sign, by the Illinois method."""
        s0, (d, s1) = self.measure(rows, w0)[1], self.measure(rows, w1)
        going = (s0 < 0) & (s1 > 0)
        for turn in range(_ROUNDS):
            if not going.any():
                break
            rows, w0, w1, s0, s1, before = (x[going] for x in (rows, w0, w1, s0, s1, d))
            w = w1 - s1 * (w1 - w0) / (s1 - s0)
            d, slope = self.measure(rows, w)
            crossed = (slope > 0) != (s1 > 0)
            w0, s0, w1, s1 = np.where(crossed, w1, w0), np.where(crossed, s1, 0.5 * s0), w, slope
            going = (abs(d - before) > _NEGLIGIBLE) | (turn == 0)
