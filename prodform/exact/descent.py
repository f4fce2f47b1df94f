"""Minimising within a box from exact gradients alone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from prodform.agents.domains.domain import Domain
from prodform.base.arrays import Floats

Field = Callable[[Floats], Floats]
_ACCURACY = 1e-10  # of each relative error
_LONGEST_MOVE = 3.0


class Descent(NamedTuple):
    """Where a method ended."""

    r: Floats
    steps: int
    arrived: bool


@dataclass(frozen=True)
class Problem:
    """A convex function in a box, known by its gradient."""

    gradient: Field
    scale: Callable[[Floats], Floats | float]  # the gradient that counts as an error of 100%
    domain: Domain
    hessian: Field | None = None  # where it is cheaper whole than through its products

    def free(self, r: Floats, g: Floats) -> Floats:
        """The gradient without the entries that only press on a bound."""
        return np.where(
            ((r <= self.domain.low) & (g > 0)) | ((r >= self.domain.high) & (g < 0)), 0, g
        )

    def error(self, r: Floats, g: Floats) -> float:
        """Return the largest relative error at r, where the gradient is g."""
        return float(np.abs(self.free(r, g) / self.scale(r)).max())

    def move(self, r: Floats, g: Floats, direction: Floats) -> tuple[Floats, Floats]:
        """Go along the direction, but not far past where the slope turns upward."""
        direction = direction * min(1, _LONGEST_MOVE / np.abs(direction).max(initial=1e-300))
        for _ in range(40):
            there = np.clip(r + direction, self.domain.low, self.domain.high)
            ahead = self.gradient(there)
            if ahead @ (there - r) <= -0.5 * (g @ (there - r)) and g @ (there - r) < 0:
                return there, ahead
            direction = direction / 2
        return r, g


def _conjugate_gradients(product: Field, wanted: Floats, diagonal: Floats) -> Floats:
    """Solve product(x) = wanted roughly, given a guess at the matrix's diagonal.

    scipy has this too, but importing it would add a fifth to a small run, whose veto comes here.
    """
    x, residual, direction, size_before = np.zeros_like(wanted), wanted, np.zeros_like(wanted), 1.0
    for _ in range(100):
        if not np.linalg.norm(residual) > 1e-3 * np.linalg.norm(wanted):
            break
        size = float(residual @ (residual / diagonal))
        direction = residual / diagonal + size / size_before * direction
        curved = product(direction)
        length = size / (direction @ curved)
        x, residual, size_before = x + length * direction, residual - length * curved, size
    return x


def _newton_direction(problem: Problem, r: Floats, g: Floats) -> Floats:
    """Without a Hessian: conjugate gradients, with its products from differences of gradients."""
    free, scale = problem.free(r, g), np.ones_like(r) * problem.scale(r)
    movable = (free != 0) | ((problem.domain.low < r) & (r < problem.domain.high))
    if problem.hessian:
        matrix = problem.hessian(r) * np.outer(movable, movable) + np.diag(1e-12 * scale + ~movable)
        step: Floats = np.linalg.lstsq(matrix, -free, rcond=1e-15)[0]
        return step if step @ free < 0 else -free / scale

    def curve(v: Floats) -> Floats:
        h = 1e-6 / np.abs(v).max(initial=1e-300)
        return np.where(movable, problem.gradient(r + h * v) - g, 0) / float(h) + 1e-8 * scale * v

    with np.errstate(all="ignore"):
        direction = _conjugate_gradients(curve, -free, scale)
    return direction if np.isfinite(direction).all() and direction @ free < 0 else -free / scale


def newton(problem: Problem, r: Floats, most_steps: int = 200) -> Descent:
    """Minimise by Newton's method from r, falling back on the gradient where that fails."""
    g = problem.gradient(r)
    for steps in range(most_steps):
        if problem.error(r, g) < _ACCURACY:
            return Descent(r, steps, True)
        there, ahead = problem.move(r, g, _newton_direction(problem, r, g))
        if there is r:
            there, ahead = problem.move(r, g, -problem.free(r, g) / problem.scale(r))
        if there is r:
            break
        r, g = there, ahead
    return Descent(r, steps + 1, problem.error(r, g) < 1e3 * _ACCURACY)


def gradient_scheme(
    problem: Problem, r: Floats, step: Callable[[int], float] | None, most_steps: int
) -> Descent:
    """The paper's r ← [r − a_n ∇u(r)]. With no a_n given, Barzilai and Borwein's is used."""
    g, size = problem.gradient(r), 1.0
    for n in range(1, most_steps + 1):
        if problem.error(r, g) < _ACCURACY:
            return Descent(r, n - 1, True)
        if step:
            r = problem.domain.project(r - step(n) * g)
            g = problem.gradient(r)
            continue
        there, ahead = problem.move(r, g, -size * problem.free(r, g))
        if there is r:
            break
        bend = (there - r) @ (ahead - g)
        size = float((there - r) @ (there - r) / bend) if bend > 0 else 2 * size
        r, g = there, ahead
    return Descent(r, n, problem.error(r, g) < 1e3 * _ACCURACY)
