"""How a plan of capacities is shown."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from prodform.errors import amount, counted, listing
from prodform.kinds.loss import figures
from prodform.kinds.loss.present import GivenLoadsPresenter
from prodform.presenting.fields import BLOCKING
from prodform.presenting.figures import MOST_ROWS, Bars, Marks, Titled, can_be_mapped
from prodform.presenting.outcomes import Panel
from prodform.presenting.record import Record
from prodform.presenting.tables import Cell, CsvFile, Table, cell
from prodform.presenting.wording import agents_called, foremost, percent

_ADDED = "circuits to add"


def _circuits_added(record: Record) -> int:
    return sum(link["added"] for link in record.entry("links"))


class CapacityPresenter(GivenLoadsPresenter):
    """Adds the circuits to add, their cost, and how the plan fares under each failure."""

    name = "capacity"
    outcomes = {
        **GivenLoadsPresenter.outcomes,
        "added": _circuits_added,
        "cost": lambda record: record.entry("cost"),
    }
    panels = (*GivenLoadsPresenter.panels, Panel("circuits", "circuits added", {"added": ""}))

    def headline(self, record: Record) -> str:
        """Say whether the capacities meet the goals, and how that is known."""
        method = record.summary["method"]
        if record.summary["status"] == "not-converged":
            return "Not converged: the capacities that were found leave classes above their goal."
        if record.summary["exact"]:
            how = f"calculated exactly by {method}. Nothing that is added can be spared"
        else:
            how = f"by the {method} formula, and checked by simulation{_corrections(record)}"
            if doubtful := record.entry("unconfirmed"):
                who = agents_called(doubtful, 3)
                return f"Found capacities {how}. That could not confirm the goal of {who}."
        if record.entry("failures"):
            how = f"also after any one link fails, {how}"
        return f"Found capacities at which every class meets its goal, {how}."

    def sentences(self, record: Record) -> Iterator[str]:
        """Say first what to add, what that costs, and which failure is the hardest."""
        yield from _what_to_add(record)
        failures = record.entry("failures")
        if failures and (worst := failures[0])["blocking"] is not None:
            yield (
                f"Of {counted(len(failures), 'failure')} of one link, that of {worst['link']} is "
                f"the hardest: class {worst['worst_class']} then blocks "
                f"{percent(worst['blocking'])}."
            )
        yield from super().sentences(record)

    def extremes(self, record: Record) -> str:
        """Say that the classes' own figures are those of the intact network."""
        if not record.entry("failures"):
            return super().extremes(record)
        most_blocked = foremost(record.names, record.columns["blocking"], percent)
        return f"Most blocked, with no failure: {most_blocked}."

    def advice_if_approximate(self, record: Record) -> None:
        """Give none, since a simulation has checked the plan."""

    def figures(self, record: Record) -> Iterator[Titled]:
        """Put the circuits to add first."""
        yield "Circuits to add", partial(figures.link_bars, key="added", axis=_ADDED)
        if can_be_mapped(record, len(figures.node_names(record))):
            on_the_map = partial(figures.link_map, key="added", legend=_ADDED)
            yield "Topology by circuits to add", on_the_map
        if record.entry("failures"):
            yield "When a link fails", _failure_bars
        yield "Blocking", figures.blocking_against_goals
        yield "Link utilisation", figures.utilisation_bars

    def tables(self, record: Record) -> Iterator[Table]:
        """Add the failures, the hardest first."""
        yield from super().tables(record)
        rows: list[tuple[str, list[Cell]]] = [
            (
                failure["link"],
                [
                    (0, failure["worst_class"] or "–"),
                    cell(BLOCKING, failure["blocking"]),
                    (len(failure["cut_off"]), listing(failure["cut_off"])),
                ],
            )
            for failure in record.entry("failures", [])
        ]
        if rows:
            yield Table("Failures", ["link", "worst class", "blocking", "cut off"], rows)

    def files(self, record: Record) -> Iterator[CsvFile]:
        """Add a row for each failure."""
        yield from super().files(record)
        if failures := record.entry("failures"):
            rows = (
                [*(each | {"cut_off": "; ".join(each["cut_off"])}).values()] for each in failures
            )
            yield CsvFile("failures.csv", list(failures[0]), rows)


def _corrections(record: Record) -> str:
    clauses = []
    if added := record.entry("added_after_simulation"):
        clauses.append(f"called for {counted(added, 'circuit')} beyond the formula's")
    if removed := record.entry("removed_after_simulation"):
        clauses.append(f"showed {counted(removed, 'circuit')} to be spare")
    return f", which {' and '.join(clauses)}" if clauses else ""


def _what_to_add(record: Record) -> Iterator[str]:
    links = record.entry("links")
    if not (total := _circuits_added(record)):
        yield "No link needs more circuits."
        return
    wider = counted(sum(link["added"] > 0 for link in links), "link")
    in_all = sum(link["capacity"] for link in links)
    yield f"Add {counted(total, 'circuit')} on {wider}, for {in_all:,} in all."
    if (cost := record.entry("cost")) is not None:
        least = record.entry("cost_at_least")
        is_cheapest = cost <= least * (1 + 1e-9)
        others = "none is cheaper" if is_cheapest else f"none costs below {amount(least)}"
        yield f"The plan costs {amount(cost)}, and {others}."


def _failure_bars(record: Record) -> Bars:
    """The worst class under each of the hardest failures."""
    failures = record.entry("failures")
    goal_of = dict(zip(record.names, record.columns["goal"].tolist(), strict=True))
    goals = np.array([goal_of.get(each["worst_class"]) for each in failures], float)
    hardest = failures[:MOST_ROWS]
    return Bars(
        "blocking of the worst class (%)",
        [each["link"] for each in failures],
        np.arange(len(hardest)),
        100 * np.array([each["blocking"] for each in failures], float),
        [f"{each['link']} fails\nworst class: {each['worst_class']}" for each in hardest],
        marks=[Marks("goal", 100 * goals, "goal")],
    )
