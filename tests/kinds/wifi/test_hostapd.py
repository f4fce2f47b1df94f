"""The fragments of a plan: safe whatever the names, and accepted by the real hostapd."""

import os
import shutil
import subprocess
import unicodedata
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import CASES, with_long
from wifi_cases import as_written, plan, wifi

import prodform
from benchmarks.written_plans import converged_and_wrongly
from prodform.kinds.wifi.hostapd import file_names, fragment
from prodform.kinds.wifi.ladder import rungs

HOSTILE = [
    *("Lab", "lab", "LAB", "lab~2", "../up", "/etc/passwd", "a\\b", "a_b", "a/b", "..", ".", " "),
    *("x\nssid=open", "x\rdriver=nl80211", "-rf", "CON", "nul.txt", "z" * 5000, "z" * 5001),
    *("café", "cafe\u0301", "CAFÉ", "会议室" * 90, "a\0b", "Room 1 (east)", "straße", "STRASSE"),
]


def accepted(text):
    """With no driver, hostapd only reads its file and says whether it would serve."""
    program = shutil.which("hostapd", path=f"{os.environ['PATH']}:/usr/sbin")
    if not program:
        pytest.skip("hostapd is not installed")
    Path("h.conf").write_text(f"driver=none\ninterface=lo\n{text}")
    with subprocess.Popen([program, "h.conf"], stdout=subprocess.PIPE, text=True) as daemon:
        try:
            return any("AP-ENABLED" in line for line in daemon.stdout)
        finally:
            daemon.terminate()


def test_hostapd_refuses_what_it_should():
    assert not accepted("tx_queue_data2_cwmin=110\ntx_queue_data2_cwmax=1023\n")
    assert not accepted("tx_queue_data2_cwmin=127\n")


def test_hostapd_accepts_every_window_of_the_ladder_on_both_bands():
    ladder = {rung.cwmin: rung for rung in rungs(65.0, 1500, 5)}
    for channel, (cwmin, rung) in zip([1, 6, 11, 36, 165, None] * 3, ladder.items(), strict=False):
        link = {
            "name": "a",
            "rate": 1,
            "channel": channel,
            "cwmin": cwmin,
            "cwmax": 32767,
            "burst": rung.burst,
        }
        assert accepted(fragment(link, confirmed=channel != 1))


def test_any_names_give_one_safe_file_each_which_hostapd_accepts():
    graph = nx.empty_graph([*HOSTILE, "neighbour"])
    keywords = {"goodput": 20, "allowed_channels": [1, 6], "tolerance": 0.2, "out": "out"}
    links = plan(wifi(graph, channel_of=6), fixed=["neighbour"], **keywords).to_dict()["agents"]
    assert "hostapd" not in links.pop()
    assert sorted(Path().rglob("*.conf")) == sorted(
        Path("out/hostapd", a["hostapd"]) for a in links
    )
    assert len({unicodedata.normalize("NFD", a["hostapd"]).casefold() for a in links}) == len(links)
    for link in links:
        comment, *settings = Path("out/hostapd", link["hostapd"]).read_text("ascii").splitlines()
        assert comment.startswith("# ") and len(comment) < 4096
        assert settings == [
            "channel=6",
            *(f"tx_queue_data2_{key}={link[key]}" for key in ("cwmin", "cwmax", "burst")),
        ]
    assert all(accepted(Path("out/hostapd", link["hostapd"]).read_text()) for link in links)


def test_ordinary_names_stay_as_they_are():
    files = file_names(HOSTILE)
    for name in ("Lab", "a_b", "café", "Room 1 (east)"):
        assert files[name] == f"{name}.conf"


def test_random_names_never_clash_or_leave_the_folder():
    rng = np.random.default_rng(1)
    names = list(
        {"".join(rng.choice(list("aA./\\ ~2_\n-"), rng.integers(1, 5))) for _ in range(3000)}
    )
    files = file_names(sorted(names)).values()
    assert len({file.casefold() for file in files}) == len(names)
    assert not [file for file in files if file[0] in ".- " or set(file) & set("/\\\n")]


def test_a_goal_of_0_is_written_as_a_link_that_is_off():
    result = prodform.run(CASES / "answers" / "wifi-zero-goal.toml", actors="none", out="out")
    goodput, _ = as_written(nx.path_graph("abc"), "out", 600)
    assert result.status == "converged" and goodput == pytest.approx([20, 0, 20], rel=0.05)
    assert "Switched off, for a goal of 0: b." in Path("out/report.html").read_text()
    assert accepted(Path("out/hostapd/b.conf").read_text())


@pytest.mark.parametrize("seed", with_long(range(8), long=range(2, 8)))
def test_the_files_of_a_random_plan_give_what_its_result_says(seed):
    assert converged_and_wrongly(seed, seconds=600) == (True, False)
