"""Which figures a result gets, the one that answers its reader's first question first."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prodform.report import comparisons, maps, packets, rankings, traces, wifi
from prodform.report.spots import Spot
from prodform.report.style import styled
from prodform.results.record import Record

Drawer = Callable[[Axes, Record], list[Spot]]
SIZE = 5.6, 3.9


def _has(record: Record, column: str) -> bool:
    return bool(np.isfinite(record.columns.get(column, np.nan)).any())


def drawers(record: Record) -> dict[str, Drawer]:
    """By title. Averages over a network that did not mix would mislead, so they are not drawn."""
    summary, targets, mapped = record.summary, record.columns["target"], maps.can_draw(record)
    links, fitted = summary.get("links", []), "ends" in record.details
    tuned, sound = summary["command"] == "run", summary.get("mixed") is not False
    many, aimed = len(record.names) > rankings.MOST_ROWS, _has(record, "target")
    varied = aimed and np.nanmax(targets) - np.nanmin(targets) > 0.2 * np.nanmax(np.abs(targets))
    sizing, of_agents = bool(links) and "added" in links[0], mapped and not (links or fitted)
    few_sites = fitted and len(maps.node_names(record)) <= comparisons.MOST_SITES
    radios, channels = "mac" in summary, mapped and _has(record, "channel")
    compared = "goodput_before" in record.columns
    queues = "unstable" in summary and "delay" in record.columns
    of_agents = of_agents and not (radios and channels)
    candidates: list[tuple[str, Drawer, object]] = [
        ("Occupancy over time", traces.occupancy, not sound and record.history),
        ("Floor by channel", wifi.by_channel, radios and channels),
        ("Goodput of all links", wifi.all_goodputs, compared and many and sound),
        ("Goodput", wifi.goodput, radios and sound),
        ("Delay", packets.delay, queues and sound),
        ("Queues over time", traces.queues, queues),
        ("Circuits to add", rankings.added, sizing),
        ("Topology by circuits to add", maps.by_circuits_added, mapped and sizing),
        ("When a link fails", rankings.failures, "failures" in summary),
        ("Blocking", rankings.blocking, _has(record, "blocking")),
        ("Topology by utilisation", maps.by_utilisation, mapped and links and not sizing),
        ("Link utilisation", rankings.fullest, links),
        ("Utilisation", rankings.busiest, _has(record, "utilisation")),
        ("Fitted against observed", comparisons.against_targets, fitted and sound),
        (
            "Couplings",
            comparisons.coupling_matrix if few_sites else maps.by_coupling,
            few_sites or (fitted and mapped),
        ),
        ("Strongest couplings", rankings.couplings, fitted),
        ("Occupancy", rankings.occupancy, sound and not (many or record.is_plan or fitted)),
        ("Lowest occupancy", rankings.occupancy, sound and many and not (aimed or links)),
        (
            "Furthest from target",
            rankings.errors,
            sound and many and aimed and record.worst_error() > 1e-6,
        ),
        ("Topology by rate", maps.by_rate, of_agents and _has(record, "error")),
        ("Topology by occupancy", maps.by_occupancy, of_agents and sound and not aimed),
        ("Topology by error", maps.by_error, of_agents and tuned and sound),
        (
            "Occupancy against target",
            comparisons.against_targets,
            sound and many and varied and not fitted,
        ),
        ("Shares over time" if record.is_plan else "Rates over time", traces.rates, tuned),
        ("Error over time", traces.error, tuned),
    ]
    return {title: draw for title, draw, wanted in candidates if wanted}


def single(record: Record, draw: Drawer) -> tuple[Figure, list[Spot]]:
    is_map = draw.__module__ == maps.__name__ or draw is wifi.by_channel
    size = maps.size_for(record, SIZE) if is_map else SIZE
    with styled():
        figure = Figure(size)
        # Fixed margins, since a layout engine would draw everything twice.
        figure.subplots_adjust(0.13, 0.13, 0.95, 0.96)
        return figure, draw(figure.add_subplot(), record)


def overview(record: Record) -> Figure:
    chosen = drawers(record)
    rows = max((len(chosen) + 1) // 2, 1)
    with styled():
        figure = Figure((2 * SIZE[0], rows * SIZE[1]), layout="constrained")
        for place, (title, draw) in enumerate(chosen.items(), 1):
            axes = figure.add_subplot(rows, 2, place)
            draw(axes, record)
            axes.set_title(title, pad=16)
    return figure
