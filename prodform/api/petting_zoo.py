"""A scenario as a PettingZoo environment. Only this file needs the extra `rl`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from prodform.agents.promises.promise import tolerance_of
from prodform.agents.waking import where_awake
from prodform.base.arrays import Array, Floats
from prodform.config.scenario import Scenario
from prodform.errors import InputError, bad_value
from prodform.medium.protocol import Period
from prodform.messages.epoch import Epoch
from prodform.messages.reading import Reading
from prodform.objectives.kind import kind_of
from prodform.runtime.local import local_medium

_WORST_ERROR = 100.0  # relative; a period in which nothing was sent can have an infinite one
Observations = dict[str, Array]
Infos = dict[str, dict[str, Any]]


def _entries(seen: Reading) -> dict[str, Floats]:
    fields = {"occupancy": seen.occupancy, "blocking": seen.blocking, "starts": seen.starts}
    return {name: own for name, own in fields.items() if own is not None} | dict(seen.measurements)


class Environment(ParallelEnv):  # type: ignore[misc]
    """An action is an agent's r, an observation its own reading, and a reward minus its error.

    `observed` names the entries of an observation. Agents that never tune take no part, and hold
    their r. No state is terminal, so an episode always ends by truncation.
    """

    metadata = {"name": "prodform_v0", "render_modes": []}
    render_mode = None

    def __init__(self, scenario: Scenario, period: float, epochs: int, extras: list[str]) -> None:
        self._scenario, self._period, self._epochs = scenario, period, epochs
        brief, names = scenario.brief, scenario.network.names
        self._playing = np.flatnonzero(np.any([goal.tuning for goal in brief.goals], axis=0))
        self._places = {names[place]: int(place) for place in self._playing}
        self.possible_agents = list(self._places)
        self.agents: list[str] = []
        self._seeds: np.random.Generator | None = None

        self._extras = extras
        self.observed = list(self._observed(self._begin(scenario.physics.seed)))
        low, high = np.array([brief.domain.low, brief.domain.high], np.float32)
        self.action_spaces = {
            name: spaces.Box(low[[place]], high[[place]], dtype=np.float32)
            for name, place in self._places.items()
        }
        self.observation_spaces = {
            name: spaces.Box(-np.inf, np.inf, (len(self.observed),), np.float32)
            for name in self._places
        }

    def observation_space(self, agent: str) -> spaces.Box:
        """Return the space of this agent's readings."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Box:
        """Return this agent's bounds on r."""
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Begin an episode, and observe one period at the agents' first r.

        Without a seed, the first episode has the scenario's, and each later one draws a new seed.
        """
        if seed is None and self._seeds is not None:
            seed = int(self._seeds.integers(2**63))
        else:
            seed = self._scenario.physics.seed if seed is None else seed
            if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**64:
                raise bad_value("seed", seed, "give a whole number from 0")
            self._seeds = np.random.default_rng(seed)
        self.agents = list(self.possible_agents)
        return self._observations(self._begin(int(seed))), {name: {} for name in self.agents}

    def _begin(self, seed: int) -> Reading:
        scenario = self._scenario
        self._medium = local_medium(replace(scenario, physics=replace(scenario.physics, seed=seed)))
        self._seed, self._r = seed, scenario.brief.start
        self._epoch = Epoch(1, 0.0, self._period, scenario.question)
        return self._simulate()

    def _simulate(self) -> Reading:
        number, start = self._epoch.number, self._epoch.start
        return self._medium.advance(Period(number, start, self._period), self._r)

    def _target(self) -> Floats:
        """Return the occupancy that each agent aims for now, or else its goal, such as a delay."""
        objective = self._scenario.brief.goal_at(self._epoch.start).objective
        for goals in (objective.target(self._r), *kind_of(objective).columns().values()):
            if goals is not None:
                return goals
        raise bad_value("observe", self._extras, "this objective has no targets")

    def _observed(self, seen: Reading) -> dict[str, Floats]:
        extras = {name: self._r if name == "r" else self._target() for name in self._extras}
        return _entries(seen) | extras

    def _observations(self, reading: Reading) -> Observations:
        brief, epoch = self._scenario.brief, self._epoch
        heard = brief.noise.heard(reading, self._seed, brief.ids, epoch)
        seen = brief.estimator.estimate(heard, self._r, brief.goal_at(epoch.start).tuning)
        table = np.column_stack(list(self._observed(seen).values())).astype(np.float32)
        return dict(zip(self.possible_agents, table[self._playing], strict=True))

    def _chosen_r(self, actions: Mapping[str, Any]) -> Floats:
        r = self._r.copy()
        for name, action in actions.items():
            if name not in self._places:
                raise bad_value("actions", name, "no agent that tunes has this name")
            try:
                r[self._places[name]] = np.asarray(action, float).item()
            except (TypeError, ValueError):
                raise bad_value(f"actions[{name!r}]", action, "give one number, its r") from None
        for place in np.flatnonzero(np.isnan(r)):
            raise InputError(f"the action of {self._scenario.network.names[place]!r} is NaN")
        return self._scenario.brief.domain.project(r)

    def _rewards(self, reading: Reading) -> list[float]:
        """They go by the reading without any noise, which is the environment's own."""
        brief, r = self._scenario.brief, self._r
        _, objective, tuning = brief.goal_at(self._epoch.start)
        seen = brief.estimator.estimate(reading, r, tuning)
        scale = tolerance_of(objective, seen, r, self._epoch.question).scale
        miss = np.abs(brief.promise.miss(objective.gradient(seen, r)))
        error = np.minimum(miss, _WORST_ERROR * scale) / np.maximum(scale, 1e-300)
        return list(np.where(tuning, -error, 0.0)[self._playing].tolist())

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Simulate one period. An agent that has no action, or that sleeps, keeps its r."""
        if not self.agents:
            raise InputError("no episode is under way; call reset first")
        brief, chosen, done = self._scenario.brief, self._chosen_r(actions), self._epoch.number
        epoch = self._epoch = self._epoch._replace(
            number=done + 1, start=done * self._period, end=(done + 1) * self._period
        )
        awake = brief.waking.awake(self._seed, brief.ids, brief.goal_at(epoch.start).tuning, epoch)
        self._r = where_awake(awake, chosen, self._r)
        reading, names, over = self._simulate(), self.possible_agents, done >= self._epochs
        if over:
            self.agents = []
        return (
            self._observations(reading),
            dict(zip(names, self._rewards(reading), strict=True)),
            dict.fromkeys(names, False),
            dict.fromkeys(names, over),
            {name: {} for name in names},
        )
