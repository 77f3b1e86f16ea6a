"""Observations as plain arrays, and their residuals. Au, days and radians, in ecliptic axes."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from twobody_astropy.bodies.centers import SOLAR, as_center
from twobody_astropy.kernels.geometry import dot, norm
from twobody_astropy.kernels.light_time import LIGHT_SPEED
from twobody_astropy.kernels.typing import Floats, Indices, Mask, Matrices, Vectors

Selection: TypeAlias = Indices | Mask | slice

GM = float(as_center("sun").gm.to_value(SOLAR.gm))
_NIGHT = 0.5


@dataclass(frozen=True)
class Arc:
    """Observations in the order of time."""

    #: TDB, counted from a midnight near the arc.
    days: Floats
    #: The observer's heliocentric position.
    observer: Vectors
    sun_velocity: Vectors
    #: The measured direction, and its error ellipse's axes, of shape ``(rows, 2, 3)``.
    toward: Vectors
    axes: Vectors
    #: The 1-sigma errors along those axes.
    sigma: Floats
    #: The shift on the sky from a 1-sigma timing error, and whether `sigma` includes it.
    slip: Vectors
    timed: Mask
    #: Rows with the same number share a clock.
    clock: Indices

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, rows: Selection) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @cached_property
    def nights(self) -> Indices:
        """The number of each row's night, which lasts half a day from its first observation."""
        starts, row = np.zeros(len(self), np.intp), 0
        while (row := int(np.searchsorted(self.days, self.days[row] + _NIGHT))) < len(self):
            starts[row] = 1
        return np.cumsum(starts)

    def thinned(self, most: int) -> Self:
        """Return about ``most`` rows, from the ends of nights that are spread over the arc."""
        if len(self) <= most:
            return self
        nights = np.unique(np.linspace(0, self.nights[-1], most // 2).round())
        first, end = (np.searchsorted(self.nights, nights, side) for side in ("left", "right"))
        return self[np.unique(np.linspace(first, end - 1, most // len(nights)).round().astype(int))]


@np.errstate(all="ignore")
def lines_of_sight(arc: Arc, states: Floats) -> tuple[Vectors, Floats]:
    """Return the lines of sight, corrected for light time, and the light times.

    ``states`` are heliocentric, at the arc's own times, of shape ``(..., rows, 6)``.
    """
    position, velocity = states[..., :3], states[..., 3:]
    line, square = position - arc.observer, dot(position, position)
    motion, pull = velocity + arc.sun_velocity, GM / (square * np.sqrt(square))
    delay = norm(line) / LIGHT_SPEED
    delay = norm(line - motion * delay[..., None]) / LIGHT_SPEED
    # The f and g series: to third order they are good to a milliarcsecond outside 0.05 au.
    f = -0.5 * pull * delay * delay * (1 + delay * dot(position, velocity) / square)
    g = pull * delay * delay * delay / 6
    line = line - motion * delay[..., None] + f[..., None] * position + g[..., None] * velocity
    return line, delay


@np.errstate(all="ignore")
def misses(arc: Arc, line: Vectors) -> Floats:
    """Return computed minus observed, along the arc's axes.

    The projection is stereographic, so that a residual keeps growing all the way round the sky.
    """
    return 2 * dot(arc.axes, line[..., None, :]) / (norm(line) + dot(line, arc.toward))[..., None]


@np.errstate(all="ignore")
def residuals(arc: Arc, states: Floats, partials: Matrices) -> tuple[Floats, Matrices]:
    """Return `misses` in sigmas, and their derivatives, given those of the states."""
    line, delay = lines_of_sight(arc, states)
    miss, distance = misses(arc, line), norm(line)[..., None]
    unit = line / distance
    slope = 2 * arc.axes - miss[..., None] * (unit + arc.toward)[..., None, :]
    slope /= (distance * (1 + dot(unit, arc.toward)[..., None]) * arc.sigma)[..., None]
    # A body that is moved further away is also seen earlier.
    slope -= dot(slope, states[..., None, 3:])[..., None] * unit[..., None, :] / LIGHT_SPEED
    emitted = partials[..., :3, :] - delay[..., None, None] * partials[..., 3:, :]
    return miss / arc.sigma, slope @ emitted
