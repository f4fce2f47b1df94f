"""What `prodform check` finds."""

import time
from typing import Any

import numpy as np

from prodform.analysis.optimum import cheap_model, cheap_optimum, first_guess, short_of_target
from prodform.analysis.targets import assess, headroom, near_zero, raised_load, unstable_start
from prodform.base.notes import Caution, written
from prodform.config.scenario import Scenario
from prodform.coordinator.schedules import unmet_conditions
from prodform.errors import counted, listing
from prodform.exact.feasibility import Verdict

_SECONDS = 20.0  # for the feasibility test, and again for the rates
_HEADROOM_SECONDS = 3.0


def _rates_needed(scenario: Scenario, verdict: Verdict) -> tuple[Verdict, list[str]]:
    """The network has room for the targets, but the rates that they need may be out of reach."""
    network, deadline = scenario.network, time.monotonic() + _SECONDS
    doubt, may_raise = network.doubt_about_bounds(), network.offer() is not None
    if not (may_raise or doubt or "bounds" in scenario.settings.get("agents", {})):
        return verdict, []
    short, known, notes = np.zeros(len(network), bool), True, list[str]()
    may_raise &= not scenario.admission
    for stage in range(len(scenario.brief.goals)):
        exact = model = cheap_model(scenario, stage) if time.monotonic() < deadline else None
        if may_raise and time.monotonic() < deadline:
            model = model or cheap_model(scenario, stage, exact=False)
        best = model and cheap_optimum(
            scenario, stage, model, first_guess(scenario, stage), deadline
        )
        if exact and best is not None:
            short |= short_of_target(scenario, stage, exact(best), best)
        known &= exact is not None and best is not None
        if may_raise:
            least = np.asarray(scenario.aim(stage).natural_r(network.traits))
            notes = notes or raised_load(scenario, stage, least if best is None else best, 1e-6)
    names = scenario.roster.named(short)
    if scenario.admission and names:
        reason = f"{listing(names)} cannot reach their targets with the load on offer; lower those"
        return Verdict(False, reason, names), []
    if scenario.admission and not known:
        return Verdict(
            None, "the links have room, but only a run can tell if the load suffices"
        ), []
    doubt = (
        f"the targets of {listing(names)} need r beyond the bounds"
        if names
        else doubt * (not known)
    )
    return verdict, notes + [Caution(doubt)] * bool(doubt)


def findings(scenario: Scenario, with_topology: bool) -> dict[str, Any]:
    scenario.require_room()
    network, targets = scenario.network, scenario.aim(0).targets
    unmet, verdict, notes = (
        unmet_conditions(scenario.schedule),
        assess(scenario, _SECONDS),
        list[str](),
    )
    if verdict.feasible and targets is not None:
        verdict, notes = _rates_needed(scenario, verdict)
    room = headroom(scenario, _HEADROOM_SECONDS) if verdict.feasible else None
    tuning = np.flatnonzero(~np.broadcast_to(scenario.brief.fixed, len(network)))
    return {
        "format": 1,
        "kind": network.kind,
        "agents": network.names,
        "targets": {} if targets is None else {network.names[k]: float(targets[k]) for k in tuning},
        **verdict._asdict(),
        "headroom": room and room.at_least,
        "headroom_at_most": room and room.at_most,
        "bottleneck": room and {"agents": room.tightest, "where": room.where},
        "schedule": {"meets_theorem": not unmet, "unmet": unmet},
        "notes": list(
            map(written, [*scenario.notes, *near_zero(scenario), *unstable_start(scenario), *notes])
        ),
        **(network.listed() if with_topology else {}),
    }


def in_words(scenario: Scenario, found: dict[str, Any]) -> list[str]:
    network = scenario.network
    size = counted(len(network), "agent") + network.size_in_words()
    lines = [f"{scenario.name}: {network.kind} network of {size}"]
    lines += [f"  {note}" for note in found["notes"]]
    lines.append(f"Agents: {listing(network.names)}")
    if targets := found["targets"].values():
        lines.append(f"Targets: {min(targets):.4g} to {max(targets):.4g}")
    word = {True: "feasible", False: "infeasible", None: "unknown"}[found["feasible"]]
    lines.append(f"Feasibility: {word}: {found['reason']}")
    if least := found["headroom"]:
        most, where = found["headroom_at_most"], found["bottleneck"]["where"]
        known = most < least * 1.003
        factor = f"{least:.3g}" if known else f"{least:.3g} to {most:.3g}"
        lines.append(f"Headroom: the targets could grow by a factor of {factor}")
        lines.append(f"  room runs out {'first' if known else 'at the latest'} {where}")
    if unmet := found["schedule"]["unmet"]:
        return [*lines, f"Schedule: misses the theorem's conditions: {'; '.join(unmet)}"]
    return [*lines, "Schedule: meets the conditions of the convergence theorem"]
