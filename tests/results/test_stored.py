"""What users stored with a release opens, whole, and goes on."""

import json
import shutil
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from rules import Smooth
from support import ROOT

import prodform
from prodform.coordinator.coordinator import Coordinator

STORED = ROOT / "tests" / "stored"
RUNS = [STORED / "format-1", *sorted(STORED.glob("*/*finished"))]


@pytest.mark.parametrize("stored", RUNS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_stored_run_opens_reports_and_resumes(cli, stored):
    shutil.copytree(stored, "old")
    before, written = prodform.load("old"), json.loads((stored / "result.json").read_text())
    assert before.to_dict() == written
    assert len(before.history) == written["epochs"]
    assert cli("report", "old").status == 0
    args = "--out", "old", "--resume", "--actors", "none", "--set", "stop.epochs=1000"
    assert cli("run", "old/scenario.toml", *args).status == 0
    after = prodform.load("old")
    assert after.history.head(len(before.history)).equals(before.history)
    frame = after.to_frame()
    error = frame.exact_occupancy / frame.target
    if written["kind"] == "erlang":
        error = frame.r / frame.exact_r
    assert np.abs(error - 1).max() < written["tolerance"]


def test_a_stored_sweep_keeps_its_cells(cli):
    shutil.copytree(STORED / "release-1" / "sweep", "old")
    table = Path("old/sweep.csv").read_text()
    args = "--set", "stop.tolerance=0.1", "--vary", "agents.estimator=occupancy,sensing"
    ran = cli("sweep", "fair-line", *args, "--seeds", 2, "--out", "old", "--json")
    assert (ran.json["skipped"], Path("old/sweep.csv").read_text()) == (4, table)


@pytest.mark.parametrize("name", ["office", "queueing", "routing", "spins"])
def test_stored_runs_of_every_sort_of_agent_open_and_resume(cli, name):
    shutil.copytree(STORED / "release-2" / name, "old")
    before = prodform.load("old")
    assert before.to_dict() == json.loads(Path("old/result.json").read_text())
    assert cli("report", "old").status == 0
    after = prodform.run("old/scenario.toml", out="old", resume=True, epochs=1000, actors="none")
    assert after.status == "converged"
    assert after.history.head(len(before.history)).equals(before.history)


def test_a_stored_sweep_of_outcomes_keeps_its_agents():
    shutil.copytree(STORED / "release-2" / "sweep", "old")
    cells = {path: path.read_bytes() for path in Path("old/cells").iterdir()}
    table = prodform.sweep("queueing", {"customers": [6, 9]}, task="solve", fixed=True, out="old")
    assert table.groupby("customers").occupancy.sum().tolist() == pytest.approx([6, 9])
    assert cells == {path: path.read_bytes() for path in Path("old/cells").iterdir()}


@pytest.mark.parametrize(
    "name", ["wifi-plan", "channel-plan", "delay", "noise", "overflow", "surviving-plan"]
)
def test_stored_results_of_the_third_release_open_and_go_on(cli, name):
    shutil.copytree(STORED / "release-3" / name, "old")
    before, written = prodform.load("old"), json.loads(Path("old/result.json").read_text())
    assert before.to_dict() == written
    assert cli("report", "old").status == cli("check", "old/scenario.toml").status == 0
    if written["command"] == "run":
        keywords = {"out": "old", "resume": True, "epochs": 10_000, "actors": "none"}
        after = prodform.run("old/scenario.toml", **keywords)
        assert after.status == "converged"
        assert after.history.head(len(before.history)).equals(before.history)


def test_the_adaptive_gain_of_the_third_release_goes_on_from_where_it_was():
    """An uncut run is no yardstick: another processor rounds otherwise, and takes another path."""

    def resumed(folder, names=None):
        shutil.copytree(STORED / "release-3" / "closed-queues", folder)
        if names is not None:  # the checkpoint is relabelled as format 4
            with np.load(f"{folder}/checkpoint.npz") as archive:
                arrays = {names.get(name, name): archive[name] for name in archive}
            about = json.loads(arrays["about"].tobytes()) | {"format": 4}
            arrays["about"] = np.frombuffer(json.dumps(about).encode(), np.uint8)
            np.savez(f"{folder}/checkpoint.npz", **arrays)
        keywords = {"out": folder, "resume": True, "epochs": 30, "actors": "none"}
        return list(prodform.run(f"{folder}/scenario.toml", **keywords).r.values())

    names = {"agents.velocity": "agents.last_gradient", "agents.trust": "agents.score"}
    assert resumed("old") == resumed("renamed", names) != resumed("forgotten", {})


def test_a_stored_run_of_ones_own_rule_goes_on_with_that_rule():
    shutil.copytree(STORED / "release-3" / "own-rule", "old")
    before = prodform.load("old")
    assert before.to_dict()["code"] == ["rule"]
    keywords = {"rule": Smooth([4] * 5), "epochs": 10_000, "actors": "none"}
    after = prodform.run("old/scenario.toml", out="old", resume=True, **keywords)
    assert after.status == "converged"
    assert after.history.head(len(before.history)).equals(before.history)


def test_a_stored_sweep_of_rules_keeps_its_cells():
    shutil.copytree(STORED / "release-3" / "sweep", "old")
    cells = {path: path.read_bytes() for path in Path("old/cells").iterdir()}
    rules = {"rule": {"paper": "paper", "auto": "auto"}}
    table = prodform.sweep("fair-line", rules, time=300, tolerance=0, actors="none", out="old")
    assert set(table.rule) == {"paper", "auto"}
    assert cells == {path: path.read_bytes() for path in Path("old/cells").iterdir()}


def test_a_plan_of_the_third_release_is_confirmed_anew():
    """It was measured without beacons and CCMP, and on other rungs."""
    shutil.copytree(STORED / "release-3" / "channel-plan", "old")
    with patch.object(Coordinator, "start_over", autospec=True) as start_over:
        prodform.run("old/scenario.toml", out="old", resume=True, epochs=9, actors="none")
    assert start_over.call_count == 1
