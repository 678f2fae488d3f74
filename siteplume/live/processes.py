"""Starting a camera's process.

On Linux it is forked from a server that has loaded `preloaded.py`, so it starts at once and shares that memory. The
server runs no camera and no thread. Elsewhere these libraries are not safe to fork, and each process loads its own.
"""

import multiprocessing
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.process import BaseProcess
from typing import Any

ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # or it starts a thread for each core
    # glibc would otherwise keep, for each thread, the most that a search of the whole picture has ever needed.
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_THRESHOLD_": str(4 << 20),  # bytes: above a frame's, since each new mapping is slow to fill
    "MALLOC_TRIM_THRESHOLD_": str(16 << 20),
}


def prepare() -> None:
    """The server loads while the monitor does."""
    # It would take modules from the working folder, and not from where this process found them.
    os.environ.update(ENVIRONMENT, PYTHONSAFEPATH="1", PYTHONPATH=os.pathsep.join(sys.path))
    if sys.platform == "linux":
        from multiprocessing import forkserver

        # Each new process runs the command's script again, which imports the first of these.
        forkserver.set_forkserver_preload(["siteplume.cli", "siteplume.live.preloaded"])
        with suppress(OSError):
            forkserver.ensure_running()


def started(target: Callable[..., None], *arguments: Any) -> BaseProcess:
    def start(context: Any) -> BaseProcess:
        (process := context.Process(target=target, args=arguments, daemon=True)).start()
        return process

    if sys.platform == "linux":
        with suppress(OSError, EOFError):  # its socket is in the temporary folder, which may be full or cleared out
            return start(multiprocessing.get_context("forkserver"))
    return start(multiprocessing.get_context("spawn"))
