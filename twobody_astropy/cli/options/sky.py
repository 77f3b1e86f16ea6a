"""The options that say who observes, and by which ephemeris of the planets."""

import argparse
import contextlib
from collections.abc import Iterator

from astropy.coordinates import solar_system_ephemeris

from twobody_astropy._core.extras import require
from twobody_astropy._core.planet_ephemeris import resolve_ephemeris
from twobody_astropy.cli.options.orbits import read_pipe
from twobody_astropy.cli.options.perturbed import saved_forces
from twobody_astropy.observers.sites import site_name


class _Observer(argparse.Action):
    """Keeps every observer in ``observers``, and the first in ``observer``."""

    def __call__(
        self, _: argparse.ArgumentParser, args: argparse.Namespace, text: object, *__: object
    ) -> None:
        if args.observers and not self.const:
            raise argparse.ArgumentError(self, "this command takes one observer")
        args.observers = [*args.observers, text]
        args.observer = args.observers[0]


def add_sky_arguments(
    parser: argparse.ArgumentParser, default: str, *, several: bool = False
) -> argparse._ArgumentGroup:
    """Add ``--observer``, with ``default`` as its help names that, and ``--ephemeris``."""
    group = parser.add_argument_group("observing")
    group.add_argument(
        "--observer",
        action=_Observer,
        const=several,
        metavar="SITE",
        help="an MPC code or name, 29.3S,70.7W,2400m, a planet or a spacecraft's file"
        f"{'; may be repeated' * several} (default: {default})",
    )
    parser.set_defaults(observers=[])
    add_ephemeris_argument(group)
    return group


def add_ephemeris_argument(group: argparse._ArgumentGroup) -> None:
    """Add ``--ephemeris``."""
    group.add_argument(
        "--ephemeris",
        help="the planetary ephemeris: builtin (the default), de440 (the 'jpl' extra) "
        "or the path of a JPL kernel",
    )


def site_heading(label: str) -> dict[str, str]:
    """Return the name of the observatory that has this code, for the heading of text."""
    name = site_name(label)
    return {} if name is None else {"site": name}


@contextlib.contextmanager
def chosen_ephemeris(args: argparse.Namespace) -> Iterator[None]:
    """Make ``--ephemeris`` astropy's own, so that a planet's orbit comes from it too."""
    read_pipe(args)
    # A fitted orbit is valid only with the ephemeris that it was fitted with.
    default = saved_forces(args).get("ephemeris")
    if getattr(args, "engine", None) == "assist":
        require("assist", "assist")  # that extra brings DE440, so it is the one to ask for
        default = "de440"
    with solar_system_ephemeris.set(resolve_ephemeris(args.ephemeris or default)):
        yield
