"""Fits to sites that are seldom up, as in recordings of neurons."""

import numpy as np
import pytest
from support import figures, sparse_samples, spin_moments, unvetoed

import prodform

ISING = {"network": {"kind": "ising"}}


def spikes(sites, rows=50_000):
    return sparse_samples(sites, rows, np.random.default_rng(1))


def true_means(result, sites):
    r, couplings = np.asarray(result.r), np.zeros((sites, sites))
    couplings[np.triu_indices(sites, 1)] = r[sites:]
    return spin_moments(couplings + couplings.T, r[:sites])


@pytest.mark.long
def test_a_sparse_fit_has_the_couplings_and_the_correlations_of_the_data():
    data, upper = spikes(16), np.triu_indices(16, 1)
    best, result = prodform.solve(ISING, data=data), unvetoed(ISING, data=data)
    assert (result.status, np.asarray(best.r)[16:].mean()) == (
        "converged",
        pytest.approx(0.098, abs=5e-4),
    )
    assert np.asarray(result.r)[16:].mean() == pytest.approx(0.098, rel=0.15)

    means, products = np.split(true_means(result, 16), [16])
    deviation = np.sqrt(1 - means**2)
    correlation = (products - np.outer(means, means)[upper]) / np.outer(deviation, deviation)[upper]
    assert correlation == pytest.approx(np.corrcoef(data.T)[upper], abs=0.5 / 50_000**0.5)
    assert best.to_frame().covariance.to_numpy()[16:] == pytest.approx(
        4 * np.cov(data.T, bias=True)[upper]
    )
    assert result.history["r:0"].iloc[-1] == result.r["0"]


@pytest.mark.long
def test_no_couplings_at_all_pass_only_under_an_absolute_tolerance_that_was_given():
    data = spikes(8)
    still = {"data": data, "step": {"scale": 1e-9}, "time": 20_000}
    assert unvetoed(ISING, absolute=0.01, **still).status == "converged"
    judged = unvetoed(ISING, **still)
    assert judged.status == "not-converged" and len(judged.to_dict()["off_target"]) > 10


@pytest.mark.long
def test_fixed_sites_and_bounds_keep_their_meaning():
    data = spikes(5, 20_000)
    keywords = {"data": data, "fixed": ["0"], "start": {"0": -1.5}, "bounds": (-4, 4)}
    result, best = unvetoed(ISING, **keywords), prodform.solve(ISING, **keywords)
    assert (result.status, result.r["0"]) == ("converged", -1.5)
    assert true_means(result, 5)[1:] == pytest.approx(np.asarray(best.occupancy)[1:], abs=0.002)

    with pytest.warns(UserWarning, match="bounds on r kept"):
        held = prodform.run(ISING, data=data, bounds=(-0.2, 0.2), epochs=60, actors="none")
    assert np.asarray(held.r)[:5].tolist() == [-0.2] * 5


def test_a_fit_resumes_to_the_same_bits():
    keywords = {"data": spikes(5, 5000), "actors": "none"}
    prodform.run(ISING, epochs=11, out="out", **keywords)
    resumed = prodform.run(ISING, epochs=30, out="out", resume=True, shards=2, **keywords)
    assert figures(resumed) == figures(prodform.run(ISING, epochs=30, **keywords))


@pytest.mark.long
def test_fifty_sparse_sites_converge():
    """A fit by pseudo-likelihood has a mean coupling of 0.025, from −0.37 to 0.2."""
    result = prodform.run(ISING, data=spikes(50), actors="none")
    couplings = np.asarray(result.r)[50:]
    assert result.status == "converged"
    assert couplings.mean() == pytest.approx(0.025, rel=0.15)
    assert couplings.min() > -0.45 and couplings.max() < 0.25
