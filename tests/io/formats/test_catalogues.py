"""JPL's small-body files, XEphem, DES, Sorcha and the example's layout."""

import json
from importlib import resources

import astropy.units as u
import numpy as np
import pytest

from tests.io import samples
from tests.io.samples import GAUSS_GM, angles, assert_same, extras, read, read_with_warning
from twobody_astropy import Orbit


def test_the_example():
    comets = Orbit.read("example")
    faye = comets[0]
    assert (comets.shape, set(comets.conic)) == ((134,), {"ellipse", "parabola", "hyperbola"})
    assert (faye.name, faye.q, faye.e, faye.gm) == ("Faye", 1.659055 * u.au, 0.567945, GAUSS_GM)
    assert angles(faye) == [9.0463, 199.3452, 205.0404]
    assert (faye.t_peri.scale, faye.t_peri.iso) == ("tt", "1999-05-06 01:57:47.520")


def test_the_example_osculates_in_april_2001_on_the_tables_own_conics():
    comets = Orbit.read("example")
    assert (comets.epoch.scale, set(comets.epoch.iso)) == ("tt", {"2001-04-01 00:00:00.000"})
    text = (resources.files("twobody_astropy") / "data" / "comets-2001.tsv").read_text()
    at_perihelion = read("".join(line.rpartition("\t")[0] + "\n" for line in text.splitlines()))
    assert at_perihelion.epoch[0].iso == "1999-05-06 01:57:47.520"
    ours, theirs = (x.state_at(comets.epoch[0]).position for x in (comets, at_perihelion))
    assert np.array_equal(ours, theirs)


def test_the_examples_layout_with_a_mean_anomaly():
    orbits = read(samples.VOYAGER.replace("205.25\t0.0", "205.25\t30.0"))
    assert orbits.mean_anomaly.deg.tolist() == [30, 0]
    assert orbits.epoch.jd.tolist() == [2451304.75, 2452309.0]
    assert orbits[1] == read(samples.VOYAGER)[1]


def test_sbdb_csv():
    orbits = read(samples.SBDB_CSV)
    assert orbits.name.tolist() == ["12 Müller (A850 RA)", "C/2023 X9 (Survey)"]
    assert (orbits.epoch.scale, orbits.epoch.jd.tolist()) == ("tdb", [2460000.5, 2460100.5])
    assert (orbits.a[0], orbits.mean_anomaly[0], orbits.q[1]) == (
        2 * u.au,
        10.5 * u.deg,
        0.75 * u.au,
    )
    assert (orbits.t_peri[1].jd1, orbits.t_peri[1].jd2) == (2460200, 0.123456789012345)
    assert angles(orbits) == [[8.5, 71.5], [235.5, 330.5], [69.5, 261.5]]
    assert extras(orbits) == {"H": [7.25, None], "class": ["MBA", "PAR"]}


def test_sbdb_csv_without_full_names():
    labels = ["12,Müller", "901P,Comet", "2023 X9,Survey", "2020 AB,"]
    rows = "".join(f"{label},.5,1,2,3,4,20000101.5,0.7\n" for label in labels)
    orbits = read("pdes,name,e,q,i,om,w,tp_cal,GM\n" + rows)
    assert orbits.name.tolist() == ["12 Müller", "901P/Comet", "2023 X9 (Survey)", "2020 AB"]
    assert (orbits.t_peri[0].jd, orbits.extra["GM"][0]) == (2451545, 0.7)


def test_an_e_rounded_to_1_yields_to_a():
    orbit = read(samples.SBDB_CSV.replace("1.0000,,", "1.0000,75000,"))[1]
    assert (orbit.a, orbit.conic) == (75000 * u.au, "ellipse")


