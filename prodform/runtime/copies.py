"""The blocks of copies of a run, in actors, driven an epoch at a time."""

import math
import time
from functools import partial, reduce

import numpy as np

from prodform.agents.actor import Sample, Tally
from prodform.agents.statistics.autocorrelation import Autocorrelation
from prodform.base.state import State, inner, nested
from prodform.config.scenario import Scenario
from prodform.medium.protocol import Period
from prodform.medium.replicas import BLOCK, SILENT, Blocks, sweeps_in
from prodform.messages.epoch import Epoch
from prodform.network.media import Sampled
from prodform.runtime.calls import Pool, ask_all, collect
from prodform.runtime.execution import Exchange
from prodform.runtime.packs import Packs
from prodform.runtime.placement import Plan

_CALL_SECONDS = 5.0  # of work, so that a lost actor is told from a busy one
_SLOWEST = 1e-6  # seconds for an agent in a block, until it has been timed


class Copies:
    """Sends all of r to each shard of blocks, and each agent the sum of its own counts."""

    def __init__(self, scenario: Scenario, plan: Plan, pool: Pool, state: State) -> None:
        network, physics, brief = scenario.network, scenario.physics, scenario.agents_brief
        assert isinstance(network, Sampled)
        self._copies = BLOCK * sum(map(len, plan.blocks))
        self._holding = scenario.holding if physics.sensing else None
        self._coordinates = scenario.coordinates
        self._reading_of = network.reading_of
        self._idle = physics.history[0].base_rate == 0
        self._packs = Packs(pool, None, brief, inner("agents", state), brief.ids, sum(plan.packs))
        build = network.sampler(physics.sensing)
        home = Pool() if plan.in_driver else pool
        saved = state.get("medium.blocks")
        self._shards = []
        for shard, numbers in enumerate(plan.blocks):
            blocks = None if saved is None else saved[numbers]
            self._shards.append(
                home.spawn(shard, Blocks, build, physics.seed, numbers, blocks, computes=True)
            )
        pool.wait_until_ready()
        self._sweep_seconds = _SLOWEST * len(brief.ids) * len(plan.blocks[0])

    def run_epoch(self, epoch: Epoch) -> Tally:
        """Sweep all copies for one period, and return what the agents make of that."""
        period = Period(epoch.number, epoch.start, epoch.period, epoch.restart)
        sweeps = sweeps_in(period)
        r = self._packs.r_for(epoch)
        if self._coordinates:
            r = self._coordinates.to_network(r)
        began = time.perf_counter()
        r = np.where(self._idle, SILENT, r) if self._idle.any() else r
        calls = math.ceil(sweeps * self._sweep_seconds / _CALL_SECONDS)
        opened = [shard.send(Blocks.open, period, r) for shard in self._shards]
        for call in range(1, calls):
            ask_all(self._shards, Blocks.run_to, call / calls)
        finished = [shard.send(Blocks.finish) for shard in self._shards]
        collect(opened)
        sums = collect(finished)
        self._sweep_seconds = (time.perf_counter() - began) / sweeps
        whole = reduce(partial(np.add, dtype=np.int64), sums)
        changed, expected = whole[:2]
        reading = self._reading_of(whole[2:] / (sweeps * self._copies))
        if self._holding is not None:  # by Little's law
            reading = reading._replace(starts=reading.occupancy / self._holding)
        autocorrelation = Autocorrelation(changed / BLOCK, expected / BLOCK, self._copies)
        tally = self._packs.respond(epoch, reading, autocorrelation)
        if self._coordinates:  # the history has r, and not what the agents hold
            sample: list[Sample] = [(own[0], float(r[own[0]]), *own[2:]) for own in tally.sample]
            tally = tally._replace(sample=sample)
        return tally._replace(transitions=sweeps * self._copies * len(changed))

    def state(self) -> State:
        """Return the state of the copies and of the agents."""
        blocks = np.concatenate(ask_all(self._shards, Blocks.state))
        return {"medium.blocks": blocks} | nested("agents", self._packs.state())

    def figures(self) -> Exchange:
        """Return the figures of a result's `execution` that depend on the engine."""
        traffic = self._packs.traffic + sum(shard.traffic for shard in self._shards)
        return {"ghosts": 0, "windows_redone": 0, "bytes_exchanged": traffic}
