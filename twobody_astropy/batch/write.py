"""`write_states` and `write_ephemerides`: every orbit at every time, to disk."""

from __future__ import annotations

import operator
import os
from pathlib import Path
from typing import TYPE_CHECKING

from astropy.time import Time

from twobody_astropy._core.offline import offline
from twobody_astropy._core.planet_ephemeris import EphemerisLike, resolve_ephemeris
from twobody_astropy._core.times import as_time
from twobody_astropy.batch.block_rows import Ephemerides, States
from twobody_astropy.batch.fingerprint import require_orbits
from twobody_astropy.batch.grid import Indexable, flattened
from twobody_astropy.batch.parts import ROWS_PER_PART, write_parts
from twobody_astropy.observers.sites import ObserverLike, as_observers
from twobody_astropy.orbit import Trajectory
from twobody_astropy.sky.viewpoints import place_observers

if TYPE_CHECKING:
    from distributed import Client

__doctest_requires__ = {"*": ["pyarrow", "pandas"]}


def write_states(
    orbits: Trajectory,
    times: Time,
    path: str | os.PathLike[str],
    *,
    client: Client | None = None,
    overwrite: bool = False,
    rows_per_part: int = ROWS_PER_PART,
) -> Path | str:
    """Write the state of every orbit at every time, as a folder of Parquet parts.

    Memory does not grow with the number of rows. If the run is stopped, the same call finishes
    it; one with other inputs is refused, and so is one that cannot fit on the disk. It
    needs the ``cluster`` extra.

    Parameters
    ----------
    orbits : `~twobody_astropy.Orbit` or `~twobody_astropy.PerturbedOrbit`
        Of any shape; they are flattened.
    times : `~astropy.time.Time`
        Of any shape; they are flattened too.
    path : path-like
        A folder that is new, empty, or from this same call. Workers must see it at that path. A URL
        such as ``s3://bucket/run`` is written through fsspec, and is returned as text.
    client : ``dask.distributed.Client``, optional
        Where to run. By default, in this process.
    overwrite : bool, optional
        Delete the parts of an earlier run, whatever its inputs, and start afresh.
    rows_per_part : int, optional
        The most rows in a file, which is also one task.

    Returns
    -------
    `~pathlib.Path`
        The folder. Its columns are ``orbit`` (the index), ``name``, ``time``, ``x``, ``y``, ``z``,
        ``vx``, ``vy`` and ``vz``, as `~twobody_astropy.Orbit.state_at` gives them.

    Examples
    --------
    >>> import tempfile, pandas
    >>> from astropy.time import Time
    >>> from twobody_astropy import Orbit, survey
    >>> times = Time(["2001-01-01", "2001-02-01"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     parts = survey.write_states(Orbit.read("example"), times, folder)
    ...     print(pandas.read_parquet(parts).shape)
    (268, 9)
    """
    orbits, times, size = _checked(orbits, times, rows_per_part)
    return write_parts(orbits, times, States(), path, client, overwrite, size)[0]


def write_ephemerides(
    orbits: Trajectory,
    times: Time,
    path: str | os.PathLike[str],
    observer: ObserverLike = "geocenter",
    ephemeris: EphemerisLike = None,
    *,
    client: Client | None = None,
    overwrite: bool = False,
    rows_per_part: int = ROWS_PER_PART,
) -> Path | str:
    """Write where every orbit is seen at every time, as a folder of Parquet parts.

    ``observer``, which is a single one, and ``ephemeris`` are as for `~twobody_astropy.observe`.
    The other arguments, and resuming, are as for `write_states`.

    Returns
    -------
    `~pathlib.Path`
        The folder. Its columns are ``orbit`` (the index), those of
        `~twobody_astropy.Ephemeris.to_table` and, from a site, ``sun_altitude``.

    Examples
    --------
    >>> import tempfile, pandas
    >>> from astropy.time import Time
    >>> from twobody_astropy import Orbit, survey
    >>> comets = Orbit.read("example")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     parts = survey.write_ephemerides(comets, Time("2001-03-01"), folder)
    ...     table = pandas.read_parquet(parts)
    >>> print(table["elongation"].max().round(1))
    178.8
    """
    orbits, times, size = _checked(orbits, times, rows_per_part)
    with offline():
        rows = Ephemerides(as_observers(observer), resolve_ephemeris(ephemeris))
        if rows.observer.shape:
            raise ValueError("observer must be a single one: write a folder for each")
        if times.size:  # so that a date beyond the ephemeris fails before a folder is claimed
            ends = times[[times.argmin(), times.argmax()]]
            place_observers(ends, rows.observer, orbits.center, rows.ephemeris)
        rows.warn_of_drift(orbits, times)
        return write_parts(orbits, times, rows, path, client, overwrite, size)[0]


def _checked(orbits: Trajectory, times: Time, rows_per_part: int) -> tuple[Indexable, Time, int]:
    require_orbits(orbits, "orbits")
    if not hasattr(rows_per_part, "__index__") or rows_per_part < 1:
        raise ValueError(f"rows_per_part must be a positive integer, not {rows_per_part!r}")
    return flattened(orbits), as_time(times, "times").ravel(), operator.index(rows_per_part)