def test_sbdb_json():
    orbits = read(samples.SBDB_QUERY)
    assert orbits.name.tolist() == ["901P/Müller", "C/2023 X9"]
    assert (orbits.e.tolist(), orbits.t_peri.jd.tolist()) == ([0.5, 1.5], [2460010.25, 2459000.5])
    assert extras(orbits) == {"M1": [5.5, None], "K1": [8, None]}
    orbit = read(samples.SBDB_OBJECT)
    assert (orbit.name.tolist(), extras(orbit)) == (["12 Müller (A850 RA)"], {"H": [7.25]})
    assert (orbit.a[0], orbit.mean_anomaly[0], angles(orbit[0])) == (
        2 * u.au,
        11 * u.deg,
        [8, 9, 10],
    )
    read_with_warning(
        samples.SBDB_QUERY.replace(", null]", "]"), "record 2: it is not a list of 10"
    )


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"code": "200", "message": "no such object"}, "JPL replied: 'no such object'"),
        ({"code": 300, "message": "several", "list": [{"name": "A"}, {"name": "B"}]}, r"\(A, B\)"),
        ({"fields": ["e"], "count": 0}, "holds no orbits"),
        (json.loads(samples.SBDB_OBJECT.replace("J2000", "B1950")), "equinox is B1950"),
    ],
)
def test_sbdb_errors(reply, message):
    with pytest.raises(ValueError, match=message):
        read(json.dumps(reply))


def test_jpl_comets():
    orbits = read(samples.JPL_COMETS)
    assert orbits.name.tolist() == ["901P/Müller 2", "C/-146 Q2"]
    assert (orbits.epoch.scale, orbits.epoch.mjd.tolist()) == ("tdb", [60000, -732091])
    assert orbits.t_peri.jd.tolist() == [2460384.75, 1667910.0]
    assert (orbits.q.value.tolist(), angles(orbits)) == ([1.5, 0.5], [[10, 1], [30, 3], [20, 2]])
    read_with_warning(samples.JPL_COMETS.replace("20240315", "20241315"), "line 3: Tp is not")
    read_with_warning(samples.JPL_COMETS.replace("60000", "*****"), "line 3: it does not have")


def test_jpl_asteroids():
    orbits = read(samples.JPL_NUMBERED)
    assert orbits.name.tolist() == ["12 Müller", "900001 2011 XY99"]
    assert (orbits.a.value.tolist(), orbits.mean_anomaly.deg.tolist()) == (
        [2.5, 506.5],
        [40.5, 358.5],
    )
    assert extras(orbits) == {"H": [7.25, None], "G": [0.22, None]}
    unnumbered = samples.JPL_NUMBERED.replace(" Num   Name", "Designation").replace("900001 ", "")
    assert read(unnumbered).name[1] == "2011 XY99"
    with pytest.raises(ValueError, match="no rows"):
        read(samples.JPL_NUMBERED.partition("    12")[0])
    with pytest.raises(ValueError, match="header"):
        read(samples.DES, format="jpl_elements")


def test_xephem():
    orbits = read(samples.XEPHEM + "Vega,f|S|A0,18:36:56,38:47:01,0.03,2000\n")
    assert orbits.name.tolist() == [
        "12 Müller",
        "901P/Comet",
        "C/2023 X9 (Survey)",
        "C/2022 A7 (Survey)",
    ]
    assert (orbits.epoch.scale, orbits.gm[0]) == ("tt", GAUSS_GM)
    assert orbits.epoch.jd.tolist() == [2461000.5, 2460384.75, 2461011.0, 2459588.75]
    assert orbits.e.tolist() == [0.125, 0.65, 1.25, 1]
    assert (orbits.a.value.tolist()[:2], orbits.q.value.tolist()[2:]) == ([2.5, 3.5], [12.5, 3.75])
    assert orbits.mean_anomaly.deg.tolist() == [10.5, 0, 0, 0]
    assert angles(orbits) == [
        [4.5, 30.5, 130, 146.5],
        [30.25, 20.25, 220, 0.5],
        [20.125, 10.5, 110, 251.5],
    ]
    assert extras(orbits) == {
        "H": [12.3, None, None, None],
        "G": [0.15, None, None, None],
        "M1": [None, 11.5, -1, 8.5],
        "K1": [None, 10, 8, 10],
    }


@pytest.mark.parametrize(
    ("date", "jd"),
    [("11/21/2025|1/1/2025|1/1/2026", 2461000.5), ("2023.5", 2460128.0), ("6/28/-147", 1667909.5)],
)
def test_xephem_dates(date, jd):
    assert read(samples.XEPHEM.replace("11/21.0/2025", date)).epoch.jd[0] == jd


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (",3.5,", ",******,", "a is not a number"),
        ("2024,2000", "2024,1950", "the equinox is '1950'"),
        ("03/15.25/2024", "15/03/2024", "epoch is not a date"),
        ("03/15.25/2024", "soon", "epoch is not a date"),
        ("0.65,", "1.65,", "e must be below 1"),
        ("Other,e", "Other,x", "the type 'x'"),
        (",03/15.25/2024,2000,g 11.5,4.0", "", "it has 9 fields"),
    ],
)
def test_a_bad_xephem_line(old, new, reason):
    orbits = read_with_warning(samples.XEPHEM.replace(old, new), f"line 3: {reason}")
    assert np.all(orbits == read(samples.XEPHEM)[[0, 2, 3]])


