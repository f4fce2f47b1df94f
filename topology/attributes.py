"""What a file says of each node beyond its name and place, such as its channel or its demand."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.errors import InputError, suggestion

_STRUCTURAL = {"id", "label", "name", "pos", "x", "y"}
_BLANKS = {"", "na", "nan", "n/a", "-", "–", "none", "null"}


class Attributes(dict[str, list[Any]]):
    """By heading, a value per node. A list may end early, and hold None or text."""

    def note(self, node: int, values: Mapping[Any, Any]) -> None:
        for key, value in values.items():
            if isinstance(value, Real | str) and key not in _STRUCTURAL:
                column = self.setdefault(str(key), [])
                column += [None] * (node + 1 - len(column))
                column[node] = value

    def of(self, nodes: Ints) -> "Attributes":
        places = nodes.tolist()
        return Attributes(
            {key: [own[i] if i < len(own) else None for i in places] for key, own in self.items()}
        )

    def spelt(self, name: str) -> str | None:
        """The heading that a user means, whatever its case and any unit in brackets."""
        plain = {re.split(r"[(\[%]", key)[0].strip().casefold(): key for key in reversed(self)}
        plain |= {key.strip().casefold(): key for key in self}
        return name if name in self else plain.get(name.strip().casefold())

    def numbers(self, name: str, nodes: list[str], opening: str = "") -> Floats:
        """nan where a node has no value. `opening` goes before the word that there is none."""
        if (key := self.spelt(name)) is None:
            hint = f"; {suggestion(name, self)}" * bool(self)
            raise InputError(f"{opening}no column of numbers or node attribute has this name{hint}")
        values = np.full(len(nodes), math.nan)
        for place, value in enumerate(self[key]):
            if value is not None and str(value).strip().casefold() not in _BLANKS:
                try:
                    values[place] = float(value)
                except (TypeError, ValueError, OverflowError):
                    values[place] = math.inf
                if not math.isfinite(values[place]):
                    fault = f"{str(value)[:40]!r}, of {nodes[place]}, is not a plain number"
                    raise InputError(f"{fault}; give one with no unit and no thousands mark")
        return values

    def by_name(self, name: str, nodes: list[str], opening: str = "") -> dict[str, float]:
        pairs = zip(nodes, self.numbers(name, nodes, opening).tolist(), strict=True)
        return {node: value for node, value in pairs if not math.isnan(value)}
