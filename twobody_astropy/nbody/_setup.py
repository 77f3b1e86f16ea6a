"""Check the arguments of a `PerturbedOrbit`, and start its integrator."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.time import Time

from twobody_astropy._core.errors import describe_rows, refuse
from twobody_astropy._core.extras import require
from twobody_astropy._core.offline import caveat
from twobody_astropy._core.planet_ephemeris import (
    EphemerisLike,
    barycentric_state,
    kernel_segments,
    resolve_ephemeris,
)
from twobody_astropy._core.times import tdb_parts
from twobody_astropy.bodies.centers import SOLAR, Body, as_center, is_known, units_of
from twobody_astropy.kernels.geometry import norm
from twobody_astropy.kernels.interpolation import distinct_dates, sample
from twobody_astropy.kernels.typing import Floats, Indices, Mask
from twobody_astropy.nbody._nongravitational import laws_of, note_unmodelled
from twobody_astropy.nbody.coverage import check_coverage
from twobody_astropy.nbody.engines.assist import AssistEngine
from twobody_astropy.nbody.engines.encke.asteroids import with_asteroids
from twobody_astropy.nbody.engines.encke.march import Bodies, neighbors
from twobody_astropy.nbody.engines.encke.paths import Paths
from twobody_astropy.nbody.engines.encke.planets import ORIGIN, shared_planets
from twobody_astropy.nbody.engines.rebound import ReboundEngine
from twobody_astropy.nbody.engines.store import Store
from twobody_astropy.nbody.masses import BODIES, gms_of, radii_of
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.trajectory import plain_state

ENGINES = ("encke", "rebound", "assist")
_ON_COLLISION = ("raise", "nan", "warn")
# An orbit's GM may include the body's own: the Moon's adds 1.2% to the Earth's.
_GM_TOLERANCE = 0.013
# Published values of one GM differ by less than this.
_SAME_GM = 1e-6
# Two ephemerides of one planet agree to this fraction of its distance, and to 50 m/s.
_SAME_PLACE = 5e-4
_SAME_SPEED = 3e-5
# A planet's own conic, however stale, stays within this fraction of its distance.
_SAME_ORBIT = 0.1
# Within this many radii a planet's flattening moves a satellite more than the Sun does.
_LOW_RADII = 8
_ROWS_AT_ONCE = 2**16


class Options(NamedTuple):
    """The options of a `PerturbedOrbit`. Release 0.1 pickled the first three."""

    #: As `choose_ephemeris` returns it, so that "de440" is not tied to a local path.
    ephemeris: str
    engine: str
    #: The Sun, the centre and the perturbers.
    bodies: tuple[str, ...]
    #: Whether the user named the perturbers, which turns off relativity and J2.
    named: bool = False
    asteroids: bool = False
    nongravitational: bool = False
    on_collision: str = "raise"

    def checked(self) -> "Options":
        """Validate the options, and return them."""
        if self.on_collision not in _ON_COLLISION:
            raise ValueError(
                f"on_collision must be 'raise', 'nan' or 'warn', not {self.on_collision!r}"
            )
        if self.asteroids and self.engine != "encke":
            caveat(f"The engine {self.engine!r} leaves out the asteroids: use the default one.")
        return self


def anchor_of(center: Body) -> str:
    """Return the massive body that is the origin of an orbit's states during integration."""
    if center.name not in (*BODIES, "ssb") and is_known(center):
        raise ValueError(f"an orbit about the {center} cannot be integrated: use to_center('sun')")
    if not is_known(center):
        raise ValueError(
            f"nothing says where the Body {center.name!r} is in the solar system, so the planets "
            "cannot pull on orbits about it: use an NBodySystem"
        )
    return "sun" if center == "ssb" else center.name


def choose_ephemeris(engine: str, ephemeris: EphemerisLike) -> str:
    """Check the engine, and fix the ephemeris in a form that means the same on any computer."""
    if engine not in ENGINES:
        raise ValueError(f"engine must be 'encke', 'rebound' or 'assist', not {engine!r}")
    if engine == "assist":
        require("assist", "assist")
        ephemeris = "de440" if ephemeris is None else ephemeris
    resolved = resolve_ephemeris(ephemeris)
    if engine == "assist" and not Path(resolved).is_file():
        raise ValueError(f"ASSIST needs 'de440' or the path of a JPL kernel, not {resolved!r}")
    return "de440" if str(ephemeris).lower() == "de440" else resolved


def _all_bodies(ephemeris: str) -> tuple[str, ...]:
    lacking = Path(ephemeris).is_file() and not all(kernel_segments(ephemeris, "pluto"))
    return BODIES[:-1] if ephemeris == "builtin" or lacking else BODIES


