"""ECSV, FITS and Parquet files, and to_table, lose nothing."""

import io
import json
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import FK5, BarycentricMeanEcliptic, Galactic
from astropy.table import QTable, Table
from astropy.time import Time
from astropy.utils.masked import Masked

from tests.samples import J2000, after, assert_same_states, every_conic
from twobody_astropy import Body, Orbit, TwoBodyWarning
from twobody_astropy.frames import Perifocal

SAMPLES = Path(__file__).parents[1] / "version1"


@pytest.fixture(params=["ecsv", "fits", "parquet", "table"])
def again(request, tmp_path):
    """Save an orbit and read it back."""
    if request.param == "parquet":
        pytest.importorskip("pyarrow")

    def save_and_read(orbit):
        if request.param == "table":
            return Orbit.from_table(orbit.to_table())
        orbit.write(tmp_path / f"saved.{request.param}", overwrite=True)
        return Orbit.read(tmp_path / f"saved.{request.param}")

    return save_and_read


def assert_same_column(actual, expected):
    assert type(actual) is type(expected)
    if isinstance(expected, Time):
        assert (actual.scale, actual.format) == (expected.scale, expected.format)
        assert_same_column(actual.jd1, expected.jd1)
        assert_same_column(actual.jd2, expected.jd2)
        return
    assert getattr(actual, "unit", None) == getattr(expected, "unit", None)
    mask = np.broadcast_to(getattr(expected, "mask", False), np.shape(expected))
    np.testing.assert_array_equal(getattr(actual, "mask", False), mask)
    actual, expected = np.asarray(actual)[~mask], np.asarray(expected)[~mask]
    np.testing.assert_array_equal(actual, expected)
    assert actual.dtype == expected.dtype or expected.dtype.kind == "U"


def assert_identical(actual, expected):
    assert (actual.shape, actual.center) == (expected.shape, expected.center)
    assert np.all(actual == expected)
    time = after(1234.56789)
    for ours, theirs in zip(actual.state_at(time), expected.state_at(time), strict=True):
        assert ours.unit == theirs.unit
        assert ours.value.tobytes() == theirs.value.tobytes()
    for key in ("epoch", "name", "a", "q", "e", "inc", "node", "argp", "mean_anomaly", "gm"):
        assert_same_column(getattr(actual, key), getattr(expected, key))
    assert np.all(abs(actual.t_peri.jd - expected.t_peri.jd) < 1e-9)
    assert list(actual.extra) == list(expected.extra)
    for key, column in expected.extra.items():
        assert_same_column(actual.extra[key], column)


def test_every_conic_in_every_shape(again):
    orbits = every_conic(name=list("abcdef"))
    for orbit in (orbits, orbits[2], orbits.reshape(2, 1, 3), orbits[:1], orbits[:0]):
        assert_identical(again(orbit), orbit)


def test_orbits_from_states_and_moved_orbits(again):
    epoch = Time("2024-02-29T01:02:03.456789123", scale="utc", precision=9)
    orbits = every_conic()
    from_states = Orbit.from_state(*orbits.state_at(epoch), epoch)
    for orbit in (from_states, orbits.propagate(after(9e4)), orbits.to_plane("equatorial")):
        assert_identical(again(orbit), orbit)
    assert again(from_states).epoch[0].value == epoch.value


def test_elements_come_back_as_given(again):
    orbit = Orbit.from_elements(
        period=[3.3, 7.7] * u.yr,
        apoapsis=[4e8, 9e8] * u.km,
        inc=0.1 * u.rad,
        true_anomaly=[1, 359.9] * u.deg,
        epoch=J2000,
        gm=[1, 1.1] * u.M_sun,
    )
    back = again(orbit)
    assert_identical(back, orbit)
    for key in ("period", "apoapsis", "true_anomaly"):
        assert_same_column(getattr(back, key), getattr(orbit, key))


