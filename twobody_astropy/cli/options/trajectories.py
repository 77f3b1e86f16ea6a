"""Files that tabulate a path, as the body, the observer or the reference of a command."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from astropy.time import Time

from twobody_astropy.cli.options.orbits import (
    file_options,
    planet_names,
    read_orbits,
    read_planets,
    refuse_typed,
    with_brightness,
    with_flags,
)
from twobody_astropy.cli.options.parser import file_or_stdin
from twobody_astropy.cli.options.perturbed import is_perturbed, perturb
from twobody_astropy.cli.options.times import TimeRange
from twobody_astropy.io.text.source import SPK_MARKS

if TYPE_CHECKING:
    from twobody_astropy.batch.grid import Indexable
    from twobody_astropy.io.trajectories.tabulated import TabulatedTrajectory


def add_interpolate_argument(group: argparse._ActionsContainer) -> None:
    """Add ``--interpolate``."""
    group.add_argument(
        "--interpolate",
        action="store_true",
        help="follow the table of states in ORBITS, as is done for an OEM or an SPK kernel",
    )


def is_tabulated(args: argparse.Namespace, times: Time | TimeRange | None) -> bool:
    """Tell whether ORBITS is one body's path. Without times, an OEM is an orbit for each row."""
    if args.interpolate or args.source is None or not Path(args.source).is_file():
        return bool(args.interpolate)
    with Path(args.source).open("rb") as file:
        start = file.read(4096).replace(b"\0", b"")
    suffixes = Path(args.source.lower()).suffixes
    is_message = b"CCSDS_OEM_VERS" in start or ".oem" in suffixes
    is_kernel = start.startswith(SPK_MARKS) or ".bsp" in suffixes
    return bool(is_kernel or (is_message and times is not None))


def read_bodies(args: argparse.Namespace, times: Time | TimeRange | None) -> Indexable:
    """Return the bodies asked for, 1-D: a tabulated path, planets, or orbits with their forces."""
    if not is_tabulated(args, times):
        planets = None if times is None else read_planets(args)
        return perturb(read_orbits(args, times), args) if planets is None else planets
    from twobody_astropy.io.trajectories.read import read_trajectory
    from twobody_astropy.io.trajectories.tabulated import with_extra

    if args.source is None or planet_names(args):
        raise ValueError("--interpolate needs a file of states")
    refuse_typed(args)
    if is_perturbed(args):
        raise ValueError("a tabulated path has its forces in it already: leave --perturbed out")
    if len(args.name or ()) > 1:
        raise ValueError("a tabulated path is of one body: give one --name")
    options = file_options(args)
    options.pop("format", None)  # it is known by its content
    source = file_or_stdin(args.source)
    try:
        path = read_trajectory(source, *args.name or (), **options)
    except ValueError as error:
        raise ValueError(with_flags(str(error)).replace("target=", "--name")) from None
    if (extra := with_brightness(path.extra, args)) is not None:
        path = with_extra(path, extra)
    return (path.to_plane(args.plane) if args.plane else path).reshape(1)


def read_path(text: str) -> TabulatedTrajectory:
    """Return the path in ``FILE``, or that of one of its bodies in ``FILE#NAME``."""
    from twobody_astropy.io.trajectories.read import read_trajectory

    file, target = _file_and_target(text)
    try:
        return read_trajectory(file_or_stdin(file), target)
    except ValueError as error:
        raise ValueError(str(error).replace("pass target=", f"write {file}#NAME")) from None


def _file_and_target(text: str) -> tuple[str, str | None]:
    file, mark, target = text.rpartition("#")
    return (file, target) if mark and not Path(text).exists() else (text, None)


def observer_in(text: str | None) -> str | TabulatedTrajectory | None:
    """Return the value of ``--observer``, or the path in the file that it names."""
    # A code or a planet's name stays one, even if a file has that name.
    if text is None or text.isalnum() or not Path(_file_and_target(text)[0]).is_file():
        return text
    return read_path(text)
