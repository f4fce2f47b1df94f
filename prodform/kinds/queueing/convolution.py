"""A closed network's mean numbers by convolution, with no subtraction and nothing to overflow.

The loads are scaled until the stations, taken alone, hold all the customers on average. Each factor
is then a probability law, and so is each partial convolution. Beyond its number of servers a
station's law is geometric, so a convolution with it takes one step per server and customer.
"""

import math

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.jit import inline, kernel
from prodform.exact.model import Model, require_affordable
from prodform.kinds.queueing.formulas import flow_for, log_normaliser
from prodform.messages.reading import Reading


@inline
def _flushed(value: float) -> float:
    """Arithmetic on denormal numbers is very slow."""
    return value if value > 1e-150 else 0.0


@kernel
def _convolve(head: Floats, use: float, before: Floats, after: Floats, weighted: Floats) -> None:
    """With a law that is `head` up to its servers. `weighted` is the same with n × that law."""
    servers, tail, weighted_tail = len(head) - 1, 0.0, 0.0
    for total in range(len(before)):
        if total >= servers:
            weighted_tail = _flushed(use * (weighted_tail + tail))
            tail = _flushed(before[total - servers] + use * tail)
        plain, moment = head[servers] * tail, head[servers] * (servers * tail + weighted_tail)
        for own in range(min(servers, total + 1)):
            plain += head[own] * before[total - own]
            moment += own * head[own] * before[total - own]
        after[total], weighted[total] = _flushed(plain), moment


def _poisson_weights(load: float, most: int, log_total: float) -> Floats:
    from scipy.special import gammaln, xlogy

    counts = np.arange(most + 1)
    return np.asarray(np.exp(xlogy(counts, load) - gammaln(counts + 1) - log_total))


def convolution(customers: int, visits: Floats, servers: Floats, budget: float) -> Model:
    servers = np.where(servers < customers, servers, math.inf)  # if nobody ever waits
    queues = np.flatnonzero(np.isfinite(servers))
    require_affordable(customers * (1 + len(queues) + servers[queues].sum() / 10), budget)
    later = np.zeros((len(queues) + 1, customers + 1))  # row i: the law of the queues from i on
    later[-1, 0] = 1

    def model(r: Floats) -> Reading:
        flow = flow_for(customers, demands := visits * np.exp(r - r.max()), servers)
        load, weighted = flow * demands, np.empty(customers + 1)
        logs = log_normaliser(load[queues], servers[queues])
        laws = [
            (_poisson_weights(load[i], int(servers[i]), log), load[i] / servers[i])
            for i, log in zip(queues, logs, strict=True)
        ]
        for row, (head, use) in reversed(list(enumerate(laws))):
            _convolve(head, use, later[row + 1], later[row], weighted)
        delayed = load[np.isinf(servers)].sum()
        earlier, moments = _poisson_weights(delayed, customers, delayed), np.empty(len(queues))
        for row, (head, use) in enumerate(laws):
            _convolve(head, use, earlier.copy(), earlier, weighted)
            moments[row] = (weighted * later[row + 1, ::-1]).sum()
        busy = load * (earlier[-2] / earlier[-1])
        means = busy.copy()
        means[queues] = moments / earlier[-1]
        return Reading(means, starts=busy * np.exp(-r))

    return model
