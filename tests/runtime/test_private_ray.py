"""Whole commands that start, and must end, a Ray of their own."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from functools import cache
from pathlib import Path

import psutil
import pytest
from support import COMMAND, figures, wait_for

import prodform
from prodform.runtime.nursery import can_fork

CALLER = """
import json, os, signal, ray, prodform
before = dict(os.environ), signal.getsignal(signal.SIGTERM)
result = prodform.run("sensing", actors=12, tolerance=0.2)  # enough for Ray to want to warn
assert (dict(os.environ), signal.getsignal(signal.SIGTERM)) == before
assert not ray.is_initialized()
print(json.dumps(result.to_dict()))
"""


@pytest.mark.long
def test_a_private_ray_stays_on_loopback_and_leaves_no_trace(tmp_path):
    if not shutil.which("strace"):
        pytest.skip("strace is not installed")
    (home := tmp_path / "home").mkdir()
    # Without the caller's own settings, and with Ray imported first.
    env = {key: value for key, value in os.environ.items() if not key.startswith("RAY_")}
    env |= {"HOME": str(home), "PYTHONHASHSEED": "7"}
    trace = [
        "strace",
        "-f",
        "--seccomp-bpf",
        "-qq",
        "-e",
        "trace=connect,bind,sendto",
        "-s0",
        "-o",
        "calls",
    ]
    done = subprocess.run(
        [*trace, sys.executable, "-c", CALLER], env=env, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    calls = Path("calls").read_text()
    addresses = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', calls))
    assert "127.0.0.1" in addresses
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert not list(home.rglob("*ray*"))
    assert figures(json.loads(done.stdout)) == figures(
        prodform.run("sensing", actors="none", tolerance=0.2)
    )


@pytest.mark.long
def test_a_refused_command_leaves_nothing_of_the_ray_that_it_began_to_start(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    os.utime(scratch, (0, 0))
    args = "run", "six-link", "--set", "objective.target=0.9"
    env = os.environ | {"RAY_TMPDIR": str(scratch)}
    done = subprocess.run([*COMMAND, *args], env=env, capture_output=True, text=True)
    assert (done.returncode, "infeasible" in done.stderr) == (2, True)
    assert scratch.stat().st_mtime > 0, "Ray had a folder there"
    assert not list(scratch.iterdir())
    lines = (" ".join(own.info["cmdline"] or []) for own in psutil.process_iter(["cmdline"]))
    assert not [line for line in lines if str(scratch) in line]


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@cache
def undisturbed():
    return figures(prodform.run("six-link", actors="none", tolerance=0.008))


@pytest.mark.parametrize(
    ("victim", "blow", "status", "moment"),
    [
        ("group", signal.SIGINT, 130, "starting"),
        ("group", signal.SIGINT, 130, "running"),
        ("group", signal.SIGHUP, 130, "running"),
        ("driver", signal.SIGKILL, -9, "running"),
        ("raylet", signal.SIGKILL, 1, "running"),
    ],
)
@pytest.mark.long
def test_a_stopped_run_leaves_nothing_behind_and_resumes(tmp_path, victim, blow, status, moment):
    def hear_signals():
        for ending in (signal.SIGINT, signal.SIGHUP):
            signal.signal(ending, signal.SIG_DFL)

    (scratch := tmp_path / "scratch").mkdir()
    args = [*COMMAND, "run", "six-link", "--set", "stop.tolerance=0.008", "--out", "out", "--json"]
    # Actors outlive their raylet long enough for a short run to finish.
    endless = ["--set", "stop.epochs=100000", "--set", "stop.tolerance=0"] * (victim == "raylet")
    driver = psutil.Popen(
        [*args, *endless], stderr=subprocess.PIPE, text=True, start_new_session=True,
        preexec_fn=hear_signals, env=os.environ | {"RAY_TMPDIR": str(scratch)},
    )  # fmt: skip
    try:
        if moment == "starting":
            wait_for(Path("out/scenario.toml").exists)
        else:
            wait_for(Path("out/checkpoint.earlier.npz").exists)
        family = driver.children(recursive=True)
        target = next(p for p in family if p.name() == "raylet") if victim == "raylet" else driver
        (os.killpg if victim == "group" else os.kill)(target.pid, blow)
        complaints = driver.communicate(timeout=120)[1]
    finally:
        if driver.poll() is None:
            driver.kill()
    assert (driver.returncode, "Traceback" in complaints) == (status, False), complaints
    assert victim == "driver" or "--resume" in complaints
    wait_for(lambda: all(map(ended, family)) and not list(scratch.iterdir()), 30)
    env = os.environ | {"PYTHONHASHSEED": str(int(blow))}
    resumed = subprocess.run([*args, "--resume", "--actors", "none"], capture_output=True, env=env)
    assert json.loads(resumed.stdout)["status"] == "converged"
    assert endless or figures(json.loads(resumed.stdout)) == undisturbed()


STOPPED_WHILE_JOINING = """
import signal, sys
from ray._private import worker
from prodform.cli import main

ending, mark = int(sys.argv[1]), worker.Worker.set_is_connected

def stop_and_mark(self, is_connected):
    if is_connected:  # the last step of joining
        signal.raise_signal(ending)
    mark(self, is_connected)

signal.signal(ending, signal.SIG_DFL)
worker.Worker.set_is_connected = stop_and_mark
sys.exit(main(["run", "six-link", "--out", "out"]))
"""


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.long
def test_a_run_that_is_stopped_while_it_joins_ray_ends_cleanly(ending):
    command = [sys.executable, "-c", STOPPED_WHILE_JOINING, str(int(ending))]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.splitlines()[1:]) == (
        130,
        ["To go on, repeat the command with --out out --resume", "prodform: interrupted"],
    )


def test_an_address_where_nothing_listens_is_refused_at_once(cli):
    with socket.socket() as ours:  # bound but not listening, so no one else can have the port
        ours.bind(("127.0.0.1", 0))
        ran = cli("run", "six-link", "--address", f"127.0.0.1:{ours.getsockname()[1]}")
    assert (ran.status, "no Ray cluster answers" in ran.err) == (2, True)


OWN_USE = """
import json, os
from prodform.runtime.connection import connected

def score():
    path = "/proc/self/oom_score_adj"
    return os.path.exists(path) and open(path).read()

def draw():
    import numpy
    return os.getpid(), os.getppid(), numpy.random.random(), os.environ.get("WISH"), score()

with connected(None):
    import ray
    task = ray.remote(max_calls=1)(draw)
    wish = task.options(runtime_env={"env_vars": {"WISH": "granted"}})
    print(json.dumps(ray.get([task.remote(), task.remote(), wish.remote()], timeout=100)))
"""


@pytest.mark.long
def test_forked_workers_differ_and_a_runtime_environment_still_works():
    done = subprocess.run([sys.executable, "-c", OWN_USE], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    processes, parents, draws, wishes, scores = zip(*json.loads(done.stdout), strict=True)
    assert len(set(processes)) == len(set(draws)) == 3
    assert len(set(scores)) == 1
    assert wishes == (None, None, "granted")
    if can_fork():  # the nursery is the parent of two, and Ray's node of the third
        assert parents[0] == parents[1] != parents[2]
