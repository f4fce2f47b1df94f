"""The methods that calculate ideal links."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from prodform.base.arrays import Floats
from prodform.exact.enumeration import enumerated
from prodform.exact.model import Methods, Model, require_affordable, under_load
from prodform.kinds.csma import feasibility, formulas
from prodform.kinds.csma.channels import channel_model
from prodform.kinds.csma.network import Links
from prodform.medium.protocol import Conditions
from prodform.presenting.record import Record
from prodform.problem.lab import Lab
from prodform.problem.solver import Solver
from prodform.topology.networks import ConflictGraph


@dataclass(frozen=True)
class LinkSolver(Solver):
    """Has elimination and enumeration, which are exact, and two approximate formulas."""

    approximate = ("cliques", "bethe")
    formulas_need = "targets, one channel and no fixed links"
    links: Links

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return the three methods."""
        links, channels = self.links, self.links.channels

        def eliminated() -> Model:
            from prodform.exact.elimination import eliminated

            require_affordable(channels * (len(links) + len(links.neighbours)), budget)
            return channel_model(eliminated(links.activities, budget), channels)

        def listed() -> Model:
            cells = channels**2 * len(links) * (len(links) + len(links.neighbours) / 2)
            require_affordable(cells, budget)
            constraints = feasibility.constraints_of(links.activities)
            return channel_model(enumerated(constraints, budget), channels)

        def loaded(build: Callable[[], Model]) -> Model:
            return under_load(formulas.with_blocking(build(), channels), now.load, now.holding)

        plain: Methods = {
            "elimination": eliminated,
            "enumeration": listed,
            "bethe": partial(formulas.bethe, links, channels),
        }
        return {name: partial(loaded, build) for name, build in plain.items()}

    def formulas(self, targets: Floats, budget: float) -> dict[str, Callable[[], Floats]]:
        """Return the formulas for rates, which need one channel."""
        if self.links.channels > 1:
            return {}

        def among_those_on(formula: Callable[[ConflictGraph, Floats], Floats]) -> Floats:
            if len(on := np.flatnonzero(targets)) == len(targets):
                return formula(self.links, targets)
            return formula(ConflictGraph([""] * len(on), *self.links.among(on)), targets[on])

        def by_cliques(graph: ConflictGraph, targets: Floats) -> Floats:
            from prodform.kinds.csma.cliques import clique_rates  # which needs numba

            return clique_rates(graph, targets, budget)

        return {
            "chordal": partial(among_those_on, partial(formulas.chordal_rates, budget=budget)),
            "cliques": partial(among_those_on, by_cliques),
            "bethe": partial(among_those_on, formulas.bethe_rates),
        }

    def checked(self, record: Record, lab: Lab, method: str) -> Record:
        """Set the occupancies against a short sample."""
        from prodform.kinds.csma import sample_check

        return sample_check.checked(self.links, record, lab)
