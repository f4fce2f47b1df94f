"""A model of `replicas` on many cores, from what each process uses on clusters of 2, 4 and 8 nodes.

Those nodes share this machine's cores, so only their CPU time means anything, not the wall clock.
"""

import timeit
from typing import NamedTuple

import numpy as np
import psutil
from local_cluster import local_cluster

import prodform
from benchmarks.common import row
from benchmarks.soak import actors
from prodform import tasks
from prodform.api.keywords import scenario_from
from prodform.medium.replicas import BLOCK
from prodform.runtime.loop import Progress
from prodform.runtime.placement import Placement, Site, make_plan

_LINKS, _SMALLER = 100_000, 10_000
_SHARDS, _PACKS = (2, 4, 8), 2
_WARM_UP, _EPOCHS = 4, 30  # of each period
_SHORT, _LONG = 3, 51  # sweeps
_CLUSTERS = (1, 2), (4, 16), (20, 50)  # nodes, and the cores of each
_WIRE = 10e9 / 8  # bytes per second


class Costs(NamedTuple):
    """CPU seconds, and bytes. All but the first are per epoch."""

    sweep: float  # of one block
    node: float  # beside its sweeps; with its raylet
    packs: float  # all together
    driver: float
    node_bytes: float
    driver_bytes: float


def _city(links: int, **keywords: object) -> dict[str, object]:
    return {"settings": {"network.args.n": links}, **keywords}


def _cpu(processes: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def measured(shards: int) -> Costs:
    """Each node has one block. Two lengths of period tell its sweeps from the rest."""
    marks, epochs = [], _WARM_UP + 2 * _EPOCHS
    keywords = _city(_LINKS, replicas=BLOCK * shards, tolerance=0, epochs=epochs)
    keywords["period"] = lambda n: _SHORT if n <= _WARM_UP + _EPOCHS else _LONG
    with local_cluster(shards) as local:

        def watch(progress: Progress) -> None:
            if progress.epoch.number % _EPOCHS == _WARM_UP:
                nodes = actors(local, "shard")
                assert len(nodes) == shards
                nodes += [node.parent() for node in nodes]
                marks.append([_cpu(nodes), _cpu(actors(local, "agent")), _cpu([psutil.Process()])])

        placement = Placement(_PACKS, shards, local.cluster.address)
        record = tasks.tune(scenario_from("city", keywords), placement, watch=watch)
    short, long = np.diff(marks, axis=0) / _EPOCHS / [shards, 1, 1]
    sweep, placed = (long[0] - short[0]) / (_LONG - _SHORT), record.summary["execution"]
    return Costs(
        sweep, short[0] - _SHORT * sweep, short[1], short[2],
        placed["bytes_exchanged"] / epochs / shards, placed["driver_bytes"] / epochs,
    )  # fmt: skip


def main() -> None:
    row("shards", "ms: a sweep", "a node", "all packs", "driver", "MB: a node", "kB: driver")
    costs = [measured(shards) for shards in _SHARDS]
    for shards, own in zip(_SHARDS, costs, strict=True):
        row(shards, *(f"{v:.3g}" for v in np.multiply(own, [1e3] * 4 + [1e-6, 1e-3])))
    mean, lines = Costs(*np.mean(costs, axis=0)), np.polyfit(_SHARDS, costs, 1)
    counts = np.ones((2, 4, _LINKS), np.int64)
    adding = min(timeit.repeat(lambda: np.add(*counts, out=counts[0]), number=1, repeat=20))
    row("ms to add one thread's counts", f"{1e3 * adding:.2g}")

    terms = "sweeping", "node", "packs", "wire", "driver", "total"
    row("cores", "copies", "epochs", "sweeps", *(f"{term}, s" for term in terms))
    for nodes, cores in _CLUSTERS:
        copies = max(BLOCK * nodes * cores, 1024)
        run = prodform.run("city", **_city(_SMALLER, replicas=copies, actors="none")).to_dict()
        assert run["status"] == "converged"
        scenario = scenario_from("city", _city(_LINKS, replicas=copies))
        (packs,) = make_plan(scenario, Placement(), Site(nodes * cores, nodes)).packs
        grown = Costs(*(lines[0] * nodes + lines[1]))  # packs and the driver hear from every node
        per_epoch = np.array([
            mean.node + adding * (cores - 1),
            grown.packs / packs,
            mean.node_bytes * max(nodes / packs, 1) / _WIRE * (nodes > 1),
            grown.driver,
        ])  # fmt: skip
        sweeping = run["time"] * mean.sweep * copies / BLOCK / (nodes * cores)
        seconds = [sweeping, *(run["epochs"] * per_epoch)]
        needed = copies, run["epochs"], int(run["time"])
        row(nodes * cores, *needed, *(f"{v:.2g}" for v in [*seconds, sum(seconds)]))
