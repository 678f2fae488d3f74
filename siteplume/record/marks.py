"""What the picture shows beside a machine's activity: why it would wait, and a truck's visits and buckets."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from siteplume.numerics.spans import Span, less, shared, total_s, united

Mark = tuple[float, float, str]  # from and to in seconds, and one of the words below. Marks may overlap

CAUSES = NO_TRUCK, QUEUEING, BEING_LOADED, UNKNOWN = "no_truck", "queueing", "being_loaded", "unknown"
HAS_TRUCK = "has_truck"  # which overrules another camera that sees none
VISIT, BUCKET = "visit", "bucket"
WATCHED = "watched"  # a fleet's camera had a picture, whether or not any of the fleet was in it
SAME_S = 1.0  # visits or buckets this near are one: cut by the end of a recording, or seen in two
EDGE_S = 3.0  # a truck first seen this soon after watching began may have been there already


class Visit(NamedTuple):
    """One stay of a truck in the picture."""

    machine: str
    arrival_s: float
    departure_s: float
    wait_s: float  # queueing
    loading_s: float
    buckets: int
    bucket_times_s: list[float]
    is_whole: bool  # it was seen to come and to go

    def later(self, by_s: float) -> "Visit":
        arrival_s, departure_s, *own_s = (
            round(s + by_s, 3) for s in (self.arrival_s, self.departure_s, *self.bucket_times_s)
        )
        return self._replace(arrival_s=arrival_s, departure_s=departure_s, bucket_times_s=own_s)


def marked(spans: Iterable[Span], what: str) -> list[Mark]:
    return [(from_s, to_s, what) for from_s, to_s in spans]


def bucket_at(time_s: float) -> Mark:
    """A moment, so that no two recordings or days share it."""
    return time_s, time_s + 0.001, BUCKET


def spans_of(marks: Iterable[Mark], what: str) -> list[Span]:
    spans = ((from_s, to_s) for from_s, to_s, own in marks if own == what)
    return united(spans, SAME_S) if what in (VISIT, BUCKET) else united(spans)


def clipped(marks: Iterable[Mark], from_s: float, to_s: float, zero_s: float = 0.0) -> list[Mark]:
    """What lies in a period, with its times counted from `zero_s`."""
    inside = ((max(a, from_s), min(b, to_s), what) for a, b, what in marks)
    return [(a - zero_s, b - zero_s, what) for a, b, what in inside if a < b]


def causes_in(marks: Sequence[Mark]) -> dict[str, list[Span]]:
    """When each cause holds, should the machine idle. No moment has two."""
    taken, found = list[Span](), {}
    for what in (BEING_LOADED, QUEUEING, HAS_TRUCK, NO_TRUCK):
        found[what] = less(spans_of(marks, what), taken)
        taken = united([*taken, *found[what]])
    return {what: spans for what, spans in found.items() if spans and what in CAUSES}


def main_cause(causes: dict[str, list[Span]], idle: Span) -> str:
    seconds = {cause: total_s(shared([idle], spans)) for cause, spans in causes.items()}
    seconds[UNKNOWN] = total_s([idle]) - sum(seconds.values())
    return max(seconds, key=seconds.__getitem__)


def visits_in(machine: str, marks: Sequence[Mark], explained: Sequence[Mark]) -> list[Visit]:
    """`explained` is the machine's idling, with its causes."""
    queued, loaded = (spans_of(explained, what) for what in (QUEUEING, BEING_LOADED))
    buckets_s, watched = [round(at_s, 3) for at_s, _ in spans_of(marks, BUCKET)], spans_of(marks, WATCHED)
    visits = []
    for from_s, to_s in spans_of(marks, VISIT):
        wait_s, loading = total_s(shared([(from_s, to_s)], queued)), shared([(from_s, to_s)], loaded)
        loading_s = loading[-1][1] - loading[0][0] if loading else 0.0
        own_s = buckets_s[bisect_left(buckets_s, from_s - 1e-3) : bisect_left(buckets_s, to_s)]
        is_whole = total_s(shared([(from_s - EDGE_S, from_s), (to_s, to_s + SAME_S)], watched)) > EDGE_S + SAME_S - 0.01
        times_s = (round(s, 3) for s in (from_s, to_s, wait_s, loading_s))
        visits.append(Visit._make([machine, *times_s, len(own_s), own_s, is_whole]))
    return visits
