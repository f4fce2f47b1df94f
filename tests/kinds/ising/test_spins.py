"""Ising models, and their fit to data."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.special import logit
from support import assert_near, random_spins, spin_moments, spin_settings

import prodform
from prodform.kinds.ising import replicas_kernel
from prodform.kinds.ising.replicas import IsingSampler
from prodform.medium import streams
from prodform.medium.replicas import rank_table

FIT = {"network": {"kind": "ising"}}
UP = np.random.default_rng(0).random((40, 3)) < [0.3, 0.5, 0.6]
SPINS = np.where(UP, 1, -1)
MEANS = [
    *SPINS.mean(axis=0),
    *((SPINS[:, a] * SPINS[:, b]).mean() for a, b in [(0, 1), (0, 2), (1, 2)]),
]


def lattice(name, coupling, **args):
    return {"network": {"kind": "ising", "generator": name, "args": args, "coupling": coupling}}


@pytest.mark.parametrize("seed", range(8))
def test_calculation_and_sampling_agree_with_a_sum_over_states(seed):
    couplings, fields = random_spins(np.random.default_rng(seed))
    source, exact = (
        spin_settings(couplings, "j.csv"),
        spin_moments(couplings, fields)[: len(fields)],
    )
    for method in ("enumeration", "elimination"):
        found = prodform.solve(source, fixed=True, start=fields, method=method)
        assert np.asarray(found.occupancy) == pytest.approx(exact, abs=1e-12)
        assert np.asarray(prodform.solve(source, target=exact, method=method).r) == pytest.approx(
            fields, abs=1e-6
        )
    assert_near(prodform.simulate(source, 3000, r=fields), exact)
    tuned = prodform.run(source, target=exact, actors="none")
    assert tuned.status == "converged"
    assert spin_moments(couplings, tuned.r)[: len(fields)] == pytest.approx(
        exact, rel=0.02, abs=0.01
    )


def test_known_values():
    ring = prodform.solve(lattice("ring", 0.5, n=300), fixed=True, start=0.2)
    assert ring.occupancy["7"] == pytest.approx(
        np.sinh(0.2) / np.sqrt(np.sinh(0.2) ** 2 + np.exp(-2))
    )
    torus = prodform.simulate(lattice("grid", 0.25, n=1024, periodic=True), 600, start=0.1)
    assert (1 + np.mean(list(torus.occupancy.values()))) / 2 == pytest.approx(0.690, abs=0.001)


def test_the_kernel_follows_the_path_of_a_plain_sampler():
    graph, fields = nx.wheel_graph(5), np.linspace(-1, 1, 5)
    couplings = np.array([0.5, 0.5, -0.25, 0.5, 1, -1, 0.125, 1])
    sampler = IsingSampler(5, np.array(graph.edges), couplings)
    sampler.set_r(fields)
    block, sums, key = sampler.start(0), np.zeros((1, 5), np.int64), np.uint64(9)
    spins, ups = 2.0 * block - 1, np.zeros(5)
    sampler.sweep(block, key, range(20), sums, late=False)
    matrix = np.zeros((5, 5))
    matrix[tuple(np.array(graph.edges).T)] = couplings
    ranks = rank_table(replicas_kernel.TABLES, late=False).reshape(4, -1).astype(int) + 128
    for sweep, site in itertools.product(range(20), range(5)):
        u = (streams.draw(key, sweep - sweep % 8) % 2**22 + 0.5) / 2**22
        table, turn = divmod(
            streams.quick_draw(np.uint64(streams.draw(key, sweep)), np.uint64(site)) & 0x6FF, 512
        )
        noise = logit((ranks[table, turn : turn + 256] + (table + u) / 4) / 256)
        spins[site] = np.where(
            noise < 2 * (fields[site] + (matrix + matrix.T)[site] @ spins), 1, -1
        )
        ups[site] += (spins[site] > 0).sum()
    assert list(sums[0]) == list(ups) and (block == (spins > 0)).all()


@pytest.mark.parametrize("coupling", [0.9, -0.9])
@pytest.mark.long
def test_two_phases_are_never_mistaken_for_convergence(coupling):
    source = lattice("grid", coupling, n=144, periodic=True)
    target = 0.3 * np.sign(coupling) ** np.add.outer(range(12), range(12)).ravel()
    with pytest.warns(UserWarning, match="did not mix"):
        tuned = prodform.run(source, target=target, time=20_000, actors="none")
    assert (tuned.status, tuned.mixed) == ("not-converged", False)
    with pytest.warns(UserWarning, match="did not mix"):
        assert prodform.simulate(source, 300).mixed is False


@pytest.mark.long
def test_the_votes_of_1984_are_fitted(data):
    path = data / "samples" / "house-votes-84.data"
    votes = pd.read_csv(path, na_values="?").dropna().iloc[:, 1:].eq("y").to_numpy() * 2.0 - 1
    observed = [*votes.mean(axis=0), *(votes.T @ votes / 232)[np.triu_indices(16, 1)]]
    with pytest.warns(UserWarning, match="203 rows with a missing value|fit 1 triple|: Class"):
        fits = prodform.run(FIT, data=path, actors="none"), prodform.solve(FIT, data=path)
    for fit, status, slack in zip(fits, ("converged", "finished"), (1, 1e-6), strict=True):
        r, couplings = np.asarray(fit.r), np.zeros((16, 16))
        couplings[np.triu_indices(16, 1)] = r[16:]
        assert (fit.status, len(r)) == (status, 136)
        assert spin_moments(couplings + couplings.T, r[:16]) == pytest.approx(
            observed, rel=0.02 * slack, abs=0.01 * slack
        )
    assert "physician-fee-freeze with el-salvador-aid with relig" in fits[1].to_dict()["notes"][-1]
    assert fits[0].to_dict()["agents"][16]["ends"] == [
        "handicapped-infants",
        "water-project-cost-sharing",
    ]


def table(up="1", down="0", header="a,b,c\n", row="{cells}"):
    cells = (",".join(up if spin else down for spin in sample) for sample in UP)
    return header + "".join(row.format(cells=own, n=n) + "\n" for n, own in enumerate(cells))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (table("+1", "-1"), "abc"),
        (table("1.0", "-1.0", "").replace(",", " "), "012"),
        (table("1.000000000000000000e+00", "0.000000000000000000e+00", "# a,b,c\n"), "abc"),
        (table("Y", "n", "x;y;z\n").replace(",", ";"), "xyz"),
        (table("TRUE", "False", "Votes of the club\n\nwho,a,b,c\n", "member {n},{cells}"), "abc"),
        (table(header=",0,1,2\n", row="{n},{cells}"), "012"),
        (table(header="0,1,2\n"), "012"),
        (table("yes", "no", "", "red,{cells}"), "123"),
        (table(header="a,b,c\n1,?,0\n") + ",1,1\nNA,0,1\n1,1\n", "abc"),
        (table(header="who,a,b,c\nAda,?,?,?\n", row="m{n},{cells}"), "abc"),
        (table("y", "n", "a,b,c,odd\n", "{cells},y").replace(",y\n", ",abstain\n", 1), "abc"),
        (table(header="a,b,c,tick\n", row="{cells},1").replace(",1\n", ",\n", 9), "abc"),
        (table(header="a,b,c,same,gaps,age\n", row="{cells},1,,{n}"), "abc"),
    ],
)
@pytest.mark.filterwarnings("ignore:left out")
def test_a_table_is_taken_as_people_have_it(text, names, write):
    fit = prodform.solve(FIT, data=write("t.csv", text))
    assert list(fit.target) == [*names, *map("-".join, itertools.combinations(names, 2))]
    assert list(fit.target.values()) == pytest.approx(MEANS)


@pytest.mark.parametrize(
    "given", [SPINS, UP, pd.DataFrame(UP), pd.DataFrame(SPINS, columns=list("abc")), "npy"]
)
def test_python_and_numpy_can_give_the_samples(given):
    np.save("npy.npy", SPINS)
    fit = prodform.solve(FIT, data="npy.npy" if isinstance(given, str) else given, out="out")
    assert list(fit.occupancy.values()) == pytest.approx(MEANS)
    assert prodform.solve("out/scenario.toml").r == fit.r
    assert prodform.load("out").to_dict() == fit.to_dict()


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.filterwarnings("ignore:left out|no finite")
def test_no_row_of_a_small_table_is_lost_or_gained(seed):
    rng = np.random.default_rng(seed)
    samples = rng.integers(0, 2, (rng.integers(3, 7), rng.integers(2, 9)))
    samples[:2, 0] = 0, 1
    for given in (samples, pd.DataFrame(samples), pd.DataFrame(samples).add_prefix("s")):
        targets = prodform.check(FIT, data=given)["targets"]
        assert next(iter(targets.values())) == pytest.approx(2 * samples[:, 0].mean() - 1)


def test_a_graph_says_which_pairs_are_coupled(write):
    source = {"network": {"kind": "ising", "edges": [["c", "b"], ["b", "a"]]}}
    fit = prodform.solve(source, data=write("t.csv", table(header="a,b,c,d\n", row="{cells},1")))
    assert dict(fit.target) == pytest.approx(
        dict(zip(["a", "b", "c", "b-a", "c-b"], np.take(MEANS, [0, 1, 2, 3, 5]), strict=True))
    )
    with pytest.raises(prodform.InputError, match="no column is headed c"):
        prodform.solve(source, data=write("t.csv", table(header="a,b,x\n")))


def test_what_cannot_be_fitted_is_named(write):
    rows = "".join(f"{a},{a},{c},1,{1 + c},{n % 3 - 1}\n" for n, (a, _, c) in enumerate(UP * 1))
    with pytest.warns(UserWarning) as caught:
        fit = prodform.run(
            FIT, data=write("t.csv", "a,twin,c,same,coded,three\n" + rows), actors="none"
        )
    said = " ".join(str(warning.message) for warning in caught)
    for words in ("fits): same", "1 and 0): coded", "nothing): three", "occurs: a with twin."):
        assert words in said
    assert (fit.status, fit.occupancy["a-twin"]) == ("converged", pytest.approx(1, abs=0.02))


@pytest.mark.parametrize(
    ("source", "keywords", "cause"),
    [
        (FIT, {"target": 0}, "needs a graph, or objective.data"),
        (FIT, {"data": [["a", "b"], [3, 4], [5, 6]]}, "no column holds spins"),
        (FIT, {"data": [["a", "b"]]}, "no samples below the header"),
        (lattice("ring", None, n=4), {"target": 0}, "coupling is missing"),
        (lattice("ring", 1, n=4), {"target": 1}, "strictly between -1 and 1"),
        (lattice("ring", 1, n=4), {"target": 0, "engine": "events"}, 'use "replicas"'),
        ("fair-line", {"data": SPINS}, "a csma network does not take this"),
    ],
)
def test_bad_spins_are_refused(source, keywords, cause):
    with pytest.raises(prodform.InputError, match=cause):
        prodform.run(source, actors="none", **keywords)
