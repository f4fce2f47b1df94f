"""A checked scenario, already split into what each role may know."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from prodform.agents.brief import Brief
from prodform.agents.domains.box import Box
from prodform.agents.rule import Rule
from prodform.agents.traits import Traits
from prodform.base.arrays import Flags, Floats
from prodform.config import schema
from prodform.config.agents import held_r
from prodform.config.draft import Plugins, columns_in, tables_copied
from prodform.config.talk import Talk
from prodform.coordinator.clocks import false_alarm_each
from prodform.coordinator.coordinator import Stop
from prodform.coordinator.schedules import Schedule
from prodform.engines.engine import Engine
from prodform.errors import InputError, within
from prodform.keys.sections import LiveKeys, Section
from prodform.keys.values import Roster
from prodform.medium.protocol import Physics
from prodform.messages.epoch import Question
from prodform.objectives.hold import Hold
from prodform.objectives.kind import ObjectiveKind, kind_of
from prodform.problem.kind import Kind
from prodform.problem.population import Aims
from prodform.problem.problem import Problem
from prodform.problem.tuning import Coordinates
from prodform.topology.networks import Named

_EVENTS_AWAITED = 1000  # of the rarest agent before giving up; its error is then about 5%
_MOST_PATIENCE = 1e8  # holding times, so that a run with a tiny target still ends
_RAREST_WITHOUT_TARGETS = 0.01  # a guess at the least occupancy


@dataclass(frozen=True)
class Scenario:
    """All that a task needs. Nothing in it changes once it is built.

    A *stage* lasts from one change to the next, so a scenario without changes has only stage 0.
    Here a change that changes nothing does not count. Only a result's `stages` go by those too.
    """

    name: str
    settings: dict[str, Any]  # with absolute paths
    plugins: Plugins
    kind: Kind
    objective_keys: Section | None  # of [objective], on which the problem may depend
    problem: Problem
    engine: Engine
    physics: Physics  # for the medium
    brief: Brief  # for the agents
    talk: Talk | None  # between them
    schedule: Schedule  # for the coordinator, with the next two
    stop: Stop
    live: LiveKeys
    unit: float  # a typical holding time
    holding: Floats  # each agent's mean holding time, as declared
    admission: bool
    idle: list[Flags]  # in each stage, the agents with a target of 0
    notes: tuple[str, ...]  # on what was read
    unused: dict[str, list[str]]  # for each file, its columns and other items that play no part
    overrides: frozenset[str]  # the keys that were given beside the file
    suits_replicas: bool  # they would serve, and no engine was chosen

    @property
    def title(self) -> str:
        """The scenario's name, without any folder or suffix."""
        return Path(self.name).stem

    @property
    def network(self) -> Named:
        """The kind's plain data, with the agents' names."""
        return self.problem.network

    @property
    def traits(self) -> Traits:
        """What an agent may know of its own sort."""
        return self.problem.agents.traits

    @property
    def changes(self) -> list[float]:
        """The network times at which something changes."""
        return [goal.since for goal in self.brief.goals[1:]]

    @property
    def has_objective(self) -> bool:
        """Whether agents aim for anything, and do not only measure."""
        return not isinstance(self.brief.goals[0].objective, Hold)

    @property
    def is_product_form(self) -> bool:
        """Whether the medium has the law that calculations take it to have."""
        return self.engine.follows_the_network and self.problem.medium.departure is None

    @property
    def question(self) -> Question:
        """The question that the verdict answers: the user's own tolerance, with no margin."""
        return self.stop.question(0, 0, false_alarm_each(len(self.network)))

    @property
    def roster(self) -> Roster:
        """A fresh roster of the agents, for reading per-agent values."""
        return Roster(self.network.names, attributes=self.network.attributes)

    @property
    def patience(self) -> float:
        """The least time to wait for progress: for the rarest events, and for slow mixing."""
        targets, stop, duration = self.aim(0).targets, self.stop, self.brief.event_duration
        rarest = _RAREST_WITHOUT_TARGETS
        if targets is not None:
            rarest = np.abs(targets[self.brief.goals[0].tuning]).min(initial=np.inf)
        within_absolute = stop.absolute / (stop.lowest_rung or 1)
        rarest = max(rarest, within_absolute, _EVENTS_AWAITED / _MOST_PATIENCE)
        for_events = duration * float(_EVENTS_AWAITED / rarest)
        return max(for_events, self.engine.time_to_mix(self.problem, duration))

    @property
    def scouts(self) -> int:
        """The number of scouts that it takes to try all of the network's further starts."""
        return self.engine.scouts(self.problem)

    @property
    def coordinates(self) -> Coordinates | None:
        """The variables that the agents tune, if those are not r itself."""
        return self.problem.tuning.coordinates(self.brief)

    @property
    def agents_brief(self) -> Brief:
        """The brief as agents get it: with the seed, and in their own coordinates."""
        brief = replace(self.brief, seed=self.physics.seed)
        if (coordinates := self.coordinates) is None:
            return brief
        start = coordinates.to_agents(brief.start)
        return replace(brief, start=start, domain=coordinates.domain)

    def aim(self, stage: int) -> ObjectiveKind:
        """Return the objective of a stage, with defaults standing in for a user's own code."""
        return kind_of(self.brief.goals[stage].objective)

    def aims(self, stage: int) -> Aims | None:
        """Return the targets of a stage, if its objective has constant ones."""
        if (targets := self.aim(stage).targets) is None:
            return None
        return Aims(targets * self.brief.goals[stage].tuning, self.brief.fixed, self.brief.start)

    def active(self, stage: int) -> Flags:
        """Return the agents that are neither off nor idle. A calculation leaves those a trace."""
        return self.physics.history[stage].base_rate > 0

    def offered(self, stage: int) -> Floats | None:
        """Return the erlangs that are truly on offer to each agent; nan where that is unknown."""
        offer, now = self.problem.agents.offered, self.physics.history[stage]
        return None if offer is None else offer * now.base_rate * now.holding

    def require_objective(self) -> None:
        """Refuse a scenario that has nothing to tune for, or nothing that it can be tuned for."""
        if not self.has_objective and "objective" in self.settings:
            raise InputError(f"{self.name}: every class is cut off or fixed, so none can tune")
        if not self.has_objective:
            raise InputError(f"{self.name}: [objective] is missing; add one, such as share = 0.8")
        if why := self.problem.limits.against_objective(self.aim(0)):
            raise InputError(f"{self.name}: {why}")

    def require_room(self) -> None:
        """Refuse a simulation that would outgrow a limit, before anything is allocated for it."""
        if self.traits.activity:
            occupancy = np.exp(self.brief.start)
            if aims := self.aims(0):
                occupancy = np.where(aims.fixed, occupancy, aims.targets)
            try:
                self.engine.require_room(self.problem, occupancy)
            except InputError as error:
                if not self.suits_replicas:
                    raise
                raise InputError(f'{error}, or use the engine "replicas"') from None

    def settings_without_columns(self) -> dict[str, Any]:
        """Return a copy of the settings in which each column that is named is written out."""
        settings: dict[str, Any] = tables_copied(self.settings)
        for table, key in columns_in(settings):
            with suppress(InputError):  # under a key that this run does not read
                table[key] = self.network.attributes.by_name(table[key], key, self.network.names)
        return settings

    def portable_settings(self) -> dict[str, Any]:
        """Return settings that repeat the run from a file, apart from any Python code."""
        settings: dict[str, Any] = {"format": schema.FORMAT, "seed": self.physics.seed}
        if self.plugins.network is None:
            return settings | self.settings
        settings |= self.settings_without_columns()
        return settings | {"network": settings["network"] | self.problem.outputs.as_settings()}

    def fixed_r(self) -> Floats:
        """Return where `simulate` and `solve --fixed` hold r."""
        start = self.settings.get("agents", {}).get("start")
        with within(self.name):
            return held_r(start, self.problem.agents, self.roster)

    def frozen_at(self, stage: int, network: Named | None = None) -> "Scenario":
        """Return one stage for all time, on this network or on another with the same agents."""
        problem, now = self.problem, replace(self.physics.history[stage], since=0.0)
        if network is not None:
            problem = self.kind.problem(network, self.objective_keys)
            now = replace(now, capacity=problem.medium.changes.supply().capacity)
        goal = self.brief.goals[stage]._replace(since=0.0)
        return replace(
            self,
            problem=problem,
            physics=replace(self.physics, history=[now]),
            brief=replace(self.brief, goals=[goal], stage_starts=()),
            idle=[self.idle[stage]],
        )

    def held_at(self, r: Floats) -> "Scenario":
        """Return the same network, with agents that hold this r and only measure."""
        problem, count = self.problem, len(self.network)
        if unstable := problem.limits.instability(r):
            raise InputError(f"{self.name}: {unstable.reason}")
        aims = Aims(np.zeros(count), np.ones(count, bool), r)
        unit = self.engine.time_unit(problem, self.holding, aims)
        unbounded = Box(np.full(count, -np.inf), np.full(count, np.inf))
        brief = replace(
            self.brief,
            start=r,
            goals=[goal._replace(objective=Hold()) for goal in self.brief.goals],
            adjustments=[],
            rule=Rule(),
            domain=problem.agents.simplex or unbounded,
            promise=Hold.promise,
            event_duration=self.brief.event_duration * (unit / self.unit),
        )
        return replace(self, brief=brief, talk=None, unit=unit, admission=False)
