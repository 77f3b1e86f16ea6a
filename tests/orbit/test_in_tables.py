"""An Orbit as a column of a table, where it behaves as a SkyCoord does."""

import copy
import io
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import QTable, hstack, join, unique, vstack
from astropy.time import Time

from twobody_astropy import Orbit, PerturbedOrbit, moid, observe, search_fields, tisserand
from twobody_astropy.orbit._storage import OrbitStorage

T0 = Time("2027-01-01")
CIRCLE = ("ra", "dec", "radius")


def orbits(k):
    k = np.asarray(k, float)
    names = np.char.add("n", k.astype(int).astype(str))
    return Orbit.from_elements(q=k * u.au, e=0.5, t_peri=T0 + k * u.day, name=names, extra={"H": k})


def table(k, **options):
    k = np.array(k)
    columns = {"k": k, "group": k % 3, "orbit": orbits(k), "coord": SkyCoord(k, 0 * k, unit="deg")}
    return QTable(columns, **options)


def assert_together(t):
    k, orbit = t["k"].tolist(), t["orbit"]
    assert np.ravel(t["coord"].data.lon.deg).round().tolist() == k
    assert orbit.q.value.tolist() == orbit.extra["H"].tolist() == k
    assert orbit.name.tolist() == [f"n{x}" for x in k]
    assert np.allclose(orbit.distance.value, k)
    assert np.allclose(orbit.epoch.jd - T0.jd, k)


def some_slice(t, rng):
    start, stop = sorted(rng.integers(0, len(t) + 1, 2))
    return t[start:stop][:: rng.choice([1, 2, -1])]


def sort_groups(t, rng):
    grouped = t.group_by("group")
    for group in grouped.groups:
        group.sort("k", reverse=rng.random() < 0.5)
    return grouped


def new_row(rng):
    return table([rng.integers(100, 300)])[0]


def assign_slice(t, rng):
    t[:2] = table(rng.integers(100, 300, 2))[: len(t)]


OPERATIONS = [
    some_slice,
    sort_groups,
    assign_slice,
    lambda t, rng: t[rng.permutation(len(t))],
    lambda t, rng: t.sort("k", reverse=rng.random() < 0.5),
    lambda t, rng: some_slice(t, rng).sort("k"),
    lambda t, rng: some_slice(t, rng).reverse(),
    lambda t, _: t.reverse(),
    lambda t, _: join(t, QTable({"group": [2, 0, 1]}), keys="group"),
    lambda t, _: unique(t, keys="k"),
    lambda t, _: hstack([t["k", "orbit"], t["group", "coord"]])[t.colnames],
    lambda t, rng: vstack([t, t[:0], table(rng.integers(100, 300, 2))]),
    lambda t, rng: t.insert_row(rng.integers(len(t)), new_row(rng)),
    lambda t, rng: t.remove_row(rng.integers(len(t))),
    lambda t, rng: t.__setitem__(rng.integers(len(t)), new_row(rng)),
    lambda t, _: t.copy(copy_data=False),
    lambda t, _: t.copy(),
    lambda t, _: copy.deepcopy(t),
    lambda t, _: pickle.loads(pickle.dumps(t)),
]


@pytest.mark.parametrize("seed", range(8))
def test_rows_stay_together_in_every_table_that_shares_them(seed):
    rng = np.random.default_rng(seed)
    tables = [table(rng.permutation(9) + 1)]
    for number in rng.permutation(len(OPERATIONS)):
        result = OPERATIONS[number](tables[rng.integers(len(tables))], rng)
        if result is not None and len(result) > 1:
            tables = [*tables[-3:], result]
        tables = [t for t in tables if len(t)]
        for t in tables:
            assert_together(t)


@pytest.mark.parametrize("copied", [True, False])
def test_sorting_a_slice_moves_the_parents_orbits_and_no_others(copied):
    given = orbits([3, 1, 4, 2])
    t = QTable({"k": [3, 1, 4, 2], "orbit": given}, copy=copied)
    later = t[1:]
    kept = [t["orbit"][:], t["orbit"].propagate(T0), t["orbit"].to_plane("ecliptic"), given]
    seen = observe(t["orbit"], T0)
    t[:2].sort("k")
    assert t["orbit"].q.value.tolist() == t["k"].tolist() == [1, 3, 4, 2]
    t.sort("k")
    assert later["orbit"].q.value.tolist() == later["k"].tolist() == [2, 3, 4]
    assert (seen.ra == observe(given, T0).ra).all()
    for orbit in kept:
        assert orbit.q.value.tolist() == [3, 1, 4, 2]
        with pytest.raises(TypeError, match="immutable"):
            orbit[0] = given[1]


def test_a_column_that_was_removed_is_immutable_again():
    t = table([1, 2])
    orbit = t["orbit"]
    t.remove_column("orbit")
    with pytest.raises(TypeError, match="immutable"):
        orbit[0] = orbit[1]


