"""Giving freed memory back to the system, before a step that needs much of it."""

import ctypes
import sys
from contextlib import suppress

_WORTHWHILE = 200_000  # agents; with fewer, getting the pages back would cost more than they matter


def trim(agents: int) -> None:
    """glibc keeps freed arrays of up to 32 MB, which come to a fifth of a large run's memory."""
    if agents >= _WORTHWHILE and sys.platform == "linux":
        with suppress(AttributeError):  # other C libraries have no such function
            ctypes.CDLL(None).malloc_trim(0)
