"""A result in plain words, for the terminal, the report and notebooks alike."""

import math
from typing import Any

import numpy as np

from prodform.errors import counted, listing
from prodform.results.record import Record

HEADINGS = {
    "ci95": "± 95%",
    "at_bound": "at bound",
    "exact_occupancy": "exact at r",
    "exact_r": "optimal r",
}
_PERCENTAGES = ("error", "blocking", "admission")


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def cell(column: str, value: Any) -> str:
    if column == "at_bound":
        return "yes" if value else ""
    if not math.isfinite(value):
        return "–"
    if column in _PERCENTAGES:
        return f"{value:+.2%}" if column == "error" and abs(value) < 100 else percent(value)
    return f"{value:.{2 if column == 'ci95' else 5}g}"


def telling_columns(record: Record) -> list[str]:
    """Those that hold anything but blanks."""
    return [
        name
        for name, values in record.columns.items()
        if (values.any() if name in ("at_bound", "ci95") else True) and np.isfinite(values).any()
    ]


def headline(record: Record) -> str:
    summary, everyone = record.summary, counted(len(record.names), "agent")
    if summary["command"] == "solve":
        if summary["status"] == "not-converged":
            return f"Not converged: {summary['method']} stopped short of the optimum."
        how = "exactly" if summary["exact"] else "approximately"
        return f"Calculated {how} for {everyone}, by {summary['method']}."
    if summary["command"] == "simulate":
        return f"Measured {everyone} at fixed rates for a network time of {summary['time']:,.6g}."
    tolerance = percent(summary["tolerance"])
    aim = "the optimum" if np.isnan(record.columns["target"]).all() else "its target"
    if summary["status"] == "converged":
        who = "the agent" if len(record.names) == 1 else f"each of the {everyone}"
        return f"Converged: {who} is within {tolerance} of {aim}, confirmed at frozen rates."
    if summary["status"] == "finished":
        worst = percent(float(np.abs(record.columns["error"]).max()))
        return f"Finished, with no tolerance to meet. The worst agent averaged {worst} from {aim}."
    if missing := summary["off_target"]:
        who = counted(len(missing), "agent")
        return f"Not converged: {who} missed the {tolerance} tolerance ({listing(missing, 5)})."
    return f"Not converged: the averages are within {tolerance}, but that was not confirmed."


def facts(record: Record) -> list[str]:
    summary, columns = record.summary, record.columns
    if summary["command"] == "solve":
        return []
    placed = summary["execution"]
    where = "in one process"
    if placed["agent_actors"]:
        where = (
            f"on {counted(placed['agent_actors'], 'agent actor')}, "
            f"{counted(placed['shards'], 'shard')} and {counted(placed['nodes'], 'node')}"
        )
    lines = [
        f"{counted(summary['epochs'], 'epoch')}, network time {summary['time']:,.6g}, "
        f"{counted(summary['transitions'], 'transition')} in {summary['seconds']:.3g} s, {where}."
    ]
    if not record.history["frozen"][-1]:
        lines.append(
            "Occupancies are averages taken while r moved, not measurements at the last r."
        )
    if placed["recoveries"]:
        lines.append(f"Lost actors were replaced {counted(placed['recoveries'], 'time')}.")
    aimed = np.abs(columns["target"]) > 0
    if "exact_occupancy" in columns and aimed.any():
        worst = np.abs(columns["exact_occupancy"][aimed] / columns["target"][aimed] - 1).max()
        lines.append(f"By exact calculation, the worst error at these rates is {percent(worst)}.")
    for change in summary.get("changes", [])[:20]:
        took = change["settling_time"]
        outcome = "did not settle" if took is None else f"settled after {took:,.6g}"
        lines.append(f"After the change at {change['at']:,.6g} the agents {outcome}.")
    return lines


def advice(record: Record) -> list[str]:
    summary, columns = record.summary, record.columns
    held = columns["at_bound"] & (np.abs(columns["error"]) > (summary.get("tolerance") or 0.02))
    names = listing([record.names[agent] for agent in np.flatnonzero(held)])
    lines = []
    if names and "admission" in columns:
        lines.append(f"{names} cannot reach their targets with the load on offer; lower those.")
    elif names:
        lines.append(
            f"{names} ran into the bounds on r. Lower the targets, or widen agents.bounds."
        )
    if summary["command"] == "solve":
        return lines + ["No exact method fits; `prodform run` gives rates with a promise."] * (
            not summary["exact"]
        )
    if summary["status"] == "not-converged" and not names:
        lines.append(
            "Go on with --resume and a larger budget under [stop], loosen stop.tolerance, or try "
            'agents.estimator = "sensing". Targets near the limit of feasibility mix slowly.'
        )
    elif summary["status"] == "converged":
        lines.append("For a second opinion on these rates, use prodform simulate --rates.")
    return lines
