"""The figure of links with packets: each one's delay, before and after tuning."""

import numpy as np
from matplotlib.axes import Axes

from prodform.base.arrays import Ints
from prodform.report import rankings
from prodform.report.spots import Spot, agent_texts
from prodform.report.style import ACCENT
from prodform.results.record import Record

_WIDE_RANGE = 30  # of the longest delay over the shortest; beyond it the scale is logarithmic
_MARGIN = 1.6  # between the longest delay and the marks of queues that have none


def delay(axes: Axes, record: Record) -> list[Spot]:
    """Draw a row for each link, or of many links for those that wait longest, or did before."""
    columns, summary, count = record.columns, record.summary, len(record.names)
    unknown = np.full(count, np.nan)
    now, before, goal = (
        columns.get(name, unknown) for name in ("delay", "delay_before", "delay_goal")
    )
    endless = np.isin(record.names, summary.get("unstable", []))
    endless_before = np.isin(record.names, summary.get("unstable_before", []))
    shown: Ints = np.arange(count)
    if count > rankings.MOST_ROWS:
        longest = np.where(endless | endless_before, np.finfo(float).max, np.fmax(now, before))
        shown = rankings.largest(longest)

    rankings.bars(axes, now[shown], columns["delay_ci95"][shown])
    rankings.marks(axes, before[shown], "before", "o", "#222")
    rankings.marks(axes, goal[shown], "goal", "|", ACCENT)
    drawn = np.concatenate([now[shown], before[shown], goal[shown]])
    drawn = drawn[drawn > 0]
    beyond = _MARGIN * drawn.max(initial=1)
    for which, legend, colour in (
        (endless_before, "unstable before", "#222"),
        (endless, "unstable", ACCENT),
    ):
        rankings.marks(axes, np.where(which[shown], beyond, np.nan), legend, ">", colour)
    if len(drawn) and drawn.max() > _WIDE_RANGE * drawn.min():
        axes.set_xscale("log")
        axes.set_xlim(left=drawn.min() / _MARGIN)
        axes.xaxis.set_major_formatter("{x:g}")
    return rankings.rows(axes, record.names, shown, agent_texts(record, shown), "mean delay")
