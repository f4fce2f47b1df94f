"""A CSMA network for the engine `replicas`."""

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, Word
from prodform.base.lanes import WORDS
from prodform.kinds.csma import replicas_kernel as kernel
from prodform.kinds.csma.starts import Starts
from prodform.medium import binary
from prodform.medium.replicas import BURST, starts_of_copies
from prodform.topology.networks import ConflictGraph
from prodform.topology.partition import compact_order


def sweep_order(network: ConflictGraph) -> Ints:
    """Patch by patch for the cache, and by degree in each so that loops are of steady length."""
    order = compact_order(network)
    patch, place = np.divmod(np.arange(len(order)), kernel.PATCH)
    # Successive links are seldom neighbours, so one need not wait for the other.
    return np.take(order, np.lexsort((place % 7, network.degree[order], patch)))


def conflicts_for_kernel(first: Ints, neighbours: Ints) -> tuple[Array, Array]:
    """Return the lists as `kernel.Links` has them. All samplers of a process share these."""
    return first.astype(np.uint32), neighbours.astype(np.uint32) * np.uint32(WORDS)


class CsmaSampler:
    """A block has four words per link. Its lists of conflicts number the links in `order`."""

    def __init__(
        self, order: Ints, first: Ints, neighbours: Ints, starts: Starts, sensing: bool
    ) -> None:
        self.order, self.rows, self._starts = order, 1 + sensing, starts
        self._coins = kernel.coin_table(late=False), kernel.coin_table(late=True)
        self._links = kernel.Links(
            first=first,
            neighbours=neighbours,
            chance=np.zeros(len(order), np.uint64),
            blocked=np.zeros(kernel.PATCH * WORDS, np.uint64),
        )

    def set_r(self, r: Floats) -> None:
        self._links.chance[:] = np.rint(kernel.CERTAIN / (1 + np.exp(np.minimum(-r, 700))))

    def start(self, number: int) -> Array:
        """Return a block whose copies are in the starts of this leg or scout."""
        starts = starts_of_copies(number, int(self._starts.further.max()) + 1)
        block = np.zeros((len(self.order), WORDS), np.uint64)
        for start in np.unique(starts).tolist():
            block[self._starts.active_in(start)] |= np.packbits(starts == start).view(np.uint64)
        return block

    def sweep(self, block: Array, key: Word, sweeps: range, sums: Ints, late: bool) -> None:
        stride = BURST if len(block) > kernel.TILE else len(sweeps)
        for begin in sweeps[::stride]:
            end = min(begin + stride, sweeps.stop)
            kernel.sweep(self._links, self._coins[late], block.ravel(), key, begin, end, sums)

    def compare(self, earlier: Array, block: Array, changes: Ints) -> None:
        binary.compare(earlier.ravel(), block.ravel(), changes)
