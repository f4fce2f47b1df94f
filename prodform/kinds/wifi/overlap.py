"""Which channel numbers get in each other's way."""

import numpy as np

from prodform.base.arrays import Flags, Floats

HIGHEST = 233  # at 6 GHz
_LAST_AT_2_4_GHZ = 14
_APART_AT_2_4_GHZ = 5  # numbers are 5 MHz apart, and a channel is 22 MHz wide
_CHANNEL_14 = 15.4  # its centre, 2484 MHz, on the scale of the other numbers


def overlap(one: Floats, other: Floats, spacing: float | None) -> Flags:
    """Return whether these channels overlap. An unknown one, nan, overlaps every other.

    Numbers overlap if they are less than `spacing` apart. Without that, those up to 14 are taken
    to be at 2.4 GHz, and higher ones overlap only themselves.
    """
    if spacing is None:
        low_band = np.maximum(one, other) <= _LAST_AT_2_4_GHZ
        one, other = (np.where(each == 14, _CHANNEL_14, each) for each in (one, other))
        apart = np.abs(one - other) >= np.where(low_band, _APART_AT_2_4_GHZ, 1)
    else:
        apart = np.abs(one - other) >= spacing * (1 - 1e-9)
    return ~apart
