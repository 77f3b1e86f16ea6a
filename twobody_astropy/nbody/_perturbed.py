"""`PerturbedOrbit`: small bodies under the pull of the Sun, the planets and the Moon."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import QTable
from astropy.time import Time
from astropy.utils import ShapedLikeNDArray

from twobody_astropy._core.errors import collect_warnings, refuse
from twobody_astropy._core.offline import caveat, offline
from twobody_astropy._core.pickles import released
from twobody_astropy._core.planet_ephemeris import EphemerisLike, resolve_ephemeris
from twobody_astropy._core.tables import ResultTable
from twobody_astropy._core.times import as_time
from twobody_astropy._core.units import common_shape
from twobody_astropy.bodies.centers import SOLAR, Body, units_of
from twobody_astropy.frames.coordinates import to_coordinates
from twobody_astropy.frames.planes import FrameLike, Plane, change_plane
from twobody_astropy.kernels.typing import Strings
from twobody_astropy.nbody import _setup
from twobody_astropy.nbody.coverage import check_coverage, show_date
from twobody_astropy.nbody.masses import Impact, Impacts
from twobody_astropy.orbit import Orbit, State
from twobody_astropy.orbit.columns import Method, as_change, rearrange
from twobody_astropy.orbit.records import with_parts
from twobody_astropy.orbit.trajectory import snapshot


@released()
class PerturbedOrbit(ShapedLikeNDArray):
    """Massless bodies that start on osculating orbits and move under the Sun, planets and Moon.

    It is a `Trajectory`, so `observe` and `compare` take it as they take an `Orbit`, and it is
    indexed, reshaped and broadcast like one. Paths are integrated when first needed and then
    remembered, also for slices.

    Parameters
    ----------
    orbit : `Orbit`
        Of any shape, about any centre known by name. Each row holds at its own ``epoch``.
    ephemeris : str or path, optional
        The planetary ephemeris: ``"builtin"``, ``"de440"`` or a JPL kernel. By default astropy's
        current one, or ``"de440"`` for ASSIST.
    engine : {"encke", "rebound", "assist"}
        The default is the package's own, and needs no extra. It has the planets, the Moon, Pluto
        if the ephemeris has it, the Sun's relativity, and J2 of the Sun and the Earth. REBOUND
        (the ``nbody`` extra) has Newton's law among point masses, and ASSIST (the ``assist``
        extra) the default's gravity without the asteroids.
    perturbers : list of str, optional
        The perturbing bodies, besides the Sun and the orbit's centre. Naming them also turns off
        relativity and J2. ASSIST does not take this argument.
    asteroids : bool
        Whether JPL's 16 massive asteroids are perturbers too. None of them perturbs itself.
    nongravitational : bool
        Whether to use ``A1``, ``A2``, ``A3`` and ``DT`` in ``extra``, in au and days, with the law
        that ``ALN``, ``R0``, ``NM``, ``NN`` and ``NK`` state. With none stated, a comet has that
        of water ice, and any other body the inverse square.
    on_collision : {"raise", "nan", "warn"}
        What a date beyond an impact gives: an error, NaN, or NaN and a warning. See `impacts`.

    Examples
    --------
    >>> import numpy as np
    >>> from astropy.time import Time
    >>> from twobody_astropy import Orbit, PerturbedOrbit
    >>> faye = Orbit.read("example").find("Faye")[0]
    >>> later = Time("2003-01-01")
    >>> drift = PerturbedOrbit(faye).state_at(later).position - faye.state_at(later).position
    >>> print(f"{np.linalg.norm(drift):.3f}")
    0.002 AU
    """

    def __init__(
        self,
        orbit: Orbit,
        ephemeris: EphemerisLike = None,
        engine: str = "encke",
        perturbers: Iterable[str] | None = None,
        *,
        asteroids: bool = False,
        nongravitational: bool = True,
        on_collision: str = "raise",
    ) -> None:
        if not isinstance(orbit, Orbit):
            raise TypeError(f"orbit must be an Orbit, not {orbit!r:.60}")
        ephemeris = _setup.choose_ephemeris(engine, ephemeris)
        bodies = _setup.choose_bodies(engine, ephemeris, _setup.anchor_of(orbit.center), perturbers)
        flags = perturbers is not None, bool(asteroids), bool(nongravitational)
        with offline():
            options = _setup.Options(ephemeris, engine, bodies, *flags, on_collision).checked()
            self._start(snapshot(orbit), options)
            _setup.check_orbits(orbit, options, self._store)

    def _start(self, orbit: Orbit, options: _setup.Options) -> None:
        self._orbit, self._options = orbit, options
        self._ephemeris = resolve_ephemeris(options.ephemeris)
        self._store = _setup.start_paths(orbit, options)
        self._is_conic = _setup.is_conic(orbit, self._store)
        #: Each body's row in the store, and the impacts found so far; slices share both.
        self._rows = np.arange(orbit.size).reshape(orbit.shape)
        self._impacts: dict[int, dict[bool, Impact]] = {}

    def __getstate__(self) -> tuple[Any, ...]:
        return (self._orbit, *self._options)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        with collect_warnings(), offline():  # the original has already given any warnings
            self._start(state[0], _setup.Options(*state[1:]))

    def _apply(self, method: Method, *args: Any, **kwargs: Any) -> Self:
        """Apply a NumPy method, by name, or a function to the rows; astropy's hook."""
        result = object.__new__(type(self))
        result.__dict__.update(self.__dict__)
        result._orbit = self._orbit._apply(method, *args, **kwargs)
        result._rows = rearrange(self._rows, as_change(method, *args, **kwargs))
        return result

    def __repr__(self) -> str:
        ephemeris, engine, bodies, _, asteroids, *_ = self._options
        among = f"{engine}, {ephemeris}, under {', '.join(bodies)}{', 16 asteroids' * asteroids}"
        return f"<PerturbedOrbit ({among}) from\n{self._orbit!r}>"

    @property
    def ephemeris(self) -> str:
        """The planets' ephemeris in use: ``"builtin"``, ``"de440"`` or the path of a kernel."""
        return self._options.ephemeris

    @property
    def impacts(self) -> QTable:
        """The impacts before the dates asked for so far.

        The columns are ``orbit`` (an index into the flattened bodies), ``name``, ``body`` (what
        was struck) and ``time`` (in TDB, at its equatorial radius). A path that was followed back
        to a surface, as that of ejecta, has a row for that too.
        """
        rows = self._rows.ravel()
        struck = np.flatnonzero(np.isin(rows, list(self._impacts))).tolist()
        pairs = [(k, x) for k in struck for _, x in sorted(self._impacts[rows[k]].items())]
        index, found = np.array([k for k, _ in pairs], np.intp), [x for _, x in pairs]
        dates = np.array([impact[1:] for impact in found]).reshape(-1, 2)
        time = Time(*dates.T, format="jd", scale="tdb")
        time.format = "isot"
        names = np.full(index.size, "") if self.name is None else np.ravel(self.name)[index]
        bodies = np.array([impact.body for impact in found], str)
        return ResultTable({"orbit": index, "name": names, "body": bodies, "time": time})

    @property
    def orbit(self) -> Orbit:
        """The osculating orbits that the bodies start on."""
        return self._orbit

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of bodies."""
        return self._orbit.shape

    @property
    def center(self) -> Body:
        """The origin of the states."""
        return self._orbit.center

    @property
    def plane(self) -> Plane:
        """The axes of the states."""
        return self._orbit.plane

    @property
    def epoch(self) -> Time:
        """The epochs of the starting orbits."""
        return self._orbit.epoch

    @property
    def name(self) -> str | Strings | None:
        """The name, an array of names, or `None`."""
        return self._orbit.name

    @property
    def extra(self) -> Mapping[str, Any]:
        """Further columns, such as ``H`` and ``G``."""
        return self._orbit.extra

    def state_at(self, time: Time) -> State:
        """Return positions and velocities, with the shapes, axes and units of `Orbit.state_at`.

        Raises
        ------
        ValueError
            For a date outside the ephemeris, or beyond a collision (see ``on_collision``). The
            error's ``bad`` is then true for every body that collides, so that
            ``bodies[~error.bad]`` are the others.

        Examples
        --------
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit, PerturbedOrbit
        >>> comets = PerturbedOrbit(Orbit.read("example")[:3])
        >>> comets[:, None].state_at(Time(["2001-01-01", "2000-01-01"])).position.shape
        (3, 2, 3)
        """
        time = as_time(time, "time")
        shape = common_shape({"orbit": self.shape, "time": time.shape})
        with offline():
            check_coverage(self._ephemeris, time, "time")
            if self._is_conic:
                return self._orbit.state_at(time)
            known, rows, jd1, jd2 = _setup.flat_request(self._rows, time)
            states, impacts = self._store.states_at(rows, jd1, jd2)
            if impacts:
                self._report(impacts)
            if self.center == "ssb":
                states += _setup.sun_from_barycenter(jd1, jd2, self._ephemeris)
        if rows.size < known.size:
            found, states = states, np.full((known.size, 6), np.nan)
            states[known] = found
        vectors = change_plane(states.reshape(*shape, 2, 3), "equatorial", self.plane)
        units = units_of(self.center)
        return State(
            (vectors[..., 0, :] << SOLAR.length).to(units.length),
            (vectors[..., 1, :] << SOLAR.speed).to(units.speed),
        )

    def _report(self, impacts: Impacts) -> None:
        def describe(row: int, forward: bool) -> str:
            name = "" if self.name is None else np.ravel(self.name)[(self._rows == row).argmax()]
            body, *date = impacts[row, forward]
            return (
                f"{name or 'the body'} is in collision with {body} at {show_date(*date)}, "
                "and has no state beyond that"
            )

        for (row, forward), impact in impacts.items():
            self._impacts.setdefault(row, {})[forward] = impact
        if self._options.on_collision == "warn":
            for key in sorted(impacts):
                caveat(f"{describe(*key)}.")
        elif self._options.on_collision == "raise":
            rows = {row for row, _ in impacts}
            bad = np.isin(self._rows, list(rows))
            first = int(self._rows.flat[bad.argmax()])
            others = f"; {len(rows) - 1} more collide too" if len(rows) > 1 else ""
            refuse(bad, describe(first, (first, True) in impacts) + others)

    def coordinates_at(self, time: Time, frame: FrameLike = None) -> SkyCoord:
        """Return geometric positions and velocities in a frame, as `Orbit.coordinates_at` does.

        There is **no light time** in them. To point a telescope, use `~twobody_astropy.observe`.

        Examples
        --------
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit, PerturbedOrbit
        >>> faye = PerturbedOrbit(Orbit.read("example").find("Faye")[0])
        >>> print(f"{faye.coordinates_at(Time('2000-01-01'), 'icrs').distance:.1f}")
        2.7 AU
        """
        time = as_time(time, "time")
        with offline():
            state = self.state_at(time)
            return to_coordinates(state, time, self.center, self.plane, frame, self._ephemeris)

    def propagate(self, time: Time) -> Orbit:
        """Return the osculating orbits at ``time``, which broadcasts against the bodies.

        Where ``on_collision`` makes the state NaN, the orbit is masked: see `Orbit.mask`.

        Examples
        --------
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit, PerturbedOrbit
        >>> faye = PerturbedOrbit(Orbit.read("example").find("Faye")[0])
        >>> print(f"{faye.orbit.q:.3f}, then {faye.propagate(Time('2006-11-15')).q:.3f}")
        1.659 AU, then 1.667 AU
        """
        orbit = self._orbit
        common = {key: getattr(orbit, key) for key in ("center", "gm", "plane", "name", "extra")}
        with offline():
            state = self.state_at(time)
            lost = np.isnan(state.position[..., :1])
            if not lost.any():
                return Orbit.from_state(*state, time, **common)
            start = orbit.state_at(orbit.epoch)
            filled = State._make(np.where(lost, *pair) for pair in zip(start, state, strict=True))
            return with_parts(Orbit.from_state(*filled, time, **common), mask=lost[..., 0])
