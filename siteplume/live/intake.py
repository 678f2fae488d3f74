"""The short queue between a camera and its analysis."""

import queue
import threading
from collections.abc import Iterable
from contextlib import suppress

from siteplume.video.frames import Frame

MOST_WAITING_S = 4.0
BEHIND_S = 1.0


class Intake:
    """Reads in a thread of its own, so that the camera never waits and the delay never grows."""

    def __init__(self, frames: Iterable[Frame], rate_hz: float, burst_s: float = 0.0) -> None:
        """There is room for `burst_s` more, where frames may come so many at once."""
        self.dropped, self._rate_hz = 0, rate_hz
        self.failure: str | None = None
        self._waiting: queue.Queue[Frame] = queue.Queue(round((MOST_WAITING_S + burst_s) * rate_hz))
        threading.Thread(target=self._read, args=(frames,), daemon=True).start()

    @property
    def is_behind(self) -> bool:
        return self._waiting.qsize() > BEHIND_S * self._rate_hz

    def take(self, wait_s: float) -> Frame | None:
        try:
            return self._waiting.get(timeout=wait_s)
        except queue.Empty:
            return None

    def _read(self, frames: Iterable[Frame]) -> None:
        try:
            for frame in frames:
                # Each break costs a fresh start, so one long break is better than many short ones.
                with suppress(queue.Empty):
                    for _ in range(self._waiting.maxsize * self._waiting.full()):
                        self._waiting.get_nowait()
                        self.dropped += 1
                self._waiting.put(frame)
        except Exception as error:
            self.failure = type(error).__name__  # its message might hold the camera's URL
