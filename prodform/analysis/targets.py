"""Whether a scenario's targets can be met, and what it takes."""

import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from prodform.analysis.optimum import cheap_model
from prodform.base.arrays import Flags, Floats
from prodform.base.notes import Caution
from prodform.config.scenario import Scenario
from prodform.errors import InputError, amount, listing
from prodform.exact.feasibility import EDGE, Feasibility, Headroom, infeasible
from prodform.problem.limits import Demands
from prodform.problem.population import Aims

_NEAR_ZERO = 1e-3  # of a standard deviation; a share of so small a mean takes too long to measure


def _instability(scenario: Scenario, among: Flags | None) -> Feasibility | None:
    with suppress(InputError):  # there may be no rates to hold
        r = scenario.brief.start if scenario.has_objective else scenario.fixed_r()
        return scenario.problem.limits.instability(r, among)
    return None


def unstable_start(scenario: Scenario) -> Iterator[Caution]:
    """Yield a warning if the rates as given cannot be simulated, although tuning can mend that."""
    if scenario.has_objective and (unstable := _instability(scenario, ~scenario.brief.fixed)):
        yield Caution(f"until it is tuned, {unstable.reason}")


def assess(scenario: Scenario, seconds: float) -> Feasibility:
    """Return whether the targets of every stage can be met, as far as this much time can tell."""
    deadline = time.monotonic() + seconds
    held = scenario.brief.fixed if scenario.has_objective else None
    if unstable := _instability(scenario, held):
        return unstable
    overall: Feasibility | None = None
    for stage, goal in enumerate(scenario.brief.goals):
        for found in _tests(scenario, stage, deadline):
            if found.feasible is False:
                when = f"from time {amount(goal.since)}, " if goal.since else ""
                return found._replace(reason=when + found.reason)
            if overall is None or overall.feasible or found.feasible is None:
                overall = found
    if overall is None and scenario.has_objective:
        return Feasibility(True, "this objective sets no targets, so none can be out of reach")
    return overall or Feasibility(None, "there is no objective")


def _demands(scenario: Scenario, stage: int) -> Demands:
    physics = scenario.physics
    return Demands(scenario.aim(stage), physics.history[stage], physics.law, scenario.brief.fixed)


def _tests(scenario: Scenario, stage: int, deadline: float) -> Iterator[Feasibility]:
    """Yield what is found of any traffic, and then of any targets."""
    if overload := scenario.problem.limits.overload(_demands(scenario, stage), deadline):
        yield overload
    if aims := scenario.aims(stage):
        yield _assess_stage(scenario, stage, aims, deadline)


def _assess_stage(scenario: Scenario, stage: int, aims: Aims, deadline: float) -> Feasibility:
    offered = scenario.offered(stage) if scenario.admission else None
    if offered is not None and len(short := np.flatnonzero(aims.targets > offered * EDGE)):
        factor = float((offered[short] / aims.targets[short]).min())
        fault = "{} cannot reach their targets with the load on offer"
        return infeasible(scenario.network, short, factor, fault)
    return scenario.problem.limits.feasibility(aims, scenario.physics.history[stage], deadline)


def headroom(scenario: Scenario, seconds: float) -> Headroom | None:
    """Return the factor by which feasible targets, or else traffic, could grow, if it is known.

    The tightest stage counts. Under admission it is not known, as the offer is a limit too.
    """
    limits, deadline = scenario.problem.limits, time.monotonic() + seconds
    if scenario.admission:
        return None
    known = []
    for stage, now in enumerate(scenario.physics.history):
        aims = scenario.aims(stage)
        if aims and aims.targets.any():
            room = limits.headroom(aims.targets, now, deadline)
        else:
            room = limits.room_for_traffic(_demands(scenario, stage), deadline)
        if room:
            known.append(room)
    if not known:
        return None
    tightest = min(known, key=lambda room: room.at_most)
    return tightest._replace(at_least=min(room.at_least for room in known))


def near_zero(scenario: Scenario) -> Iterator[Caution]:
    """Yield a warning if a mean that may have either sign is to be met to a share of almost 0."""
    traits, stop = scenario.traits, scenario.stop
    if traits.activity or stop.absolute or not stop.tolerance:
        return
    tiny = np.zeros(len(scenario.network), bool)
    for stage in range(len(scenario.brief.goals)):
        if (targets := scenario.aim(stage).targets) is not None:
            tiny |= np.abs(targets) < _NEAR_ZERO * np.sqrt(np.abs(traits.variance(targets)))
    if names := listing(scenario.roster.named(tiny & ~scenario.brief.fixed)):
        yield Caution(f"these agents' targets are 0 or close to it: {names}; give stop.absolute")


def raised_load(scenario: Scenario, stage: int, r: Floats, noise: float) -> Iterator[Caution]:
    """Yield a warning if r asks an agent for more attempts than it is offered, by over `noise`."""
    declared, offered = scenario.problem.agents.offered, scenario.offered(stage)
    if declared is None or offered is None or scenario.problem.agents.simplex:
        return
    attempts = np.where(scenario.brief.fixed, 0, offered * np.exp(r) / declared)
    raised = np.flatnonzero(attempts > offered * (1 + noise))
    if not len(raised):
        return
    raised = raised[np.argsort(-attempts[raised] / offered[raised], kind="stable")]
    worst = raised[0]
    names = [scenario.network.names[agent] for agent in raised]
    warning = (
        f"these rates raise the load: {names[0]} takes {attempts[worst]:.3g} erlangs of attempts "
        f"where {offered[worst]:.3g} are offered"
    )
    if len(names) > 1:
        warning += f", and more than is offered is also taken by {listing(names[1:], 4)}"
    if np.isfinite(offered).all() and (model := cheap_model(scenario, stage)):
        lost = 1 - model(np.log(declared)).occupancy[worst] / offered[worst]
        warning += f". At the offered loads, {names[0]} loses {100 * lost:.2g}% of its calls"
    yield Caution(f"{warning}. Set objective.admission = true if calls can only be turned away")
