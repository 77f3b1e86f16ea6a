"""States of many conics at many dates, on the back end that suits the call."""

import math
import os
import threading
from contextlib import suppress
from types import ModuleType

import numpy as np

from twobody_astropy.kernels.backends import numpy_states
from twobody_astropy.kernels.backends.threads import BlockIndex, import_whole, run_blocks
from twobody_astropy.kernels.typing import Conics, Floats, Shape, Vectors

#: Loading numba takes as long as NumPy needs for a few million states, so "auto" waits until one
#: call, or the large calls of the process together, have asked for this many.
WORTH_COMPILING = 1_000_000
_SMALL_CALL = 1_000
_HUGE_PAGE = 2**18  # floats in 2 MiB
_FLOAT_ERRORS = suppress(ArithmeticError, ValueError)


class _Compiled:
    """The numba back end, loaded at most once."""

    lock = threading.Lock()
    module: ModuleType | None = None
    unavailable = False
    numpy_state_count = 0
    integration_cost = 0.0

    @classmethod
    def load(cls) -> ModuleType:
        with cls.lock:
            if cls.module is None:
                cls.module = import_whole(".numba_states", __package__)
        return cls.module


if hasattr(os, "register_at_fork"):
    # A child forked while another thread compiles would inherit locks that nobody releases.
    os.register_at_fork(
        before=_Compiled.lock.acquire,
        after_in_parent=_Compiled.lock.release,
        after_in_child=_Compiled.lock.release,
    )


def choose_backend(name: str, size: int) -> ModuleType:
    """Return the module that should compute ``size`` states under the setting ``name``."""
    if name != "auto":
        return _Compiled.load() if name == "numba" else numpy_states
    if _Compiled.module is None and size >= _SMALL_CALL and not _Compiled.unavailable:
        _Compiled.numpy_state_count += size
        if _Compiled.numpy_state_count >= WORTH_COMPILING:
            try:
                _Compiled.load()
            except ImportError:
                _Compiled.unavailable = True
    return _Compiled.module or numpy_states


def choose_integrator(name: str, segments: float, states: int, longest: float) -> ModuleType:
    """Return the back end for integrating ``segments`` segments and evaluating ``states``.

    ``longest`` is the number of segments in the longest path, which NumPy must take in sequence.
    """
    # A segment costs NumPy as much as a hundred states on a conic. The integrator is compiled
    # separately from the Kepler solver, so it has its own count of the work done.
    # Each sequential step costs NumPy another 1 ms, which adds up when a fit integrates decades
    # repeatedly. That cost is ignored for paths of up to 100 segments.
    _Compiled.integration_cost += 100 * segments + 2 * states + 400 * longest * (longest > 100)
    small = name == "auto" and _Compiled.integration_cost < WORTH_COMPILING
    if small or choose_backend(name, WORTH_COMPILING) is numpy_states:
        return import_whole(".numpy_encke", __package__)
    with _Compiled.lock:
        return import_whole(".numba_encke", __package__)


def empty(shape: Shape) -> Floats:
    """Return a new array. A large one is aligned to huge pages, which Linux allocates fastest."""
    size = math.prod(shape)
    if size < 4 * _HUGE_PAGE:
        return np.empty(shape)
    room = np.empty(size + 2 * _HUGE_PAGE)
    start = -(room.ctypes.data // room.itemsize) % _HUGE_PAGE
    return room[start : start + size].reshape(shape)


def states(
    conics: Conics, jd1: Floats, jd2: Floats, day: float, backend: str = "auto", threads: int = 0
) -> tuple[Vectors, Vectors]:
    """Return positions and velocities, each of the inputs' broadcast shape plus ``(3,)``.

    ``conics`` holds `conic.CONIC` records, ``jd1 + jd2`` are dates on their time scale, and ``day``
    is a day in their unit of time. A radial path at the very centre gives NaN.
    """
    inputs: list[np.ndarray] = [conics, np.asarray(jd1), np.asarray(jd2)]
    shape = np.broadcast(*inputs).shape
    size = math.prod(shape)
    if size == 1 and backend != "numba":
        # Plain floats raise where arrays give NaN, as at the centre. Arrays are then used.
        with _FLOAT_ERRORS:
            place, motion = numpy_states.single(conics, inputs[1], inputs[2], day)
            return np.array(place, ndmin=len(shape) + 1), np.array(motion, ndmin=len(shape) + 1)
    inputs = [value if value.shape == shape else np.broadcast_to(value, shape) for value in inputs]
    position, velocity = empty((*shape, 3)), empty((*shape, 3))
    if size == 0:
        return position, velocity
    module = choose_backend(backend, size)

    def work(block: BlockIndex) -> None:
        module.fill(*(value[block] for value in inputs), day, position[block], velocity[block])

    run_blocks(work, shape, module.BLOCK, threads)
    return position, velocity
