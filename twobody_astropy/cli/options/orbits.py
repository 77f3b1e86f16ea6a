"""The options that say which orbits: a file, a planet, the example, or numbers typed in."""

import argparse
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._config import conf
from twobody_astropy._core.errors import DriftWarning, warn
from twobody_astropy.bodies.centers import Body, as_center
from twobody_astropy.cli.options.parser import flag, orbit_file, quantity
from twobody_astropy.cli.options.perturbed import is_perturbed
from twobody_astropy.cli.options.times import TimeRange, parse_time
from twobody_astropy.io.named import load_for, read_for
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.names import find_rows
from twobody_astropy.orbit.planets import NAMES, PlanetTrajectory

_PLANES = ("ecliptic", "equatorial")
_LENGTH = quantity("1.5au", "7000km")
_ANGLE = quantity("9.5deg", "0.2rad")
_ELEMENTS: dict[str, tuple[Callable[[str], float | str | u.Quantity], str, str]] = {
    "e": (float, "NUMBER", "eccentricity"),
    "a": (_LENGTH, "LENGTH", "semi-major axis"),
    "period": (quantity("7.5yr", "90min"), "DURATION", "period, in place of --a"),
    "q": (_LENGTH, "LENGTH", "periapsis distance"),
    "apoapsis": (_LENGTH, "LENGTH", "apoapsis distance"),
    "p": (_LENGTH, "LENGTH", "semi-latus rectum"),
    "b": (_LENGTH, "LENGTH", "semi-minor axis"),
    "inc": (_ANGLE, "ANGLE", "inclination (default: 0)"),
    "node": (_ANGLE, "ANGLE", "longitude of the ascending node (default: 0)"),
    "argp": (_ANGLE, "ANGLE", "argument of periapsis (default: 0)"),
    "t_peri": (str, "T", "time of periapsis"),
    "mean_anomaly": (_ANGLE, "ANGLE", "mean anomaly at --epoch"),
    "true_anomaly": (_ANGLE, "ANGLE", "true anomaly at --epoch"),
}
_BRIGHTNESS = {
    "H": "absolute magnitude; these four also replace a file's",
    "G": "slope parameter (default: 0.15)",
    "M1": "a comet's total absolute magnitude",
    "K1": "its coefficient of log r (default: 10)",
}
_STATE = ("position", "velocity")
# The options for reading a file, and the keyword of Orbit.read that each stands for.
_FILE_OPTIONS = {
    "input_format": "format",
    "on_error": "on_error",
    "input_column": "columns",
    "input_unit": "units",
    "input_scale": "scale",
    "input_center": "center",
}
# The keywords that the readers' messages suggest, as options.
_HINTS = {
    r"\bunits=\{'(\w+)': '([^' ]+) ?(/?) ?([^']*)'\}": r"--input-unit \1=\2\3\4",
    r"\bcolumns=\{'(\w+)': \.\.\.\}": r"--input-column \1=NAME",
    r"\b(scale|center|plane)='(\w+)'": r"--input-\1 \2",
}


