"""A unit in a heading is converted, or else named in a warning."""

import pandas as pd
import pytest
from support import CASES

import prodform

pytestmark = pytest.mark.filterwarnings("error")


def offered(write, text, **keys):
    network = {"kind": "loss", "edges": [["a", "b"]], "capacity": 20}
    network |= {"demand": str(write("demand.csv", text)), **keys}
    (only,) = prodform.check({"network": network})["classes"].values()
    return only["offered"]


def test_the_case_in_ccs():
    classes = prodform.check(CASES / "answers" / "demand-in-ccs.toml")["classes"]
    assert [each["offered"] for each in classes.values()] == pytest.approx([10, 5])


@pytest.mark.parametrize(
    ("heading", "erlangs"),
    [
        ("Traffic (CCS)", 10), ("ccs", 10), ("BH_CCS", 10), ("Traffic [call-minutes]", 6),
        ("Minutes in the busy hour", 6), ("busy hour mins", 6), ("Load (call seconds)", 0.1),
        ("Offered (mErl)", 0.36), ("Traffic (Erlangs)", 360), ("Calls (erl)", 360),
        ("demand", 360), ("minimum", 360), ("Success", 360),
    ],
)  # fmt: skip
def test_a_demand_is_converted_to_erlangs(write, heading, erlangs):
    assert offered(write, f"From,To,{heading}\na,b,360\n") == pytest.approx(erlangs)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("From,To,Calls\na,b,360\n", "Calls"),
        ("From,To,Traffic (calls/min)\na,b,360\n", "calls/min"),
        ("From,To,BHCA\na,b,360\n", "BHCA"),
        ("From,To,Minutes per day\na,b,360\n", "day"),
        ("From,To,Demand (Mbit/s)\na,b,360\n", "Mbit/s"),
        ("Traffic in CCS\nFrom,To,Traffic\na,b,360\n", "CCS"),
        ("# in call minutes\na,b,360\n", "call minutes"),
        ("CCS,a,b\na,0,360\nb,0,0\n", "CCS"),
    ],
)
def test_a_unit_that_cannot_be_converted_for_sure_is_named(write, text, unit):
    with pytest.warns(UserWarning, match=unit):
        assert offered(write, text) == 360
    assert offered(write, text, demand_scale=0.5) == 180


def test_a_scale_that_converts_is_not_applied_twice(write):
    text = "From,To,Traffic (CCS)\na,b,360\n"
    assert offered(write, text, demand_scale=1 / 36) == pytest.approx(10)
    assert offered(write, text, demand_scale=1.2) == pytest.approx(12)


def test_a_data_frame_is_converted_too():
    frame = pd.DataFrame({"source": ["a"], "target": ["b"], "Traffic (CCS)": [360]})
    network = prodform.loss(frame[["source", "target"]], demand=frame, capacity=20)
    assert network.offered.tolist() == pytest.approx([10])


@pytest.mark.parametrize(
    ("unit", "number"),
    [("kb/s", 2e4), ("Kbps", 2e4), ("Gbit/s", 0.02), ("bps", 2e7), ("MB/s", 2.5), ("Mbps", 20),
     ("Mb/s", 20), ("mbit/s", 20)],
)  # fmt: skip
def test_a_goodput_is_converted_from_a_column_or_a_file(write, unit, number):
    survey = write("survey.csv", f"name,x,y,goodput ({unit})\na,0,0,{number}\n")
    network = {"kind": "csma", "mac": "802.11", "positions": str(survey), "radius": 9}
    for goodput in ("goodput", survey):
        result = prodform.run(
            {"network": network}, objective="wifi-plan", goodput=goodput, actors="none"
        )
        assert result.to_frame().goodput_goal.tolist() == pytest.approx([20])
