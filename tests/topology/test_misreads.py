"""Files that look like something they are not. The first line of each case says what is right."""

import io
import json
import zipfile

import numpy as np
import openpyxl
import pytest
from support import CASES

import prodform
from prodform.api.keywords import scenario_from
from prodform.base.notes import Caution

FILES = CASES / "files"
# For each case: settings, then its agents and conflicts, then a word of its warning.
READ = [
    ("commented_edge", {}, "A B", "A-B", ""),
    ("count_line0", {}, "3 2 0 1", "3-2 0-1 1-2", '"counted-edges"'),
    ("count_line0", {"file_format": "counted-edges"}, "0 1 2", "0-1 1-2", ""),
    ("count_line0", {"file_format": "edges"}, "3 2 0 1", "3-2 0-1 1-2", ""),
    ("dem_matrix", {}, "A-B A-C B-A B-C C-A C-B", None, ""),
    ("dem_sndlib", {}, "A-B", None, ""),
    ("geojson", {}, "a b", "a-b", ""),
    ("height_ft", {}, "Ash Birch", "Ash-Birch", ""),
    ("id_first3", {}, "Ash Birch Cedar", "Ash-Birch Birch-Cedar", ""),
    ("inet_small", {}, "0 1 2", "0-1 1-2", ""),
    ("links_only", {}, "a b c", "a-b b-c", ""),
    ("matrix_corner", {}, "A B C D", "A-B B-C C-D", ""),
    ("matrix_numpy", {}, "0 1 2", "0-1 1-2", ""),
    ("matrix_rssi_corner", {"threshold": -80}, "A B C", "A-B B-C", ""),
    ("matrix_rssi_corner", {"threshold": -60}, "A B C", "A-B", ""),
    ("meshviewer", {}, "ash birch", "ash-birch", ""),
    ("metis", {}, "1 2 3 4", "1-2 2-3 3-4 4-1", ""),
    ("neigh_cell", {}, "A B C", "A-B B-C A-C", ""),
    ("netjson_local", {}, "10.0.0.1 10.0.0.2", "10.0.0.1-10.0.0.2", ""),
    ("null_island", {}, "Ash Birch Cedar", "Birch-Cedar", "0, 0"),
    ("ocid_nohead", {}, "1 2", "1-2", ""),
    ("pajek", {}, "Ash Birch Cedar", "Ash-Birch Birch-Cedar", ""),
    (
        "rocketfuel_weights",
        {},
        "Ash,+XX1 Birch,+XX2 Cedar,+YY3",
        "Ash,+XX1-Birch,+XX2 Birch,+XX2-Cedar,+YY3",
        "",
    ),
    (
        "tossim_gain",
        {"columns": {"source": 2, "target": 3, "weight": 4}, "threshold": -75},
        "0 1 2",
        "0-1",
        "",
    ),
    ("two_sheets", {}, "Ash Birch Cedar", "Ash-Birch Birch-Cedar", ""),
    ("two_sheets", {"sheet": "links"}, "Ash Birch Cedar", "Ash-Birch Birch-Cedar", ""),
    (
        "wigle",
        {},
        "02:00:00:00:00:01 02:00:00:00:00:02",
        "02:00:00:00:00:01-02:00:00:00:00:02",
        "'Channel' is not used",
    ),
    ("xy_degrees", {}, "Ash Birch Cedar", "Ash-Birch Ash-Cedar Birch-Cedar", "degrees"),
    (
        "xy_degrees",
        {"columns": {"longitude": "X", "latitude": "Y"}},
        "Ash Birch Cedar",
        "Ash-Birch",
        "",
    ),
    ("zero_flag", {}, "A B C", "A-B B-C", ""),
]
REFUSED = {
    "cap_thousand_dot": "'2.500' may mark thousands or decimals",
    "cap_unit_text": "'10G', on A-B, is not a number",
    "headroom_big": "`demand_scale`",
    "limit_calls": "calls in progress would pass the limit",
    "limit_g_grid2d": "nodes would pass the limit",
    "limit_g_sbm": "edges would pass the limit",
    "matrix_rssi_corner": "give `threshold`",
    "pos_as_file": "`positions`",
    "sndlib_zero_cap": "installed capacity of 0",
    "tossim_gain": "keyword",
    "winpath": "backslash",
}


