"""One live agent at work: set, wait, read and update, and start the device again if it fails."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from prodform.errors import ProdformError, first_line
from prodform.live.assignment import Assignment
from prodform.live.devices import Device
from prodform.live.meter import Untrue
from prodform.live.post import Mailbox
from prodform.live.protocol import DeviceFault, Garbage, parsed
from prodform.live.standing import State
from prodform.live.tuner import Memory, Sample, Tuner
from prodform.problem.world import Settings

_MOST_GARBAGE = 200  # lines since the last good one
_MOST_UNTRUE = 10  # periods in a row
_STEADY_AFTER = 20  # good periods, when its earlier failures are forgiven
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 15.0  # seconds
_AFTER_GARBAGE = 0.5  # seconds beyond the usual, before an order is sent again
_UNREPORTED = 5000  # samples, for a supervisor that is cut off


def pause_after(failures: int) -> float:
    """Return the seconds to wait before a restart, after so many failures in a row."""
    return min(_FIRST_PAUSE * 2.0 ** min(failures - 1, 20), _LONGEST_PAUSE)


class Report(NamedTuple):
    """How an agent is, and from `samples` on what has happened since its last report."""

    state: State
    goal: float | None
    r: float
    settings: Settings
    memory: Memory
    is_working: bool  # its present device has given a good reading
    samples: list[Sample]
    faults: list[str]
    restarts: int
    messages: int


class LiveAgent:
    """Owns one device at a time. Whatever goes wrong with that stays in here."""

    def __init__(
        self, assignment: Assignment, saved: Memory, until: float,
        open_device: Callable[[Assignment], Awaitable[Device]],
        post: Callable[[Assignment, float], None],
    ) -> None:  # fmt: skip
        """`until` is a time on the agent's clock. `post` takes a message to its neighbours."""
        self.tuner, self._mailbox = Tuner(assignment, saved), Mailbox(assignment)
        self._until, self._open_device, self._post = until, open_device, post
        self._settings = self.tuner.settings()
        self._is_working = False
        self._failures = self._restarts = self._messages = 0
        self._samples: deque[Sample] = deque(maxlen=_UNREPORTED)
        self._faults: deque[str] = deque(maxlen=20)

    def reassign(self, assignment: Assignment) -> None:
        """Go on with the same device, under a new assignment."""
        before = self.tuner.assignment
        if (before.neighbours, before.postage) != (assignment.neighbours, assignment.postage):
            self._mailbox = Mailbox(assignment)
        self.tuner.reassign(assignment)

    def receive(self, sender: str, message: float) -> None:
        """Take a neighbour's message."""
        self._messages += self.tuner.is_tuning and self._mailbox.receive(sender, message)

    def report(self) -> Report:
        """Return the news, and forget it."""
        tuner = self.tuner
        report = Report(
            tuner.state, tuner.goal, tuner.r, self._settings, tuner.memory(), self._is_working,
            list(self._samples), list(self._faults), self._restarts, self._messages,
        )  # fmt: skip
        self._samples.clear()
        self._faults.clear()
        self._restarts = self._messages = 0
        return report

    async def work(self) -> None:
        """Tune until the time is up, or the task is cancelled. Either way the device is closed."""
        while True:
            device = None
            try:
                device = await self._open_device(self.tuner.assignment)
                await self._converse(device)
                return
            except Exception as error:  # which may also come from a user's rule or objective
                is_plain = isinstance(error, DeviceFault | ProdformError)
                self._faults.append(first_line(error) if is_plain else repr(error)[:200])
                self._is_working, self._failures = False, self._failures + 1
            finally:
                if device:
                    await device.close()
            await asyncio.sleep(pause_after(self._failures))
            self._restarts += 1

    async def _converse(self, device: Device) -> None:
        tuner, good, untrue = self.tuner, 0, 0
        await _Turn(device, tuner).greeting()
        while not has_reached(tuner.clock, self._until):
            self._speak()
            self._settings = tuner.settings()
            order = {"set": self._settings, "seconds": tuner.assignment.period}
            try:
                self._samples.append(await _Turn(device, tuner).answer(order, self._mailbox))
            except Untrue as reason:
                if (untrue := untrue + 1) >= _MOST_UNTRUE:
                    raise DeviceFault(f"{untrue} readings in a row were untrue: {reason}") from None
                continue
            self._is_working, good, untrue = True, good + 1, 0
            if good >= _STEADY_AFTER:
                self._failures = 0
            await asyncio.sleep(0)  # or a device that is always ahead would have the pack to itself
        self._is_working = True

    def _speak(self) -> None:
        tuner = self.tuner
        if tuner.assignment.neighbours and tuner.is_tuning:
            due = self._mailbox.due(tuner.message())
            if due is not None:
                self._post(tuner.assignment, due)


def has_reached(clock: float, until: float) -> bool:
    """Return whether the time is up. A sum of periods may fall short of it by rounding."""
    return clock >= until * (1 - 1e-9)


class _Turn:
    """The wait for one good line, among any garbage."""

    def __init__(self, device: Device, tuner: Tuner) -> None:
        self._device, self._tuner = device, tuner
        self._began = time.monotonic()
        self._garbage, self._last_garbage = 0, ""

    async def _line(self, at_most: float = math.inf) -> bytes | None:
        """Return None if `at_most` seconds pass without one."""
        patience = self._device.patience
        left = self._began + patience - time.monotonic()
        if min(left, at_most) == math.inf:
            return await self._device.line()
        try:
            async with asyncio.timeout(min(left, at_most)):
                return await self._device.line()
        except TimeoutError:
            if at_most < left:
                return None
            after = f"; {self._last_garbage}" if self._garbage else ""
            raise DeviceFault(f"it gave no answer in {patience:.0f} s{after}") from None

    def _skip(self, garbage: Garbage) -> None:
        self._tuner.skipped += 1
        self._garbage, self._last_garbage = self._garbage + 1, str(garbage)
        if self._garbage >= _MOST_GARBAGE:
            raise DeviceFault(f"{self._garbage} lines in a row were of no use; {garbage}")

    async def greeting(self) -> None:
        counter = self._tuner.assignment.controls.counter
        while raw := await self._line():
            try:
                return self._tuner.greet(parsed(raw, counter, is_first=True))
            except Garbage as garbage:
                self._skip(garbage)

    async def answer(self, order: object, mailbox: Mailbox) -> Sample:
        """Garbage may have come in place of the answer, so after that the order is sent again."""
        device, tuner = self._device, self._tuner
        device.send(order)
        wait = math.inf
        while True:
            if (raw := await self._line(wait)) is None:
                device.send(order)
                wait = math.inf
                continue
            try:
                line = parsed(raw, tuner.assignment.controls.counter)
                talks = tuner.assignment.neighbours is not None
                sample = tuner.take(line, mailbox.open() if talks else None)
            except Garbage as garbage:
                self._skip(garbage)
                wait = _AFTER_GARBAGE + 2 * (device.usual_wait or tuner.assignment.period)
            else:
                device.answered_after(time.monotonic() - self._began)
                return sample
