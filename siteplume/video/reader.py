"""Reading a video file by its timestamps."""

import math
import re
import statistics
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice, pairwise, takewhile
from pathlib import Path

import av
import cv2
import numpy as np
from av.container import InputContainer

from siteplume.errors import SiteplumeError, UsageError
from siteplume.files.disk import check_readable, stamps
from siteplume.numerics.arrays import Array
from siteplume.video.decoding import STAMPED_FORMATS, Decoder, is_large, moving_stream
from siteplume.video.folders import FEWEST_FRAMES, numbered_frames
from siteplume.video.frames import GAP_S, Frame, Upright, on_ticks
from siteplume.video.lookout import Lookout

NO_TIMESTAMPS = 0x80  # FFmpeg's AVFMT_NOTIMESTAMPS
FEWEST_FPS = 2.0
ENOUGH_FPS = 5.0
REORDER_S = 0.5  # timestamps that go back less than this are a container's B-frame order, not a reset clock
SPARSE_FRAMES = 50  # a time-lapse is refused after this many, and not at its end
# Some recorders slow down while nothing moves. A file is no time-lapse if it has this long of such short steps.
DENSE_S, DENSE_STEP_S = 1.0, 0.3
TOO_SPARSE = f"too few frames to show motion; {FEWEST_FPS:g} a second are needed, and 10 are better"
SLOWED = "The recorder slows down, presumably while nothing moves. Any work at under 2 frames a second is unreliable."
NEEDS_FPS = "has no timestamps; give its frame rate with --fps"

Timed = tuple[float, av.VideoFrame]


