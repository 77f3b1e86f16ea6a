"""Reference planes: their names, and their rotations from astropy's transform graph."""

from functools import cache
from typing import TypeAlias

import astropy.coordinates as ac
import astropy.units as u
import numpy as np

from twobody_astropy._core.offline import offline
from twobody_astropy.kernels.geometry import rotate
from twobody_astropy.kernels.typing import Matrices, Vectors

#: ``"ecliptic"``, ``"equatorial"``, or a frame without data.
Plane: TypeAlias = str | ac.BaseCoordinateFrame
#: A frame, its class or name, or a `SkyCoord` in it.
FrameLike: TypeAlias = str | ac.BaseCoordinateFrame | type[ac.BaseCoordinateFrame] | ac.SkyCoord
#: ``"ecliptic"``, ``"equatorial"``, or a `FrameLike` with fixed axes.
PlaneLike: TypeAlias = FrameLike

_TURNING = (ac.AltAz, ac.HADec, ac.ITRS, ac.CIRS, ac.TETE, ac.TEME)
# So far away that a frame's origin, and the bending of light on the way, are lost in rounding.
_FAR = 1e30 * u.au


def as_frame(frame: FrameLike, name: str) -> ac.BaseCoordinateFrame:
    """Return a frame without data, given one, its class or name, or a `SkyCoord` in it."""
    if isinstance(frame, str):
        found = ac.frame_transform_graph.lookup_name(frame.lower())
        if found is None:
            known = ", ".join(sorted(ac.frame_transform_graph.get_names()))
            raise ValueError(
                f"{name} {frame!r} is unknown: use 'ecliptic', 'equatorial' or an astropy frame "
                f"({known})"
            )
        frame = found
    if isinstance(frame, type) and issubclass(frame, ac.BaseCoordinateFrame):
        return frame()
    if isinstance(frame, ac.SkyCoord):
        frame = frame.frame
    if not isinstance(frame, ac.BaseCoordinateFrame):
        raise TypeError(
            f"{name} must be 'ecliptic', 'equatorial' or an astropy frame, not {frame!r:.60}"
        )
    return frame.replicate_without_data() if frame.has_data else frame


def plane_name(plane: PlaneLike) -> str | None:
    """Return ``"ecliptic"`` or ``"equatorial"`` if that is what was asked for, in any case."""
    name = plane.strip().lower() if isinstance(plane, str) else None
    return name if name in ("ecliptic", "equatorial") else None


def as_plane(plane: PlaneLike) -> Plane:
    """Check a plane, and return its name if it has one of ours."""
    if name := plane_name(plane):
        return name
    frame = as_frame(plane, "plane")
    if type(frame) in (ac.ICRS, ac.HCRS, ac.GCRS):
        return "equatorial"
    if type(frame) is ac.HeliocentricEclipticIAU76 or frame.is_equivalent_frame(
        ac.CustomBarycentricEcliptic()
    ):
        return "ecliptic"
    from_icrs(frame)
    return frame


def same_plane(first: Plane, second: Plane) -> bool:
    """Tell whether two checked planes are the same."""
    if isinstance(first, str) or isinstance(second, str):
        return type(first) is type(second) and first == second
    return bool(first.is_equivalent_frame(second))


def _measure(frame: ac.BaseCoordinateFrame) -> Matrices:
    """Find a frame's rotation matrix by transforming the ICRS axes with astropy."""
    fault = f"plane must be one frame with fixed axes, and this {type(frame).__name__} "
    if isinstance(frame, _TURNING):
        raise ValueError(fault + "turns with time")
    if frame.shape:
        raise ValueError(fault + f"has shape {frame.shape}")
    with offline():
        axes = ac.ICRS(ac.CartesianRepresentation(np.eye(3) * _FAR)).transform_to(frame)
    matrix = (axes.cartesian.xyz / _FAR).to_value(u.one)
    if abs(matrix @ matrix.T - np.eye(3)).max() > 1e-12:
        raise ValueError(
            fault + "is no plain rotation of ICRS, since it includes aberration: use its "
            "barycentric kin, such as BarycentricMeanEcliptic or FK4NoETerms"
        )
    return matrix


@cache
def _named(name: str) -> Matrices:
    # This frame's default obliquity is the IAU 1976 one, as used by JPL and the MPC.
    return _measure(ac.CustomBarycentricEcliptic()) if name == "ecliptic" else np.eye(3)


def from_icrs(plane: Plane) -> Matrices:
    """Return the matrix that turns ICRS components into those of the plane."""
    if isinstance(plane, str):
        return _named(plane)
    # A frame is immutable but not hashable, so it carries its own matrix.
    if "_twobody_matrix" not in vars(plane):
        plane._twobody_matrix = _measure(plane)
    return plane._twobody_matrix


def change_plane(vectors: Vectors, old: Plane, new: Plane) -> Vectors:
    """Return vectors of shape ``(..., 3)``, given in one plane's axes, in another's."""
    if same_plane(old, new):
        return vectors
    return rotate(from_icrs(new) @ from_icrs(old).T, vectors)
