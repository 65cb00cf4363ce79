"""Keeps the C library from holding on to memory that a search has finished with."""

import ctypes

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
# Above the arrays of the steady work, which would otherwise be mapped anew each time.
_LARGE_BYTES = 400_000


def return_large_blocks() -> None:
    """Once glibc has freed one large block, it takes later ones from its heap, where they leave holes that stay."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)
        mallopt(_M_TRIM_THRESHOLD, 2 * _LARGE_BYTES)
        # Threads take turns anyway, and with one heap each can fill the holes that another has left.
        mallopt(_M_ARENA_MAX, 1)
