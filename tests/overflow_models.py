"""Overflow three times over: its Markov chain, its mean field, and a plain twin of the kernel."""

import heapq
import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import spsolve
from twins import bits_at

from prodform.medium import streams


class Overflow:
    """`classes` holds (routes, size, offered), with links by number."""

    def __init__(self, capacities, classes, reserve=0):
        self.capacities, self.classes = np.array(capacities), classes
        self.reserve = np.broadcast_to(reserve, len(capacities))
        self.routes = [(k, route) for k, (own, *_) in enumerate(classes) for route in own]
        self.owner = np.array([k for k, _ in self.routes])
        links = range(len(capacities))
        self.usage = np.array(
            [[classes[k][1] * (i in own) for i in links] for k, own in self.routes]
        )
        self.settings = {
            "network": {
                "kind": "loss",
                "overflow": True,
                "links": {f"l{i}": int(capacities[i]) for i in links},
                "reserve": {f"l{i}": int(self.reserve[i]) for i in links},
                "classes": {
                    f"c{k}": {
                        "routes": [[f"l{i}" for i in route] for route in own],
                        "size": size,
                        "offered": load,
                    }
                    for k, (own, size, load) in enumerate(classes)
                },
            }
        }

    @classmethod
    def triangle(cls, capacities, loads, reserve=0, sizes=(1, 1, 1)):
        routes = [[[k], [(k + 1) % 3, (k + 2) % 3]] for k in range(3)]
        return cls(capacities, list(zip(routes, sizes, map(float, loads), strict=True)), reserve)

    @classmethod
    def mesh(cls, nodes, capacity, load, tries, reserve=0):
        """A complete graph. Each pair tries so many detours, which load all links alike."""
        pairs = list(itertools.combinations(range(nodes), 2))
        link = {pair: place for place, own in enumerate(pairs) for pair in (own, own[::-1])}
        # With a prime number of nodes, a + t (b − a) is a different third node for each t from 2.
        classes = []
        for a, b in itertools.permutations(range(nodes), 2):
            thirds = [(a + t * (b - a)) % nodes for t in range(2, 2 + tries)]
            routes = [[link[a, b]], *([link[a, c], link[c, b]] for c in thirds)]
            classes.append((routes, 1, load / 2))
        return cls([capacity] * len(pairs), classes, reserve)

    def route_taken(self, k, calls):
        """The first route of class k that admits a call, or None."""
        free = self.capacities - calls @ self.usage
        for place, route in enumerate(np.flatnonzero(self.owner == k)):
            links = self.usage[route] > 0
            if (free - self.usage[route] >= (self.reserve if place else 0))[links].all():
                return route
        return None

    def exact(self, r=None):
        """Each class's mean calls and blocking, and the mean calls on each route."""
        loads = [load for *_, load in self.classes] if r is None else np.exp(np.asarray(r))
        states, moves, blocked = [(0,) * len(self.routes)], [], []
        number = {states[0]: 0}
        for source, state in enumerate(states):  # which grows on the way
            taken = [self.route_taken(k, np.array(state)) for k in range(len(loads))]
            blocked.append([route is None for route in taken])
            changes = [(j, 1, load) for j, load in zip(taken, loads, strict=True) if j is not None]
            for route, change, rate in changes + [(j, -1, n) for j, n in enumerate(state) if n]:
                after = (*state[:route], state[route] + change, *state[route + 1 :])
                if after not in number:
                    number[after] = len(states)
                    states.append(after)
                moves.append((rate, number[after], source))
        rates, to, source = zip(*moves, strict=True)
        inflow = sparse.csc_array((np.array(rates, float), (to, source)))
        balance = inflow - sparse.diags_array(inflow.sum(axis=0))
        weights = np.append(1, spsolve(balance[1:, 1:].tocsc(), -balance[1:, [0]].toarray()))
        chance = weights / weights.sum()
        on_route = chance @ np.array(states)
        return np.bincount(self.owner, on_route), chance @ np.array(blocked), on_route

    def twin(self, r, seed, law, period):
        """The calls, blocked share and starts of each class in epoch 1, event by event."""
        clock = streams.ticks_per_time(period, 1)
        length, count, rates = int(period * clock), len(r), np.exp(r)
        keys = [bits_at(key, 1) for key in streams.stream_keys(seed, np.arange(count))]
        end, attempt = 0, 1
        calls, asleep, before, events = np.zeros(len(self.routes), int), set(), 0, []
        busy, blocked, starts = np.zeros((3, count))

        def wait(k, now):
            gap = streams.gap_ticks(bits_at(keys[k], now), clock / rates[k])
            heapq.heappush(events, (now + gap, attempt, k))

        for k in range(count):
            wait(k, 0)
        while before < length:
            now, kind, who = heapq.heappop(events)
            span, before = float(min(now, length) - before), now
            busy += span * np.bincount(self.owner, calls)
            blocked += [span * (self.route_taken(k, calls) is None) for k in range(count)]
            if kind == end:
                calls[who] -= 1
                for k in [k for k in asleep if self.route_taken(k, calls) is not None]:
                    asleep.remove(k)
                    wait(k, now)
            elif (route := self.route_taken(who, calls)) is None:
                asleep.add(who)
            elif now < length:
                calls[route] += 1
                starts[who] += 1
                holding = streams.holding_ticks(bits_at(keys[who], now), clock, law)
                heapq.heappush(events, (now + holding, end, route))
                wait(who, now)
        return busy / length, blocked / length, starts


def mean_field(capacity, load, tries, reserve=0):
    """The blocking of calls at each fixed point of a large symmetric mesh, from low to high.

    A link is a birth-and-death chain. Its overflow stops where only the reserve is left.
    """

    def link(overflow):
        births = load + overflow * (np.arange(capacity) < capacity - reserve)
        logs = np.append(0, np.cumsum(np.log(births / np.arange(1, capacity + 1))))
        law = np.exp(logs - logs.max())
        return law[-1] / law.sum(), law[: capacity - reserve].sum() / law.sum()

    def excess(overflow):
        full, room = link(overflow)
        return 2 * load * full * (1 - (1 - room**2) ** tries) / room - overflow

    grid = np.linspace(0, 2 * load * tries, 4000)
    signs = np.sign([excess(overflow) for overflow in grid])
    roots = [brentq(excess, *grid[i : i + 2], xtol=1e-13) for i in np.flatnonzero(np.diff(signs))]
    return [full * (1 - room**2) ** tries for full, room in map(link, roots)]
