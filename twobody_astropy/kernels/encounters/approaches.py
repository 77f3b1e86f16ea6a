"""Find every local minimum of the distance between moving bodies and a target, and every impact.

A coarse grid rules out the spans of time in which a body cannot come near, by how far its path can
stray from the chord, and the others are halved and tried again. On the rest, ``r.v`` of the
relative motion is fitted with Chebyshev series, whose roots `root_search` finds. That product
passes zero at the slope ``v**2`` however small the distance is, so a brief approach is no harder to
find than a long one. Lengths are in au, and times in days from the start.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from twobody_astropy.kernels import root_search
from twobody_astropy.kernels.geometry import dot, norm
from twobody_astropy.kernels.root_search import Pieces
from twobody_astropy.kernels.typing import Floats, Indices, Mask, Vectors

#: In days: the coarse grid's step for any path and for a free fall, and the longest step to fit.
STEP, LONG_STEP, _FITTED_STEP = 16.0, 64.0, 4.0
#: The size of a window, in bodies times days. An integrator must store that much while we search.
_DAYS_AT_ONCE = 2**22
_PIECES_AT_ONCE = 2**11
_MOST_CUTS, _DEGREE = 10, 10
#: Pieces overlap by 9 s, so that a root at a joint is not lost between them.
_OVERLAP = 1e-4
_TOLERANCE, _ROUNDING = 1e-9, 1e-13
#: An impact is timed to 0.1 ms.
_INSTANT = 1e-9

Pair: TypeAlias = tuple[Vectors, Vectors]


class Found(NamedTuple):
    """The approaches, impacts among them, and the bodies that lack a state at some time."""

    rows: Indices
    days: Floats
    impact: Mask
    #: The position and velocity relative to the target.
    offset: Vectors
    drift: Vectors
    lost: Indices


class _Nodes(NamedTuple):
    """Relative states, the pull of target plus centre, and a circular orbit's angular rate."""

    offset: Vectors
    drift: Vectors
    distance: Floats
    pull: Floats
    rate: Floats

    def take(self, index: Mask | tuple[slice, slice]) -> "_Nodes":
        return _Nodes._make(column[index] for column in self)

    def joined(self, other: "_Nodes") -> "_Nodes":
        return _Nodes._make(map(np.concatenate, zip(self, other, strict=True)))


