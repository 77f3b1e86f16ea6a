"""Implement the scalars and vectors of `kernels.encke.nodes` in numba. Importing this loads numba.

A scalar is one LLVM vector with a lane for each node, and a vector is three of them. So every
formula is vectorised by construction, and each body takes only the iterations that it needs.
"""

# numba dictates the signatures of typers and overloads.
# ruff: noqa: ARG001, ARG005

import operator
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)

from twobody_astropy.kernels.encke import nodes
from twobody_astropy.kernels.encke.chebyshev import COUNT

OPTIONS = {"error_model": "numpy", "forceinline": True}
_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
# LLVM keeps a vector in registers only if its length is a power of two. Its halves hold the first
# nodes and the last, so that each is read and written whole, and the middle nodes are in both.
_WIDTH = 1 << (COUNT - 1).bit_length()
_HALF = _WIDTH // 2
_LANES, _STORED = ir.VectorType(_DOUBLE, _WIDTH), ir.VectorType(_DOUBLE, _HALF)
_NODES = [*range(_HALF), *range(COUNT - _HALF, COUNT)]
_FUSED = ("contract",)


class _AtNodes(types.Type):
    def __init__(self, axes: int) -> None:
        self.axes = axes
        super().__init__(f"AtNodes{axes}")


@register_model(_AtNodes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _AtNodes) -> None:
        super().__init__(manager, kind, ir.ArrayType(_LANES, kind.axes))


_SCALAR, _VECTOR = _AtNodes(1), _AtNodes(3)


def _shuffle(builder: Any, lanes: Any, chosen: Sequence[int], more: Any = None) -> Any:
    order = ir.VectorType(_INDEX, len(chosen))(list(chosen))
    return builder.shuffle_vector(lanes, lanes if more is None else more, order)


def _splat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_LANES(ir.Undefined), number, _INDEX(0))
    return _shuffle(builder, first, [0] * _WIDTH)


def _define(function: Any, typer: Any, emit: Any, *signatures: Any) -> None:
    """Make ``emit(builder, *arguments)`` the code of a function.

    Values at the nodes are passed as lists of LLVM vectors, and an array as its data pointer.
    """

    def unpack(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, _AtNodes):
            return [builder.extract_value(value, axis) for axis in range(kind.axes)]
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, builder, value).data
        return value

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = emit(builder, *map(partial(unpack, context, builder), signature.args, values))
        if result is None:
            return context.get_dummy_value()
        return cgutils.pack_array(builder, result) if isinstance(result, list) else result

    type_callable(function)(lambda _context: typer)
    for signature in signatures:
        lower_builtin(function, *signature)(lower)


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind, bits = values[0].type, 64 if values[0].type == _LANES else 32
    signature, name = ir.FunctionType(kind, [kind] * len(values)), f"llvm.{name}.v{_WIDTH}f{bits}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _widest(first: Any, second: Any) -> Any:
    kinds = [kind for kind in (first, second) if isinstance(kind, _AtNodes)]
    return max(kinds, key=lambda kind: kind.axes, default=None)


def _arithmetic(name: str, builder: Any, *operands: Any) -> Any:
    def lanes(value: Any) -> Any:
        if isinstance(value, list):
            return value
        return [_splat(builder, value if value.type == _DOUBLE else builder.sitofp(value, _DOUBLE))]

    first, second = map(lanes, operands)
    emit = (
        partial(_call, builder, name)
        if name == "pow"
        else partial(getattr(builder, name), flags=_FUSED)
    )
    axes = range(max(len(first), len(second)))
    return [emit(first[axis % len(first)], second[axis % len(second)]) for axis in axes]


_add, _subtract, _multiply = (partial(_arithmetic, name) for name in ("fadd", "fsub", "fmul"))
_PAIRS = (_AtNodes, _AtNodes), (_AtNodes, types.Number), (types.Number, _AtNodes)
for _name, _code in {
    "add": "fadd",
    "sub": "fsub",
    "mul": "fmul",
    "truediv": "fdiv",
    "pow": "pow",
}.items():
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), _widest, partial(_arithmetic, _code), *_PAIRS)


