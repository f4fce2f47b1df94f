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


def may_make_hosts():
    if not (shutil.which("ip") and shutil.which("unshare")):
        return False
    trial = "ip link add switch type bridge && ip link add wire1 type veth peer name wire2"
    return subprocess.run([*APART, "sh", "-c", trial], capture_output=True).returncode == 0


def test_a_run_on_separate_hosts_has_the_same_bits_and_outlives_a_cut_wire():
    if not may_make_hosts():
        pytest.skip("network namespaces are not allowed here")
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with tempfile.TemporaryDirectory() as folder:  # a short path, for Ray's sockets
        script = ["bash", ROOT / "tests" / "separate_hosts.sh", folder]
        command = [*APART, *script, sys.executable, "-c", ON_THE_HEAD]
        subprocess.run(command, env=os.environ | path, check=True, timeout=900)
    found = json.loads(Path("found.json").read_text())
    assert [route.split()[0] for route in found["routes"].splitlines()] == ["10.9.0.0/24"]
    for name, engine in RUNS.items():
        alone, execution = (
            prodform.run(GRID, engine=engine, actors="none", **KEYWORDS),
            found[name]["execution"],
        )
        assert figures(found[name]) == figures(alone)
        assert (execution["nodes"], execution["recoveries"] > 0) == (3, name == "cut")
