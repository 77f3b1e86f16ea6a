"""The rows of one block, for the commands and for folders of parts alike."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy.batch.grid import Block, Times
from twobody_astropy.bodies.centers import Body, units_of
from twobody_astropy.frames.coordinates import relative_state
from twobody_astropy.frames.planes import as_plane
from twobody_astropy.io.streams.rows import Rows
from twobody_astropy.kernels.typing import Indices, Mask
from twobody_astropy.kernels.vectors import components, length
from twobody_astropy.observers.sites import Observers
from twobody_astropy.orbit import State, Trajectory
from twobody_astropy.sky import Ephemeris, observe
from twobody_astropy.sky.columns import (
    default_columns,
    ecliptic_place,
    for_bodies,
    kept_column,
    some_bodies,
    table_meta,
)
from twobody_astropy.sky.drift import is_checked, warn_of_drift
from twobody_astropy.sky.viewpoints import place_observers

_DARK = -18 * u.deg
#: The most times at which a run is checked for drift.
TIMES_CHECKED = 128


@dataclass(frozen=True)
class States:
    """Positions and velocities, and perhaps their lengths."""

    kind: ClassVar[str] = "states"
    least_row_bytes: ClassVar[int] = 6 * 8
    lengths: bool = False
    #: The origin of the states, if it is not the bodies' own centre.
    center: Body | None = None

    def __call__(self, block: Block) -> Rows:
        """Return a row for each orbit and time."""
        position, velocity = _states_about(self.center, block.orbits, block.times)
        columns = {axis: position[..., k] for k, axis in enumerate("xyz")}
        columns |= {f"v{axis}": velocity[..., k] for k, axis in enumerate("xyz")}
        if self.lengths:
            for name, vectors in (("distance", position), ("speed", velocity)):
                columns[name] = length(components(vectors.value)) << vectors.unit
        if self.center is None:
            return block.table(**columns)
        rows = replace(block, gm=None).table(**columns)
        return replace(rows, meta={**rows.meta, "center": self.center.name})


def _states_about(center: Body | None, bodies: Trajectory, times: Time) -> State:
    """Return the bodies' states relative to another centre, in that centre's units."""
    state = bodies.state_at(times)
    if center is None:
        return state
    shift, drift = relative_state(bodies.center, center, times, as_plane(bodies.plane))
    units = units_of(center)
    return State(
        (state.position + shift).to(units.length), (state.velocity + drift).to(units.speed)
    )


class Cut(NamedTuple):
    """A limit on a column of `observe`. A row with no value there fails it."""

    column: str
    limit: u.Quantity
    at_most: bool


class Tally(NamedTuple):
    """Which rows of a block passed the cuts, or how near they came."""

    #: The catalogue's rows of the bodies that are kept, and the Julian dates that they span.
    bodies: Indices
    first: float
    last: float
    #: How many of the cuts, in order, at least one row passed.
    passed: int
    #: If no row passed them all, the value that came nearest to the limit that stopped them.
    nearest: float


@dataclass(frozen=True, kw_only=True)
class CutRows(Rows):
    """The rows of those of a block's bodies that pass the cuts."""

    tally: Tally


