"""The files of Lowell Observatory, Stellarium and Find_Orb, and two-line elements."""

import io
import re

import astropy.units as u
import numpy as np
import pytest

from tests.io.formats import samples
from tests.io.formats.samples import ASTORB, SOF, SOF_FLYBY, STELLARIUM, findorb
from tests.io.samples import GAUSS_GM, angles, assert_same, extras, read, read_with_warning
from twobody_astropy import Orbit, TwoBodyWarning, read_ephemeris


def test_astorb():
    orbits = read(ASTORB)
    assert orbits.name.tolist() == ["(12) Muller", "2020 AB1"]
    assert (orbits.epoch.scale, orbits.epoch.jd.tolist()) == ("tt", [2460400.5, 2451543.5])
    assert orbits.a.value.tolist() == [2.50000001, 1234.5678901]
    assert orbits.mean_anomaly.deg.tolist() == [10.123456, 359.999999]
    assert angles(orbits) == [
        [4.456789, 160.418505],
        [30.345678, 297.11064],
        [20.234567, 153.02318],
    ]
    assert extras(orbits) == {"H": [12.34, 21.5], "G": [0.15, -0.12]}
    assert np.all(orbits.gm == GAUSS_GM)


@pytest.mark.parametrize("change", [lambda line: line[1:], str.lstrip])
def test_astorb_in_the_older_layout_or_without_leading_blanks(change):
    lines = map(change, ASTORB.splitlines(keepends=True))
    assert_same(read("A title\n" + "".join(lines)), read(ASTORB))


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("20240331", "20240231", "the epoch is not a date"),
        ("0.12345678", "**********", "e is not a number"),
        ("0.12345678", "1.12345678", "e must be below 1"),
        (" 20.234567", "  20.234567", "not in their columns"),
        (ASTORB[150:267], "", "ends too soon"),
    ],
    ids=range(5),
)
def test_a_bad_first_line_of_astorb(old, new, reason):
    orbits = read_with_warning(ASTORB.replace(old, new), f"line 1: .*{reason}")
    assert orbits.name.tolist() == ["2020 AB1"]


def test_astorb_cut_off_or_absent():
    with pytest.raises(ValueError, match="cut off"):
        read(ASTORB[:-100])
    with pytest.raises(ValueError, match="no rows"):
        read("# nothing\n", "astorb")


def test_stellarium():
    orbits = read(STELLARIUM)
    assert orbits.name.tolist() == ["(12) Müller", "C/2023 X9 (100% Survey)"]
    assert (orbits[0].a, orbits[0].mean_anomaly.deg, orbits[1].q) == (2.5 * u.au, 10.5, 1.25 * u.au)
    assert angles(orbits) == [[4.75, 80], [30.5, 95], [20.25, 12.5]]
    assert (orbits.epoch.scale, orbits.epoch.jd.tolist()) == ("tt", [2460000.5, 2460052.25])
    assert extras(orbits) == {
        "H": [12.34, None],
        "G": [0.15, None],
        "M1": [None, 4],
        "K1": [None, 15],
        "designation": ["A850 RA", ""],
    }


def test_a_comet_in_an_old_file_that_states_no_types():
    assert extras(read(STELLARIUM.replace("type", "other"))) == extras(read(STELLARIUM))


def test_a_repeated_section_continues_the_first():
    orbits = read(STELLARIUM + "[12muller]\norbit_Eccentricity = 0.25\n")
    assert orbits.e.tolist() == [0.25, 1.001]


def test_a_blank_name_is_taken_from_the_section():
    assert read(STELLARIUM + "[12muller]\nname =\n").name[0] == "(12) Müller"
    assert read(re.sub(r"(?m)^name *=.*", "name =", STELLARIUM)).name[0] == "(12) 12muller"


def test_stellariums_longitudes():
    text = STELLARIUM.replace("ArgOfPericenter = 20.25", "LongOfPericenter = 50.75")
    assert_same(read(text.replace("MeanAnomaly = 10.5", "MeanLongitude = 61.25")), read(STELLARIUM))


@pytest.mark.parametrize(
    ("new", "reason"),
    [
        ("parent = Mars", "its parent is 'Mars'"),
        ("coord_func = ell_orbit", "its coord_func is 'ell_orbit'"),
        ("orbit_Epoch 2460000.5", "line 20 is not of the form"),
        ("orbit_Inclination = steep", "orbit_Inclination is not a number"),
    ],
)
def test_a_section_that_is_no_heliocentric_orbit(new, reason):
    orbits = read_with_warning(STELLARIUM.replace("type = asteroid", new), f"line 5: {reason}")
    assert len(orbits) == 1


def test_stellarium_cut_off():
    with pytest.raises(ValueError, match="cut off"):
        read(STELLARIUM[: STELLARIUM.index("Time")])


def test_sof():
    orbits = read(SOF)
    assert orbits.name.tolist() == ["2020 AB1", "C/2023 X9"]
    assert (orbits.q.value.tolist(), orbits.e.tolist()) == ([1.25, 2.5], [0.5, 1.001])
    assert angles(orbits) == [[10.5, 110.5], [20.5, 120.5], [30.5, 130.5]]
    assert (orbits.t_peri.scale, orbits.t_peri.jd.tolist()) == ("tt", [2460384.75, 2460310.25])
    assert orbits.epoch.jd.tolist() == [2460400.5] * 2
    assert extras(orbits) == {
        "H": [16.41, None],
        "G": [0.15, None],
        "M1": [None, 8.5],
        "K1": [None, 10],
    }


