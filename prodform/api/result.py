"""What `run`, `simulate`, `solve` and `load` give back."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from prodform.base.arrays import Array
from prodform.presenting.record import Record
from prodform.report.conclusions import headline
from prodform.topology.networks import places_by_label

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class ByAgent(Mapping[Any, float]):
    """A value per agent, keyed by your own labels. `numpy.asarray` gives them in order."""

    def __init__(
        self, name: str, places: Mapping[Hashable, int], labels: Sequence[Hashable], values: Array
    ) -> None:
        self.name = name  # of the column, as a pandas Series has it
        self._places, self._labels, self._values = places, labels, values

    def __getitem__(self, label: Hashable) -> Any:
        place = self._places.get(label)
        value = self._values[..., self._places[str(label)] if place is None else place]
        return value.copy() if value.ndim else value.item()  # a rule's state may have rows

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._values, dtype)

    def __repr__(self) -> str:
        return repr(dict(self)) if len(self) <= 100 else f"<values of {len(self):,} agents>"


def _column(name: str) -> "cached_property[ByAgent]":
    def by_agent(result: "Result") -> ByAgent:
        record = result._record
        values = record.columns.get(name, np.full(len(record.names), np.nan))
        return ByAgent(name, result._places, record.labels or record.names, values)

    return cached_property(by_agent)


class Result:
    """The rates that a task ended at, what was measured there, and how it got there."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self.status: str = record.summary["status"]
        self.mixed: bool | None = record.summary.get("mixed")
        self.messages: int = record.summary.get("messages", 0)
        self.folder: Path | None = record.folder

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        by_name: dict[Hashable, int] = {name: i for i, name in enumerate(self._record.names)}
        return by_name | places_by_label(self._record.labels)

    r, rate, target, occupancy = map(_column, ("r", "rate", "target", "occupancy"))
    ci95, blocking, lost = map(_column, ("ci95", "blocking", "lost"))

    @cached_property
    def rule_state(self) -> dict[str, ByAgent]:
        """The state that the rule ended with: for each of its names, a value per agent."""
        labels, state = self._record.labels or self._record.names, self._record.rule_state
        return {name: ByAgent("state", self._places, labels, state[name]) for name in state}

    @property
    def history(self) -> "pd.DataFrame":
        """A row per recorded epoch, as in history.csv."""
        import pandas as pd

        return pd.DataFrame(self._record.history)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {**self._record.summary, "agents": list(self._record.entries())}

    def to_frame(self) -> "pd.DataFrame":
        """A row per agent, indexed by your own labels."""
        import pandas as pd

        labels = list(self._record.labels or self._record.names)
        index = pd.Index(labels, name="name", tupleize_cols=False)
        return pd.DataFrame(self._record.columns, index=index)

    def plot(self) -> "Figure":
        """The report's figures on one matplotlib figure."""
        from prodform.report.figures import overview

        return overview(self._record)

    def __repr__(self) -> str:
        return f"<Result: {headline(self._record)}>"

    def _repr_html_(self) -> str:
        from prodform.report.page import notebook_view

        return notebook_view(self._record)
