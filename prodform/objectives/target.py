"""A fixed occupancy for each agent."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from prodform.agents.promises.target import TargetPromise
from prodform.agents.traits import Traits
from prodform.base.arrays import Floats
from prodform.errors import InputError
from prodform.exact.descent import Descent, Problem, newton
from prodform.exact.model import Model
from prodform.keys.sections import PerAgent, Section
from prodform.keys.values import Roster
from prodform.messages.reading import Reading
from prodform.objectives.kind import Aimable, ObjectiveKind


class TargetKeys(Section):
    """One of four ways to give the targets. The kind of network says what the last three mean."""

    per_agent, rivals = {"target", "share"}, {"target", "share", "alpha", "data"}
    paths = {"data"}
    target: PerAgent = None
    share: PerAgent = None
    alpha: list[Annotated[float, Field(ge=0)]] | None = None
    data: Any = None
    admission: bool = False


@dataclass
class Target(ObjectiveKind):
    """u = ln Z(r) − γ·r, whose gradient is occupancy − γ."""

    kind = "target"
    Keys = TargetKeys
    promise = TargetPromise()
    targets: Floats = field()  # γ
    variance: Floats  # a guess at Var X_k, which is ∂occupancy_k/∂r_k

    @classmethod
    def build(cls, keys: TargetKeys, network: Aimable, roster: Roster, code: object) -> Self:
        ways = [key for key in keys.rivals if getattr(keys, key) is not None]
        if len(ways) != 1:
            raise InputError("objective: give exactly one of target, share, alpha and data")
        key = f"objective.{ways[0]}"
        if keys.target is not None:
            gamma = roster.values(key, keys.target, roster.unless_fixed)
            return cls._checked(key, gamma, network.traits, roster)
        gamma = network.targets_from(key, getattr(keys, ways[0]), roster)
        return cls._checked(f"{key}: target", gamma, network.traits, roster)

    @classmethod
    def _checked(cls, key: str, gamma: Floats, traits: Traits, roster: Roster) -> Self:
        if gamma[roster.fixed].any() and not key.endswith(": target"):
            note = "fixed agents hold their start, whatever target they are given"
            roster.notes.extend([note] * (note not in roster.notes))
        gamma = np.where(roster.fixed, 0, gamma)
        aimless = roster.fixed | ((gamma == 0) & traits.activity)
        inside = (gamma > traits.least + 1e-12 * traits.activity) & (gamma < traits.most)
        roster.require(key, gamma, aimless | (inside & (gamma < 1e12)), traits.targets)
        return cls(gamma, np.where(aimless, 1, traits.variance(gamma)))

    def retargeted(self, key: str, given: Any, network: Aimable, roster: Roster) -> Self:
        return self._checked(key, roster.values(key, given, self.targets), network.traits, roster)

    def natural_r(self, traits: Traits) -> Floats:
        return traits.unhindered_r(self.targets)

    def minimise(self, problem: Problem, model: Model, start: Floats) -> Descent:
        return newton(problem, start)

    def exact_scale(self, r: Floats) -> Floats:
        """Rounding goes with the spread, which matters for a mean near 0."""
        return np.maximum(np.abs(self.targets), np.minimum(self.variance, 1))

    def target(self, r: Floats) -> Floats:
        return self.targets

    def scale(self, usual: Reading, r: Floats) -> Floats:
        return np.where(self.targets == 0, np.sqrt(self.variance), np.abs(self.targets))

    def gain(self, usual: Reading, r: Floats) -> Floats:
        return 1 / self.variance
