"""The perturbing bodies as Chebyshev series, from which any segment's table is quickly made.

Dates here are days from `ORIGIN`, in two parts. Positions are in au, in ICRS axes.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import erfa
import numpy as np
from numpy.polynomial.chebyshev import chebder

from twobody_astropy._core.planet_ephemeris import barycentric_state, coverage_of
from twobody_astropy.kernels.encke import chebyshev, forces
from twobody_astropy.kernels.typing import Floats, Indices, Vectors
from twobody_astropy.nbody.engines.giants import FITTED_TO_DE440, Giants
from twobody_astropy.nbody.masses import BODIES, GIANTS, INNER, ephemeris_states, gms_of, radii_of

#: The Julian date at which a record of DE440 begins, and the days in one.
ORIGIN = 2451536.5
CELL = 32.0
#: Cells that are read from the ephemeris at once.
PAGE = 8
# Terms in a cell's series. The slow built-in ephemeris gets fewer, which fit the Moon to metres.
_TERMS, _BUILTIN_TERMS = 48, 32
# Enough for all of DE440, in 200 MB, or twice that with the asteroids.
_MOST_PAGES = 1600
_GIANTS = Giants(FITTED_TO_DE440)
# The IAU's pole of the Sun (Archinal et al. 2018), and the Earth's precession in a day.
_SUN_POLE = erfa.s2c(math.radians(286.13), math.radians(63.87))
_PRECESSION = 50.2877 * erfa.DAS2R / erfa.DJY
_OBLIQUITY = 84381.406 * erfa.DAS2R


def _builtin_places(jd1: Floats, jd2: Floats) -> Floats:
    """Return the built-in heliocentric positions, with the giant planets from `giants`.

    astropy would sum the Earth's long series again for each body, to move it to the barycentre.
    """
    places = np.zeros((jd1.size, len(BODIES) - 1, 3))
    # The ufuncs give no warning of their own for a date outside 1900-2100.
    places[:, 3] = erfa.ufunc.epv00(jd1, jd2)[0]["p"]
    places[:, 4] = places[:, 3] + erfa.moon98(jd1, jd2)["p"]
    places[:, [1, 2, 5]] = erfa.ufunc.plan94(jd1[:, None], jd2[:, None], [1, 2, 4])[0]["p"]
    _GIANTS.refine((*INNER, *GIANTS), jd1 + jd2, places)
    return places


def _earth_pole(days: Floats) -> Floats:
    """Return the mean pole of date, as uniform precession about the ecliptic pole."""
    turn, sin, cos = _PRECESSION * days, math.sin(_OBLIQUITY), math.cos(_OBLIQUITY)
    versine = 1 - np.cos(turn)
    return np.stack([sin * np.sin(turn), -sin * cos * versine, 1 - sin * sin * versine], axis=-1)


def runs(labels: Floats) -> Iterator[slice]:
    """Yield the runs of equal labels."""
    edges = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), labels.size]
    return (slice(*pair) for pair in pairwise(edges) if labels.size)


class Planets:
    """The Sun and other named bodies of one ephemeris."""

    def __init__(self, names: tuple[str, ...], ephemeris: str) -> None:
        self.names, self.ephemeris = names, ephemeris
        self.gms, self.radii = gms_of(names), radii_of(names)
        self.first, self.last = (limit - ORIGIN for limit in coverage_of(ephemeris))
        self._terms = terms = _BUILTIN_TERMS if ephemeris == "builtin" else _TERMS
        self._rate = np.vstack([chebder(np.eye(terms), scl=2), np.zeros(terms)])
        self._pages: dict[int, Floats] = {}

    def places(self, day: Floats, fraction: Floats) -> Floats:
        """Return heliocentric positions from the ephemeris, with shape (dates, names, 3)."""
        if self.ephemeris != "builtin":
            states = ephemeris_states(self.names, ORIGIN + day, fraction, self.ephemeris)
            return states[..., :3] - states[:, :1, :3]
        places = _builtin_places(ORIGIN + day, fraction)
        if "moon" not in self.names:  # as in `ephemeris_states`
            places[:, 3] = np.average(places[:, 3:5], axis=1, weights=gms_of(INNER[3:5]))
        return places[:, [BODIES.index(name) for name in self.names]]

    def _limits(self, cell: Floats) -> tuple[Floats, Floats]:
        """Return the starts and lengths of cells, which the ends of the ephemeris cut short."""
        start = np.maximum(cell * CELL, self.first)
        return start, np.minimum((cell + 1) * CELL, self.last) - start

    def _read_page(self, number: int) -> Floats:
        start, length = self._limits(np.arange(number * PAGE, (number + 1) * PAGE, dtype=float))
        inside = length > 0
        day = start[inside].repeat(self._terms)
        fraction = np.outer(length[inside], chebyshev.lobatto(self._terms)).ravel()
        places = self.places(day, fraction)
        rows = np.zeros((day.size, len(self.names) - forces.INDIRECT, 3))
        rows[:, : forces.INDIRECT], rows[:, forces.SUN_POLE] = places, _SUN_POLE
        rows[:, forces.EARTH_POLE] = _earth_pole(day + fraction + (ORIGIN - erfa.DJ00))
        rows[:, forces.INDIRECT] = self._indirect(places[..., None])[..., 0]
        values = rows.reshape(inside.sum(), self._terms, -1)
        page = np.full((PAGE, *values.shape[1:]), np.nan)
        # Fitting the differences keeps a distant planet's digits.
        page[inside] = chebyshev.fitting(self._terms) @ (values - values[:, :1])
        page[inside, 0] += values[:, 0]
        return page

    def _indirect(self, places: Floats) -> Floats:
        """Return minus the pull on the origin, from positions of shape (n, names, 3, nodes)."""
        square = np.einsum("nbak,nbak->nbk", places, places)
        square[square == 0] = np.inf
        return np.einsum("nbk,nbak->nak", -self.gms[:, None] / (square * np.sqrt(square)), places)

    def _series(self, cell: float) -> Floats:
        number, place = divmod(int(cell), PAGE)
        if (page := self._pages.get(number)) is None:
            if len(self._pages) >= _MOST_PAGES:
                self._pages = {}
            page = self._pages[number] = self._read_page(number)
        return page[place]

    def _evaluate(self, day: Floats, offsets: Floats, *, rates: bool = False) -> Floats:
        """Return all rows, or their rates, at ``offsets`` (n, k) that stay within a cell each."""
        cell = np.floor((day + offsets.mean(axis=1)) / CELL)
        start, length = self._limits(cell)
        basis = chebyshev.basis(((day - start)[:, None] + offsets) / length[:, None], self._terms)
        basis = np.ascontiguousarray(basis.transpose(1, 0, 2))
        if rates:
            basis = self._rate.T @ basis / length[:, None, None]
        rows = len(self.names) - forces.INDIRECT
        values = np.empty((day.size, rows * 3, offsets.shape[1]))
        for run in runs(cell):
            np.matmul(self._series(cell[run.start]).T, basis[run], out=values[run])
        return values.reshape(day.size, rows, 3, offsets.shape[1])

    def states(self, day: Floats, fraction: Floats) -> Floats:
        """Return heliocentric states with shape (dates, names, 6); quickest for sorted dates."""
        both = [self._evaluate(day, fraction[:, None], rates=rates) for rates in (False, True)]
        return np.concatenate(both, axis=2)[:, : forces.INDIRECT, :, 0]

    def tables(self, day: Floats, fraction: Floats, span: Floats, center: Indices) -> Floats:
        """Return the tables of segments, as `forces` lays them out."""
        offsets = fraction[:, None] + span[:, None] * chebyshev.FRACTIONS
        tables = self._evaluate(day, offsets)
        if (moved := np.flatnonzero(center)).size:
            origin = np.arange(moved.size), center[moved]
            places = tables[moved, : forces.INDIRECT]
            places -= places[origin][:, None]
            tables[moved, : forces.INDIRECT] = places
            tables[moved, forces.INDIRECT] = self._indirect(places)
            rates = self._evaluate(day[moved], offsets[moved], rates=True)
            tables[moved, forces.SUN_VELOCITY] = -rates[origin]
        return tables


@lru_cache(maxsize=8)
def shared_planets(names: tuple[str, ...], ephemeris: str) -> Planets:
    """Return the table of these bodies. It is cached, since a fit asks for it many times."""
    return Planets(names, ephemeris)


def pulling_state(body: str, jd1: Floats, jd2: Floats, ephemeris: str) -> tuple[Vectors, Vectors]:
    """Return `barycentric_state` at 1-D dates, with built-in giants as the integrator has them."""
    if ephemeris != "builtin" or body not in GIANTS:
        return barycentric_state(body, jd1, jd2, ephemeris)
    states = shared_planets(BODIES[:-1], ephemeris).states(jd1 - ORIGIN, jd2)[:, BODIES.index(body)]
    position, velocity = barycentric_state("sun", jd1, jd2, ephemeris)
    return position + states[:, :3], velocity + states[:, 3:]
