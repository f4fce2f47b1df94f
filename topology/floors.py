"""Floors: nodes are joined only to those on the same one."""

from collections.abc import Iterator

import numpy as np

from prodform.errors import InputError, counted, listing, within
from prodform.topology.account import Concern
from prodform.topology.graph import Graph

_HEADINGS = (
    r"(floor|storey|story|level|lvl|etage|étage|stockwerk|piso|planta)(id|no|nr|number|name)?"
    r"|(map|plan|floorplan)(id|no|nr|number|name)"
)


def on_floors(graph: Graph, name: str | None) -> Graph:
    """Return the graph cut by the floors in this attribute. With none, warn of any that it has."""
    if name:
        return _by_floor(graph, name)
    if name is None:  # "" says that there is none to use
        graph.account.note(*_concerns_of_floors(graph))
    return graph


def _by_floor(graph: Graph, name: str) -> Graph:
    """Return the graph with only the edges whose two ends have the same value of this attribute."""
    with within(f"network.columns.floor = {name!r}"):
        floors = graph.node_attributes.codes(name, len(graph.names))
        if lacking := [graph.names[node] for node in np.flatnonzero(floors < 0)]:
            raise InputError(f"there is no floor for {listing(lacking)}; add one for each")
    kept = np.flatnonzero(np.ptp(floors[graph.edges], axis=1) == 0)
    graph.account.use(graph.node_attributes.item(name))
    graph.account.note(
        f"kept {counted(len(kept), 'pair')} within {counted(floors.max() + 1, 'floor')}"
    )
    return graph.with_edges(kept)


def _concerns_of_floors(graph: Graph) -> Iterator[Concern]:
    """Yield a concern for each attribute that looks like a floor, and would take an edge out."""
    attributes = graph.node_attributes
    for title in attributes.matching(_HEADINGS):
        if np.ptp(attributes.codes(title, len(graph.names))[graph.edges], axis=1).any():
            effect = (
                f"the column {title!r} is not used, so nodes on different floors are joined too"
            )
            yield Concern.of(
                attributes.item(title), effect, f'columns = {{ floor = "{title}" }} uses it'
            )
