"""The account of a scenario's files: all that they hold is used, or is listed as unused.

It is kept among the notes, which already travel from every reader to the scenario. A reader adds a
`Found` for each part of a file that it does not itself use up, and whatever uses one adds a `Used`.
A kind adds a `Concern` where an unused part could change its answer. `settle` draws the balance.
"""

from collections.abc import Collection, Iterable, Iterator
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


class _Entry(str):
    item: Item

    @classmethod
    def of(cls, item: Item, text: str = "") -> Self:
        """Return the entry for this item."""
        entry = cls(text)
        entry.item = item
        return entry


class Found(_Entry):
    """A file holds this item. The note itself is never shown."""


class Used(_Entry):
    """This item played a part. The note itself is never shown."""


class Concern(_Entry, Caution):
    """A warning that stands only if its item is neither used nor ignored."""


def concern(item: Item, effect: str, remedy: str = "") -> Concern:
    """Return the warning that an item is not used, with what follows and the key that would."""
    silence = f'network.ignore = ["{item.name}"] ends this warning'
    return Concern.of(
        item, f"{effect}; {remedy}, and {silence}" if remedy else f"{effect}; {silence}"
    )


def found_columns(titles: Iterable[str]) -> list[Found]:
    """Return the entries for columns of a table that its reader passed over."""
    return [Found.of(Item("column", title)) for title in titles]


def of_file(notes: Iterable[str], file: str, key: str = "") -> Iterator[str]:
    """Yield the notes of one reader as being about this file, with any key in front of each."""
    for note in notes:
        text = f"{key}: {note}" if key else note
        if isinstance(note, _Entry):
            yield type(note).of(note.item._replace(file=file), text)
        else:
            yield type(note)(text)


class Account(NamedTuple):
    """The notes to show, and for each file the names of its unused items."""

    notes: list[str]
    unused: dict[str, list[str]]


def settle(notes: Iterable[str], ignored: Collection[str]) -> Account:
    """Take the entries out of the notes, and keep the concerns that still stand."""
    notes = list(notes)
    used = {note.item for note in notes if isinstance(note, Used)}
    used |= {item._replace(file="") for item in used if item.sort in _OF_THE_GRAPH}
    silenced = {name.strip().casefold() for name in ignored}
    shown: list[str] = []
    unused: dict[str, list[str]] = {}
    for note in notes:
        if not isinstance(note, _Entry):
            shown.append(note)
        elif note.item in used or note.item._replace(file="") in used:
            continue
        elif isinstance(note, Found):
            names = unused.setdefault(note.item.file, [])
            if note.item.name not in names:
                names.append(note.item.name)
        elif note.item.name.strip().casefold() not in silenced and note not in shown:
            shown.append(Caution(note))

    known = {
        note.item.name.strip().casefold(): note.item.name
        for note in notes
        if isinstance(note, _Entry)
    }
    for name in ignored:
        if name.strip().casefold() not in known:
            hint = suggestion(name, known.values())
            shown.append(f"network.ignore names {name!r}, which no file has to spare; {hint}")
    return Account(shown, unused)
