"""Calling a function in a new Python process, which finds the same packages as this one."""

import json
import sys

_PROGRAM = (
    "import importlib, json, sys; sys.path[:], module, function, args = json.loads(sys.argv[1]); "
    "getattr(importlib.import_module(module), function)(*args)"
)


def command_to_call(module: str, function: str, *args: str | int) -> list[str]:
    """Return the command line. With -P, no file in the user's folder can pose as a library."""
    order = json.dumps([list(map(str, sys.path)), module, function, args])
    return [sys.executable, "-P", "-c", _PROGRAM, order]
