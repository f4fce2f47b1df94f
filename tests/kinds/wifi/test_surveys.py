"""Surveys, read as radios."""

import itertools
import warnings

import networkx as nx
import numpy as np
import pytest
from support import CASES
from wifi_cases import plan, wifi

import prodform
from prodform.kinds.wifi.spectrum import Spectrum
from prodform.kinds.wifi.spelling import band_in, channel_in, width_in

SURVEYS = CASES / "surveys"
BAKERY, FLORIST, GARAGE = (f"02:00:00:00:0{n}:01" for n in range(3))


def conflicts(found):
    return {frozenset(edge) for edge in found["edges"]}


def pairs(*edges):
    return set(map(frozenset, edges))


def warnings_in(found):
    return [note for note in found["notes"] if note.startswith("warning")]


@pytest.fixture
def survey(write):
    def checked(text, columns=None, **keywords):
        columns = {"channel": "Channel"} if columns is None else columns
        keys = {"positions": str(write("s.csv", text)), "radius": 30, "columns": columns}
        with warnings.catch_warnings(action="ignore"):
            return prodform.check({"network": {"kind": "csma", "mac": "802.11"} | keys}, **keywords)

    return checked


@pytest.mark.parametrize(
    ("case", "radios", "expected"),
    [
        ("channel-with-arrow", 4, pairs(("hall", "lab"), ("shop", "yard"))),
        ("frequency-column", 3, pairs((BAKERY, FLORIST))),
        ("htmode", 3, pairs(("hall", "lab"))),
        ("sightings", 3, pairs((BAKERY, FLORIST), (FLORIST, GARAGE))),
        ("six-ghz", 3, set()),
        ("two-bands", 4, None),
        ("ssids-of-one-radio", 2, set()),
    ],
)
def test_clean_cases_are_right_and_quiet(case, radios, expected):
    found = prodform.check(SURVEYS / f"{case}.toml")
    assert (len(found["agents"]), warnings_in(found)) == (radios, [])
    if expected is None:
        channels = found["channels"]
        assert (channels.pop("shop"), set(channels.values())) == (36, {1, 6})
    else:
        assert conflicts(found) == expected


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ("comma-in-ssid", "line 4 .* unquoted comma"),
        ("illegal-channel", "37 and 38 are no 20 MHz channels at 5 GHz"),
    ],
)
def test_cases_that_are_refused(case, cause):
    with pytest.raises(prodform.InputError, match=cause):
        prodform.check(SURVEYS / f"{case}.toml")


@pytest.mark.filterwarnings("ignore:store, attic")
def test_radios_at_a_placeholder_are_named_and_get_no_conflicts():
    found = prodform.check(SURVEYS / "placeholder-position.toml")
    assert conflicts(found) == pairs(("hall", "lab"))
    assert "store, attic, porch share one point far from the rest" in warnings_in(found)[0]


def test_the_ssids_of_a_radio_are_one_and_dual_band_is_two(survey):
    found = survey(
        (SURVEYS / "ssids-of-one-radio.csv").read_text() + "lab,02:00:00:00:01:10,staff,15,4,36\n"
    )
    assert [len(radio["addresses"]) for radio in found["radios"].values()] == [3, 3, 1]
    assert conflicts(found) == pairs(("hall", "lab#4"))
    found = survey("Name,X,Y,Channel,Width\nhall,0,0,1/36,20/80\nlab,5,0,44,20\n")
    assert conflicts(found) == pairs(("hall 5GHz", "lab"))
    found = survey(
        "Name,MAC,RSSI,X,Y,Channel\nhall,02:00:00:00:00:01,-40,0,0,1\nhall,02:00:00:00:00:01,-50,0,0,36\n"
    )
    assert (list(found["channels"].values()), warnings_in(found)) == ([1, 36], [])


