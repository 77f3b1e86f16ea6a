"""Outputs named like ``s3://bucket/key``, which fsspec writes."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from twobody_astropy._core.extras import require

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem

# A one-letter scheme would be a Windows drive. A Path reduces the two slashes to one.
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):(//?)")
_READ_ONLY = ("http", "https")


def as_url(target: str | os.PathLike[str]) -> str | None:
    """Return a target as a URL, or `None` for a local path."""
    name = os.fsdecode(target)
    if not isinstance(target, str):
        name = name.replace(os.sep, "/")
    if not (match := _SCHEME.match(name)):
        return None
    if match[1].lower() in _READ_ONLY:
        raise ValueError(f"{name} is a web address, which cannot be written: give a path")
    return f"{match[1].lower()}://{name[match.end() :]}"


@contextlib.contextmanager
def file_system(url: str) -> Iterator[tuple[AbstractFileSystem, str]]:
    """Yield a URL's file system and its path there. Their failures become `OSError`."""
    try:
        system, path = require("fsspec.core", "cluster").url_to_fs(url)
    except (ImportError, ValueError) as error:
        raise type(error)(f"{url} is no local path, and cannot be written: {error}") from None
    try:
        yield system, path
    except (OSError, ValueError):
        raise
    except Exception as error:  # each store has errors of its own, as for a missing key
        raise OSError(f"{url}: {error}") from error


def url_exists(url: str) -> bool:
    """Tell whether there is something at a URL."""
    with file_system(url) as (system, path):
        return bool(system.exists(path))
