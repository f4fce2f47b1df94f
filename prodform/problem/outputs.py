"""The part that says what a network adds to a result, and to what `check` prints."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from prodform.agents.findings import Findings
from prodform.base.arrays import Array, Floats
from prodform.medium.protocol import Conditions
from prodform.messages.reading import Reading


class StageMeans(NamedTuple):
    """The agents' means over the whole of one stage."""

    start: float
    end: float
    follows_a_change: bool  # and not one that changed nothing
    r: Floats | None  # None where classes split their load
    reading: Reading


class EndState(NamedTuple):
    """How things stood at the end of a task."""

    found: Findings
    now: Conditions
    holding: Floats  # mean holding times, as declared
    rate: Floats  # that r stands for; 0 for an idle agent
    stages: Sequence[StageMeans] = ()  # none, unless the scenario has changes


class Outputs:
    """Gives the data that only this kind has. The kind's presenter says how they are shown."""

    # Its medium's measurements that only go into `columns`, and get none of their own.
    working_measurements: ClassVar[tuple[str, ...]] = ()

    def columns(self, end: EndState) -> dict[str, Floats]:
        """Return its own numbers for each agent. They may replace the usual ones."""
        return {}

    def details(self, end: EndState) -> dict[str, list[Any]]:
        """Return its own values for each agent that are not numbers."""
        return {}

    def entries(self, end: EndState, columns: Mapping[str, Array]) -> dict[str, Any]:
        """Return its own entries of result.json about the whole network, given all columns."""
        return {}

    def of_stage(self, stages: Sequence[StageMeans]) -> tuple[dict[str, Floats], dict[str, Any]]:
        """Return its own columns and entries for the last of these stages."""
        return {}, {}

    def drawing(self) -> dict[str, Array | None]:
        """Return `edges` and `positions`. Nodes are the first agents, unless `nodes` names them."""
        return {}

    def size_in_words(self) -> str:
        """Return what follows the number of agents in `check`."""
        return ""

    def listed(self) -> dict[str, Any]:
        """Return its topology for `check --json`."""
        return {}

    def as_settings(self) -> dict[str, Any]:
        """Return inline keys of [network] that build it again, if it can be built in Python."""
        return {}
