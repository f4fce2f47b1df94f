"""What can be calculated of links with packets."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from prodform.base.arrays import Floats
from prodform.errors import InputError
from prodform.exact.model import Methods, Model
from prodform.kinds.csma.exact import LinkSolver
from prodform.kinds.packets.network import ARRIVALS, SILENT_WHEN_EMPTY, PacketLinks
from prodform.medium.protocol import Conditions


@dataclass(frozen=True)
class PacketSolver(LinkSolver):
    """Calculates the airtimes of links that send dummies when their queues are empty.

    Those are the airtimes of saturated links. No formula gives the queues.
    """

    links: PacketLinks

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return the methods of ideal links, with each link's service and arrivals."""
        if not self.links.traffic.dummy:
            raise InputError(
                f"{SILENT_WHEN_EMPTY}, so there is no product form to calculate; use `run` or "
                '`simulate`, or when_empty = "dummy"'
            )

        def with_service(build: Callable[[], Model]) -> Model:
            model = build()

            def reading(r: Floats) -> Any:
                seen = model(r)
                measurements: Any = {"served": seen.starts, "offered": now.inflows[ARRIVALS]}
                return seen._replace(measurements=measurements)

            return reading

        builders = super().methods(now, budget)
        return {name: partial(with_service, build) for name, build in builders.items()}
