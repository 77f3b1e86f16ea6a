"""Run the formulas of `kernels.encke` on NumPy arrays, many bodies at a time."""

from typing import NamedTuple, TypeVar

import numpy as np

from twobody_astropy.kernels.encke import chebyshev, forces, segment, variations
from twobody_astropy.kernels.encke.forces import Outgassing, Surroundings
from twobody_astropy.kernels.encke.segment import DAY, FRACTION, GM, HEAD, SPAN
from twobody_astropy.kernels.typing import Floats, Indices

# Blocks are large enough that threads seldom wait for the GIL, and small enough for the cache.
_BODIES = 2500
_STATES = 8192
_FRACTIONS = chebyshev.FRACTIONS[:, None]
_Nested = TypeVar("_Nested")


class Scene(NamedTuple):
    """The force model of n segments, as plain arrays that both back ends take."""

    #: Shape (tables, rows, 3, nodes), as `forces` lays them out, and each segment's table.
    tables: Floats
    table: Indices
    #: Each source's GM, and the eight numbers of `Outgassing`, for each body; each segment's body.
    gms: Floats
    laws: Floats
    body: Indices
    #: Each segment's centre, which is left out of its sources.
    center: Indices
    #: Shape (n, nodes), or (0, nodes) if no body has a delay.
    lags: Floats
    earth: int
    sun_figure: float
    earth_figure: float


def _bodies_last(rows: Floats, index: Indices) -> Floats:
    """Return ``rows[index]`` with the first axis last, and of length one if all are the same."""
    if index[0] == index[-1] and (index == index[0]).all():
        return rows[index[0], ..., None]
    return np.ascontiguousarray(rows[index].reshape(index.size, -1).T).reshape(*rows.shape[1:], -1)


def _surroundings(scene: Scene, part: slice, gm: Floats) -> Surroundings:
    table, body = _bodies_last(scene.tables, scene.table[part]), scene.body[part]
    lag = scene.lags[part].T if scene.lags.size else np.zeros(1)
    gms, center = scene.gms[body].T, scene.center[part]
    gms[center, np.arange(body.size)] = 0.0
    first = 0 if center.any() else 1
    gms = gms[:, :1] if (gms == gms[:, :1]).all() else np.ascontiguousarray(gms)
    laws = _bodies_last(scene.laws, body if scene.laws[body, 3].any() else body[:1])
    return Surroundings(
        gm,
        (gms[first:, None, None], table[first : forces.INDIRECT]),
        table[forces.INDIRECT],
        table[0],
        table[forces.SUN_VELOCITY],
        table[forces.SUN_POLE],
        table[scene.earth],
        table[forces.EARTH_POLE],
        scene.sun_figure,
        scene.earth_figure,
        Outgassing._make([*laws, lag]),
    )


def _take(value: _Nested, bodies: Indices) -> _Nested:
    """Select some bodies from an array, or from nested tuples of arrays."""
    if isinstance(value, tuple):
        make = getattr(value, "_make", tuple)
        return make([_take(item, bodies) for item in value])  # type: ignore[return-value]
    if isinstance(value, np.ndarray) and value.shape[-1] > 1:
        return value.take(bodies, axis=-1)  # type: ignore[return-value]
    return value


def _parts(count: int, most: int) -> list[slice]:
    step = -(-count // -(-count // most)) if count else 1
    return [slice(start, start + step) for start in range(0, count, step)]


def _start(segments: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the starting positions, velocities, GMs and spans."""
    head = np.ascontiguousarray(segments[:, : SPAN + 1].T)
    return head[:3, None], head[3:6, None], head[GM], head[SPAN]


def _converge(
    around: Surroundings, conic: segment.Conic, span: Floats, last: segment.Round, rounds: int
) -> segment.Round:
    """Iterate up to ``rounds`` more times, on only the bodies that have not converged."""
    unconverged = np.flatnonzero(segment.needs_round(last))
    if not (rounds and unconverged.size):
        return last
    if unconverged.size == span.size:
        return _converge(
            around, conic, span, segment.next_round(around, conic, span, last), rounds - 1
        )
    better = _converge(*_take((around, conic, span, last), unconverged), rounds)
    for name in set(last._fields) - {"steady"}:
        getattr(last, name)[..., unconverged] = getattr(better, name)
    return last


def attempt(scene: Scene, heads: Floats, segments: Floats, ends: Floats, places: Floats) -> None:
    """Fill the rows of ``segments`` from the columns of ``heads``.

    The columns of ``ends`` get the final states and the errors. ``places``, of shape (n, 3, nodes),
    gets the positions at the nodes, at least for segments no longer than `segment.SHORT`.
    """
    for part in _parts(len(segments), _BODIES):
        place, velocity, gm, span = _start(heads[:, part].T)
        around = _surroundings(scene, part, gm)
        conic, last = segment.first_round(around, place, velocity, span, _FRACTIONS)
        last = _converge(around, conic, span, last, segment.MOST_ROUNDS)
        place, velocity = segment.path(conic, span, last.acceleration)
        segments[part, :HEAD] = heads[:, part].T
        segments[part, HEAD:] = last.acceleration.reshape(-1, span.size).T
        ends[:3, part], ends[3:6, part] = place[:, -1], velocity[:, -1]
        ends[segment.ERROR, part] = segment.error(last)
        if (abs(span) <= segment.SHORT).any():
            places[part] = place.transpose(2, 0, 1)


def vary(scene: Scene, segments: Floats, parameters: Indices, rates: Floats, found: Floats) -> None:
    """Write the acceleration's derivatives by each starting coordinate, then each parameter.

    ``rates`` holds the lags' derivatives by DT. ``found`` has shape (n, columns, 3, nodes).
    """
    for part in _parts(len(segments), _BODIES):
        place, velocity, gm, span = _start(segments[part])
        around = _surroundings(scene, part, gm)
        acceleration = np.ascontiguousarray(segments[part, HEAD:].T).reshape(3, -1, span.size)
        conic = segment.conic_at_nodes(place, velocity, gm, span * _FRACTIONS)[0]
        axes, zero = np.eye(3)[..., None, None], np.zeros_like(acceleration)
        slopes = variations.slopes_along(around, *segment.path(conic, span, acceleration), *axes)
        starts = [(axis, zero, zero) for axis in axes] + [(zero, axis, zero) for axis in axes]
        for parameter in parameters.tolist():
            push = variations.push_per_unit(around, slopes, parameter, rates[part].T)
            starts.append((zero, zero, push))
        for column, start in enumerate(starts):
            change = variations.vary(around, slopes, span, _FRACTIONS, start)
            found[part, column] = change.transpose(2, 0, 1)


def evaluate(
    segments: Floats, index: Indices, day: Floats, fraction: Floats, states: Floats
) -> None:
    """Write the states at two-part dates within ``segments[index]``."""
    for part in _parts(index.size, _STATES):
        chosen = segments.take(index[part], axis=0)
        place, velocity, gm, span = _start(chosen)
        days = (day[part] - chosen[:, DAY]) + (fraction[part] - chosen[:, FRACTION])
        place, velocity, _ = segment.follow_conic(place, velocity, gm, days)
        once, twice = chebyshev.weights(days / span)
        acceleration = chosen[:, HEAD:].reshape(span.size, 3, -1)
        states[part, :3] = (
            place[:, 0] + span * span * np.einsum("nk,nak->an", twice, acceleration)
        ).T
        states[part, 3:] = (velocity[:, 0] + span * np.einsum("nk,nak->an", once, acceleration)).T
