"""The classes of a loss network as agents, and what `objective.share` means for them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from prodform.agents.traits import Traits
from prodform.base.arrays import Floats
from prodform.errors import InputError
from prodform.keys.values import Roster
from prodform.problem.population import Population
from prodform.problem.tuning import Tuning
from prodform.topology.networks import RoutedCalls

CLASS = Traits(activity=True)  # it makes attempts, and may hold many calls


class Classes(Population):
    """Classes whose r is the logarithm of the load that they attempt, on one route."""

    @classmethod
    def of(cls, network: RoutedCalls) -> Self:
        """Return the classes at their offered loads. One that is cut off needs none."""
        offered, cut_off = network.offered, network.cut_off
        r = np.log(np.where(cut_off & np.isnan(offered), 1, offered))
        return cls(network.names, CLASS, untuned_r=r, offered=offered, held=cut_off)

    def r_in(self, agent: dict[str, Any]) -> Any:
        """Return the class's r, unless the result split its load."""
        if any(route["share"] for route in agent.get("routes", [])[1:]):
            raise InputError(
                f"that result has calls of {agent['name']} on further routes, but this scenario "
                "gives it one; set network.routes as for that result"
            )
        return agent["r"]


@dataclass(frozen=True)
class ClassTuning(Tuning):
    """Lets each class aim to carry a share of its offer."""

    classes: Population

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats | None:
        """Return share × the offered load."""
        if key != "objective.share":
            return None
        return roster.shares(key, given) * self.classes.offer(key)
