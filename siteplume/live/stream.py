"""A camera's frames, timed by the wall clock, across every break."""

import math
import time
from collections.abc import Generator, Iterator
from contextlib import closing

from siteplume.live.address import Address
from siteplume.live.sources import looped, rtsp
from siteplume.live.sources.holding import MOST_HELD_S, CameraLookout
from siteplume.live.sources.interface import LATE_S, Frames, Reception, Refused, Trouble
from siteplume.video.lookout import Leeway
from siteplume.video.reader import ENOUGH_FPS, FEWEST_FPS, Timed

NO_PICTURE_S = 30.0  # it answers, but no frame decodes; longer than any usual wait for a key frame
RETRY_S = (0.5, 1.0, 2.0, 4.0)
REFUSED_RETRY_S = 30.0  # cameras lock an account that fails too often


def is_sparse(fps: float | None) -> bool:
    return fps is not None and fps < 0.95 * FEWEST_FPS


def rate_caution(fps: float | None) -> str:
    if is_sparse(fps):
        return f"it sends {fps:.1f} frames a second, and {FEWEST_FPS:g} are needed to show motion"
    if fps and fps < 0.95 * ENOUGH_FPS:
        return f"it sends {fps:.1f} frames a second; below {ENOUGH_FPS:g}, activities are unreliable"
    return ""


class Stream:
    """The public attributes are for another thread to read."""

    def __init__(self, address: Address, rate_hz: float, skips: bool = False) -> None:
        self.reception = Reception()
        self._lookout = CameraLookout(self.reception.upright) if skips and address.is_rtsp else None
        self.longest_hold_s = MOST_HELD_S if self._lookout else 0.0
        self.trouble: str | None = None  # since the last frame
        self.breaks = 0
        self.alive_s = time.monotonic()
        self._address, self._rate_hz = address, rate_hz

    def heed(self, leeway: Leeway) -> float:
        """Takes the tracker's, which only one that `skips` uses. Returns how long frames may now be held."""
        if self._lookout:
            self._lookout.leeway = leeway
        return self.longest_hold_s if leeway.is_unchanged else 0.0

    def for_ever(self) -> Iterator[Timed]:
        last_s, failures = -math.inf, 0
        while True:
            try:
                for time_s, frame in self.connection():
                    is_behind, failures = time_s < last_s - LATE_S - self.reception.delay_s, 0
                    self.trouble = "this computer's clock was set back, and is waited for" if is_behind else None
                    if time_s > last_s:
                        yield (last_s := time_s), frame
            except Trouble as trouble:
                self.trouble, self.breaks = str(trouble), self.breaks + (self.trouble is None and last_s > 0)
                wait_s = REFUSED_RETRY_S if isinstance(trouble, Refused) else RETRY_S[min(failures, len(RETRY_S) - 1)]
                self.alive_s, failures = time.monotonic() + wait_s, failures + 1
                time.sleep(wait_s)

    def connection(self) -> Generator[Timed, None, None]:
        """Ends only by raising `Trouble`."""
        pictured_s = time.monotonic()
        with closing(self._frames()) as frames:
            for timed in frames:
                self.alive_s = time.monotonic()
                if timed:
                    pictured_s = self.alive_s
                    yield timed
                elif self.alive_s - pictured_s > NO_PICTURE_S:
                    raise Trouble("its pictures are damaged")

    def _frames(self) -> Frames:
        if self._address.file:
            return looped.frames(self._address.file)
        if self._address.is_rtsp:
            return rtsp.frames(self._address, self._rate_hz, self.reception, self._lookout)
        from siteplume.live.sources import http  # the others need no extra

        return http.frames(self._address, self._rate_hz, self.reception)
