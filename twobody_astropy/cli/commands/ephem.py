r"""Print where to point: RA and Dec, motion, distances and magnitude.

Positions are astrometric (J2000). The default time is now. For tonight's comets:
  twobody ephem mpc:comets --observer 809 --at tonight --max-magnitude 14 \
      --min-altitude 30deg --sort magnitude
"""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from astropy.time import Time

from twobody_astropy._core.errors import warn
from twobody_astropy._core.planet_ephemeris import resolve_ephemeris
from twobody_astropy.batch.block_rows import TIMES_CHECKED, Cut, Ephemerides, Tally
from twobody_astropy.batch.grid import ROWS, Block, Indexable
from twobody_astropy.cli.options.cluster import add_cluster_arguments
from twobody_astropy.cli.options.cuts import (
    ON_SITE,
    add_cut_arguments,
    read_cuts,
    warn_of_no_magnitude,
    why_empty,
)
from twobody_astropy.cli.options.orbits import add_orbit_arguments
from twobody_astropy.cli.options.perturbed import add_perturbed_arguments
from twobody_astropy.cli.options.sky import add_sky_arguments, chosen_ephemeris, site_heading
from twobody_astropy.cli.options.times import (
    TimeRange,
    add_time_arguments,
    is_tonight,
    read_times,
    this_second,
)
from twobody_astropy.cli.options.trajectories import (
    add_interpolate_argument,
    observer_in,
    read_bodies,
)
from twobody_astropy.cli.options.uncertain import read_uncertain
from twobody_astropy.cli.output.destination import WITH_METADATA, Destination, add_output_arguments
from twobody_astropy.cli.output.grid import Run, write_folder, write_grid
from twobody_astropy.cli.output.layout import (
    LOCAL_TIME,
    SKY_STYLES,
    Layout,
    add_angle_arguments,
    require_columns,
)
from twobody_astropy.io.streams.rows import Rows
from twobody_astropy.observers.sites import Observers, as_observers
from twobody_astropy.sky.columns import column_names

EXAMPLES = (
    "twobody ephem example --name Hale-Bopp --start 2001-02-01 --stop +4w --observer 809",
    "twobody ephem example --at 2001-03-01T03:00 --observer 29.3S,70.7W --max-airmass 1.2",
    "twobody ephem mars --at today --columns +moon_separation --format csv",
)

