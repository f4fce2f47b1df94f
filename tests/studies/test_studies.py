"""`sweep`, `scale` and `check`, as commands and from Python."""

import csv
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import erlang_b, figures, loss_settings

import prodform
from benchmarks.problems import Wish
from prodform.studies import sweep_figures
from prodform.studies.fits import exponent

LOCAL = ("--actors", "none")
LOAD = "network.classes.c0.offered"
TRUNK = '[network]\nkind = "loss"\nlinks.l0 = 10\nclasses.c0 = { route = ["l0"], offered = 1 }'


@pytest.mark.draws
@pytest.mark.long
def test_scale(cli):
    args = "--sizes", "100,400,1600", "--shards", "1,2", "--set", "stop.epochs=10", "--out", "out"
    found = cli("scale", "scaling", *LOCAL, *args, "--json").json
    rows = found["rows"]
    assert [(row["agents"], row["shards"]) for row in rows] == [
        (n, s) for n in (100, 400, 1600) for s in (1, 2)
    ]
    assert rows[4]["transitions"] == rows[5]["transitions"] > 10 * rows[0]["transitions"]
    assert set(found["exponents"]) == {"1", "2"}
    assert len(Path("out/scale.csv").read_text().splitlines()) == 7
    assert Path("out/scale.svg").stat().st_size


@pytest.mark.long
def test_a_sweep_survives_a_failed_cell_and_skips_finished_ones(cli):
    args = (
        "sweep",
        "fair-line",
        *LOCAL,
        "--vary",
        "objective.target=0.3,0.6",
        "--out",
        "out",
        "--json",
    )
    first, second = cli(*args, "--seeds", 2), cli(*args, "--seeds", 3)
    assert (first.status, first.json["skipped"], second.json["skipped"]) == (2, 0, 2)
    assert second.json["cells"][:2] == first.json["cells"][:2]
    with open("out/sweep.csv", newline="") as stream:
        good, bad = csv.DictReader(stream)
    times = [cell["time"] for cell in second.json["cells"][:3]]
    assert float(good["time_ci95"]) == pytest.approx(
        4.303 * np.std(times, ddof=1) / 3**0.5, rel=1e-3
    )
    assert (good["converged"], bad["failed"], "infeasible" in bad["message"]) == ("3", "3", True)
    alone = cli("run", "fair-line", *LOCAL, "--set", "objective.target=0.3", "--seed", 2, "--json")
    assert figures(alone.json)["time"] == times[1]


def test_an_exponent_is_that_of_a_power_law():
    rows = [{"agents": n, "cost": 7 * n**1.5} for n in (10, 40, 1000)] + [
        {"agents": 5, "cost": None}
    ]
    assert exponent(rows, "cost") == pytest.approx(1.5)
    assert exponent(rows[2:], "cost") is None


def test_scale_and_check_from_python(cli):
    rows = prodform.scale("scaling", np.array([100, 400]), epochs=5, actors="none")
    assert [(row["agents"], row["epochs"]) for row in rows] == [(100, 5), (400, 5)]
    assert prodform.check("office") == cli("check", "office", "--json").json
    pair = prodform.check(prodform.csma(nx.path_graph(2)), target=0.6)
    assert (pair["feasible"], pair["factor"]) == (False, pytest.approx(1 / 1.2))
    assert not list(Path().iterdir())


@pytest.fixture
def panels(monkeypatch):
    """The axes of each figure that a sweep saves, by its name."""
    saved, save = {}, sweep_figures.style.save

    def keep(figure, stem, *kinds):
        saved[stem.name] = figure.axes
        save(figure, stem, *kinds)

    monkeypatch.setattr(sweep_figures.style, "save", keep)
    return saved


