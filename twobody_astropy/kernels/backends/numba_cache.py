"""Compile a loop, and keep the result on disk where that is possible."""

import hashlib
import inspect
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numba


def formulas_in(*modules: ModuleType) -> Iterator[FunctionType]:
    """Yield the functions that these modules define, and not those that they import."""
    for module in modules:
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__:
                yield function


def digest(*modules: ModuleType) -> str:
    """Return a fingerprint of the formulas that a loop calls, for the loop to close over.

    numba's disk cache watches only the loop's own file, but its key includes closed-over values.
    """
    sources = (Path(inspect.getfile(module)).read_bytes() for module in modules)
    return hashlib.sha256(b"".join(sources)).hexdigest()


def compile_loop(loop: Any, *argument_types: Any) -> Any:
    """Return ``loop`` compiled for these types; it releases the GIL and returns nothing.

    A cache that cannot be read is rebuilt.
    """
    signature = numba.types.void(*argument_types)
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(signature, cache=True, **options)(loop)
    except numba.core.errors.NumbaError:
        raise
    # Unpickling a damaged cache file may raise any exception.
    except Exception:  # noqa: BLE001
        with suppress(Exception):
            empty = numba.njit(cache=True, **options)(loop)
            empty.recompile()  # it has compiled nothing, so this only clears its cache
            return numba.njit(signature, cache=True, **options)(loop)
    # Nowhere to keep the cache, as with a read-only install and no home folder.
    return numba.njit(signature, **options)(loop)
