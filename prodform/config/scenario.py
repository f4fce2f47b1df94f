"""A checked scenario, already split into what each role may know."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from prodform.agents.brief import Brief
from prodform.agents.domains.box import Box
from prodform.agents.promises.gradient import GradientPromise
from prodform.base.arrays import Flags, Floats
from prodform.config import schema
from prodform.config.agents import held_r
from prodform.config.draft import Plugins, columns_in, tables_copied
from prodform.coordinator.clocks import false_alarm_each
from prodform.coordinator.coordinator import Stop
from prodform.coordinator.schedules import Schedule
from prodform.errors import InputError, within
from prodform.keys.values import Roster
from prodform.kinds.kind import Aims, Network
from prodform.medium.protocol import Physics
from prodform.messages.epoch import Question
from prodform.objectives.kind import ObjectiveKind, kind_of
from prodform.objectives.own import Hold

_EVENTS_AWAITED = 1000  # of the rarest agent before giving up: its error is then about 5%
_LEAST_PATIENCE, _MOST_PATIENCE = 5e4, 1e8  # holding times: for slow mixing, and for an end
_PATIENT_UPDATES = 1e12  # of an agent in a copy, which take a core about half a minute
_FEWEST_SWEEPS, _MOST_SWEEPS = 2e4, 5e6  # to wait for copies to mix


@dataclass(frozen=True)
class Scenario:
    """Nothing in it changes once it is built."""

    name: str
    settings: dict[str, Any]  # with absolute paths
    plugins: Plugins
    network: Network
    physics: Physics  # for the medium
    brief: Brief  # for the agents
    schedule: Schedule  # for the coordinator, with the next two
    stop: Stop
    unit: float  # a typical holding time
    holding: Floats  # each agent's mean holding time, as declared
    admission: bool
    idle: list[Flags]  # in each stage, the agents with a target of 0
    notes: tuple[str, ...]  # on what was read
    overrides: frozenset[str]  # the keys that were given beside the file
    suits_replicas: bool  # they would serve, and no engine was chosen

    @property
    def title(self) -> str:
        return Path(self.name).stem

    @property
    def changes(self) -> list[float]:
        return [goal.since for goal in self.brief.goals[1:]]

    @property
    def has_objective(self) -> bool:
        return not isinstance(self.brief.goals[0].objective, Hold)

    @property
    def question(self) -> Question:
        """What a verdict answers."""
        return self.stop.question(0, 0, false_alarm_each(len(self.network)))

    @property
    def roster(self) -> Roster:
        return Roster(self.network.names, [], attributes=self.network.attributes)

    @property
    def patience(self) -> float:
        """The least time to wait for progress."""
        targets, stop = self.aim(0).targets, self.stop
        least = (
            0.01
            if targets is None
            else np.abs(targets[self.brief.goals[0].tuning]).min(initial=np.inf)
        )
        rarest = max(
            least, stop.absolute / (stop.lowest_rung or 1), _EVENTS_AWAITED / _MOST_PATIENCE
        )
        mixing = _LEAST_PATIENCE * self.brief.event_duration
        if copies := self.physics.copies:
            sweep = copies * len(self.network) * self.network.update_cost
            mixing = min(max(_PATIENT_UPDATES / sweep, _FEWEST_SWEEPS), _MOST_SWEEPS)
        return max(self.brief.event_duration * float(_EVENTS_AWAITED / rarest), mixing)

    def aim(self, stage: int) -> ObjectiveKind:
        """A stage lasts from one change to the next."""
        return kind_of(self.brief.goals[stage].objective)

    def aims(self, stage: int) -> Aims | None:
        """Where the objective has constant targets."""
        targets, on = self.aim(stage).targets, self.brief.goals[stage].tuning
        fixed = np.broadcast_to(self.brief.fixed, len(on))
        return None if targets is None else Aims(targets * on, fixed, self.brief.start)

    def offered(self, stage: int) -> Floats | None:
        """The erlangs on offer to each agent; nan where unknown."""
        offer, now = self.network.offer(), self.physics.history[stage]
        return None if offer is None else offer * now.base_rate * now.holding

    def require_objective(self) -> None:
        if not self.has_objective:
            raise InputError(f"{self.name}: [objective] is missing; add one, such as share = 0.8")

    def require_room(self) -> None:
        """Before a simulation, and before anything is allocated for it."""
        if self.network.traits.activity and not self.physics.copies and self.plugins.medium is None:
            load, aims = np.exp(self.brief.start), self.aims(0)
            self.network.require_room(load if aims is None else aims.targets + load * aims.fixed)

    def settings_without_columns(self) -> dict[str, Any]:
        """A copy in which each column that is named is written out."""
        settings: dict[str, Any] = tables_copied(self.settings)
        for table, key in columns_in(settings):
            with suppress(InputError):  # under a key that this run does not read
                table[key] = self.network.attributes.by_name(table[key], self.network.names)
        return settings

    def portable_settings(self) -> dict[str, Any]:
        """Settings that repeat the run from a file, apart from any Python code."""
        settings: dict[str, Any] = {"format": schema.FORMAT, "seed": self.physics.seed}
        if self.plugins.network is None:
            return settings | self.settings
        settings |= self.settings_without_columns()
        return settings | {"network": settings["network"] | self.network.as_settings()}

    def fixed_r(self) -> Floats:
        """Where `simulate` and `solve --fixed` hold r."""
        with within(self.name):
            return held_r(self.settings.get("agents", {}).get("start"), self.network, self.roster)

    def frozen_at(self, stage: int, network: Network | None = None) -> "Scenario":
        """One stage for all time, on this network or on one with other capacities."""
        now = replace(self.physics.history[stage], since=0.0)
        now = now if network is None else replace(now, capacity=network.supply().capacity)
        brief = replace(self.brief, goals=[self.brief.goals[stage]._replace(since=0.0)])
        physics = replace(self.physics, history=[now])
        return replace(
            self,
            network=network or self.network,
            physics=physics,
            brief=brief,
            idle=[self.idle[stage]],
        )

    def held_at(self, r: Floats) -> "Scenario":
        """The same network, with agents that only measure."""
        if verdict := self.network.instability(r, np.ones(len(self.network), bool)):
            raise InputError(f"{self.name}: {verdict.reason}")
        goals = [goal._replace(objective=Hold()) for goal in self.brief.goals]
        unbounded = np.full(r.shape, np.inf)
        domain = self.network.simplex or Box(-unbounded, unbounded)
        brief = replace(self.brief, goals=goals, start=r, domain=domain, adjustments=[])
        aims = Aims(0 * self.holding, self.holding > 0, r)
        unit = 1.0 if self.physics.copies else self.network.time_unit(self.holding, aims)
        brief = replace(
            brief,
            promise=GradientPromise(),
            event_duration=brief.event_duration * (unit / self.unit),
        )
        return replace(self, brief=brief, unit=unit, admission=False)
