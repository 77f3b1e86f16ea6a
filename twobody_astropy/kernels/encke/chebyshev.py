"""Chebyshev series through the Chebyshev-Lobatto nodes, on the interval from 0 to 1."""

import numpy as np
from numpy.polynomial import chebyshev

from twobody_astropy.kernels.geometry import product
from twobody_astropy.kernels.typing import Floats, Matrices

#: The nodes in a segment.
COUNT = 14


def lobatto(count: int) -> Floats:
    """Return nodes that include both ends."""
    return np.sin(np.linspace(0, np.pi / 2, count)) ** 2


def basis(fraction: Floats, count: int) -> Floats:
    """Return the first ``count`` polynomials at ``fraction``, along a new first axis."""
    values = np.empty((count, *fraction.shape))
    values[0], values[1] = 1.0, 2 * fraction - 1
    known = 1
    # T(n + k) = 2 T(n) T(k) - T(n - k) doubles their number in each pass.
    while more := min(known, count - 1 - known):
        new = values[known + 1 : known + more + 1]
        np.multiply(2 * values[known], values[1 : more + 1], out=new)
        new -= values[known - more : known][::-1]
        known += more
    return values


def fitting(count: int) -> Matrices:
    """Return the matrix that turns values at the nodes into coefficients."""
    return np.linalg.inv(basis(lobatto(count), count).T).astype(float)


FRACTIONS = lobatto(COUNT)
_FIT = fitting(COUNT)
#: Matrices from values at the nodes to the coefficients of their first and second integrals from 0.
INTEGRALS = np.stack(
    [
        np.vstack([chebyshev.chebint(_FIT, 1, lbnd=-1, scl=0.5), np.zeros(COUNT)]),
        chebyshev.chebint(_FIT, 2, lbnd=-1, scl=0.5),
    ]
)


def weights(fraction: Floats) -> Floats:
    """Return the quadrature weights of both integrals up to 1-D ``fraction``: (2, n, nodes)."""
    return product(basis(fraction, COUNT + 2).T, INTEGRALS)


#: Matrices from values at the nodes to their first and second integrals at the nodes.
ONCE, TWICE = weights(FRACTIONS)
#: The matrix from values at the nodes to the last two coefficients, which measure truncation error.
TAIL = _FIT * (np.arange(COUNT) >= COUNT - 2)[:, None]
