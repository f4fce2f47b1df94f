"""The [medium] section: which engine a scenario gets."""

from prodform.config.draft import Plugins
from prodform.config.schema import Document
from prodform.engines.engine import Engine
from prodform.engines.events import Events
from prodform.engines.own_medium import OwnMedium
from prodform.engines.replicas import Replicas
from prodform.errors import InputError, a_network, bad_value
from prodform.network.core import Network
from prodform.network.media import Sampled, Simulated
from prodform.objectives.kind import ObjectiveKind
from prodform.objectives.planner import Planner
from prodform.topology import limits

_TIMELESS = "replicas sample the stationary law and have no real time"


def against_replicas(keys: Document, plugins: Plugins, network: Network) -> str | None:
    """Return why the engine `replicas` would not serve, if there is a reason."""
    if isinstance(network, Sampled) and network.against_sampling:
        return network.against_sampling
    if network.departure:
        return f"replicas sample a product form, and {network.departure}"
    if not isinstance(network, Sampled):
        return f"{a_network(network.kind)} has no such engine"
    if keys.changes:
        return f"{_TIMELESS} for [[changes]] to happen in"
    if keys.schedule.preset == "tracking":
        return f"{_TIMELESS} to track anything in"
    if plugins.medium is not None:
        return "a medium of your own is one system, and cannot be copied"
    return None


def choose_engine(
    keys: Document, plugins: Plugins, network: Network, objective: ObjectiveKind
) -> Engine:
    """Return the engine that the scenario names, or else the usual one for its task."""
    name = keys.medium.engine
    if name is None:
        quicker = isinstance(objective, Planner) and not against_replicas(keys, plugins, network)
        name = "replicas" if quicker or not isinstance(network, Simulated) else "events"
    if name == "replicas":
        return _replicas(keys, plugins, network)
    if not isinstance(network, Simulated):
        remedy = f'{a_network(network.kind)} has no such engine; use "replicas"'
        raise bad_value("medium.engine", name, remedy)
    if keys.medium.given() == ["replicas"]:
        raise InputError('medium.replicas needs medium.engine = "replicas"')
    return Events() if plugins.medium is None else OwnMedium(plugins.medium)


def _replicas(keys: Document, plugins: Plugins, network: Network) -> Replicas:
    if reason := against_replicas(keys, plugins, network):
        if isinstance(network, Simulated):
            reason += '; use "events"'
        raise bad_value("medium.engine", Replicas.name, reason)
    engine = Replicas(keys.medium.replicas)
    if keys.stop.time is not None:
        engine.require_duration("stop.time", keys.stop.time)
    total = engine.copies * len(network)
    limits.require_within(total, limits.COPIED_AGENTS, "copies of agents", "lower medium.replicas")
    return engine
