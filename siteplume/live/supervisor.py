"""Keeping a camera's process running: a watchdog, and a new process after a crash or a hang."""

import multiprocessing
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from multiprocessing.process import BaseProcess

from siteplume.live import camera, processes
from siteplume.live.address import Address
from siteplume.live.turns import Turn
from siteplume.live.updates import CameraUpdate, Health
from siteplume.site.job import Job

STARTING_S, SILENT_S = 60.0, 10.0  # the longest wait for a process's first update, and for each one after
RESTART_S = 2.0  # the least time from the start of one process to the start of the next
COUNTS = ("frames", "dropped", "damaged", "breaks")


class Supervisor:
    """`job` is asked for each new process, since the machines will have moved. `model` is ready for the pipe."""

    def __init__(
        self,
        name: str,
        address: Address,
        job: Callable[[], Job],
        model: bytes,
        turn: Turn,
        inbox: queue.SimpleQueue[tuple[str, CameraUpdate]],
    ) -> None:
        self._name, self._address, self._job, self._model, self._inbox = name, address, job, model, inbox
        self._turn = turn
        self._process: BaseProcess | None = None
        self._health = Health()
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._keep, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        while self._thread.is_alive():
            if self._process:
                self._process.kill()
            self._thread.join(0.05)

    def _keep(self) -> None:
        self._stopped.wait(self._turn.starts_after_s)
        while not self._stopped.is_set():
            began_s, cause = time.monotonic(), self._run()
            self._health = self._health._replace(state="down", detail=cause, breaks=self._health.breaks + 1)
            if not self._stopped.is_set():
                self._inbox.put((self._name, CameraUpdate(self._health)))
            self._stopped.wait(max(began_s + RESTART_S - time.monotonic(), 0))

    def _run(self) -> str:
        """Returns why the process ended."""
        (ours, theirs), before = multiprocessing.Pipe(), self._health
        try:
            with theirs:
                process = processes.started(camera.watch, theirs, self._turn)
        except OSError as error:
            return f"its process could not start: {error.strerror}"
        self._process, wait_s = process, STARTING_S
        try:
            # As arguments, these would block for ever if the process died before it read them.
            ours.send((self._address, self._job()))
            ours.send_bytes(self._model)
            while ours.poll(wait_s) and not self._stopped.is_set():  # one that lost its fork server ends with the pipe
                update, wait_s = ours.recv(), SILENT_S
                if isinstance(update, str):
                    return update
                counts = {name: getattr(before, name) + getattr(update.health, name) for name in COUNTS}
                self._health = update.health._replace(**counts)
                self._inbox.put((self._name, replace(update, health=self._health)))
            return "its process hung, and is started again"
        except (EOFError, OSError):
            return "its process crashed, and is started again"
        finally:
            process.kill()
            process.join()
            ours.close()
