"""report.html in a real browser."""

import shutil
from pathlib import Path

import networkx as nx
import pytest
from support import generated

import prodform

CASES = {
    "six-link": ("six-link", {}, 5),
    "germany50": ("germany50", {"epochs": 10}, 6),
    "erlang": ("erlang", {}, 4),
    "tracking": ("tracking", {}, 5),
    "grid": (generated("grid", n=100_000), {"share": 0.8, "epochs": 5}, 5),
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


@pytest.mark.parametrize("case", CASES)
def test_reports_open_offline(opened, case):
    source, keywords, figures = CASES[case]
    assert opened(source, **keywords).locator("figure").count() == figures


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
