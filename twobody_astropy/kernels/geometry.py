"""Vectors on the last axis of an array, and a conic's axes from its angles."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from twobody_astropy.kernels.phase import sin_cos
from twobody_astropy.kernels.primitives import Real
from twobody_astropy.kernels.typing import Floats, Matrices, Vectors

_Element = TypeVar("_Element", bound=np.generic)
# The most multiplications that OpenBLAS does on one thread.
_SERIAL_PRODUCT = 2**18


def dot(a: Vectors, b: Vectors) -> Floats:
    """Return scalar products over the last axis, with the same bits for any shape."""
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]


def norm(vector: Vectors) -> Floats:
    """Return lengths over the last axis."""
    return np.sqrt(dot(vector, vector))


def rotate(matrix: Matrices, vector: Vectors) -> Vectors:
    """Apply matrices of shape ``(..., 3, 3)`` to vectors of shape ``(..., 3)``."""
    return dot(matrix, vector[..., None, :])


def product(first: Matrices, second: Matrices) -> Matrices:
    """Return ``first @ second``, in pieces so small that BLAS stays on the calling thread.

    BLAS's threads would busy-wait long after the product, on the cores that our threads need.
    """
    (rows, inner), columns = first.shape[-2:], second.shape[-1]
    if rows * inner * columns <= _SERIAL_PRODUCT:
        return first @ second
    out = np.empty((*np.broadcast_shapes(first.shape[:-2], second.shape[:-2]), rows, columns))
    step = max(_SERIAL_PRODUCT // (inner * min(rows, columns)), 1)
    for start in range(0, max(rows, columns), step):
        part = slice(start, start + step)
        if rows > columns:
            np.matmul(first[..., part, :], second, out=out[..., part, :])
        else:
            np.matmul(first, second[..., part], out=out[..., part])
    return out


def _vector(*components: Real) -> Vectors:
    return np.stack(np.broadcast_arrays(*components), axis=-1)


def axes_from_angles(
    inc: tuple[Real, float], node: tuple[Real, float], argp: tuple[Real, float]
) -> tuple[Vectors, Vectors]:
    """Return P and Q; each angle comes with the size of half a turn in its unit."""
    (sin_i, cos_i), (sin_n, cos_n), (sin_w, cos_w) = (sin_cos(*x) for x in (inc, node, argp))

    def direction(along: Real, ahead: Real) -> Vectors:
        level = ahead * cos_i
        return _vector(along * cos_n - level * sin_n, along * sin_n + level * cos_n, ahead * sin_i)

    return direction(cos_w, sin_w), direction(-sin_w, cos_w)


def unbroadcast(array: NDArray[_Element]) -> NDArray[_Element]:
    """Return a view in which each broadcast axis is cut to length one."""
    return array[(*(slice(1 if step == 0 else None) for step in array.strides), ...)]
