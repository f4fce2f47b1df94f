"""report.html in a real browser."""

import re
import shutil
from base64 import b64decode
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from support import generated, with_long

import prodform

pytestmark = pytest.mark.draws

CASES = {  # and the figure that comes first
    "six-link": ("six-link", {}, "Occupancy"),
    "germany50": ("germany50", {"epochs": 10}, "Blocking"),
    "erlang": ("erlang", {}, "Blocking"),
    "tracking": ("tracking", {}, "Occupancy"),
    "queueing": ("queueing", {}, "Utilisation"),
    "spins": ("spins", {}, "Fitted against observed"),
    "grid": (generated("grid", n=100_000), {"share": 0.8, "epochs": 5}, "Furthest from target"),
}


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs the extra `browser`")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        yield driver.chromium.launch(executable_path=program, args=offline)


@pytest.fixture
def opened(browser):
    page, complaints, requests = browser.new_page(), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(source, **keywords):
        result = prodform.run(source, actors="none", out="out", **keywords)
        report = Path("out/report.html").absolute()
        page.goto(report.as_uri())
        assert report.stat().st_size < 10e6
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.inner_text("h1").lower().startswith(result.status.replace("-", " "))
        return page

    yield open_report
    page.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == requests[:1]


@pytest.mark.parametrize("case", with_long(CASES, {"grid", "germany50"}))
@pytest.mark.long
def test_reports_open_offline(opened, case):
    source, keywords, first = CASES[case]
    assert opened(source, **keywords).locator("figure h2").first.inner_text() == first


@pytest.mark.long
def test_pointing_at_a_name_or_a_link_shows_its_figures(opened):
    """The pointer goes where the drawing has the thing, so the two layers must line up."""
    page = opened("routing", tolerance=0.2)
    fullest = max(prodform.load("out").to_dict()["links"], key=lambda link: link["utilisation"])
    assert f"Fullest links: {fullest['name']}" in page.inner_text("header")
    for stem in ("link-utilisation", "topology-by-utilisation"):
        image = page.locator(f"[data-stem={stem}] img")
        drawing = ElementTree.fromstring(b64decode(image.get_attribute("src").partition(",")[2]))
        if stem == "link-utilisation":
            name = next(
                text for text in drawing.iterfind(".//{*}text") if text.text == fullest["name"]
            )
            point = float(name.get("x")) + 30, float(name.get("y")) - 2
        else:
            lines = drawing.iterfind(".//*[@id='LineCollection_1']/{*}path")
            darkest = next(line for line in lines if "#6e1008" in line.get("style"))
            point = (
                np.reshape(re.findall(r"[\d.]+", darkest.get("d")), (2, 2)).astype(float).mean(0)
            )
        x, y = np.multiply(point, image.bounding_box()["width"] / float(drawing.get("width")[:-2]))
        image.hover(position={"x": x, "y": y}, force=True)
        assert page.inner_text("#tip").splitlines()[:2] == [fullest["name"], "capacity: 28"]
    page.hover("h1")
    assert page.is_hidden("#tip")


@pytest.mark.long
def test_a_run_that_flips_between_phases_shows_that_and_no_error_map(opened):
    with pytest.warns(UserWarning, match="did not mix"):
        page = opened(generated("grid", n=64, periodic=True), target=0.47, time=1e5)
    titles = page.locator("figure h2").all_inner_texts()
    assert titles[0] == "Occupancy over time" and "Topology by error" not in titles
    assert "budget" not in page.inner_text("header") and "error" not in page.inner_text("thead")


def test_a_map_of_fifty_nodes_names_them_all():
    result = prodform.solve("backbone", fixed=True)
    (axes,) = (axes for axes in result.plot().axes if "Topology" in axes.get_title("left"))
    assert len({text.get_text() for text in axes.texts}) == 50


def test_summaries_write_out_times_and_say_that_a_number_is_a_name(cli):
    ran = cli(
        "run",
        "fair-line",
        "--actors",
        "none",
        "--set",
        "agents.bounds=[-1,0.3]",
        "--set",
        "stop.time=2987560",
    )
    assert "network time 2,987,560," in ran.out and "stopped agents 1, 2, 3." in ran.out


@pytest.mark.long
def test_the_new_york_report_opens(opened, data):
    path = data / "positions" / "NYC_Wi-Fi_Hotspot_Locations.csv"
    page = opened(
        {"network": {"kind": "csma", "positions": path, "radius": 100}}, share=0.8, epochs=9
    )
    assert page.locator("tbody tr").count() == 3319


def test_names_stay_text_tables_sort_and_figures_save(opened):
    names = ["<script>console.log(1)</script>", r"$\nonsense$", "_<b>&amp;", "東京\x07"]
    graph = nx.path_graph(names)
    page = opened(prodform.csma(graph), target=[0.3, 0.1, 0.4, 0.2], tolerance=0.1)
    page.click("th:text-is('target')")
    assert page.locator("tbody td:first-child").all_text_contents() == [
        names[i] for i in (1, 3, 0, 2)
    ]
    page.locator(".picture path").first.hover(force=True)
    assert page.inner_text("#tip").splitlines()[0] == names[0]
    for kind, start in (("svg", b"<?xml"), ("png", b"\x89PNG")):
        with page.expect_download() as saved:
            page.locator(f"button[data-kind={kind}]").first.click()
        assert Path(saved.value.path()).read_bytes().startswith(start)


def test_the_report_can_be_written_again_with_figure_files(cli):
    prodform.run("multirate", actors="none", out="out")
    report = Path("out/report.html")
    first = report.read_bytes()
    report.unlink()
    assert cli("report", "out", "--figures").status == 0
    assert report.read_bytes() == first
    assert Path("out/blocking.png").read_bytes().startswith(b"\x89PNG")
