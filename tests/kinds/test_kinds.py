"""What every kind of network must do, including one that exists only here."""

import ast
import json
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from support import ROOT, assert_near, figures

import prodform
from prodform.agents.traits import Traits
from prodform.api.keywords import scenario_from
from prodform.keys.sections import Count, NetworkKeys
from prodform.kinds.registry import KINDS
from prodform.messages.reading import Reading
from prodform.objectives.target import Target
from prodform.presenting.fields import Field
from prodform.presenting.figures import agent_bars
from prodform.presenting.presenter import Presenter
from prodform.presenting.tables import TextFile
from prodform.problem.kind import Kind
from prodform.problem.media import Media, Simulation
from prodform.problem.outputs import Outputs
from prodform.problem.population import Population
from prodform.problem.problem import Problem
from prodform.problem.solver import Solver
from prodform.results.migrations import presenter_name
from prodform.scenarios import shipped
from prodform.topology.networks import Named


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
class Dice(Named):
    """Each die loads itself, to show a given number on average."""

    faces: int


@dataclass
class Throwing(Simulation):
    faces: int

    def simulator(self, physics, part):
        return partial(Throws, self.faces, physics.seed)


@dataclass
class Summing(Solver):
    faces: int

    def methods(self, now, budget):
        return {"sum": lambda: lambda r: Reading(chances(self.faces, r) @ np.arange(self.faces))}


@dataclass
class TopFaces(Outputs):
    faces: int

    def columns(self, end):
        return {"top": chances(self.faces, end.found.r)[:, -1]}


class DicePresenter(Presenter):
    name = "dice"
    fields = (Field("top", "top face", "%", "{:.0%}".format), *Presenter.fields)

    def sentences(self, record):
        yield f"The top face shows in up to {record.columns['top'].max():.0%} of throws."

    def figures(self, record):
        yield "Top faces", partial(agent_bars, column="top", shown=np.arange(len(record.names)))

    def files(self, record):
        yield TextFile("dice/names.txt", " ".join(record.names))


def dice_problem(dice, objective):
    most = dice.faces - 1
    return Problem(
        network=dice,
        fingerprint=[dice.faces],
        agents=Population(dice.names, Traits(most=most, gaps=most)),
        medium=Media(Throwing(dice.faces)),
        exact=Summing(dice.faces),
        outputs=TopFaces(dice.faces),
        presenter=DicePresenter(),
    )


DICE = Kind(
    name="dice",
    keys=DiceKeys,
    objectives=(Target,),
    build=lambda keys: Dice([f"die {number}" for number in range(keys.dice)], keys.faces),
    problem=dice_problem,
    presenters=(DicePresenter(),),
)


class Example(NamedTuple):
    scenario: str
    another_network: str  # a setting that makes it one
    calculation: str = "exact"  # or "approximate", or "refused"


LINE = '[network]\nkind = "csma"\ngenerator = "line"\nargs = { n = 4 }\n'
TRIANGLE = '[network]\nkind = "loss"\nedges = [[1, 2], [2, 3], [3, 1]]\ndemand = 8\ncapacity = 14\n'
EXAMPLES = {
    "csma": Example(shipped()["fair-line"].read_text(), "network.args.range=2"),
    "wifi": Example(
        LINE + 'mac = "802.11"\n[objective]\ntarget = 0.3', "network.burst=2", "refused"
    ),
    "packets": Example(
        LINE + 'arrivals = 0.1\nwhen_empty = "dummy"\n[objective]\ntarget = 0.3', "network.buffer=9"
    ),
    "loss": Example(shipped()["multirate"].read_text(), "network.links.trunk=99"),
    "overflow": Example(
        TRIANGLE + "routes = 2\noverflow = true\n[objective]\nshare = 0.9",
        "network.reserve=1",
        "approximate",
    ),
    "erlang": Example(shipped()["erlang"].read_text(), "network.servers=11"),
    "product_form": Example(shipped()["product-form"].read_text(), "network.b=[0,0,0,1]"),
    "queueing": Example(shipped()["queueing"].read_text(), "network.customers=13"),
    "ising": Example(shipped()["spins"].read_text(), "network.edges=[['north','docks']]"),
    "dice": Example(
        '[network]\nkind = "dice"\ndice = 3\n[objective]\ntarget = 4', "network.faces=7"
    ),
}
QUICK = "--actors", "none", "--set", "stop.tolerance=0.05", "--json"


