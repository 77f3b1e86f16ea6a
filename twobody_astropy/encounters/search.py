"""The search for close approaches, a block of bodies at a time, here or on another machine."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from twobody_astropy._config import conf
from twobody_astropy._core.ephemeris_error import checked_sigma, sigma_and_error
from twobody_astropy._core.errors import collect_warnings, describe_rows, warn, without_rows
from twobody_astropy._core.offline import caveat, offline
from twobody_astropy._core.planet_ephemeris import EphemerisLike, resolve_ephemeris
from twobody_astropy._core.progress import progress
from twobody_astropy._core.tables import ResultTable
from twobody_astropy._core.times import as_time, from_tdb_parts, tdb_parts
from twobody_astropy._core.units import as_value
from twobody_astropy.bodies.centers import SOLAR, Body, as_center, units_of
from twobody_astropy.encounters._target import Target
from twobody_astropy.kernels.backends.threads import (
    BlockIndex,
    available_cores,
    one_thread,
    run_blocks,
    stop_if_failed,
)
from twobody_astropy.kernels.encounters.approaches import LONG_STEP, STEP, Encounter, Found
from twobody_astropy.kernels.geometry import dot, norm
from twobody_astropy.kernels.kepler import elapsed_days
from twobody_astropy.kernels.typing import Floats, Indices, Vectors
from twobody_astropy.nbody.coverage import check_coverage
from twobody_astropy.orbit import Trajectory
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.orbit.planets import as_trajectory, planet_names
from twobody_astropy.orbit.trajectory import plain_state
from twobody_astropy.uncertainty import UncertainOrbit
from twobody_astropy.uncertainty.spread import spread_at

# The limits on a block's size. An integrator has a fixed cost per step, which favours large blocks.
_FEWEST_BODIES, _MOST_BODIES = 500, 12_000
_SPEED = u.km / u.s
_APPROACH = np.dtype(
    [("orbit", np.intp), ("target", np.intp), ("impact", bool)]
    + [(name, float) for name in ("days", "distance", "speed", "v_infinity", "time_sigma", "sigma")]
)


class Share(NamedTuple):
    """A 1-D block of bodies, and the index of its first body in the whole array."""

    first: int
    bodies: Trajectory


class Result(NamedTuple):
    """A record for each approach, and the bodies that lack a state during part of the search."""

    approaches: np.ndarray
    lost: Indices


def plan_search(
    trajectory: Trajectory | str,
    start: Time,
    stop: Time,
    body: str | Body | Sequence[str],
    within: u.Quantity,
    ephemeris: EphemerisLike,
) -> tuple["Search", Trajectory]:
    """Check the arguments of `close_approaches`, and return the search and its bodies."""
    bodies = as_trajectory(trajectory, "trajectory", ephemeris)
    own = motion_of(bodies).ephemeris
    ephemeris = own if ephemeris is None and own else resolve_ephemeris(ephemeris)
    start, stop = as_time(start, "start"), as_time(stop, "stop")
    limit = as_value(within, "within", SOLAR.length, infinite=True)
    for name, value in (("start", start), ("stop", stop), ("within", limit)):
        if value.size != 1:
            raise ValueError(f"{name} must be a single value, not of shape {value.shape}")
    if own:
        check_coverage(own, start, "start")
        check_coverage(own, stop, "stop")
    if limit < 0:
        raise ValueError(f"within must not be negative, but it is {within}")
    names = np.array(body, object).ravel().tolist()
    targets = {target.name: target for target in (Target(x, bodies, ephemeris) for x in names)}
    if not targets:
        raise ValueError("body is an empty list: name at least one")
    if same := targets.keys() & planet_names(bodies):
        raise ValueError(f"{same.pop()} cannot approach itself: name another body")
    search = Search(
        start.reshape(()), stop.reshape(()), [*targets.values()], limit.item(), ephemeris
    )
    return search, bodies


class Search:
    """A search's settings. Call it with each `share`, and give the results to `table`."""

    def __init__(
        self, start: Time, stop: Time, targets: list[Target], within: float, ephemeris: str
    ) -> None:
        self._start, self._targets = start, targets
        self._within, self._ephemeris = within, ephemeris
        self._jd1, self._jd2 = map(float, tdb_parts(start))
        self._span = float(self._days(stop))
        if self._span <= 0:
            raise ValueError(f"stop ({stop}) must be later than start ({start})")
        #: How many times a body's state is asked for, roughly.
        self.nodes = math.ceil(self._span / STEP) + 1

    def _days(self, time: Time) -> Floats:
        return np.asarray(elapsed_days(*tdb_parts(time), self._jd1, self._jd2))

    def _time(self, days: Floats) -> Time:
        return Time(self._jd1, self._jd2 + days, format="jd", scale="tdb")

    def starts(self, bodies: Trajectory, workers: int) -> range:
        """Return the index of each share's first body. Workers get equal numbers of shares."""
        size = math.prod(bodies.shape)
        count = workers * math.ceil(size / (workers * _MOST_BODIES))
        return range(0, size, max(math.ceil(size / max(count, 1)), _FEWEST_BODIES))

    def share(self, bodies: Trajectory, starts: range, number: int) -> Share:
        """Return one block of the bodies."""
        rows = np.arange(starts[number], min(starts[number] + starts.step, starts.stop))
        return Share(starts[number], motion_of(bodies).take(rows))

    def __call__(self, share: Share, advance: Callable[[float], None] = lambda _: None) -> Result:
        """Return the approaches of one share, and report the progress to ``advance``."""
        bodies, count = share.bodies, len(self._targets)
        uncertain = bodies if isinstance(bodies, UncertainOrbit) else None
        paths = motion_of(bodies if uncertain is None else uncertain.nominal).surviving()
        parts, lost = [], []
        for number, target in enumerate(self._targets):
            encounter = self._encounter(paths, target)
            with without_rows():
                found = encounter.search(self._within, lambda done: advance(done / count))
            part = np.zeros(found.rows.size, _APPROACH)
            part["orbit"], part["target"] = share.first + found.rows, number
            part["days"], part["impact"] = found.days, found.impact
            part["distance"], part["speed"] = norm(found.offset), norm(found.drift)
            gm = encounter.center_gm[found.rows] if target.is_center else target.gm
            square = part["speed"] ** 2 - 2 * gm / part["distance"]
            part["v_infinity"] = np.sqrt(np.where(square < 0, np.nan, square))
            if uncertain is not None and part.size:
                some, when = uncertain[found.rows], self._time(found.days)
                spread = spread_at(some, when, target.name, self._ephemeris, pulling=True)
                part["time_sigma"], part["sigma"] = _sigmas(encounter, found, spread)
            parts.append(part)
            lost.append(share.first + found.lost)
        rows = np.concatenate(parts)
        return Result(rows, np.setdiff1d(np.concatenate(lost), rows["orbit"][rows["impact"]]))

    def _encounter(self, paths: Trajectory, target: Target) -> Encounter:
        motion = motion_of(paths)

        def states(rows: Indices, days: Floats) -> tuple[Vectors, Vectors]:
            return plain_state(motion.take(rows), self._time(days))

        return Encounter(
            states,
            lambda days, dense: target.states(self._jd1, self._jd2 + days, dense),
            np.broadcast_to(motion.gm.to_value(SOLAR.gm), paths.shape),
            np.broadcast_to(self._days(paths.epoch), paths.shape),
            target.gm,
            target.radius,
            self._span,
            STEP if motion.speed_bound() is None else LONG_STEP,
        )

    def table(self, results: Iterable[Result], bodies: Trajectory) -> QTable:
        """Return the table of `close_approaches`."""
        nothing = Result(np.empty(0, _APPROACH), np.empty(0, np.intp))
        found, lost = (np.concatenate(parts) for parts in zip(nothing, *results, strict=True))
        found = found[np.lexsort((found["orbit"], found["days"]))]
        names = np.broadcast_to("" if bodies.name is None else bodies.name, bodies.shape).ravel()
        if lost.size:
            rows = describe_rows(np.isin(np.arange(names.size), lost))
            warn(
                f"{names[lost.min()] or 'A body'} ({rows}) has no state during part of the search, "
                "as after an earlier impact or one on another body, and so has no approaches then."
            )
        length = (1 * SOLAR.length).to(units_of(as_center(bodies.center)).length)
        columns = {
            "orbit": found["orbit"],
            "name": names[found["orbit"]],
            "body": np.array([target.name for target in self._targets])[found["target"]],
            "time": from_tdb_parts(self._jd1, self._jd2 + found["days"], self._start),
            "distance": found["distance"] * length,
            "speed": (found["speed"] * SOLAR.speed).to(_SPEED),
            "v_infinity": (found["v_infinity"] * SOLAR.speed).to(_SPEED),
            "impact": found["impact"],
        }
        if isinstance(bodies, UncertainOrbit):
            columns["time_sigma"] = (found["time_sigma"] * u.day).to(u.s)
            columns["distance_min"] = np.maximum(found["distance"] - 3 * found["sigma"], 0) * length
            columns["distance_max"] = (found["distance"] + 3 * found["sigma"]) * length
        return ResultTable(columns, meta={"planets": Path(self._ephemeris).name})


