"""The few operations that Python, NumPy and numba must each implement separately.

Everything in `kepler` is built from these and from arithmetic that IEEE 754 fixes to the last
bit, so every back end gives the same bits and a compiler can vectorise all of it. Plain floats
have a branch of their own because NumPy spends a microsecond on each scalar.
"""

import math
import struct
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from twobody_astropy.kernels.typing import Floats, Mask

#: A float or an array of floats; the formulas serve both.
Real: TypeAlias = float | Floats
#: The result of comparing them.
Condition: TypeAlias = bool | np.bool_ | Mask

#: The built-in `abs`, with a signature that lets a type checker infer its result for a `Real`.
absolute: Callable[[Real], Real] = abs  # type: ignore[assignment]

_DOUBLE, _INTEGER = struct.Struct("d"), struct.Struct("q")


def where(condition: Condition, chosen: Real, otherwise: Real) -> Real:
    """Select, like `numpy.where`."""
    if type(condition) is bool:
        return chosen if condition else otherwise
    return np.where(condition, chosen, otherwise)


def some(condition: Condition) -> bool:
    """Tell whether a rare case may need its formulas. Compiled loops always run them."""
    return condition if type(condition) is bool else bool(np.count_nonzero(condition))


def sqrt(value: Real) -> Real:
    """Return the square root."""
    return math.sqrt(value) if type(value) is float else np.sqrt(value)


def copysign(size: Real, sign: Real) -> Real:
    """Return ``size`` with the sign of ``sign``."""
    return math.copysign(size, sign) if type(sign) is float else np.copysign(size, sign)


def rint(value: Real) -> Real:
    """Round to the nearest whole number, and to the even one in a tie."""
    return math.copysign(round(value), value) if type(value) is float else np.rint(value)


def to_bits(value: Real) -> Real:
    """Return the bit pattern of a double, read as an integer and converted to a double."""
    if type(value) is float:
        return float(_INTEGER.unpack(_DOUBLE.pack(value))[0])
    return np.asarray(value).view(np.int64).astype(float)


def from_bits(pattern: Real) -> Real:
    """Undo `to_bits`."""
    if type(pattern) is float:
        return _DOUBLE.unpack(_INTEGER.pack(int(pattern)))[0]
    return np.asarray(pattern).astype(np.int64).view(float)
