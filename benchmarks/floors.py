"""Default settings, a frozen plan and live agents, on random physical floors in ns-3."""

import logging
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from floor_cases import GOAL, NAMES, NEARLY_IDLE, floor, traced

import prodform
from benchmarks.common import row, spread
from prodform.api.keywords import draft_from
from prodform.kinds.wifi.ns3.simulator import program
from prodform.live.lineup import lineup_of

_FLOORS = range(1, 11)
_SETTLED, _END = 5, 10  # seconds; live agents are judged on the time between these
_HELD = 4  # seconds, for settings that do not move
_ASK = {"at_least": True, "ask": True}
_LIVE: dict[str, dict[str, Any]] = {
    "at_least": {"at_least": True},
    "ask": _ASK,
    "half idle, ask": _ASK | {"changes": [NEARLY_IDLE]},
    "half idle, ask, 30% lost": _ASK | {"changes": [NEARLY_IDLE], "message_loss": 0.3},
    "goal of 30, at_least": {"at_least": True, "goodput": 30},
    "goal of 30, ask": _ASK | {"goodput": 30},
}


def _held(source: dict[str, Any], plan: list[dict[str, Any]] | None, **keywords: Any) -> np.ndarray:
    """Return the Mb/s with a plan's settings, or with the default ones."""
    lineup = lineup_of(draft_from(source, keywords))
    scenario = lineup.scenario
    world = lineup.equipment.world(scenario.live, scenario.physics, scenario.brief)
    try:
        for place, link in enumerate(plan or []):
            world.apply(place, link)
        world.advance(0, _HELD)
        return np.array([world.counters(ap)["bytes"] for ap in range(len(NAMES))]) * 8e-6 / _HELD
    finally:
        world.close()


def _one_floor(folder: Path, seed: int) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    logging.disable()
    source = floor(folder, seed)
    plan = prodform.run(floor(folder, seed, radius=29), actors="none", force=True).to_dict()
    found = {
        "default": _held(source, None),
        "half idle, default": _held(source, None, changes=[NEARLY_IDLE]),
        "frozen plan": _held(source, plan["agents"]),
        "wrong states": 0,
    }
    for name, keywords in _LIVE.items():
        result, trace = traced(source, folder / f"{seed} {name}", _END, **keywords)
        found[name] = goodput = trace.loc[_SETTLED + 0.01 :].mean().to_numpy()
        if "goodput" in keywords:
            short = np.array([each["state"] == "short" for each in result.to_dict()["agents"]])
            found["wrong states"] += int(
                (short & (goodput > 33)).sum() + (~short & (goodput < 24)).sum()
            )
    return found


def _anywhere(folder: Path, seed: int) -> list[float]:
    """Return the least Mb/s under each rule, where access points may crowd together."""
    (folder := folder / "anywhere").mkdir(exist_ok=True)
    source, rules = floor(folder, seed, spread_out=False), ("at_least", "ask")
    traces = (traced(source, folder / f"{seed} {name}", _END, **_LIVE[name])[1] for name in rules)
    return [
        _held(source, None).min(),
        *(each.loc[_SETTLED + 0.01 :].mean().min() for each in traces),
    ]


def main() -> None:
    program()
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        _compare(list(pool.map(partial(_one_floor, Path(folder)), _FLOORS)))
        crowded = np.array(list(pool.map(partial(_anywhere, Path(folder)), _FLOORS)))
    for name, least in zip(("default", "at_least", "ask"), crowded.T, strict=True):
        row(f"placed anywhere, {name}", spread(least), int((least >= 0.9 * GOAL).sum()))


def _compare(floors: list[dict[str, Any]]) -> None:
    headings = "least Mb/s of a busy one", "floors with 90% of 9", "floors no worse than default"
    row("settings", *headings, "total", "share of the default total", "its mean")
    for name in ("default", "frozen plan", "half idle, default", *_LIVE):
        is_idle = name.startswith("half idle")
        busy, default = (
            (slice(1, None, 2), "half idle, default") if is_idle else (slice(None), "default")
        )
        least, before = (
            np.array([each[key][busy].min() for each in floors]) for key in (name, default)
        )
        totals = np.array([each[name].sum() for each in floors])
        shares = totals / [each[default].sum() for each in floors]
        counts = int((least >= 0.9 * GOAL).sum()), int((least >= before).sum())
        row(name, spread(least), *counts, spread(totals), spread(shares), f"{shares.mean():.2f}")
        if "goal of 30" in name:
            worse = zip(least[least < before], before[least < before], strict=True)
            row("where it is worse", *(f"{now:.2f} for {then:.2f}" for now, then in worse))
    row(
        "at a goal of 30: short with over 33, or not short with under 24",
        sum(each["wrong states"] for each in floors),
    )
