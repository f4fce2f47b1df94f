"""What `prodform check` finds."""

import os
import shlex
import time
from typing import Any

import numpy as np

from prodform.analysis.optimum import cheap_model, cheap_optimum, first_guess, short_of_target
from prodform.analysis.targets import assess, headroom, near_zero, raised_load, unstable_start
from prodform.base.notes import Caution, written
from prodform.config import devices
from prodform.config.scenario import Scenario
from prodform.coordinator.schedules import unmet_conditions
from prodform.errors import counted, listing
from prodform.exact.feasibility import Feasibility

_SECONDS = 20.0  # for the feasibility test, and again for the rates
_HEADROOM_SECONDS = 3.0
_SAME_TO_THREE_DIGITS = 1.003


def _rates_needed(scenario: Scenario, found: Feasibility) -> tuple[Feasibility, list[Caution]]:
    """The network has room for the targets, but the rates that they need may be out of reach."""
    network, deadline = scenario.network, time.monotonic() + _SECONDS
    doubt = scenario.problem.limits.doubt_about_bounds()
    has_offer = scenario.problem.agents.offered is not None
    if not (has_offer or doubt or "bounds" in scenario.settings.get("agents", {})):
        return found, []

    may_raise_load = has_offer and not scenario.admission
    short = np.zeros(len(network), bool)
    all_calculated = True
    notes: list[Caution] = []
    for stage in range(len(scenario.brief.goals)):
        exact = model = cheap_model(scenario, stage) if time.monotonic() < deadline else None
        if model is None and may_raise_load and time.monotonic() < deadline:
            model = cheap_model(scenario, stage, exact=False)
        best = None
        if model is not None:
            best = cheap_optimum(scenario, stage, model, first_guess(scenario, stage), deadline)
        if exact is not None and best is not None:
            short |= short_of_target(scenario, stage, exact(best), best)
        else:
            all_calculated = False
        if may_raise_load and not notes:
            least = np.asarray(scenario.aim(stage).natural_r(scenario.traits))
            notes += raised_load(scenario, stage, least if best is None else best, 1e-6)

    names = scenario.roster.named(short)
    if scenario.admission and names:
        reason = f"{listing(names)} cannot reach their targets with the load on offer; lower those"
        return Feasibility(False, reason, names), []
    if scenario.admission and not all_calculated:
        reason = "the links have room, but only a run can tell if the load suffices"
        return Feasibility(None, reason), []
    if names:
        notes.append(Caution(f"the targets of {listing(names)} need r beyond the bounds"))
    elif doubt and not all_calculated:
        notes.append(Caution(doubt))
    return found, notes


def findings(scenario: Scenario, with_topology: bool) -> dict[str, Any]:
    """Return the document that `check --json` prints."""
    scenario.require_room()
    network, targets = scenario.network, scenario.aim(0).targets
    notes = [*scenario.notes, *near_zero(scenario), *unstable_start(scenario)]
    found = assess(scenario, _SECONDS)
    by_name = {}
    if targets is not None:
        tuning = np.flatnonzero(~scenario.brief.fixed)
        by_name = {network.names[agent]: float(targets[agent]) for agent in tuning}
        if found.feasible:
            found, about_rates = _rates_needed(scenario, found)
            notes += about_rates
    room = headroom(scenario, _HEADROOM_SECONDS) if found.feasible else None
    unmet = unmet_conditions(scenario.schedule)
    document = {
        "format": 1,
        "kind": scenario.kind.name,
        "agents": network.names,
        "targets": by_name,
        **found._asdict(),
        "headroom": room.at_least if room else None,
        "headroom_at_most": room.at_most if room else None,
        "bottleneck": {"agents": room.tightest, "where": room.where} if room else None,
        "schedule": {"meets_theorem": None if unmet is None else not unmet, "unmet": unmet},
        "notes": list(map(written, notes)),
        "unused": scenario.unused,
    }
    if commands := devices.commands(scenario):
        document["devices"] = commands
    if with_topology:
        document |= scenario.problem.outputs.listed()
    return document


def _of_devices(commands: dict[str, list[str]]) -> list[str]:
    """Every command is shown, since this is where a user can see what a file would run."""
    lines = [f"  {name}: {shlex.join(command)}" for name, command in commands.items()]
    return ["Devices, which only `prodform live` runs:", *lines] if lines else []


def in_words(scenario: Scenario, found: dict[str, Any]) -> list[str]:
    """Return the lines that `check` prints for these findings."""
    problem, network = scenario.problem, scenario.network
    size = counted(len(network), "agent") + problem.outputs.size_in_words()
    lines = [f"{scenario.name}: {scenario.kind.name} network of {size}"]
    lines += [f"  {note}" for note in found["notes"]]
    for file, names in found["unused"].items():
        lines.append(f"Unused in {os.path.basename(file)}: {listing(names, 12)}")
    lines.append(f"Agents: {listing(network.names)}")
    lines += _of_devices(found.get("devices", {}))
    if targets := found["targets"].values():
        term = problem.presenter.terms.get("occupancy")
        title = f"Targets for the {term}" if term else "Targets"
        lines.append(f"{title}: {min(targets):.4g} to {max(targets):.4g}")
    word = {True: "feasible", False: "infeasible", None: "unknown"}[found["feasible"]]
    lines.append(f"Feasibility: {word}: {found['reason']}")
    if least := found["headroom"]:
        most, where = found["headroom_at_most"], found["bottleneck"]["where"]
        known = most < least * _SAME_TO_THREE_DIGITS
        factor = f"{least:.3g}" if known else f"{least:.3g} to {most:.3g}"
        what = "targets" if targets else problem.limits.traffic_in_words
        lines.append(f"Headroom: the {what} could grow by a factor of {factor}")
        lines.append(f"  room runs out {'first' if known else 'at the latest'} {where}")
    if found["schedule"]["meets_theorem"] is None:
        return [*lines, "Schedule: a function cannot be checked against the theorem's conditions"]
    if unmet := found["schedule"]["unmet"]:
        return [*lines, f"Schedule: misses the theorem's conditions: {'; '.join(unmet)}"]
    return [*lines, "Schedule: meets the conditions of the convergence theorem"]
