"""The whole command, as an operator meets it: signals, `status`, metrics and a terminal."""

import json
import os
import pty
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

import psutil
import pytest
import tomli_w
from live_support import events, eventually, is_alive, living_devices, toy_scenario
from prometheus_client.parser import text_string_to_metric_families
from support import ROOT

import prodform

pytestmark = pytest.mark.long
TARGETS = {"a": 0.2, 'b "x"': 0.6}


@contextmanager
def started(*args, **options):
    with open("said", "a") as said:
        command = [sys.executable, "-m", "prodform", "live", *map(str, args), "--out", "out"]
        options = {"stderr": said, "stdout": subprocess.DEVNULL} | options
        process = psutil.Popen(command, start_new_session=True, **options)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def agents(cli):
    ran = cli("status", "out", "--json")
    return {} if ran.status else {agent["name"]: agent for agent in ran.json["agents"]}


def meet(cli, goals):
    def are_met():
        return {n: a["goal"] for n, a in agents(cli).items() if a["state"] == "met"} == goals

    return eventually(are_met)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_metrics_reloads_and_sigterm(cli, write, tmp_path):
    write("s.toml", tomli_w.dumps(toy_scenario(tmp_path, TARGETS)))
    with started("s.toml", "--metrics", port := free_port()) as process:
        meet(cli, TARGETS)
        (connection := HTTPConnection("127.0.0.1", port)).request("GET", "/metrics")
        families = text_string_to_metric_families(connection.getresponse().read().decode())
        served = {(s.name, s.labels["agent"]): s.value for f in families for s in f.samples}
        assert served["prodform_goal", 'b "x"'] == 0.6
        assert served["prodform_measured", "a"] == pytest.approx(0.2, rel=0.1)
        assert served["prodform_r", "a"] < 0 == served["prodform_restarts_total", "a"]
        assert served["prodform_updates_total", "a"] >= 10
        listening = [c.laddr for c in process.net_connections() if c.laddr.port == port]
        assert {address.ip for address in listening} == {"127.0.0.1"}

        write("s.toml", "[network")
        process.send_signal(signal.SIGHUP)
        eventually(lambda: "nothing has changed" in Path("said").read_text())
        write("s.toml", tomli_w.dumps(toy_scenario(tmp_path, {"a": 0.4, "c": 0.1})))
        process.send_signal(signal.SIGHUP)
        meet(cli, {"a": 0.4, "c": 0.1})
        eventually(lambda: events(tmp_path, 'b "x"', "restored"))

        family = process.children(recursive=True)
        process.terminate()
        assert process.wait(120) == 0
    assert [events(tmp_path, name)[-1][2] for name in "ac"] == ["restored"] * 2
    assert not living_devices(tmp_path) and not any(is_alive(child.pid) for child in family)
    (start,) = events(tmp_path, "a", "start")
    assert start[3]["home"] == os.environ.get("HOME"), "ssh looks for its keys there"
    assert (list(prodform.load("out").r), Path("out/report.html").exists()) == (["a", "c"], True)


def test_after_kill_9_devices_restore_and_a_resume_goes_on_from_the_saved_r(cli, write, tmp_path):
    write("s.toml", tomli_w.dumps(toy_scenario(tmp_path, TARGETS)))
    with started("s.toml") as process:
        meet(cli, TARGETS)
        family = process.children(recursive=True)
        process.kill()
        process.wait(60)
    eventually(lambda: not living_devices(tmp_path) and not any(is_alive(c.pid) for c in family))
    assert [events(tmp_path, name)[-1][2] for name in TARGETS] == ["restored"] * 2
    saved, sets = agents(cli), len(events(tmp_path, "a", "set"))
    assert {agent["state"] for agent in saved.values()} == {"lost"}
    resumed = cli(
        "live", "s.toml", "--out", "out", "--resume", "--time", 100, "--actors", "none", "--json"
    )
    assert events(tmp_path, "a", "set")[sets][3] == pytest.approx(
        2.718281828459045 ** saved["a"]["r"]
    )
    assert resumed.json["agents"][0]["updates"] == saved["a"]["updates"] + 2


def test_a_terminal_gets_a_table_and_ctrl_c_a_result():
    ours, theirs = pty.openpty()
    shown = bytearray()

    def read():
        with suppress(OSError):
            while text := os.read(ours, 4096):
                shown.extend(text)

    variables = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "30"}
    with started("six-link", "--actors", "none", stderr=theirs, env=variables) as process:
        os.close(theirs)
        threading.Thread(target=read, daemon=True).start()
        eventually(lambda: shown.count(b"time met") > 3 and b"rate " in shown)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(120) == 0
    assert len(json.loads(Path("out/result.json").read_text())["agents"]) == 6


def test_a_port_that_is_taken_is_refused_before_anything_starts(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ran = cli("live", "six-link", "--metrics", taken.getsockname()[1], "--actors", "none")
    assert (ran.status, "cannot listen there" in ran.err, Path("runs").exists()) == (2, True, False)


def test_three_classes_of_http_requests_get_their_shares():
    example, goals = ROOT / "examples" / "http_admission", [4, 2.5, 1]
    service = subprocess.Popen(
        [sys.executable, example / "service.py", "0"], stdout=subprocess.PIPE
    )
    port = service.stdout.readline().split()[-1].decode()
    clients = subprocess.Popen([sys.executable, example / "clients.py", port])
    try:
        device = [sys.executable, str(example / "device.py"), port, "{name}"]
        with prodform.Live.of(example / "scenario.toml", device=device, actors="none") as live:
            live.wait(30)
        (connection := HTTPConnection("127.0.0.1", int(port))).request("GET", "/gate/crawler")
        assert json.load(connection.getresponse())["admit"] == 1
    finally:
        for process in (clients, service):
            process.kill()
            process.communicate()
    assert live.status()["mean"].tolist() == pytest.approx(goals, rel=0.15)
    assert live.status().settings["crawler"]["admit"] < 0.5
