"""A thin interface to REBOUND, which works with its versions 4 and 5.

States here are rows of six numbers, in au and au/day, in ICRS axes.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from ctypes import byref
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from twobody_astropy._core.extras import require
from twobody_astropy._core.planet_ephemeris import coverage_of
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.nbody.masses import gms_of, radii_of

if TYPE_CHECKING:
    from rebound import Simulation

#: Both parts of a Julian date in TDB.
Date: TypeAlias = tuple[float, float]


def new_simulation(gms: Floats, states: Floats) -> "Simulation":
    """Return an IAS15 simulation of ``states``, shape (n, 6); those beyond ``gms`` are massless."""
    rebound = require("rebound", "nbody")
    simulation, blank = rebound.Simulation(), rebound.Particle()
    # Simulation.add takes five times as long, which shows in a run of a month.
    add, pointer = rebound.clibrebound.reb_simulation_add, byref(simulation)
    for _ in states:
        add(pointer, blank)
    masses = np.zeros(len(states))
    masses[: len(gms)] = gms
    simulation.set_serialized_particle_data(m=masses, xyzvxvyvz=np.ascontiguousarray(states))
    simulation.N_active = len(gms)
    return simulation


def read_states(simulation: "Simulation") -> Floats:
    """Return every particle's position and velocity, shape (n, 6)."""
    states = np.empty((simulation.N, 6))
    simulation.serialize_particle_data(xyzvxvyvz=states)
    return states


def step_toward(simulation: "Simulation", goal: float) -> bool:
    """Take one step that does not pass ``goal``, and tell whether it arrived.

    ``Simulation.integrate`` is no use here: it permanently replaces Python's Ctrl-C handler.
    """
    left, step = goal - simulation.t, simulation.dt
    # A step may be stretched by 10%, which IAS15's accuracy allows, to avoid a tiny last one.
    if 1.1 * abs(step) < abs(left):
        simulation.steps(1)
        return False
    simulation.dt = left
    simulation.steps(1)
    if simulation.dt_last_done != left:
        return False
    # A step that was cut short says little about the next.
    simulation.t, simulation.dt = goal, step
    return True


class Engine(ABC):
    """The massive bodies, and how to make a simulation among them.

    Small bodies are handed from one simulation to the next as states from the ``anchor``.
    """

    def __init__(self, names: tuple[str, ...], anchor: str, ephemeris: str) -> None:
        self.names, self.anchor, self.ephemeris = names, names.index(anchor), ephemeris
        self.gms = gms_of(names)
        self.radii = radii_of(names)
        self.coverage = coverage_of(ephemeris)
        #: The most days between nodes, to resolve the anchor's motion due to Mercury or the Moon.
        self.longest = 1.0 if anchor in ("earth", "moon") else 4.0

    @abstractmethod
    def prepare(self, starts: Iterable[Date]) -> None:
        """Get ready for simulations that start at these dates, and no others."""

    @abstractmethod
    def massive_at(self, start: Date) -> Floats:
        """Return the states of the massive bodies as a simulation starts."""

    @abstractmethod
    def simulation(self, start: Date, massive: Floats, small: Floats) -> "Simulation":
        """Return a simulation whose time counts days from ``start``."""

    @abstractmethod
    def read(self, simulation: "Simulation") -> tuple[Floats, Floats]:
        """Return the present states of the massive and of the small bodies."""

    @abstractmethod
    def set_pace(self, simulation: "Simulation", gap: float) -> None:
        """Choose the step, given the signed time to the next node."""
