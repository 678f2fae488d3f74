"""Holding a dozing camera's packets until its next key frame, which says whether they need be decoded."""

import time

import av

from siteplume.live.sources.interface import TIMEOUT_S
from siteplume.video.frames import Upright
from siteplume.video.lookout import Leeway, Lookout

MOST_HELD_S = 2.2  # results are this much later, and a kill loses this much more. Most cameras are set to 2 s or less
MOST_NOTED = 1000  # packets


class CameraLookout(Lookout):
    """It knows when the packets that were held came."""

    shortest_s, longest_s = 0.9, MOST_HELD_S

    def __init__(self, upright: Upright) -> None:
        super().__init__(upright)
        self._came_s: dict[int | None, float] = {}  # by timestamp

    def waits_at_key(self, step_s: float) -> bool:
        """Where key frames are too far apart, waiting for the next would only delay the frames."""
        return self.is_dozing and step_s <= self.longest_s

    def note_held(self, packet: av.Packet) -> None:
        self._came_s[packet.pts] = time.time()
        if len(self._came_s) > MOST_NOTED:
            del self._came_s[next(iter(self._came_s))]

    def is_stale(self, frame: av.VideoFrame) -> bool:
        """Whether it was held until the connection timed out. Given now, it would pass for a sign of life."""
        return frame.pts in self._came_s and time.time() - next(reversed(self._came_s.values())) >= TIMEOUT_S

    def came_s(self, frame: av.VideoFrame) -> float:
        """A camera's clock is judged by this. Frames in bursts would hide a slow one."""
        return self._came_s.pop(frame.pts, None) or time.time()

    def forget(self) -> None:
        """A new connection may have the same timestamps, and its first frames should not wait."""
        self.leeway = Leeway()
        self._came_s.clear()
