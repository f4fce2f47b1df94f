"""The command `radio`. It loads nothing heavy, since an access point may be a slow machine."""

from argparse import Namespace

from prodform.kinds import programs


def radio(options: Namespace) -> int:
    """Be the device of a Linux access point."""
    return programs.radio.run(options)
