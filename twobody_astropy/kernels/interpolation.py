"""Sample a costly, smooth function of the date once per distinct date, or on a grid."""

from collections.abc import Callable

import numpy as np

from twobody_astropy.kernels.geometry import unbroadcast
from twobody_astropy.kernels.typing import Floats, Indices

#: A grid on which interpolation loses under a metre in a planet's position, and 1e-13 radians.
STEP, POINTS = 0.5, 8
_FEW = 64
_DATES_AT_ONCE = 1 << 14  # dates that are worked on at once, so that they stay in the cache


def distinct_dates(jd1: Floats, jd2: Floats) -> tuple[Floats, Floats, Indices]:
    """Return the distinct two-part dates, and indices into them that broadcast to the input."""
    dates = unbroadcast(np.asarray(jd1)) + 1j * unbroadcast(np.asarray(jd2))
    flat = dates.reshape(-1)
    # Catalogues repeat one epoch for long runs, which need no sorting.
    starts = np.ones(flat.size, bool)
    starts[1:] = flat[1:] != flat[:-1]
    unique, index = np.unique(flat[starts], return_inverse=True)
    return unique.real.copy(), unique.imag.copy(), index[np.cumsum(starts) - 1].reshape(dates.shape)


def _grid(jd1: Floats, jd2: Floats, step: float, points: int) -> tuple[Floats, Indices, Floats]:
    """Return each date's cell, the offsets of a cell's nodes, and all the nodes, in steps."""
    cell = np.floor((jd1 + jd2) / step)
    offsets = np.arange(points) - (points // 2 - 1)
    return cell, offsets, np.unique(np.unique(cell)[:, None] + offsets)


def sample(
    function: Callable[[Floats, Floats], Floats], jd1: Floats, jd2: Floats, step: float, points: int
) -> Floats:
    """Return ``function(jd1, jd2)`` for 1-D dates, by `interpolate` where that halves the cost."""
    if jd1.size < _FEW or 2 * _grid(jd1, jd2, step, points)[2].size > jd1.size:
        return function(jd1, jd2)
    return interpolate(function, jd1, jd2, step, points)


def sample_distinct(
    function: Callable[[Floats, Floats], Floats], jd1: Floats, jd2: Floats, step: float, points: int
) -> Floats:
    """Apply `sample` to the `distinct_dates`. The result broadcasts to the input."""
    if jd1.ndim == 1 and jd1.size > _DATES_AT_ONCE and len(np.unique(jd2[:_FEW])) > _FEW // 2:
        # Sorting all the dates is slow. The first few may show that enough are distinct for a grid.
        grid = _grid(jd1, jd2, step, points)
        if np.unique(jd2[: 4 * grid[2].size]).size >= 2 * grid[2].size:
            return _on_grid(function, jd1, jd2, step, *grid)
    day1, day2, index = distinct_dates(jd1, jd2)
    return sample(function, day1, day2, step, points)[index]


def interpolate(
    function: Callable[[Floats, Floats], Floats], jd1: Floats, jd2: Floats, step: float, points: int
) -> Floats:
    """Return ``function(jd1, jd2)`` for 1-D dates, from its values on a grid.

    The function returns an array with a row for each date. The grid is fixed, with nodes every
    ``step`` days (a power of two), and Lagrange's polynomial goes through ``points`` of them. So
    the result for one date does not depend on the others.
    """
    return _on_grid(function, jd1, jd2, step, *_grid(jd1, jd2, step, points))


def _positions(nodes: Floats, wanted: Floats) -> Indices:
    """Return the indices of ``wanted`` in ``nodes``, which are sorted whole numbers."""
    if not (wanted.size and nodes[-1] - nodes[0] < wanted.size):
        return np.searchsorted(nodes, wanted)
    # A lookup table over the whole range is ten times quicker than a search for each.
    table = np.searchsorted(nodes, np.arange(nodes[0], nodes[-1] + 1))
    return table[(wanted - nodes[0]).astype(np.intp)]


def _on_grid(
    function: Callable[[Floats, Floats], Floats],
    jd1: Floats,
    jd2: Floats,
    step: float,
    cell: Floats,
    offsets: Indices,
    nodes: Floats,
) -> Floats:
    values = function(nodes * step, np.zeros(nodes.size))
    first = _positions(nodes, cell + offsets[0])
    fraction = ((jd1 - cell * step) + jd2) / step
    total = np.zeros(jd1.shape + values.shape[1:])
    for start in range(0, jd1.size, _DATES_AT_ONCE):
        rows = slice(start, start + _DATES_AT_ONCE)
        gaps = {node: fraction[rows] - node for node in offsets.tolist()}
        for k, offset in enumerate(gaps):
            weight = np.ones(len(gaps[offset]))
            for other in (node for node in gaps if node != offset):
                weight *= gaps[other] / (offset - other)
            total[rows] += (
                weight.reshape((-1,) + (1,) * (values.ndim - 1)) * values[first[rows] + k]
            )
    return total
