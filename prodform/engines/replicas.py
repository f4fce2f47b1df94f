"""The engine `replicas`, which samples the long-run law in many copies of the network at once."""

import math
from dataclasses import dataclass

from prodform.agents.adjustments.adjustment import Adjustment
from prodform.agents.adjustments.back_off import BackOff
from prodform.agents.adjustments.gain import Gain
from prodform.agents.adjustments.momentum import Momentum
from prodform.agents.adjustments.reach import Reach
from prodform.agents.traits import Traits
from prodform.base.arrays import Floats
from prodform.coordinator.schedules import Schedule, preset_in_sweeps
from prodform.engines.engine import Division, Engine
from prodform.errors import bad_value
from prodform.medium.replicas import BLOCK, MOST_COPIES, STARTS_PER_SCOUT
from prodform.problem.media import Sampling
from prodform.problem.population import Aims
from prodform.problem.problem import Problem
from prodform.topology import limits

# In sweeps of one copy. The family "Rare events" of `python -m benchmarks promise` tests this.
_EVENT_DURATION = 2.0
_UPDATES_TO_MIX = 1e12  # of an agent in a copy; they take a core about half a minute
_FEWEST_SWEEPS_TO_MIX = 2e4
_MOST_SWEEPS_TO_MIX = 5e6
_BLOCKED_SWEEPS = 4e4  # of one copy, in a trial; its error is then about 1% of the goal
_MOST_UPDATES = 1e10  # in a trial; that takes a core about 15 s
# In agents × blocks. Below this, a shard's messages cost more than its work saves; see
# `python -m benchmarks placement`.
_WORK_PER_SHARD = 1000


def sampling_of(problem: Problem) -> Sampling:
    """Return the sampling of a network that is known to have this engine."""
    assert problem.medium.replicas, "a scenario gets an engine only if its network has it"
    return problem.medium.replicas


@dataclass(frozen=True)
class Replicas(Engine):
    """Each shard holds blocks of whole copies. Time is counted in sweeps over all agents."""

    name = "replicas"
    clock_name = "sweeps"
    has_little_noise = True
    copies: int

    @property
    def replicas(self) -> int:
        """The number of copies."""
        return self.copies

    def time_unit(self, problem: Problem, holding: Floats, aims: Aims) -> float:
        """Return one sweep."""
        return 1.0

    def event_duration(self, unit: float, law: float) -> float:
        """Return a share of a sweep, since an event in one copy is averaged over them all."""
        return _EVENT_DURATION / self.copies

    def schedule(self, preset: str, unit: float) -> Schedule:
        """Return a schedule whose periods are whole numbers of sweeps."""
        return preset_in_sweeps(preset)

    def adjustments(self, traits: Traits) -> list[Adjustment]:
        """Return momentum too, which readings with little noise can bear."""
        if traits.activity:
            return [Gain(), Reach(), Momentum(), BackOff(), Reach()]
        return [Gain(), Reach(), Momentum(), Reach()]

    def time_to_mix(self, problem: Problem, event_duration: float) -> float:
        """Return the sweeps that a fixed amount of work pays for."""
        sweeps = _UPDATES_TO_MIX / (self.copies * len(problem) * sampling_of(problem).update_cost)
        return min(max(sweeps, _FEWEST_SWEEPS_TO_MIX), _MOST_SWEEPS_TO_MIX)

    def scouts(self, problem: Problem) -> int:
        """Return few, since the copies of one scout take many starts between them."""
        return math.ceil(sampling_of(problem).further_starts() / STARTS_PER_SCOUT)

    def trial_length(self, goal: float, rates: Floats, event_duration: float) -> float:
        """Return the sweeps for enough blocked states, if that takes few enough updates."""
        return min(_BLOCKED_SWEEPS / goal, _MOST_UPDATES / len(rates)) / self.copies

    def worthwhile_shards(self, agents: int) -> int:
        """Return one for each `_WORK_PER_SHARD`, and at most one for each block."""
        blocks = self.copies // BLOCK
        return min(agents * blocks // _WORK_PER_SHARD, blocks)

    def most_useful_cores(self, agents: int) -> int:
        """Return how many cores could each have a block, if there were copies enough."""
        if agents < _WORK_PER_SHARD:
            return 1
        return min(limits.COPIED_AGENTS // agents, MOST_COPIES) // BLOCK

    def cores_left_idle(self, agents: int, cores: int) -> int:
        """Return those that have no block."""
        return max(min(cores, self.most_useful_cores(agents)) - self.copies // BLOCK, 0)

    def divide(self, problem: Problem, shards: int) -> Division:
        """Deal the blocks out evenly."""
        blocks = self.copies // BLOCK
        shards = min(shards, blocks)
        shares = [range(blocks * i // shards, blocks * (i + 1) // shards) for i in range(shards)]
        return Division([], shares, f"each needs {BLOCK} of medium.replicas")

    def require_duration(self, key: str, duration: float, least_periods: int = 0) -> None:
        """Refuse all but a whole number of sweeps."""
        if duration % 1 or duration < least_periods:
            least = f", from {least_periods}" if least_periods else ""
            raise bad_value(key, duration, f"give a whole number of sweeps{least}")

    def identity(self) -> dict[str, str]:
        """Return the number of copies, on which the bits of a run depend."""
        return {"engine": f"{self.copies} replicas"}
