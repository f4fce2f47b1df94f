"""Tune a SimPy model that has what the built-in medium lacks: sensing delay and collisions.

A link hears a neighbour only DELAY after that neighbour starts, so two can overlap, and then both
transmissions are wasted. Each link reports only its own useful airtime.
"""

import math
import random

import networkx as nx
import numpy as np
import simpy

import prodform

DELAY = 0.05


class CollidingNetwork:
    def __init__(self, graph: nx.Graph, seed: int) -> None:
        self.graph, self.random = graph, random.Random(seed)
        self.environment = simpy.Environment()
        self.rate = dict.fromkeys(graph, 1.0)
        self.useful = dict.fromkeys(graph, 0.0)
        self.sending_since: dict[int, float] = {}
        self.spoilt: set[int] = set()
        self.collisions = 0
        for link in graph:
            self.environment.process(self.contend(link))

    def contend(self, link):
        clock = self.environment
        while True:
            yield clock.timeout(self.random.expovariate(self.rate[link]))
            rivals = [other for other in self.graph[link] if other in self.sending_since]
            if any(clock.now - self.sending_since[other] >= DELAY for other in rivals):
                continue
            if rivals:
                self.collisions += 1
                self.spoilt.update(rivals, [link])
            self.sending_since[link] = clock.now
            yield clock.timeout(1.0)
            del self.sending_since[link]
            self.useful[link] += link not in self.spoilt
            self.spoilt.discard(link)

    def advance(self, period: float, r: np.ndarray) -> list[float]:
        """The one method that prodform needs. `r` is in the order of the graph's nodes."""
        self.rate = {link: math.exp(own) for link, own in zip(self.graph, r, strict=True)}
        self.useful = dict.fromkeys(self.graph, 0.0)
        self.environment.run(self.environment.now + period)
        return [airtime / period for airtime in self.useful.values()]


def tune(actors="auto") -> prodform.Result:
    graph = nx.path_graph(4)
    return prodform.run(
        prodform.csma(graph),
        medium=CollidingNetwork(graph, seed=1),
        target=0.25,
        bounds=(-5, 1.5),  # beyond this, trying harder only causes more collisions
        tolerance=0.05,
        actors=actors,
    )


if __name__ == "__main__":
    print(tune().to_frame()[["rate", "target", "occupancy", "ci95"]])
