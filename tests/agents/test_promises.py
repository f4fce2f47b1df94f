"""What each promise accepts, shown by agents that hear made-up readings at frozen rates."""

import numpy as np
import pytest
from support import Triangle

import prodform
from prodform.agents.agent import Agents
from prodform.agents.domains.box import Box
from prodform.agents.promises.root import RootPromise
from prodform.api.keywords import scenario_from
from prodform.messages.epoch import Epoch, Phase, Question

QUESTION = Question(tolerance=0.1, z=2.33, false_alarm=1e-6)
APART = {"network": {"kind": "csma", "nodes": ["a", "b", "c"]}}


def votes(source, keywords, reading_at, period=1e9):
    """After one step of size 0, three legs at frozen rates, and any probes."""
    brief = scenario_from(source, keywords).brief
    agents = Agents(brief, {})
    phases = [
        {"step": 1e-12, "weight": 1},
        *({"phase": Phase.MEASURING, "origin": n // 4} for n in range(12)),
    ]
    if brief.promise.probes:
        phases += [{"phase": Phase.PROBING, "origin": 2}] * 16
    for n, phase in enumerate(phases):
        epoch = Epoch(n + 1, n * period, (n + 1) * period, QUESTION, **phase)
        answer = agents.respond(epoch, reading_at(agents.r_for(epoch)))
    return answer.settled.tolist()


def test_a_target_is_met_within_the_tolerance_and_not_before_rare_events_could_show():
    reading = prodform.Reading(np.array([0.181, 0.219, 0.221]))
    assert votes(APART, {"target": 0.2}, lambda r: reading) == [True, True, False]
    assert votes(APART, {"target": 0.2}, lambda r: reading, period=10) == [False] * 3


def test_a_bound_excuses_a_gradient_but_not_a_target():
    class Scaled(prodform.Objective):
        def gradient(self, seen, r):
            return seen.occupancy - 0.5

        def scale(self, usual, r):
            return np.full(len(r), 0.5)

    reading = prodform.Reading(np.array([0.1, 0.9, 0.49]))
    bounded = {"bounds": (-1, 0), "start": 0}
    assert votes(APART, bounded | {"objective": Scaled()}, lambda r: reading) == [True, False, True]
    assert votes(APART, bounded | {"target": 0.5}, lambda r: reading) == [False, False, True]


def test_a_root_is_confirmed_only_where_the_sign_changes_within_the_tolerance():
    class Rooted(prodform.Objective):
        def gradient(self, seen, r):
            return seen.occupancy

    roots = np.log([1 / 1.09, 1 / 0.91, 1 / 0.89])
    keywords = {"objective": Rooted(), "start": 0}
    assert votes(APART, keywords, lambda r: prodform.Reading(r - roots)) == [True, True, False]


@pytest.mark.parametrize("logarithmic", [False, True])
def test_the_ends_of_the_tolerance_are_rates_that_r_is_just_within(logarithmic):
    r, wide = np.array([2.0]), Box(np.array([-9.0]), np.array([9.0]))
    ends = np.concatenate(RootPromise(logarithmic, alone=True).ends(r, QUESTION, wide))
    assert (np.exp(r - ends) if logarithmic else r / ends) == pytest.approx([1.1, 0.9])


def test_a_class_is_settled_unless_another_route_is_much_better():
    blocking = np.array([[0.1, 0.1, 0.1], [0.9, 0.095, 0.08]])  # all load is on the first row
    reading = prodform.Reading(np.ones(3), blocking)
    assert votes(Triangle([5] * 3, [3] * 3).settings, {}, lambda r: reading) == [True, True, False]
