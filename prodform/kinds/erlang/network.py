"""The kind `erlang`."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from prodform.agents.traits import Traits
from prodform.base.arrays import Floats
from prodform.exact.model import Methods, Model, require_affordable
from prodform.keys.sections import ChangeKeys, NetworkKeys, Positive, Whole
from prodform.keys.values import Roster
from prodform.kinds.erlang.cost import ErlangCost
from prodform.kinds.kind import Aims, Network, Supply
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.messages.reading import Reading
from prodform.topology import limits
from prodform.topology.partition import Part


class ErlangKeys(NetworkKeys):
    """The holding time is 1/r, so it has no mean of its own."""

    without = {"mean_holding"}
    servers: Annotated[Whole, Field(ge=1, le=limits.AGENTS)]
    arrival_rate: Positive


class ErlangChanges(ChangeKeys):
    """Only the arrivals can change."""

    without = {"target", "mean_holding", "on", "off"}
    arrival_rate: Positive | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Erlang(Network):
    """M/M/s/s. The one agent's r is the service rate."""

    kind, Keys, Changes, objectives = "erlang", ErlangKeys, ErlangChanges, (ErlangCost,)
    servers: int
    arrival_rate: float

    @classmethod
    def build(cls, keys: ErlangKeys) -> Self:
        return cls(["service"], keys.servers, keys.arrival_rate)

    @property
    def traits(self) -> Traits:
        return Traits(logarithmic=False)

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        from prodform.kinds.erlang.events import ErlangSimulator

        return partial(ErlangSimulator, physics)

    def methods(self, now: Conditions, budget: float) -> Methods:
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
        return [None] * 9  # as stored checkpoints have it; the supply counts in any case

    def time_unit(self, holding: Floats, aims: Aims) -> float:
        return self.servers / self.arrival_rate

    def supply(self) -> Supply:
        return Supply(self.arrival_rate, np.array([self.servers]))

    def changed(self, supply: Supply, change: ErlangChanges, key: str, roster: Roster) -> Supply:
        return supply._replace(load=change.arrival_rate or supply.load)
