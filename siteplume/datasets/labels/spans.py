"""What every label format is read into, before words and overlaps are checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from siteplume.errors import SiteplumeError


class Span(NamedTuple):
    start_s: float
    end_s: float
    word: str
    where: str  # in the file, as "row 7"
    confidence: float | None = None


@dataclass(frozen=True)
class LabelOptions:
    fps: float | None = None  # for files that count frames
    track: str | None = None  # tier, subject, track, machine or video, where there are several
    mapping: Mapping[str, str] = field(default_factory=dict)  # from a file's word to an activity


@dataclass
class Sheet:
    """A label file while it is read: its named tracks, and what the user should know of it."""

    path: Path
    fps: float | None
    tracks: dict[str, list[Span]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    duration_s: float | None = None
    predicted: bool = False

    def add(self, track: str, span: Span) -> None:
        self.tracks.setdefault(track, []).append(span)

    def add_frames(self, track: str, frames: Iterable[tuple[int, str, str]], step: int = 1) -> None:
        """From (frame, word, where) in order, each lasting `step` frames."""
        fps = self.frame_rate()
        for _, group in groupby(enumerate(frames), lambda item: (item[1][0] - item[0] * step, item[1][1])):
            run = [frame for _, frame in group]
            self.add(track, Span(run[0][0] / fps, (run[-1][0] + step) / fps, run[0][1], run[0][2]))

    def frame_rate(self) -> float:
        if self.fps is None:
            raise self.error("counts frames but gives no frame rate; give it with --fps")
        return self.fps

    def error(self, problem: str, where: str = "") -> SiteplumeError:
        return SiteplumeError(f"{self.path}{where and ', '}{where}: {problem}")
