"""From positions to the pairs within reach of each other."""

from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.topology import limits
from prodform.topology.account import Account
from prodform.topology.attributes import Attributes
from prodform.topology.graph import Graph

EARTH_RADIUS = 6_371_008.8  # mean, in metres
_FEW = 500  # points; trying all their pairs takes less time than importing a k-d tree
_ROUNDING = 1 + 1e-9  # a pair at exactly the radius is within it


class Positions(NamedTuple):
    """Named points, in the plane or on the globe."""

    names: list[str]
    points: Floats  # x, y or longitude, latitude; then the height, if there is one
    geographic: bool
    account: Account
    attributes: Attributes
    labels: list[str] | None = None  # the names as written, which may repeat
    named_by: str = ""  # the heading of their column, as `heading` spells it


def pairs_within(points: Floats, radius: float) -> Ints:
    if len(points) <= _FEW:
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        return np.argwhere(np.triu(distances <= radius * _ROUNDING, 1))
    from scipy.spatial import KDTree

    tree = KDTree(points, balanced_tree=False)
    sample = points[:: max(1, len(points) // 2000)]
    others = KDTree(sample).count_neighbors(tree, radius) / len(sample) - 1
    limits.require_within(
        others * len(points) / 2, limits.CONFLICTS, "pairs", "lower `radius`, and check its unit"
    )
    pairs: Ints = tree.query_pairs(radius * _ROUNDING, output_type="ndarray")
    return pairs


def disc_graph(positions: Positions, radius: float) -> Graph:
    points = positions.points
    if positions.geographic:
        east, north = np.radians(points[:, :2]).T
        sphere = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
        points = np.column_stack([EARTH_RADIUS * np.column_stack(sphere), points[:, 2:]])
        radius = 2 * EARTH_RADIUS * np.sin(min(radius / (2 * EARTH_RADIUS), np.pi / 2))
    if (is_placed := np.isfinite(points[:, 0])).all():
        edges = pairs_within(points, radius)
    else:
        edges = np.flatnonzero(is_placed)[pairs_within(points[is_placed], radius)]
    return Graph(
        positions.names,
        edges,
        positions=positions.points[:, :2],
        account=positions.account,
        geographic=positions.geographic,
        node_attributes=positions.attributes,
    )
