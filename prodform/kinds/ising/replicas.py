"""An Ising model for the engine `replicas`."""

import math

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, Word, offsets, scrambled
from prodform.base.lanes import COPIES
from prodform.kinds.ising import replicas_kernel as kernel
from prodform.medium import binary
from prodform.medium.replicas import STARTS_PER_SCOUT, rank_table, starts_of_copies
from prodform.messages.legs import LEGS


class IsingSampler:
    """A block has a lane per copy and agent. Without `couplings`, those follow the fields in r."""

    rows, abreast, sweeps_at_once = 1, 1, kernel.BURST

    def __init__(self, sites: int, pairs: Ints, couplings: Floats | None) -> None:
        self._sites, self._given = sites, couplings
        self.order: Ints = np.arange(sites + len(pairs) * (couplings is None))
        alike = np.zeros(len(pairs)) if couplings is None else couplings
        entries = np.lexsort((alike.repeat(2), pairs.ravel()))
        self._tails, self._heads = pairs.ravel()[entries], pairs.ravel()[entries ^ 1]
        self._pair_of = entries // 2
        self._ranks = rank_table(kernel.TABLES, late=False), rank_table(kernel.TABLES, late=True)
        self._spins = kernel.Spins(
            first=offsets(np.bincount(self._tails, minlength=sites)).astype(np.uint32),
            neighbours=self._heads.astype(np.int64) * COPIES,
            weights=np.zeros(len(entries), np.int32),
            bias=np.zeros(sites, np.int32),
            pairs=pairs[: len(self.order) - sites].astype(np.int64) * COPIES,
            noise=np.zeros(2 * kernel.TABLES * COPIES, np.int32),
        )

    def set_r(self, r: Floats) -> None:
        couplings = r[self._sites :] if self._given is None else self._given
        self._couplings = couplings[self._pair_of]
        pull = np.bincount(self._tails, np.abs(self._couplings), self._sites)
        fields = np.clip(r[: self._sites], -pull - kernel.LOUDEST, pull + kernel.LOUDEST)
        self._scale = 2.0 ** (30 - math.ceil(math.log2(4 * (pull.max() + kernel.LOUDEST))))
        halves = np.rint(2 * self._scale * self._couplings)
        self._spins.weights[:] = 2 * halves
        self._spins.bias[:] = np.rint(2 * self._scale * fields) - np.bincount(
            self._tails, halves, self._sites
        )

    def start(self, number: int) -> Array:
        """Return the block of a leg or the scout.

        The legs start disordered, in a state that suits the couplings, and in the opposite of that.
        The scout's copies go from all down to all up, which couplings of mixed signs may hide.
        """
        if number >= LEGS:
            share_up = (starts_of_copies(number, STARTS_PER_SCOUT) - LEGS) / (STARTS_PER_SCOUT - 1)
            up = np.zeros((self._sites, COPIES), bool)
            sites = np.arange(1, self._sites + 1, dtype=np.uint64)
            for copy, share in enumerate(share_up):
                up[:, copy] = (
                    scrambled(sites * np.uint64(COPIES) + np.uint64(copy)) >> 32 < share * 2**32
                )
        elif number:
            signs = self._aligned()[:, None].repeat(COPIES, axis=1)
            up = signs > 0 if number == 1 else signs < 0
        else:
            words = scrambled(np.arange(1, 4 * self._sites + 1, dtype=np.uint64)).astype("<u8")
            up = np.unpackbits(words.view(np.uint8)).reshape(-1, COPIES) > 0
        a, b = (self._spins.pairs // COPIES).T
        return np.concatenate([up, up[a] == up[b]]).astype(np.int8)

    def _aligned(self) -> Floats:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        first, signs = self._spins.first.astype(np.int32), np.zeros(self._sites)
        graph = csr_array((np.ones(len(self._heads)), self._heads, first), (self._sites,) * 2)
        outwards = reverse_cuthill_mckee(graph, True)[::-1].copy()
        kernel.align(first, self._heads, self._couplings, outwards, signs)
        return signs

    def sweep(self, block: Array, key: Word, sweeps: range, sums: Ints, late: bool) -> None:
        noise = self._ranks[late], self._scale
        kernel.sweep(self._spins, *noise, block.ravel(), key, sweeps.start, sweeps.stop, sums[0])

    def compare(self, earlier: Array, block: Array, changes: Ints) -> None:
        binary.compare(earlier.ravel(), block.ravel(), COPIES, changes)
