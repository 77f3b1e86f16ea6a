"""Labels, legends and arrowheads, judged by the boxes that are drawn."""

import pickle
from itertools import combinations

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import Angle
from astropy.time import Time

from tests.plotting.support import Straight, artists, conic, legend, points, radii
from tests.plotting.test_residuals import table
from tests.plotting.test_sky import track
from tests.samples import after
from twobody_astropy import Orbit
from twobody_astropy.plotting import plot_elements, plot_orbit, plot_residuals, plot_sky_path

COLUMN = (3.4, 3.4)


def shown(ax):
    return [text for text in ax.texts if text.get_visible() and text.get_text()]


def check(ax, size=None):
    """Assert that all writing is on the page, apart, and nearest or joined to its own mark."""
    figure = ax.figure
    if size:
        figure.set_size_inches(size)
    figure.draw_without_rendering()
    writing = [ax.title, ax.get_legend(), *shown(ax)]
    if ax.name == "rectilinear":
        writing += [ax.xaxis.label, ax.yaxis.label, *ax.get_xticklabels(), *ax.get_yticklabels()]
    boxes = {text: text.get_window_extent() for text in writing if text}
    for text, box in boxes.items():
        assert figure.bbox.padded(0.5).count_contains(box.get_points()) == 2, text
    for first, second in combinations(boxes, 2):
        assert not boxes[first].overlaps(boxes[second]), (first, second)
    assert not boxes[ax.get_legend()].overlaps(ax.bbox)
    kinds = ("dated", "planet", "center", "body", "periapsis")
    dots = [line for line in ax.lines if line.get_gid() in kinds and line.get_markersize() > 3]
    dots = [line for line in dots if line.get_visible()] + artists(ax, "ticks")
    marks = ax.transData.transform(np.vstack([np.empty((0, 2))] + [x.get_xydata() for x in dots]))
    for axis in (ax.xaxis, ax.yaxis) if ax.name == "rectilinear" else ():
        assert len(axis.get_majorticklocs()) > 1, "one tick gives no scale"
    for text in shown(ax):
        box, own = boxes[text], ax.transData.transform(text.xy)
        assert ax.bbox.count_contains(box.get_points()) == 2, text
        assert not box.count_contains(marks), text
        leaders = [x for x in artists(ax, "leader") if x.get_visible() and x.xy == text.xy]
        ends = [own + np.multiply(leader.xyann, figure.dpi / 72) for leader in leaders]
        if any(box.padded(figure.dpi / 72).contains(*end) for end in ends):
            for other in set(shown(ax)) - {text}:
                end = min(ends, key=lambda end: radii(end - box.get_points().mean(axis=0)))
                assert not boxes[other].count_contains(np.linspace(own, end, 50)), (text, other)
        elif text.get_text()[0] not in "+−":
            apart = radii(marks - box.get_points().mean(axis=0))
            assert radii(own - box.get_points().mean(axis=0)) < np.nanmin(apart) + 4, text
            assert box.padded(0.2 * figure.dpi).contains(*own), text
    return {text.get_text() for text in shown(ax)}


@pytest.mark.parametrize("seed", range(18))
def test_seeded_orbits(seed):
    rng = np.random.default_rng(seed)
    count = rng.choice([1, 1, 2, 6])
    shapes = rng.uniform(0.3, 3, count), rng.choice([0.1, 0.4, 0.7, 0.995, 1.3], count)
    names = [f"C/20{k}0 Name" for k in range(count)]
    orbits = conic(*shapes, *rng.uniform(0, 180, (3, count)), name=names)
    time = after(rng.uniform(-300, 0) + 40 * np.arange(rng.choice([1, 1, 5, 15])))
    ax = plot_orbit(orbits, time, planets=True, view=["top", "side", "3d"][seed % 3])
    found = check(ax, COLUMN if seed < 14 else None)
    assert found or count == 6 or seed % 3 == 1  # only a crowded or edge-on view may have none


@pytest.mark.parametrize("seed", range(10))
def test_seeded_loops_on_the_sky(seed):
    rng = np.random.default_rng(seed)
    turn, size = np.linspace(0, rng.uniform(3, 12), 200), 10 ** rng.uniform(-2.5, 0.7)
    ra = rng.uniform(0, 360) + size * (turn + rng.uniform(0, 3) * np.sin(turn))
    rows = track(ra, rng.uniform(-60, 60) + size * np.cos(turn), name=["a"] * 200)
    found = check(plot_sky_path(rows), COLUMN if seed < 8 else None)
    assert len(found) >= 3
    assert found & {"2020-01-01", "2020-07-18"}


