"""One live agent with no input or output: totals in, settings out."""

import json
import math
import random

import pytest

from prodform.api.keywords import draft_from
from prodform.live.lineup import lineup_of
from prodform.live.meter import Untrue
from prodform.live.protocol import DeviceFault, Garbage, encoded, parsed
from prodform.live.traces import BINS, Traces
from prodform.live.tuner import Sample, Tuner

LINK = {"network": {"kind": "csma", "nodes": ["a"], "edges": []}}
CLASS = {"network": {"kind": "loss", "links": {"x": 90}, "classes": {"a": {"route": ["x"]}}}}


def assignment(source=LINK, **keywords):
    return lineup_of(draft_from(source, {"device": ["x"], **keywords})).assignments["a"]


class Bench:
    """A tuner whose device has the level that a function makes of its rate."""

    def __init__(self, assigned, saved=None):
        self.tuner, self.time, self.busy = Tuner(assigned, saved or {}), 81.0, 12.25
        self.tuner.greet(parsed(encoded({"protocol": 1, "time": 81, "busy": 12.25}), "busy", True))

    def answer(self, **more):
        line = encoded({"time": self.time, "busy": self.busy, **more})
        return self.tuner.take(parsed(line, "busy"))

    def run(self, periods, level=lambda rate: rate / (3 + rate), **more):
        for _ in range(periods):
            self.time += 50
            self.busy += 50 * level(self.tuner.settings()["rate"])
            self.answer(**more)
        return self.tuner


def test_it_finds_the_rate_and_says_so_only_then():
    bench = Bench(assignment(target=0.4))
    assert [bench.run(n).state for n in (1, 9, 150)] == ["starting", "short", "met"]
    assert bench.tuner.settings() == {"rate": pytest.approx(2)}
    assert bench.run(10, lambda rate: 0.6).state == "over"


def test_its_first_step_is_the_papers_with_the_gain():
    tuner = Bench(assignment(target=0.4, start=1)).run(1, lambda rate: 0.52)
    assert tuner.r == pytest.approx(1 - 0.3 * (0.52 - 0.4) / (0.4 * 0.6))


def test_a_step_of_the_users_is_applied_as_written():
    tuner = Bench(assignment(target=0.4, start=1, step=0.5)).run(1, lambda rate: 0.52)
    assert tuner.r == pytest.approx(1 - 0.5 * 0.12)


@pytest.mark.parametrize("source", [LINK, CLASS], ids=["link", "class"])
@pytest.mark.parametrize(
    ("time", "busy"), [(50, -1e3), (-1e3, 20), (50, 1e9), (50, 300), (1e6, 20), (50, 1e308)]
)
def test_a_total_that_resets_or_jumps_moves_no_rate(source, time, busy):
    bench = Bench(assignment(source, target=0.4))
    r = bench.run(30).r
    bench.time, bench.busy = bench.time + time, bench.busy + busy
    with pytest.raises(Untrue):
        bench.answer()
    assert (bench.tuner.r, bench.tuner.skipped, bench.tuner.updates) == (r, 1, 30)
    if busy < 1e300:
        assert bench.run(200).settings()["rate"] == pytest.approx(2)


def test_a_leap_that_lasts_is_believed():
    bench = Bench(assignment(CLASS, target=2))
    r = bench.run(30, lambda rate: rate).r
    with pytest.raises(Untrue):
        bench.run(1, lambda rate: 20 * rate)
    assert bench.run(200, lambda rate: 20 * rate).r == pytest.approx(r - math.log(20))


def test_an_idle_agent_does_not_wind_up_and_still_yields():
    bench = Bench(assignment(target=0.4))
    r = bench.run(200).r
    assert (bench.run(500, lambda rate: 0.01, waiting=False).r, bench.tuner.state) == (r, "idle")
    assert bench.run(15, waiting=True).state == "met"
    assert bench.run(3, lambda rate: 0.6, waiting=False).r < r