@dataclass(frozen=True)
class Encounter:
    """Bodies and a target, as functions that give states about one centre; NaN where there is none.

    ``bodies`` takes rows and days, which broadcast together. ``target`` takes days, and whether
    they lie so close together that interpolation pays.
    """

    bodies: Callable[[Indices, Floats], Pair]
    target: Callable[[Floats, bool], Pair]
    #: For each body, the centre's GM and the day of its epoch.
    center_gm: Floats
    epoch: Floats
    target_gm: float
    radius: float
    span: float
    step: float

    def relative(self, rows: Indices, days: Floats) -> Pair:
        """Return positions and velocities from the target."""
        if not rows.size:
            return np.empty((0, 3)), np.empty((0, 3))
        (position, velocity), (place, motion) = self.bodies(rows, days), self.target(days, False)
        return position - place, velocity - motion

    def distance(self, rows: Indices, days: Floats) -> Floats:
        """Return distances from the target."""
        return norm(self.relative(rows, days)[0])

    @np.errstate(invalid="ignore", divide="ignore")
    def search(self, within: float, advance: Callable[[float], None]) -> Found:
        """Return the minima of at most ``within``, and the impacts, in order of row and time.

        ``advance`` is called with each fraction of the span that has been searched.
        """
        parts = []
        for days in self._windows():
            parts.append(self._search_window(days, within))
            advance((days[-1] - days[0]) / self.span)
        rows, days, impact, offset, drift, lost = map(np.concatenate, zip(*parts, strict=True))
        # Events after an impact are dropped, even if the trajectory continues through the target.
        end, final = np.full(self.epoch.size, np.inf), impact & (days >= self.epoch[rows])
        np.minimum.at(end, rows[final], days[final])
        kept = _distinct(rows, days)
        kept = kept[days[kept] <= end[rows[kept]]]
        columns = (column[kept] for column in (rows, days, impact, offset, drift))
        return Found._make([*columns, np.setdiff1d(lost, rows[impact])])

    def _windows(self) -> list[Floats]:
        """Return the coarse grid in parts that share their ends, outward from the median epoch."""
        steps, epoch = int(np.ceil(self.span / self.step)), np.median(self.epoch)
        count = max(int(_DAYS_AT_ONCE / (self.step * self.epoch.size)), 1)
        grid = np.minimum(np.arange(steps + 1) * self.step, self.span)
        windows = [grid[first : first + count + 1] for first in range(0, steps, count)]
        return sorted(windows, key=lambda days: (days[-1] <= epoch, abs(days[-1] - epoch)))

    def _search_window(self, days: Floats, within: float) -> Found:
        pieces, distance = self._screen(days, max(within, self.radius))
        lost, outside = np.flatnonzero(np.isnan(distance).any(axis=1)), distance > self.radius
        # The first node counts too, for a body that is under the surface from the start.
        before = np.concatenate([(distance[:, :1] >= 0) & (days[0] == 0), outside[:, :-1]], 1)
        entering, node = np.nonzero(before & ~outside)
        rows, when = _joined([self._minima(batch) for batch in pieces])
        least = self.distance(rows, when)
        under, near = least < self.radius, (least >= self.radius) & (least <= within)
        hits = self._impacts(*_joined([(entering, days[node]), (rows[under], when[under])]))
        rows, when = _joined([(rows[near], when[near]), hits])
        impact = np.arange(rows.size) >= near.sum()
        return Found(rows, when, impact, *self.relative(rows, when), lost)

    def _nodes(self, rows: Indices, days: Floats) -> _Nodes:
        (position, velocity), (place, motion) = self.bodies(rows, days), self.target(days, False)
        offset, radius = position - place, norm(position)
        distance, central = norm(offset), self.center_gm[rows] / radius**2
        pull = central + self.target_gm / distance**2
        return _Nodes(offset, velocity - motion, distance, pull, np.sqrt(central / radius))

    def _screen(self, days: Floats, within: float) -> tuple[Iterator[Pieces], Floats]:
        """Return the steps that may hold an approach, and the distances at the nodes."""
        rows = np.arange(self.epoch.size)[:, None]
        grid = self._nodes(rows, days)
        pieces = Pieces._make(np.broadcast_arrays(rows, days[:-1], np.diff(days)))
        first, last = grid.take(np.s_[:, :-1]), grid.take(np.s_[:, 1:])
        step = self.step
        while True:
            since = self.epoch[pieces.owner] - pieces.start
            exists = np.isfinite(np.fmax(first.distance, last.distance))
            exists |= (since >= 0) & (since <= pieces.width)
            keep = exists & ~_is_clear(first, last, pieces.width, within)
            pieces, first, last = pieces.take(keep), first.take(keep), last.take(keep)
            if step <= _FITTED_STEP or not keep.any():
                return _batches(
                    pieces, pieces.width * np.fmax(first.rate, last.rate)
                ), grid.distance
            owner, start, half = pieces.owner, pieces.start, pieces.width / 2
            middle = self._nodes(owner, start + half)
            pieces = Pieces(np.tile(owner, 2), np.r_[start, start + half], np.tile(half, 2))
            first, last = first.joined(middle), middle.joined(last)
            step /= 2

    def _minima(self, pieces: Pieces) -> tuple[Indices, Floats]:
        def sample(parts: Pieces, fractions: Floats) -> tuple[Floats, Floats]:
            days = np.minimum(parts.at(fractions), self.span)
            position, velocity = self.bodies(pieces.owner[parts.owner], days)
            place, motion = self.target(days, True)
            offset, drift = position - place, velocity - motion
            distance, speed = norm(offset), norm(drift)
            noise = speed * (norm(position) + 0.1 * speed * days) + distance * norm(velocity)
            tolerance = np.fmax.reduce(_TOLERANCE * distance * speed + _ROUNDING * noise)
            return dot(offset, drift)[None], tolerance

        width = np.minimum(pieces.width + _OVERLAP, self.span - pieces.start)
        series = root_search.fit(
            sample, Pieces(np.arange(width.size), pieces.start, width), _DEGREE
        )
        part, days, rises = root_search.roots(series, 0, series.pieces.owner)
        return pieces.owner[series.pieces.owner[part[rises]]], np.minimum(days[rises], self.span)

    def _impacts(self, rows: Indices, inside: Floats) -> tuple[Indices, Floats]:
        """Return the times of impact, given times when bodies are under the surface or are NaN."""
        if not rows.size:
            return rows, inside
        outside, back, inside = inside.copy(), _OVERLAP, inside.copy()
        going = outside > 0
        while going.any():
            inside[going] = outside[going]
            outside[going] = np.maximum(outside[going] - back, 0)
            going[going] = ~(self.distance(rows[going], outside[going]) > self.radius)
            going, back = going & (outside > 0), min(2 * back, STEP)
        for _ in range(int(np.log2(back / _INSTANT))):
            middle = 0.5 * (outside + inside)
            clear = self.distance(rows, middle) > self.radius
            outside, inside = np.where(clear, middle, outside), np.where(clear, inside, middle)
        # A path that ends further away has met another body.
        here = self.distance(rows, outside) < 2 * self.radius
        return rows[here], outside[here]


