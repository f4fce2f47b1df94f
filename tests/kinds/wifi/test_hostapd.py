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
from wifi_cases import VM, as_written, plan, wifi

import prodform
from benchmarks.written_plans import converged_and_wrongly
from prodform.kinds.wifi.file_names import file_stems
from prodform.kinds.wifi.hostapd import fragment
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
    ladder = {rung.cwmin: rung for rung in rungs(65.0, 1500, 5, 32767, True)}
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
            *("channel=6", "hw_mode=g", "wmm_enabled=1", "ieee80211n=1"),
            *(f"tx_queue_data2_{key}={link[key]}" for key in ("cwmin", "cwmax", "burst")),
        ]
    assert all(accepted(Path("out/hostapd", link["hostapd"]).read_text()) for link in links)


def test_ordinary_names_stay_as_they_are():
    files = file_stems(HOSTILE)
    for name in ("Lab", "a_b", "café", "Room 1 (east)"):
        assert files[name] == name


def test_random_names_never_clash_or_leave_the_folder():
    rng = np.random.default_rng(1)
    names = list(
        {"".join(rng.choice(list("aA./\\ ~2_\n-"), rng.integers(1, 5))) for _ in range(3000)}
    )
    files = file_stems(sorted(names)).values()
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


ON_A_RADIO = [(11, 20), (9, 40), (44, 20), (40, 40), (44, 80), (157, 80), (100, 80)]
TRIAL = """
kill $(pidof hostapd) $(ip netns pids station); sleep 1; iw reg set US
for link in $(seq 0 $1); do
    printf 'interface=wlan0\\nssid=trial\\ncountry_code=US\\n' >/run/h.conf
    cat out/hostapd/$link.conf >>/run/h.conf
    hostapd /run/h.conf >/run/said & daemon=$!
    while kill -0 $daemon && ! grep -q 'AP-ENABLED\\|DFS-CAC-START' /run/said; do sleep 0.3; done
    echo "=== $(grep -o 'AP-ENABLED\\|DFS-CAC-START' /run/said)"
    ip -n station link set wlan1 up
    for try in $(grep -q AP-ENABLED /run/said && seq 20); do  # a busy machine may answer too late
        ip netns exec station iw dev wlan1 scan flush >/run/scan
        grep -q ^BSS /run/scan && cat /run/scan && break
        sleep 1
    done
    kill $daemon; wait $daemon
done
"""


@pytest.mark.long
@pytest.mark.usefixtures("radio_vm")
def test_hostapd_starts_on_a_radio_with_each_fragment_and_a_real_scan_shows_it(write):
    channels, widths = zip(*ON_A_RADIO, strict=True)
    links = wifi(nx.empty_graph(len(channels)), channel_of=channels, width=widths)
    plan(links, goodput=30, tolerance=0.2, out="out")
    command = [VM, "bash", write("trial.sh", TRIAL), str(len(channels) - 1)]
    done = subprocess.run(command, input="", capture_output=True, text=True, timeout=1200)
    *plain, with_dfs = done.stdout.split("=== ")[1:]
    assert with_dfs.strip() == "DFS-CAC-START"
    Path("scans").mkdir()
    for said, expected in zip(plain, ON_A_RADIO[:-1], strict=True):
        assert said.startswith("AP-ENABLED"), expected
        write("scans/station.txt", said.partition("\n")[2])
        found = prodform.check({"network": {"kind": "csma", "mac": "802.11", "scans": "scans"}})
        ((name, channel),) = found["channels"].items()
        assert (channel, found["radios"][name]["width"]) == expected