def add_orbit_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the source and the options of a typed orbit. The parser also needs ``--scale``."""
    parser.add_argument(
        "source",
        nargs="?",
        metavar="ORBITS",
        help="a file or -; planets (mars, or sun,moon); example (134 comets of 2001); the MPC's "
        "mpc:comets, mpc:nea, mpc:distant or mpc:mpcorb",
    )
    parser.usage = "%(prog)s [ORBITS] [options]"
    group = choosing = parser.add_argument_group("orbits")
    group.add_argument(
        "--name",
        nargs="+",
        action="extend",
        help="keep the bodies of these names or numbers",
    )
    group.add_argument("--plane", type=str.lower, choices=_PLANES, help="the output's plane")
    _add_file_arguments(parser, group)
    group = parser.add_argument_group(
        "an orbit typed in",
        "Two of --e, --a or --period, --q, --apoapsis, --p and --b, with the angles and\n"
        "a place on the orbit; or --position, --velocity and --epoch. Numbers carry\n"
        "their units: 1.66au, 9deg, -20km/s.",
    )
    for name, (kind, metavar, about) in _ELEMENTS.items():
        group.add_argument(flag(name), type=kind, metavar=metavar, help=about)
    for name, about in _BRIGHTNESS.items():
        group.add_argument(f"--{name}", type=float, metavar="NUMBER", help=about)
    group.add_argument("--position", type=_LENGTH, nargs=3, metavar=("X", "Y", "Z"))
    speed = quantity("30km/s", "0.017au/d")
    group.add_argument("--velocity", type=speed, nargs=3, metavar=("VX", "VY", "VZ"))
    group.add_argument(
        "--epoch",
        metavar="T",
        help="the epoch of the elements or state; a planet then follows its osculating orbit "
        "of that time, and not the ephemeris",
    )
    group.add_argument(
        "--center",
        help="sun (the default), ssb, earth, moon or a planet; state, elements and convert "
        "move a file's bodies to it",
    )
    group.add_argument(
        "--gm", type=quantity("398600km3/s2", "1.4Msun"), help="the centre's GM or mass"
    )
    group.add_argument(
        "--input-plane",
        type=str.lower,
        choices=_PLANES,
        help="the plane of the numbers (default: ecliptic about sun or ssb, else equatorial)",
    )
    return choosing


def pair(text: str) -> tuple[str, str]:
    """Read an argument of the form ``KEY=VALUE``."""
    key, equals, value = text.partition("=")
    if not (key and equals and value):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form KEY=VALUE")
    return key, value


def _add_file_arguments(parser: argparse.ArgumentParser, group: argparse._ArgumentGroup) -> None:
    group.add_argument("--input-format", metavar="FORMAT", help="if the file's is not recognised")
    group.add_argument(
        "--on-error",
        choices=("warn", "raise", "ignore"),
        help="what to do about a file's bad rows (default: warn, and read the rest)",
    )
    group = parser.add_argument_group("describing a table of your own")
    for option, metavar, about in (
        ("--input-column", "ELEMENT=NAME", "a column that is not recognised: q=peri_dist"),
        ("--input-unit", "KIND=UNIT", "length=au, angle=deg, speed=km/s, date=mjd, or by column"),
    ):
        group.add_argument(option, type=pair, action="append", metavar=metavar, help=about)
    group.add_argument("--input-scale", metavar="SCALE", help="the time scale of its dates")
    group.add_argument("--input-center", metavar="CENTER", help="its centre (default: sun)")


def read_orbits(args: argparse.Namespace, times: Time | TimeRange | None = None) -> Orbit:
    """Return the orbits asked for, 1-D, in the output's plane. ``times`` dates a planet's orbit."""
    return read_shaped(args, times).reshape(-1)


def read_planets(args: argparse.Namespace) -> PlanetTrajectory | None:
    """Return the planets that are named, from the ephemeris, unless an option asks for an orbit."""
    names = planet_names(args)
    if not names or _given(args, ["epoch", "gm"]) or is_typed(args) or is_perturbed(args):
        return None
    _refuse_file_options(args)
    _refuse(args, _BRIGHTNESS, "is for an orbit: add --epoch")
    planets = PlanetTrajectory(names, center=_planet_center(args, names), plane=args.plane)
    if args.center and planets.center in names:
        raise ValueError(f"{planets.center} has no orbit about {planets.center}")
    return planets[find_rows(np.asarray(planets.name), args.name)] if args.name else planets


def planet_names(args: argparse.Namespace) -> list[str]:
    """Return the planets that ORBITS names, or none if it is a file."""
    names = [name.strip() for name in (args.source or "").lower().split(",")]
    return names if set(names) <= set(NAMES) and not Path(args.source).is_file() else []


def _planet_center(args: argparse.Namespace, names: list[str]) -> str:
    # About the Sun, a two-body orbit would lose the Moon within days.
    return str(
        args.center or ("earth" if names == ["moon"] else "ssb" if "sun" in names else "sun")
    )


def read_shaped(args: argparse.Namespace, times: Time | TimeRange | None = None) -> Orbit:
    """Do as `read_orbits` does, but leave the orbits of a saved file in their shape."""
    if args.source is None:
        _refuse(args, _FILE_OPTIONS, "is for a file")
        orbits = _typed(args)
    else:
        refuse_typed(args)
        orbits = _planet(args, times) if planet_names(args) else _file(args)
        orbits = orbits.find(args.name) if args.name else orbits
    if (extra := with_brightness(orbits.extra, args)) is not None:
        orbits = orbits.replace(extra=extra)
    return orbits.to_plane(args.plane) if args.plane else orbits


def refuse_typed(args: argparse.Namespace) -> None:
    """Refuse the options of a typed orbit that do not apply to ORBITS."""
    common = () if planet_names(args) else ("epoch", "center", "gm")
    why = f"is for an orbit that is typed in, not for {args.source!r}"
    _refuse(args, [*_ELEMENTS, *_STATE, *common], why)


def with_brightness(extra: Mapping[str, Any], args: argparse.Namespace) -> dict[str, Any] | None:
    """Return ``extra`` with ``--H``, ``--G``, ``--M1`` and ``--K1``, if any is given."""
    if not (given := _given(args, _BRIGHTNESS)):
        return None
    if "H" in given and given.keys() & {"M1", "K1"}:
        raise ValueError("give --H and --G, or --M1 and --K1, but not both")
    # A file's M1 and K1 would otherwise take precedence over the H that was asked for.
    kept = {x: y for x, y in extra.items() if "H" not in given or x not in ("M1", "K1")}
    default = {"K1": 10.0} if "M1" in given and "K1" not in kept else {}
    return kept | default | given


def take_for_file(args: argparse.Namespace, name: str) -> str | None:
    """Remove and return an option of typed orbits, if it comes with a file instead."""
    if args.source is None or planet_names(args):
        return None
    value: str | None = getattr(args, name)
    setattr(args, name, None)
    return value


def new_center(args: argparse.Namespace) -> Body | None:
    """Return the ``--center`` to which a file's bodies are to be moved, if any."""
    name = take_for_file(args, "center")
    return None if name is None else as_center(name)


