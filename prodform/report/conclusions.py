"""A result in plain words, for the terminal, the report and notebooks alike."""

import shlex
from pathlib import Path

import numpy as np

from prodform.errors import amount, counted, listing
from prodform.report.wording import (
    agents_called,
    percent,
    telling_columns,
    tolerance_in_words,
    what_was_tuned,
)
from prodform.results.folder import SCENARIO
from prodform.results.record import NOTABLE, Record

_AIMS = {
    "target": "{who} is within {tolerance} of its target",
    "optimum": "{who} is within {tolerance} of the optimum",
    "root": "{who} has a rate within {tolerance} of one at which its own gradient is 0",
    "gradient": "{who} has a gradient within {tolerance} of its scale (1 unless you gave one)",
    "routes": "{who} blocks within {tolerance} of its best route",
    "service": "{who} is served within {tolerance} of as fast as it aims to be",
    "delay": "{who} has a mean delay within {tolerance} of its goal",
}
_ERRORS = {
    "target": "from its target",
    "optimum": "from the optimum, by its own estimate",
    "root": "from the root of its gradient, by its own estimate",
    "gradient": "of its scale in its gradient",
    "routes": "more blocking than its best route",
    "service": "from the service that it aims for",
    "delay": "from its goal for delay",
}


def _time(record: Record) -> str:
    time, copies = record.summary["time"], record.summary.get("replicas")
    return f"{time:,.0f} sweeps of {copies:,} copies" if copies else f"network time {amount(time)}"


def _promise(record: Record) -> str:
    """Older results do not say."""
    if np.isfinite(record.columns["target"]).any():
        return "target"
    guess = "optimum" if "exact_r" in record.columns else "gradient"
    return str(record.summary.get("promise", guess))


def _of_capacities(record: Record) -> str:
    summary = record.summary
    if summary["status"] == "not-converged":
        return "Not converged: the capacities that were found leave classes above their goal."
    if summary["exact"]:
        how = f"calculated exactly by {summary['method']}. Nothing that is added can be spared"
    else:
        how = f"by the {summary['method']} formula, and checked by simulation"
        if added := summary["added_after_simulation"]:
            how += f", which called for {counted(added, 'circuit')} beyond the formula's"
        if removed := summary.get("removed_after_simulation"):
            how += (
                f"{' and' if added else ', which'} showed {counted(removed, 'circuit')} to be spare"
            )
        if doubtful := summary["unconfirmed"]:
            who = agents_called(doubtful, 3)
            return f"Found capacities {how}. That could not confirm the goal of {who}."
    if "failures" in summary:
        how = f"also after any one link fails, {how}"
    return f"Found capacities at which every class meets its goal, {how}."


def headline(record: Record) -> str:
    """Return the verdict in one sentence."""
    summary, everyone = record.summary, counted(len(record.names), "agent")
    if "added_after_simulation" in summary:
        return _of_capacities(record)
    if summary["command"] == "solve":
        if missing := summary.get("off_target"):
            return (
                f"Not converged: {summary['method']} leaves {agents_called(missing, 5)} off target."
            )
        if summary["status"] == "not-converged":
            return f"Not converged: {summary['method']} stopped short of the optimum."
        how = "exactly" if summary["exact"] else "approximately"
        return f"Calculated {how} for {everyone}, by the method {summary['method']}."
    if summary["command"] == "simulate":
        measured = f"Measured {everyone} at fixed {what_was_tuned(record)} for {_time(record)}"
        return measured + (", but the network did not mix." if _unmixed(record) else ".")
    tolerance = tolerance_in_words(summary["tolerance"], summary.get("absolute", 0))
    if summary["status"] == "converged":
        tuning = int(np.isfinite(record.columns["error"]).sum())
        who = "the agent" if tuning == 1 else f"each of the {counted(tuning, 'agent')}"
        if tuning < len(record.names):
            who += " that tunes" if tuning == 1 else " that tune"
        if "channel_plan" in summary:
            return f"Converged: {who} is within {tolerance} of its goal, at the settings written."
        kept = _AIMS[_promise(record)].format(who=who, tolerance=tolerance)
        return f"Converged: {kept}, confirmed at frozen {what_was_tuned(record)}."
    if summary["status"] == "finished":
        worst = percent(record.worst_error())
        outcome = f"The worst agent averaged {worst} {_ERRORS[_promise(record)]}."
        outcome = "The network did not mix." if _unmixed(record) else outcome
        return f"Finished, with no tolerance to meet. {outcome}"
    if reason := summary.get("refuted"):
        return f"Not converged: {reason}."
    tuned = what_was_tuned(record)
    if _unmixed(record):
        return f"Not converged: the network did not mix, so these {tuned} could not be confirmed."
    if _promise(record) in ("optimum", "root"):  # an agent's own estimate is not to be relied on
        return f"Not converged: the {tuned} could not be confirmed to within {tolerance}."
    if missing := summary["off_target"]:
        who = counted(len(missing), "agent")
        return f"Not converged: {who} missed the {tolerance} tolerance ({listing(missing, 5)})."
    return f"Not converged: the averages are within {tolerance}, but that was not confirmed."


