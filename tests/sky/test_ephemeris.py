"""An `Ephemeris` as an array, as a table and in a notebook."""

import io
import pickle
import re

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import EarthLocation
from astropy.table import QTable, Table
from astropy.time import Time

from twobody_astropy import Orbit, TwoBodyWarning, observe

T0 = Time("2027-01-01")
TIMES = T0 + np.arange(4) * u.day
SITES = EarthLocation([[[-70]], [[20]]] * u.deg, -30 * u.deg)
ORBITS = Orbit.from_elements(
    q=[[1.5], [2], [3]] * u.au, e=0.2, inc=10 * u.deg, t_peri=T0, name=[["a"], ["b<"], ["c"]],
    extra={"H": np.ma.masked_equal([[10], [0], [12]], 0)},
)  # fmt: skip
PROBES = Orbit.from_elements(a=[[[1.1]], [[0.9]]] * u.au, e=0, t_peri=T0)


class Counted:
    """A user's trajectory, which cannot be indexed and counts the states that it gives."""

    def __init__(self, orbit):
        self.orbit, self.states = orbit, 0
        for key in ("center", "plane", "shape", "epoch", "name", "extra"):
            setattr(self, key, getattr(orbit, key))

    def state_at(self, time):
        self.states += np.prod(np.broadcast_shapes(time.shape, self.shape))
        return self.orbit.state_at(time)


CHANGES = [
    lambda x: x[1],
    lambda x: x[1, 2, 3],
    lambda x: x[:, ::-1, 1:3],
    lambda x: x[..., None, [3, 0]],
    lambda x: x[np.arange(24).reshape(2, 3, 4) % 5 == 0],
    lambda x: x[:, :0],
    lambda x: x.reshape(6, 4).T,
    lambda x: np.broadcast_to(x, (2, 2, 3, 4), subok=True),
]


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    ("bodies", "observer"), [(ORBITS, SITES), (Counted(ORBITS), PROBES)], ids=["orbit", "own"]
)
def test_a_part_has_the_columns_of_the_whole(bodies, observer, change):
    whole = observe(bodies, TIMES, observer)
    before = change(whole)
    table = whole.to_table()
    rows = np.ravel(change(np.arange(24).reshape(whole.shape)))
    for part in (before, change(whole)):
        assert part.shape == change(np.zeros(whole.shape)).shape
        for name in table.colnames:
            ours, theirs = np.ravel(getattr(part, name)), table[name][rows]
            if isinstance(theirs, u.Quantity):
                np.testing.assert_allclose(np.asarray(ours), np.asarray(theirs), rtol=1e-12)
            else:
                assert np.all(ours == theirs)


def test_it_has_a_length_and_rows():
    seen = observe(ORBITS[0, 0], TIMES)
    assert len(seen) == 4
    assert [row.ra for row in seen] == list(seen.ra)
    assert (seen[0].name, seen[0].observer) == ("a", "geocenter")
    assert pickle.loads(pickle.dumps(seen[2])).dec == seen.dec[2]
    with pytest.raises(TypeError, match=r"write \.ra"):
        seen["ra"]
    with pytest.raises(TypeError, match="no rows"):
        seen[0][0]


def test_indexing_and_showing_compute_only_what_is_shown():
    body = Counted(ORBITS[1, 0])
    seen = observe(body, T0 + np.arange(2000) * u.min)
    part = seen[::2]
    assert body.states == 0
    assert len(repr(part).splitlines()) == 13
    assert "b&lt;" in part._repr_html_()
    assert body.states < 100
    assert f"{seen[0].ra.deg:.5f}" in repr(seen)
    seen.ra  # noqa: B018
    count = body.states
    assert seen[5:].distance.shape == (1995,)
    assert body.states == count


def test_a_repr_gives_no_warning_and_uses_none_up():
    seen = observe(ORBITS[0, 0], T0, ORBITS[0, 0])
    assert "--" in repr(seen)
    with pytest.warns(TwoBodyWarning, match="NaN"):
        assert np.isnan(seen.ra)


def test_a_repr_tells_of_an_error():
    class Broken(Counted):
        def state_at(self, _):
            raise ValueError("it has crashed")

    assert repr(observe(Broken(ORBITS), T0)).endswith("geocenter: it has crashed>")


def test_changing_a_column_changes_nothing_else():
    seen = observe(ORBITS, TIMES, SITES)
    before = seen.to_table()
    for name in before.colnames[3:]:
        column = getattr(seen, name)
        column *= 0.5
    for name in ("astrometric", "apparent", "altaz"):
        getattr(seen, name).data.lon[...] = 0 * u.deg
        assert getattr(seen, name).data.lon.deg.all()
    seen.to_table()["distance"] *= 2
    assert all(np.all(before[name] == x) for name, x in seen.to_table().columns.items())


def test_a_table_has_the_columns_asked_for():
    seen = observe(ORBITS, TIMES, SITES[0, 0, 0])
    table = seen.to_table(columns=["sun_altitude", "observer", "name"])
    assert table.colnames == ["sun_altitude", "observer", "name"]
    assert (table["sun_altitude"] == seen.sun_altitude.ravel()).all()
    assert seen.to_table("ra").colnames == ["ra"]
    with pytest.raises(ValueError, match=r"'alt', but must be among name, time.*altitude"):
        seen.to_table(["alt"])


def test_a_table_prints_few_digits_and_saves_them_all(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    table = observe(ORBITS, TIMES).to_table()
    table.pprint()
    for text in (str(table), repr(table), capsys.readouterr().out, table[1:]._repr_html_()):
        assert f"{table['ra'][1].deg:.5f}" in text
        assert f"{table['dec'][1].deg:.5f}" in text
        assert not re.search(r"\.\d{10}", text)
    assert max(map(len, repr(table).splitlines())) <= 80
    assert "magnitude" in table.pformat()[0]
    for saved in (table, Table(table)):
        saved.write(file := io.StringIO(), format="ascii.csv")
        assert (Table.read(file.getvalue(), format="ascii.csv")["ra"] == table["ra"].deg).all()
    assert type(pickle.loads(pickle.dumps(table["name", "ra"]))) is QTable


def test_the_location_of_a_time_is_no_observer():
    time = Time(T0, location=SITES[0, 0, 0])
    with pytest.warns(TwoBodyWarning, match="observer=time.location"):
        seen = observe(ORBITS, time)
    assert (seen.ra == observe(ORBITS, time, "500").ra).all()
    assert (seen.ra != observe(ORBITS, time, time.location).ra).all()


def test_a_part_has_the_very_places_of_the_whole():
    seen = observe(Orbit.read("example")[:, None], Time("2001-03-01") + np.arange(5) * u.day)
    ra, dec = seen.ra, seen.dec
    for least in range(360):
        part = seen[chosen := ra.degree > least]
        assert np.array_equal(part.ra, ra[chosen])
        assert np.array_equal(part.dec, dec[chosen])
