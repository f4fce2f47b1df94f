"""The [medium] section: which engine a scenario gets."""

from prodform.config.draft import Plugins
from prodform.config.schema import Document
from prodform.engines.engine import Engine
from prodform.engines.events import Events
from prodform.engines.own_medium import OwnMedium
from prodform.engines.replicas import Replicas
from prodform.errors import InputError, a_network, bad_value
from prodform.objectives.kind import ObjectiveKind
from prodform.problem.problem import Problem
from prodform.topology import limits

_TIMELESS = "replicas sample the stationary law and have no real time"


def against_replicas(keys: Document, plugins: Plugins, problem: Problem) -> str | None:
    """Return why the engine `replicas` would not serve, if there is a reason."""
    medium = problem.medium
    if medium.against_replicas:
        return medium.against_replicas
    if medium.departure:
        return f"replicas sample a product form, and {medium.departure}"
    if not medium.replicas:
        return f"{a_network(keys.network['kind'])} has no such engine"
    if keys.changes:
        return f"{_TIMELESS} for [[changes]] to happen in"
    if keys.schedule.preset == "tracking":
        return f"{_TIMELESS} to track anything in"
    if plugins.medium is not None:
        return "a medium of your own is one system, and cannot be copied"
    return None


def choose_engine(
    keys: Document, plugins: Plugins, problem: Problem, objective: ObjectiveKind
) -> Engine:
    """Return the engine that the scenario names, or else the usual one for its task."""
    name = keys.medium.engine
    if name is None:
        quicker = objective.is_planned and not against_replicas(keys, plugins, problem)
        name = "replicas" if quicker or not problem.medium.events else "events"
    if name == "replicas":
        return _replicas(keys, plugins, problem)
    if not problem.medium.events:
        network = a_network(keys.network["kind"])
        remedy = f'{network} has no such engine; use "replicas"'
        raise bad_value("medium.engine", name, remedy)
    if keys.medium.given() == ["replicas"]:
        raise InputError('medium.replicas needs medium.engine = "replicas"')
    return Events() if plugins.medium is None else OwnMedium(plugins.medium)


def _replicas(keys: Document, plugins: Plugins, problem: Problem) -> Replicas:
    if reason := against_replicas(keys, plugins, problem):
        if problem.medium.events:
            reason += '; use "events"'
        raise bad_value("medium.engine", Replicas.name, reason)
    engine = Replicas(keys.medium.replicas)
    if keys.stop.time is not None:
        engine.require_duration("stop.time", keys.stop.time)
    total = engine.copies * len(problem)
    limits.require_within(total, limits.COPIED_AGENTS, "copies of agents", "lower medium.replicas")
    return engine
