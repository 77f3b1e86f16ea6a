"""Print how far an orbit is from an ephemeris of Horizons or the MPC, or from astrometry.

Each row is the orbit minus the reference: angles for sky positions, lengths
for vectors. Given a Horizons file alone, the orbit is that file's own first state,
or the elements in its header, which shows how fast two-body motion drifts. With
times, the reference is a table of vectors or an SPK kernel (FILE, or FILE#NAME),
interpolated to those times.
"""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from twobody_astropy._core.times import on_scale
from twobody_astropy.cli.options.orbits import (
    add_orbit_arguments,
    is_typed,
    pair,
    read_orbits,
    read_planets,
    with_flags,
)
from twobody_astropy.cli.options.parser import file_or_stdin, flag, quantity
from twobody_astropy.cli.options.perturbed import add_perturbed_arguments, perturb
from twobody_astropy.cli.options.sky import add_sky_arguments, chosen_ephemeris
from twobody_astropy.cli.options.times import (
    add_time_arguments,
    read_times,
)
from twobody_astropy.cli.options.trajectories import (
    add_interpolate_argument,
    is_tabulated,
    observer_in,
    read_bodies,
    read_path,
)
from twobody_astropy.cli.output.destination import add_output_arguments, write_blocks
from twobody_astropy.orbit import Orbit

if TYPE_CHECKING:
    from twobody_astropy.io.text.source import Source

EXAMPLES = (
    "twobody ephem example --name Faye --start 2001-01-01 --stop 2001-01-05 -o faye.ecsv",
    "twobody compare example faye.ecsv --tolerance 1arcsec",
)

_EXCEEDED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of this command."""
    parser.add_argument_group("the check").add_argument(
        "--tolerance",
        type=quantity("1arcsec", "100km"),
        metavar="SIZE",
        help="exit with status 1 if any error exceeds this angle or length",
    )
    add_sky_arguments(parser, default="the reference's own")
    add_time_arguments(parser, table=True)
    add = parser.add_argument_group("describing the reference").add_argument
    for option, metavar, about in (
        ("--reference-unit", "KIND=UNIT", "angle=deg, length=km, date=mjd, or by column"),
        ("--reference-column", "ROLE=NAME", "a column that is not recognised: ra=alpha"),
    ):
        add(option, type=pair, action="append", metavar=metavar, help=about)
    add("--reference-scale", metavar="SCALE", help="the time scale of its dates")
    add("--reference-center", metavar="CENTER", help="the centre of its vectors")
    add("--reference-plane", metavar="PLANE", help="their plane: ecliptic or equatorial")
    add_perturbed_arguments(parser)
    add_output_arguments(parser)
    add_interpolate_argument(add_orbit_arguments(parser))
    parser.add_argument(
        "reference",
        metavar="REFERENCE",
        help="a file of Horizons or the MPC, a table of time, ra and dec, or - for standard input",
    )
    parser.usage = "%(prog)s [ORBITS] REFERENCE [options]"


def run(args: argparse.Namespace) -> int:
    """Write the differences, and say whether they are within the tolerance."""
    from twobody_astropy.io.text.source import load
    from twobody_astropy.sky import compare

    if args.source == args.reference == "-":
        raise ValueError("standard input can hold the orbits or the reference, not both")
    if args.tolerance is not None and args.tolerance.value < 0:
        raise ValueError("--tolerance must not be negative")
    alone = args.source is None and not is_typed(args)
    with chosen_ephemeris(args):
        if (times := read_times(args)) is not None:
            reference = _interpolated(args, times[:], alone)
        else:
            source = load(file_or_stdin(args.reference))
            reference = _read(source, args)
        if is_tabulated(args, reference["time"]) or read_planets(args) is not None:
            orbit, table = None, compare(read_bodies(args, reference["time"]), reference)
        else:
            if alone:
                orbit = _own_orbit(source, reference)
            else:
                orbit = _one_orbit(read_orbits(args, reference["time"]), reference)
            table = compare(perturb(orbit, args), reference)
    worst = table.meta["max"]
    if args.tolerance is not None and not args.tolerance.unit.is_equivalent(worst.unit):
        raise ValueError(f"--tolerance must be in a unit like {worst.unit} for this reference")
    _write(table, orbit, args)
    if args.tolerance is None or worst <= args.tolerance:
        return 0
    found = worst.to(args.tolerance.unit)
    sys.stderr.write(f"twobody: the largest error, {_shown(found)}, exceeds {args.tolerance:g}\n")
    return _EXCEEDED


def _read(source: Source, args: argparse.Namespace) -> QTable:
    from twobody_astropy.io.ephemerides import read_ephemeris

    observer = observer_in(args.observer)
    try:
        return read_ephemeris(
            source,
            observer=observer,
            center=args.reference_center,
            plane=args.reference_plane,
            scale=args.reference_scale,
            units=args.reference_unit and dict(args.reference_unit),
            columns=args.reference_column and dict(args.reference_column),
        )
    except ValueError as error:
        raise ValueError(with_flags(str(error), "--reference")) from None


def _interpolated(args: argparse.Namespace, times: Time, alone: bool) -> QTable:
    """Return the reference's states at the times asked for, as a table of vectors."""
    if alone or args.observer is not None:
        raise ValueError("with times, give ORBITS before the reference, and no --observer")
    if stated := [x for x, value in vars(args).items() if x.startswith("reference_") and value]:
        raise ValueError(f"{flag(stated[0])} cannot be given with times")
    path = read_path(args.reference)
    table = QTable({"time": times, **path.state_at(times)._asdict()})
    table.meta |= {"center": path.center, "plane": path.plane}
    if path.name is not None:
        table["name"] = path.name
    return table


