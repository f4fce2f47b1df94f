"""An agent's connection to its device: a program of its own, or a socket to the driver."""

import asyncio
import hashlib
import math
import os
import socket
import sys
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import NamedTuple

from prodform.live.assignment import Assignment, Command
from prodform.live.protocol import DeviceFault, encoded, quoted
from prodform.live.warden import Warden

_LONGEST_LINE = 1 << 16  # bytes
_FIRST_WORD = 90.0  # seconds that a program may take to start, as a virtual machine does
_SLACK = 5.0  # seconds that it may take beyond a few times what it usually does
_GRACE = 3.0  # seconds for putting back its settings, once it has seen its input close
_FADING = 0.95  # for each answer, of the longest that one has taken


class Access(NamedTuple):
    """How the agents of one pack reach their devices."""

    run: str  # tells this run from others on the same node
    switchboard: str | None  # the path of the driver's socket
    variables: Mapping[str, str] | None  # of the programs; by default the node's own


class Device:
    """A device that the driver serves. It is trusted to answer, however long that takes."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.WriteTransport) -> None:
        self._reader, self._writer = reader, writer
        self.usual_wait = 0.0  # seconds on the wall clock
        self.patience = math.inf

    def answered_after(self, seconds: float) -> None:
        """Learn how long it took to answer an order."""
        self.usual_wait = max(seconds, _FADING * self.usual_wait)

    def send(self, message: object) -> None:
        """Write a line, without waiting."""
        if self._writer.get_write_buffer_size() > _LONGEST_LINE:
            raise DeviceFault("it does not read its input")
        if not self._writer.is_closing():  # if so, `line` will soon say why
            self._writer.write(encoded(message))

    async def line(self) -> bytes:
        """Return its next line."""
        try:
            line = await self._reader.readline()
        except ValueError:
            raise DeviceFault(f"it wrote a line of more than {_LONGEST_LINE:,} bytes") from None
        if not line:
            raise DeviceFault(await self.close())
        return line

    async def close(self) -> str:
        """Close its input, wait for its end, and return how that came about."""
        self._writer.close()
        return "the driver closed the connection"


class Program(Device):
    """A device that is a process. It is given up on if it takes far longer than usual."""

    def __init__(
        self, output: "_Pipe", errors: "_Pipe", writer: asyncio.WriteTransport,
        leash: tuple[asyncio.StreamReader, asyncio.StreamWriter], period: float,
    ) -> None:  # fmt: skip
        super().__init__(output.reader, writer)
        self._pipes, self._leash = (output, errors), leash
        self._grace = period + _GRACE  # until we know how fast its clock goes
        self.patience = _FIRST_WORD + 4 * period
        self._complaints = b""
        self._listening = asyncio.create_task(self._listen(errors.reader))
        self._ending: asyncio.Task[str] | None = None

    async def _listen(self, errors: asyncio.StreamReader) -> None:
        while text := await errors.read(_LONGEST_LINE):
            self._complaints = (self._complaints + text)[-2000:]
            await asyncio.sleep(0.02)  # so that a flood slows only the one that makes it

    def answered_after(self, seconds: float) -> None:
        """Also tell the warden, since a device sees its input close only between periods."""
        super().answered_after(seconds)
        self.patience = _SLACK + 4 * self.usual_wait
        grace = _GRACE + 2 * self.usual_wait
        if not 0.8 < grace / self._grace < 1.25 and not self._leash[1].is_closing():
            self._grace = grace
            self._leash[1].write(encoded(grace))

    async def close(self) -> str:
        """The ending goes on even if the caller is cancelled."""
        self._ending = self._ending or asyncio.create_task(self._end())
        return await asyncio.shield(self._ending)

    async def _end(self) -> str:
        (from_warden, to_warden), how = self._leash, b""
        if not self._writer.is_closing():
            self._writer.abort()
        self._pipes[0].transport.close()
        await asyncio.wait([self._listening], timeout=0.05)  # before the warden reads there too
        with suppress(OSError):
            to_warden.write_eof()
        with suppress(OSError):
            how = await from_warden.read()
        to_warden.close()
        self._listening.cancel()
        self._pipes[1].transport.close()
        last_words = self._complaints.decode(errors="replace").strip().splitlines()[-1:]
        return ": ".join([how.decode(errors="replace") or "it ended", *map(quoted, last_words)])


class _Pipe(NamedTuple):
    reader: asyncio.StreamReader
    transport: asyncio.ReadTransport


async def _reading(descriptor: int) -> _Pipe:
    reader = asyncio.StreamReader(_LONGEST_LINE)
    transport, _ = await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(reader), os.fdopen(descriptor, "rb", 0)
    )
    return _Pipe(reader, transport)


def variables_for_programs(given: Mapping[str, str] | None) -> dict[str, str]:
    """Return a device's environment, in which `prodform` is found even if it is not on the path."""
    variables = dict(os.environ if given is None else given)
    folders = variables.get("PATH", os.defpath), os.path.dirname(sys.executable)
    return variables | {"PATH": os.pathsep.join(folders)}


async def _start(
    assignment: Assignment, command: Command, access: Access, warden: Warden
) -> Program:
    with ExitStack() as theirs, ExitStack() as ours:

        def pipe(we_read: bool) -> tuple[int, int]:
            ends = os.pipe()
            our_end, their_end = ends if we_read else reversed(ends)
            ours.callback(os.close, our_end)
            theirs.callback(os.close, their_end)
            return our_end, their_end

        leash, their_leash = socket.socketpair()
        ours.enter_context(leash)
        theirs.enter_context(their_leash)
        (feed, output, errors), streams = zip(*map(pipe, (False, True, True)), strict=True)
        warden.hand_over([their_leash.fileno(), *streams, output, errors])
        ours.pop_all()

    writer, _ = await asyncio.get_running_loop().connect_write_pipe(
        asyncio.Protocol, os.fdopen(feed, "wb", 0)
    )
    line = await asyncio.open_unix_connection(sock=leash)
    device = Program(
        await _reading(output), await _reading(errors), writer, line, assignment.period
    )
    order = {
        "words": command.words,
        "folder": command.folder,
        "variables": variables_for_programs(access.variables),
        "key": hashlib.sha256(encoded([access.run, assignment.name])).hexdigest()[:24],
        "grace": assignment.period + _GRACE,
    }
    line[1].write(encoded(order))
    return device


async def opened(assignment: Assignment, access: Access, warden: Warden) -> Device:
    """Return an agent's device, which is yet to speak."""
    if assignment.command:
        return await _start(assignment, assignment.command, access, warden)
    assert access.switchboard, "an agent without a command is served by the driver"
    reader = asyncio.StreamReader(_LONGEST_LINE)
    writer, _ = await asyncio.get_running_loop().create_unix_connection(
        lambda: asyncio.StreamReaderProtocol(reader), access.switchboard
    )
    device = Device(reader, writer)
    device.send(assignment.name)
    return device
