"""Run one function over pieces of work, on this process's threads or on a Dask cluster."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import TYPE_CHECKING, Generic

from astropy.coordinates import solar_system_ephemeris

from twobody_astropy._config import conf
from twobody_astropy._core.errors import TwoBodyWarning, warn
from twobody_astropy._core.offline import caveat
from twobody_astropy._core.progress import progress
from twobody_astropy.batch.cluster import ClusterPool
from twobody_astropy.batch.tasks import Input, Output, Settings, load_backend, run_task
from twobody_astropy.kernels.backends.dispatch import WORTH_COMPILING
from twobody_astropy.kernels.backends.threads import available_cores
from twobody_astropy.orbit import Trajectory
from twobody_astropy.orbit.motion import Motion, motion_of

if TYPE_CHECKING:
    from distributed import Client

# Integrating one body for a year takes NumPy about as long as this many states on a conic.
_STATES_IN_AN_INTEGRATION = 1000


def run_tasks(
    work: Callable[[Input], Output],
    pieces: Iterable[Input],
    *,
    count: int,
    bodies: Trajectory | None,
    states: int,
    observed: bool,
    client: Client | None = None,
    label: str | None = None,
) -> Generator[Output, None, None]:
    """Yield ``work(piece)`` for each of ``count`` pieces, in order, holding only a few at a time.

    The pieces will ask ``bodies`` for about ``states`` states in all, with light time if they
    are ``observed``. Their plain warnings become caveats of the caller's `offline` scope, and one
    warning of each other class is passed on. With a ``label``, long work shows a progress bar.
    """
    motion = Motion if bodies is None else motion_of(bodies)
    backend = _backend_for(bodies, states)
    settings = Settings(backend, solar_system_ephemeris.get(), conf.drift_limit_arcsec, observed)
    threads = min(conf.threads or available_cores(), count) if motion.threaded else 1
    with progress(count if label else 0, label or "") as advance:
        if client is not None:
            results = _in_pool(ClusterPool(client, work, settings), pieces)
        else:
            load_backend(settings)
            in_turn = (work(piece) for piece in pieces)
            results = _in_pool(_ThreadPool(work, threads), pieces) if threads > 1 else in_turn
        with closing(results):
            for result in results:
                yield result
                advance(1)


def _in_pool(
    pool: _ThreadPool[Input, Output] | ClusterPool[Input, Output], pieces: Iterable[Input]
) -> Generator[Output, None, None]:
    """Yield the pieces' results in order, and abandon the tasks that are left if stopped."""
    waiting: deque[Future[tuple[Output, list[TwoBodyWarning]]]] = deque()
    given: set[type[TwoBodyWarning]] = set()

    def oldest_result() -> Output:
        result, warnings = pool.wait(waiting[0])
        waiting.popleft()
        for warning in warnings:
            if type(warning) is TwoBodyWarning:
                caveat(str(warning))
            elif type(warning) not in given:
                given.add(type(warning))
                warn(str(warning), type(warning))
        return result

    with pool:
        try:
            for piece in pieces:
                waiting.append(pool.start(piece))
                # Enough to keep every thread busy while the oldest is waited for.
                while len(waiting) > 2 * pool.threads:
                    yield oldest_result()
            while waiting:
                yield oldest_result()
        finally:
            for future in waiting:
                pool.abandon(future)


def _backend_for(bodies: Trajectory | None, states: int) -> str:
    """Choose the back end once for a run, so that no worker starts to compile half-way."""
    if conf.backend != "auto":
        return str(conf.backend)
    if bodies is None or not (motion := motion_of(bodies)).compiled:
        return "numpy"
    if not motion.is_conic:
        states += math.prod(bodies.shape) * _STATES_IN_AN_INTEGRATION
    return "auto" if states >= WORTH_COMPILING else "numpy"


class _ThreadPool(ThreadPoolExecutor, Generic[Input, Output]):
    def __init__(self, work: Callable[[Input], Output], threads: int) -> None:
        super().__init__(threads)
        self._work, self.threads = work, threads

    def start(self, piece: Input) -> Future[tuple[Output, list[TwoBodyWarning]]]:
        return self.submit(run_task, self._work, piece)

    def wait(
        self, future: Future[tuple[Output, list[TwoBodyWarning]]]
    ) -> tuple[Output, list[TwoBodyWarning]]:
        return future.result()

    def abandon(self, future: Future[tuple[Output, list[TwoBodyWarning]]]) -> None:
        future.cancel()
