"""The part that says who the agents are."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from prodform.agents.domains.simplex import Simplex
from prodform.agents.traits import Traits
from prodform.base.arrays import Flags, Floats
from prodform.errors import InputError
from prodform.keys.values import Roster


class Aims(NamedTuple):
    """What agents are to reach, and from where."""

    targets: Floats  # 0 for an agent that is off or fixed
    fixed: Flags
    start: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Population:
    """The agents of a network: their names, their sort, and the form that their r takes."""

    names: list[str]
    traits: Traits  # what an agent may know of its own sort
    untuned_r: Floats | None = None  # of the network as it is given; nan where that is unknown
    holding: Floats | None = None  # mean holding times, if `network.mean_holding` is not used
    offered: Floats | None = None  # erlangs, if agents are offered calls; nan where unknown
    held: Flags | None = None  # as if fixed: those that a failure cuts off, or a stranger's radios
    simplex: Simplex | None = None  # if each splits its load, so that its r is a column of shares

    def resting_r(self) -> Floats:
        """Return r for the network as it is given. By default all rates are 1."""
        if self.untuned_r is not None:
            return self.untuned_r.copy()
        return np.zeros(len(self.names)) if self.traits.logarithmic else np.ones(len(self.names))

    def offer(self, needed_for: str) -> Floats:
        """Return each agent's offer in erlangs, or refuse the key that needs it."""
        if self.offered is None:
            raise InputError(f"{needed_for} needs a loss network")
        if (unknown := np.isnan(self.offered)).any():
            key = f"network.classes.{self.names[np.argmax(unknown)]}.offered"
            raise InputError(f"{key} is missing; {needed_for} needs it")
        return self.offered

    def r_from(self, key: str, given: Any, roster: Roster, default: Floats | None = None) -> Floats:
        """Return the r that a scenario's value stands for. With no default, it must give all."""
        return roster.values(key, given) if default is None else roster.values(key, given, default)

    def r_as_written(self, r: Floats) -> list[Any]:
        """Return each agent's r as `r_from` takes it."""
        return list(r.tolist())

    def r_in(self, agent: dict[str, Any]) -> Any:
        """Return an agent's r as `r_from` takes it, from its entry in a result."""
        return agent["r"]
