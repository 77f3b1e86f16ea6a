"""The parameters that a covariance may be in, and the linear maps between them."""

from collections.abc import Iterable

import astropy.units as u
import numpy as np

from twobody_astropy._core.errors import refuse
from twobody_astropy.bodies.centers import SOLAR
from twobody_astropy.io.formats.covariance import FORCES
from twobody_astropy.kernels.typing import Floats, Matrices
from twobody_astropy.nbody.partials import plain_states
from twobody_astropy.orbit import Orbit
from twobody_astropy.uncertainty._gradients import CARTESIAN, ELEMENTS, gradients

UNITS = {
    **dict.fromkeys(CARTESIAN[:3], u.au),
    **dict.fromkeys(CARTESIAN[3:], u.au / u.day),
    **{name: u.Unit(unit) for name, (unit, _) in ELEMENTS.items()},
    **dict.fromkeys(FORCES, u.au / u.day**2),
    "DT": u.day,
}
# The least singular value for independent parameters. Dependent ones give about a hundredth of it.
_INDEPENDENT = 1e-14

Names = tuple[str, ...]


def as_parameters(names: Iterable[str]) -> Names:
    """Check the names of parameters."""
    if not isinstance(names, Iterable):
        raise TypeError(f"parameters must be a list of names, not {names!r:.60}")
    names = (names,) if isinstance(names, str) else tuple(map(str, names))
    if unknown := [name for name in names if name not in UNITS]:
        raise ValueError(f"there is no parameter {unknown[0]!r}: use {', '.join(UNITS)}")
    if not 0 < len(names) == len(set(names)):
        raise ValueError(f"parameters must name each parameter once, not {names}")
    return names


def forces_in(names: Names) -> Names:
    """Return the non-gravitational parameters among ``names``, in their order."""
    return tuple(name for name in names if name in FORCES)


def state_of(orbit: Orbit) -> Floats:
    """Return the states at the epoch, of shape ``(..., 6)``, in au and days."""
    return plain_states(orbit, orbit.epoch)


def derivatives(orbit: Orbit, names: Names, forces: Names) -> Matrices:
    """Return the derivatives of parameters by the state and by ``forces``."""
    elements = [name for name in names if name not in FORCES]
    found = gradients(elements, state_of(orbit), np.asarray(orbit.gm.to_value(SOLAR.gm)))
    result = np.zeros((*orbit.shape, len(names), 6 + len(forces)))
    result[..., [name not in FORCES for name in names], :6] = found
    for column, name in enumerate(forces, 6):
        if name in names:
            result[..., names.index(name), column] = 1.0
    return result


def checked_derivatives(orbit: Orbit, names: Names, forces: Names) -> Matrices:
    """Return `derivatives`, refusing a parameter that an orbit lacks."""
    result = derivatives(orbit, names, forces)
    for row, name in enumerate(names):
        refuse(
            ~np.isfinite(result[..., row, :]).all(axis=-1),
            f"{name} is undefined, or has no derivative, on this conic (as argp on a circle, node "
            "at zero inclination, a on a parabola, or period on an open orbit): use other "
            "parameters, such as x, y, z, vx, vy and vz",
        )
    return result


def to_states(orbit: Orbit, names: Names, changes: Matrices) -> Matrices:
    """Turn columns of small changes in parameters into changes in the state, then the forces."""
    forces = forces_in(names)
    if len(names) - len(forces) != 6:
        raise ValueError(
            f"parameters must be six that fix the orbit, and any of {', '.join(FORCES)}, "
            f"not {', '.join(names)}"
        )
    matrix = checked_derivatives(orbit, names, forces)
    # Rows and columns have different units, so we equilibrate the matrix before testing its rank.
    rows = abs(matrix).max(axis=-1, keepdims=True)
    columns = abs(matrix / np.where(rows > 0, rows, 1.0)).max(axis=-2, keepdims=True)
    with np.errstate(invalid="ignore"):
        scaled = np.nan_to_num(matrix / rows / columns)
    refuse(
        np.linalg.svd(scaled, compute_uv=False)[..., -1] < _INDEPENDENT,
        f"parameters {', '.join(names)} depend on each other, and so do not fix the orbit",
    )
    return np.linalg.solve(scaled, changes / rows) / columns.swapaxes(-1, -2)


def to_nearest_passage(
    orbit: Orbit, names: Names, matrix: Matrices, passages: Floats | float
) -> Matrices:
    """Move a covariance's ``t_peri`` from the Julian dates ``passages`` to the nearest passage."""
    turns = np.nan_to_num(np.rint((orbit.t_peri.jd - passages) / orbit.period.to_value(u.day)))
    if not turns.any():
        return matrix
    identity = np.eye(len(names))
    period = np.nan_to_num(derivatives(orbit, ("period",), forces_in(names)))
    change = np.array(np.broadcast_to(identity, matrix.shape))
    by_parameters = (period @ to_states(orbit, names, change))[..., 0, :]
    change[..., names.index("t_peri"), :] += turns[..., None] * by_parameters
    return change @ matrix @ change.swapaxes(-1, -2)
