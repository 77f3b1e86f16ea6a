"""The derivatives of states by the state at the epoch and by the forces, for errors and fits."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np
from astropy.time import Time

from twobody_astropy._core.errors import collect_warnings
from twobody_astropy._core.offline import offline
from twobody_astropy._core.times import as_time, tdb_parts
from twobody_astropy._core.units import common_shape
from twobody_astropy.bodies.centers import SOLAR
from twobody_astropy.frames.planes import change_plane
from twobody_astropy.kernels.encke.variations import PARAMETERS
from twobody_astropy.kernels.kepler import elapsed_days
from twobody_astropy.kernels.transition import conic_transition
from twobody_astropy.kernels.typing import Floats, Matrices
from twobody_astropy.nbody import _setup
from twobody_astropy.nbody._perturbed import PerturbedOrbit
from twobody_astropy.nbody.coverage import check_coverage
from twobody_astropy.nbody.engines.encke.derivatives import Derivatives
from twobody_astropy.nbody.engines.encke.paths import Paths
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.trajectory import plain_state


class Forces(TypedDict):
    """The arguments of `PerturbedOrbit` after its orbit, as plain data."""

    ephemeris: str
    engine: str
    perturbers: list[str] | None
    asteroids: bool
    nongravitational: bool
    on_collision: str


def forces_of(bodies: PerturbedOrbit) -> Forces:
    """Return the arguments that put other orbits under the very same forces."""
    options = bodies._options
    usual = _setup.choose_bodies(options.engine, options.ephemeris, options.bodies[0], None)
    # A pickle of release 0.1 does not say whether the perturbers were named.
    named = options.named or not set(usual) <= set(options.bodies)
    return Forces(
        ephemeris=options.ephemeris,
        engine=options.engine,
        perturbers=list(options.bodies[1:]) if named else None,
        asteroids=options.asteroids,
        nongravitational=options.nongravitational,
        on_collision=options.on_collision,
    )


def plain_states(trajectory: Orbit | PerturbedOrbit, time: Time) -> Floats:
    """Return states of shape (..., 6) in au and days, in the trajectory's own plane."""
    return np.concatenate(plain_state(trajectory, time), axis=-1)


def _integrated(bodies: PerturbedOrbit, time: Time, forces: Sequence[str]) -> Matrices:
    """Return the derivatives by the variational equations, which only the default engine has."""
    shape, options = common_shape({"orbit": bodies.shape, "time": time.shape}), bodies._options
    paths, rows = bodies._store, bodies._rows
    varied = options.engine == "encke" and options.nongravitational and bool(forces)
    if varied or not isinstance(paths, Paths):
        with collect_warnings(), offline():
            paths = _setup.encke_paths(bodies.orbit, options, every_law=varied)
        rows = np.arange(bodies.size).reshape(bodies.shape)
    check_coverage(bodies._ephemeris, time, "time")
    known, rows, jd1, jd2 = _setup.flat_request(rows, time)
    numbers = np.array([PARAMETERS.index(name) for name in forces], np.intp)
    wanted = Derivatives(numbers, np.tile(np.eye(6, 6 + len(forces)), (rows.size, 1, 1)))
    paths.states_at(rows, jd1, jd2, wanted)
    found = np.full((known.size, 6, 6 + len(forces)), np.nan)
    turn = np.kron(np.eye(2), change_plane(np.eye(3), "equatorial", bodies.plane).T)
    found[known] = turn @ wanted.found
    found[..., :6] = found[..., :6] @ turn.T
    return found.reshape(*shape, *found.shape[1:])


def state_partials(
    trajectory: Orbit | PerturbedOrbit, time: Time, forces: Sequence[str] = ()
) -> tuple[Floats, Floats]:
    """Return states of shape (..., 6), and their derivatives of shape (..., 6, 6 + len(forces)).

    The derivatives are by the state at the epoch, and by the ``forces`` named from ``A1``, ``A2``,
    ``A3`` and ``DT``, whether or not ``extra`` has them. They are zero for a force that the
    trajectory does not use, and NaN with the state. All is in au and days, about the trajectory's
    centre and in its plane.
    """
    if unknown := [name for name in forces if name not in PARAMETERS]:
        raise ValueError(f"forces must be among {', '.join(PARAMETERS)}, not {unknown[0]!r}")
    time = as_time(time, "time")
    with offline():
        if isinstance(trajectory, PerturbedOrbit):
            # The derivatives come first, so that the states can reuse their segments.
            found = _integrated(trajectory, time, forces)
            states = plain_states(trajectory, time)
        else:
            states, start = (plain_states(trajectory, when) for when in (time, trajectory.epoch))
            days = elapsed_days(*tdb_parts(time), *tdb_parts(trajectory.epoch))
            found = np.zeros((*states.shape, 6 + len(forces)))
            found[..., :6] = conic_transition(start, states, trajectory.gm.to_value(SOLAR.gm), days)
    found[np.isnan(states[..., 0])] = np.nan
    return states, found
