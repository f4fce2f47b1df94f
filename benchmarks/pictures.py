"""Draws the pictures of the manual again."""

import re
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
from floor_cases import GOAL, floor, traced
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from wifi_cases import GRAPHS, in_ns3, plan, wifi

import prodform
from benchmarks import growth
from benchmarks.common import motes, row
from prodform.api.keywords import scenario_from
from prodform.report.style import ACCENT, INK, MUTED, styled

_DOCS = Path(__file__).parents[1] / "docs"


def _airtime() -> None:
    if not (settings := motes()):
        return
    source = {"network": settings["network"]}
    tuned = prodform.run(source, target=0.17, engine="replicas", actors="none")
    drawing = scenario_from(source, {}).problem.outputs.drawing()
    with styled():
        figure = Figure((8.4, 3.1), layout="constrained")
        for axes, title, r in zip(
            figure.subplots(1, 2),
            ("All at one rate", "Each tuned by itself"),
            (0.0, tuned.r),
            strict=True,
        ):
            airtime = 100 * np.asarray(prodform.solve(source, fixed=True, start=r).occupancy)
            axes.add_collection(
                LineCollection(drawing["positions"][drawing["edges"]], color=MUTED, lw=0.6)
            )
            look = {"cmap": "RdYlBu", "vmin": 0, "vmax": 34, "edgecolors": "#333", "zorder": 2}
            dots = axes.scatter(*drawing["positions"].T, 75, airtime, linewidths=0.5, **look)
            axes.set(title=f"{title}: {airtime.min():.1f}% to {airtime.max():.1f}%", aspect="equal")
            axes.set_axis_off()
            row(title, f"{airtime.min():.1f}–{airtime.max():.1f}%", tuned.status)
        figure.colorbar(
            dots, ax=figure.axes, label="share of airtime (%)", extend="max", shrink=0.8
        )
        figure.savefig(_DOCS / "airtime.png", dpi=110)


def _grid() -> None:
    graph = GRAPHS["3 × 3 grid"]
    results = prodform.simulate(wifi(graph), 2000), plan(wifi(graph), goodput=20)
    with styled():
        figure = Figure((8.4, 2.6), layout="constrained")
        titles = "Default settings", "Planned for 20 Mb/s each"
        panels = figure.subplots(1, 2, sharey=True)
        for axes, title, result in zip(panels, titles, results, strict=True):
            theirs = in_ns3(graph, result, 60)
            axes.bar(range(1, 10), result.to_frame().goodput, color=INK, label="prodform")
            axes.plot(range(1, 10), theirs, "o", color=ACCENT, label="ns-3", clip_on=False)
            axes.set(title=title, xlabel="access point, row by row", xticks=range(1, 10))
            row(title, f"{theirs.min():.1f}–{theirs.max():.1f} Mb/s in ns-3")
        figure.axes[0].set_ylabel("goodput (Mb/s)")
        axes.legend()
        figure.savefig(_DOCS / "grid.png", dpi=110)


def _recovery() -> None:
    with tempfile.TemporaryDirectory() as folder, styled():
        result, trace = traced(floor(folder, 3), f"{folder}/out", 12, at_least=True, ask=True)
        by_second = trace.groupby((trace.index - 0.01) // 1).mean()
        figure = Figure((8.4, 3.2), layout="constrained")
        axes = figure.subplots()
        for before, column in zip(result.to_frame().before, by_second, strict=True):
            look = {"color": ACCENT, "lw": 1.8} if before < GOAL else {"color": MUTED, "lw": 1}
            axes.plot(
                [-2, 0, *(by_second.index + 0.5)], [before, before, *by_second[column]], **look
            )
        axes.axhline(GOAL, color=INK, ls="--", lw=1, label="floor")
        axes.axvline(0, color="#333", ls=":", lw=0.8, label="agents start")
        axes.plot([], [], color=ACCENT, label="starved by default settings")
        axes.set(xlabel="seconds in ns-3", ylabel="goodput of each access point (Mb/s)", ylim=0)
        axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
        figure.savefig(_DOCS / "recovery.png", dpi=110)


def _rules() -> None:
    """The guide's own code draws its figures."""
    code = re.findall(r"(?ms)^```python\n(.*?)^```", (_DOCS / "rules.md").read_text())
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        exec("\n".join(code), {})
        shutil.copy("runs/rules/errors.png", _DOCS / "rules.png")
        shutil.copy("runs/talk/errors.png", _DOCS / "messages.png")


def main() -> None:
    _rules()
    _grid()
    _recovery()
    _airtime()
    with tempfile.TemporaryDirectory() as folder:
        growth.geometric(Path(folder))
        shutil.copy(Path(folder, "time_to_within.png"), _DOCS / "growth.png")
    with tempfile.TemporaryDirectory() as folder:
        loads = {"network.demand": [1, 1.25, 1.5, 2, 2.5, 3]}
        keywords = {"time": 2000, "seeds": 5, "engine": "events", "out": folder}
        prodform.sweep("routing", loads, task="simulate", **keywords)
        shutil.copy(Path(folder, "blocking.png"), _DOCS / "nsfnet.png")
