"""Whether a scenario's targets can be met, and what it takes."""

import time
from contextlib import suppress

import numpy as np

from prodform.analysis.optimum import cheap_model
from prodform.base.arrays import Flags, Floats
from prodform.base.notes import Caution
from prodform.config.scenario import Scenario
from prodform.errors import InputError, amount, listing
from prodform.exact.feasibility import EDGE, FEASIBLE, Headroom, Verdict, infeasible


def _instability(scenario: Scenario, among: Flags | np.bool_) -> Verdict | None:
    with suppress(InputError):  # there may be no rates to hold
        r = scenario.brief.start if scenario.has_objective else scenario.fixed_r()
        return scenario.network.instability(r, np.broadcast_to(among, len(scenario.network)))
    return None


def unstable_start(scenario: Scenario) -> list[str]:
    """Tuning can mend that, but the rates as given cannot be simulated."""
    unstable = scenario.has_objective and _instability(scenario, ~scenario.brief.fixed)
    return [Caution(f"until it is tuned, {unstable.reason}")] if unstable else []


def assess(scenario: Scenario, seconds: float) -> Verdict:
    """Every stage between changes must be feasible."""
    deadline, verdict, network = time.monotonic() + seconds, FEASIBLE, scenario.network
    if unstable := _instability(scenario, scenario.brief.fixed | (not scenario.has_objective)):
        return unstable
    if not scenario.has_objective:
        return Verdict(None, "there is no objective")
    for stage, (since, _, _) in enumerate(scenario.brief.goals):
        if (aims := scenario.aims(stage)) is None:
            return Verdict(True, "this objective sets no targets, so none can be out of reach")
        gamma, offered = aims.targets, scenario.offered(stage) if scenario.admission else None
        if offered is not None and len(short := np.flatnonzero(gamma > offered * EDGE)):
            fault = "{} cannot reach their targets with the load on offer"
            found = infeasible(network, short, float((offered[short] / gamma[short]).min()), fault)
        else:
            found = network.feasibility(aims, scenario.physics.history[stage], deadline)
        if found.feasible is False:
            return found._replace(
                reason=f"from time {amount(since)}, " * (since > 0) + found.reason
            )
        verdict = verdict if found.feasible else found
    return verdict


def headroom(scenario: Scenario, seconds: float) -> Headroom | None:
    """Of feasible targets, in their tightest stage. Under admission the offer limits them too."""
    deadline, found = time.monotonic() + seconds, []
    for stage, now in enumerate(scenario.physics.history):
        if (aims := scenario.aims(stage)) and aims.targets.any() and not scenario.admission:
            found.append(scenario.network.headroom(aims.targets, now, deadline))
    if not (known := list(filter(None, found))):
        return None
    tightest = min(known, key=lambda own: own.at_most)
    return tightest._replace(at_least=min(own.at_least for own in known))


def near_zero(scenario: Scenario) -> list[str]:
    """A warning, if a mean that may have either sign is to be met to a share of almost 0."""
    traits, stop, tiny = scenario.network.traits, scenario.stop, np.zeros(1, bool)
    for aim in map(scenario.aim, range(len(scenario.brief.goals))):
        if aim.targets is not None and stop.tolerance and not (traits.activity or stop.absolute):
            tiny = tiny | (
                np.abs(aim.targets) < 1e-3 * np.sqrt(np.abs(traits.variance(aim.targets)))
            )
    names = listing(scenario.roster.named(tiny & ~scenario.brief.fixed))
    warning = f"these agents' targets are 0 or close to it: {names}; give stop.absolute"
    return [Caution(warning)] * bool(names)


def raised_load(scenario: Scenario, stage: int, r: Floats, noise: float) -> list[str]:
    """A warning, if r asks an agent for more attempts than it is offered, by over `noise`."""
    declared, offered = scenario.network.offer(), scenario.offered(stage)
    if declared is None or offered is None or scenario.network.simplex:
        return []
    attempts = offered * np.exp(r) / declared * ~scenario.brief.fixed
    if not len(raised := np.flatnonzero(attempts > offered * (1 + noise))):
        return []
    raised = raised[np.argsort(-attempts[raised] / offered[raised], kind="stable")]
    worst, names = raised[0], [scenario.network.names[agent] for agent in raised]
    warning = (
        f"these rates raise the load: {names[0]} takes {attempts[worst]:.3g} erlangs of attempts "
        f"where {offered[worst]:.3g} are offered"
    )
    if len(names) > 1:
        warning += f", and more than is offered is also taken by {listing(names[1:], 4)}"
    if np.isfinite(offered).all() and (model := cheap_model(scenario, stage)):
        lost = 1 - model(np.log(declared)).occupancy[worst] / offered[worst]
        warning += f". At the offered loads, {names[0]} loses {100 * lost:.2g}% of its calls"
    return [Caution(f"{warning}. Set objective.admission = true if calls can only be turned away")]
