"""All blocks of copies on one node: one actor with one graph, and a thread for each core."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from prodform.agents.actor import Sample, Tally
from prodform.base.arrays import Array, Flags
from prodform.base.state import State
from prodform.medium.protocol import Period
from prodform.medium.replicas import SILENT, Blocks, SamplerRecipe, compacted, sweeps_in
from prodform.messages.epoch import Epoch
from prodform.network.tuning import Coordinates
from prodform.runtime.counts import PacksOfCopies, added_up

Answer = TypeVar("Answer")


class Medium(NamedTuple):
    """What every node is told of the network."""

    sampler: SamplerRecipe
    seed: int
    idle: Flags
    coordinates: Coordinates | None


class BlocksOfNode:
    """Takes r from the packs and gives them its counts, so that neither passes the driver."""

    def __init__(
        self, medium: Medium, shards: list[tuple[range, Array | None]], cores: int,
        packs: PacksOfCopies,
    ) -> None:  # fmt: skip
        """Each of the `shards` has the numbers of some blocks, and any state that was saved."""
        self._medium, self._packs = medium, packs
        self._shards = [Blocks(medium.sampler, medium.seed, *shard) for shard in shards]
        self._threads = ThreadPoolExecutor(cores) if cores > 1 else None

    def _each(self, work: Callable[[Blocks], Answer]) -> list[Answer]:
        """The kernels release Python's lock, so threads do use all the cores."""
        return list((self._threads.map if self._threads else map)(work, self._shards))

    def open(self, epoch: Epoch) -> None:
        """Begin an epoch, at the r that the agents use in it."""
        medium, r = self._medium, self._packs.r_for(epoch)
        self._r = medium.coordinates.to_network(r) if medium.coordinates else r
        r = np.where(medium.idle, SILENT, self._r) if medium.idle.any() else self._r
        self._period = period = Period(epoch.number, epoch.start, epoch.period, epoch.restart)
        self._each(lambda blocks: blocks.open(period, r))

    def run_to(self, fraction: float) -> None:
        """Sweep up to this fraction of the period."""
        self._each(lambda blocks: blocks.run_to(fraction))

    def finish(self, epoch: Epoch) -> list[Tally]:
        """End the epoch. Return the tallies of the packs that heard from this node last."""
        counts = self._each(Blocks.finish)
        total = compacted(added_up(counts)) if len(counts) > 1 else counts[0]
        tallies = self._packs.add(epoch, sweeps_in(self._period), total)
        return list(map(self._with_r, tallies)) if self._medium.coordinates else tallies

    def _with_r(self, tally: Tally) -> Tally:
        """The history has r, and not the coordinates that the agents hold."""
        sample: list[Sample] = [(own[0], float(self._r[own[0]]), *own[2:]) for own in tally.sample]
        return tally._replace(sample=sample)

    def state(self) -> list[Array]:
        """Return the blocks of each shard."""
        return self._each(Blocks.state)

    def agents_state(self) -> State:
        """Return the state of all agents."""
        return self._packs.state()

    def traffic(self) -> int:
        """Return the bytes exchanged with the packs."""
        return self._packs.traffic
