"""Observations in 80 columns, in ADES and in users' own tables."""

import gzip
import io
import random
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import QTable, Table
from astropy.time import Time
from astropy.utils import iers
from numpy.testing import assert_allclose

from twobody_astropy import TwoBodyWarning, read_astrometry
from twobody_astropy.io.formats.mpc import ades


def record(name="     K27A01B", kind="C", date="2027 01 05.25000", site="G96", middle=None):
    middle = middle or "05 30 00.00 -00 30 00.0          19.1 V"
    return f"{name:12}  {kind}{date:17}{middle:45}{site}"


GROUND = record()
CRAFT = [
    record(kind="S", site="C51"),
    record(kind="s", site="C51", middle="1 - 6500.1000 +  700.2000 -  100.3000"),
]
ROVER = [
    record(kind="V", date="2020 08 01.25000", site="247"),
    record(kind="v", date="2020 08 01.25000", site="247", middle="  250.5000   -31.2500    1200"),
]
RADAR = [record(kind=kind, site="251", middle="  94121382600") for kind in "Rr"]
PSV = """# version=2022
! mpcCode G96
permID|provID  |trkSub|stn|obsTime                |ra  |dec |rmsRA|rmsDec|mag |band|deprecated
433   |A898 PA |abc   |024|2016-12-31T23:59:60.5Z |10.5|-0.5|0.2  |0.3   |12.5|G   |
      |2027 AB1|abc   |G96|2027-01-05T06:00:00Z   |11.5|+1.5|     |      |    |    |X
# observatory
dec|ra|obsTime|stn|trkSub
2.5|12.5|2027-01-06T06:00:00Z|703|xyz
"""
OPTICAL = (
    "<optical><trkSub>a</trkSub><stn>024</stn><obsTime>2027-01-05T06:00:00Z</obsTime>"
    "<ra>10.5</ra><dec>-0.5</dec></optical>"
)


def read(*lines, **options):
    return read_astrometry(io.StringIO("\n".join(lines) + "\n"), **options)


def test_a_line_is_cut_by_column():
    touching = record("00433", date="2027 01 05.123456", middle="23 59 59.999+89 59 59.99")
    table = read("COD G96", "TEL 1.5-m reflector", GROUND, "", touching)
    assert table["name"].tolist() == ["2027 AB1", "433"]
    assert table["time"].isot.tolist() == ["2027-01-05T06:00:00.000", "2027-01-05T02:57:46.598"]
    assert_allclose(table["ra"].deg, [82.5, 360 - 0.015 / 3600], rtol=1e-15)
    assert_allclose(table["dec"].deg, [-0.5, 90 - 0.01 / 3600], rtol=1e-15)
    assert table["magnitude"][0] == 19.1 * u.mag
    assert table["magnitude"].mask.tolist() == table["band"].mask.tolist() == [False, True]
    assert table["ra_sigma"].mask.all()
    assert table["observer_position"].mask.all()


def test_the_correlation_and_the_uncertainty_of_the_time():
    rows = [f"G96|2027-01-05T06:00:00Z|10|20|{cells}" for cells in ("-0.4|0.5", "|", "1.5|", "|-1")]
    with pytest.warns(TwoBodyWarning, match="(?s)correlation is not between.*negative"):
        table = read("stn|obsTime|ra|dec|rmsCorr|rmsTime", *rows)
    assert (table["correlation"][0], table["time_sigma"][0]) == (-0.4, 0.5 * u.s)
    assert table["correlation"].mask.tolist() == table["time_sigma"].mask.tolist() == [False, True]
    table["time_sigma"] = [20, 30] * u.ms
    assert u.allclose(read_astrometry(table)["time_sigma"].unmasked, [0.02, 0.03] * u.s)
    table["time_sigma"] = [20, 30] * u.km
    with pytest.raises(ValueError, match="needs a unit like s"):
        read_astrometry(table)


def test_an_old_line_has_decimal_minutes_and_is_a_plate():
    row = read(record(kind=" ", date="1931 02 03.5", site="024", middle="01 15.5     -00 06"))[0]
    assert (row["ra"].deg, row["dec"].deg) == pytest.approx((18.875, -0.1))
    assert (row["mode"], row["observer"]) == ("PHO", "024")


@pytest.mark.parametrize(
    ("packed", "name"),
    [
        ("A0001K00S01A", "100001"),
        ("    CK25N010", "C/2025 N1"),
        ("0073PJ94P01b", "73P-B"),
        ("0073P     bc", "73P-BC"),
        ("0217PK01M07D", "217P"),
        ("S018S", "Saturn 18"),
        ("    SK03J020", "S/2003 J 2"),
        ("     A1234", "A1234"),
        ("     COD1234", "COD1234"),
    ],
)
def test_names_are_unpacked(packed, name):
    assert read(record(packed))["name"][0] == name


@pytest.mark.parametrize("joint", ["\n", "", " "])
def test_a_spacecraft_has_its_vector(joint):
    table = read(joint.join(CRAFT), GROUND)
    assert table["observer_position"][0].to_value(u.km).tolist() == [-6500.1, 700.2, -100.3]
    assert table["observer_position"].mask[1].all()


