"""Print which bodies are inside fields or images.

FIELDS is a table with the columns time, ra, dec, radius and optionally observer,
or one or more FITS images with a WCS. For one field, give --ra, --dec, --radius
and --at. Positions are astrometric (ICRS); indices and pixels count from 0.
"""

import argparse
import sys
from collections.abc import Iterator
from functools import partial

import astropy.units as u
import numpy as np
from astropy.table import QTable

from twobody_astropy._core.times import on_scale
from twobody_astropy.cli.options.cluster import add_cluster_arguments, connect
from twobody_astropy.cli.options.orbits import add_orbit_arguments, is_typed
from twobody_astropy.cli.options.parser import flag, quantity
from twobody_astropy.cli.options.perturbed import add_perturbed_arguments
from twobody_astropy.cli.options.sky import add_sky_arguments, chosen_ephemeris
from twobody_astropy.cli.options.times import add_time_arguments, read_times
from twobody_astropy.cli.options.trajectories import (
    add_interpolate_argument,
    observer_in,
    read_bodies,
)
from twobody_astropy.cli.output.destination import Destination, add_output_arguments
from twobody_astropy.cli.output.layout import SKY_STYLES, Layout, add_angle_arguments
from twobody_astropy.io.fields import Fields, as_fields
from twobody_astropy.io.text.angles import parse_angle
from twobody_astropy.observers.sites import as_observers
from twobody_astropy.survey import search_fields

EXAMPLES = (
    "twobody search example --ra 04:24:00 --dec -78:50:00 --radius 30arcmin --at 2001-02-01",
    "twobody search example --ra 150deg --dec 10deg --radius 20deg --at 2001-03-01 --format csv",
)

_SPARE = ("orbit", "dec_rate", "ra_rate")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of this command."""
    group = parser.add_argument_group("fields")
    for name, about in (("ra", "80.5deg or 05:22:00 (hours)"), ("dec", "-8.25deg or -08:15:00")):
        group.add_argument(flag(name), type=partial(_angle, name), metavar="ANGLE", help=about)
    group.add_argument(
        "--radius",
        type=quantity("1.75deg", "30arcmin"),
        metavar="ANGLE",
        help="such as 1.75deg; with a table, for all its fields",
    )
    group.add_argument(
        "--field-unit",
        choices=("deg", "rad"),
        help="of a table's angles that state none; --scale does the same for its dates",
    )
    group.add_argument(
        "--max-magnitude",
        type=float,
        metavar="NUMBER",
        help="leave out fainter bodies; those of unknown magnitude are kept",
    )
    add_time_arguments(parser, table=True)
    parser.set_defaults(scale=None)  # a table's bare Julian dates are not taken for UTC unasked
    add_sky_arguments(parser, default="the fields' own, or geocenter", several=True)
    add_perturbed_arguments(parser)
    add_cluster_arguments(parser)
    add_angle_arguments(add_output_arguments(parser))
    add_interpolate_argument(add_orbit_arguments(parser))
    about = "a table or FITS images; - for one on standard input"
    parser.add_argument("fields", nargs="*", default=[], metavar="FIELDS", help=about)
    parser.usage = "%(prog)s [ORBITS] [FIELDS ...] [options]"


def _angle(role: str, text: str) -> u.Quantity:
    try:
        return parse_angle(text, role)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def run(args: argparse.Namespace) -> None:
    """Write a row for each body in each field."""
    if args.fields == ["-"] and args.source == "-":
        raise ValueError("the orbits and the fields cannot both come from standard input")
    destination = Destination.of(args)
    # In a pipe, RA and Dec stay in degrees, which scripts rely on.
    layout = Layout(SKY_STYLES, spare=_SPARE, on_sky=True, sexagesimal=bool(destination.width))
    with chosen_ephemeris(args):
        destination.laid_out(layout, args).write_blocks(_tables(args))


def _tables(args: argparse.Namespace) -> Iterator[QTable]:
    words = args.fields
    if args.source and is_typed(args):
        args.source, words = None, [args.source, *words]
    stated, args.scale = args.scale, args.scale or "utc"
    if len(args.observers) > 1 and words == ["-"]:
        raise ValueError("fields on standard input are read once, so they take one --observer")
    orbits = None
    with connect(args) as client:
        for observer in args.observers or [None]:
            fields = _fields(args, words, stated, observer)
            if orbits is None:
                orbits = read_bodies(args, fields.time if fields.time.size else None)
            found = search_fields(orbits, fields, args.max_magnitude, client=client)
            if "time" not in found.colnames:
                found["time"] = fields.time[found["field"]]
            found["time"] = on_scale(found["time"], args.scale)
            first = ["field", "orbit", "name", "time"]
            if len(args.observers) > 1:
                found["observer"] = np.full(len(found), as_observers(fields.observer).label)
                first.append("observer")
            yield found[first + [name for name in found.colnames if name not in first]]


def _fields(
    args: argparse.Namespace, files: list[str], scale: str | None, observer: str | None
) -> Fields:
    times = read_times(args, observer)
    typed = {"--ra": args.ra, "--dec": args.dec, "--at": times}
    if not files:
        typed["--radius"] = args.radius
        if absent := [option for option, value in typed.items() if value is None]:
            raise ValueError(f"give a file of fields, or else {', '.join(absent)} too")
        assert times is not None
        field = {"time": times[:], "ra": args.ra, "dec": args.dec, "radius": args.radius}
        return as_fields(field, observer_in(observer))
    if given := [option for option, value in typed.items() if value is not None]:
        raise ValueError(f"{given[0]} is for a field that is typed in, not for {files[0]!r}")
    source = sys.stdin.buffer if files == ["-"] else files
    unit = args.field_unit and u.Unit(args.field_unit)
    return as_fields(source, observer_in(observer), radius=args.radius, scale=scale, unit=unit)
