"""Consecutive files of one camera, decoded as one stream."""

import math
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from siteplume.errors import SiteplumeError
from siteplume.video.frames import Frame, Upright, on_ticks, orientation
from siteplume.video.lookout import FileLookout, Lookout
from siteplume.video.reader import SLOWED, TOO_SPARSE, Timed, Video

SLACK_S = 0.5  # by which a file may outlast the length that it declares
SHORT_S = 120.0  # this much is decoded and dropped, where a file cannot be entered in its middle


class Clip(NamedTuple):
    """A file, and its place in the stream's time."""

    path: Path
    from_s: float = 0.0
    to_s: float = math.inf
    can_seek: bool = False  # is known to


class Played(NamedTuple):
    """What reading a clip showed."""

    from_s: float
    duration_s: float
    warnings: list[str]
    error: str | None = None
    is_misfit: bool = False  # longer than its place, or turned another way, so it must be read alone


class Playlist:
    """A bad file among several is a gap, and its error is in `played`."""

    def __init__(self, clips: Sequence[Clip], fps: float | None = None, threads: bool = True) -> None:
        self.clips, self.fps, self.threads = clips, fps, threads
        self.played: dict[int, Played] = {}
        self._upright, self._turned = Upright(), list[tuple[int, bool]]()
        self.lookout = FileLookout(self._upright)

    def frames(
        self, rate_hz: float, from_s: float = 0.0, to_s: float = math.inf, is_thrifty: bool = False
    ) -> Generator[Frame, None, None]:
        """If it `is_thrifty`, the `lookout` must be given the tracker's leeway after each frame."""
        timed = self._timed(rate_hz, from_s, to_s, self.lookout if is_thrifty else None)
        return self.lookout.paced(on_ticks(timed, rate_hz, self._upright))

    def _timed(self, rate_hz: float, from_s: float, to_s: float, lookout: Lookout | None) -> Iterator[Timed]:
        sparse = {}
        for index, clip in enumerate(self.clips):
            if clip.from_s < to_s and clip.to_s > from_s:
                try:
                    video = Video(clip.path, self.fps, self.threads, lookout)
                    fits = yield from self._played(video, clip, rate_hz, max(from_s - clip.from_s, 0), to_s)
                    self.played[index] = Played(clip.from_s, video.duration_s, video.warnings, None, not fits)
                except SiteplumeError as error:
                    if len(self.clips) == 1:
                        raise
                    self.played[index] = Played(clip.from_s, 0.0, [], str(error))
                    if str(error).endswith(TOO_SPARSE):
                        sparse[index] = Played(clip.from_s, video.duration_s, [SLOWED])
        if any(not played.error for played in self.played.values()):  # so the stream is no time-lapse
            self.played |= sparse

    def _played(
        self, video: Video, clip: Clip, rate_hz: float, skip_s: float, to_s: float
    ) -> Generator[Timed, None, bool]:
        seeks = skip_s > 0 and (clip.can_seek or (skip_s > SHORT_S and video.can_be_split()))
        if skip_s > SHORT_S and not seeks:
            return True
        last, self._upright.pixel_aspect = None, video.pixel_aspect
        for time_s, frame in video.stretch(rate_hz, skip_s * seeks, to_s - clip.from_s, clip.from_s):
            if last is None:
                self._turned.append(orientation(frame))
            if (at_s := clip.from_s + time_s) > clip.to_s + SLACK_S or self._turned[-1] != self._turned[0]:
                return False
            # A file's last frame is repeated at its end, where the next file has a better one.
            if (seeks or time_s >= skip_s) and at_s < clip.to_s and (frame is not last or clip is self.clips[-1]):
                yield at_s, frame
            last = frame
        return True
