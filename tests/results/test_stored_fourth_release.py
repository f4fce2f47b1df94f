"""What the fourth release first stored: messages, floors, live runs and scaling studies."""

import json
import shutil
from pathlib import Path

import pytest
from rules import Loudest
from support import ROOT

import prodform

STORED = ROOT / "tests" / "stored" / "release-4"
HERE = "--actors", "none"
RESUMED = {"out": "old", "resume": True, "epochs": 10_000, "actors": "none"}


def cells_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder, "cells").iterdir()}


@pytest.mark.parametrize("name", ["cliques", "floors", "live", "messages"])
def test_a_result_opens_whole_and_is_reported(cli, name):
    shutil.copytree(STORED / name, "old")
    assert prodform.load("old").to_dict() == json.loads(Path("old/result.json").read_text())
    assert cli("report", "old").status == cli("check", "old/scenario.toml").status == 0


@pytest.mark.parametrize(("name", "code"), [("floors", {}), ("messages", {"rule": Loudest()})])
def test_agents_that_exchange_messages_go_on(name, code):
    shutil.copytree(STORED / name, "old")
    before = prodform.load("old").history
    after = prodform.run("old/scenario.toml", **RESUMED, **code)
    assert after.status == "converged"
    assert after.history.head(len(before)).equals(before)


@pytest.mark.parametrize(("name", "time"), [("live", 50), ("live-killed", 0.2)])
def test_a_live_run_goes_on_for_one_more_period(cli, name, time):
    shutil.copytree(STORED / name, "old")
    saved = json.loads(Path("old/live-state.json").read_text())["agents"]
    status = cli("status", "old", "--json").json
    assert (status["running"], {each["name"] for each in status["agents"]}) == (False, set(saved))
    args = "--out", "old", "--resume", "--time", time, "--json", *HERE
    agents = cli("live", "old/scenario.toml", *args).json["agents"]
    assert {each["name"]: each["updates"] - 1 for each in agents} == {
        name: each["memory"]["updates"] for name, each in saved.items()
    }


def test_a_scaling_study_keeps_its_cells(cli):
    shutil.copytree(STORED / "scale", "old")
    args = "--sizes", "6,12", "--seeds", 2, "--out", "old", "--json", *HERE
    assert len(cli("scale", "growth", *args).json["rows"]) == 4
    assert cells_in("old") == cells_in(STORED / "scale")


def test_a_sweep_keeps_its_cells():
    shutil.copytree(STORED / "sweep", "old")
    targets = {"target": [0.2, 0.3]}
    table = prodform.sweep("fair-line", targets, tolerance=0.1, actors="none", out="old")
    assert set(table.status) == {"converged"}
    assert cells_in("old") == cells_in(STORED / "sweep")
