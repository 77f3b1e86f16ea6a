"""Numbers and vectors that have a value at each node of a segment, as NumPy holds them.

The axes are x, y and z, then the nodes, then the bodies; each may be missing or of length one
where the value does not vary along it. numba takes one body at a time, with the nodes in a
processor's vector registers, and has its own form of each function here.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from twobody_astropy.kernels.geometry import product
from twobody_astropy.kernels.typing import Floats, Mask, Matrices

#: One number for each body.
PerBody: TypeAlias = Floats
#: A number at each node, and a vector at each node.
Scalar: TypeAlias = Floats
Vector: TypeAlias = Floats
#: The GMs and the positions of the perturbing bodies, each with a first axis for them.
Sources: TypeAlias = tuple[Floats, Floats]

# For more numbers than this, the offsets of all sources together would overflow the cache.
_ALL_SOURCES_AT_ONCE = 2**15


def sqrt(value: Scalar) -> Scalar:
    """Return the square root."""
    return np.sqrt(value)


def over_cube(factor: Scalar, square: Scalar) -> Scalar:
    """Return ``factor / square**1.5``. ``square`` is overwritten."""
    square *= np.sqrt(square)
    return factor / square


def dot(first: Vector, second: Vector) -> Scalar:
    """Return the scalar product."""
    return np.einsum("...ijk,...ijk->...jk", first, second)[..., None, :, :]


def cross(first: Vector, second: Vector) -> Vector:
    """Return the vector product."""
    ahead, behind = [1, 2, 0], [2, 0, 1]
    return first[ahead] * second[behind] - first[behind] * second[ahead]


def vector(x: Scalar, y: Scalar, z: Scalar) -> Vector:
    """Return the vector that has these components."""
    return np.concatenate([x, y, z], axis=-3)


def size(value: Vector) -> PerBody:
    """Return the root of the sum of squares over all nodes and axes."""
    return np.sqrt(np.einsum("ijk,ijk->k", value, value))


def combine(matrix: Matrices, value: Vector) -> Vector:
    """Multiply the values at the nodes by a matrix."""
    return product(matrix, value)


def choose(condition: Mask, chosen: PerBody, otherwise: PerBody | float) -> PerBody:
    """Select for each body, like `numpy.where`."""
    return np.where(condition, chosen, otherwise)


def anywhere(condition: Mask) -> bool:
    """Tell whether a condition holds for any of the bodies."""
    return bool(condition.any())


def over_sources(
    formula: Callable[[PerBody, Vector, Vector], Vector],
    sources: Sources,
    place: Vector,
    argument: Vector,
) -> Vector:
    """Sum ``formula(gm, offset, argument)``, where ``offset`` leads from ``place`` to a source."""
    gms, places = sources
    if place.size < _ALL_SOURCES_AT_ONCE:
        return np.add.reduce(formula(gms, places - place, argument))
    total, offset = np.zeros(place.shape), np.empty(place.shape)
    for gm, source in zip(gms, places, strict=True):
        total += formula(gm, np.subtract(source, place, out=offset), argument)
    return total
