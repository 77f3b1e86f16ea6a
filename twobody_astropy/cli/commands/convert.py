"""Save orbits in another format.

ECSV, FITS and Parquet keep all but a covariance. The mpcorb, mpc_comet and xephem lines
are for planetarium and telescope software; an orbit that they cannot hold is an error.
--epoch T moves a file's orbits to that epoch, with --perturbed under the planets.
"""

import argparse
import re
import sys
from collections.abc import Iterator

from astropy.table import Table

from twobody_astropy._core.errors import warn
from twobody_astropy.bodies.centers import KNOWN
from twobody_astropy.cli.options.orbits import (
    add_orbit_arguments,
    is_typed,
    new_center,
    read_shaped,
    take_for_file,
)
from twobody_astropy.cli.options.perturbed import add_perturbed_arguments, is_perturbed, perturb
from twobody_astropy.cli.options.sky import add_ephemeris_argument, chosen_ephemeris
from twobody_astropy.cli.options.times import add_scale_argument, parse_time
from twobody_astropy.cli.output.destination import refuse_existing, write_blocks
from twobody_astropy.orbit import Orbit

EXAMPLES = (
    "twobody convert example comets.fits",
    "twobody convert comets.fits CometEls.txt",
    "twobody convert example - --name Hale-Bopp --format xephem",
    "twobody convert example faye.ecsv --name Faye --epoch 2001-06-01 --perturbed",
)


_COVARIANCE_COLUMN = re.compile(r"(?i)cov_\w+_\w+")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of this command."""
    add_orbit_arguments(parser)
    parser.usage = "%(prog)s [ORBITS] OUT [options]"
    parser.add_argument(
        "target",
        nargs="?",
        metavar="OUT",
        help="the new file, in the format of its name (.ecsv, .fits, .parquet, .csv, .edb, "
        ".dat for mpcorb, CometEls.txt), or - for standard output",
    )
    group = parser.add_argument_group("output")
    group.add_argument("-o", "--output", metavar="OUT", help="another way to give OUT")
    group.add_argument(
        "--format",
        type=str.lower,
        help="ecsv (the default for -), fits, parquet, csv, tsv, json, mpcorb, mpc_comet or xephem",
    )
    group.add_argument("--overwrite", action="store_true", help="replace OUT if it exists")
    add_scale_argument(group)
    add_ephemeris_argument(add_perturbed_arguments(parser))


def run(args: argparse.Namespace) -> None:
    """Read the orbits and write them."""
    if args.output is None:
        files = [word for word in (args.source, args.target) if word is not None]
        if len(files) < (1 if is_typed(args) else 2):
            raise ValueError("give the orbits and then OUT, the new file, or - for standard output")
        args.output, args.source = files.pop(), next(iter(files), None)
    elif args.target is not None:
        raise ValueError(f"OUT is given twice, as {args.target!r} and with -o")
    args.format = "ascii.tab" if args.format == "tsv" else args.format
    if args.format == "json" or (args.format is None and args.output.lower().endswith(".json")):
        write_blocks(_as_json(args), args)
    elif args.output != "-":
        refuse_existing(args.output, args.overwrite)
        _orbits(args).write(args.output, args.format, args.overwrite)
    elif args.format in ("fits", "parquet") and sys.stdout.isatty():
        raise ValueError(f"{args.format} is a binary format: give a file's name for OUT")
    else:
        _orbits(args).write(sys.stdout.buffer, args.format or "ecsv")


def _as_json(args: argparse.Namespace) -> Iterator[Table]:
    from twobody_astropy.io.formats.native.plain_table import self_describing

    yield self_describing(_orbits(args).reshape(-1), "JSON")


def _orbits(args: argparse.Namespace) -> Orbit:
    """Return the orbits, at the epoch, in the plane and about the centre that are asked for."""
    from twobody_astropy.sky.drift import is_checked, warn_of_drift
    from twobody_astropy.sky.viewpoints import place_observers

    epoch, center = take_for_file(args, "epoch"), new_center(args)
    if epoch is None and is_perturbed(args):
        raise ValueError("--perturbed moves a file's orbits to an --epoch: give both")
    plane, args.plane = args.plane, None
    with chosen_ephemeris(args):
        given = read_shaped(args)
        orbits = given.to_plane(plane) if plane else given
        if epoch is not None:
            time, bodies = parse_time(epoch, args.scale, "--epoch"), perturb(orbits, args)
            # The new epoch would hide how old these elements are from every later check.
            if is_checked(bodies) and bodies.center.name in KNOWN:
                warn_of_drift(bodies, place_observers(time, "geocenter", bodies.center))
            orbits = bodies.propagate(time)
            if orbits.mask.any():  # impactors, which have been reported
                given, orbits = given[~orbits.mask], orbits[~orbits.mask]
        orbits = orbits if center is None else orbits.to_center(center)
    return _without_stale_covariance(orbits, given)


def _without_stale_covariance(orbits: Orbit, given: Orbit) -> Orbit:
    """Drop the columns of a covariance, unless the epoch, plane and centre are still as given."""
    kept = {key: x for key, x in orbits.extra.items() if not _COVARIANCE_COLUMN.fullmatch(key)}
    if len(kept) == len(orbits.extra) or (orbits == given).all():
        return orbits
    warn(
        "the covariance (the cov_* columns) is left out, since it holds only at the file's own "
        "epoch, plane and centre; in Python, UncertainOrbit.propagate moves it to another epoch"
    )
    return orbits.replace(extra=kept)
