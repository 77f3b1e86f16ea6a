"""Replies of JPL Horizons."""

import json
import re

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

from tests.io.samples import (
    HORIZONS_ELEMENTS,
    HORIZONS_OBSERVER,
    HORIZONS_VECTORS,
    RULE,
    SMALL_BODY,
    VECTOR_LEGEND,
    VECTOR_ROWS,
    angles,
    assert_same,
    horizons,
    read,
    read_with_warning,
    vectors,
)
from twobody_astropy.io.formats.jpl.horizons.reply import parse_replies
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.source import Source

KM3_S2 = u.km**3 / u.s**2
CSV_LEGEND = "JDTDB, Calendar Date (TDB), X, Y, Z, VX, VY, VZ,"
CSV_ROW = (
    "2460310.500000000, A.D. 2024-Jan-01 00:00:00.0000, 1.5, -0.25, 0.125, -0.001, 0.014, 0.002,\n"
)


def parse(text):
    (reply,) = parse_replies(Source(text.encode(), "text"), Report("text"))
    return reply


@pytest.mark.parametrize(
    ("units", "length", "time"), [("AU-D", u.au, u.day), ("KM-S", u.km, u.s), ("KM-D", u.km, u.day)]
)
def test_vectors(units, length, time):
    orbits = read(vectors(output_units=units))
    position, velocity = orbits.state_at(orbits.epoch)
    assert position[1].to_value(length) == pytest.approx([1.4, -0.15, 0.135], rel=1e-12)
    if units == "AU-D":  # the others fall almost straight, which magnifies rounding
        assert velocity[0].to_value(length / time) == pytest.approx([-1e-3, 0.014, 2e-3], rel=1e-12)
    momentum = np.cross([1.5, -0.25, 0.125], [-1e-3, 0.014, 2e-3]) * length**2 / time
    assert u.allclose(orbits.p[0], (momentum @ momentum) / orbits.gm[0], rtol=1e-12)
    # The calendar date is exact where the Julian date is rounded.
    assert np.all(orbits.epoch == Time(["2024-01-01 00:00", "2024-01-01 19:00"], scale="tdb"))


def test_name_and_magnitudes():
    orbits = read(HORIZONS_VECTORS)
    assert orbits.name.tolist() == ["12 Müller (A850 RA)"] * 2
    assert {k: v.tolist() for k, v in orbits.extra.items()} == {"H": [7.25] * 2, "G": [None] * 2}


def test_every_layout_gives_the_same():
    expected = read(vectors())
    unlabelled = re.sub(r"V?[XYZ] ?=", " ", VECTOR_ROWS)
    assert_same(read(horizons(VECTOR_LEGEND, unlabelled)), expected)
    assert_same(read(json.dumps({"result": vectors().replace("\n", "\r\n")})), expected)
    assert_same(read(vectors() + vectors()), np.concatenate([expected, expected]))
    for legend in (CSV_LEGEND, "JDCT ,   , X, Y, Z, VX, VY, VZ,"):
        assert_same(read(horizons(legend, CSV_ROW)), expected[:1])
    respelled = CSV_ROW.replace("A.D. 2024-Jan-01 00:00:00.0000", "1/1/24 0:00")
    assert_same(read(horizons(CSV_LEGEND, respelled)), expected[:1])


def test_elements():
    orbit = read(HORIZONS_ELEMENTS)[0]
    assert (orbit.center, orbit.plane, orbit.name) == ("earth", "ecliptic", "Moon (301)")
    assert orbit.gm == 403503.23562548013 * KM3_S2
    assert (orbit.q, orbit.e, orbit.true_anomaly) == (3.6e5 * u.km, 0.05, 170 * u.deg)
    assert angles(orbit) == [5.1, 20, 300]
    read_with_warning(HORIZONS_ELEMENTS.replace("3.6E+05", "3.60E+05"), "three digits")


@pytest.mark.parametrize(
    ("target", "center", "name", "gm"),
    [
        ("Moon (301)", "Earth (399)", "earth", 398600.435507 + 4902.800118),
        ("Jupiter Barycenter (5)", "Sun (10)", "sun", 132712440041.279419 + 126712764.1),
        ("Earth-Moon Barycenter (3)", "Sun (10)", "sun", 132712440041.279419 + 403503.235625),
        ("Io (501)", "Jupiter (599)", "jupiter", 126712764.1),
        ("Probe (spacecraft) (-74)", "Mars Barycenter (4)", "mars", 42828.375816),
        ("Mars (499)", "Solar System Barycenter (0)", "ssb", 132890518666.6),
    ],
)
def test_centres_and_their_gm(target, center, name, gm):
    orbit = read(vectors(target=target, center_body=center))[0]
    assert orbit.center == name
    assert orbit.gm.to_value(KM3_S2) == pytest.approx(gm, rel=1e-8 if name == "ssb" else 1e-14)


