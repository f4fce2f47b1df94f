"""The account of a scenario's files: all that they hold is used, or is listed as unused.

A reader returns what it read with its account. That has its notes on how it understood the file,
and each item that it *found* and did not itself use up. Whatever *uses* an item later says so, and
a kind notes a `Concern` where an unused item could change its answer. `settle` draws the balance.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from prodform.base.notes import Caution
from prodform.errors import suggestion


class Item(NamedTuple):
    """A part of a file. The `sort` of an attribute is "node" or "edge"."""

    sort: str
    name: str
    file: str = ""  # "" until the file is known, and where a kind speaks of the graph's own parts


_OF_THE_GRAPH = ("node", "edge", "shape")  # a scenario has one graph, so these need no file
DIRECTIONS = Item("shape", "directions")
DIAGONAL = Item("shape", "diagonal")
DEMANDS = Item("shape", "demands")


class Concern(NamedTuple):
    """A warning that stands only if its item is neither used nor ignored."""

    item: Item
    text: str

    @classmethod
    def of(cls, item: Item, effect: str, remedy: str = "") -> Self:
        """Return the warning that an item is not used, with what follows and the key that would."""
        silence = f'network.ignore = ["{item.name}"] ends this warning'
        return cls(item, f"{effect}; {remedy}, and {silence}" if remedy else f"{effect}; {silence}")


class Balance(NamedTuple):
    """The notes to show, and for each file the names of its unused items."""

    notes: list[str]
    unused: dict[str, list[str]]


@dataclass
class Account:
    """A record of how some input was understood, and of what it holds."""

    remarks: list[str | Concern] = field(default_factory=list)  # in the order to be shown
    found: list[Item] = field(default_factory=list)
    used: list[Item] = field(default_factory=list)  # once for each use
    spare_sheets: list[Item] = field(default_factory=list)  # of those found, the ones with a table

    def note(self, *remarks: str | Concern) -> None:
        """Add notes for the user, and concerns."""
        self.remarks += remarks

    def find(self, *items: Item) -> None:
        """Add items that the input holds."""
        self.found += items

    def find_columns(self, titles: Iterable[str]) -> None:
        """Add columns of a table that its reader passed over."""
        self.found += [Item("column", title) for title in titles]

    def use(self, *items: Item) -> None:
        """Add items that played a part."""
        self.used += items

    def include(self, other: "Account") -> None:
        """Add all of another account."""
        self.remarks += other.remarks
        self.found += other.found
        self.used += other.used
        self.spare_sheets += other.spare_sheets

    def copy(self) -> "Account":
        """Return an account that can grow without changing this one."""
        copy = Account()
        copy.include(self)
        return copy

    def noting(self, *remarks: str | Concern) -> "Account":
        """Return a copy with these remarks added."""
        copy = self.copy()
        copy.note(*remarks)
        return copy

    def of_file(self, file: str, key: str = "") -> "Account":
        """Return a reader's account as being about this file, with any key before each remark."""
        prefix = f"{key}: " if key else ""

        def placed(remark: str | Concern) -> str | Concern:
            if isinstance(remark, Concern):
                return Concern(remark.item._replace(file=file), prefix + remark.text)
            return type(remark)(prefix + remark)

        def in_file(items: list[Item]) -> list[Item]:
            return [item._replace(file=file) for item in items]

        remarks = list(map(placed, self.remarks))
        return Account(remarks, in_file(self.found), in_file(self.used), in_file(self.spare_sheets))

    def settle(self, ignored: Collection[str]) -> Balance:
        """Return the notes with the concerns that still stand, and the items that nothing used."""
        used = {*self.used, *(i._replace(file="") for i in self.used if i.sort in _OF_THE_GRAPH)}
        silenced = set(map(_folded, ignored))

        def is_unused(item: Item) -> bool:
            return item not in used and item._replace(file="") not in used

        remarks = [*self.remarks, *self._concerns_of_shared_sheets()]
        shown: list[str] = []
        for remark in remarks:
            if not isinstance(remark, Concern):
                shown.append(remark)
            elif is_unused(remark.item) and _folded(remark.item.name) not in silenced:
                shown += [Caution(remark.text)] if remark.text not in shown else []
        unused: dict[str, list[str]] = {}
        for item in filter(is_unused, self.found):
            if item.name not in (names := unused.setdefault(item.file, [])):
                names.append(item.name)

        of_concern = (remark.item for remark in remarks if isinstance(remark, Concern))
        known = {_folded(item.name): item.name for item in (*self.found, *self.used, *of_concern)}
        for name in (name for name in ignored if _folded(name) not in known):
            hint = suggestion(name, known.values())
            shown.append(f"network.ignore names {name!r}, which no file has to spare; {hint}")
        return Balance(shown, unused)

    def _concerns_of_shared_sheets(self) -> Iterator[Concern]:
        """Yield a concern for each spare sheet of a file in which one sheet serves two keys.

        The spare one may have been meant for either key.
        """
        read = [item for item in self.used if item.sort == "sheet"]
        shared = {item.file: item.name for item in read if read.count(item) > 1}
        for spare in (item for item in self.spare_sheets if item.file in shared):
            twice = shared[spare.file]
            effect = f"the sheet {twice!r} is read for two keys, and {spare.name!r} for none"
            yield Concern.of(spare, effect, f'"#{spare.name}" after a path chooses it')


def _folded(name: str) -> str:
    return name.strip().casefold()