def choose_bodies(
    engine: str, ephemeris: str, anchor: str, perturbers: Iterable[str] | None
) -> tuple[str, ...]:
    """Return every massive body: the Sun, the centre and the perturbers."""
    if perturbers is None:
        if engine == "assist" or anchor == "pluto":
            return BODIES
        return BODIES[:-1] if engine == "rebound" else _all_bodies(resolve_ephemeris(ephemeris))
    if engine == "assist":
        raise ValueError(
            "ASSIST always includes the planets, the Moon and Pluto: to choose the perturbers, "
            "use the default engine"
        )
    if isinstance(perturbers, str) or not isinstance(perturbers, Iterable):
        perturbers = [perturbers]
    named = {"sun", anchor}
    for perturber in perturbers:
        body = as_center(perturber, "perturber")
        if not is_known(body) or body.name not in BODIES:
            raise ValueError(
                f"a perturber must be a planet, 'moon' or 'pluto', not {body.name!r}: for masses "
                "of your own, use an NBodySystem"
            )
        named.add(body.name)
    if "moon" in named and "earth" not in named:
        raise ValueError("the Moon cannot move without the Earth: add 'earth' to the perturbers")
    return tuple(name for name in BODIES if name in named)


def _gm_excess(orbit: Orbit) -> Floats:
    """Return each orbit's GM minus its centre's."""
    excess = np.ravel((orbit.gm - orbit.center.gm).to_value(SOLAR.gm))
    if orbit.center == "ssb":
        # Barycentric elements are quoted with the Sun's GM and any share of the planets'.
        planets = gms_of(BODIES[1:]).sum()
        excess[abs(excess + planets / 2) < 0.501 * planets] = 0.0
    return excess


def _is_own_mass(excess: Floats, name: str) -> Mask:
    """Tell which orbits have the GM of a planet or the Moon added to their centre's."""
    # The Earth's may include the Moon's, and a planet's may lack its moons'.
    gms = np.cumsum(gms_of([name, "moon"] if name == "earth" else [name]))
    return np.logical_or.reduce(abs(excess / gms[:, None] - 1) < 1e-3)


def _bodies(orbit: Orbit, options: Options, *, every_law: bool = False) -> Bodies:
    """Return the flattened orbits as an integrator takes them."""
    ephemeris, names = resolve_ephemeris(options.ephemeris), options.bodies
    check_coverage(ephemeris, orbit.epoch, "the orbit's epoch", names[-1])
    jd1, jd2 = (np.broadcast_to(part, orbit.shape).ravel() for part in tdb_parts(orbit.epoch))
    states = _starting_states(orbit, ephemeris, jd1, jd2)
    laws = laws_of(orbit, everywhere=every_law) if options.nongravitational else None
    return Bodies(states, jd1, jd2, _gm_excess(orbit), laws, names.index(anchor_of(orbit.center)))


def encke_paths(orbit: Orbit, options: Options, *, every_law: bool = False) -> Paths:
    """Return the default engine's paths; derivatives by A1 to A3 need ``every_law``."""
    bodies = _bodies(orbit, options, every_law=every_law)
    ephemeris = resolve_ephemeris(options.ephemeris)
    planets = shared_planets(options.bodies, ephemeris)
    if options.asteroids:
        planets = with_asteroids(options.bodies, ephemeris, _all_bodies(ephemeris))
    return Paths(planets, bodies, exact=not options.named and "earth" in options.bodies)


def start_paths(orbit: Orbit, options: Options) -> Paths | Store:
    """Return the paths of the flattened orbits, none of which is integrated yet."""
    if options.engine == "encke":
        return encke_paths(orbit, options)
    ephemeris, names = resolve_ephemeris(options.ephemeris), options.bodies
    states, jd1, jd2, excess, laws, _ = _bodies(orbit, options)
    anchor = anchor_of(orbit.center)
    engine = (AssistEngine if options.engine == "assist" else ReboundEngine)(
        names, anchor, ephemeris
    )
    if laws is not None:
        caveat(
            f"The engine {options.engine!r} leaves out the non-gravitational forces in extra: use "
            "the default engine, or say nongravitational=False."
        )
    own = [
        rows for name in BODIES if name not in names and (rows := _is_own_mass(excess, name)).any()
    ]
    if own and own[0].all():
        # A planet that moves among the others pulls on its centre, as it does in its conic.
        engine.gms[engine.anchor] = orbit.gm.flat[0].to_value(SOLAR.gm)
    elif own:
        caveat(
            "A planet's own mass, which its orbit's gm includes, is left out unless the planet has "
            "a PerturbedOrbit to itself."
        )
    elif (abs(excess) > _SAME_GM * engine.gms[engine.anchor]).any():
        caveat(f"The engine {options.engine!r} leaves out the orbit's own gm: use the default one.")
    return Store(engine, states, jd1, jd2)


def is_conic(orbit: Orbit, paths: Paths | Store) -> bool:
    """Tell whether the paths are exact conics, with no perturbation and no possible impact.

    Integrating them would only accumulate rounding errors over thousands of revolutions.
    """
    if not isinstance(paths, Paths) or paths.planets.names != (orbit.center.name,):
        return False
    return paths.bodies.laws is None and bool(np.all(orbit.q > orbit.center.radius))


