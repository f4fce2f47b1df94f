"""Step sizes a_n and period lengths, as functions of the epoch n."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from prodform.coordinator.confirmation import IN_COPIES, IN_TIME, Pace


@dataclass(frozen=True)
class PowerLaw:
    """The function floor + scale × (shift + n/stretch)^exponent of the epoch n."""

    scale: float
    exponent: float
    shift: float = 0
    stretch: float = 1
    floor: float = 0

    def __call__(self, n: int) -> float:
        return float(self.floor + self.scale * (self.shift + n / self.stretch) ** self.exponent)


@dataclass(frozen=True)
class CappedLaw(PowerLaw):
    """A power law that is kept below another, steeper one for as long as that is the lower."""

    early: Callable[[int], float] = PowerLaw(math.inf, 0)

    def __call__(self, n: int) -> float:
        return min(super().__call__(n), self.early(n))


class Schedule(NamedTuple):
    """The step and the length of each epoch of tuning."""

    step: Callable[[int], float]
    period: Callable[[int], float]
    memory: float | None = None  # epochs that averages reach back; None for the run's later part
    restarts: bool = False  # n begins again at each change
    pace: Pace = IN_TIME  # of confirmations
    whole: bool = False  # periods are whole numbers of sweeps


# Under noise, a period grows by this share of the first one with each update, over noise². The two
# were tuned on `python -m benchmarks rules`.
_GROWTH_IN_TIME = 2e-3
_GROWTH_IN_SWEEPS = 1e-4
_NEGLIGIBLE_NOISE = 1e-6

_PAPER = Schedule(step=PowerLaw(1, -1), period=PowerLaw(1, 1))  # its example: a_n = f_n = 1/n


def preset_in_time(name: str, unit: float) -> Schedule:
    """Return a preset for one network in time, where `unit` is a typical holding time.

    The powers of `auto` meet the paper's Theorem 1. Its other numbers were tuned on
    `python -m benchmarks efficiency`.
    """
    if name == "paper":
        return _PAPER
    if name == "tracking":
        return Schedule(PowerLaw(0.4, 0), PowerLaw(400 * unit, 0), memory=20)
    step = PowerLaw(0.7, -0.6, shift=1, stretch=50)
    return Schedule(step, PowerLaw(0.1 * unit, 2, floor=8 * unit), restarts=True)


def preset_in_sweeps(name: str) -> Schedule:
    """Return a preset for many copies of a network.

    Their readings are good from the start, so the periods of `auto` stay short until r is near.
    Its numbers were tuned on `python -m benchmarks answers`.
    """
    if name == "paper":
        return _PAPER._replace(pace=IN_COPIES, whole=True)
    step = PowerLaw(0.8, -0.6, shift=1, stretch=100)
    return Schedule(step, PowerLaw(1, 4, stretch=12, floor=6), pace=IN_COPIES, whole=True)


def for_sleepers(schedule: Schedule, awake: float) -> Schedule:
    """Return a preset that goes by the number of updates, where an agent has this chance of one."""
    step, period = schedule.step, schedule.period
    assert isinstance(step, PowerLaw) and isinstance(period, PowerLaw)
    step, period = (replace(law, stretch=law.stretch / awake) for law in (step, period))
    return schedule._replace(step=step, period=period)


def under_noise(schedule: Schedule, noise: float, awake: float) -> Schedule:
    """Return a preset whose periods grow only linearly, once that noise outweighs their own.

    No length of period averages out noise that is drawn once for each epoch. Only more epochs do.
    """
    if noise < _NEGLIGIBLE_NOISE:
        return schedule
    period = schedule.period
    assert isinstance(period, PowerLaw)
    growth = _GROWTH_IN_SWEEPS if schedule.whole else _GROWTH_IN_TIME
    slope = growth * period.floor * awake / noise**2
    return schedule._replace(period=CappedLaw(slope, 1, floor=period.floor, early=period))


def unmet_conditions(schedule: Schedule) -> list[str] | None:
    """Return the conditions of the paper's Theorem 1 that a schedule misses, if one can tell.

    With a_n ~ n^−p and periods ~ n^q, the allowed error e_n = n^−α must satisfy α > 1 − p, for
    Σ a_n e_n < ∞, and q > 2α, for the chance of a larger error to be summable.
    """
    step, period = schedule.step, schedule.period
    if not isinstance(step, PowerLaw) or not isinstance(period, PowerLaw):
        return None
    p, q = -step.exponent, period.exponent
    conditions = {
        "Σ a_n = ∞ (the step's power must be at most 1)": p <= 1,
        "Σ a_n² < ∞ (the step's power must be above 1/2)": p > 0.5,
        "periods grow fast enough (their power must be above 2 × (1 − the step's))": (
            p > 1 or q > 2 * (1 - p)
        ),
    }
    return [condition for condition, met in conditions.items() if not met]
