"""Reading a video file by its timestamps."""

import math
import re
import statistics
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np
from av.container import InputContainer
from av.video.reformatter import VideoReformatter

from siteplume.arrays import Array
from siteplume.errors import SiteplumeError, UsageError
from siteplume.files import check_readable

VIDEO_SUFFIXES = frozenset(
    (".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".wmv", ".asf", ".flv", ".3gp", ".ogv", ".mpg", ".mpeg",
     ".ts", ".mts", ".m2ts", ".dav", ".h264", ".264", ".h265", ".265", ".hevc")
)  # fmt: skip
FRAME_SUFFIXES = frozenset((".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp"))
FEWEST_FRAMES = 10  # fewer pictures in a folder are photographs
LONGEST_SIDE_PX = 960  # more costs time, and adds nothing unless the machine is under a tenth of the picture
NO_TIMESTAMPS = 0x80  # FFmpeg's AVFMT_NOTIMESTAMPS
GAP_S = 1.5  # a longer wait between frames is time not seen
FEWEST_FPS = 2.0
ENOUGH_FPS = 5.0
REORDER_S = 0.5  # timestamps that go back less than this are a container's B-frame order, not a reset clock


class Frame(NamedTuple):
    """The picture that stands for the time from `tick / rate_hz` until the next tick."""

    tick: int
    time_s: float  # when the picture was really taken
    picture: Array  # BGR, upright, with square pixels


def find_videos(path: Path) -> list[Path]:
    """A file stands for itself. A folder gives the videos and the folders of frames below it, hidden ones apart."""
    if not path.is_dir():
        return [path]
    entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith("."))
    videos = [e for e in entries if e.suffix.lower() in VIDEO_SUFFIXES and not e.is_dir()]
    videos += [video for e in entries if e.is_dir() and not e.is_symlink() for video in find_videos(e)]
    return videos or ([path] if len(numbered_frames(path)) >= FEWEST_FRAMES else [])


def numbered_frames(folder: Path) -> dict[int, Path]:
    """Pictures by the last number in their names, counted from the lowest. A missing number is a missing frame."""
    pictures = [p for p in folder.iterdir() if p.suffix.lower() in FRAME_SUFFIXES and not p.name.startswith(".")]
    numbered = sorted((int(numbers[-1]), p) for p in pictures if (numbers := re.findall(r"\d+", p.stem)))
    steps = [b - a for (a, _), (b, _) in pairwise(numbered)]
    if steps and statistics.median(steps) != 1:  # times or a stride, not a count: only their order tells
        return dict(
            enumerate(sorted((p for _, p in numbered), key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), p.name)))
        )
    return {number - numbered[0][0]: picture for number, picture in numbered}


