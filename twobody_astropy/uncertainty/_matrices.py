"""Check covariance matrices, and take their square roots.

Their entries span twenty powers of ten, so each is first divided by its sigmas.
"""

import numpy as np
from numpy.typing import ArrayLike

from twobody_astropy._core.errors import refuse
from twobody_astropy.kernels.typing import Floats, Matrices

# What printing a matrix to seven digits can do to its correlations and their eigenvalues.
_ROUNDING = 2e-6


def as_covariance(value: ArrayLike, size: int) -> Matrices:
    """Return a read-only copy of matrices that are symmetric and positive semi-definite."""
    if str(getattr(value, "unit", None) or ""):
        raise TypeError(
            "covariance must be a plain array in au, days and degrees, since no one unit fits it"
        )
    if np.any(getattr(value, "mask", False)):
        raise ValueError("covariance is masked: leave those orbits out, or fill it")
    try:
        matrix = np.array(value).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise TypeError(f"covariance must be an array of numbers, not {value!r:.60}") from None
    if matrix.shape[-2:] != (size, size):
        raise ValueError(
            f"covariance must have shape (..., {size}, {size}), a row and a column for each of "
            f"the parameters, not {matrix.shape}"
        )
    for bad, reason in _faults(matrix):
        refuse(bad, f"covariance {reason}")
    matrix = 0.5 * (matrix + matrix.swapaxes(-1, -2))
    matrix.flags.writeable = False
    return matrix


def _faults(matrix: Matrices) -> list[tuple[ArrayLike, str]]:
    """Return each possible fault as a mask of the matrices that have it, and a message."""
    finite = np.asarray(np.isfinite(matrix).all(axis=(-1, -2)))
    matrix = np.where(finite[..., None, None], matrix, 0.0)
    sigmas, scaled = _correlations(matrix)
    asymmetric = (abs(scaled - scaled.swapaxes(-1, -2)) > _ROUNDING).any(axis=(-1, -2))
    correlated_without_variance = ((sigmas == 0) & matrix.any(axis=-1)).any(axis=-1)
    negative = correlated_without_variance | (np.linalg.eigvalsh(scaled)[..., 0] < -_ROUNDING)
    return [
        (~finite, "must be finite, not NaN or infinite"),
        (asymmetric, "is not symmetric: give both of its triangles"),
        (negative, "has a negative variance in some direction: check its order and its digits"),
    ]


def _correlations(matrix: Matrices) -> tuple[Floats, Matrices]:
    sigmas = np.sqrt(abs(np.diagonal(matrix, axis1=-2, axis2=-1)))
    scale = np.where(sigmas > 0, sigmas, 1.0)
    return sigmas, matrix / scale[..., None] / scale[..., None, :]


def square_root(matrix: Matrices) -> Matrices:
    """Return S with S Sᵀ = ``matrix``. Unlike Cholesky's, it exists for a singular one."""
    sigmas, scaled = _correlations(matrix)
    values, vectors = np.linalg.eigh(scaled)
    # The symmetric root is unique, so a seed draws the same clones on every machine.
    root = (vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :]) @ vectors.swapaxes(-1, -2)
    return sigmas[..., None] * root


def square(root: Matrices) -> Matrices:
    """Return the covariance of which this is a square root."""
    product = root @ root.swapaxes(-1, -2)
    return 0.5 * (product + product.swapaxes(-1, -2))
