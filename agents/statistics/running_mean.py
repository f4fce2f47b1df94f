"""Running averages of per-period measurements with their standard errors, in constant memory."""

from dataclasses import dataclass

import numpy as np

from prodform.base.arrays import Floats


def student(z: float, freedom: float) -> float:
    """Return Student's quantile for the normal quantile z, by Fisher's expansion."""
    if freedom < 2.5:
        return np.inf
    first, second = (z**2 + 1) / 4, (5 * z**4 + 16 * z**2 + 3) / 96
    third = (3 * z**6 + 19 * z**4 + 17 * z**2 - 15) / 384
    return z * (1 + first / freedom + second / freedom**2 + third / freedom**3)


def autocorrelation_factor(lag_one: Floats, chance_variance: float) -> Floats:
    """Return how much an AR(1) process with this correlation inflates a mean's variance."""
    seen = np.maximum(lag_one, 1e-9)
    # A correlation no larger than chance would give is shrunk to nothing.
    correlation: Floats = np.minimum(np.maximum(seen - chance_variance / seen, 0), 0.95)
    return (1 + correlation) / (1 - correlation)


@dataclass
class RunningMean:
    """A weighted mean of periods, each of which is taken to have variance σ²/(its length).

    A period's residual is its departure from the mean so far, scaled to variance σ².
    """

    mean: Floats
    squares: Floats  # weighted sum of squared residuals
    lagged: Floats  # the same of products of successive residuals
    last: Floats  # residual
    total_weight: float = 0.0  # in those sums
    variance_factor: float = 0.0  # variance of the mean / σ²
    squared_weights: float = 1.0  # 1 / Kish's effective sample size

    @classmethod
    def begin(cls, values: Floats, period: float) -> "RunningMean":
        """Return the mean of one period."""
        squares, lagged, last = np.zeros((3, *values.shape))
        return cls(values, squares, lagged, last, variance_factor=1 / period)

    def add(self, values: Floats, period: float, weight: float) -> None:
        """Take in a period, which gets this share of the new mean."""
        kept = 1 - weight
        departure = values - self.mean
        residual = departure * (1 / period + self.variance_factor) ** -0.5
        self.mean = self.mean + weight * departure
        weighted = weight * residual
        self.squares = kept * self.squares + weighted * residual
        self.lagged = kept * self.lagged + weighted * self.last
        self.last = residual
        self.total_weight = kept * self.total_weight + weight
        self.variance_factor = kept**2 * self.variance_factor + weight**2 / period
        self.squared_weights = kept**2 * self.squared_weights + weight**2

    def half_width(self, z: float, row: int) -> Floats:
        """Return z standard errors of one row's mean, allowing for correlation and few periods."""
        if (quantile := student(z, 1 / self.squared_weights - 1)) == np.inf:
            return np.full(self.mean.shape[1:], np.inf)
        lag_one = self.lagged[row] / np.maximum(self.squares[row], 1e-300)
        squares = self.squares[row] * autocorrelation_factor(lag_one, self.squared_weights)
        width: Floats = quantile * np.sqrt(squares * (self.variance_factor / self.total_weight))
        return width

    def interval(self, z: float, row: int) -> Floats:
        """Return the half-width to report."""
        return self.half_width(z, row)

    def variance(self, row: int) -> Floats:
        """Return σ², the variance of one row over a period of length 1."""
        return np.asarray(self.squares[row] / max(self.total_weight, 1e-300))

    @property
    def time(self) -> float:
        """The length of a plain average that would be as precise."""
        return 1 / self.variance_factor
