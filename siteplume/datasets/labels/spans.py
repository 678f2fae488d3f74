"""What every label format is read into, before words and overlaps are checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from siteplume.datasets.origins import Origin
from siteplume.errors import SiteplumeError
from siteplume.files.sources import Source
from siteplume.files.table_options import TableOptions
from siteplume.files.tables import Table
from siteplume.site.kinds import Kind


class Span(NamedTuple):
    start_s: float
    end_s: float
    word: str
    where: str  # in the file, as "row 7"
    confidence: float | None = None
    origin: Origin = Origin.UNKNOWN


@dataclass(frozen=True)
class LabelOptions:
    fps: float | None = None  # for files that count frames
    track: str | None = None  # tier, subject, track, machine or video, where there are several
    mapping: Mapping[str, str] = field(default_factory=dict)  # from a file's word to an activity
    tables: TableOptions = field(default_factory=TableOptions)


@dataclass
class LabelFile:
    """A label file while it is read: its named tracks, and what the user should know of it."""

    source: Source
    fps: float | None
    tracks: dict[str, list[Span]] = field(default_factory=dict)
    videos: dict[str, str] = field(default_factory=dict)  # the video that a track labels, where the file says
    kinds: dict[str, Kind] = field(default_factory=dict)  # and its machine's kind
    table: Table | None = None
    track_headings: list[str] = field(default_factory=list)  # the columns of the table that name its tracks
    units: str = "in seconds"
    warnings: list[str] = field(default_factory=list)
    duration_s: float | None = None
    clock_s: float | None = None  # the time of day at second 0, where the file gives times of day
    predicted: bool = False
    is_trained_on: bool = False  # its predictions are by a model that learned from the same video
    lacks_origins: bool = False  # it is from a labelling page that showed predictions, and kept no note of them
    is_unordered: bool = False  # it says how long each activity took, and not when

    def add(self, track: str, span: Span, video: str = "") -> None:
        self.tracks.setdefault(track, []).append(span)
        if video:
            self.videos[track] = video

    def add_frames(self, track: str, frames: Iterable[tuple[int, str, str]], step: int = 1, video: str = "") -> None:
        """From (frame, word, where) in order, each lasting `step` frames."""
        fps = self.frame_rate()
        for _, group in groupby(enumerate(frames), lambda item: (item[1][0] - item[0] * step, item[1][1])):
            run = [frame for _, frame in group]
            self.add(track, Span(run[0][0] / fps, (run[-1][0] + step) / fps, run[0][1], run[0][2]), video)

    def frame_rate(self) -> float:
        if self.fps is None:
            raise self.error(f"counts frames but gives no frame rate; give it with {self.spelled('fps')}")
        self.units = f"in frames at {self.fps:g} a second"
        return self.fps

    def spelled(self, name: str, value: str | None = None, means: str | None = None) -> str:
        return self.source.options.spelled(name, value, means)

    def error(self, problem: str, where: str = "") -> SiteplumeError:
        return self.source.error(problem, where)
