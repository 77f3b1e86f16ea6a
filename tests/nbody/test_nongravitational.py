import astropy.units as u
import numpy as np
import pytest
from astropy.utils.masked import Masked

from tests.nbody.support import EPOCH, belt
from twobody_astropy import Orbit, PerturbedOrbit, TwoBodyWarning
from twobody_astropy.survey import write_states

CIRCLE = Orbit.from_elements(a=2 * u.au, e=0, t_peri=EPOCH)
# Water ice at 2 au, by Marsden, Sekanina and Yeomans (1973).
ICE = 0.1112620426 * (2 / 2.808) ** -2.15 * (1 + (2 / 2.808) ** 5.093) ** -4.6142


def acceleration(orbit, **options):
    """What is added over a short time, in au/d²; x is radial at first, and y transverse."""
    later = EPOCH + 0.01 * u.day
    ours = PerturbedOrbit(orbit, perturbers=[], **options).state_at(later).velocity
    return (ours - orbit.state_at(later).velocity).value / 0.01


@pytest.mark.parametrize(
    ("name", "extra", "g"),
    [
        (None, {}, 0.25),
        ("(99942) Apophis", {"DT": 0.0}, 0.25),
        ("A/2017 U1", {}, 0.25),
        ("67P/Churyumov-Gerasimenko", {}, ICE),
        ("C/1995 O1 (Hale-Bopp)", {}, ICE),
        ("CJ95O010", {}, ICE),
        (None, {"DT": 20.0}, ICE),
        ("1P", {"ALN": 3.0, "R0": 1.0, "NM": 3.0, "NN": 1.0, "NK": 0.0}, 3 / 8),
    ],
)
def test_directions_and_laws(name, extra, g):
    orbit = CIRCLE.replace(name=name, extra={"A1": 1e-8, "A2": -2e-8, "A3": 3e-8} | extra)
    assert acceleration(orbit) == pytest.approx(g * np.array([1e-8, -2e-8, 3e-8]), rel=1e-3)
    assert not acceleration(orbit, nongravitational=False).any()


def test_a_delay_takes_the_distance_of_an_earlier_time(backend):
    comet = Orbit.from_elements(q=0.3 * u.au, e=0.9, t_peri=EPOCH)
    law = {"A3": 1e-8, "ALN": 1.0, "R0": 1.0, "NM": 2.0, "NK": 0.0}
    comet = comet.propagate(EPOCH).replace(extra=law | {"DT": 40.0})
    earlier = comet.propagate(EPOCH - 40 * u.day).distance.value
    assert acceleration(comet)[2] == pytest.approx(1e-8 / earlier**2, rel=1e-3)


def test_masks_and_units():
    strength = Masked(([1e-8, 1e-8] * u.au / u.day**2).to("m/s2"), [False, True])
    found = acceleration(Orbit([CIRCLE, CIRCLE]).replace(extra={"A3": strength}))
    assert found[:, 2] == pytest.approx([0.25e-8, 0], rel=1e-3, abs=1e-20)
    with pytest.raises(ValueError, match="R0 positive"):
        PerturbedOrbit(CIRCLE.replace(extra={"A1": 1e-8, "R0": 0.0}))


@pytest.mark.parametrize("engine", ["rebound", "assist"], indirect=True)
def test_other_engines_say_what_they_leave_out(engine):
    active = CIRCLE.replace(extra={"A2": 1e-13})
    with pytest.warns(TwoBodyWarning, match="leaves out the non-gravitational"):
        PerturbedOrbit(active, engine=engine)
    with pytest.warns(TwoBodyWarning, match="leaves out the asteroids"):
        PerturbedOrbit(active, engine=engine, asteroids=True, nongravitational=False)
    with pytest.warns(TwoBodyWarning, match="leaves out the orbit's own gm"):
        PerturbedOrbit(belt(1, gm=0.995 * CIRCLE.gm), engine=engine)


def test_a_folder_of_parts_is_not_resumed_under_other_forces(tmp_path):
    pytest.importorskip("pyarrow")

    def write(a2, **options):
        orbits = PerturbedOrbit(belt(2, extra={"A2": [0, a2]}), **options)
        write_states(orbits, EPOCH + [9] * u.day, tmp_path)

    write(1e-13)
    write(1e-13, on_collision="nan")
    for a2, options in (
        (2e-13, {}),
        (1e-13, {"nongravitational": False}),
        (1e-13, {"asteroids": True}),
    ):
        with pytest.raises(ValueError, match="orbits"):
            write(a2, **options)
