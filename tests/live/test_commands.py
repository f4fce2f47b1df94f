"""The key `live.device`, which is the one place where a scenario can run a program."""

import sys
from pathlib import Path

import pytest
import tomli_w

import prodform
from prodform.api.keywords import scenario_from
from prodform.config.devices import commands


def two(name="b", **live):
    network = {"kind": "csma", "edges": [["a", name]]}
    return {"network": network, "objective": {"target": 0.3}, "live": live}


def test_a_name_is_filled_in_within_a_word_and_stays_one_word():
    name = "x y; rm {name} $HOME"
    found = commands(scenario_from(two(name, device=["run", "--ap={name}", "{name}", "{}"]), {}))
    assert found[name] == ["run", f"--ap={name}", name, "{}"]


@pytest.mark.parametrize(
    ("name", "device", "cause"),
    [
        ("-oProxyCommand=x", ["ssh", "{name}", "radio"], "taken for an option"),
        ("--help", ["radio", "{name}.lan"], "taken for an option"),
        ("b;reboot", ["/usr/bin/ssh", "gateway", "radio", "{name}"], "ssh would let a shell"),
        ("$(reboot)", ["sudo", "sh", "-c", "radio {name}"], "sh would let a shell"),
        ("../../bin/x", ["devices/{name}"], "choose the program"),
        ("b", ["{name}"], "choose the program"),
        ("b", "radio wlan0", "give a list of words"),
        ("b", [], "give a list of words"),
        ("b", {"a": ["radio"]}, "no command for b"),
        ("bb", {"a": ["radio"], "bbb": ["radio"]}, "did you mean 'bb'"),
    ],
)
def test_what_could_run_something_else_is_refused(name, device, cause):
    for task in (prodform.check, prodform.Live.of):
        with pytest.raises(prodform.InputError, match=cause):
            task(two(name, device=device))


def test_a_device_beside_a_system_is_refused():
    with pytest.raises(prodform.InputError, match="only one of device and system"):
        prodform.Live.of(two(device=["x"], system="model"))


def test_check_shows_the_command_and_no_other_task_runs_it(cli, write):
    device = [sys.executable, "-c", "open('ran', 'w')", "{name}"]
    write("s.toml", tomli_w.dumps(two(device=device)))
    assert f"  b: {sys.executable} -c" in cli("check", "s.toml").out
    assert cli("solve", "s.toml").status == 0
    assert cli("run", "s.toml", "--actors", "none", "--set", "stop.tolerance=0.2").status == 0
    assert cli("simulate", "s.toml", "--time", 100).status == 0
    assert not Path("ran").exists()


def test_a_program_that_is_not_there_is_refused_at_once(cli, write):
    write("s.toml", tomli_w.dumps(two(device=["no-such-program"])))
    ran = cli("live", "s.toml", "--actors", "none")
    assert (ran.status, "there is no program no-such-program" in ran.err) == (2, True)


@pytest.mark.parametrize("scenario", ["packets", "routing", "capacity", "spins", "queueing"])
def test_a_network_without_devices_is_told_so(cli, scenario):
    ran = cli("live", scenario, "--actors", "none")
    assert (ran.status, "use `prodform run`" in ran.err) == (2, True)
