"""What the record holds of one machine in a period, less the time in which another camera counts the same machine."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from siteplume.files.clock import span
from siteplume.numerics.arrays import Array
from siteplume.numerics.spans import Span, less, shared, total_s, united
from siteplume.record import overlaps, places
from siteplume.record.marks import BUCKET, VISIT, Mark, spans_of
from siteplume.record.recording import Tracklet, ms
from siteplume.record.store import Store
from siteplume.record.tally import OWN_RATES, Row

PLACED_SHARE = 0.9  # of a fleet's time, for its positions to be trusted to find what two cameras share


class Sight(NamedTuple):
    """Its times count from `from_s`."""

    store: Store
    tracklet: Tracklet
    from_s: float
    to_s: float
    doubled: Sequence[Span] = ()

    @classmethod
    def of(cls, store: Store, t: Tracklet, from_s: float, to_s: float) -> "Sight":
        """Only a fleet gives way, since the user has said which machines the named ones are."""
        seniors = store.senior_to(t, from_s, to_s) if t.fleet else []
        ours = list(store.places(t.machine, from_s, to_s).values()) if seniors else []
        theirs = (view for machine in seniors if ours for view in store.places(machine, from_s, to_s).values())
        return cls(store, t, from_s, to_s, united(s for view in theirs for s in overlaps.together(ours[0], view)))

    def during(self, from_s: float, to_s: float) -> "Sight":
        first_s, last_s = ((ms(time_s) - ms(self.from_s)) / 1000 for time_s in (from_s, to_s))
        doubled = [(round(a - first_s, 3), round(b - first_s, 3)) for a, b in shared([(first_s, last_s)], self.doubled)]
        return self._replace(from_s=from_s, to_s=to_s, doubled=doubled)

    def rows(self) -> Iterator[list[Row]]:
        batches = self.store.rows(self.tracklet.machine, self.from_s, self.to_s)
        return map(self._undoubled, batches) if self.doubled else batches

    def _undoubled(self, rows: list[Row]) -> list[Row]:
        kept: list[Row] = []
        for row in rows:
            lost = shared([row[:2]], self.doubled)
            parts = [(a, b, *row[2:]) for a, b in less([row[:2]], lost)] if lost else [row]
            for part in sorted([*parts, *((a, b, "unobserved", None, OWN_RATES) for a, b in lost)]):
                goes_on = kept and kept[-1][2] == part[2] == "unobserved"
                kept.append((kept.pop()[0], *part[1:]) if goes_on else part)
        return kept

    def marks(self) -> list[Mark]:
        """Less the visits that are mostly another camera's."""
        marks = self.store.marks(self.tracklet, self.from_s, self.to_s)
        visits = spans_of(marks, VISIT) if self.doubled else ()
        if not (lost := [v for v in visits if total_s(shared([v], self.doubled)) > total_s([v]) / 2]):
            return marks
        return [mark for mark in marks if mark[2] not in (VISIT, BUCKET) or not shared([mark[:2]], lost)]

    def views(self) -> dict[str, Array]:
        return self.store.places(self.tracklet.machine, self.from_s, self.to_s)

    def places(self) -> Array:
        """Where two cameras give one, that of the camera which has it for longer decides."""
        views = sorted(self.views().values(), key=lambda own: -np.diff(own[:, :2]).sum())
        own = reduce(places.of_both, views) if views else places.table([])
        if not self.doubled:
            return own
        rows = own.tolist()
        return places.table([p for kept in less([(0, np.inf)], self.doubled) for p in places.during(rows, *kept)])


def rivalries(sights: Sequence[Sight], seen_s: Mapping[str, float]) -> Iterator[str]:
    """Warnings of machines that may be counted twice, or that were not. `seen_s` is by machine."""
    kinds = defaultdict(list)
    for sight in sights:
        kinds[sight.tracklet.kind].append(sight)
    for own in kinds.values():
        yield from overlaps.contradictions({s.tracklet.machine: s.views() for s in own if not s.tracklet.fleet})
        yield from _of_fleets([sight for sight in own if sight.tracklet.fleet], seen_s)


def _of_fleets(lanes: Sequence[Sight], seen_s: Mapping[str, float]) -> Iterator[str]:
    cameras = {lane.tracklet.fleet: lane.tracklet.camera for lane in lanes}
    by_fleet = {fleet: [lane for lane in lanes if lane.tracklet.fleet == fleet] for fleet in cameras}
    for fleet, own in by_fleet.items():
        if doubled_s := sum(total_s(lane.doubled) for lane in own):
            yield f"{fleet}: for {span(doubled_s)} another camera saw the same machines, and only that one counts them."
    if len(set(cameras.values())) > 1 and not all(_is_placed(own, seen_s) for own in by_fleet.values()):
        yield (
            f"{' and '.join(cameras)} are watched by different cameras. A machine that two of them see at once is "
            "counted twice unless both give its position; where their views overlap, give each camera ground points "
            "or an outline."
        )


def _is_placed(lanes: Sequence[Sight], seen_s: Mapping[str, float]) -> bool:
    placed_s = sum(np.diff(lane.places()[:, :2]).sum() for lane in lanes)
    return placed_s >= PLACED_SHARE * sum(seen_s[lane.tracklet.machine] for lane in lanes)
