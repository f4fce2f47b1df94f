"""The lines of the device protocol, version 1. docs/live.md describes it."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

PROTOCOL = 1
_QUOTED = 200  # characters of a device's own text


class DeviceFault(Exception):
    """The device is of no more use, and must be started again. The message says why."""


class Garbage(Exception):
    """A line is not what the protocol asks for. The next one may be."""


class Line(NamedTuple):
    """One line from a device."""

    time: float
    total: float  # of the agent's counter
    waiting: bool | None  # None if the device does not say
    fields: Mapping[str, Any]


def encoded(message: object) -> bytes:
    """Return one line."""
    return json.dumps(message).encode() + b"\n"


def quoted(text: object) -> str:
    """Return a device's text on one line of modest length."""
    return " ".join(str(text).split())[:_QUOTED]


def number_in(fields: Mapping[str, Any], key: str) -> float:
    """Return the finite number under this key, or raise `Garbage`."""
    value = fields.get(key)
    if isinstance(value, int | float) and not isinstance(value, bool):
        with suppress(OverflowError):
            if math.isfinite(value):
                return float(value)
    raise Garbage(f'a line has no number for "{key}"')


def parsed(raw: bytes, counter: str, is_first: bool = False) -> Line:
    """Return what a line says, where `counter` is the one that this agent needs."""
    try:
        fields = json.loads(raw)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise Garbage(f"a line is no JSON object: {quoted(raw.decode(errors='replace'))}")
    if fields.get("error"):
        raise DeviceFault(quoted(fields["error"]))
    if is_first and fields.keys() & {"protocol", counter}:
        return _greeting(fields, counter)
    waiting = fields.get("waiting")
    waiting = bool(waiting) if isinstance(waiting, bool | int) else None
    return Line(number_in(fields, "time"), number_in(fields, counter), waiting, fields)


def _greeting(fields: Mapping[str, Any], counter: str) -> Line:
    """A device that gets its first line wrong would only wait for an answer."""
    if fields.get("protocol") != PROTOCOL:
        said = quoted(json.dumps(fields.get("protocol")))
        raise DeviceFault(f'its first line must have "protocol": {PROTOCOL}, and has {said}')
    try:
        return Line(number_in(fields, "time"), number_in(fields, counter), None, fields)
    except Garbage as garbage:
        raise DeviceFault(str(garbage)) from None