#: The columns of text. Other formats, and --all, have the rest too.
_BRIEF = (
    *("name", "time", "observer", "ra", "dec", "lon", "lat", "azimuth", "altitude", "ra_rate"),
    *("dec_rate", "distance", "sun_distance", "elongation", "phase_angle", "magnitude"),
    *("sigma_major", "sigma_minor", "sigma_angle", "airmass", "moon_separation"),
)
#: The columns that a narrow terminal may leave out, the least useful first.
_SPARE = (
    *("phase_angle", "sun_distance", "sigma_angle", "sigma_minor", "dec_rate", "ra_rate"),
    *("azimuth", "distance", "elongation"),
)
#: These columns are added when there is a cut on them.
_OF_CUTS = ("airmass", "moon_separation")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of this command."""
    add_time_arguments(parser, table=True)
    add_cut_arguments(add_sky_arguments(parser, default="geocenter", several=True))
    group = add_output_arguments(parser, parts=True)
    add_angle_arguments(group)
    group.add_argument(
        "--all", action="store_true", help="print every column that files have: apparent place, ..."
    )
    add_perturbed_arguments(parser).add_argument(
        "--uncertainty",
        action="store_true",
        help="also add the 1-sigma ellipse, from the file's covariance",
    )
    add_cluster_arguments(parser)
    add_interpolate_argument(add_orbit_arguments(parser))


def run(args: argparse.Namespace) -> None:
    """Write a row for each observer, orbit and time that passes the cuts."""
    cuts, to = read_cuts(args), Destination.of(args, parts=True)
    to = to.laid_out(_layout(args, cuts, to.format == "text"), args)
    named, typed = to.layout.named, args.observers or ["geocenter"]
    require_columns(named, ["name", "time", LOCAL_TIME, "observer", *column_names(), "lon", "lat"])
    observers = [as_observers(observer_in(text)) for text in typed]
    _check_observers(observers, cuts, to, args)
    with chosen_ephemeris(args):
        nights = [_times(args, text) for text in typed]
        uncertain = args.uncertainty or any("sigma" in name for name in named)
        orbits = read_uncertain(args) if uncertain else read_bodies(args, nights[0])
        # For several bodies, --at tonight gives each one row, at its highest.
        is_target_list = (
            len(orbits) > 1 and args.step is None and [*map(is_tonight, args.at or ())] == [True]
        )
        more = [cut.column for cut in cuts.values() if cut.column in _OF_CUTS]
        compute = Ephemerides(
            observers[0],
            resolve_ephemeris(None),
            args.plane == "ecliptic" or not {"lon", "lat"}.isdisjoint(named),
            tuple(cuts.values()),
            args.highest or is_target_list,
            (*more, *(name for name in named if name in column_names())),
        )
        if compute.highest and any(times.size > ROWS for times in nights):
            raise ValueError(f"--highest chooses among at most {ROWS:,} times")
        to.expect(len(orbits) * sum(times.size for times in nights), compute.least_row_bytes)
        if args.max_magnitude is not None:
            warn_of_no_magnitude(orbits)
        if to.format == "parts" or not compute.selects:
            compute.warn_of_drift(orbits, nights[0])
        if to.format == "parts":
            if not write_folder(orbits, nights[0], compute, to, args) and len(orbits):
                warn(f"no body passes {' and '.join(cuts)} at these times")
            return
        runs = [
            Run(times, _labelled(replace(compute, observer=x), observers, to, args))
            for x, times in zip(observers, nights, strict=True)
        ]
        tallies = write_grid(orbits, runs, to, args)
        if any(tally.bodies.size for tally in tallies):
            _warn_of_drift(compute, orbits, tallies, args.scale)
        elif cuts and len(orbits):
            warn(why_empty(cuts, tallies, _time_advice(args)))


def _layout(args: argparse.Namespace, cuts: dict[str, Cut], as_text: bool) -> Layout:
    if not as_text or args.all:
        return Layout(SKY_STYLES, sexagesimal=as_text)
    spare = tuple(x for x in _SPARE if x not in {cut.column for cut in cuts.values()})
    return Layout(SKY_STYLES, _BRIEF, spare, on_sky=True, sexagesimal=True)


def _check_observers(
    observers: list[Observers], cuts: dict[str, Cut], to: Destination, args: argparse.Namespace
) -> None:
    needs = [option for option, cut in cuts.items() if cut.column in ON_SITE]
    needs += ["--highest"] * args.highest + [x for x in to.layout.named if x in ON_SITE]
    if needs and not all(observer.has_site for observer in observers):
        raise ValueError(f"for {needs[0]} you need an --observer at a site on the Earth")
    if to.format == "parts" and len(observers) > 1:
        raise ValueError("a folder of parts has one --observer: write a folder for each")


def _times(args: argparse.Namespace, observer: str) -> Time | TimeRange:
    times = read_times(args, observer)
    return this_second(args.scale).reshape(1) if times is None else times


def _time_advice(args: argparse.Namespace) -> str:
    if args.stop and args.step is None and not is_tonight(args.start) and not is_tonight(args.stop):
        return "try --step 1h, since the default of a day meets the same hour each time"
    if any(map(is_tonight, (args.start, args.stop, *(args.at or ())))):
        return "try another night"
    return "try other times, such as --at tonight"


def _warn_of_drift(
    compute: Ephemerides, orbits: Indexable, tallies: list[Tally], scale: str
) -> None:
    """Check for drift only the bodies and the span of time that were written."""
    bodies = np.unique(np.concatenate([tally.bodies for tally in tallies]))
    first, last = min(tally.first for tally in tallies), max(tally.last for tally in tallies)
    dates = np.linspace(first, last, min(int(last - first) + 2, TIMES_CHECKED))
    compute.warn_of_drift(orbits, Time(dates, format="jd", scale=scale), bodies)


@dataclass(frozen=True)
class _Labelled:
    """`Ephemerides`, with the columns or metadata that name the observer."""

    compute: Ephemerides
    #: Columns of one text each, to go after the time and at the end.
    early: Mapping[str, str]
    late: Mapping[str, str]
    meta: Mapping[str, str]
    left_out: tuple[str, ...]

    def __call__(self, block: Block) -> Rows:
        rows = self.compute(block)
        early, late = ({k: np.array(x) for k, x in y.items()} for y in (self.early, self.late))
        columns = {name: x for name, x in rows.columns.items() if name not in self.left_out}
        columns = {"name": columns["name"], "time": columns["time"], **early, **columns, **late}
        meta = {k: x for k, x in {**rows.meta, **self.meta}.items() if k not in self.early}
        return replace(rows, columns=columns, meta=meta)


def _labelled(
    compute: Ephemerides, observers: list[Observers], to: Destination, args: argparse.Namespace
) -> _Labelled:
    label, early, late, meta = str(compute.observer.label), {}, {}, {}
    if len(observers) > 1 or "observer" in to.layout.named:
        # The heading of text is printed before the later observers' rows are known.
        widest = max(len(str(observer.label)) for observer in observers)
        early["observer"] = label.ljust(widest if to.format == "text" else 0)
    elif to.format == "text":
        meta = site_heading(label)
    # Without metadata or these columns, the table would read back as geocentric and in UTC.
    if to.format not in ("text", *WITH_METADATA):
        late = {} if label == "geocenter" or early else {"observer": label}
        late |= {} if args.scale == "utc" else {"time_scale": args.scale}
    left_out = () if all(observer.has_site for observer in observers) else ON_SITE
    return _Labelled(compute, early, late, meta, left_out)
