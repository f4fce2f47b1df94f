"""Run a result of `mac = "802.11"` in ns-3, and print each link's planned and measured goodput.

    python examples/ns3/judge.py runs/floor --seconds 60

On Debian it needs: apt install g++ libns3-dev libgsl-dev libsqlite3-dev libxml2-dev
"""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np

import prodform

SOURCE = Path(__file__).with_name("links.cc")
LIBRARIES = [f"-lns3-{name}" for name in ("wifi", "propagation", "mobility", "network", "core")]
RATES = [6.5, 13, 19.5, 26, 39, 52, 58.5, 65]  # Mb/s, of MCS 0 to 7


def build(folder: Path) -> Path:
    """Compile the simulation into this folder, and return the program."""
    program = folder / "links"
    command = ["g++", "-O2", "-std=c++17", SOURCE, "-o", program, *LIBRARIES]
    subprocess.run(command, check=True, capture_output=True, text=True)
    return program


def line_of(link: dict) -> str:
    """Return what links.cc reads of one link, from its entry in a result."""
    if link["phy_rate"] not in RATES:
        sys.exit(f"{link['name']!r} has a phy_rate of {link['phy_rate']:g}; ns-3 takes {RATES}")
    limit = (round(1000 * link["burst"]) + 16) // 32 * 32  # µs, as hostapd rounds it
    windows = f"{link['cwmin']:.0f} {link['cwmax']:.0f}"
    return f"{windows} {limit} {RATES.index(link['phy_rate'])} {link['payload']:.0f}"


def goodputs(program: Path, links: list[dict], edges: list, seconds: float, seed: int = 1) -> list:
    """Return each link's goodput in ns-3. `edges` are pairs of places in `links`."""
    graph = nx.empty_graph(len(links))
    graph.add_edges_from(edges)
    graph.remove_nodes_from([place for place, link in enumerate(links) if not link["rate"]])

    def simulate(component: set) -> dict:
        """Components run apart, since ns-3 offers every frame to every radio."""
        members = sorted(component)
        pairs = [f"{members.index(a)} {members.index(b)}" for a, b in graph.edges(members)]
        header = f"{len(members)} {len(pairs)} {seconds} {seed}"
        text = "\n".join([header, *(line_of(links[place]) for place in members), *pairs])
        done = subprocess.run([program], input=text, capture_output=True, text=True, check=True)
        return dict(zip(members, map(float, done.stdout.split()), strict=True))

    measured = {}
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for some in pool.map(simulate, nx.connected_components(graph)):
            measured |= some
    return [measured.get(place, 0.0) for place in range(len(links))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=60, help="of simulated time")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    try:
        result = prodform.load(options.folder).to_dict()
    except prodform.InputError as error:
        sys.exit(str(error))
    drawing = np.load(options.folder / "drawing.npz")
    if "mac" not in result or "edges" not in drawing:
        sys.exit(f'{options.folder} is not a result of mac = "802.11" with its conflicts listed')
    links = result["agents"]
    with tempfile.TemporaryDirectory() as scratch:
        try:
            program = build(Path(scratch))
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f"{getattr(error, 'stderr', error)}\ncannot build {SOURCE.name}\n\n{__doc__}")
        edges = drawing["edges"].tolist()
        measured = goodputs(program, links, edges, options.seconds, options.seed)

    print(f"{'link, in Mb/s':24} {'goal':>8} {'planned':>8} {'ns-3':>8} {'off goal':>9}")
    for link, got in zip(links, measured, strict=True):
        name = "".join(char if char.isprintable() else "?" for char in link["name"])
        goal = link.get("goodput_goal")
        wanted, off = (f"{goal:.2f}", f"{got / goal - 1:+.1%}") if goal else ("", "")
        print(f"{name:24} {wanted:>8} {link['goodput']:8.2f} {got:8.2f} {off:>9}")


if __name__ == "__main__":
    main()
