"""Figures that name agents and links, the foremost first."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from prodform.base.arrays import Floats, Ints
from prodform.report.spots import Spot, agent_texts, link_text
from prodform.report.style import ACCENT, INK, MUTED, label, make_room
from prodform.report.wording import heading, telling_columns
from prodform.results.record import Record

MOST_ROWS = 16


def largest(values: Floats) -> Ints:
    """Return the places of as many of the largest values as a figure has rows."""
    order = np.argsort(-np.nan_to_num(values, nan=-np.inf), kind="stable")[:MOST_ROWS]
    return np.compress(np.isfinite(values[order]), order)


def rows(axes: Axes, names: Sequence[str], shown: Ints, texts: list[str], what: str) -> list[Spot]:
    """Name the rows that have been drawn, and leave room for the names and a legend."""
    ticks = [label(names[place], 30) for place in shown]
    axes.set_yticks(range(len(shown)), ticks, fontsize=8.5)
    axes.tick_params(axis="y", length=0)
    part = f"; {len(shown)} of {len(names):,}" if len(shown) < len(names) else ""
    axes.set(xlabel=what + part, ylim=(len(shown) - 0.4, -0.6))
    if axes.get_legend_handles_labels()[1]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 0.99), ncols=3, fontsize=8, borderpad=0)
    height, margin = (
        1.1 + min(0.35 * len(shown), 2.8),
        0.05 + 0.0125 * max(map(len, ticks), default=0),
    )
    make_room(axes, height, left=margin, bottom=0.5 / height, right=0.96, top=1 - 0.3 / height)
    left, right = axes.get_xlim()
    return [Spot((left, row), (right, row), text) for row, text in enumerate(texts)]


def bars(axes: Axes, values: Floats, widths: Floats | None = None) -> None:
    """Draw a bar in each row, with any intervals."""
    errors = (
        None
        if widths is None or not np.nan_to_num(widths).any()
        else np.nan_to_num(widths, posinf=0)
    )
    axes.barh(range(len(values)), values, 0.66, xerr=errors, color=INK, alpha=0.8, ecolor="#222")


def marks(axes: Axes, values: Floats, name: str, marker: str, colour: str) -> None:
    """Draw a mark in each row, unless none is known."""
    if np.isfinite(values).any():
        axes.plot(
            values,
            range(len(values)),
            marker,
            color=colour,
            ms=11 if marker == "|" else 5,
            mew=2,
            label=name,
        )


def occupancy(axes: Axes, record: Record) -> list[Spot]:
    """Of all agents in their own order, or else of those that have least."""
    columns, count = record.columns, len(record.names)
    shown = np.arange(count) if count <= MOST_ROWS else largest(-columns["occupancy"])
    bars(axes, columns["occupancy"][shown], columns["ci95"][shown])
    if "target" in telling_columns(record):
        marks(axes, columns["target"][shown], "target", "|", ACCENT)
    what = heading(record, "occupancy")
    if np.nan_to_num(columns["ci95"]).any():
        what += ", with 95% intervals"
    return rows(axes, record.names, shown, agent_texts(record, shown), what)


def errors(axes: Axes, record: Record) -> list[Spot]:
    columns, summary = record.columns, record.summary
    error, shown = 100 * columns["error"], largest(np.abs(columns["error"]))
    scale = np.maximum(
        np.abs(columns["target"]), summary.get("absolute", 0) / (summary["tolerance"] or 1)
    )
    widths = np.nan_to_num(100 * columns["ci95"] / np.where(scale > 0, scale, np.nan), posinf=0)[
        shown
    ]
    if tolerance := 100 * summary["tolerance"]:
        axes.axvspan(-tolerance, tolerance, color="#1b7f4b", alpha=0.1, lw=0, label="tolerance")
    axes.axvline(0, color=MUTED, lw=0.8)
    axes.errorbar(error[shown], range(len(shown)), xerr=widths, fmt="o", ms=4, color=INK, lw=1)
    return rows(
        axes, record.names, shown, agent_texts(record, shown), "error (%), negative if below target"
    )


def blocking(axes: Axes, record: Record) -> list[Spot]:
    unknown = np.full(len(record.names), np.nan)
    now, width, before, goal = (
        100 * record.columns.get(column, unknown)
        for column in ("blocking", "blocking_ci95", "blocking_before", "goal")
    )
    # Half of the rows are kept for the worst now, or only those that gained would be seen.
    worse = np.fmax(now, before)
    priority = worse.copy()
    priority[largest(now)[: MOST_ROWS // 2]] += 100
    shown = largest(priority)
    shown = shown[np.argsort(-worse[shown], kind="stable")]
    bars(axes, now[shown], width[shown])
    marks(axes, before[shown], "on first routes alone", "o", "#222")
    marks(axes, goal[shown], "goal", "|", ACCENT)
    return rows(axes, record.names, shown, agent_texts(record, shown), "blocking (%)")


def failures(axes: Axes, record: Record) -> list[Spot]:
    """Draw the worst class of a plan under each of the hardest failures."""
    entries = record.summary["failures"]
    shown = np.arange(min(len(entries), MOST_ROWS))
    worst = [entries[place]["worst_class"] for place in shown]
    goals = dict(zip(record.names, record.columns["goal"].tolist(), strict=True))
    bars(axes, 100 * np.array([entries[place]["blocking"] for place in shown], float))
    marks(
        axes, 100 * np.array([goals.get(name or "") for name in worst], float), "goal", "|", ACCENT
    )
    links = [entry["link"] for entry in entries]
    texts = [f"{link} fails\nworst class: {name}" for link, name in zip(links, worst, strict=False)]
    return rows(axes, links, shown, texts, "blocking of the worst class (%)")


def busiest(axes: Axes, record: Record) -> list[Spot]:
    shown = largest(use := 100 * record.columns["utilisation"])
    bars(axes, use[shown])
    axes.set_xlim(0, 100)
    return rows(axes, record.names, shown, agent_texts(record, shown), "utilisation (%)")


def couplings(axes: Axes, record: Record) -> list[Spot]:
    sites = record.details["ends"].count(None)
    shown = largest(np.abs(values := record.columns["r"][sites:]))
    bars(axes, values[shown])
    names = [f"{a[:13]} · {b[:13]}" for a, b in record.details["ends"][sites:]]
    return rows(axes, names, shown, agent_texts(record, sites + shown), "coupling")


def _links(axes: Axes, record: Record, key: str, factor: float, what: str) -> list[Spot]:
    links: Sequence[Mapping[str, Any]] = record.summary["links"]
    shown = largest(values := factor * np.array([link[key] for link in links], float))
    bars(axes, values[shown])
    axes.set_xlim(0, 100 if factor == 100 else None)
    texts = [link_text(links[place]) for place in shown]
    return rows(axes, [link["name"] for link in links], shown, texts, what)


def fullest(axes: Axes, record: Record) -> list[Spot]:
    return _links(axes, record, "utilisation", 100, "utilisation (%)")


def added(axes: Axes, record: Record) -> list[Spot]:
    return _links(axes, record, "added", 1, "circuits to add")
