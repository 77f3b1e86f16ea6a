"""Our FITS files are the ones that astropy writes, and are read as astropy reads them."""

import io

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.time import Time

from twobody_astropy import Orbit
from twobody_astropy._core.times import convert, julian_time
from twobody_astropy.io.formats.native import fits_rows, saved

COUNT = 20_000


def orbits(count=COUNT, name="(433) Eros", **extra):
    rng = np.random.default_rng(1)
    return Orbit.from_elements(
        a=rng.uniform(1, 2, count) * u.au,
        e=rng.uniform(0, 0.9, count),
        mean_anomaly=rng.uniform(0, 360, count) * u.deg,
        epoch=Time(2458666.5 + np.arange(count) % 2, format="jd", scale="tt"),
        name=np.array(["", "a longer name than that", *[name] * count])[:count],
        extra={"H": np.ma.masked_less(rng.normal(size=count), 0), "n": np.arange(count)} | extra,
    )


@pytest.mark.parametrize(
    ("count", "options", "plain"),
    [
        (COUNT, {}, True),
        (3, {"size": [1, np.nan, 3] * u.km, "seen": Time([5e4, 6e4, 7e4], format="mjd")}, True),
        *((3, {"name": name}, True) for name in ("Čapek", "end ", " x", "#1", "a\tb", "a\0b")),
        (3, {"flag": np.array([True, False, True])}, False),
        (3, {"big": np.arange(3, dtype=np.uint64)}, False),
        (0, {}, False),
    ],
)
def test_the_same_as_astropy(tmp_path, count, options, plain):
    orbit, path, theirs = orbits(count, **options), tmp_path / "orbits.fits", io.BytesIO()
    orbit.write(path)
    saved.to_file_table(orbit, fits=True).write(theirs, format="fits")
    assert path.read_bytes() == theirs.getvalue()
    assert (fits_rows.read(theirs, "label") is not None) == plain
    for source in (path, io.BytesIO(theirs.getvalue())):  # astropy reads a stream
        back = Orbit.read(source)
        assert (back == orbit).all()
        assert back.name.tolist() == orbit.name.tolist()
        assert back.epoch.jd2.tolist() == orbit.epoch.jd2.tolist()
        for key, column in orbit.extra.items():
            assert repr(back.extra[key]) == repr(column)


def test_edited_padded_and_cut_files(tmp_path):
    orbits().write(path := tmp_path / "orbits.fits")
    with fits.open(path, mode="update") as hdus:
        hdus[1].data["inc"][-1] = 12.0
    assert Orbit.read(path).inc.deg[-2:].tolist() == [0, 12]
    data = path.read_bytes()
    path.write_bytes(data.replace(b"Eros\0\0", b"Eros  ", 1))
    assert Orbit.read(path).name[2] == Orbit.read(io.BytesIO(path.read_bytes())).name[2]
    path.write_bytes(data[:-5760])
    with pytest.raises(ValueError, match="cut off"):
        Orbit.read(path)


@pytest.mark.parametrize("fraction", [0.0, -0.0, 0.25, 0.5, -0.5, 0.75])
@pytest.mark.parametrize("day", [2458666.0, 2458667.0, 2458666.5])
def test_dates_are_split_as_astropy_splits_them(day, fraction):
    parts = np.full(100, day), np.full(100, fraction)
    ours, theirs = julian_time(*parts, "tt"), Time(*parts, format="jd", scale="tt")
    assert (ours.jd1.tobytes(), ours.jd2.tobytes()) == (theirs.jd1.tobytes(), theirs.jd2.tobytes())


def test_a_catalogue_of_dates_changes_scale_as_in_astropy():
    days = np.random.default_rng(1).uniform(0, 900, 2 * COUNT)
    dates = Time(2458666.0, days, format="jd", scale="tdb")
    assert abs((convert(dates, "tt")[::400] - dates[::400].tt).sec).max() < 2e-11
