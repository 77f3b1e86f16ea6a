"""Run the formulas of `kepler` on NumPy arrays or scalars."""

from collections.abc import Mapping

import numpy as np

from twobody_astropy.kernels import kepler
from twobody_astropy.kernels.conic import CONIC
from twobody_astropy.kernels.geometry import unbroadcast
from twobody_astropy.kernels.primitives import Real
from twobody_astropy.kernels.typing import Conics, Floats, Vectors

#: Small enough for the temporaries to stay in cache, large enough to hide Python's overhead.
BLOCK = 32_000
_FIELDS = CONIC.names or ()


def _components(
    conic: Mapping[str, Real], jd1: Real, jd2: Real, day: float
) -> tuple[list[Real], list[Real]]:
    elapsed = kepler.elapsed_days(jd1, jd2, conic["jd1"], conic["jd2"]) * day
    time, side, _ = kepler.nearest_apsis(
        conic["since_apsis"] + elapsed, conic["half_period"], conic["apsis"]
    )
    q, e = kepler.seen_from(side, conic["q"], conic["apoapsis"], conic["e"])
    alpha, root_gm = conic["alpha"], conic["root_gm"]
    u1, u2 = kepler.solve(root_gm * time, alpha, q, e)
    x, y, vx, vy = kepler.state_in_plane(u1, u2, alpha, q, e, side, root_gm, conic["root_p"])
    axes = [(conic["px"], conic["qx"]), (conic["py"], conic["qy"]), (conic["pz"], conic["qz"])]
    return (
        [kepler.along_axis(x, y, *axis) for axis in axes],
        [kepler.along_axis(vx, vy, *axis) for axis in axes],
    )


def single(conic: Conics, jd1: Floats, jd2: Floats, day: float) -> tuple[list[Real], list[Real]]:
    """Return one state by plain floats, thirty times quicker than by arrays of one element."""
    fields = dict(zip(_FIELDS, conic.item(), strict=True))
    return _components(fields, jd1.item(), jd2.item(), day)


def fill(
    conics: Conics, jd1: Floats, jd2: Floats, day: float, position: Vectors, velocity: Vectors
) -> None:
    """Write the states of one block, whose inputs are broadcast to one shape."""
    conics = unbroadcast(conics)
    columns = {name: np.ascontiguousarray(conics[name]) for name in _FIELDS}
    # alpha is used a dozen times, and NumPy takes twice as long when it must broadcast.
    if conics.size > 1:
        columns["alpha"] = np.ascontiguousarray(np.broadcast_to(columns["alpha"], jd1.shape))
    vectors = _components(columns, jd1, unbroadcast(jd2), day)
    for out, components in zip((position, velocity), vectors, strict=True):
        for axis, component in enumerate(components):
            out[..., axis] = component
