"""A plan's scripts for OpenWrt, run by a real shell. A small script stands in for `uci`."""

import json
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from wifi_cases import plan, wifi

UCI = f"""#!{sys.executable} -IS
import json, sys
config = json.load(open("config.json"))
verb, *rest = [word for word in sys.argv[1:] if word != "-q"]
key, _, value = rest[0].removeprefix("wireless.").partition("=")
if verb == "get":
    sys.exit(1) if key not in config else print(config[key])
old = config.get(key, "").split()
lists = {{"set": [value], "add_list": [*old, value], "del_list": [x for x in old if x != value]}}
if verb in lists:
    json.dump(config | {{key: " ".join(lists[verb])}}, open("config.json", "w"))
"""
ROUTER = {
    "radio0.band": "5g",
    "radio0.htmode": "HE80",
    "radio1.band": "2g",
    "radio1.htmode": "HT20",
    "radio1.hostapd_options": "tx_queue_data2_cwmin=7 ap_max_inactivity=60",
}


def after(script, config):
    for name, text in ("uci", UCI), ("wifi", "#!/bin/sh\ntouch reloaded\n"):
        Path(name).write_text(text)
        Path(name).chmod(0o755)
    Path("config.json").write_text(json.dumps(config))
    variables = os.environ | {"PATH": f"{Path.cwd()}:{os.environ['PATH']}"}
    status = subprocess.run(["sh", script], env=variables).returncode
    return status, json.loads(Path("config.json").read_text())


def test_each_script_sets_the_radio_of_its_band_and_names_stay_text():
    names = ["$(touch pwned)\ntouch pwned; `touch pwned`'\"", "five", "six"]
    links = wifi(nx.empty_graph(names), channel_of=[6, 52, 1], width=[20, 40, 20], band=[2.4, 5, 6])
    low, high, _ = plan(links, goodput=30, tolerance=0.2, out="out").to_dict()["agents"]
    script = Path("out/openwrt", low["hostapd"].replace(".conf", ".sh"))
    status, config = after(script, ROUTER)
    assert (status, Path("reloaded").exists(), Path("pwned").exists()) == (0, True, False)
    options = " ".join(
        ["ap_max_inactivity=60", *(f"tx_queue_data2_{k}={low[k]}" for k in ("cwmin", "cwmax"))]
    )
    assert config == ROUTER | {
        "radio1.channel": "6",
        "radio1.tx_burst": f"{low['burst']:.1f}",
        "radio1.hostapd_options": options,
        "radio1.disabled": "0",
    }
    assert after(script, config) == (0, config)

    _, config = after("out/openwrt/five.sh", ROUTER)
    assert (config["radio0.channel"], config["radio0.htmode"]) == ("52", "HE40")
    assert float(config["radio0.tx_burst"]) == pytest.approx(high["burst"])
    assert after("out/openwrt/six.sh", ROUTER) == (1, ROUTER)