@pytest.mark.parametrize(
    "header",
    [
        "BSSID,ESSID,Signal (dBm),X,Y,Channel",
        "netid,ssid,level,x,y,Channel",
        "SSID,MAC Address,RSSI,X,Y,Channel",
    ],
)
def test_sightings_under_other_headings_and_kindred_addresses(survey, header):
    rows = [
        ("02-00-00-00-07-A0", "staff", -70, 90, 0, 6),
        ("02:00:00:00:07:a0", "staff", -40, 0, 0, 6),
        ("06:00:00:00:07:a1", "guests", -41, 1, 0, 6),  # the same radio
        ("02:00:00:00:08:a0", "staff", -40, 1, 0, 6),  # another, in the same room
    ]
    order = (1, 0, 2, 3, 4, 5) if header.startswith("SSID") else range(6)
    found = survey("\n".join([header, *(",".join(str(row[at]) for at in order) for row in rows)]))
    assert (
        [len(radio["addresses"]) for radio in found["radios"].values()],
        len(found["edges"]),
    ) == ([2, 1], 1)


def test_rows_of_one_radio_that_disagree_on_a_goal_are_not_settled_in_silence(survey):
    text = "AP,SSID,X,Y,Channel,goal\nhall,staff,0,0,6,5\nhall,guests,0,0,6,{}\n"
    assert survey(text.format(""), objective="wifi-plan", goodput="goal")["agents"] == ["hall"]
    with pytest.raises(prodform.InputError, match="'5 or 3', of hall"):
        survey(text.format(3), objective="wifi-plan", goodput="goal")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("37,,", "37, of a, is no 20 MHz channel at 5 GHz"),
        ("136+,,", r"136\+, of a, is no 40 MHz"),
        ("132,5,160", "132, of a, is no 160 MHz"),
        ("36,2.4,", "36, of a, is no 20 MHz channel at 2.4 GHz"),
        ("11,6 GHz,", "11, of a, is no 20 MHz channel at 6 GHz"),
        ("6,,80", "6, of a, is no 80 MHz"),
        ("six,,", "'six', of a, is no channel"),
        ("100E,,HT20", "two widths, 80 and 20"),
        ("36,60 GHz,", "'60 GHz', of a, is no band"),
        ("36,,EHT320", "'EHT320', of a, is no width"),
    ],
)
def test_what_no_radio_has_is_named(survey, row, cause):
    with pytest.raises(prodform.InputError, match=cause):
        survey(f"Name,X,Y,Channel,Band,htmode\na,0,0,{row}\n")


def test_a_column_that_only_looks_like_a_width_is_left(survey):
    found = survey(
        "Name,X,Y,Channel,bandwidth (Mb/s),Radio\na,0,0,36,80,wlan0\nb,1,0,44,40,wlan0\n"
    )
    assert (found["edges"], warnings_in(found)) == ([], [])
    found = survey(
        "Name,X,Y,Channel,W\na,0,0,36,80\nb,1,0,44,20\n", {"channel": "Channel", "width": "W"}
    )
    assert len(found["edges"]) == 1


@pytest.mark.parametrize(
    ("read", "cells", "expected"),
    [
        (
            channel_in,
            [36.0, "ch 36", "Channel 36", "5180", "36 (5180 MHz)", "36 (DFS)"],
            {"channel": 36},
        ),
        (
            channel_in,
            ["36+", "36,+1", "36/40+", "36 (HT40+)"],
            {"channel": 36, "width": 40, "side": 1},
        ),
        (channel_in, ["36E", "36/80", "36 (80 MHz)", "36@VHT80"], {"channel": 36, "width": 80}),
        (
            band_in,
            [2.4, "2,4 GHz", "2g", "2.4G", "11g", "ng", 2437.0, "2.437", "2412 MHz"],
            {"band": 2.4},
        ),
        (band_in, [5.0, "5g", "5GHz", "na", "802.11ac", "5.8", 5745.0, "5180000"], {"band": 5}),
        (band_in, [6.0, "6E", "6g", 5955.0], {"band": 6}),
        (width_in, [40.0, "40 MHz", "HE40", "20/40", "HT40"], {"width": 40}),
    ],
)
def test_spellings(read, cells, expected):
    for cell in cells:
        assert expected.items() <= read(cell)._asdict().items(), cell


