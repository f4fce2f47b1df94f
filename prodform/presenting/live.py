"""How the result of a live run is shown, whatever its kind."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.errors import amount, counted
from prodform.presenting.fields import Field, R, share_field
from prodform.presenting.figures import Strips, Titled
from prodform.presenting.presenter import Presenter
from prodform.presenting.record import Record
from prodform.presenting.tables import CsvFile, Table
from prodform.presenting.wording import agents_called, brief, foremost, percent

# The worst first.
STATES = "lost", "short", "over", "starting", "idle", "met"
_IN_A_FIGURE, _MOST_DRAWN = 8, 64  # agents
_OUTAGE_KEYS = "at", "since", "seconds", "cause"


def census(states: Iterable[str]) -> str:
    """Return how many agents are in each state, such as "5 met, 1 short"."""
    counts = Counter(states)
    return ", ".join(f"{counts[state]:,} {state}" for state in reversed(STATES) if counts[state])


def _count(name: str, heading: str = "", hidden_if_zero: bool = False) -> Field:
    return Field(name, heading, format="{:,.0f}".format, hidden_if_zero=hidden_if_zero, whole=True)


def _in_state(record: Record, state: str) -> list[str]:
    pairs = zip(record.names, record.details["state"], strict=True)
    return [name for name, its_state in pairs if its_state == state]


def _outages(record: Record) -> list[tuple[str, dict[str, Any]]]:
    """Return each outage with its agent, the latest first."""
    listed = zip(record.names, record.details.get("outages", ()), strict=False)
    outages = [(name, outage) for name, its_own in listed for outage in its_own or ()]
    return sorted(outages, key=lambda pair: pair[1]["since"], reverse=True)


def _strips(record: Record, agents: Ints) -> Strips:
    names, nothing = [record.names[agent] for agent in agents], record.history["time"] * np.nan
    outages = _outages(record)
    return Strips(
        x_axis="seconds on the devices' clocks",
        unit=record.entry("unit", ""),
        names=names,
        time=record.history["time"],
        values=[record.history.get(f"measured:{name}", nothing) for name in names],
        goals=[record.history.get(f"goal:{name}", nothing) for name in names],
        outages=[[outage["at"] for who, outage in outages if who == name] for name in names],
        tooltips=record.tooltips(agents),
    )


class LivePresenter(Presenter):
    """Nothing is frozen in a live run, so it says who met a goal at the end, and for how long."""

    name = "live"
    fields = (
        Field("before"),
        Field("goal"),
        Field("measured"),
        Field("mean"),
        share_field("share_met", "time met"),
        R,
        _count("updates"),
        _count("restarts", hidden_if_zero=True),
        _count("skipped", hidden_if_zero=True),
        Field("seconds_lost", "seconds lost", format="{:,.1f}".format, hidden_if_zero=True),
        Field("time", hidden=True),
    )
    details = ("state", "settings", "fault", "node", "outages")
    shown_details = ("state",)

    def badness(self, record: Record) -> Floats:
        """Rank by state, and then by the share of the time in which the goal was missed."""
        by_state = np.array([len(STATES) - STATES.index(each) for each in record.details["state"]])
        return np.asarray(2 * by_state - np.nan_to_num(record.columns["share_met"]))

    def headline(self, record: Record) -> str:
        """Say how the agents stood at the end."""
        ran = f"Ran live for {amount(record.summary['time'])} s"
        count = len(record.names)
        if len(_in_state(record, "met")) < count:
            return f"{ran}. At the end: {census(record.details['state'])}."
        who = "the agent met its goal" if count == 1 else f"all {count:,} agents met their goals"
        return f"{ran}. At the end {who}."

    def sentences(self, record: Record) -> Iterator[str]:
        """Name those that missed their goals, and those that did so for longest."""
        for state in ("short", "over", "idle"):
            if names := _in_state(record, state):
                yield f"{state.capitalize()}: {agents_called(names)}."
        for name in _in_state(record, "lost")[:3]:
            yield f"Agent {name} is lost: {record.details['fault'][record.names.index(name)]}."
        before, now = record.column("before"), record.columns["measured"]
        if np.isfinite([before, now]).all():
            unit = f" {record.entry('unit')}".rstrip()
            yield (
                f"In all they get {brief(now.sum())}{unit}, and the least is {brief(now.min())}. "
                f"Before, it was {brief(before.sum())} and {brief(before.min())}."
            )
        if record.has("share_met") and np.nanmin(met := record.columns["share_met"]) < 1:
            yield f"Least time at the goal: {foremost(record.names, met, percent, by=-met)}."

    def facts(self, record: Record) -> list[str]:
        """Say what the run was, and what `met` means."""
        summary, placed = record.summary, record.summary["execution"]
        where = "in one process"
        if placed["agent_actors"]:
            actors = counted(placed["agent_actors"], "actor")
            where = f"on {actors} and {counted(placed['nodes'], 'node')}"
        system = record.entry("system")
        on = "their devices" if system == "devices" else f"the system {system}"
        updates = counted(int(record.columns["updates"].sum()), "update")
        lines = [
            f"{updates} of {on}, each after {amount(record.entry('period'))} s, {where}.",
            f"A goal is met while the recent average is within {percent(summary['tolerance'])} of "
            "it, plus a margin for noise. Rates never freeze, so nothing was confirmed.",
        ]
        if messages := summary.get("messages"):
            lines.append(f"{counted(messages, 'message')} reached a neighbour.")
        return lines

    def advice(self, record: Record) -> list[str]:
        """Say what to do about agents that stay short."""
        if not _in_state(record, "short"):
            return []
        return ["An agent that stays short has a goal that the network cannot give; lower that."]

    def figures(self, record: Record) -> Iterator[Titled]:
        """Yield each agent's trace against its goal. Of many agents, the worst are drawn."""
        if not len(record.history.get("time", ())):
            return
        count = len(record.names)
        agents = np.arange(count) if count <= _MOST_DRAWN else record.worst_first()[:_MOST_DRAWN]
        which = "Agents" if count <= _MOST_DRAWN else "Worst agents"
        for first in range(0, len(agents), _IN_A_FIGURE):
            some = agents[first : first + _IN_A_FIGURE]
            title = f"{which} {first + 1} to {first + len(some)}"
            yield title if count > _IN_A_FIGURE else "Traces", partial(_strips, agents=some)

    def tables(self, record: Record) -> Iterator[Table]:
        """Yield the outages, if there were any."""
        rows = [
            (
                name,
                [
                    (each["at"], amount(each["at"])),
                    (-place, each["since"]),
                    (each["seconds"], f"{each['seconds']:,.1f}"),
                    (0.0, each["cause"]),
                ],
            )
            for place, (name, each) in enumerate(_outages(record))
        ]
        if rows:
            yield Table("Outages", ["agent", "at", "since", "seconds", "cause"], rows)

    def files(self, record: Record) -> Iterator[CsvFile]:
        """Yield the outages."""
        rows = ([name, *(each[key] for key in _OUTAGE_KEYS)] for name, each in _outages(record))
        yield CsvFile("outages.csv", ["name", *_OUTAGE_KEYS], rows)
