"""Seeded faults of every sort, against live agents on a cluster of three nodes."""

import os
import random
import signal
import time
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import psutil
from live_support import (
    actor_pid,
    all_met,
    events,
    eventually,
    inflict,
    is_alive,
    living_devices,
    rows,
    toy_scenario,
)
from local_cluster import local_cluster

import prodform

TARGETS = {name: 0.1 + 0.1 * place for place, name in enumerate("abcdefgh")}
NODES = ("a", "b"), ("c", "d")  # the agents that have a resource on each further node
NEVER_HIT = "h"
FAULTS = "actor", "device", "node", "hang", "garbage", "flood", "reset", "jump", "crash", "error"
PERIOD = 0.05  # seconds on the wall clock


class Outcome(NamedTuple):
    faults: Counter
    rows: dict
    longest_pause: float  # of an agent that was not hit just then
    recoveries: dict  # the seconds that each sort of fault took
    left: list  # processes


def _wardens():
    found = psutil.process_iter(["cmdline", "cwd"])
    return {
        p.pid
        for p in found
        if "warden_process.py" in " ".join(p.info["cmdline"] or ()) and p.info["cwd"] == os.getcwd()
    }


def soak(folder, count, seed):
    draw = random.Random(seed)
    plan = [*FAULTS, *draw.choices(FAULTS, k=count - len(FAULTS))]
    draw.shuffle(plan)
    hits, under_way = [], {}

    def progress(name):
        row = rows(live)[name]
        return row["restarts"], row["skipped"]

    def is_clear(names):
        for name, (fault, began, before) in list(under_way.items()):
            if progress(name) != before and rows(live)[name]["state"] == "met":
                hits.append((name, fault, began, time.time()))
                del under_way[name]
        return under_way.keys().isdisjoint(names)

    def add_node(names):
        return local.add_node(resources={f"agent:{name}": 1 for name in names})

    with local_cluster(1) as local:
        nodes = {names: add_node(names) for names in NODES}
        scenario = toy_scenario(folder, TARGETS, speed=50 / PERIOD)
        with prodform.Live.of(scenario, address=local.cluster.address) as live:
            eventually(lambda: all_met(live))
            started, processes = time.time(), set()
            for fault in plan:
                names = (
                    draw.choice(NODES)
                    if fault == "node"
                    else [draw.choice(sorted(TARGETS.keys() - {NEVER_HIT}))]
                )
                eventually(lambda names=names: is_clear(names))
                under_way |= {name: (fault, time.time(), progress(name)) for name in names}
                processes |= _wardens() | {actor_pid(live, name) for name in names}
                if fault == "node":
                    local.cluster.remove_node(nodes[names], allow_graceful=False)
                    nodes[names] = add_node(names)
                elif fault == "actor":
                    os.kill(actor_pid(live, names[0]), signal.SIGKILL)
                elif fault == "device":
                    os.kill(events(folder, names[0], "start")[-1][1], signal.SIGKILL)
                else:
                    inflict(folder, names[0], fault)
            eventually(lambda: is_clear(TARGETS) and all_met(live))
            processes |= _wardens() | {actor_pid(live, name) for name in TARGETS}
        left = living_devices(folder)
        eventually(lambda: not any(map(is_alive, processes)), seconds=30)

    pauses = [
        later[0] - earlier[0]
        for name in TARGETS
        for earlier, later in pairwise(events(folder, name, "set"))
        if earlier[0] > started
        if not any(
            who == name and began < later[0] and earlier[0] < ended for who, _, began, ended in hits
        )
    ]
    recoveries = {
        fault: [end - began for _, each, began, end in hits if each == fault] for fault in FAULTS
    }
    return Outcome(Counter(plan), rows(live), max(pauses), recoveries, left)
