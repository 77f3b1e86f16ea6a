import copy
import pickle
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import FK5, get_body_barycentric, solar_system_ephemeris
from astropy.table import QTable
from astropy.time import Time

from tests.nbody.support import EPOCH, KMS, PLANETS, apart, belt, flyby, heliocentric, plain_rebound
from twobody_astropy import (
    NBodySystem,
    Orbit,
    PerturbedOrbit,
    Trajectory,
    TwoBodyWarning,
    UncertainOrbit,
    observe,
    search_fields,
)
from twobody_astropy._core import progress


def test_without_perturbers_rebound_keeps_every_conic():
    pytest.importorskip("rebound")
    orbits = Orbit.from_elements(
        q=[2.5, 0.3, 0.01, 1, 40] * u.au,
        e=[0, 0.9, 1, 3, 0.1],
        inc=130 * u.deg,
        t_peri=EPOCH + 20 * u.day,
        epoch=EPOCH,
    )[:, None]
    times = EPOCH + np.r_[np.linspace(-300, 300, 401), np.linspace(19.5, 20.5, 201)] * u.day
    ours = PerturbedOrbit(orbits, None, "rebound", []).state_at(times)
    for got, exact, bound in zip(ours, orbits.state_at(times), (1e-12, 5e-11), strict=True):
        assert (np.linalg.norm(got - exact, axis=-1) / np.linalg.norm(exact, axis=-1)).max() < bound


@pytest.mark.parametrize("q", [8000, 38000, 400000])
@pytest.mark.parametrize("sign", [1, -1])
def test_interpolation_through_a_flyby_matches_direct_integration(q, sign):
    pytest.importorskip("rebound")
    # All within one leg, and without the giants, so that both have the very same forces.
    planets = ("mercury", "venus", "earth", "moon", "mars")
    orbit = heliocentric(flyby(q, sign * 3.0)).to_plane("equatorial")
    days = sign * np.sort(np.r_[np.linspace(0.01, 6, 40), np.linspace(2.9, 3.1, 60)])
    position, velocity = PerturbedOrbit(orbit, None, "rebound", planets).state_at(
        EPOCH + days * u.day
    )
    expected = plain_rebound(orbit, days, planets=planets)
    assert apart(position, expected[0]).max() < 1e-3
    assert abs(velocity - expected[1]).max() < 0.2 * u.mm / u.s


def test_named_perturbers_alone_pull(de440):
    orbit = belt(1, plane="equatorial")[0]
    later = EPOCH + 200 * u.day
    ours = PerturbedOrbit(orbit, "de440", perturbers="Jupiter").state_at(later).position
    assert apart(ours, plain_rebound(orbit, [200], de440, ["jupiter"])[0]) < 1
    assert apart(ours, PerturbedOrbit(orbit, de440).state_at(later).position) > 100


def test_a_planet_can_move_among_the_others(de440):
    later, others = EPOCH + 100 * u.day, ["mercury", "venus", "earth", "jupiter", "saturn"]
    with solar_system_ephemeris.set(de440):
        mars = Orbit.from_body("mars", EPOCH, plane="equatorial")
        ours = PerturbedOrbit(mars, perturbers=others).state_at(later).position
        truth = get_body_barycentric("mars", later) - get_body_barycentric("sun", later)
    assert apart(ours, truth.xyz) < 100 < apart(mars.state_at(later).position, truth.xyz) / 10


@pytest.mark.parametrize(
    ("name", "center", "others", "days", "bound"),
    [
        ("jupiter", "sun", [name for name in PLANETS if name != "jupiter"], 365, 100),
        ("moon", "earth", [], 10, 5),
    ],
)
def test_a_massive_body_keeps_its_pull_on_the_centre(de440, name, center, others, days, bound):
    later = EPOCH + days * u.day
    with solar_system_ephemeris.set(de440):
        moving = PerturbedOrbit(
            Orbit.from_body(name, EPOCH, center=center, plane="equatorial"), perturbers=others
        )
        truth = get_body_barycentric(name, later) - get_body_barycentric(center, later)
    for twin in (moving, pickle.loads(pickle.dumps(moving))):
        assert apart(twin.state_at(later).position, truth.xyz) < bound


