"""Telling the decoder, which may be in another thread, what the tracker can do without."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import NamedTuple

import av

from siteplume.numerics.arrays import Array
from siteplume.numerics.threads import MOST_AHEAD
from siteplume.video.frames import Frame, Upright


class Leeway(NamedTuple):
    is_unchanged: Callable[[Array], bool] | None = None  # while it dozes, the test that frames may be skipped by
    is_near: bool = False  # every machine is in sight, and so large that its crop shows none of the finest detail


class Lookout:
    # Between the key frames that are looked at. Nearer ones cost more, and more can happen between further ones.
    shortest_s: float
    longest_s: float

    def __init__(self, upright: Upright) -> None:
        self._upright = upright
        self.leeway = Leeway()

    @property
    def is_dozing(self) -> bool:
        return self.leeway.is_unchanged is not None

    def is_unchanged(self, frame: av.VideoFrame) -> bool:
        return (test := self.leeway.is_unchanged) is not None and test(self._upright(frame))

    def waits_at_key(self, step_s: float) -> bool:
        """Whether packets are held from a key frame on, which came this long after the last."""
        return self.is_dozing

    def note_held(self, packet: av.Packet) -> None:
        """It waits for the next key frame."""


class FileLookout(Lookout):
    """It heeds the tracker a fixed number of frames late, so that every run decodes alike."""

    shortest_s, longest_s = 3.0, 12.0

    def __init__(self, upright: Upright) -> None:
        super().__init__(upright)
        self._given = deque([Leeway()] * (MOST_AHEAD + 1))

    def give(self, leeway: Leeway) -> None:
        """After each frame."""
        self._given.append(leeway)

    def paced(self, frames: Iterable[Frame]) -> Generator[Frame, None, None]:
        for frame in frames:
            yield frame
            self.leeway = self._given.popleft() if self._given else Leeway()
