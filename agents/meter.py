"""Running averages of per-period measurements with their standard errors, in constant memory."""

from dataclasses import dataclass

import numpy as np

from prodform.arrays import Floats


def student(z: float, freedom: float) -> float:
    """Student's quantile from the normal one, by Fisher's expansion."""
    if freedom < 2.5:
        return np.inf
    first, second = (z**2 + 1) / 4, (5 * z**4 + 16 * z**2 + 3) / 96
    third = (3 * z**6 + 19 * z**4 + 17 * z**2 - 15) / 384
    return z * (1 + first / freedom + second / freedom**2 + third / freedom**3)


def autocorrelation_factor(lag_one: Floats, chance_variance: float) -> Floats:
    """How much a first-order autoregression with this correlation inflates a mean's variance."""
    seen = np.maximum(lag_one, 1e-9)
    # A correlation no larger than chance would give is shrunk to nothing.
    correlation: Floats = np.minimum(np.maximum(seen - chance_variance / seen, 0), 0.95)
    return (1 + correlation) / (1 - correlation)


@dataclass
class Meter:
    """A measurement over a period T is taken to have variance σ²/T.

    Its departure from the mean so far, scaled to variance σ², is its residual.
    """

    mean: Floats
    power: Floats  # average squared residual, times `mass`
    echo: Floats  # the same for products of successive residuals
    last: Floats  # residual
    mass: float = 0.0
    leverage: float = 0.0  # variance of the mean / σ²
    focus: float = 1.0  # sum of squared weights: 1 / the effective number of periods

    @classmethod
    def begin(cls, values: Floats, period: float) -> "Meter":
        power, echo, last = np.zeros((3, *values.shape))
        return cls(values, power, echo, last, leverage=1 / period)

    def add(self, values: Floats, period: float, weight: float) -> None:
        kept = 1 - weight
        departure = values - self.mean
        residual = departure * (1 / period + self.leverage) ** -0.5
        self.mean = self.mean + weight * departure
        weighted = weight * residual
        self.power = kept * self.power + weighted * residual
        self.echo = kept * self.echo + weighted * self.last
        self.last = residual
        self.mass = kept * self.mass + weight
        self.leverage = kept**2 * self.leverage + weight**2 / period
        self.focus = kept**2 * self.focus + weight**2

    def half_width(self, z: float, row: int) -> Floats:
        """z standard errors of one row's mean, allowing for autocorrelation and few periods."""
        factor = student(z, 1 / self.focus - 1)
        if factor == np.inf:
            return np.full(self.mean.shape[1], np.inf)
        power = self.power[row]
        inflation = autocorrelation_factor(self.echo[row] / np.maximum(power, 1e-300), self.focus)
        width: Floats = factor * np.sqrt(power * inflation * (self.leverage / self.mass))
        return width

    def variance(self, row: int) -> Floats:
        """σ², for a period of length 1."""
        variance: Floats = self.power[row] / max(self.mass, 1e-300)
        return variance

    @property
    def time(self) -> float:
        """The length of a plain average that would be as precise."""
        return 1 / self.leverage
