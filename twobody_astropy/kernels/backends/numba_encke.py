"""Compile the formulas of `kernels.encke`, one body at a time. Importing this loads numba."""

from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.extending import register_jitable

# Importing `numba_states` registers the formulas of `kepler` with numba.
from twobody_astropy.kernels import kepler
from twobody_astropy.kernels.backends import numba_nodes, numba_states  # noqa: F401
from twobody_astropy.kernels.backends.numba_cache import compile_loop, digest, formulas_in
from twobody_astropy.kernels.backends.numba_nodes import (
    OPTIONS,
    align_stack,
    borrow,
    load_fixed,
    load_scalar,
    load_vector,
    store_last,
    store_vector,
)
from twobody_astropy.kernels.backends.numpy_encke import Scene, evaluate
from twobody_astropy.kernels.encke import chebyshev, forces, segment, variations
from twobody_astropy.kernels.encke.chebyshev import COUNT, FRACTIONS
from twobody_astropy.kernels.encke.forces import Outgassing, Surroundings
from twobody_astropy.kernels.encke.segment import ERROR, GM, HEAD, SPAN, WIDTH
from twobody_astropy.kernels.typing import Floats, Indices

_ROW = 3 * COUNT
_AXES = np.eye(3)

for _formula in formulas_in(forces, segment, variations):
    register_jitable(**OPTIONS)(_formula)


@register_jitable(**OPTIONS)
def _surroundings(scene: Any, k: int, gm: Any) -> Any:
    tables, table, gms, laws, bodies, centers, lags, earth, sun_figure, earth_figure = scene
    start, body = table[k] * tables.shape[1] * _ROW, bodies[k]
    end = start + tables.shape[1] * _ROW
    lag = load_scalar(lags, k * COUNT) if lags.size else 0.0 * load_scalar(FRACTIONS, 0)
    a1, a2, a3, aln = laws[body, 0], laws[body, 1], laws[body, 2], laws[body, 3]
    r0, nm, nn, nk = laws[body, 4], laws[body, 5], laws[body, 6], laws[body, 7]
    sources: Any = gms, body, centers[k], tables, start
    return Surroundings(
        gm,
        sources,
        load_vector(tables, end + forces.INDIRECT * _ROW),
        load_vector(tables, start),
        load_vector(tables, end + forces.SUN_VELOCITY * _ROW),
        load_vector(tables, end + forces.SUN_POLE * _ROW),
        load_vector(tables, start + earth * _ROW),
        load_vector(tables, end + forces.EARTH_POLE * _ROW),
        sun_figure,
        earth_figure,
        Outgassing(a1, a2, a3, aln, r0, nm, nn, nk, lag),
    )


def _make_attempt(source_digest: str) -> Any:
    def loop(scene: Any, heads: Any, segments: Any, ends: Any, places: Any) -> None:
        len(source_digest)
        align_stack()
        # The Python caller holds the arrays.
        scene = borrow(scene)
        fractions, end = load_scalar(FRACTIONS, 0), np.empty(6)
        for k in range(len(segments)):
            for j in range(HEAD):
                segments[k, j] = heads[j, k]
            span = segments[k, SPAN]
            around = _surroundings(scene, k, segments[k, GM])
            place, velocity = load_fixed(segments, k * WIDTH), load_fixed(segments, k * WIDTH + 3)
            conic, last = segment.first_round(around, place, velocity, span, fractions)
            for _ in range(segment.MOST_ROUNDS):
                if not segment.needs_round(last):
                    break
                last = segment.next_round(around, conic, span, last)
            place, velocity = segment.path(conic, span, last.acceleration)
            store_vector(segments, k * WIDTH + HEAD, last.acceleration)
            store_last(end, 0, place)
            store_last(end, 3, velocity)
            for j in range(6):
                ends[j, k] = end[j]
            ends[ERROR, k] = segment.error(last)
            if abs(span) <= segment.SHORT:
                store_vector(places, k * _ROW, place)

    return loop


def _make_vary(source_digest: str) -> Any:
    def loop(scene: Any, segments: Any, parameters: Any, rates: Any, found: Any) -> None:
        len(source_digest)
        align_stack()
        # The Python caller holds the arrays.
        scene = borrow(scene)
        fractions, columns = load_scalar(FRACTIONS, 0), found.shape[1]
        x, y, z = load_fixed(_AXES, 0), load_fixed(_AXES, 3), load_fixed(_AXES, 6)
        for k in range(len(segments)):
            span = segments[k, SPAN]
            around = _surroundings(scene, k, segments[k, GM])
            place, velocity = load_fixed(segments, k * WIDTH), load_fixed(segments, k * WIDTH + 3)
            conic = segment.conic_at_nodes(place, velocity, around.gm, span * fractions)[0]
            place, velocity = segment.path(conic, span, load_vector(segments, k * WIDTH + HEAD))
            slopes = variations.slopes_along(around, place, velocity, x, y, z)
            for column in range(columns):
                shift = drift = push = 0.0 * x
                if column < 3:
                    shift = load_fixed(_AXES, 3 * column)
                elif column < 6:
                    drift = load_fixed(_AXES, 3 * (column - 3))
                else:
                    rate = load_scalar(rates, k * COUNT)
                    push = variations.push_per_unit(around, slopes, parameters[column - 6], rate)
                change = variations.vary(around, slopes, span, fractions, (shift, drift, push))
                store_vector(found, (k * columns + column) * _ROW, change)

    return loop


def _floats(axes: int) -> Any:
    return types.Array(types.float64, axes, "C")


_INDICES = types.intp[::1]
_ARRAYS = _floats(4), _INDICES, _floats(2), _floats(2), _INDICES, _INDICES, _floats(2)
_SCENE = types.Tuple([*_ARRAYS, types.intp, types.float64, types.float64])
_DIGEST = digest(kepler, chebyshev, forces, segment, variations, numba_nodes)
_attempt = compile_loop(_make_attempt(_DIGEST), _SCENE, *[_floats(2)] * 3, _floats(3))


def attempt(scene: Scene, heads: Floats, segments: Floats, ends: Floats, places: Floats) -> None:
    """Run the compiled equivalent of `numpy_encke.attempt`."""
    _attempt(tuple(scene), heads, segments, ends, places)


@cache
def _vary() -> Any:
    """Compile the variational equations when derivatives are first needed."""
    return compile_loop(_make_vary(_DIGEST), _SCENE, _floats(2), _INDICES, _floats(2), _floats(4))


def vary(scene: Scene, segments: Floats, parameters: Indices, rates: Floats, found: Floats) -> None:
    """Run the compiled equivalent of `numpy_encke.vary`."""
    _vary()(tuple(scene), segments, parameters, rates, found)


__all__ = ["attempt", "evaluate", "vary"]
