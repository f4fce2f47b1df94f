"""The data of a result."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from prodform.base.arrays import Array, Floats, Ints

FORMAT = 1


def plain(column: Array) -> list[Any]:
    """Python's own numbers, with None for what JSON cannot hold."""
    values = column.astype(object)
    if column.dtype.kind == "f":
        values[~np.isfinite(column)] = None
    return list(values)


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """All that a result folder holds."""

    summary: dict[str, Any]  # result.json without "agents"
    names: list[str]
    columns: dict[str, Array]  # a value per agent; nan for null
    history: dict[str, Floats]  # a value per recorded epoch
    drawing: dict[str, Array]
    scenario: Callable[[], str]  # TOML, which can take long to write
    labels: Sequence[Hashable] | None = None
    folder: Path | None = None

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """Name, then the columns. A slice at a time, which keeps a million agents light."""
        for start in range(0, len(self.names), 10_000):
            some = slice(start, start + 10_000)
            yield from zip(
                self.names[some], *(plain(c[some]) for c in self.columns.values()), strict=True
            )

    def worst_first(self) -> Ints:
        return np.argsort(-np.nan_to_num(np.abs(self.columns["error"])), kind="stable")