def _own_orbit(source: Source, reference: QTable) -> Orbit:
    """Return the first state in a Horizons file, or else the elements in its header."""
    from twobody_astropy.io.formats.jpl.horizons.ephemeris import own_orbit
    from twobody_astropy.io.formats.jpl.horizons.reply import identify, parse_replies
    from twobody_astropy.io.text.bad_rows import Report

    if source.signature or not identify(source):
        raise ValueError(
            f"{source.label} is no reply of Horizons, so it holds no orbit: give ORBITS before it"
        )
    return own_orbit(parse_replies(source, Report(source.label, "ignore"))[0], reference)


def _one_orbit(orbits: Orbit, reference: QTable) -> Orbit:
    """Pick the body that the reference names, at the epoch nearest the reference's first row."""
    names = set(reference["name"].tolist()) if "name" in reference.colnames else set()
    if len(orbits) > 1 and orbits.name is not None and len(set(orbits.name)) > 1 == len(names):
        orbits = orbits.find(names.pop())
    if len(orbits) > 1 and (orbits.name is None or len(set(orbits.name)) > 1):
        raise ValueError(f"there are {len(orbits)} orbits, and compare takes one: add --name")
    return orbits[int(np.argmin(abs(orbits.epoch.jd - reference["time"][0].jd)))]


def _shown(size: u.Quantity) -> str:
    return f"{size.value:.6g} {size.unit}"


def _write(table: QTable, orbit: Orbit | None, args: argparse.Namespace) -> None:
    names = table.colnames[1:]
    columns = {name: table[name].view(u.Quantity) for name in names}
    meta = {key: _shown(x) if isinstance(x, u.Quantity) else x for key, x in table.meta.items()}
    epoch = {} if orbit is None else {"epoch": f"JD{orbit.epoch.jd:.5f}"}
    meta = {"name": meta["name"]} | epoch | meta
    plain = QTable({"time": on_scale(table["time"], args.scale)} | columns, meta=meta)
    write_blocks([plain], args, dict.fromkeys(names, ".4f"))