def test_planets_in_one_array_warn_that_they_are_massless():
    pytest.importorskip("rebound")
    pair = np.stack([Orbit.from_body(name, EPOCH) for name in ("uranus", "neptune")])
    with pytest.warns(TwoBodyWarning, match="own mass"):
        moving = PerturbedOrbit(pair, None, "rebound", ["jupiter"])
    assert pickle.loads(pickle.dumps(moving)).shape == (2,)


@pytest.mark.parametrize(("center", "a"), [("earth", 2e5), ("moon", 2e4), ("jupiter", 1e7)])
def test_satellites(de440, engine, center, a):
    orbit = Orbit.from_elements(a=a * u.km, e=0.2, inc=1 * u.rad, t_peri=EPOCH, center=center)
    position, velocity = PerturbedOrbit(orbit, "de440", engine).state_at(EPOCH + 40 * u.day)
    assert (position.unit, velocity.unit) == (u.km, KMS)
    expected = plain_rebound(orbit, [40], de440)[0]
    two_body = apart(orbit.state_at(EPOCH + 40 * u.day).position, expected)
    assert apart(position, expected) < 0.01 * two_body


def test_a_low_satellite_warns_of_what_is_left_out():
    orbits = Orbit.from_elements(a=[7000, 1e5] * u.km, e=0, t_peri=EPOCH, center="earth")
    with pytest.warns(TwoBodyWarning, match=r"close to earth \(row 0\)"):
        PerturbedOrbit(orbits)


@pytest.mark.parametrize("ephemeris", ["builtin", "de440"])
def test_centre_and_plane_only_describe_the_motion(ephemeris, request):
    path = ephemeris if ephemeris == "builtin" else request.getfixturevalue("de440")
    orbit, times = belt(1)[0], EPOCH + np.linspace(0, 50, 200) * u.day
    with solar_system_ephemeris.set(path):
        other = orbit.to_center("ssb").to_plane(FK5(equinox="J1975"))
    places = [PerturbedOrbit(x, ephemeris).coordinates_at(times, "icrs") for x in (orbit, other)]
    assert apart(*(place.cartesian.xyz.T for place in places)).max() < 1e-3


@pytest.mark.parametrize("center", ["earth", "moon", "mars"])
def test_an_asteroid_given_about_a_planet_keeps_its_path(de440, engine, center):
    orbit, later = belt(1)[0], EPOCH + 365 * u.day
    with solar_system_ephemeris.set(de440):
        moving = [PerturbedOrbit(x, engine=engine) for x in (orbit, orbit.to_center(center))]
    places = (x.coordinates_at(later, "icrs").cartesian.xyz for x in moving)
    # Within one leg, the planet that REBOUND moves strays from DE440's by metres.
    assert apart(*places) < 0.1


def test_shapes_are_those_of_an_orbit(engine):
    orbits = belt(6, name=list("abcdef"), extra={"H": np.arange(6.0)})
    moving = PerturbedOrbit(orbits, engine=engine)
    assert isinstance(moving, Trajectory)
    times = EPOCH + [40, -3, 0, 7, 40, 2] * u.day
    whole = moving[:, None].state_at(times).position
    assert whole.shape == (6, 6, 3)
    assert (moving.state_at(times).position == whole[range(6), range(6)]).all()
    assert (moving[4].state_at(times[1]).position == whole[4, 1]).all()
    assert (moving[[5, 0, 5]].state_at(times[:1]).position == whole[[5, 0, 5], 0]).all()
    assert (moving.reshape(2, 3).T.state_at(times[0]).position[2, 1] == whole[5, 0]).all()
    assert (np.broadcast_to(moving, (2, 6)).state_at(times[0]).position == whole[:, 0]).all()
    assert moving[:, None].state_at(times[:0]).position.shape == (6, 0, 3)
    assert PerturbedOrbit(orbits[:0], engine=engine).state_at(EPOCH).velocity.shape == (0, 3)
    assert apart(whole[:, 2], orbits.state_at(EPOCH).position).max() < 1e-6
    part = moving[orbits.extra["H"] > 3]
    assert (len(part), list(part.name), list(part.extra["H"])) == (2, ["e", "f"], [4, 5])
    assert (part.epoch == EPOCH).all()
    assert (part.orbit == orbits[4:]).all()
    assert engine in repr(part)
    with pytest.raises(ValueError, match="do not broadcast"):
        moving.state_at(times[:4])
    with pytest.raises(TypeError, match="astropy Time"):
        moving.state_at(2451545.0)


