"""From a table of samples to the moments that a fit must reproduce."""

from pathlib import Path
from typing import Any

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.notes import Caution
from prodform.errors import bad_value, counted, listing, within
from prodform.topology.readers.samples import Samples, read_samples, samples_in
from prodform.topology.readers.text import read_bytes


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


def moments(up: Flags, pairs: Ints, names: list[str], notes: list[str]) -> Floats:
    """Of the sites, and then of the pairs, which have these names."""
    count, ups = len(up), up.sum(axis=0)
    packed = np.packbits(up, axis=0).T.copy()
    slices = np.array_split(pairs, 1 + len(pairs) * packed.shape[1] // 10**7)
    both = np.concatenate(
        [
            np.bitwise_count(packed[a] & packed[b]).sum(axis=1, dtype=int)
            for a, b in map(np.transpose, slices)
        ]
    )
    first, second = ups[pairs].T - both
    cells = np.array([both, first, second, count - both - first - second])
    if lacking := [names[k] for k in np.flatnonzero((cells == 0).any(axis=0))]:
        notes.append(
            Caution(
                f"no finite coupling fits {counted(len(lacking), 'pair')} exactly, as one of the "
                f"four combinations never occurs: {listing(lacking)}. The size of such a coupling "
                "depends on the tolerance"
            )
        )
    return np.concatenate([2 * ups / count - 1, 1 - 2 * (first + second) / count])
