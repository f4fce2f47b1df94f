"""A checked scenario, already split into what each role may know."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from prodform.agents.brief import Brief
from prodform.agents.objective import Objective, promise_of
from prodform.base.arrays import Flags, Floats
from prodform.config import schema
from prodform.config.agents import held_r, objective_from, range_from, sensing_from
from prodform.config.draft import Draft, Plugins, columns_in, tables_copied
from prodform.config.engine import against_replicas, copies_from
from prodform.config.timeline import holding_law, idle, unfold
from prodform.config.unused import refuse_overruled
from prodform.coordinator.clocks import false_alarm_each
from prodform.coordinator.coordinator import Stop
from prodform.coordinator.schedules import PowerLaw, Schedule, preset
from prodform.errors import InputError, within
from prodform.keys.sections import NetworkKeys
from prodform.keys.values import Roster
from prodform.kinds import KINDS
from prodform.kinds.kind import Aims, Network
from prodform.medium.protocol import Physics, mean_residual
from prodform.messages.epoch import Question
from prodform.objectives.kind import ObjectiveKind, kind_of
from prodform.objectives.own import Hold

_EVENTS_AWAITED = 1000  # of the rarest agent before giving up: its error is then about 5%
_LEAST_PATIENCE, _MOST_PATIENCE = 5e4, 1e8  # holding times: for slow mixing, and for an end
_SPELL = 2.0  # sweeps for which a rare event in one copy may be expected to last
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
    admission: bool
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
            0.01 if targets is None else np.abs(targets[self.brief.goals[0].on]).min(initial=np.inf)
        )
        rarest = max(
            least, stop.absolute / (stop.lowest_rung or 1), _EVENTS_AWAITED / _MOST_PATIENCE
        )
        mixing = _LEAST_PATIENCE * self.brief.spell
        if copies := self.physics.copies:
            sweep = copies * len(self.network) * self.network.update_cost
            mixing = min(max(_PATIENT_UPDATES / sweep, _FEWEST_SWEEPS), _MOST_SWEEPS)
        return max(self.brief.spell * float(_EVENTS_AWAITED / rarest), mixing)

    def aim(self, stage: int) -> ObjectiveKind:
        """A stage lasts from one change to the next."""
        return kind_of(self.brief.goals[stage].objective)

    def aims(self, stage: int) -> Aims | None:
        """Where the objective has constant targets."""
        targets, on = self.aim(stage).targets, self.brief.goals[stage].on
        fixed = np.broadcast_to(self.brief.fixed, len(on))
        return None if targets is None else Aims(targets * on, fixed, self.brief.start)

    def idle(self, stage: int) -> Flags:
        return idle(self.network, self.brief.goals[stage].objective, self.brief.fixed)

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
        return settings | {"network": settings["network"] | self.plugins.network.as_settings()}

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
        return replace(self, network=network or self.network, physics=physics, brief=brief)

    def held_at(self, r: Floats) -> "Scenario":
        """The same network, with agents that only measure."""
        if verdict := self.network.instability(r, np.ones(len(self.network), bool)):
            raise InputError(f"{self.name}: {verdict.reason}")
        goals = [goal._replace(objective=Hold()) for goal in self.brief.goals]
        unbounded = np.full(r.shape, np.inf)
        brief = replace(self.brief, goals=goals, start=r, low=-unbounded, high=unbounded)
        aims = Aims(0 * brief.holding, brief.holding > 0, r)
        unit = 1.0 if self.physics.copies else self.network.time_unit(brief.holding, aims)
        brief = replace(brief, promise="gradient", spell=brief.spell * (unit / self.unit))
        return replace(self, brief=brief, unit=unit, admission=False)


def build(draft: Draft) -> Scenario:
    with within(draft.name):
        return _assemble(draft, draft.resolved())


def _assemble(draft: Draft, settings: dict[str, Any]) -> Scenario:
    keys, plugins = schema.document(settings), draft.plugins
    refuse_overruled(draft)
    own = schema.network_keys(keys.network)
    if plugins.network is not None:
        own.require_only(
            "network",
            set(NetworkKeys.model_fields),
            "the network is already built",
        )
    network = plugins.network or KINDS[own.kind].build(own)
    stated = keys.objective is not None and plugins.objective is None
    table = schema.objective_keys(keys.objective or {}, network) if stated else None
    network = network.serving(table[1] if table else None)
    roster = Roster(network.names, list(network.notes), attributes=network.attributes)
    roster.fixed[roster.places("agents.fixed", keys.agents.fixed)] = True
    holding, traits = roster.positive("network.mean_holding", own.mean_holding, 1), network.traits
    objective = objective_from(table, plugins, network, roster)
    history, goals = unfold(keys.changes, network, roster, holding, objective)
    aim, admission = kind_of(objective), bool((keys.objective or {}).get("admission"))
    paper, ours = keys.schedule.preset == "paper", plugins.medium is None
    start = low = high = np.zeros(len(network))
    if not isinstance(objective, Hold):
        start, low, high = range_from(keys.agents, network, aim, roster, admission, paper)
    senses = keys.agents.estimator == "sensing"
    sensing = sensing_from(network, history, ours, roster.notes) if senses else None
    scaled = not (paper or keys.schedule.step or plugins.step)
    law, copies = holding_law(own.holding), copies_from(keys, plugins, network, aim)
    aimless = roster.fixed | (aim.targets is None)
    aims = Aims(0 * holding if aim.targets is None else aim.targets, aimless, start)
    unit = 1.0 if copies else network.time_unit(holding, aims)
    if network.is_scale_free and not (aimless.any() or isinstance(objective, Hold)):
        roster.notes.append(
            "no agent is fixed, so only the ratios of the rates matter; they are reported on the "
            "scale of their start, by its geometric mean"
        )
    spell = _SPELL / copies if copies else unit * mean_residual(law)
    brief = Brief(
        goals=goals, ids=np.arange(len(network)), start=start, low=low, high=high, holding=holding,
        traits=traits, promise=aim.promise or promise_of(objective, start, scaled),
        spell=spell, alone=len(network) == 1, sensing=sensing, scaled=scaled, momentum=bool(copies),
        fixed=roster.fixed,
    )  # fmt: skip
    # A user's own gradient may read `blocking`, which links measure only on request.
    reads_more = ours and aim is not objective and type(objective).gradient != Objective.gradient
    physics = Physics(keys.seed, law, history, sensing=bool(sensing or reads_more), copies=copies)
    engine_chosen = copies or keys.medium.engine
    return Scenario(
        name=draft.name, settings=settings, plugins=plugins, network=network, brief=brief,
        schedule=_schedule(keys.schedule, plugins, unit, copies, traits.entangled),
        stop=_stop(keys, plugins, aim.absolute or network.absolute),
        physics=physics, unit=unit, admission=admission, notes=tuple(roster.notes),
        suits_replicas=not (engine_chosen or against_replicas(keys, plugins, network)),
        overrides=draft.overrides,
    )  # fmt: skip


def _schedule(
    keys: schema.ScheduleKeys, plugins: Plugins, unit: float, copies: int, entangled: bool
) -> Schedule:
    schedule = preset(keys.preset, unit, bool(copies), entangled)
    step = plugins.step or (keys.step and PowerLaw(keys.step.scale, -keys.step.power))
    period = plugins.period or (keys.period and PowerLaw(keys.period.scale, keys.period.power))
    restarts = schedule.restarts and not (step or period)
    step, period = step or schedule.step, period or schedule.period
    return schedule._replace(step=step, period=period, restarts=restarts)


def _stop(keys: schema.Document, plugins: Plugins, absolute: float) -> Stop:
    stop, open_ended = keys.stop, keys.schedule.preset == "tracking" or bool(plugins.objective)
    tolerance = (0.0 if open_ended else 0.02) if stop.tolerance is None else stop.tolerance
    if stop.absolute is not None or (open_ended and not tolerance):
        absolute = stop.absolute or 0.0
    return Stop(tolerance, stop.epochs, stop.time, stop.seconds, absolute)
