"""A command's figures are the same wherever they are drawn."""

import subprocess
import sys

import numpy as np
import psutil
import pytest
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from scipy.stats import binned_statistic_2d
from support import COMMAND

import prodform
from prodform.report import drawing, images, maps

pytestmark = pytest.mark.draws


@pytest.fixture(scope="module")
def record():
    return prodform.run("six-link", engine="replicas", actors="none")._record


def drawers():
    return [own for own in psutil.Process().children() if "drawer" in " ".join(own.cmdline())]


@pytest.mark.long
def test_a_second_process_draws_the_same_figures_and_then_ends(record, monkeypatch):
    expected = images.images_of(record)
    monkeypatch.delattr(images, "images_of")  # so that this process cannot step in
    with drawing.in_second_process():
        (drawer,) = drawers()
        assert list(drawing.begin(record)) == expected
    assert not drawer.is_running()


def test_the_figures_are_drawn_here_if_that_process_dies(record):
    with drawing.in_second_process():
        (drawer,) = drawers()
        drawer.kill()
        assert list(drawing.begin(record)) == images.images_of(record)


@pytest.mark.long
def test_a_small_run_loads_neither_a_compiler_nor_what_it_does_not_use():
    prodform.run("six-link", engine="replicas", actors="none")  # fills the cache of kernels
    args = "run", "six-link", "--engine", "replicas", "--actors", "none", "--force"
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *args]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numba" in loaded
    assert not loaded & {"numba.np.arraymath", "scipy.linalg", "scipy.stats", "pandas", "ray"}


def test_a_large_map_shows_the_mean_of_each_pixel_and_the_worst_error():
    rng = np.random.default_rng(1)
    positions, values = rng.uniform(size=(400, 2)) ** 2, rng.normal(size=400)
    for way, colours in (("mean", {}), (lambda own: max(own, key=abs), {"norm": Normalize()})):
        axes = Figure().add_subplot()
        maps._pixels(axes, positions, values, "r", **colours)
        expected = binned_statistic_2d(*positions.T, values, way, 10).statistic.T
        np.testing.assert_allclose(axes.collections[0].get_array().filled(np.nan), expected)
