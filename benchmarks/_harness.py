"""Timing, checking and printing, for every subject."""

import math
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


class UnavailableError(Exception):
    """A subject lacks its input."""


@dataclass(frozen=True)
class Target:
    """A measured ratio and its bound: give ``at_least`` or ``at_most``."""

    label: str
    ratio: float
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def met(self):
        return self.at_least <= self.ratio <= self.at_most

    def __str__(self):
        bound = f">= {self.at_least:g}" if self.at_most == math.inf else f"<= {self.at_most:g}"
        verdict = "met" if self.met else "MISSED"
        return f"  {self.label:<58}{self.ratio:>10.2f} x   target {bound:<7} {verdict}"


def show(label, value, unit):
    """Print one measurement."""
    print(f"  {label:<58}{value:>10.2f} {unit}", flush=True)


def data_file(name):
    """Return the path of one of the real MPC and JPL files."""
    if not (_DATA / name).is_file():
        raise UnavailableError(f"../shared/data/{name} is absent")
    return _DATA / name


def best_time(call, repeat=5, number=1):
    """Return the seconds that a warm ``call`` takes at best, and what it returns."""
    result = call()
    best = math.inf
    for _ in range(repeat):
        start = time.perf_counter()
        for _ in range(number):
            call()
        best = min(best, (time.perf_counter() - start) / number)
    return best, result


def best_in_turns(calls, rounds, number=1):
    """Return `best_time` for each call. They take turns, so that a busy spell falls on all."""
    timings = [[best_time(call, 1, number) for call in calls] for _ in range(rounds)]
    return [(min(x[0] for x in each), each[-1][1]) for each in zip(*timings, strict=True)]


def check_agreement(peer, theirs, ours, tolerance):
    """Stop unless each of a peer's vectors is ours to within ``tolerance`` of its length."""
    worst = np.max(np.linalg.norm(theirs - ours, axis=-1) / np.linalg.norm(ours, axis=-1))
    if not worst <= tolerance:
        raise AssertionError(f"{peer} differs from us by {worst:.1e}, more than {tolerance:.0e}")


def in_new_process(code):
    """Run Python ``code`` in a new interpreter, and return the seconds taken and its output."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parents[1],
        # Compiling every module afresh would swamp what is being measured.
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""},
        check=True,
        stdout=subprocess.PIPE,
        text=True,
    )
    return time.perf_counter() - start, done.stdout


def peak_memory():
    """Return the most bytes that this process has held (Linux only).

    ``getrusage`` will not do: a new process inherits its parent's figure.
    """
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024
