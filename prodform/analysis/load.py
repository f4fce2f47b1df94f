"""What rates mean for the calls that are really on offer."""

import numpy as np

from prodform.analysis.optimum import cheap_model
from prodform.base.arrays import Floats
from prodform.config.scenario import Scenario
from prodform.errors import listing
from prodform.topology.networks import Loss


def raised_load(scenario: Scenario, stage: int, r: Floats, noise: float) -> list[str]:
    """A warning, if r asks a class for more attempts than it is offered, by over `noise`."""
    network, offered = scenario.network, scenario.offered(stage)
    if offered is None or not isinstance(network, Loss):
        return []
    attempts = offered * np.exp(r) / network.offered
    raised = np.flatnonzero(attempts > offered * (1 + noise))
    if not len(raised):
        return []
    raised = raised[np.argsort(-attempts[raised] / offered[raised], kind="stable")]
    worst, names = raised[0], [network.names[agent] for agent in raised]
    warning = (
        f"warning: these rates raise the load: {names[0]} takes {attempts[worst]:.3g} erlangs of "
        f"attempts where {offered[worst]:.3g} are offered"
    )
    if len(names) > 1:
        warning += f", and more than is offered is also taken by {listing(names[1:], 4)}"
    if np.isfinite(offered).all() and (model := cheap_model(scenario, stage)):
        lost = 1 - model(np.log(network.offered)).occupancy[worst] / offered[worst]
        warning += f". At the offered loads, {names[0]} loses {100 * lost:.2g}% of its calls"
    return [f"{warning}. Set objective.admission = true if calls can only be turned away"]
