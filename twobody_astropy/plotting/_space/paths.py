"""Points along conics, placed by curvature."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from twobody_astropy.kernels.typing import Floats, Vectors
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.records import axes_of, conics_of

_Function: TypeAlias = Callable[[Floats], Floats]

# A parabola is drawn as a hyperbola this close to it; the half-angle forms below lose nothing.
_NEARLY_ZERO = 1e-40


@np.errstate(all="ignore")
def conic_paths(orbits: Orbit, cut: Floats | float, steps: int) -> Vectors:
    """Return points of shape ``(n, m, 3)`` along 1-D orbits, as far out as the distance ``cut``.

    Each half has ``steps`` equal steps in eccentric anomaly, for the straighter parts, and as many
    in the direction of the tangent, for the bends. Periapsis and the nodes are among the points. An
    orbit that lies beyond ``cut`` is NaN.
    """
    alpha, q, e, root_p = (conics_of(orbits)[key][:, None] for key in ("alpha", "q", "e", "root_p"))
    cut = np.reshape(cut, (-1, 1))
    closed = alpha > 0
    root = np.sqrt(np.maximum(abs(alpha), _NEARLY_ZERO))
    flatness = root * root_p  # b / a

    def either(elliptic: _Function, hyperbolic: _Function, value: Floats) -> Floats:
        return np.where(closed, elliptic(value), hyperbolic(value))

    sine = root * np.sqrt((cut - q) / (2 * e))
    last = 2 * either(lambda x: np.arcsin(np.fmin(x, 1)), np.arcsinh, sine)
    turn = np.where(
        closed,
        np.arctan2(np.sin(last), flatness * np.cos(last)),
        np.arctan2(np.tanh(last), flatness),
    )
    # Staggered, so that on a circle the two kinds of step do not fall together.
    turns = turn * (np.arange(steps) + 0.5) / steps
    bends = np.where(
        closed,
        np.arctan2(flatness * np.sin(turns), np.cos(turns)),
        np.arctanh(np.minimum(flatness * np.tan(turns), 1)),
    )
    half = np.hstack([last * np.linspace(0, 1, steps + 1)[1:], bends])

    p_axis, q_axis = (axis[:, None] for axis in axes_of(orbits))
    node = np.arctan2(-p_axis[..., 2], q_axis[..., 2]) + np.array([0, np.pi])
    tangent = root * np.sqrt(q / (1 + e)) * np.tan(node / 2)
    nodes = 2 * either(np.arctan, lambda x: np.arctanh(np.clip(x, -1, 1)), tangent)

    anomaly = np.sort(np.clip(np.hstack([-half, 0 * last, half, nodes]), -last, last), axis=1)
    x = q - 2 * (either(np.sin, np.sinh, anomaly / 2) / root) ** 2
    y = root_p * either(np.sin, np.sinh, anomaly) / root
    points = x[..., None] * p_axis + y[..., None] * q_axis
    points[(q > cut)[:, 0]] = np.nan
    # A radial path comes back along its own line, where a second stroke would fill the dashes.
    points[(q == 0) & (anomaly < 0)] = np.nan
    return points


def split_at_plane(paths: Vectors) -> tuple[Vectors, Vectors]:
    """Return the parts of paths above and below the reference plane, each with NaN elsewhere."""
    middle = paths[:, 1:] + paths[:, :-1]
    # The tolerance keeps rounding errors from putting an orbit in the plane below it.
    under = middle[..., 2] < -1e-12 * np.linalg.norm(middle, axis=-1)
    parts = []
    for segments in (~under & np.isfinite(middle[..., 2]), under):
        ends = np.pad(segments, ((0, 0), (1, 0))) | np.pad(segments, ((0, 0), (0, 1)))
        parts.append(np.where(ends[..., None], paths, np.nan))
    return parts[0], parts[1]
