"""Links that may use any of C channels, one at a time.

That is plain CSMA on a larger graph, in which channel c of link i is link i × C + c. It conflicts
with the link's other channels, and with the same channel of its neighbours.

A link's `blocking` is the share of time in which it is silent and a given channel is taken. The
formulas of sensing then hold as they do for one channel, at C times the rate.
"""

from typing import cast

import numpy as np

from prodform.base.arrays import Array, Flags, Floats, Ints, Word
from prodform.base.state import State
from prodform.exact.model import Model
from prodform.medium.protocol import Period, Recipe, Shardable
from prodform.medium.replicas import SamplerRecipe
from prodform.messages.reading import Reading
from prodform.topology import limits
from prodform.topology.networks import ConflictGraph, adjacency_lists
from prodform.topology.partition import repeated


def each_channel(network: ConflictGraph, channels: int) -> ConflictGraph:
    """Each channel has the name of its link."""
    count, edges = len(network), network.edges().astype(np.int64)
    within = np.column_stack(np.triu_indices(channels, 1))
    size = count * channels, len(edges) * channels + count * len(within)
    limits.require_size(*size, "use fewer channels")
    own = np.arange(count)[:, None, None] * channels + within
    between = edges[:, None] * channels + np.arange(channels)[:, None]
    pairs = np.concatenate([own.reshape(-1, 2), between.reshape(-1, 2)])
    names = [name for name in network.names for _ in range(channels)]
    return ConflictGraph(names, *adjacency_lists(size[0], pairs))


def _summed(values: Floats, channels: int) -> Floats:
    return np.asarray(sum(values.reshape(-1, channels).T))


def link_blocking(occupancy: Floats, blocked: Floats, channels: int) -> Floats:
    """`blocked` is summed over the channels, and includes the time that the link took itself."""
    return (blocked - (channels - 1) * occupancy) / channels


def sampled_reading(means: Floats, channels: int) -> Reading:
    """Return the reading for a sampler's sums, which have a second row under sensing."""
    blocking = link_blocking(means[0], means[1], channels) if len(means) > 1 else None
    return Reading(means[0], blocking)


def channel_model(model: Model, channels: int) -> Model:
    return lambda r: Reading(_summed(model(np.repeat(r, channels)).occupancy, channels))


class ChannelSimulator:
    """Gives each link the sum over its channels."""

    def __init__(self, each: Recipe, channels: int, state: State) -> None:
        self._channels = channels
        self._each = cast(Shardable, each({name: own.T.ravel() for name, own in state.items()}))
        self.run_to, self.mark, self.rewind = self._each.run_to, self._each.mark, self._each.rewind

    def open(self, period: Period, r: Floats) -> None:
        self._each.open(period, np.repeat(r, self._channels))

    def close(self) -> tuple[Reading, int]:
        (seen, transitions), channels = self._each.close(), self._channels
        occupancy = _summed(seen.occupancy, channels)
        if seen.blocking is None or seen.starts is None:
            return Reading(occupancy), transitions
        blocking = link_blocking(occupancy, _summed(seen.blocking, channels), channels)
        return Reading(occupancy, blocking, _summed(seen.starts, channels)), transitions

    def state(self) -> State:
        return {name: own.reshape(-1, self._channels).T for name, own in self._each.state().items()}

    def records(self, links: Ints) -> Array:
        records = self._each.records(repeated(links, self._channels))
        return records.reshape(len(links), self._channels, records.shape[1])

    def refresh_ghosts(self, records: Array, adjacent: Flags) -> bool:
        return self._each.refresh_ghosts(
            np.concatenate(records), np.repeat(adjacent, self._channels)
        )


class ChannelSampler:
    """A link's row of a block holds the words of all its channels."""

    def __init__(self, each: SamplerRecipe, channels: int, order: Ints) -> None:
        self._each, self._channels, self.order = each(), channels, order
        self.rows, self.abreast = self._each.rows, self._each.abreast
        self.sweeps_at_once = self._each.sweeps_at_once

    def set_r(self, r: Floats) -> None:
        self._each.set_r(np.repeat(r, self._channels))

    def start(self, number: int) -> Array:
        return self._each.start(number).reshape(len(self.order), self._channels, -1)

    def sweep(self, block: Array, key: Word, sweeps: range, sums: Ints, late: bool) -> None:
        each = np.zeros((self.rows, len(block) * self._channels), np.int64)
        self._each.sweep(block.reshape(each.shape[1], -1), key, sweeps, each, late)
        sums += sum(each[:, channel :: self._channels] for channel in range(self._channels))

    def compare(self, earlier: Array, block: Array, changes: Ints) -> None:
        """Which channel a link is on is no part of its own state."""
        then, now = (np.bitwise_or.reduce(own, axis=1) for own in (earlier, block))
        self._each.compare(then, now, changes)