def is_typed(args: argparse.Namespace) -> bool:
    """Tell whether any element, or part of a state, is typed in."""
    return bool(_given(args, [*_ELEMENTS, *_STATE]))


def _given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _refuse(args: argparse.Namespace, names: Iterable[str], why: str) -> None:
    if given := list(_given(args, names)):
        raise ValueError(f"{flag(given[0])} {why}")


def _refuse_file_options(args: argparse.Namespace) -> None:
    _refuse(args, [*_FILE_OPTIONS, "input_plane"], "is for a file")


def _typed(args: argparse.Namespace) -> Orbit:
    elements, state = _given(args, _ELEMENTS), _given(args, _STATE)
    if not elements and not state:
        raise ValueError("give a file, a planet's name or 'example', or type an orbit (see --help)")
    options = elements | _given(args, ["epoch", "center", "gm"])
    for name in options.keys() & {"t_peri", "epoch"}:
        options[name] = parse_time(options[name], args.scale, flag(name))
    options |= {"plane": args.input_plane, "name": " ".join(args.name or ["orbit"])}
    if not state:
        return Orbit.from_elements(**options)
    _refuse(args, _ELEMENTS, "cannot be given with --position or --velocity")
    if len(state) < len(_STATE) or args.epoch is None:
        raise ValueError("a state needs all of --position, --velocity and --epoch")
    return Orbit.from_state(u.Quantity(args.position), u.Quantity(args.velocity), **options)


def _planet(args: argparse.Namespace, times: Time | TimeRange | None) -> Orbit:
    _refuse_file_options(args)
    if args.epoch is None and times is not None:
        epoch = times[:1][0]
    else:
        epoch = parse_time(args.epoch or "now", args.scale, "--epoch")
    names = planet_names(args)
    if args.epoch is None and times is not None and not is_perturbed(args):
        for name in names:
            _note_drift(name, epoch, times if isinstance(times, Time) else times[-1:])
    center = _planet_center(args, names)
    orbits = [Orbit.from_body(name, epoch, center=center, gm=args.gm) for name in names]
    return Orbit(orbits) if len(orbits) > 1 else orbits[0]


def _note_drift(name: str, epoch: Time, times: Time) -> None:
    days = 2 if name == "moon" else 400
    if np.max(abs(times.jd - epoch.jd)) > days and np.isfinite(conf.drift_limit_arcsec):
        warn(
            f"{name} follows the two-body orbit that it has at the first time, which may be "
            f"arcminutes off after {days} days: accept that with --epoch",
            DriftWarning,
        )


def _file(args: argparse.Namespace) -> Orbit:
    if args.source.lower().startswith("mpc:") and not Path(args.source).is_file():
        _refuse_file_options(args)
        return Orbit.from_mpc(args.source[4:])
    try:
        return read_for(orbit_file(args), args.name or (), **file_options(args))
    except FileNotFoundError:
        raise ValueError(f"{args.source!r} is not a file, a planet's name or 'example'") from None
    except ValueError as error:
        raise ValueError(with_flags(str(error))) from None


def read_pipe(args: argparse.Namespace) -> None:
    """Keep the content of ORBITS if it is a pipe, which cannot be opened again for its forces."""
    if args.source is None or is_typed(args) or getattr(args, "interpolate", False):
        return
    if args.source == "-" or Path(args.source).is_fifo():
        try:
            args.piped = load_for(orbit_file(args), **file_options(args))
        except ValueError as error:
            raise ValueError(with_flags(str(error))) from None


def file_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options that say how to read a file, as a reader's keywords."""
    keywords = _FILE_OPTIONS | {"input_plane": "plane"}
    options = {keywords[name]: value for name, value in _given(args, keywords).items()}
    return options | {key: dict(options[key]) for key in ("columns", "units") if key in options}


def with_flags(message: str, prefix: str = "--input") -> str:
    """Return a reader's message, with options for the keywords that it suggests."""
    for keyword, option in _HINTS.items():
        message = re.sub(keyword, option.replace("--input", prefix), message)
    return message
