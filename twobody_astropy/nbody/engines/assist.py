"""The ASSIST engine, which reads the planets' positions from a JPL kernel."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING

import erfa
import numpy as np

from twobody_astropy._core.extras import require
from twobody_astropy._core.planet_ephemeris import coverage_of, kernel_segments
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.nbody.engines.simulation import Date, Engine, new_simulation, read_states
from twobody_astropy.nbody.masses import BODIES

if TYPE_CHECKING:
    from assist import Ephem
    from rebound import Simulation


@cache
def _assist_kernel(path: str) -> Callable[[float], "Ephem"]:
    """Open a kernel once, and return a function that views it with any origin of time."""
    assist = require("assist", "assist")
    # ASSIST would read beyond the end of a body's first segment, and crash.
    if any(len(link) > 1 for name in BODIES for link in kernel_segments(path, name)):
        raise ValueError(
            f"ASSIST cannot use {path}, which has several segments for a body: use the default "
            "engine, or a kernel such as DE440"
        )
    try:
        # Given no file of asteroids, ASSIST would complain on standard error, or look for one.
        kernel = assist.Ephem(path, path)
        usable = all(kernel.get_particle(k, _middle(path)).m > 0 for k in range(len(BODIES)))
    except (RuntimeError, UnicodeError):
        usable = False
    if not usable:
        raise ValueError(
            f"ASSIST cannot use {path}: it needs a kernel that lists its masses, as DE440 does, "
            "at a path in ASCII"
        )
    view_type: type[Ephem] = type("View", (assist.Ephem,), {"__del__": lambda _: None})

    def view(origin: float) -> "Ephem":
        copy = view_type.from_buffer_copy(kernel)
        copy.jd_ref, copy.spk_asteroids = origin, None
        return copy

    return view


def _middle(path: str) -> float:
    return sum(coverage_of(path)) / 2 - erfa.DJ00


class AssistEngine(Engine):
    """ASSIST's forces: the kernel's own bodies, relativity, and the figures of Earth and Sun."""

    def __init__(self, names: tuple[str, ...], anchor: str, ephemeris: str) -> None:
        self._assist = require("assist", "assist")
        super().__init__(names, anchor, ephemeris)
        self._view = _assist_kernel(ephemeris)

    def prepare(self, starts: Iterable[Date]) -> None:
        """Do nothing: ASSIST reads its kernel as it goes."""

    def _massive(self, kernel: "Ephem", days: float) -> Floats:
        bodies = (kernel.get_particle(k, days) for k in range(len(self.names)))
        return np.array([(p.x, p.y, p.z, p.vx, p.vy, p.vz) for p in bodies])

    def massive_at(self, start: Date) -> Floats:
        """Return the states that the kernel gives."""
        return self._massive(self._view(start[0]), start[1])

    def simulation(self, start: Date, massive: Floats, small: Floats) -> "Simulation":  # noqa: ARG002
        """Return a simulation of the small bodies, with ASSIST attached."""
        simulation = new_simulation(np.empty(0), small)
        kernel = self._view(start[0])
        extras = self._assist.Extras(simulation, kernel)
        extras.forces = ["SUN", "PLANETS", "EARTH_HARMONICS", "SUN_HARMONICS", "GR_EIH"]
        extras.kernel = kernel  # ASSIST keeps only its address
        # Steps are fixed: in a flyby, the kernel's rounding stalls adaptive steps for minutes.
        simulation.ri_ias15.epsilon = 0.0
        return simulation

    def read(self, simulation: "Simulation") -> tuple[Floats, Floats]:
        """Return the kernel's states and the simulation's."""
        return self._massive(simulation._extras_ref.kernel, simulation.t), read_states(simulation)

    def set_pace(self, simulation: "Simulation", gap: float) -> None:
        """Cross the gap in one step."""
        simulation.dt = gap
