"""The `prodform` command."""

import gc
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from importlib import import_module

from prodform.cli.ahead import head_start
from prodform.cli.parser import build_parser
from prodform.cli.stopping import stoppable
from prodform.errors import InputError, ProdformError, printable

INTERRUPTED = 130
_OBJECTS_PER_COLLECTION = 100_000
_HOMES = {"live": "live", "status": "live", "radio": "radio"}  # the others are in commands.py


def _keep_standard_output() -> None:
    """Let only Python print there. HiGHS prints stray lines, which would spoil `--json`."""
    with suppress(OSError, AttributeError):  # there may be none
        stream, number = sys.stdout, sys.stdout.fileno()
        by_line = stream.line_buffering or getattr(stream, "write_through", False)
        sys.stdout = os.fdopen(os.dup(number), "w", 1 if by_line else -1, stream.encoding)
        os.dup2(os.open(os.devnull, os.O_WRONLY), number)


def program() -> None:
    """The whole process. Most of its objects are modules, which are not worth collecting."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    _keep_standard_output()
    status = main(whole_process=True)
    if status == INTERRUPTED:  # all is cleaned up, but a library may have left a thread running
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    gc.freeze()
    sys.exit(status)


def main(argv: Sequence[str] | None = None, whole_process: bool = False) -> int:
    """Run a command, and return its exit status."""
    options = build_parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with stoppable(), head_start(options) if whole_process else nullcontext():
            commands = import_module(f"prodform.cli.{_HOMES.get(options.command, 'commands')}")
            status: int = getattr(commands, options.command)(options)
        sys.stdout.flush()
        return status
    except (ProdformError, MemoryError) as error:
        print(f"prodform: error: {printable(str(error) or 'out of memory')}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        with suppress(OSError):
            print("prodform: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
