"""The engine `events`, which follows one network in continuous time."""

from functools import partial

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment
from prodform.agents.adjustments.gain import Gain
from prodform.agents.adjustments.reach import Reach
from prodform.agents.traits import Traits
from prodform.base.arrays import Floats
from prodform.base.files import compiling_alone
from prodform.base.state import State
from prodform.coordinator.schedules import Schedule, preset_in_time
from prodform.engines.engine import Division, Engine
from prodform.medium.protocol import Period, Physics, Recipe, Simulator, mean_residual
from prodform.problem.media import Simulation
from prodform.problem.population import Aims
from prodform.problem.problem import Problem
from prodform.topology.partition import Part, whole

# Below this, a shard's messages cost more than its work saves; see `python -m benchmarks scaling`.
AGENTS_PER_SHARD = 10_000
# In holding times. The family "Two phases" of `python -m benchmarks promise` is the test of this.
_TIME_TO_MIX = 5e4
_BLOCKED_SPELLS = 700  # in a trial; its error is then about 3% of the goal
_MOST_CALLS = 1e8  # in a trial; that takes a core about 15 s


class Events(Engine):
    """Each shard simulates a part of the network, transition by transition."""

    name = "events"
    clock_name = "network time"
    has_little_noise = False

    def time_unit(self, problem: Problem, holding: Floats, aims: Aims) -> float:
        """Ask the kind."""
        return _simulation(problem).time_unit(holding, aims)

    def event_duration(self, unit: float, law: float) -> float:
        """Return the mean time that is left of an activity under way."""
        return unit * mean_residual(law)

    def schedule(self, preset: str, unit: float) -> Schedule:
        """Return a schedule whose periods are multiples of the typical holding time."""
        return preset_in_time(preset, unit)

    def adjustments(self, traits: Traits) -> list[Adjustment]:
        """Return no momentum, which would only build up the noise of one network's readings."""
        return [Gain(), Reach()]

    def time_to_mix(self, problem: Problem, event_duration: float) -> float:
        """Return a fixed number of holding times."""
        return _TIME_TO_MIX * event_duration

    def scouts(self, problem: Problem) -> int:
        """Return one for each start."""
        return _simulation(problem).further_starts()

    def trial_length(self, goal: float, rates: Floats, event_duration: float) -> float:
        """Return the time for enough spells of blocking, if that takes few enough calls."""
        return float(min(_BLOCKED_SPELLS * event_duration / goal, _MOST_CALLS / rates.sum()))

    def worthwhile_shards(self, agents: int) -> int:
        """Return one for each `AGENTS_PER_SHARD`."""
        return agents // AGENTS_PER_SHARD

    def divide(self, problem: Problem, shards: int) -> Division:
        """Let the kind cut its network."""
        parts = _simulation(problem).parts(shards) or [whole(len(problem))]
        return Division(parts, [], "the network has no small cut")

    def simulator(self, problem: Problem, physics: Physics, part: Part) -> Recipe:
        """Return the recipe for the simulator of one part."""
        lone_agent = Part(part.members[:1], np.zeros(1, np.int8))
        recipe_for = partial(_simulation(problem).simulator, physics)
        return partial(_rehearsed, recipe_for(lone_agent), recipe_for(part))

    def require_room(self, problem: Problem, occupancy: Floats) -> None:
        """Ask the kind."""
        _simulation(problem).require_room(occupancy)

    def unused_keys(self) -> dict[str, tuple[str, ...]]:
        """Return the number of copies."""
        return {"the engine events": ("medium.replicas",)}


def _simulation(problem: Problem) -> Simulation:
    assert problem.medium.events, "a scenario gets an engine only if its network has it"
    return problem.medium.events


def _rehearsed(rehearsal: Recipe, real: Recipe, state: State) -> Simulator:
    """Try a part of one agent, so that compiling happens once per node and before the epochs."""
    with compiling_alone():
        simulator = rehearsal({})
        simulator.open(Period(0, 0, 1e-9, restart=1), np.ones(1))
        simulator.run_to(1)
    return real(state)
