"""A medium's named measurements reach objectives, averages and results."""

import pickle

import networkx as nx
import numpy as np
import pytest
from support import figures

import prodform
from prodform.kinds.csma.events import CsmaSimulator

LINKS = prodform.csma(nx.empty_graph(3))


class Powered:
    """Links apart, whose power is a multiple of their airtime."""

    def __init__(self, name="power"):
        self.name, self.random = name, np.random.default_rng(1)

    def advance(self, period, r):
        airtime = 1 / (1 + np.exp(-r))
        noise = self.random.normal(size=3) / period**0.5
        return prodform.Reading(airtime, measurements={self.name: [2, 4, 8] * airtime + noise})


class OneWatt(prodform.Objective):
    def gradient(self, seen, r):
        return seen.measurements["power"] - 1

    def scale(self, usual, r):
        assert "power" in usual.measurements
        return np.ones(len(r))


def run(medium, **keywords):
    keywords = {"objective": OneWatt(), "tolerance": 0.02, "actors": "none"} | keywords
    return prodform.run(LINKS, medium=medium, **keywords)


def test_a_reading_is_still_a_tuple_of_four():
    reading = prodform.Reading(1, 2, measurements={"queue": 3})
    occupancy, blocking, starts, overview = reading
    assert (occupancy, blocking, starts, overview) == reading == (1, 2, None, None)
    assert list(reading._asdict()) == ["occupancy", "blocking", "starts", "overview"]
    assert prodform.Reading._make(reading).measurements == {}
    for same in (pickle.loads(pickle.dumps(reading)), reading._replace(blocking=5)):
        assert same.measurements == {"queue": 3}


def test_an_objective_steers_by_a_measurement_and_the_result_reports_it():
    result = run(Powered(), out="out")
    frame = prodform.load("out").to_frame()
    true_power = [2, 4, 8] / (1 + np.exp(-frame.r))
    assert result.status == "converged"
    assert true_power.tolist() == pytest.approx([1, 1, 1], abs=0.02)
    assert (np.abs(frame.power - true_power) < 2.3 * frame.power_ci95).all()
    assert (frame.power_ci95 < 0.02).all()


def test_measurements_are_the_same_after_a_resume():
    whole = run(Powered(), epochs=20)
    run(medium := Powered(), epochs=8, out="out")
    assert figures(run(medium, epochs=20, out="out", resume=True)) == figures(whole)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("watts", "no measurement 'power'; it reports watts"),
        ("error", "results use that name"),
        ("=1+1", "use letters"),
    ],
)
def test_a_wrong_name_is_refused(name, words):
    with pytest.raises(prodform.InputError, match=words):
        run(Powered(name))


def test_a_measurement_that_ceases_is_refused():
    class Fading(Powered):
        def advance(self, period, r):
            self.name = "power" if period < 9 else "heat"
            return super().advance(period, r)

    with pytest.raises(prodform.InputError, match="began or ceased to report heat, power"):
        run(Fading(), objective=None, target=0.2)


def test_a_built_in_simulator_may_measure_what_no_formula_gives(monkeypatch):
    close = CsmaSimulator.close

    def metered(self):
        reading, transitions = close(self)
        return reading._replace(measurements={"power": 4 * reading.occupancy}), transitions

    monkeypatch.setattr(CsmaSimulator, "close", metered)
    result = run(None, shards=2)
    assert result.status == "converged"
    assert 4 / (1 + np.exp(-np.asarray(result.r))) == pytest.approx(1, abs=0.02)
