"""How the results of 802.11 links, and of a plan for them, are shown."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.notes import Caution
from prodform.errors import counted, listing
from prodform.kinds.wifi import hostapd, openwrt
from prodform.kinds.wifi.ladder import USUAL_WIDEST
from prodform.presenting import usual_figures
from prodform.presenting.fields import (
    CI95,
    ERRORS,
    INTERVAL,
    OCCUPANCY,
    RATE,
    TARGET,
    Field,
    R,
    share_field,
    two_decimals,
)
from prodform.presenting.figures import (
    MOST_ROWS,
    MOST_TOOLTIPS,
    Bars,
    Marks,
    NodeMap,
    Scatter,
    Series,
    Titled,
    agent_bars,
    all_or_largest,
    can_be_mapped,
)
from prodform.presenting.outcomes import OCCUPANCY_PANEL, OF_OCCUPANCY, Panel, least_of, mean_of
from prodform.presenting.presenter import FAR_WORSE, Presenter, PromiseWords
from prodform.presenting.record import Record
from prodform.presenting.tables import TextFile
from prodform.presenting.wording import foremost

_GOODPUT = Field("goodput", unit="Mb/s", format=two_decimals)
_UNITS = "Goodputs are in Mb/s, bursts and delays in ms, and network time in seconds."


class WifiPresenter(Presenter):
    """Shows each link's settings and goodput in place of its rate."""

    name = "wifi"
    fields: ClassVar[tuple[Field, ...]] = (
        # Other programs take most of these only as whole numbers.
        Field("channel", whole=True),
        Field("band", unit="GHz", hidden=True, whole=True),
        Field("width", unit="MHz", whole=True),
        Field("centre", hidden=True, whole=True),
        Field("dfs", "DFS", format=lambda dfs: "yes" * bool(dfs), hidden_if_zero=True, whole=True),
        Field("ssids", hidden=True, whole=True),
        Field("widest_window", hidden=True, whole=True),
        Field("cwmin", unit="slots", whole=True),
        Field("cwmax", unit="slots", whole=True),
        Field("burst", unit="ms"),
        replace(_GOODPUT, name="goodput_before", heading="goodput before"),
        replace(_GOODPUT, name="goodput_goal", heading="goal"),
        _GOODPUT,
        replace(_GOODPUT, name="goodput_ci95", heading=INTERVAL),
        R,
        replace(RATE, hidden=True),
        TARGET,
        replace(OCCUPANCY, heading="airtime"),
        CI95,
        *ERRORS,
        Field("phy_rate", unit="Mb/s", hidden=True),
        Field("payload", unit="bytes", hidden=True),
        share_field("collisions"),
        Field("access_delay", "access delay", "ms", two_decimals),
    )
    tuned = "settings"
    r_in_words = "r"
    outcomes = {"goodput": mean_of("goodput"), "least_goodput": least_of("goodput"), **OF_OCCUPANCY}
    panels = (
        Panel("goodput", _GOODPUT.axis, {"goodput": "mean of the links", "least_goodput": "least"}),
        OCCUPANCY_PANEL,
    )

    def needless(self, record: Record) -> set[str]:
        """Leave out the widths if none is wide."""
        return super().needless(record) | (
            set() if (record.column("width") > 20).any() else {"width"}
        )

    def sentences(self, record: Record) -> Iterator[str]:
        """Name the links that get least."""
        yield from _least_goodputs(record, among=record.columns["rate"] > 0)
        yield _UNITS

    def figures(self, record: Record) -> Iterator[Titled]:
        """Put the floor and the goodputs first. A floor by channel is map enough."""
        has_floor = can_be_mapped(record, len(record.names)) and record.has("channel")
        if has_floor:
            yield "Floor by channel", self.floor
        if not record.is_unmixed:
            if "goodput_before" in record.columns and len(record.names) > MOST_ROWS:
                yield "Goodput of all links", _all_goodputs
            yield "Goodput", _goodput_bars
        yield from usual_figures.occupancies(record)
        if not has_floor:
            yield from usual_figures.agent_maps(record)
        yield from usual_figures.against_targets(record)
        yield from usual_figures.traces(record)

    def floor(self, record: Record) -> NodeMap:
        """Return each link in the colour of its channel. The lines are the conflicts."""
        channel = record.columns["channel"]
        used = np.unique(channel[np.isfinite(channel)])
        place = np.where(np.isfinite(channel), np.searchsorted(used, channel), np.nan)
        edges = record.drawing.get("edges", np.empty(0, int))
        conflicts = np.bincount(edges.ravel(), minlength=len(channel)).astype(float)
        return NodeMap("channel", place, conflicts, categories=[f"{each:g}" for each in used])


