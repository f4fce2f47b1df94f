"""The keys of [network] for wireless links."""

import os
from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic import Field

from prodform.keys.graphs import GraphKeys
from prodform.keys.sections import Count, Mark, NoKeyword, Positive, Whole
from prodform.topology.account import Item
from prodform.topology.attributes import Attributes

_MOST_CHANNELS = 64


class ConflictKeys(GraphKeys):
    """Who conflicts. With `hops` the graph says who hears whom, and each edge is a link."""

    column_roles: ClassVar[tuple[str, ...]] = "floor", "channel"
    hops: NoKeyword[Count | None] = None
    channel_spacing: Positive = 1

    @property
    def channel_column(self) -> str | None:
        """The column of fixed channels. "" says that there is none to use."""
        column = self.columns.get("channel")
        return None if column is None else str(column)

    @property
    def given_spacing(self) -> float | None:
        """The `channel_spacing`, if it was set."""
        return self.channel_spacing if "channel_spacing" in self.given() else None

    def columns_used(self, keys: set[str], attributes: Attributes) -> Iterator[Item]:
        """Yield each column that one of these per-link keys names."""
        for key in keys.intersection(self.marked(Mark.PER_AGENT)):
            if isinstance(column := getattr(self, key), str) and not os.path.isabs(column):
                yield attributes.item(column)


class CsmaKeys(ConflictKeys):
    """Ideal links may choose among `channels`, and a `slot` turns their rates into windows."""

    channels: Annotated[Whole, Field(ge=1, le=_MOST_CHANNELS)] = 1
    slot: Positive | None = None


ADJUSTABLE = CsmaKeys.keys_beyond(GraphKeys) - {"hops"}  # once the network is built
