"""Find every root of many smooth functions of time, through Chebyshev series.

Each function is fitted on pieces that are halved until the series converges. A series bounds its
own curvature, so an interval is only passed over once it is proved to hold no root, and two roots
are told apart however close they are (Boyd 2013, SIAM Review 55, 375).
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from twobody_astropy.kernels.geometry import product
from twobody_astropy.kernels.typing import Floats, Indices, Mask

#: The usual degree of a series, and the highest.
DEGREE = 16
_TO_SLOPE = chebyshev.chebder(np.eye(DEGREE + 1)).astype(float)
_TO_CURVATURE = chebyshev.chebder(np.eye(DEGREE + 1), 2).astype(float)
_GRID = np.linspace(-1, 1, 25)
_TO_GRID = chebyshev.chebvander(_GRID, DEGREE).astype(float)

# A second, in days. A jump, or the start of a gap, is located no better than this.
_SHORTEST = 1 / 86400
# Within this factor of the tolerance, an error is taken for noise if halving twice reduces it in
# neither half. A narrow feature, such as the bending of light near the Sun, leaves one half smooth.
_NOISE = 100
# The closest roots that are told apart, in half-widths of a piece. Rounding hides closer ones.
_NARROWEST = 1e-8
_MOST_STEPS = 60


class Pieces(NamedTuple):
    """Spans of time, each belonging to one of many functions."""

    owner: Indices
    start: Floats
    width: Floats

    def at(self, fractions: Floats) -> Floats:
        """Return the times at fractions of each piece, of shape ``(fractions, pieces)``."""
        return self.start + self.width * fractions[:, None]

    def distinct(self) -> tuple["Pieces", Indices]:
        """Return a piece for each distinct span, and indices that broadcast to all the pieces."""
        spans = self.start + 1j * self.width
        if (spans == spans[0]).all():
            return self.take(first := np.zeros(1, np.intp)), first
        _, first, index = np.unique(spans, return_index=True, return_inverse=True)
        return self.take(first), index

    def take(self, rows: Indices | Mask) -> "Pieces":
        """Return some of the pieces."""
        return Pieces(self.owner[rows], self.start[rows], self.width[rows])

    def cut(self, longest: float | Floats) -> "Pieces":
        """Return each piece cut into equal parts, no wider than ``longest``."""
        counts = np.maximum(np.ceil(self.width / longest), 1).astype(np.intp)
        whole = np.repeat(np.arange(counts.size), counts)
        part = np.arange(whole.size) - (np.cumsum(counts) - counts)[whole]
        width = (self.width / counts)[whole]
        return Pieces(self.owner[whole], self.start[whole] + part * width, width)


class Series(NamedTuple):
    """Functions with several components, as a Chebyshev series on each of some pieces."""

    pieces: Pieces
    #: Of shape ``(components, terms, pieces)``.
    terms: Floats
    #: The error that was allowed on each piece.
    tolerance: Floats

    def at(self, rows: Indices, times: Floats) -> Floats:
        """Return the components on the pieces ``rows``, at times whose last axis is the rows'."""
        pieces, terms = self.pieces.take(rows), self.terms[..., rows]
        shared = times.shape[1:] == (1,) and not (np.ptp(pieces.start) or np.ptp(pieces.width))
        start, width = (pieces.start[0], pieces.width[0]) if shared else pieces[1:]
        basis = chebyshev.chebvander(2 * (times - start) / width - 1, terms.shape[1] - 1)
        if shared:
            return product(basis[:, 0], terms)
        return np.einsum("ckp,k...p->c...p", terms, np.moveaxis(basis, -1, 0))


#: Gives values of shape ``(components, nodes, pieces)`` at `Pieces.at`, and the pieces' tolerances.
Sampler = Callable[[Pieces, Floats], tuple[Floats, Floats]]


@cache
def _nodes(degree: int) -> tuple[Floats, Floats]:
    """Return where a piece is sampled, from 0 to 1, and the matrix from values there to terms."""
    x = chebyshev.chebpts2(degree + 1)
    return (x + 1) / 2, np.linalg.inv(chebyshev.chebvander(x, degree)).astype(np.float64)


