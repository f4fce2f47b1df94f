"""The same networks in other simulators. Each returns transitions, seconds and mean occupancy."""

import random
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numba
import numpy as np

from prodform.base.arrays import Array
from prodform.topology.networks import ConflictGraph, RoutedCalls


class Trial(NamedTuple):
    transitions: float
    seconds: float
    occupancy: float  # mean over the agents

    @property
    def speed(self) -> float:
        return self.transitions / self.seconds


def _run_simpy(environment: Any, duration: float, totals: list[float], agents: int) -> Trial:
    began = time.perf_counter()
    environment.run(duration)
    return Trial(2 * totals[0], time.perf_counter() - began, totals[1] / duration / agents)


def simpy_csma(network: ConflictGraph, rate: float, duration: float, seed: int) -> Trial:
    """A process per link, with a count of active neighbours: no resources, no interrupts."""
    import simpy

    environment, draw = simpy.Environment(), random.Random(seed).expovariate
    blockers, totals = [0] * len(network), [0.0, 0.0]

    def link(me: int, neighbours: list[int]) -> Iterator[Any]:
        timeout = environment.timeout
        while True:
            yield timeout(draw(rate))
            if blockers[me]:
                continue
            for other in neighbours:
                blockers[other] += 1
            holding = draw(1.0)
            totals[0] += 1
            totals[1] += min(holding, duration - environment.now)
            yield timeout(holding)
            for other in neighbours:
                blockers[other] -= 1

    for me, neighbours in enumerate(network.neighbour_sets()):
        environment.process(link(me, sorted(neighbours)))
    return _run_simpy(environment, duration, totals, len(network))


def simpy_loss(network: RoutedCalls, duration: float, seed: int) -> Trial:
    """A process per class. A call is a bare timeout with a callback, SimPy's cheapest event."""
    import simpy

    environment, draw = simpy.Environment(), random.Random(seed).expovariate
    free, totals = network.capacity.tolist(), [0.0, 0.0]

    def arrivals(route: list[int], offered: float) -> Iterator[Any]:
        def release(event: Any) -> None:
            for link in route:
                free[link] += 1

        while True:
            yield environment.timeout(draw(offered))
            if all(map(free.__getitem__, route)):
                for link in route:
                    free[link] -= 1
                holding = draw(1.0)
                totals[0] += 1
                totals[1] += min(holding, duration - environment.now)
                environment.timeout(holding).callbacks.append(release)

    routes = np.split(network.route, network.first[1:-1])
    for route, offered in zip(routes, network.offered.tolist(), strict=True):
        environment.process(arrivals(route.tolist(), offered))
    return _run_simpy(environment, duration, totals, len(network))


def rebop_csma(network: ConflictGraph, rate: float, duration: float, seed: int) -> Trial:
    """A token per conflict: a start takes all of a link's tokens, and an end returns them."""
    import rebop

    model, edges = rebop.Gillespie(), network.edges().tolist()
    for link in range(len(network)):
        tokens = [f"t{place}" for place, edge in enumerate(edges) if link in edge]
        model.add_reaction(rate, tokens, [f"on{link}", "starts"])
        model.add_reaction(1.0, [f"on{link}"], tokens)
    full = {f"t{place}": 1 for place in range(len(edges))}
    began = time.perf_counter()
    path = model.run(full, tmax=duration, nb_steps=1, rng=seed, sparse=True)
    seconds, starts = time.perf_counter() - began, float(path["starts"][-1])
    return Trial(2 * starts, seconds, starts / duration / len(network))  # by Little's law


def ciw_erlang(servers: int, load: float, duration: float, seed: int) -> Trial:
    import ciw

    ciw.seed(seed)
    model = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(load)],
        service_distributions=[ciw.dists.Exponential(1.0)],
        number_of_servers=[servers],
        queue_capacities=[0],
    )
    simulation, began = ciw.Simulation(model), time.perf_counter()
    simulation.simulate_until_max_time(duration)
    seconds = time.perf_counter() - began
    served = [record.service_time for record in simulation.get_all_records(only=["service"])]
    return Trial(2 * len(served), seconds, sum(served) / duration)


