"""Leaving undecoded the frames between two key frames, where nothing can have happened between them.

Three things must agree: the tracker is dozing, both key frames show it what it last saw, and the packets between are
no larger than those of the stillness before. Work too slow to enlarge a packet still changes the next key frame.
"""

from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple, cast

import av
from av.video.frame import PictureType

from siteplume.numerics.arrays import Array
from siteplume.numerics.threads import MOST_AHEAD
from siteplume.video.frames import GAP_S, Frame, Upright

CODECS = ("h264", "hevc")
LONGEST_S = 12.0  # between key frames. In longer, a truck could come and go
FEWEST_FRAMES = 4  # with less between key frames, looking ahead costs more than it saves
USUAL_S = 4  # of stillness, whose fullest second says how large its packets get
BUSIER, SPARE_BYTES = 1.6, 200  # than that second
IsUnchanged = Callable[[Array], bool]


class Lookout:
    """Takes the tracker's test of a picture to the decoder, which may be in another thread.

    A test is heeded a fixed number of frames after it was given, so that every run skips the same frames.
    """

    def __init__(self, upright: Upright) -> None:
        self._upright = upright
        self._given: deque[IsUnchanged | None] = deque([None] * (MOST_AHEAD + 1))
        self._test: IsUnchanged | None = None

    def give(self, test: IsUnchanged | None) -> None:
        """After each frame; None while the tracker is awake."""
        self._given.append(test)

    def paced(self, frames: Iterable[Frame]) -> Generator[Frame, None, None]:
        for frame in frames:
            yield frame
            self._test = self._given.popleft() if self._given else None

    @property
    def is_dozing(self) -> bool:
        return self._test is not None

    def is_unchanged(self, frame: av.VideoFrame) -> bool:
        return self._test is not None and self._test(self._upright(frame))


class Skipped(NamedTuple):
    """A key frame, and the packets after it."""

    key: av.VideoFrame
    packets: list[av.Packet]

    def frames(self) -> Iterator[av.VideoFrame]:
        """A frame with no pixels stands for each that was not decoded."""
        for index, stamp in enumerate(sorted(packet.pts or 0 for packet in self.packets)):
            frame = av.VideoFrame() if index else self.key
            frame.pts, frame.time_base = stamp, self.packets[0].time_base
            yield frame


class Skipper:
    def __init__(self, stream: av.VideoStream, lookout: Lookout) -> None:
        self._lookout = lookout
        self._peeker = cast(av.VideoCodecContext, av.CodecContext.create(stream.codec_context.name, "r"))
        self._peeker.extradata, self._peeker.thread_count = stream.codec_context.extradata, 1
        self._decoded: deque[tuple[float, int]] = deque(maxlen=1000)  # the time and size of the last packets
        self._unchanged: tuple[av.Packet, av.VideoFrame] | None = None  # the key frame that ended the last skip

    def sifted(self, packets: Iterable[av.Packet]) -> Iterator[av.Packet | Skipped]:
        group: list[av.Packet] = []  # from a key frame on, while it may yet be skipped
        resumed_at = None
        for packet in packets:
            if group and (packet.is_keyframe or not abs(_time_s(packet) - _time_s(group[0])) <= LONGEST_S):
                if packet.is_keyframe and (key := self._key_if_still(group, packet)):
                    yield Skipped(key, group)
                    resumed_at = _time_s(packet)
                else:
                    yield from map(self._noted, group)
                group = []
            if resumed_at is not None and 0 < resumed_at - _time_s(packet) < GAP_S:
                continue  # it is shown before its key frame, and builds on what was skipped
            if group or (packet.is_keyframe and self._lookout.is_dozing):
                group.append(packet)
            else:
                resumed_at = None if packet.is_keyframe else resumed_at
                yield self._noted(packet)
        yield from group

    def _noted(self, packet: av.Packet) -> av.Packet:
        if packet.pts is not None and not packet.is_keyframe:
            self._decoded.append((_time_s(packet), packet.size))
        return packet

    def _key_if_still(self, group: list[av.Packet], end: av.Packet) -> av.VideoFrame | None:
        times_s = [*sorted(map(_time_s, group)), _time_s(end)]
        is_whole = all(0 < b - a <= GAP_S for a, b in pairwise(times_s)) and not any(p.is_corrupt for p in group)
        if len(group) < FEWEST_FRAMES or not is_whole or not self._is_quiet(group[1:]):
            return None
        known, self._unchanged = self._unchanged, None
        key = known[1] if known and known[0] is group[0] else self._peek(group[0])
        if key is None or (last := self._peek(end)) is None:
            return None
        self._unchanged = end, last
        return key

    def _is_quiet(self, packets: list[av.Packet]) -> bool:
        if not self._decoded:
            return False
        usual, now, last_s = Counter[int](), Counter[int](), self._decoded[-1][0]
        for time_s, size in self._decoded:
            usual[int(last_s - time_s)] += size
        for packet in packets:
            now[int(_time_s(packet) - _time_s(packets[0]))] += packet.size
        return max(now.values()) <= BUSIER * max(usual[second] for second in range(USUAL_S)) + SPARE_BYTES

    def _peek(self, packet: av.Packet) -> av.VideoFrame | None:
        """Its picture, if that is whole and unchanged."""
        try:
            frames = [*self._peeker.decode(packet), *self._peeker.decode(None)]
        except av.FFmpegError:
            frames = []
        self._peeker.flush_buffers()
        is_whole = len(frames) == 1 and frames[0].pict_type == PictureType.I and not frames[0].is_corrupt
        return frames[0] if is_whole and self._lookout.is_unchanged(frames[0]) else None


def _time_s(packet: av.Packet) -> float:
    """NaN where it has none, which fails every comparison."""
    return float("nan") if packet.pts is None or packet.time_base is None else packet.pts * float(packet.time_base)
