"""From a table of samples to the moments that a fit must reproduce."""

from typing import Any

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.base.notes import Caution
from prodform.errors import bad_value, counted, listing, within
from prodform.topology.account import Account
from prodform.topology.readers.samples import Samples, read_samples, samples_in
from prodform.topology.readers.source import Source

_MOST_FOR_TRIPLES = 200  # sites
_CELLS_AT_ONCE = 10**7
# A site is rare below both of these. With ten events, a coupling's standard error is 0.16 at best.
_FEW = 10  # samples
_RARE = 0.05  # of the samples


def samples_from(given: Any, sites: list[str], counts: str | None, account: Account) -> Samples:
    """Return the samples in `objective.data`. With `sites`, only their columns are read."""
    if isinstance(given, str):
        with within(f"objective.data = {given!r}"):
            source = Source.named(given)
            samples, as_read = read_samples(source, sites, counts)
        account.include(as_read.of_file(source.path))
        return samples
    if not isinstance(given, list) or not all(isinstance(row, list) for row in given):
        raise bad_value("objective.data", given, "give the path of a table, or a list of its rows")
    as_read = Account()
    with within("objective.data"):
        rows = [(line, list(map(str, row))) for line, row in enumerate(given, 1)]
        samples = samples_in(rows, sites, counts, as_read)
    account.include(as_read.of_file("objective.data"))
    return samples


def _times_up(samples: Samples, pairs: Ints) -> tuple[Ints, Ints]:
    """Return the number of samples in which each site is up, and in which both of each pair are."""
    up, counts = samples.up, samples.counts
    if counts is None:  # eight samples to a byte
        packed = np.packbits(up, axis=0).T.copy()
        slices = np.array_split(pairs, 1 + len(pairs) * packed.shape[1] // _CELLS_AT_ONCE)
        both = [
            np.bitwise_count(packed[a] & packed[b]).sum(1, int)
            for a, b in map(np.transpose, slices)
        ]
        return up.sum(axis=0), np.concatenate(both)
    slices = np.array_split(pairs, 1 + len(pairs) * len(up) // _CELLS_AT_ONCE)
    both = [counts @ (up[:, a] & up[:, b]) for a, b in map(np.transpose, slices)]
    return counts @ up, np.concatenate(both)


def moments(samples: Samples, pairs: Ints, account: Account) -> Floats:
    """Return the mean of each site, and then of each pair's product. Warn where they fix no fit."""
    sites, count = samples.names, samples.total
    ups, both = _times_up(samples, pairs)
    rarer = np.minimum(ups, count - ups)
    if rare := [
        f"{sites[site]} ({'up' if ups[site] == rarer[site] else 'down'} in only "
        f"{rarer[site]} of {count:,} samples)"
        for site in np.flatnonzero(rarer < min(_FEW, _RARE * count))
    ]:
        account.note(
            Caution(f"the data leave the couplings of these sites undetermined: {listing(rare)}")
        )
    first, second = ups[pairs].T - both
    lacking = (np.array([both, first, second, count - both - first - second]) == 0).any(axis=0)
    triples = _bound_triples(len(sites), pairs[~lacking], (first + second)[~lacking], count)
    for noun, which, why in (
        ("pair", pairs[lacking].tolist(), "one of the four combinations never occurs"),
        ("triple", triples, "a combination and its opposite never occur"),
    ):
        if names := [" with ".join(sites[site] for site in group) for group in which]:
            fault = f"no finite couplings fit {counted(len(names), noun)} exactly, as {why}"
            account.note(Caution(f"{fault}: {listing(names)}. Their size depends on the tolerance"))
    return np.concatenate([2 * ups / count - 1, 1 - 2 * (first + second) / count])


def _bound_triples(sites: int, pairs: Ints, differing: Ints, count: int) -> list[list[int]]:
    """Return the triples of sites whose disagreements lie on the edge of a triangle inequality.

    `differing` has the number of samples, out of `count`, in which each pair disagrees.
    """
    if sites > _MOST_FOR_TRIPLES:
        return []
    apart = np.full((sites, sites), np.nan)
    apart[pairs[:, 0], pairs[:, 1]] = differing
    ab, ac, bc = apart[:, :, None], apart[:, None, :], apart[None]
    total, longest = ab + ac + bc, np.maximum(np.maximum(ab, ac), bc)
    return list(np.argwhere((total == 2 * count) | (total == 2 * longest)).tolist())
