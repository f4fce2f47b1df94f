"""From a draft to a checked scenario."""

from dataclasses import replace
from typing import Any

import numpy as np

from prodform.agents.brief import Brief
from prodform.agents.domains.box import Box
from prodform.agents.domains.domain import Domain
from prodform.agents.estimators.sensing import Sensing
from prodform.agents.objective import Objective
from prodform.config import schema
from prodform.config.agents import objective_from, range_from
from prodform.config.draft import Draft, Plugins
from prodform.config.engine import against_replicas, copies_from
from prodform.config.parts import choose_adjustments, choose_estimator, choose_promise
from prodform.config.scenario import Scenario
from prodform.config.timeline import holding_law, idle, unfold
from prodform.config.unused import refuse_overruled
from prodform.coordinator.coordinator import Stop
from prodform.coordinator.schedules import PowerLaw, Schedule, preset
from prodform.errors import bad_value, within
from prodform.keys.sections import NetworkKeys
from prodform.keys.values import Roster
from prodform.kinds import KINDS
from prodform.kinds.kind import Aims, Network
from prodform.medium.protocol import Physics, mean_residual
from prodform.objectives.kind import kind_of
from prodform.objectives.own import Hold

_SPELL = 2.0  # sweeps for which a rare event in one copy may be expected to last


def build(draft: Draft) -> Scenario:
    with within(draft.name):
        return _assemble(draft, draft.resolved())


def _assemble(draft: Draft, settings: dict[str, Any]) -> Scenario:
    keys, plugins = schema.document(settings), draft.plugins
    refuse_overruled(draft)
    own = schema.network_keys(keys.network)
    network = (
        KINDS[own.kind].build(own) if plugins.network is None else _adjusted(plugins.network, own)
    )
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
    start = np.zeros(len(network))
    domain: Domain = Box(start, start)
    if not isinstance(objective, Hold):
        start, domain = range_from(keys.agents, network, aim, roster, admission, paper)
    estimator = choose_estimator(keys.agents.estimator, network, history, ours, roster.notes)
    sensing = isinstance(estimator, Sensing)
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
    promise = choose_promise(objective, network, start, not scaled)
    adjustments = choose_adjustments(objective, promise, domain, network, copies) if scaled else []
    brief = Brief(
        np.arange(len(network)), start, roster.fixed, traits, goals, estimator, adjustments, domain,
        promise, averages_r=scaled, event_duration=spell,
    )  # fmt: skip
    # A user's own gradient may read `blocking`, which links measure only on request.
    reads_more = ours and aim is not objective and type(objective).gradient != Objective.gradient
    physics = Physics(keys.seed, law, history, sensing=bool(sensing or reads_more), copies=copies)
    engine_chosen = copies or keys.medium.engine
    return Scenario(
        name=draft.name, settings=settings, plugins=plugins, network=network, brief=brief,
        schedule=_schedule(keys.schedule, plugins, unit, copies, network),
        stop=_stop(keys, plugins, aim.absolute or traits.absolute),
        physics=physics, unit=unit, holding=holding, admission=admission, notes=tuple(roster.notes),
        suits_replicas=not (engine_chosen or against_replicas(keys, plugins, network)),
        idle=[idle(network, goal.objective, roster.fixed) for goal in goals],
        overrides=draft.overrides,
    )  # fmt: skip


def _adjusted(network: Network, keys: NetworkKeys) -> Network:
    given = {key: getattr(keys, key) for key in keys.given() if key not in NetworkKeys.model_fields}
    for key in sorted(given.keys() - network.adjustable):
        remedy = (
            f"the network is already built; give this to prodform.{network.kind}, if it takes it"
        )
        raise bad_value(f"network.{key}", given[key], remedy)
    return replace(network, **given) if given else network


def _schedule(
    keys: schema.ScheduleKeys, plugins: Plugins, unit: float, copies: int, network: Network
) -> Schedule:
    schedule = preset(keys.preset, unit, bool(copies))
    if keys.preset == "auto":
        schedule = network.schedule(schedule)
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


def on_network(scenario: Scenario, network: Network) -> Scenario:
    """The same scenario, with this network in place of the one that its keys describe."""
    general = {
        k: v for k, v in scenario.settings["network"].items() if k in NetworkKeys.model_fields
    }
    settings, plugins = (
        scenario.settings | {"network": general},
        replace(scenario.plugins, network=network),
    )
    return build(Draft(scenario.name, settings, plugins=plugins, overrides=scenario.overrides))
