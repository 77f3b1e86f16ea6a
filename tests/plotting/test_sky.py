"""`plot_sky_path`, its charts and its dates."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import QTable, vstack
from astropy.time import Time
from astropy.wcs import WCS

from tests.plotting.support import artists, conic, legend, lines, points
from tests.samples import after
from twobody_astropy import Orbit, TwoBodyWarning, observe
from twobody_astropy.plotting import plot_sky_path

START = Time("2020-01-01")


def track(ra, dec, step=1 * u.day, start=START, **columns):
    ra, dec = np.broadcast_arrays(ra, dec)
    time = start + np.arange(len(ra)) * step
    return QTable({"time": time, "ra": ra % 360 * u.deg, "dec": dec * u.deg} | columns)


def dates(ax):
    return {text.get_text(): text.xy for text in ax.texts if text.get_gid() == "date"}


def image(pyplot, kinds, middle, scale):
    wcs = WCS(naxis=2)
    wcs.wcs.ctype, wcs.wcs.crval = kinds, middle
    wcs.wcs.cdelt, wcs.wcs.crpix = [-scale, scale], [51, 51]
    ax = pyplot.figure().add_subplot(projection=wcs)
    ax.imshow(np.zeros((101, 101)), origin="lower")
    return ax, wcs


def test_tracks_are_those_of_observe_in_order_of_time():
    orbits = conic(np.array([2, 3]), inc=10, name=["a", "$b$"])
    ax = plot_sky_path(orbits, after([20, 0, 10]))
    seen = observe(orbits[:, None], after([0, 10, 20]))
    assert np.allclose(np.array(lines(ax, "track"))[..., 0] % 360, seen.ra.deg)
    assert np.allclose(np.array(lines(ax, "track"))[..., 1], seen.dec.deg)
    assert legend(ax) == ["a", r"\$b\$"]


def test_east_is_left_and_ra_zero_breaks_nothing():
    ax = plot_sky_path(track(np.linspace(-20, 20, 41), 60))
    (line,) = lines(ax, "track")
    assert np.allclose(np.diff(line[:, 0]), 1)
    assert (np.diff(ax.transData.transform(line)[:, 0]) < 0).all()
    ticks = {label.get_text(): label.get_position()[0] % 360 for label in ax.get_xticklabels()}
    assert [ticks[text] for text in ("23ʰ30ᵐ", "0ʰ00ᵐ", "1ʰ00ᵐ")] == pytest.approx([352.5, 0, 15])
    assert ax.get_aspect() == pytest.approx(2)  # 1 / cos(60°)
    assert ax.format_coord(-1, 2) == "RA 359.00000°, Dec +2.00000°"


def test_a_second_track_joins_the_first_across_ra_zero():
    ax = plot_sky_path(track(np.arange(350, 358), 0))
    plot_sky_path(track(np.arange(2, 9), 1), ax=ax)
    assert np.ptp(points(ax, "track")[:, 0]) == pytest.approx(18)
    assert abs(np.diff(ax.get_xlim())) < 30


def test_limits_set_by_the_user_stay(pyplot):
    ax = pyplot.figure().add_subplot(xlim=(20, 10), ylim=(-5, 5))
    plot_sky_path(
        vstack([track([14, 15], 0, name=["in"] * 2), track([90, 91], 0, name=["out"] * 2)]), ax=ax
    )
    assert (ax.get_xlim(), ax.get_ylim()) == ((20, 10), (-5, 5))
    assert np.allclose(points(ax, "ticks"), [[14, 0], [15, 0]])


def test_laps_of_the_sky_leave_one_edge_and_return_at_the_other():
    (line,) = lines(plot_sky_path(track(np.arange(5, 800, 10), np.arange(80) / 2)), "track")
    assert np.nanmax(abs(np.diff(line[:, 0]))) == pytest.approx(10)
    gap = np.flatnonzero(np.isnan(line[:, 0]))[0]
    assert np.allclose(line[[gap - 1, gap + 1]], [[180, 8.75], [-180, 8.75]])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_track_over_a_pole_is_straight_and_evenly_spaced(sign):
    way = SkyCoord(30 * u.deg, sign * 85 * u.deg).directional_offset_by(
        (90 - sign * 89) * u.deg, np.linspace(0, 10, 21) * u.deg
    )
    ax = plot_sky_path(track(way.ra.deg, way.dec.deg))
    (line,) = lines(ax, "track")
    assert ax.wcs.pixel_to_world(*line.T).separation(way).arcsec.max() < 1e-6
    steps = np.diff(line, axis=0) @ [1, 1j]
    assert np.allclose(steps / steps.mean(), 1, atol=0.003)
    assert any(text.get_text() == ("+88°" if sign > 0 else "−88°") for text in ax.texts)


def test_near_a_pole_that_is_out_of_view():
    ax = plot_sky_path(track(np.arange(10, 14), 75))
    assert np.allclose(ax.wcs.pixel_to_world(*points(ax, "track").T).dec.deg, 75)
    assert not artists(ax, "parallel")


def test_from_pole_to_pole_needs_the_whole_sky():
    dec = np.append(np.linspace(80, 60, 30), np.linspace(50, -85, 5))
    ra = np.where(dec > 70, 190, 10)
    assert np.allclose(points(plot_sky_path(track(ra, dec)), "track")[:, 1], dec)


def test_over_a_galactic_image(pyplot):
    ax, wcs = image(pyplot, ["GLON-TAN", "GLAT-TAN"], [0, 0], 0.1)
    ax.set_title("mine")
    way = SkyCoord(np.arange(-20, 21) * u.deg, 0 * u.deg, frame="galactic").icrs
    assert plot_sky_path(track(way.ra.deg, way.dec.deg), ax=ax) is ax
    assert np.allclose(points(ax, "track").T, wcs.world_to_pixel(way))
    assert (ax.get_xlim(), ax.get_ylim(), ax.get_title()) == ((-0.5, 100.5), (-0.5, 100.5), "mine")
    assert np.allclose(dates(ax)["2020-01-22"], [40, 50], atol=0.01)  # at longitude 1°


def test_the_seam_of_an_all_sky_image_is_not_crossed(pyplot):
    ax, _ = image(pyplot, ["RA---AIT", "DEC--AIT"], [0, 0], 3.6)
    (line,) = lines(plot_sky_path(track(np.arange(161, 200, 2), 10), ax=ax), "track")
    assert np.isnan(line[:, 0]).sum() == 1
    assert np.nanmax(abs(np.diff(line[:, 0]))) < 1


@pytest.mark.parametrize(
    ("count", "step", "label", "index"),
    [
        (5, 1 * u.day, "2020-01-03", 2),
        (41, 1 * u.day, "2020-01-11", 10),
        (366, 1 * u.day, "2020-03-01", 60),
        (61, 10 * u.min, "02:00", 12),
        (49, 1 * u.h, "01-02 00:00", 24),
        (61, 1 * u.s, "00:00:30", 30),
        (30, 13 * u.day, "2020-02-22", 4),
    ],
)
def test_round_dates_stand_at_their_places(count, step, label, index):
    ra = np.linspace(10, 40, count)
    ax = plot_sky_path(track(ra, 0, step))
    assert np.allclose(dates(ax)[label], [ra[index], 0])
    assert len(points(ax, "ticks")) <= 10


def test_a_long_track_past_a_pole_is_stereographic():
    # Like Hyakutake's: it lingers at one end, far from the other.
    way = SkyCoord(223, -20, unit="deg").directional_offset_by(
        4 * u.deg, (150 - 150 * np.linspace(1, 0, 31) ** 4) * u.deg
    )
    assert plot_sky_path(track(way.ra.deg, way.dec.deg)).wcs.wcs.ctype[0] == "RA---STG"


def test_a_stereographic_chart_takes_the_place_of_empty_axes(pyplot):
    polar = track(np.linspace(0, 150, 9), 80)
    figure, (left, right) = pyplot.subplots(1, 2)
    ax = plot_sky_path(polar, stereographic=True, ax=right)
    assert (figure.axes, ax.get_subplotspec().num1) == ([left, ax], 1)
    assert ax.wcs.wcs.ctype[0] == "RA---STG"
    inset = plot_sky_path(
        track([1, 2], 0), stereographic=True, ax=figure.add_axes((0, 0, 0.3, 0.4))
    )
    assert inset.get_position(original=True).bounds == pytest.approx((0, 0, 0.3, 0.4))
    assert plot_sky_path(polar, ax=left) is left
    assert not hasattr(plot_sky_path(polar, stereographic=False), "wcs")
    with pytest.raises(ValueError, match="must therefore be empty"):
        plot_sky_path(polar, stereographic=True, ax=left)
    with pytest.raises(ValueError, match="too much of the sky"):
        plot_sky_path(track([0, 0, 0, 0, 90, 180, 270], 0), stereographic=True)


@pytest.mark.parametrize(
    ("observer", "words"),
    [
        ("X05", "observatory X05"),
        ("19.8N,155.5W", "19.80° N, 155.50° W"),
        ("dome 1, 2", "dome 1, 2"),
    ],
)
def test_the_title_names_the_observer(observer, words):
    ax = plot_sky_path(track([1, 2], 0, observer=[observer] * 2))
    assert ax.get_title().endswith(f"from {words}")


def test_the_ends_are_dated_and_ticks_may_be_a_span_of_time():
    table = track(np.linspace(10, 40, 200), 0, start=Time("1999-10-03"))
    assert {"1999-10-03", "1999-11-01", "2000-04-19"} <= set(dates(plot_sky_path(table)))
    ax = plot_sky_path(table[:26], ticks=10 * u.day)
    assert list(dates(ax)) == ["1999-10-03", "1999-10-13", "1999-10-23", "1999-10-28"]
    assert len(dates(plot_sky_path(table[:5], ticks=1 * u.h))) == 5


def test_an_ephemeris_in_any_shape_and_a_list_of_orbits():
    orbits, time = conic(np.array([2, 3]), inc=10, name=["a", "b"]), after([0, 10, 20])
    seen = observe(orbits[:, None], time, "-70deg,-30deg,2400m")
    for ax in (
        plot_sky_path(seen),
        plot_sky_path(seen.T),
        plot_sky_path(list(orbits), time, "mars"),
    ):
        assert legend(ax) == ["a", "b"]
    assert ax.get_title() == "2000-01-01 to 2000-01-21 TDB, from Mars"
    ax = plot_sky_path(seen.T, legend=False)
    assert np.allclose(np.array(lines(ax, "track"))[..., 1], seen.dec.deg)
    assert (ax.get_title().partition("from ")[2], ax.get_legend()) == ("30.00° S, 70.00° W", None)
    both = observe(orbits[0], time[:, None], ["mars", "venus"])
    for given in (both, both.to_table()):
        assert legend(plot_sky_path(given)) == ["a from mars", "a from venus"]
    for given, message in [(observe(orbits, time[:2]), "different times"), (seen[:0], "empty")]:
        with pytest.raises(ValueError, match=message):
            plot_sky_path(given)


def test_an_ancient_track_has_julian_dates():
    ax = plot_sky_path(track([10, 11], 0, start=Time(1e6, format="jd", scale="tt")))
    assert ax.get_title() == "JD 1000000.0 to JD 1000001.0 TT"


def test_a_crowd_gets_a_dot_at_each_end():
    table = vstack([track([10, 11, 12], k, name=[str(k)] * 3) for k in range(8)])
    ax = plot_sky_path(table)
    assert np.allclose(points(ax, "ticks"), [[12, k] for k in range(8)])
    assert (legend(ax), len(points(ax, "track")), len(ax.texts)) == (["8 bodies"], 24, 0)
    assert not artists(plot_sky_path(table, ticks=0), "ticks")


def test_bad_arguments(pyplot):
    table = track([1, 2, 3], 0)
    for arguments, options, message in [
        ((table,), {"ticks": -1}, "ticks must be"),
        ((table,), {"ticks": -1 * u.day}, "positive span"),
        ((table, START), {}, "its own times"),
        ((table["time", "ra"],), {}, "no column 'dec'"),
        ((track([1, 2, 3], 0, name=list("aab")),), {}, "different times"),
        ((conic(),), {}, "time must be"),
        ((table,), {"ax": pyplot.subplot(projection="polar")}, "not polar"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            plot_sky_path(*arguments, **options)


def test_dates_without_a_place_are_left_out():
    earth = Orbit.from_body("earth", START)
    with pytest.warns(TwoBodyWarning, match="at the observer"):
        ax = plot_sky_path(earth, START + [0, 100, 200] * u.day, lw=3)
    (line,) = [line for line in ax.lines if line.get_gid() == "track"]
    later = observe(earth, START + 100 * u.day)
    assert line.get_ydata()[0] == pytest.approx(later.dec.deg)
    assert line.get_linewidth() == 3
    with pytest.raises(ValueError, match="no place to draw"):
        plot_sky_path(earth, START)
