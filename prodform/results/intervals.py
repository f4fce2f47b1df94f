"""Which intervals a result keeps. If one agent sees a slow network, all are in doubt."""

import numpy as np

from prodform.agents.findings import Findings, Mixing
from prodform.base.arrays import Flags
from prodform.base.notes import Caution, Notes

# A slow mode that a start excites is the same in all batches of a leg. The usual four then tell no
# more than one does. The family "Hidden phases" of `python -m benchmarks promise` checks this.
_WIDER_IF_SLOW = 2.0


def may_hide_a_phase(found: Findings, fixed: Flags) -> bool:
    """Say whether a run that ended before its scouts shows signs of a phase that it missed.

    Feedback gives every agent that tunes its turn. Fixed agents can wait in a phase of their own,
    or keep the others out, and then someone's occupancy cannot be told from 0.
    """
    hardly_active = (found.ci95 > 0) & (found.occupancy <= found.ci95)
    return bool(fixed.any() and hardly_active.any())


def trusted(
    found: Findings, unmixed: Flags, of_copies: bool, frozen: bool, notes: Notes
) -> Findings:
    """Return the findings with only those intervals that no agent gives reason to doubt."""
    doubted = np.isnan(found.ci95).any()
    if unmixed.any():
        return found.without_intervals(True)
    if not of_copies:
        # An agent learns from its gradient that feedback steers the network, and these have none.
        return found.without_intervals(doubted & np.isnan(found.target) & (found.ci95 > 0))
    if doubted and frozen:
        notes.add(
            Caution(
                "the copies had too little time to forget their starts, so occupancies get no "
                "interval; a longer `simulate` gives them one"
            )
        )
    if doubted:  # copies that lag behind for one agent may be held in a phase
        return found.without_intervals(True)
    is_slow = (found.mixing == Mixing.SLOW).any()
    return found.with_wider_intervals(_WIDER_IF_SLOW) if is_slow else found