class WifiPlanPresenter(WifiPresenter):
    """Adds the links that move, and a file of settings for each link."""

    name = "wifi-plan"
    fields = (
        *(replace(f, hidden=True) if f in (R, CI95) else f for f in WifiPresenter.fields),
        Field("channel_before", hidden=True),
    )
    details = ("hostapd",)
    promises = {
        "target": PromiseWords("{who} is within {tolerance} of its goal", "from its target"),
        "floor": PromiseWords(
            "{who} has at least its goal, to within {tolerance}", "below its goal"
        ),
    }

    def needless(self, record: Record) -> set[str]:
        """Leave out the airtime that a goal for goodput comes to, which counts collisions too."""
        return super().needless(record) | (
            {"target"} if "goodput_goal" in record.columns else set()
        )

    def setback(self, record: Record) -> str | None:
        """Compare the links that are far short of their goals with the least that any had."""
        if not record.has("goodput_before"):
            return None
        goodput, tuning = record.columns["goodput"], _tuning(record)
        before = record.columns["goodput_before"][tuning].min()
        is_short = record.columns["error"] < 1 / FAR_WORSE - 1
        starved = np.flatnonzero(tuning & is_short & (FAR_WORSE * goodput < before))
        if not len(starved):
            return None
        worst = starved[goodput[starved].argmin()]
        return (
            f"{record.names[worst]} gets {goodput[worst]:.2f} Mb/s, and the least was {before:.2f}"
        )

    def how_confirmed(self) -> str:
        """Say that the settings in the files are those that were measured, and on what."""
        return (
            "at the settings written. "
            "That holds for the model; for a real floor, see `prodform live`"
        )

    def sentences(self, record: Record) -> Iterator[str]:
        """Name the links that move and those that get least, and say where the settings are."""
        plan = record.entry("channel_plan")
        if plan["method"] != "kept":
            moves = f"The plan moves {counted(plan['changed'], 'access point')} to another channel"
            yield f"{moves}: {listing(moved)}." if (moved := _moves(record)) else f"{moves}."
        yield from _least_goodputs(record, among=_tuning(record))
        if (before := record.entry("goodput_total_before")) is not None:
            now = record.entry("goodput_total")
            yield f"Total goodput: {now:,.1f} Mb/s, and {before:,.1f} before."
        if off := [record.names[link] for link in np.flatnonzero(record.columns["rate"] == 0)]:
            yield f"Switched off, for a goal of 0: {listing(off)}."
        if dfs := _named(record, _tuning(record) & (record.column("dfs") > 0)):
            yield f"On DFS channels, which radar can close: {dfs}."
        folders = f"{hostapd.FOLDER}/ and {openwrt.FOLDER}/"
        yield f"The settings are in the result's folder, under {folders}."
        yield _UNITS

    def cautions(self, record: Record) -> Iterator[str]:
        """Warn of windows that a driver may cut, and of goals that its limit rules out."""
        limit, cwmin = record.column("widest_window"), record.columns["cwmin"]
        if wide := _named(record, _tuning(record) & np.isnan(limit) & (cwmin > USUAL_WIDEST)):
            yield Caution(
                f"the goals of {wide} need a window above {USUAL_WIDEST}, which drivers such as "
                "ath9k cut without a word; if yours do, set network.widest_window"
            )
        misses = np.abs(record.columns["error"]) > (record.summary.get("tolerance") or np.inf)
        if held := _named(record, misses & (cwmin == limit)):
            yield Caution(
                f"within network.widest_window, the bursts of {held} hold so few frames that one "
                "more or less misses the goal; change those goals, or loosen stop.tolerance"
            )

    def advice_at_bounds(self, record: Record, agents: str) -> str:
        """Speak of legal settings, which are the bounds of a plan."""
        return f"No legal settings serve {agents}; change the goals or channels."

    def advice_if_unmixed(self) -> str:
        """Say what phases mean to the users of such a network."""
        return "This plan would starve links in turn. Lower the goals, or allow channels."

    def against_reuse(self) -> str:
        """Refuse ideal links, on which a plan's r would stand for other airtimes."""
        return 'this is a Wi-Fi plan, whose settings need network.mac = "802.11"'

    def floor(self, record: Record) -> NodeMap:
        """Mark the links that the plan could not change."""
        floor, fixed = super().floor(record), np.isnan(record.columns["target"])
        if not fixed.any():
            return floor
        return replace(floor, legend="channel; a cross marks a fixed link", crossed=fixed)

    def files(self, record: Record) -> Iterator[TextFile]:
        """Yield lines for hostapd, and a script for OpenWrt, for each link that is not fixed."""
        confirmed = record.summary["status"] == "converged"
        for link in record.entries():
            if "hostapd" in link:
                path = f"{hostapd.FOLDER}/{link['hostapd']}"
                yield TextFile(path, hostapd.fragment(link, confirmed))
                path = f"{openwrt.FOLDER}/{link['hostapd'].removesuffix('.conf')}.sh"
                yield TextFile(path, openwrt.script(link, confirmed))