def test_a_users_own_unit_is_converted(again):
    old_au = u.def_unit("old_au", 1.496e8 * u.km)
    orbit = Orbit.from_elements(q=[2] * old_au, e=0.5, t_peri=J2000, extra={"r": 1 * old_au})
    back = again(orbit)
    assert np.all(back == orbit)
    assert (back.q[0], back.extra["r"][0]) == (2.992e8 * u.km, 1.496e8 * u.km)


def test_dates_far_from_now(again):
    orbit = Orbit.from_elements(
        a=[1e5, 2] * u.au, e=0.5, mean_anomaly=170 * u.deg, epoch=after(np.array([0, -3e6]))
    )
    assert_identical(again(orbit), orbit)


@pytest.mark.parametrize(
    "center",
    [
        "ssb",
        "earth",
        Body("Šteins' & co", 1e-6 * u.km**3 / u.s**2, 2.7 * u.km),
        Body("sun", 2 * u.M_sun),
    ],
    ids=str,
)
def test_centres(again, center):
    orbit = every_conic(center=center)
    assert_identical(again(orbit), orbit)


@pytest.mark.parametrize(
    "plane",
    [Galactic(), FK5(equinox="J1975"), BarycentricMeanEcliptic(equinox=Time("2020-03-04"))],
    ids=lambda frame: frame.name,
)
def test_astropy_frames_as_planes(again, plane):
    orbit = every_conic(plane=plane)
    back = again(orbit)
    assert back.plane.is_equivalent_frame(plane)
    assert_identical(back, orbit)


def test_a_plane_that_cannot_be_saved_is_refused():
    plane = Perifocal(orbit=every_conic()[1])
    with pytest.raises(ValueError, match="cannot hold the plane"):
        every_conic(plane=plane).to_table()


def test_awkward_names(again):
    names = ["# 1", " padded ", "", "Šteins, \"the\" 'gem'", "two\nlines\t100%25", "=1+1"]
    orbit = every_conic(name=names)
    assert again(orbit).name.tolist() == names
    assert again(every_conic(name="")).name.tolist() == [""] * 6
    assert again(every_conic(name="007")).name.tolist() == ["007"] * 6


def test_extras_of_every_kind(again):
    mask = [False, True, False, False, True, False]
    floats = np.array([1.5, 2, np.nan, np.inf, 5, 0.1 + 0.2])
    dates = after(np.arange(6) / 7).tt
    hidden = dates.copy()
    hidden[1] = np.ma.masked
    extra = {
        "H": np.ma.array(np.arange(6) / 3, mask=mask),
        "h": np.ma.array(floats, mask=mask),
        "G": np.ma.array(np.arange(6.0)),
        "plain": floats,
        "q": np.arange(6),
        "name": np.array(["", "a", "é", " ", "--", "b"]),
        "count": np.ma.array([999999, 1, 2, 3, 4, 2**62 + 1], mask=mask),
        "small": np.arange(6, dtype=np.int8),
        "single": floats.astype(np.float32),
        "flag": np.ma.array(mask[::-1], mask=mask),
        "class": np.ma.array(["", "x", "y", "N/A", "z", "w"], mask=mask),
        "B-V (mag)": floats * u.mag,
        "size": Masked(np.arange(6.0) * u.km, mask=mask),
        "share": np.arange(6.0) * u.percent,
        "seen": dates,
        "lost": hidden,
    }
    orbit = every_conic(extra=extra)
    assert_identical(again(orbit), orbit)
    assert_identical(again(orbit[1]), orbit[1])


def test_an_extra_that_no_file_holds_is_refused(tmp_path):
    with pytest.raises(ValueError, match="cannot hold the column 'z'"):
        every_conic(extra={"z": 1j}).write(tmp_path / "a.fits")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "parquet", "ecsv.gz", "fits.gz"])
