"""The cheapest plan of a small network, by trying all plans at once.

One table of Kaufman and Roberts has the weight of each vector of busy circuits. Its cumulative sums
are the normalising constant G at every smaller capacity C, and a class that needs the circuits a
blocks 1 − G(C − a) / G(C). Blocking need not fall as capacity grows, so no shortcut would be exact.
"""

import math
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints, groups
from prodform.kinds.loss.formulas import log_busy_weights
from prodform.kinds.loss.plans.requirements import Requirements
from prodform.topology.partition import loss_components

_MOST_WORK = 6e7  # table cells × classes, in all; that takes two or three seconds
_MOST_CELLS = 2e7  # of one table
_MOST_LINKS = 24  # that classes join; with two capacities each, a table is full by then
_STRIDES_ABOVE = None, 4, 2, 1, 0  # the plan that is known; None for as far as could be cheaper


class Cheapest(NamedTuple):
    """The best plan that was found, and a cost that no plan goes below."""

    capacity: Ints
    cost_at_least: float


class _Part:
    """Some links that no class joins to the others, in any case."""

    def __init__(self, problem: Requirements, links: Ints, classes: Ints, usage: Ints) -> None:
        self._problem, self.links = problem, links
        self._factor = problem.common_factor[links]
        self._usage = usage // self._factor
        self._load, self._goals = problem.load[classes], problem.goals[classes]
        self._cases = groups(classes // len(problem.cases[0]))

    def _top(self, case: Ints, most: Ints) -> Ints:
        return np.where(self._usage[case].any(axis=0), most // self._factor, 0)

    def work(self, most: Ints) -> float:
        """Return the table cells × classes that it takes to go up to these capacities."""
        cells = [math.prod((self._top(case, most) + 1.0).tolist()) for case in self._cases]
        work = sum(count * len(case) for count, case in zip(cells, self._cases, strict=True))
        return work if max(cells) <= _MOST_CELLS else math.inf

    def drop_the_intact_case(self) -> None:
        """Leave only the failures, whose tables have an axis less. A plan must then be checked."""
        if len(self._cases) > 1:
            self._cases = self._cases[1:]

    def meets_goals(self, options: list[Ints]) -> Flags | None:
        """Return an axis for each link's capacities; or None if some weights were too small."""
        meets = np.ones(list(map(len, options)), bool)
        for case in self._cases:
            top = self._top(case, np.array([capacities[-1] for capacities in options]))
            logs = log_busy_weights(self._usage[case], top, np.log(self._load[case]))
            constants = np.exp(logs - logs.max(), out=logs)
            for axis in range(len(top)):
                np.cumsum(constants, axis, out=constants)
            room = [
                np.minimum(capacities // f, t)
                for capacities, f, t in zip(options, self._factor, top, strict=True)
            ]
            whole = constants[np.ix_(*room)]
            if not whole.all():
                return None
            for k in case[self._goals[case] < 1]:
                left = (
                    circuits - needs for circuits, needs in zip(room, self._usage[k], strict=True)
                )
                meets &= constants[np.ix_(*left)] >= (1 - self._goals[k]) * whole
        return meets


def _parts(problem: Requirements) -> list[_Part]:
    """Return the parts of the network that can be planned separately.

    Parts that are far too large are left out, and so are the classes that are cut off.
    """
    network = problem.stacked
    as_one = replace(network, links=problem.cases[0].links, route=problem.link_of_entry)
    usage, parts = as_one.usage(), []
    for classes in groups(loss_components(as_one)):
        classes = classes[problem.has_route[classes]]
        part_usage = usage[:, classes]
        if 0 < len(links := np.unique(part_usage.indices)) <= _MOST_LINKS:
            parts.append(_Part(problem, links, classes, part_usage.tocsr()[links].toarray().T))
    return parts


def _by_plan(by_link: Floats, added: list[Ints]) -> Floats:
    return np.asarray(reduce(np.add.outer, map(np.multiply, by_link, added)))


def cheapest(problem: Requirements, least: Ints, known: Ints, plenty: Ints) -> Cheapest:
    """Improve a known plan wherever that is affordable. Beyond `plenty`, nothing changes."""
    best, bound, work_left = known.copy(), problem.cost_of(least), _MOST_WORK
    lowest, level, stride = problem.level(least), problem.level(known), problem.stride
    highest = np.maximum(problem.level(plenty) + 1, level)
    for part in _parts(problem) if (known != least).any() else []:
        links = part.links
        if not (slack := problem.price[links] @ (known - least)[links]):
            continue
        if part.work(problem.moved(known, 1)[links]) > work_left:
            part.drop_the_intact_case()
        # No link of a cheaper plan can have all that slack to itself, and a stride beyond.
        useful = np.minimum(lowest + np.ceil(slack / problem.price / stride) + 1, highest)
        for above in _STRIDES_ABOVE:
            upper = (useful if above is None else np.minimum(useful, level + above)).astype(int)
            if (work := part.work(problem.at_level(upper)[links])) <= work_left:
                break
        else:
            continue
        work_left -= work
        options = [
            np.maximum(problem.origin[k] + stride[k] * np.arange(lowest[k], upper[k] + 1), least[k])
            for k in links
        ]
        if (meets := part.meets_goals(options)) is None or not meets.any():
            continue
        added = [choices - choices[0] for choices in options]
        prices = np.where(meets, _by_plan(problem.price[links], added), np.inf)
        choice = np.unravel_index(prices.argmin(), prices.shape)
        best[links] = [choices[place] for choices, place in zip(options, choice, strict=True)]
        if above is None and prices.min() <= slack * (1 + 1e-9):
            bound += float(_by_plan(problem.cost[links], added)[meets].min())
    return Cheapest(best, bound)
