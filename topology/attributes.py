"""What a file says of each node or edge beyond its name and place, such as its channel."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from prodform.base.arrays import Array, Floats, Ints
from prodform.errors import InputError, listing, suggestion
from prodform.topology import units
from prodform.topology.account import Item

_STRUCTURAL = {"id", "label", "name", "pos", "x", "y"}
BLANKS = {"", "na", "nan", "n/a", "-", "–", "none", "null"}


def without_unit(title: str) -> str:
    """Return a heading without its case, and without any unit in brackets."""
    return re.split(r"[(\[%]", title)[0].strip().casefold()


def spelt(name: str, titles: Collection[str]) -> str | None:
    """Return the heading that a user means by this name, and refuse one that could mean two."""
    if name in titles:
        return name
    wanted = name.strip().casefold()
    for plain in (lambda title: title.strip().casefold(), without_unit):
        fitting = [title for title in titles if plain(title) == wanted]
        if len(fitting) > 1:
            raise InputError(
                f"{len(fitting)} columns are called {name!r}; rename one, or name one in full: "
                f"{listing(list(map(repr, fitting)))}"
            )
        if fitting:
            return fitting[0]
    return None


def as_number(value: Any) -> float:
    """Return the finite number that a value stands for, where "45%" is 0.45; otherwise nan."""
    try:
        if isinstance(value, str) and value.rstrip().endswith("%"):
            return as_number(value.rstrip()[:-1]) / 100
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if math.isfinite(number) else math.nan


class Attributes(dict[str, list[Any]]):
    """By heading, a value per node. A list may end early, and hold None or text."""

    sort = "node"  # in the account; with `hops`, the agents' attributes are those of edges

    def note(self, node: int, values: Mapping[Any, Any]) -> None:
        """Take in one node's values. Of a list or a table, only that there is one is kept."""
        for key, value in values.items():
            if value is not None and key not in _STRUCTURAL:
                column = self.setdefault(str(key), [])
                column += [None] * (node + 1 - len(column))
                column[node] = (
                    value if isinstance(value, Real | str) else f"<{type(value).__name__}>"
                )

    def of(self, nodes: Ints, sort: str = "node") -> "Attributes":
        """Return the attributes of these nodes alone, in this order."""
        places = nodes.tolist()
        chosen = Attributes(
            {key: [row[i] if i < len(row) else None for i in places] for key, row in self.items()}
        )
        chosen.sort = sort
        return chosen

    def item(self, name: str) -> Item:
        """Return the attribute that a user means by this name, as the account has it."""
        return Item(self.sort, spelt(name, self) or spelt(f"column {name}", self) or name)

    def matching(self, pattern: str) -> Iterator[str]:
        """Yield the headings that match, when all but letters and digits and units is left out."""
        for title in self:
            if re.fullmatch(pattern, re.sub(r"[\W_]", "", without_unit(title))):
                yield title

    def column(self, name: str, opening: str = "") -> list[Any]:
        """Return the values that a user means by this name, or say that there are none."""
        if (key := spelt(name, self) or spelt(f"column {name}", self)) is None:
            hint = f"; {suggestion(name, self)}" if self else ""
            raise InputError(f"{opening}no column or node attribute has this name{hint}")
        return self[key]

    def codes(self, name: str, count: int) -> Ints:
        """Return a number for each node, shared by like values such as 1 and "1.0"; −1 for none."""
        column, codes = self.column(name), np.full(count, -1)
        known: dict[object, int] = {}
        code_of = {}
        for value in dict.fromkeys(column):
            number, text = as_number(value), str(value).strip().casefold()
            plain = text if math.isnan(number) else number
            code_of[value] = -1 if text in BLANKS else known.setdefault(plain, len(known))
        codes[: len(column)] = [code_of[value] for value in column]
        return codes

    def texts(self, name: str, count: int) -> Array:
        """Return each node's value as text. Like values are all spelt as the first of them is."""
        _, first, code = np.unique(self.codes(name, count), return_index=True, return_inverse=True)
        column = self.column(name)
        return np.array([str(column[node]).strip().removesuffix(".0") for node in first])[code]

    def numbers(self, name: str, nodes: list[str], opening: str = "") -> Floats:
        """Return each node's number, or nan. `opening` goes before the word that there is none."""
        values = np.full(len(nodes), math.nan)
        for place, value in enumerate(self.column(name, opening)):
            if value is not None and str(value).strip().casefold() not in BLANKS:
                values[place] = as_number(value)
                if math.isnan(values[place]):
                    fault = f"{str(value)[:40]!r}, of {nodes[place]}, is not a plain number"
                    raise InputError(f"{fault}; give one with no unit and no thousands mark")
        return values

    def conversion(self, name: str, key: str) -> units.Conversion:
        """Return how a column's values come to the unit of a scenario's key."""
        return units.to_unit_of(key, self.item(name).name)

    def by_name(self, name: str, key: str, nodes: list[str], opening: str = "") -> dict[str, float]:
        """Return the numbers of the nodes that have one, in the unit of the key."""
        numbers = self.numbers(name, nodes, opening) * self.conversion(name, key).factor
        pairs = zip(nodes, numbers.tolist(), strict=True)
        return {node: value for node, value in pairs if not math.isnan(value)}