def test_plain_astropy_sees_a_sensible_table(tmp_path, suffix):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    magnitude = np.ma.array(np.arange(6.0), mask=np.arange(6) == 1)
    every_conic(name=list("abcdef"), extra={"H": magnitude}).write(tmp_path / f"a.{suffix}")
    format = suffix.partition(".")[0].replace("ecsv", "ascii.ecsv")
    options = {"astropy_native": True} if format == "fits" else {}
    table = QTable.read(tmp_path / f"a.{suffix}", format=format, **options)
    assert table.colnames[:5] == ["name", "epoch", "a", "q", "e"]
    assert (table["name"][1], table["q"][1], table["inc"][1]) == ("b", 0.6 * u.au, 47 * u.deg)
    assert table["epoch"][0] == J2000
    assert table["H"].mask.tolist() == magnitude.mask.tolist()
    assert table.meta["twobody_version"] == 1
    assert np.all(
        Orbit.from_table(Table.read(tmp_path / f"a.{suffix}", format=format)) == every_conic()
    )


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "parquet"])
def test_stored_files_of_version_1(suffix):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    orbit = Orbit.read(SAMPLES / f"sample.{suffix}")
    assert (orbit.shape, orbit.plane) == ((2, 3), "ecliptic")
    assert orbit.center == Body("Star", 1e11 * u.km**3 / u.s**2, 5e5 * u.km)
    assert orbit.name.ravel().tolist() == ["Šteins", "#2", "c", "d", "e", ""]
    assert orbit.extra["H"].ravel().tolist() == [0, None, 2, 3, 4, 5]
    assert orbit.extra["e"].ravel().tolist() == [0, None, 2, 3, 4, 5]
    expected = every_conic(center=orbit.center, plane="ecliptic")
    assert_same_states(orbit.ravel().state_at(after(10)), expected.state_at(after(10)), 1e-14)
    # Rows whose checksum failed would have been rebuilt, and would differ in their last digits.
    stored = Table.read(SAMPLES / "sample.ecsv")
    for name in ("exact_px", "exact_qz", "exact_alpha", "exact_since_apsis"):
        assert orbit.to_table()[name].tolist() == stored[name].tolist()


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_a_newer_version_is_refused_by_name(tmp_path, suffix):
    every_conic().write(path := tmp_path / f"a.{suffix}")
    content = path.read_bytes().replace(b"twobody_version: 1", b"twobody_version: 7")
    path.write_bytes(content.replace(b"twobody_version = 1", b"twobody_version = 7"))
    with pytest.raises(ValueError, match="format version 7.* reads version 1"):
        Orbit.read(path)


def test_rows_may_be_sorted_and_dropped():
    orbits = every_conic(name=list("fedcba")).reshape(2, 3)
    table = orbits.to_table()
    table.sort("name")
    table["note"] = np.arange(6)
    back = Orbit.from_table(table[:4])
    assert np.all(back == orbits.ravel()[:1:-1])
    assert back.extra["note"].tolist() == [0, 1, 2, 3]


ELEMENTS = {"q": [1, 2] * u.au, "e": 0.5, "inc": 10 * u.deg, "t_peri": after(-50), "epoch": J2000}


@pytest.mark.parametrize(
    ("edit", "dropped"),
    [
        ({"e": 0.25}, ()),
        ({"inc": 50 * u.deg}, ()),
        ({"t_peri": after(20)}, ()),
        ({"epoch": after(20)}, ()),
        ({"gm": 1e-4 * u.au**3 / u.day**2}, ()),
        ({"a": 9 * u.au}, ("q",)),
        ({"a": 9 * u.au, "q": 3 * u.au}, ("e",)),
        ({"mean_anomaly": 77 * u.deg}, ("t_peri",)),
    ],
    ids="+".join,
)
def test_edited_elements_win(edit, dropped):
    orbits = Orbit.from_elements(**ELEMENTS, name=["x", "y"], extra={"H": [1, 2]})
    table = orbits.to_table()
    for key, value in edit.items():
        table[key][0] = value
    back = Orbit.from_table(table)
    kept = {key: value for key, value in ELEMENTS.items() if key not in dropped}
    expected = Orbit.from_elements(**kept | edit).ravel()[0]
    assert_same_states(back[0].state_at(J2000), expected.state_at(J2000), 1e-13)
    assert back[1] == orbits[1]
    assert (back.name.tolist(), back.extra["H"].tolist()) == (["x", "y"], [1, 2])


