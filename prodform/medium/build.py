"""The simulator for one part of a network, as a recipe that can be sent to another process."""

from collections.abc import Callable
from functools import partial

import numpy as np

from prodform.base.arrays import Flags, ragged_rows
from prodform.base.jit import compiling_alone
from prodform.base.state import State
from prodform.medium.chain import ChainSimulator
from prodform.medium.csma import CsmaSimulator
from prodform.medium.csma_starts import starting_states
from prodform.medium.loss import ErlangSimulator, LossSimulator
from prodform.medium.protocol import Period, Physics, Simulator
from prodform.topology.networks import Csma, Erlang, Loss, Network
from prodform.topology.partition import Part

Recipe = Callable[[State], Simulator]


def recipe(network: Network, physics: Physics, part: Part) -> Recipe:
    """It holds nothing of the network beyond the part."""
    lone = Part(part.members[:1], np.zeros(1, np.int8))
    with compiling_alone():
        starts = starting_states(network) if isinstance(network, Csma) else np.zeros(0, bool)
    rehearsal, real = (_plain_recipe(network, physics, some, starts) for some in (lone, part))
    return partial(_compiled, rehearsal, real)


def _compiled(rehearsal: Recipe, real: Recipe, state: State) -> Simulator:
    """Rehearse on one agent, so that compiling happens once per node and before the first epoch."""
    with compiling_alone():
        simulator = rehearsal({})
        simulator.open(Period(0, 0, 1e-9, restart=1), np.ones(1))
        simulator.run_to(1)
    return real(state)


def _plain_recipe(network: Network, physics: Physics, part: Part, starts: Flags) -> Recipe:
    members = part.members
    if isinstance(network, Csma):
        own = part.distance == 0
        lists, physics = network.among(members), physics.of(members)
        return partial(CsmaSimulator, *lists, members, own, starts[:, members], physics)
    if isinstance(network, Loss):
        first, entries = ragged_rows(network.first, members)
        route, size = network.route[entries], network.size[members]
        return partial(LossSimulator, first, route, size, members, physics.of(members))
    if isinstance(network, Erlang):
        return partial(ErlangSimulator, physics)
    return partial(ChainSimulator, network, physics)
