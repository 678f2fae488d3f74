"""One machine's record while a video is read: its activities, pictures of them, and reasons for doubt."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from operator import attrgetter, itemgetter
from typing import NamedTuple

from siteplume.analysis import quality
from siteplume.analysis.sampling import PictureSampler, thumbnail
from siteplume.classifiers.recognition import Decided
from siteplume.numerics import trails
from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.record import places
from siteplume.record.machine_result import Evidence
from siteplume.record.marks import VISIT, Mark, clipped, spans_of
from siteplume.record.pictures import Picture
from siteplume.site.job import View
from siteplume.site.kinds import Kind
from siteplume.site.layout import Place
from siteplume.timeline import (
    DOUBT_BELOW,
    DOUBT_SHORTEST_S,
    WORKING,
    Segment,
    Timeline,
    between,
    extend,
    observed_s,
    without,
)
from siteplume.video.frames import Frame
from siteplume.vision.track import TrackState

HOLD_S = 16  # pictures are held until their activity is decided
MOST_PICTURES = 900  # of one machine in one file; those of the shortest stretches go
FALSE_AFTER_S = 60.0  # out of sight, and never proven
LEAD_S, TAIL_S = 50.0, 14.0  # read before and after a piece: the longest look back and ahead, and time to fall in step
SEAM_S = 5.0  # before a piece's start and end, boxes are kept to tell whether two pieces follow the same machine


class Piece(NamedTuple):
    """The part of a video that one task answers for."""

    from_s: float
    to_s: float

    @property
    def with_margins(self) -> tuple[float, float]:
        return max(self.from_s - LEAD_S, 0.0), self.to_s + TAIL_S


WHOLE = Piece(0.0, math.inf)
_ANY_VIEW = View()


class _Kept(NamedTuple):
    """Of one frame."""

    time_s: float
    box: Box
    scores: dict[str, float]  # empty until it is decided


@dataclass
class _Notes:
    """Of one file. Times count from its start."""

    faults: Counter[str] = field(default_factory=Counter)
    first: tuple[float, bytes] | None = None
    examples: dict[str, tuple[float, tuple[float, bytes]]] = field(default_factory=dict)  # each with its merit
    pictures: dict[float, Picture] = field(default_factory=dict)  # by time

    def keep(self, pictures: Iterable[Picture]) -> None:
        for picture in pictures:
            self.pictures[picture.time_s] = max(picture, self.pictures.get(picture.time_s, picture))
        while len(self.pictures) > MOST_PICTURES:
            del self.pictures[min(self.pictures.values(), key=attrgetter("stretch_s")).time_s]

    def take(self, later: "_Notes") -> None:
        self.faults, self.first = self.faults + later.faults, self.first or later.first
        self.examples |= {a: e for a, e in later.examples.items() if e[0] > self.examples.get(a, (-1,))[0]}
        self.keep(later.pictures.values())

    def during(self, from_s: float, to_s: float) -> "_Notes":
        """Its pictures of a period."""
        first = self.first if self.first and from_s - 1e-3 <= self.first[0] < to_s else None
        examples = {activity: e for activity, e in self.examples.items() if from_s - 1e-3 <= e[1][0] < to_s}
        return _Notes(Counter(), first, examples, {t: p for t, p in self.pictures.items() if from_s - 1e-3 <= t < to_s})


class TrackLog:
    def __init__(self, view: View = _ANY_VIEW, piece: Piece = WHOLE, starts_s: Sequence[float] = (0.0,)) -> None:
        """`starts_s` are those of the files that make up the stream."""
        self.segments: list[Segment] = []
        self.clarity: list[tuple[float, float]] = []
        self.trail: trails.Trail = []
        self.places: list[Place] = []
        self.entry: dict[int, Box] = {}  # by tick, at the seams
        self.exit: dict[int, Box] = {}
        self._piece, self._keep_boxes, self._boxes = piece, view.keep_boxes, dict[int, _Kept]()
        self._starts_s, self._notes = starts_s, defaultdict[int, _Notes](_Notes)
        self._held: deque[tuple[float, Array, Box]] = deque(maxlen=HOLD_S)
        self._sampler = PictureSampler() if view.pictures else None
        self._sampled_clip = 0
        self._doubtful: list[Segment] = []
        self._strayed = False
        self.is_counted = False  # the last word on whether it is a machine of the kind asked for
        self.kind = view.kind_of(0)  # and on which
        self.last_s = 0.0

    @classmethod
    def of_parts(cls, parts: Sequence[tuple["TrackLog", float, float]]) -> "TrackLog":
        """One log of these periods of other logs. They must not overlap."""
        whole = cls(starts_s=parts[0][0]._starts_s)
        whole.kind, whole._sampler = parts[0][0].kind, None
        for log, from_s, to_s in sorted(parts, key=itemgetter(1)):
            whole.segments += between(log.segments, from_s, to_s)
            whole._doubtful += between(log._doubtful, from_s, to_s)
            whole.trail += trails.during(log.trail, from_s, to_s)
            whole.places += places.during(log.places, from_s, to_s)
            whole.clarity += log.clarity_during(from_s, to_s)
            whole._boxes |= {tick: each for tick, each in log._boxes.items() if from_s - 1e-3 <= each[0] < to_s - 1e-3}
            for clip, notes in log._notes.items():
                start_s = log._starts_s[clip]
                whole._notes[clip].take(notes.during(from_s - start_s, to_s - start_s))
        for log in dict.fromkeys(log for log, *_ in parts):
            for clip, notes in log._notes.items():
                whole._notes[clip].faults += notes.faults
        return whole

    def saw(self, frame: Frame, state: TrackState) -> None:
        box, self.is_counted, self.kind, self.last_s = state.box, state.counted, state.kind, frame.time_s
        for seam, edge_s in zip((self.entry, self.exit), self._piece, strict=True):
            if edge_s - SEAM_S <= frame.time_s < edge_s:
                seam[frame.tick] = box
        if not self._piece.from_s <= frame.time_s < self._piece.to_s:
            return
        notes, own_s = self._notes_at(frame.time_s)
        notes.faults.update(faults := quality.faults(frame, state))
        if self._keep_boxes:
            self._boxes[frame.tick] = _Kept(frame.time_s, box, {})
        trails.note(self.trail, frame.time_s, box)
        if not self._held or frame.time_s - self._held[-1][0] >= 0.99:
            self._held.append((frame.time_s, frame.picture, box))
            quality.note_clarity(self.clarity, frame.time_s, quality.clarity(state, faults))
        if self._sampler:
            self._sampler.see(frame.time_s, frame.picture, box)
            notes.first = notes.first or (own_s, thumbnail(frame.picture, box))

    def _notes_at(self, time_s: float) -> tuple[_Notes, float]:
        clip = max(bisect_right(self._starts_s, time_s + 1e-6) - 1, 0)
        return self._notes[clip], max(time_s - self._starts_s[clip], 0.0)

    def record(self, decided: list[Segment]) -> None:
        for frame in decided:
            if isinstance(frame, Decided) and frame.tick in self._boxes:
                self._boxes[frame.tick].scores.update({name: round(s, 4) for name, s in frame.scores.items()})
        for segment in between(decided, *self._piece):
            extend(self.segments, segment)
            confidence = segment.confidence or 0
            if confidence < DOUBT_BELOW:
                extend(self._doubtful, Segment(segment.start_s, segment.end_s, "doubtful"))
            if not self._sampler:
                continue
            self._sample(self._sampler, segment)
            # The best picture of an activity is a sure one, well after its start.
            merit = round(confidence * min(self.segments[-1].duration_s + 0.5, 2.5), 1)
            for time_s, picture, box in self._held:
                if segment.start_s <= time_s + 1e-3 < segment.end_s:
                    notes, own_s = self._notes_at(time_s)
                    if merit > notes.examples.get(segment.activity, (-1,))[0]:
                        notes.examples[segment.activity] = merit, (own_s, thumbnail(picture, box))

    def _sample(self, sampler: PictureSampler, segment: Segment) -> None:
        """A stretch that runs through several files is shown in each."""
        if (clip := bisect_right(self._starts_s, segment.end_s - 1e-3) - 1) > self._sampled_clip:
            self._keep([*sampler.decide(between([segment], 0, self._starts_s[clip])), *sampler.close()])
            self._sampled_clip = clip
        self._keep(sampler.decide(between([segment], self._starts_s[self._sampled_clip], math.inf)))

    def _keep(self, pictures: list[Picture]) -> None:
        for picture in pictures:
            notes, own_s = self._notes_at(picture.time_s)
            notes.keep([picture._replace(time_s=round(own_s, 3))])

    def pause(self, decided: list[Segment]) -> None:
        """The machine is out of sight, and these are the last of its activities."""
        self.record(decided)
        self._held.clear()

    def close(self, frozen: Sequence[tuple[float, float]], strayed: bool, path: Sequence[Place] = ()) -> None:
        self.places = list(places.during(path, *self._piece))
        self.segments, self._doubtful = without(self.segments, frozen), without(self._doubtful, frozen)
        self._keep(self._sampler.close() if self._sampler else [])
        self._strayed, self._sampler = strayed, None
        self._held.clear()

    def append(self, later: "TrackLog") -> None:
        """Take over the record of the same machine in the next piece."""
        for ours, theirs in ((self.segments, later.segments), (self._doubtful, later._doubtful)):
            ours += between(theirs, *later._piece)
        for clip, later_notes in later._notes.items():
            self._notes[clip].take(later_notes)
        self._boxes |= later._boxes
        self.places += places.during(later.places, self.places[-1][1] if self.places else 0.0, math.inf)
        self.clarity, self.trail, self.exit = self.clarity + later.clarity, self.trail + later.trail, later.exit
        self.kind, self._starts_s = later.kind, later._starts_s

    def clarity_during(self, from_s: float, to_s: float, zero_s: float = 0.0) -> list[tuple[float, float]]:
        before = [(from_s - zero_s, value) for time_s, value in self.clarity if time_s <= from_s][-1:]
        return [*before, *((time_s - zero_s, value) for time_s, value in self.clarity if from_s < time_s < to_s)]

    def prominence(self) -> float:
        """Of several machines found, the one to report is the one that worked longest, or else was seen longest."""
        return sum(s.duration_s * (s.confidence or 0) * (1 if s.activity in WORKING else 0.05) for s in self.segments)

    def evidence(self, clip: int, from_s: float, to_s: float, rate_hz: float, marks: Iterable[Mark]) -> Evidence:
        """Of one file of the stream, in its own time."""
        long_enough = [s for s in self._doubtful if s.activity == "doubtful" and s.duration_s > DOUBT_SHORTEST_S - 1e-3]
        doubtful = [(round(s.start_s, 3), round(s.end_s, 3)) for s in between(long_enough, from_s, to_s, from_s)]
        notes, ticks = self._notes[clip], range(round(from_s * rate_hz), round(to_s * rate_hz) + 1)
        kept = {tick - ticks.start: each for tick, each in self._boxes.items() if tick in ticks}
        boxes, scores = {t: k.box for t, k in kept.items()}, {t: k.scores for t, k in kept.items() if k.scores}
        examples = {activity: example for activity, (_, example) in notes.examples.items()}
        trail = [(t - from_s, box) for t, box in trails.during(self.trail, from_s, to_s)] if self.trail else []
        pictures, own = sorted(notes.pictures.values()), clipped(marks, from_s, to_s, from_s)
        stood = places.joined(places.during(self.places, from_s, to_s, from_s))
        return Evidence(doubtful, notes.first, examples, dict(boxes), stood, pictures, own, trail, scores, rate_hz)

    def warnings(
        self, clip: int, timeline: Timeline, evidence: Evidence, kind: Kind, kinds_seen: Collection[Kind]
    ) -> list[str]:
        if not (seen_s := observed_s(timeline)):
            remedy = "If it is in the picture, give its --box; siteplume detect shows what is found"
            return [f"{quality.absence(kind, kinds_seen)}, so nothing is counted. {remedy}"]
        duration_s, warnings = timeline.duration_s, quality.cautions(self._notes[clip].faults, kind)
        if self._strayed:
            warnings.append(quality.STRAYED)
        if duration_s - seen_s > 1 and not spans_of(evidence.marks, VISIT):
            warnings.append(
                f"the machine was out of sight for {duration_s - seen_s:.1f} s, which are unobserved and not counted"
            )
        doubtful_s = sum(end_s - start_s for start_s, end_s in evidence.doubtful)
        if doubtful_s > quality.WARN_SHARE * seen_s:
            warnings.append(
                f"the activity is doubtful {doubtful_s / seen_s:.0%} of the time. "
                "A few minutes of labels and train --base would help"
            )
        return warnings


def forget_false_finds(logs: dict[int, TrackLog], now_s: float) -> None:
    """A tree that looks like a machine is tried again at every search, all day."""
    for number in [n for n, log in logs.items() if not log.is_counted and now_s - log.last_s > FALSE_AFTER_S]:
        del logs[number]
