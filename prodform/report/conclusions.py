"""A result in plain words, for the terminal, the report and notebooks alike."""

import re
import shlex
from pathlib import Path

import numpy as np

from prodform.errors import amount, counted, listing
from prodform.presenting.record import NOTABLE, Record
from prodform.presenting.wording import agents_called, percent, tolerance_in_words
from prodform.results.folder import SCENARIO

_FIGURE = re.compile(r"\d[%)]|\d\.$")  # a share, or a value after a name or at the end


def _time(record: Record) -> str:
    time, copies = record.summary["time"], record.summary.get("replicas")
    return f"{time:,.0f} sweeps of {copies:,} copies" if copies else f"network time {amount(time)}"


def _promise(record: Record) -> str:
    """The name of its promise, which the results of the first release do not give."""
    if record.summary.get("promise") == "floor" and "floor" in record.presenter.promises:
        return "floor"
    if np.isfinite(record.columns["target"]).any():
        return "target"
    guess = "optimum" if "exact_r" in record.columns else "gradient"
    return str(record.summary.get("promise", guess))


def headline(record: Record) -> str:
    """Return the verdict in one sentence, after any word that tuning made things worse."""
    setback = record.presenter.setback(record)
    return f"Worse than before: {setback}. {_verdict(record)}" if setback else _verdict(record)


def _verdict(record: Record) -> str:
    summary, presenter = record.summary, record.presenter
    if kinds_own := presenter.headline(record):
        return kinds_own
    everyone = counted(len(record.names), "agent")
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
        measured = f"Measured {everyone} at fixed {presenter.tuned} for {_time(record)}"
        return measured + (", but the network did not mix." if record.is_unmixed else ".")
    tolerance = tolerance_in_words(summary["tolerance"], summary.get("absolute", 0))
    if summary["status"] == "converged":
        tuning = int(np.isfinite(record.columns["error"]).sum())
        who = "the agent" if tuning == 1 else f"each of the {counted(tuning, 'agent')}"
        if tuning < len(record.names):
            who += " that tunes" if tuning == 1 else " that tune"
        kept = presenter.promises[_promise(record)].kept.format(who=who, tolerance=tolerance)
        return f"Converged: {kept}, {presenter.how_confirmed()}."
    if summary["status"] == "finished":
        worst = percent(record.worst_error())
        outcome = f"The worst agent averaged {worst} {presenter.promises[_promise(record)].error}."
        outcome = "The network did not mix." if record.is_unmixed else outcome
        return f"Finished, with no tolerance to meet. {outcome}"
    if reason := summary.get("refuted"):
        return f"Not converged: {reason}."
    tuned = presenter.tuned
    if record.is_unmixed:
        return f"Not converged: the network did not mix, so these {tuned} could not be confirmed."
    if _promise(record) in ("optimum", "root"):  # an agent's own estimate is not to be relied on
        return f"Not converged: the {tuned} could not be confirmed to within {tolerance}."
    if missing := summary["off_target"]:
        who = counted(len(missing), "agent")
        return f"Not converged: {who} missed the {tolerance} tolerance ({listing(missing, 5)})."
    return f"Not converged: the averages are within {tolerance}, but that was not confirmed."


def answers(record: Record) -> list[str]:
    """Return the presenter's sentences. Those with approximate figures say so."""
    return [
        f"{sentence.removesuffix('.')}, approximately."
        if record.is_approximated and _FIGURE.search(sentence)
        else sentence
        for sentence in record.presenter.sentences(record)
    ]


def facts(record: Record) -> list[str]:
    """Return what the run cost, and what else bears on its figures."""
    if (its_own := record.presenter.facts(record)) is not None:
        return its_own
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
    if (covers := summary.get("covers")) and covers["from"]:
        lines.append(
            f"The figures are from after the last change: network time {amount(covers['from'])} to "
            f"{amount(covers['to'])}. result.json has each stage's under `stages`."
        )
    if messages := summary.get("messages"):
        lines.append(f"{counted(messages, 'message')} reached a neighbour.")
    if placed["recoveries"]:
        lines.append(f"Lost actors were replaced {counted(placed['recoveries'], 'time')}.")
    aimed = np.abs(columns["target"]) > 0
    if "exact_occupancy" in columns and aimed.any():
        target, least = columns["target"][aimed], summary.get("absolute", 0)
        scale = np.maximum(np.abs(target), least / (summary["tolerance"] or 1))
        worst = (np.abs(columns["exact_occupancy"][aimed] - target) / scale).max()
        where = f"at these {record.presenter.tuned}"
        lines.append(f"By exact calculation, the worst error {where} is {percent(worst)}.")
    for change in summary.get("changes", [])[:20]:
        took = change["settling_time"]
        outcome = "did not settle" if took is None else f"settled after {amount(took)}"
        lines.append(f"After the change at {amount(change['at'])} the agents {outcome}.")
    return lines


def advice(record: Record, folder: Path) -> list[str]:
    """Return what the user could do next. `folder` is the way from the user to the result."""
    summary, columns, presenter = record.summary, record.columns, record.presenter
    if (its_own := presenter.advice(record)) is not None:
        return its_own
    held = columns["at_bound"] & (np.abs(columns["error"]) > (summary.get("tolerance") or NOTABLE))
    names = [record.names[agent] for agent in np.flatnonzero(held)]
    lines = []
    if names:
        lines.append(presenter.advice_at_bounds(record, agents_called(names)))
    if summary["command"] == "solve":
        if not summary["exact"] and (instead := presenter.advice_if_approximate(record)):
            lines.append(instead)
        return lines
    if summary.get("short_periods"):
        lines.append("Measure for longer, or lengthen schedule.period.")
    elif record.is_unmixed:
        lines.append(presenter.advice_if_unmixed())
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