def assert_reads_as(scenario, agents, conflicts, warning):
    network, warnings = scenario.network, [n for n in scenario.notes if isinstance(n, Caution)]
    assert network.names == agents.split()
    if conflicts is not None:
        found = {frozenset(network.names[end] for end in edge) for edge in network.edges()}
        assert found == {frozenset(pair.split("-")) for pair in conflicts.split()}
    assert [warning in note for note in warnings] == [True] * bool(warning)


def csma(**keys):
    return scenario_from({"network": {"kind": "csma", **keys}}, {})


def test_every_case_is_tested():
    assert {path.stem for path in FILES.glob("*.toml")} == {*REFUSED, *(case for case, *_ in READ)}


@pytest.mark.parametrize(("case", "keys", "agents", "conflicts", "warning"), READ)
def test_cases_that_are_read(case, keys, agents, conflicts, warning):
    settings = {f"network.{key}": value for key, value in keys.items()}
    scenario = scenario_from(FILES / f"{case}.toml", {"settings": settings})
    assert_reads_as(scenario, agents, conflicts, warning)


@pytest.mark.parametrize("case", REFUSED)
def test_cases_that_are_refused_with_their_cause(cli, case):
    for command in ("check", "run"):
        refused = cli(command, FILES / f"{case}.toml")
        assert refused.status == 2 and REFUSED[case] in refused.err


