"""What this process may use of its machine, under CPU affinity and a container's limits."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _groups() -> Iterator[Path]:
    """This process's control groups and all above them, in either version of the interface."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own = Path(path.lstrip("/"))
            yield from (_GROUPS / controllers / level for level in (own, *own.parents))


def _limits(*names: str) -> Iterator[list[int]]:
    """The numbers in these files, for each group that sets a limit with them."""
    for group in _groups():
        with suppress(OSError, ValueError):  # "max" stands for no limit, and so does −1
            numbers = [int(word) for name in names for word in (group / name).read_text().split()]
            if numbers[0] > 0:
                yield numbers


def cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = *_limits("cpu.max"), *_limits("cpu.cfs_quota_us", "cpu.cfs_period_us")
    return min([allowed or 1, *(math.ceil(quota / period) for quota, period in quotas)])


def memory() -> int:
    """Bytes. A group's own use is not taken off, since much of that is cache."""
    limits = *_limits("memory.max"), *_limits("memory.limit_in_bytes")
    return min([psutil.virtual_memory().available, *(limit for (limit,) in limits)])
