"""Nodes that have addresses of their own, and a wire that is cut."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from support import ROOT, figures, generated

import prodform

pytestmark = pytest.mark.long
APART = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
GRID, KEYWORDS = generated("grid", n=3600), {"share": 0.8, "epochs": 30}
RUNS = {"events": "events", "replicas": "replicas", "cut": "replicas"}
ON_THE_HEAD = f"""
import json, subprocess
from prodform import tasks
from prodform.api.keywords import scenario_from
from prodform.api.result import Result
from prodform.runtime.placement import Placement

def cut(progress):
    if progress.epoch.number == 9:
        subprocess.run(["ip", "link", "set", "wire3", "down"], check=True)

found = {{"routes": subprocess.run(["ip", "route"], capture_output=True, text=True).stdout}}
for name, engine in {RUNS}.items():
    watch = cut if name == "cut" else id
    scenario = scenario_from({GRID}, {KEYWORDS} | {{"engine": engine}})
    found[name] = Result(tasks.tune(scenario, Placement(shards=3), watch=watch)).to_dict()
json.dump(found, open("found.json", "w"))
"""
LIVE_ON_THE_HEAD = f"""
import json, os, subprocess, sys
sys.path.append({str(ROOT / "tests")!r})
import prodform
from live_support import all_met, events, eventually, rows, toy_scenario

def wire(state):
    subprocess.run(["ip", "link", "set", "wire3", state], check=True)

def network_of(name):
    return os.readlink(f"/proc/{{events('.', name, 'start')[-1][1]}}/ns/net")

names = "here", "on2", "on3"
with prodform.Live.of(toy_scenario(os.getcwd(), dict.fromkeys(names, 0.3), speed=1000)) as live:
    eventually(lambda: all_met(live))
    found = {{"before": rows(live), "networks": list(map(network_of, names))}}
    wire("down")
    found["cut"] = eventually(lambda: rows(live)["on3"]["state"] == "lost" and rows(live))
    for name in names[:2]:
        eventually(lambda: rows(live)[name]["updates"] > found["cut"][name]["updates"] + 20)
    wire("up")
    eventually(lambda: all_met(live))
    live.wait(1000)
json.dump(found | {{"after": rows(live)}}, open("found.json", "w"))
"""


def may_make_hosts():
    if not (shutil.which("ip") and shutil.which("unshare")):
        return False
    trial = "ip link add switch type bridge && ip link add wire1 type veth peer name wire2"
    return subprocess.run([*APART, "sh", "-c", trial], capture_output=True).returncode == 0


def found_by(program):
    if not may_make_hosts():
        pytest.skip("network namespaces are not allowed here")
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with tempfile.TemporaryDirectory() as folder:  # a short path, for Ray's sockets
        script = ["bash", ROOT / "tests" / "separate_hosts.sh", folder]
        command = [*APART, *script, sys.executable, "-c", program]
        subprocess.run(command, env=os.environ | path, check=True, timeout=900)
    return json.loads(Path("found.json").read_text())


def test_live_actors_sit_at_their_resources_and_outlive_a_cut_wire():
    found = found_by(LIVE_ON_THE_HEAD)
    before, after = found["before"], found["after"]
    assert [row["node"] for row in before.values()] == ["10.9.0.1", "10.9.0.2", "10.9.0.3"]
    assert len(set(found["networks"])) == 3
    assert [row["state"] for row in after.values()] == ["met"] * 3
    assert [row["seconds_lost"] > 0 for row in after.values()] == [False, False, True]
    assert after["on3"]["updates"] >= found["cut"]["on3"]["updates"] + 20


def test_a_run_on_separate_hosts_has_the_same_bits_and_outlives_a_cut_wire():
    found = found_by(ON_THE_HEAD)
    assert [route.split()[0] for route in found["routes"].splitlines()] == ["10.9.0.0/24"]
    for name, engine in RUNS.items():
        alone, execution = (
            prodform.run(GRID, engine=engine, actors="none", **KEYWORDS),
            found[name]["execution"],
        )
        assert figures(found[name]) == figures(alone)
        assert (execution["nodes"], execution["recoveries"] > 0) == (3, name == "cut")
