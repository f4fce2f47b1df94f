"""A product form on the engine `events`. The simulator itself is in `chain.py`."""

from dataclasses import dataclass
from functools import partial

from prodform.kinds.product_form.network import ProductForm
from prodform.medium.protocol import Physics, Recipe
from prodform.problem.media import Simulation
from prodform.topology.partition import Part


@dataclass(frozen=True)
class ChainSimulation(Simulation):
    """Follows a Metropolis chain over the states."""

    form: ProductForm

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return the simulator of the whole chain."""
        from prodform.kinds.product_form.chain import ChainSimulator

        return partial(ChainSimulator, self.form.A, self.form.b, self.form.moves, physics)
