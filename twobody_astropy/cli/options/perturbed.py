"""The options that add planetary perturbations."""

from __future__ import annotations

import argparse
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twobody_astropy.cli.options.parser import name_list
from twobody_astropy.orbit import Orbit

if TYPE_CHECKING:
    from twobody_astropy.io.text.source import Source
    from twobody_astropy.nbody import PerturbedOrbit

_HEADER = 1 << 16  # bytes


def add_perturbed_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add ``--perturbed`` and related options. The parser also needs ``--ephemeris``."""
    group = parser.add_argument_group("planetary perturbations")
    group.add_argument(
        "--perturbed",
        action="store_true",
        help="integrate under the planets and the Moon",
    )
    group.add_argument(
        "--asteroids",
        action="store_true",
        help="implies --perturbed; adds JPL's 16 massive asteroids",
    )
    group.add_argument(
        "--engine",
        type=str.lower,
        choices=("encke", "rebound", "assist"),
        help="implies --perturbed; rebound and assist need their extras (default: encke)",
    )
    group.add_argument(
        "--perturbers",
        type=name_list,
        metavar="NAME,...",
        help="implies --perturbed; the only perturbing bodies, as in jupiter,saturn",
    )
    return group


def is_perturbed(args: argparse.Namespace) -> bool:
    """Tell whether any of these options is given."""
    return bool(args.perturbed or args.asteroids or args.engine or args.perturbers is not None)


def perturb(orbits: Orbit, args: argparse.Namespace) -> Orbit | PerturbedOrbit:
    """Return the orbits under the forces that the options ask for, or that their file names."""
    saved = {} if getattr(args, "two_body", False) else saved_forces(args)
    if not (saved or is_perturbed(args)):
        return orbits
    from twobody_astropy.nbody import PerturbedOrbit

    asked = {key: getattr(args, key) for key in ("ephemeris", "engine", "perturbers")}
    asked["asteroids"] = args.asteroids or None
    asked["on_collision"] = "warn"  # one impact must not stop a whole catalogue
    given = {key: value for key, value in asked.items() if value is not None}
    return PerturbedOrbit(orbits, **(saved | given))


def saved_forces(args: argparse.Namespace) -> dict[str, Any]:
    """Return the forces that ORBITS was saved with, if it is the file of an `UncertainOrbit`."""
    if "saved_forces" not in args:
        args.saved_forces = _forces_in(getattr(args, "piped", args.source))
    return dict(args.saved_forces)


def _forces_in(source: str | Source | None) -> Mapping[str, object]:
    if source is None or (isinstance(source, str) and not _may_have_covariance(source)):
        return {}
    from twobody_astropy.io.solutions import read_forces

    try:
        return read_forces(source) or {}
    except ValueError:  # reading the orbits will say what is wrong
        return {}


def _may_have_covariance(source: str) -> bool:
    """Rule out most files by their two ends, so that a large catalogue is not loaded twice."""
    if not Path(source).is_file():
        return False
    if re.search(r"(?i)\.(ecsv|fits?|fts|parquet|parq|pq)\.(gz|bz2)$", source):
        return True
    with Path(source).open("rb") as file:
        ends = file.read(_HEADER)
        file.seek(max(Path(source).stat().st_size - _HEADER, 0))  # Parquet's header is at its end
        ends = (ends + file.read()).lower()
    return b"twobody" in ends and b"cov_" in ends
