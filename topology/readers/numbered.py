"""DIMACS and Matrix Market: a count of nodes, then edges between numbers from 1."""

import io
import re
from array import array

import numpy as np

from prodform.errors import InputError
from prodform.topology import limits
from prodform.topology.graph import Graph


def _numbered_graph(count: int, ends: "array[int]", weights: list[float], directed: bool) -> Graph:
    edges = np.frombuffer(ends, np.int64).reshape(-1, 2)
    if len(outside := edges[(edges < 1) | (edges > count)]):
        raise InputError(f"an edge names node {outside[0]}, but the nodes are 1 to {count}")
    attributes = {"weight": weights} if weights and len(weights) == len(edges) else {}
    return Graph(list(map(str, range(1, count + 1))), edges - 1, directed, attributes)


def _miscounted(promised: int, found: int) -> InputError:
    return InputError(
        f"the header promises {promised:,} edges, but there are {found:,}; "
        "the file may have been cut short"
    )


def read_dimacs(text: str) -> Graph:
    ends, weights = array("q"), []
    sizes: list[int] = []
    directed = False
    passed_over: dict[str, None] = {}
    for line, row in enumerate(io.StringIO(text.lower()), 1):
        kind, *fields = row.split() or ["c"]
        try:
            if kind in ("e", "a") and sizes:
                ends.extend((int(fields[0]), int(fields[1])))
                directed |= kind == "a"
                if len(fields) > 2:
                    weights.append(float(fields[2]))
            elif kind == "p" and not sizes:
                sizes = [int(fields[-2]), int(fields[-1])]
            elif kind[0] in "ndvx":
                passed_over[f"lines that begin with {kind[0]}"] = None
            elif kind[0] not in "c#%":
                raise ValueError
        except (ValueError, IndexError, OverflowError):
            raise InputError(f"line {line} is not valid DIMACS: {row.strip()[:60]!r}") from None
    if not sizes:
        raise InputError("DIMACS needs a line such as 'p edge 25 160'")
    limits.require_size(sizes[0], sizes[1])
    found = len(ends) // 2
    # Published files count an edge once or twice, whether they list it once or twice.
    if found < sizes[1] and 2 * found != sizes[1]:
        raise _miscounted(sizes[1], found)
    graph = _numbered_graph(sizes[0], ends, weights, directed)
    graph.account.find_columns(passed_over)
    if weights and not graph.attributes:  # only some edges have one
        graph.account.find_columns(["weight"])
    if found != sizes[1]:
        graph.account.note(f"found {found:,} edges, where the header says {sizes[1]:,}")
    return graph


def read_matrix_market(text: str) -> Graph:
    """scipy reads the entries, once the header has shown that they are safe to allocate."""
    from scipy.io import mmread
    from scipy.sparse import coo_array

    banner = text.lstrip().partition("\n")[0].lower().split()
    body = re.sub(r"(?m)^[ \t]*(%.*)?\n", "", text + "\n")
    sizes = re.match(r"\s*(\d{1,18})[ \t]+(\d{1,18})(?:[ \t]+(\d{1,18}))?", body)
    if len(banner) != 5 or not sizes or sizes[1] != sizes[2] or "complex" in banner:
        raise InputError("Matrix Market needs its banner, then the size of a square real matrix")
    count = int(sizes[1])
    entries = int(sizes[3] or count * (count - 1) // 2)
    limits.require_size(count, entries)
    if entries > (rows := body.count("\n") - 1):
        raise _miscounted(entries, rows)
    try:
        source = f"%%MatrixMarket {' '.join(banner[1:])}\n{body}"
        matrix = coo_array(mmread(io.BytesIO(source.encode())))
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"this is not valid Matrix Market ({error})") from None
    general = banner[4] == "general"
    kept = (matrix.data != 0) & (general | (matrix.row >= matrix.col))
    ends = array("q", (np.column_stack(matrix.coords)[kept] + np.int64(1)).tobytes())
    weights = [] if banner[3] == "pattern" else matrix.data[kept].tolist()
    graph = _numbered_graph(count, ends, weights, general)
    if zeros := int((matrix.data == 0).sum()):
        graph.account.note(f"dropped {zeros:,} entries that are zero")
    return graph
