"""Graphs made from a few numbers."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from prodform.errors import InputError, bad_value, suggestion
from prodform.topology import limits
from prodform.topology.bounded import within_limits
from prodform.topology.geometry import pairs_within
from prodform.topology.graph import Graph


def _numbered(edges: list[Any], x: Any, y: Any) -> Graph:
    positions = np.column_stack([x, y]).astype(float)
    joined = np.concatenate([np.empty((0, 2), int), *edges])
    return Graph(list(map(str, range(len(x)))), joined, positions=positions, labels=range(len(x)))


def line(n: int, range: int = 1) -> Graph:
    """Nodes in a row, joined up to `range` places apart."""
    reach = min(range, n - 1)
    limits.require_size(n, n * reach - reach * (reach + 1) // 2)
    nodes = np.arange(n)
    edges = [np.column_stack([nodes[:-gap], nodes[gap:]]) for gap in nodes[1 : reach + 1]]
    return _numbered(edges, nodes, np.zeros(n))


def ring(n: int) -> Graph:
    """Return n nodes in a circle."""
    edges = grid(rows=1, cols=n, periodic=True).edges
    angles = np.linspace(0, 2 * np.pi, n, endpoint=False)
    return _numbered([edges], np.cos(angles), np.sin(angles))


def grid(n: int = 0, rows: int = 0, cols: int = 0, periodic: bool = False) -> Graph:
    """Return a grid of rows × cols nodes, or the square that is nearest to n nodes."""
    if bool(n) == bool(rows or cols) or bool(rows) != bool(cols):
        raise InputError("network.args: a grid takes either n, or rows and cols")
    if n:
        rows = cols = math.isqrt(n) + (n > math.isqrt(n) * (math.isqrt(n) + 1))
    limits.require_size(rows * cols, 0)
    nodes = np.arange(rows * cols).reshape(rows, cols)
    edges = []
    for lines in (nodes, nodes.T):
        edges.append(np.column_stack([lines[:-1].ravel(), lines[1:].ravel()]))
        if periodic and len(lines) > 2:
            edges.append(np.column_stack([lines[0], lines[-1]]))
    return _numbered(edges, nodes.ravel() % cols, nodes.ravel() // cols)


def geometric(n: int, degree: float = 6, seed: int = 0) -> Graph:
    """Uniform points in the unit square; away from its sides each has `degree` neighbours."""
    limits.require_size(n, n * min(degree, n) / 2)
    points = np.random.default_rng(seed).random((n, 2))
    radius = math.sqrt(degree / (math.pi * max(n - 1, 1)))
    return _numbered([pairs_within(points, radius)], *points.T)


_OWN: dict[str, Callable[..., Graph]] = {g.__name__: g for g in (line, ring, grid, geometric)}


def _check_argument(parameter: inspect.Parameter, value: Any) -> None:
    key = f"network.args.{parameter.name}"
    least = 0 if parameter.name in ("seed", "range") else 1
    if parameter.annotation is bool:
        if not isinstance(value, bool):
            raise bad_value(key, value, "give true or false")
    elif parameter.annotation is float:
        if type(value) not in (int, float) or not 0 <= value < math.inf:
            raise bad_value(key, value, "give a number, 0 or more")
    elif type(value) is not int or value < least:
        raise bad_value(key, value, f"give a whole number, {least} or more")


def _parameters(function: Any, args: Mapping[str, Any]) -> Mapping[str, inspect.Parameter]:
    known = {
        name: parameter
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in ("backend", "backend_kwargs", "create_using")
    }
    for name, value in args.items():
        if name not in known:
            raise bad_value(f"network.args.{name}", value, f"unknown; {suggestion(name, known)}")
    for name, parameter in known.items():
        spread = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        if name not in args and parameter.default is parameter.empty and not spread:
            raise InputError(f"network.args: {function.__name__} needs a value for {name}")
    return known


def generate(name: str, args: Mapping[str, Any]) -> Graph:
    """Return the graph that `network.generator` and `network.args` describe."""
    if name.startswith("networkx."):
        return _from_networkx_generator(name.removeprefix("networkx."), args)
    if name not in _OWN:
        raise bad_value("network.generator", name, suggestion(name, [*_OWN, "networkx.NAME"]))
    parameters = _parameters(_OWN[name], args)
    for key, value in args.items():
        _check_argument(parameters[key], value)
    return _OWN[name](**args)


def _of_networkx() -> dict[str, Callable[..., Any]]:
    import networkx as nx

    return {
        key: function
        for key, function in (vars(nx.generators) | vars(nx.bipartite.generators)).items()
        if callable(function)
        and not key.startswith("_")
        and ".generators" in getattr(function, "__module__", "")
        and key != "graph_atlas_g"
    }


def _from_networkx_generator(name: str, args: Mapping[str, Any]) -> Graph:
    if name not in (known := _of_networkx()):
        remedy = f"not a graph generator of networkx; {suggestion(name, known)}"
        raise bad_value("network.generator", f"networkx.{name}", remedy)
    function = known[name]
    if "seed" in _parameters(function, args):
        args = {"seed": 0, **args}  # one scenario, one graph
    try:
        return within_limits(function, args)
    except InputError as error:
        raise bad_value("network.args", dict(args), f"networkx.{name}: {error}") from None


def is_random(name: str) -> bool:
    """Return whether a generator of this name takes a seed."""
    function = _OWN.get(name)
    if name.startswith("networkx."):
        function = _of_networkx().get(name.removeprefix("networkx."))
    return function is not None and "seed" in inspect.signature(function).parameters
