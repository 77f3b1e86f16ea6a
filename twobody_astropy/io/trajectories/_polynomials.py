"""Interpolation of a table at any spacing: Hermite's with velocities, and Lagrange's without."""

import numpy as np

from twobody_astropy.kernels.typing import Floats, Indices, Mask, Vectors

_CONDITIONS = 10  # five rows with velocities, or ten without
# Rows far closer together than the interval's own would magnify their rounding.
_LEAST_STEP = 0.25
_POINTS_AT_ONCE = 1 << 14


def interpolate(
    days: Floats, positions: Vectors, velocities: Vectors | None, when: Floats
) -> tuple[Vectors, Vectors, Floats]:
    """Return positions, velocities and the positions' likely errors, at the 1-D times ``when``.

    ``days`` must increase. The error estimate is the contribution of the furthest rows.
    """
    parts = [
        _evaluate(days, positions, velocities, when[start : start + _POINTS_AT_ONCE])
        for start in range(0, len(when), _POINTS_AT_ONCE)
    ]
    position, velocity, error = map(np.concatenate, zip(*parts, strict=True))
    return position, velocity, error


def _nearest_rows(days: Floats, first: Indices, count: int) -> tuple[Indices, Mask]:
    """Return the rows for the intervals that start at ``first``, nearest first, and which exist."""
    low, high, last = first, first + 1, len(days) - 1
    middle, step = (days[low] + days[high]) / 2, _LEAST_STEP * (days[high] - days[low])
    rows, exist = [low, high], [np.ones(len(first), bool)] * 2
    for _ in range(count - 2):
        below = np.minimum(np.searchsorted(days, days[low] - step, "right"), low) - 1
        above = np.maximum(np.searchsorted(days, days[high] + step), high + 1)
        back = np.where(below >= 0, middle - days[below], np.inf)
        ahead = np.where(above <= last, days[np.minimum(above, last)] - middle, np.inf)
        exist.append(np.isfinite(np.minimum(back, ahead)))
        earlier = exist[-1] & (back <= ahead)
        low, high = np.where(earlier, below, low), np.where(exist[-1] & ~earlier, above, high)
        rows.append(np.where(earlier, low, high))
    return np.array(rows), np.array(exist)


def _evaluate(
    days: Floats, positions: Vectors, velocities: Vectors | None, when: Floats
) -> tuple[Vectors, Vectors, Floats]:
    first = np.clip(np.searchsorted(days, when, "right") - 1, 0, len(days) - 2)
    first, interval = np.unique(first, return_inverse=True)
    repeats = 1 if velocities is None else 2
    rows, exist = _nearest_rows(days, first, _CONDITIONS // repeats)
    rows, exist = rows.repeat(repeats, axis=0), exist.repeat(repeats, axis=0)
    nodes, terms = days[rows], positions[rows]
    # Newton's divided differences, in which a repeated node stands for a velocity.
    with np.errstate(divide="ignore", invalid="ignore"):
        for order in range(1, _CONDITIONS):
            spans = (nodes[order:] - nodes[:-order])[..., None]
            terms[order:] = (terms[order:] - terms[order - 1 : -1]) / spans
            if order == 1 and velocities is not None:
                terms[1::2] = velocities[rows[1::2]]
    terms[~exist] = 0.0
    furthest = np.maximum(exist.sum(axis=0) - 2, 2 + (repeats == 2 and len(days) == 2))[interval]
    position, velocity, last = np.zeros((3, len(when), 3))
    basis, slope = np.ones((len(when), 1)), np.zeros((len(when), 1))
    for order in range(_CONDITIONS):
        term, offset = terms[order, interval], (when - nodes[order, interval])[:, None]
        position += term * basis
        velocity += term * slope
        last += term * basis * (order >= furthest)[:, None]
        basis, slope = basis * offset, slope * offset + basis
    return position, velocity, np.linalg.norm(last, axis=-1)