def occupied(band, channel, width):
    """The 20 MHz channels of each wide one, from the standard's lists of their centres."""
    centres = {
        (5, 20): [*range(36, 65, 4), *range(100, 145, 4), *range(149, 178, 4)],
        (5, 40): [38, 46, 54, 62, 102, 110, 118, 126, 134, 142, 151, 159, 167, 175],
        (5, 80): [42, 58, 106, 122, 138, 155, 171],
        (5, 160): [50, 114, 163],
        **{
            (6, w): range((w - 20) // 10 + 1, 234 - (w - 20) // 10, w // 5)
            for w in (20, 40, 80, 160)
        },
    }
    blocks = (range(c - (width - 20) // 10, c + width // 10, 4) for c in centres[band, width])
    return next(({(band, each) for each in block} for block in blocks if channel in block), set())


def test_radios_overlap_just_where_they_share_a_channel():
    radios = list(itertools.product((5, 6), range(1, 234), (20, 40, 80, 160)))
    band, channel, width = np.array(radios, float).T
    spectrum, blocks = (
        Spectrum(channel, band, width, 0 * band),
        [occupied(*each) for each in radios],
    )
    assert spectrum.is_legal.tolist() == list(map(bool, blocks))
    legal, blocks = spectrum[spectrum.is_legal], list(filter(None, blocks))
    assert legal.overlaps(legal).tolist() == [[bool(a & b) for b in blocks] for a in blocks]
    assert legal.needs_dfs.tolist() == [
        any(b == 5 and 52 <= c <= 144 for b, c in own) for own in blocks
    ]


@pytest.mark.parametrize("seed", range(6))
def test_a_plan_keeps_each_radio_in_its_band_and_at_its_width(seed):
    rng, count = np.random.default_rng(seed), 7
    sorts = np.array(
        [(2.4, 1, 20), (2.4, 1, 40), (5, 36, 20), (5, 36, 40), (5, 36, 80), (6, 1, 80)]
    )
    band, channel, width = sorts[rng.integers(len(sorts), size=count)].T
    links = wifi(nx.complete_graph(count), band=band, channel_of=channel, width=width)
    allowed = [1, 6, 11, 36, 40, 44, 52, 149, 165]
    found = prodform.check(links, objective="wifi-plan", goodput=3, allowed_channels=allowed)
    assert [(r["band"], r["width"]) for r in found["radios"].values()] == list(
        zip(band, width, strict=True)
    )
    planned = np.array(list(found["channels"].values()), float)
    assert Spectrum(planned, band, width, 0 * band).is_legal.all() and set(planned) <= set(allowed)
    assert len(found["edges"]) <= len(prodform.check(links)["edges"])


def test_wide_radios_are_faster_and_are_planned_apart_with_dfs_marked():
    links = wifi(nx.complete_graph(2), channel_of=36, width=80)
    result = plan(links, goodput=150, allowed_channels=[36, 44, 52])
    frame = result.to_frame().sort_values("channel")
    assert (result.status, frame.dfs.tolist(), set(frame.phy_rate)) == (
        "converged",
        [0, 1],
        {292.5},
    )


def test_beacons_and_encryption_take_their_share():
    def alone(**keys):
        return prodform.simulate(wifi(nx.empty_graph(1), **keys), 50).to_frame().goodput[0]

    encrypted = alone(payload=1516) * 1500 / 1516
    three = {0: [f"02:00:00:00:00:0{n}" for n in range(3)]}
    assert alone(channel_of=36) == pytest.approx(encrypted * (1 - 320 / 102_400), rel=1e-4)
    assert alone(channel_of=1, bssid=three) == pytest.approx(
        encrypted * (1 - 3 * 1952 / 102_400), rel=1e-4
    )


def test_ssids_merge_in_a_table_without_names(survey):
    rows = "0,0,02:00:00:00:01:00,1\n0,0,02:00:00:00:01:01,1\n9,0,02:00:00:00:02:00,1\n"
    radios = survey(f"x,y,BSSID,Channel\n{rows}")["radios"]
    assert [len(radio["addresses"]) for radio in radios.values()] == [2, 1]