def test_propagated_orbits_carry_on_the_same_path(de440, engine):
    orbits = belt(
        3, name=list("abc"), extra={"H": [1, 2, 3]}, gm=0.01720209895**2 * u.au**3 / u.d**2
    )
    moving, times = PerturbedOrbit(orbits, "de440", engine), EPOCH + [-50, 90] * u.day
    later = moving[:, None].propagate(times)
    assert (later.shape, later.name[2, 1], later.extra["H"][2, 1]) == ((3, 2), "c", 3)
    assert later.gm[0, 0] == orbits.gm[0]
    again = PerturbedOrbit(later, "de440", engine).state_at(EPOCH + 200 * u.day).position
    assert apart(again, moving[:, None].state_at(EPOCH + 200 * u.day).position).max() < 1e-3


def test_light_time_integrates_nothing_more(engine, work):
    moving = PerturbedOrbit(np.stack([heliocentric(flyby(20000)), belt(1)[0]]), engine=engine)
    times = EPOCH + np.linspace(4.8, 5.2, 50) * u.day
    moving[:, None].state_at(times)
    before = len(work)
    seen = observe(moving[:, None], times)
    assert seen.distance[0].min() < 21000 * u.km
    assert len(work) == before


def test_pickles_and_copies_give_the_same_states(engine):
    moving = PerturbedOrbit(belt(4), engine=engine)[1:]
    expected = moving.state_at(EPOCH + 50 * u.day).position
    for twin in (pickle.loads(pickle.dumps(moving)), copy.deepcopy(moving), moving.copy()):
        assert apart(twin.state_at(EPOCH + 50 * u.day).position, expected).max() < 1e-5


def test_threads_share_one_object(engine):
    moving, days = PerturbedOrbit(belt(5), engine=engine), [300, -200, 10, 299, 150, -7, 64, 200]
    with ThreadPoolExecutor(4) as pool:
        got = list(pool.map(lambda day: moving.state_at(EPOCH + day * u.day).position, days))
    alone = PerturbedOrbit(belt(5), engine=engine).state_at(EPOCH + np.c_[days] * u.day)
    assert apart(u.Quantity(got), alone.position).max() < 1e-5


@pytest.mark.parametrize("sign", [1, -1])
def test_a_collision_names_the_body_and_the_time(engine, sign):
    falling = flyby(3000, sign * 0.1, name="Impactor")
    orbits = np.concatenate([belt(10, name="x"), heliocentric(falling).reshape(1)])
    moving = PerturbedOrbit(orbits, engine=engine)
    surface = falling.time_at(distance=6378.1366 * u.km) - falling.t_peri
    impact = falling.t_peri - sign * surface
    moving.state_at(impact - sign * 5 * u.s)
    for late in (5 * u.s, 100 * u.day):
        match = rf"Impactor is in collision with earth at {impact.isot[:15]}.*\(row 10\)"
        with pytest.raises(ValueError, match=match):
            moving.state_at(impact + sign * late)
    assert np.isfinite(moving[:10].state_at(impact + sign * 100 * u.day).position).all()