@pytest.mark.parametrize(
    ("frame", "system", "plane"),
    [
        ("ICRF", None, "equatorial"),
        ("ICRF", "Ecliptic of J2000.0", "ecliptic"),
        ("ICRF/J2000.0", "Ecliptic and Mean Equinox of Reference Epoch", "ecliptic"),
        ("ICRF/J2000.0", "Earth Mean Equator and Equinox of Reference Epoch", "equatorial"),
    ],
)
def test_planes(frame, system, plane):
    assert read(vectors(reference=frame, coordinate_systm=system)).plane == plane


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reference": "ICRF/J2000.0"}, "not supported"),
        ({"reference": "IAU_MARS body equator and node of date"}, "IAU_MARS.* not supported"),
        (
            {"coordinate_systm": "Mars Mean Equator and Node of Date", "reference": "ICRF"},
            "Mars Mean",
        ),
        ({"reference": None}, "no 'reference frame' line"),
        ({"center_body": "1 Ceres (A801 AA)"}, "centre 1 Ceres"),
        ({"center_body": None}, "header.* is missing"),
        ({"center-site": "Greenwich"}, r"site \(Greenwich\)"),
        ({"output_type": "LT CORRECTED cartesian states"}, "for light time, so"),
        ({"output_type": "LT+S CORRECTED cartesian states"}, "light time and aberration"),
        ({"output_units": "MI-H"}, "units 'MI-H'"),
        ({"keplerian_gm": "many km^3/s^2"}, "GM 'many"),
        ({"target": "Jupiter (599)", "center_body": "Jupiter Barycenter (5)"}, "no two-body orbit"),
    ],
)
def test_what_cannot_be_honoured(changes, message):
    with pytest.raises(ValueError, match=message):
        read(vectors(**changes))


def test_universal_time():
    assert read(vectors().replace("TDB", "UT")).epoch[0] == Time("2024-01-01", scale="utc")
    old = (
        CSV_ROW.replace("2460310", "2415020")
        .replace("2024", "1900")
        .replace(":00.0000,", ":00.0000, -2.0,")
    )
    legend = "JDUT, Calendar Date (UT ), delta-T, X, Y, Z, VX, VY, VZ,"
    assert read(horizons(legend, old)).epoch.tdb.iso.tolist() == ["1899-12-31 23:59:58.000"]


def test_header_elements():
    orbit = read(HORIZONS_OBSERVER)
    assert (orbit.shape, orbit.center, orbit.plane) == ((1,), "sun", "ecliptic")
    assert (orbit.q[0], orbit.e[0], angles(orbit[0])) == (1.5 * u.au, 0.25, [10.5, 80.5, 73.5])
    assert (orbit.t_peri.jd1[0], orbit.t_peri.jd2[0]) == (2459990, 0.1234567891)
    assert (orbit.epoch.scale, orbit.epoch.jd[0]) == ("tdb", 2460000.5)
    title = "JPL/HORIZONS      12 Müller (A850 RA)     2024-Jan-01 00:00:00"
    assert_same(read(f"{RULE}\n{title}\n{SMALL_BODY}{RULE}\n"), orbit)
    with pytest.raises(ValueError, match="header has no elements"):
        read(HORIZONS_OBSERVER.replace(SMALL_BODY, ""))


def test_positions_alone():
    rows = re.sub(r" VX.*\n", "", VECTOR_ROWS)
    orbit = read_with_warning(horizons("JDTDB\n X Y Z", rows, SMALL_BODY), "header's heliocentric")
    assert_same(orbit, read(HORIZONS_OBSERVER))
    with pytest.raises(ValueError, match="lacks positions or velocities"):
        read(horizons("JDTDB\n X Y Z", rows))


def test_an_observer_table_is_taken_apart():
    reply = parse(HORIZONS_OBSERVER)
    assert (reply.kind, reply.center, reply.site) == ("observer", "earth", "Nowhere")
    assert reply.columns["R.A._____(ICRF)_____DEC"][0] == "00 27 38.99 -00 43 08.9"
    assert (reply.columns["flag"], reply.columns["/r"]) == (["*m", ""], ["/L", "/T"])
    np.testing.assert_array_equal(reply.numbers("apmag"), [np.nan, 18.89])
    assert abs((reply.dates.time(0) - Time("2016-12-31 18:00")).sec) < 1e-9
    assert reply.dates.time(1).jd == pytest.approx(1003102.194444, abs=1e-6)
    with pytest.raises(ValueError, match="no column delta"):
        reply.numbers("delta")