def _dot(builder: Any, first: Any, second: Any) -> Any:
    return [reduce(partial(builder.fadd, flags=_FUSED), _multiply(builder, first, second))]


def _cross(builder: Any, first: Any, second: Any) -> Any:
    ahead = _multiply(builder, first[1:] + first[:1], second[2:] + second[:2])
    return _subtract(
        builder, ahead, _multiply(builder, first[2:] + first[:2], second[1:] + second[:1])
    )


def _sum(builder: Any, lanes: Any) -> Any:
    once = [k if _NODES.index(node) == k else _WIDTH for k, node in enumerate(_NODES)]
    lanes = _shuffle(builder, lanes, once, _LANES([0.0] * _WIDTH))
    while half := lanes.type.count // 2:
        lanes = builder.fadd(*(_shuffle(builder, lanes, range(k, k + half)) for k in (0, half)))
    return builder.extract_element(lanes, _INDEX(0))


def _size(builder: Any, value: Any) -> Any:
    root = builder.module.declare_intrinsic("llvm.sqrt", [_DOUBLE])
    return builder.call(root, [_sum(builder, _dot(builder, value, value)[0])])


def _combine(builder: Any, matrix: Any, value: Any) -> Any:
    terms = []
    for k in range(COUNT):
        column = _LANES(ir.Undefined)
        for lane, row in enumerate(_NODES):
            entry = builder.load(builder.gep(matrix, [_INDEX(row * COUNT + k)]))
            column = builder.insert_element(column, entry, _INDEX(lane))
        at_node = [_shuffle(builder, axis, [_NODES.index(k)] * _WIDTH) for axis in value]
        terms.append(_multiply(builder, [column], at_node))
    # Two sums, so that the processor need not wait for each addition.
    return _add(builder, *(reduce(partial(_add, builder), terms[k::2]) for k in range(2)))


def _addresses(builder: Any, data: Any, start: Any, count: int, step: int) -> Any:
    return [builder.gep(data, [builder.add(start, start.type(k * step))]) for k in range(count)]


def _halves(builder: Any, address: Any) -> Any:
    starts = _addresses(builder, address, _INDEX(0), 2, COUNT - _HALF)
    return [builder.bitcast(at, _STORED.as_pointer()) for at in starts]


def _load(axes: int, builder: Any, data: Any, start: Any) -> Any:
    def load(address: Any) -> Any:
        first, last = (builder.load(at, align=8) for at in _halves(builder, address))
        return _shuffle(builder, first, range(_WIDTH), last)

    return [load(address) for address in _addresses(builder, data, start, axes, COUNT)]


def _load_fixed(builder: Any, data: Any, start: Any) -> Any:
    return [_splat(builder, builder.load(at)) for at in _addresses(builder, data, start, 3, 1)]


def _store(builder: Any, data: Any, start: Any, value: Any) -> None:
    for at, axis in zip(_addresses(builder, data, start, 3, COUNT), value, strict=True):
        for k, half in zip((0, _HALF), _halves(builder, at), strict=True):
            builder.store(_shuffle(builder, axis, range(k, k + _HALF)), half, align=8)


def _store_last(builder: Any, data: Any, start: Any, value: Any) -> None:
    for at, axis in zip(_addresses(builder, data, start, 3, 1), value, strict=True):
        builder.store(builder.extract_element(axis, _INDEX(_WIDTH - 1)), at)


def load_scalar(array: Any, start: int) -> Any:
    """Read a value for each node, from a flat position in a contiguous array."""


def load_vector(array: Any, start: int) -> Any:
    """Read x at every node, then y, then z."""


def load_fixed(array: Any, start: int) -> Any:
    """Read one x, y and z, and repeat them at every node."""


def store_vector(array: Any, start: int, value: Any) -> None:
    """Write a vector in the layout that `load_vector` reads."""


def store_last(array: Any, start: int, value: Any) -> None:
    """Write x, y and z at the last node."""