def test_one_error_marks_every_body_that_collides(engine):
    impactors = heliocentric(flyby([3000, 9000, 1000, 2000], np.array([0.1, 0.1, 0.3, 0.2])))
    moving = PerturbedOrbit(np.concatenate([belt(2), impactors]), engine=engine)[::-1]
    later = EPOCH + 100 * u.day
    with pytest.raises(ValueError, match=r"2026-03-28T04.*2 more .*\(rows 0, 1, 3\)") as error:
        moving.state_at(later)
    assert np.isfinite(moving[~error.value.bad].state_at(later).position).all()


def test_grazing_and_falling_into_the_sun(engine):
    radius = 695700 * u.km
    common = {"e": 1, "t_peri": EPOCH + 1 * u.day, "epoch": EPOCH}
    later = EPOCH + 3 * u.day
    miss = Orbit.from_elements(q=1.001 * radius, **common)
    got = PerturbedOrbit(miss, engine=engine).state_at(later).position
    assert apart(got, miss.state_at(later).position) < 1000
    hits = PerturbedOrbit(Orbit.from_elements(q=[0.999] * 2 * radius, **common), engine=engine)
    with pytest.raises(ValueError, match="the body is in collision with sun"):
        hits.state_at(later)


def test_dates_outside_the_builtin_ephemeris():
    with pytest.raises(ValueError, match=r"time is outside .* 1000-01-02 to 3000-01-01 .row 1"):
        PerturbedOrbit(belt(1)).state_at(Time([2000, 3100], format="jyear", scale="tdb"))
    with pytest.raises(ValueError, match="epoch is outside"):
        PerturbedOrbit(belt(1, Time(0, format="jd", scale="tdb")))
    with pytest.warns(TwoBodyWarning, match="1900-2100"):
        old = PerturbedOrbit(belt(1, Time("1850-01-01", scale="tdb")))
    for _ in range(2):
        with pytest.warns(TwoBodyWarning, match="1900-2100") as said:
            old.state_at(Time("1850-03-01", scale="tdb"))
        assert len(said) == 1


@pytest.mark.parametrize(("edge", "sign"), [("2650-01-25", 1), ("1549-12-31", -1)])
def test_a_kernel_serves_to_its_very_ends(de440, engine, edge, sign):
    edge = Time(edge, scale="tdb")
    orbit = belt(1, edge - sign * 10 * u.day)
    moving, last = PerturbedOrbit(orbit, "de440", engine), edge - sign * 0.01 * u.day
    assert 1 < apart(moving.state_at(last).position, orbit.state_at(last).position) < 1000
    with pytest.raises(
        ValueError, match="outside the ephemeris de440.bsp, which covers 1549-12-31"
    ):
        moving.state_at(edge + sign * u.day)


