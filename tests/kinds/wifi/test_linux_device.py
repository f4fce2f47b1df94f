"""`prodform radio`, the device for a Linux access point."""

import ast
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from live_support import actor_pid, eventually, rows
from support import COMMAND
from wifi_cases import VM

import prodform
from prodform.kinds.wifi import linux_device as radio
from prodform.kinds.wifi.linux_device import Deliveries, Station, attribute

DEFAULT = 15, 63, 0


@pytest.mark.skipif(
    not (shutil.which("g++") and Path("/usr/include/linux/nl80211.h").exists()), reason="no headers"
)
def test_every_constant_is_the_kernels_own():
    names = [name for name in vars(radio) if re.match("NL|GENL|CTRL|NETLINK|RTM|TCA?_", name)]
    headers = "stddef", "netlink", "genetlink", "rtnetlink", "pkt_sched", "nl80211"
    lines = [f"#include <linux/{header}.h>" for header in headers]
    lines += [f"static_assert(__builtin_offsetof(tc_stats, qlen) == {radio.QLEN.start});"]
    lines += [f"static_assert(sizeof(tcmsg) == {radio.TCMSG.size});"]
    lines += [f"static_assert({name} == {getattr(radio, name)});" for name in names]
    done = subprocess.run(
        ["g++", "-fsyntax-only", "-xc++", "-"],
        input="\n".join(lines),
        text=True,
        capture_output=True,
    )
    assert (done.returncode, done.stderr, len(names) > 30) == (0, "", True)


def test_the_source_is_one_file_for_python_3_8_that_names_what_is_wrong(cli, write):
    path = write("radio.py", cli("radio", "--source").out)
    tree = ast.parse(path.read_text(), feature_version=(3, 8))
    imported = {
        getattr(node, "module", None) or node.names[0].name
        for node in ast.walk(tree)
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    assert imported <= sys.stdlib_module_names
    for command in ([sys.executable, "-IS", path], [*COMMAND, "radio"]):
        for interface, cause in ("nope0", "there is no interface nope0"), ("lo", "not a wireless"):
            done = subprocess.run([*command, interface], capture_output=True, text=True)
            assert (done.returncode, cause in json.loads(done.stdout)["error"]) == (2, True)
    assert "give CWMIN,CWMAX,BURST" in cli("radio", "wlan0", "--restore", "16,63,0").err


def test_the_total_counts_stations_that_come_and_go_and_not_their_failures():
    deliveries = Deliveries({b"old": Station(2**32 - 100, 50, 0, 0)})
    for stations, total in [
        ({b"old": Station(900, 51, 0, 0), b"new": Station(500, 5, 0, 0)}, 1500),  # 32 bits wrap
        ({b"new": Station(1500, 15, 2, 0)}, 2300),
        ({b"new": Station(200, 2, 0, 0)}, 2500),  # it has joined again
        ({}, 2500),
    ]:
        deliveries.update(stations)
        assert deliveries.total == total


def test_a_stations_backlog_is_summed_over_its_queues():
    def tid(number, packets):
        queue = attribute(
            radio.NL80211_TXQ_STATS_BACKLOG_PACKETS, packets.to_bytes(4, sys.byteorder)
        )
        return attribute(number, attribute(radio.NL80211_TID_STATS_TXQ_STATS, queue))

    info = attribute(radio.NL80211_STA_INFO_TID_STATS, tid(1, 5) + tid(2, 0) + tid(3, 2))
    assert radio.station_of(info).backlog == 7


def test_packets_that_wait_in_a_qdisc_are_seen():
    program = """if True:
        import socket
        from prodform.kinds.wifi.linux_device import qdisc_backlog
        empty, line = qdisc_backlog(1), socket.socket(type=socket.SOCK_DGRAM)
        for _ in range(9):
            line.sendto(bytes(1400), ("127.0.0.1", 9))
        print(empty, qdisc_backlog(1) >= 7)
    """
    slow = "ip link set lo up && tc qdisc add dev lo root tbf rate 8bit burst 2000 limit 99999"
    apart = ["unshare", "--net", "sh", "-c"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*apart, slow], capture_output=True).returncode
    ):
        pytest.skip("no slow interface can be made here")
    command = [*apart, f'{slow} && "$@"', "sh", sys.executable, "-c", program]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "0 True\n"


