"""twobody convert, and the options that describe a bare table."""

import io
import sys
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest

from tests.io.samples import MPCORB
from tests.samples import every_conic
from twobody_astropy import Orbit, UncertainOrbit
from twobody_astropy.cli import main

BARE = "name,peri_dist,e,i,node,w,tp\nA,7000,0.5,10,20,30,60000.5\n"


def test_a_chain_of_formats_loses_nothing(twobody):
    orbits = every_conic(name=list("abcdef")).reshape(2, 3)
    orbits.write("a.ecsv")
    assert twobody("convert a.ecsv b.fits.gz") == (0, "", "")
    back = Orbit.read("b.fits.gz")
    assert back.shape == (2, 3)
    assert np.all(back == orbits)


def test_from_standard_input_to_standard_output(twobody, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(MPCORB.encode())))
    table = twobody("convert - - --name 2020ab1 --plane equatorial").table
    assert (table["name"].tolist(), table.meta["plane"]) == (["2020 AB1"], "equatorial")


@pytest.mark.parametrize(
    ("words", "count"),
    [
        ("example -o c.ecsv", 134),
        ("example --overwrite c.ecsv", 134),
        ("example --format ecsv -- c.ecsv", 134),
        ("example --name Faye Hale-Bopp c.ecsv", 2),
        ("--name Faye example c.ecsv", 1),
        ("c.ecsv --a 1au --e 0 --t-peri 2000-01-01", 1),
        ("--a 1au --e 0 --t-peri 2000-01-01 -o c.ecsv", 1),
    ],
)
def test_options_stand_anywhere(twobody, words, count):
    assert twobody(f"convert {words}") == (0, "", "")
    assert Orbit.read("c.ecsv").size == count


def test_one_new_file_is_needed(refused):
    assert "and then OUT" in refused("convert example")
    assert "twice" in refused("convert example a.ecsv -o b.ecsv")


def test_a_file_is_replaced_only_on_request(twobody, refused):
    Path("a.edb").write_text("mine")
    assert "--overwrite" in refused("convert example a.edb")
    assert Path("a.edb").read_text() == "mine"
    assert twobody("convert example a.edb --overwrite").status == 0
    assert len(Orbit.read("a.edb")) == 134


def test_what_cannot_be_written_leaves_no_file(refused, monkeypatch):
    assert "cannot hold an open" in refused("convert example a.dat")
    assert "cannot tell a format" in refused("convert example a.xyz")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert "binary" in refused("convert example - --format fits")
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("option", "stale"),
    [
        ("--epoch 2001-06-01", True),
        ("--plane equatorial", True),
        ("--center ssb", True),
        ("--plane ecliptic --center sun", False),
    ],
)
def test_a_covariance_that_no_longer_holds_is_left_out(twobody, option, stale):
    comets = Orbit.read("example")[:2].replace(extra={"H": [10.0, 11.0]})
    UncertainOrbit(comets, np.eye(6) * 1e-12).write("fit.ecsv")
    status, _, err = twobody(f"convert fit.ecsv moved.ecsv {option}")
    extra = Orbit.read("moved.ecsv").extra
    assert (status, "cov_* columns) is left out" in err) == (0, stale)
    assert sum(key.startswith("cov_") for key in extra) == (0 if stale else 21)
    assert extra["H"].tolist() == [10, 11]


def test_options_for_a_bare_table(twobody, refused):
    Path("bare.csv").write_text(BARE)
    command = "convert bare.csv a.ecsv"
    for complaint, remedy in [
        ("no column is recognised as q", "--input-column q=peri_dist"),
        ("has no unit", "--input-unit length=km --input-unit angle=deg"),
        ("has no time scale", "--input-scale tt"),
        ("how it counts days", "--input-unit date=mjd --input-center earth --input-plane ecliptic"),
    ]:
        assert complaint in refused(command)
        command += " " + remedy
    assert twobody(command).status == 0
    orbit = Orbit.read("a.ecsv")[0]
    assert (orbit.q, orbit.center, orbit.plane) == (7000 * u.km, "earth", "ecliptic")
    assert (orbit.epoch.scale, orbit.epoch.mjd) == ("tt", 60000.5)
    assert "KEY=VALUE" in refused("convert bare.csv b.ecsv --input-unit au")


@pytest.mark.parametrize(
    ("choice", "status", "lines"), [("warn", 0, 1), ("ignore", 0, 0), ("raise", 2, 1)]
)
def test_bad_rows(twobody, choice, status, lines):
    Path("a.txt").write_bytes(MPCORB.replace("10.12345", "********").encode())
    result = twobody(f"convert a.txt b.ecsv --on-error {choice}")
    assert (result.status, result.err.count("line 1: mean_anomaly")) == (status, lines)


@pytest.mark.parametrize(
    ("header", "hint"),
    [
        ("q,e,i_deg,node_deg,w_deg,tp_mjd_tt", "--input-unit length=AU"),
        ("x_au,y_au,z_au,vx,vy,vz,epoch_mjd_tt", "--input-unit speed=km/s"),
        ("q_au,e,i_deg,node_deg,w_deg,tp_mjd", "--input-scale tdb"),
        ("q_au,e,tilt,node_deg,w_deg,tp_mjd_tt", "--input-column inc=NAME"),
    ],
)
def test_messages_name_the_commands_own_options(tmp_path, capsys, header, hint):
    (path := tmp_path / "own.csv").write_text(f"{header}\n{'1,' * header.count(',')}1\n")
    assert main(["convert", str(path), "-"]) == 2
    assert capsys.readouterr().err.rstrip().endswith(hint)
