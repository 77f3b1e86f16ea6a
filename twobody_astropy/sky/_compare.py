"""`compare`: how far an orbit is from a table, or from another trajectory."""

import math
from typing import TypeAlias

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from twobody_astropy._core.errors import refuse, warn
from twobody_astropy._core.offline import muted, offline
from twobody_astropy._core.planet_ephemeris import EphemerisLike, resolve_ephemeris
from twobody_astropy._core.tables import ResultTable
from twobody_astropy._core.times import TimeLike, as_time
from twobody_astropy._core.units import KM_PER_AU
from twobody_astropy.bodies.centers import SOLAR, CenterLike, as_center
from twobody_astropy.frames.coordinates import require_known
from twobody_astropy.frames.planes import as_plane, change_plane
from twobody_astropy.io.ephemerides import read_ephemeris
from twobody_astropy.io.text.source import SourceLike
from twobody_astropy.io.text.table_files import TableLike
from twobody_astropy.kernels.geometry import dot, norm, rotate
from twobody_astropy.kernels.typing import Floats, Indices, Matrices, Strings, Vectors
from twobody_astropy.observers.earth_orientation import to_true_equator
from twobody_astropy.observers.sites import as_observers
from twobody_astropy.orbit import Trajectory
from twobody_astropy.orbit.names import find_rows
from twobody_astropy.orbit.planets import as_trajectory
from twobody_astropy.orbit.trajectory import is_trajectory, plain_state, require_trajectory
from twobody_astropy.sky import ellipses, measures
from twobody_astropy.sky._apparent import arriving
from twobody_astropy.sky._observe import Ephemeris
from twobody_astropy.sky.light import Sight, trace
from twobody_astropy.sky.viewpoints import Viewpoints, place_observers

# Horizons counts apparent right ascensions from the equinox of the IAU 1976/1980 theory.
_HORIZONS_EQUINOX = erfa.rz(0.053 * erfa.DAS2R, np.eye(3))
_SAME_BODY = 1 * u.deg

#: What `compare` takes as the truth.
ReferenceLike: TypeAlias = "Trajectory | Ephemeris | SourceLike | TableLike"


def compare(
    orbit: Trajectory | str,
    reference: ReferenceLike,
    time: Time | None = None,
    ephemeris: EphemerisLike = None,
) -> QTable:
    """Return one orbit minus a reference, at each of the reference's times.

    Against observations, that is computed minus observed (C − O).

    Parameters
    ----------
    orbit : `Trajectory`
        One body, about any centre and in any plane.
    reference : table, path, `Ephemeris` or `Trajectory`
        Anything that `read_ephemeris` or `read_astrometry` reads or returns, or another path for
        the body. Of a table of several bodies, the rows with the orbit's name are used.
        Observations under a designation from another apparition count too, within a degree.
    time : `~astropy.time.Time`, optional
        When to compare with a `Trajectory`.
    ephemeris : str or path, optional
        As for `observe`.

    Returns
    -------
    `~astropy.table.QTable`
        ``time``, ``error`` and its components; ``meta`` has the ``rms`` and ``max`` of ``error``.
        On the sky these are angles: ``d_ra`` (times cos Dec) and ``d_dec``, then ``along_track``
        and ``cross_track``, which is 90 degrees further in position angle. For vectors they are
        lengths: ``radial``, ``transverse`` and ``normal`` to the reference's motion about its
        centre. A table of distances gives ``radial`` alone. An `UncertainOrbit` adds
        ``error_in_sigmas``, the Mahalanobis distance by its own covariance: 1 on the 1σ ellipse.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from twobody_astropy import Orbit, compare
    >>> start = Time("2027-01-01")
    >>> early = Orbit.from_elements(a=1 * u.au, e=0, t_peri=start - 1 * u.s)
    >>> table = compare(early, Orbit.from_elements(a=1 * u.au, e=0, t_peri=start), start)
    >>> table["transverse"].round(2), table.meta["max"].round(2)
    (<Quantity [29.78] km>, <Quantity 29.78 km>)
    """
    orbit = as_trajectory(orbit, "orbit", ephemeris)
    _require_one(orbit, "orbit")
    ephemeris = resolve_ephemeris(ellipses.fitted_ephemeris(orbit, ephemeris))
    with offline():
        table = _as_reference(reference, time)
        if "name" in table.colnames and not _is_renamed(orbit, table, ephemeris):
            table = _own_table(table, _name(orbit))
        if "superseded" in table.colnames:  # the MPC drops such a row's second line
            table = table[~(table["superseded"] & measures.unplaced(table)[0])]
        if "position" in table.colnames:
            columns, about = _in_space(orbit, table, ephemeris), {"center": table.meta["center"]}
        else:
            columns, about = _on_sky(orbit, table, ephemeris), {}
    meta = {"name": _name(orbit), "kind": table.meta["kind"]}
    meta |= {key: str(value) for key, value in about.items()}
    meta |= measures.summary(columns["error"], ephemeris)
    meta |= {key: table.meta[key] for key in ("bad_rows",) if key in table.meta}
    columns = {name: column.reshape(-1) for name, column in columns.items()}
    return ResultTable({"time": table["time"]} | columns, meta=meta)


