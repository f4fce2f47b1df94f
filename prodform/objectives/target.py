"""A fixed occupancy for each agent."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from prodform.agents.packing import EachAgent
from prodform.agents.promises.target import TargetPromise
from prodform.agents.traits import Traits
from prodform.base.arrays import Floats
from prodform.errors import InputError, a_network, bad_value
from prodform.exact.descent import Descent, Problem, newton
from prodform.exact.model import Model
from prodform.keys.sections import Mark, Name, PerAgent, Section
from prodform.keys.values import Roster
from prodform.messages.reading import Reading
from prodform.objectives.kind import ObjectiveKind, Subject

_FIXED_IGNORE_TARGETS = "fixed agents hold their start, whatever target they are given"


class TargetKeys(Section):
    """One of four ways to give the targets. The kind of network says what the last three mean."""

    target: Annotated[PerAgent, Mark.RIVAL] = None
    share: Annotated[PerAgent, Mark.RIVAL] = None
    alpha: Annotated[list[Annotated[float, Field(ge=0)]] | None, Mark.RIVAL] = None
    data: Annotated[Any, Mark.RIVAL, Mark.PATH] = None
    counts: Name | None = None  # a column of `data`
    admission: bool = False


@dataclass
class Target(ObjectiveKind):
    """Minimises u = ln Z(r) − γ·r, whose gradient is occupancy − γ."""

    kind = "target"
    Keys = TargetKeys
    promise = TargetPromise()
    targets: EachAgent[Floats] = field()  # γ
    variance: EachAgent[Floats]  # a guess at Var X_k, which is ∂occupancy_k/∂r_k

    @classmethod
    def build(cls, keys: TargetKeys, subject: Subject, roster: Roster, code: object) -> Self:
        """Return the targets that the one key given stands for."""
        ways = [key for key in keys.marked(Mark.RIVAL) if getattr(keys, key) is not None]
        if len(ways) != 1:
            raise InputError("objective: give exactly one of target, share, alpha and data")
        if keys.counts is not None and keys.data is None:
            raise bad_value(
                "objective.counts", keys.counts, "it names a column of `data`; add that"
            )
        key, given = f"objective.{ways[0]}", getattr(keys, ways[0])
        if keys.target is not None:
            return cls._as_given(key, given, roster.unless_fixed, subject, roster)
        if (gamma := subject.targets_from(key, given, roster)) is None:
            raise bad_value(key, given, f"{a_network(subject.kind)} does not take this")
        return cls._checked(f"{key}: target", gamma, subject.traits, roster)

    @classmethod
    def _as_given(
        cls, key: str, given: Any, default: Floats, subject: Subject, roster: Roster
    ) -> Self:
        gamma = roster.values(key, given, default)
        if gamma[roster.fixed].any() and _FIXED_IGNORE_TARGETS not in roster.account.remarks:
            roster.account.note(_FIXED_IGNORE_TARGETS)
        return cls._checked(key, gamma, subject.traits, roster)

    @classmethod
    def _checked(cls, key: str, gamma: Floats, traits: Traits, roster: Roster) -> Self:
        gamma = np.where(roster.fixed, 0, gamma)
        aimless = roster.fixed | ((gamma == 0) & traits.activity)
        least = traits.least + 1e-12 if traits.activity else traits.least
        inside = (gamma > least) & (gamma < traits.most)
        roster.require(key, gamma, aimless | (inside & (gamma < 1e12)), traits.target_hint)
        return cls(gamma, np.where(aimless, 1, traits.variance(gamma)))

    def retargeted(self, key: str, given: Any, subject: Subject, roster: Roster) -> Self:
        """Return the targets after a change. Agents that it leaves out keep theirs."""
        return self._as_given(key, given, self.targets, subject, roster)

    def natural_r(self, traits: Traits) -> Floats:
        """Return the r that would meet the target if nothing blocked the agent."""
        return traits.unhindered_r(self.targets)

    def minimise(self, problem: Problem, model: Model, start: Floats) -> Descent:
        """Use Newton's method, since u is convex."""
        return newton(problem, start)

    def exact_scale(self, r: Floats) -> Floats:
        """Return the target, or for a mean near 0 the spread, which its rounding goes with."""
        return np.maximum(np.abs(self.targets), np.minimum(self.variance, 1))

    def target(self, r: Floats) -> Floats:
        """Return γ, whatever r is."""
        return self.targets

    def scale(self, usual: Reading, r: Floats) -> Floats:
        """Return the target, or the standard deviation where the target is 0."""
        return np.where(self.targets == 0, np.sqrt(self.variance), np.abs(self.targets))

    def gain(self, usual: Reading, r: Floats) -> Floats:
        """Return 1 / (the guess at the variance)."""
        return 1 / self.variance