def test_labels_follow_a_change_of_size_and_a_zoom():
    ax = plot_orbit(conic(1.66, 0.57, 9, 199, 205), after(-92), planets=True)
    assert check(ax) == {"Mercury", "Venus", "Earth", "Mars", "Jupiter"}
    assert {"Jupiter"} < check(ax, (2.8, 2.8)) < check(ax, (7, 7))
    ax.set(xlim=(-2, 2), ylim=(-2, 2))
    assert check(ax) == {"Mercury", "Venus", "Earth", "Mars"}


def test_the_ends_of_a_track_come_before_its_other_dates():
    ax = plot_sky_path(track(np.linspace(10, 40, 12), 0, name=["a"] * 12), ticks=12)
    found = check(ax, COLUMN)
    assert {"2020-01-01", "2020-01-12"} < found
    assert len(found) == sum(dot.get_visible() for dot in artists(ax, "dated")) < 12
    assert len(check(ax, (10, 5))) == 12


def test_a_planet_that_a_body_touches_shows_and_is_named_at_the_end_of_a_line():
    earth = Orbit.from_state(*Orbit.from_body("earth", after(0.3)).state_at(after(0.3)), after(0))
    ax = plot_orbit(earth, after(0), planets=["earth", "mars"])
    assert check(ax) == {"Earth", "Mars"}
    (leader,) = [line for line in artists(ax, "leader") if line.get_visible()]
    assert leader.xy == pytest.approx(points(ax, "planet")[0])
    assert artists(ax, "planet")[0].zorder > artists(ax, "body")[0].zorder


def test_the_earth_is_named_among_six_comets_in_a_column():
    ax = plot_orbit(Orbit.read("example")[:6], Time("2001-03-01"), planets=True)
    assert {"Earth", "Mars", "Jupiter"} <= check(ax, COLUMN)


def test_planets_under_the_suns_mark_return_with_a_zoom():
    ax = plot_orbit(conic(40, 0.1), after(0), planets=True)
    assert "Earth" not in check(ax, COLUMN)
    assert not artists(ax, "planet")[2].get_visible()
    ax.set(xlim=(-2, 2), ylim=(-2, 2))
    assert "Earth" in check(ax)
    assert artists(ax, "planet")[2].get_visible()


def test_of_many_dates_the_planets_are_named_at_the_last():
    ax = plot_orbit(conic(), after([0, -100, -50]), planets=["earth"])
    assert np.angle(points(ax, "planet") @ [1, 1j], deg=True) == pytest.approx([100.38], abs=0.01)
    assert len(points(ax, "planet trail")) == 2
    assert "Earth at the last date" in legend(ax)


def test_a_long_name_is_broken_and_long_numbers_still_give_a_scale():
    name = "73P/Schwassmann-Wachmann 3, fragment BT, as recovered in 2022"
    ax = plot_orbit(conic(2e-3, 0.1, center="earth", name=name))
    check(ax, COLUMN)
    assert legend(ax)[0].replace("\n", " ") == name != legend(ax)[0]


@pytest.mark.parametrize("width", [2.2, 2.6, 3.0])
@pytest.mark.parametrize("span", [0.4, 0.5, 0.7])
def test_a_pair_of_ticks_keeps_the_digits_of_its_places(width, span):
    ax = plot_sky_path(track(150.1 + np.array([0, span]), 0))
    ax.figure.set_size_inches(width, 3)
    ax.figure.draw_without_rendering()
    places = [Angle(label.get_text()).deg for label in ax.get_xticklabels()]
    assert places == pytest.approx(ax.get_xticks(), abs=1e-9)


def test_the_view_follows_a_comet_in_to_perihelion():
    halley = conic(0.586, 0.967)
    assert radii(points(plot_orbit(halley, after(36)), "above")).max() < 3
    for time in (None, after(3000)):
        assert radii(points(plot_orbit(halley, time), "above")).max() > 34


