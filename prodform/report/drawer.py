"""The second process of `drawing.py`. It reads one result, and writes back its figures."""

import gc
import multiprocessing
import os
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import TYPE_CHECKING

from prodform.base import machine
from prodform.report.image import Image

if TYPE_CHECKING:
    from prodform.presenting.record import Record

_MOST_FORKS = 4  # a report has about six figures, of unequal cost


@cache
def _record() -> "Record":
    """Wait for the result. If the command dies, its pipe closes, and that ends this process."""
    record: Record = pickle.load(sys.stdin.buffer)
    return record


def _image(title: str) -> Image:
    from prodform.report.images import image_of

    return image_of(_record(), title)


def serve() -> None:
    """The process's whole life."""
    gc.disable()  # that is too short for garbage to matter
    command = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing else can write to the command
    from prodform.report import figures, images

    images.warm_up()
    titles = figures.declared(_record())
    if sys.platform == "linux":  # elsewhere the system's libraries may not survive a fork
        forks, context = min(machine.cores(), _MOST_FORKS), multiprocessing.get_context("fork")
        # They let go of the pipe, or the command would wait for ever if this process died.
        with ProcessPoolExecutor(forks, context, initializer=command.close) as pool:
            drawn = list(pool.map(_image, titles))
    else:
        drawn = list(map(_image, titles))
    pickle.dump(drawn, command)
    command.flush()
