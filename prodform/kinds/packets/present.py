"""How the results of links with packets are shown."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from prodform.base.arrays import Floats
from prodform.errors import listing
from prodform.kinds.csma.present import WINDOW, LinkPresenter
from prodform.presenting.fields import (
    ERRORS,
    EXACT,
    INTERVAL,
    OCCUPANCIES,
    RATES,
    Field,
    share_field,
)
from prodform.presenting.figures import Bars, Marks, Titled, Trace, agent_bars, all_or_largest
from prodform.presenting.outcomes import (
    OCCUPANCY_PANEL,
    OF_OCCUPANCY,
    OF_THROUGHPUT,
    THROUGHPUT_PANEL,
    Panel,
)
from prodform.presenting.presenter import FAR_WORSE, USUAL_PROMISES, PromiseWords
from prodform.presenting.record import Record
from prodform.presenting.wording import brief, foremost, percent

_WIDE_RANGE = 30  # of the longest delay over the shortest; beyond it the scale is logarithmic
_MARGIN = 1.6  # between the longest delay and the marks of queues that have none
_MOST_QUEUES = 6  # in a trace


def _of_delays(summarise: Callable[[Floats], Any], when: str, record: Record) -> float | None:
    """A sweep's figure for the links that have packets. An unstable queue leaves it endless."""
    if f"delay{when}" not in record.columns:
        return np.nan
    if record.entry(f"unstable{when}") or not record.has(f"delay{when}"):
        return None
    return float(summarise(record.columns[f"delay{when}"]))


class PacketPresenter(LinkPresenter):
    """Adds each link's delay, queue and drops, and sets the delay beside that without tuning."""

    name = "packets"
    fields = (
        *RATES,
        WINDOW,
        Field("delay_before", "delay before", format=brief),
        Field("delay_goal", "goal", format=brief),
        Field("delay", format=brief),
        Field("delay_ci95", INTERVAL, format=brief),
        Field("queue", format=brief),
        share_field("dropped", hidden_if_zero=True),
        *OCCUPANCIES,
        Field("throughput"),
        *ERRORS,
        *EXACT,
    )
    promises = USUAL_PROMISES | {
        "service": PromiseWords(
            "{who} is served within {tolerance} of as fast as it aims to be",
            "from the service that it aims for",
        ),
        "service-floor": PromiseWords(
            "{who} is served at most {tolerance} slower than it aims to be",
            "short of the service that it aims for",
        ),
        "delay-limit": PromiseWords(
            "{who} has a mean delay within {tolerance} of its goal, or below one that is a limit",
            "from its goal for delay",
        ),
        "delay": PromiseWords(
            "{who} has a mean delay within {tolerance} of its goal", "from its goal for delay"
        ),
    }
    outcomes = {
        "delay": partial(_of_delays, np.nanmean, ""),
        "worst_delay": partial(_of_delays, np.nanmax, ""),
        "delay_before": partial(_of_delays, np.nanmean, "_before"),
        "worst_delay_before": partial(_of_delays, np.nanmax, "_before"),
        **OF_OCCUPANCY,
        **OF_THROUGHPUT,
    }
    panels = (
        Panel(
            "delay",
            "mean delay of the worst link",
            {"worst_delay": "tuned", "worst_delay_before": "untuned"},
            if_endless="No delay is drawn where a queue grows without end",
        ),
        OCCUPANCY_PANEL,
        THROUGHPUT_PANEL,
    )

    def needless(self, record: Record) -> set[str]:
        """Leave out the intervals that the delay's own is made of."""
        return super().needless(record) | {"queue_ci95", "throughput_ci95"}

    def setback(self, record: Record) -> str | None:
        """Compare the worst link now with the worst before. A goal excuses a delay."""
        if not record.has("delay_before") or record.entry("unstable_before"):
            return None
        if unstable := record.entry("unstable"):
            return f"the queues of {listing(unstable)} grow without end, and none did untuned"
        before = np.nanmax(record.columns["delay_before"])
        allowed = FAR_WORSE * np.fmax(before, record.column("delay_goal"))
        delay = np.where(record.columns["delay"] > allowed, record.columns["delay"], 0)
        if not delay.any():
            return None
        return (
            f"{record.names[delay.argmax()]} has a mean delay of {brief(delay.max())}, where the "
            f"longest untuned is {brief(before)}"
        )

    def sentences(self, record: Record) -> Iterator[str]:
        """Name the links that wait longest, before tuning and after, and those that drop most."""
        for when, suffix in ((" before", "_before"), ("", "")):
            if unstable := record.entry(f"unstable{suffix}"):
                yield f"Unstable queues{when}: {listing(unstable)}."
            elif record.has(f"delay{suffix}") and not record.is_unmixed:
                longest = foremost(record.names, record.columns[f"delay{suffix}"])
                yield f"Longest delays{when}: {longest}."
        if (dropping := record.column("dropped") > 0).any():
            dropped = np.where(dropping, record.columns["dropped"], np.nan)
            yield f"Most packets dropped: {foremost(record.names, dropped, percent)}."
        yield from super().sentences(record)

    def cautions(self, record: Record) -> Iterator[str]:
        """Add a warning of queues that grow without end."""
        yield from super().cautions(record)
        if names := listing(record.entry("unstable")):
            yield f"the queues of {names} grow without end, so they have no delay"
        if names := listing(record.entry("judged_across_changes", [])):
            yield (
                f"the time since the last change cannot show if the queues of {names} are stable, "
                "so they were judged on earlier time too"
            )

    def advice_at_bounds(self, record: Record, agents: str) -> str:
        """Speak of the delay or the margin, unless the links had targets of airtime."""
        if record.has("target"):
            return super().advice_at_bounds(record, agents)
        return (
            f"The bounds on r stopped {agents}. Ask for a delay or a margin that the load allows, "
            "or widen agents.bounds."
        )

    def figures(self, record: Record) -> Iterator[Titled]:
        """Put the delays and the queues first, where those were measured."""
        if "delay" in record.columns:
            if not record.is_unmixed:
                yield "Delay", _delay_bars
            yield "Queues over time", _queue_trace
        yield from super().figures(record)


def _delay_bars(record: Record) -> Bars:
    """A row for each link, or of many links for those that wait longest, or did before."""
    now, before, goal = map(record.column, ("delay", "delay_before", "delay_goal"))
    endless = np.isin(record.names, record.entry("unstable", []))
    endless_before = np.isin(record.names, record.entry("unstable_before", []))
    longest = np.where(endless | endless_before, np.finfo(float).max, np.fmax(now, before))
    shown = all_or_largest(longest)

    drawn = np.concatenate([now[shown], before[shown], goal[shown]])
    drawn = drawn[drawn > 0]
    beyond = _MARGIN * drawn.max(initial=1)
    marks = [
        Marks("before", before, "before"),
        Marks("goal", goal, "goal"),
        Marks("unstable before", np.where(endless_before, beyond, np.nan), "beyond before"),
        Marks("unstable", np.where(endless, beyond, np.nan), "beyond"),
    ]
    bars = replace(agent_bars(record, "delay", shown, marks), axis="mean delay")
    if len(drawn) and drawn.max() > _WIDE_RANGE * drawn.min():
        return replace(bars, logarithmic_from=drawn.min() / _MARGIN)
    return bars


def _queue_trace(record: Record) -> Trace:
    return Trace("queue", "packets held", _MOST_QUEUES, counts=True)