def test_panels_of_elements_in_a_users_column_are_not_cut(pyplot):
    figure, panels = pyplot.subplots(2, sharex=True, figsize=COLUMN)
    plot_elements(conic(), after(np.arange(5)), elements=["a", "e"], ax=panels)
    figure.draw_without_rendering()
    for ax in panels:
        assert figure.bbox.count_contains(ax.get_tightbbox().get_points()) == 2


def test_a_users_small_figure_gets_margins_unless_it_has_chosen_ones(pyplot):
    check(plot_orbit(conic(1e-3, center="earth"), ax=pyplot.subplots(figsize=COLUMN)[1]))
    check(plot_residuals(table(), ax=pyplot.subplots(figsize=(3.4, 2.4))[1]))
    panels = pyplot.subplots(1, 2, figsize=(7, 3.4))[1]
    for ax in panels:
        plot_orbit(conic(), ax=ax)
    for ax in panels:
        check(ax)
    assert not panels[0].get_tightbbox().overlaps(panels[1].get_tightbbox())
    figure, ax = pyplot.subplots()
    figure.subplots_adjust(left=0.3)
    plot_orbit(conic(), ax=ax)
    figure.draw_without_rendering()
    assert figure.subplotpars.left == 0.3
    assert figure.bbox.count_contains(ax.get_legend().get_window_extent().get_points()) == 2


@pytest.mark.parametrize(
    ("orbit", "time", "sense"),
    [(conic(e=1.5), None, 1), (conic(inc=170), None, -1), (Straight(), after(-300), 1)],
)
def test_arrowheads_lie_on_the_path_and_point_along_the_motion(orbit, time, sense):
    ax = plot_orbit(orbit, time)
    ax.figure.draw_without_rendering()
    heads, path = artists(ax, "direction"), np.vstack([points(ax, "above"), points(ax, "below")])
    assert [head.get_visible() for head in heads] == [True, True]
    for head in heads:
        (x, y), (dx, dy) = head.xy, -np.array(head.xyann)
        assert np.sign(x * dy - y * dx) == sense
        assert radii(path - head.xy).min() < 0.05


def test_on_dark_paper_nothing_is_black_and_halos_are_dark(pyplot):
    from matplotlib.colors import to_hex

    with pyplot.style.context("dark_background"):
        ax = plot_orbit(conic(np.linspace(1, 2, 7)), after(0), planets=True, velocity=True)
    assert "#000000" not in {to_hex(line.get_color()) for line in ax.lines if line.get_gid()}
    for text in shown(ax):
        halo = text.get_path_effects()[0]._gc["foreground"]
        assert (to_hex(text.get_color()), to_hex(halo)) == ("#ffffff", "#000000")


def test_three_dimensions_fill_the_axes_and_show_the_plane():
    ax = plot_orbit(conic(inc=20), view="3d")
    ax.figure.draw_without_rendering()
    assert not points(ax, "plane")[:, 2].any()
    page = ax.transData.transform(np.vstack([line.get_xydata() for line in ax.lines]))
    assert ((np.nanmax(page, axis=0) - np.nanmin(page, axis=0)) / ax.bbox.size > 0.8).all()
    assert ax.bbox.width > 0.9 * ax.figure.bbox.width
    ax.clear()
    ax.figure.draw_without_rendering()
    assert ax.bbox.width == pytest.approx(ax.bbox.height)


def test_matplotlibs_own_controls_of_ticks_work():
    ax = plot_orbit(conic())
    ax.ticklabel_format(style="plain")
    before = len(ax.get_xticks())
    ax.locator_params("x", nbins=2)
    assert len(ax.get_xticks()) <= 3 < before
    ax = plot_sky_path(track([10, 40], 0))
    ax.set_xticks([15, 22.5])
    assert [label.get_text() for label in ax.get_xticklabels()] == ["1ʰ00ᵐ", "1ʰ30ᵐ"]


def test_a_figure_survives_pickling_and_clearing():
    ax = plot_orbit(conic(), after(np.arange(3) * 50), planets=True)
    assert check(pickle.loads(pickle.dumps(ax.figure)).axes[0]) == check(ax)
    ax.clear()
    ax.figure.draw_without_rendering()
    assert check(plot_sky_path(track([1, 2], 0, name=["a"] * 2), ticks=1 * u.day, ax=ax))
