"""Routes, capacities and channels on real networks, each checked by a simulation of its own."""

import time

import numpy as np

import prodform
from benchmarks.answers import seconds_to_answer
from benchmarks.common import Settings, new_york, row, spread
from prodform.api.keywords import scenario_from


def _backbone(name: str, objective: str, **keys: object) -> Settings:
    network = {"kind": "loss", "topohub": f"sndlib/{name}"} | keys
    return {"network": network, "objective": {"kind": objective}}


def _routing() -> None:
    row("network", "worst class: shortest route", "tuned", "all calls: shortest route", "tuned")
    for name, demand, capacity in (("nobel-us", 2, 28), ("polska", 3, 36), ("abilene", 2, 44)):
        source = _backbone(name, "routing", demand=demand, capacity=capacity, routes=3)
        tuned = prodform.run(source, engine="replicas", actors="none")
        blocking = np.array(
            [
                prodform.simulate(source, 1e5, rates=rates, seed=2).blocking
                for rates in (None, tuned)
            ]
        )
        row(name, *(f"{share:.1%}" for share in (*blocking.max(axis=1), *blocking.mean(axis=1))))
    source = _backbone("germany50", "routing", headroom=1.1, routes=3)
    row(
        "germany50, 3 routes, to 10%: replicas; events",
        seconds_to_answer(source, range(1, 4), tolerance=0.1, engine="replicas"),
        seconds_to_answer(source, range(1, 2), tolerance=0.1, seconds=180),
    )


def _capacity() -> None:
    source, seconds = _backbone("germany50", "capacity", capacity=1), []
    for seed in range(1, 4):
        began = time.perf_counter()
        plan = prodform.solve(source, seed=seed).to_dict()
        seconds.append(time.perf_counter() - began)
    links = {link["name"]: link["capacity"] for link in plan["links"]}
    network = {"kind": "loss", "links": links, "classes": prodform.check(source)["classes"]}
    worst = prodform.simulate({"network": network}, 5e4, seed=9).to_frame().nlargest(1, "blocking")
    found = "{:.3%} ± {:.3%}".format(*worst[["blocking", "blocking_ci95"]].iloc[0])
    row(
        "germany50 at 1%: seconds; circuits; worst class",
        spread(seconds),
        sum(links.values()),
        found,
    )


def _overflow() -> None:
    row("network, demand, capacity", "first route only", "overflow", "with reserve 2", "by formula")
    for name, demand, capacity in (
        *(("nobel-us", own, 28) for own in (1.5, 2, 3)),
        ("polska", 3, 36),
    ):
        source = {
            "network": _backbone(name, "", demand=demand, capacity=capacity, routes=3)["network"]
        }
        ways = {}, {"overflow": True}, {"overflow": True, "reserve": 2}
        results = [prodform.simulate(source, 1e5, **way) for way in ways]
        results.append(prodform.solve(source, fixed=True, **ways[-1]))
        lost = (f"{100 * own.to_dict()['all_calls']['blocking']:.3g}%" for own in results)
        row(f"{name}, {demand}, {capacity}", *lost)


def _survival() -> None:
    plan = prodform.solve("capacity", module=30, survive=True).to_dict()
    links, worst = {link["name"]: link["capacity"] for link in plan["links"]}, []
    for failure in plan["failures"][:5]:
        classes = prodform.check("capacity", failed=failure["link"])["classes"]
        source = {"network": {"kind": "loss", "links": links, "classes": classes}}
        found = prodform.simulate(source, 5e4, seed=9).to_frame().nlargest(1, "blocking")
        worst.append("{:.2%} ± {:.2%}".format(*found[["blocking", "blocking_ci95"]].iloc[0]))
    row(
        "germany50, to survive: seconds; cost; bound",
        plan["seconds"],
        plan["cost"],
        plan["cost_at_least"],
    )
    row("the worst class on `events`, under the five hardest failures", *worst)


def main() -> None:
    _routing()
    _overflow()
    _capacity()
    _survival()
    if source := new_york():
        share = 0.8 * np.minimum(scenario_from(source, {}).network.degree + 1, 3)
        row(
            "New York on 3 channels to 2%: share 0.8; up to three times that",
            *(
                seconds_to_answer(source, channels=3, engine="replicas", share=s)
                for s in (0.8, share)
            ),
        )
