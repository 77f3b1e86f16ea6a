"""The MPC's formats: asteroid and comet lines, their JSON, and mpc_orb."""

import json
import random

import astropy.units as u
import numpy as np
import pytest

from tests.io.samples import (
    COMETS,
    GAUSS_GM,
    MPC_ASTEROID_JSON,
    MPC_COMET_JSON,
    MPC_ORB,
    MPCORB,
    angles,
    assert_same,
    read,
    read_with_warning,
)
from twobody_astropy import Orbit, conf
from twobody_astropy.io.text import fixed_width


def test_asteroid_lines():
    orbits = read(MPCORB)
    assert (orbits.center, orbits.plane, orbits.gm[0]) == ("sun", "ecliptic", GAUSS_GM)
    assert orbits.name.tolist() == ["(12) Müller", "2020 AB1", "(697402) 2011 XY99"]
    assert orbits.epoch.scale == "tt"
    assert orbits.epoch.jd.tolist() == [2461000.5, 2460310.5, 2450083.5]
    assert orbits.a.to_value(u.au).tolist() == [2.5000001, 1, 1234.56789]
    assert orbits.e.tolist() == [0.1234567, 0, 0.95]
    assert orbits.mean_anomaly.deg.tolist() == [10.12345, 359.99999, 0.001]
    assert angles(orbits) == [[4.45678, 170.5, 3], [30.34567, 300, 2], [20.23456, 353.02318, 1]]
    assert orbits.extra["H"].tolist() == [12.34, None, 6.5]
    assert orbits.extra["G"].tolist() == [0.15, 0.15, -0.12]


def test_shorter_and_longer_lines():
    lines = MPCORB.splitlines()
    assert_same(read("".join(f"{line} 2461599.84154 A899 OF\n" for line in lines)), read(MPCORB))
    bare = read("\n".join(line[:103] for line in lines))
    assert bare.name.tolist() == ["(12)", "2020 AB1", "(697402)"]
    assert np.all(bare == read(MPCORB))


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("359.99999", "*********", r"mean_anomaly is not a number: '\*+'"),
        ("353.02318", "353.0 318", "argp is not a number"),
        ("K2411", "K242U", "the epoch is not a packed date: 'K242U'"),
        (" 353.02318", "353.02318", "the fields are not in their columns"),
        ("170.50000", " " * 9, "no value for inc"),
        ("0.0000000", "1.5000000", "e must be below 1"),
        ("  1.0000000", " -1.0000000", "a"),
        ("0000000  0 MPO000001", "00\n#", "the line ends too soon"),
    ],
)
def test_a_bad_asteroid_line(old, new, reason):
    text = "A title\n-----\n" + MPCORB.replace(old, new)
    orbits = read_with_warning(text, f"skipped 1 bad row and read 2; line 4: .*{reason}")
    assert_same(orbits, read(MPCORB)[::2])
    assert_same(read(text, on_error="ignore"), orbits)
    with pytest.raises(ValueError, match="1 bad row; line 4"):
        read(text, on_error="raise")


def test_a_bad_first_line_is_not_taken_for_a_header():
    read_with_warning(MPCORB.replace("K25BL", "?????"), "line 1: the epoch")


def test_many_bad_lines_make_one_warning_across_blocks(monkeypatch):
    monkeypatch.setattr(fixed_width, "_BLOCK", 700)
    text = "Title\n" * 200 + "\n" * 900 + MPCORB.replace("K2411", "K24!1") * 30
    orbits = read_with_warning(
        text, "skipped 30 bad rows and read 60; line 1102:.*line 1129:.*and 20 more$"
    )
    assert orbits.a.value.tolist() == [2.5000001, 1234.56789] * 30


def test_no_valid_line_is_always_an_error():
    with pytest.raises(ValueError, match="no valid rows; line 1"):
        read("no orbit here\n", format="mpcorb", on_error="ignore")


def test_cut_off_within_a_name():
    with pytest.raises(ValueError, match="cut off"):
        read(MPCORB[:-22])


def test_decimals_are_pythons_to_the_bit():
    rng = random.Random(1)
    texts = [f"{rng.uniform(-999, 999):.{rng.randrange(10)}f}" for _ in range(5000)]
    texts += [".5", "5.", "+7", "-.25"]
    wrong = ["1.2.3", "1 2", "--1", "1-", ".", "1e5", "-", "x"]
    padded = [text.rjust(rng.randrange(15)).ljust(15) for text in [*texts, "", *wrong]]
    grid = np.frombuffer("".join(padded).encode(), np.uint8).reshape(-1, 15)
    values, bad = fixed_width.decimals(fixed_width.by_column(grid))
    assert values[: len(texts)].tolist() == [float(text) for text in texts]
    assert np.isnan(values[len(texts) :]).all()
    assert bad.tolist() == [False] * (len(texts) + 1) + [True] * len(wrong)


def test_comet_lines():
    orbits = read(COMETS)
    assert orbits.name.tolist() == ["901P/Müller", "C/2023 X9-B (Survey)", "C/-146 Q2"]
    assert (orbits.t_peri.scale, orbits.gm[0]) == ("tt", GAUSS_GM)
    assert orbits.t_peri.jd.tolist() == [2460384.75, 2461010.5, 1667909.5]
    assert orbits.epoch.jd.tolist() == [2460400.5, 2461010.5, 1667909.5]
    assert orbits.q.value.tolist() == [1.234567, 12.345678, 0.5]
    assert orbits.e.tolist() == [0.654321, 1, 1.2]
    assert angles(orbits) == [[30.3456, 130, 3], [20.2345, 220, 2], [10.1234, 110, 1]]
    assert {key: column.tolist() for key, column in orbits.extra.items()} == {
        "M1": [11.5, -1, None],
        "K1": [10, 8, None],
    }


