"""Keeping the memory of a process that runs for months level."""

import ctypes
import gc
import sys
import time

EVERY_S = 4.0  # a search leaves 30 MB behind, and giving that back takes 5 ms


def give_back() -> None:
    """Python seldom frees old cycles, and glibc keeps what was freed in the middle of its heap."""
    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


class Tidier:
    """Make it once all is loaded: what exists by then is never looked through again."""

    def __init__(self) -> None:
        gc.freeze()
        self._tidied_s = time.monotonic()

    def now_and_then(self) -> None:
        if time.monotonic() - self._tidied_s >= EVERY_S:
            self._tidied_s = time.monotonic()
            give_back()
