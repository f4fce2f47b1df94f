"""`solve --fixed` with overflow, against the exact chain or a long simulation."""

import time

import numpy as np
from overflow_models import Overflow
from scipy.optimize import brentq

import prodform
from benchmarks.common import Settings, row

_LOSSES = 0.1, 0.01, 0.001
_GROUPS = (10, 6), (35, 20), (10, 10, 10, 12), (20, 5, 15)
_BACKBONES = "nobel-us", "polska", "atlanta"
_CALLS = 3e7  # in the simulation that judges


def lost(result: prodform.Result) -> float:
    return float(result.to_dict()["all_calls"]["blocking"])


def two_levels(circuits: tuple[int, ...], load: float) -> Settings:
    """Each group but the last has so many erlangs per circuit, and overflows to the last."""
    *direct, _ = circuits
    classes = [([[k], [len(direct)]], 1, load * size) for k, size in enumerate(direct)]
    return dict(Overflow(circuits, classes).settings)


def backbone(name: str, demand: float) -> Settings:
    keys = {"topohub": f"sndlib/{name}", "demand": demand, "capacity": 30, "routes": 3}
    return {"network": {"kind": "loss", "overflow": True, "reserve": 1, **keys}}


def _of_groups() -> None:
    row("circuits", "exact blocking", "the formula, over that")
    for circuits in _GROUPS:
        for loss in _LOSSES:

            def excess(
                load: float, circuits: tuple[int, ...] = circuits, loss: float = loss
            ) -> float:
                return np.log(lost(prodform.solve(two_levels(circuits, load), fixed=True)) / loss)

            settings = two_levels(circuits, brentq(excess, 0.5, 3, rtol=0.01))
            exact, formula = (
                lost(prodform.solve(settings, fixed=True, method=method))
                for method in ("chain", "reduced-load")
            )
            row(circuits, f"{exact:.2%}", f"{formula / exact:.2f}")


def _of_backbones() -> None:
    row("network", "simulated blocking", "solve, over that", "by", "seconds", "the formula alone")
    for name in _BACKBONES:
        for loss in _LOSSES:

            def excess(demand: float, name: str = name, loss: float = loss) -> float:
                return np.log(lost(prodform.simulate(backbone(name, demand), 3000)) / loss + 1e-9)

            settings = backbone(name, brentq(excess, 0.3, 8, rtol=0.02))
            began = time.perf_counter()
            solved = prodform.solve(settings, fixed=True)
            seconds = time.perf_counter() - began
            formula = lost(prodform.solve(settings, fixed=True, method="reduced-load"))
            truth = lost(prodform.simulate(settings, _CALLS / sum(solved.rate.values()), seed=2))
            ratios = f"{lost(solved) / truth:.2f}", f"{formula / truth:.2f}"
            row(
                name,
                f"{truth:.2%}",
                ratios[0],
                solved.to_dict()["method"],
                f"{seconds:.1f}",
                ratios[1],
            )


def main() -> None:
    _of_groups()
    _of_backbones()