def test_silence_raises_the_rate_far_only_if_work_is_said_to_wait():
    unsure, starved = Bench(assignment(target=0.4, start=0)), Bench(assignment(target=0.4, start=0))
    assert 1 <= unsure.run(500, lambda rate: 0).r < 1.6
    assert (starved.run(500, lambda rate: 0, waiting=True).r, starved.tuner.state) == (5, "short")


def test_a_rare_class_gets_its_mean_too():
    """With the full step, the limit on one move would leave it several times over."""
    draw, bench = random.Random(1), Bench(assignment(CLASS, target=0.004))

    def level(rate):
        time, busy = draw.expovariate(rate), 0
        while time < 50:
            time, busy = time + draw.expovariate(rate), busy + draw.expovariate(1)
        return busy / 50

    for _ in range(4000):
        try:
            bench.run(1, level, waiting=True)
        except Untrue:
            continue
    standing, calls = bench.tuner.standing, 4000 * 50 * 0.004
    assert standing.integral / standing.seconds == pytest.approx(0.004, rel=3 * (2 / calls) ** 0.5)


def test_a_tuner_goes_on_from_its_memory_through_json():
    whole, first = Bench(assignment(target=0.4)), Bench(assignment(target=0.4))
    second = Bench(assignment(target=0.4), json.loads(json.dumps(first.run(7).memory())))
    assert second.run(8).r == pytest.approx(whole.run(15).r, rel=1e-12)
    assert (second.tuner.updates, second.tuner.clock) == (15, 750)


def test_a_goal_of_0_silences_at_once_and_a_later_one_starts_afresh():
    changes = [{"at": 100, "target": 0}, {"at": 200, "target": 0.2}]
    bench = Bench(assignment(target=0.4, changes=changes))
    assert (bench.run(2).state, bench.tuner.settings()["rate"] < 1e-8) == ("idle", True)
    assert bench.run(2).settings()["rate"] == pytest.approx(0.25)


def test_no_line_whatever_takes_r_out_of_bounds_or_raises_anything_else():
    draw, bench = random.Random(2), Bench(assignment(target=0.4))
    odd = [None, True, "1", [], -1, 0, 1e308, -1e308, 10**400, math.nan, math.inf, 5e-324]
    outcomes = set()
    for _ in range(1500):
        bench.time, bench.busy = bench.time + 50, bench.busy + 50 * draw.random()
        spoilt = {
            key: draw.choice(odd) for key in ("time", "busy", "waiting") if draw.random() < 0.2
        }
        r = bench.tuner.r
        try:
            outcomes.add(type(bench.answer(**spoilt)))
        except (Garbage, Untrue) as refusal:
            outcomes.add(type(refusal))
            assert bench.tuner.r == r
        assert abs(bench.tuner.r - r) <= 1 and -20 <= bench.tuner.r <= 5
        json.dumps(bench.tuner.memory(), allow_nan=False)
    assert outcomes == {Sample, Garbage, Untrue}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ({"protocol": 2, "time": 0, "busy": 0}, '"protocol": 1, and has 2'),
        ({"time": 0, "busy": 0}, '"protocol": 1, and has null'),
        ({"protocol": 1, "time": 0, "bytes": 0}, 'no number for "busy"'),
        ({"protocol": 1, "error": "no\nradio"}, "no radio"),
    ],
)
def test_a_wrong_first_line_is_named(line, cause):
    with pytest.raises(DeviceFault, match=cause):
        parsed(encoded(line), "busy", is_first=True)


def test_traces_keep_their_means_in_a_fixed_space():
    traces = Traces(1.0, {})
    for first in range(0, 40_000, 1000):
        ends = range(first + 1, first + 1001)
        traces.add("a", [Sample(end, 1, end - 0.5, math.nan, 3) for end in ends])
    history = Traces(1.0, traces.state()).history()
    assert BINS / 2 < len(history["time"]) <= BINS
    assert history["measured:a"][:-1] == pytest.approx(history["time"][:-1] - 128)
    assert (set(history["r:a"]), math.isnan(history["goal:a"][0])) == ({3}, True)
