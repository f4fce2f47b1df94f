"""Giving freed memory back to the system, before a step that needs much of it."""

import ctypes

_WORTHWHILE = 200_000  # agents; with fewer, getting the pages back would cost more than they matter


def trim(agents: int) -> None:
    """glibc keeps freed arrays of up to 32 MB, which come to a fifth of a large run's memory."""
    if agents >= _WORTHWHILE and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        library.malloc_trim(0)
