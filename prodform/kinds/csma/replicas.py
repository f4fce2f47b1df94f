"""A CSMA network for the engine `replicas`."""

from itertools import pairwise

import numpy as np

from prodform.base.abreast import PLACES_PER_AGENT
from prodform.base.arrays import Array, Floats, Ints, Word, offsets
from prodform.base.lanes import WORDS
from prodform.kinds.csma import replicas_kernel as kernel
from prodform.kinds.csma.starts import Starts
from prodform.medium import binary
from prodform.medium.replicas import starts_of_copies
from prodform.topology.networks import ConflictGraph

# At 1 a link with ρ = 1 would flip in every sweep, and never forget its start. From 0.75 to 0.9 the
# variances of the scenario `city` hardly differ.
_EAGERNESS = 0.8
_ALWAYS_IN_CACHE = 2048  # links


def sweep_order(network: ConflictGraph) -> Ints:
    """Return the order in which a sweep visits the links.

    They go in thin fronts, for the cache. Within a patch they go by degree, so that loops are of
    steady length.
    """
    order: Ints = np.arange(len(network))
    if len(network) > _ALWAYS_IN_CACHE:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        order = reverse_cuthill_mckee(network.adjacency(), symmetric_mode=True)
    patch, place = np.divmod(np.arange(len(order)), kernel.PATCH)
    pairs = (network.degree[order] + 1) // 2
    # Successive links are seldom neighbours, so one need not wait for the other.
    return np.take(order, np.lexsort((place % 7, pairs, patch)))


def conflicts_for_kernel(first: Ints, neighbours: Ints) -> kernel.Conflicts:
    """Return the lists as the kernel has them. All samplers of a process share these."""
    degree = np.diff(first)
    odd_ends = first[1:][degree % 2 == 1]
    in_pairs = np.insert(neighbours, odd_ends, neighbours[odd_ends - 1]).astype(np.uint32)
    borders = np.append(first[: -1 : kernel.PATCH], first[-1])
    reach = [
        max(neighbours[low:high].max(initial=0) // kernel.PATCH, patch)
        for patch, (low, high) in enumerate(pairwise(borders))
    ]
    return kernel.Conflicts(
        first=offsets(degree + degree % 2).astype(np.uint32),
        neighbours=in_pairs * np.uint32(PLACES_PER_AGENT),
        reach=np.array(reach, np.int64),
    )


def chances_of(r: Floats) -> tuple[Floats, Floats]:
    """Return the chance that a free link starts in a sweep, and that an active one ends.

    The law is exact whenever the first is ρ = e^r times the second. Drawing the state afresh would
    give ρ / (1 + ρ) and 1 / (1 + ρ). Metropolis's rule multiplies both by 1 + min(ρ, 1 / ρ), so
    links change more often and averages have less noise. This goes most of that way.
    """
    lesser = np.exp(-np.abs(r))
    likelier = (1 + _EAGERNESS * lesser) / (1 + lesser)
    return np.where(r < 0, lesser, 1) * likelier, np.where(r < 0, 1, lesser) * likelier


class CsmaSampler:
    """The sampler of ideal links for the engine `replicas`.

    A block has four words per link. Its lists of conflicts number the links in `order`.
    """

    abreast = 2
    sweeps_at_once = 32  # so that fetching a million links from memory costs little

    def __init__(
        self, order: Ints, conflicts: kernel.Conflicts, starts: Starts, sensing: bool
    ) -> None:
        self.order, self.rows = order, 1 + sensing
        self._conflicts, self._starts = conflicts, starts
        self._coins = kernel.coin_table(late=False), kernel.coin_table(late=True)
        self._links = kernel.Links(
            chances=np.zeros((len(order), 2), np.uint64),
            done=np.zeros(self.sweeps_at_once, np.int64),
        )

    def set_r(self, r: Floats) -> None:
        starts, ends = (
            np.rint(kernel.CERTAIN * chance).astype(np.uint64) for chance in chances_of(r)
        )
        self._links.chances[:, 0] = starts
        self._links.chances[:, 1] = np.uint64(kernel.CERTAIN) - ends

    def start(self, number: int) -> Array:
        """Return a block whose copies are in the starts of this leg or scout."""
        starts = starts_of_copies(number, self._starts.further_count)
        block = np.zeros((len(self.order), WORDS), np.uint64)
        for start in np.unique(starts).tolist():
            block[self._starts.active_in(start)] |= np.packbits(starts == start).view(np.uint64)
        return block

    def sweep(self, block: Array, key: Word, sweeps: range, sums: Ints, late: bool) -> None:
        tables = self._conflicts, self._links, self._coins[late]
        shared, seat = divmod(int(key), self.abreast)
        seats = (0, 1) if block.shape[-1] > WORDS else (seat,)
        stream = np.uint64(shared)
        kernel.sweep(*tables, block.ravel(), seats, stream, sweeps.start, sweeps.stop, sums)

    def compare(self, earlier: Array, block: Array, changes: Ints) -> None:
        binary.compare(earlier.ravel(), block.ravel(), WORDS, changes)
