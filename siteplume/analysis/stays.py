"""From tracks to machines. A track breaks behind another machine, and its number says little of which truck it is.

So pieces of tracks are joined into stays by place and time, and stays are dealt out to as few lanes as hold them. A
lane is what results call a machine: one timeline, and never two machines at once.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from operator import attrgetter
from statistics import median
from typing import TypeVar

from siteplume.numerics import trails
from siteplume.numerics.boxes import Box
from siteplume.numerics.spans import Span, shared, total_s, united
from siteplume.site.kinds import Kind
from siteplume.timeline import Activity, Segment, between, joined, without

HIDDEN_S, HIDDEN_STANDING_S = 10.0, 60.0  # the longest break in one stay: on the move, and standing in one place
BLINK_S = 2.0  # a break that is too short for one machine to leave and another to come
SAME_PLACE, DOUBLE = 0.5, 0.7  # overlaps: of boxes before and after a break, and of two tracks on one machine
NEAR = 0.3  # and of boxes on the same piece of road
TURNING_S = 30.0  # out of the picture
SHORTEST_STOP_S = 2.0
CREEPING = 0.35  # of its length in a second, or about 10 km/h
APART_S = 2.0  # between two stays in a lane, so that the record can tell them apart
EDGE = 0.02  # of the picture

Key = TypeVar("Key")


@dataclass(eq=False)
class Stay:
    """One machine, for as long as it is known to be the same."""

    kind: Kind
    segments: list[Segment] = field(default_factory=list)  # with none for the time out of sight
    trail: trails.Trail = field(default_factory=list)
    parts: list[tuple[int, float, float]] = field(default_factory=list)  # each track's number, from when and until

    @classmethod
    def of(cls, number: int, kind: Kind, segments: Iterable[Segment], trail: trails.Trail) -> "Stay":
        seen = joined(segments)
        return cls(kind, seen, list(trail), [(number, *span) for span in united((s.start_s, s.end_s) for s in seen)])

    @property
    def from_s(self) -> float:
        return self.segments[0].start_s

    @property
    def to_s(self) -> float:
        return self.segments[-1].end_s

    @property
    def seen(self) -> list[Span]:
        return united((s.start_s, s.end_s) for s in self.segments)

    def pieces(self) -> Iterator["Stay"]:
        """Between the breaks in its track."""
        for number, *span in self.parts:
            yield Stay.of(number, self.kind, between(self.segments, *span), trails.during(self.trail, *span))

    def take(self, later: "Stay") -> None:
        """Time that both have is counted once."""
        to_s = self.to_s
        self.segments[-1:] = joined([self.segments[-1], *between(later.segments, to_s, math.inf)])
        for time_s, box in later.trail:
            if time_s > max(self.trail[-1][0], to_s - 1e-3):
                trails.note(self.trail, time_s, box)
        self.parts += [(number, max(a, to_s), b) for number, a, b in later.parts if b > to_s]

    def forget(self, before_s: float) -> None:
        """For a machine that is watched without end."""
        del self.parts[1:-1]
        if self.from_s < before_s < self.to_s - 1e-3:
            self.segments = between(self.segments, before_s, math.inf)
            self.trail = trails.during(self.trail, before_s, math.inf)

    def stands(self) -> list[Span]:
        """When it stood in one place, though it may have been hidden or have inched on."""
        found: list[Span] = []
        for s in (s for s in self.segments if s.activity == Activity.IDLING):
            before = trails.box_at(self.trail, found[-1][1] - 0.5) if found else None
            is_same = before and before.overlap(trails.box_at(self.trail, s.start_s + 0.5)) > DOUBLE
            is_same = is_same and (s.start_s - found[-1][1] < HIDDEN_S or not self._hauls(found[-1][1], s.start_s))
            found.append((found.pop()[0] if is_same else s.start_s, s.end_s))
        return [span for span in found if total_s([span]) >= SHORTEST_STOP_S - 1e-3]

    def _hauls(self, from_s: float, to_s: float) -> bool:
        return any(s.activity == Activity.HAULING for s in between(self.segments, from_s, to_s))

    @property
    def has_stopped(self) -> bool:
        """Or has tipped. A truck that does neither may be on a public road."""
        return bool(self.stands()) or any(s.activity == Activity.DUMPING and s.duration_s >= 1 for s in self.segments)

    @property
    def creeps(self) -> bool:
        """Too slowly for a public road."""
        slow = [abs(b.centre - a.centre) < CREEPING * (t - s) * a.size for (s, a), (t, b) in pairwise(self.trail)]
        return self.to_s - self.from_s > BLINK_S and 2 * sum(slow) > len(slow)

    def misfit(self, later: "Stay") -> float | None:
        """Low where `later` goes on as this one would have. None where it is another machine."""
        gap_s, last, first = later.from_s - self.to_s, self.trail[-1][1], later.trail[0][1]
        if later.kind is not self.kind or gap_s > HIDDEN_STANDING_S:
            return None
        if gap_s < -1e-3:
            return 0.0 if later.doubles(self, (later.from_s, min(self.to_s, later.to_s))) else None
        is_renumbered = self.parts[-1][0] != later.parts[0][0]
        was_standing = self.segments[-1].activity == Activity.IDLING
        if was_standing and later.segments[0].activity == Activity.IDLING and last.overlap(first) > SAME_PLACE:
            return 1 - last.overlap(first) + is_renumbered / 2 + 2 * gap_s / HIDDEN_STANDING_S
        pace, next_pace = self._pace(self.to_s - 2, self.to_s), later._pace(later.from_s, later.from_s + 2)
        if gap_s > HIDDEN_S:
            return None
        if not was_standing and (gap_s > BLINK_S or is_renumbered):
            size = max(last.size, first.size)
            is_oncoming = min(abs(pace), abs(next_pace)) > size / 20 and (pace * next_pace.conjugate()).real < 0
            if is_oncoming or _is_leaving(last, pace):
                return None
        # It may have gone on as it was, or stopped, or set off.
        steps = (share * gap_s * own for share in (0, 0.5, 1) for own in (pace, next_pace))
        off = min(abs(last.centre + step - first.centre) for step in steps) / max(last.size, first.size, 1e-6)
        return off + is_renumbered / 2 if off < 0.75 else None

    def doubles(self, other: "Stay", span: Span) -> bool:
        """Whether both tracks were on one machine. Less is asked where one only hands over to the other."""
        overlap = median(box.overlap(trails.box_at(other.trail, t)) for t, box in trails.during(self.trail, *span))
        handing_over = SAME_PLACE if self.kind is Kind.TRUCK else NEAR  # only trucks queue
        return self.kind is other.kind and overlap > (handing_over if total_s([span]) < BLINK_S else DOUBLE)

    def take_approach(self, passing: Iterable["Stay"]) -> "Stay | None":
        """A truck may drive past its place and out of the picture, and then back in. Returns which one it was."""
        for earlier in passing:
            if 0 <= self.from_s - earlier.to_s <= TURNING_S and earlier.trail[-1][1].overlap(self.trail[0][1]) > NEAR:
                earlier.take(self)
                self.segments, self.trail, self.parts = earlier.segments, earlier.trail, earlier.parts
                return earlier
        return None

    def is_on_road(self, passing: Iterable["Stay"], spans: Sequence[Span] = ()) -> bool:
        """Whether it went where these trucks went, in these spans or else throughout."""
        road = [box for other in passing for _, box in other.trail]
        own = (box for span in spans or [(0.0, math.inf)] for box in trails.boxes(self.trail, *span))
        return median(any(box.overlap(other) > NEAR for other in road) for box in own) >= 0.5

    def _pace(self, from_s: float, to_s: float) -> complex:
        own = trails.during(self.trail, from_s, to_s)
        return (own[-1][1].centre - own[0][1].centre) / max(own[-1][0] - own[0][0], 0.2)


def _is_leaving(box: Box, pace: complex) -> bool:
    ways = (box.x0, -pace.real), (1 - box.x1, pace.real), (1 - box.y1, pace.imag), (box.y0, -pace.imag)
    return any(room < EDGE and speed > abs(pace) / 2 for room, speed in ways)


def continued(stays: Mapping[Key, Stay], later: Stay) -> Key | None:
    """Which of these, if any, goes on as `later`."""
    misfits = {key: misfit for key, stay in stays.items() if (misfit := stay.misfit(later)) is not None}
    return min(misfits, key=misfits.__getitem__, default=None)


def without_doubles(tracks: Iterable[Stay], named: Sequence[Stay]) -> list[Stay]:
    """Each less the time in which it was on a named machine, or on that of an earlier track."""
    kept: list[Stay] = []
    for track in tracks:
        rivals = (other for other in (*named, *kept) if other.trail)
        doubled = [span for other in rivals for span in shared(track.seen, other.seen) if track.doubles(other, span)]
        kept.append(Stay.of(track.parts[0][0], track.kind, without(track.segments, doubled), track.trail))
    return [track for track in kept if track.segments]


def from_pieces(pieces: Iterable[Stay]) -> list[Stay]:
    stays: list[Stay] = []
    for piece in sorted(pieces, key=attrgetter("from_s")):
        if (index := continued(dict(enumerate(stays)), piece)) is None:
            stays.append(piece)
        else:
            stays[index].take(piece)
    return stays


def in_lanes(stays: Sequence[Stay]) -> list[list[Stay]]:
    """Each goes to the first lane with room for it. Only a truck keeps its lane while it is hidden."""
    lanes: list[tuple[list[Stay], list[Span]]] = []
    for stay in stays:
        needed = [(stay.from_s, stay.to_s + APART_S)] if stay.kind is Kind.TRUCK else stay.seen
        if (lane := next((lane for lane in lanes if not shared(needed, lane[1])), None)) is None:
            lanes.append(lane := ([], []))
        lane[0].append(stay)
        lane[1][:] = united([*lane[1], *needed])
    return [own for own, _ in lanes]
