"""A pack's line to its warden, which `warden_process.py` explains."""

import asyncio
import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress

from prodform.live import warden_process


class Warden:
    """Starts the process when it is first needed, and again if that has gone."""

    def __init__(self) -> None:
        self._line: socket.socket | None = None
        self._pulse: asyncio.Task[None] | None = None

    def _start(self) -> socket.socket:
        if self._line:
            self._line.close()
        self._line, theirs = socket.socketpair()
        with theirs:  # the process that is waited for only forks
            subprocess.run(
                [sys.executable, "-I", "-S", warden_process.__file__], stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True,
                start_new_session=True,
            )  # fmt: skip
        self._line.settimeout(warden_process.PATIENCE)
        self._pulse = self._pulse or asyncio.create_task(self._show_life())
        return self._line

    async def _show_life(self) -> None:
        while self._line:
            with suppress(OSError):
                self._line.send(b".")
            await asyncio.sleep(warden_process.PATIENCE / 10)

    def hand_over(self, descriptors: Sequence[int]) -> None:
        """Give it the file descriptors of a new device."""
        try:
            socket.send_fds(self._line or self._start(), [b"+"], descriptors)
        except OSError:
            socket.send_fds(self._start(), [b"+"], descriptors)

    async def dismiss(self) -> None:
        """Wait until it has ended every device, and itself."""
        line, self._line = self._line, None
        if self._pulse:
            self._pulse.cancel()
        if line:
            with line, suppress(OSError):
                line.shutdown(socket.SHUT_WR)
                line.setblocking(False)
                await asyncio.get_running_loop().sock_recv(line, 1)
