import astropy.units as u
import numpy as np
import pytest

from tests.plotting.support import Straight, conic, points, radii
from tests.samples import after
from twobody_astropy.plotting import animate_orbit

YEAR = 365.2568984  # the Gaussian year


def frames(movie, gid="body"):
    """What each frame shows, without the cost of painting it."""
    movie._draw_was_started = True
    shown = []
    for frame in movie.new_frame_seq():
        movie._func(frame)
        shown.append(points(movie.axes, gid))
    return np.array(shown)


@pytest.mark.parametrize("view", ["top", "3d"])
def test_bodies_and_planets_move(view):
    movie = animate_orbit(conic(e=0), after([0, YEAR / 4, YEAR / 2]), planets=["earth"], view=view)
    assert np.allclose(frames(movie)[:, 0, :2], [[1, 0], [0, 1], [-1, 0]], atol=1e-7)
    earth = frames(movie, "planet")[:, 0, :2]
    assert np.angle(earth @ [1, 1j], deg=True) == pytest.approx([100.4, -167.7, -79.6], abs=0.3)
    assert movie.axes.get_title() == "2000-07-02 TDB"


def test_by_default_the_slowest_body_goes_round_once():
    slow = frames(animate_orbit(conic(np.array([1, 2]), 0), sectors=4))[:, 1] @ [1, 1j]
    assert np.angle(np.roll(slow, -1) / slow, deg=True) == pytest.approx([3.6] * 100)


def test_an_open_orbit_runs_along_its_arc():
    xy = frames(animate_orbit(conic(e=1.5), max_distance=5 * u.au))[:, 0]
    assert np.allclose(xy, xy[::-1] * [1, -1])
    assert 4.9 < radii(xy).max() < 5


def test_what_is_no_conic_on_given_axes(pyplot):
    movie = animate_orbit(Straight(), after([0, 100, 200]), ax=pyplot.gca())
    assert movie.axes is pyplot.gca()
    assert np.allclose(frames(movie)[:, 0], [[1, 0], [1, 1], [1, 2]])


def test_a_gif_and_a_notebook(pyplot, tmp_path):
    from PIL import Image

    movie = animate_orbit(conic(), after([0, 50, 100]), fps=5)
    movie.save(tmp_path / "orbit.gif", writer="pillow", dpi=30)
    with Image.open(tmp_path / "orbit.gif") as gif:
        assert (gif.n_frames, gif.info["duration"]) == (3, 200)
    assert movie._repr_html_().count("data:image/png") == 3
    assert not pyplot.get_fignums()


def test_bad_arguments():
    with pytest.raises(ValueError, match="fps"):
        animate_orbit(conic(), fps=0)
    with pytest.raises(ValueError, match="nothing would move"):
        animate_orbit(conic(), max_distance=0.5 * u.au)


def test_the_view_holds_every_frame_and_not_only_the_ends():
    orbit = conic(0.5, 0.99)
    movie = animate_orbit(orbit, after(np.linspace(0, 1, 5) * orbit.period.to_value(u.day)))
    assert all(movie.axes.viewLim.contains(*xy) for xy in frames(movie)[:, 0])


def test_a_very_long_ellipse_is_followed_through_its_periapsis():
    distances = radii(frames(animate_orbit(conic(0.9, 0.995).propagate(after(2000))))[:, 0])
    assert (distances.min(), distances.max()) == pytest.approx((0.9, 3.6), abs=0.06)
