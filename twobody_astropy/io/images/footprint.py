"""FITS images as fields: their outlines on the sky, and pixel positions in them."""

import io
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import astropy.units as u
import numpy as np
from astropy.coordinates import (
    BarycentricMeanEcliptic,
    BaseCoordinateFrame,
    Galactic,
    SkyCoord,
    Supergalactic,
)
from astropy.io import fits
from astropy.table import QTable
from astropy.time import Time
from astropy.utils.data import get_readable_fileobj

from twobody_astropy._core.offline import caveat
from twobody_astropy.io.images.cards import card, inherits, keyword
from twobody_astropy.io.images.exposure_time import mid_exposure
from twobody_astropy.io.images.site import site_of
from twobody_astropy.io.text.numbers import number
from twobody_astropy.io.text.source import Source, local_path
from twobody_astropy.kernels.typing import Floats, Mask

if TYPE_CHECKING:
    from astropy.wcs import WCS

_Found = TypeVar("_Found")
_SAMPLES = 33
_IMAGE_HDUS = (fits.PrimaryHDU, fits.ImageHDU, fits.CompImageHDU)
_J2000 = re.compile(r"ICRS|FK5|J?2000(\.0*)?")
_NUMERIC = re.compile(
    r"(CRVAL|CRPIX|CDELT|CROTA)\d|(CD|PC|PV|[AB]P?_)\d+_\d+|[AB]P?_ORDER|L(ON|AT)POLE|EQUINOX|EPOCH"
)


@dataclass(frozen=True)
class Image:
    """An exposure, and the circle about its middle that holds all of it."""

    label: str
    wcs: "WCS"
    #: The frame of the WCS's axes.
    frame: BaseCoordinateFrame
    #: Columns and rows.
    size: tuple[int, int]
    time: Time
    observer: str | None
    ra: u.Quantity
    dec: u.Quantity
    radius: u.Quantity


def read_images(source: object, with_observer: bool) -> list[Image]:
    """Return the images in one source or a list of them; none if it is something else."""
    several = isinstance(source, list | tuple) and not isinstance(source, fits.HDUList)
    items = list(source) if several and isinstance(source, Sequence) else [source]
    found = [list(_images(item, with_observer)) for item in items]
    if len(items) > 1:
        for item, images in zip(items, found, strict=True):
            if not images and (any(found) or isinstance(item, str | os.PathLike | Source)):
                label = item.label if isinstance(item, Source) else item
                raise ValueError(f"{label!s:.200} is no FITS image: give images, or one table")
    return [image for images in found for image in images]


def _images(source: object, with_observer: bool) -> Iterator[Image]:
    if isinstance(source, str | os.PathLike):
        path = local_path(source)
        if path.is_file() and _is_fits(path):
            yield from _in_file(path, os.fspath(source), with_observer)
    elif isinstance(source, Source):
        if source.signature == "fits":
            yield from _in_file(io.BytesIO(source.getvalue()), source.label, with_observer)
    elif isinstance(source, fits.HDUList):
        yield from _extensions(source, source.filename() or "image", with_observer)
    elif isinstance(source, (*_IMAGE_HDUS, fits.Header)):
        header = getattr(source, "header", source)
        yield _required(_image(header, fits.Header(), None, "image", with_observer), "the image")


_TABLES = (fits.BinTableHDU, fits.TableHDU)


def _in_file(file: Path | io.BytesIO, label: str, with_observer: bool) -> Iterator[Image]:
    with fits.open(file) as hdus:
        if any(map(_has_pixels, hdus)) or not any(isinstance(x, _TABLES) for x in hdus):
            yield from _extensions(hdus, label, with_observer)


def _is_fits(path: Path) -> bool:
    with get_readable_fileobj(path.absolute(), encoding="binary") as file:
        return bool(file.read(9) == b"SIMPLE  =")


def _has_pixels(hdu: fits.ImageHDU | fits.BinTableHDU) -> bool:
    return isinstance(hdu, _IMAGE_HDUS) and hdu.header.get("NAXIS", 0) >= 2


def _required(found: _Found | None, label: str) -> _Found:
    if not found:
        raise ValueError(f"{label} has no pixels with a celestial WCS: solve its astrometry first")
    return found


