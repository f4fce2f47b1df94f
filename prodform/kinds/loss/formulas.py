"""Erlang B, the Kaufman-Roberts recursion on any number of links, and the reduced-load estimate."""

import math

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.base.jit import inline, kernel
from prodform.exact.constraints import Constraints
from prodform.exact.model import Model, Unfit, require_affordable
from prodform.kinds.loss.reach import most_busy
from prodform.messages.reading import Reading


@kernel
def erlang_b(servers: int, log_load: float) -> tuple[float, float]:
    """The logarithms of B and of 1 − B, each to full relative precision."""
    blocked, admitted = 0.0, -np.inf
    for n in range(1, servers + 1):
        overflow = log_load + blocked - math.log(n)
        blocked, admitted = -np.logaddexp(0, -overflow), -np.logaddexp(0, overflow)
    return blocked, admitted


def one_class_per_link(constraints: Constraints, budget: float) -> Model:
    if constraints.usage.count_nonzero(axis=1).max() > 1:
        raise Unfit("classes share a link")
    require_affordable(constraints.most.sum(), budget)

    def model(r: Floats) -> Reading:
        logs = [erlang_b(int(n), float(x)) for n, x in zip(constraints.most, r, strict=True)]
        blocked, admitted = np.array(logs).T
        return Reading(np.exp(r + admitted), np.exp(blocked))

    return model


@inline
def _fits(amounts: Ints, room: Ints) -> bool:
    fits = True
    for link in range(len(room)):
        fits &= amounts[link] <= room[link]
    return fits


@kernel
def _busy_law(
    usage: Ints, shifts: Ints, capacity: Ints, r: Floats, busy: Ints, logs: Floats
) -> None:
    """n_l q(n) = Σ_k a_lk ρ_k q(n − a_k) for any link l with n_l > 0, with n in row-major order."""
    logs[0] = 0
    for cell in range(1, len(logs)):
        link = len(busy) - 1
        while busy[link] == capacity[link]:
            busy[link] = 0
            link -= 1
        busy[link] += 1
        total = -np.inf
        for k in range(len(r)):
            if usage[k, link] and _fits(usage[k], busy):
                share = math.log(usage[k, link] / busy[link])
                total = np.logaddexp(total, share + r[k] + logs[cell - shifts[k]])
        logs[cell] = total


def log_busy_weights(usage: Ints, top: Ints, r: Floats) -> Floats:
    """ln q(n) for each vector n of busy circuits up to `top`. `usage` has a row per class."""
    logs = np.empty(top + 1)
    shifts = usage @ (np.array(logs.strides) // logs.itemsize)
    _busy_law(np.ascontiguousarray(usage), shifts, top, r, np.zeros_like(top), logs.ravel())
    return logs


def log_partial_sums(loads: Floats, top: int) -> Floats:
    """ln Z of one link for each capacity up to `top`, under a load of calls of each size."""
    sizes = np.flatnonzero(loads)
    logs = log_busy_weights(sizes[:, None], np.array([top]), np.log(loads[sizes]))
    return np.logaddexp.accumulate(logs - logs.max())


def _log_sum(logs: Floats) -> float:
    if not logs.size or (top := logs.max()) == -np.inf:
        return -np.inf
    return float(top + np.log(np.exp(logs - top).sum()))


def kaufman_roberts(constraints: Constraints, budget: float) -> Model:
    cells = math.prod(int(circuits) + 1 for circuits in constraints.capacity[:64])
    require_affordable(min(cells, 10**18) * len(constraints.most), budget)
    usage = np.ascontiguousarray(constraints.usage.T.toarray())
    capacity = constraints.capacity

    def model(r: Floats) -> Reading:
        logs = log_busy_weights(usage, capacity, r)
        total = _log_sum(logs)
        admitted, blocked = np.empty((2, len(r)))
        for k, needs in enumerate(usage):
            fits = np.zeros(logs.shape, bool)
            fits[tuple(slice(max(room + 1, 0)) for room in capacity - needs)] = True
            admitted[k], blocked[k] = _log_sum(logs[fits]), _log_sum(logs[~fits])
        return Reading(np.exp(r + admitted - total), np.exp(blocked - total))

    return model


@kernel
def _thin(
    first: Ints, users: Ints, sizes: Ints, capacity: Ints, passed: Floats, carried: Floats,
    loads: Floats, q: Floats,
) -> float:  # fmt: skip
    """One sweep over the links, each taken alone under the load that the others let through.

    `passed` is ln(1 − blocking) per class and link, and `carried` ln(occupancy) per class.
    """
    change = 0.0
    for link in range(len(capacity)):
        entries = range(first[link], first[link + 1])
        largest, mean = 0, 0.0
        for entry in entries:
            largest = max(largest, sizes[entry])
        loads[: largest + 1] = 0
        for entry in entries:
            load = math.exp(min(carried[users[entry]] - passed[entry], 100))
            loads[sizes[entry]] += sizes[entry] * load
            mean += sizes[entry] * load
        top = int(min(capacity[link], most_busy(mean, largest)))
        q[0] = total = 1.0
        below = 0.0  # the part of `total` at which every class fits
        for n in range(1, top + 1):
            q[n] = 0
            for size in range(1, min(n, largest) + 1):
                q[n] += loads[size] * q[n - size] / n
            below += q[n - largest] if n >= largest else 0
            total += q[n]
            if total > 1e100:
                for recent in range(max(n - largest, 0), n + 1):
                    q[recent] /= total
                below, total = below / total, 1.0
        for entry in entries:
            fits = below
            for n in range(max(top - largest + 1, 0), top - sizes[entry] + 1):
                fits += q[n]
            step = math.log(max(fits / total, 1e-300)) - passed[entry]
            step *= 1 if largest == 1 else 0.5  # with several sizes, full steps can cycle
            passed[entry] += step
            carried[users[entry]] += step
            change = max(change, abs(step))
    return change


def reduced_load(constraints: Constraints, budget: float) -> Model:
    """Links are taken to block independently. With calls of one size: the Erlang fixed point."""
    rows, capacity = constraints.usage.tocsr(), constraints.capacity
    first, users, sizes = (part.astype(np.int64) for part in (rows.indptr, rows.indices, rows.data))
    passed, loads = np.zeros(len(users)), np.zeros(sizes.max() + 1)

    def model(r: Floats) -> Reading:
        # No link is followed further than its load can fill it.
        mean = rows @ np.exp(np.minimum(r, 100))
        reach = np.minimum(capacity, most_busy(mean, len(loads)))
        require_affordable(reach.sum() * len(loads) / 2, budget)
        q = np.empty(int(reach.max()) + 2)
        carried = r + np.bincount(users, passed, len(r))
        for _ in range(5000):
            if _thin(first, users, sizes, capacity, passed, carried, loads, q) < 1e-13:
                return Reading(np.exp(carried), np.abs(np.expm1(carried - r)))
        raise Unfit("the reduced-load iteration does not settle at these rates")

    return model
