"""Sizes beyond which input is refused before memory is spent on it."""

from prodform.errors import InputError

FILE_BYTES = 2_000_000_000
NESTING = 100
AGENTS = 10_000_000  # the driver builds the whole network, and holds its snapshots
CONFLICTS = 100_000_000
CAPACITY = 1_000_000_000
MATRIX_CELLS = 400_000_000
DRAWN_EDGES = 20_000  # a map with more shows only the nodes
GENERATOR_SECONDS = 120
COPIED_AGENTS = 2**36  # agents × replicas, which take 8 GB at a bit each
CALLS = 50_000_000  # in progress at once, over a whole loss network


def require_within(amount: float, limit: int, what: str, remedy: str) -> None:
    if amount > limit:
        figure = f"{amount:,.0f}" if amount < 1e18 else "over 1e18"
        raise InputError(f"{figure} {what} would pass the limit of {limit:,}; {remedy}")


def require_size(nodes: float, edges: float, remedy: str = "use a smaller network") -> None:
    require_within(nodes, AGENTS, "nodes", remedy)
    require_within(edges, CONFLICTS, "edges", remedy)


def require_shallow(depth: int) -> None:
    if depth > NESTING:
        raise InputError(f"the nesting passes the limit of {NESTING} levels")


def require_few_calls(calls: float) -> None:
    remedy = "count the load in larger units, with `demand_scale` and `unit`"
    require_within(calls, CALLS, "calls in progress", remedy)