def _require_one(trajectory: Trajectory, name: str) -> None:
    require_trajectory(trajectory, name)
    if math.prod(trajectory.shape) != 1:
        raise ValueError(
            f"compare takes one {name}, not an array of shape {trajectory.shape}: pick one, as "
            "with [0] or .find(name)"
        )


def _name(trajectory: Trajectory) -> str:
    return "" if trajectory.name is None else str(np.ravel(trajectory.name)[0])


def _as_reference(reference: ReferenceLike, time: TimeLike | None) -> QTable:
    if not is_trajectory(reference):
        if time is not None:
            raise TypeError("time is for comparing with a Trajectory: a table has its own times")
        if not isinstance(reference, Ephemeris):
            return read_ephemeris(reference)
        path = reference._observers.path
        single = path is not None and math.prod(path.shape) == 1
        return read_ephemeris(reference.to_table(), observer=path if single else None)
    _require_one(reference, "reference")
    if time is None:
        raise TypeError("to compare with a Trajectory, give the times as time=")
    times = as_time(time, "time").reshape(-1)
    if not times.size:
        raise ValueError("time is empty, so there is nothing to compare")
    position, velocity = (vectors.reshape(-1, 3) for vectors in reference.state_at(times))
    meta = {"kind": "geometric", "center": reference.center, "observer": None}
    table = QTable({"time": times, "position": position, "velocity": velocity}, meta=meta)
    table.meta["plane"] = reference.plane
    return table


def _is_renamed(orbit: Trajectory, table: QTable, ephemeris: str) -> bool:
    """Tell whether observations under successive designations all lie near one orbit."""
    names = np.asarray(table["name"])
    if "superseded" not in table.colnames or len(set(names.tolist())) < 2:
        return False
    if not measures.follow_each_other(table):
        return False
    placed = ~measures.unplaced(table)[0]
    try:
        with muted():
            errors = _on_sky(orbit, table[placed], ephemeris)["error"]
    except ValueError:  # the orbit does not reach those dates
        return False
    return all(np.median(errors[names[placed] == name]) < _SAME_BODY for name in set(names[placed]))


def _own_table(table: QTable, name: str) -> QTable:
    """Return the rows of one body. Those left out for lack of a name are counted as bad."""
    try:
        own = table[_own_rows(table["name"], name)]
    except ValueError:
        if "superseded" not in table.colnames or not measures.follow_each_other(table):
            raise
        return table
    if unnamed := int(np.sum(table["name"] == "") - np.sum(own["name"] == "")):
        warn(f"the reference has {unnamed} bad row{'s' * (unnamed > 1)} with no name, left out")
        own.meta = own.meta | {"bad_rows": own.meta.get("bad_rows", 0) + unnamed}
    return own


def _own_rows(names: Strings, name: str) -> Indices | slice:
    names = np.asarray(names, str)
    distinct = list(dict.fromkeys(names.tolist()))
    if len(distinct) == 1:
        return slice(None)
    try:
        rows = find_rows(names, name)
    except ValueError:
        rows = np.zeros(0, np.intp)
    if len(set(names[rows].tolist())) != 1:
        raise ValueError(
            f"the reference holds {len(distinct)} bodies ({', '.join(distinct)[:200]}), and the "
            f"orbit's name {name!r} does not pick one of them: select its rows first"
        )
    return rows


def _on_sky(orbit: Trajectory, table: QTable, ephemeris: str) -> dict[str, u.Quantity]:
    sight = trace(orbit, _viewpoints(table, orbit.center, ephemeris))
    if math.prod(sight.shape) != len(table):
        raise ValueError("the reference needs one observer, or one for each row")
    if table.meta["kind"] == "distance":
        radial = ((sight.distance() << u.au) - table["distance"]).to(u.km)
        columns = {"error": abs(radial), "radial": radial}
    else:
        columns = measures.sky_residuals(*_as_tabulated(sight, table.meta["kind"]), table)
    if ellipses.is_uncertain(orbit):
        columns["error_in_sigmas"] = _sigmas_on_sky(orbit, sight, table, columns)
    return columns


