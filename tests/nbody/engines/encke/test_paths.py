"""What the default engine remembers, and how its work is shared out and stopped."""

import astropy.units as u
import numpy as np
import pytest

from tests.nbody.support import EPOCH, apart, belt
from twobody_astropy import PerturbedOrbit, conf, observe
from twobody_astropy.nbody.engines.encke import paths, planets
from twobody_astropy.nbody.engines.encke.march import Marcher

TIMES = EPOCH + [300, -100, 150, 1e-10, 0] * u.day


def positions(moving):
    return moving[:, None].state_at(TIMES).position


def test_earlier_questions_change_nothing_and_are_not_asked_again(work):
    used = PerturbedOrbit(belt(3))
    for day in (33.3, -250, 1e-7, 299.9, 700):
        used[1:].state_at(EPOCH + day * u.day)
    work.clear()
    positions(used[1:])
    assert not work
    assert apart(positions(used), positions(PerturbedOrbit(belt(3)))).max() < 1e-5


def test_a_long_run_keeps_only_what_light_time_needs(monkeypatch, work):
    monkeypatch.setattr(paths, "_SMALL_CALL", 0)
    # A minute into a segment, so that the light left in the one before.
    moving, time = PerturbedOrbit(belt(5)), EPOCH.copy()
    time += (planets.ORIGIN - EPOCH.jd) % 32 * u.day + 320 * u.day + 1 * u.min
    moving.state_at(time)
    assert len(moving._store._kept[0].rows) == 10
    work.clear()
    assert (observe(moving, time).light_time > 1 * u.min).all()
    assert not work


@pytest.mark.parametrize("kept", [0, 40])
def test_forgetting_costs_only_time(monkeypatch, kept):
    expected = positions(PerturbedOrbit(belt(7)))
    for name, value in (("_BATCH", 2), ("_FEW", 1), ("_AT_ONCE", 12), ("_KEPT", kept)):
        monkeypatch.setattr(paths, name, value)
    monkeypatch.setattr(planets, "_MOST_PAGES", 2)
    moving = PerturbedOrbit(belt(7))
    for rows in (np.s_[2:5], np.s_[::-1], np.s_[:2], np.s_[5:]):
        assert apart(positions(moving[rows]), expected[rows]).max() < 1e-5
        assert sum(len(segments.rows) for segments in moving._store._kept.values()) <= kept


def test_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(paths, "_BATCH", 3)
    monkeypatch.setattr(paths, "_FEW", 3)
    found = []
    for threads in (1, 3):
        with conf.set_temp("threads", threads):
            found.append(positions(PerturbedOrbit(belt(9))))
    assert np.array_equal(*found)


def test_segments_that_an_interrupted_call_may_still_extend_are_not_used_again(monkeypatch):
    moving, extended, joined = PerturbedOrbit(belt(2)), [], paths.Segments.joined
    moving.state_at(EPOCH + 50 * u.day)

    def interrupted(segments, other):
        extended.append(segments)
        if len(extended) == 1:
            raise KeyboardInterrupt
        return joined(segments, other)

    monkeypatch.setattr(paths.Segments, "joined", interrupted)
    with pytest.raises(KeyboardInterrupt):
        positions(moving)
    assert np.array_equal(positions(moving), positions(PerturbedOrbit(belt(2))))
    assert extended[0].keys.size
    assert not any(np.shares_memory(extended[0].room, later.room) for later in extended[1:])


def test_an_interruption_stops_every_thread(monkeypatch):
    monkeypatch.setattr(paths, "_BATCH", 1)
    monkeypatch.setattr(paths, "_FEW", 1)
    steps, scene = [], Marcher.scene

    def interrupted(*given):
        steps.append(step := object())
        if step is steps[min(20, len(steps) - 1)] and len(steps) > 20:
            raise KeyboardInterrupt
        return scene(*given)

    monkeypatch.setattr(Marcher, "scene", interrupted)
    moving = PerturbedOrbit(belt(2))
    with conf.set_temp("threads", 2), pytest.raises(KeyboardInterrupt):
        moving.state_at(EPOCH + 70 * u.yr)
    assert len(steps) < 400
    assert apart(positions(moving), positions(PerturbedOrbit(belt(2)))).max() < 1e-5
