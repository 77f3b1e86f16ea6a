"""Compile a formula of `formulas` into a vectorised loop. Importing this loads numba."""

# numba dictates the signatures of overloads.
# ruff: noqa: ARG005

import inspect
import itertools
import math
import threading
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload, register_jitable

from twobody_astropy.kernels import conic, kepler, light_time, phase, primitives, vectors
from twobody_astropy.kernels.backends.formulas import Formula
from twobody_astropy.kernels.backends.numba_cache import compile_loop, digest, formulas_in
from twobody_astropy.kernels.backends.numba_states import OPTIONS
from twobody_astropy.kernels.elements import from_state
from twobody_astropy.kernels.encounters import conic_distance, flight_time
from twobody_astropy.kernels.typing import Floats

# A formula is evaluated on this many elements at a time. Each variable is a row of this length.
_TILE = 128
# The vector width is two of the widest registers, which hides the latency of each operation.
_LANES = 16
_MODULES = (vectors, conic, phase, from_state, light_time, conic_distance, flight_time)
_FORMULAS: dict[str, Any] = {}
_compiling = threading.Lock()


def _name_of(formula: Formula) -> str:
    return f"{formula.__module__}.{formula.__name__}"


def _body_of(formula: Any) -> Any:
    """Return what numba compiles for a formula: the same, without its `numpy.errstate`."""
    return lambda *arguments: inspect.unwrap(formula)


for _formula in formulas_in(*_MODULES):
    _FORMULAS[_name_of(_formula)] = _formula
    overload(_formula, jit_options=OPTIONS, strict=False)(_body_of(_formula))


def _set_vector_width(builder: Any, branch: Any) -> None:
    """Set LLVM's vectorisation width for the loop that ends with ``branch``."""
    width = ["llvm.loop.vectorize.width", ir.IntType(32)(_LANES)]
    hint = builder.module.add_metadata(width)
    # A loop's metadata must begin with a reference to itself, for which llvmlite has no helper.
    loop = ir.MDValue(builder.module, [], name=str(len(builder.module.metadata)))
    loop.operands = (loop, hint)
    branch.set_metadata("llvm.loop", loop)


@intrinsic(prefer_literal=True)
def _apply(typing: Any, name: Any, layout: Any, tile: Any, _count: Any) -> Any:
    """Evaluate a formula on the first columns of a tile, and put its results in the next rows.

    The formula is passed by name, since a loop that closed over a function is never cached.
    ``layout`` lists the lengths of its arguments, as in ``"3 3 0"``, where 0 is a plain number.
    """
    sizes = [int(size) for size in layout.literal_value.split()]
    kinds = [types.UniTuple(types.float64, n) if n else types.float64 for n in sizes]
    formula = typing.resolve_value_type(_FORMULAS[name.literal_value])
    signature = typing.resolve_function_type(formula, kinds, {})

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        data = context.make_array(tile)(context, builder, given[2]).data
        with cgutils.for_range(builder, given[3]) as loop:
            first = builder.gep(data, [loop.index])
            cells = (builder.gep(first, [loop.index.type(k)]) for k in itertools.count(0, _TILE))
            numbers = map(builder.load, cells)
            values = [
                cgutils.pack_array(builder, [*itertools.islice(numbers, n)]) if n else next(numbers)
                for n in sizes
            ]
            results = context.get_function(formula, signature)(builder, values)
            for result in cgutils.unpack_tuple(builder, results):
                builder.store(result, next(cells))
            last = builder.block
        _set_vector_width(builder, last.terminator)
        return context.get_dummy_value()

    return types.none(name, layout, tile, types.intp), generate


@intrinsic
def _address(_context: Any, array: Any, _offset: Any) -> Any:
    """Return a pointer at a byte offset in an array. Loops on strided arrays do not vectorise."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        data = context.make_array(array)(context, builder, given[0]).data
        start = builder.ptrtoint(data, given[1].type)
        return builder.inttoptr(builder.add(start, given[1]), data.type)

    return types.CPointer(types.float64)(array, types.intp), generate


@register_jitable(**OPTIONS)
def _copy(source: Any, source_step: int, target: Any, target_step: int, count: int) -> None:
    if source_step == 1 and target_step == 1:
        for n in range(count):
            target[n] = source[n]
    elif source_step == 0 and target_step == 1:
        value = source[0]
        for n in range(count):
            target[n] = value
    else:
        for n in range(count):
            target[n * target_step] = source[n * source_step]


@register_jitable(**OPTIONS)
def _exchange(arrays: Any, part: Any, tile: Any, row: int, load: bool) -> None:
    """Copy a rectangle of each component of the arrays to successive rows of a tile, or back."""
    top, left, height, width = part
    for array in arrays:
        component, down, across = array.strides
        for k in range(len(array)):
            # An input that is broadcast along the rows is still in the tile from the first pass.
            for i in range(0 if load and top and not down else height):
                there = _address(array, k * component + (top + i) * down + left * across)
                here = _address(tile, 8 * (row * _TILE + i * width))
                if load:
                    _copy(there, across // 8, here, 1, width)
                else:
                    _copy(here, 1, there, across // 8, width)
            row += 1


@cache
def _compiled(name: str, sizes: tuple[int, ...], results: tuple[int, ...]) -> Any:
    source_digest = digest(*_MODULES, kepler, primitives)
    layout, taken = " ".join(map(str, sizes)), sum(n or 1 for n in sizes)

    given = sum(results)

    def loop(arguments: Any, outputs: Any) -> None:
        len(source_digest)
        # Rows of one array, so that the compiler can see that they do not overlap.
        tile = np.ones((taken + given) * _TILE)
        _, rows, columns = outputs[0].shape
        tall = max(_TILE // columns, 1)
        for left in range(0, columns, _TILE):
            for top in range(0, rows, tall):
                height, width = min(tall, rows - top), min(_TILE, columns - left)
                _exchange(arguments, (top, left, height, width), tile, 0, True)
                # Rounding the count up to whole vectors is faster than a scalar remainder loop.
                _apply(name, layout, tile, -(-height * width // _LANES) * _LANES)
                _exchange(outputs, (top, left, height, width), tile, taken, False)

    # numba names its symbols and cache files after the function.
    loop.__qualname__ = f"loop_{name.rpartition('.')[2]}"
    arguments = types.UniTuple(types.Array(types.float64, 3, "A", readonly=True), len(sizes))
    return compile_loop(loop, arguments, types.UniTuple(types.float64[:, :, :], len(results)))


def fill(formula: Formula, arguments: Sequence[Floats], outputs: Sequence[Floats]) -> None:
    """Run `formulas.fill_numpy` compiled. The rows of ``outputs`` must have uniform strides."""
    shape = outputs[0].shape[1:]
    sizes = tuple(len(array) if array.ndim > len(shape) else 0 for array in arguments)
    with _compiling:
        loop = _compiled(_name_of(formula), sizes, tuple(map(len, outputs)))
    columns = next((length for length in reversed(shape) if length > 1), 1)
    # The innermost loop must be long.
    order = (0, 2, 1) if columns < _LANES else (0, 1, 2)

    def flat(array: Floats) -> Floats:
        count = len(array) if array.ndim > len(shape) else 1
        return array.reshape(count, math.prod(shape) // columns, columns).transpose(order)

    loop(tuple(map(flat, arguments)), tuple(map(flat, outputs)))