def _extensions(hdus: fits.HDUList, label: str, with_observer: bool) -> list[Image]:
    chosen = [k for k, hdu in enumerate(hdus) if _has_pixels(hdu)]
    # Planes of errors and flags repeat the WCS of the science plane.
    chosen = [k for k in chosen if hdus[k].name in ("SCI", "IMAGE")] or chosen
    images: list[Image] = []
    for k in chosen:
        name = f"{label}[{k}]" if k else label
        image = _image(
            hdus[k].header, hdus[0].header if k else fits.Header(), hdus, name, with_observer
        )
        if image and not any(_same_view(image, other) for other in images):
            images.append(image)
    return list(_required(images, label))


def _same_view(one: Image, other: Image) -> bool:
    return all(getattr(one, key) == getattr(other, key) for key in ("ra", "dec", "radius", "time"))


def _image(
    header: fits.Header,
    primary: fits.Header,
    hdus: fits.HDUList | None,
    label: str,
    with_observer: bool,
) -> Image | None:
    try:
        wcs = _celestial(_one_distortion(_with_numbers(_with_frame(header, primary))), hdus)
        if wcs is None:
            return None
        frame = _frame(wcs)
        center, radius = _circle(wcs, frame)
        time = mid_exposure(header, primary)
        observer = site_of(header, primary, time, center) if with_observer else None
    except (ValueError, MemoryError) as error:  # wcslib reports bad distortions as the latter
        raise ValueError(f"{label}: {' '.join(str(error).split())}") from None
    ra, dec = (u.Quantity(angle, u.deg) for angle in (center.ra, center.dec))
    return Image(label, wcs, frame, wcs.pixel_shape, time, observer, ra, dec, radius)


def _with_frame(header: fits.Header, primary: fits.Header) -> fits.Header:
    """Return an extension's header with the primary's RADESYS and EQUINOX, if they hold for it."""
    system, own = (card(x, "RADESYS", "RADECSYS") for x in (primary, header))
    if not inherits(header) or keyword(header, "EQUINOX", "EPOCH") or (own and system != own):
        return header
    found = {"RADESYS": system, "EQUINOX": card(primary, "EQUINOX")}
    found = {key: value for key, value in found.items() if value is not None}
    if "INHERIT" not in header:
        if all(_J2000.fullmatch(str(value)) for value in found.values()):
            return header
        # Without INHERIT, they may only describe the telescope's pointing.
        caveat("Some images take the RADESYS or EQUINOX of their WCS from the primary header.")
    header = header.copy()
    header.update(found)
    return header


def _one_distortion(header: fits.Header) -> fits.Header:
    """Return a header that has both SIP and PV terms, as PTF's do, with those that CTYPE names."""
    projection = str(header.get("CTYPE1"))[5:8]
    if projection not in ("TAN", "TPV") or not ("A_ORDER" in header and "PV2_1" in header):
        return header
    terms = r"PV\d_\d+" if projection == "TAN" else r"[AB]P?_(ORDER|\d+_\d+)"
    header = fits.Header([x for x in header.cards if not re.fullmatch(terms, x.keyword)])
    for key in ("CTYPE1", "CTYPE2") if projection == "TPV" else ():
        header[key] = str(header.get(key))[:8]
    return header


def _with_numbers(header: fits.Header) -> fits.Header:
    """Convert WCS numbers that were written as strings, which wcslib would replace by defaults."""
    quoted = [key for key in header if _NUMERIC.fullmatch(key) and isinstance(header[key], str)]
    header = header.copy() if quoted else header
    for key in quoted:
        text, dated = str(card(header, key) or ""), key in ("EQUINOX", "EPOCH")
        value = number(text.lstrip("JB") if dated else text)
        if value is not None and np.isfinite(value):
            header[key] = int(value) if key.endswith("ORDER") else value
        elif key == "EPOCH" or (dated and value is not None):  # a date of something else, or blank
            del header[key]
        else:
            raise ValueError(f"{key} = {text!r} is not a number")
    return header