def test_a_bad_edit_is_a_bad_row():
    table = Orbit.from_elements(**ELEMENTS).to_table()
    table["e"][0] = -1
    with pytest.warns(TwoBodyWarning, match="row 0: e "):
        assert Orbit.from_table(table).q.value.tolist() == [2]
    table["e"][0], table["t_peri"][0], table["epoch"][0] = 0.5, np.ma.masked, np.ma.masked
    with pytest.raises(ValueError, match="row 0: no value for"):
        Orbit.from_table(table, on_error="raise")


def test_without_the_exact_columns_the_elements_serve():
    orbits = every_conic(center=Body("Star", 1 * u.M_sun))
    table = orbits.to_table()
    table.remove_columns(["exact_px", "mean_anomaly"])
    back = Orbit.from_table(table)
    assert (back.center, back.plane, dict(back.extra)) == (orbits.center, orbits.plane, {})
    assert_same_states(back.state_at(J2000), orbits.state_at(J2000), 1e-12)


def test_damage_is_named():
    table = every_conic().to_table()
    with pytest.raises(ValueError, match="plane was changed from ecliptic"):
        Orbit.from_table(QTable(table, meta=table.meta | {"plane": "equatorial"}))
    layout = json.dumps(json.loads(table.meta["twobody"]) | {"shape": None})
    with pytest.raises(ValueError, match="metadata is damaged"):
        Orbit.from_table(QTable(table, meta=table.meta | {"twobody": layout}))
    table["q"] = table["q"].value
    with pytest.raises(ValueError, match="not of the kind that was saved"):
        Orbit.from_table(table)


@pytest.mark.parametrize("format", ["ecsv", "fits", "parquet"])
def test_cut_off_files(format):
    if format == "parquet":
        pytest.importorskip("pyarrow")
    Orbit.read("example").write(file := io.BytesIO(), format)
    content = file.getvalue()
    with pytest.raises(ValueError, match="cut off"):
        Orbit.read(io.BytesIO(content[: len(content) * 3 // 4]))
    if format == "ecsv":
        whole_lines = b"".join(content.splitlines(keepends=True)[:-4])
        with pytest.warns(TwoBodyWarning, match="130 of the 134 rows"):
            Orbit.read(io.BytesIO(whole_lines))
        with pytest.raises(ValueError, match="cut off"):
            Orbit.read(io.BytesIO(whole_lines[:-3]))


def test_exact_columns_that_make_no_date():
    table = Orbit.read("example")[:2].to_table()
    table["exact_jd1"][0] = np.inf
    with pytest.raises(ValueError, match="^table: its exact_ columns are damaged"):
        Orbit.from_table(table)


def test_extras_that_fits_has_no_words_for():
    extra = {"share": [1.5, 2.5] * u.hourangle, "code": np.array([b"ab", b"c"])}
    Orbit.read("example")[:2]._replace(extra=extra).write(file := io.BytesIO(), "fits")
    back = Orbit.read(io.BytesIO(file.getvalue())).extra
    assert (back["share"].unit, back["share"].value.tolist()) == (u.hourangle, [1.5, 2.5])
    assert back["code"].tolist() == ["ab", "c"]


def test_a_whole_number_that_was_erased_by_hand_is_masked():
    orbits = Orbit.read("example")[:2]._replace(extra={"count": np.array([7654321, 2])})
    orbits.write(file := io.StringIO(), "ecsv")
    edited = file.getvalue().replace(" 7654321 ", ' "" ')
    assert Orbit.read(io.StringIO(edited)).extra["count"].tolist() == [None, 2]


def test_changing_a_table_afterwards_leaves_its_orbits_alone():
    orbit = Orbit.from_elements(q=[1, 2] * u.au, e=0.5, t_peri=Time("J2000"), extra={"H": [3.0, 4]})
    table = orbit.to_table()
    read = Orbit.from_table(table)
    for name in ("H", "e", "q", "exact_elapsed", "exact_q"):
        table[name][:] = table[name][::-1] * 2
    assert read.extra["H"].tolist() == [3, 4]
    assert read.q.value.tolist() == [1, 2]
    assert (read == orbit).all()
