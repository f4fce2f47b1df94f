"""From a draft to a checked scenario."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from prodform.agents.brief import Brief
from prodform.agents.estimators.sensing import Sensing
from prodform.agents.noise import Noise
from prodform.agents.objective import Objective
from prodform.config import schema
from prodform.config.agents import objective_from, start_and_domain
from prodform.config.draft import Draft, Plugins, columns_in
from prodform.config.engine_choice import against_replicas, choose_engine
from prodform.config.parts import (
    chance_awake,
    choose_adjustments,
    choose_estimator,
    choose_promise,
    choose_rule,
    choose_waking,
)
from prodform.config.rehearsal import require_local
from prodform.config.scenario import Scenario
from prodform.config.talk import talk_of
from prodform.config.timeline import holding_law, starts_of_stages, unfold
from prodform.config.unused import refuse_overruled, warnings_of_loss
from prodform.coordinator.coordinator import Stop
from prodform.coordinator.schedules import PowerLaw, Schedule, for_sleepers, under_noise
from prodform.engines.engine import Engine
from prodform.errors import InputError, bad_value, suggestion, within
from prodform.keys.sections import LiveKeys, NetworkKeys
from prodform.keys.values import Roster
from prodform.kinds import registry
from prodform.medium.protocol import Physics
from prodform.objectives.kind import kind_of
from prodform.objectives.users import users_code_defines
from prodform.problem.kind import Kind
from prodform.problem.population import Aims
from prodform.problem.problem import Problem
from prodform.topology.account import Account, Balance
from prodform.topology.networks import Named

_ONLY_RATIOS_MATTER = (
    "no agent is fixed, so only the ratios of the rates matter; they are reported on the scale of "
    "their start, by its geometric mean"
)


def build(draft: Draft) -> Scenario:
    """Check a draft, read its files, and split it into what each role may know."""
    with within(draft.name):
        return _assemble(draft, draft.resolved())


def _assemble(draft: Draft, settings: dict[str, Any]) -> Scenario:
    keys, plugins = schema.document(settings), draft.plugins
    refuse_overruled(draft)

    kind = schema.kind_for(keys.network, plugins.network)
    network_keys = schema.network_keys(keys.network, kind)
    given = _network(kind, network_keys, plugins.network)
    stated = None
    if keys.objective is not None and plugins.objective is None:
        stated = schema.objective_keys(keys.objective, kind)
    objective_keys = stated.keys if stated else None
    problem = kind.problem(given, objective_keys)
    network, agents = problem.network, problem.agents

    roster = Roster(network.names, network.account.copy(), attributes=network.attributes)
    roster.account.note(*warnings_of_loss(draft))
    roster.fixed[roster.places("agents.fixed", keys.agents.fixed)] = True
    if agents.held is not None:
        roster.fixed |= agents.held
    holding = roster.positive("network.mean_holding", network_keys.mean_holding, 1)
    if agents.holding is not None:
        holding = agents.holding

    objective = objective_from(stated, plugins, kind, problem, roster)
    aim = kind_of(objective)
    admission = bool((keys.objective or {}).get("admission"))
    stages = unfold(keys.changes, kind, problem, roster, holding, objective)
    history, goals = [stage.conditions for stage in stages], [stage.goal for stage in stages]
    start, domain = start_and_domain(keys, problem, aim, roster, admission)

    law = holding_law(network_keys.holding)
    engine = choose_engine(keys, plugins, problem, aim)
    if aim.targets is None:
        aims = Aims(np.zeros(len(network)), np.ones(len(network), bool), start)
    else:
        aims = Aims(aim.targets, roster.fixed, start)
    unit = max(engine.time_unit(problem, holding, aims), aim.time_unit)

    estimator = choose_estimator(keys.agents.estimator, problem, history, engine, roster.account)
    step_as_written = bool(keys.schedule.preset == "paper" or keys.schedule.step or plugins.step)
    gradient_as_it_is = step_as_written or plugins.rule is not None
    promise = choose_promise(objective, problem, start, gradient_as_it_is)
    awake = chance_awake(keys.agents.awake, roster)
    adjustments = []
    if not gradient_as_it_is:
        adjustments = choose_adjustments(objective, promise, domain, problem, engine)
    brief = Brief(
        ids=np.arange(len(network)),
        start=start,
        fixed=roster.fixed,
        traits=agents.traits,
        goals=goals,
        estimator=estimator,
        adjustments=adjustments,
        domain=domain,
        promise=promise,
        averages_r=not step_as_written,
        noise=Noise(keys.agents.noise),
        waking=choose_waking(awake, plugins.rule is not None),
        event_duration=engine.event_duration(unit, law),
        stage_starts=starts_of_stages(keys.changes, roster),
    )
    brief = problem.tuning.briefed(brief, keys.stop.absolute is not None)
    brief = replace(brief, rule=choose_rule(plugins.rule, network.names, brief))
    require_local(brief, plugins)
    preset = engine.schedule(keys.schedule.preset, unit)
    if keys.schedule.preset == "tracking":
        brief, preset = problem.tuning.tracking(brief, preset)
    talk = talk_of(keys.agents, brief, network, roster.account)
    if problem.medium.departure:
        roster.account.note(f"this is no product form, since {problem.medium.departure}")
    if problem.tuning.is_scale_free and not aims.fixed.any():
        roster.account.note(_ONLY_RATIOS_MATTER)

    sensing = isinstance(estimator, Sensing) or _may_read_blocking(objective, engine)
    engine_is_chosen = bool(keys.medium.engine or engine.replicas)
    balance = _balance(settings, network, roster.account, network_keys.ignore)
    return Scenario(
        name=draft.name,
        settings=settings,
        plugins=plugins,
        kind=kind,
        objective_keys=objective_keys,
        problem=problem,
        engine=engine,
        physics=Physics(keys.seed, law, history, sensing),
        brief=brief,
        talk=talk,
        schedule=_schedule(keys, plugins, problem, preset, float(awake.min())),
        stop=_stop(keys, plugins, aim.tolerance, aim.absolute or agents.traits.absolute),
        live=_live_keys(keys, kind),
        unit=unit,
        holding=holding,
        admission=admission,
        idle=[stage.idle for stage in stages],
        notes=tuple(balance.notes),
        unused=balance.unused,
        overrides=draft.overrides,
        suits_replicas=not (engine_is_chosen or against_replicas(keys, plugins, problem)),
    )


def _network(kind: Kind, keys: NetworkKeys, built: Named | None) -> Named:
    """Return the network that the keys describe, or the one from Python with what they set."""
    if built is None:
        return kind.build(keys)
    assert kind.in_python, "only such a kind gives the user a network"
    for key in sorted({*keys.given()} - {*NetworkKeys.model_fields} - kind.in_python.adjustable):
        remedy = f"the network is already built; give this to prodform.{kind.name}, if it takes it"
        raise bad_value(f"network.{key}", getattr(keys, key), remedy)
    return kind.in_python.adjusted(built, keys)


def _live_keys(keys: schema.Document, kind: Kind) -> LiveKeys:
    live = schema.live_keys(keys.live, kind)
    if live.system is not None and live.system not in kind.systems:
        of_others = registry.hints(kind, lambda other: other.systems)
        remedy = of_others.get(live.system, suggestion(live.system, kind.systems))
        raise bad_value("live.system", live.system, remedy)
    return live


def _balance(
    settings: dict[str, Any], network: Named, account: Account, ignored: list[str]
) -> Balance:
    """A column that a per-agent key names counts as used, even if only another task reads it."""
    for table, key in columns_in(settings):
        with suppress(InputError):
            account.use(network.attributes.item(table[key]))
    return account.settle(ignored)


def _may_read_blocking(objective: Objective, engine: Engine) -> bool:
    """A user's own gradient may read `blocking`, which built-in links measure only on request."""
    return users_code_defines(objective, "gradient") and engine.follows_the_network


