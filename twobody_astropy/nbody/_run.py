"""Integrate massive bodies to any dates."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from twobody_astropy._core.errors import warn
from twobody_astropy._core.progress import progress
from twobody_astropy.kernels.geometry import dot, norm
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.nbody.engines.simulation import new_simulation, read_states, step_toward

if TYPE_CHECKING:
    from rebound import Simulation

# A step below this fraction of the elapsed time means that two point masses have collided.
_STALLED = 1e-14
_ENERGY_ERROR = 1e-8


def energies(gms: Floats, states: Floats) -> tuple[Floats, Floats]:
    """Return G times the kinetic and the potential energy of ``states``, shape (..., n, 6)."""
    kinetic = 0.5 * dot(states[..., 3:], states[..., 3:]) @ gms
    potential = np.zeros_like(kinetic)
    states, gms = states[..., gms > 0, :3], gms[gms > 0]
    for k in range(1, gms.size):
        potential -= gms[k] / norm(states[..., :k, :] - states[..., k, None, :]) @ gms[:k]
    return kinetic, potential


def closest_pair(gms: Floats, states: Floats) -> tuple[int, int, float]:
    """Return the two bodies with the shortest encounter time scale, and that time in days."""
    best = (0, 1, np.inf)
    for k in np.flatnonzero(gms).tolist():
        offset = states - states[k]
        distance = norm(offset[:, :3])
        time = distance**1.5 / np.sqrt(gms + gms[k] + distance * norm(offset[:, 3:]) ** 2)
        time[k] = np.inf
        if time[other := int(time.argmin())] < best[2]:
            best = min(k, other), max(k, other), time[other]
    return best


def run(gms: Floats, start: Floats, days: Floats, names: Sequence[str]) -> Floats:
    """Return states of shape (days, n, 6), at sorted and distinct ``days`` from ``start``."""
    # REBOUND wants the massless bodies last, and then spends nothing on their pull.
    order = np.argsort(gms == 0, kind="stable")
    result = np.empty((days.size, *start.shape))
    first_step = 0.01 * closest_pair(gms, start)[2]
    with progress(days.max(initial=0) - days.min(initial=0), "Integrating") as advance:
        for sign, chosen in ((1, days >= 0), (-1, days < 0)):
            simulation = new_simulation(gms[gms > 0], start[order])
            simulation.dt = sign * first_step
            for k in np.flatnonzero(chosen)[::sign]:
                while (now := simulation.t) != days[k]:
                    step_toward(simulation, days[k])
                    if not abs(simulation.dt) > _STALLED * abs(now):
                        _refuse_collision(simulation, gms[order], [names[j] for j in order])
                    advance(abs(simulation.t - now))
                result[k, order] = read_states(simulation)
    if days.size:
        _check_energy(gms, start, result[[0, -1]])
    return result


def _refuse_collision(simulation: "Simulation", gms: Floats, names: Sequence[str]) -> None:
    first, second, _ = closest_pair(gms, read_states(simulation))
    raise ValueError(
        f"{names[first]} and {names[second]} are in collision {simulation.t:.6g} days from the "
        "epoch, and there are no states beyond that"
    )


def _check_energy(gms: Floats, start: Floats, ends: Floats) -> None:
    kinetic, potential = energies(gms, start)
    change = abs(np.add(*energies(gms, ends)) - (kinetic + potential)).max()
    if change > _ENERGY_ERROR * (kinetic - potential) > 0:
        warn(
            f"The energy changed by {change / (kinetic - potential):.0e} of its parts: two bodies "
            "came closer than double precision can follow, and later states are unreliable."
        )
