"""The folder that a run writes, on a disk or at a URL, and whether there is room for it."""

import contextlib
import errno
import os
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from twobody_astropy._core.urls import as_url, file_system
from twobody_astropy.io.text.source import local_path

# Parquet readers skip names that begin with a dot.
_LOCK, _DRAFTS = ".lock", ".writing-*"


def size_text(size: float) -> str:
    """Return a number of bytes as text such as ``1.5 GB``."""
    units = ["bytes", "kB", "MB", "GB", "TB", "PB"]
    while size >= 999.5 and len(units) > 1:
        size, units = size / 1000, units[1:]
    return f"{size:.3g} {units[0]}"


@dataclass(frozen=True)
class LocalFolder:
    """A folder that every worker sees at one path."""

    place: Path

    def __truediv__(self, name: str) -> Path:
        return self.place / name

    def require_room(self, rows: int, size: int) -> None:
        """Refuse ``rows`` of at least ``size`` bytes in all, if the disk cannot hold them."""
        try:
            place = self.place.resolve()
            disk = shutil.disk_usage(next(x for x in (place, *place.parents) if x.is_dir()))
            # Parts that are there will be kept, or else deleted.
            free = disk.free + sum(part.stat().st_size for part in place.glob("part-*.parquet"))
        except OSError:
            return
        if disk.total and size > free:  # some network file systems report no sizes at all
            need = f"{rows:,} rows need at least {size_text(size)}"
            advice = "ask for fewer orbits or times, or write to another disk"
            message = f"{need}, and only {size_text(free)} are free: {advice}"
            raise OSError(errno.ENOSPC, message, str(self.place))

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Make the folder, and keep other runs out. The system frees a killed process's lock."""
        if self.place.exists() and not self.place.is_dir():
            raise FileExistsError(f"{self.place} is a file: the parts need a folder")
        self.place.mkdir(parents=True, exist_ok=True)
        path = self / _LOCK
        with contextlib.ExitStack() as stack:
            file = stack.enter_context(path.open("ab"))
            if not _lock(file, path):
                raise FileExistsError(
                    f"another run is writing to {self.place}: wait for it, or give another folder"
                )
            # POSIX must remove the file while it is locked, and Windows can only once it is closed.
            stack.callback(_remove_quietly, path)
            if sys.platform == "win32":
                stack.callback(file.close)
            yield

    def names(self) -> list[str]:
        """Return the names of all that it holds."""
        return [file.name for file in self.place.iterdir()]

    def has(self, name: str) -> bool:
        """Tell whether it holds a file."""
        return (self / name).is_file()

    def open(self, name: str) -> contextlib.AbstractContextManager[BinaryIO]:
        """Open a file for reading."""
        return (self / name).open("rb")

    def remove(self, name: str) -> None:
        """Delete a file, if it is there."""
        (self / name).unlink(missing_ok=True)

    def touch(self, name: str) -> None:
        """Make an empty file."""
        (self / name).touch()

    def sweep(self) -> None:
        """Remove what killed processes left half written."""
        for draft in self.place.glob(_DRAFTS):
            shutil.rmtree(draft, ignore_errors=True)

    def uncache(self, name: str) -> None:
        """Drop a finished part from the system's page cache, which a long run would fill."""
        # macOS and Windows lack the call.
        with contextlib.suppress(AttributeError, OSError), self.open(name) as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _remove_quietly(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _lock(file: BinaryIO, path: Path) -> bool:
    """Lock an open file, unless another run has."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # A run that ended meanwhile has removed the file that is open here.
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except (BlockingIOError, PermissionError, FileNotFoundError):
        return False
    except OSError:  # a file system without locks
        return True


@dataclass(frozen=True)
class RemoteFolder:
    """A folder at a URL. Object stores have no locks, no drafts and no known size."""

    place: str

    def __truediv__(self, name: str) -> str:
        return f"{self.place.rstrip('/')}/{name}"

    def require_room(self, rows: int, size: int) -> None:
        """Do nothing."""

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Make the folder."""
        with file_system(self.place) as (system, path):
            if system.isfile(path):
                raise FileExistsError(f"{self.place} is a file: the parts need a folder")
            system.makedirs(path, exist_ok=True)
        yield

    def names(self) -> list[str]:
        """Return the names of all that it holds."""
        with file_system(self.place) as (system, path):
            system.invalidate_cache()
            found = system.ls(path, detail=False) if system.exists(path) else []
        return [name.rstrip("/").rpartition("/")[2] for name in found if name.rstrip("/") != path]

    def has(self, name: str) -> bool:
        """Tell whether it holds a file."""
        with file_system(self / name) as (system, path):
            system.invalidate_cache()
            return bool(system.isfile(path))

    @contextlib.contextmanager
    def open(self, name: str) -> Iterator[BinaryIO]:
        """Open a file for reading."""
        with file_system(self / name) as (system, path), system.open(path, "rb") as file:
            yield file

    def remove(self, name: str) -> None:
        """Delete a file, if it is there."""
        with file_system(self / name) as (system, path):
            if system.exists(path):
                system.rm_file(path)

    def touch(self, name: str) -> None:
        """Make an empty file."""
        with file_system(self / name) as (system, path):
            system.pipe_file(path, b"")

    def sweep(self) -> None:
        """Do nothing."""

    def uncache(self, name: str) -> None:
        """Do nothing."""


Folder = LocalFolder | RemoteFolder


def as_folder(path: str | os.PathLike[str]) -> Folder:
    """Return the folder of a path or a URL."""
    url = as_url(path)
    return RemoteFolder(url) if url else LocalFolder(local_path(path).absolute())
