"""Threads, containers, odd folders and damaged caches."""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import COMMAND, figures

import prodform
from prodform.base import machine
from prodform.runtime import head
from prodform.runtime.connection import connected
from prodform.runtime.private_ray import confinement

pytestmark = pytest.mark.long

QUICK = "fair-line", "--set", "stop.epochs=5", "--set", "stop.tolerance=0", "--json"
BUSY_LAPTOP = """
import ray, prodform
ray.init(address="local", num_cpus=1, include_dashboard=False)
assert ray.util.placement_group([{"CPU": 1}]).wait(60)
result = prodform.run("geometric", engine="replicas", shards=3, actors=1, epochs=5)
assert result.to_dict()["execution"]["shards"] == 3
"""


def command(*args, **variables):
    done = subprocess.run(
        [*COMMAND, *args], capture_output=True, text=True, env=os.environ | variables
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture
def stock_starts(monkeypatch):
    """Notes, in place of making it, each start that Ray would make by itself."""
    import ray

    attempts, init = [], ray.init

    def guarded(**options):
        return init(**options) if options else attempts.append(True)

    monkeypatch.setattr(ray, "init", guarded)
    return attempts


def test_a_worker_that_outlives_its_block_starts_no_ray(stock_starts):
    import ray

    with prodform.Live({"late": 0.3}, mean_holding=0.001) as live:
        worker = live.worker("late")
        copy = ray.cloudpickle.loads(ray.cloudpickle.dumps(worker))
        for _ in range(2):
            rates = worker.rate(), copy.rate()
            time.sleep(0.1)
    for own in (worker, copy, worker, copy):
        own.end()
        time.sleep(0.02)
    assert ((worker.rate(), copy.rate()), stock_starts) == (rates, [])


def test_a_ray_that_is_shut_down_under_a_task_is_not_started_again(stock_starts):
    import ray

    with pytest.raises(prodform.ProdformError, match="Ray stopped working"), connected(None):
        ray.shutdown()
        ray.util.placement_group([{"CPU": 1}])
    assert not stock_starts
    with pytest.raises(ray.exceptions.RaySystemError):
        ray.put(1)
    assert stock_starts or os.environ.get("RAY_ENABLE_AUTO_CONNECT") == "0", "the caller's own call"


def test_threads_share_one_ray_and_the_callers_children_survive_it():
    import ray

    def run(epochs, actors=1):
        return figures(prodform.run("fair-line", epochs=epochs, tolerance=0, actors=actors))

    children, lengths = [], (3, 300)
    try:
        with ThreadPoolExecutor() as threads:
            runs = [threads.submit(run, epochs) for epochs in lengths]
            while not runs[0].done():
                children.append(subprocess.Popen(["sleep", "300"]))
                time.sleep(0.5)
        assert [done.result() for done in runs] == [run(epochs, "none") for epochs in lengths]
        assert ({child.poll() for child in children}, ray.is_initialized()) == ({None}, False)
    finally:
        for child in children:
            child.kill()
            child.wait()


def test_the_callers_own_busy_ray_is_no_deadlock():
    with confinement() as starting:
        variables = {**os.environ, **starting, "PRODFORM_WAIT_SECONDS": "0"}
        subprocess.run([sys.executable, "-c", BUSY_LAPTOP], env=variables, check=True)


@pytest.mark.parametrize(("variable", "length"), [("RAY_TMPDIR", 1), ("TMPDIR", 150)])
def test_the_private_ray_keeps_its_files_where_it_is_told(monkeypatch, variable, length):
    import ray

    monkeypatch.delenv("RAY_TMPDIR", raising=False)
    with tempfile.TemporaryDirectory(prefix="x" * length) as folder:
        monkeypatch.setenv(variable, folder)
        monkeypatch.setattr(tempfile, "tempdir", None)
        with connected(None):
            assert ray.get(ray.remote(lambda: 7).remote()) == 7
            assert list(Path(folder).glob("pf-*/ray/session_*/logs/raylet.out"))
        assert not list(Path(folder).glob("pf-*"))


def test_a_folder_that_ray_cannot_have_is_named(cli, monkeypatch):
    monkeypatch.setenv("RAY_TMPDIR", "nowhere")
    ran = cli("run", *QUICK)
    assert (ran.status, "nowhere: No such file" in ran.err) == (1, True)


def test_a_read_only_tmp_is_passed_over():
    freeze = "mount --rbind /tmp /tmp && mount -o remount,bind,ro /tmp"
    if subprocess.run(f"unshare --mount sh -c '{freeze}'", shell=True).returncode:
        pytest.skip("this needs the right to make a mount namespace")
    variables = {key: value for key, value in os.environ.items() if not key.endswith("TMPDIR")}
    frozen = ["unshare", "--mount", "sh", "-c", f'{freeze} && exec "$@"', "sh", *COMMAND]
    args = "simulate", "fair-line", "--time", "100", "--actors", "1", "--json"
    done = subprocess.run([*frozen, *args], env=variables, capture_output=True, text=True, cwd="/")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["execution"]["agent_actors"] == 1


@pytest.mark.parametrize("fault", ["slow", "refused"])
def test_a_ray_that_does_not_start_is_a_plain_error(cli, monkeypatch, fault):
    if fault == "slow":
        monkeypatch.setattr(head, "_START_SECONDS", 0.3)
    else:
        monkeypatch.setattr(machine, "cores", lambda: -1)
    ran = cli("run", *QUICK)
    assert (ran.status, "Ray did not start" in ran.err) == (1, True)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="there is no CPU affinity here")
def test_studies_count_only_the_cores_that_they_may_use(cli):
    import ray

    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(allowed)])
    try:
        with connected(None):
            assert ray.cluster_resources()["CPU"] == 1
            ran = cli("scale", "city", "--sizes", 3000, "--set", "stop.epochs=3", "--json")
    finally:
        os.sched_setaffinity(0, allowed)
    assert ran.json["rows"][0]["shards"] == 1


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job/step", {"job/cpu.max": "50000 100000", "job/step/cpu.max": "max 100000",
                          "job/step/memory.max": "4096", "memory.max": "max"}),
        ("3:cpu,cpuacct:/docker/a\n2:memory:/docker/a",
         {"cpu,cpuacct/cpu.cfs_quota_us": "100000", "cpu,cpuacct/cpu.cfs_period_us": "100000",
          "memory/memory.limit_in_bytes": "4096"}),
    ],
)  # fmt: skip
def test_a_containers_limits_count(monkeypatch, write, tmp_path, membership, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        write(name, text + "\n")
    monkeypatch.setattr(machine, "_MEMBERSHIP", write("cgroup", membership))
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    assert (machine.cores(), machine.memory()) == (1, 4096)


def test_a_damaged_or_full_cache_of_kernels_only_costs_time(tmp_path):
    def run():
        args = "simulate", "product-form", "--time", "100", "--json"
        return figures(command(*args, NUMBA_CACHE_DIR=str(tmp_path / "cache")))

    expected = run()
    indexes, compiled = (list(tmp_path.rglob(f"*.{ending}")) for ending in ("nbi", "nbc"))
    assert indexes and compiled
    for files in (indexes, compiled):
        for path in files:
            path.write_bytes(b"")
        assert run() == expected
        assert all(path.stat().st_size for path in files), "the cache is mended"
    for path in indexes:  # so that neither reading nor writing works
        path.unlink()
        path.mkdir()
    assert run() == expected
