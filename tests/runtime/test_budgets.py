"""No epoch outlasts a budget. An epoch here would take years, so no test depends on speed."""

import signal
import subprocess
from functools import partial

import pytest
from support import COMMAND, figures, generated, wait_for

import prodform
from prodform.runtime import loop

ENDLESS = 1e13
KINDS = {
    name: (name, {})
    for name in ("six-link", "sensing", "packets", "office", "multirate", "routing", "erlang")
} | {
    "product-form": ("product-form", {}),
    "queueing": ("queueing", {}),
    "spins": ("spins", {}),
    "replicas": ("six-link", {"engine": "replicas"}),
    "overflow": (
        "routing",
        {"engine": "events", "overflow": True, "objective": "target", "share": 0.5},
    ),
    "ghosts": (generated("line", n=600), {"share": 0.5, "shards": 2}),
}


@pytest.fixture(autouse=True)
def _no_grace(monkeypatch):
    monkeypatch.setattr(loop, "_GRACE", 0)


@pytest.mark.parametrize(("source", "keywords"), KINDS.values(), ids=KINDS)
def test_an_endless_first_epoch_is_refused_when_the_budget_ends(source, keywords):
    with pytest.raises(prodform.InputError, match="ran out in the first epoch"):
        prodform.run(source, period=ENDLESS / 1e4, seconds=0.02, actors="none", **keywords)


@pytest.mark.parametrize("engine", ["events", "replicas"])
def test_a_later_one_is_dropped_and_a_resume_is_exact(engine, monkeypatch):
    """The deadline passes in the fourth epoch, whatever the machine."""
    keywords = {"engine": engine, "actors": "none", "tolerance": 0}
    periods = {"period": lambda n: 20 if n < 4 else ENDLESS, "seconds": 1e4}

    def passes_in_epoch_4(medium, epoch, deadline, run_epoch):
        return run_epoch(medium, epoch, deadline._replace(at=0) if epoch.number == 4 else deadline)

    with monkeypatch.context() as patch:
        for medium in (loop.Shards, loop.Copies):
            real = medium.run_epoch
            patch.setattr(medium, "run_epoch", lambda *a, real=real: passes_in_epoch_4(*a, real))
        cut = prodform.run("six-link", out="out", **periods, **keywords)
    assert "epoch 4 was dropped" in cut.to_dict()["notes"][-1]
    keywords |= {"period": lambda n: 20}
    assert figures(cut) == figures(prodform.run("six-link", epochs=3, **keywords))
    resumed = prodform.run("six-link", epochs=6, out="out", resume=True, **keywords)
    assert figures(resumed) == figures(prodform.run("six-link", epochs=6, **keywords))


@pytest.mark.long
def test_ctrl_c_ends_an_epoch_with_a_slow_link_beside_fast_ones(tmp_path):
    settings = "network.mean_holding=[1e9,1,1,1,1,1]"
    words = "run", "six-link", "--actors", "none", "--out", "out", "--set", settings
    hear = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
    with subprocess.Popen(
        [*COMMAND, *words], stderr=subprocess.DEVNULL, preexec_fn=hear
    ) as process:
        try:
            wait_for((tmp_path / "out" / "scenario.toml").exists)
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(3)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
