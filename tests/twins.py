"""Plain event-by-event simulators. On the same streams they must give the kernels' exact path."""

import heapq
import random

import numpy as np

from prodform.medium import streams


def bits_at(key, instant):
    return np.uint64(streams.draw(np.uint64(key), instant))


def csma_twin(graph, rates, seed, law, period):
    """The occupancy, blocked share and starts of each link in epoch 1."""
    clock = streams.ticks_per_time(period, 1)
    length = int(period * clock)
    keys = [bits_at(key, 1) for key in streams.stream_keys(seed, np.arange(len(graph)))]
    sent = {link: [] for link in graph}
    queue = sorted((streams.gap_ticks(bits_at(keys[i], 0), clock / rates[i]), i) for i in graph)
    while queue[0][0] < length:
        now, link = heapq.heappop(queue)
        bits = bits_at(keys[link], now)
        clear = max(
            (sent[other][-1][1] for other in [link, *graph[link]] if sent[other]), default=0
        )
        if clear <= now:
            clear = now + streams.holding_ticks(bits, clock, law)
            sent[link].append((now, clear))
        awake = clear if rates[link] > 0.75 else now
        heapq.heappush(queue, (awake + streams.gap_ticks(bits, clock / rates[link]), link))

    def covered(links):
        total = reached = 0
        for begin, end in sorted(span for link in links for span in sent[link]):
            total += max(min(end, length) - max(begin, reached), 0)
            reached = max(reached, min(end, length))
        return total / length

    return np.array([(covered([i]), covered(graph[i]), len(sent[i])) for i in graph]).T


def loss_twin(usage, capacities, rates, seed, law, period):
    """The occupancy, blocked share and starts of each class in epoch 1."""
    clock = streams.ticks_per_time(period, 1)
    length, count = int(period * clock), len(rates)
    keys = [bits_at(key, 1) for key in streams.stream_keys(seed, np.arange(count))]
    end, attempt = 0, 1
    calls, asleep, before, queue = np.zeros(count, int), set(), 0, []
    busy, blocked, starts = np.zeros((3, count))

    def fits(k):
        return (usage @ calls + usage[:, k] <= capacities).all()

    def wait(k, now):
        heapq.heappush(
            queue, (now + streams.gap_ticks(bits_at(keys[k], now), clock / rates[k]), attempt, k)
        )

    for k in range(count):
        wait(k, 0)
    while before < length:
        now, kind, k = heapq.heappop(queue)
        busy += calls * float(min(now, length) - before)
        blocked += [float(min(now, length) - before) * (not fits(j)) for j in range(count)]
        before = now
        if kind == end:
            calls[k] -= 1
            for woken in sorted(filter(fits, asleep)):
                asleep.remove(woken)
                wait(woken, now)
        elif not fits(k):
            asleep.add(k)
        elif now < length:
            calls[k] += 1
            starts[k] += 1
            heapq.heappush(
                queue, (now + streams.holding_ticks(bits_at(keys[k], now), clock, law), end, k)
            )
            wait(k, now)
    return busy / length, blocked / length, starts


def independent_loss(found, rates, duration, seed):
    """Mean calls per class from `check --json`, by a Gillespie chain and Little's law."""
    rng, free = random.Random(seed), dict(found["links"])
    routes = [calls["route"] for calls in found["classes"].values()]
    rates, total = list(rates), sum(rates)
    cumulative = list(np.cumsum(rates))
    in_progress, admitted, time = [], np.zeros(len(routes)), -10.0
    while time < duration:
        time += rng.expovariate(total + len(in_progress))
        if rng.random() * (total + len(in_progress)) < total:
            (k,) = rng.choices(range(len(routes)), cum_weights=cumulative)
            if not all(free[link] for link in routes[k]):
                continue
            in_progress.append(k)
            admitted[k] += time > 0
            change = -1
        else:
            place = rng.randrange(len(in_progress))
            in_progress[place], in_progress[-1] = in_progress[-1], in_progress[place]
            k, change = in_progress.pop(), 1
        for link in routes[k]:
            free[link] += change
    return admitted / duration
