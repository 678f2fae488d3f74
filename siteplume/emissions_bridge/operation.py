"""What a timeline says of the work: parking, cycles and shares of time."""

from dataclasses import replace
from itertools import pairwise
from statistics import median

from siteplume.timeline import WORKING, Activity, Segment, Timeline

PARKED_AFTER_MIN = 60.0


def park(timeline: Timeline, after_s: float) -> Timeline:
    """Stillness beyond `after_s` becomes parked. Only work restarts the count; a gap in the video does not."""
    segments, still_s = [], 0.0
    for segment in timeline:
        if segment.activity == Activity.IDLING:
            parks_s = segment.start_s + max(after_s - still_s, 0)
            still_s += segment.duration_s
            if parks_s < segment.end_s:
                if parks_s > segment.start_s:
                    segments.append(replace(segment, end_s=parks_s))
                segment = replace(segment, start_s=parks_s, activity=Activity.PARKED.value)
        elif segment.activity != Activity.UNOBSERVED:
            still_s = 0.0
        segments.append(segment)
    return Timeline(segments)


def cycle_ends(timeline: Timeline) -> list[int]:
    """The index of each dump that completes a cycle. Emptying the same bucketful in two goes counts once."""
    ends, may_be_full = [], True
    for index, segment in enumerate(timeline):
        if segment.activity == Activity.DUMPING and may_be_full:
            ends.append(index)
            may_be_full = False
        elif segment.activity in (Activity.DIGGING, Activity.UNOBSERVED):
            may_be_full = True
    return ends


def cycle_time_s(timeline: Timeline) -> float | None:
    """The median working time from one dump to the next, over cycles that were seen whole."""
    cycles: list[tuple[Segment, ...]] = [timeline.segments[a + 1 : b + 1] for a, b in pairwise(cycle_ends(timeline))]
    whole = [cycle for cycle in cycles if all(s.activity != Activity.UNOBSERVED for s in cycle)]
    return median(sum(s.duration_s for s in cycle if s.activity in WORKING) for cycle in whole) if whole else None
