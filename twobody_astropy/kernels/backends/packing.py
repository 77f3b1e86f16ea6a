"""Records from states, and angles from records, a block at a time and on threads."""

import math

import numpy as np

from twobody_astropy.kernels import conic, phase
from twobody_astropy.kernels.backends.formulas import BLOCK, choose_filler
from twobody_astropy.kernels.backends.threads import BlockIndex, run_blocks
from twobody_astropy.kernels.elements import from_state
from twobody_astropy.kernels.typing import Conics, Floats, Mask, Vectors
from twobody_astropy.kernels.vectors import components

_P, _Q = (conic.DEFINING.index(name) for name in ("px", "qx"))


def _fields(conics: Conics) -> Floats:
    """Return a view of the records as plain doubles, with the fields along the first axis."""
    return components(conics[..., None].view(float))


def conics_from_states(
    position: Vectors,
    velocity: Vectors,
    gm: Floats,
    dates: tuple[Floats, Floats],
    backend: str,
    threads: int,
) -> tuple[Conics, Mask]:
    """Return the records of states at TDB dates, and where double precision cannot hold them."""
    shape = np.broadcast_shapes(position.shape[:-1], velocity.shape[:-1], gm.shape, dates[0].shape)
    state = [components(np.broadcast_to(x, (*shape, 3))) for x in (position, velocity)]
    gm, jd1, jd2 = (np.broadcast_to(values, shape) for values in (gm, *dates))
    conics, lost = np.empty(shape, conic.CONIC), np.empty(shape, bool)
    fields, fill = _fields(conics), choose_filler(backend, math.prod(shape), math.prod(shape))

    def work(block: BlockIndex) -> None:
        gms = gm[block]
        found, total = (np.empty((n, *gms.shape)) for n in (len(from_state.OSCULATING), 1))
        fill(from_state.osculate, [*(x[:, *block] for x in state), gms], [found])
        chi = np.asarray(phase.universal_anomaly(found[-2], found[-1], found[0]))
        given = [found, chi, gms, jd1[block], jd2[block]]
        fill(from_state.record, given, [fields[:, *block], total])
        lost[block] = ~np.isfinite(total[0])

    run_blocks(work, shape, BLOCK, threads)
    return conics, lost


def orientation_angles(conics: Conics, backend: str, threads: int) -> Floats:
    """Return the inclination, node and argument of periapsis in degrees, along the first axis."""
    angles, fields = np.empty((3, *conics.shape)), _fields(conics)
    # The cost is given as 0: these angles, like the mean anomaly, are too cheap to load numba for.
    fill = choose_filler(backend, conics.size, 0)

    def work(block: BlockIndex) -> None:
        axes = [fields[first : first + 3, *block] for first in (_P, _Q)]
        sides = np.empty((6, *axes[0].shape[1:]))
        fill(from_state.orientation, axes, [sides])
        radians = np.arctan2(sides[:3], sides[3:])
        # Rounding must not turn an angle of zero into 359.99999999999994 degrees.
        radians[1:][abs(radians[1:]) <= 4 * conic.EPSILON] = 0.0
        angles[:, *block] = phase.wrap(radians * (180 / np.pi), 180.0)

    run_blocks(work, conics.shape, BLOCK, threads)
    return angles


def mean_anomalies(
    conics: Conics, elapsed: Floats, day: float, backend: str, threads: int
) -> Floats:
    """Return the mean anomaly in degrees, signed if open, ``elapsed`` days after each record."""
    degrees, fill = np.empty(conics.shape), choose_filler(backend, conics.size, 0)
    names = "since_apsis", "apsis", "half_period", "gm", "alpha", "q"

    def work(block: BlockIndex) -> None:
        some = conics[block]
        given = [*(some[name] for name in names), np.asarray(elapsed[block] * day)]
        fill(phase.mean_degrees, given, [degrees[None, *block]])

    run_blocks(work, conics.shape, BLOCK, threads)
    return degrees