def _celestial(header: fits.Header, hdus: fits.HDUList | None) -> "WCS | None":
    """Return the WCS of the two axes on the sky, if there are such."""
    from astropy.wcs import WCS, FITSFixedWarning

    with warnings.catch_warnings(action="ignore", category=FITSFixedWarning):
        distorted = any(key in header for key in ("A_ORDER", "CPDIS1", "D2IMDIS1"))
        wcs = WCS(header, hdus, naxis=2 if distorted else None)
    if not wcs.has_celestial:
        return None
    axes = sorted((wcs.wcs.lng + 1, wcs.wcs.lat + 1))
    size = tuple(header.get(f"NAXIS{axis}", 0) for axis in axes)
    if not all(size):
        raise ValueError("the header gives no size (NAXIS1 and NAXIS2)")
    wcs = wcs.sub(axes) if wcs.naxis > 2 else wcs
    wcs.pixel_shape = size
    return wcs


def _frame(wcs: "WCS") -> BaseCoordinateFrame:
    """Return the frame of the axes. Given RADESYS, astropy takes any of them for RA and Dec."""
    from astropy.wcs.utils import wcs_to_celestial_frame

    axes, system, equinox = wcs.wcs.lngtyp, wcs.wcs.radesys, wcs.wcs.equinox
    if axes == "ELON" and system in ("ICRS", "FK5"):
        year = equinox if np.isfinite(equinox) else 2000.0
        return BarycentricMeanEcliptic(equinox=Time(year, format="jyear", scale="tt"))
    if axes == "GLON":
        return Galactic()
    if axes == "SLON":
        return Supergalactic()
    if axes == "RA":
        with suppress(ValueError):
            return wcs_to_celestial_frame(wcs.sub(["longitude", "latitude"]))
    raise ValueError(f"astropy has no frame for axes {list(wcs.wcs.ctype)}, {system}")


def _on_sky(wcs: "WCS", frame: BaseCoordinateFrame, x: Floats, y: Floats) -> SkyCoord:
    world = wcs.pixel_to_world_values(x, y)
    return SkyCoord(world[wcs.wcs.lng], world[wcs.wcs.lat], unit=u.deg, frame=frame).icrs


def _circle(wcs: "WCS", frame: BaseCoordinateFrame) -> tuple[SkyCoord, u.Quantity]:
    x, y = np.meshgrid(*(np.linspace(-0.5, side - 0.5, _SAMPLES) for side in wcs.pixel_shape))
    grid = _on_sky(wcs, frame, x, y)
    center = grid[_SAMPLES // 2, _SAMPLES // 2]
    if not np.isfinite(center.dec):
        raise ValueError("the WCS puts the middle of the image nowhere on the sky")
    # A point between samples lies at most one grid step beyond the furthest sample.
    step = max(grid[1:].separation(grid[:-1]).max(), grid[:, 1:].separation(grid[:, :-1]).max())
    radius = (grid.separation(center).deg.max() + step.deg) * u.deg
    # An all-sky projection has corners that are off the sky.
    return center, radius if np.isfinite(radius) else 180 * u.deg


def crop(matches: QTable, images: Sequence[Image], times: Time) -> QTable:
    """Keep the matches, sorted by field, that fall on their images; add where they fall."""
    pixels, kept = np.empty((2, len(matches))), np.zeros(len(matches), bool)
    edges = np.searchsorted(matches["field"], np.arange(len(images) + 1))
    for image, start, stop in zip(images, edges, edges[1:], strict=False):
        if start < stop:
            rows = slice(start, stop)
            places = SkyCoord(matches["ra"][rows], matches["dec"][rows])
            pixels[:, rows], kept[rows] = _on_image(image, places)
    field = np.asarray(matches["field"])
    matches["image"] = np.array([image.label for image in images])[field]
    matches["time"] = times[field]
    matches["x"], matches["y"] = pixels * u.pix
    return matches[kept]


def _on_image(image: Image, places: SkyCoord) -> tuple[Floats, Mask]:
    own = places.transform_to(image.frame).represent_as("unitspherical")
    world = (own.lat.deg, own.lon.deg) if image.wcs.wcs.lng else (own.lon.deg, own.lat.deg)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", message=".*failed to converge")
        pixels = np.array(image.wcs.world_to_pixel_values(*world))
    inside = ((pixels >= -0.5) & (pixels < np.array(image.size)[:, None] - 0.5)).all(axis=0)
    # Beyond the edge, the inverse of a distortion may diverge and land anywhere.
    back = _on_sky(image.wcs, image.frame, *pixels[:, inside])
    inside[inside] = back.separation(places[inside]) < 2 * image.radius / np.hypot(*image.size)
    return pixels, inside
