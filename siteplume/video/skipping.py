"""Leaving undecoded the frames between two key frames, where nothing can have happened between them.

Three things must agree: the tracker is dozing, both key frames show it what it last saw, and the packets between are
no larger than those of the stillness before. At a fixed bit rate the packets say little, but work changes the next key
frame all the same, unless the machine returns to within a fraction of a pixel of where it stood.
"""

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import av
from av.video.frame import PictureType

from siteplume.video.bitstream import twin_of
from siteplume.video.frames import GAP_S
from siteplume.video.lookout import Lookout

USUAL_S = 4  # of stillness, which say how large its packets get
BUSIER, SPARE_BYTES = 1.08, 200  # than the fullest of those seconds, beyond what they vary by. Noise takes most bytes


class Skipped(NamedTuple):
    """A key frame, and the packets from it on."""

    key: av.VideoFrame
    packets: list[av.Packet]

    def frames(self) -> Iterator[av.VideoFrame]:
        """A frame with no pixels stands for each that was not decoded."""
        time_base = self.packets[0].time_base
        for index, stamp in enumerate(sorted(packet.pts or 0 for packet in self.packets)):
            frame = av.VideoFrame() if index else self.key
            frame.pts, frame.time_base = stamp, time_base
            yield frame


class Skipper:
    def __init__(self, stream: av.VideoStream, lookout: Lookout) -> None:
        self._lookout, self._unit_s = lookout, float(stream.time_base or 0)
        self._peeker = twin_of(stream.codec_context)
        self._peeker.thread_count = 1
        self._decoded: deque[tuple[float, int]] = deque(maxlen=1000)  # the time and size of the last packets
        self._unchanged: tuple[av.Packet, av.VideoFrame] | None = None  # the key frame that ended the last skip

    def sifted(self, packets: Iterable[av.Packet]) -> Iterator[av.Packet | Skipped]:
        group: list[av.Packet] = []  # from a key frame on, while it may yet be skipped
        lookout, resumed_s, keyed_s = self._lookout, -math.inf, math.inf
        try:
            for packet in packets:
                time_s = self._time_s(packet)
                span_s = time_s - self._time_s(group[0]) if group else math.nan
                is_in_reach = abs(span_s) <= lookout.longest_s and lookout.is_dozing
                if group and (not is_in_reach or (packet.is_keyframe and span_s >= lookout.shortest_s)):
                    if is_in_reach and (key := self._key_if_still(group, packet)):
                        yield Skipped(key, group)
                        resumed_s = time_s
                    else:
                        yield from map(self._noted, group)
                    group = []
                if 0 < resumed_s - time_s < GAP_S:
                    continue  # it is shown before its key frame, and builds on what was skipped
                resumed_s = resumed_s if time_s == resumed_s else -math.inf
                may_wait = packet.is_keyframe and lookout.waits_at_key(time_s - keyed_s)
                keyed_s = time_s if packet.is_keyframe else keyed_s
                if group or may_wait:
                    group.append(packet)
                    lookout.note_held(packet)
                else:
                    yield self._noted(packet)
        except av.FFmpegError:
            yield from group
            raise
        yield from group

    def _time_s(self, packet: av.Packet) -> float:
        """NaN where it has none, which fails every comparison."""
        return math.nan if packet.pts is None else packet.pts * self._unit_s

    def _noted(self, packet: av.Packet) -> av.Packet:
        if packet.pts is not None and not packet.is_keyframe:
            time_s = self._time_s(packet)
            if self._decoded and time_s < self._decoded[-1][0] - GAP_S:  # the clock was reset
                self._decoded.clear()
            self._decoded.append((time_s, packet.size))
        return packet

    def _key_if_still(self, group: list[av.Packet], end: av.Packet) -> av.VideoFrame | None:
        times_s = [*sorted(map(self._time_s, group)), self._time_s(end)]
        is_whole = all(0 < b - a <= GAP_S for a, b in pairwise(times_s)) and not any(p.is_corrupt for p in group)
        if not is_whole or not self._is_quiet([(self._time_s(p), p.size) for p in group if not p.is_keyframe]):
            return None
        known, self._unchanged = self._unchanged, None
        key = known[1] if known and known[0] is group[0] else self._peek(group[0])
        if key is None or (last := self._peek(end)) is None:
            return None
        self._unchanged = end, last
        return key

    def _is_quiet(self, sizes: list[tuple[float, int]]) -> bool:
        if not sizes or not self._decoded:
            return False
        last_s = max(self._decoded)[0]
        still = _by_second(
            [(last_s - time_s, size) for time_s, size in self._decoded if last_s - time_s < USUAL_S - 1e-3]
        )
        now = _by_second([(time_s - sizes[0][0], size) for time_s, size in sizes])
        spread = max(still) - median(still)
        return max(now) <= BUSIER * max(still) + spread + SPARE_BYTES

    def _peek(self, packet: av.Packet) -> av.VideoFrame | None:
        """Its picture, if that is whole and unchanged."""
        try:
            frames = [*self._peeker.decode(packet), *self._peeker.decode(None)]
        except av.FFmpegError:
            frames = []
        self._peeker.flush_buffers()
        is_whole = len(frames) == 1 and frames[0].pict_type == PictureType.I and not frames[0].is_corrupt
        return frames[0] if is_whole and self._lookout.is_unchanged(frames[0]) else None


def _by_second(sizes: list[tuple[float, int]]) -> list[int]:
    seconds = Counter[int]()
    for time_s, size in sizes:
        seconds[int(time_s + 1e-6)] += size
    return list(seconds.values())
