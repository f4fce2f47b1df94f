"""The data of a result."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, plain
from prodform.results.summary import Summary

FORMAT = 1
NOTABLE = 0.02  # a relative error that deserves a word where no tolerance is set
_COUNTS = "channel", "cwmin", "cwmax"  # which other programs take only as whole numbers


def _listed(name: str, column: Array) -> list[Any]:
    values = plain(column)
    if name in _COUNTS:
        return [int(value) if value and value.is_integer() else value for value in values]
    return values


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """All that a result folder holds."""

    summary: Summary  # result.json without "agents"
    names: list[str]
    columns: dict[str, Array]  # a value per agent; nan for null
    history: dict[str, Floats]  # a value per recorded epoch
    drawing: dict[str, Array]
    scenario: Callable[[], str]  # TOML, which can take long to write
    labels: Sequence[Hashable] | None = None
    folder: Path | None = None
    details: dict[str, list[Any]] = field(default_factory=dict)  # per agent, and not numbers

    def entries(self) -> Iterator[dict[str, Any]]:
        """Yield the agents of result.json."""
        keys = ["name", *self.columns]
        for place, row in enumerate(self.rows()):
            details = {key: own[place] for key, own in self.details.items() if own[place]}
            yield dict(zip(keys, row, strict=True)) | details

    def of_all_calls(self, column: str) -> float:
        """Return the share of all calls that are blocked, by this column of the classes."""
        if (stored := self.summary.get("all_calls", {}).get(column)) is not None:
            return stored
        # An earlier release did not store it. The rates are right unless the offers changed.
        return float(np.average(self.columns[column], weights=self.columns["rate"] + 1e-300))

    def worst_error(self) -> float:
        """Return the largest relative error of any agent."""
        return float(np.nan_to_num(np.abs(self.columns["error"])).max())

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """Yield each agent's name and columns, a slice at a time so that a million stay light."""
        for start in range(0, len(self.names), 10_000):
            some = slice(start, start + 10_000)
            columns = (_listed(name, column[some]) for name, column in self.columns.items())
            yield from zip(self.names[some], *columns, strict=True)

    @property
    def is_plan(self) -> bool:
        """Whether it is about routes or capacities, at loads that were given."""
        return "goal" in self.columns or "blocking_before" in self.columns

    def worst_first(self) -> Ints:
        """Return the agents in order of their error, or else of their blocking."""
        by_blocking = self.is_plan or not np.isfinite(self.columns["error"]).any()
        values = self.columns["blocking" if by_blocking else "error"]
        return np.argsort(-np.nan_to_num(np.abs(values)), kind="stable")
