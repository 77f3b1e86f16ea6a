"""`read_trajectory` and `TabulatedTrajectory`, on tables."""

import io
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time

from tests.io import samples
from tests.io.formats.samples import FILES, ROWS, oem, segment
from twobody_astropy import (
    Orbit,
    TabulatedTrajectory,
    Trajectory,
    TwoBodyWarning,
    close_approaches,
    compare,
    find_events,
    observe,
    read_ephemeris,
    read_trajectory,
    search_fields,
)
from twobody_astropy.orbit.motion import motion_of

START = Time("2024-01-01", scale="tdb")
ASTEROID = Orbit.from_elements(a=2.3 * u.au, e=0.2, inc=9 * u.deg, t_peri=START, extra={"H": 9.0})
SATELLITE = Orbit.from_elements(a=7000 * u.km, e=0.01, inc=1 * u.rad, t_peri=START, center="earth")
DAYS = np.arange(-200, 201, 20.0)
BETWEEN = START + np.linspace(-200, 200, 203) * u.day


def tabulated(orbit=ASTEROID, days=DAYS, velocities=True):
    time = START + days * u.day
    state = orbit.state_at(time)[: 1 + velocities]
    return TabulatedTrajectory(time, *state, center=orbit.center, name="Mine", extra=orbit.extra)


def miss(path, orbit, time):
    pairs = zip(path.state_at(time), orbit.state_at(time), strict=True)
    return [np.linalg.norm(ours - true, axis=-1).max() for ours, true in pairs]


def read(text, *args, **options):
    return read_trajectory(io.StringIO(text), *args, **options)


@pytest.mark.parametrize(("velocities", "most"), [(True, 1 * u.m), (False, 1 * u.km)])
def test_a_conic_is_recovered(velocities, most):
    days = DAYS if velocities else np.arange(-200, 201, 10.0)
    position, velocity = miss(tabulated(days=days, velocities=velocities), ASTEROID, BETWEEN)
    assert position < most
    assert velocity < most / u.day


def test_rows_in_any_order_repeated_or_nearly_so():
    days = np.r_[DAYS[::-1], DAYS[3], 1e-8, 40 - 1e-7, 7.7]
    time = START + days * u.day
    # Over a step of 20 days, the rounding of the velocities alone is worth 1.7 m.
    rounded = (
        x.to(unit).round(9)
        for x, unit in zip(ASTEROID.state_at(time), (u.km, u.km / u.s), strict=True)
    )
    assert miss(TabulatedTrajectory(time, *rounded), ASTEROID, BETWEEN)[0] < 3 * u.m


def test_it_is_a_trajectory_of_any_shape():
    path = tabulated()
    assert isinstance(path, Trajectory)
    assert (path.shape, path.name, path.extra["H"], path.plane) == ((), "Mine", 9, "ecliptic")
    assert path.spans.iso.tolist() == [["2023-06-15 00:00:00.000", "2024-07-19 00:00:00.000"]]
    assert path.epoch == path.spans[0, 0]
    assert repr(path).startswith("<TabulatedTrajectory 'Mine' about sun (ecliptic), 2023-06-15")
    assert path.state_at(START).velocity.unit == u.au / u.day
    assert path.state_at(BETWEEN[:0]).position.shape == (0, 3)
    column = pickle.loads(pickle.dumps(path.reshape(1)[:, None]))
    assert (column.name.shape, column.epoch.shape) == ((1, 1), (1, 1))
    assert np.array_equal(column.state_at(BETWEEN).position[0], path.state_at(BETWEEN).position)
    turned = pickle.loads(pickle.dumps(path.to_plane("equatorial")))
    assert miss(turned, ASTEROID.to_plane("equatorial"), BETWEEN)[0] < 1 * u.m
    ours, true = (x.coordinates_at(START, "icrs") for x in (path, ASTEROID))
    assert ours.separation_3d(true) < 1 * u.m
    prints = [
        repr(motion_of(x).fingerprint()) for x in (path, tabulated(), tabulated(days=DAYS[1:]))
    ]
    assert prints[0] == prints[1] != prints[2]


def test_as_a_body_an_observer_and_a_reference():
    path, times = tabulated(), BETWEEN[5:-5:20]
    ours, true = observe(path, times), observe(ASTEROID, times)
    assert ours.astrometric.separation(true.astrometric).max() < 1 * u.uas
    assert u.allclose(ours.magnitude, true.magnitude)
    fields = QTable(
        {"time": times, "ra": true.ra, "dec": true.dec, "radius": [1] * len(times) * u.mas}
    )
    assert len(search_fields(path, fields)) == len(times)
    assert compare(ASTEROID, path, times).meta["max"] < 1 * u.m
    station, soon = tabulated(SATELLITE, np.arange(20) / 1440), START + [5.5, 9.1] * u.min
    ours, true = (observe(ASTEROID, soon, observer).distance for observer in (station, SATELLITE))
    assert abs(ours - true).max() < 1 * u.cm


@pytest.mark.parametrize(
    ("orbit", "days"),
    [
        (ASTEROID, np.arange(-4, 5) * 120.0),
        (ASTEROID, np.array([0, 100.0])),
        (SATELLITE, np.arange(9) / 50),
        (SATELLITE, np.arange(9) * SATELLITE.period.to_value(u.day)),
    ],
    ids=["far apart", "two rows", "a satellite", "once a revolution"],
)
def test_sparse_rows_are_warned_of_between_them(orbit, days):
    path = tabulated(orbit, days)
    assert miss(path, orbit, START + days * u.day)[0] < 1 * u.m
    with pytest.warns(TwoBodyWarning, match="rows of Mine are too sparse"):
        assert miss(path, orbit, START + (days[-1] * 0.6 + days[-2] * 0.4) * u.day)[0] > 70 * u.m


