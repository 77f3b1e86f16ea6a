"""Fit an orbit to observations, with no first guess.

It prints the heliocentric ecliptic elements with their 1-sigma uncertainties, and
whether the observations determine the orbit. -o saves the orbit with its covariance,
for ephem and approaches. A file of many bodies gives a row for each, and one that
cannot be fitted does not stop the rest.
"""

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, vstack

from twobody_astropy._core.errors import collect_warnings, warn
from twobody_astropy._core.extras import require
from twobody_astropy._core.planet_ephemeris import resolve_ephemeris
from twobody_astropy._core.times import on_scale
from twobody_astropy.batch.executor import run_tasks
from twobody_astropy.cli.options.cluster import add_cluster_arguments, connect
from twobody_astropy.cli.options.parser import file_or_stdin
from twobody_astropy.cli.options.sky import add_sky_arguments
from twobody_astropy.cli.options.times import add_scale_argument, parse_time
from twobody_astropy.cli.output.destination import refuse_existing, write_blocks
from twobody_astropy.cli.output.fitted import Outcome, print_outcomes
from twobody_astropy.io.text.atomic_write import atomic_path
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.names import find_rows

if TYPE_CHECKING:
    from twobody_astropy.fitting import OrbitFit

EXAMPLES = (
    "twobody ephem example --name Faye --start 2001-03-01 --stop 2001-05-01 --step 5d -o seen.ecsv",
    "twobody fit seen.ecsv -o orbit.ecsv --residuals residuals.csv",
)

