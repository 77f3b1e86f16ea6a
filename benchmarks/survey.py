"""A catalogue of 1.5 million orbits: a night's fields, 100 million states, and two workers."""

import json
import os
import pickle
import tempfile
import time
from pathlib import Path

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import EarthLocation
from astropy.time import Time

from benchmarks._harness import Target, best_time, data_file, in_new_process, peak_memory, show
from benchmarks._peers import import_kete
from twobody_astropy import Orbit, conf, observe, search_fields, survey
from twobody_astropy.batch.cluster import local_cluster
from twobody_astropy.frames.planes import change_plane
from twobody_astropy.sky.viewpoints import place_observers

#: For a quick trial, set the variable to a share of the full size, such as 0.1.
_SHARE = float(os.environ.get("TWOBODY_BENCHMARK_SHARE", "1"))
_ORBITS = round(1_500_000 * _SHARE)
_STATES = round(100_000_000 * _SHARE)
_KETE_SECONDS = 60 * _SHARE
_SITE = EarthLocation.from_geodetic(-70.7494 * u.deg, -30.2446 * u.deg, 2650 * u.m)
_RADIUS = 1.75 * u.deg
# kete integrates the planets' pull, so a body this near an edge may be on either side of it.
_EDGE = 10 * u.arcsec


def run():
    """Yield the ratios of each part in turn."""
    for part in (search, beside_kete, to_disk, two_workers):
        yield from part()