def test_outside_the_span_is_an_error():
    path = tabulated()
    with pytest.raises(
        ValueError, match=r"to 2024-07-19.* TDB, and not at 2024-07-19 00:00:01.*row 1"
    ):
        path.state_at(START + 200 * u.day + [0, 1] * u.s)
    with pytest.raises(ValueError, match="one light time earlier"):
        observe(path, START - 200 * u.day).to_table()


@pytest.mark.parametrize(
    ("days", "ending"),
    [([[201]], ":00.000"), ([[0, 201]], ":00.000 (row 1)"), ([[0, 201], [1, 2]], ":00.000")],
)
def test_the_error_outside_the_span_names_rows_only_in_a_list_of_times(days, ending):
    with pytest.raises(ValueError, match="not at 2024-07-20") as caught:
        tabulated().state_at(START + days * u.day)
    assert str(caught.value).endswith(ending)


def test_segments_are_never_joined():
    after = "2024-03-31T06:00:02 7000.5 115 -198 0 9 0\n2024-03-31T06:00:03 7000.5 124 -198 0 9 0\n"
    later = segment(ROWS.replace("T06", "T07"), USEABLE_STOP_TIME="2024-03-31T07:00:01")
    path = read(oem(segment(), segment(after), later, segment(ROWS, OBJECT_NAME="Other")), "probe")
    start = Time("2024-03-31T06:00:00")
    position, velocity = path.state_at(start + [1.9, 2.1, 3600.5] * u.s)
    assert position[:, 1].to_value(u.km) == pytest.approx([114.25, 115.9, 103.75], abs=1e-5)
    assert velocity[:, 1].to_value(u.km / u.s) == pytest.approx([7.5, 9, 7.5], abs=1e-5)
    assert path.spans.shape == (2, 2)
    for seconds in (3.1, 1800, 3601.5):
        with pytest.raises(ValueError, match="and not at"):
            path.state_at(start + seconds * u.s)


def test_tables_of_horizons_and_of_your_own():
    path = read(samples.HORIZONS_VECTORS)
    assert (path.name, path.extra["H"], path.center) == ("12 Müller (A850 RA)", 7.25, "sun")
    assert path.state_at(START).position.value == pytest.approx([1.5, -0.25, 0.125], rel=1e-15)
    table = read_ephemeris(io.StringIO(FILES["oem xml"]))
    assert read_trajectory(table).state_at(table["time"]).position.value == pytest.approx(
        table["position"].value
    )
    del table["name"]
    assert (read_trajectory(table).name, read_trajectory(table, "Mine").name) == (None, "Mine")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (oem(segment(), segment(OBJECT_NAME="B")), {}, "holds Probe, B: pass target="),
        (oem(), {"target": "Other"}, "'Other' does not name one"),
        (oem(), {"center": "moon"}, "center is for a plain table"),
        (oem(segment(ROWS.partition("\n")[0] + "\n")), {}, "two times or more"),
        (oem(segment(ROWS.replace("00:02", "00:00"))), {}, "different states for 2024-03-31"),
        (oem(segment(USEABLE_START_TIME="2025-01-01")), {}, "no rows lie between"),
        (oem(segment(ROWS.replace("107.5", "1e300"))), {}, "position is so large"),
        (samples.HORIZONS_ELEMENTS, {}, "two times or more"),
        (samples.HORIZONS_VECTORS.replace("GEOMETRIC", "LT CORRECTED"), {}, "needs geometric"),
        ("time,ra,dec\n2024-01-01,100,5\n", {}, "holds no vectors"),
    ],
    ids=range(10),
)
def test_refusals(text, options, message):
    with pytest.raises(ValueError, match=f"^the input: .*{message}"):
        read(text, **options)


def test_bad_arguments():
    with pytest.raises(ValueError, match=r"velocity need shape \(n, 3\)"):
        TabulatedTrajectory(BETWEEN, np.ones((2, 3)) * u.km)
    with pytest.raises(u.UnitsError, match="position needs a unit"):
        TabulatedTrajectory(BETWEEN[:2], np.ones((2, 3)))


def test_a_real_asteroid_every_20_days(data):
    rows = read_ephemeris(data / "horizons-vectors/ceres_helio_20yr.txt")
    step = round(20 / (rows["time"][1] - rows["time"][0]).jd)
    rows = rows[: (len(rows) - 1) // step * step + 1]
    assert step > 1
    assert compare(read_trajectory(rows[::step]), rows).meta["max"] < 1 * u.km


def test_a_real_flyby_is_too_quick_for_its_table(data):
    apophis = read_trajectory(data / "horizons-vectors/apophis_2026_2030.txt")
    assert apophis.extra["A2"] == -2.901766720242e-14
    with pytest.warns(TwoBodyWarning, match="too sparse.*near 2029-04-13"):
        apophis.state_at(Time(["2027-01-01", "2029-04-13 21:46"], scale="tdb"))


def test_a_search_beyond_the_table_quotes_no_rows_of_its_own_grid():
    times = START + np.arange(0, 200, 5) * u.day
    path = TabulatedTrajectory(times, *ASTEROID.state_at(times))
    message = r"is tabulated from .* and not at [-\d :.]+$"
    with pytest.raises(ValueError, match=message):
        close_approaches(path, times[0], times[-1] + 90 * u.day)
    with pytest.raises(ValueError, match=message):
        find_events(path, times[-2], times[-1] + 3 * u.day, observer="20deg,50deg,0m")