def test_an_outer_stack_copies_the_column_only_a_few_times(monkeypatch):
    tables = [table([k, k + 50])["k", "orbit"] if k % 3 else QTable({"k": [0]}) for k in range(31)]
    tables[4:4] = [tables[0][:0], tables[1][:0], tables[1]]
    joins, combine = [], OrbitStorage._combine.__func__
    counted = classmethod(lambda *args: joins.append(1) or combine(*args))
    monkeypatch.setattr(OrbitStorage, "_combine", counted)
    t = vstack(tables)
    assert len(joins) <= 2
    assert t["orbit"].mask.tolist() == (t["k"] == 0).tolist()
    assert t["orbit"].q.filled(0 * u.au).value.tolist() == t["k"].tolist()
    assert t["orbit"].name.tolist() == [f"n{k}" if k else "" for k in t["k"]]


def test_an_outer_stack_may_hold_no_orbit_at_all():
    t = vstack([table([1])["k", "orbit"][:0], QTable({"k": [8, 9]})])
    assert t["orbit"].mask.tolist() == [True, True]


def test_a_new_column_may_be_filled_in_another_order():
    first, second = orbits([1, 2]), orbits([3])
    column = first.info.new_like([first, second], 5)
    column[0:1] = column.info.mask_val
    column[1:3] = first
    column[4], column[3:4] = orbits(7), second
    assert column.q.filled(0 * u.au).value.tolist() == [0, 1, 2, 3, 7]


def test_a_refused_assignment_changes_nothing():
    t = table([1, 2])
    with pytest.raises(ValueError, match="one plane"):
        t["orbit"][0] = orbits(5).to_plane("equatorial")
    with pytest.raises(TypeError, match="only be joined"):
        t["orbit"][0] = 5
    assert_together(t)


def test_a_stack_copies_each_row_a_fixed_number_of_times(monkeypatch):
    combine, rows = OrbitStorage._combine.__func__, []

    def counted(cls, parts, how):
        rows.append(sum(part.size for part in parts))
        return combine(cls, parts, how)

    monkeypatch.setattr(OrbitStorage, "_combine", classmethod(counted))
    parts = [table([1, 2, 3])["k", "orbit"]] * 30
    stack = vstack([*parts, parts[0][:0]])
    assert sum(rows) == 90
    assert stack["orbit"].q.value.tolist() == [1, 2, 3] * 30


def test_a_list_of_orbits_is_a_column():
    assert QTable({"orbit": list(orbits([2, 1]))})["orbit"].name.tolist() == ["n2", "n1"]


@pytest.mark.parametrize(
    "widen",
    [
        lambda t: join(t, QTable({"k": [1, 9]}), join_type="outer"),
        lambda t: vstack([t, QTable({"k": [9]})]),
        lambda t: hstack([t["orbit",], QTable({"k": [1, 2, 9]})]),
    ],
)
def test_a_row_without_an_orbit_is_masked(widen):
    t = pickle.loads(pickle.dumps(widen(table([1, 2])["k", "orbit"])))
    t.reverse()
    orbit = t["orbit"]
    assert orbit.mask.tolist() == [True, False, False]
    assert orbit.name.tolist() == ["", "n2", "n1"]
    for column in (orbit.q, orbit.e, orbit.epoch, orbit.t_peri, orbit.extra["H"], orbit.lon_peri):
        assert column.mask.tolist() == [True, False, False]
    assert orbit.angular_momentum.mask.sum(axis=1).tolist() == [3, 0, 0]
    assert orbit.to_plane("equatorial").propagate(T0).mask.tolist() == [True, False, False]
    assert (orbit == orbit[::-1]).tolist() == [False, True, False]
    assert (orbit[~orbit.mask] == orbits([2, 1])).all()
    assert "--" in str(t)
    assert "--" in repr(orbit)
    assert "masked" in repr(orbit[0])
    t["orbit"][0], t["orbit"][1] = orbits(9), np.ma.masked
    assert t["orbit"].q.filled(0 * u.au).value.tolist() == [9, 0, 1]


@pytest.mark.parametrize(
    "use",
    [
        lambda orbit: orbit.state_at(T0),
        lambda orbit: orbit.time_at(distance=2 * u.au),
        lambda orbit: orbit.to_center("ssb"),
        lambda orbit: orbit.to_table("sbpy"),
        lambda orbit: orbit.write(io.StringIO(), format="xephem"),
        lambda orbit: observe(orbit, T0).ra,
        lambda orbit: search_fields(orbit, {"time": T0, **dict.fromkeys(CIRCLE, 1 * u.deg)}),
        PerturbedOrbit,
        moid,
        tisserand,
    ],
)
def test_nothing_is_computed_from_a_masked_orbit(use):
    orbit = vstack([table([1, 2])["k", "orbit"], QTable({"k": [9]})])["orbit"]
    with pytest.raises(ValueError, match="is masked: leave those rows out"):
        use(orbit)
