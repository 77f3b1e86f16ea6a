"""Initial orbit determination: least squares from a grid of ranges and range rates.

Gauss's method often has no good root on a short arc, and a search needs none.
"""

from collections.abc import Iterator

import numpy as np

from twobody_astropy.fitting._arc import Arc
from twobody_astropy.fitting._descent import SPEED, Problem, Trials, descend
from twobody_astropy.fitting._forces import two_body
from twobody_astropy.kernels.typing import Floats

_DISTANCES = np.geomspace(3e-4, 100, 26)
_RATES = SPEED * np.array([-1.2, -0.4, 0, 0.4, 1.2])
_ROWS = 14
#: Window lengths in days, in the order tried. Short ones suit bodies that the Earth perturbs.
_SPANS = (24, 100, 6, 400, 1.5, 0.4, 0.1, 0.025, np.inf)
_ENOUGH_NIGHTS = 6


def windows(arc: Arc) -> Iterator[slice]:
    """Yield stretches of the arc to start from: the best of each length, then the second best."""
    ranked = [_best_windows(arc, span) for span in _SPANS]
    seen = []
    for rank in range(2):
        found = [rows[rank] for rows in ranked if len(rows) > rank]
        for rows in sorted(found, key=lambda rows: np.ptp(arc.nights[rows]) < 2):
            if rows not in seen:
                seen.append(rows)
                yield rows


def _best_windows(arc: Arc, span: float) -> list[slice]:
    """Return the best stretch of at most this length, and the best that does not overlap it."""
    first = np.arange(len(arc))
    end = np.searchsorted(arc.days, arc.days + span, "right")
    extent = arc.days[end - 1] - arc.days
    nights = np.minimum(arc.nights[end - 1] - arc.nights + 1, _ENOUGH_NIGHTS)
    weight = np.concatenate([[0], np.cumsum(arc.sigma.prod(axis=-1) ** -1)])
    free = (end - first >= 3) & (extent > 0)
    # Rounding makes similar windows tie. The earliest wins, as an impactor is then furthest away.
    worth = np.floor(np.log((weight[end] - weight[first]) * extent**4 + 1) / 2)
    found = []
    for _ in range(2):
        if free.any():
            best = np.lexsort((first, -worth, -nights, ~free))[0]
            found.append(slice(int(best), int(end[best])))
            free &= (end <= best) | (first >= end[best])
    return found


def pose(arc: Arc) -> tuple[Problem, Floats]:
    """Return the two-body problem of a few of these rows, and the grid of states to start from."""
    arc = arc.thinned(_ROWS)
    # Two observations give the direction and its rate. We take a well spaced pair near the middle.
    first, second = np.nonzero(arc.days[:, None] < arc.days)
    gap, middle = arc.days[second] - arc.days[first], (arc.days[second] + arc.days[first]) / 2
    span = np.ptp(arc.days)
    flaw = abs(np.log(gap / min(span / 4, 5))) + 4 * abs(middle - arc.days[0] - span / 2) / span
    best = flaw.argmin()
    pair = [first[best], second[best]]

    def state(ends: Floats) -> Floats:
        before, after = ends[..., 0, :], ends[..., 1, :]
        return np.concatenate([(before + after) / 2, (after - before) / gap[best]], axis=-1)

    growth = np.arcsinh(_RATES[:, None] * gap[best] / (2 * _DISTANCES))
    distances = (_DISTANCES[:, None] * np.exp(growth[..., None] * [-1, 1])).reshape(-1, 2, 1)
    grid = state(arc.observer[pair] + distances * arc.toward[pair])
    return Problem(arc, two_body, float(middle[best]), state(arc.observer[pair])), grid


def search(problem: Problem, grid: Floats) -> Trials:
    """Return the best of the minima that the grid leads to."""
    return descend(problem, problem.evaluate(grid), tolerance=0.05, rounds=40, keep=16)
