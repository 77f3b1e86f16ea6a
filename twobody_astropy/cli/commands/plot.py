"""Draw orbits, tracks on the sky, elements or residuals.

The figure goes to a PNG, SVG, PDF or EPS file, and no screen is needed. Orbits written
to a GIF move, through the times given or else through one revolution.
"""

from __future__ import annotations

import argparse
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from astropy.table import Table

from twobody_astropy._core.extras import require
from twobody_astropy.cli.options.orbits import add_orbit_arguments, is_typed, read_orbits
from twobody_astropy.cli.options.parser import flag, orbit_file, quantity
from twobody_astropy.cli.options.perturbed import add_perturbed_arguments, perturb
from twobody_astropy.cli.options.sky import add_sky_arguments, chosen_ephemeris
from twobody_astropy.cli.options.times import add_time_arguments, read_times
from twobody_astropy.cli.options.trajectories import (
    add_interpolate_argument,
    is_tabulated,
    observer_in,
    read_bodies,
)
from twobody_astropy.cli.options.uncertain import read_uncertain
from twobody_astropy.cli.output.destination import refuse_existing
from twobody_astropy.orbit.motion import motion_of

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from twobody_astropy.orbit import Trajectory

EXAMPLES = (
    "twobody plot example --name Faye --at 1999-10-01 --planets -o faye.png",
    "twobody plot example --name Hale-Bopp --view 3d --max-distance 6au -o comet.pdf",
    "twobody plot mars --kind sky --start 2020-05-01 --stop 2021-02-01 -o loop.svg",
)

_FORMATS = ("png", "svg", "pdf", "eps", "gif")
# The options that only one kind of figure has.
_OPTIONS = {
    "orbit": ("view", "planets", "max_distance", "sectors", "arrows"),
    "sky": ("observer", "uncertainty", "magnify"),
    "elements": (),
    "residuals": (),
}
_MOST_POINTS = 20_000_000
_MOST_FRAMES = 1000  # a GIF is put together in memory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of this command."""
    group = parser.add_argument_group("figure")
    group.add_argument(
        "--kind",
        type=str.lower,
        choices=list(_OPTIONS),
        help="orbit (the default); sky or elements, over a range of times; or residuals, for "
        "which ORBITS is the ECSV or FITS table that compare wrote",
    )
    group.add_argument(
        "-o", "--output", metavar="FILE", help=".png, .svg, .pdf, .eps or .gif (default: KIND.png)"
    )
    group.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
    group.add_argument("--dpi", type=int, help="dots an inch (default: 150, or 80 for a GIF)")
    group.add_argument(
        "--size", type=_size, metavar="WxH", help="in inches, as 3.4x3; one number is the width"
    )
    group.add_argument("--title", metavar="TEXT", help="in place of the usual title; '' for none")
    group.add_argument("--no-legend", action="store_true", help="leave the legend out")
    group.add_argument("--style", metavar="NAME", help="one of matplotlib's, as dark_background")
    group = parser.add_argument_group("a figure of orbits")
    group.add_argument("--view", type=str.lower, choices=("top", "side", "3d"))
    group.add_argument(
        "--planets",
        nargs="?",
        const="all",
        metavar="LIST",
        help="add the planets that fit, or those named, as earth,jupiter",
    )
    group.add_argument(
        "--max-distance",
        type=quantity("6au", "50000km"),
        metavar="LENGTH",
        help="draw nothing farther from the centre",
    )
    group.add_argument("--sectors", type=int, metavar="N", help="shade N sectors of equal area")
    group.add_argument(
        "--arrows",
        action="store_true",
        default=None,
        help="draw the velocity, and its radial and transverse parts",
    )
    group = parser.add_argument_group("a figure of the sky")
    group.add_argument(
        "--uncertainty",
        action="store_true",
        default=None,
        help="add 3-sigma error ellipses, from a file with a covariance. It implies --kind sky",
    )
    group.add_argument(
        "--magnify", type=float, metavar="N", help="enlarge them N times (default: until they show)"
    )
    add_time_arguments(parser)
    add_sky_arguments(parser, default="geocenter")
    add_perturbed_arguments(parser)
    add_interpolate_argument(add_orbit_arguments(parser))


def _size(text: str) -> list[float]:
    try:
        inches = [float(part) for part in text.lower().removesuffix("in").split("x")]
    except ValueError:
        inches = []
    if not (len(inches) in (1, 2) and all(2 <= side <= 50 for side in inches)):
        raise argparse.ArgumentTypeError(f"{text!r} is not 2 to 50 inches, as 3.4 or 3.4x3")
    return inches


