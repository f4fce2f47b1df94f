"""What an Ising model adds to a result."""

from dataclasses import dataclass
from typing import Any

from prodform.base.arrays import Array
from prodform.errors import counted
from prodform.kinds.ising.network import Spins
from prodform.problem.outputs import EndState, Outputs
from prodform.topology import limits


@dataclass(frozen=True)
class SpinOutputs(Outputs):
    """Gives the coupled pairs."""

    spins: Spins

    def details(self, end: EndState) -> dict[str, list[Any]]:
        """Return the two sites of each coupling, if couplings are agents."""
        if not self.spins.tunes_couplings:
            return {}
        return {"ends": [*[None] * self.spins.sites, *self.listed()["edges"]]}

    def drawing(self) -> dict[str, Array | None]:
        """Return the positions and the coupled pairs."""
        spins = self.spins
        drawn = len(spins.pairs) <= limits.DRAWN_EDGES or spins.tunes_couplings
        return {"edges": spins.pairs if drawn else None, "positions": spins.positions}

    def size_in_words(self) -> str:
        """Return the numbers of sites and couplings."""
        sites, pairs = self.spins.sites, len(self.spins.pairs)
        return f": {counted(sites, 'site')} with {counted(pairs, 'coupling')}"

    def listed(self) -> dict[str, Any]:
        """Return the coupled pairs, by name."""
        names = self.spins.names
        return {"edges": [[names[a], names[b]] for a, b in self.spins.pairs.tolist()]}
