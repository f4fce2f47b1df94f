import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import COMMAND

from prodform.scenarios import shipped

LINKS = '[network]\nkind = "csma"\nedges = [["a", "b"]]\n'
AIMED = LINKS + "[objective]\ntarget = 0.3\n"
LOSS = (
    '[network]\nkind = "loss"\nlinks = { west = 3 }\n[objective]\nshare = 0.5\n[network.classes]\n'
)
MADE = '[network]\nkind = "csma"\ngenerator = '
FORM = '[network]\nkind = "product-form"\nA = [[0], [1], [2]]\n'
LOCAL = ("--actors", "none")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (AIMED + "[stop]\ntolerence = 0.1", ["stop.tolerence = 0.1", "'tolerance'"]),
        (AIMED + "tolerance = 0.1", ["objective.tolerance", "[stop]"]),
        (AIMED + "[stop]\nepochs = 2.5", ["stop.epochs = 2.5", "integer"]),
        (AIMED + "[agents]\nbounds = [2, 1]", ["agents.bounds = [2.0, 1.0]", "low < high"]),
        (AIMED + "[agents]\nstart = 99", ["agents.start = 99", "bounds"]),
        (AIMED + "share = 0.5", ["exactly one"]),
        (AIMED + "beta = 2", ["objective.beta", "remove"]),
        (AIMED + '[[changes]]\nat = 5\noff = ["z"]', ["changes[1].off", "'z'"]),
        (AIMED + "[[changes]]\nat = 5\ncapacity = 3", ["changes[1].capacity"]),
        ("format = 2\n" + AIMED, ["format = 2", "newer"]),
        (LINKS, ["[objective] is missing"]),
        (LINKS + "[objective]\ntarget = -0.1", ["objective.target = -0.1", "at least 0"]),
        (LINKS + "[objective]\ntarget = { a = 0.1, b = 1.2 }", ["objective.target.b = 1.2"]),
        (LINKS + "[objective]\ntarget = nan", ["objective.target = nan", "finite"]),
        (LINKS + "[objective]\ntarget = true", ["objective.target = True"]),
        (LINKS + "[objective]\ntarget = { a = 0.1, bb = 0.1 }", ["'bb'", "did you mean 'b'"]),
        (LINKS + "[objective]\ntarget = { a = 0.1 }", ["no value for b"]),
        (LINKS + '[objective]\ntarget = "gone.csv"', ["gone.csv", "no such file"]),
        (LINKS + "[objective]\ntarget = 0.6", ["infeasible", "a, b", "0.8333", "--force"]),
        (LINKS + "radius = 3", ["network.radius"]),
        (LINKS + 'holding = "pareto"', ["network.holding = 'pareto'"]),
        (LOSS + 'x = { route = ["east"] }', ["network.classes.x.route", "'east'"]),
        (LOSS + 'x = { route = ["west"], size = 4 }', ["network.classes.x.size = 4", "west"]),
        (LOSS + 'x = { route = ["west"] }', ["network.classes.x.offered"]),
        (LOSS + 'x = { rout = ["west"] }', ["network.classes.x.rout", "'route'"]),
        ('[network]\nkind = "csma"\nfile = "gone.gml"', ["gone.gml", "no such file"]),
        ('[network]\nkind = "loss"\ntopohub = "../x"', ["network.topohub"]),
        (MADE + '"gird"', ["'grid'"]),
        (MADE + '"grid"\nargs = { n = 1e3 }', ["network.args.n"]),
        (MADE + '"grid"\nargs = { n = 10000000000 }', ["limit"]),
        (MADE + '"networkx.write_gml"\nargs = { G = 1, path = "x" }', ["not a graph generator"]),
        (MADE + '"networkx.complete_graph"\nargs = { n = 1000000 }', ["limit"]),
        (MADE + '"networkx.hypercube_graph"\nargs = { n = 40 }', ["limit"]),
        (FORM + "moves = [[0, 1]]", ["reducible", "cannot reach 2"]),
        (FORM + "[objective]\nalpha = [0.5, 0.5, 0.5]", ["objective.alpha", "sum to 1"]),
        ("[network\n", ["TOML", "line 1"]),
        ("", ["network is missing"]),
    ],
)
def test_bad_input_names_file_key_value_and_remedy(cli, write, text, words):
    ran = cli("run", write("mine.toml", text))
    assert (ran.status, ran.out) == (2, "")
    assert [word for word in ["mine.toml", *words] if word not in ran.err] == []
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("args", "word"),
    [
        ("run six-lnk", "'six-link'"),
        ("run six-link --actors many", "per-agent"),
        ("run six-link --set seed", "KEY=VALUE"),
        ("run six-link --set seed.x=1", "not a table"),
        ("run six-link --resume", "--out"),
        ("run scaling --set network.args.n=40000 --actors per-agent", "actors × 60 MB = 2,400"),
        ("simulate six-link --time -1", "time"),
        ("simulate six-link --time 9 --rates gone.json", "gone.json"),
        ("solve six-link --method erlang-b", "elimination"),
        ("report nowhere", "nowhere"),
        ("scenarios erlng", "'erlang'"),
        ("scale six-link --sizes 10", "generator"),
        ("sweep six-link --vary stop.tolerence=1,2", "'tolerance'"),
    ],
)
def test_bad_arguments(cli, args, word):
    ran = cli(*args.split())
    assert (ran.status, word in ran.err) == (2, True)


