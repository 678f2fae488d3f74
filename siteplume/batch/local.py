"""Tasks on this machine's cores, each in a process whose crash costs only its own video."""

import multiprocessing
import os
import queue
import signal
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from siteplume.batch.tasks import Task, perform
from siteplume.classifiers.model import Model
from siteplume.errors import SiteplumeError
from siteplume.findings import Reading
from siteplume.pipeline import Progress


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Processes:
    def __init__(self, model: Model, width: int, threads: bool) -> None:
        self.width, self._model, self._threads = width, model, threads
        self._idle: queue.SimpleQueue[tuple[BaseProcess, Connection]] = queue.SimpleQueue()
        self._started: list[BaseProcess] = []
        self._lock, self._closed = threading.Lock(), False

    def read(self, task: Task, progress: Progress) -> Reading:
        """Up to `width` threads may call this at once."""
        try:
            process, pipe = self._idle.get_nowait()
        except queue.Empty:
            process, pipe = self._start()
        try:
            pipe.send((task, self._model, self._threads))
            while isinstance(answer := pipe.recv(), float):
                progress(answer)
        except (EOFError, OSError):
            process.join()
            raise SiteplumeError(f"{task.path}: the process reading it crashed (status {process.exitcode})") from None
        self._idle.put((process, pipe))
        if isinstance(answer, SiteplumeError):
            raise answer
        return answer

    def _start(self) -> tuple[BaseProcess, Connection]:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        with self._lock, theirs:
            if self._closed:
                raise SiteplumeError("interrupted")
            process = context.Process(target=_serve, args=(theirs,), daemon=True)
            process.start()
            self._started.append(process)
        return process, ours

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._started:
                process.kill()


class InProcess:
    """For a lone video, which has no others to protect, and should not wait for a process to start."""

    width = 1

    def __init__(self, model: Model) -> None:
        self._model, self._closed = model, False

    def read(self, task: Task, progress: Progress) -> Reading:
        def watch(time_s: float) -> None:
            if self._closed:
                raise SiteplumeError("interrupted")
            progress(time_s)

        return perform(task, self._model, watch, threads=True)

    def close(self) -> None:
        self._closed = True


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the parent's to act on
    with suppress(EOFError, OSError):  # the parent is gone
        while True:
            task, model, threads = pipe.recv()
            try:
                pipe.send(perform(task, model, lambda time_s: pipe.send(float(time_s)), threads))
            except SiteplumeError as error:
                pipe.send(error)