@pytest.mark.long
@pytest.mark.draws
def test_blocking_against_load_by_simulation_and_by_formula(cli, write, panels):
    args = (
        "sweep",
        write("s.toml", TRUNK),
        *LOCAL,
        "--vary",
        f"{LOAD}=12,4,5",
        "--out",
        "out",
        "--json",
    )
    exact = [erlang_b(10, load) for load in (12, 4, 5)]
    simulated = cli(*args, "--task", "simulate", "--time", 5000, "--seeds", 8).json
    for row, blocking in zip(simulated["rows"], exact, strict=True):
        assert abs(row["blocking"] - blocking) < 2 * row["blocking_ci95"] < 0.3 * blocking
    assert len(pd.read_csv("out/agents.csv").groupby([LOAD, "seed", "name"])) == 24
    solved = cli(*args, "--task", "solve", "--fixed").json
    assert solved["skipped"] == 0
    assert list(pd.read_csv("out/agents.csv").blocking) == pytest.approx(exact)
    x, y = panels["blocking"][0].lines[0].get_data()
    assert (list(x), list(y)) == ([4, 5, 12], pytest.approx(100 * np.roll(exact, -1)))
    assert Path("out/blocking.pdf").read_bytes().startswith(b"%PDF")
    table = Path("out/agents.csv").read_text()
    assert cli(*args, "--task", "solve", "--fixed").json["skipped"] == 3
    assert Path("out/agents.csv").read_text() == table


@pytest.mark.draws
@pytest.mark.long
def test_a_plot_names_failed_cells_and_shows_no_negative_cost(cli, panels):
    cli(
        "sweep",
        "fair-line",
        *LOCAL,
        "--vary",
        "objective.target=.3,0.6",
        "--seeds",
        2,
        "--out",
        "out",
    )
    assert re.search("Failed, and left out: target = 0.6", Path("out/sweep.svg").read_text())
    bars = [
        lines for axes in panels["sweep"] for c in axes.collections for lines in c.get_segments()
    ]
    assert len(bars) > 4 and all((np.reshape(bar, (-1, 2))[:, 1] >= 0).all() for bar in bars)


def test_a_sweep_from_python_returns_the_table_of_agents():
    line, keywords = prodform.csma(nx.path_graph(3)), {"tolerance": 0.1, "actors": "none"}
    with pytest.warns(UserWarning, match="failed, objective.target = 0.7: .*infeasible"):
        table = prodform.sweep(
            line, vary={"target": np.array([0.2, 0.3, 0.7])}, seeds=2, **keywords
        )
    assert list(table.columns[:4]) == ["objective.target", "seed", "name", "r"] and len(table) == 12
    assert table.columns.is_unique and not list(Path().iterdir())
    alone = prodform.run(line, target=0.3, seed=2, **keywords)
    assert list(table[(table.target == 0.3) & (table.seed == 2)].r) == list(alone.r.values())


def test_cells_of_a_users_own_objective_are_never_reused():
    for goal in (0.1, 0.3):
        keywords = {"objective": Wish(np.full(5, goal)), "task": "solve", "out": "out"}
        assert list(prodform.sweep("fair-line", **keywords).occupancy) == pytest.approx([goal] * 5)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"task": "simulate"}, "needs a time"),
        ({"task": "solve", "time": 5}, "no other task takes one"),
        ({"fixed": True}, "only the task solve"),
        ({"task": "simulat"}, "did you mean 'simulate'"),
        ({"vary": {LOAD: 3}}, "give a list of values"),
        ({"vary": {"seed": [1, 2]}}, "counts its seeds"),
        ({"seeds": 0}, "from 1"),
    ],
)
def test_a_bad_sweep_is_refused(keywords, cause):
    with pytest.raises(prodform.InputError, match=cause):
        prodform.sweep(loss_settings([3], [([0], 1, 1)]), actors="none", **keywords)


@pytest.mark.draws
@pytest.mark.long
def test_cells_keep_their_warnings_and_settings_their_own_curves(panels):
    long = "a name that is longer than any legend would ever show " * 2
    vary = {"share": [0.5, 0.9], "network.classes.c0.route": [[f"{long}1"], [f"{long}2"]]}
    source = loss_settings([], [([0], 1, 4)])
    source["network"]["links"] = {f"{long}1": 5, f"{long}2": 50}
    with pytest.warns(UserWarning, match="raise the load"):
        prodform.sweep(source, vary, task="solve", out="out")
    assert len(panels["blocking"][0].containers) == 2
