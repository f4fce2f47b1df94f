"""Running any generator of networkx within the limits, without knowing what it does.

It is tried on scaled-down arguments first, and its growth is extrapolated, so that most oversized
graphs are refused at once. All of it runs in a child process, which is ended if it overruns.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from prodform.errors import InputError
from prodform.topology import limits
from prodform.topology.child import Overrun, from_child
from prodform.topology.graph import Graph, from_networkx

Generator = Callable[..., Any]
_STEP = 1.25  # from one trial's size to the next
_ENOUGH = 0.1  # seconds of a trial, from which time can be extrapolated
_TRIAL_SECONDS = 4.0  # for the one or two tries at a size
# Beside an argument above _LARGE, one up to _SMALL is a dimension or a degree, and is not scaled.
_SMALL = 10
_LARGE = 64
# How far beyond a limit an extrapolation must be, since it has errors. The generators that
# tests/topology/test_generators.py refuses and accepts set these.
_LEEWAY = {"nodes": 1.5, "edges": 1.5, "seconds": 3.0}
_LEAST_COUNT = 20  # of nodes or edges; growth from fewer is mostly rounding
_REMEDY = "use smaller arguments, or save the graph as a file"


class _Trial(NamedTuple):
    """One graph that was made, with `size` as its largest argument."""

    size: int
    nodes: int
    edges: int
    seconds: float


def _sizes(value: Any) -> list[int]:
    if isinstance(value, list):
        return [size for item in value for size in _sizes(item)]
    return [value] if type(value) is int else []


def _shrunk(value: Any, factor: float, kept: int) -> Any:
    if isinstance(value, list):
        return [_shrunk(item, factor, kept) for item in value]
    return max(round(value / factor), 2) if type(value) is int and value > kept else value


def _try(function: Generator, args: Mapping[str, Any], size: int) -> _Trial:
    """The graph has no nodes if these arguments are refused."""
    began, nodes, edges = time.thread_time(), 0, 0
    with suppress(Exception):
        graph = function(**args)
        nodes, edges = len(graph), graph.number_of_edges()
    return _Trial(size, nodes, edges, time.thread_time() - began)


def _trials(function: Generator, args: Mapping[str, Any], largest: int) -> Iterator[_Trial]:
    kept = _SMALL if largest > _LARGE else 2
    for size in sorted({round(2 * _STEP**n) for n in range(int(math.log(largest / 2, _STEP)))}):
        smaller = {
            name: value if name == "seed" else _shrunk(value, largest / size, kept)
            for name, value in args.items()
        }
        trial = _try(function, smaller, size)
        if trial.seconds > _ENOUGH:  # it may have paid for an import or a garbage collection
            trial = min(trial, _try(function, smaller, size), key=lambda each: each.seconds)
        yield trial
        if trial.seconds > _ENOUGH:
            return


def _exponential_rate(trials: list[_Trial], what: str) -> float:
    """Return 0 unless the last three trials grew as steadily as a hypercube with its dimension."""
    rates = []
    for before, after in pairwise(trials[-3:]):
        ratio = max(getattr(after, what), 1) / max(getattr(before, what), 1)
        rates.append(math.log(ratio) / (after.size - before.size))
    return min(rates) if len(rates) == 2 and rates[1] > 0.92 * rates[0] else 0.0


def _extrapolated(trials: list[_Trial], what: str, largest: int) -> float:
    """Return the nodes, edges or seconds at the full size; 0 if the trials are mostly noise."""
    last, before = trials[-1], trials[-2]
    if largest > _LARGE:  # a wider base gives a steadier power
        before = next((each for each in trials[::-1] if 2 * each.size <= last.size), before)
    now, then = getattr(last, what), getattr(before, what)
    if then < (_ENOUGH / 20 if what == "seconds" else _LEAST_COUNT):
        return 0.0
    power = math.log(max(now / then, 1)) / math.log(last.size / before.size)
    if what == "seconds":  # timings are rough, so only a whole power is believed
        power = min(math.floor(power + 0.25), 2)
    growth = power * math.log(largest / last.size)
    if largest <= _LARGE and what != "seconds":
        growth = max(growth, _exponential_rate(trials, what) * (largest - last.size))
    return float(now * math.exp(min(growth, 99)))


def _refuse_if_foreseen(function: Generator, args: Mapping[str, Any], largest: int) -> None:
    trials = []
    with suppress(Overrun):
        for trial in from_child(partial(_trials, function, args, largest), _TRIAL_SECONDS):
            if trial.nodes:
                trials.append(trial)
    if len(trials) < 2 or trials[-1].seconds < _ENOUGH / 100:
        return
    most = {"nodes": limits.AGENTS, "edges": limits.CONFLICTS, "seconds": limits.GENERATOR_SECONDS}
    for what, limit in most.items():
        foreseen = _extrapolated(trials, what, largest)
        if foreseen > _LEEWAY[what] * limit:
            raise InputError(
                f"about {foreseen:.0e} {what} would pass the limit of {limit:,}; {_REMEDY}"
            )


def within_limits(function: Generator, args: Mapping[str, Any]) -> Graph:
    """Return the graph that a generator of networkx makes, or refuse it as too large or slow."""
    largest = max(_sizes([value for key, value in args.items() if key != "seed"]), default=0)
    limits.require_size(largest, 0)
    if largest > 3:
        _refuse_if_foreseen(function, args, largest)

    def make() -> Iterator[Graph | None]:
        made = function(**args)
        yield None  # converting it has a time limit of its own
        yield from_networkx(made)

    try:
        _, graph = from_child(make, limits.GENERATOR_SECONDS)
    except Overrun:
        limit = f"{limits.GENERATOR_SECONDS} s, or of half the free memory"
        raise InputError(f"it passed the limit of {limit}; {_REMEDY}") from None
    assert graph is not None
    return graph