def _is_clear(first: _Nodes, last: _Nodes, step: Floats, within: float) -> Mask:
    """Tell where no minimum of at most ``within`` can lie between two nodes."""
    chord = last.offset - first.offset
    # The margin is four times the sagitta that the end velocities imply. They can miss a fall that
    # begins and ends near rest, so the acceleration at the ends gives a second bound.
    bend = np.maximum(*(norm(end.drift * step[..., None] - chord) for end in (first, last)))
    margin = np.maximum(bend, 0.25 * step**2 * np.maximum(first.pull, last.pull))
    square, along = dot(chord, chord), dot(first.offset, chord)
    nearest = norm(first.offset + np.fmin(np.fmax(-along / square, 0), 1)[..., None] * chord)
    # On the chord, r . v times the step rises from `along` to `along + square`.
    slack = 2 * margin * (np.maximum(first.distance, last.distance) + np.sqrt(square) + margin)
    return (nearest - margin > within) | (along > slack) | (along + square < -slack)


def _batches(pieces: Pieces, radians: Floats) -> Iterator[Pieces]:
    """Yield the pieces cut to a radian or so about the centre, a limited number at a time."""
    # Powers of two, so that bodies share their times.
    parts = 2 ** np.fmin(np.fmax(np.ceil(np.log2(radians)), 0), _MOST_CUTS)
    batch = np.cumsum(parts) // _PIECES_AT_ONCE
    for number in np.unique(batch):
        chosen = pieces.take(batch == number)
        yield chosen.cut(chosen.width / parts[batch == number])


def _joined(parts: list[tuple[Indices, Floats]]) -> tuple[Indices, Floats]:
    rows, days = zip((np.empty(0, np.intp), np.empty(0)), *parts, strict=True)
    return np.concatenate(rows), np.concatenate(days)


def _distinct(rows: Indices, days: Floats) -> Indices:
    """Return the indices of the events in order, without those that were found twice."""
    order = np.lexsort((days, rows))
    rows, days = rows[order], days[order]
    return order[(np.diff(rows, prepend=-1) != 0) | (np.diff(days, prepend=-np.inf) > _OVERLAP)]
