"""Print close approaches to a planet, the Moon or the Sun, and impacts.

An approach is a local minimum of the distance between centres. Orbits are
integrated under the planets unless --two-body is given. A planet's name stands
for the ephemeris itself.
"""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

import astropy.units as u
from astropy.table import QTable
from astropy.time import Time

from twobody_astropy._core.times import on_scale
from twobody_astropy.batch.cluster import count_threads
from twobody_astropy.batch.executor import run_tasks
from twobody_astropy.cli.options.cluster import add_cluster_arguments, connect
from twobody_astropy.cli.options.orbits import add_orbit_arguments
from twobody_astropy.cli.options.parser import name_list, quantity
from twobody_astropy.cli.options.perturbed import add_perturbed_arguments, is_perturbed, perturb
from twobody_astropy.cli.options.sky import add_ephemeris_argument, chosen_ephemeris
from twobody_astropy.cli.options.times import TIME_FORMS, add_scale_argument, read_span
from twobody_astropy.cli.options.trajectories import add_interpolate_argument, read_bodies
from twobody_astropy.cli.options.uncertain import read_uncertain
from twobody_astropy.cli.options.zones import add_zone_argument
from twobody_astropy.cli.output.destination import add_output_arguments, write_blocks
from twobody_astropy.orbit import Orbit, Trajectory

if TYPE_CHECKING:
    from distributed import Client

    from twobody_astropy.encounters.search import Result, Search

EXAMPLES = (
    "twobody approaches example --start 2001-01-01 --stop 2002-01-01 --within 0.7au",
    "twobody approaches mars --start 2020-01-01 --stop 2030-01-01 --within 1au",
)

_STYLES = {"speed": ".3f", "v_infinity": ".3f", "time_sigma": ".3f"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of this command."""
    group = parser.add_argument_group("the search", TIME_FORMS.replace(", tonight", ""))
    group.add_argument("--start", metavar="T", help="when the search begins (default: now)")
    group.add_argument("--stop", metavar="T", help="when it ends")
    add_scale_argument(group)
    add_zone_argument(group)
    group.add_argument(
        "--body",
        type=name_list,
        default=["earth"],
        metavar="NAME,...",
        help="what is approached, as in earth,moon (default: earth)",
    )
    group.add_argument(
        "--within",
        type=quantity("0.05au", "384400km"),
        default=0.05 * u.au,
        metavar="DISTANCE",
        help="the greatest distance of interest (default: 0.05au)",
    )
    group.add_argument(
        "--uncertainty",
        action="store_true",
        help="read the file's covariance, and add the time's sigma and the 3-sigma distances",
    )
    forces = add_perturbed_arguments(parser)
    forces.add_argument("--two-body", action="store_true", help="keep each orbit on its conic")
    add_ephemeris_argument(forces)
    add_cluster_arguments(parser)
    add_output_arguments(parser)
    add_interpolate_argument(add_orbit_arguments(parser))


def run(args: argparse.Namespace) -> None:
    """Write a row for each approach."""
    with chosen_ephemeris(args):
        write_blocks(_tables(args), args, _STYLES)


def _tables(args: argparse.Namespace) -> Iterator[QTable]:
    from twobody_astropy.encounters.search import plan_search, search_here

    if args.stop is None:
        raise ValueError("give the span to search with --start and --stop")
    start, stop = read_span(args)
    search, bodies = plan_search(_bodies(args, start), start, stop, args.body, args.within, None)
    with connect(args) as client:
        results = search_here(search, bodies) if client is None else _remote(search, bodies, client)
    table = search.table(results, bodies)
    table["time"] = on_scale(table["time"], args.scale)
    yield table


def _remote(search: "Search", bodies: Trajectory, client: "Client") -> list["Result"]:
    # Several shares for each worker, so that the progress shows.
    starts = search.starts(bodies, 4 * count_threads(client))
    shares = (search.share(bodies, starts, number) for number in range(len(starts)))
    results = run_tasks(
        search,
        shares,
        count=len(starts),
        bodies=bodies,
        states=starts.stop * search.nodes,
        observed=False,
        client=client,
        label="Searching",
    )
    return list(results)


def _bodies(args: argparse.Namespace, start: Time) -> Trajectory:
    if args.two_body and (is_perturbed(args) or args.uncertainty):
        raise ValueError("--two-body cannot be given with --uncertainty or perturbations")
    if args.uncertainty:
        return read_uncertain(args)
    bodies = read_bodies(args, start.reshape(1))
    if args.two_body or not isinstance(bodies, Orbit):
        return bodies
    args.perturbed = True
    return perturb(bodies, args)
