"""The warden: a small process that starts the devices of one pack, and sees that they end well.

Ray kills all descendants of an actor that dies, and a device that is killed cannot put back its
settings. So devices are the children of this process, which is nobody's. It is run as a script,
and needs only the standard library.

Its standard input is a socket. Each byte there is a sign of life, and may come with the file
descriptors of a new device. The first of those is that device's *leash*. It brings the order to
start, then a line whenever the device's grace changes, and is closed when the device is to end.
The last word on it, the other way, says how the device ended.
"""

import fcntl
import json
import os
import select
import signal
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

DESCRIPTORS = 6  # the leash; the device's input, output and errors; the other ends of those two
PATIENCE = 30.0  # seconds without a sign of life, after which the pack counts as dead
AFTER_SIGTERM = 2.0  # seconds


@contextmanager
def _alone(key: str) -> Iterator[None]:
    """Wait for an agent's earlier device, lest that restore its settings over the new one's."""
    path = os.path.join(tempfile.gettempdir(), f"prodform-device-{key}.lock")
    while True:
        lock = os.open(path, os.O_CREAT | os.O_RDWR | os.O_NOFOLLOW, 0o600)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if os.fstat(lock).st_nlink:  # or else its last holder has removed it
                try:
                    yield
                finally:
                    with suppress(OSError):
                        os.unlink(path)
                return
        finally:
            os.close(lock)


def _has_ended(device: subprocess.Popen[bytes], outputs: list[int], seconds: float) -> bool:
    """Wait for it, and read on meanwhile, since a write that fails could cut its ending short."""
    deadline, unread, poller = time.monotonic() + seconds, set(outputs), select.poll()
    for output in outputs:
        poller.register(output, select.POLLIN)
    while device.poll() is None or outputs[0] in unread:  # a child of its own may hold that
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
        for output, _ in poller.poll(0):
            with suppress(BlockingIOError):
                if not os.read(output, 1 << 16):
                    poller.unregister(output)
                    unread.remove(output)
    return True


def _end(device: subprocess.Popen[bytes], outputs: list[int], grace: float) -> str:
    """Its input has been closed. Give it time, then ask, and then insist."""

    def send(number: int) -> None:
        with suppress(OSError):
            os.killpg(device.pid, number)

    send(signal.SIGCONT)
    if not _has_ended(device, outputs, grace):
        send(signal.SIGTERM)
        _has_ended(device, outputs, AFTER_SIGTERM)
    send(signal.SIGKILL)  # and so whatever it has left behind
    status = device.wait()
    return f"it ended with status {status}" if status >= 0 else f"signal {-status} ended it"


def _start(order: dict[str, Any], streams: list[int]) -> subprocess.Popen[bytes]:
    folder = order["folder"] if os.path.isdir(order["folder"]) else None
    return subprocess.Popen(
        order["words"], stdin=streams[0], stdout=streams[1], stderr=streams[2], cwd=folder,
        env=order["variables"], start_new_session=True,
    )  # fmt: skip


def _mind(leash: socket.socket, streams: list[int], outputs: list[int]) -> None:
    """One device's whole life."""
    with leash, leash.makefile("rb") as lines, ExitStack() as held, suppress(OSError, ValueError):
        for output in outputs:
            held.callback(os.close, output)
        with ExitStack() as starting:
            for stream in streams:
                starting.callback(os.close, stream)
            order = json.loads(lines.readline())
            try:
                held.enter_context(_alone(order["key"]))
                device = _start(order, streams)
            except OSError as error:
                leash.sendall(f"cannot run {order['words'][0]}: {error.strerror}".encode())
                return
        grace = order["grace"]
        with suppress(OSError, ValueError):
            for line in lines:
                grace = float(line)
        leash.sendall(_end(device, outputs, grace).encode())


def main() -> None:
    """Serve the pack until it is gone, and then end its devices."""
    if os.fork():
        os._exit(0)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])  # devices inherit these
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)
    pack = socket.socket(fileno=os.dup(0))
    pack.settimeout(PATIENCE)
    minders: dict[threading.Thread, socket.socket] = {}
    with suppress(OSError):
        while (message := socket.recv_fds(pack, 1, DESCRIPTORS))[0]:
            minders = {thread: leash for thread, leash in minders.items() if thread.is_alive()}
            if descriptors := message[1]:
                leash = socket.socket(fileno=descriptors[0])
                thread = threading.Thread(
                    target=_mind, args=(leash, descriptors[1:4], descriptors[4:])
                )
                thread.start()
                minders[thread] = leash
    with suppress(OSError):
        pack.shutdown(socket.SHUT_RD)  # so that a pack which wakes up again finds another warden
    for leash in minders.values():
        with suppress(OSError):
            leash.shutdown(socket.SHUT_RD)
    for thread in minders:
        thread.join()


if __name__ == "__main__":
    main()
