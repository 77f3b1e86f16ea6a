"""`search_fields`: which bodies are in which fields."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import Angle, Latitude, Longitude, angular_separation
from astropy.table import QTable
from astropy.utils.masked import Masked

from twobody_astropy._config import conf
from twobody_astropy._core.offline import offline
from twobody_astropy._core.planet_ephemeris import EphemerisLike
from twobody_astropy._core.tables import ResultTable
from twobody_astropy._core.units import as_quantity
from twobody_astropy.batch.cluster import check_client, count_threads
from twobody_astropy.batch.executor import run_tasks
from twobody_astropy.batch.grid import flattened
from twobody_astropy.io.fields import FieldsLike, as_fields
from twobody_astropy.kernels.backends.dispatch import empty
from twobody_astropy.kernels.backends.threads import BlockIndex, run_blocks
from twobody_astropy.kernels.typing import Floats, Indices, Strings
from twobody_astropy.observers.sites import ObserverLike
from twobody_astropy.orbit import Trajectory
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.orbit.names import row_names
from twobody_astropy.orbit.planets import as_trajectory
from twobody_astropy.sky.drift import warn_of_drift
from twobody_astropy.sky.light import RATE, Sight, trace
from twobody_astropy.sky.viewpoints import Viewpoints, place_observers
from twobody_astropy.survey._prune import Group, candidates, in_batches

if TYPE_CHECKING:
    from distributed import Client

#: Bodies in a task, if they are on conics.
BLOCK, _SMALLEST_BLOCK = 2**16, 2**12
_PAIRS_AT_ONCE = 2**16
# Matches have a row each for field, orbit, ra, dec, both rates, separation and magnitude.
_ROWS = 8


def search_fields(
    orbits: Trajectory | str | Sequence[str],
    fields: FieldsLike,
    max_magnitude: float | u.Quantity | None = None,
    ephemeris: EphemerisLike = None,
    client: Client | None = None,
    *,
    observer: ObserverLike | None = None,
) -> QTable:
    """Return a row for each body that is inside each field.

    The rows are those that `observe` would give if it were run on every pair, but most pairs are
    ruled out by a bound on how far the body can move.

    Parameters
    ----------
    orbits : `Trajectory` or str
        An `Orbit`, a `PerturbedOrbit` or any other, or planets' names. One of several dimensions
        is flattened.
    fields : table, path, FITS image, or list of images
        A table has ``time``, ``ra``, ``dec`` (ICRS), ``radius`` and optionally ``observer``. It
        may be a data frame, a mapping of columns or a file. An image is a path, an ``HDUList``, an
        HDU or a header; each extension with a celestial WCS is a field, seen at mid-exposure.
    max_magnitude : float or `~astropy.units.Quantity`, optional
        Leave out fainter bodies. Those of unknown magnitude are kept.
    ephemeris : str or path, optional
        As for `observe`.
    client : ``dask.distributed.Client``, optional
        Where to run. By default, in this process.
    observer : optional
        As for `observe`, in place of the fields' own.

    Returns
    -------
    `~astropy.table.QTable`
        ``field`` and ``orbit`` (indices, by which it is sorted), ``name``, astrometric ``ra`` and
        ``dec``, ``ra_rate``, ``dec_rate``, ``separation`` from the field's centre and
        ``magnitude``. Images add ``image``, ``time`` and the pixel position ``x``, ``y``, from 0.

    Warns
    -----
    DriftWarning
        If a two-body position may be over ``conf.drift_limit_arcsec`` off.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from twobody_astropy import Orbit, search_fields
    >>> field = {"time": Time("2001-04-01"), "ra": 189 * u.deg, "dec": -6 * u.deg}
    >>> found = search_fields(Orbit.read("example").find("Faye"), field | {"radius": 1 * u.deg})
    >>> print(found["name"][0], found["separation"][0].deg.round(1))
    Faye 0.4
    """
    orbits = as_trajectory(orbits, "orbits", ephemeris)
    check_client(client)
    limit = _as_limit(max_magnitude)
    with offline():
        fields = as_fields(fields, observer)
        views = place_observers(fields.time, fields.observer, orbits.center, ephemeris)
        if views.shape != fields.time.shape:
            raise ValueError("observer must be a single one, or one for each field")
        warn_of_drift(orbits, views, every_pair=True)
        matches = _find(orbits, _Search(views, fields.ra, fields.dec, fields.radius, limit), client)
        table = _as_table(matches, orbits)
        table.meta["planets"] = Path(views.ephemeris).name
        return fields.crop(table)


def _as_limit(value: float | u.Quantity | None) -> float:
    if value is None:
        return np.inf
    unit = u.mag if isinstance(value, u.Quantity) else u.one
    limit = as_quantity(value, "max_magnitude", unit, infinite=True)
    if limit.shape:
        raise ValueError("max_magnitude must be one number: filter the result for more")
    return float(limit.to_value(unit))


class _Piece(NamedTuple):
    """A task's bodies, which start at row ``first``, and its fields; `None` means all."""

    first: int
    bodies: Trajectory
    fields: Indices | None = None