def test_a_rover_is_on_the_ground_and_radar_is_left_out():
    with pytest.warns(TwoBodyWarning, match="left out 2 radar") as caught:
        table = read(GROUND, *RADAR, "", *ROVER, *RADAR, GROUND)
    assert (len(caught), len(table)) == (1, 3)
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        expected = EarthLocation(250.5, -31.25, 1200).get_gcrs_posvel(table["time"][1])[0].xyz
    assert abs(table["observer_position"][1].unmasked - expected).max() < 1 * u.cm


def test_a_lost_second_line_costs_only_its_own_observation():
    replaced = record(kind="x", site="C51")
    with pytest.warns(TwoBodyWarning, match="line 2: its second line.*line 4: .*follows no"):
        table = read(replaced, CRAFT[0], GROUND, CRAFT[1], *CRAFT)
    assert table["observer"].tolist() == ["C51", "G96", "C51"]
    assert table["superseded"].tolist() == [True, False, False]
    assert table["observer_position"].mask[:, 0].tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (GROUND[:60], "no observation in 80 columns"),
        (record(date="2027 02 30.25"), "no date"),
        (record(middle="05 3O 00.00 -00 30 00.0"), "ra is not an angle"),
        (record(middle="05 30 00.00 +91 30 00.0"), "dec is out of range"),
        (CRAFT[0] + CRAFT[1].replace("1 - 6500", "3 - 6500"), "position is in none of"),
        (CRAFT[0] + CRAFT[1].replace("700.2000", " " * 8).replace("+", " "), "not three numbers"),
        (ROVER[0] + ROVER[1].replace("-31.", "-91."), "latitude is out of range"),
    ],
)
def test_a_bad_line_is_reported_and_the_rest_are_read(line, reason):
    with pytest.warns(TwoBodyWarning, match=f"line 2: .*{reason}"):
        assert len(read(GROUND, line, GROUND)) == 2
    with pytest.raises(ValueError, match=f"line 2: .*{reason}"):
        read(GROUND, line, GROUND, on_error="raise")
    assert len(read(GROUND, line, on_error="ignore")) == 1


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
        lambda text: "\n".join(line.lstrip() for line in text.split("\n")).encode(),
        lambda text: "\n".join(f'"  {line}",,' for line in text.split("\n")).encode(),
        lambda text: f"<html><body><pre>{text}</pre></body></html>".encode(),
    ],
)
def test_lines_as_people_save_them(save):
    table = read_astrometry(io.BytesIO(save("\n".join([GROUND, *CRAFT, record("00433")]))))
    assert table["name"].tolist() == ["2027 AB1", "2027 AB1", "433"]
    assert table["observer_position"][1, 0] == -6500.1 * u.km


def test_psv():
    table = read(PSV)
    assert table["name"].tolist() == ["433", "2027 AB1", "xyz"]
    assert table["observer"].tolist() == ["024", "G96", "703"]
    assert table["time"][0].isot == "2016-12-31T23:59:60.500"
    assert table["ra"].deg.tolist() == [10.5, 11.5, 12.5]
    assert table["dec_sigma"][0] == 0.3 * u.arcsec
    assert table["dec_sigma"].mask.tolist() == [False, True, True]
    assert table["superseded"].tolist() == [False, True, False]


def test_psv_keeps_a_spacecrafts_vector_and_its_uncertainties():
    place = "2020-01-01T00:00:00Z|10|20|28|28"
    with pytest.warns(TwoBodyWarning, match=r"line 1: .*before.*line 5: .*ctr 399.*6: it has 2"):
        table = read(
            "a title",
            "stn|sys|ctr|pos1|pos2|pos3|obsTime|ra|dec|rmsRA|rmsDec",
            f"249|ICRF_AU|399|0.008992197|-0.002488704|-0.000777145|{place}",
            f"500||||||{place}",
            f"249|ICRF_AU|10|1|0|0|{place}",
            "500|",
        )
    vector = table["observer_position"][0].to_value(u.au).unmasked
    assert_allclose(vector, [0.008992197, -0.002488704, -0.000777145], rtol=1e-15)
    assert table["ra_sigma"].to_value(u.arcsec).tolist() == [28, 28]


