"""Scans by `iw` and `iwinfo`, read as a graph of radios."""

import shutil
from pathlib import Path

import pytest
from support import CASES

import prodform
from prodform.topology.readers.scans import read_scan

CASE = CASES / "surveys" / "scans.toml"
NEIGHBOUR = "02:00:00:00:99:00"
IW = """BSS 02:00:00:00:07:00(on wlan0) -- associated
\tfreq: 5200.0
\tsignal: -55.00 dBm
\tSSID: signal: -1.00 dBm
\tHT operation:
\t\t * primary channel: 40
\t\t * secondary channel offset: {}
\t\t * STA channel width: {}
\tVHT operation:
\t\t * channel width: {}
\t\t * center freq segment 1: 42
\t\t * center freq segment 2: {}
"""
IWINFO = """Cell 01 - Address: 02:00:00:00:07:00
          ESSID: "x"
          Mode: Master  Frequency: 5.200 GHz  Band: 5 GHz  Channel: 40
          Signal: -55 dBm  Quality: 55/70
          HT Operation:
                    Primary Channel: 40
                    Secondary Channel Offset: {}
                    Channel Width: {}
          VHT Operation:
                    Center Frequency 1: 42
                    Center Frequency 2: {}
                    Channel Width: {}
"""


@pytest.mark.parametrize(
    ("text", "width"),
    [
        (IW.format("no secondary", "20 MHz", "0 (20 or 40 MHz)", 0), 20),
        (IW.format("below", "20 MHz", "0 (20 or 40 MHz)", 0), 20),
        (IW.format("below", "any", "0 (20 or 40 MHz)", 0), 40),
        (IW.format("below", "any", "1 (80 MHz)", 0), 80),
        (IW.format("below", "any", "1 (80 MHz)", 0).replace(" ", "\N{NO-BREAK SPACE}"), 80),
        (IW.format("below", "any", "1 (80 MHz)", 50), 160),
        (IWINFO.format("no secondary", "20 MHz", 0, "20 or 40 MHz"), 20),
        (IWINFO.format("below", "40 MHz or higher", 0, "20 or 40 MHz"), 40),
        (IWINFO.format("below", "40 MHz or higher", 0, "80 MHz"), 80),
        (IWINFO.format("below", "40 MHz or higher", 50, "80 MHz"), 160),
    ],
)
def test_widths(text, width):
    (heard,) = read_scan(text)
    assert (heard.frequency, heard.width, heard.signal) == (5200, width, -55)


def test_other_peoples_radios_are_fixed_and_get_no_files():
    found = prodform.check(CASE)
    assert set(map(tuple, found["edges"])) == {
        ("hall", "lab"),
        ("lab", "shop"),
        ("shop", NEIGHBOUR),
    }
    assert found["channels"] == dict.fromkeys(["hall", "lab", "shop", NEIGHBOUR], 6)
    assert not [note for note in found["notes"] if note.startswith("warning")]
    prodform.run(CASE, allowed_channels=[1, 6, 11], tolerance=0.2, actors="none", out="out")
    assert sorted(path.stem for path in Path("out/openwrt").iterdir()) == ["hall", "lab", "shop"]
    assert prodform.check("out/scenario.toml")["channels"][NEIGHBOUR] == 6


@pytest.fixture
def case():
    shutil.copytree(CASE.with_suffix(""), "scans")
    return shutil.copy(CASE, "s.toml")


def test_a_dual_band_access_point_is_two_radios(case):
    with Path("scans/hall.txt").open("a") as scan:
        scan.write(IW.format("below", "any", "1 (80 MHz)", 0))
    found = prodform.check(
        case, settings={"network.bssid.shop": ["02:00:00:00:03:00", "02:00:00:00:07:00"]}
    )
    assert (found["channels"]["shop 5GHz"], found["radios"]["shop 5GHz"]["width"]) == (40, 80)
    assert not any("shop 5GHz" in edge for edge in found["edges"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\r\nBSSID, First time seen, Last time seen, channel\r\n", "output of airodump-ng"),
        ("IN-USE  BSSID              SSID  MODE   CHAN  RATE\n", "output of nmcli"),
        (" :02\\:00\\:00\\:00\\:01\\:00:staff:Infra:6\n", "output of nmcli"),
        ("SSID 1 : staff\n    BSSID 1                 : 02:00:00:00:01:00\n", "output of netsh"),
        ("command failed: Device or resource busy (-16)\n", "the scan failed"),
        ("BSS 02:00:00:00:01:00(on wlan0)\n\tfreq: 2437\n", "line 1: .* no signal in dBm"),
        ("Dear diary,\n", "is not what `iw dev"),
    ],
)
def test_what_is_no_scan_is_named(case, text, cause):
    Path("scans/lab.txt").write_text(text)
    with pytest.raises(prodform.InputError, match=f"lab.txt: .*{cause}"):
        prodform.check(case)
    if "output" in cause:
        network = {"kind": "csma", "mac": "802.11", "positions": "scans/lab.txt", "radius": 9}
        with pytest.raises(prodform.InputError, match=f"{cause}.* network.scans"):
            prodform.check({"network": network})


def test_an_access_point_needs_its_address_and_an_empty_scan_is_doubted(case):
    Path("scans/lab.txt").write_text("")
    with pytest.warns(UserWarning, match="lab.txt lists no network"):
        prodform.simulate(case, 5)
    Path("scans/lab.txt").rename("scans/labs.txt")
    with pytest.raises(prodform.InputError, match=r"no address for 'labs'.* did you mean 'lab'"):
        prodform.check(case)
