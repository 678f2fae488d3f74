"""The fleets before one camera, and why its machines wait. It does as `analysis/fleets.py` does, as time goes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from siteplume.analysis import stays
from siteplume.analysis.loading import explain
from siteplume.analysis.stays import Stay
from siteplume.live.positions import Part
from siteplume.numerics import trails
from siteplume.numerics.spans import Span, less, shared, united
from siteplume.record.marks import VISIT, WATCHED, Mark, clipped, marked
from siteplume.site.job import Job
from siteplume.site.kinds import Kind
from siteplume.timeline import Segment, between
from siteplume.vision.track import TrackState

# A wait is explained only by what follows it, so marks are made again for the last two of these periods.
PERIOD_S = 900.0
MARK_EVERY_S = 5.0
PROOF_S = 2.0  # of a track that goes on, before it is joined to a stay or begins one
NO_TRACK = -1

Member = tuple[Kind, int]  # of a fleet, by its number


class News(NamedTuple):
    """Of a member."""

    decided: Sequence[Segment] = ()
    parts: Sequence[Part] = ()  # the tracks that those came from
    track: int = NO_TRACK  # that it has now


class Traffic:
    def __init__(self, job: Job) -> None:
        self._view, self._counted = job.view, [fleet.each.kind for fleet in job.fleets]
        self.watched: list[Span] = []
        self.passed_s: list[float] = []  # when trucks lately drove through
        self._trails: dict[int, trails.Trail] = defaultdict(list)  # by track, as are the next three
        self._last: dict[int, TrackState] = {}
        self._unproven: dict[int, Stay] = {}
        self._followed: dict[int, Stay] = {}
        self._named: dict[int, Stay] = {}  # by the job's machines
        self._stays: dict[Stay, Member | None] = {}
        self._told_s: dict[Stay, float] = {}
        self._marked_s = -math.inf

    def see(self, time_s: float, states: Mapping[int, TrackState]) -> None:
        self._last |= states
        for number, state in states.items():
            trails.note(self._trails[number], time_s, state.box)

    def take(self, decided: Mapping[int, list[Segment]], named: Sequence[int], now_s: float) -> None:
        """`named` are the tracks of the job's machines."""
        for number in [number for number in decided if number in self._last]:
            kind = self._view.kind_of(named.index(number)) if number in named else self._last[number].kind
            for piece in Stay.of(number, kind, decided[number], self._trails[number]).pieces():
                if number not in named:
                    self._follow(number, piece)
                elif self._named.setdefault(index := named.index(number), piece) is not piece:
                    self._named[index].take(piece)
        for number, piece in list(self._unproven.items()):
            state = self._last[number]
            is_ripe = piece.to_s - piece.from_s >= PROOF_S or self._trails[number][-1][0] < now_s
            if is_ripe and state.counted and state.kind in self._view.fleet:
                piece.kind = state.kind
                self._place(number, self._unproven.pop(number))
        moving = [stay for stay, member in self._stays.items() if not member and not self._is_on_site(stay)]
        for stay, member in list(self._stays.items()):
            if not member and stay.kind in self._counted and stay not in moving:
                if stay.kind is Kind.TRUCK and (approach := stay.take_approach(o for o in moving if o in self._stays)):
                    del self._stays[approach]
                self._stays[stay] = stay.kind, self._free_lane(stay)
        self._forget(now_s)

    def _follow(self, number: int, piece: Stay) -> None:
        stay = self._followed.get(number)
        goes_on = stay and stay.kind is piece.kind and self._last[number].counted
        if (
            stay
            and goes_on
            and (abs(gap_s := piece.from_s - stay.to_s) < 0.01 or (gap_s < 0 and stay.misfit(piece) == 0))
        ):
            return stay.take(piece)
        self._followed.pop(number, None)
        if (held := self._unproven.get(number)) and piece.from_s - held.to_s <= stays.BLINK_S:
            return held.take(piece)
        self._unproven[number] = piece

    def _place(self, number: int, piece: Stay) -> None:
        latest = {member or stay: stay for stay, member in self._stays.items() if self._is_last(stay)}
        if key := stays.continued(latest, piece):
            latest[key].take(piece)
        else:
            self._stays[piece] = None
        self._followed[number] = latest[key] if key else piece

    def _is_last(self, stay: Stay) -> bool:
        """In its lane. Once another has taken that, it cannot go on."""
        member = self._stays[stay]
        return not member or all(other.from_s <= stay.from_s for other, own in self._stays.items() if own == member)

    def _is_on_site(self, stay: Stay) -> bool:
        return stay.kind is not Kind.TRUCK or bool(self._view.outline) or stay.has_stopped

    def _free_lane(self, stay: Stay) -> int:
        """One that was left standing may only be hidden."""
        waits_s = (stays.HIDDEN_S, stays.HIDDEN_STANDING_S)
        taken = {
            member
            for other, member in self._stays.items()
            if other.to_s + waits_s[other.segments[-1].activity == "idling"] > stay.from_s
        }
        return next(number for number in count(1) if (stay.kind, number) not in taken)

    def _forget(self, now_s: float) -> None:
        horizon_s = self._revised_from_s(now_s) - PERIOD_S / 3
        for number, trail in list(self._trails.items()):
            if trail[-1][0] < now_s - stays.HIDDEN_STANDING_S:
                for by_track in (self._trails, self._last, self._unproven, self._followed):
                    by_track.pop(number, None)
            else:
                trail[:] = trails.during(trail, now_s - 2 * stays.HIDDEN_STANDING_S, math.inf)
        for stay, member in list(self._stays.items()):
            is_passing = not member and stay.to_s < now_s - 3 * stays.TURNING_S and not self._is_on_site(stay)
            self.passed_s += [now_s] * (is_passing and Kind.TRUCK in self._counted)
            if is_passing or stay.to_s <= horizon_s:
                del self._stays[stay]
                self._told_s.pop(stay, None)
        self._followed = {number: stay for number, stay in self._followed.items() if stay in self._stays}
        self._named = {index: stay for index, stay in self._named.items() if stay.to_s > horizon_s}
        for stay in (*self._stays, *self._named.values(), *self._unproven.values()):
            since_s = max(self._told_s.get(stay, 0), horizon_s) if stay.kind in self._counted else math.inf
            untold = [part for part in stay.parts[1:-1] if part[2] > since_s]
            stay.forget(horizon_s)
            stay.parts[1:1] = untold
        self.passed_s = [time_s for time_s in self.passed_s if time_s > now_s - PERIOD_S]
        self.watched = shared([(horizon_s, math.inf)], self.watched)

    def _revised_from_s(self, now_s: float) -> float:
        return (now_s // PERIOD_S - 1) * PERIOD_S

    def members(self) -> dict[Member, News]:
        """The first of each fleet is always there, to say when it was looked for."""
        found = {(kind, 1): News() for kind in self._counted}
        tracks = {stay: number for number, stay in self._followed.items() if stay.parts[-1][0] == number}
        for stay, member in sorted(self._stays.items(), key=lambda each: each[0].from_s):
            if member:
                earlier, told_s = found.get(member, News()), self._told_s.get(stay, 0)
                found[member] = News(
                    [*earlier.decided, *between(stay.segments, told_s, math.inf)],
                    [*earlier.parts, *((n, max(a, told_s), b) for n, a, b in stay.parts if b > told_s + 1e-3)],
                    tracks.get(stay, NO_TRACK),
                )
                self._told_s[stay] = stay.to_s
        return found

    def marks(
        self, now_s: float, frozen: Sequence[Span], is_due: bool
    ) -> Iterator[tuple[int | Member, tuple[float, list[Mark]]]]:
        """Now and then, for the job's machines and for members: from when they replace earlier ones, and the marks."""
        if not self.watched or (not is_due and now_s - self._marked_s < MARK_EVERY_S):
            return
        self._marked_s, self.watched = now_s, less(self.watched, united(frozen))
        on_site = [stay for stay in self._stays if self._is_on_site(stay)]
        explained = explain([*self._named.values(), *on_site]) if Kind.TRUCK in self._view.fleet else {}
        marks: dict[int | Member, list[Mark]] = {(kind, 1): marked(self.watched, WATCHED) for kind in self._counted}
        marks |= {index: explained.get(stay, []) for index, stay in self._named.items()}
        for stay, member in self._stays.items():
            if member:
                visit = [(stay.from_s, stay.to_s, VISIT)] * (stay.kind is Kind.TRUCK)
                marks.setdefault(member, []).extend([*visit, *explained.get(stay, ())])
        # What an earlier process marked stands.
        from_s = max([self._revised_from_s(now_s), *(span[0] for span in self.watched[:1])])
        yield from ((key, (from_s, clipped(own, from_s, math.inf))) for key, own in marks.items())
