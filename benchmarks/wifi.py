"""The 802.11 medium and its plans against ns-3, and the time that whole plans take."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import tomli_w
from wifi_cases import GRAPHS, in_ns3, mixed_settings, uneven_plan, wifi

import prodform
from benchmarks.common import DATA, row, spread, timed_command
from prodform.kinds.wifi.ns3 import ideal

# ns-3 is slow on the larger graphs.
_NS3_SECONDS = dict.fromkeys(GRAPHS, 40) | dict.fromkeys(list(GRAPHS)[:3], 120)
_PLAN_SECONDS = 240
_OWN_SECONDS = 6000
_SEEDS = range(1, 13)
_SURVEYS = {
    "apuse.csv": (
        {
            "radius": 20,
            "columns": {"x": "map_x", "y": "map_y", "floor": "map_id", "channel": "2.4Ghz_chan"},
        },
        {},
    ),
    "NYC_Wi-Fi_Hotspot_Locations.csv": ({"radius": 100}, {"fill": 0.8}),
}


def speed() -> None:
    row("graph", "simulated seconds per second: ns-3", "prodform", "ratio")
    for name, graph in GRAPHS.items():
        prodform.simulate(wifi(graph), 1)
        ours = prodform.simulate(wifi(graph), _OWN_SECONDS)
        began = time.perf_counter()
        in_ns3(graph, ours, 10)
        theirs = 11 / (time.perf_counter() - began)  # with its warm-up
        own = _OWN_SECONDS / ours.to_dict()["seconds"]
        row(name, f"{theirs:.2f}", f"{own:,.0f}", f"{own / theirs:,.0f}")


def accuracy() -> None:
    def cells(name: str) -> list[str]:
        graph, found = GRAPHS[name], [name]
        for result in results[name][:2]:
            if result.mixed:
                theirs = in_ns3(graph, result, _NS3_SECONDS[name])
                found.append(f"{np.abs(result.to_frame().goodput - theirs).max():.2f}")
            else:
                found.append("mixed: false")
        planned = results[name][2]
        theirs = in_ns3(graph, planned, _PLAN_SECONDS)
        off = theirs / planned.to_frame().goodput_goal - 1
        return [*found, planned.status, f"{off.min():+.1%} to {off.max():+.1%}"]

    results = {
        name: (
            prodform.simulate(wifi(graph), _OWN_SECONDS),
            prodform.simulate(wifi(graph, **mixed_settings(len(graph))), _OWN_SECONDS),
            uneven_plan(graph),
        )
        for name, graph in GRAPHS.items()
    }
    row("graph", "worst gap to ns-3, Mb/s: default", "mixed", "plan", "off its goals in ns-3")
    with ThreadPoolExecutor(2) as pool:
        for found in pool.map(cells, GRAPHS):
            row(*found)


def promise() -> None:
    """A long run of the medium stands for the truth, as no calculation gives that."""
    worst, runs = [], 0
    for graph in GRAPHS.values():
        for seed in _SEEDS:
            runs += 1
            if (planned := uneven_plan(graph, seed)).status == "converged":
                again = prodform.simulate(wifi(graph), _OWN_SECONDS, rates=planned, seed=0)
                off = again.to_frame().goodput / planned.to_frame().goodput_goal - 1
                worst.append(100 * off.abs().max())
    row(f"{len(worst)} of {runs} plans converged; their worst link is off by, in %", spread(worst))


def office(folder: Path) -> None:
    result = prodform.run("office", actors="none", out=folder / "office")
    edges = np.load(folder / "office" / "drawing.npz")["edges"].tolist()
    theirs = ideal.goodputs(result.to_dict()["agents"], edges, _PLAN_SECONDS)
    off = theirs / result.to_frame().goodput_goal - 1
    row("office, off its goals in ns-3", f"{off.min():+.1%} to {off.max():+.1%}")


def surveys(folder: Path) -> None:
    for file, (keys, aim) in _SURVEYS.items():
        if not (path := DATA / "positions" / file).exists():
            print(f"skipped {file}, which is absent")
            continue
        network = {"kind": "csma", "mac": "802.11", "positions": str(path)} | keys
        objective = {"kind": "wifi-plan", "goodput": 12, "allowed_channels": [1, 6, 11]} | aim
        (folder / "s.toml").write_text(tomli_w.dumps({"network": network, "objective": objective}))
        seconds, result = timed_command("run", "s.toml", "--json", cwd=folder)
        row(file, result["status"], result["channel_plan"], f"{seconds:.0f} s")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        surveys(Path(name))
        promise()
        office(Path(name))
        speed()
        accuracy()
