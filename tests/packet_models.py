"""Links with packets, three times over: a plain twin, an exact chain, and another simulator."""

import heapq
from typing import NamedTuple

import networkx as nx
import numba
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from twins import bits_at

from prodform.medium import streams

IDLE, PACKET, DUMMY = range(3)


def packets_twin(graph, rates, arrivals, buffer, dummy, seed, law, period):
    """Each link's occupancy, mean queue, departures and drops in epoch 1, event by event."""
    clock = streams.ticks_per_time(period, 1)
    length, count = int(period * clock), len(graph)
    keys = [bits_at(key, 1) for key in streams.stream_keys(seed, np.arange(count))]
    arrival_keys = [bits_at(key, -1) for key in keys]
    departure, arrival, attempt = range(3)
    ends, held, next_arrival = [0] * count, [0] * count, [0] * count
    busy, area, departed, dropped = np.zeros((4, count))
    events, before = [], 0

    def await_arrival(link, now):
        gap = streams.gap_ticks(bits_at(arrival_keys[link], now), clock / arrivals[link])
        next_arrival[link] = now + gap
        heapq.heappush(events, (now + gap, arrival, link))

    def await_attempt(link, now, clear):
        awake = max(now, clear if rates[link] > 0.75 else 0)
        if not dummy and held[link] == (ends[link] > now):
            awake = max(awake, next_arrival[link])
        gap = streams.gap_ticks(bits_at(keys[link], now), clock / rates[link])
        heapq.heappush(events, (awake + gap, attempt, link))

    for link in graph:
        await_arrival(link, 0)
        await_attempt(link, 0, 0)
    while events[0][0] < length:
        now, kind, link = heapq.heappop(events)
        area += np.array(held) * float(now - before)
        before = now
        if kind == departure:
            held[link] -= 1
            departed[link] += 1
        elif kind == arrival:
            dropped[link] += held[link] == buffer[link]
            held[link] = min(held[link] + 1, buffer[link])
            await_arrival(link, now)
        else:
            clear = max(ends[other] for other in [link, *graph[link]])
            if clear <= now and (dummy or held[link]):
                clear = ends[link] = now + streams.holding_ticks(
                    bits_at(keys[link], now), clock, law
                )
                busy[link] += min(clear, length) - now
                if held[link]:
                    heapq.heappush(events, (clear, departure, link))
            await_attempt(link, now, clear)
    area += np.array(held) * float(length - before)
    return busy / length, area / length, departed, dropped


class Exact(NamedTuple):
    occupancy: np.ndarray
    queue: np.ndarray
    empty: np.ndarray
    dropped: np.ndarray
    throughput: np.ndarray

    @property
    def delay(self):
        return self.queue / self.throughput


def packet_chain(graph, r, arrivals, buffer, dummy):
    """Solve the Markov chain of what each link sends, and of how many packets it holds."""
    count, rates = len(graph), np.exp(np.asarray(r))
    arrivals, buffer = np.broadcast_to(arrivals, count), np.broadcast_to(buffer, count)
    shape = (*[3] * count, *(buffer + 1))
    states = np.indices(shape).reshape(len(shape), -1).T
    sends, holds = states[:, :count], states[:, count:]
    possible = ((sends != PACKET) | (holds > 0)).all(axis=1) & (
        dummy | (sends != DUMMY).all(axis=1)
    )
    for a, b in graph.edges:
        possible &= (sends[:, a] == IDLE) | (sends[:, b] == IDLE)
    states, number = states[possible], np.cumsum(possible) - 1
    sends, holds = states[:, :count], states[:, count:]

    moves = []
    for k in range(count):
        free = (sends[:, [k, *graph[k]]] == IDLE).all(axis=1)
        for where, rate, then_sends, gain in (
            (holds[:, k] < buffer[k], arrivals[k], None, 1),
            (free & (holds[:, k] > 0), rates[k], PACKET, 0),
            (free & (holds[:, k] == 0) & dummy, rates[k], DUMMY, 0),
            (sends[:, k] == PACKET, 1.0, IDLE, -1),
            (sends[:, k] == DUMMY, 1.0, IDLE, 0),
        ):
            after = states[where]
            after[:, count + k] += gain
            if then_sends is not None:
                after[:, k] = then_sends
            to = number[np.ravel_multi_index(after.T, shape)]
            moves.append((np.full(len(to), rate), to, np.flatnonzero(where)))
    speeds, to, source = map(np.concatenate, zip(*moves, strict=True))
    inflow = sparse.csc_array((speeds, (to, source)), shape=(len(states),) * 2)
    balance = inflow - sparse.diags_array(inflow.sum(axis=0))
    weights = np.append(1, spsolve(balance[1:, 1:].tocsc(), -balance[1:, [0]].toarray()))
    chance = weights / weights.sum()
    full = chance @ (holds == buffer)
    return Exact(
        chance @ (sends != IDLE), chance @ holds, chance @ (holds == 0), full, arrivals * (1 - full)
    )


@numba.njit
def _gillespie(conflicts, rates, arrivals, dummy, duration, batches, seed):
    np.random.seed(seed)
    count, room = len(rates), 1 << 16
    born = np.zeros((count, room))
    arrived, left = np.zeros(count, np.int64), np.zeros(count, np.int64)
    sends, blockers = np.zeros(count, np.int64), np.zeros(count, np.int64)
    waited, sent = np.zeros((batches, count)), np.zeros((batches, count))
    speeds, time = np.zeros(count), -duration / batches
    while True:
        for k in range(count):
            contends = blockers[k] == 0 and (dummy or arrived[k] > left[k])
            speeds[k] = arrivals[k] + (1.0 if sends[k] else rates[k] * contends)
        total = speeds.sum()
        time += np.random.exponential(1 / total)
        if time >= duration:
            return waited / sent
        k, point = 0, np.random.random() * total
        while point >= speeds[k] and k < count - 1:
            point -= speeds[k]
            k += 1
        if point < arrivals[k]:
            assert arrived[k] - left[k] < room
            born[k, arrived[k] % room] = time
            arrived[k] += 1
        elif sends[k] == IDLE:
            sends[k] = PACKET if arrived[k] > left[k] else DUMMY
            blockers += conflicts[k]
        else:
            if sends[k] == PACKET and time > 0:
                batch = int(time / duration * batches)
                waited[batch, k] += time - born[k, left[k] % room]
                sent[batch, k] += 1
            left[k] += sends[k] == PACKET
            sends[k] = IDLE
            blockers -= conflicts[k]


def independent_delays(graph, r, arrivals, duration, dummy=False, batches=20):
    """Time each packet from its arrival to its departure. Returns means and standard errors."""
    conflicts = nx.to_numpy_array(graph, dtype=np.int64, weight=None)
    arrivals = np.array(np.broadcast_to(arrivals, len(graph)), float)
    means = _gillespie(conflicts, np.exp(np.asarray(r)), arrivals, dummy, duration, batches, 1)
    return means.mean(axis=0), means.std(axis=0, ddof=1) / batches**0.5
