"""The REBOUND engine, which integrates the planets together with the small bodies."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from twobody_astropy._core.extras import require
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.nbody.engines.giants import FITTED, Giants
from twobody_astropy.nbody.engines.simulation import Date, Engine, new_simulation, read_states
from twobody_astropy.nbody.masses import ephemeris_states

if TYPE_CHECKING:
    from rebound import Simulation

_GIANTS = Giants(FITTED)


class ReboundEngine(Engine):
    """Newton's law among point masses, which each simulation takes afresh from the ephemeris.

    In one long simulation the planets would drift from the ephemeris, differently for each epoch.
    """

    def __init__(self, names: tuple[str, ...], anchor: str, ephemeris: str) -> None:
        require("rebound", "nbody")
        super().__init__(names, anchor, ephemeris)
        self._seeds: dict[Date, Floats] = {}

    def prepare(self, starts: Iterable[Date]) -> None:
        """Look up the massive bodies at these dates."""
        # One date costs astropy as much as twenty.
        dates = list(set(starts))
        jd1, jd2 = np.array(dates).T
        states = ephemeris_states(self.names, jd1, jd2, self.ephemeris)
        if self.ephemeris == "builtin":
            _GIANTS.refine(self.names, jd1 + jd2, states)
        self._seeds = dict(zip(dates, states - states[:, self.anchor, None], strict=True))

    def massive_at(self, start: Date) -> Floats:
        """Return the states that `prepare` looked up."""
        return self._seeds[start]

    def simulation(self, start: Date, massive: Floats, small: Floats) -> "Simulation":  # noqa: ARG002
        """Return a simulation of the massive and small bodies together."""
        simulation = new_simulation(self.gms, np.concatenate([massive, small]))
        simulation.dt = 1.0  # IAS15 itself takes from 0.6 to 1.9 days, for the Moon
        return simulation

    def read(self, simulation: "Simulation") -> tuple[Floats, Floats]:
        """Return both kinds of states from the simulation."""
        states = read_states(simulation)
        return states[: len(self.names)], states[len(self.names) :]

    def set_pace(self, simulation: "Simulation", gap: float) -> None:
        """Keep the step within the gap."""
        # IAS15 may take shorter steps, but not far shorter: near a planet, rounding stalls it.
        step = min(max(abs(simulation.dt), abs(gap) / 16), abs(gap))
        simulation.dt = step if gap > 0 else -step
