"""The method of batch means: an interval for a mean at frozen rates, in constant memory."""

from dataclasses import dataclass

import numpy as np

from prodform.agents.statistics.running_mean import autocorrelation_factor, student
from prodform.base.arrays import Floats
from prodform.messages.legs import LEGS

_UNUSUAL = 0.03  # a p-value; about this share of sound intervals is widened needlessly


@dataclass
class BatchMeans:
    """Sums over batches, with a row per quantity and a column per agent.

    The sums are of departures from the first batch, so that a small variance survives rounding.
    """

    first: Floats
    last: Floats  # departure
    squares: Floats
    cubes: Floats
    lagged: Floats  # products of successive departures
    leg_sums: Floats
    leg_counts: Floats
    count: int = 0
    time: float = 0.0

    @classmethod
    def begin(cls, values: Floats) -> "BatchMeans":
        """Return empty sums, whose departures are to be taken from these values."""
        last, squares, cubes, lagged = np.zeros((4, *values.shape))
        leg_sums, leg_counts = np.zeros((LEGS, *values.shape)), np.zeros((LEGS, *values.shape[1:]))
        return cls(values, last, squares, cubes, lagged, leg_sums, leg_counts)

    def add(self, values: Floats, period: float, leg: int) -> None:
        """Take in one batch, which lasted for `period` and belongs to this leg."""
        departure = values - self.first
        square = departure * departure
        self.squares += square
        self.cubes += square * departure
        self.lagged += departure * self.last
        self.last = departure
        self.leg_sums[leg] += departure
        self.leg_counts[leg] += 1
        self.count += 1
        self.time += period

    @property
    def mean(self) -> Floats:
        """The mean over all batches."""
        return self.first + sum(self.leg_sums) / self.count

    def _centred(self, row: int) -> tuple[Floats, Floats]:
        """The mean departure, and the sum of squares around it."""
        shift: Floats = np.asarray(sum(self.leg_sums[:, row]) / self.count)
        return shift, np.maximum(self.squares[row] - self.count * shift * shift, 1e-150)

    def half_width(self, z: float, row: int) -> Floats:
        """Return z standard errors, allowing for few batches, their correlation and skewness."""
        n = self.count
        if (quantile := student(z, n - 1)) == np.inf:
            return np.full(self.first.shape[1:], np.inf)
        shift, squares = self._centred(row)
        cubes = self.cubes[row] - shift * (3 * squares + n * shift * shift)
        lagged = self.lagged[row] + shift * (self.last[row] - (n + 1) * shift)
        # The first term of Cornish and Fisher's expansion, on whichever side it falls.
        skew = np.minimum(np.abs(cubes) / (squares * np.sqrt(squares)), 1) * (2 * z * z + 1) / 6
        variance = squares / (n * (n - 1)) * autocorrelation_factor(lagged / squares, 1 / n)
        width: Floats = (quantile + skew) * np.sqrt(variance)
        return width

    def variance(self, row: int) -> Floats:
        """Return σ², the variance of one row over a period of length 1."""
        return self._centred(row)[1] / max(self.count - 1, 1) * (self.time / self.count)

    def long_run_variance(self, row: int) -> Floats:
        """Return σ² with an allowance for a memory that outlasts a batch."""
        shift, squares = self._centred(row)
        lagged = self.lagged[row] + shift * (self.last[row] - (self.count + 1) * shift)
        correlation = np.clip(lagged / squares, 0, 1 - 1 / max(self.count, 2))
        return np.asarray(self.variance(row) * (1 + correlation) / (1 - correlation))

    def p_value_of_legs(self, row: int) -> Floats:
        """Return the chance that legs with one law would differ this much.

        This is an analysis of variance. With three groups, the tail of F is a power of the share of
        the variance that lies within them.
        """
        return np.asarray(self._within_legs(row) ** (max(self.count - LEGS, 0) / 2))

    def _within_legs(self, row: int) -> Floats:
        """The share of the sum of squares that differences between legs do not explain."""
        shift, squares = self._centred(row)
        means = self.leg_sums[:, row] / np.maximum(self.leg_counts, 1)
        between = sum(self.leg_counts * (means - shift) ** 2)
        beyond_rounding = between > self.count * (1e-9 * self.first[row]) ** 2
        return np.where(beyond_rounding, np.clip(1 - between / squares, 1e-100, 1), 1)

    def interval(self, z: float, row: int) -> Floats:
        """Return the half-width to report, which is wider where the legs differ more than usual.

        That shows a correlation beyond lag one. The three legs are then the only independent
        observations, and give the standard error.
        """
        within = self._within_legs(row)
        width = self.half_width(z, row)
        between = (1 - within) * self._centred(row)[1] / (LEGS - 1)
        by_legs = student(z, LEGS) * np.sqrt(between / self.count)
        return np.where(self.p_value_of_legs(row) < _UNUSUAL, np.maximum(width, by_legs), width)
