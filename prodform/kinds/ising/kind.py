"""The kind `ising`: spins with given couplings, or a model that is fitted to data."""

from dataclasses import replace

import numpy as np

from prodform.errors import InputError
from prodform.keys.sections import Section
from prodform.kinds.ising.exact import SpinSolver
from prodform.kinds.ising.fit import Fit
from prodform.kinds.ising.keys import IsingKeys
from prodform.kinds.ising.medium import SpinSampling
from prodform.kinds.ising.network import Spins, build
from prodform.kinds.ising.outputs import SpinOutputs
from prodform.kinds.ising.present import FitPresenter, SpinPresenter
from prodform.kinds.ising.tuning import FITTED, SPIN, FitTuning, SpinTuning
from prodform.objectives.target import Target, TargetKeys
from prodform.problem.kind import Kind
from prodform.problem.limits import AlwaysFeasible
from prodform.problem.media import Media
from prodform.problem.population import Population
from prodform.problem.problem import Problem


def problem(spins: Spins, objective: Section | None) -> Problem:
    """Return the parts of an Ising model. With data in the objective, it is fitted to those."""
    if isinstance(objective, TargetKeys) and objective.data is not None:
        return _fitted(Fit.of(spins, objective.data, objective.counts))
    if not spins.sites:
        raise InputError("an ising network needs a graph, or objective.data")
    if np.isnan(spins.couplings).any():
        raise InputError("network.coupling is missing; give a number, or an edge attribute")
    return _as_given(spins)


def _as_given(spins: Spins) -> Problem:
    return Problem(
        network=spins,
        fingerprint=[spins.sites, spins.pairs, spins.couplings, None],
        agents=Population(spins.names, SPIN, untuned_r=spins.resting_r()),
        medium=Media(replicas=SpinSampling(spins)),
        tuning=SpinTuning(spins),
        exact=SpinSolver(spins, most_for_hessian=16),
        limits=AlwaysFeasible("some fields give any mean spins between -1 and 1"),
        outputs=SpinOutputs(spins),
        presenter=SpinPresenter(),
    )


def _fitted(fit: Fit) -> Problem:
    return replace(
        _as_given(fit),
        fingerprint=[fit.sites, fit.pairs, fit.couplings, fit.observed],
        agents=Population(fit.names, FITTED, untuned_r=fit.resting_r()),
        tuning=FitTuning(fit),
        exact=SpinSolver(fit, most_for_hessian=22),
        limits=AlwaysFeasible("the data themselves have these means"),
        presenter=FitPresenter() if fit.tunes_couplings else SpinPresenter(),
    )


KIND = Kind(
    name="ising",
    keys=IsingKeys,
    objectives=(Target,),
    build=build,
    problem=problem,
    presenters=(SpinPresenter(), FitPresenter()),
)
