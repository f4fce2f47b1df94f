"""The data of a result."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, plain
from prodform.presenting.fields import Field
from prodform.presenting.summary import Summary

if TYPE_CHECKING:
    from prodform.presenting.presenter import Presenter

FORMAT = 1
NOTABLE = 0.02  # a relative error that deserves a word where no tolerance is set


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """All that a result folder holds, and the presenter that knows how to show it."""

    summary: Summary  # result.json without "agents"
    names: list[str]
    columns: dict[str, Array]  # a value per agent; nan for null
    history: dict[str, Floats]  # a value per recorded epoch
    drawing: dict[str, Array]
    scenario: Callable[[], str]  # TOML, which can take long to write
    presenter: "Presenter"
    labels: Sequence[Hashable] | None = None
    folder: Path | None = None
    details: dict[str, list[Any]] = field(default_factory=dict)  # per agent, and not numbers
    rule_state: dict[str, Array] = field(default_factory=dict)  # at the end of a run

    def entry(self, key: str, default: Any = None) -> Any:
        """Return an entry of the summary that only some kinds give."""
        return self.summary.get(key, default)

    def extended(
        self, entries: Mapping[str, Any] = {}, columns: Mapping[str, Array] = {},
        presenter: "Presenter | None" = None,
    ) -> "Record":  # fmt: skip
        """Return the record with more entries in its summary, more columns or another presenter."""
        presenter = presenter or self.presenter
        summary = cast(Summary, {**self.summary, **entries, "presenter": presenter.name})
        columns = {**self.columns, **columns}
        return replace(self, summary=summary, columns=columns, presenter=presenter)

    def column(self, name: str) -> Floats:
        """Return a column, which is all nan if the result does not have it."""
        return self.columns[name] if name in self.columns else np.full(len(self.names), np.nan)

    def has(self, column: str) -> bool:
        """Return whether this column is known for any agent."""
        return column in self.columns and bool(np.isfinite(self.columns[column]).any())

    @property
    def is_unmixed(self) -> bool:
        """Whether there are signs that the network did not mix, so that averages would mislead."""
        return self.summary.get("mixed") is False

    @property
    def is_approximated(self) -> bool:
        """Whether its figures are from an approximate formula, and not from any measurement."""
        return self.summary.get("exact") is False and not self.has("ci95")

    def heading(self, field: Field) -> str:
        """Return a field's heading in tables, which marks a figure that is only approximate."""
        held = ("r", "rate") if self.summary.get("fixed") else ()
        is_given = field.is_given or field.name in held
        return f"≈ {field.title}" if self.is_approximated and not is_given else field.title

    def worst_error(self) -> float:
        """Return the largest relative error of any agent."""
        return float(np.nan_to_num(np.abs(self.columns["error"])).max())

    def worst_first(self) -> Ints:
        """Return the agents, from the one that fares worst to the one that fares best."""
        return np.argsort(-self.presenter.badness(self), kind="stable")

    @cached_property
    def shown(self) -> list[str]:
        """The columns that tables show: those that are not blank, and mean something here."""
        needless = self.presenter.needless(self)
        declared = (each.name for each in self.presenter.fields)
        return [
            name
            for name in dict.fromkeys([*declared, *self.columns])
            for declaration in [self.presenter.field(name)]
            if self.has(name) and name not in needless and not declaration.hidden
            if not declaration.hidden_if_zero or np.nan_to_num(self.columns[name]).any()
        ]

    def tooltips(self, agents: Iterable[int]) -> list[str]:
        """Return each agent's name and figures, as a figure shows them when it is pointed at."""
        names = (name for name in self.shown if not name.startswith("exact") and "ci95" not in name)
        fields = list(map(self.presenter.field, names))

        def tooltip(agent: int) -> str:
            cells = (
                (self.heading(each), each.text(self.columns[each.name][agent])) for each in fields
            )
            figures = [f"{title}: {text}" for title, text in cells if text not in ("", "–")]
            return "\n".join([self.names[agent][:200], *figures])

        return list(map(tooltip, agents))

    def entries(self) -> Iterator[dict[str, Any]]:
        """Yield the agents of result.json."""
        keys = ["name", *self.columns]
        rows = (zip(names, *columns, strict=True) for names, columns in self.slices())
        for place, row in enumerate(chain.from_iterable(rows)):
            yield dict(zip(keys, row, strict=True)) | self.details_of(place)

    def details_of(self, agent: int) -> dict[str, Any]:
        """Return what an agent's entry has beside its name and columns."""
        return {key: values[agent] for key, values in self.details.items() if values[agent]}

    def slices(self) -> Iterator[tuple[list[str], list[list[Any]]]]:
        """Yield the names and columns of some agents at a time, so that a million stay light."""
        for start in range(0, len(self.names), 10_000):
            some = slice(start, start + 10_000)
            columns = [self._listed(name, column[some]) for name, column in self.columns.items()]
            yield self.names[some], columns

    def _listed(self, name: str, column: Array) -> list[Any]:
        values = plain(column)
        if self.presenter.field(name).whole:
            return [int(v) if v is not None and v.is_integer() else v for v in values]
        return values