@dataclass(frozen=True)
class _Search:
    """The fields, ready to be matched with any block of bodies."""

    views: Viewpoints
    ra: u.Quantity
    dec: u.Quantity
    radius: u.Quantity
    max_magnitude: float

    @cached_property
    def _group(self) -> Group:
        axes = erfa.s2c(self.ra.to_value(u.rad), self.dec.to_value(u.rad))
        return Group(self.views, axes, self.radius.to_value(u.rad), np.arange(len(axes)))

    def __call__(self, piece: _Piece) -> Floats:
        """Return the matches of some bodies."""
        first, bodies, fields = piece
        if fields is None:
            bodies = flattened(bodies)
            pairs = in_batches(candidates(bodies, self._group, np.arange(len(bodies))))
            found = [self._inside(bodies[i], self.views[j], first + i, j) for i, j in pairs]
            return _sorted(_join(found))
        fields = fields.reshape(-1, *(1,) * len(bodies.shape))
        rows = np.arange(np.prod(bodies.shape, dtype=int)).reshape(bodies.shape)
        return self._inside(bodies, self.views[fields], rows, fields)

    def _inside(
        self, bodies: Trajectory, views: Viewpoints, rows: Indices, fields: Indices
    ) -> Floats:
        sight: Sight = trace(bodies, views)
        ra, dec = sight.ra() << u.deg, sight.dec() << u.deg
        # This is SkyCoord.separation's formula, so that the two agree on a body at the very edge.
        separation = angular_separation(ra, dec, self.ra[fields], self.dec[fields]).to(u.deg)
        magnitude = sight.magnitude(bodies.extra or {})
        kept = (separation <= self.radius[fields]) & ~(magnitude > self.max_magnitude)
        columns = fields, rows, ra.value, dec.value, *sight.rates(), separation.value, magnitude
        return np.array([np.broadcast_to(column, kept.shape)[kept] for column in columns], float)


def _join(matches: list[Floats]) -> Floats:
    return np.hstack([np.empty((_ROWS, 0)), *matches])


def _sorted(matches: Floats) -> Floats:
    field, orbit = matches[:2].astype(np.int64)
    return matches.take(np.argsort(field * (orbit.max(initial=0) + 1) + orbit), axis=1)


def _block_size(size: int, client: Client | None) -> int:
    """Return a size that gives each of a cluster's threads as many blocks as the others."""
    threads = 1 if client is None else count_threads(client)
    rounds = math.ceil(size / (BLOCK * threads))
    return min(max(math.ceil(size / (rounds * threads)), _SMALLEST_BLOCK), BLOCK)


def _find(orbits: Trajectory, search: _Search, client: Client | None) -> Floats:
    size, fields = int(np.prod(orbits.shape)), len(search.ra)
    if not size * fields:
        return _join([])
    motion = motion_of(orbits)
    if motion.speed_bound() is not None:
        bodies = flattened(motion.for_tasks(named=False))
        step = motion.bodies_per_task or _block_size(size, client)
        starts = range(0, size, step)
        pieces = (_Piece(k, bodies[k : k + starts.step]) for k in starts)
    else:
        # Nothing limits its speed, and it may not be indexable: every pair is computed.
        starts = range(0, fields, max(_PAIRS_AT_ONCE // size, 1))
        pieces = (_Piece(0, orbits, np.arange(k, min(k + starts.step, fields))) for k in starts)
    states = size * len(np.unique(np.floor(search.views.jd1 + search.views.jd2)))
    found = run_tasks(
        search,
        pieces,
        count=len(starts),
        bodies=orbits,
        states=states,
        observed=True,
        client=client,
        label="Searching",
    )
    return _merge(list(found))


def _merge(parts: list[Floats]) -> Floats:
    """Return the matches of all tasks, by field. The workers are idle by now, so threads do it."""
    # Each task has sorted its matches, and the tasks are in order, so a stable sort is enough.
    order = np.argsort(np.concatenate([part[0] for part in parts]), kind="stable")
    matches = empty((_ROWS, order.size))

    def work(block: BlockIndex) -> None:
        for k in np.arange(_ROWS)[block]:
            np.concatenate([part[k] for part in parts]).take(order, out=matches[k], mode="clip")

    run_blocks(work, (_ROWS,), 1 if order.size > BLOCK else _ROWS, conf.threads)
    return matches


def _names(orbits: Trajectory, rows: Indices) -> Strings:
    if orbits.name is None:
        return row_names(rows)
    every = np.broadcast_to(np.asarray(orbits.name, str), orbits.shape).ravel()
    names = np.empty(rows.shape, every.dtype)

    def work(block: BlockIndex) -> None:
        every.take(rows[block], out=names[block], mode="clip")

    run_blocks(work, rows.shape, BLOCK, conf.threads)
    return names


def _as_table(matches: Floats, orbits: Trajectory) -> QTable:
    field, rows = matches[:2].astype(np.int64)
    ra, dec, *rates, separation, magnitude = matches[2:]
    ra_rate, dec_rate = ((rate << u.deg / u.day).to(RATE) for rate in rates)
    columns = {
        "field": field,
        "orbit": rows,
        "name": _names(orbits, rows),
        "ra": Longitude(ra, u.deg, copy=False),
        "dec": Latitude(dec, u.deg, copy=False),
        "ra_rate": ra_rate,
        "dec_rate": dec_rate,
        "separation": Angle(separation, u.deg, copy=False),
        "magnitude": Masked(magnitude << u.mag, mask=np.isnan(magnitude)),
    }
    return ResultTable(columns, copy=False)
