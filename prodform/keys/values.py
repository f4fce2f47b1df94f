"""Per-agent values: one number, a table by name, a list in order, a table file, or a column."""

import math
import os
import re
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from prodform.base.arrays import Flags, Floats
from prodform.errors import InputError, bad_value, listing, suggestion, within
from prodform.topology.account import Account
from prodform.topology.attributes import Attributes
from prodform.topology.objects import is_table, rows_as_text
from prodform.topology.readers.source import Source
from prodform.topology.readers.values import read_values


def number(key: str, value: Any) -> float:
    """Return the key's value, which must be a finite number."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise bad_value(key, value, "give a number")
    if not abs(value) < 1e300:
        raise bad_value(key, value, "give a finite number")
    return float(value)


class Roster:
    """The names that values may refer to."""

    def __init__(
        self, names: list[str], account: Account | None = None, noun: str = "agent",
        attributes: Attributes | None = None, aliases: Mapping[str, int] | None = None,
    ) -> None:  # fmt: skip
        """`aliases` are further names for some places. They never hide one of the `names`."""
        self._aliases = aliases or {}
        self.names, self._noun = names, noun
        self.account = account or Account()  # which takes in what files of values say
        self._attributes = attributes or Attributes()
        self.fixed = np.zeros(len(names), bool)

    @property
    def unless_fixed(self) -> Floats:
        """The default of a value that only agents who tune need."""
        return np.where(self.fixed, 0, math.nan)

    @cached_property
    def _index(self) -> dict[str, int]:
        return {**self._aliases, **{name: place for place, name in enumerate(self.names)}}

    def places(self, key: str, names: Collection[str]) -> list[int]:
        """Return the place of each name, and refuse any that is unknown."""
        for name in names:
            if name not in self._index:
                remedy = f"no {self._noun} has this name; {suggestion(name, self.names)}"
                raise InputError(f"{key}: {name!r}: {remedy}")
        return [self._index[name] for name in names]

    def values(
        self, key: str, given: Any, default: Floats | float = math.nan,
        remedy: str = "add one for each",
    ) -> Floats:  # fmt: skip
        """Agents that a table leaves out get the default; without one that is an error."""
        count = len(self.names)
        if isinstance(given, str) and re.fullmatch(r"\d*\.?\d+ ?%", given):
            given = float(given[:-1]) / 100
        if isinstance(given, str) and not os.path.isabs(given):
            with within(f"{key} = {given!r}"):
                self.account.note(*self._attributes.conversion(given, key).notes)
                opening = "there is no such file, and "
                given = self._attributes.by_name(given, key, self.names, opening)
        if isinstance(given, str):
            with within(f"{key} = {given!r}"):
                source = Source.named(given)
                given, account = read_values(source, key.rpartition(".")[2], self._index)
            self.account.include(account.of_file(source.path, key))
        if isinstance(given, list):
            if len(given) != count:
                raise bad_value(key, given, f"give {count} numbers, one per {self._noun}")
            given = dict(zip(self.names, given, strict=True))
        if not isinstance(given, dict):
            return np.full(count, default if given is None else number(key, given), float)
        values = np.full(count, default, float)
        places = self.places(key, given)
        if self._aliases and len(set(places)) < len(places):
            twice = self.names[int(np.bincount(places).argmax())]
            raise InputError(f"{key} has two values for {twice}, under both its names; drop one")
        values[places] = [number(f"{key}.{n}", v) for n, v in given.items()]
        if missing := self.named(np.isnan(values)):
            raise InputError(f"{key} has no value for {listing(missing)}; {remedy}")
        return values

    def named(self, which: Flags) -> list[str]:
        """Return the names at the places that are flagged."""
        return [self.names[place] for place in np.flatnonzero(which)]

    def require(self, key: str, values: Floats, valid: Flags, remedy: str) -> None:
        """Refuse the first value that is not valid, by its name unless all share it."""
        if not valid.all():
            place = int(np.argmin(valid))
            shared = len(values) > 1 and (values == values[0]).all()
            raise bad_value(
                key if shared else f"{key}.{self.names[place]}", float(values[place]), remedy
            )

    def shares(self, key: str, given: Any) -> Floats:
        """Return a value of 0 or more for each agent. A fixed one needs none."""
        remedy = "add one for each, or list under agents.fixed those that do not tune"
        values = self.values(key, given, self.unless_fixed, remedy)
        self.require(key, values, values >= 0, "give 0 or more")
        return values

    def positive(self, key: str, given: Any, default: Floats | float = math.nan) -> Floats:
        """Return a positive value for each name."""
        values = self.values(key, given, default)
        self.require(
            key,
            values,
            (values >= 1e-12) & (values <= 1e12),
            "give a positive number, from 1e-12 to 1e12",
        )
        return values


def as_written(value: Any, names: Mapping[Any, str], arrays: Collection[str] = ()) -> Any:
    """A Python value as a file would hold it: plain lists and tables, with names for labels.

    Matrices under the keys `arrays` stay as they are, since they may have millions of entries.
    """
    if hasattr(value, "items"):
        if isinstance(value, Mapping) and is_table(value.get("data")):
            value = {**value, "data": rows_as_text(value["data"])}
        return {
            names.get(key, str(key)): (
                [names.get(agent, str(agent)) for agent in item]
                if key in ("on", "off", "fixed")
                and isinstance(item, Collection)
                and not isinstance(item, str | Mapping)
                else item
                if key in arrays and isinstance(item, np.ndarray) and item.ndim == 2
                else as_written(item, names, arrays)
            )
            for key, item in value.items()
            if item is not None
        }
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        plain = set(map(type, value)) <= {int, float}  # a shortcut for the rows of a matrix
        return list(value) if plain else [as_written(item, names) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
