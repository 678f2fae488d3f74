"""All that a video shows, before any rate is applied. A batch keeps this, so that new rates need no decoding."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict

from siteplume.analysis import registration
from siteplume.analysis.fleets import Lane, Sorted, sort_out
from siteplume.analysis.track_log import TrackLog
from siteplume.numerics.spans import Span, less, shared, total_s, united
from siteplume.record.machine_result import Evidence
from siteplume.record.marks import Mark, clipped
from siteplume.record.result import TRAINED_ON
from siteplume.site.job import View
from siteplume.site.kinds import Kind, in_words
from siteplume.timeline import Segment, Timeline, between, observed_s
from siteplume.video.playlist import Played


class Reading(NamedTuple):
    """Of a stream of files, or a piece of one: a log for everything that was followed."""

    logs: dict[int, TrackLog]
    played: dict[int, Played]  # by clip
    frozen: list[tuple[float, float]]
    kinds_seen: set[Kind]
    rate_hz: float
    watched: Sequence[Span] = ()  # when there was a picture
    camera_faults: Sequence[Mark] = ()  # when it no longer fitted its ground points


class Watched(BaseModel):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    segments: tuple[Segment, ...]
    clarity: list[tuple[float, float]] = []
    evidence: Evidence
    warnings: list[str]
    kind: Kind = Kind.EXCAVATOR


class Findings(BaseModel):
    model_config = Watched.model_config

    duration_s: float
    machines: list[Watched]  # one for each box, or the busiest where there are none
    warnings: list[str]
    model: str
    others: list[Watched] = []  # the lanes of the kinds that the view has as fleets
    watched: list[Span] = []
    passing_s: list[float] = []  # when each truck came that only drove through


def conclude(reading: Reading, view: View, trained_on: str, clip: int = 0, is_learned: bool = False) -> Findings:
    """Of one file. Which machine is the busiest is judged over all that was read.

    `is_learned` says that the model was trained on this file.
    """
    played, frozen = reading.played[clip], united(reading.frozen)
    from_s, to_s, warnings = played.from_s, played.from_s + played.duration_s, list(played.warnings)
    if frozen_s := total_s(shared([(from_s, to_s)], frozen)):
        warnings.append(f"The picture is frozen for {frozen_s:.1f} s, which are unobserved.")
    warnings += registration.warnings(clipped(reading.camera_faults, from_s, to_s))
    found = sort_out(reading.logs, view, reading.watched)

    def in_this_file(lane: Lane, kind: Kind) -> Watched:
        timeline = Timeline(between(lane.log.segments, from_s, to_s, from_s), played.duration_s)
        evidence = lane.log.evidence(clip, from_s, to_s, reading.rate_hz, lane.marks)
        cautions = lane.log.warnings(clip, timeline, evidence, kind, reading.kinds_seen)
        clarity = lane.log.clarity_during(from_s, to_s, from_s)
        return Watched(segments=timeline.segments, clarity=clarity, evidence=evidence, warnings=cautions, kind=kind)

    others = (in_this_file(lane, lane.log.kind) for lane in found.others if lane.log.kind in view.fleet)
    return Findings(
        duration_s=played.duration_s,
        machines=[in_this_file(lane, view.kind_of(number)) for number, lane in enumerate(found.named)],
        warnings=[*warnings, *_left_out(found, view, reading.kinds_seen), *[TRAINED_ON] * is_learned],
        model=trained_on,
        others=[other for other in others if observed_s(other.segments)],
        watched=[(a - from_s, b - from_s) for a, b in shared([(from_s, to_s)], less(reading.watched, frozen))],
        passing_s=[time_s - from_s for time_s in found.passing_s if from_s <= time_s < to_s],
    )


def _left_out(found: Sorted, view: View, kinds_seen: set[Kind]) -> Iterator[str]:
    """Where no named machine was seen, its own warning says what was."""
    seen_s = max((observed_s(lane.log.segments) for lane in found.named), default=0.0)
    rivals = (lane.log for lane in found.others if view.scouts and view.kind_of(0) not in view.fleet)
    if any(observed_s(log.segments) > seen_s / 4 and log.kind not in view.fleet for log in rivals):
        yield (
            "More than one machine was found, and the busiest is reported. Choose with --box, "
            "or count them all with --all or --site."
        )
    if (others := kinds_seen - {*view.kinds, *view.fleet}) and (seen_s or not found.named):
        yield f"Also in view, and not counted: {in_words(others)}. --all counts every machine."