@pytest.fixture(params=[*KINDS, "dice"])
def kind(request, monkeypatch, write):
    monkeypatch.setitem(KINDS, "dice", DICE)
    write("s.toml", EXAMPLES[request.param].scenario)
    return request.param


def test_every_folder_of_a_kind_is_registered():
    assert {path.parent.name for path in ROOT.glob("prodform/kinds/*/kind.py")} == set(KINDS)


def test_check_and_a_foreign_key(kind, cli):
    assert scenario_from("s.toml", {}).kind is KINDS[kind]
    found, name = cli("check", "s.toml", "--json").json, KINDS[kind].name
    assert (found["kind"], found["feasible"] is not False) == (name, True)
    assert f"{name} network of {len(found['agents'])} agent" in cli("check", "s.toml").out
    foreign = "network.servers=3" if kind == "dice" else "network.faces=3"
    refused = cli("check", "s.toml", "--set", foreign)
    assert (refused.status, f'kind = "{name}" does not use this' in refused.err) == (2, True)


def test_run_simulate_and_solve_agree(kind):
    tuned = prodform.run("s.toml", tolerance=0.05, actors="none")
    assert tuned.status == "converged"
    if EXAMPLES[kind].calculation == "refused":
        with pytest.raises(prodform.InputError, match="no product form to calculate"):
            prodform.solve("s.toml")
        measured = prodform.simulate("s.toml", 200, rates=tuned.rate)
        assert np.asarray(measured.occupancy) == pytest.approx(np.asarray(tuned.target), rel=0.05)
        return
    best, at_r = prodform.solve("s.toml"), prodform.solve("s.toml", fixed=True, start=tuned.r)
    calculated, absolute = np.asarray(at_r.occupancy), tuned.to_dict()["absolute"]
    assert best.status == "finished"
    assert calculated == pytest.approx(np.asarray(best.occupancy), rel=0.05, abs=absolute)
    measured = prodform.simulate("s.toml", 2e4, rates=tuned.rate)
    assert at_r.to_dict()["exact"] == (EXAMPLES[kind].calculation == "exact")
    if at_r.to_dict()["exact"]:
        assert_near(measured, calculated)
    else:
        assert np.asarray(measured.occupancy) == pytest.approx(np.asarray(tuned.target), rel=0.05)


def test_a_pack_is_told_of_its_own_agents_alone(kind):
    brief = scenario_from("s.toml", {}).agents_brief
    pack = brief.of(np.array([0]))
    parts = [pack, *vars(pack).values(), *pack.adjustments, pack.goals[0].objective]
    arrays = [
        value
        for part in parts
        for value in getattr(part, "__dict__", {}).values()
        if isinstance(value, np.ndarray)
    ]
    assert len(arrays) >= 5 and {array.shape[-1] for array in arrays} == {1}


def test_resume_and_report(kind, cli):
    cli("run", "s.toml", *QUICK, "--set", "stop.epochs=9", "--out", "out")
    another = "--set", EXAMPLES[kind].another_network
    other = cli("run", "s.toml", *QUICK, "--out", "out", "--resume", *another)
    assert (other.status, "different network" in other.err) == (2, True)
    resumed = cli("run", "s.toml", *QUICK, "--out", "out", "--resume").json
    assert figures(resumed) == figures(cli("run", "s.toml", *QUICK).json)
    Path("out/report.html").unlink()
    assert cli("report", "out").status == 0
    assert "Converged" in Path("out/report.html").read_text()

    # A folder of an earlier release names no presenter, and must get the same one.
    stored = json.loads(Path("out/result.json").read_text())
    assert stored["presenter"] in [presenter.name for presenter in KINDS[kind].presenters]
    assert (
        presenter_name({key: stored[key] for key in stored.keys() - {"presenter"}})
        == stored["presenter"]
    )


