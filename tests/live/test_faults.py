"""Devices that are real processes, and that misbehave."""

import os
import signal
from pathlib import Path

import pytest
import tomli_w
from live_support import all_met, events, eventually, inflict, living_devices, rows, toy_scenario

import prodform
from prodform.live import session

TARGETS = {"hit": 0.2, "other": 0.6}


@pytest.fixture
def live(tmp_path):
    with prodform.Live.of(toy_scenario(tmp_path, TARGETS), actors="none", out="out") as running:
        eventually(lambda: all_met(running))
        yield running
    assert living_devices(tmp_path) == []
    assert rows(running)["other"]["restarts"] == 0


def test_devices_get_their_rates_and_are_closed_however_the_block_ends(tmp_path):
    scenario = toy_scenario(tmp_path, TARGETS)
    with pytest.raises(KeyError), prodform.Live.of(scenario, actors="none", out="out") as live:
        live.wait(5000)
        raise KeyError
    assert events(tmp_path, "other", "set")[-1][3] == pytest.approx(1.5)
    assert [events(tmp_path, name)[-1][2] for name in TARGETS] == ["restored"] * 2
    assert prodform.load("out").r["hit"] == live.status().r["hit"]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("crash", "it ended with status 1: the radio is on fire"),
        ("error", "no such interface"),
        ("endless", "a line of more than 65,536 bytes"),
        ("kill", "signal 9 ended it"),
        pytest.param("flood", "lines in a row were of no use", marks=pytest.mark.long),
        pytest.param("hang", "it gave no answer in", marks=pytest.mark.long),
    ],
)
def test_a_failed_device_is_replaced_and_gets_the_rate_that_it_had(live, tmp_path, fault, cause):
    first = events(tmp_path, "hit", "start")[0][1]
    os.kill(first, signal.SIGKILL) if fault == "kill" else inflict(tmp_path, "hit", fault)
    eventually(lambda: rows(live)["hit"]["restarts"] and all_met(live))
    sets = events(tmp_path, "hit", "set")
    last_old = [event for event in sets if event[1] == first][-1]
    first_new = next(event for event in sets if event[1] != first)
    assert first_new[3] == pytest.approx(last_old[3], rel=0.02)
    assert first not in living_devices(tmp_path)
    (outage,) = live._agents.session.ledger.accounts["hit"].outages
    assert cause in outage["cause"]
    meanwhile = [e for e in events(tmp_path, "other", "set") if last_old[0] < e[0] < first_new[0]]
    assert meanwhile


@pytest.mark.parametrize("fault", ["garbage", "reset", "jump"])
def test_a_bad_reading_is_skipped_and_counted(live, tmp_path, fault):
    inflict(tmp_path, "hit", fault)
    since = len(events(tmp_path, "hit", "set"))
    eventually(lambda: rows(live)["hit"]["skipped"])
    live.wait(200)
    rates = [event[3] for event in events(tmp_path, "hit", "set")[since:]]
    assert rates == pytest.approx([0.25] * len(rates), rel=0.03)
    assert (rows(live)["hit"]["skipped"], rows(live)["hit"]["restarts"]) == (
        5 if fault == "garbage" else 1,
        0,
    )


def test_an_agent_is_lost_until_a_restart_succeeds(live, tmp_path, cli):
    inflict(tmp_path, "hit", "error!")
    eventually(lambda: rows(live)["hit"]["restarts"] >= 2)
    assert (rows(live)["hit"]["state"], rows(live)["other"]["state"]) == ("lost", "met")
    eventually(lambda: "hit: no such interface" in cli("status", "out").out)
    Path(tmp_path, "hit.fault").unlink()
    eventually(lambda: all_met(live))


def test_a_reload_closes_the_device_of_an_agent_that_is_gone_and_no_other(live, tmp_path):
    live.reload(toy_scenario(tmp_path, {"other": 0.5, "new": 0.1}))
    eventually(lambda: events(tmp_path, "hit", "restored") and all_met(live))
    assert live.status().measured.to_dict() == pytest.approx({"other": 0.5, "new": 0.1}, rel=0.1)
    assert len(events(tmp_path, "other", "start")) == 1


def test_a_run_in_which_no_device_works_says_why(cli, write, tmp_path, monkeypatch):
    monkeypatch.setattr(session, "_FOR_STRAGGLERS", 0.3)
    write("s.toml", tomli_w.dumps(toy_scenario(tmp_path, {"a": 0.3})))
    inflict(tmp_path, "a", "error!")
    ran = cli("live", "s.toml", "--time", 100, "--actors", "none")
    assert (ran.status, "no device worked; a: no such interface" in ran.err) == (1, True)


def test_a_files_command_runs_in_its_folder(cli, tmp_path):
    Path("site").mkdir()
    Path("site/s.toml").write_text(tomli_w.dumps(toy_scenario(tmp_path, {"a": 0.3})))
    assert cli("live", "site/s.toml", "--time", 100, "--actors", "none").status == 0
    assert events(tmp_path, "a", "start")[0][3]["folder"] == str(tmp_path / "site")
    assert len(events(tmp_path, "a", "set")) == 2
