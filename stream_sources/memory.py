"""How a process that ends with its job treats the memory that it frees."""

from __future__ import annotations

import ctypes
import sys

from stream_sources.limits import MIB

# As in glibc's malloc.h.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def keep_freed_memory() -> None:
    """Otherwise glibc gives each day's arrays back to the system, and then faults them in again.

    This holds for the whole process, so it is for neither a service nor a program that imports us.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_TRIM_THRESHOLD, 256 * MIB)
        mallopt(_MMAP_THRESHOLD, 32 * MIB)