def test_a_time_zone_is_removed():
    text = HORIZONS_OBSERVER.replace("(UT)_", "(ZONE)").replace("_HR", "HR").replace("2016", "2020")
    assert (
        parse(text.replace("0000 UT", "0000 UT-07:30")).dates.time(0).iso
        == "2021-01-01 01:30:00.000"
    )
    with pytest.raises(ValueError, match="time zone"):
        parse(text)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (vectors().replace("1.400000000000000E+00", "*****"), "line 19: x is not a number"),
        (re.sub(" VX=-2.*\n", "", vectors()), "line 19: no value for vx, vy, vz"),
        (re.sub("2460311.*\n", "", vectors()), "line 19: .*date"),
        (horizons(CSV_LEGEND, CSV_ROW + CSV_ROW[:60] + "\n"), "line 15: it has 4 fields"),
        (horizons(VECTOR_LEGEND, re.sub(r"V?[XYZ] ?=", " ", VECTOR_ROWS)[:-30] + "\n"), "legend"),
    ],
    ids=range(5),
)
def test_a_bad_row(text, reason):
    assert_same(read_with_warning(text, reason), read(vectors())[:1])


def test_a_first_record_without_its_date():
    orbits = read_with_warning(re.sub("2460310.*\n", "", vectors()), "a date was expected")
    assert_same(orbits, read(vectors())[1:])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "API VERSION: 1.2\nAPI SOURCE: NASA/JPL Horizons API\n\nNo such site.\n",
            "replied: 'No such site.'",
        ),
        ('{"signature": {"source": "NASA/JPL Horizons API"}, "error": "Bad dates"}', "'Bad dates'"),
        (f'{RULE}\n Multiple major-bodies match string "IO*"\n 501 Io\n{RULE}\n', "501 Io"),
        (f"{RULE}\n{SMALL_BODY}{RULE}\nNo ephemeris for target after 2500\n", "after 2500"),
        (HORIZONS_VECTORS.partition("$$EOE")[0], "cut off"),
        (HORIZONS_VECTORS.partition("$$SOE")[0], "cut off"),
        (horizons(CSV_LEGEND, ""), "table is empty"),
        (horizons(CSV_LEGEND, "nonsense\n"), "no valid rows"),
        (horizons("A, B, X, Y, Z, VX, VY, VZ,", CSV_ROW), "does not give its dates"),
    ],
    ids=range(9),
)
def test_errors(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize("scale", ["CT", "TDB"])
def test_the_scale_in_brackets_as_before_2016(scale):
    rows = VECTOR_ROWS.replace("TDB", f"({scale})")
    assert_same(read(horizons(VECTOR_LEGEND.replace("TDB", "CT"), rows)), read(vectors()))


def test_a_bodys_equator_is_named_when_the_frame_is_not():
    with pytest.raises(ValueError, match="Body Mean Equator.* not supported"):
        read(vectors(reference=None, coordinate_systm="Body Mean Equator and Node of Date"))


def test_the_notes_under_one_reply_do_not_hide_the_plane_of_the_next():
    reply = vectors(reference="ICRF", coordinate_systm="Ecliptic of J2000.0")
    orbits = read((reply + "Coordinate system description:\n") * 2)
    assert_same(orbits, np.concatenate([read(vectors())] * 2))


def test_replies_for_several_bodies_keep_their_own_gm_and_magnitudes():
    jupiter = vectors(target="Jupiter (599)")
    orbits = read(jupiter + HORIZONS_VECTORS)
    assert (orbits.gm[0] / orbits.gm[2]).value == pytest.approx(1 + 1 / 1047.3486, rel=1e-9)
    assert orbits.extra["H"].tolist() == [None, None, 7.25, 7.25]


@pytest.mark.parametrize("change", [{"center_body": "Earth (399)"}, {"reference": "ICRF"}])
def test_replies_about_several_centres_or_planes_are_refused(change):
    with pytest.raises(ValueError, match="the input: .*read them apart"):
        read(vectors() + vectors(**change))


def test_header_elements_that_touch_the_next_label():
    assert_same(read(HORIZONS_OBSERVER.replace("   QR=", "QR=")), read(HORIZONS_OBSERVER))