def run(args: argparse.Namespace) -> None:
    """Draw the figure and save it."""
    from twobody_astropy.io.text.atomic_write import atomic_path

    args.kind = args.kind or ("sky" if args.uncertainty else "orbit")
    if args.planets not in (None, "all") and args.source is None and not is_typed(args):
        args.source, args.planets = args.planets, "all"  # as in `plot --planets mars`
    target = args.output or f"{args.kind}.png"
    format = Path(target).suffix[1:].lower()
    _check(args, format)
    refuse_existing(target, args.overwrite)
    require("matplotlib", "plot").use("agg")
    pyplot = require("matplotlib.pyplot", "plot")
    if args.style not in (None, *pyplot.style.available) and not Path(args.style).is_file():
        raise ValueError(f"--style must be a file or one of {', '.join(pyplot.style.available)}")
    before = set(pyplot.get_fignums())
    try:
        # The file comes first, so that a bad path is found before a long drawing.
        with (
            atomic_path(target, args.overwrite) as path,
            chosen_ephemeris(args),
            pyplot.style.context(args.style or {}),
        ):
            drawn = _draw(args, moving=format == "gif")
            if format == "gif":
                _resize(drawn.axes.figure, args.size)
                drawn.save(path, writer="pillow", dpi=args.dpi or 80)
            else:
                Path(path).write_bytes(_render(drawn, format, args))
    finally:
        for number in set(pyplot.get_fignums()) - before:
            pyplot.close(number)
    if args.output is None:
        sys.stderr.write(f"twobody: wrote {target}\n")


def _resize(figure: Figure, inches: list[float] | None) -> None:
    if inches:
        width, height = figure.get_size_inches()
        # Text does not shrink with the figure, so its room is kept; stacked panels need more.
        rows = figure.axes[0].get_gridspec().nrows
        usual = (height - 1) * inches[0] / width + 1.2 if rows == 1 else height * 0.8
        figure.set_size_inches([*inches, usual][:2])
        figure.set_layout_engine("constrained")


def _render(ax: Axes, format: str, args: argparse.Namespace) -> bytes:
    """Return a file's content, since matplotlib's writer of PDF does not survive a full disk."""
    _resize(ax.figure, args.size)
    if format == "eps":  # which has no transparency, so the layers that need it become an image
        for panel in ax.figure.axes:
            if layers := [x.zorder for x in panel.get_children() if 0 < (x.get_alpha() or 1) < 1]:
                panel.set_rasterization_zorder(max(layers) + 0.01)
    page, crop = io.BytesIO(), None if args.size else "tight"
    if args.size and len(args.size) == 1:  # exactly that wide, and no higher than it needs
        ax.figure.draw_without_rendering()
        crop = ax.figure.get_tightbbox().padded(0.04)
        crop.intervalx = 0, args.size[0]
    ax.figure.savefig(page, format=format, dpi=args.dpi or 150, bbox_inches=crop)
    return page.getvalue()


def _check(args: argparse.Namespace, format: str) -> None:
    if format not in _FORMATS:
        raise ValueError(
            f"-o must end in .png, .svg, .pdf, .eps or .gif, and {args.output!r} does not"
        )
    for kind, names in _OPTIONS.items():
        given = [name for name in names if getattr(args, name) is not None]
        if given and kind != args.kind:
            raise ValueError(f"{flag(given[0])} is for --kind {kind}")
    if format == "gif" and (args.kind != "orbit" or args.arrows):
        raise ValueError("a GIF shows moving orbits, without --arrows: use .png, .svg or .pdf")
    if args.magnify is not None and not args.uncertainty:
        raise ValueError("--magnify is for the ellipses of --uncertainty")
    if args.dpi is not None and not 20 <= args.dpi <= 1200:
        raise ValueError("--dpi must be from 20 to 1200")


def _draw(args: argparse.Namespace, moving: bool) -> Axes | FuncAnimation:
    """Return axes, or an animation."""
    from twobody_astropy import plotting

    options: dict[str, Any] = {"title": args.title, "legend": not args.no_legend}
    if args.kind == "residuals":
        return plotting.plot_residuals(_residuals(args), **options)
    times = read_times(args)
    # A planet's orbit is drawn as its osculating ellipse.
    conic = args.kind == "orbit" and not is_tabulated(args, times)
    orbits: Trajectory
    if conic:
        orbits = perturb(read_orbits(args, times), args)
    else:
        orbits = read_uncertain(args) if args.uncertainty else read_bodies(args, times)
    most = min(_MOST_FRAMES if moving else _MOST_POINTS, _MOST_POINTS // max(orbits.shape[0], 1))
    if times is not None and times.size > max(most, 1):
        raise ValueError(f"{times.size:,} times are too many to draw: give a longer --step")
    time = None if times is None else times[:]
    if time is None and (args.kind == "sky" or motion_of(orbits).orbit is None):
        raise ValueError("this figure needs times: give --start, --stop and --step, or --at")
    if args.kind == "sky":
        observer = observer_in(args.observer) or "geocenter"
        return plotting.plot_sky_path(orbits, time, observer, magnify=args.magnify, **options)
    if args.kind == "elements":
        return plotting.plot_elements(orbits, time, **options)[0]
    options |= {name: getattr(args, name) for name in ("view", "max_distance", "sectors")}
    if args.planets:
        options["planets"] = args.planets == "all" or args.planets.split(",")
    if moving:
        return plotting.animate_orbit(orbits, time, **options)
    return plotting.plot_orbit(orbits, time, velocity=bool(args.arrows), **options)


def _residuals(args: argparse.Namespace) -> Table:
    from twobody_astropy.io.text.bad_rows import Report
    from twobody_astropy.io.text.source import load
    from twobody_astropy.io.text.table_files import read_table

    advice = "--kind residuals draws the ECSV or FITS table that twobody compare wrote"
    if args.source is None:
        raise ValueError(f"{advice}: give its name")
    source = load(orbit_file(args))
    if source.signature is None:
        raise ValueError(f"{advice}, and {source.label} is none")
    return read_table(source, Report(source.label, "raise"))[0]