@numba.njit(cache=True)
def _uniformised(first: Array, neighbours: Array, rate: float, steps: int, seed: int) -> Any:
    state = np.uint64(seed)
    count = len(first) - 1
    active, blockers = np.zeros(count, np.bool_), np.zeros(count, np.int32)
    fastest, busy, area, transitions = max(rate, 1.0), 0, 0, 0
    for _ in range(steps):
        state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        pick = np.int64(state >> np.uint64(11)) * (count / 2**53)  # the cheapest usable generator
        link = int(pick)
        chance = (pick - link) * fastest
        area += busy
        if chance < 1 if active[link] else (blockers[link] == 0 and chance < rate):
            change = -1 if active[link] else 1
            active[link] = not active[link]
            busy += change
            transitions += 1
            for entry in range(first[link], first[link + 1]):
                blockers[neighbours[entry]] += change
    return transitions, area / steps / count


def uniformised_csma(network: ConflictGraph, rate: float, duration: float, seed: int) -> Trial:
    """One global stream and no clock. It cannot be sharded, and its cost grows with e^r."""
    _uniformised(network.first, network.neighbours, rate, 1, seed)
    steps, began = int(duration * len(network) * max(rate, 1)), time.perf_counter()
    transitions, occupancy = _uniformised(network.first, network.neighbours, rate, steps, seed)
    return Trial(transitions, time.perf_counter() - began, occupancy)


def thrml_ising(edges: Array, coupling: float, field: float, sweeps: int, seed: int) -> Trial:
    """Block Gibbs on the two colours of a torus, in 64 chains at once. It counts updates."""
    import jax
    import jax.numpy as jnp
    import networkx as nx
    from thrml import Block, SamplingSchedule, SpinNode, sample_states
    from thrml.models import IsingEBM, IsingSamplingProgram, hinton_init

    sites, chains, samples = [SpinNode() for _ in range(edges.max() + 1)], 64, 10
    pairs = [(sites[a], sites[b]) for a, b in edges.tolist()]
    model = IsingEBM(
        sites, pairs, jnp.full(len(sites), field), jnp.full(len(pairs), coupling), jnp.array(1.0)
    )
    colours = [
        Block([sites[i] for i in sorted(side)])
        for side in nx.bipartite.sets(nx.Graph(edges.tolist()))
    ]
    program, stride = IsingSamplingProgram(model, colours, clamped_blocks=[]), sweeps // samples

    def chain(key: Any) -> Any:
        first, rest = jax.random.split(key)
        schedule, start = (
            SamplingSchedule(stride, samples, stride),
            hinton_init(first, model, colours, ()),
        )
        return sample_states(rest, program, schedule, start, [], [Block(sites)])[0]

    keys = jax.random.split(jax.random.key(seed), chains)
    compiled = jax.jit(jax.vmap(chain)).lower(keys).compile()
    began = time.perf_counter()
    up = np.asarray(compiled(keys))
    return Trial(
        chains * len(sites) * sweeps, time.perf_counter() - began, 2 * float(up.mean()) - 1
    )


def dwave_ising(edges: Array, coupling: float, field: float, sweeps: int, seed: int) -> Trial:
    """Its annealer, held at one temperature. Its energies have the opposite sign."""
    from dwave.samplers import SimulatedAnnealingSampler

    sites, reads = int(edges.max()) + 1, 400
    model = (
        dict.fromkeys(range(sites), -field),
        dict.fromkeys(map(tuple, edges.tolist()), -coupling),
    )
    held = {"beta_schedule_type": "custom", "beta_schedule": [1.0] * sweeps}
    began = time.perf_counter()
    found = SimulatedAnnealingSampler().sample_ising(*model, num_reads=reads, seed=seed, **held)
    seconds = time.perf_counter() - began
    return Trial(reads * sites * sweeps, seconds, float(found.record.sample.mean()))
