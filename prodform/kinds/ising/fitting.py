"""From a table of samples to the moments that a fit must reproduce."""

from pathlib import Path
from typing import Any

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.notes import Caution
from prodform.errors import bad_value, counted, listing, within
from prodform.topology.readers.samples import Samples, read_samples, samples_in
from prodform.topology.readers.text import read_bytes

_MOST_FOR_TRIPLES = 200  # sites


def samples_from(given: Any, sites: list[str], notes: list[str]) -> Samples:
    """With `sites`, only their columns are read."""
    if isinstance(given, str):
        with within(f"objective.data = {given!r}"):
            return read_samples(read_bytes(Path(given)), sites, notes)
    if not isinstance(given, list) or not all(isinstance(row, list) for row in given):
        raise bad_value("objective.data", given, "give the path of a table, or a list of its rows")
    with within("objective.data"):
        return samples_in(
            [(n, list(map(str, row))) for n, row in enumerate(given, 1)], sites, notes
        )


def moments(up: Flags, pairs: Ints, sites: list[str], notes: list[str]) -> Floats:
    """Of the sites, and then of the pairs."""
    count, ups, packed = len(up), up.sum(axis=0), np.packbits(up, axis=0).T.copy()
    slices = np.array_split(pairs, 1 + len(pairs) * packed.shape[1] // 10**7)
    both = np.concatenate(
        [np.bitwise_count(packed[a] & packed[b]).sum(1, int) for a, b in map(np.transpose, slices)]
    )
    first, second = ups[pairs].T - both
    lacking = (np.array([both, first, second, count - both - first - second]) == 0).any(axis=0)
    triples = _bound_triples(len(sites), pairs[~lacking], (first + second)[~lacking], count)
    for noun, which, why in (
        ("pair", pairs[lacking].tolist(), "one of the four combinations never occurs"),
        ("triple", triples, "a combination and its opposite never occur"),
    ):
        if names := [" with ".join(sites[site] for site in own) for own in which]:
            fault = f"no finite couplings fit {counted(len(names), noun)} exactly, as {why}"
            notes.append(Caution(f"{fault}: {listing(names)}. Their size depends on the tolerance"))
    return np.concatenate([2 * ups / count - 1, 1 - 2 * (first + second) / count])


def _bound_triples(sites: int, pairs: Ints, differing: Ints, count: int) -> list[list[int]]:
    """Those whose numbers of disagreements lie on the edge of a triangle inequality."""
    if sites > _MOST_FOR_TRIPLES:
        return []
    apart = np.full((sites, sites), np.nan)
    apart[pairs[:, 0], pairs[:, 1]] = differing
    ab, ac, bc = apart[:, :, None], apart[:, None, :], apart[None]
    total, longest = ab + ac + bc, np.maximum(np.maximum(ab, ac), bc)
    return list(np.argwhere((total == 2 * count) | (total == 2 * longest)).tolist())
