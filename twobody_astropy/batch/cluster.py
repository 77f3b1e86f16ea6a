"""Tasks on a Dask cluster. Dask is imported only when a client is given or asked for."""

from __future__ import annotations

import io
import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Generic, Self

from astropy.coordinates import solar_system_ephemeris

from twobody_astropy._config import conf
from twobody_astropy._core.errors import TwoBodyWarning, collect_warnings, warn
from twobody_astropy._core.extras import require
from twobody_astropy._core.planet_ephemeris import resolve_ephemeris
from twobody_astropy.batch.tasks import Input, Output, Settings, load_backend, run_task

if TYPE_CHECKING:
    from distributed import Client, Future, LocalCluster

_POLL_SECONDS = 1.0
_WARN_OF_NO_WORKERS_SECONDS = 15.0
_LOOPBACK = "127.0.0.1"
_ENVIRONMENT = "distributed.nanny.pre-spawn-environ"
# By default Dask makes glibc return every freed array to the system, which halves the speed.
_KEEP_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**28), "MALLOC_MMAP_THRESHOLD_": str(2**25)}
# Dask profiles itself many times a second for its dashboard, which is turned off here.
_NO_MONITORING = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}


def local_cluster(workers: int) -> LocalCluster:
    """Return a cluster of one-thread processes, which listens on loopback alone."""
    distributed, config = require("distributed", "cluster"), require("dask", "cluster").config
    with config.set({_ENVIRONMENT: config.get(_ENVIRONMENT, {}) | _KEEP_MEMORY} | _NO_MONITORING):
        return distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host=_LOOPBACK,
            scheduler_port=0,
            dashboard_address=None,
            # Even without a dashboard the scheduler serves its health, by default on a fixed port.
            scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
            silence_logs=logging.CRITICAL,
        )


def check_client(client: Client | None) -> None:
    """Refuse anything but `None` or a Dask client that can take work."""
    if client is None:
        return
    if not isinstance(client, require("distributed", "cluster").Client) or client.asynchronous:
        raise TypeError(
            f"client must be a synchronous dask.distributed.Client, not {client!r:.60}: "
            "write Client(cluster) or Client(address)"
        )
    if client.status != "running":
        raise ConnectionError(f"the Dask client is {client.status}: connect a new one")


def count_threads(client: Client) -> int:
    """Return how many tasks a cluster runs at once, or 1 if it has no workers yet."""
    with _plain_errors(client):
        return max(sum(client.nthreads().values()), 1)


def _dumps(value: object) -> bytes:
    """Pickle a value, with a placeholder for the path of DE440, which differs between machines."""
    try:
        de440 = resolve_ephemeris("de440")
    except ImportError:
        de440 = None

    class Pickler(require("cloudpickle", "cluster").CloudPickler):  # type: ignore[misc]
        def persistent_id(self, item: object) -> int | None:
            return 440 if type(item) is str and item == de440 else None

    Pickler(file := io.BytesIO()).dump(value)
    return file.getvalue()


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes) -> None:
        super().__init__(io.BytesIO(data))

    def persistent_load(self, _mark: int) -> str:
        return resolve_ephemeris("de440")


class _WorkerSettings:
    """Settings are global: the first task to start on a worker sets them, and the last resets."""

    turn = threading.Condition()
    users = 0
    settings: Settings | None = None
    scope = ExitStack()


@contextmanager
def _callers_settings(pickled: bytes) -> Iterator[None]:
    settings, worker = _Unpickler(pickled).load(), _WorkerSettings
    with worker.turn:
        # Another caller's tasks may be on this worker, with another ephemeris.
        worker.turn.wait_for(lambda: not worker.users or worker.settings == settings)
        if not worker.users:
            with ExitStack() as scope:
                scope.enter_context(conf.set_temp("backend", settings.backend))
                scope.enter_context(conf.set_temp("drift_limit_arcsec", settings.drift_limit))
                if solar_system_ephemeris.get() != settings.ephemeris:
                    scope.enter_context(solar_system_ephemeris.set(settings.ephemeris))
                worker.scope, worker.settings = scope.pop_all(), settings
        worker.users += 1
    try:
        load_backend(settings)
        yield
    finally:
        with worker.turn:
            worker.users -= 1
            if not worker.users:
                worker.scope.close()
                worker.turn.notify_all()