@dataclass(frozen=True)
class Ephemerides:
    """The columns of `observe`, from one observer and by a resolved ephemeris."""

    kind: ClassVar[str] = "ephemerides"
    observer: Observers
    ephemeris: str
    ecliptic: bool = False
    #: Each is computed only for the bodies that pass those before it.
    cuts: tuple[Cut, ...] = ()
    #: Whether each body keeps only the row in which it is highest.
    highest: bool = False
    #: Columns to give after the default ones.
    more: tuple[str, ...] = ()
    #: A cache of the observer's positions at the last times. ``replace`` does not copy it.
    _latest: dict[str, tuple[Time, Ephemeris]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @property
    def selects(self) -> bool:
        """Whether rows may be left out."""
        return bool(self.cuts or self.highest)

    @property
    def least_row_bytes(self) -> int:
        """The least size of a row on disk: twelve doubles, or 0 if rows may be left out."""
        return 0 if self.selects else 12 * 8

    @property
    def options(self) -> tuple[object, ...]:
        """The settings that shape the rows. Folders of release 0.1 state the first three."""
        limits = {cut.column: cut.limit for cut in self.cuts}
        altitude = str(limits.pop("altitude", None))
        night = bool(limits.get("sun_altitude") == _DARK)
        others = [
            f"{x} {limit}" for x, limit in limits.items() if (x, night) != ("sun_altitude", True)
        ]
        return self.ecliptic, altitude, night, *others, *["highest"] * self.highest, *self.more

    def warn_of_drift(self, orbits: Trajectory, times: Times, rows: Indices | None = None) -> None:
        """Issue a run's one `DriftWarning` if it is needed, for all the orbits or some ``rows``."""
        if not (is_checked(orbits) and times.size):
            return
        if isinstance(times, Time):
            times = times[np.argsort(times.jd)]
        stride = -(-times.size // TIMES_CHECKED)
        spaced, last = times[::stride], times[-1:]
        dates = np.append(spaced.jd1, last.jd1), np.append(spaced.jd2, last.jd2)
        some = Time(*dates, format="jd", scale=last.scale)
        views = place_observers(some, self.observer, orbits.center, self.ephemeris)
        warn_of_drift(orbits, views, every_pair=True, rows=rows)

    def _observe(self, block: Block) -> Ephemeris:
        # Blocks share their times, and the Earth's position can cost more than all the rest.
        times, seen = self._latest.get("seen", (None, None))
        if seen is None or times is not block.times:
            # No bodies are passed here, since drift is checked once for the whole run.
            seen = observe(block.orbits[:0], block.times, self.observer, self.ephemeris)
            self._latest["seen"] = block.times, seen
        return for_bodies(seen, block.orbits)

    def __call__(self, block: Block) -> Rows:
        """Return a row for each orbit and time that passes the cuts."""
        seen = self._observe(block)
        if not self.selects:
            return replace(block.table(**self._columns(seen)), meta=table_meta(seen))
        seen, keep, tally = self._cut(seen, block)
        labels = block.table().columns
        columns = {**labels, "name": labels["name"][tally.bodies - block.first]}
        return CutRows(columns | self._columns(seen), table_meta(seen), keep, tally=tally)

    def _columns(self, seen: Ephemeris) -> dict[str, u.Quantity]:
        columns = default_columns(seen)
        if self.ecliptic:
            lon, lat = ecliptic_place(seen)
            columns = {"ra": seen.ra, "dec": seen.dec, "lon": lon, "lat": lat} | columns
        more = ("sun_altitude",) * ("altitude" in columns) + self.more
        return columns | {name: kept_column(seen, name) for name in more}

    def _cut(self, seen: Ephemeris, block: Block) -> tuple[Ephemeris, Mask, Tally]:
        """Return the ephemeris of the bodies that pass at some time, and at which times."""
        keep, bodies = np.ones(seen.shape, bool), block.rows[:, 0]
        passed, nearest = 0, np.nan
        for name, limit, at_most in self.cuts:
            column = kept_column(seen, name)
            values = getattr(column, "unmasked", column).to_value(limit.unit)  # NaN where masked
            passes = values <= limit.value if at_most else values >= limit.value
            before, keep = keep, keep & passes
            if not (alive := keep.any(axis=1)).all():
                seen, keep, bodies = some_bodies(seen, alive), keep[alive], bodies[alive]
            if not alive.any():
                tried = np.append(np.broadcast_to(values, before.shape)[before], np.nan)
                nearest = (np.fmin if at_most else np.fmax).reduce(tried)
                break
            passed += 1
        if self.highest and keep.size:
            altitude = np.where(keep, np.nan_to_num(kept_column(seen, "altitude").deg), -np.inf)
            keep = altitude.argmax(axis=1)[:, None] == np.arange(keep.shape[1])
        dates = block.times.jd[keep.any(axis=0)]
        span = dates.min(initial=np.inf), dates.max(initial=-np.inf)
        return seen, keep, Tally(bodies, *span, passed, nearest)
