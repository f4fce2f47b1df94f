"""What a reader of a result asks first: what is full, who is starved, and what to change."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from prodform.base.arrays import Floats
from prodform.errors import amount, counted, listing
from prodform.report.wording import brief, cell, heading, percent, telling_columns
from prodform.results import hostapd
from prodform.results.record import Record

_NAMED = 3
_SLIGHT = 0.005  # a share of a class's load that is not worth listing


class Table(NamedTuple):
    """Its rows are in order of importance, each as a name and then values and their texts."""

    title: str
    headings: list[str]
    rows: list[tuple[str, list[tuple[float, str]]]]


def _foremost(names: list[str], values: Floats, column: str, by: Floats | None = None) -> str:
    """The few with the largest values, or the largest `by`."""
    order = np.argsort(-np.nan_to_num(values if by is None else by, nan=-np.inf), kind="stable")
    known = [place for place in order[:_NAMED] if np.isfinite(values[place])]
    digits = percent if column in ("blocking", "utilisation", "dropped") else brief
    named = ", ".join(f"{names[place]} ({digits(float(values[place]))})" for place in known)

    def differs(place: int) -> bool:
        return digits(abs(float(values[place]))) != digits(abs(float(values[known[-1]])))

    # Else the few would seem to stand out from others that are their equals.
    tied = bisect_left(order[_NAMED:], True, key=differs) if len(known) == _NAMED else 0
    return f"{named}, and {tied:,} more like the last" if tied else named


def _capacity(record: Record) -> Iterator[str]:
    links = record.summary["links"]
    added = np.array([link["added"] for link in links])
    if not added.any():
        yield "No link needs more circuits."
        return
    total, wider = counted(int(added.sum()), "circuit"), counted(int((added > 0).sum()), "link")
    yield f"Add {total} on {wider}, for {sum(link['capacity'] for link in links):,} in all."
    if (cost := record.summary.get("cost")) is not None:
        least = record.summary["cost_at_least"]
        others = (
            "none is cheaper" if cost <= least * (1 + 1e-9) else f"none costs below {amount(least)}"
        )
        yield f"The plan costs {amount(cost)}, and {others}."


def _survival(record: Record) -> Iterator[str]:
    failures = record.summary["failures"]
    if (blocking := (worst := failures[0])["blocking"]) is not None:
        yield (
            f"Of {counted(len(failures), 'failure')} of one link, that of {worst['link']} is the "
            f"hardest: class {worst['worst_class']} then blocks {percent(blocking)}."
        )


def _routing(record: Record) -> Iterator[str]:
    before, after = (record.columns[column] for column in ("blocking_before", "blocking"))
    mean = [percent(record.of_all_calls(column)) for column in ("blocking_before", "blocking")]
    yield (
        f"Against first routes alone, the worst blocking goes from {percent(before.max())} to "
        f"{percent(after.max())}, and that of all calls from {mean[0]} to {mean[1]}."
    )
    moved = sum(routes[0]["share"] < 1 - _SLIGHT for routes in record.details["routes"])
    yield f"{moved:,} of {counted(len(after), 'class')} send calls over other routes."


def _overflow(record: Record) -> Iterator[str]:
    lost = percent(record.of_all_calls("blocking"))
    if "blocking_congested" in record.columns:
        congested = percent(record.of_all_calls("blocking_congested"))
        yield f"Of all calls, {lost} are lost in the quiet state, and {congested} in the congested."
    elif record.summary.get("mixed") is not False:
        calls = record.columns["occupancy"] + 1e-300
        moved = np.average([1 - own[0]["share"] for own in record.details["routes"]], weights=calls)
        yield f"Of all calls, {lost} are lost. Of those carried, {percent(moved)} have overflowed."


def _moves(record: Record) -> list[str]:
    now = record.columns["channel"]
    before = record.columns.get("channel_before", now)
    moved = np.flatnonzero(np.isfinite(before) & (before != now))
    return [f"{record.names[link]} ({before[link]:g} to {now[link]:g})" for link in moved]


def _wifi(record: Record) -> Iterator[str]:
    columns, sending = record.columns, record.columns["rate"] > 0
    if plan := record.summary.get("channel_plan"):
        sending = sending & np.isfinite(columns["error"])
        if plan["method"] != "kept":
            moves = f"The plan moves {counted(plan['changed'], 'access point')} to another channel"
            yield f"{moves}: {listing(moved)}." if (moved := _moves(record)) else f"{moves}."
    if record.summary.get("mixed") is not False:
        for column, when in (("goodput_before", " before"), ("goodput", "")):
            if column in columns:
                values = np.where(sending, columns[column].round(2), np.nan)
                least = _foremost(record.names, values, column, -values)
                yield f"Least goodput{when}, in Mb/s: {least}."
    if plan:
        yield f"The settings for hostapd are in the result's folder, under {hostapd.FOLDER}/."
    yield "Goodputs are in Mb/s, bursts and delays in ms, and network time in seconds."


def _packets(record: Record) -> Iterator[str]:
    summary, columns = record.summary, record.columns
    for when, column, unstable in (
        (" before", "delay_before", summary.get("unstable_before")),
        ("", "delay", summary.get("unstable")),
    ):
        if unstable:
            yield f"Unstable queues{when}: {listing(unstable)}."
        elif np.isfinite(columns.get(column, np.nan)).any() and summary.get("mixed") is not False:
            yield f"Longest delays{when}: {_foremost(record.names, columns[column], column)}."
    if (columns.get("dropped", np.zeros(1)) > 0).any():
        dropped = np.where(columns["dropped"] > 0, columns["dropped"], np.nan)
        yield f"Most packets dropped: {_foremost(record.names, dropped, 'dropped')}."


def _calls_lost(record: Record) -> Iterator[str]:
    """Blocking counts only the calls that are let in, so alone it understates the loss."""
    columns = record.columns
    if "admission" in columns and np.isfinite(columns.get("lost", np.nan)).any():
        worst = int(np.nanargmax(columns["lost"]))
        lost, let_in, blocked = (columns[name][worst] for name in ("lost", "admission", "blocking"))
        yield (
            f"Class {record.names[worst]} loses the most, {percent(lost)} of its offered calls: it "
            f"turns away {percent(1 - let_in)}, and {percent(blocked)} of the rest are blocked."
        )


def _extremes(record: Record) -> Iterator[str]:
    columns, names, links = record.columns, record.names, record.summary.get("links", [])
    if record.summary.get("mixed") is False:
        return
    if len(links) > 1:
        use = np.array([link["utilisation"] for link in links], float)
        yield f"Fullest links: {_foremost([link['name'] for link in links], use, 'utilisation')}."
    if len(names) < 2:
        found = (
            np.isfinite(columns["error"][0])
            and not record.is_plan
            and "rate" in telling_columns(record)
        )
        if found:
            yield f"Its rate is {brief(columns['rate'][0])}."
        return
    blocked = "Most blocked, with no failure" if "failures" in record.summary else "Most blocked"
    for column, opening in (("blocking", blocked), ("utilisation", "Busiest")):
        if np.isfinite(columns.get(column, np.nan)).any():
            yield f"{opening}: {_foremost(names, columns[column], column)}."
            return
    if "ends" in record.details:
        pairs = np.where([bool(ends) for ends in record.details["ends"]], columns["r"], np.nan)
        names = [" with ".join(ends or ()) for ends in record.details["ends"]]
        yield f"Strongest couplings: {_foremost(names, pairs, 'r', np.abs(pairs))}."
    elif np.isfinite(columns["error"]).any() and "terms" not in record.summary:
        rates = np.where(
            np.isfinite(columns["error"]) & (columns["occupancy"] != 0), columns["rate"], np.nan
        )
        yield f"Agents that need the highest rates: {_foremost(names, rates, 'rate')}."
    else:
        least = _foremost(names, columns["occupancy"], "occupancy", -columns["occupancy"])
        yield f"Agents with the lowest {heading(record, 'occupancy')}: {least}."


def answers(record: Record) -> list[str]:
    """Return a sentence for each question that the result can answer."""
    summary, lines = record.summary, list[str]()
    if "mac" in summary:
        return list(_wifi(record))
    if "unstable" in summary:
        lines += _packets(record)
    if "added_after_simulation" in summary:
        lines += _capacity(record)
    if "failures" in summary:
        lines += _survival(record)
    if failed := summary.get("failed"):
        lines.append(f"Links that are out: {listing(failed)}.")
    if cut_off := summary.get("cut_off"):
        lines.append(f"Cut off by the failure: {listing(cut_off)}.")
    if summary.get("overflow"):
        lines += _overflow(record)
    if "blocking_before" in record.columns:
        lines += _routing(record)
    if above := summary.get("above_goal"):
        lines.append(f"Above their goal for blocking: {listing(above)}.")
    return [*lines, *_extremes(record), *_calls_lost(record)]


def _cells(entry: Mapping[str, Any], keys: Sequence[str]) -> list[tuple[float, str]]:
    return [(entry[key] or 0, cell(key, entry[key])) for key in keys]


def link_table(record: Record) -> Table | None:
    """Return the links of a loss network, those that matter most first."""
    if not (links := record.summary.get("links")):
        return None
    keys = [key for key in ("capacity", "added", "utilisation") if key in links[0]]
    links = sorted(links, key=lambda link: (-link.get("added", 0), -(link["utilisation"] or 0)))
    return Table("Links", ["link", *keys], [(link["name"], _cells(link, keys)) for link in links])


def failure_table(record: Record) -> Table | None:
    """Return how a plan fares under each failure, the hardest first."""
    rows = [
        (
            own["link"],
            [
                (0, own["worst_class"] or "–"),
                *_cells(own, ["blocking"]),
                (len(own["cut_off"]), listing(own["cut_off"])),
            ],
        )
        for own in record.summary.get("failures", [])
    ]
    return Table("Failures", ["link", "worst class", "blocking", "cut off"], rows) if rows else None


def _describer(record: Record) -> Callable[[list[str]], str]:
    """By the nodes that a route passes, where links join nodes."""
    if (nodes := record.drawing.get("nodes")) is None:
        return lambda links: f"over {', '.join(links)}"
    joined = zip(record.summary["links"], nodes[record.drawing["edges"]].tolist(), strict=True)
    ends = {link["name"]: set(pair) for link, pair in joined}

    def via(links: list[str]) -> str:
        passed = [node for a, b in pairwise(links) for node in ends[a] & ends[b]]
        return f"via {', '.join(passed)}" if passed else "direct"

    return via


def route_table(record: Record) -> Table | None:
    """The routes in use by the classes that have left their first, by the load that has moved."""
    classes = record.details.get("routes", [])
    moved = np.array([1 - routes[0]["share"] for routes in classes])
    if not (moved > _SLIGHT).any():
        return None
    order = np.argsort(-moved * np.exp(record.columns["r"]), kind="stable")
    described = _describer(record)
    rows = [
        (f"{record.names[k]} {described(route['links'])}", _cells(route, ["share", "blocking"]))
        for k in order[moved[order] > _SLIGHT]
        for route in classes[k]
        if route["share"] > _SLIGHT
    ]
    return Table("Routes", ["route", "share", "blocking"], rows)


def agent_table(record: Record, columns: list[str], most: int) -> Table:
    """In their own order if all fit, and else the worst."""
    agents = record.worst_first()[:most] if len(record.names) > most else range(len(record.names))
    rows = [
        (record.names[k], [(float(value := record.columns[c][k]), cell(c, value)) for c in columns])
        for k in agents
    ]
    return Table("Agents", ["agent", *(heading(record, column) for column in columns)], rows)
