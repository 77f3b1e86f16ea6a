"""Orbits with their covariances, for ``--uncertainty``."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import numpy as np

from twobody_astropy._core.offline import muted
from twobody_astropy.cli.options.orbits import file_options, is_typed, planet_names, with_brightness
from twobody_astropy.cli.options.parser import flag, orbit_file
from twobody_astropy.cli.options.perturbed import is_perturbed

if TYPE_CHECKING:
    from twobody_astropy.uncertainty import UncertainOrbit


def read_uncertain(args: argparse.Namespace) -> UncertainOrbit:
    """Return the bodies asked for, 1-D. They are perturbed unless they were saved as conics."""
    from twobody_astropy.nbody import PerturbedOrbit
    from twobody_astropy.nbody.partials import forces_of
    from twobody_astropy.uncertainty import UncertainOrbit

    is_file = args.source is not None and not planet_names(args) and not is_typed(args)
    if not is_file or args.interpolate or file_options(args).keys() - {"format"}:
        raise ValueError("--uncertainty needs a file with a covariance, read as it stands")
    for name in ("epoch", "center", "gm"):
        if getattr(args, name) is not None:
            raise ValueError(f"{flag(name)} cannot be given with --uncertainty")
    options = is_perturbed(args) or None, args.ephemeris, args.asteroids or None
    bodies = UncertainOrbit.read(orbit_file(args), *options).reshape(-1)
    if args.name:
        numbered = bodies.orbit.replace(extra={**bodies.extra, "row": np.arange(len(bodies))})
        bodies = bodies[numbered.find(args.name).extra["row"]]
    orbits, extra = bodies.orbit, with_brightness(bodies.extra, args)
    if extra is not None:
        orbits = orbits.replace(extra=extra)
    if not isinstance(bodies.nominal, PerturbedOrbit):
        return UncertainOrbit(orbits, bodies.covariance(), bodies.parameters)
    forces = forces_of(bodies.nominal)
    forces["on_collision"] = "warn"  # one impact must not stop the others
    if args.engine:
        forces["engine"] = args.engine
    if args.perturbers is not None:
        forces["perturbers"] = args.perturbers
    with muted():  # reading gave these warnings already
        nominal = PerturbedOrbit(orbits, **forces)
    return UncertainOrbit(nominal, bodies.covariance(), bodies.parameters)
