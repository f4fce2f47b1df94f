"""How the results of a loss network are shown, and those of a choice of routes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from prodform.errors import counted, listing
from prodform.kinds.loss import figures, tables
from prodform.presenting import usual_figures
from prodform.presenting.fields import (
    BLOCKINGS,
    ERRORS,
    EXACT,
    OCCUPANCIES,
    RATES,
    Field,
    share_field,
)
from prodform.presenting.figures import MOST_ROWS, Titled, Trace, can_be_mapped
from prodform.presenting.outcomes import OF_BLOCKING, OF_OCCUPANCY, Outcome, blocking_by_rate
from prodform.presenting.presenter import FAR_WORSE, USUAL_PROMISES, Presenter, PromiseWords
from prodform.presenting.record import Record
from prodform.presenting.tables import CsvFile, Table
from prodform.presenting.wording import foremost, percent

_SLIGHT_LOSS = 1e-3  # below this, a short measurement cannot compare two losses
LOSSES = share_field("lost"), share_field("admission")


def of_all_calls(record: Record, column: str = "blocking") -> float:
    """Return the share of all calls that are blocked, by this column of the classes."""
    stored: float | None = record.entry("all_calls", {}).get(column)
    # The first releases did not store it. The rates are right unless the offers changed.
    return blocking_by_rate(record, column) if stored is None else stored


class LossPresenter(Presenter):
    """Adds the links and their utilisation, the routes, and the calls that each class loses."""

    name = "loss"
    fields: ClassVar[tuple[Field, ...]] = (
        *RATES,
        *OCCUPANCIES,
        *BLOCKINGS,
        *ERRORS,
        *LOSSES,
        *EXACT,
    )
    details = ("routes",)
    outcomes: ClassVar[Mapping[str, Outcome]] = (
        OF_BLOCKING | {"blocking": of_all_calls} | OF_OCCUPANCY
    )

    def needless(self, record: Record) -> set[str]:
        """Leave out the calls lost where that would be the blocking again, with far more noise."""
        return super().needless(record) | ({"lost"} if _loses_only_by_blocking(record) else set())

    def sentences(self, record: Record) -> Iterator[str]:
        """Name any links that are out, the fullest links, and the classes that lose most."""
        if failed := record.entry("failed"):
            yield f"Links that are out: {listing(failed)}."
        if cut_off := record.entry("cut_off"):
            yield f"Cut off by the failure: {listing(cut_off)}."
        yield from self.of_routes(record)
        if above := record.entry("above_goal"):
            yield f"Above their goal for blocking: {listing(above)}."
        if len(links := record.entry("links")) > 1 and not record.is_unmixed:
            use = np.array([link["utilisation"] for link in links], float)
            yield f"Fullest links: {foremost([link['name'] for link in links], use, percent)}."
        yield from super().sentences(record)
        yield from _calls_lost(record)

    def of_routes(self, record: Record) -> Iterator[str]:
        """Yield sentences on calls that take other routes than their first."""
        yield from ()

    def advice_at_bounds(self, record: Record, agents: str) -> str:
        """Speak of the offer, where that is the bound."""
        if "admission" in record.columns:
            return f"Too little load is on offer for {agents}; lower the targets."
        return super().advice_at_bounds(record, agents)

    def figures(self, record: Record) -> Iterator[Titled]:
        """Show the blocking and the links, before the figures of any kind."""
        if record.has("blocking"):
            yield "Blocking", figures.blocking_against_goals
        if can_be_mapped(record, len(figures.node_names(record))):
            yield "Topology by utilisation", figures.utilisation_map
        yield "Link utilisation", figures.utilisation_bars
        yield from self.of_tuning(record)

    def of_tuning(self, record: Record) -> Iterator[Titled]:
        """Yield the figures of what the agents aimed for, and how they got there."""
        if len(record.names) <= MOST_ROWS or record.has("target"):
            yield from usual_figures.occupancies(record)
        yield from usual_figures.against_targets(record)
        yield from usual_figures.traces(record)

    def tables(self, record: Record) -> Iterator[Table]:
        """Yield the links, and any routes that are in use beside the first."""
        yield tables.link_table(record)
        yield from filter(None, [tables.route_table(record)])

    def main_table(self, record: Record) -> Table | None:
        """Return any routes, or else the links if the classes have goals."""
        routes = tables.route_table(record)
        return routes or (tables.link_table(record) if "goal" in record.shown else None)

    def files(self, record: Record) -> Iterator[CsvFile]:
        """Yield a row for each link, and one for each route."""
        return tables.link_and_route_files(record)


class GivenLoadsPresenter(LossPresenter):
    """Presents a result whose loads were given and not found, so that it is all about blocking."""

    fields = (
        *RATES,
        *OCCUPANCIES,
        share_field("blocking_before", "blocking before"),
        *BLOCKINGS,
        replace(share_field("goal"), is_given=True),
        *ERRORS,
        *LOSSES,
        *EXACT,
    )

    def needless(self, record: Record) -> set[str]:
        """Leave out what only repeats the loads."""
        return super().needless(record) | {"r", "rate", "ci95", "lost", "exact_occupancy"}

    def ranked_by(self, record: Record) -> str:
        """Rank the classes by their blocking."""
        return "blocking"


class RoutingPresenter(GivenLoadsPresenter):
    """Sets the blocking beside that on first routes alone."""

    name = "routing"
    promises = USUAL_PROMISES | {
        "routes": PromiseWords(
            "{who} blocks within {tolerance} of its best route", "more blocking than its best route"
        )
    }

    def setback(self, record: Record) -> str | None:
        """Compare the share of all calls that are lost, unless it is slight."""
        before, after = of_all_calls(record, "blocking_before"), of_all_calls(record)
        if after < max(FAR_WORSE * before, _SLIGHT_LOSS):
            return None
        return f"{percent(after)} of calls are lost, and {percent(before)} on first routes alone"

    def of_routes(self, record: Record) -> Iterator[str]:
        """Say what the choice of routes has gained."""
        before, after = record.columns["blocking_before"], record.columns["blocking"]
        all_before, all_after = of_all_calls(record, "blocking_before"), of_all_calls(record)
        yield (
            f"Against first routes alone, the worst blocking goes from {percent(before.max())} to "
            f"{percent(after.max())}, and that of all calls from {percent(all_before)} to "
            f"{percent(all_after)}."
        )
        moved = sum(routes[0]["share"] < 1 - tables.SLIGHT for routes in record.details["routes"])
        yield f"{moved:,} of {counted(len(after), 'class')} send calls over other routes."

    def of_tuning(self, record: Record) -> Iterator[Titled]:
        """Yield how the shares and the error went in a run."""
        if record.summary["command"] == "run":
            yield "Shares over time", _share_trace
            yield "Error over time", usual_figures.error_trace


def _share_trace(record: Record) -> Trace:
    return replace(usual_figures.r_trace(record), axis="share on first route", liveliest=True)


def _loses_only_by_blocking(record: Record) -> bool:
    """Return whether every class attempts just the load that it is offered."""
    columns = record.columns
    if "lost" not in columns or "admission" in columns:
        return False
    attempted = np.exp(np.minimum(columns["r"], 100))
    known = np.isfinite(columns["lost"])
    return np.allclose(columns["occupancy"][known], ((1 - columns["lost"]) * attempted)[known])


def _calls_lost(record: Record) -> Iterator[str]:
    """Yield a sentence on the class that loses most calls, if classes turn some away.

    Blocking counts only the calls that are let in, so alone it understates the loss.
    """
    if "admission" in record.columns and record.has("lost"):
        worst = int(np.nanargmax(record.columns["lost"]))
        lost, let_in, blocked = (
            record.columns[c][worst] for c in ("lost", "admission", "blocking")
        )
        yield (
            f"Class {record.names[worst]} loses the most, {percent(lost)} of its offered calls: it "
            f"turns away {percent(1 - let_in)}, and {percent(blocked)} of the rest are blocked."
        )
