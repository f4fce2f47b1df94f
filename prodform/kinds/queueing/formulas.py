"""Stations taken alone, as M/M/s queues. A station's `load` is its mean number of busy servers.

By Jackson's theorem that is exact for an open network. A closed one is such an open network, on the
condition that it holds just so many customers.
"""

import numpy as np

from prodform.base.arrays import Floats

_FULLEST = 1 - 1e-12  # utilisation; beyond it the mean grows on in proportion, to stay finite


def _last_term(load: Floats, servers: Floats) -> tuple[Floats, Floats]:
    """Of a Poisson law: the chance of `servers` / (1 − utilisation), and that of fewer."""
    from scipy.special import gammaln, pdtr, xlogy

    exactly = np.exp(xlogy(servers, load) - load - gammaln(servers + 1))
    return exactly / (1 - load / servers), pdtr(servers - 1, load)


def chance_all_busy(load: Floats, servers: Floats) -> Floats:
    """Erlang's C formula."""
    chance, several = load / servers, (servers > 1) & np.isfinite(servers)
    if several.any():
        waiting, served = _last_term(load[several], servers[several])
        chance[several] = waiting / (waiting + served)
    return chance


def log_normaliser(load: Floats, servers: Floats) -> Floats:
    """Of the weights load^n / ∏ min(k, servers), for a finite number of servers."""
    return np.asarray(load + np.log(sum(_last_term(load, servers))))


def mean_number(load: Floats, servers: Floats) -> Floats:
    stable = np.minimum(load, servers * _FULLEST)
    use = stable / servers
    mean = stable + chance_all_busy(stable, servers) * use / (1 - use)
    return np.asarray(mean * (1 + (load - stable) / np.maximum(stable, 1e-300)))


def variance(load: Floats, servers: Floats) -> Floats:
    """It is the slope of the mean in ln(load)."""
    step = 1e-4 * (1 - np.minimum(load / servers, 1 - 1e-9))
    return np.asarray((mean_number(load, servers) - mean_number(load * (1 - step), servers)) / step)


def load_for(mean: Floats, servers: Floats) -> Floats:
    load, several = (
        np.where(servers == 1, mean / (1 + mean), mean),
        (servers > 1) & np.isfinite(servers),
    )
    low, high = load[several] / (1 + load[several]), np.minimum(load, servers)[several]
    for _ in range(60 * bool(several.any())):
        load[several] = middle = np.sqrt(low * high)
        short = mean_number(middle, servers[several]) < mean[several]
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return load


def flow_for(customers: float, demands: Floats, servers: Floats) -> float:
    """The factor on these loads at which the stations hold so many customers on average."""
    from scipy.optimize import brentq
    from scipy.special import expit

    most = min((servers / demands).min(), 2 * customers / demands.sum())

    def excess(odds: float) -> float:
        return float(np.log(mean_number(most * expit(odds) * demands, servers).sum() / customers))

    return float(most * expit(brentq(excess, -60, 27, xtol=1e-6)))


def stationary_draw(load: Floats, servers: Floats, rng: np.random.Generator) -> Floats:
    """A number of customers for each station."""
    busy = rng.random(len(load)) < chance_all_busy(load, servers)
    counts = np.where(busy, servers + rng.geometric(1 - load / servers) - 1, np.inf)
    while (open_ := np.flatnonzero(~busy & (counts >= servers))).size:
        counts[open_] = rng.poisson(load[open_])
    return counts


def closed_draw(
    customers: int, demands: Floats, servers: Floats, rng: np.random.Generator
) -> Floats:
    """By rejection: the most variable station takes what the others leave, if that is likely."""
    from scipy.special import gammaln

    load = demands * flow_for(customers, demands, servers)
    last = int(np.argmax(variance(load, servers)))

    def log_weight(count: float) -> float:
        served = min(count, servers[last])
        waiting = (count - served) * np.log(servers[last]) if count > served else 0
        return float(count * np.log(load[last]) - gammaln(served + 1) - waiting)

    likeliest = log_weight(np.floor(load[last]))
    while True:
        counts = stationary_draw(load, servers, rng)
        counts[last] += customers - counts.sum()
        if counts[last] >= 0 and rng.exponential() > likeliest - log_weight(counts[last]):
            return counts
