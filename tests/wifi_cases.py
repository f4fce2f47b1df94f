"""The graphs and settings on which the 802.11 medium is held against ns-3."""

from pathlib import Path

import networkx as nx
import numpy as np

import prodform
from prodform.kinds.wifi.ns3 import ideal

VM = Path(__file__).parents[2] / "shared" / "bin" / "radio-vm"  # a kernel with simulated radios


def _grid(side):
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))


GRAPHS = {
    "line of 5": nx.path_graph(5),
    "clique of 10": nx.complete_graph(10),
    "3 × 3 grid": _grid(3),
    "4 × 4 grid": _grid(4),
    "10 geometric": nx.random_geometric_graph(10, 0.45, seed=1),
    "12 geometric": nx.random_geometric_graph(12, 0.4, seed=2),
    "14 geometric": nx.random_geometric_graph(14, 0.36, seed=3),
}


def wifi(graph, **keys):
    return prodform.csma(graph, mac="802.11", **keys)


def mixed_settings(links, seed=1):
    rng = np.random.default_rng(seed)
    cwmin = rng.choice([15, 31, 63, 127, 255], links)
    burst = rng.choice([0, 1, 1.5, 2, 2.5, 3, 4, 5], links)
    return {"cwmin": cwmin, "cwmax": 4 * cwmin + 3, "burst": burst}


def plan(network, **keywords):
    return prodform.run(network, objective="wifi-plan", **({"actors": "none"} | keywords))


def uneven_plan(graph, seed=1, fill=0.8):
    goodput = np.random.default_rng(seed).uniform(0.5, 1.5, len(graph))
    return plan(wifi(graph), goodput=goodput, fill=fill, seed=seed)


def in_ns3(graph, result, seconds):
    return ideal.goodputs(result.to_dict()["agents"], graph.edges, seconds)


def as_written(graph, folder, seconds, **keys):
    """Simulate what a plan's files say, with nothing else of its result. Return the goodputs."""
    files = {}
    for link in graph:
        lines = (Path(folder) / "hostapd" / f"{link}.conf").read_text().splitlines()
        files[link] = dict(line.split("=") for line in lines if not line.startswith("#"))
    on = [link for link in graph if files[link].get("start_disabled") != "1"]
    for key in ("cwmin", "cwmax", "burst"):
        keys[key] = {link: float(files[link][f"tx_queue_data2_{key}"]) for link in on}
    if "channel" in files[on[0]]:
        keys["channel_of"] = {link: int(files[link]["channel"]) for link in on}
    found = prodform.simulate(wifi(graph.subgraph(on), **keys), seconds, seed=999).to_frame()
    return found[["goodput", "goodput_ci95"]].reindex(list(graph), fill_value=0).to_numpy().T