def test_each_header_gives_its_own_columns():
    other = "e  |om .|Om .|i .|q  |Tp      .  |Name\n0.5 30.5 20.5 9.5 1.5 20240315.25 Mine\n"
    mine = read(SOF + other)[2]
    assert (mine.e, mine.q.value, angles(mine), mine.name) == (0.5, 1.5, [9.5, 20.5, 30.5], "Mine")


def test_rows_about_a_planet_are_never_heliocentric():
    flyby = read(SOF.partition("\n")[0] + "\n" + SOF_FLYBY)
    assert (flyby.center, flyby.plane, flyby.q) == ("earth", "equatorial", 0.0001 * u.au)
    assert flyby.gm == 398600.435507 * u.km**3 / u.s**2
    mixed = read_with_warning(SOF + SOF_FLYBY * 3, "line 4: its centre is earth")
    assert_same(mixed, read(SOF))


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("20240315.25", "20241315.25", "t_peri is not a date"),
        ("K20A01B         ", "K20A01B       99", "the centre '99'"),
        ("K20A01B ", "K20A01B", "not in their columns"),
        (" 0.50000000 0.52 16.41  0.15", "", "ends too soon"),
    ],
)
def test_a_bad_line_of_sof(old, new, reason):
    assert len(read_with_warning(SOF.replace(old, new), f"line 2: .*{reason}")) == 1


def test_a_sof_that_is_not_whole():
    with pytest.raises(ValueError, match="header on line 1 has no node"):
        read(SOF.replace("|Om", "|xx"))
    with pytest.raises(ValueError, match="cut off"):
        read(SOF[:-40])


def test_findorb_json():
    orbits = read(findorb())
    assert np.all(orbits == read(SOF)[:1])
    assert (orbits.name[0], extras(orbits)) == ("(12) Müller", {"H": [16.41], "G": [0.15]})
    moon = read(findorb(**{"central body": "Moon", "frame": "J2000 equator", "e": 3}))
    assert (moon.center, moon.plane, moon.e[0]) == ("moon", "equatorial", 3)
    assert read(findorb(**{"central body": "SSB"})).center == "ssb"
    assert "A1" not in read_with_warning(findorb(A1=1e-9), "which force model").extra


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (findorb(frame="body frame"), "the frame 'body frame'"),
        (findorb(**{"central body": "Io"}), "central body 'Io'"),
        (findorb().replace('"elements"', '"other"'), "it has no elements"),
    ],
    ids=["frame", "centre", "nothing"],
)
def test_findorb_json_refused(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [samples.TLE, "0 PROBE\n" + samples.TLE, "CCSDS_OMM_VERS = 2.0\nMEAN_MOTION = 15.5\n"],
    ids=["bare", "named", "OMM"],
)
@pytest.mark.parametrize("reader", [Orbit.read, read_ephemeris])
def test_two_line_elements_are_refused_by_name(text, reader):
    with pytest.raises(ValueError, match=r"two-line elements \(TLE\).*sgp4 package"):
        reader(io.StringIO(text))


@pytest.mark.parametrize(
    ("file", "count", "name", "key", "value", "epoch"),
    [
        ("astorb_2026.dat", 2, "(1) Ceres", "a", 2.76592189, 2461300.5),
        ("astorb_2001.dat", 1, "(1) Ceres", "a", 2.76716809, 2452100.5),
        ("findorb_didymos.json", 1, "(65803)", "q", 1.0129591960731, 2459847.5),
        ("findorb_elem_short.json", 1, "Example1", "q", 1.0454841322956, 2450767.5),
        ("findorb_orbits.sof", 1, "2010 DL59", "q", 2.629090732598287, 2459324.5),
        ("ssystem_minor_2019.ini", 5, "(1) Ceres", "a", 2.7681117, 2457400.5),
        ("ssystem_minor_2023.ini", 2, "(101955) Bennu", "a", 1.1259964, 2460000.5),
    ],
)
def test_real_files(data, file, count, name, key, value, epoch):
    orbits = Orbit.read(data / "formats" / file)
    first = orbits[0]
    assert (len(orbits), first.name, getattr(first, key)) == (count, name, value * u.au)
    assert (first.epoch.jd, first.epoch.scale, first.plane) == (epoch, "tt", "ecliptic")


def test_find_orbs_two_files_of_one_orbit_agree_with_its_mean_anomaly(data):
    with pytest.warns(TwoBodyWarning, match="skipped 2 bad rows and read 1"):
        line = Orbit.read(data / "formats/findorb_mixed_centres.sof")
    for orbit in (line, Orbit.read(data / "formats/findorb_elem_short.json")):
        assert orbit.mean_anomaly.deg == pytest.approx(330.8506592853, abs=1e-6)


@pytest.mark.parametrize("file", ["stations.tle", "iss_2020.txt"])
def test_real_two_line_elements(data, file):
    with pytest.raises(ValueError, match=r"two-line elements \(TLE\)"):
        Orbit.read(data / "formats" / file)
