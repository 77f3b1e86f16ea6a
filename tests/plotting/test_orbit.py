import io

import astropy.units as u
import numpy as np
import pytest

from tests.plotting.support import Straight, artists, conic, legend, lines, path, points, radii
from tests.samples import J2000, after, every_conic
from twobody_astropy import BinaryOrbit, Body, Orbit, PerturbedOrbit
from twobody_astropy.plotting import plot_orbit

# Faye at perihelion, as published by A. P. Rangel, O movimento dos dois corpos (2001).
FAYE = conic(1.659055, 0.567945, 9.0463, 199.3452, 205.0404, name="Faye")
PERIHELION = np.array([1.1885355, 1.1522422, -0.11040994])


@pytest.mark.parametrize(("view", "axes"), [("top", "xy"), ("side", "xz"), ("3d", "xyz")])
def test_views(view, axes):
    ax = plot_orbit(FAYE, view=view)
    expected = PERIHELION[["xyz".index(axis) for axis in axes]]
    for gid in ("body", "periapsis"):
        assert np.allclose(points(ax, gid), expected, rtol=0, atol=4e-6)
    assert not points(ax, "center").any()
    for name, axis, values in zip("xyz", axes, path(ax).T, strict=False):
        assert getattr(ax, f"get_{name}label")() == f"ecliptic {axis} (au)"
        low, high = getattr(ax, f"get_{name}lim")()
        assert low < values.min() < values.max() < high
    grid = ["ecliptic plane, 1 au grid"] * (view == "3d")
    assert legend(ax) == ["Faye", "Sun", *grid, "periapsis", "below the plane"]
    assert ax.get_title() == "2000-01-01 12:00 TDB"


def test_a_circle_is_round_and_has_no_periapsis():
    ax = plot_orbit(conic(e=0), after([0, 91.3142246]))  # a quarter of the Gaussian year
    assert np.allclose(points(ax, "body"), [[1, 0], [0, 1]], atol=1e-7)
    assert (ax.get_aspect(), legend(ax)) == (1, ["Sun"])


def test_every_conic_at_once_in_distinct_colours():
    orbits = every_conic(name=list("abcdef")).reshape(2, 3)
    ax = plot_orbit(orbits, after(10), view="3d")
    assert np.allclose(points(ax, "body"), orbits.state_at(after(10)).position.value.reshape(6, 3))
    assert len({line.get_color() for line in artists(ax, "above")}) == 6
    assert legend(ax)[:6] == list("abcdef")


def test_bodies_at_their_own_epochs_say_so():
    ax = plot_orbit(conic().propagate(after([0, 50])), planets=["earth"])
    assert ax.get_title() == "Each at its own epoch"
    assert (len(artists(ax, "planet orbit")), artists(ax, "planet")) == (1, [])


@pytest.mark.parametrize("name", [r"$\frac$ 5", "_first", "cost $5"])
def test_names_are_plain_text(pyplot, name):
    ax = plot_orbit(conic(name=name, center=Body("$^$", 1 * u.Msun)), unit="au")
    svg = io.StringIO()
    with pyplot.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    assert f"{name}</text>" in svg.getvalue()
    assert ">$^$</text>" in svg.getvalue()


def test_a_crowd_is_one_artist_and_is_cut_short_of_its_outliers():
    ax = plot_orbit(conic(np.append(np.ones(30), 100), 0.5, inc=10, argp=np.arange(31) * 10))
    assert len(artists(ax, "above")[0].get_paths()) == 31
    assert len(points(ax, "body")) == 30
    assert ax.get_title().endswith("out to 6 au")  # twice the usual aphelion
    assert legend(ax) == ["31 bodies", "Sun", "below the plane"]


def test_a_flat_crowd_in_three_dimensions():
    ax = plot_orbit(conic(np.linspace(1, 2, 10)), view="3d")
    ax.figure.canvas.draw()
    assert np.allclose(points(ax, "body")[:, 0], np.linspace(1, 2, 10))
    assert legend(ax) == ["10 bodies", "Sun", "ecliptic plane, 1 au grid"]


