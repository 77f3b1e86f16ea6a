import astropy.units as u
import numpy as np
import pytest

from tests.plotting.support import Straight, artists, conic, legend, points
from tests.samples import after
from twobody_astropy import Orbit
from twobody_astropy.plotting import plot_elements

YEARS = np.linspace(0, 50, 201)


def drifting(**changes):
    elements = {"q": 1 * u.au, "e": 0.1 + 0.001 * YEARS, "inc": 10 * u.deg + YEARS * 2 * u.arcsec}
    elements |= {"node": (30 - 19 * YEARS) % 360 * u.deg, "t_peri": after(YEARS * 365.25)}
    return Orbit.from_elements(**elements | changes, name="Test")


def test_elements_run_on_past_zero_and_show_their_trends():
    e, inc, node, q = plot_elements(drifting()[::-1], elements=["e", "inc", "node", "q"])
    assert np.allclose(points(e, "e").T, [2000 + YEARS, 0.1 + 0.001 * YEARS])
    for gid in ("node", "trend"):
        assert np.allclose(points(node, gid)[:, 1], 30 - 19 * YEARS)
    assert [legend(ax)[0] for ax in (e, inc, node)] == [
        "trend: +0.001 a year",
        "trend: +2 arcsec a year",
        "trend: −19 deg a year",
    ]
    assert [ax.get_ylabel() for ax in (e, inc, q)] == ["e", "i (deg)", "q (au)"]
    assert (e.get_title(), q.get_xlabel()) == ("Test, about the Sun (ecliptic)", "year")


def test_a_conic_s_elements_stand_still():
    a, *_ = axes = plot_elements(conic(inc=5), after([0, 10, 20]))
    assert points(a, "a")[:, 1] == pytest.approx([2, 2, 2])
    assert a.get_ylim() == pytest.approx((1.998, 2.002))
    assert not any(artists(ax, "trend") for ax in axes)


def test_any_trajectory_on_given_axes(pyplot):
    ax = pyplot.gca()
    assert plot_elements(Straight(), after([0, 10]), elements="inc", trends=False, ax=ax) is ax
    assert points(ax, "inc")[:, 1] == pytest.approx([45, 45])


def test_an_orbit_that_opens_has_no_a_to_draw():
    (ax,) = plot_elements(drifting(e=0.9 + 0.0041 * YEARS), elements=["a"])
    assert "draw q instead" in ax.texts[0].get_text()


def test_bad_arguments(pyplot):
    pair = conic(np.array([1, 2]), name=["a", "b"])
    for arguments, options, message in [
        ((drifting(),), {"elements": ["M"]}, "must be some of"),
        ((drifting(),), {"ax": pyplot.gca()}, "one Axes for each"),
        ((pair, after([0, 1])), {}, "give one body"),
        ((pair,), {}, "of one body"),
        ((conic(),), {}, "two epochs"),
        ((Straight(),), {}, "give time="),
    ]:
        with pytest.raises(ValueError, match=message):
            plot_elements(*arguments, **options)


def test_no_trend_is_fitted_across_a_step():
    (ax,) = plot_elements(drifting(q=(1 + 0.2 * (YEARS > 37)) * u.au), elements=["a"])
    assert (artists(ax, "trend"), ax.get_title()[-31:]) == ([], "no trend fitted across the jump")
    (ax,) = plot_elements(drifting(q=(2 + np.sin(YEARS / 8)) * u.au), elements=["a"], legend=False)
    assert (len(artists(ax, "trend")), ax.get_legend()) == (1, None)
