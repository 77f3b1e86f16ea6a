"""Integrate a group of small bodies through one leg, and record their paths."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from twobody_astropy._config import conf
from twobody_astropy.kernels.backends.threads import BlockIndex, run_blocks
from twobody_astropy.kernels.geometry import norm
from twobody_astropy.kernels.hermite import NODES, interpolate
from twobody_astropy.kernels.typing import Floats, Indices, Mask
from twobody_astropy.kernels.vectors import dot, length
from twobody_astropy.nbody.engines.simulation import Date, Engine, step_toward

if TYPE_CHECKING:
    from rebound import Simulation

# The spacing of nodes, as a fraction of a body's shortest time scale (distance over speed).
_PACE = 0.1
# The last step before a surface, as a fraction of the same time scale.
_TOUCH = 1e-3
# A body that needs nodes closer than this many days slows its group down.
_SHORT_STEP = 2.0
#: A simulation's massive bodies cost as much as this many small bodies.
OVERHEAD = 30
# The most bodies in one simulation. It does not depend on the cores, or the last digits would.
_BODIES_PER_SIMULATION = 768


@dataclass(frozen=True)
class Track:
    """The states of some bodies from the anchor, at times that they share."""

    rows: Indices
    #: The Julian date from which ``times`` count, in days.
    origin: float
    times: Floats
    #: Of shape (times, rows, 6).
    states: Floats
    #: The Sun's state from the anchor at the last time.
    sun: Floats
    #: What the track's one body ran into at the last time, if anything.
    struck: str | None = None

    def states_at(self, when: Floats, columns: Indices) -> Floats:
        """Return the states of ``rows[columns]`` at days from the origin."""
        return interpolate(self.times - self.times[0], self.states, when - self.times[0], columns)

    def hand_on(self, engine: Engine, start: Date, columns: Indices) -> Floats:
        """Return the last states of ``rows[columns]``, for the simulation that follows.

        Its anchor is put back on the ephemeris. A satellite moves with it; other bodies keep their
        heliocentric states, or their paths would depend on the centre that they are given about.
        """
        states = self.states[-1, columns]
        if engine.anchor:
            massive = engine.massive_at(start)
            hill = norm(self.sun[:3]) * np.cbrt(engine.gms[engine.anchor] / (3 * engine.gms[0]))
            states[norm(states[:, :3]) > 3 * hill] += massive[0] - massive[engine.anchor] - self.sun
        return states


def _node_spacing(
    engine: Engine, massive: Floats, small: Floats, sign: float
) -> tuple[Floats, Mask]:
    """Return how far apart each small body's nodes may be, and which bodies it is inside."""
    r, v = (small.T.copy()[:, None] - massive.T[..., None]).reshape(2, 3, len(massive), -1)
    distance = length(r)
    speed = np.sqrt(np.maximum(dot(v, v), engine.gms[:, None] / distance))
    passage = distance / speed
    gap = _PACE * passage
    height = distance - engine.radii[:, None]
    if (height < 0.5 * distance).any():
        # Steps of half the height cannot skip a grazing impact, and time it to about a second.
        fall = np.maximum(-sign * dot(r, v) / distance, _TOUCH * speed)
        gap = np.minimum(gap, np.maximum(0.5 * height / fall, _TOUCH * passage))
    return gap.min(axis=0), height < 0


def _advance(engine: Engine, simulation: "Simulation", end: float, longest: float) -> None:
    """Go on to the next node: one of IAS15's own steps, evenly on the way to ``end``."""
    left = end - simulation.t
    count = math.ceil(abs(left) / longest)
    gap = left / count
    engine.set_pace(simulation, gap)
    if count == 1:
        while not step_toward(simulation, end):
            engine.set_pace(simulation, gap)
        return
    goal = simulation.t + gap
    while (goal - simulation.t) / simulation.dt > 0.5:
        simulation.steps(1)
        engine.set_pace(simulation, gap)


def integrate(
    engine: Engine, start: Date, end: float, rows: Indices, states: Floats
) -> list[Track]:
    """Return tracks that take every row from ``start`` to ``end`` days after ``start[0]``.

    Bodies are integrated in groups, a few hundred to a thread. One that needs short steps, as in a
    close encounter, is removed and restarted in a group whose steps may be four times shorter.
    """
    found: dict[int, list[Track]] = {}

    def work(block: BlockIndex) -> None:
        group = np.arange(rows.size)[block]
        tracks = found[group[0]] = []
        groups = [(group, _SHORT_STEP)]
        while groups:
            members, short_step = groups.pop()
            track = _integrate_group(engine, start, end, states, members, short_step, groups)
            if track.rows.size:
                tracks.append(replace(track, rows=rows[track.rows]))

    if rows.size:
        run_blocks(work, rows.shape, _BODIES_PER_SIMULATION, conf.threads)
    return [track for first in sorted(found) for track in found[first]]


def _bodies_to_split(gap: Floats, short_step: float) -> Mask:
    """Tell which slow bodies to split off, if the time saved pays for a new simulation."""
    # Those about to need short steps go too, which saves splitting the group again.
    slow = gap < 1.3 * short_step
    gain = (gap.size - slow.sum()) * (short_step / gap.min() - 1)
    return slow & (gain > OVERHEAD)


def _integrate_group(
    engine: Engine,
    start: Date,
    end: float,
    states: Floats,
    members: Indices,
    short_step: float,
    later: list[tuple[Indices, float]],
) -> Track:
    """Integrate ``states[members]``, and add to ``later`` the groups that are left behind."""
    massive = engine.massive_at(start)
    small = states[members] + massive[engine.anchor]
    now, span = start[1], end - start[1]
    longest = min(engine.longest, abs(span) / NODES)
    times, path = [now], [states[members]]
    simulation, struck = None, None
    left_behind: list[int] = []
    shorter_step = short_step / 4
    while True:
        gap, inside = _node_spacing(engine, massive, small, math.copysign(1.0, span))
        hit = np.asarray(inside.any(axis=0))
        if members.size == 1 and hit[0]:
            struck = engine.names[inside.argmax()]
            break
        later.extend((members[[k]], short_step) for k in np.flatnonzero(hit))
        while gap.max() < short_step:
            short_step /= 4
        slow = _bodies_to_split(gap, short_step) & ~hit
        left_behind.extend(members[slow])
        leaving = hit | slow
        if leaving.any():
            members, small, gap = members[~leaving], small[~leaving], gap[~leaving]
            path, simulation = [node[~leaving] for node in path], None
        if now == end or not members.size:
            break
        if simulation is None:
            simulation = engine.simulation(start, massive, small)
            simulation.t = now
        # Interpolation is one-sided near the ends, and wants closer nodes there.
        graded = 0.3 * gap.min() + 0.4 * min(abs(now - start[1]), abs(end - now))
        if len(times) > 1:  # it also magnifies rounding where the spacing jumps, as after a split
            graded = min(graded, 2 * abs(now - times[-2]))
        _advance(engine, simulation, end, min(longest, gap.min(), graded))
        now, (massive, small) = simulation.t, engine.read(simulation)
        times.append(now)
        path.append(small - massive[engine.anchor])
    if left_behind:
        later.append((np.array(left_behind), shorter_step))
    sun = massive[0] - massive[engine.anchor]
    return Track(members, start[0], np.array(times), np.array(path), sun, struck)