def test_des():
    orbits = read(samples.DES)
    assert (orbits.name.tolist(), extras(orbits)) == (["S1", "S2", "S3"], {"H": [17.5, 20.5, 19]})
    assert (orbits.epoch.scale, orbits.epoch.mjd.tolist()) == ("tt", [54466, 54466, 54467.5])
    assert (orbits.q[0], orbits.t_peri[0].mjd) == (2.5 * u.au, pytest.approx(53771.5, abs=1e-9))
    assert (orbits.a[1], orbits.mean_anomaly[1]) == (2.75 * u.au, 12.5 * u.deg)
    assert angles(orbits[1]) == [7.5, 171.5, 143.25]
    assert orbits[2].state_at(orbits.epoch[2]).position.value == pytest.approx([1.5, 0.25, 0.125])
    headless = samples.DES.partition("\n")[2]
    for text in (
        headless,
        samples.DES.replace(" ", ","),
        samples.DES.replace(" ", ";").replace(".", ","),
    ):
        assert_same(read(text), orbits)


def test_des_faults():
    read_with_warning(samples.DES.replace("KEP", "DEL"), "line 3: FORMAT 'DEL'")
    read_with_warning(samples.DES.replace("S2", "S2\n#"), "line 3: it has 1 fields")
    equatorial = samples.DES.replace("CAR", "CAREQ")
    assert read(equatorial.splitlines()[-1]).plane == "equatorial"
    with pytest.raises(ValueError, match="mixes ecliptic and equatorial"):
        read(equatorial)


def test_sorcha():
    orbits = read(samples.SORCHA)
    assert (orbits.center, orbits.plane, orbits.epoch.scale) == ("ssb", "ecliptic", "tdb")
    assert (orbits.t_peri.mjd.tolist(), orbits.e.tolist()) == ([54486.25, 54736.75], [0.5, 1.25])
    assert read(samples.SORCHA.replace("BCOM", "COM").replace(",", " ")).center == "sun"
    read_with_warning(samples.SORCHA.replace("B2,BCOM", "B2,BKEP"), "does not go with these")
    with pytest.raises(ValueError, match="mixes heliocentric and barycentric"):
        read(samples.SORCHA.replace("B2,BCOM", "B2,COM"))


@pytest.mark.parametrize(
    ("names", "cells", "h"),
    [
        ("t_0 INDEX N_PAR", "54466.0 1 6", None),
        ("t_0", "54466.0", None),
        ("t_0 H", "54466.0 17.5", [17.5]),
        ("magHv t_0", "17.5 54466.0", [17.5]),
        ("H when", "17.5 54466.0", [17.5]),
    ],
)
def test_des_with_h_moved_or_left_out(names, cells, h):
    orbits = read(f"!!OID FORMAT q e i node argperi t_p {names}\nS COM 2 .1 6 9 3 53771 {cells}\n")
    assert (orbits.epoch.mjd.tolist(), extras(orbits).get("H")) == ([54466], h)


def test_des_with_julian_dates_is_pointed_out():
    read_with_warning(samples.DES.replace(" 5446", " 245446"), "look like JD")


def test_sbdb_csv_with_a_comets_prefix_apart():
    rest = "1.5,0.5,10,20,30,2460000.5"
    text = f"pdes,name,prefix,q,e,i,om,w,tp\n2023 X9,Survey,C,{rest}\n901P,Other,P,{rest}\n"
    assert read(text).name.tolist() == ["C/2023 X9 (Survey)", "901P/Other"]


def test_sbdb_csv_is_known_by_its_other_columns():
    orbit = read("name,q,e,i,om,w,tp,per_y\nMüller,1.5,0.5,10,20,30,2460000.5,5.2\n")[0]
    assert (orbit.q, orbit.t_peri.scale, angles(orbit)) == (1.5 * u.au, "tdb", [10, 20, 30])
