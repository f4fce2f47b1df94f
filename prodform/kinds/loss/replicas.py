"""A loss network for the engine `replicas`."""

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, Word, offsets
from prodform.base.lanes import COPIES
from prodform.kinds.loss import replicas_kernel as kernel
from prodform.kinds.loss.starts import further_starts, starting_calls
from prodform.medium.replicas import rank_table, starts_of_copies
from prodform.messages.legs import LEGS
from prodform.topology.networks import RoutedCalls

_SPREAD = 9  # standard deviations, beyond which a Poisson law is below rounding


class LossSampler:
    """A block has a lane per copy and class, of 16 bits where twice a capacity fits into those."""

    rows, abreast, sweeps_at_once = 2, 1, 1

    def __init__(self, network: RoutedCalls) -> None:
        self._network = network
        self.order: Ints = np.arange(len(network))
        lane = np.int16 if network.capacity.max() < 2**14 else np.int32
        classes = np.zeros(len(network), kernel.CLASS)
        classes["most"] = network.most_calls()
        classes["size"] = np.minimum(network.size, network.capacity.max() + 1)
        self._ranks = rank_table(kernel.ORDERS, late=False), rank_table(kernel.ORDERS, late=True)
        self._calls = kernel.Calls(
            first=network.first.astype(np.uint32),
            links=network.route.astype(np.int64) * COPIES,
            classes=classes,
            cumulative=np.zeros(0),
            ranks=self._ranks[False],
            free=np.zeros(len(network.capacity) * COPIES, lane),
            scratch=np.zeros(2 * COPIES, lane),
        )

    def set_r(self, r: Floats) -> None:
        classes, load = self._calls.classes, np.exp(r)
        least = np.floor(np.maximum(load - _SPREAD * np.sqrt(load), 0))
        entries = np.ceil(load + _SPREAD * (np.sqrt(load) + 2)) - least
        hopeless = least > classes["most"]  # no proposal would fit, so none is tabulated
        ends = offsets(np.where(hopeless, 1, entries).astype(np.int64))
        classes["load"], classes["least"] = load, np.minimum(least, classes["most"] + 1)
        classes["begin"], classes["end"] = ends[:-1], ends[1:]
        self._calls = self._calls._replace(cumulative=np.empty(ends[-1]))
        kernel.tabulate(classes, self._calls.cumulative)

    def start(self, number: int) -> Array:
        network, loads = self._network, self._calls.classes["load"]
        routes = network.first, network.route, network.size
        further = further_starts(*routes, network.capacity) if number >= LEGS else 0
        starts = starts_of_copies(number, further)
        block = np.empty((len(network), COPIES), self._calls.free.dtype)
        for start in np.unique(starts).tolist():
            calls = starting_calls(*routes, network.capacity, loads, start)
            block[:, starts == start] = calls[:, None]
        return block

    def sweep(self, block: Array, key: Word, sweeps: range, sums: Ints, late: bool) -> None:
        calls = self._calls._replace(ranks=self._ranks[late])
        kernel.count_free(calls, block.ravel(), self._network.capacity)
        kernel.sweep(calls, block.ravel(), key, sweeps.start, sweeps.stop, sums)

    def compare(self, earlier: Array, block: Array, changes: Ints) -> None:
        kernel.compare(earlier.ravel(), block.ravel(), changes)