_ONE, _TWO, _AT = (_AtNodes,), (_AtNodes, _AtNodes), (types.Array, types.Integer)
_define(load_scalar, lambda array, start: _SCALAR, partial(_load, 1), _AT)
_define(load_vector, lambda array, start: _VECTOR, partial(_load, 3), _AT)
_define(load_fixed, lambda array, start: _VECTOR, _load_fixed, _AT)
_define(store_vector, lambda array, start, value: types.none, _store, (*_AT, _AtNodes))
_define(store_last, lambda array, start, value: types.none, _store_last, (*_AT, _AtNodes))
_define(nodes.dot, lambda first, second: _SCALAR, _dot, _TWO)
_define(nodes.cross, lambda first, second: _VECTOR, _cross, _TWO)
_define(nodes.vector, lambda x, y, z: _VECTOR, lambda _, x, y, z: x + y + z, _ONE * 3)
_define(nodes.size, lambda value: types.float64, _size, _ONE)
_define(nodes.combine, lambda matrix, value: value, _combine, (types.Array, _AtNodes))
_define(
    nodes.choose,
    lambda condition, chosen, otherwise: chosen,
    lambda builder, *values: builder.select(*values),
    (types.Boolean, types.Float, types.Float),
)
_define(nodes.anywhere, lambda condition: condition, lambda _, value: value, (types.Boolean,))


def _sqrt(builder: Any, value: Any) -> Any:
    if isinstance(value, list):
        return [_call(builder, "sqrt", *value)]
    return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [_DOUBLE]), [value])


_define(nodes.sqrt, lambda value: value, _sqrt, _ONE, (types.Float,))


@intrinsic
def borrow(_context: Any, arrays: Any) -> Any:
    """Return the tuple with its arrays' reference counting off, which saves a tenth of the time.

    The caller must keep the original arrays alive.
    """

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        items = cgutils.unpack_tuple(builder, values[0])
        for k, kind in enumerate(arrays):
            if isinstance(kind, types.Array):
                array = context.make_array(kind)(context, builder, items[k])
                array.meminfo = cgutils.get_null_value(array.meminfo.type)
                items[k] = array._getvalue()
        return context.make_tuple(builder, arrays, items)

    return arrays(arrays), emit


@intrinsic
def align_stack(_context: Any) -> Any:
    """Align the calling function's stack to cache lines, for the vectors that it spills there."""

    def emit(context: Any, builder: Any, _signature: Any, _values: Any) -> Any:
        # llvmlite writes the alignment only beside some other attribute.
        builder.function.attributes.add("nounwind")
        builder.function.attributes.alignstack = 64
        return context.get_dummy_value()

    return types.none(), emit


def _rough_inverse_sqrt(value: Any) -> Any:
    """Return 1 / sqrt in single precision, which takes a third of the time."""


def _emit_rough_inverse_sqrt(builder: Any, value: Any) -> Any:
    singles = ir.VectorType(ir.FloatType(), _WIDTH)
    root = _call(builder, "sqrt", builder.fptrunc(value[0], singles))
    return [builder.fpext(builder.fdiv(singles([1.0] * _WIDTH), root), _LANES)]


_define(_rough_inverse_sqrt, lambda value: value, _emit_rough_inverse_sqrt, _ONE)


@overload(nodes.over_cube, jit_options=OPTIONS, strict=False)
def _over_cube(factor: Any, square: Any) -> Any:
    def corrected(factor: Any, square: Any) -> Any:
        root = _rough_inverse_sqrt(square)
        inverse = root * root
        miss = 1 - square * inverse
        return (factor * root * inverse) * (1 + miss * (1.5 + 1.875 * miss))

    return corrected


@overload(nodes.over_sources, jit_options=OPTIONS, strict=False)
def _over_sources(formula: Any, sources: Any, place: Any, argument: Any) -> Any:
    def loop(formula: Any, sources: Any, place: Any, argument: Any) -> Any:
        gms, body, center, tables, start = sources
        total = 0.0 * place
        for k in range(gms.shape[1]):
            if k != center and gms[body, k]:
                offset = load_vector(tables, start + 3 * COUNT * k) - place
                total += formula(gms[body, k], offset, argument)
        return total

    return loop