def _prepare_worker(settings: bytes, _nothing: bytes) -> None:
    with _callers_settings(settings):
        pass


class _SharedWork:
    """The function of every task. Each worker unpickles it once, with its own paths."""

    def __init__(self, pickled: bytes) -> None:
        self._pickled = pickled

    def __reduce__(self) -> tuple[type[Self], tuple[bytes]]:
        return type(self), (self._pickled,)

    @cached_property
    def function(self) -> Callable[[object], object]:
        with collect_warnings():  # these warnings were issued when the original was made
            work: Callable[[object], object] = _Unpickler(self._pickled).load()
        return work


def _share(_settings: bytes, work: bytes) -> _SharedWork:
    return _SharedWork(work)


def _remote_task(
    settings: bytes, work: _SharedWork, piece: bytes
) -> tuple[object, list[TwoBodyWarning]]:
    with _callers_settings(settings):
        return run_task(lambda pickled: work.function(_Unpickler(pickled).load()), piece)


class ClusterPool(Generic[Input, Output]):
    """Runs tasks on a Dask cluster.

    Inputs are sent inside the tasks, since Dask cannot recover scattered data from a dead worker.
    """

    def __init__(self, client: Client, work: Callable[[Input], Output], settings: Settings) -> None:
        self._client, self._work, self._settings = client, work, _dumps(settings)
        self._address, self._compiled = client.scheduler.address, settings.backend != "numpy"
        self._last_had_workers, self.threads = time.monotonic(), 1

    def __enter__(self) -> Self:
        with _plain_errors(self._client):
            workers = self._count_workers()
            if self._compiled:
                # One worker on each machine fills numba's disk cache, and the others read it.
                machines = {address.rpartition(":")[0]: address for address in workers}
                for future in [
                    self._submit(_prepare_worker, None, on=x) for x in machines.values()
                ]:
                    self.wait(future)
            self._shared = self._submit(_share, self._work)
        return self

    def __exit__(self, *_: object) -> None:
        self._shared.release()

    def _submit(
        self, function: Callable[..., object], value: object, *shared: Future, on: str | None = None
    ) -> Future:
        # As bytes, or Dask would search the value for tasks, and the scheduler rebuild it.
        pickled = _dumps(value)
        # Dask warns of large tasks and advises scattering, which is avoided here on purpose.
        quiet = {"distributed.admin.large-graph-warning-threshold": 2 * len(pickled) + 10**7}
        where = {"workers": [on], "allow_other_workers": True} if on else {}
        with require("dask", "cluster").config.set(quiet):
            arguments = self._settings, *shared, pickled
            return self._client.submit(function, *arguments, pure=False, **where)

    def _count_workers(self) -> dict[str, int]:
        workers: dict[str, int] = self._client.nthreads()
        self.threads = max(sum(workers.values()), 1)
        if workers:
            self._last_had_workers = time.monotonic()
        elif time.monotonic() - self._last_had_workers > _WARN_OF_NO_WORKERS_SECONDS:
            self._last_had_workers = float("inf")
            warn(f"The Dask scheduler at {self._address} has no workers: waiting for one to join.")
        return workers

    def start(self, piece: Input) -> Future:
        """Submit a task."""
        with _plain_errors(self._client):
            return self._submit(_remote_task, piece, self._shared)

    def wait(self, future: Future) -> tuple[Output, list[TwoBodyWarning]]:
        """Return a task's result and warnings, watching meanwhile that there are workers."""
        while True:
            with _plain_errors(self._client):
                try:
                    return future.result(timeout=_POLL_SECONDS)
                except TimeoutError:
                    if future.status == "error":  # the task itself raised TimeoutError
                        return future.result()
                    self._count_workers()

    def abandon(self, future: Future) -> None:
        """Give up a task."""
        future.release()


@contextmanager
def _plain_errors(client: Client) -> Iterator[None]:
    """Turn Dask's failures into errors that say what happened."""
    distributed = require("distributed", "cluster")
    closed = require("distributed.comm", "cluster").CommClosedError
    try:
        yield
    except distributed.KilledWorker as error:
        raise ChildProcessError(
            "one task lost several Dask workers in turn: see their logs, and their memory limit"
        ) from error
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | closed):
            raise
        raise ConnectionError("the Dask scheduler was lost, or cancelled the work") from error