@pytest.mark.long
def test_ray_is_not_imported_without_actors_or_for_bad_input(write):
    script = (
        "import sys; from prodform.cli import main\n"
        "assert main(['run', 'fair-line', '--actors', 'none', '--set', 'stop.epochs=3']) == 3\n"
        "assert main(['run', 'fair-line', '--set', 'objective.target=0.6']) == 2\n"
        "assert 'ray' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_run_prints_and_stores_the_documented_shape(cli):
    ran = cli("run", "multirate", *LOCAL, "--json", "--seed", 5)
    (folder,) = Path("runs").iterdir()
    assert (ran.status, ran.json) == (0, json.loads((folder / "result.json").read_text()))
    assert [ran.json[key] for key in ("format", "status", "seed")] == [1, "converged", 5]
    assert {"epochs", "time", "transitions", "seconds"} <= ran.json.keys()
    assert {"agent_actors", "shards", "nodes", "recoveries"} <= ran.json["execution"].keys()
    voice = ran.json["agents"][0]
    assert " ".join(voice).startswith("name r rate target occupancy ci95 blocking at_bound")
    assert voice["occupancy"] == pytest.approx(voice["rate"] * (1 - voice["blocking"]), rel=0.02)
    files = {"agents.csv", "history.csv", "scenario.toml", "checkpoint.npz", "report.html"}
    assert files <= {path.name for path in folder.iterdir()}
    again = cli("run", folder / "scenario.toml", *LOCAL, "--json").json
    assert again["agents"] == ran.json["agents"]

    checked = cli(
        "simulate", "multirate", "--time", 2e4, "--rates", folder / "result.json", "--json"
    )
    for agent, tuned in zip(checked.json["agents"], ran.json["agents"], strict=True):
        assert abs(agent["occupancy"] - tuned["exact_occupancy"]) < 2.3 * agent["ci95"]


def test_results_are_never_overwritten(cli):
    args = "run", "six-link", *LOCAL, "--set", "stop.epochs=5", "--out", "here"
    first = cli(*args)
    assert (first.status, first.out.startswith("Not converged")) == (3, True)
    before = Path("here/result.json").read_bytes()
    assert cli(*args).status == 2
    assert Path("here/result.json").read_bytes() == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_scenarios_however_they_are_saved(cli, write, encoding):
    path = write("s.toml", AIMED.replace('"a"', '"Zoë"').replace("\n", "\r\n").encode(encoding))
    found = cli("check", path, "--json").json
    assert (found["edges"], found["targets"]) == ([["Zoë", "b"]], {"Zoë": 0.3, "b": 0.3})


def test_check_prints_its_findings_for_infeasible_targets(cli):
    ran = cli("check", "six-link", "--set", "objective.target=0.4")
    assert (ran.status, "infeasible: the clique 2, 3," in ran.out) == (2, True)


def test_check_says_where_bounds_keep_agents_from_their_targets(cli, write):
    hub = MADE + '"networkx.star_graph"\nargs = { n = 40 }\n[objective]\nshare = 0.8'
    assert "the targets of 0 need r beyond the bounds" in cli("check", write("s.toml", hub)).out
    # With all of the 3 erlangs let in, 3 circuits carry 1.9615.
    path = write("s.toml", LOSS + 'x = { route = ["west"], offered = 3 }')
    for target, feasible in ((1.96, True), (1.97, False)):
        args = "--set", "objective.admission=true", "--set", f"objective.target={target}", "--json"
        assert cli("check", path, *args).json["feasible"] is feasible


def test_a_product_form_that_does_not_identify_r_gets_a_warning(cli, write):
    path = write("s.toml", '[network]\nkind = "product-form"\nA = [[1, 0], [0, 1]]')
    assert "not identifiable" in cli("check", path).out


def test_names_stay_text_in_spreadsheets_and_read_back(cli, write):
    names = ["=1+1", "+a", "-b", "@c", "'d"]
    text = f'[network]\nkind = "csma"\nnodes = {json.dumps(names)}\n[objective]\ntarget = 0.2'
    cli("solve", write("s.toml", text), "--out", "out")
    with open("out/agents.csv", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["name"] for row in rows] == ["'" + name for name in names]
    assert float(rows[0]["r"]) == pytest.approx(np.log(0.25))
    found = cli("check", "s.toml", "--set", "objective.target=out/agents.csv", "--json").json
    assert found["targets"] == dict.fromkeys(names, 0.2)


@pytest.mark.parametrize("name", sorted(shipped().keys() - {"germany50"}))
@pytest.mark.long
def test_shipped_scenarios_run_as_printed(cli, write, name):
    assert name in cli("scenarios").out
    ran = cli("run", write("copy.toml", cli("scenarios", name).out), *LOCAL, "--out", "out")
    assert (ran.status, ran.out.split(maxsplit=1)[0]) in (
        (0, "Converged:"),
        (0, "Finished,"),
        (0, "Found"),
    )
    assert "epoch 1, tuning" in ran.err or name == "capacity"


def test_help_and_version():
    for option, text in (("--help", "examples:"), ("--version", "prodform 0.")):
        assert text in subprocess.run([*COMMAND, option], capture_output=True, text=True).stdout