@np.errstate(invalid="ignore")
def fit(sample: Sampler, pieces: Pieces, degree: int = DEGREE) -> Series:
    """Return series that meet the tolerance. Times at which a function is NaN are left out."""
    parts: list[tuple[Indices, Floats, Floats, Floats, Floats]] = []
    fractions, to_terms = _nodes(degree)
    before, stalls = np.empty(0), np.zeros(pieces.owner.size, int)
    while True:
        values, tolerance = sample(pieces, fractions)
        terms = product(to_terms, values)
        error = abs(terms[:, -2:]).max(axis=(0, 1))
        if parts:
            stalls = np.repeat((stalls + 1) * (error.reshape(-1, 2).min(axis=1) > before / 2), 2)
        noise = (error < _NOISE * tolerance) & (stalls >= 2)
        last = pieces.width <= _SHORTEST
        done = (error <= tolerance) | noise | (last & np.isfinite(error))
        if done.all() and not parts:
            return Series(pieces, terms, tolerance)
        parts.append((*pieces.take(done), terms[..., done], tolerance[done]))
        again = ~done & ~last & np.isfinite(values).all(axis=0).any(axis=0)
        if not again.any():
            break
        pieces, before, stalls = pieces.take(again), error[again], stalls[again]
        pieces = pieces.cut(0.6 * pieces.width)
    owner, start, width, terms, tolerance = (
        np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)
    )
    return Series(Pieces(owner, start, width), terms, tolerance)


def roots(series: Series, component: int, owner: Indices) -> tuple[Indices, Floats, Mask]:
    """Return where a component changes sign: the pieces, the times, and whether it rises.

    Pieces of one ``owner`` are one function. One that stays within its tolerance of zero, such as
    the radial velocity on a circle, has no roots.
    """
    terms = series.terms[component]
    values = product(_TO_GRID[:, : len(terms)], terms)
    _share_ends(series.pieces, owner, values)
    curvature = abs(product(_TO_CURVATURE[:, : len(terms)], terms)).sum(axis=0)
    alive = abs(values).max(axis=0) > series.tolerance
    width = _GRID[1] - _GRID[0]
    cell, rows = np.nonzero(alive & _may_cross(values[:-1], values[1:], curvature * width**2))
    low, left, right = _GRID[cell], values[cell, rows], values[cell + 1, rows]
    brackets = []
    while True:
        # An interval is monotonic if the curvature is too small to reverse its mean slope.
        settled = (abs(right - left) > curvature[rows] * width**2 / 2) | (width < _NARROWEST)
        one = settled & ((left > 0) != (right > 0))
        brackets.append((rows[one], low[one], low[one] + width, left[one], right[one]))
        if settled.all():
            break
        rows, low, left, right = rows[~settled], low[~settled], left[~settled], right[~settled]
        width /= 2
        middle = _value(terms[:, rows], low + width)
        rows, low = np.tile(rows, 2), np.concatenate([low, low + width])
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
        keep = _may_cross(left, right, curvature[rows] * width**2)
        rows, low, left, right = rows[keep], low[keep], left[keep], right[keep]
    rows, low, high, left, right = (np.concatenate(x) for x in zip(*brackets, strict=True))
    x = _refine(terms[:, rows], low, high, left, right)
    return rows, series.pieces.start[rows] + series.pieces.width[rows] * (x + 1) / 2, right > 0


def _value(terms: Floats, x: Floats) -> Floats:
    return np.asarray(chebyshev.chebval(x, terms, tensor=False), np.float64)


def _may_cross(left: Floats, right: Floats, bend: Floats) -> Mask:
    """Tell where a root may lie; a curve is within an eighth of ``bend`` of its chord."""
    return ((left > 0) != (right > 0)) | (np.minimum(abs(left), abs(right)) <= bend / 8)


def _share_ends(pieces: Pieces, owner: Indices, values: Floats) -> None:
    """Give adjacent pieces the same value where they meet, so that a root there is found once."""
    order = np.lexsort((pieces.start, owner))
    first, second = order[:-1], order[1:]
    gap = pieces.start[second] - (pieces.start[first] + pieces.width[first])
    meet = (owner[first] == owner[second]) & (gap < _SHORTEST / 4)
    values[0, second[meet]] = values[-1, first[meet]]


@np.errstate(invalid="ignore", divide="ignore")
def _refine(terms: Floats, low: Floats, high: Floats, left: Floats, right: Floats) -> Floats:
    """Return the root in each bracket, by Newton's method, or by bisection where that leaves it."""
    both = np.zeros((2, *terms.shape))
    both[0], both[1, :-1] = terms, product(_TO_SLOPE[: len(terms) - 1, : len(terms)], terms)
    x = low + (high - low) * left / (left - right)
    found, rows, rises = x.copy(), np.arange(x.size), right > 0
    for _ in range(_MOST_STEPS):
        if not rows.size:
            break
        value, slope = np.einsum("ckp,pk->cp", both, chebyshev.chebvander(x, len(terms) - 1))
        past = (value > 0) == rises
        low, high = np.where(past, low, x), np.where(past, x, high)
        newton = x - value / slope
        inside = (newton >= low) & (newton <= high)
        found[rows] = better = np.where(inside, newton, (low + high) / 2)
        # Newton's next step would be about the square of this one.
        more = abs(better - x) > np.where(inside, _NARROWEST, 1e-15)
        x = better
        if not more.all():
            rows, x, low, high, rises = rows[more], x[more], low[more], high[more], rises[more]
            both = both[..., more]
    return found
