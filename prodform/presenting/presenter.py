"""The part of a kind that says how its results are shown."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from prodform.base.arrays import Floats
from prodform.presenting import usual_figures
from prodform.presenting.fields import USUAL_FIELDS, Field, measurement_field
from prodform.presenting.figures import Titled
from prodform.presenting.outcomes import (
    BLOCKING_PANEL,
    OCCUPANCY_PANEL,
    OF_BLOCKING,
    OF_OCCUPANCY,
    Outcome,
    Panel,
)
from prodform.presenting.record import Record
from prodform.presenting.tables import CsvFile, Table, TextFile
from prodform.presenting.wording import brief, foremost, percent

FAR_WORSE = 3.0  # as a factor on the figure that a kind compares


class PromiseWords(NamedTuple):
    """How a verdict speaks of a promise."""

    kept: str  # with the places {who} and {tolerance}
    error: str  # what follows "averaged 3%"


USUAL_PROMISES = {
    "target": PromiseWords("{who} is within {tolerance} of its target", "from its target"),
    "optimum": PromiseWords(
        "{who} is within {tolerance} of the optimum", "from the optimum, by its own estimate"
    ),
    "root": PromiseWords(
        "{who} has a rate within {tolerance} of one at which its own gradient is 0",
        "from the root of its gradient, by its own estimate",
    ),
    "gradient": PromiseWords(
        "{who} has a gradient within {tolerance} of its scale (1 unless you gave one)",
        "of its scale in its gradient",
    ),
}


class Presenter:
    """Declares the fields, sentences, figures and files of a result.

    It goes by the record alone, so it also serves a folder that is opened long after its run. The
    defaults suit any kind, and a kind's own presenter overrides those that it can better.
    """

    name: ClassVar[str] = "plain"  # which result.json stores, so it must never change
    fields: ClassVar[tuple[Field, ...]] = USUAL_FIELDS  # in the order of a table
    details: ClassVar[tuple[str, ...]] = ()  # the keys of an agent whose values are not numbers
    shown_details: ClassVar[tuple[str, ...]] = ()  # those of them that are words, for tables
    tuned: ClassVar[str] = "rates"  # the word for what agents tune
    r_in_words: ClassVar[str] = "r, a logarithm of the rate"
    promises: ClassVar[Mapping[str, PromiseWords]] = USUAL_PROMISES
    outcomes: ClassVar[Mapping[str, Outcome]] = OF_BLOCKING | OF_OCCUPANCY  # for a sweep's table
    panels: ClassVar[tuple[Panel, ...]] = (BLOCKING_PANEL, OCCUPANCY_PANEL)  # and for its figures

    # Fields

    def __reduce__(self) -> tuple[type["Presenter"], tuple[()]]:
        """Go to another process by class alone, since a field's format may be any function."""
        return type(self), ()

    @cached_property
    def _by_name(self) -> dict[str, Field]:
        return {field.name: field for field in (*USUAL_FIELDS, *self.fields)}

    def field(self, name: str) -> Field:
        """Return the field of any column."""
        return self._by_name.get(name) or measurement_field(name)

    @property
    def terms(self) -> dict[str, str]:
        """The usual fields that have another heading here, and "" for each hidden field."""
        usual = {field.name: field.title for field in USUAL_FIELDS}
        renamed = {f.name: f.title for f in self.fields if usual.get(f.name, f.title) != f.title}
        return renamed | {field.name: "" for field in self.fields if field.hidden}

    def needless(self, record: Record) -> set[str]:
        """Return the columns that would only repeat others, or mislead, in this result."""
        return {"error"} if record.is_unmixed else set()  # it would look too good

    def ranked_by(self, record: Record) -> str:
        """Return the column that says which agents fare worst."""
        return "error" if record.has("error") else "blocking"

    def badness(self, record: Record) -> Floats:
        """Return a number for each agent, which is largest for the one that fares worst."""
        return np.nan_to_num(np.abs(record.columns[self.ranked_by(record)]))

    # Sentences

    def headline(self, record: Record) -> str | None:
        """Return the verdict in one sentence, or None for the usual one."""
        return None

    def facts(self, record: Record) -> list[str] | None:
        """Return what the task cost and what bears on its figures, or None for the usual lines."""
        return None

    def advice(self, record: Record) -> list[str] | None:
        """Return what the user could do next, or None for the usual lines."""
        return None

    def setback(self, record: Record) -> str | None:
        """Return how the result is far worse than its own "before", if it is so unasked."""
        return None

    def how_confirmed(self) -> str:
        """Return the words that end the headline of a run that converged."""
        return f"confirmed at frozen {self.tuned}"

    def sentences(self, record: Record) -> Iterator[str]:
        """Yield what a reader asks first: who is starved, what is full, and what to change."""
        if record.is_unmixed:
            return
        if len(record.names) > 1:
            yield self.extremes(record)
        elif record.has("error") and "rate" in record.shown:
            yield f"Its rate is {brief(record.columns['rate'][0])}."

    def extremes(self, record: Record) -> str:
        """Return a sentence on the few agents that stand out among many."""
        columns = record.columns
        if record.has("blocking"):
            return f"Most blocked: {foremost(record.names, columns['blocking'], percent)}."
        has_aim = np.isfinite(columns["target" if record.is_approximated else "error"])
        if not has_aim.any():
            return lowest_occupancy(record)
        tuning = has_aim & (columns["occupancy"] != 0)
        rates = np.where(tuning, columns["rate"], np.nan)
        return f"Agents that need the highest rates: {foremost(record.names, rates)}."

    def cautions(self, record: Record) -> Iterator[str]:
        """Yield the warnings that a new result calls for. They are stored among its notes."""
        yield from ()

    def advice_at_bounds(self, record: Record, agents: str) -> str:
        """Return what to do about these agents, which the bounds on r kept from their aim."""
        return f"The bounds on r stopped {agents}. Lower the targets, or widen agents.bounds."

    def advice_if_unmixed(self) -> str:
        """Return what to do about a network that did not mix."""
        return "A longer run helps only if it sees many changes of phase. Lower the load."

    def advice_if_approximate(self, record: Record) -> str | None:
        """Return what to do about a calculation whose method is not exact."""
        method, instead = record.summary["method"], record.summary.get("exact_method", "auto")
        if instead is None and record.summary.get("fixed"):
            return "No exact method fits; `prodform simulate` measures these figures."
        if instead is None:
            return "No exact method fits; `prodform run` gives rates with a promise."
        if instead == "auto":
            return f"The method {method} is approximate; --method auto tries the exact ones first."
        return f"The method {method} is approximate, and an exact one fits: --method {instead}."

    def against_reuse(self) -> str | None:
        """Return why the r of its results would mean nothing to another kind, if that is so."""
        return None

    # Figures, tables and files

    def figures(self, record: Record) -> Iterator[Titled]:
        """Yield its figures, the one that answers a reader's first question first."""
        if record.has("blocking"):
            yield "Blocking", usual_figures.blocking_bars
        yield from usual_figures.occupancies(record)
        yield from usual_figures.agent_maps(record)
        yield from usual_figures.against_targets(record)
        yield from usual_figures.traces(record)

    def tables(self, record: Record) -> Iterator[Table]:
        """Yield the report's tables beside that of the agents."""
        yield from ()

    def main_table(self, record: Record) -> Table | None:
        """Return the one of those tables that the terminal shows too."""
        return None

    def files(self, record: Record) -> Iterator[CsvFile | TextFile]:
        """Yield the files that it adds to a result folder."""
        yield from ()


def lowest_occupancy(record: Record) -> str:
    """Return a sentence on the agents that have least."""
    occupancy, heading = record.columns["occupancy"], record.presenter.field("occupancy").title
    return f"Agents with the lowest {heading}: {foremost(record.names, occupancy, by=-occupancy)}."
