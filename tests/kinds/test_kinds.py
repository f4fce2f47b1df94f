"""What every kind of network must do, including one that exists only here."""

import ast
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, assert_near, figures

import prodform
from prodform.agents.traits import Traits
from prodform.keys.sections import Count, NetworkKeys
from prodform.kinds import KINDS
from prodform.messages.reading import Reading
from prodform.network.calculation import Calculable
from prodform.network.media import Simulated
from prodform.objectives.target import Target
from prodform.scenarios import shipped


def chances(faces, r):
    weights = np.exp(np.outer(r, np.arange(faces)))
    return weights / weights.sum(axis=1, keepdims=True)


class Throws:
    """Throws each die once per unit of time."""

    def __init__(self, faces, seed, state):
        self.faces, self.seed = faces, seed

    def open(self, period, r):
        self.period, self.r = period, r

    def run_to(self, fraction):
        """All throws are made in `close`."""

    def close(self):
        throws = int(np.ceil(self.period.length))
        rng = np.random.default_rng([self.seed, self.period.epoch])
        counts = rng.multinomial(throws, chances(self.faces, self.r))
        return Reading(counts @ np.arange(self.faces) / throws), throws * len(self.r)

    def state(self):
        return {}


class DiceKeys(NetworkKeys):
    without = {"mean_holding", "holding"}
    dice: Count
    faces: Count = 6


@dataclass(frozen=True, eq=False, repr=False)
class Dice(Simulated, Calculable):
    """Each die loads itself, to show a given number on average."""

    kind, Keys, objectives = "dice", DiceKeys, (Target,)
    faces: int

    @classmethod
    def build(cls, keys):
        return cls([f"die {number}" for number in range(keys.dice)], keys.faces)

    @property
    def traits(self):
        return Traits(
            most=self.faces - 1, gaps=self.faces - 1, target_hint="a die cannot show that"
        )

    def simulator(self, physics, part):
        return partial(Throws, self.faces, physics.seed)

    def methods(self, now, budget):
        return {"sum": lambda: lambda r: Reading(chances(self.faces, r) @ np.arange(self.faces))}


# For each kind: a scenario, and a setting that makes it another network.
EXAMPLES = {
    "csma": (shipped()["fair-line"].read_text(), "network.args.range=2"),
    "loss": (shipped()["multirate"].read_text(), "network.links.trunk=99"),
    "erlang": (shipped()["erlang"].read_text(), "network.servers=11"),
    "product-form": (shipped()["product-form"].read_text(), "network.b=[0,0,0,1]"),
    "queueing": (shipped()["queueing"].read_text(), "network.customers=13"),
    "ising": (shipped()["spins"].read_text(), "network.edges=[['north','docks']]"),
    "dice": ('[network]\nkind = "dice"\ndice = 3\n[objective]\ntarget = 4', "network.faces=7"),
}
QUICK = "--actors", "none", "--set", "stop.tolerance=0.05", "--json"


@pytest.fixture(params=[*KINDS, "dice"])
def kind(request, monkeypatch, write):
    monkeypatch.setitem(KINDS, "dice", Dice)
    write("s.toml", EXAMPLES[request.param][0])
    return request.param


def test_check_and_a_foreign_key(kind, cli):
    found = cli("check", "s.toml", "--json").json
    assert (found["kind"], found["feasible"] is not False) == (kind, True)
    assert f"{kind} network of {len(found['agents'])} agent" in cli("check", "s.toml").out
    foreign = "network.servers=3" if kind == "dice" else "network.faces=3"
    refused = cli("check", "s.toml", "--set", foreign)
    assert (refused.status, f'kind = "{kind}" does not use this' in refused.err) == (2, True)


def test_run_simulate_and_solve_agree(kind):
    tuned, best = prodform.run("s.toml", tolerance=0.05, actors="none"), prodform.solve("s.toml")
    exact = np.asarray(prodform.solve("s.toml", fixed=True, start=tuned.r).occupancy)
    assert (tuned.status, best.status) == ("converged", "finished")
    absolute = tuned.to_dict()["absolute"]
    assert exact == pytest.approx(np.asarray(best.occupancy), rel=0.05, abs=absolute)
    assert_near(prodform.simulate("s.toml", 2e4, rates=tuned.rate), exact)


def test_resume_and_report(kind, cli):
    cli("run", "s.toml", *QUICK, "--set", "stop.epochs=9", "--out", "out")
    other = cli("run", "s.toml", *QUICK, "--out", "out", "--resume", "--set", EXAMPLES[kind][1])
    assert (other.status, "different network" in other.err) == (2, True)
    resumed = cli("run", "s.toml", *QUICK, "--out", "out", "--resume").json
    assert figures(resumed) == figures(cli("run", "s.toml", *QUICK).json)
    Path("out/report.html").unlink()
    assert cli("report", "out").status == 0
    assert "Converged" in Path("out/report.html").read_text()


def test_a_sweep_tells_its_networks_apart(kind, cli, monkeypatch):
    args = "sweep", "s.toml", *QUICK, "--seeds", 2, "--out", "out"
    first = cli(*args).json
    monkeypatch.setattr("prodform.studies.sweep_figures.draw", lambda *args: None)  # it is slow
    again = cli(*args).json
    other = cli(*args, "--force", "--set", "stop.epochs=5", "--set", EXAMPLES[kind][1]).json
    same = cli(*args, "--force", "--set", "stop.epochs=5").json
    assert first["rows"][0]["converged"] == 2
    assert [found["skipped"] for found in (first, again, other, same)] == [0, 2, 0, 0]


def test_no_code_outside_the_kinds_compares_with_a_kinds_name():
    """An import contract keeps their classes out of reach."""
    homes = [ROOT / name for name in ("prodform", "agents", "coordinator", "topology")]
    sources = {path.resolve() for home in homes for path in home.rglob("*.py")}
    outside = [path for path in sources if "kinds" not in path.parts[-3:]]
    branches = ast.Compare, ast.MatchValue, ast.Dict, ast.Subscript
    found = [
        f"{path.name}:{node.lineno}"
        for path in outside
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, branches) and re.search(f"'({'|'.join(KINDS)})'", ast.unparse(node))
    ]
    assert len(outside) > 50
    assert [
        place for place in found if not place.startswith(("__init__.py", "migrations.py"))
    ] == []
