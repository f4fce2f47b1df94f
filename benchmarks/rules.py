"""Tuning under noise and sleep, and what a step of the PettingZoo environment costs."""

import time

import numpy as np

import prodform
from benchmarks.common import Settings, motes, row, spread
from prodform.api.keywords import scenario_from
from prodform.medium.protocol import Period
from prodform.runtime.local import local_medium

_STEPS, _PERIOD = 2000, 100


def under_noise(name: str, source: Settings | str) -> None:
    for engine in ("events", "replicas"):
        runs = [
            prodform.run(source, noise=0.2, awake=0.3, engine=engine, seed=seed, actors="none")
            for seed in range(1, 4)
        ]
        frames, found = [run.to_frame() for run in runs], [run.to_dict() for run in runs]
        worst = max((own.exact_occupancy / own.target - 1).abs().max() for own in frames)
        costs = (spread([own[key] for own in found]) for key in ("epochs", "seconds"))
        row(name, engine, {run.status for run in runs}, *costs, f"{worst:.1%}")


def step_beyond_simulation(source: Settings) -> float:
    """In milliseconds. The bare medium takes the same path, as it has the same seed and r."""
    env, scenario = (
        prodform.parallel_env(source, period=_PERIOD, epochs=_STEPS),
        scenario_from(source, {}),
    )
    medium, r = local_medium(scenario), scenario.brief.start
    actions = dict(zip(env.possible_agents, r[:, np.newaxis], strict=True))
    env.reset()
    began = time.perf_counter()
    for _ in range(_STEPS):
        env.step(actions)
    stepped = time.perf_counter()
    for epoch in range(2, _STEPS + 2):
        medium.advance(Period(epoch, (epoch - 1) * _PERIOD, _PERIOD), r)
    return 1000 * ((stepped - began) - (time.perf_counter() - stepped)) / _STEPS


def main() -> None:
    row("network", "engine", "status", "epochs", "seconds", "worst true error")
    under_noise("fair line", "fair-line")
    if source := motes():
        under_noise("motes", source)
        overheads = [step_beyond_simulation(source) for _ in range(5)]
        row("ms of a step on the motes, beyond its simulation", spread(overheads))
