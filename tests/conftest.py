import gc
import json
from contextlib import ExitStack
from typing import NamedTuple

import pytest
from support import ROOT

from prodform.cli import main
from prodform.runtime.connection import connected


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def pytest_addoption(parser):
    parser.addoption("--draw-all", action="store_true", help="draw figures that no test reads too")


def _dear_fixture(item):
    """The name of what a test shares with others, and that each worker would have to set up."""
    if "shared_ray" in item.fixturenames:
        return "shared_ray"
    is_dear = {"browser", "head", "local", "program"}.intersection(item.fixturenames)
    return item.path.stem if is_dear else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Give such tests to one worker, in a row. They and all on Ray go first, as they are slow."""
    for item in items:
        if shared := _dear_fixture(item):
            item.add_marker(pytest.mark.xdist_group(shared))
    items.sort(key=lambda item: (_dear_fixture(item) or "~", item.path.parent.name != "runtime"))


def pytest_collection_finish():
    """Most objects are modules by now, and looking through those took a tenth of all the time."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def _figures_only_where_they_are_read(request, monkeypatch):
    """Unless a test is marked `draws`, presenters still make their figures, but none is drawn."""
    if request.node.get_closest_marker("draws") or request.config.getoption("--draw-all"):
        return

    def declared_only(record, folder=None):
        for _, make in record.presenter.figures(record):
            make(record)
        return []

    monkeypatch.setattr("prodform.report.images.images_of", declared_only)
    for drawing in (
        "sweep_figures.draw",
        "failures.draw_failures",
        "error_figure.draw_errors",
        "scale_report.write",
    ):
        monkeypatch.setattr(f"prodform.studies.{drawing}", lambda *args: None)


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RAY_ADDRESS", raising=False)


@pytest.fixture
def cli(capsys):
    def run(*args):
        capsys.readouterr()
        try:
            status = main([str(arg) for arg in args])
        except SystemExit as stop:
            status = stop.code
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture(scope="session")
def data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the published topology files are not beside this checkout")
    return folder


_RAY = []  # the running one's means to end it


@pytest.fixture
def shared_ray():
    """A private Ray, which goes on running for as long as the next test wants it too."""
    if not _RAY:
        stack = ExitStack()
        stack.enter_context(connected(None))
        _RAY.append(stack)


@pytest.hookimpl(trylast=True)
def pytest_runtest_teardown(nextitem):
    if _RAY and not (nextitem and "shared_ray" in nextitem.fixturenames):
        _RAY.pop().close()
