"""A checked scenario, already split into what each role may know."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from prodform.agents.brief import Brief
from prodform.agents.objective import Hold, Objective, Target
from prodform.agents.sensing import Sensing
from prodform.base.arrays import Floats
from prodform.config import schema
from prodform.config.draft import Draft, Plugins
from prodform.config.network import as_settings, build_network
from prodform.config.objective import box, build_objective, first_r, offered_load
from prodform.config.timeline import holding_law, unfold
from prodform.config.unused import refuse_overruled
from prodform.config.values import Roster
from prodform.coordinator.clocks import false_alarm_each
from prodform.coordinator.coordinator import Stop
from prodform.coordinator.schedules import PowerLaw, Schedule, preset
from prodform.errors import InputError, bad_value, listing, within
from prodform.medium.protocol import Physics, mean_residual
from prodform.messages.epoch import Question
from prodform.topology.networks import Csma, Erlang, Loss, Network, ProductForm


@dataclass(frozen=True)
class Scenario:
    name: str
    settings: dict[str, Any]  # with absolute paths
    plugins: Plugins
    network: Network
    physics: Physics  # for the medium
    brief: Brief  # for the agents
    schedule: Schedule  # for the coordinator, with the next three
    stop: Stop
    unit: float  # a typical holding time
    patience: float
    admission: bool
    notes: list[str]
    overrides: frozenset[str]  # the keys that were given beside the file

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

    def offered(self, stage: int) -> Floats | None:
        """The erlangs on offer to each class between two changes; nan where unknown."""
        if not isinstance(self.network, Loss):
            return None
        now = self.physics.history[stage]
        return self.network.offered * now.base_rate * now.holding

    def tiny_targets(self) -> list[str]:
        """A warning, if a mean that may have either sign is to be met to a share of almost 0."""
        if (
            not isinstance(self.network, ProductForm)
            or self.stop.absolute
            or not self.stop.tolerance
        ):
            return []
        tiny = np.zeros(len(self.network), bool)
        for _, objective, _ in self.brief.goals:
            if isinstance(objective, Target):
                tiny |= np.abs(objective.gamma) < 1e-3 * np.sqrt(objective.variance)
        names = listing([self.network.names[agent] for agent in np.flatnonzero(tiny)])
        warning = (
            f"warning: these agents' targets are 0 or close to it: {names}; give stop.absolute"
        )
        return [warning] * bool(names)

    def require_objective(self) -> None:
        if not self.has_objective:
            raise InputError(f"{self.name}: [objective] is missing; add one, such as share = 0.8")

    def portable_settings(self) -> dict[str, Any]:
        """Settings that repeat the run from a file, apart from any Python code."""
        settings: dict[str, Any] = {"format": schema.FORMAT, "seed": self.physics.seed}
        settings |= self.settings
        if self.plugins.network is not None:
            settings["network"] = settings["network"] | as_settings(self.plugins.network)
        return settings

    def fixed_r(self) -> Floats:
        """Where `simulate` and `solve --fixed` hold r."""
        roster = Roster(self.network.names, [])
        given = self.settings.get("agents", {}).get("start")
        with within(self.name):
            default: Floats | float = float(isinstance(self.network, Erlang))
            if isinstance(self.network, Loss):
                if given is None:
                    offered_load(self.network, roster, "a fixed rate without agents.start")
                default = np.log(self.network.offered)
            r = roster.values("agents.start", given, default)
            least = 1e-12 if isinstance(self.network, Erlang) else -1e12
            roster.require("agents.start", r, (least <= r) & (r <= 1e12), f"give {least:g} to 1e12")
        return r

    def held_at(self, r: Floats) -> "Scenario":
        """The same network, with agents that only measure."""
        goals = [goal._replace(objective=Hold()) for goal in self.brief.goals]
        unbounded = np.full(len(r), np.inf)
        brief = replace(self.brief, goals=goals, start=r, low=-unbounded, high=unbounded)
        return replace(self, brief=brief, admission=False)


def build(draft: Draft) -> Scenario:
    with within(draft.name):
        settings = draft.resolved()
        return _assemble(draft, settings, schema.validate(settings))


def _assemble(draft: Draft, settings: dict[str, Any], keys: schema.Document) -> Scenario:
    plugins = draft.plugins
    refuse_overruled(draft)
    network = build_network(keys.network, plugins.network)
    roster = Roster(network.names, list(network.notes))
    holding = roster.positive("network.mean_holding", keys.network.mean_holding, 1)
    objective = build_objective(keys.objective, plugins, network, roster) or Hold()
    history, goals = unfold(keys.changes, network, roster, holding, objective)
    admission = keys.objective is not None and keys.objective.admission
    start = low = high = np.zeros(len(network))
    if not isinstance(objective, Hold):
        low, high = bounds = box(keys.agents, network, objective, roster, admission)
        paper = keys.schedule.preset == "paper"
        start = first_r(keys.agents, network, objective, roster, bounds, from_zero=paper)
    sensing = _sensing(keys, plugins, network, roster.notes)
    scaled = keys.schedule.preset != "paper" and not (keys.schedule.step or plugins.step)
    unit = float(holding.max())
    if isinstance(network, Erlang):
        unit = network.servers / network.arrival_rate
    law, stop = holding_law(keys.network.holding), _stop(keys, plugins)
    jump = network.jumps() if isinstance(network, ProductForm) else np.ones(len(network))
    brief = Brief(
        goals=goals,
        ids=np.arange(len(network)),
        start=start,
        low=low,
        high=high,
        holding=holding,
        jump=jump,
        spell=unit * mean_residual(law),
        logarithmic=not isinstance(network, Erlang),
        alone=len(network) == 1,
        sensing=sensing,
        scaled=scaled,
    )
    # A user's own gradient may read `blocking`, which links measure only on request.
    own = isinstance(plugins.objective, Objective) and plugins.medium is None
    reads_more = own and type(objective).gradient is not Objective.gradient
    return Scenario(
        draft.name,
        settings,
        plugins,
        network,
        Physics(keys.seed, law, history, sensing is not None or reads_more),
        brief,
        _schedule(keys.schedule, plugins, unit),
        stop,
        unit,
        _patience(brief, stop),
        admission,
        roster.notes,
        draft.overrides,
    )


def _patience(brief: Brief, stop: Stop) -> float:
    objective, rarest = brief.goals[0].objective, 0.01
    if isinstance(objective, Target):
        rarest = max(np.abs(objective.gamma).min(), stop.absolute / (stop.lowest_rung or 1))
    return brief.spell * float(np.clip(1000 / max(rarest, 1e-5), 5e4, None))


def _sensing(
    keys: schema.Document, plugins: Plugins, network: Network, notes: list[str]
) -> Sensing | None:
    if keys.agents.estimator != "sensing":
        return None
    if not isinstance(network, Csma | Loss):
        raise bad_value("agents.estimator", "sensing", "only links and classes can sense")
    if any(change.offered is not None for change in keys.changes):
        notes.append("warning: sensing is off, as it needs the offered load, and that changes")
        return None
    steady = plugins.medium is None and all(c.mean_holding is None for c in keys.changes)
    return Sensing(isinstance(network, Csma), trusts_holding=steady)


def _schedule(keys: schema.ScheduleKeys, plugins: Plugins, unit: float) -> Schedule:
    schedule = preset(keys.preset, unit)
    step = plugins.step or (keys.step and PowerLaw(keys.step.scale, -keys.step.power))
    period = plugins.period or (keys.period and PowerLaw(keys.period.scale, keys.period.power))
    restarts = schedule.restarts and not (step or period)
    return Schedule(step or schedule.step, period or schedule.period, schedule.memory, restarts)


def _stop(keys: schema.Document, plugins: Plugins) -> Stop:
    stop, open_ended = keys.stop, keys.schedule.preset == "tracking" or bool(plugins.objective)
    tolerance = (0.0 if open_ended else 0.02) if stop.tolerance is None else stop.tolerance
    return Stop(tolerance, stop.epochs, stop.time, stop.seconds, stop.absolute)
