"""Plain samplers, a copy at a time. On the same random numbers they must give the kernels' path."""

import numpy as np
from scipy.stats import poisson

from prodform.kinds.csma import replicas_kernel as csma
from prodform.kinds.loss import replicas_kernel as loss
from prodform.medium import streams
from prodform.medium.replicas import rank_table


def _bits(key, number, draw=streams.draw):
    return int(draw(np.uint64(key), np.uint64(number)))


def coins(table, ones, rotation, turn):
    own = table.reshape(257, 64)[ones, :32]
    words = np.unpackbits(np.roll(own, -turn), bitorder="little").reshape(4, 64)
    return np.roll(words, rotation, axis=1).ravel().astype(bool)


def csma_twin(graph, order, rates, key, sweeps):
    """How often each link was active and blocked, from an empty network."""
    table, active = csma.coin_table(late=False), np.zeros((len(graph), 256), bool)
    sums, (key, seat) = np.zeros((2, len(graph)), int), divmod(key, 2)
    for sweep in range(sweeps):
        for place, link in enumerate(order):
            bits, rate = _bits(_bits(key, sweep), place, streams.quick_draw), rates[link]
            ends = (1 + 0.8 * min(rate, 1 / rate)) / (1 + rate)
            starting, staying = (
                coins(table, int(256 * chance + bits / 2**64), bits >> 5 + 6 * seat & 63, bits & 31)
                for chance in (rate * ends, 1 - ends)
            )
            blocked = active[list(graph[link])].any(axis=0)
            active[link] = np.where(active[link], staying, starting) & ~blocked
            sums[:, link] += active[link].sum(), blocked.sum()
    return sums


def loss_twin(usage, capacities, loads, key, sweeps):
    """Each class's calls and blocked copies, summed over the sweeps, from an empty network."""
    orders = rank_table(loss.ORDERS, late=False).reshape(loss.ORDERS, -1).astype(int) + 128
    calls, sums = np.zeros((256, len(loads)), int), np.zeros((2, len(loads)), int)
    for sweep in range(sweeps):
        for k, load in enumerate(loads):
            bits, route = _bits(_bits(key, sweep), k), usage[:, k] > 0
            ranks = orders[bits & 15][bits >> 4 & 255 :][:256] ^ (bits >> 12 & 255)
            proposals = poisson.ppf((ranks + (bits >> 20) / 2**44) / 256, load)
            tight = poisson.ppf(loss.TIGHT, load)
            for copy, own in enumerate(calls):
                room = own[k] + min((capacities - usage @ own)[route] // usage[route, k])
                if 0 < room < tight:
                    own[k] = loss.cut_off_draw(load, room, np.uint64(_bits(bits, copy)))
                elif proposals[copy] <= room:
                    own[k] = proposals[copy]
                sums[:, k] += own[k], own[k] == room
    return sums