def test_a_catalogue_is_drawn_as_dots(data):
    orbits = Orbit.read(data / "mpc/NEA.txt")
    ax = plot_orbit(orbits, J2000, max_distance=1e4 * u.au)
    assert np.allclose(points(ax, "body"), orbits.state_at(J2000).position.value[:, :2])
    assert not artists(ax, "above")


def test_a_later_call_keeps_the_unit_and_plane_of_the_axes():
    ax = plot_orbit(FAYE, unit=u.km, view="side")
    assert plot_orbit(FAYE.to_plane("equatorial"), ax=ax, label="again", linewidth=3) is ax
    assert np.allclose(points(ax, "body"), PERIHELION[::2] * 149597870.7, rtol=0, atol=600)
    first, second = artists(ax, "above")
    assert (first.get_color() != second.get_color(), second.get_linewidth()) == (True, 3)
    assert legend(ax)[:3] == ["Faye", "Sun", "again"]
    with pytest.raises(ValueError, match="use to_center"):
        plot_orbit(FAYE.to_center("ssb"), ax=ax)
    with pytest.raises(ValueError, match="already shows the side view"):
        plot_orbit(FAYE, ax=ax, view="top")


@pytest.mark.parametrize("view", ["side", "3d"])
def test_a_satellite_goes_round_a_globe(view):
    size = {"a": 26600 * u.km, "e": 0.74, "inc": 63.4 * u.deg, "argp": 270 * u.deg}
    ax = plot_orbit(Orbit.from_elements(**size, t_peri=J2000, center="earth"), view=view)
    ax.figure.canvas.draw()
    assert (ax.get_xlabel(), legend(ax)[0]) == ("equatorial x (km)", "Earth")
    if view == "side":
        assert radii(artists(ax, "center")[0].get_xy()) == pytest.approx(6378, abs=1)
        boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def binary(m2=1):
    return BinaryOrbit.from_elements(
        m1=2 * u.Msun, m2=m2 * u.Msun, a=21 * u.au, e=0.5, t_peri=J2000
    )


def test_a_binary_shows_both_bodies_about_the_barycentre():
    ax = plot_orbit(binary(), after([0, 4000]))
    first, second = lines(ax, "body")
    assert np.allclose([first[0], second[0]], [[-3.5, 0], [7, 0]])
    assert np.allclose(2 * first, -second)
    assert np.allclose(
        second - first, binary().relative.state_at(after([0, 4000]))[0].to("au").value[:, :2]
    )
    assert [radii(line).max() for line in lines(ax, "above")] == pytest.approx([10.5, 21])
    assert legend(ax)[:3] == ["primary", "secondary", "barycentre"]
    assert ax.get_xlabel() == "x (au)"


def test_a_massless_companion_alone_moves():
    ax = plot_orbit(binary(m2=0))
    assert np.allclose(points(ax, "body"), [[10.5, 0]])


def test_what_is_no_conic_runs_through_its_dates_in_order():
    ax = plot_orbit(Straight(), after([100, -100, 0]), view="3d")
    assert np.allclose(points(ax, "below"), [[1, -1, -1], [1, 0, 0]])
    assert np.allclose(points(ax, "above"), [[1, 0, 0], [1, 1, 1]])
    assert np.allclose(points(ax, "body"), [[1, 1, 1]])
    assert np.allclose(points(ax, "height"), [[1, 1, 1], [1, 1, 0]])


def test_a_perturbed_orbit_is_followed_from_its_epoch():
    pulled = PerturbedOrbit(FAYE)
    track = path(plot_orbit(pulled, after(1000), view="3d"))
    assert np.allclose(track[0], PERIHELION, rtol=0, atol=4e-6)
    assert np.allclose(track[-1], pulled.state_at(after(1000)).position.value, rtol=1e-10)
    assert radii(track[-1] - FAYE.state_at(after(1000)).position.value) > 1e-4


