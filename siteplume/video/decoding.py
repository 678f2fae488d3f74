"""Decoding a video stream: past any damage, and without the frames that nothing needs."""

import statistics
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import av
from av.container import InputContainer
from av.stream import Disposition

from siteplume.video.bitstream import CODECS, starts_afresh, whole
from siteplume.video.lookout import Lookout
from siteplume.video.loop_filter import LoopFilter
from siteplume.video.skipping import Skipped, Skipper

MOST_SPOILED = 300  # frames after damage; a stream with no key frames has mended itself by then
THREADS_ABOVE_PX = 1_000_000  # one thread decodes smaller pictures faster than they are analysed, and wastes less
# These give each packet the time of its picture. AVI, for one, does not.
STAMPED_FORMATS = ("mp4", "matroska", "mpegts", "flv", "rtsp")


def moving_stream(container: InputContainer) -> av.VideoStream | None:
    """The first that is not cover art, which some files mark and others store as a stream of one picture."""
    streams = [s for s in container.streams.video if Disposition.attached_pic not in s.disposition]

    def is_still(stream: av.VideoStream) -> tuple[bool, bool]:
        codec = stream.codec_context
        return stream.frames == 1, codec is None or codec.name in ("mjpeg", "png", "bmp")

    return min(streams, key=is_still, default=None)


def is_large(stream: av.VideoStream) -> bool:
    return stream.codec_context.width * stream.codec_context.height > THREADS_ABOVE_PX


class Decoder:
    def __init__(
        self,
        container: InputContainer,
        rate_hz: float | None = None,
        threads: bool = True,
        lookout: Lookout | None = None,
    ) -> None:
        """With `rate_hz`, and once `offset_s` is set, frames are skipped that no tick and no other frame needs.

        With a `lookout`, so are those in which nothing changes, and a large picture may go without its loop filter.
        """
        self.offset_s: float | None = None  # from a timestamp to the time that ticks count
        self.spoiled = 0  # frames so far that could not be decoded, or that build on one
        self.failure: av.FFmpegError | None = None  # what ended the stream early
        self._container, self._stream = container, moving_stream(container) or container.streams.video[0]
        self._is_drained = True
        self._stamps: deque[float] = deque(maxlen=16)
        self._codec = codec = self._stream.codec_context
        codec.thread_type, codec.thread_count = "AUTO", 0 if threads and is_large(self._stream) else 1
        # HEVC's "non-reference" frames may serve a higher temporal layer, so only H.264's are safe to skip.
        self._is_stamped = any(name in container.format.name for name in STAMPED_FORMATS)
        self._rate_hz = rate_hz if codec.name == "h264" else None
        self._is_live = container.format.name == "rtsp" and codec.name in CODECS
        lookout = lookout if codec.name in CODECS else None
        self._filter = LoopFilter(codec, lookout) if lookout else None
        self._skipper = Skipper(self._stream, lookout) if lookout and self._is_stamped else None

    @property
    def step_s(self) -> float | None:
        """The usual time between frames, skipped ones too. None where packets do not tell."""
        steps = [b - a for a, b in pairwise(sorted(self._stamps)) if b > a]
        return statistics.median(steps) if len(steps) > 4 else None

    def frames(self) -> Iterator[av.VideoFrame | None]:
        """None stands for a spoiled frame: damage smears every picture until the next key frame."""
        spoiled_for = 0
        for frame in self._decoded():
            if frame is None or frame.is_corrupt:
                spoiled_for = MOST_SPOILED
            elif frame.key_frame:
                spoiled_for = 0
            if frame is not None and frame.interlaced_frame:
                self._rate_hz = None  # its two fields may come in separate packets
            self.spoiled += spoiled_for > 0
            yield None if spoiled_for else frame
            spoiled_for = max(spoiled_for - 1, 0)

    def _decoded(self) -> Iterator[av.VideoFrame | None]:
        try:
            packets = self._container.demux(self._stream)
            packets = whole(packets) if self._is_live else packets
            for packet, is_wanted in self._needed(self._skipper.sifted(packets) if self._skipper else packets):
                if isinstance(packet, Skipped):
                    yield from self._drained(packet.packets[0])
                    yield from packet.frames()
                    continue
                codec = self._filter.codec_for(packet) if self._filter else self._codec
                if codec is not self._codec:
                    yield from self._drained(packet)
                    self._codec = codec
                yield from self._frames_of(packet, is_wanted)
        except av.FFmpegError as error:
            self.failure = error

    def _needed(self, packets: Iterable[av.Packet | Skipped]) -> Iterator[tuple[av.Packet | Skipped, bool]]:
        """Each with whether a tick wants it. Nothing builds on those between the last tick and a fresh start.

        A camera's are not held back here, since its clock is judged by when they come.
        """
        held: list[av.Packet] = []
        for packet in packets:
            if isinstance(packet, Skipped):
                yield from _released(held)
                yield packet, True
                continue
            is_wanted = self._is_wanted(packet)
            if held and not self._comes_soon(packet, held):
                yield from _released(held)
            elif not (is_wanted or packet.is_keyframe or self._is_live):
                held.append(packet)
                continue
            if held and packet.is_keyframe and starts_afresh(packet, self._codec):
                held.clear()
            yield from _released(held)
            yield packet, is_wanted

    def _comes_soon(self, packet: av.Packet, held: list[av.Packet]) -> bool:
        """After them all, and within a tick. Where the clock jumps, the last frame says how long the video ran."""
        first, last = held[0].pts or 0, held[-1].pts or 0
        ticks = ((packet.pts or 0) - first) * float(packet.time_base or 0) * (self._rate_hz or 0)
        return packet.pts is not None and packet.pts > last and ticks < 1.001

    def _frames_of(self, packet: av.Packet, is_wanted: bool) -> Sequence[av.VideoFrame | None]:
        self._codec.skip_frame = "DEFAULT" if is_wanted else "NONREF"
        self._is_drained = False
        try:
            return self._codec.decode(packet)
        except av.FFmpegError:
            return [None]

    def _drained(self, before: av.Packet) -> Sequence[av.VideoFrame | None]:
        """The frames that the decoder still holds. It then starts afresh."""
        if self._is_drained:
            return []
        end = av.Packet()
        end.time_base = before.time_base
        frames, self._is_drained = self._frames_of(end, True), True
        self._codec.flush_buffers()
        return frames

    def _is_wanted(self, packet: av.Packet) -> bool:
        if not self._is_stamped or packet.pts is None or packet.time_base is None:
            return True
        self._stamps.append(stamp_s := packet.pts * float(packet.time_base))
        if self._rate_hz is None or self.offset_s is None or (step_s := self.step_s) is None:
            return True
        ticks = (stamp_s + self.offset_s) * self._rate_hz
        return abs(ticks - round(ticks)) / self._rate_hz <= step_s / 2 + 2e-3


def _released(held: list[av.Packet]) -> Iterator[tuple[av.Packet, bool]]:
    while held:
        yield held.pop(0), False
