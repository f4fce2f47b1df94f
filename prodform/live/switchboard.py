"""The socket at which the driver serves its own devices: a simulator's, or the user's workers."""

import asyncio
import json
import os
import shutil
import tempfile
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, Protocol

from prodform.live.lineup import MOST_AGENTS
from prodform.live.loop_thread import LoopThread
from prodform.live.protocol import encoded

_LONGEST_FOLDER = 80  # bytes, for a socket's path must fit in 103


class Caller(NamedTuple):
    """An agent that has connected."""

    name: str
    orders: AsyncIterator[dict[str, Any]]  # they end when it hangs up
    answer: Callable[[object], None]


class Server(Protocol):
    """Plays the device of each agent that calls."""

    async def serve(self, caller: Caller) -> None:
        """Speak first, and then answer each order."""


class Switchboard(NamedTuple):
    """Where it listens, and the thread in which its server runs."""

    path: str
    thread: LoopThread


async def _orders(reader: asyncio.StreamReader) -> AsyncIterator[dict[str, Any]]:
    with suppress(OSError):
        while (line := await reader.readline()).endswith(b"\n"):
            yield json.loads(line)


@contextmanager
def switchboard(server: Server) -> Iterator[Switchboard]:
    """Listen in a folder that only this user can enter."""

    async def connect(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        def answer(message: object) -> None:
            if not writer.is_closing():
                writer.write(encoded(message))

        try:
            with suppress(OSError, asyncio.CancelledError):
                if name := await reader.readline():
                    await server.serve(Caller(json.loads(name), _orders(reader), answer))
        finally:
            writer.close()

    is_short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
    folder = tempfile.mkdtemp(prefix="pf-", dir=None if is_short else "/tmp")
    path, thread = os.path.join(folder, "live"), LoopThread("prodform-devices")
    try:
        listener = thread.do(asyncio.start_unix_server(connect, path, backlog=MOST_AGENTS))
        try:
            yield Switchboard(path, thread)
        finally:
            thread.loop.call_soon_threadsafe(listener.close)
    finally:
        thread.end()
        shutil.rmtree(folder, ignore_errors=True)
