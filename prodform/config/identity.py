"""What must stay the same for a checkpoint to apply: everything but [stop] and the placement."""

import hashlib
import json
from contextlib import suppress
from typing import Any

import numpy as np

from prodform.config.draft import paths_in
from prodform.config.scenario import Scenario
from prodform.messages.reading import Reading
from prodform.topology.readers.source import Source


def _digest(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(np.nan_to_num(part.astype("<f8")).tobytes())
        else:
            digest.update(json.dumps(part, sort_keys=True).encode())
    return digest.hexdigest()[:32]


def with_digests_of_files(settings: dict[str, Any]) -> dict[str, Any]:
    """Put a digest of each file's content in place of its path, and return the settings."""
    for table, key in paths_in(settings):
        source = Source.named(table[key])
        table[key] = hashlib.sha256(source.read()).hexdigest()
        if source.sheet is not None:
            table[key] += f"#{source.sheet}"
    return settings


def identity(scenario: Scenario) -> dict[str, str]:
    """Return a digest of each section. Files count by their content, so they may move."""
    settings = {k: v for k, v in scenario.settings_without_columns().items() if k != "network"}
    settings = with_digests_of_files(settings)
    problem, physics = scenario.problem, scenario.physics
    first = physics.history[0]
    holding, base_rate = first.holding, first.base_rate
    if (unchanged := problem.fingerprint_holding) is not None:
        holding, base_rate = unchanged, (base_rate > 0) / unchanged
    timing = holding, base_rate, first.capacity, round(physics.law, 9)
    sections = ("objective", "agents", "schedule", "changes")
    return (
        {
            "network": _digest(
                scenario.kind.name, problem.network.names, *problem.fingerprint, *timing
            ),
            "seed": str(physics.seed),
            "Python code": ", ".join(scenario.plugins.code()),
        }
        | {name: _digest(settings.get(name) or None) for name in sections}
        | scenario.engine.identity()
    )


def conduct(scenario: Scenario) -> str:
    """Return a digest of what a user's objective makes of made-up readings. Code has no other."""
    plugins, brief, network = scenario.plugins, scenario.brief, scenario.network
    if plugins.objective is None and plugins.marginal_cost is None:
        return ""
    gradients = []
    for share in (0.13, 0.57, 0.91):
        reading = np.full(len(network), share)
        r = brief.start + share * (np.minimum(brief.domain.high, brief.start + 3) - brief.start)
        weights = share + np.arange(scenario.traits.states)
        overview = (weights / weights.sum(), r) if len(weights) else None
        with np.errstate(all="ignore"), suppress(Exception):  # it may refuse what cannot occur
            seen = Reading(reading, reading / 3, reading, overview)
            gradients.append(np.asarray(brief.goals[0].objective.gradient(seen, r), np.float32))
    return _digest(*gradients)
