"""What really happened on a rendered site. Times are seconds of the film."""

from pathlib import Path
from typing import Literal, TypeAlias

from pydantic import BaseModel

from siteplume.numerics.boxes import Box
from siteplume.site.kinds import Kind
from siteplume.timeline import Segment, Timeline

Cause: TypeAlias = Literal["no_truck", "queueing", "being_loaded", "unknown"]


class Idle(BaseModel):
    start_s: float
    end_s: float
    cause: Cause


class Visit(BaseModel):
    """A time is None if it lies outside the film."""

    arrival_s: float | None  # comes into view
    loading_start_s: float | None  # the first bucket begins to fall,
    loading_end_s: float | None  # and the last has fallen
    buckets: int  # during the film
    pulls_away_s: float | None
    departure_s: float | None  # goes out of view


class MachineTruth(BaseModel):
    name: str
    kind: Kind | None  # None for a car on the road
    type: str
    is_traffic: bool
    segments: list[Segment]  # unobserved while less than half of its box is in the picture
    idles: list[Idle]
    visits: list[Visit]
    # One for each frame:
    boxes: list[Box | None]  # with what is hidden, cut to the picture; None if wholly outside
    visible: list[float]  # of what is in the picture, the share that nothing hides
    places_m: list[tuple[float, float] | None]  # x and y of the middle of its tracks or wheels; None if off the site

    @property
    def timeline(self) -> Timeline:
        return Timeline(self.segments)


class Truth(BaseModel):
    duration_s: float
    fps: float
    machines: list[MachineTruth]  # the loading machine, then the site's trucks, then the rest
    ground: list[tuple[float, float, float, float]]  # x and y as fractions of the first frame, and in metres
    camera_m: tuple[float, float, float]  # in the first frame
    camera_is_fixed: bool


def truth_path(video: Path) -> Path:
    return video.with_suffix(".truth.json")
