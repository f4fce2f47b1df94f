"""The [medium] section: which engine samples the network."""

from prodform.config.draft import Plugins
from prodform.config.schema import Document
from prodform.errors import InputError, a_network, bad_value
from prodform.kinds.kind import Network
from prodform.objectives.kind import ObjectiveKind
from prodform.objectives.planner import Planner
from prodform.topology import limits


def against_replicas(keys: Document, plugins: Plugins, network: Network) -> str:
    """Why the engine `replicas` would not serve, if there is a reason."""
    timeless = "replicas sample the stationary law and have no real time"
    reasons = {
        f"{a_network(network.kind)} has no such engine": "replicas" not in network.engines,
        f"{timeless} for [[changes]] to happen in": keys.changes,
        f"{timeless} to track anything in": keys.schedule.preset == "tracking",
        "a medium of your own is one system, and cannot be copied": plugins.medium is not None,
    }
    return next((reason for reason, holds in reasons.items() if holds), "")


def copies_from(keys: Document, plugins: Plugins, network: Network, aim: ObjectiveKind) -> int:
    """The number of copies; 0 for the engine `events`."""
    plans = isinstance(aim, Planner) and not against_replicas(keys, plugins, network)
    engine = keys.medium.engine or ("replicas" if plans else network.engines[0])
    if engine not in network.engines:
        raise bad_value(
            "medium.engine",
            engine,
            f'{a_network(network.kind)} has no such engine; use "{network.engines[0]}"',
        )
    if engine == "events":
        if keys.medium.given() == ["replicas"]:
            raise InputError('medium.replicas needs medium.engine = "replicas"')
        return 0
    if reason := against_replicas(keys, plugins, network):
        raise bad_value(
            "medium.engine", engine, reason + '; use "events"' * ("events" in network.engines)
        )
    if (keys.stop.time or 0) % 1:
        raise bad_value("stop.time", keys.stop.time, "give a whole number of sweeps")
    total = keys.medium.replicas * len(network)
    limits.require_within(total, limits.COPIED_AGENTS, "copies of agents", "lower medium.replicas")
    return keys.medium.replicas
