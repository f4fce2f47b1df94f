"""Three nodes whose workers cannot import prodform from the checkout or site-packages."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from local_cluster import local_cluster
from support import figures, generated

import prodform
from prodform import tasks
from prodform.api.keywords import scenario_from
from prodform.api.result import Result
from prodform.runtime.connection import connected
from prodform.runtime.placement import Placement

pytestmark = pytest.mark.long

HIDE_THE_PACKAGE = """
import sys
from importlib.machinery import PathFinder

class OnlyShipped:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if name.partition(".")[0] != "prodform":
            return None
        spec = PathFinder.find_spec(name, [p for p in path or sys.path if "/prodform-" in p])
        if spec is None:
            raise ModuleNotFoundError(name)
        return spec

if "default_worker" in " ".join(sys.orig_argv):
    sys.meta_path.insert(0, OnlyShipped)
"""
GRID, KEYWORDS = generated("grid", n=3600), {"share": 0.8, "epochs": 30}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "sitecustomize.py").write_text(HIDE_THE_PACKAGE)
    with local_cluster(3, dashboard=True, PYTHONPATH=str(folder)) as cluster:
        yield cluster


def test_workers_lack_the_package_yet_a_run_uses_every_node(local, cli, monkeypatch, write):
    import ray

    with connected(local.cluster.address), pytest.raises(ModuleNotFoundError):
        ray.get(ray.remote(lambda: __import__("prodform")).remote())
    write("mesh.txt", "a b\nb c\nc d\n")
    path = write("s.toml", '[network]\nkind = "csma"\nfile = "mesh.txt"\n[objective]\nshare = 0.8')
    args = "run", path, "--set", "stop.tolerance=0.1", "--json"
    alone = cli(*args, "--actors", "none").json
    monkeypatch.setenv("RAY_ADDRESS", local.cluster.address)
    spread = cli(*args).json
    assert (spread["execution"]["nodes"], figures(spread)) == (3, figures(alone))


def test_a_live_worker_travels_to_a_node_that_lacks_the_package(local):
    import ray

    def busy(worker):
        import time

        worker.start()
        first, deadline = worker.rate(), time.monotonic() + 60
        while worker.rate() == first and time.monotonic() < deadline:
            time.sleep(0.01)
        return worker.rate() / first, "prodform" in sys.modules

    with prodform.Live({"far": 0.5}, mean_holding=0.002, address=local.cluster.address) as live:
        growth, imported = ray.get(ray.remote(busy).remote(live.worker("far")))
    assert (growth < 1, imported) == (True, False)


def test_more_actors_than_fit_are_refused_with_the_sum(local):
    with pytest.raises(prodform.InputError, match=r"3,600 actors × 60 MB = 216.0 GB"):
        prodform.run(GRID, actors="per-agent", address=local.cluster.address, **KEYWORDS)


def test_a_run_arrives_through_ray_job_submit(local, tmp_path):
    submit = [Path(sys.executable).with_name("ray"), "job", "submit"]
    submit += ["--address", f"http://127.0.0.1:{local.dashboard_port}", "--"]
    run = [sys.executable, "-m", "prodform", "run", "multirate", "--out", tmp_path / "out"]
    done = subprocess.run([*submit, *run], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    summary = json.loads((tmp_path / "out" / "result.json").read_text())
    assert (summary["status"], summary["execution"]["nodes"]) == ("converged", 3)


def test_a_run_outlives_a_worker_node(local):
    doomed, moment = local.cluster.list_all_nodes()[-1:], 9

    def kill(progress):
        if progress.epoch.number == moment and doomed:
            local.cluster.remove_node(doomed.pop(), allow_graceful=False)

    placement = Placement(shards=3, address=local.cluster.address)
    disturbed = Result(tasks.tune(scenario_from(GRID, KEYWORDS), placement, watch=kill))
    execution = disturbed.to_dict()["execution"]
    assert execution["recoveries"] >= 1 and execution["nodes"] == 3
    assert figures(disturbed) == figures(prodform.run(GRID, actors="none", **KEYWORDS))
