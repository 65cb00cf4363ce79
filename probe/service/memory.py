"""Gives back the memory of what is no longer used."""

import ctypes
import gc


def release_memory() -> None:
    """A matcher holds megabytes in reference cycles, and the probe makes too few objects to set the collector off."""
    gc.collect()
    # glibc keeps freed pages for itself; other C libraries lack this call.
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(ctypes.c_size_t(0))