class Video:
    """A file or a folder of frames. Reading to the end settles `duration_s` and `warnings`.

    `fps` replaces a file's timestamps.
    """

    def __init__(self, path: Path, fps: float | None = None) -> None:
        if fps is not None and not 0 < fps <= 1000:
            raise UsageError(f"--fps {fps:g}: give a frame rate above 0 and at most 1000")
        self.path, self.fps = path, fps
        self.warnings: list[str] = []
        self._reformatter = VideoReformatter()
        self._damaged, self._end_s = 0, 0.0
        self._declared_s, self._aspect = self._probe()
        self.duration_s = self._declared_s

    def frames(self, rate_hz: float) -> Iterator[Frame]:
        """The frame nearest to each tick. Ticks in a gap are left out; a slow file repeats its pictures."""
        tick, last = 0, None
        for time_s, step_s, decoded in self._timed():
            due = math.floor((time_s + step_s / 2) * rate_hz + 1e-6)
            if last is not None and time_s - last[0] > GAP_S:
                tick, last = max(tick, due), None
            while tick <= due:
                is_nearer = last is not None and tick / rate_hz < (last[0] + time_s) / 2 - 1e-6
                taken_s, frame = last if last and is_nearer else (time_s, decoded)
                yield Frame(tick, taken_s, self._upright(frame))
                tick += 1
            last = time_s, decoded
        while last and tick / rate_hz < self._end_s - 1e-6:
            yield Frame(tick, last[0], self._upright(last[1]))
            tick += 1

    @property
    def size(self) -> tuple[int, int]:
        """Width and height as stored."""
        _, _, frame = next(self._timed())
        return frame.width, frame.height

    def frame_rate(self) -> float:
        """Judged from the first frames' timestamps, since a header's rate is often wrong."""
        times = [time_s for time_s, _, _ in islice(self._timed(), 61)]
        steps = np.diff(times)
        return float(1 / steps[steps < 1.5 * np.median(steps)].mean())

    def every_frame(self) -> Iterator[tuple[float, Array]]:
        return ((time_s, self._upright(frame)) for time_s, _, frame in self._timed())

    def _error(self, cause: str) -> SiteplumeError:
        return SiteplumeError(f"{self.path}: {cause}")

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

    def _probe(self) -> tuple[float, float]:
        """The length that the header claims (0 for none), and the shape of a pixel."""
        if self.path.is_dir():
            if len(numbered_frames(self.path)) < FEWEST_FRAMES:
                raise self._error("holds no videos")
            if self.fps is None:
                raise self._error("a folder of frames has no timestamps; give its frame rate with --fps")
            return len(numbered_frames(self.path)) / self.fps, 1.0
        check_readable(self.path)
        with self.open() as container:
            if container.format.name in ("tty", "image2") or container.format.name.endswith("_pipe"):
                raise self._error("not a video, but text or a single picture")
            if not container.streams.video:
                raise self._error("holds no video stream")
            if self.fps is None and container.format.flags & NO_TIMESTAMPS:
                raise self._error("has no timestamps; give its frame rate with --fps")
            stream = container.streams.video[0]
            declared_s = float((stream.duration or 0) * (stream.time_base or 0))
            if not declared_s and len(container.streams) == 1:
                declared_s = (container.duration or 0) / av.time_base
            return 0.0 if self.fps else declared_s, float(stream.sample_aspect_ratio or 1)

    def _decoded(self) -> Iterator[av.VideoFrame]:
        with self.open() as container:
            stream = container.streams.video[0]
            stream.thread_type = "AUTO"
            try:
                for packet in container.demux(stream):
                    try:
                        yield from stream.decode(packet)
                    except av.FFmpegError:
                        self._damaged += 1
            except av.FFmpegError:
                self._damaged += 1

    def _pictures(self) -> Iterator[tuple[int, av.VideoFrame]]:
        for index, path in numbered_frames(self.path).items():
            encoded = np.fromfile(path, np.uint8)
            if (picture := cv2.imdecode(encoded, cv2.IMREAD_COLOR) if encoded.size else None) is None:
                self._damaged += 1
            else:
                yield index, av.VideoFrame.from_ndarray(picture.astype(np.uint8, copy=False), format="bgr24")

    def _stamped(self) -> Iterator[tuple[float, av.VideoFrame]]:
        self._damaged = 0
        for index, frame in self._pictures() if self.path.is_dir() else enumerate(self._decoded()):
            if self.fps:
                yield index / self.fps, frame
            elif frame.time is not None:
                yield frame.time, frame

    def _timed(self) -> Iterator[tuple[float, float, av.VideoFrame]]:
        """Each frame's time, counted from 0 and only ever rising, and the usual step between frames."""
        stamped = self._stamped()
        first = deque(islice(stamped, 6))
        steps = deque((b - a for a, b in pairwise(sorted(t for t, _ in first)) if b > a), maxlen=15)
        if not steps:
            raise self._error("holds no moving picture that can be decoded")
        offset_s, last_s, count, missing_s, resets = -first[0][0], -math.inf, 0, 0.0, 0
        step_s = statistics.median(steps)
        for stamp_s, frame in chain((first.popleft() for _ in range(len(first))), stamped):
            if stamp_s + offset_s < last_s - REORDER_S:
                offset_s, resets = last_s + step_s - stamp_s, resets + 1
            time_s = stamp_s + offset_s
            if time_s <= last_s:
                continue
            if count:
                steps.append(time_s - last_s)
                step_s = min(statistics.median(steps), GAP_S)
                missing_s += time_s - last_s - step_s if time_s - last_s > GAP_S else 0
            last_s, count = time_s, count + 1
            yield time_s, step_s, frame
        self._settle(last_s + step_s, count, missing_s, resets)

    def _settle(self, end_s: float, count: int, missing_s: float, resets: int) -> None:
        fps = count / (end_s - missing_s)
        if fps < FEWEST_FPS * 0.95:
            raise self._error(f"too few frames to show motion; {FEWEST_FPS:g} a second are needed, and 10 are better")
        self.duration_s, self._end_s, self.warnings = end_s, end_s, []
        if fps < ENOUGH_FPS * 0.95:
            self.warnings.append(
                f"The video has only {fps:.1f} frames a second; below {ENOUGH_FPS:g}, activities are unreliable."
            )
        if missing_s:
            self.warnings.append(f"{missing_s:.1f} s have no frames, and are unobserved.")
        if resets:
            self.warnings.append(f"The timestamps go back at {resets} places; the pieces are read one after another.")
        if self._damaged:
            self.warnings.append(f"The file is damaged: {self._damaged} frames could not be decoded.")
        if self._declared_s > end_s + GAP_S and not resets:
            self.warnings.append(
                f"Only {end_s:.1f} s of the {self._declared_s:.1f} s that the file declares could be read."
            )
            self.duration_s = self._declared_s

    def _upright(self, frame: av.VideoFrame) -> Array:
        width = frame.width * self._aspect
        scale = min(LONGEST_SIDE_PX / max(width, frame.height), 1)
        size = max(round(width * scale), 2), max(round(frame.height * scale), 2)
        picture = self._reformatter.reformat(frame, *size, "bgr24", interpolation="AREA").to_ndarray()
        return np.ascontiguousarray(np.rot90(picture, round(frame.rotation / 90)))
