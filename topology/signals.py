"""Signal strengths that cannot mean what they say."""

from collections.abc import Callable

import numpy as np

from prodform.base.arrays import Flags, Floats
from prodform.base.notes import Caution
from prodform.errors import counted
from prodform.topology.account import Account

LIKE_DBM = -30.0  # a threshold from here down is in dBm; one in dB of SNR is far nearer 0
_ONE_WATT = 30.0  # dBm, which no receiver gets


def unheard(
    values: Floats, threshold: float, what: str, place_of: Callable[[int], str], account: Account
) -> Flags:
    """Return the values that are codes for "not heard", and warn of all that are suspect.

    `what` names the values, and `place_of` says where the one with this index stands.
    """
    nobody = np.zeros(len(values), bool)
    if not -np.inf < threshold <= LIKE_DBM or not (values >= 0).any():
        return nobody
    zero: Flags = values == 0
    if not (values < 0).any() and (values > 0).any():
        account.note(
            Caution(
                f"every value of {what} is positive, while `threshold` is negative, so all of them "
                "make a conflict; if they lack their minus signs, add those"
            )
        )
        return zero

    def described(which: Flags) -> str:
        first, others = int(np.argmax(which)), int(which.sum()) - 1
        more = f", and {counted(others, 'more value')} like it," if others else ""
        return f"{values[first]:g} ({place_of(first)}){more}"

    for code in (zero, values > _ONE_WATT):
        if code.any():
            account.note(
                Caution(f"among negative strengths, took {described(code)} to mean no signal")
            )
    if (positive := (values > 0) & (values <= _ONE_WATT)).any():
        account.note(
            Caution(
                f"among negative strengths, took {described(positive)} as a very strong signal; "
                "leave the cell empty if it means not heard"
            )
        )
    return zero | (values > _ONE_WATT)
