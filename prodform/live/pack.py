"""The Ray actor of a live agent, or of several. Each is a task that waits only for its device."""

import asyncio
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from prodform.live import devices
from prodform.live.agent import LiveAgent, Report
from prodform.live.assignment import Assignment
from prodform.live.loop_thread import LoopThread
from prodform.live.post import Courier, Letters, couriers_to
from prodform.live.tuner import Memory
from prodform.live.warden import Warden
from prodform.runtime.calls import Actor


class Duties(NamedTuple):
    """All agents that a pack is to have."""

    assignments: Mapping[str, Assignment]
    saved: Mapping[str, Memory]  # for those that it does not have yet
    until: float  # on their clocks


class LivePack:
    """Its agents work in a thread of their own, so its methods return at once."""

    def __init__(self, access: devices.Access) -> None:
        self._thread, self._warden = LoopThread("prodform-agents"), Warden()
        self._open_device = partial(devices.opened, access=access, warden=self._warden)
        self._agents: dict[str, LiveAgent] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._couriers: dict[str, Courier] = {}

    def exchange(
        self, duties: Duties | None, others: Mapping[str, Actor["LivePack"]] | None
    ) -> dict[str, Report]:
        """Take any new duties, and any news of where neighbours are. Return each agent's report."""

        async def in_the_loop() -> dict[str, Report]:
            if others is not None:
                self._address(others)
            if duties:
                self._take_up(duties)
            return self._reports()

        return self._thread.do(in_the_loop())

    def _reports(self) -> dict[str, Report]:
        return {name: agent.report() for name, agent in self._agents.items()}

    def _address(self, others: Mapping[str, Actor["LivePack"]]) -> None:
        for courier in self._couriers.values():
            courier.stop()
        self._couriers = couriers_to(others, LivePack.deliver)

    def _take_up(self, duties: Duties) -> None:
        for name, agent in list(self._agents.items()):
            assignment = duties.assignments.get(name)
            if assignment and assignment.command == agent.tuner.assignment.command:
                agent.reassign(assignment)
            else:
                del self._agents[name]
                self._tasks.pop(name).cancel()
        for name, assignment in duties.assignments.items():
            if name not in self._agents:
                saved = duties.saved[name]
                agent = LiveAgent(assignment, saved, duties.until, self._open_device, self._post)
                self._agents[name], self._tasks[name] = agent, asyncio.create_task(agent.work())

    def _post(self, sender: Assignment, message: float) -> None:
        for receiver in sender.neighbours or ():
            if receiver in self._agents:
                self._agents[receiver].receive(sender.name, message)
            elif receiver in self._couriers:
                self._couriers[receiver].take(receiver, sender.name, message)

    def deliver(self, letters: Letters) -> None:
        """Take messages from another pack."""

        def hand_out() -> None:
            for (receiver, sender), message in letters.items():
                if receiver in self._agents:
                    self._agents[receiver].receive(sender, message)

        self._thread.loop.call_soon_threadsafe(hand_out)

    def halt(self) -> dict[str, Report]:
        """Stop the agents and close their devices' inputs. Return their last reports."""

        async def in_the_loop() -> dict[str, Report]:
            self._address({})
            for task in self._tasks.values():
                task.cancel()
            return self._reports()

        return self._thread.do(in_the_loop())

    def close(self) -> None:
        """After `halt`, wait until every device has ended."""

        async def in_the_loop() -> None:
            await asyncio.gather(*self._tasks.values(), return_exceptions=True)
            await self._warden.dismiss()

        self._thread.do(in_the_loop())
        self._thread.end()