def catalogue(size=_ORBITS):
    """Return the near-Earth asteroids, shuffled among seeded orbits like the main belt's."""
    rng = np.random.default_rng(6)
    near = Orbit.read(data_file("mpc/NEA.txt"))[: size // 10]
    epoch = Time(np.median(near.epoch.jd), format="jd", scale="tt")
    count = size - len(near)
    # The inner, middle and outer belt, the Hungarias, the Hildas and the Trojans.
    zones = np.array([[2.1, 2.5], [2.5, 2.82], [2.82, 3.3], [1.8, 2.0], [3.9, 4.0], [5.1, 5.3]])
    zone = rng.choice(len(zones), count, p=[0.29, 0.35, 0.325, 0.02, 0.005, 0.01])
    node, argp, mean_anomaly = rng.uniform(0, 360, (3, count)) * u.deg
    belt = Orbit.from_elements(
        a=rng.uniform(*zones[zone].T) * u.au,
        e=np.minimum(rng.rayleigh(0.115, count), 0.4),
        inc=np.where(zone == 3, rng.normal(22, 2, count), rng.rayleigh(7, count)) * u.deg,
        node=node,
        argp=argp,
        mean_anomaly=mean_anomaly,
        epoch=epoch,
        name=np.arange(count).astype("U7"),
        extra={"H": rng.normal(17.3, 1.4, count), "G": np.full(count, 0.15)},
    )
    brightness = {key: np.asarray(near.extra[key]) for key in ("H", "G")}
    near = near._replace(given={}, extra=brightness)
    both = np.concatenate([belt._replace(given={}), near])
    return both[rng.permutation(size)], epoch


def night(epoch, nights=1, count=1000):
    """Return fields all over the sky above 30 degrees of altitude, 36 s apart on each night."""
    rng = np.random.default_rng(7)
    first = Time(np.floor(epoch.mjd), format="mjd", scale="utc")
    times = (first + np.arange(nights)[:, None] * u.day + np.arange(count) * 36 * u.s).ravel()
    altitude = np.arcsin(rng.uniform(0.5, 1, times.size))
    hour, dec = erfa.ae2hd(rng.uniform(0, 2 * np.pi, times.size), altitude, _SITE.lat.rad)
    ra = erfa.anp(erfa.era00(times.jd1, times.jd2) + _SITE.lon.rad - hour)
    return {"time": times, "ra": ra * u.rad, "dec": dec * u.rad, "radius": _RADIUS}


def _search(orbits, fields, client=None):
    # A copy of the times, or their conversion to TDB would be remembered between calls.
    fresh = fields | {"time": fields["time"].copy()}
    return search_fields(orbits, fresh, observer=_SITE, client=client)


def _place(orbits, when):
    seen = observe(orbits, when.copy(), _SITE)
    return seen.ra, seen.dec


def search():
    """Time a night's search against one place for each body."""
    orbits, epoch = catalogue()
    fields = night(epoch)
    once, _ = best_time(lambda: _place(orbits, fields["time"][0]), repeat=3)
    seconds, found = best_time(lambda: _search(orbits, fields), repeat=3)
    for k in (0, 333, 999):
        center = erfa.s2c(fields["ra"][k].value, fields["dec"][k].value)
        places = erfa.s2c(*(x.rad for x in _place(orbits, fields["time"][k])))
        inside = np.flatnonzero(erfa.sepp(places, center) <= _RADIUS.to_value(u.rad))
        if not np.array_equal(inside, found["orbit"][found["field"] == k]):
            raise AssertionError(f"field {k} differs from brute force")
    show(f"RA and Dec of {len(orbits):,} orbits at one time", once, "s")
    with conf.set_temp("drift_limit_arcsec", np.inf):
        unchecked, _ = best_time(lambda: _place(orbits, fields["time"][0]), repeat=3)
    show("  over the time without the drift check", once / unchecked, "x")
    show(f"1,000 fields, {len(found):,} matches", seconds, "s")
    yield Target("a night's search: time over that of one observe", seconds / once, at_most=10)


def beside_kete():
    """Time the same search on as many orbits as kete takes in a minute."""
    kete = import_kete()
    orbits, epoch = catalogue()
    fields = night(epoch)
    # Both start from that night, or kete would spend its time on the way there.
    start = fields["time"][500].tdb
    views = place_observers(fields["time"], _SITE, "sun")
    observers = (
        change_plane(x, "equatorial", "ecliptic").tolist()
        for x in (-views.to_sun, views.velocity - views.sun_velocity)
    )
    cones = [
        kete.ConeFOV(kete.Vector.from_ra_dec(ra, dec), _RADIUS.value, kete.State("site", *state))
        for ra, dec, *state in zip(
            *(fields[key].to_value(u.deg) for key in ("ra", "dec")),
            views.jd1 + views.jd2,
            *observers,
            strict=True,
        )
    ]

    def theirs(size):
        vectors = zip(*(x.value.tolist() for x in orbits[:size].state_at(start)), strict=True)
        states = [kete.State(str(k), start.jd, *state) for k, state in enumerate(vectors)]
        began = time.perf_counter()
        visible = kete.fov_state_check(states, cones)
        return time.perf_counter() - began, visible

    theirs(10)
    trial = len(orbits) // 100
    size = min(round(trial * _KETE_SECONDS / theirs(trial)[0]), len(orbits))
    peer, visible = theirs(size)
    some = orbits[:size]
    seconds, found = best_time(lambda: _search(some, fields), repeat=3)
    _check_kete(visible, found, _search(some, fields | {"radius": _RADIUS + _EDGE}), views)
    show(f"kete, which integrates N-body motion: {size:,} orbits", peer, "s")
    show("twobody_astropy", seconds, "s")
    yield Target("a night's search: speed over kete's", peer / seconds, at_least=50)


def _check_kete(visible, found, wider, views):
    def pairs(table):
        return set(zip(table["field"].tolist(), table["orbit"].tolist(), strict=True))

    dates, theirs = views.jd1 + views.jd2, set()
    for group in visible:
        field = int(abs(dates - group.fov.observer.jd).argmin())
        theirs.update((field, int(state.desig)) for state in group.states)
    if not pairs(found[found["separation"] < _RADIUS - _EDGE]) <= theirs <= pairs(wider):
        raise AssertionError("kete finds other bodies than we do")


def write_and_report(source, states):
    """In a new process: write so many states, and print the time and the peak of memory."""
    with Path(source).open("rb") as file:
        orbits = pickle.load(file)
    times = orbits.epoch[0] + np.arange(-(-_STATES // len(orbits))) * u.day
    some = orbits[: -(-states // times.size)]
    with tempfile.TemporaryDirectory() as folder:
        survey.write_states(some[:20_000], times, f"{folder}/warm")
        began = time.perf_counter()
        survey.write_states(some, times, f"{folder}/parts")
        seconds = time.perf_counter() - began
    print(json.dumps([len(some) * times.size, seconds, peak_memory()]))


def to_disk():
    """Write the states of a tenth of the catalogue, and then of all, at the same times."""
    with tempfile.TemporaryDirectory() as folder:
        # Pickled, since what it takes to read a catalogue's file is another subject.
        Path(source := f"{folder}/catalogue").write_bytes(pickle.dumps(catalogue()[0]))
        code = "from benchmarks.survey import *; write_and_report({!r}, {})"
        runs = [json.loads(in_new_process(code.format(source, _STATES // k))[1]) for k in (10, 1)]
    for states, seconds, _ in runs:
        show(f"{states:,} states to disk", seconds, "s")
    yield Target("peak memory with the catalogue, over 1 GB", runs[1][2] / 1e9, at_most=1.5)
    yield Target("ten times the states: time", runs[1][1] / runs[0][1], at_most=11)


def _once(job, client):
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        job(client, folder)
        return time.perf_counter() - began


def two_workers():
    """Time the same jobs on a cluster of one process, and of two."""
    from distributed import Client

    orbits, epoch = catalogue(_ORBITS // 3)
    fields, times = night(epoch, nights=200, count=100), epoch + np.arange(365) * u.day

    def write(client, folder):
        survey.write_ephemerides(orbits[::10], times, folder, _SITE, client=client)

    jobs = {
        "200 nights' search": lambda client, _: _search(orbits, fields, client),
        "a year's ephemerides": write,
    }
    seconds = {}
    for workers in (1, 2):
        with local_cluster(workers) as cluster, Client(cluster) as client:
            for label, job in jobs.items():
                seconds[label, workers] = min(_once(job, client) for _ in range(2))
                show(f"{label}, {workers} x one thread", seconds[label, workers], "s")
    for label in jobs:
        ratio = seconds[label, 1] / seconds[label, 2]
        yield Target(f"{label}: two workers' speed over one's", ratio, at_least=1.6)
