"""The options that filter rows by observability, and the message when no row passes."""

import argparse
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import astropy.units as u
import numpy as np

from twobody_astropy._core.errors import warn
from twobody_astropy.batch.block_rows import Cut, Tally
from twobody_astropy.cli.options.parser import flag, quantity
from twobody_astropy.orbit import Trajectory
from twobody_astropy.orbit.columns import extra_numbers
from twobody_astropy.sky.events.night import TWILIGHTS


def _angle(least: int, most: int) -> Callable[[str], u.Quantity]:
    def parse(text: str) -> u.Quantity:
        angle = quantity("30deg")(text)
        if not least <= angle.to_value(u.deg) <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not between {least}deg and {most}deg")
        return angle

    return parse


def _number(unit: u.UnitBase, least: float = -math.inf) -> Callable[[str], u.Quantity]:
    def number(text: str) -> u.Quantity:
        value = float(text.removesuffix(str(unit)))
        if not value >= least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number of at least {least:g}")
        return value * unit

    return number


class _Limit(NamedTuple):
    option: str
    parse: Callable[[str], u.Quantity]
    about: str
    #: The word for the body that comes nearest to passing.
    nearest: str


#: By column, with the cheapest and strictest first.
_LIMITS = {
    "magnitude": _Limit(
        "max_magnitude", _number(u.mag), "keep the bodies this bright", "brightest"
    ),
    "elongation": _Limit("min_elongation", _angle(0, 180), "this far from the Sun", "furthest"),
    "altitude": _Limit("min_altitude", _angle(-90, 90), "this high, such as 30deg", "highest"),
    "airmass": _Limit("max_airmass", _number(u.one, 1), "within this airmass", "highest"),
    "moon_separation": _Limit(
        "min_moon_separation", _angle(0, 180), "this far from the Moon", "furthest"
    ),
}
#: Why no row has a value in a column.
_NO_VALUE = {
    "magnitude": "none has magnitude parameters; --H or --M1 gives them to an orbit",
    "airmass": "none is above the horizon",
}
#: The columns that need a site on the Earth.
ON_SITE = ("azimuth", "altitude", "sun_altitude", "airmass")


def add_cut_arguments(group: argparse._ArgumentGroup) -> None:
    """Add ``--max-magnitude``, ``--min-altitude``, ``--twilight`` and their kin."""
    for option, parse, about, _ in _LIMITS.values():
        metavar = "N" if option.startswith("max") else "ANGLE"
        group.add_argument(flag(option), type=parse, metavar=metavar, help=about)
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--twilight",
        type=str.lower,
        choices=list(TWILIGHTS),
        metavar="KIND",
        help=f"keep the times darker than {', '.join(TWILIGHTS)}",
    )
    add("--night", action="store_true", help="the same as --twilight astronomical")
    group.add_argument(
        "--highest", action="store_true", help="keep one row for each body, when it is highest"
    )


def read_cuts(args: argparse.Namespace) -> dict[str, Cut]:
    """Return the cuts in the order to try them, each under its option as it might be typed."""
    cuts = {}
    if args.night or args.twilight:
        option = "--night" if args.night else f"--twilight {args.twilight}"
        cuts[option] = Cut("sun_altitude", TWILIGHTS[args.twilight or "astronomical"], True)
    for column, (option, *_) in _LIMITS.items():
        if (limit := getattr(args, option)) is not None:
            cut = Cut(column, limit, option.startswith("max"))
            cuts[f"{flag(option)} {_shown(limit.value, cut)}"] = cut
    return cuts


def _shown(value: float, cut: Cut) -> str:
    return f"{value:.4g}{'' if cut.limit.unit == u.mag else cut.limit.unit}"


def warn_of_no_magnitude(bodies: Trajectory) -> None:
    """Say how many bodies fail ``--max-magnitude`` because they have no magnitude."""
    h, m1, k1 = (extra_numbers(bodies.extra or {}, key) for key in ("H", "M1", "K1"))
    unknown = np.broadcast_to(np.isnan(h) & np.isnan(m1 + k1), bodies.shape)
    if unknown.any() and not unknown.all():
        warn(f"{unknown.sum():,} of {unknown.size:,} bodies have no magnitude, and are left out")


def why_empty(cuts: dict[str, Cut], tallies: Sequence[Tally], time_advice: str) -> str:
    """Return a message that names the cut that removed the last rows, and gives advice."""
    passed = max(tally.passed for tally in tallies)
    option, cut = list(cuts.items())[passed]
    values = [tally.nearest for tally in tallies if tally.passed == passed]
    nearest = (np.fmin if cut.at_most else np.fmax).reduce(values)
    if cut.column == "sun_altitude":
        return (
            f"no time passes {option}: the Sun is never under {_shown(cut.limit.value, cut)} at "
            f"the times asked for, and at best at {nearest:.0f}deg; {time_advice}"
        )
    if np.isnan(nearest):
        why = _NO_VALUE.get(cut.column, "none has a place")
    else:
        why = f"the {_LIMITS[cut.column].nearest} is at {_shown(nearest, cut)}"
    earlier = f", of the rows that pass {' and '.join(list(cuts)[:passed])}" * bool(passed)
    cure = f"; relax that, or {time_advice}" * (cut.column in ON_SITE)
    return f"no body passes {option}{earlier}: {why}{cure}"
