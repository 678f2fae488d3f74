"""Where a machine was in the picture: its box about once a second, and less often while it stands."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from operator import itemgetter
from statistics import median

from siteplume.numerics.boxes import Box

Trail = list[tuple[float, Box]]  # in order of time
EVERY_S = 0.79
UNMOVED, UNMOVED_EVERY_S = 0.95, 10.0  # in overlap
_TIME = itemgetter(0)


def note(trail: Trail, time_s: float, box: Box) -> None:
    """The latest box is always the last, so that a trail ends where its machine was lost."""
    if len(trail) > 1:
        (kept_s, kept), (last_s, last) = trail[-2:]
        is_unmoved = min(kept.overlap(last), kept.overlap(box)) > UNMOVED
        if last_s - kept_s < (UNMOVED_EVERY_S if is_unmoved else EVERY_S) and time_s - last_s < EVERY_S:
            trail.pop()
    trail.append((time_s, box))


def box_at(trail: Trail, time_s: float) -> Box:
    """The nearest in time."""
    index = bisect_left(trail, time_s, key=_TIME)
    return min(trail[max(index - 1, 0) : index + 1], key=lambda each: abs(each[0] - time_s))[1]


def during(trail: Trail, from_s: float, to_s: float) -> Trail:
    """Where it has no box in that time, it has the nearest."""
    inside = trail[bisect_left(trail, from_s - 1e-3, key=_TIME) : bisect_right(trail, to_s - 1e-3, key=_TIME)]
    return inside or [(from_s, box_at(trail, from_s))]


def boxes(trail: Trail, from_s: float, to_s: float) -> list[Box]:
    return [box for _, box in during(trail, from_s, to_s)]


def usual(some: Sequence[Box]) -> Box:
    return Box(*map(median, zip(*some, strict=True)))