@pytest.mark.draws
@pytest.mark.long
def test_every_figure_of_a_run_is_drawn(kind, cli):
    cli("run", "s.toml", *QUICK, "--out", "out")
    record = prodform.load("out")._record
    titles = [title for title, _ in record.presenter.figures(record)]
    page = Path("out/report.html").read_text()
    assert page.count("<figure") == len(titles) > 0


def test_a_sweep_tells_its_networks_apart(kind, cli):
    args = "sweep", "s.toml", *QUICK, "--seeds", 2, "--out", "out"
    first, again = cli(*args).json, cli(*args).json
    short = "--force", "--set", "stop.epochs=5"
    other = cli(*args, *short, "--set", EXAMPLES[kind].another_network).json
    same = cli(*args, *short).json
    assert first["rows"][0]["converged"] == 2
    assert [found["skipped"] for found in (first, again, other, same)] == [0, 2, 0, 0]


@pytest.mark.parametrize("kind", ["dice"], indirect=True)
@pytest.mark.draws
def test_all_that_a_presenter_declares_reaches_the_user(kind, cli):
    printed = cli("solve", "s.toml", "--out", "out").out
    top = f"{prodform.load('out').to_frame().top.max():.0%}"
    page = Path("out/report.html").read_text()
    for shown in (printed, page):
        assert f"shows in up to {top} of throws" in shown and "top face" in shown
    assert "<h2>Top faces</h2>" in page
    assert prodform.load("out").plot().axes[0].get_xlabel() == "top face (%)"
    assert Path("out/dice/names.txt").read_text() == "die 0 die 1 die 2"


@pytest.mark.parametrize(
    ("kind", "setting", "words"),
    [
        ("csma", "network.cwmin=15", 'this needs network.mac = "802.11"'),
        ("csma", "network.arivals=3", "did you mean 'arrivals'"),
        ("csma", "network.buffer=3", "this needs network.arrivals"),
        ("csma", "objective={kind='backlog'}", "this needs network.arrivals"),
        ("csma", "changes=[{at=1,arrivals=1}]", "this needs network.arrivals"),
        ("packets", "network.cwmin=15", "which does not go with network.arrivals"),
        ("wifi", "network.arrivals=1", "are saturated"),
        ("wifi", "network.slot=1", "takes this from the standard"),
        ("wifi", "objective={kind='routing'}", "takes target or utility or wifi-plan"),
    ],
    indirect=["kind"],
)
def test_a_key_of_another_variant_says_what_it_needs(kind, setting, words, cli):
    refused = cli("check", "s.toml", "--set", setting)
    assert (refused.status, words in refused.err) == (2, True)


def shared_sources():
    homes = [ROOT / name for name in ("prodform", "agents", "coordinator", "topology")]
    sources = {path.resolve() for home in homes for path in home.rglob("*.py")}
    shared = [path for path in sources if "kinds" not in path.relative_to(ROOT.resolve()).parts]
    assert len(shared) > 50
    return shared


def test_no_shared_code_compares_with_a_kinds_name():
    """An import contract keeps their classes out of reach."""
    names = "|".join(kind.name for kind in KINDS.values())
    branches = ast.Compare, ast.MatchValue, ast.Dict, ast.Subscript
    found = {
        path.name
        for path in shared_sources()
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, branches) and re.search(f"'({names})'", ast.unparse(node))
    }
    assert found == {
        "migrations.py",
        "__init__.py",
    }  # which exports the two builders


def test_a_kinds_own_fields_are_named_only_for_earlier_releases_and_for_their_units():
    fields = (
        r"goodput\w*|cwmin|cwmax|burst|phy_rate|access_delay|channel_(plan|before|of)|hostapd|"
        r"delay_\w+|when_empty|unstable_before|blocking_(before|congested)|cost_at_least|"
        r"above_goal|\w+_after_simulation"
    )
    found = {
        path.name for path in shared_sources() if re.search(rf"\b({fields})\b", path.read_text())
    }
    assert found == {"migrations.py", "reading.py", "units.py"}
