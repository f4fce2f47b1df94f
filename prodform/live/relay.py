"""The way between workers in other Ray processes and their devices, which are in the driver."""

import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from prodform.errors import ProdformError
from prodform.live.session import Session
from prodform.live.worker import Activity
from prodform.runtime.calls import Actor, Call, collect, is_answered
from prodform.runtime.ray_internals import never_starting_ray

_GONE = "workers in other processes keep their last rates, since their relay is gone"


class Relay:
    """An actor that adds up what workers report, and tells them their rates."""

    def __init__(self) -> None:
        self._totals: dict[str, Activity] = {}
        self._rates: Mapping[str, float] = {}

    def report(self, name: str, news: Sequence[float]) -> float | None:
        """Take what a worker has done since its last report. Return its rate, if that is known."""
        before = self._totals.get(name, Activity())
        self._totals[name] = Activity(*(old + new for old, new in zip(before, news, strict=True)))
        return self._rates.get(name)

    def exchange(self, rates: Mapping[str, float]) -> dict[str, Activity]:
        """Take the workers' rates, and return their totals."""
        self._rates = rates
        return self._totals


class RelayLine:
    """The driver's side. The relay starts only once a worker is sent somewhere."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._relay: Actor[Relay] | None = None
        self._totals: dict[str, Activity] = {}
        self._owner: int | None = None  # the process that has it open

    def handle(self) -> Any:
        """Return Ray's handle on the relay, or None if the agents have ended."""
        if self._owner != os.getpid():
            return None
        with self._session.lock, never_starting_ray():
            self._relay = self._relay or self._session.spawn_beside_driver(Relay)
        return self._relay.target

    def activity(self, name: str) -> Activity:
        """Return what the copies of a worker have done in all."""
        return self._totals.get(name, Activity())

    @contextmanager
    def open(self, rates: Callable[[], Mapping[str, float]], interval: float) -> Iterator[None]:
        """Exchange rates for totals, every `interval` seconds."""
        done = threading.Event()

        def exchange() -> None:
            call: Call[dict[str, Activity]] | None = None
            with never_starting_ray():
                while not done.wait(min(interval, 0.1)):
                    if not self._relay or (call and not is_answered(call)):
                        continue
                    try:
                        self._totals = collect([call])[0] if call else self._totals
                    except ProdformError as error:
                        self._session.ledger.tell(f"{_GONE} ({error})")
                        return
                    call = self._relay.send(Relay.exchange, rates())

        thread, self._owner = threading.Thread(target=exchange, daemon=True), os.getpid()
        thread.start()
        try:
            yield
        finally:
            self._owner = None
            done.set()
            thread.join()