def _unmixed(record: Record) -> bool:
    return record.summary.get("mixed") is False


def facts(record: Record) -> list[str]:
    """Return what the run cost, and what else bears on its figures."""
    summary, columns = record.summary, record.columns
    if summary["command"] == "solve":
        return []
    placed = summary["execution"]
    where, work = "in one process", "update" if summary.get("replicas") else "transition"
    if placed["agent_actors"]:
        where = (
            f"on {counted(placed['agent_actors'], 'agent actor')}, "
            f"{counted(placed['shards'], 'shard')} and {counted(placed['nodes'], 'node')}"
        )
    lines = [
        f"{counted(summary['epochs'], 'epoch')}, {_time(record)}, "
        f"{counted(summary['transitions'], work)} in {summary['seconds']:.3g} s, {where}."
    ]
    if not record.history["frozen"][-1]:
        lines.append(
            "Occupancies are averages taken while r moved, not measurements at the last r."
        )
    if placed["recoveries"]:
        lines.append(f"Lost actors were replaced {counted(placed['recoveries'], 'time')}.")
    aimed = np.abs(columns["target"]) > 0
    if "exact_occupancy" in columns and aimed.any():
        target, least = columns["target"][aimed], summary.get("absolute", 0)
        scale = np.maximum(np.abs(target), least / (summary["tolerance"] or 1))
        worst = (np.abs(columns["exact_occupancy"][aimed] - target) / scale).max()
        where = f"at these {what_was_tuned(record)}"
        lines.append(f"By exact calculation, the worst error {where} is {percent(worst)}.")
    for change in summary.get("changes", [])[:20]:
        took = change["settling_time"]
        outcome = "did not settle" if took is None else f"settled after {amount(took)}"
        lines.append(f"After the change at {amount(change['at'])} the agents {outcome}.")
    return lines


def _instead_of_approximating(record: Record) -> str:
    method, instead = record.summary["method"], record.summary.get("exact_method", "auto")
    if instead is None:
        return "No exact method fits; `prodform run` gives rates with a promise."
    if instead == "auto":
        return f"The method {method} is approximate; --method auto tries the exact ones first."
    return f"The method {method} is approximate, and an exact one fits: --method {instead}."


def advice(record: Record, folder: Path) -> list[str]:
    """Return what the user could do next. `folder` is the way from the user to the result."""
    summary, columns = record.summary, record.columns
    held = columns["at_bound"] & (np.abs(columns["error"]) > (summary.get("tolerance") or NOTABLE))
    names = [record.names[agent] for agent in np.flatnonzero(held)]
    lines = []
    if names and "admission" in columns:
        lines.append(f"Too little load is on offer for {agents_called(names)}; lower the targets.")
    elif names and "channel_plan" in summary:
        lines.append(
            f"No legal settings serve {agents_called(names)}; change the goals or channels."
        )
    elif names and "unstable" in summary and _promise(record) != "target":
        lines.append(
            f"The bounds on r stopped {agents_called(names)}. Ask for a delay or a margin that "
            "the load allows, or widen agents.bounds."
        )
    elif names:
        lines.append(
            f"The bounds on r stopped {agents_called(names)}. Lower the targets, or widen "
            "agents.bounds."
        )
    if summary["command"] == "solve":
        if not (summary["exact"] or "added_after_simulation" in summary):
            lines.append(_instead_of_approximating(record))
        return lines
    if _unmixed(record):
        has_load = "rate" in telling_columns(record) or "mac" in summary
        remedy = "Lower the load" if has_load else "Weaken the couplings"
        if "channel_plan" in summary:
            lines.append(
                "This plan would starve links in turn. Lower the goals, or allow channels."
            )
        else:
            lines.append(f"A longer run helps only if it sees many changes of phase. {remedy}.")
    elif (beyond := summary.get("out_of_reach")) and not names:
        lines.append(
            f"No rates within the bounds serve {agents_called(beyond)}; lower the targets."
        )
    elif summary.get("refuted") and not names:
        lines.append("Where the miss is narrow, go on with --resume and a smaller stop.tolerance.")
    elif summary["status"] == "not-converged" and not names:
        lines.append(
            "Go on with --resume and a larger budget under [stop], or loosen stop.tolerance."
        )
        if "exact_r" in columns:
            lines.append("`prodform solve` calculates the best rates exactly, and at once.")
        may_sense = summary.get("estimator") == "occupancy" and summary.get("product_form", True)
        if _promise(record) == "target" and may_sense:
            lines.append(
                'Links and classes meet small targets sooner with agents.estimator = "sensing".'
            )
    elif summary["status"] == "converged" and "code" not in summary:
        lines.append(_second_opinion(record, folder))
    return lines


def _second_opinion(record: Record, folder: Path) -> str:
    """A command that can be pasted. It measures for about as long as the run took."""
    time = float(f"{record.summary['time']:.2g}")
    words = "prodform", "simulate", folder / SCENARIO, "--rates", folder, "--time", f"{time:.12g}"
    where = ", in this folder" if folder == Path() else ""
    return f"For a second opinion{where}: {shlex.join(map(str, words))}"
