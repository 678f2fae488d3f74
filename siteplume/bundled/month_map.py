"""The plan of the simulated month: its ground points and zones, a drawing, and where each machine stands."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from pathlib import Path
from random import Random

import cv2
import numpy as np

from siteplume.files.disk import atomic
from siteplume.record.places import joined
from siteplume.site.layout import Place
from siteplume.timeline import Segment

PLAN = """
[map]
drawing = "simulated-plan.png"
drawing_m = [-10, -10, 150, 100]
origin = { latitude = 51.5, longitude = 0.05, bearing_deg = 12 }

[[zones]]
name = "Main cut"
outline = [[8, 48], [78, 48], [78, 82], [8, 82]]

[[zones]]
name = "Basement"
outline = [[92, 50], [130, 50], [130, 82], [92, 82]]

[[zones]]
name = "Drainage"
outline = [[8, 6], [72, 6], [72, 22], [8, 22]]

[[zones]]
name = "Stockpiles"
outline = [[86, 5], [134, 5], [134, 26], [86, 26]]
"""
CAMERAS = {"north": (8, 40), "gate": (8, 0), "yard": (75, 0), "basement": (75, 45)}  # the near left of each view
# In the picture, and in metres from there.
GROUND = (0.05, 0.9, 0, 0), (0.95, 0.9, 60, 0), (0.8, 0.4, 60, 40), (0.2, 0.4, 0, 40), (0.5, 0.602, 30, 20)
# Where each machine works at the month's start and at its end, and how far it strays to either side.
FRONTS = {
    "EX-1": (14 + 66j, 72 + 66j, 11j),
    "EX-2": (68 + 14j, 12 + 14j, 2j),
    "Loader": (96 + 15j, 124 + 15j, 7j),
    "Mini": (98 + 66j, 124 + 66j, 11j),
}
ROAD_Y, GATE, QUEUE = 37.0, 2 + 37j, 12 + 37j
BESIDE = -7j  # a truck that is being loaded


def cameras() -> str:
    rows = ((name, [[a, b, x + east, y + north] for a, b, east, north in GROUND]) for name, (x, y) in CAMERAS.items())
    return "".join(f'\n[[cameras]]\nname = "{name}"\nground = {ground}\n' for name, ground in rows)


def front(name: str, day: date, time_s: float) -> complex:
    """It moves on each hour."""
    first, last, aside = FRONTS[name]
    hour = time_s // 3600
    along = (day.day - 1 + hour / 11) / 31
    return first + along * (last - first) + aside * Random(f"{name} {day} {hour}").uniform(-1, 1)


def places_of(name: str, day: date, duration_s: float) -> list[Place]:
    """Of a named machine. Its camera takes a while to know the view in the morning's light."""
    edges_s = [*range(2700, int(duration_s), 900), duration_s]
    return joined(_place(a, b, front(name, day, a)) for a, b in pairwise(edges_s))


def places_of_trucks(loader: str, day: date, segments: list[Segment]) -> Iterator[Place]:
    """Of one lane. A truck comes by the haul road, may queue by the gate, and leaves as it came."""
    here = GATE
    for s, later, last in zip(segments, [*segments[1:], None], [*segments[3:], None, None, None], strict=False):
        if s.activity == "idling":
            yield _place(s.start_s, s.end_s, here)
            continue
        is_leaving = not later or later.activity != "idling"
        is_early = later and last and here == GATE and last.activity == "idling" and last.start_s - later.end_s < 16
        there = GATE if is_leaving else QUEUE if is_early else front(loader, day, s.end_s) + BESIDE
        turn = complex((there if here.imag == ROAD_Y else here).real, ROAD_Y)
        way = [end + (turn - end) * n / 4 for end, steps in ((here, range(4)), (there, (3, 2, 1, 0))) for n in steps]
        edges_s = [s.start_s + s.duration_s * n / len(way) for n in range(len(way) + 1)]
        yield from map(_place, edges_s, edges_s[1:], way)
        here = there


def _place(from_s: float, to_s: float, at: complex) -> Place:
    return round(from_s, 3), round(to_s, 3), round(at.real, 1), round(at.imag, 1)


def draw_plan(path: Path) -> None:
    """A fence, a haul road, a river, and the grid of the buildings' columns."""
    paper = np.full((880, 1280, 3), 255, np.uint8)

    def at(x_m: float, y_m: float) -> tuple[int, int]:
        return round(8 * (x_m + 10)), round(8 * (100 - y_m))

    cv2.rectangle(paper, at(-10, 100), at(150, 89), (245, 220, 190), -1)
    cv2.rectangle(paper, at(-10, ROAD_Y + 4), at(136, ROAD_Y - 4), (215, 215, 215), -1)
    cv2.rectangle(paper, at(0, 87), at(140, 0), (90, 90, 90), 3)
    for x_m in (*range(13, 78, 10), *range(96, 130, 10)):
        for y_m in (55, 66, 77):
            cv2.drawMarker(paper, at(x_m, y_m), (150, 150, 150), cv2.MARKER_CROSS, 20, 2)
    with atomic(path) as scratch:
        scratch.write_bytes(cv2.imencode(".png", paper)[1].tobytes())