class Video:
    """A file or a folder of frames. Reading to the end settles `duration_s` and `warnings`.

    `fps` replaces a file's timestamps. Leave out `threads` where each core has a video of its own.
    """

    def __init__(
        self, path: Path, fps: float | None = None, threads: bool = True, lookout: Lookout | None = None
    ) -> None:
        if fps is not None and not 0 < fps <= 1000:
            raise UsageError(f"--fps {fps:g}: give a frame rate above 0 and at most 1000")
        self.path, self.fps, self.threads, self._lookout = path, fps, threads, lookout
        self.warnings: list[str] = []
        self.created: str | None = None  # the time that the file's metadata gives
        self.is_large = False  # whether decoding gains from threads
        self.shape = 0, 0  # width and height, as the header gives them
        self._decoder: Decoder | None = None
        self._spoiled = 0
        self._declared_s, self.pixel_aspect = self._probe()
        self.duration_s = self._declared_s

    def frames(self, rate_hz: float, from_s: float = 0.0, to_s: float = math.inf) -> Generator[Frame, None, None]:
        """Give `from_s` only where `can_be_split`."""
        yield from on_ticks(self.stretch(rate_hz, from_s, to_s), rate_hz, Upright(self.pixel_aspect))

    def stretch(self, rate_hz: float, from_s: float, to_s: float, shift_s: float = 0.0) -> Iterator[Timed]:
        """`timed`, up to a time."""
        yield from takewhile(lambda item: item[0] < to_s, self.timed(rate_hz, from_s, shift_s))
        if self._spoiled:
            self.warnings.append(f"The file is damaged, and {self._spoiled} frames were left out.")

    def every_frame(self) -> Iterator[tuple[float, Array]]:
        upright = Upright(self.pixel_aspect)
        return ((time_s, upright(frame)) for time_s, frame in self.timed())

    @property
    def size(self) -> tuple[int, int]:
        """Width and height as stored."""
        _, frame = next(self.timed())
        return frame.width, frame.height

    def frame_rate(self) -> float:
        """Judged from the first frames' timestamps, since a header's rate is often wrong."""
        steps = np.diff([time_s for time_s, _ in islice(self.timed(), 61)])
        return float(1 / steps[steps < 1.5 * np.median(steps)].mean())

    def can_be_split(self) -> bool:
        """Whether the timestamps run evenly to the declared end, so that any piece can be found by its time."""
        times = self._packet_times()
        is_even = len(times) > 1 and np.abs(np.diff(times)).max() < GAP_S
        return bool(is_even and abs(np.ptp(times) - self._declared_s) < GAP_S)

    def _packet_times(self) -> Array:
        """Found without decoding; none where packets do not tell."""
        if not self.fps:
            with self.open() as container, suppress(av.FFmpegError):
                if any(name in container.format.name for name in STAMPED_FORMATS):
                    stream = self.stream_in(container)
                    stamps = np.fromiter((p.pts for p in container.demux(stream) if p.pts is not None), float)
                    return stamps * float(stream.time_base or 0)
        return np.zeros(0)

    def stream_in(self, container: InputContainer) -> av.VideoStream:
        if (stream := moving_stream(container)) is None:
            raise self._error("holds no video stream")
        return stream

    def open(self) -> InputContainer:
        try:
            # A playlist posing as a video must not reach the network.
            options = {"protocol_whitelist": "file"}
            return av.open(f"file:{self.path.absolute()}", options=options, metadata_errors="replace")
        except av.FFmpegError:
            with self.path.open("rb") as file:
                is_mp4 = file.read(8)[4:] == b"ftyp"
            cause = "an MP4 with no index; its recording was cut short" if is_mp4 else "not a video that can be read"
            raise self._error(cause) from None

    def _error(self, cause: str) -> SiteplumeError:
        return SiteplumeError(f"{self.path}: {cause}")

    def _probe(self) -> tuple[float, float]:
        """The length that the header claims (0 for none), and the shape of a pixel."""
        if self.path.is_dir():
            stamps(self.path)  # refuses a folder that cannot be read
            if len(numbered_frames(self.path)) < FEWEST_FRAMES:
                raise self._error("holds no videos")
            if self.fps is None:
                raise self._error(f"a folder of frames {NEEDS_FPS}")
            return len(numbered_frames(self.path)) / self.fps, 1.0
        check_readable(self.path)
        with self.open() as container:
            form = container.format
            is_pictures = form.name.endswith("_pipe")  # one picture, or a camera's raw MJPEG
            if form.name in ("tty", "image2") or (is_pictures and len(list(islice(container.demux(), 3))) < 3):
                raise self._error("not a video, but text or a single picture")
            stream = self.stream_in(container)
            if self.fps is None and (form.flags & NO_TIMESTAMPS or is_pictures):
                raise self._error(NEEDS_FPS)
            if stream.codec_context is None:
                raise self._error("its video is in a codec that cannot be decoded")
            self.is_large, self.shape = is_large(stream), (stream.codec_context.width, stream.codec_context.height)
            self.created = container.metadata.get("creation_time") or stream.metadata.get("creation_time")
            return 0.0 if self.fps else _declared_s(container, stream), float(stream.sample_aspect_ratio or 1)

    def _decoded(self, rate_hz: float | None, seek_s: float | None) -> Iterator[av.VideoFrame | None]:
        with self.open() as container:
            if seek_s is not None:
                container.seek(int(seek_s * av.time_base))
            rate_hz = None if self.fps else rate_hz
            self._decoder = decoder = Decoder(container, rate_hz, self.threads, self._lookout if rate_hz else None)
            for frame in decoder.frames():
                if seek_s is not None and decoder.offset_s is None:
                    decoder.spoiled = 0  # what lies before the first key frame of a piece is no damage
                self._spoiled = decoder.spoiled
                yield frame

    def _pictures(self) -> Iterator[tuple[int, av.VideoFrame | None]]:
        for index, path in numbered_frames(self.path).items():
            encoded = np.fromfile(path, np.uint8)
            if (picture := cv2.imdecode(encoded, cv2.IMREAD_COLOR) if encoded.size else None) is None:
                self._spoiled += 1
            else:
                yield index, av.VideoFrame.from_ndarray(picture.astype(np.uint8, copy=False), format="bgr24")

    def _stamped(self, rate_hz: float | None = None, seek_s: float | None = None) -> Iterator[Timed]:
        self._spoiled, self.warnings, stamped, unstamped = 0, [], 0, 0
        for index, frame in self._pictures() if self.path.is_dir() else enumerate(self._decoded(rate_hz, seek_s)):
            if frame is not None and (stamp_s := index / self.fps if self.fps else frame.time) is not None:
                stamped += 1
                yield stamp_s, frame
            elif frame is not None and (unstamped := unstamped + 1) > 10 * (stamped + 2):
                raise self._error(NEEDS_FPS)

    def timed(self, rate_hz: float | None = None, from_s: float = 0.0, shift_s: float = 0.0) -> Iterator[Timed]:
        """Each frame's time, counted from 0 and only ever rising.

        With `rate_hz`, the last is repeated at its end, and frames may be left out that are far from every tick. Ticks
        count from `shift_s` before the file's start.
        """
        zero_s = next(self._stamped())[0] if from_s else None
        stamped = _without_strays(self._stamped(rate_hz, None if zero_s is None else zero_s + from_s))
        first = deque(islice(stamped, 6))
        steps = deque((b - a for a, b in pairwise(sorted(t for t, _ in first)) if b > a), maxlen=15)
        if not steps:
            raise self._error("holds no moving picture that can be decoded" if len(first) < 2 else NEEDS_FPS)

        def step_s() -> float:
            return min((self._decoder and self._decoder.step_s) or statistics.median(steps), GAP_S)

        offset_s = -first[0][0] if zero_s is None else -zero_s
        last_s, count, missing_s, dense_s, resets = -math.inf, 0, 0.0, 0.0, 0
        for stamp_s, frame in chain((first.popleft() for _ in range(len(first))), stamped):
            if stamp_s + offset_s < last_s - REORDER_S:
                offset_s, resets = last_s + step_s() - stamp_s, resets + 1
            if self._decoder:
                self._decoder.offset_s = offset_s + shift_s
            if (time_s := stamp_s + offset_s) <= last_s:
                continue
            if count:
                missing_s += time_s - last_s - step_s() if time_s - last_s > GAP_S else 0
                dense_s += time_s - last_s if time_s - last_s <= DENSE_STEP_S else 0
                steps.append(time_s - last_s)
            last_s, count = time_s, count + 1
            if count == SPARSE_FRAMES and time_s - from_s > count * GAP_S and min(steps) > GAP_S:
                self._refuse_time_lapse(dense_s)
            yield time_s, frame
        end_s = last_s + step_s()
        self._settle(end_s, count / (end_s - from_s - missing_s), missing_s, dense_s, resets)
        if rate_hz:
            yield end_s - 1e-4, frame

    def _refuse_time_lapse(self, dense_s: float) -> None:
        """`dense_s` is of what has been decoded, which may be only a part."""
        steps = np.diff(np.sort(self._packet_times()))
        if max(dense_s, steps[steps <= DENSE_STEP_S].sum()) < DENSE_S:
            raise self._error(TOO_SPARSE)

    def _settle(self, end_s: float, fps: float, missing_s: float, dense_s: float, resets: int) -> None:
        self.duration_s = end_s
        if fps < FEWEST_FPS * 0.95:
            self._refuse_time_lapse(dense_s)
            self.warnings.append(SLOWED)
        elif fps < ENOUGH_FPS * 0.95:
            self.warnings.append(
                f"The video has only {fps:.1f} frames a second; below {ENOUGH_FPS:g}, activities are unreliable."
            )
        if missing_s:
            self.warnings.append(f"{missing_s:.1f} s of {end_s:.1f} s have no usable frames, and are unobserved.")
        if self._decoder and self._decoder.failure:
            self.warnings.append(f"Reading failed after {end_s:.1f} s: {self._decoder.failure.strerror}.")
        if resets:
            self.warnings.append(f"The timestamps go back at {resets} places; the pieces are read one after another.")
        if self._declared_s > end_s + GAP_S and not resets:
            self.warnings.append(
                f"Only {end_s:.1f} s of the {self._declared_s:.1f} s that the file declares could be read."
            )
            self.duration_s = self._declared_s


def _declared_s(container: InputContainer, stream: av.VideoStream) -> float:
    whole_s = (container.duration or 0) / av.time_base * (len(container.streams) == 1)
    if stream.duration or "matroska" not in container.format.name:
        return float((stream.duration or 0) * (stream.time_base or 0)) or whole_s
    # Matroska gives the time of the end, and not the length.
    if tag := re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", "")):
        whole_s = 3600 * int(tag[1]) + 60 * int(tag[2]) + float(tag[3])
    return max(whole_s - float((stream.start_time or 0) * (stream.time_base or 0)), 0.0)


def _without_strays(stamped: Iterable[Timed]) -> Iterator[Timed]:
    """Leave out a lone frame whose timestamp lies far from those of its two neighbours."""
    before_s, held = math.inf, None
    for item in stamped:
        if held and not abs(item[0] - before_s) <= GAP_S < abs(held[0] - before_s):
            before_s = held[0]
            yield held
        held = item
    if held:
        yield held
