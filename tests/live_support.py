"""Scenarios and helpers for the tests and benchmarks of live agents."""

import json
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

TOY = Path(__file__).with_name("toy_device.py")


def toy_scenario(folder, targets, period=50.0, speed=5000.0):
    """Links that nothing blocks, each with a toy device. A link's rate should be γ / (1 − γ)."""
    device = [sys.executable, "-IS", str(TOY), str(folder), "{name}", str(speed)]
    return {
        "network": {"kind": "csma", "nodes": list(targets), "edges": []},
        "objective": {"target": dict(targets)},
        "agents": {"start": 0},
        "live": {"device": device, "period": period},
    }


def events(folder, name, kind=None):
    """A toy device's events, each as its time, its process, its kind and its value."""
    path = Path(folder, f"{name}.log")
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [event for event in map(json.loads, lines) if kind in (None, event[2])]


def inflict(folder, name, fault):
    Path(folder, f"{name}.tmp").write_text(fault)
    Path(folder, f"{name}.tmp").replace(Path(folder, f"{name}.fault"))


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def living_devices(folder):
    names = [path.stem for path in Path(folder).glob("*.log")]
    return [pid for name in names for _, pid, *_ in events(folder, name, "start") if is_alive(pid)]


def eventually(condition, seconds=180):
    """Return the condition's first true value. The deadline is only against waiting for ever."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.02)
    return value


def rows(live):
    return {row["name"]: row for row in live._agents.session.rows()}


def all_met(live):
    return all(row["state"] == "met" for row in rows(live).values())


def actor_pid(live, name):
    import ray

    def pid(actor):
        import os

        return os.getpid()

    (seat,) = (seat for seat in live._agents.session.supervisor._seats if name in seat.names)
    return ray.get(seat.actor.target.__ray_call__.remote(pid), timeout=60)
