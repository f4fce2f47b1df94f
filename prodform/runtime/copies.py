"""A run under `replicas`, driven an epoch at a time. The driver hears only the tallies."""

import time

import numpy as np

from prodform.agents.actor import Tally
from prodform.base.state import State, inner, nested
from prodform.config.scenario import Scenario
from prodform.engines.replicas import sampling_of
from prodform.medium.protocol import Period
from prodform.medium.replicas import BLOCK, sweeps_in
from prodform.messages.epoch import Epoch
from prodform.messages.execution import Exchange
from prodform.runtime.calls import Pool, ask_all, collect
from prodform.runtime.counts import Counting, PacksOfCopies
from prodform.runtime.deadline import Deadline
from prodform.runtime.node import BlocksOfNode, Medium
from prodform.runtime.packs import shares_of
from prodform.runtime.placement import Plan
from prodform.runtime.post import Post

_CALL_SECONDS = 5.0  # of work, so that a lost actor is told from a busy one
_LEAST_CALL_SECONDS = 0.2
_SLOWEST = 1e-6  # seconds for an agent in a block, until it has been timed


def counting_of(scenario: Scenario, nodes: int) -> Counting:
    """Return how the counts of so many nodes become a reading."""
    copies = scenario.engine.replicas
    assert copies is not None
    holding = scenario.holding if scenario.physics.sensing else None
    return Counting(sampling_of(scenario.problem).reader(), copies, holding, nodes)


class Copies:
    """Starts the packs, and an actor on each node that has shards."""

    def __init__(
        self, scenario: Scenario, plan: Plan, pool: Pool, state: State, first: Epoch | None
    ) -> None:
        network, physics = scenario.network, scenario.physics
        home = Pool() if plan.in_driver else pool
        groups, self._in_driver = home.shards_by_node(plan.shards), plan.in_driver
        self._block_count = sum(map(len, plan.blocks))
        self._updates = BLOCK * self._block_count * len(network)  # in a sweep

        counting = counting_of(scenario, len(groups))
        agents = scenario.agents_brief, inner("agents", state)
        shares = shares_of(len(network), sum(plan.packs))
        self._post = Post(scenario, [scenario.brief.ids[share] for share in shares], state)
        mailboxes = [self._post.mailbox(pack) for pack in range(len(shares))]
        self._packs = packs = PacksOfCopies(pool, *agents, mailboxes, counting)
        sampler = sampling_of(scenario.problem).sampler(physics.sensing)
        saved = state.get("medium.blocks")
        medium = Medium(sampler, physics.seed, ~scenario.active(0), scenario.coordinates)
        self._nodes, self._held = [], []  # and the numbers of their blocks
        for shards, cores in groups:
            numbers = [number for shard in shards for number in plan.blocks[shard]]
            start = medium, numbers, None if saved is None else saved[numbers], cores, packs
            self._nodes.append(home.spawn(shards[0], BlocksOfNode, *start, computes=True))
            self._held.append(numbers)
        pool.wait_until_ready()
        self._post.connect(packs.actors, first)
        self._sweep_seconds = _SLOWEST * len(network) * len(plan.blocks[0])

    def run_epoch(self, epoch: Epoch, deadline: Deadline) -> Tally:
        """Sweep all copies for one period, and return what the agents make of that."""
        sweeps = sweeps_in(Period(epoch.number, epoch.start, epoch.period))
        began, done = time.perf_counter(), 0.0
        opened = [node.send(BlocksOfNode.open, epoch) for node in self._nodes]
        while (done := done + self._sweeps_per_call(deadline)) < sweeps:
            ask_all(self._nodes, BlocksOfNode.run_to, done / sweeps)
            self._sweep_seconds = (time.perf_counter() - began) / done
            deadline.require_time_left()
        finished = [node.send(BlocksOfNode.finish, epoch) for node in self._nodes]
        collect(opened)
        tallies = [tally for reply in collect(finished) for tally in reply]
        self._sweep_seconds = (time.perf_counter() - began) / sweeps
        return Tally.of_all(tallies)._replace(transitions=sweeps * self._updates)

    def _sweeps_per_call(self, deadline: Deadline) -> float:
        seconds = min(_CALL_SECONDS, deadline.seconds_left + _LEAST_CALL_SECONDS)
        return max(seconds / self._sweep_seconds, 1)

    def state(self) -> State:
        """Return the state of the copies and of the agents."""
        blocks = None
        for place in range(max(map(len, self._held))):
            holders = [node for node, numbers in enumerate(self._held) if place < len(numbers)]
            replies = ask_all([self._nodes[node] for node in holders], BlocksOfNode.block, place)
            if blocks is None:
                blocks = np.empty_like(replies[0], shape=(self._block_count, *replies[0].shape))
            for node, block in zip(holders, replies, strict=True):
                blocks[self._held[node][place]] = block
        agents = nested("agents", self._packs.state()) | self._post.state()
        return {"medium.blocks": np.asarray(blocks)} | agents

    def driver_bytes(self) -> int:
        """Return all that this process has sent and received so far."""
        if self._in_driver:
            return sum(ask_all(self._nodes, BlocksOfNode.traffic))
        return sum(node.traffic for node in self._nodes)

    def figures(self) -> Exchange:
        """Return the figures of a result's `execution` that depend on the engine."""
        with_packs = sum(ask_all(self._nodes, BlocksOfNode.traffic))
        traffic = with_packs + sum(node.traffic for node in self._nodes)
        if not self._in_driver:  # this process then has handles of its own, for snapshots
            traffic += self._packs.traffic
        return {"ghosts": 0, "windows_redone": 0, "bytes_exchanged": traffic}