def test_comet_lines_without_names_or_leading_blanks():
    text = COMETS.replace("0901P       ", "0323P      b")
    orbits = read("".join(line[:100].strip() + "\n" for line in text.splitlines()))
    assert orbits.name.tolist() == ["323P-B", "C/2023 X9-B", "C/-146 Q2"]
    assert np.all(orbits == read(COMETS))


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("2024 03", "**** 03", "year is not a number"),
        ("2024 03", "2024 13", "t_peri is not a valid date"),
        ("20240331", "20240399", "epoch is not a valid date"),
        (" 0.654321", "0.654321", "the fields are not in their columns"),
        ("   30.3456", "\n#", "the line ends too soon"),
    ],
)
def test_a_bad_comet_line(old, new, reason):
    assert_same(read_with_warning(COMETS.replace(old, new), f"line 1: {reason}"), read(COMETS)[1:])


def test_comet_json():
    orbits = read(MPC_COMET_JSON)
    assert_same(orbits[:1], read(COMETS)[:1])
    assert (orbits.name[1], orbits.t_peri.jd[1]) == ("C/-43 K9", 1705441.5)


def test_asteroid_json():
    orbits = read(MPC_ASTEROID_JSON)
    assert (orbits[0], orbits.name[0]) == (read(MPCORB)[0], "(12) Müller")
    assert orbits.extra["G"].tolist() == [0.15, 0.15]
    assert (orbits.name[1], orbits.extra["H"].tolist()) == ("2020 AB1", [12.34, None])
    assert_same(read(json.dumps(json.loads(MPC_ASTEROID_JSON)[0])), orbits[:1])
    read_with_warning(
        json.dumps([*json.loads(MPC_ASTEROID_JSON), 7]), "record 3: it is not an object"
    )


def test_mpc_orb():
    orbit = read(MPC_ORB)
    assert (orbit.name.tolist(), orbit.extra["H"].tolist()) == (["(12) Müller"], [26.5])
    assert (orbit.epoch.scale, orbit.epoch.mjd[0], orbit.plane) == ("tt", 59000, "ecliptic")
    position, velocity = orbit[0].state_at(orbit.epoch[0])
    assert position.value == pytest.approx([1.5, 0.25, 0.125], rel=1e-14)
    assert velocity.value == pytest.approx([-0.001, 0.014, 0.002], rel=1e-14)
    assert read(MPC_ORB.replace('"Ecliptic"', '"Equatorial"')).plane == "equatorial"


def test_mpc_orb_from_the_api_with_elements_alone():
    document = json.loads(MPC_ORB) | {
        "CAR": None,
        "designation_data": {"permid": "9P", "name": "X"},
    }
    orbits = read(json.dumps([{"mpc_orb": [document, document]}, 200]))
    assert orbits.name.tolist() == ["9P/X"] * 2
    assert (orbits.q[1], orbits.t_peri[1].mjd) == (1.25 * u.au, 58833.25)


@pytest.mark.parametrize(
    ("old", "new"),
    [('"Ecliptic"', '"Galactic"'), ("ICRF", "FK4"), ("84381.448", "84381.406"), ("TDT", "GPS")],
)
def test_mpc_orb_in_a_frame_or_scale_that_we_lack(old, new):
    with pytest.raises(ValueError, match=f"(?i){new.strip(chr(34))}"):
        read(MPC_ORB.replace(old, new))


def test_mpc_orb_without_an_orbit():
    with pytest.raises(ValueError, match="no rows"):
        read('[{"mpc_orb": []}]', format="mpc_orb")


def test_a_name_that_runs_on_where_there_is_no_date():
    first, *rest = MPCORB.splitlines(keepends=True)
    long = f"{first[:166]}{'(12)':>16} Müller-Lüdenscheid\n"
    assert read(long + "".join(rest)).name[0] == "(12) Müller-Lüdenscheid"
    assert read(f"{first[:166]}{'x' * 28}20250101\n").name[0] == "x" * 28


@pytest.mark.parametrize("text", [MPC_COMET_JSON, MPC_ASTEROID_JSON], ids=["comets", "asteroids"])
def test_the_json_as_a_data_frame_and_its_csv(text):
    frame = pytest.importorskip("pandas").DataFrame(json.loads(text))
    assert_same(Orbit.from_table(frame), read(text))
    assert_same(read(frame.to_csv()), read(text))


def test_a_named_body_is_found_by_the_designation_in_its_json():
    key = '"unpacked_primary_provisional_designation": "A850 RA", "permid"'
    for orbits in (read(MPC_ASTEROID_JSON), read(MPC_ORB.replace('"permid"', key))):
        for query in ("a850 ra", "1850 RA", "I50R00A"):
            assert orbits.find(query).name.tolist() == ["(12) Müller"]
        with pytest.raises(ValueError, match="near matches: .*Müller"):
            orbits.find("Miller")


@pytest.mark.parametrize("threads", [1, 3])
def test_gaps_between_blocks_are_closed(monkeypatch, threads):
    expected = np.concatenate([read(MPCORB)] * 40)
    monkeypatch.setattr(fixed_width, "_BLOCK", 900)
    text = "".join(MPCORB + "\n" * (count % 5) ** 5 for count in range(40))
    with conf.set_temp("threads", threads):
        assert_same(read(text), expected)