def search_here(search: Search, bodies: Trajectory) -> list[Result]:
    """Search every share in this process, on threads where the trajectory allows it."""
    threads = (conf.threads or available_cores()) if motion_of(bodies).compiled else 1
    starts = search.starts(bodies, threads)
    results, messages = [], []

    def advance(done: float) -> None:
        stop_if_failed()
        report(done)

    def work(block: BlockIndex) -> None:
        alone = one_thread() if len(starts) > 1 else nullcontext()
        with alone, collect_warnings() as caught, offline():
            numbers = np.arange(len(starts))[block].tolist()
            results.extend([search(search.share(bodies, starts, k), advance) for k in numbers])
        messages.extend(caught)

    with progress(len(starts), "Searching") as report:
        run_blocks(work, (len(starts),), 1, threads)
    for message in messages:
        caveat(message)
    return results


def _sigmas(encounter: Encounter, found: Found, spread: Floats) -> tuple[Floats, Floats]:
    """Return the sigmas of the times and distances, given `spread_at` the approaches."""
    rows, days, impact, offset, drift, _ = found
    step = np.minimum(1e-3 * norm(offset) / norm(drift), 0.01)
    ends = np.clip([days - step, np.where(impact, days, days + step)], 0, encounter.span)
    before, after = dot(*encounter.relative(rows, ends))
    # An approach is a root of r . v, and an impact one of the height.
    outward = np.hstack([offset, np.zeros_like(offset)])
    gradient = np.where(impact[:, None], outward, np.hstack([drift, offset]))
    with np.errstate(all="ignore"):
        rate = np.where(impact, dot(offset, drift), (after - before) / (ends[1] - ends[0]))
    wanted = gradient, outward * ~impact[:, None]
    root, distance = (
        checked_sigma(*sigma_and_error(np.einsum("ni,nij->nj", row, spread))) for row in wanted
    )
    return root / abs(rate), np.where(impact, np.nan, distance / norm(offset))
