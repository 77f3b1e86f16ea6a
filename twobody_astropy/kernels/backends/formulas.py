"""Evaluate a formula element by element, with NumPy or numba. Both give identical results.

A formula takes numbers and vectors, and returns a tuple of numbers. It is built from `primitives`.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeAlias

import numpy as np

from twobody_astropy.kernels.backends import numpy_states
from twobody_astropy.kernels.backends.dispatch import choose_backend
from twobody_astropy.kernels.backends.threads import import_whole
from twobody_astropy.kernels.geometry import unbroadcast
from twobody_astropy.kernels.primitives import Real
from twobody_astropy.kernels.typing import Floats, Indices

Formula: TypeAlias = Callable[..., Sequence[Real]]
#: A function with the signature of `fill_numpy`.
Filler: TypeAlias = Callable[[Formula, Sequence[Floats], Sequence[Floats]], None]
#: Takes a formula, a column of constants for each problem, the problems to evaluate, and variables.
Runner: TypeAlias = Callable[..., Floats]

#: The elements in a block. Fewer than this are not worth loading compiled code for.
BLOCK = 16_000


def fill_numpy(formula: Formula, arguments: Sequence[Floats], outputs: Sequence[Floats]) -> None:
    """Write a formula's results to the rows of ``outputs``, one array after another.

    All those rows have the same shape, as does each scalar argument. A vector argument has an extra
    first axis for its components.
    """
    ndim = outputs[0].ndim - 1

    def compact(array: Floats) -> Floats | list[Floats]:
        if array.ndim > ndim:
            return [unbroadcast(array[k, ...]).copy() for k in range(len(array))]
        return unbroadcast(array).copy()

    rows = (out[k, ...] for out in outputs for k in range(len(out)))
    for row, result in zip(rows, formula(*map(compact, arguments)), strict=True):
        row[...] = result


def choose_filler(backend: str, size: int, cost: int) -> Filler:
    """Return the `Filler` for ``size`` elements, which cost as much as ``cost`` conic states."""
    if size < BLOCK or choose_backend(backend, cost) is numpy_states:
        return fill_numpy
    filler: Filler = import_whole(".numba_formulas", __package__).fill
    return filler


def choose_runner(backend: str, cost: int) -> Runner:
    """Return a `Runner`, which evaluates a formula on chosen problems, with a row per result.

    The whole task costs as much as ``cost`` states on a conic.
    """
    fill = choose_filler(backend, BLOCK, cost)

    def run(formula: Formula, constants: Floats, rows: Indices, *variables: Floats) -> Floats:
        arguments = constants.take(rows, axis=1), *variables
        if fill is fill_numpy:
            return np.array(formula(*arguments))
        out = np.empty((_result_count(formula, len(constants), len(variables)), rows.size))
        fill(formula, arguments, [out])
        return out

    return run


@cache
@np.errstate(all="ignore")
def _result_count(formula: Formula, constants: int, variables: int) -> int:
    return len(formula(np.ones((constants, 1)), *np.ones((variables, 1))))
