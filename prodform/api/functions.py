"""The functions of the Python API."""

import os
import warnings
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Unpack

from prodform import tasks
from prodform.api.keywords import Keywords, PerAgent, Source, as_written, rates_as_r, scenario_from
from prodform.api.result import Result
from prodform.config import schema
from prodform.config.network import routed
from prodform.config.scenario import Scenario
from prodform.errors import InputError, bad_value
from prodform.results import folder
from prodform.results.record import Record
from prodform.runtime.placement import Actors, Placement
from prodform.topology.conflicts import csma_network
from prodform.topology.graph import from_networkx
from prodform.topology.networks import Csma, Loss

Folder = str | os.PathLike[str]


def csma(graph: Any, *, hops: int | None = None) -> Csma:
    """A CSMA network from a networkx graph of conflicts, or with `hops` of who hears whom."""
    if hops is not None and not (isinstance(hops, Integral) and hops > 0):
        raise bad_value("hops", hops, "give a whole number from 1")
    return csma_network(from_networkx(graph), hops)


def loss(
    graph: Any,
    *,
    demand: float | Mapping[tuple[Any, Any], float],
    capacity: float | str | None = None,
    headroom: float | None = None,
) -> Loss:
    """A loss network from a networkx graph, with a class per demand on a shortest route.

    `demand` is in erlangs: a number for every pair, or a mapping from pairs of nodes.
    `capacity` is a number or the name of an edge attribute.
    """
    source = from_networkx(graph)
    keys = {"kind": "loss", "capacity": capacity, "headroom": headroom, "demand": demand}
    if isinstance(demand, Mapping):
        places = {label: place for place, label in enumerate(graph)}
        for pair, amount in demand.items():
            if not (isinstance(pair, tuple) and len(pair) == 2 and set(pair) <= places.keys()):
                raise bad_value("demand", pair, "give a pair of the graph's nodes")
            if not isinstance(amount, Real) or not 0 <= float(amount) < 1e30:
                raise bad_value(f"demand[{pair}]", amount, "give 0 or more erlangs")
        source.demands = [(places[a], places[b], amount) for (a, b), amount in demand.items()]
        del keys["demand"]
    return routed(source, schema.validate({"network": as_written(keys, {})}).network)


def _path(out: Folder | None) -> Path | None:
    return None if out is None else Path(out)


def _result(scenario: Scenario, record: Record) -> Result:
    for note in scenario.notes:
        if note.startswith("warning: "):
            warnings.warn(note.removeprefix("warning: "), stacklevel=3)
    return Result(record)


def run(
    scenario: Source,
    *,
    time: float | None = None,
    actors: Actors = "auto",
    shards: int | None = None,
    address: str | None = None,
    out: Folder | None = None,
    resume: bool = False,
    force: bool = False,
    **keywords: Unpack[Keywords],
) -> Result:
    """Tune the rates online. Files are written only where `out` is given."""
    placement = Placement(actors, shards, address)
    checked = scenario_from(scenario, {**keywords, "time": time})
    tasks.require_solvable(checked, force or resume)
    return _result(checked, tasks.tune(checked, placement, _path(out), resume))


def simulate(
    scenario: Source,
    time: float,
    *,
    rates: Result | PerAgent | None = None,
    r: PerAgent | None = None,
    actors: Actors = "none",
    shards: int | None = None,
    address: str | None = None,
    out: Folder | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Measure occupancy and blocking for `time`, at `rates` or `r`, or else at `start`.

    `rates` is a result, its path, or its `rate` or `r`. Plain numbers under either name are r.
    """
    placement = Placement(actors, shards, address)
    if sum(value is not None for value in (rates, r, keywords.get("start"))) > 1:
        raise InputError("give only one of rates, r and start")
    checked = scenario_from(scenario, keywords)
    key, given = ("rates", rates) if r is None else ("r", r)
    held = None
    if isinstance(given, str | os.PathLike):
        held = tasks.rates_from(checked, Path(given))
    elif given is not None:
        held = rates_as_r(checked, key, given.r if isinstance(given, Result) else given)
    return _result(checked, tasks.measure(checked, time, held, placement, _path(out)))


def solve(
    scenario: Source,
    *,
    fixed: bool = False,
    method: str = "auto",
    out: Folder | None = None,
    force: bool = False,
    **keywords: Unpack[Keywords],
) -> Result:
    """Calculate the optimum, or with `fixed` the occupancy at `start`."""
    checked = scenario_from(scenario, keywords)
    if checked.plugins.medium is not None:
        raise InputError("solve calculates from the network, so it takes no medium")
    if not fixed:
        tasks.require_solvable(checked, force)
    return _result(checked, tasks.calculate(checked, fixed, method, _path(out)))


def load(path: Folder) -> Result:
    """Open a result folder. Agents are keyed by name, and a label finds its own name."""
    return Result(folder.restore(Path(path)))
