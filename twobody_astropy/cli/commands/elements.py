"""Print orbital elements.

They hold at each orbit's own epoch, or at the times asked for. t_peri is the
nearest passage of periapsis. An open orbit's period is infinite.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.time import Time

import twobody_astropy
from twobody_astropy._core.times import on_scale, tdb_parts
from twobody_astropy.batch.grid import Block
from twobody_astropy.bodies.centers import units_of
from twobody_astropy.cli.options.orbits import add_orbit_arguments, new_center, read_orbits
from twobody_astropy.cli.options.perturbed import add_perturbed_arguments
from twobody_astropy.cli.options.sky import add_ephemeris_argument, chosen_ephemeris
from twobody_astropy.cli.options.times import add_time_arguments, read_times
from twobody_astropy.cli.options.trajectories import (
    add_interpolate_argument,
    read_bodies,
)
from twobody_astropy.cli.output.destination import Destination, add_output_arguments, write_blocks
from twobody_astropy.cli.output.grid import blocks
from twobody_astropy.cli.output.read_back import completed
from twobody_astropy.io.streams.rows import Rows
from twobody_astropy.kernels.typing import Mask
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.motion import motion_of

EXAMPLES = (
    "twobody elements example --name Faye Hale-Bopp",
    "twobody elements example --name Faye --moid earth,jupiter --tisserand",
    "twobody elements mars --at 2027-01-01 --plane equatorial",
    "twobody elements --position 1au 0 0 --velocity -2km/s 35km/s 4km/s --epoch 2027-01-01",
)

_ANGLES = ("inc", "node", "argp", "mean_anomaly", "true_anomaly")
_LEAST_ROW_BYTES = 9 * 8
_DEFAULT_PLANETS = {"moid": "earth", "tisserand": "jupiter"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of this command."""
    group = parser.add_argument_group("more columns")
    for name, about in (
        ("moid", "the minimum orbit intersection distance with these planets"),
        ("tisserand", "the Tisserand parameter for these planets"),
    ):
        default = _DEFAULT_PLANETS[name]
        group.add_argument(
            f"--{name}",
            nargs="?",
            const=default,
            metavar="PLANET,...",
            help=f"{about} (default: {default})",
        )
    add_time_arguments(parser, table=True)
    add_ephemeris_argument(add_perturbed_arguments(parser))
    add_output_arguments(parser)
    add_interpolate_argument(add_orbit_arguments(parser))


def run(args: argparse.Namespace) -> None:
    """Write a row for each orbit and time."""
    with chosen_ephemeris(args):
        write_blocks(_tables(args), args, styles={"e": ".10f", "period": ".6f"})


def _osculating(block: Block) -> tuple[Orbit, Mask]:
    """Return the orbits, and a mask of the rows after an impact, which hold the initial orbit."""
    motion = motion_of(block.orbits)
    if motion.is_conic:
        return motion.osculating(block.times), np.zeros((), bool)
    lost = np.isnan(block.orbits.state_at(block.times).position[..., 0])
    times = block.times
    if lost.any():
        pairs = zip(tdb_parts(block.orbits.epoch), tdb_parts(times), strict=True)
        times = Time(*(np.where(lost, *pair) for pair in pairs), format="jd", scale="tdb")
    return motion.osculating(times), lost


def _as_given(block: Block) -> tuple[Orbit, Mask]:
    assert isinstance(block.orbits, Orbit), "without times there is nothing to integrate"
    return block.orbits, np.zeros((), bool)


def _tables(args: argparse.Namespace) -> Iterator[Rows]:
    destination, times, center = Destination.of(args), read_times(args), new_center(args)
    given = read_orbits(args) if times is None else read_bodies(args, times)
    destination.expect(len(given) * (1 if times is None else times.size), _LEAST_ROW_BYTES)
    for block in blocks(given, times, args.scale):
        orbits, lost = _as_given(block) if times is None else _osculating(block)
        moved = block
        if center is not None and center != orbits.center:
            orbits = orbits.to_center(center)
            moved = replace(block, orbits=orbits, gm=None)
        rows = _rows(moved, orbits, args)
        rows = completed(rows, replace(block, gm=moved.gm), destination.format)
        yield replace(rows, keep=~lost) if lost.any() else rows


def _rows(block: Block, orbits: Orbit, args: argparse.Namespace) -> Rows:
    """Return the elements of a block's osculating ``orbits``."""
    units = units_of(orbits.center)
    return block.table(
        "epoch",
        a=orbits.a.to(units.length),
        e=orbits.e,
        q=orbits.q.to(units.length),
        **{name: getattr(orbits, name).to(u.deg) for name in _ANGLES},
        t_peri=on_scale(orbits.t_peri, args.scale),
        period=orbits.period.to(units.time),
        **_encounters(orbits, args),
    )


def _encounters(orbits: Orbit, args: argparse.Namespace) -> dict[str, u.Quantity]:
    """Return the columns ``moid`` and ``tisserand``, with the planet's name unless the default."""
    columns = {}
    for option, default in _DEFAULT_PLANETS.items():
        for planet in (getattr(args, option) or "").lower().replace(",", " ").split():
            name = option if planet == default else f"{option}_{planet}"
            columns[name] = getattr(twobody_astropy, option)(orbits, planet)
    return columns