def sun_from_barycenter(jd1: Floats, jd2: Floats, ephemeris: str) -> Floats:
    """Return the Sun's states at 1-D dates, with shape (n, 6)."""

    def states(day1: Floats, day2: Floats) -> Floats:
        return np.concatenate(barycentric_state("sun", day1, day2, ephemeris), axis=-1)

    day1, day2, index = distinct_dates(jd1, jd2)
    if ephemeris == "builtin":  # slow, but with no end for the grid to overrun
        return sample(states, day1, day2, step=1.0, points=8)[index]
    return states(day1, day2)[index]


def _starting_states(orbit: Orbit, ephemeris: str, jd1: Floats, jd2: Floats) -> Floats:
    """Return the states from the anchor, with shape (size, 6)."""
    states = np.concatenate(plain_state(orbit, orbit.epoch, "equatorial"), axis=-1).reshape(-1, 6)
    if orbit.center == "ssb":
        states -= sun_from_barycenter(jd1, jd2, ephemeris)
    return states


def flat_request(rows: Indices, time: Time) -> tuple[Mask, Indices, Floats, Floats]:
    """Broadcast and flatten; return which dates are finite, and their rows and TDB dates."""
    shape = np.broadcast_shapes(rows.shape, time.shape)
    jd1, jd2 = (np.broadcast_to(part, shape).ravel() for part in tdb_parts(time))
    known, rows = np.isfinite(jd1 + jd2), np.broadcast_to(rows, shape).ravel()
    return (known, rows, jd1, jd2) if known.all() else (known, rows[known], jd1[known], jd2[known])


def _refuse_planets(orbit: Orbit, options: Options, bodies: Bodies) -> None:
    """Refuse a body that is one of the perturbers, or is inside one."""
    names, ephemeris = options.bodies, resolve_ephemeris(options.ephemeris)
    radii = radii_of(names)
    itself, inside = np.zeros((2, len(names), orbit.size), bool)
    for first in range(0, orbit.size, _ROWS_AT_ONCE):
        states, jd1, jd2, excess, *_ = bodies.part(slice(first, first + _ROWS_AT_ONCE))
        day1, day2, index = distinct_dates(jd1, jd2)
        massive = shared_planets(names, ephemeris).states(day1 - ORIGIN, day2)
        massive -= massive[:, bodies.anchor, None]
        sizes = norm(massive[..., :3])
        share = _SAME_ORBIT if (excess > gms_of(["pluto"]) / 2).any() else _SAME_PLACE
        row, source = neighbors(states, massive, index, radii + share * sizes.max(axis=0))
        offset, size = states[row] - massive[index[row], source], sizes[index[row], source]
        distance, speed = norm(offset[:, :3]), norm(offset[:, 3:])
        inside[source, first + row] = within = distance < radii[source]
        same = (within | (distance < _SAME_PLACE * size)) & (speed < _SAME_SPEED)
        for k in np.unique(source):
            same |= (
                (source == k)
                & _is_own_mass(excess[row], names[k])
                & (distance < _SAME_ORBIT * size)
            )
        itself[source, first + row] = same & (source != bodies.anchor)
    for k, name in enumerate(names):
        # Pluto is in the catalogues of minor planets, and the default engine can integrate it.
        if name == "pluto" and options.engine == "encke":
            inside[k] &= ~itself[k]
            itself[k] = False
        refuse(
            itself[k].reshape(orbit.shape),
            f"this body is {name} itself, one of the perturbers: name the others in perturbers "
            "(not with engine 'assist'), or use an NBodySystem",
        )
        refuse(inside[k].reshape(orbit.shape), f"this body is inside {name} at its epoch")


def check_orbits(orbit: Orbit, options: Options, paths: Paths | Store) -> None:
    """Refuse orbits that are not of small solar system bodies, and warn of close satellites."""
    center, excess = orbit.center, _gm_excess(orbit)
    if isinstance(paths, Paths):
        _refuse_planets(orbit, options, paths.bodies)
    else:
        _refuse_planets(orbit, options, Bodies(*paths.start, excess, None, paths.engine.anchor))
    share = excess.reshape(orbit.shape) / center.gm.to_value(SOLAR.gm)
    # Sunlight lowers the Sun's GM for a grain of dust, by any amount.
    dust = options.engine == "encke" and center == "sun"
    refuse(
        (share if dust else abs(share)) > _GM_TOLERANCE,
        f"gm is not that of the centre, {center}, so this is no orbit in the solar system",
        gm=orbit.gm,
    )
    if options.nongravitational:
        note_unmodelled(orbit)
    exact = options.ephemeris != "builtin" or center.name in ("sun", "ssb", "earth", "moon")
    if not exact and np.any(orbit.e >= 1):
        caveat(
            f"The built-in ephemeris misplaces {center} by up to thousands of km, or far more for "
            "a giant, and so the bodies that pass it: use ephemeris='de440', or give their orbits "
            "about the Sun."
        )
    if units_of(center) is not SOLAR and center.radius is not None:
        low = np.asarray((orbit.e < 1) & (orbit.q < _LOW_RADII * center.radius))
        if low.any():
            rows = f" ({describe_rows(low)})" if low.ndim else ""
            caveat(
                f"A satellite this close to {center}{rows} feels forces that are left out: the "
                "centre's exact figure, any air, and any moons but the Earth's."
            )
