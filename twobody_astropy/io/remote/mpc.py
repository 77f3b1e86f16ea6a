"""The Minor Planet Center's current catalogues, kept for a day in astropy's download cache."""

import contextlib
import http.client
import importlib
import io
import ssl
import tempfile
import time
import urllib.request
from pathlib import Path

from astropy.utils import data

from twobody_astropy._core.errors import warn
from twobody_astropy._core.progress import progress
from twobody_astropy.orbit import Orbit

FOLDER = "https://www.minorplanetcenter.net/iau/MPCORB/"
#: The file of each catalogue, and its format.
CATALOGUES = {
    "comets": ("CometEls.txt", "mpc_comet"),
    "nea": ("NEA.txt", "mpcorb"),
    "distant": ("Distant.txt", "mpcorb"),
    "mpcorb": ("MPCORB.DAT.gz", "mpcorb"),
}
_DAY = 86400
_BLOCK = 1 << 16
# If the server states no length, a file that has shrunk by more than this is taken for cut off.
_LEAST_SHARE = 0.98


def from_mpc(catalogue: str) -> Orbit:
    """Do the work of `Orbit.from_mpc`."""
    if not isinstance(catalogue, str) or catalogue.lower() not in CATALOGUES:
        raise ValueError(f"the MPC's catalogues are {', '.join(CATALOGUES)}, not {catalogue!r:.60}")
    file, format = CATALOGUES[catalogue.lower()]
    url = FOLDER + file
    copy = _cached(url)
    age = time.time() - copy.stat().st_mtime if copy else 0.0
    if copy and abs(age) <= _DAY:
        try:
            return _read(copy.read_bytes(), url, format)
        except ValueError:  # the copy is damaged, so it cannot serve as a fallback either
            copy = None
    try:
        content = _download(url, copy.stat().st_size if copy else 0)
        orbits = _read(content, url, format)
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = str(getattr(error, "reason", error)).removeprefix(f"{url}: ")
        if copy is None:
            raise OSError(
                f"cannot download {url}, and there is no earlier copy: {reason}"
            ) from None
        warn(f"cannot download {url}, so a copy {age / _DAY:.1f} days old is used: {reason}")
        return _read(copy.read_bytes(), url, format)
    _keep(url, content)
    return orbits


def _cached(url: str) -> Path | None:
    try:
        # With no sources, astropy only looks in its cache.
        return Path(data.download_file(url, cache=True, sources=[]))
    except (KeyError, OSError):
        return None


def _read(content: bytes, url: str, format: str) -> Orbit:
    file = io.BytesIO(content)
    file.name = url
    return Orbit.read(file, format)


def _download(url: str, old_size: int) -> bytes:
    """Return a whole file. astropy's downloader would hide whether its length was stated."""
    if not data.conf.allow_internet:
        raise OSError("astropy's setting allow_internet is off")
    context = ssl.create_default_context()
    with contextlib.suppress(ImportError):  # some Pythons have only certifi's certificates
        context.load_verify_locations(importlib.import_module("certifi").where())
    request = urllib.request.Request(url, headers={"User-Agent": data.conf.default_http_user_agent})
    content = io.BytesIO()
    with urllib.request.urlopen(
        request, timeout=data.conf.remote_timeout, context=context
    ) as reply:
        stated = int(reply.headers.get("Content-Length", 0))
        # http.client raises by itself if a reply in chunks lacks its last.
        least = stated or (0 if "Transfer-Encoding" in reply.headers else _LEAST_SHARE * old_size)
        with progress(stated or old_size, f"Downloading {url.rpartition('/')[2]}") as advance:
            while block := reply.read(_BLOCK):
                advance(content.write(block))
    if content.tell() < least:
        raise OSError(f"it was cut off after {content.tell()} of {stated or old_size} bytes")
    return content.getvalue()


def _keep(url: str, content: bytes) -> None:
    try:
        with tempfile.TemporaryDirectory() as folder:
            (draft := Path(folder, "download")).write_bytes(content)
            data.import_file_to_cache(url, str(draft), replace=True)
    except OSError as error:
        warn(f"{url} was read, but astropy's cache cannot keep it: {error}")
