"""`prodform.csma` and `prodform.loss`, which build a network in Python without any scenario."""

from collections.abc import Mapping
from typing import Any, cast

from prodform.errors import InputError, bad_value, suggestion
from prodform.keys.graphs import GraphKeys
from prodform.keys.sections import Mark
from prodform.keys.values import as_written, number
from prodform.kinds import registry
from prodform.kinds.loss.keys import LISTING
from prodform.problem.kind import InPython
from prodform.topology.floors import on_floors
from prodform.topology.networks import ConflictGraph, RoutedCalls
from prodform.topology.objects import amounts_between, graph_from_object, is_table, with_capacities


def _keywords_of(name: str) -> set[str]:
    """The keys that give a graph its meaning, in any variant of this kind."""
    return {key for kind in registry.family(name) for key in kind.keys.keys_beyond(GraphKeys)}


def _read(
    section: str, table: dict[str, Any], keywords: dict[str, Any], allowed: set[str]
) -> tuple[InPython, Any]:
    """Return the builder and the keys for a call. `table` has those that the function names."""
    for keyword, value in keywords.items():
        if keyword not in allowed:
            raise bad_value(keyword, value, f"unknown; {suggestion(keyword, sorted(allowed))}")
    written = as_written(table | keywords, {})
    kind = registry.chosen(table["kind"], written)
    assert kind.in_python
    return kind.in_python, kind.keys.read(written, section, registry.refusals(kind))


def csma(
    graph: Any, *, channel: str | None = None, floor: str | None = None, **keywords: Any
) -> ConflictGraph:
    """Return the CSMA network of a graph of conflicts, or with `hops` of who hears whom.

    `graph` is a networkx graph, a matrix, or a table of edges. `channel` and `floor` name node
    attributes. The keywords are `threshold` and this kind's own scenario keys, such as `hops`.
    """
    table = {"kind": "csma", "columns": {"channel": channel}}
    builder, keys = _read("network", table, keywords, _keywords_of("csma") | {"threshold"})
    source = on_floors(graph_from_object(graph, keys.threshold), floor)
    return cast(ConflictGraph, builder.on_graph(source, keys))


def loss(graph: Any, *, demand: Any, capacity: Any = None, **keywords: Any) -> RoutedCalls:
    """Return a loss network, with a class for each demand on a shortest route.

    `graph` is a networkx graph, a matrix, or a table of edges. `demand` is in erlangs: a number for
    every pair, a mapping from pairs of nodes, a matrix, or a table. `capacity` takes those forms
    too, or the name of an edge attribute. The keywords are this kind's other scenario keys that go
    with a graph, such as `headroom` or `routes`.
    """
    source = graph_from_object(graph, None)
    table = {"kind": "loss", "capacity": capacity, "demand": demand}
    if isinstance(demand, Mapping) or is_table(demand):
        scale = number("demand_scale", as_written(keywords.get("demand_scale") or 1, {}))
        source.demands = amounts_between(source, "demand", table.pop("demand"), scale)
    if isinstance(capacity, Mapping) or is_table(capacity):
        circuits = amounts_between(source, "capacity", capacity)
        source = with_capacities(source, circuits, keywords.get("length"))
        table["capacity"] = "capacity"
    for key in {
        key for kind in registry.family("loss") for key in kind.keys.marked(Mark.PER_AGENT)
    }:
        if isinstance(by_link := keywords.get(key), Mapping):
            keywords[key] = {
                "-".join(map(str, link)) if isinstance(link, tuple) else link: value
                for link, value in by_link.items()
            }
    builder, keys = _read("network", table, keywords, _keywords_of("loss") - LISTING)
    network = cast(RoutedCalls, builder.on_graph(source, keys))
    if network.too_small:
        raise InputError(network.too_small)
    return network
