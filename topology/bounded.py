"""Running any generator of networkx within the limits, without knowing what it does.

It is tried on scaled-down arguments first, and its growth is extrapolated. A watchdog stops what
that misses.
"""

import ctypes
import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any

import psutil

from prodform.base import machine
from prodform.errors import InputError
from prodform.topology import limits

_STEP = 1.25  # from one trial's scale to the next
_ENOUGH, _TRIAL_SECONDS = 0.1, 2.0  # seconds of a trial: to extrapolate from, and at most
_LEEWAY = (1.5, 1.5, 3.0)  # for the errors of extrapolating nodes, edges and seconds
_SMALL, _LARGE = 10, 64  # beside a large number a small one is a dimension or a degree, and stays
_REMEDY = "use smaller arguments, or save the graph as a file"


class _Overrun(BaseException):
    """Raised inside the generator by the watchdog."""


@contextmanager
def _watched(seconds: float) -> Iterator[None]:
    """networkx is plain Python, so an exception can be raised in it from another thread."""
    thread, done = ctypes.c_ulong(threading.get_ident()), threading.Event()
    deadline, process = time.monotonic() + seconds, psutil.Process()

    def watch() -> None:
        most = 0
        while not done.wait(0.1):
            most = most or process.memory_info().rss + machine.memory() // 2
            if time.monotonic() > deadline or process.memory_info().rss > most:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Overrun))
                return

    watchdog = threading.Thread(target=watch, daemon=True)
    watchdog.start()
    try:
        yield
    finally:
        done.set()
        watchdog.join()


def _sizes(value: Any) -> list[int]:
    if isinstance(value, list):
        return [size for item in value for size in _sizes(item)]
    return [value] if type(value) is int else []


def _shrunk(value: Any, factor: float, kept: int) -> Any:
    if isinstance(value, list):
        return [_shrunk(item, factor, kept) for item in value]
    return max(round(value / factor), 2) if type(value) is int and value > kept else value


def _trials(
    function: Callable[..., Any], args: Mapping[str, Any], largest: int
) -> Iterator[list[float]]:
    """For growing arguments: the largest of them, then the nodes, edges and seconds."""
    kept = _SMALL if largest > _LARGE else 2
    for size in sorted({round(2 * _STEP**n) for n in range(int(math.log(largest / 2, _STEP)))}):
        smaller = {
            k: v if k == "seed" else _shrunk(v, largest / size, kept) for k, v in args.items()
        }
        # A slow first try may have paid for an import or a garbage collection.
        trial = _tried(function, smaller)
        trial = min(trial, _tried(function, smaller)) if trial[0] > _ENOUGH else trial
        if len(trial) > 1:
            yield [size, *trial[1:], trial[0]]
        if trial[0] > _ENOUGH:
            return


def _tried(function: Callable[..., Any], args: Mapping[str, Any]) -> list[float]:
    """Seconds, then the nodes and edges unless these arguments are refused."""
    began, size = time.thread_time(), []
    with suppress(Exception), _watched(_TRIAL_SECONDS):
        graph = function(**args)
        size = [len(graph), graph.number_of_edges()]
    return [time.thread_time() - began, *size]


def _exponential_rate(trials: list[list[float]], column: int) -> float:
    """0 unless the last three trials grew as steadily as a hypercube does with its dimension."""
    rates = [
        math.log(max(after[column], 1) / max(before[column], 1)) / (after[0] - before[0])
        for before, after in pairwise(trials[-3:])
    ]
    return min(rates) if len(rates) == 2 and rates[1] > 0.92 * rates[0] else 0.0


def _foresee(function: Callable[..., Any], args: Mapping[str, Any], largest: int) -> None:
    trials: list[list[float]] = []
    with suppress(_Overrun):
        trials.extend(_trials(function, args, largest))
    if len(trials) < 2 or trials[-1][3] < _ENOUGH / 100:
        return
    (size, *last), earlier = trials[-1], [t for t in trials[:-1] if 2 * t[0] <= trials[-1][0]]
    before_size, *before = earlier[-1] if earlier and largest > _LARGE else trials[-2]
    bounds = {
        "nodes": limits.AGENTS,
        "edges": limits.CONFLICTS,
        "seconds": limits.GENERATOR_SECONDS,
    }
    figures = zip(bounds.items(), last, before, _LEEWAY, strict=True)
    for column, ((what, limit), now, then, leeway) in enumerate(figures, 1):
        if then >= (_ENOUGH / 20 if what == "seconds" else 20):  # or it is mostly noise
            power = math.log(max(now / then, 1)) / math.log(size / before_size)
            power = min(math.floor(power + 0.25), 2) if what == "seconds" else power
            growth = power * math.log(largest / size)
            if largest <= _LARGE and what != "seconds":
                growth = max(growth, _exponential_rate(trials, column) * (largest - size))
            foreseen = now * math.exp(min(growth, 99))
            if foreseen > leeway * limit:
                raise InputError(
                    f"about {foreseen:.0e} {what} would pass the limit of {limit:,}; {_REMEDY}"
                )


def within_limits(function: Callable[..., Any], args: Mapping[str, Any]) -> Any:
    largest = max(_sizes([value for key, value in args.items() if key != "seed"]), default=0)
    limits.require_size(largest, 0)
    if largest > 3:
        _foresee(function, args, largest)
    try:
        with _watched(limits.GENERATOR_SECONDS):
            return function(**args)
    except _Overrun:
        limit = f"{limits.GENERATOR_SECONDS} s, or of half the free memory"
        raise InputError(f"it passed the limit of {limit}; {_REMEDY}") from None
