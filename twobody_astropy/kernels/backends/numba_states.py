"""Compile the formulas of `kepler` into vectorised loops. Importing this loads numba."""

# numba dictates the signatures of overloads, and vectorises best when all stages share a function.
# ruff: noqa: ARG001, ARG005, C901, PLW0108

from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic, overload, register_jitable

from twobody_astropy.kernels import kepler, primitives
from twobody_astropy.kernels.backends.numba_cache import compile_loop, digest, formulas_in
from twobody_astropy.kernels.conic import CONIC

BLOCK = 65_536
# States go through each stage a tile at a time: short loops let the processor overlap their
# iterations, which one long chain of dependent operations would not.
_TILE = 128
_LONG_ROW = 8
# An unsigned index needs no check for negative values, which would prevent vectorising.
_index: Any = np.uint64
# No fastmath: fused or reordered arithmetic would not match NumPy bit for bit.
OPTIONS = {"error_model": "numpy", "forceinline": True}


@overload(primitives.where, jit_options=OPTIONS, strict=False)
def _where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return lambda condition, chosen, otherwise: _select(condition, chosen, otherwise)


@intrinsic
def _select(_context: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    signature = types.float64(types.boolean, types.float64, types.float64)
    return signature, lambda _, builder, __, arguments: builder.select(*arguments)


@overload(primitives.some, jit_options=OPTIONS, strict=False)
def _some(condition: Any) -> Any:
    return lambda condition: True


@overload(primitives.sqrt, jit_options=OPTIONS, strict=False)
def _sqrt(value: Any) -> Any:
    return lambda value: np.sqrt(value)


@overload(primitives.copysign, jit_options=OPTIONS, strict=False)
def _copysign(size: Any, sign: Any) -> Any:
    return lambda size, sign: np.copysign(size, sign)


@overload(primitives.rint, jit_options=OPTIONS, strict=False)
def _rint(value: Any) -> Any:
    return lambda value: np.rint(value)


@overload(primitives.to_bits, jit_options=OPTIONS, strict=False)
def _to_bits(value: Any) -> Any:
    return lambda value: np.float64(np.float64(value).view(np.int64))


@overload(primitives.from_bits, jit_options=OPTIONS, strict=False)
def _from_bits(pattern: Any) -> Any:
    return lambda pattern: np.int64(pattern).view(np.float64)


for _formula in formulas_in(kepler):
    register_jitable(**OPTIONS)(_formula)


@register_jitable(**OPTIONS)
def _read(conic: Any) -> Any:
    """Copy a record into plain numbers, which a loop can hold in registers."""
    shape = conic.alpha, conic.q, conic.apoapsis, conic.e, conic.root_gm, conic.root_p
    return conic.jd1, conic.jd2, conic.since_apsis, conic.half_period, conic.apsis, shape


@register_jitable(**OPTIONS)
def _load(tile: Any, k: int, fields: Any, jd1: float, jd2: float, day: float) -> None:
    time, half_period, apsis, alpha, q, apoapsis, e, root_gm, root_p = tile
    start1, start2, since_apsis, half_period[k], apsis[k], shape = fields
    alpha[k], q[k], apoapsis[k], e[k], root_gm[k], root_p[k] = shape
    time[k] = since_apsis + kepler.elapsed_days(jd1, jd2, start1, start2) * day


@register_jitable(**OPTIONS)
def _axes(conic: Any) -> Any:
    return (conic.px, conic.qx), (conic.py, conic.qy), (conic.pz, conic.qz)


@register_jitable(**OPTIONS)
def _store(out: Any, index: int, x: float, y: float, axes: Any) -> None:
    for axis in range(3):
        out[_index(3 * index + axis)] = kepler.along_axis(x, y, *axes[axis])


def _make_loop(source_digest: str) -> Any:
    def loop(conics: Any, jd1: Any, jd2: Any, day: float, position: Any, velocity: Any) -> None:
        len(source_digest)
        # Rows of one array, so that the compiler can see that they do not overlap.
        t = np.empty((18, _TILE))
        time, half_period, apsis, alpha, q, apoapsis = t[0], t[1], t[2], t[3], t[4], t[5]
        e, root_gm, root_p, side, w, chi = t[6], t[7], t[8], t[9], t[10], t[11]
        u1, u2, x, y, vx, vy = t[12], t[13], t[14], t[15], t[16], t[17]
        tile = time, half_period, apsis, alpha, q, apoapsis, e, root_gm, root_p
        rows, columns = conics.shape
        # A long row of dates for one conic is loaded and stored by vector instructions too.
        by_rows = conics.strides[1] == 0 and columns >= _LONG_ROW
        for start in range(0, rows * columns, _TILE):
            count = min(_TILE, rows * columns - start)
            (i, j), done = divmod(start, columns), 0
            while done < count:
                run = min(count - done, columns - j)
                if by_rows:
                    fields = _read(conics[i, 0])
                    for n in range(run):
                        at = _index(i), _index(j + n)
                        _load(tile, _index(done + n), fields, jd1[at], jd2[at], day)
                else:
                    for n in range(run):
                        at = _index(i), _index(j + n)
                        _load(tile, _index(done + n), _read(conics[at]), jd1[at], jd2[at], day)
                i, j, done = i + 1, 0, done + run

            far = 0
            for k in range(count):
                rest, side[k], _ = kepler.nearest_apsis(time[k], half_period[k], apsis[k])
                q[k], e[k] = kepler.seen_from(side[k], q[k], apoapsis[k], e[k])
                w[k] = root_gm[k] * rest
                far += kepler.is_far(w[k], alpha[k], e[k])  # type: ignore[assignment]
            for k in range(count):
                chi[k] = kepler.first_guess(w[k], alpha[k], q[k], e[k])
            for k in range(count):
                chi[k] = kepler.improve(chi[k], w[k], alpha[k], q[k], e[k])
            for k in range(count):
                u1[k], u2[k] = kepler.finish(chi[k], w[k], alpha[k], q[k], e[k])
            if far:
                for k in range(count):
                    far1, far2 = kepler.solve_far(w[k], alpha[k], e[k])
                    chosen = kepler.is_far(w[k], alpha[k], e[k])
                    u1[k] = primitives.where(chosen, far1, u1[k])
                    u2[k] = primitives.where(chosen, far2, u2[k])
            for k in range(count):
                x[k], y[k], vx[k], vy[k] = kepler.state_in_plane(
                    u1[k], u2[k], alpha[k], q[k], e[k], side[k], root_gm[k], root_p[k]
                )

            (i, j), done = divmod(start, columns), 0
            while done < count:
                run = min(count - done, columns - j)
                if by_rows:
                    axes = _axes(conics[i, 0])
                    for n in range(run):
                        k = _index(done + n)
                        _store(position, start + done + n, x[k], y[k], axes)
                    for n in range(run):
                        k = _index(done + n)
                        _store(velocity, start + done + n, vx[k], vy[k], axes)
                else:
                    for n in range(run):
                        k, axes = _index(done + n), _axes(conics[_index(i), _index(j + n)])
                        _store(position, start + done + n, x[k], y[k], axes)
                        _store(velocity, start + done + n, vx[k], vy[k], axes)
                i, j, done = i + 1, 0, done + run

    return loop


_CONICS = types.Array(numba.from_dtype(CONIC), 2, "A", readonly=True)
_DATES = types.Array(types.float64, 2, "A", readonly=True)
_OUT = types.float64[::1]
_loop = compile_loop(
    _make_loop(digest(kepler, primitives)), _CONICS, _DATES, _DATES, types.float64, _OUT, _OUT
)


def fill(conics: Any, jd1: Any, jd2: Any, day: float, position: Any, velocity: Any) -> None:
    """Write the states of one block, whose inputs are broadcast to one shape."""
    columns = next((length for length in reversed(conics.shape) if length > 1), 1)
    inputs = (array.reshape(-1, columns) for array in (conics, jd1, jd2))
    _loop(*inputs, day, position.reshape(-1), velocity.reshape(-1))
