"""The kind `erlang`."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from prodform.agents.traits import Traits
from prodform.base.arrays import Floats
from prodform.exact.model import Methods, Model, require_affordable
from prodform.keys.sections import ChangeKeys, NetworkKeys, NoKeyword, Positive, Whole
from prodform.keys.values import Roster
from prodform.kinds.erlang.cost import ErlangCost
from prodform.kinds.erlang.present import ErlangPresenter
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.messages.reading import Reading
from prodform.network.calculation import Calculable
from prodform.network.change import Changeable, Supply
from prodform.network.core import Aims
from prodform.network.media import Simulated
from prodform.topology import limits
from prodform.topology.partition import Part


class ErlangKeys(NetworkKeys):
    """The holding time is 1/r, so it has no mean of its own."""

    without = {"mean_holding"}
    servers: NoKeyword[Annotated[Whole, Field(ge=1, le=limits.AGENTS)]]
    arrival_rate: NoKeyword[Positive]


class ErlangChanges(ChangeKeys):
    """Only the arrivals can change."""

    without = {"target", "mean_holding", "on", "off"}
    arrival_rate: Positive | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Erlang(Simulated, Calculable, Changeable):
    """M/M/s/s. The one agent's r is the service rate."""

    kind = "erlang"
    presenter = ErlangPresenter()
    Keys = ErlangKeys
    Changes = ErlangChanges
    objectives = (ErlangCost,)

    servers: int
    arrival_rate: float

    @classmethod
    def build(cls, keys: ErlangKeys) -> Self:
        """Return the queue that the keys describe."""
        return cls(["service"], keys.servers, keys.arrival_rate)

    @property
    def traits(self) -> Traits:
        """Its r is a rate, and not the logarithm of one."""
        return Traits(logarithmic=False)

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return a simulator of the queue as a loss network of one link."""
        from prodform.kinds.erlang.events import ErlangSimulator

        return partial(ErlangSimulator, physics)

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return Erlang's B formula."""

        def queue() -> Model:
            require_affordable(self.servers, budget)
            return reading

        def reading(r: Floats) -> Reading:
            from prodform.kinds.loss.formulas import erlang_b

            log_load = np.log(now.base_rate[0] / r)
            blocked, admitted = erlang_b(self.servers, float(log_load[0]))
            return Reading(np.exp(log_load + admitted), np.exp([blocked]))

        return {"erlang-b": queue}

    def fingerprint(self) -> list[object]:
        """Return blanks, as stored checkpoints have. Its supply is in the digest anyway."""
        return [None] * 9

    def time_unit(self, holding: Floats, aims: Aims) -> float:
        """Return the time in which as many customers arrive as there are servers."""
        return self.servers / self.arrival_rate

    def supply(self) -> Supply:
        """Return the arrival rate and the servers."""
        return Supply(self.arrival_rate, np.array([self.servers]))

    def changed(self, supply: Supply, change: ErlangChanges, key: str, roster: Roster) -> Supply:
        """Return the supply with any new arrival rate."""
        return supply._replace(load=change.arrival_rate or supply.load)
