"""A scope in which astropy neither downloads nor warns of dates beyond its tables.

Our own remarks on accuracy ("caveats") are collected in the same scope, and issued as one warning.
"""

import os
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from astropy.utils import iers

from twobody_astropy._core.errors import warn

# astropy and ERFA repeat these warnings for every step of a transformation. They are filtered out,
# and the callers that know when they matter warn once, through `caveat`.
_NOISE: Any = (
    "ignore",
    re.compile(
        r'ERFA function "\w+" yielded .*(dubious year|outside ?(the range|1000-3000))'
        r"|Tried to get polar motions for times"
    ),
    Warning,
    None,
    0,
)


class _Shared:
    """astropy's settings are global: the first thread to enter sets them, and the last resets."""

    lock = threading.Lock()
    users = 0
    settings = ExitStack()


_this_thread = threading.local()


def _forget_other_threads() -> None:
    """In a forked child, end the scopes of the threads that were not copied."""
    mine = int(getattr(_this_thread, "offline", False))
    filters: Any = warnings.filters
    while filters.count(_NOISE) > mine:
        filters.remove(_NOISE)
    _Shared.users = mine
    if not mine:
        _Shared.settings.close()
    _Shared.lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_Shared.lock.acquire,
        after_in_parent=_Shared.lock.release,
        after_in_child=_forget_other_threads,
    )


@contextmanager
def _settings() -> Iterator[None]:
    with _Shared.lock:
        if not _Shared.users:
            _Shared.settings.enter_context(iers.conf.set_temp("auto_download", False))
            _Shared.settings.enter_context(iers.conf.set_temp("auto_max_age", None))
        _Shared.users += 1
        # Not catch_warnings, which would undo what other threads do to the filters meanwhile.
        filters: Any = warnings.filters
        filters.insert(0, _NOISE)
    try:
        yield
    finally:
        with _Shared.lock:
            if _NOISE in filters:
                filters.remove(_NOISE)
            _Shared.users -= 1
            if not _Shared.users:
                _Shared.settings.close()


@contextmanager
def offline(said: set[str] | None = None) -> Iterator[None]:
    """Keep astropy off the network, within a `gathering` scope. Threads may overlap."""
    with gathering(said):
        if getattr(_this_thread, "offline", False):
            yield
            return
        _this_thread.offline = True
        try:
            with _settings():
                yield
        finally:
            _this_thread.offline = False


@contextmanager
def gathering(said: set[str] | None = None) -> Iterator[None]:
    """Gather every `caveat` into one warning at the end. Scopes nest.

    An object that computes lazily passes the same ``said`` each time, so that it repeats no caveat.
    This is cheaper than `offline`, and suits a quick call whose steps enter that only when needed.
    """
    if getattr(_this_thread, "caveats", None) is not None:
        yield
        return
    caveats: list[tuple[str, float, str]] = []
    _this_thread.caveats = caveats
    try:
        yield
    finally:
        _this_thread.caveats = None
    if not caveats:
        return
    said = set() if said is None else said
    worst = {topic: text for topic, _, text in sorted(caveats)}
    fresh = {topic: worst[topic] for topic, *_ in caveats if topic not in said}
    said.update(fresh)
    if fresh:
        warn(" ".join(fresh.values()))


def caveat(sentence: str, topic: str = "", size: float = 0.0) -> None:
    """Add a sentence to the one warning of the enclosing `gathering` scope.

    Of several sentences on one ``topic``, only the one with the greatest ``size`` is kept.
    """
    with gathering():
        _this_thread.caveats.append((topic or sentence, size, sentence))


@contextmanager
def muted() -> Iterator[None]:
    """Discard the caveats of the enclosed code, as for dates that the user did not ask for."""
    with gathering():
        count = len(_this_thread.caveats)
        yield
        del _this_thread.caveats[count:]
