"""How the time that agents need grows with the number of links, at a light and at a heavy load."""

import json
from pathlib import Path

from benchmarks.common import new_york, row, timed_command
from prodform.results.folder import new_folder

_DESIGN = "--seeds 5 --vary objective.share=0.4,0.8 --side-by-side --json"


def study(scenario: str | Path, sizes: str, out: Path) -> None:
    """Print the fits of one study."""
    found = timed_command("scale", scenario, "--sizes", sizes, *_DESIGN.split(), "--out", out)[1]
    converged = sum(each["status"] == "converged" for each in found["rows"])
    row(out, f"{converged} of {len(found['rows'])} converged")
    for fit in found["fits"]:
        slope = f"{fit['exponent']:.2f} ± {fit['ci95']:.2f}"
        row(fit["column"], fit["setting"], slope, f"left out: {fit['left_out']}")


def geometric(out: Path) -> None:
    study("growth", "10,30,100,300,1000,3000,10000", out)


def main() -> None:
    folder = new_folder("bench-growth")
    geometric(folder / "geometric")
    if source := new_york():
        network = "\n".join(f"{k} = {json.dumps(v)}" for k, v in source["network"].items())
        rest = '[agents]\nestimator = "sensing"\n[stop]\ntolerance = 0.1\ntime = 1e6'
        (folder / "new-york.toml").write_text(f"[network]\n{network}\n{rest}\n")
        study(folder / "new-york.toml", "10,30,100,300,1000,3000", folder / "new-york")