def moved_links(before: Floats, now: Floats) -> Ints:
    """Return the links that had a known channel, and now have another."""
    return np.flatnonzero(np.isfinite(before) & (before != now))


def _named(record: Record, links: Flags) -> str:
    return listing([record.names[link] for link in np.flatnonzero(links)])


def _tuning(record: Record) -> Flags:
    return np.asarray((record.columns["rate"] > 0) & np.isfinite(record.columns["error"]))


def _moves(record: Record) -> list[str]:
    now, before = record.columns["channel"], record.column("channel_before")
    moved = moved_links(before, now)
    return [f"{record.names[link]} ({before[link]:g} to {now[link]:g})" for link in moved]


def _least_goodputs(record: Record, among: Flags) -> Iterator[str]:
    if record.is_unmixed:
        return
    for column, when in (("goodput_before", " before"), ("goodput", "")):
        if column in record.columns:
            values = np.where(among, record.columns[column].round(2), np.nan)
            yield f"Least goodput{when}, in Mb/s: {foremost(record.names, values, by=-values)}."


def _goodput_bars(record: Record) -> Bars:
    """A row for each link, or of many links for those that had least, before or after."""
    now, before, goal = map(record.column, ("goodput", "goodput_before", "goodput_goal"))
    shown = all_or_largest(np.where(record.columns["rate"] > 0, -np.fmin(before, now), np.nan))
    marks = Marks("before", before, "before"), Marks("goal", goal, "goal")
    return agent_bars(record, "goodput", shown, marks)


def _all_goodputs(record: Record) -> Scatter:
    """Every link, in the order of what it had before."""
    columns = record.columns
    order = np.argsort(columns["goodput_before"], kind="stable")
    rank = np.arange(len(order))
    series = [Series(rank, columns["goodput_before"][order], "before", "before")]
    if "goodput_goal" in columns:
        series.append(Series(rank, columns["goodput_goal"][order], "goal", "goal"))
    series.append(Series(rank, columns["goodput"][order], "main", "planned"))
    return Scatter(
        "links, from the most starved before",
        _GOODPUT.axis,
        series,
        agents=order[:MOST_TOOLTIPS],
        places=np.column_stack([rank, columns["goodput"][order]])[:MOST_TOOLTIPS],
        dot_size=3,
        from_zero=True,
    )
