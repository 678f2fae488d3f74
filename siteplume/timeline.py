"""Activity, Segment and Timeline: the types that every part speaks."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from operator import attrgetter
from typing import Any, overload

EPSILON_S = 1e-6
DOUBT_BELOW = 0.7  # in confidence
DOUBT_SHORTEST_S = 1.0  # every boundary is unsure for a frame or two


class Activity(StrEnum):
    """What a machine was doing. Members are strings, and compare equal to their names in lower case."""

    DIGGING = "digging"
    SWINGING = "swinging"
    DUMPING = "dumping"
    HAULING = "hauling"
    IDLING = "idling"
    PARKED = "parked"
    UNOBSERVED = "unobserved"


WORKING: tuple[str, ...] = ("digging", "swinging", "dumping", "hauling")
RUNNING: tuple[str, ...] = (*WORKING, "idling")  # the engine runs, so the time is counted


@dataclass(frozen=True, slots=True)
class Segment:
    """One activity from `start_s` up to `end_s`. A model trained on other classes gives other names."""

    start_s: float
    end_s: float
    activity: str
    confidence: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.start_s < self.end_s < math.inf:
            raise ValueError(f"a segment cannot run from {self.start_s} s to {self.end_s} s")

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def _record(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("start_s", "end_s", "duration_s", "activity", "confidence")}


class Timeline:
    """Segments that tile `0..duration_s`. Gaps become `unobserved`, and equal neighbours are joined."""

    def __init__(self, segments: Iterable[Segment] = (), duration_s: float | None = None) -> None:
        tiled: list[Segment] = []
        for segment in sorted(segments, key=attrgetter("start_s")):
            extend(tiled, segment)
        if duration_s is not None:
            while tiled and tiled[-1].start_s >= duration_s - EPSILON_S:
                tiled.pop()
            end_s = tiled[-1].end_s if tiled else 0.0
            if duration_s > end_s + EPSILON_S:
                extend(tiled, Segment(end_s, duration_s, Activity.UNOBSERVED.value))
            elif tiled:
                tiled[-1] = replace(tiled[-1], end_s=duration_s)
        self.segments: tuple[Segment, ...] = tuple(tiled)

    def __iter__(self) -> Iterator[Segment]:
        return iter(self.segments)

    def __len__(self) -> int:
        return len(self.segments)

    @overload
    def __getitem__(self, index: int) -> Segment: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Segment, ...]: ...
    def __getitem__(self, index: int | slice) -> Segment | tuple[Segment, ...]:
        try:
            return self.segments[index]
        except TypeError:
            raise TypeError("an index counts segments; for seconds, use at() or between()") from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Timeline) and self.segments == other.segments

    def __repr__(self) -> str:
        return f"<Timeline of {len(self)} segments, {self.duration_s:g} s>"

    @property
    def duration_s(self) -> float:
        return self.segments[-1].end_s if self.segments else 0.0

    def seconds(self) -> dict[str, float]:
        """Time spent in each activity, with every `Activity` present."""
        seconds = {activity.value: 0.0 for activity in Activity}
        for segment in self:
            seconds[segment.activity] = seconds.get(segment.activity, 0.0) + segment.duration_s
        return seconds

    def at(self, time_s: float) -> str:
        """The activity at a moment; `unobserved` outside the timeline."""
        index = bisect_right(self.segments, time_s, key=lambda s: s.end_s)
        return self.segments[index].activity if time_s >= 0 and index < len(self) else Activity.UNOBSERVED.value

    def between(self, from_s: float, to_s: float) -> "Timeline":
        """The same timeline with everything outside a period `unobserved`. Times stay those of the video."""
        return Timeline(between(self, from_s, to_s), self.duration_s)

    def to_records(self) -> list[dict[str, Any]]:
        """A row for each segment, as a DataFrame takes them."""
        return [segment._record() for segment in self]


def between(segments: Iterable[Segment], from_s: float, to_s: float, zero_s: float = 0.0) -> list[Segment]:
    """What lies in a period, with its times counted from `zero_s`."""
    kept = []
    for s in segments:
        if (end_s := min(s.end_s, to_s)) - (start_s := max(s.start_s, from_s)) > EPSILON_S:
            kept.append(Segment(start_s - zero_s, end_s - zero_s, s.activity, s.confidence))
    return kept


def joined(segments: Iterable[Segment]) -> list[Segment]:
    """With equal neighbours made one, and gaps left as they are."""
    tiled: list[Segment] = []
    for segment in segments:
        extend(tiled, segment)
    return [s for s in tiled if s.activity != Activity.UNOBSERVED]


def without(segments: Iterable[Segment], periods: Iterable[tuple[float, float]]) -> list[Segment]:
    """What lies outside all the periods."""
    kept = list(segments)
    for from_s, to_s in periods:
        kept = [*between(kept, 0, from_s), *between(kept, to_s, math.inf)]
    return kept


def extend(tiled: list[Segment], segment: Segment) -> None:
    """Add a later segment to a list that tiles time from 0, keeping it so."""
    end_s = tiled[-1].end_s if tiled else 0.0
    if segment.start_s < end_s - EPSILON_S:
        raise ValueError(f"segments overlap at {segment.start_s:g} s")
    if segment.start_s > end_s + EPSILON_S:
        extend(tiled, Segment(end_s, segment.start_s, Activity.UNOBSERVED.value))
    elif segment.end_s <= end_s:
        return
    elif segment.start_s != end_s:
        segment = replace(segment, start_s=end_s)
    if not tiled or tiled[-1].activity != segment.activity:
        tiled.append(segment)
        return
    last = tiled[-1]
    confidence = mean_confidence(last.confidence, last.duration_s, segment.confidence, segment.duration_s)
    tiled[-1] = Segment(last.start_s, segment.end_s, last.activity, confidence)


def mean_confidence(first: float | None, first_length: float, then: float | None, length: float) -> float | None:
    """Of two segments that are joined."""
    return None if first is None or then is None else first + (then - first) * length / (first_length + length)


def observed_s(segments: Iterable[Segment]) -> float:
    return sum(s.duration_s for s in segments if s.activity != Activity.UNOBSERVED)


def running_s(seconds: Mapping[str, float]) -> float:
    """Of seconds by activity, those in which the engine is taken to run."""
    return sum(s for activity, s in seconds.items() if activity not in (Activity.PARKED, Activity.UNOBSERVED))
