"""The processes that a command starts first, so that they load while it reads its scenario."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def head_start(options: Namespace) -> Iterator[None]:
    """Start a private Ray and a process for the figures, as far as this command will want them."""
    runs = options.command == "run"
    with ExitStack() as stack:
        if options.command in ("run", "live") and options.actors != "none":
            from prodform.runtime.connection import cluster_address
            from prodform.runtime.private_ray import starting_ahead

            if not cluster_address(options.address):
                stack.enter_context(starting_ahead())
        if runs or (options.command in ("simulate", "solve") and options.out):
            from prodform.base import machine
            from prodform.report import drawing

            if machine.cores() > 1:
                stack.enter_context(drawing.in_second_process())
        yield