#: Up to this many names may be designations of one body, so they are first fitted together.
_MOST_NAMES = 8
_MOST_PANELS = 12
_FIGURES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of this command."""
    add = parser.add_argument
    add("source", metavar="OBSERVATIONS", help="80 columns, ADES, a table, or - for standard input")
    add("--name", nargs="+", action="extend", help="fit only the observations of these names")
    add("--epoch", metavar="T", help="the epoch of the elements (default: inside the arc)")
    add("--two-body", action="store_true", help="leave out planetary perturbations")
    add_scale_argument(add_sky_arguments(parser, default="the observations' own"))
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE", help="save the orbits as .ecsv, .fits or .parquet")
    add("--format", type=str.lower, help="of FILE, or without -o of the elements: text, csv, ecsv")
    add("--residuals", metavar="FILE", help="write the residuals, orbit minus observation (C - O)")
    add("--plot", metavar="FILE", help="draw the residuals, as .png, .svg or .pdf")
    add("--overwrite", action="store_true", help="replace files that exist")
    add_cluster_arguments(parser)


def run(args: argparse.Namespace) -> None:
    """Fit each body, save what is asked for, and print the elements."""
    from twobody_astropy.io.astrometry import read_astrometry

    _check_targets(args)
    source = file_or_stdin(args.source)
    table = read_astrometry(source, observer=args.observer)
    if args.name:
        table = table[np.unique(find_rows(np.asarray(table["name"]), args.name))]
    outcomes = _fit_all(table, args)
    fits = [outcome.fit for outcome in outcomes if outcome.fit]
    if not fits:
        first, count = outcomes[0], len(outcomes)
        start = f"none of {count} bodies was fitted; {first.name}: " if count > 1 else ""
        raise ValueError(start + first.remarks[-1])
    for outcome in outcomes:
        for remark in outcome.remarks:
            warn(f"{outcome.name}: {remark}" if len(outcomes) > 1 else remark)
    if args.output:
        _save(fits, args)
    if args.residuals:
        _write_residuals(fits, args)
    if args.output != "-":
        print_outcomes(outcomes, None if args.output else args.format, args.scale)
    if args.plot:
        _draw(fits, args)


def _check_targets(args: argparse.Namespace) -> None:
    """Refuse now what would otherwise be refused after a long fit."""
    targets = [path for path in (args.output, args.residuals, args.plot) if path]
    if len(set(targets)) < len(targets) or args.residuals == "-":
        raise ValueError("-o, --residuals and --plot each need a file of their own")
    for path in targets:
        refuse_existing(path, args.overwrite)
    if args.plot:
        if Path(args.plot).suffix.lower() not in _FIGURES:
            raise ValueError(f"--plot must end in .png, .svg or .pdf, and {args.plot!r} does not")
        require("matplotlib", "plot")


def _fit_all(table: QTable, args: argparse.Namespace) -> list[Outcome]:
    epoch = args.epoch and parse_time(args.epoch, args.scale, "--epoch")
    # A kernel's path is this machine's, but a worker finds "de440" for itself.
    ephemeris = args.ephemeris or resolve_ephemeris(None)
    resolve_ephemeris(ephemeris)
    work = partial(_fit_one, epoch=epoch, perturbed=not args.two_body, ephemeris=ephemeris)
    _, first, body = np.unique(np.asarray(table["name"]), return_index=True, return_inverse=True)
    if len(first) <= _MOST_NAMES and ((whole := work(table)).fit or len(first) == 1):
        return [whole]
    groups = np.split(np.argsort(body, kind="stable"), np.cumsum(np.bincount(body))[:-1])
    pieces = (table[groups[k]] for k in np.argsort(first))
    with connect(args) as client:
        outcomes = run_tasks(
            work,
            pieces,
            count=len(groups),
            bodies=None,
            states=0,
            observed=False,
            client=client,
            label="Fitting",
        )
        return list(outcomes)


def _fit_one(table: QTable, **options: Any) -> Outcome:
    from twobody_astropy.fitting import fit_orbit

    name, fit = str(table["name"][0]), None
    with collect_warnings() as heard:
        try:
            fit = fit_orbit(table, **options)
        except ValueError as error:
            return Outcome(name, len(table), None, [str(error)])
    return Outcome(str(fit.orbit.name or ""), len(table), fit, [str(remark) for remark in heard])


def _save(fits: list["OrbitFit"], args: argparse.Namespace) -> None:
    from twobody_astropy.nbody import PerturbedOrbit
    from twobody_astropy.uncertainty import UncertainOrbit

    orbits = Orbit([fit.orbit for fit in fits])
    determined = np.array([fit.determined for fit in fits])
    orbits = orbits.replace(extra={**(orbits.extra or {}), "determined": determined})
    nominal = orbits if args.two_body else PerturbedOrbit(orbits, args.ephemeris)
    uncertain = UncertainOrbit(nominal, [fit.uncertain.covariance() for fit in fits])
    if args.output == "-":
        uncertain.write(sys.stdout.buffer, args.format or "ecsv")
    else:
        uncertain.write(args.output, args.format, args.overwrite)


def _write_residuals(fits: list["OrbitFit"], args: argparse.Namespace) -> None:
    tables = []
    for fit in fits:
        table = QTable(fit.residuals, meta={})
        table["time"] = on_scale(table["time"], args.scale)
        table.add_column(str(fit.orbit.name or ""), 0, "name")
        tables.append(table)
    table = vstack(tables)
    angles = [name for name in table.colnames if getattr(table[name], "unit", None)]
    for name in angles:
        table[name] = table[name].view(u.Quantity)
    table.meta = {"sign": "orbit minus observation (C - O)"}
    options = argparse.Namespace(output=args.residuals, format=None, overwrite=args.overwrite)
    write_blocks([table], options, dict.fromkeys(angles, ".3f"))


def _draw(fits: list["OrbitFit"], args: argparse.Namespace) -> None:
    from matplotlib.figure import Figure

    from twobody_astropy.plotting import plot_residuals

    if len(fits) > _MOST_PANELS:
        warn(f"--plot draws the first {_MOST_PANELS} of {len(fits)} bodies: pick others by --name.")
        fits = fits[:_MOST_PANELS]
    figure = Figure(figsize=(8, 1.5 + 3 * len(fits)), layout="constrained")
    for fit, ax in zip(fits, figure.subplots(len(fits), squeeze=False).flat, strict=True):
        plot_residuals(fit.residuals, ax=ax)
    with atomic_path(args.plot, args.overwrite) as path:
        figure.savefig(path, format=Path(args.plot).suffix[1:].lower(), dpi=150)
