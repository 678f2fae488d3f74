"""The trucks of the simulated month. Their visits and causes are found by the rules that real ones are."""

from itertools import pairwise
from random import Random

from siteplume.analysis.loading import explain
from siteplume.analysis.stays import Stay, in_lanes
from siteplume.numerics.boxes import Box
from siteplume.record.marks import VISIT, WATCHED, Mark
from siteplume.site.job import Fleet, Target
from siteplume.site.kinds import Kind
from siteplume.timeline import Segment

MACHINE, BAY, QUEUE = Box(0.1, 0.3, 0.4, 0.7), Box(0.2, 0.5, 0.45, 0.7), Box(0.6, 0.5, 0.85, 0.7)
DRIVE_S, EARLY_SHARE = 15.0, 0.7  # in or out; and how many trucks come before their turn, while the waits are short


def with_trucks(
    rng: Random, target: Target, segments: list[Segment], fleet: Fleet
) -> tuple[list[Mark], list[tuple[Target, list[Segment], list[Mark]]]]:
    """The machine's marks, and the lanes of a truck for each of its loads."""
    ends = [s for s in segments if s.activity in ("idling", "hauling")]
    trucks = [_truck(rng, wait, after.start_s) for wait, after in pairwise(ends) if wait.activity == "idling"]
    machine = Stay(target.kind, segments, [(0.0, MACHINE)])
    marks = explain([machine, *trucks])
    lanes = []
    for number, lane in enumerate(in_lanes(sorted(trucks, key=lambda truck: truck.from_s)) or [[]], 1):
        own = [mark for truck in lane for mark in ((truck.from_s, truck.to_s, VISIT), *marks[truck])]
        watched = (0.0, segments[-1].end_s, WATCHED)
        lanes.append((fleet.member(number), [s for truck in lane for s in truck.segments], [watched, *own]))
    return marks[machine], lanes


def _truck(rng: Random, wait: Segment, full_s: float) -> Stay:
    there_s = wait.end_s - min(rng.uniform(3, 25), wait.duration_s)
    legs = [(there_s - DRIVE_S, "hauling", BAY), (there_s, "idling", BAY), (full_s, "hauling", BAY)]
    if wait.duration_s < 120 and rng.random() < EARLY_SHARE:
        early_s = there_s - DRIVE_S - rng.uniform(30, 420)
        legs[:0] = [(early_s - DRIVE_S, "hauling", QUEUE), (early_s, "idling", QUEUE)]
    edges_s = pairwise([*(round(from_s, 1) for from_s, *_ in legs), full_s + DRIVE_S])
    segments = [Segment(a, b, leg[1], rng.uniform(0.85, 0.99)) for (a, b), leg in zip(edges_s, legs, strict=True)]
    trail = [(time_s, leg[2]) for s, leg in zip(segments, legs, strict=True) for time_s in (s.start_s, s.end_s - 0.2)]
    return Stay(Kind.TRUCK, segments, trail)
