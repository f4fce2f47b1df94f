"""Threads contend for two real slots, on the wall clock, and their agents find the rates.

A fourth worker never says a word, and holds up no one.
"""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import prodform

TARGETS = {"ingest": 0.6, "index": 0.45, "backup": 0.25, "silent": 0.1}
HOLDING = 0.01  # seconds


def work(agent, slots: threading.Semaphore, seconds: float, seed: int) -> float:
    """Returns the share of the run's second half for which this worker held a slot."""
    draw = random.Random(seed).expovariate
    half_time, held = time.monotonic() + seconds / 2, 0.0
    while time.monotonic() < half_time + seconds / 2:
        time.sleep(min(draw(agent.rate()), 1))
        if slots.acquire(blocking=False):
            agent.start()
            began = time.monotonic()
            time.sleep(draw(1 / HOLDING))
            held += max(time.monotonic() - max(began, half_time), 0)
            agent.end()
            slots.release()
    return held / (time.monotonic() - half_time)


def share_slots(seconds: float = 24) -> dict[str, float]:
    slots = threading.Semaphore(2)
    with prodform.Live(TARGETS, mean_holding=HOLDING) as live, ThreadPoolExecutor(3) as threads:
        shares = {
            name: threads.submit(work, live.worker(name), slots, seconds, seed)
            for seed, name in enumerate(TARGETS)
            if name != "silent"
        }
        return {name: share.result() for name, share in shares.items()}


if __name__ == "__main__":
    for name, share in share_slots().items():
        print(f"{name:<7} target {TARGETS[name]:.2f}, held {share:.2f}")
