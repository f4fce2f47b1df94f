"""Turning `replicas = "auto"` into a number, from the cores that a run can have."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from prodform.base import machine
from prodform.config.draft import open_draft
from prodform.config.scenario import Scenario
from prodform.engines.replicas import Replicas
from prodform.errors import InputError
from prodform.medium.replicas import BLOCK
from prodform.runtime import connection
from prodform.runtime.cores import cores_to_plan_for
from prodform.runtime.placement import Placement


def _cores(placement: Placement) -> int:
    if placement.shards is not None:
        return placement.shards
    if placement.actors == "none":
        return 1
    if not (connection.ray_is_running() or connection.cluster_address(placement.address)):
        return machine.cores()
    with connection.connected(placement.address) as private:
        return cores_to_plan_for(private)


def _stored_copies(path: Path) -> int | None:
    with suppress(InputError):
        copies = open_draft(path).settings.get("medium", {}).get("replicas")
        return copies if type(copies) is int else None
    return None


def sized(scenario: Scenario, placement: Placement, resumed: Path | None = None) -> Scenario:
    """Return the scenario with a number of copies. One that is `resumed` keeps that file's."""
    medium, engine = scenario.settings.get("medium", {}), scenario.engine
    if medium.get("replicas") != "auto" or not isinstance(engine, Replicas):
        return scenario
    copies = _stored_copies(resumed) if resumed else None
    if copies is None:
        cores = max(min(_cores(placement), engine.most_useful_cores(len(scenario.network))), 1)
        copies = BLOCK * cores * math.ceil(engine.copies / BLOCK / cores)  # as many for each core
    engine = Replicas(copies)
    duration = engine.event_duration(scenario.unit, scenario.physics.law)
    return replace(
        scenario,
        engine=engine,
        settings=scenario.settings | {"medium": medium | {"replicas": copies}},
        brief=replace(scenario.brief, event_duration=duration),
    )
