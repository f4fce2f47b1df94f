"""What `prodform check` finds."""

import time
from typing import Any

import numpy as np

from prodform.agents.objective import Target
from prodform.analysis.feasibility import Verdict, assess
from prodform.config.network import as_settings
from prodform.config.scenario import Scenario
from prodform.coordinator.schedules import unmet_conditions
from prodform.errors import counted, listing
from prodform.topology.networks import Csma, Loss

_SECONDS = 20.0  # for the feasibility test
_HUB = 25  # neighbours; the r that a link needs grows with their number


def _rates_needed(scenario: Scenario, verdict: Verdict) -> Verdict:
    """The network has room for the targets, but the rates that they need may be out of reach."""
    network, brief = scenario.network, scenario.brief
    has_hub = isinstance(network, Csma) and network.degree.max() >= _HUB
    bounded = "bounds" in scenario.settings.get("agents", {})
    if not (isinstance(network, Loss) or has_hub or bounded):
        return verdict
    from prodform.analysis.load import raised_load
    from prodform.analysis.optimum import cheap_model, cheap_optimum, short_of_target

    short, known, raised = np.zeros(len(network), bool), True, list[str]()
    deadline = time.monotonic() + _SECONDS
    for stage, goal in enumerate(brief.goals):
        exact = model = cheap_model(scenario, stage) if time.monotonic() < deadline else None
        if isinstance(network, Loss) and not scenario.admission and time.monotonic() < deadline:
            model = model or cheap_model(scenario, stage, exact=False)
        best = model and cheap_optimum(scenario, stage, model, brief.start, deadline)
        if exact and best is not None:
            short |= short_of_target(scenario, stage, exact(best), best)
        known &= exact is not None and best is not None
        if isinstance(goal.objective, Target) and not scenario.admission:
            least = np.log(np.maximum(goal.objective.gamma, 1e-300))  # if nothing were blocked
            raised = raised or raised_load(scenario, stage, least if best is None else best, 1e-6)
    names = [network.names[agent] for agent in np.flatnonzero(short)]
    if scenario.admission and names:
        reason = f"{listing(names)} cannot reach their targets with the load on offer; lower those"
        return Verdict(False, reason, names)
    if scenario.admission and not known:
        return Verdict(None, "the links have room, but only a run can tell if the load suffices")
    scenario.notes.extend(raised)
    if names:
        scenario.notes.append(f"warning: the targets of {listing(names)} need r beyond the bounds")
    elif has_hub and not known:
        scenario.notes.append("warning: a link with many neighbours may need r beyond the bounds")
    return verdict


def findings(scenario: Scenario, with_topology: bool) -> dict[str, Any]:
    network, objective = scenario.network, scenario.brief.goals[0].objective
    targets = {}
    if isinstance(objective, Target):
        targets = dict(zip(network.names, objective.gamma.tolist(), strict=True))
    scenario.notes.extend(scenario.tiny_targets())
    unmet = unmet_conditions(scenario.schedule)
    verdict = assess(scenario, _SECONDS)
    if verdict.feasible and targets:
        verdict = _rates_needed(scenario, verdict)
    found = {
        "format": 1,
        "kind": network.kind,
        "agents": network.names,
        "targets": targets,
        **verdict._asdict(),
        "schedule": {"meets_theorem": not unmet, "unmet": unmet},
        "notes": scenario.notes,
    }
    if with_topology and isinstance(network, Csma):
        found["edges"] = as_settings(network)["edges"]
    elif with_topology and isinstance(network, Loss):
        found |= as_settings(network)
        for calls in found["classes"].values():
            calls.setdefault("offered", None)
    return found


def in_words(scenario: Scenario, found: dict[str, Any]) -> list[str]:
    network = scenario.network
    size = counted(len(network), "agent")
    if isinstance(network, Csma):
        conflicts = counted(len(network.neighbours) // 2, "conflict")
        size += f", {conflicts}, largest degree {network.degree.max():,}"
    elif isinstance(network, Loss):
        used = network.capacity[np.unique(network.route)]
        links = counted(len(network.links), "link")
        size += f" on {links} of {used.min():,} to {used.max():,} circuits"
    lines = [f"{scenario.name}: {network.kind} network of {size}"]
    lines += [f"  {note}" for note in scenario.notes]
    lines.append(f"Agents: {listing(network.names)}")
    if targets := found["targets"].values():
        lines.append(f"Targets: {min(targets):.4g} to {max(targets):.4g}")
    word = {True: "feasible", False: "infeasible", None: "unknown"}[found["feasible"]]
    lines.append(f"Feasibility: {word}: {found['reason']}")
    if unmet := found["schedule"]["unmet"]:
        return [*lines, f"Schedule: misses the theorem's conditions: {'; '.join(unmet)}"]
    return [*lines, "Schedule: meets the conditions of the convergence theorem"]