@pytest.mark.parametrize(
    ("text", "keys", "agents", "conflicts", "warning"),
    [
        ("a: b, c\nb: a\nc:\n", {}, "a b c", "a-b a-c", ""),
        ("ap;neighbors\na;b c\nb;\nc;a\n", {}, "a b c", "a-b a-c", ""),
        (
            "1 2 3\n2 4\n3 5 6\n",
            {"file_format": "neighbours"},
            "1 2 3 4 5 6",
            "1-2 1-3 2-4 3-5 3-6",
            "",
        ),
        ("1 2 7\n2 4\n3 5 6\n", {"file_format": "edges"}, "1 2 4 3 5", "1-2 2-4 3-5", ""),
        ("% weighted\n3 1 1\n3 9\n\n1 9\n", {}, "1 2 3", "1-3", ""),
        ("1,2\n2,3\n#3,4\n", {}, "1 2 3", "1-2 2-3", ""),
        (
            "name,to\n#1,#2\n#2,c\n",
            {"columns": {"source": "name", "target": "to"}},
            "#1 #2 c",
            "#1-#2 #2-c",
            "",
        ),
        ("left,right\na,b\nb,c\n", {}, "left right a b c", "left-right a-b b-c", "header"),
        ("ap1 ap2\nap3 ap4\n", {}, "ap3 ap4", "ap3-ap4", "header"),
        ("a b -70\nb c -90\n", {}, "a b c", "a-b b-c", "threshold"),
        ("a b -70\nb c -90\n", {"threshold": -80}, "a b c", "a-b", ""),
        (
            "Ash Birch\nASH Cedar\nCedar Birch\n",
            {},
            "Ash Birch ASH Cedar",
            "Ash-Birch ASH-Cedar Cedar-Birch",
            "alike",
        ),
        ("from,to,km\na,b,4\nTotal,,4\n", {}, "a b Total", "a-b", "Total"),
        ("neighbours,floor,ap\nb c,1,a\n,2,b\n", {}, "a b c", "a-b a-c", ""),
        ("a b  # note: weak\nb c  # note: ok\n", {}, "a b c", "a-b b-c", ""),
        (",a,b,c,All\na,0,1,0,1\nb,1,0,1,2\nc,0,1,0,1\nAll,1,2,1,4\n", {}, "a b c", "a-b b-c", ""),
        (
            ",a,b,Mean\na,-62,-70,-66\nb,-90,,-90\nMean,-76,-70,\n",
            {"threshold": -60},
            "a b Mean",
            "",
            "summary",
        ),
        (",0,1,2\n0,0,7,0\n1,3,0,4\n2,0,6,0\n", {}, "0 1 2", "0-1 1-2", ""),
        ("Row,A1,A2,A3\nx,0,1,0\ny,1,0,1\nz,0,1,0\n", {}, "x y z", "x-y y-z", ""),
        ("a_b\nb_c\n", {}, "a_b b_c", "", "no edge"),
        ("from,to\na,b\nfrom,to\nb,c\n", {}, "a b from to c", "a-b from-to b-c", "again"),
        (
            "AP,N1,N2\na,b,\nb,a,c\nc,b,\n",
            {"file_format": "neighbours"},
            "a b c",
            "a-b b-c",
            "header",
        ),
        (",0,1\n0,0,1\n1,2,0\n2,1,2\n", {}, "0 1 2", "0-1 0-2 1-2", ""),
        ("1\n0 1\n0 0 1\n", {}, "0 1 2", "", "diagonal"),
        ("a b 1\nb c 0\n", {}, "a b c", "a-b b-c", "is 0"),
        ('"from" "to"\n"1" 5 6\n"2" 6 7\n', {}, "5 6 7", "5-6 6-7", ""),
        (
            ",a,b,c\na,0,-70,0\nb,-70,0,-95\nc,0,-95,0\n",
            {"threshold": -80},
            "a b c",
            "a-b",
            "no signal",
        ),
        (",b,c,a\na,x,,\nb,,x,\nc,,,\n", {}, "a b c", "a-b b-c", ""),
        (
            "Distances\n;a;b;c\na;0;1,5;2\nb;1,5;0;3\nc;2;3;0\n",
            {},
            "a b c",
            "a-b a-c b-c",
            "every pair",
        ),
        ("3\n0 1 0\n1 0 1\n0 1 0\n", {}, "0 1 2", "0-1 1-2", ""),
        ("ap1,ap2,ap3\n0,1,0\n1,0,1\n0,1,0\n", {}, "ap1 ap2 ap3", "ap1-ap2 ap2-ap3", ""),
        ("source,target,w\n0,1,1\n1,0,1\n1,2,1\n", {}, "0 1 2", "0-1 1-2", ""),
        ("*Vertices 3\n*Matrix\n0 1 0\n0 0 2\n0 0 0\n", {"threshold": 2}, "1 2 3", "2-3", ""),
    ],
)
def test_shapes_and_their_lookalikes(write, text, keys, agents, conflicts, warning):
    assert_reads_as(csma(file=write("f.txt", text), **keys), agents, conflicts, warning)


def test_hidden_sheets_are_passed_over_and_a_guess_among_sheets_is_said(write):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, row in {"old": "xy", "ground": "ab", "upstairs": "cd"}.items():
        sheet = book.create_sheet(title)
        sheet.append(["source", "target"])
        sheet.append(list(row))
    book["old"].sheet_state = "hidden"
    book.save(stream)
    path = write("f.xlsx", stream.getvalue())
    assert_reads_as(csma(file=path), "a b", "a-b", "'upstairs'")
    assert_reads_as(csma(file=path, sheet="old"), "x y", "x-y", "")
    with pytest.raises(prodform.InputError, match="did you mean 'ground'"):
        csma(file=path, sheet="grund")


def test_a_npy_file_runs_no_pickle(tmp_path):
    np.save(tmp_path / "m.npy", np.array([[None]]), allow_pickle=True)
    with pytest.raises(prodform.InputError, match="pickles"):
        csma(file=tmp_path / "m.npy")


