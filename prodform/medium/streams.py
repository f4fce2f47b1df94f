"""Each agent's randomness, as a pure function of (seed, agent, epoch, instant).

No generator has a state, so it does not matter who computes a draw, or when, or how often.
Instants are whole clock ticks, and a period is at most 2^60 of them.
"""

import math

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, Word, scrambled
from prodform.base.jit import inline, kernel
from prodform.base.lanes import folded_product

NEVER = 1 << 61  # later than the end of any period, and safe to add three times

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_LN2 = math.log(2)
_CENTRES = 1 + (np.arange(256) + 0.5) / 256
_INVERSES = 1 / _CENTRES
_LOGARITHMS = np.array([math.log(centre) for centre in _CENTRES])


def ticks_per_time(period: float, longest_holding: float) -> float:
    """The finest power-of-two clock on which the period and any holding time fit."""
    return 2.0 ** (60 - math.ceil(math.log2(max(period, 2**14 * longest_holding))))


def ticks_of(durations: Floats, clock: float) -> Ints:
    ticks: Ints = np.minimum(np.ceil(durations * clock), NEVER).astype(np.int64)
    return ticks


scramble = inline(scrambled)


def stream_keys(seed: int, agents: Ints) -> Array:
    root = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return np.asarray(scrambled(root + agents.astype(np.uint64) * _GOLDEN))


@inline
def draw(key: Word, instant: int) -> Word:
    """The 64 random bits that a stream holds at an instant."""
    return scramble(key + np.uint64(instant) * _GOLDEN)


@inline
def quick_draw(key: Word, count: Word) -> Word:
    """As `draw`, by Wang Yi's wyrand, which takes a third of the instructions."""
    state = key + np.uint64(count) * np.uint64(0xA0761D6478BD642F)
    return folded_product(state, state ^ np.uint64(0xE7037ED1A0B428DB))


@inline
def uniform(bits: Word) -> float:
    """A draw on (0, 1) from the low 32 bits."""
    return (float(np.int64(bits & np.uint64(0xFFFFFFFF))) + 0.5) * 2.0**-32


@inline
def exponential(bits: Word) -> float:
    """−ln(uniform) to within 4e-12, from a table and a cubic: faster than a call to `log`."""
    raw = np.float64(uniform(bits)).view(np.int64)
    cell = np.uint64((raw >> 44) & 255)
    mantissa = np.int64((raw & ((1 << 52) - 1)) | (1023 << 52)).view(np.float64)
    z = mantissa * _INVERSES[cell] - 1
    coarse = (1023 - (raw >> 52)) * _LN2 - _LOGARITHMS[cell]
    return float((coarse - z) + z * z * (0.5 - z * (1 / 3)))


@inline
def whole_ticks(duration: float) -> int:
    """Round up, so that time always moves on."""
    return int(min(duration, float(NEVER))) + 1


@inline
def gap_ticks(bits: Word, mean: float) -> int:
    """The wait for the next attempt, from the low half of a draw."""
    return whole_ticks(mean * exponential(bits))


@inline
def _normal(bits: Word) -> float:
    radius = math.sqrt(2 * exponential(bits >> np.uint64(32)))
    return radius * math.cos(2 * math.pi * uniform(scramble(bits)))


@inline
def holding_ticks(bits: Word, mean: float, law: float) -> int:
    """The holding time of an attempt, from the high half of a draw."""
    factor = exponential(bits >> np.uint64(32))
    if law == 0:
        factor = 1.0
    elif law > 0:
        factor = math.exp(law * _normal(bits) - law * law / 2)
    return whole_ticks(mean * factor)


@kernel
def _residuals(keys: Array, serials: Ints, epoch: int, law: float, factors: Floats) -> None:
    for i in range(len(keys)):
        bits = draw(draw(keys[i], epoch), -1 - serials[i])  # no instant is negative
        # What is under way is long in proportion to its length, and is met at a uniform point.
        lognormal = uniform(bits) * math.exp(law * _normal(bits) + law * law / 2)
        factors[i] = exponential(bits) if law < 0 else lognormal


def residual_holding(keys: Array, serials: Ints, epoch: int, law: float) -> Floats:
    """The time left of activities found under way, in mean holding times.

    `keys` has the stream of each one's agent, and `serials` tells one agent's activities apart.
    """
    factors = np.empty(len(keys))
    _residuals(keys, serials, epoch, law, factors)
    return factors
