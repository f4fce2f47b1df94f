"""All blocks of copies on one node: one actor with one graph, and a thread for each core."""

from typing import NamedTuple

import numpy as np

from prodform.agents.actor import Sample, Tally
from prodform.base import heap
from prodform.base.arrays import Array, Flags
from prodform.medium.blocks import Blocks
from prodform.medium.protocol import Period
from prodform.medium.replicas import SILENT, SamplerRecipe, sweeps_in
from prodform.messages.epoch import Epoch
from prodform.problem.tuning import Coordinates
from prodform.runtime.counts import PacksOfCopies


class Medium(NamedTuple):
    """What every node is told of the network."""

    sampler: SamplerRecipe
    seed: int
    idle: Flags
    coordinates: Coordinates | None


class BlocksOfNode:
    """The actor that sweeps one node's blocks of copies.

    It takes r from the packs and gives them its counts, so that neither passes the driver.
    """

    def __init__(
        self, medium: Medium, numbers: list[int], saved: Array | None, cores: int,
        packs: PacksOfCopies,
    ) -> None:  # fmt: skip
        """Set up the blocks with these `numbers`, from their state in `saved` if there is any."""
        self._medium, self._packs = medium, packs
        self._blocks = Blocks(medium.sampler, medium.seed, numbers, saved, threads=cores)

    def open(self, epoch: Epoch) -> None:
        """Begin an epoch, at the r that the agents use in it."""
        medium, r = self._medium, self._packs.r_for(epoch)
        self._r = medium.coordinates.to_network(r) if medium.coordinates else r
        r = np.where(medium.idle, SILENT, self._r) if medium.idle.any() else self._r
        self._period = Period(epoch.number, epoch.start, epoch.period, epoch.restart)
        self._blocks.open(self._period, r)

    def run_to(self, fraction: float) -> None:
        """Sweep up to this fraction of the period."""
        self._blocks.run_to(fraction)

    def finish(self, epoch: Epoch) -> list[Tally]:
        """End the epoch. Return the tallies of the packs that heard from this node last."""
        tallies = self._packs.add(epoch, sweeps_in(self._period), self._blocks.finish())
        return list(map(self._with_r, tallies)) if self._medium.coordinates else tallies

    def _with_r(self, tally: Tally) -> Tally:
        """Return the tally with r in its sample.

        The history has r, and not the coordinates that the agents hold.
        """
        sample: list[Sample] = [(row[0], float(self._r[row[0]]), *row[2:]) for row in tally.sample]
        return tally._replace(sample=sample)

    def block(self, place: int) -> Array:
        """Return one of its blocks. All at once would take much memory on their way."""
        heap.trim(len(self._medium.idle))
        return self._blocks.state_of(place)

    def traffic(self) -> int:
        """Return the bytes exchanged with the packs."""
        return self._packs.traffic
