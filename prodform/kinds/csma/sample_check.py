"""How far a formula's occupancies are from those of a short sample at the same rates."""

from itertools import count
from typing import NamedTuple

import numpy as np

from prodform.base import machine
from prodform.base.arrays import Flags, Floats, Ints
from prodform.errors import counted
from prodform.kinds.csma.medium import LinkSampling
from prodform.kinds.csma.network import Links
from prodform.medium.blocks import Blocks
from prodform.medium.protocol import LARGEST_R, Period
from prodform.medium.replicas import BLOCK, SILENT, USUAL_COPIES
from prodform.messages.legs import LEGS
from prodform.presenting.record import Record
from prodform.presenting.wording import percent
from prodform.problem.lab import Lab

_MOST_LINKS = 30_000  # in a sample; of a larger graph it takes a part
_SEEDS, _JUDGED = 8, 4000  # that part is grown from so many links, to about so many
_BORDER_HOPS = 6  # sampled around those, so that the missing links hardly matter to them
_BORDER_STEPS, _BORDER_SWEEPS = 8, 16  # in which the outermost links find their rates
_TINY = 1e-300
_VISITS = 1e8  # to a link or a conflict, in all sweeps; they take a core about half a second
_FEWEST_SWEEPS, _MOST_SWEEPS = 100, 2000  # in a leg
_ROUGH = 0.02  # a relative standard error beyond which a link's sample tells nothing
_MOST_ROUGH = 0.02  # the share of the links that may be left out for that


class SampledError(NamedTuple):
    """Relative errors over the links that were judged."""

    links: int
    median: float
    worst: float | None  # None if some links did not settle, for those are the likely ones
    noise: float  # the median standard error of the sample, which those two include
    unsettled: int  # links, beside those that were judged


def _part(links: Links) -> tuple[Ints, Flags] | None:
    """Return the links to sample, and which of them to judge. A graph may have no small part."""
    if len(links) <= _MOST_LINKS:
        return np.arange(len(links)), np.ones(len(links), bool)
    tails = links.tails()

    def widened(some: Flags) -> Flags:
        more = some.copy()
        more[links.neighbours[some[tails]]] = True
        return more

    judged = np.zeros(len(links), bool)
    judged[np.linspace(0, len(links) - 1, _SEEDS).astype(int)] = True
    while (size := np.count_nonzero(judged)) < _JUDGED:
        judged = widened(judged)
        if np.count_nonzero(judged) < size + _SEEDS:  # the parts are small or thin
            judged[np.flatnonzero(~judged)[:: len(links) // (_JUDGED // 10)]] = True
    sampled = judged
    for _ in range(_BORDER_HOPS):
        sampled = widened(sampled)
    members = np.flatnonzero(sampled)
    return (members, judged[members]) if len(members) <= 2 * _MOST_LINKS else None


class _Sample:
    """Copies of some links, which run at any rates for a number of sweeps at a time."""

    def __init__(self, links: Links, seed: int) -> None:
        self._sampling, self._periods = LinkSampling(links), count()
        numbers, threads = range(USUAL_COPIES // BLOCK), min(machine.cores(), 2)
        self._blocks = Blocks(self._sampling.sampler(True), seed, numbers, None, threads)

    def occupancy(self, r: Floats, sweeps: int, restart: int | None = None) -> Floats:
        """Return it as by sensing, which has less noise."""
        self._blocks.open(Period(next(self._periods), 0, sweeps, restart), r)
        means = self._blocks.finish()[2:] / (sweeps * USUAL_COPIES)
        blocking = self._sampling.reader().read(means).blocking
        assert blocking is not None
        load = self._sampling.links.channels * np.exp(r)
        return np.asarray((1 - blocking) * load / (1 + load))

    def made_up_for(self, r: Floats, claimed: Floats, cut: Flags) -> Floats:
        """Return r, lowered for links that are `cut` from neighbours until they get their share."""
        for _ in range(_BORDER_STEPS if cut.any() else 0):
            excess = (self.occupancy(r, _BORDER_SWEEPS) + _TINY) / (claimed + _TINY)
            r = np.where(cut, r - np.clip(np.log(excess), -1, 1), r)
        return r


def _sampled_error(links: Links, r: Floats, claimed: Floats, seed: int) -> SampledError | str:
    """Return the error of the claimed occupancies, or else why it is not known."""
    if (part := _part(links)) is None:
        return "no small part of the graph stands apart from the rest"
    members, judged = part
    some = Links([""] * len(members), *links.among(members), channels=links.channels)
    visits = len(some.activities) + len(some.activities.neighbours)
    if (sweeps := min(int(_VISITS / (LEGS * visits)), _MOST_SWEEPS)) < _FEWEST_SWEEPS:
        return "the graph is too dense for a short sample"

    sample, claimed, legs = _Sample(some, seed), claimed[members], []
    r = sample.made_up_for(r[members], claimed, cut=some.degree < links.degree[members])
    for leg in range(LEGS):  # each starts from another state, so phases show as noise
        sample.occupancy(r, sweeps // 4, restart=leg)
        legs.append(sample.occupancy(r, sweeps))
    judged = judged & (r > SILENT) & (claimed > 0)
    ratios = np.array(legs)[:, judged] / claimed[judged]
    errors, noise = np.abs(ratios.mean(axis=0) - 1), ratios.std(axis=0, ddof=1) / np.sqrt(LEGS)
    is_clear = (noise <= _ROUGH * np.maximum(ratios.mean(axis=0), 1)) & ratios.all(axis=0)
    if not is_clear.any() or np.mean(~is_clear) > _MOST_ROUGH:
        return "a short sample at these rates does not settle"
    errors, noise, unsettled = errors[is_clear], noise[is_clear], np.count_nonzero(~is_clear)
    return SampledError(
        links=len(errors),
        median=float(np.median(errors)),
        worst=None if unsettled else float(errors.max()),
        noise=float(np.median(noise)),
        unsettled=int(unsettled),
    )


def checked(links: Links, record: Record, lab: Lab) -> Record:
    """Return the record with its `sampled_error`, and note what that is."""
    r, load = record.columns["r"], lab.now.load
    r = np.where(load > 0, r + np.log(np.maximum(load, 1e-300)), SILENT)
    found: SampledError | str = "the rates are too high to sample"
    if r.max() <= LARGEST_R:
        found = _sampled_error(links, r, record.columns["occupancy"], record.summary["seed"])
    if isinstance(found, str):
        lab.notes.add(f"the formula's error is not known, as {found}")
        return record.extended({"sampled_error": None})
    of = "" if found.links == len(links) else f" of the {len(links):,}"
    worst = f", and may be far worse for {counted(found.unsettled, 'link')} that did not settle"
    if found.worst is not None:
        worst = f" and {percent(found.worst, 2)} at worst"
    lab.notes.add(
        f"in a short sample of {counted(found.links, 'link')}{of}, the formula is off by "
        f"{percent(found.median, 2)} at the median{worst}; the sample's own noise is about "
        f"{percent(found.noise, 1)}"
    )
    return record.extended({"sampled_error": found._asdict()})
