"""Families of links with packets for the `promise` suite, judged by their exact Markov chains."""

from collections.abc import Callable
from functools import cache, partial

import networkx as nx
import numpy as np
from numpy.random import Generator
from packet_models import Exact, packet_chain

import prodform
from benchmarks.common import Settings
from benchmarks.problems import Problem
from prodform.base.arrays import Floats

_STAGE = 20_000  # holding times between two changes of a random load
_CUT_OFF = 70  # packets; the chain of unlimited queues ends here
_LONGEST_QUEUE = 4  # on average, so that the cut-off leaves out about one part in a million


def _links(rng: Generator) -> tuple[Settings, Callable[[Floats], Exact], Floats, nx.Graph]:
    """Draw two unlimited queues, or three with buffers, and rates at which they are short."""
    limited, dummy = rng.random(2) < 0.5
    graph = [nx.path_graph, nx.complete_graph][rng.integers(2)](3 if limited else 2)
    buffer = rng.integers(2, 8, 3) if limited else _CUT_OFF
    arrivals, r = rng.uniform(0.05, 0.3, len(graph)), rng.uniform(-0.5, 1.5, len(graph))
    solved = cache(lambda r: packet_chain(graph, r, arrivals, buffer, dummy))
    if solved(tuple(r)).queue.max() > _LONGEST_QUEUE:
        return _links(rng)
    keywords = {"arrivals": arrivals, "when_empty": "dummy" if dummy else "silent"}
    if limited:
        keywords["buffer"] = buffer
    return keywords, lambda r: solved(tuple(r)), r, graph


def delay(rng: Generator) -> Problem:
    keywords, exact, r, graph = _links(rng)
    goal, tolerance = exact(r).delay, float(rng.choice([0.05, 0.1, 0.2]))
    return Problem(
        prodform.csma(graph),
        keywords | {"objective": "delay", "delay": goal, "tolerance": tolerance},
        lambda r: exact(r).delay,
        lambda r: (np.abs(exact(r).delay / goal - 1) <= tolerance).all(),
        columns=("delay", "delay_ci95"),
    )


def backlog(rng: Generator) -> Problem:
    keywords, exact, _, graph = _links(rng)
    margin, tolerance = rng.uniform(0.25, 0.6), float(rng.choice([0.03, 0.05, 0.1]))
    arrivals = keywords["arrivals"]

    def is_right(r: Floats, at_least: bool = False) -> bool:
        found = exact(r)
        service = found.occupancy
        if keywords["when_empty"] == "silent":
            service = found.throughput / (1 - found.empty)
        error = service / ((1 + margin) * arrivals) - 1
        return bool(((-error if at_least else np.abs(error)) <= tolerance).all())

    if (1 + margin) * arrivals.sum() > 0.9:
        return backlog(rng)
    aim = {"objective": "backlog", "margin": margin, "tolerance": tolerance}
    return Problem(
        prodform.csma(graph), keywords | aim, lambda r: exact(r).delay, is_right,
        columns=("delay", "delay_ci95"),
    )  # fmt: skip


def changing_loads(rng: Generator) -> Problem:
    """One of those two, after other arrivals than its own, and perhaps under `tracking`."""
    is_tracking = rng.random() < 0.5
    problem = backlog(rng) if is_tracking or rng.random() < 0.5 else delay(rng)
    keywords, last = dict(problem.keywords), problem.keywords["arrivals"]
    first, *between = last * rng.uniform(0.2, 1, (rng.integers(1, 4), len(last)))
    times = np.cumsum(10 ** rng.uniform(2, 5, len(between) + 1))
    loads = zip(times, [*between, last], strict=True)
    keywords["changes"] = [{"at": at, "arrivals": arrivals} for at, arrivals in loads]
    if not is_tracking:
        return problem._replace(keywords=keywords | {"arrivals": first}, afterwards=keywords)
    tracking = {"arrivals": first, "preset": "tracking", "time": times[-1] + 1e6}
    is_floor = keywords["when_empty"] == "silent"
    is_right = partial(problem.is_right, at_least=is_floor)
    return problem._replace(keywords=keywords | tracking, is_right=is_right, afterwards=keywords)


def random_loads(graph: nx.Graph, rng: Generator, stages: int = 10) -> Settings:
    """Return the keywords of `backlog` under loads that fill 20% to 90% of what the links carry."""

    def arrivals() -> Floats:
        shape = rng.uniform(0.05, 1, len(graph)) / len(graph)
        most = prodform.check(prodform.csma(graph), target=shape)["headroom"]
        return np.asarray(shape * most * rng.uniform(0.2, 0.9))

    changes = [{"at": stage * _STAGE, "arrivals": arrivals()} for stage in range(1, stages)]
    aim = {"objective": "backlog", "preset": "tracking", "time": stages * _STAGE}
    return aim | {"arrivals": arrivals(), "changes": changes}


def longest_queue(result: prodform.Result) -> float:
    """Return the longest mean queue of any link in any stage."""
    return max(link["queue"] for stage in result.to_dict()["stages"] for link in stage["agents"])


FAMILIES: dict[str, Callable[[Generator], Problem]] = {
    "Delay": delay,
    "Backlog": backlog,
    "Changing loads": changing_loads,
}
