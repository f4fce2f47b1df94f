"""Plain event-by-event simulators. On the same streams they must give the kernels' exact path."""

import heapq

import numba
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
    place = {link: number for number, link in enumerate(found["links"])}
    routes = [[place[link] for link in calls["route"]] for calls in found["classes"].values()]
    first = np.cumsum([0, *map(len, routes)])
    free, links = np.array(list(found["links"].values())), np.concatenate(routes)
    return _gillespie(free, first, links, np.cumsum(rates), duration, np.random.default_rng(seed))


@numba.njit
def _gillespie(free, first, links, cumulative, duration, rng):
    total, in_progress = cumulative[-1], np.zeros(free.sum(), np.int64)
    calls, admitted, time = 0, np.zeros(len(cumulative)), -10.0
    while time < duration:
        time += rng.exponential(1 / (total + calls))
        draw = rng.random() * (total + calls)
        if draw < total:
            k = np.searchsorted(cumulative, draw)
            fits = True
            for link in links[first[k] : first[k + 1]]:
                fits &= free[link] > 0
            if not fits:
                continue
            in_progress[calls] = k
            admitted[k] += time > 0
            change = 1
        else:
            ending = int(draw - total)
            k, change = in_progress[ending], -1
            in_progress[ending] = in_progress[calls - 1]
        calls += change
        for link in links[first[k] : first[k + 1]]:
            free[link] -= change
    return admitted / duration