def in_the_driver(log):
    """The settings of best effort that have reached the driver since the machine was ready."""
    text = (
        Path(log).read_text(errors="replace").partition("radio-vm: ready")[2]
        if Path(log).exists()
        else ""
    )
    found = re.findall(r"conf_tx.*queue=2 txop=(\d+) cw_min=(\d+) cw_max=(\d+) aifs=3", text)
    return [(int(cwmin), int(cwmax), int(txop)) for txop, cwmin, cwmax in found]


def has_restored(log):
    """It did so last, by itself, and the station is still there."""
    text = eventually(
        lambda: "radio-vm: status" in (text := Path(log).read_text(errors="replace")) and text
    )
    return (
        in_the_driver(log)[-1] == DEFAULT
        and "status 0; stations 1" in text
        and "AP-STA-DISCONNECTED" not in text.partition("radio-vm: status")[0]
    )


def device(*more):
    """Each start is a machine of its own, whose console goes to the next free log."""
    script = (
        'n=1; while [ -e $n.log ]; do n=$((n+1)); done; RADIO_LOG=$n.log RADIO_LOAD=1 exec "$@"'
    )
    return [
        "sh",
        "-c",
        script,
        "sh",
        str(VM),
        *more,
        sys.executable,
        "-IS",
        radio.__file__,
        "wlan0",
    ]


@pytest.mark.long
@pytest.mark.usefixtures("radio_vm", "shared_ray")
def test_live_settings_reach_the_driver_and_are_restored_after_a_killed_actor_and_at_the_end():
    source = {"network": {"kind": "csma", "mac": "802.11", "nodes": ["ap"], "edges": []}}
    with prodform.Live.of(
        source, objective="wifi-plan", goodput=0.1, at_least=True, device=device()
    ) as live:
        eventually(lambda: rows(live)["ap"]["updates"] > 20, seconds=600)
        first = rows(live)["ap"]
        os.kill(actor_pid(live, "ap"), signal.SIGKILL)
        assert has_restored("1.log")
        eventually(
            lambda: rows(live)["ap"]["restarts"] and len(in_the_driver("2.log")) > 3, seconds=600
        )
    assert has_restored("2.log")
    settings = first["settings"]
    assert (
        settings["cwmin"],
        settings["cwmax"],
        round(settings["burst"] * 1000 / 32),
    ) in in_the_driver("1.log")
    assert 0.05 < first["mean"] < 0.7, "the pings come to 0.58 Mb/s at most"


@pytest.mark.long
@pytest.mark.usefixtures("radio_vm")
def test_in_a_kernel_it_restores_after_sigterm_and_after_silence_and_names_a_missing_permission(
    write,
):
    script = write(
        "trial.sh",
        """
        order='{"set": {"cwmin": 127, "cwmax": 511, "burst": 3.2}, "seconds": 0.2}'
        setpriv --bounding-set -net_admin "$@" </dev/null
        mkfifo /run/in /run/out
        exec 3<>/run/in 4<>/run/out
        for ending in TERM silence; do
            "$@" --restore 31,63,0 <&3 >&4 &
            read -r -u 4 && echo "$order" >&3 && read -r -u 4 && echo "$REPLY"
            began=$SECONDS
            [ $ending = silence ] || kill -TERM $!
            wait $!
            echo "{\\"status\\": $?, \\"seconds\\": $((SECONDS - began))}"
        done
    """,
    )
    done = subprocess.run(
        device("bash", str(script)), stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, timeout=900
    )
    refusal, answer, after_term, _, after_silence = map(json.loads, done.stdout.splitlines())
    assert "no permission" in refusal["error"]
    assert (answer["bytes"] > 0, answer["waiting"]) == (True, False)
    assert (after_term["status"], after_silence["status"], after_silence["seconds"] >= 29) == (
        0,
        0,
        True,
    )
    assert in_the_driver("1.log") == [(127, 511, 100), (31, 63, 0)] * 2
    assert "stations 1" in Path("1.log").read_text(errors="replace")
