"""Agents that split a load over several routes.

Their r, their gradients and their readings of blocking have a row per route. r holds shares that
sum to 1. Sums over routes go row by row, which no placement can reorder.
"""

from typing import TypeVar

import numpy as np

from prodform.base.arrays import Array, Flags, Floats

Values = TypeVar("Values", bound=Array)


def weighted(shares: Floats, values: Floats) -> Floats:
    return np.asarray(sum(shares * values))


def worst(values: Values) -> Values:
    """Each agent's largest, over any routes."""
    largest: Values = values.max(axis=0) if values.ndim > 1 else values
    return largest


def miss(gradient: Floats) -> Floats:
    """The part that counts as an error. A route that is worse than its class is none."""
    return np.maximum(-gradient, 0) if gradient.ndim > 1 else gradient


def nearest_split(point: Floats, usable: Flags) -> Floats:
    """The projection onto the shares of the usable routes: lower all alike, and stop at 0."""
    point = np.where(usable, point, -np.inf)
    counts = np.arange(1, len(point) + 1)[:, None]
    level = ((np.cumsum(-np.sort(-point, axis=0), axis=0) - 1) / counts).max(axis=0)
    shares = np.maximum(point - level, 0)
    return np.asarray(shares / sum(shares))