def test_xml_under_the_root_and_in_blocks():
    others = "<radar><delay>1</delay></radar><offset><obsCenter>Mars</obsCenter></offset>"
    block = (
        f"<obsBlock><obsContext><name>x</name></obsContext><obsData>{OPTICAL}</obsData></obsBlock>"
    )
    bad = OPTICAL.replace("10.5", "ten")
    with (
        pytest.warns(TwoBodyWarning, match="1 radar and 1 offset"),
        pytest.warns(TwoBodyWarning, match="record 5: ra is not"),
    ):
        table = read("", f"<?xml version='1.0'?><ades>{OPTICAL}{others}{block}{bad}</ades>")
    assert table["observer"].tolist() == ["024", "024"]
    assert table["dec"].deg.tolist() == [-0.5, -0.5]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f'<!DOCTYPE ades [<!ENTITY a "b">]><ades>{OPTICAL}</ades>', "DTD"),
        ("<ades>&a;</ades>", "undefined entity"),
        ("<ades>" + "<a>" * 20, "deeper than the limit of 16"),
        (f"<ades>\n{OPTICAL[:50]}", "cut off at line"),
        ("<rss></rss>", "not ADES"),
        ("<ades></ades>", "no rows"),
        ("<ades><radar><delay>1</delay></radar></ades>", "only radar"),
        ("\n".join(RADAR), "only radar"),
        (CRAFT[0], "second line"),
        ("time,x\n2027-01-01,1", "right ascension"),
        ("time,apparent_ra,apparent_dec,ra,dec,kind\n2027-01-01,30,1,30,1,apparent", "astrometric"),
        ("time,ra,dec,azimuth\n2027-01-01,30,1,5", "site that it does not name"),
    ],
)
def test_files_that_are_refused(text, reason):
    with pytest.raises(ValueError, match=reason):
        read(text)


def test_xml_has_a_limit_of_size(monkeypatch):
    monkeypatch.setattr(ades, "MAX_XML_SIZE", 100)
    with pytest.raises(ValueError, match="larger than the limit"):
        read(f"<ades>{OPTICAL}</ades>")


def test_a_spreadsheet_of_ones_own():
    table = read(
        "Object;Date;UT;RA;Dec;Site;Mag;Filter;RA error (mas);Dec error (mas)",
        "mine;2027-01-05;06:00:00;05:30:00,0;-00:30:00;24;19,5;r;250;300",
    )
    assert list(table[0]["name", "observer", "band"]) == ["mine", "024", "r"]
    assert table["time"][0].isot == "2027-01-05T06:00:00.000"
    assert (table["ra"][0].deg, table["dec"][0].deg) == (82.5, -0.5)
    assert u.allclose(table["ra_sigma"].unmasked, 0.25 * u.arcsec)
    assert table["magnitude"][0] == 19.5 * u.mag


def test_what_a_table_does_not_state_is_said():
    with pytest.warns(TwoBodyWarning, match="geocentre was assumed.*taken for arcsec"):
        table = read("time,ra,dec,sigma", "2027-01-05,82.5,1,0.4")
    assert table["dec_sigma"][0] == 0.4 * u.arcsec


def test_astropys_own_columns():
    site = EarthLocation(-70 * u.deg, -30 * u.deg, 2000 * u.m)
    given = QTable({"when": Time([61000.5], format="mjd", scale="tt")})
    given["where"] = SkyCoord([10], [20], unit="deg", frame="galactic")
    table = read_astrometry(given, observer=site)
    assert (table["time"].scale, table["observer"][0]) == ("tt", "-70.0deg,-30.0deg,2000.0m")
    assert table["ra"][0] == given["where"].icrs.ra[0]


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_our_table_reads_back(tmp_path, suffix):
    table = read(*CRAFT, record(kind="X"), record(kind="P", middle="05 30 00.00 -00 30 00.0"))
    table.write(path := tmp_path / f"saved.{suffix}")
    for again in (read_astrometry(table), read_astrometry(path), read_astrometry(Table(table))):
        again["time"].format = "isot"  # FITS keeps the dates, but not how they are shown
        assert again.pformat() == table.pformat()


def test_both_forms_of_every_kind_of_record_agree(data):
    with pytest.warns(TwoBodyWarning, match="left out 3 radar"):
        lines, xml = (
            read_astrometry(data / f"astrometry/every_record.{x}") for x in ("obs", "xml")
        )
    assert len(lines) == 42
    for name in ("name", "observer", "superseded"):
        assert lines[name].tolist() == xml[name].tolist()
    days = (lines["time"].jd1 - xml["time"].jd1) + (lines["time"].jd2 - xml["time"].jd2)
    assert abs(days).max() * 86400 <= 0.05
    for name in ("ra", "dec"):
        digits = np.array([len(repr(x).partition(".")[2]) for x in xml[name].deg.tolist()])
        assert np.all(abs(lines[name] - xml[name]).deg <= 0.5001 * 10.0**-digits)
    moved = lines["observer_position"] - xml["observer_position"]
    assert np.count_nonzero(~moved.mask) == 15
    assert abs(moved).max() < 0.05 * u.s * (0.47 * u.km / u.s)


@pytest.mark.parametrize(
    "text", [PSV, f"<ades>{OPTICAL}</ades>", "\n".join([GROUND, *CRAFT, *ROVER, *RADAR])]
)
def test_damaged_files_give_rows_or_a_value_error(text):
    chance, accepted = random.Random(0), 0
    for _ in range(60):
        letters = list(text)
        for _ in range(chance.randint(1, 4)):
            letters[chance.randrange(len(letters))] = chance.choice(["", *"09 -.|<e\n\té", "inf"])
        with warnings.catch_warnings(action="ignore", category=TwoBodyWarning):
            try:
                table = read("".join(letters))
            except ValueError:
                continue
        accepted += 1
        assert np.isfinite(table["ra"].deg + table["dec"].deg + table["time"].jd).all()
    assert accepted
