"""The kind `product-form`: any law π ∝ exp(A r + b) whose states can be listed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from prodform.agents.traits import Traits
from prodform.base.arrays import Floats
from prodform.errors import bad_value
from prodform.keys.sections import Section
from prodform.keys.values import Roster
from prodform.kinds.product_form.exact import HullLimits, StateSolver
from prodform.kinds.product_form.keys import FormKeys
from prodform.kinds.product_form.medium import ChainSimulation
from prodform.kinds.product_form.network import ProductForm, build
from prodform.objectives.target import Target
from prodform.problem.kind import Kind
from prodform.problem.media import Media
from prodform.problem.population import Population
from prodform.problem.problem import Problem
from prodform.problem.tuning import Tuning


@dataclass(frozen=True)
class ColumnTuning(Tuning):
    """Lets the columns aim for their means under a given law."""

    A: Floats

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats | None:
        """Return the means of the columns under the distribution `alpha`."""
        if key != "objective.alpha":
            return None
        if len(given) != len(self.A) or abs(sum(given) - 1) > 1e-6:
            remedy = f"give {len(self.A)} probabilities, one per state, that sum to 1"
            raise bad_value(key, given, remedy)
        return np.asarray((self.A * np.array(given)[:, None]).sum(axis=0))


def _traits(A: Floats) -> Traits:
    """Each agent knows the values that its own column takes."""
    ordered = np.sort(A.T.copy())
    least, most = ordered[:, 0].copy(), ordered[:, -1].copy()
    gaps = np.count_nonzero(np.diff(ordered), axis=1)
    hint = "a mean lies strictly between the least and the greatest entry of its column"
    jump = (most - least) / np.maximum(gaps, 1)
    return Traits(least, most, gaps, jump, states=len(A), target_hint=hint)


def problem(form: ProductForm, objective: Section | None) -> Problem:
    """Return the parts of a product form."""
    return Problem(
        network=form,
        fingerprint=[*[None] * 6, form.A, form.b, form.moves],  # blanks as in stored checkpoints
        agents=Population(form.names, _traits(form.A)),
        medium=Media(ChainSimulation(form)),
        tuning=ColumnTuning(form.A),
        exact=StateSolver(form.A, form.b),
        limits=HullLimits(form),
    )


KIND = Kind(name="product-form", keys=FormKeys, objectives=(Target,), build=build, problem=problem)
