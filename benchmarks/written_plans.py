"""The family of the `promise` suite that judges Wi-Fi plans by the files that they write."""

import tempfile
import zlib

import networkx as nx
import numpy as np
from wifi_cases import as_written, plan, wifi

_SECONDS = 3000  # of the simulation that judges; its half-widths are then about 0.5%
_TOLERANCE = 0.05


def converged_and_wrongly(seed: int, seconds: float = _SECONDS) -> tuple[bool, bool]:
    """Plan a random floor with some goals of 0, and simulate its files in place of its result."""
    rng = np.random.default_rng([zlib.crc32(b"Written plans"), seed])
    links = int(rng.integers(2, 9))
    graph = nx.random_geometric_graph(links, rng.uniform(0.3, 0.7), seed=seed)
    goals = rng.uniform(0.5, 1.5, links) * (rng.random(links) < 0.8)
    goals[0] = 1
    radios = {"phy_rate": float(rng.choice([26, 65, 130])), "payload": int(rng.choice([500, 1500]))}
    channels = {"allowed_channels": [1, 6], "channel_of": 1} if rng.random() < 0.5 else {}
    with tempfile.TemporaryDirectory() as folder:
        keywords = {"goodput": goals, "fill": rng.uniform(0.4, 0.8), "seed": seed, "out": folder}
        result = plan(wifi(graph, **radios), **keywords, **channels)
        goodput, ci95 = as_written(graph, folder, seconds, **radios)
    goal = result.to_frame().goodput_goal.to_numpy()
    is_off = np.abs(goodput - goal) > _TOLERANCE * goal + np.nan_to_num(ci95)
    converged = result.status == "converged"
    return converged, bool(converged and is_off.any())