@pytest.mark.parametrize(
    ("orbit", "options", "message"),
    [
        ("Faye", {}, "must be an Orbit"),
        (FAYE[None][:0], {}, "no orbits"),
        (Straight(), {}, "no conic, so give time"),
        (FAYE, {"time": 2451545.0}, "astropy Time"),
        (FAYE, {"time": J2000[None][:0]}, "time is empty"),
        (FAYE, {"view": "front"}, "view must be"),
        ([], {}, "no orbits"),
        (FAYE, {"color": np.arange(2)}, "for each of 1"),
        (FAYE, {"color": np.nan}, "no finite number"),
        (FAYE, {"unit": "s"}, "one of length"),
        (FAYE, {"max_distance": 5}, "max_distance"),
        (FAYE, {"max_distance": -5 * u.au}, "positive"),
        (FAYE, {"max_distance": [1, 2] * u.au}, "single"),
    ],
)
def test_bad_arguments(orbit, options, message):
    with pytest.raises((TypeError, ValueError, u.UnitsError), match=message):
        plot_orbit(orbit, **options)


def test_flat_axes_cannot_show_three_dimensions(pyplot):
    with pytest.raises(ValueError, match="projection='3d'"):
        plot_orbit(FAYE, view="3d", ax=pyplot.gca())


def test_matplotlibs_short_keywords():
    ax = plot_orbit(FAYE, c="r", lw=3, ls=":")
    (above,) = [line for line in ax.lines if line.get_gid() == "above"]
    assert (above.get_color(), above.get_linewidth(), above.get_linestyle()) == ("r", 3, ":")
    crowd = plot_orbit(np.tile(FAYE, 20), c="k", lw=2, marker="o")
    assert {paths.get_linewidth()[0] for paths in crowd.collections} == {2}


def test_at_a_date_a_very_long_ellipse_is_cut_near_its_body():
    comet = conic(0.9, 0.995)
    assert radii(path(plot_orbit(comet, J2000))).max() == pytest.approx(3.6)
    assert radii(path(plot_orbit(comet, comet.t_peri + comet.period / 3))).max() > 359


def test_many_times_are_dated():
    ax = plot_orbit(conic(e=0), after([0, 91.3142246]))
    marks = {text.get_text(): text.xy for text in artists(ax, "date")}
    assert np.allclose([marks["2000-01-01"], marks["2000-04-01"]], np.eye(2), atol=1e-7)


@pytest.mark.parametrize("count", [3, 20])
def test_numbers_as_colours(count, pyplot):
    orbits = conic(e=np.linspace(0.1, 0.5, count)[::-1])
    ax = plot_orbit(orbits, after(50), color=orbits.e, cmap="gray")
    bar = ax.figure.axes[1]
    assert (bar.get_ylabel(), bar.get_ylim()) == ("e", pytest.approx((0.1, 0.5)))
    places = orbits.state_at(after(50)).position.value[:, :2]
    for dots in artists(ax, "body"):
        e = orbits.e[radii(places - dots.get_xydata()[0]).argmin()]
        assert dots.get_color()[0] == pytest.approx((e - 0.1) / 0.4, abs=0.025)
    assert plot_orbit(orbits, color=orbits.q * 2).figure.axes[1].get_ylabel() == "au"


def test_lists_of_orbits_and_of_colours():
    ax = plot_orbit([FAYE, conic(plane="equatorial")], color=["r", "b"], title="", legend=False)
    assert [line.get_color() for line in artists(ax, "body")] == ["r", "b"]
    assert (ax.get_title(), ax.get_legend()) == ("", None)
    ax = plot_orbit([FAYE, Straight()], after(10), planets=["earth"], title="Two")
    assert {"Faye", "probe"} <= set(legend(ax))
    assert (ax.get_title(), len(artists(ax, "planet"))) == ("Two", 1)