def _sigmas_on_sky(
    orbit: Trajectory, sight: Sight, table: QTable, errors: dict[str, u.Quantity]
) -> Floats:
    kind, root = table.meta["kind"], ellipses.sight_spread(orbit, sight, _origin_bodies(table))
    if kind == "distance":
        along = ellipses.local_spread(root, sight.position)[..., 2:, :]
        return ellipses.in_sigmas(errors["radial"].to_value(u.au)[..., None], along)
    axes = _axes_of(kind, sight.views)
    across = ellipses.local_spread(axes @ root, rotate(axes, sight.position))[..., :2, :]
    offsets = np.stack([errors[name].to_value(u.rad) for name in ("d_ra", "d_dec")], axis=-1)
    return ellipses.in_sigmas(offsets, across)


def _origin_bodies(table: QTable) -> str | Strings:
    """Return the bodies from which a table's positions or vectors are measured."""
    if "observer_position" in table.colnames:
        return "earth"
    observer = table["observer"] if "observer" in table.colnames else table.meta["observer"]
    return as_center(table.meta["center"]).name if observer is None else as_observers(observer).body


def _viewpoints(table: QTable, center: CenterLike, ephemeris: str) -> Viewpoints:
    if "observer_position" in table.colnames:
        return measures.place_measurers(table, center, ephemeris)
    observer = table["observer"] if "observer" in table.colnames else table.meta["observer"]
    if observer is None:
        raise ValueError(
            "the reference was made for a site, but does not say which: name it, as in "
            "read_ephemeris(source, observer='X05') or --observer X05"
        )
    return place_observers(table["time"], observer, center, ephemeris)


def _as_tabulated(sight: Sight, kind: str) -> tuple[Vectors, Vectors]:
    """Return the direction that a table of this kind holds, and that of the motion on the sky."""
    line, motion, views = sight.position, measures.heading(sight), sight.views
    if kind != "astrometric":
        line = arriving(line, sight.from_sun(), views)
    matrix = _axes_of(kind, views)
    return rotate(matrix, line), rotate(matrix, motion)


def _axes_of(kind: str, views: Viewpoints) -> Matrices:
    """Return the rotation from the ICRS to the axes of a table of this kind."""
    if kind in ("astrometric", "icrs-apparent"):
        return np.eye(3)
    matrix = to_true_equator(views.jd1, views.jd2)
    return _HORIZONS_EQUINOX @ matrix if kind == "horizons-apparent" else matrix


def _in_space(orbit: Trajectory, table: QTable, ephemeris: str) -> dict[str, u.Quantity]:
    plane = as_plane(table.meta["plane"])
    position, velocity = _as_vectors(orbit, table, ephemeris)
    theirs = change_plane(table["position"].to_value(SOLAR.length), plane, "equatorial")
    if "velocity" in table.colnames:
        velocity = change_plane(table["velocity"].to_value(SOLAR.speed), plane, "equatorial")
    refuse(norm(theirs) == 0, "the reference is at its own centre, where nothing is radial")
    radial = erfa.pn(theirs)[1]
    # On a radial path any perpendicular will do.
    size, normal = erfa.pn(np.cross(radial, erfa.pn(velocity)[1]))
    spare = erfa.pn(np.cross(radial, np.eye(3)[abs(radial).argmin(axis=-1)]))[1]
    normal = np.where(size[..., None] > 1e-10, normal, spare)
    axes = {"radial": radial, "transverse": np.cross(normal, radial), "normal": normal}
    miss = (position - theirs) * KM_PER_AU
    columns = {"error": norm(miss) << u.km} | {k: dot(miss, x) << u.km for k, x in axes.items()}
    if ellipses.is_uncertain(orbit):
        root = ellipses.position_spread(orbit, table["time"], _origin_bodies(table), ephemeris)
        columns["error_in_sigmas"] = ellipses.in_sigmas(position - theirs, root)
    return columns


def _as_vectors(orbit: Trajectory, table: QTable, ephemeris: str) -> tuple[Vectors, Vectors]:
    """Return the orbit's states in ICRS axes, with the table's origin and light time."""
    time, observer = table["time"], table.meta["observer"]
    center, geometric = as_center(table.meta["center"]), table.meta["kind"] == "geometric"
    if geometric and observer is None and center == as_center(orbit.center):
        return plain_state(orbit, time, "equatorial")
    require_known(center)
    views = place_observers(time, center if observer is None else observer, orbit.center, ephemeris)
    if geometric:
        position, velocity = plain_state(orbit, time, "equatorial")
        return position + views.to_center, velocity + views.center_velocity - views.velocity
    sight = trace(orbit, views)
    return sight.position, sight.velocity - views.velocity
