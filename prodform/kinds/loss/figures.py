"""The figures of a loss network's links and classes."""

from dataclasses import replace

import numpy as np

from prodform.kinds.loss.tables import link_tooltip
from prodform.presenting.figures import MOST_ROWS, Bars, EdgeMap, Marks, largest
from prodform.presenting.record import Record
from prodform.presenting.usual_figures import blocking_bars


def node_names(record: Record) -> list[str]:
    """Return the names of the nodes. A result of the first release has only blanks."""
    if "nodes" in record.drawing:
        return list(record.drawing["nodes"].tolist())
    return [""] * (int(record.drawing.get("edges", np.array(-1)).max()) + 1)


def link_bars(record: Record, key: str, axis: str, factor: float = 1) -> Bars:
    """Return the links that have most under this key."""
    links = record.entry("links")
    values = factor * np.array([link[key] for link in links], float)
    shown = largest(values)
    tooltips = [link_tooltip(links[place]) for place in shown]
    return Bars(axis, [link["name"] for link in links], shown, values, tooltips, span=(0, None))


def link_map(record: Record, key: str, legend: str, factor: float = 1) -> EdgeMap:
    """Return the links in the colour of their value under this key."""
    links = record.entry("links")
    values = factor * np.array([link[key] for link in links], float)
    return EdgeMap(legend, node_names(record), values, list(map(link_tooltip, links)))


def utilisation_bars(record: Record) -> Bars:
    """Return the fullest links."""
    return replace(link_bars(record, "utilisation", "utilisation (%)", 100), span=(0, 100))


def utilisation_map(record: Record) -> EdgeMap:
    """Return the links by their utilisation. Those that are out are dotted."""
    edges = link_map(record, "utilisation", "utilisation (%)", 100)
    if not (failed := record.entry("failed")):
        return edges
    dotted = np.array([link["name"] in failed for link in record.entry("links")])
    return replace(edges, legend=f"{edges.legend}; dotted links are out", dotted=dotted)


def blocking_against_goals(record: Record) -> Bars:
    """Return the classes that block most, or did so on their first routes, with any goals."""
    now, before = 100 * record.columns["blocking"], 100 * record.column("blocking_before")
    # Half of the rows are kept for the worst now, or only those that gained would be seen.
    worse = np.fmax(now, before)
    priority = worse.copy()
    priority[largest(now)[: MOST_ROWS // 2]] += 100
    shown = largest(priority)
    marks = [
        Marks("on first routes alone", record.column("blocking_before"), "before"),
        Marks("goal", record.column("goal"), "goal"),
    ]
    return blocking_bars(record, shown[np.argsort(-worse[shown], kind="stable")], marks)