def _schedule(
    document: schema.Document, plugins: Plugins, problem: Problem, schedule: Schedule, awake: float
) -> Schedule:
    """Return the preset's schedule, with any step or period of the user's own."""
    keys = document.schedule
    if keys.preset == "auto":
        schedule = problem.tuning.schedule(schedule)
        schedule = under_noise(for_sleepers(schedule, awake), document.agents.noise, awake)
    step = plugins.step or (keys.step and PowerLaw(keys.step.scale, -keys.step.power))
    period = plugins.period or (keys.period and PowerLaw(keys.period.scale, keys.period.power))
    if not (step or period):
        return schedule
    # The user's n is the number of the step, whatever changes in between.
    return schedule._replace(
        step=step or schedule.step, period=period or schedule.period, restarts=False
    )


def _stop(
    keys: schema.Document, plugins: Plugins, default_tolerance: float, default_absolute: float
) -> Stop:
    stop = keys.stop
    open_ended = keys.schedule.preset == "tracking" or bool(plugins.objective)
    tolerance, absolute = stop.tolerance, stop.absolute
    if tolerance is None:
        tolerance = 0.0 if open_ended else default_tolerance
    if absolute is None:
        absolute = 0.0 if open_ended and not tolerance else default_absolute
    return Stop(tolerance, stop.epochs, stop.time, stop.seconds, absolute)


def on_network(scenario: Scenario, network: Named) -> Scenario:
    """Return the same scenario, with this network in place of the one that its keys describe."""
    table = scenario.settings["network"]
    general = {key: value for key, value in table.items() if key in NetworkKeys.model_fields}
    settings = scenario.settings | {"network": general}
    plugins = replace(scenario.plugins, network=network)
    return build(Draft(scenario.name, settings, plugins=plugins, overrides=scenario.overrides))


def planned_ahead(scenario: Scenario, may_change: bool = False) -> Scenario:
    """Return the scenario that agents are to tune, once anything that comes before is chosen.

    It keeps the settings that it had, so that they repeat the plan too. A second call does nothing.
    Frozen settings serve one state of affairs, so only live agents' network `may_change`.
    """
    planner, brief = scenario.problem.planner, scenario.brief
    with within(scenario.name):
        network = planner.ahead(scenario.aim(0), brief.fixed, brief.start) if planner else None
    if network is None:
        return scenario
    if scenario.settings.get("changes") and not may_change:
        raise InputError(f"{scenario.name}: a plan is made once, so only `live` takes [[changes]]")
    planned = on_network(scenario, network)
    return replace(planned, settings=scenario.settings, plugins=scenario.plugins)