@pytest.mark.parametrize("kind", ["small bodies", "system"])
def test_progress_runs_to_the_end_on_a_terminal(monkeypatch, capsys, kind):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0)
    times = EPOCH + [200, -100] * u.day
    if kind == "system":
        pytest.importorskip("rebound")
        NBodySystem.solar_system(EPOCH).states_at(times)
    else:
        PerturbedOrbit(belt(2)).state_at(times)
    shown = [int(share) for share in re.findall(r"Integrating .*? (\d+)%", capsys.readouterr().err)]
    assert shown == sorted(shown)
    assert shown[0] < 20
    assert shown[-1] == 100
    assert 30 < shown[len(shown) // 2] < 80


def test_ctrl_c_stops_a_long_run_and_leaves_it_usable():
    if not hasattr(signal, "setitimer"):
        pytest.skip("needs a POSIX timer")
    pytest.importorskip("rebound")
    code = """
import os, signal, sys
import astropy.units as u
from astropy.table import QTable
from astropy.time import Time
from twobody_astropy import NBodySystem, Orbit, PerturbedOrbit
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGINT))
epoch = Time("2001-01-01", scale="tdb")
comets = PerturbedOrbit(Orbit.read("example"))
system = NBodySystem.solar_system(epoch)
for ask, years in ((comets.state_at, 900), (system.states_at, 1e6)):
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    try:
        ask(epoch + years * u.yr)
    except KeyboardInterrupt:
        print("stopped")
print(comets[0].state_at(epoch).position.shape, system.states_at(epoch + 1 * u.day).position.shape)
"""
    done = subprocess.run(
        [sys.executable, "-c", code], check=True, capture_output=True, text=True, timeout=120
    )
    assert done.stdout == "stopped\nstopped\n(3,) (9, 3)\n"


def test_impacts_can_cost_only_the_later_states(engine):
    falling = heliocentric(flyby(3000, 0.1, name="Impactor"))
    moving = PerturbedOrbit(Orbit([*belt(2, name="x"), falling]), engine=engine, on_collision="nan")
    assert not len(moving.impacts)
    position = moving[:, None].state_at(EPOCH + [0.05, 0.2, 90] * u.day).position
    assert np.isnan(position).any(axis=-1).tolist() == [[False] * 3] * 2 + [[False, True, True]]
    for bodies, row in ((moving, 2), (moving[::-1], 0)):
        assert list(bodies.impacts["orbit", "name", "body"][0]) == [row, "Impactor", "earth"]
    assert 0.09 < (moving.impacts["time"][0] - EPOCH).jd < 0.1
    with pytest.warns(TwoBodyWarning, match="Some places are NaN"):
        assert np.isnan(observe(moving, EPOCH + 1 * u.day).ra).tolist() == [False, False, True]
    later = moving.propagate(EPOCH + 1 * u.day)
    assert later.mask.tolist() == later.a.mask.tolist() == [False, False, True]
    assert (later[~later.mask].a == moving[:2].propagate(EPOCH + 1 * u.day).a).all()
    assert moving[2].propagate(EPOCH + 1 * u.day).mask
    with pytest.raises(ValueError, match=r"no orbit beyond its collision.*\(row 2"):
        UncertainOrbit(moving, 1e-20 * np.eye(6)).propagate(EPOCH + 1 * u.day)


def test_a_path_may_meet_a_surface_both_ways(engine):
    still = Orbit.from_state([0.1, 0, 0.1] * u.au, [0, 0, 0] * u.km / u.s, EPOCH)
    moving = PerturbedOrbit(still, engine=engine, on_collision="nan")
    assert np.isnan(moving.state_at(EPOCH + [9, -9] * u.day).position).all()
    # The fall takes half a period, less the last ten minutes or so.
    fall = still.period.to_value(u.day) / 2 - 0.009
    assert (moving.impacts["time"] - EPOCH).jd == pytest.approx([-fall, fall], abs=0.002)
    assert list(moving.impacts["orbit"]) == [0, 0]


@pytest.mark.filterwarnings("ignore:Some places are NaN")
def test_a_search_finds_an_impactor_until_it_strikes():
    dates = {"t_peri": EPOCH + 10 * u.day, "epoch": EPOCH}
    orbits = Orbit([*belt(600), Orbit.from_elements(q=0.001 * u.au, e=1, **dates)])
    moving, times = (
        PerturbedOrbit(orbits, on_collision="nan"),
        EPOCH + np.linspace(9, 12, 40) * u.day,
    )
    seen = observe(moving[-1], times[np.minimum(range(40), 9)])
    fields = QTable({"time": times, "ra": seen.ra, "dec": seen.dec, "radius": [5] * 40 * u.arcsec})
    found = search_fields(moving, fields)
    assert found["field"][found["orbit"] == 600].tolist() == list(range(10))


def test_a_date_that_is_not_a_number_gives_what_a_conic_does(engine):
    orbit, times = belt(1, center="ssb")[0], EPOCH + [np.nan, 1] * u.day
    assert np.isnan(orbit.state_at(times).position).tolist() == [[True] * 3, [False] * 3]
    moving = PerturbedOrbit(orbit, engine=engine)
    assert np.isnan(moving.state_at(times).position).tolist() == [[True] * 3, [False] * 3]
    assert np.isnan(moving.state_at(times[0]).velocity).all()
