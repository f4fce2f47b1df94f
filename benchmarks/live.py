"""Live agents: how well they hold their goals, what they cost, and a soak of faults."""

import logging
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import psutil
from live_soak import PERIOD, soak
from live_support import actor_pid, eventually, rows

import prodform
from benchmarks.common import motes, row, spread
from prodform.api.keywords import draft_from
from prodform.live.lineup import lineup_of
from prodform.live.protocol import encoded, parsed
from prodform.live.tuner import Tuner
from prodform.runtime.connection import connected

_PERIODS = 512  # before the change, and again after it
_WINDOW = 5  # bins of the history, of four periods each
# An unhindered link that needs next to no memory or time of its own. It waits PAUSE seconds.
_DEVICE = r"""
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
int main(int, char **words) {
  double time = 0, busy = 0, rate, seconds, pause = atof(words[1]);
  setlinebuf(stdout);
  puts("{\"protocol\": 1, \"time\": 0, \"busy\": 0}");
  while (scanf(" {\"set\": {\"rate\": %lf}, \"seconds\": %lf}", &rate, &seconds) == 2) {
    if (pause) usleep(pause * 1e6);
    time += seconds, busy += seconds * rate / (2 + rate);
    printf("{\"time\": %.17g, \"busy\": %.17g}\n", time, busy);
  }
}
"""


def holding_goals(folder: Path) -> None:
    """Half-way, every second agent's holding time doubles, and nobody tells it."""
    row(
        "network",
        "agents",
        "worst mean before",
        "and after",
        "worst at first",
        "periods to recover",
    )
    for name, source in {"six-link": "six-link", "motes": motes(), "backbone": "backbone"}.items():
        if source is None:
            continue
        assignments = lineup_of(draft_from(source, {})).assignments
        names, period = list(assignments), next(iter(assignments.values())).period
        change = {"at": _PERIODS * period, "mean_holding": dict.fromkeys(names[::2], 2)}
        with prodform.Live.of(source, changes=[change], out=folder / name) as live:
            live.wait((2 * _PERIODS - 20) * period)
        history = prodform.load(folder / name).history
        errors = np.array([history[f"measured:{n}"] / history[f"goal:{n}"] - 1 for n in names])
        before, after = np.split(errors, [int((history.time <= change["at"]).sum())], axis=1)
        worst = [f"{np.abs(np.nanmean(half, axis=1)).max():.1%}" for half in (before, after)]
        # The mean over the changed agents has far less noise than any one of them.
        excess = np.nanmean(after[::2], axis=0)
        smooth = np.convolve(excess, np.ones(_WINDOW) / _WINDOW, "valid")
        recovered = np.argmax(np.abs(smooth) < 0.03) * history.time.diff().iloc[-1] / period
        row(name, len(names), *worst, f"{excess[0]:+.0%}", f"{recovered:.0f}")


def own_work() -> None:
    tuner = Tuner(lineup_of(draft_from("six-link", {"device": ["x"]})).assignments["1"], {})
    tuner.greet(parsed(b'{"protocol": 1, "time": 0, "busy": 0}', "busy", is_first=True))
    lines = [encoded({"time": 50 * n, "busy": 22.5 * n + n % 3}) for n in range(1, 5001)]
    seconds = []
    for line in lines:
        began = time.perf_counter()
        tuner.take(parsed(line, "busy"))
        encoded({"set": tuner.settings(), "seconds": 50})
        seconds.append(time.perf_counter() - began)
    row(
        "ms from a line to the next order",
        f"{1e3 * median(seconds):.2f}",
        f"99%: {1e3 * np.quantile(seconds, 0.99):.2f}",
    )


def _costs(device: Path, count: int, pause: float) -> tuple[int, float, float, float]:
    """Return the actors, updates per second, and each agent's share of a core and its MB."""
    source = {"network": {"kind": "csma", "nodes": list(map(str, range(count))), "edges": []}}
    with prodform.Live.of(source, target=0.3, device=[str(device), str(pause)]) as live:
        eventually(lambda: min(each["updates"] for each in rows(live).values()) > 2)
        seats = live._agents.session.supervisor._seats
        actors = [psutil.Process(actor_pid(live, seat.names[0])) for seat in seats]
        wardens = {p.parent() for p in psutil.process_iter(["exe"]) if p.info["exe"] == str(device)}

        def totals() -> np.ndarray:
            cpu = sum(sum(p.cpu_times()[:2]) for p in (*actors, *wardens, psutil.Process()))
            return np.array([time.monotonic(), sum(r["updates"] for r in rows(live).values()), cpu])

        before = totals()
        time.sleep(10)
        seconds, updates, cpu = totals() - before
        memory = sum(process.memory_full_info().pss for process in (*actors, *wardens))
    return len(actors), updates / seconds, cpu / seconds / count, memory / count / 1e6


def costs(folder: Path) -> None:
    if not shutil.which("g++"):
        print("skipped the costs: g++ is absent")
        return
    subprocess.run(
        ["g++", "-O", "-x", "c++", "-o", folder / "device", "-"], input=_DEVICE.encode(), check=True
    )
    row(
        "devices",
        "actors",
        "updates a second, flat out",
        "% of a core each, at 1 a second",
        "MB each",
    )
    for count in (8, 64, 1000):
        actors, updates, _, _ = _costs(folder / "device", count, pause=0)
        _, _, share, memory = _costs(folder / "device", count, pause=1)
        row(count, actors, f"{updates:,.0f}", f"{100 * share:.2f}", f"{memory:.2f}")


def faults(folder: Path) -> None:
    outcome = soak(folder, 100, seed=1)
    row("fault", "times", "seconds until met again")
    for fault, seconds in outcome.recoveries.items():
        row(fault, outcome.faults[fault], spread(seconds))
    row("states at the end", *sorted({each["state"] for each in outcome.rows.values()}))
    row("processes left", len(outcome.left))
    row(
        f"longest period of an agent that was not hit, for {PERIOD} s",
        f"{outcome.longest_pause:.2f}",
    )


def main() -> None:
    logging.disable()  # of each fault
    with tempfile.TemporaryDirectory() as folder:
        own_work()
        with connected(None):
            holding_goals(Path(folder))
            costs(Path(folder))
        faults(Path(folder))
