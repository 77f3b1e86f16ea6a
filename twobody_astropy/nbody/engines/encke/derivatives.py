"""Propagate state transition matrices along the segments of paths."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from twobody_astropy.kernels.encke import chebyshev
from twobody_astropy.kernels.encke.segment import DAY, FRACTION, SPAN
from twobody_astropy.kernels.encke.variations import DELAY
from twobody_astropy.kernels.geometry import product
from twobody_astropy.kernels.typing import Floats, Indices, Matrices
from twobody_astropy.nbody.engines.encke.march import Marcher

_AT_ONCE = 2**11
# The step in DT for a central difference, in days.
_DELAY_STEP = 1e-3


class Derivatives(NamedTuple):
    """Indices into `variations.PARAMETERS`, and the array (n, 6, 6 + those) to fill."""

    parameters: Indices
    found: Matrices


class Chain:
    """The derivatives of one batch's states by their epochs' states and by the forces."""

    def __init__(self, marcher: Marcher, backend: ModuleType, wanted: Derivatives) -> None:
        self._marcher, self._backend, self._wanted = marcher, backend, wanted
        #: The derivatives at the end of each lane's latest segment.
        self._latest = np.tile(np.eye(*wanted.found.shape[1:]), (2 * len(marcher.starts), 1, 1))

    def _variations(self, segments: Floats, rows: Indices) -> Floats:
        """Return the changes of acceleration, with shape (segments, columns, 3, nodes)."""
        marcher, parameters = self._marcher, self._wanted.parameters
        found = np.empty((rows.size, 6 + parameters.size, 3, chebyshev.COUNT))
        for first in range(0, rows.size, _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            given = segments[part], rows[part]
            rates = np.zeros((len(given[1]), chebyshev.COUNT))
            if DELAY in parameters:
                late, early = (
                    marcher.lags(*given, marcher.delays + d) for d in (_DELAY_STEP, -_DELAY_STEP)
                )
                rates = (late - early) / (2 * _DELAY_STEP)
            self._backend.vary(marcher.scene(*given), given[0], parameters, rates, found[part])
        return found

    def extend(self, lanes: Indices, segments: Floats, order: Indices) -> None:
        """Append the next segments. ``order`` sorts them to match ``lanes``."""
        rows = np.empty_like(lanes)
        rows[order] = lanes >> 1
        self._segments, self._changes = segments, self._variations(segments, rows)
        across = _transitions(self._changes, segments[:, SPAN], np.ones(1))
        self._before = np.empty_like(across)
        at = np.flatnonzero(np.diff(lanes, prepend=-1))
        last = np.r_[at[1:], lanes.size] - 1
        while at.size:
            self._before[order[at]] = before = self._latest[lanes[at]]
            self._latest[lanes[at]] = _compose(before, across[order[at]])
            at, last = at[at < last] + 1, last[at < last]

    def answer(self, index: Indices, day: Floats, fraction: Floats, places: Indices) -> None:
        """Write the derivatives at dates within the latest segments."""
        for first in range(0, index.size, _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            span, *start = self._segments[index[part, None], [SPAN, DAY, FRACTION]].T
            days = (day[part] - start[0]) + (fraction[part] - start[1])
            within = _transitions(self._changes[index[part]], span, days / span)
            self._wanted.found[places[part]] = _compose(self._before[index[part]], within)


def _transitions(changes: Floats, span: Floats, fraction: Floats) -> Matrices:
    """Return the derivatives, at a fraction of each segment, by its own start and the forces."""
    once, twice = chebyshev.weights(fraction)
    # With one fraction for all, this is a single large product.
    flat = product(changes.reshape(fraction.size, -1, chebyshev.COUNT), np.stack([twice, once], -1))
    # With the segments on the last axis, NumPy's inner loops are long.
    found = flat.reshape(span.size, -1, 3, 2).T.reshape(6, -1, span.size)
    found[:3] *= span**2
    found[3:] *= span
    found[range(6), range(6)] += 1
    found[range(3), range(3, 6)] += span * fraction
    return np.ascontiguousarray(found.transpose(2, 0, 1))


def _compose(before: Matrices, across: Matrices) -> Matrices:
    after = across[..., :6] @ before
    after[..., 6:] += across[..., 6:]
    return after
