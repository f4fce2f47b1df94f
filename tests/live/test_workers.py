"""`Live(targets)`, whose devices are the caller's own workers."""

import multiprocessing
import os
import signal

import pytest
from live_support import actor_pid, eventually, rows

import prodform
from prodform.live.worker import Activity
from prodform.live.workers import has_work

QUICK = {"mean_holding": 0.001, "period": 0.05}


@pytest.mark.parametrize(
    ("done", "expected"),
    [
        (Activity(busy=0.2, asked=75, started=20), True),  # it is often blocked
        (Activity(busy=0.05, asked=5, started=5), False),  # it seldom has a job
        (Activity(busy=0.2, asked=1, started=20), True),  # it remembers its rate
    ],
)
def test_a_worker_that_tries_less_than_it_may_has_no_work(done, expected):
    assert has_work(done, seconds=1, rate=100) is expected


@pytest.mark.long
@pytest.mark.usefixtures("shared_ray")
def test_idle_workers_keep_their_rates_and_targets_can_change():
    with prodform.Live({"polls": 0.5, 7: 0.2}, **QUICK) as live:
        polls = live.worker("polls")
        eventually(lambda: polls.rate() and live.status().updates.min() > 40)
        assert (polls.rate(), live.worker(7).rate()) == pytest.approx((1000, 250))
        assert live.status().state.to_dict() == {"polls": "idle", 7: "idle"}
        with pytest.raises(prodform.InputError, match="between 0 and 1"):
            live.reload({"polls": 2})
        live.reload({"polls": 0.1, "7": 0.5})
        assert live.status().goal.to_dict() == {"polls": 0.1, "7": 0.5}
        assert live.worker("7").rate() == pytest.approx(1000)
        with pytest.raises(prodform.InputError, match="worker = 7"):
            live.worker(7)


def _hog(worker):
    first = worker.rate()
    worker.start()
    eventually(lambda: worker.rate() < first / 2)


@pytest.mark.long
@pytest.mark.usefixtures("shared_ray")
def test_a_forked_worker_is_tuned_and_a_dead_agent_is_replaced():
    with prodform.Live({"forked": 0.5, "orphan": 0.5}, **QUICK) as live:
        child = multiprocessing.get_context("fork").Process(
            target=_hog, args=(live.worker("forked"),)
        )
        child.start()
        child.join(200)
        assert child.exitcode == 0
        os.kill(actor_pid(live, "orphan"), signal.SIGKILL)
        eventually(lambda: rows(live)["orphan"]["restarts"])
        _hog(live.worker("orphan"))
    assert live.status().restarts.to_dict() == {"forked": 0, "orphan": 1}