def test_maps_and_surveys(write):
    mark = "<Placemark><name>{}</name><Point><coordinates>{},0,90</coordinates></Point></Placemark>"
    marks = mark.format("a", 20) + mark.format("b", 20.0001) + mark.format("c", 21)
    road = "<Placemark><LineString><coordinates>1,1 2,2</coordinates></LineString></Placemark>"
    kml = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{marks}{road}</Folder></kml>'
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        archive.writestr("doc.kml", kml)
    for path in (write("p.kml", kml), write("p.kmz", zipped.getvalue())):
        assert_reads_as(csma(positions=path, radius=15), "a b c", "a-b", "1 feature")
    with pytest.raises(prodform.InputError, match="`positions`"):
        csma(file=write("p.kml", kml))
    projected = json.loads((FILES / "geojson.geojson").read_text())
    projected["crs"] = {"properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    with pytest.raises(prodform.InputError, match="3857"):
        csma(positions=write("p.json", json.dumps(projected)), radius=15)
    again = "02:00:00:00:00:02,birch,,,6,-50,11,20,5,4,WIFI\n0c:00,watch,,,0,-40,10,20,5,4,BLE\n"
    survey = write("w.csv", (FILES / "wigle.csv").read_text() + again)
    assert_reads_as(
        csma(positions=survey, radius=15), "02:00:00:00:00:01 02:00:00:00:00:02", "", ""
    )


@pytest.mark.parametrize(
    ("header", "distance", "warning"),
    [
        ("x,y,z", 5, ""),
        ("x (ft),y (ft),z (ft)", 5, ""),
        ("x_m,y_m,height_ft", np.hypot(3, 4 * 0.3048), ""),
        ("x [km],y [km],height (m)", np.hypot(3, 0.004), ""),
        ("x,y,height (ft)", 5, "same unit"),
    ],
)
def test_units_in_headings(write, header, distance, warning):
    path = write("p.csv", f"{header}\n1,1,0\n1,4,4\n")
    assert_reads_as(csma(positions=path, radius=distance * 1.000001), "1 2", "1-2", warning)
    assert_reads_as(csma(positions=path, radius=distance * 0.9999999), "1 2", "", warning)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Zürich Besançon Málaga Århus Ærø São_Paulo Reykjavík Þórshöfn Köln"),
        ("cp1250", "Łódź Gdańsk Wrocław Białystok Poznań Częstochowa Toruń Rzeszów Słupsk Łomża"),
        ("cp1251", "Москва Казань Самара Новосибирск Екатеринбург Воронеж Краснодар Пермь Омск"),
        ("cp1253", "Αθήνα Θεσσαλονίκη Πάτρα Ηράκλειο Λάρισα Βόλος Ιωάννινα Χανιά Καλαμάτα"),
    ],
)
def test_code_pages(write, encoding, names):
    rows = "".join(f"{a},{b}\n" for a, b in zip(names.split(), names.split()[1:], strict=False))
    assert csma(file=write("f.csv", rows.encode(encoding))).network.names == names.split()


def test_a_code_page_that_is_guessed_from_little_text_gets_a_warning(write):
    notes = csma(file=write("f.csv", "東京,大阪\n大阪,福岡\n".encode("cp932"))).notes
    assert ["UTF-8" in note for note in notes if isinstance(note, Caution)] == [True]


def test_a_bare_traffic_matrix_follows_the_nodes_numbers(write):
    keys = {"kind": "loss", "edges": [[3, 1], [1, 2], [2, 4]], "capacity": 9}
    keys["demand"] = write("d.txt", "0 5 0 0\n0 0 0 0\n0 0 0 2.5\n0 0 0 0\n")
    network = scenario_from({"network": keys}, {}).network
    assert dict(zip(network.names, network.offered, strict=True)) == {"1-2": 5, "3-4": 2.5}
