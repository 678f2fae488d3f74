"""When to search a whole picture for machines, and where to glance between searches."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass

import cv2
import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.vision.steadying import shrunk
from siteplume.vision.windows import Image, inverse, scaling

# Seconds between searches, by how long things have been as they are.
WHILE_MISSING_S = ((6.0, 1.0), (40.0, 2.0), (np.inf, 5.0))
WHILE_IN_SIGHT_S = ((20.0, 15.0), (np.inf, 60.0))
FOR_FLEET_S = ((4.0, 2.0), (np.inf, 15.0))
GLANCE_EVERY_S = 0.6
AGAIN_AFTER_S = 2.4  # between glances at where a machine was lost, and at unlikely patches
LONGEST_WAIT_S = (2.4, 9.6)  # at the edge, and inside: a patch that shows nothing waits twice as long each time
SAME_PATCH = 0.2  # in overlap
GROWN = 2.0  # in area: such a place gets another glance at once, since more of its machine has come into view
BESIDE = 0.15  # of a followed machine's length. What moves this near is mostly its shadow, its dust or its spoil
SMALLER = 0.25  # in area, than the machines that stand further off: such a patch is mostly a person
LONGEST_SIDE_PX = 480
CHANGED = 9  # grey levels, beyond what a slip of the steadying would give
SMALLEST = 1 / 36  # of the picture's longer side: a moving patch with a lower root of its area is not looked at

# Asked at each frame while a search is due. The monitor's cameras take turns.
may_search: ContextVar[Callable[[], bool]] = ContextVar("may_search", default=lambda: True)


def _is_unlikely(patch: Box, followed: list[Box]) -> bool:
    is_small = patch.area < SMALLER * min((box.area for box in followed if box.y0 < patch.y0), default=0)
    return patch.is_inside and (is_small or any(patch.gap(box) < BESIDE * box.size for box in followed))


class Schedule:
    def __init__(self, has_fleet: bool) -> None:
        self._in_sight = FOR_FLEET_S if has_fleet else WHILE_IN_SIGHT_S
        self._searched_s, self._changed_s, self._was_missing = -np.inf, -np.inf, False
        self.is_put_off = self.has_searched = False

    def restart(self) -> None:
        self._searched_s = -np.inf

    def is_due(self, image: Image, is_missing: bool) -> bool:
        if (is_missing and not self._was_missing) or self._changed_s == -np.inf:
            self._changed_s = image.time_s
        self._was_missing = is_missing
        paces = WHILE_MISSING_S if is_missing else self._in_sight
        every_s = next(s for until_s, s in paces if image.time_s - self._changed_s < until_s)
        self.is_put_off = image.is_due(self._searched_s, every_s)
        if is_due := self.has_turn():
            self._searched_s, self.is_put_off, self.has_searched = image.time_s, False, True
        return is_due

    def has_turn(self) -> bool:
        """Whether a search that was put off may be made now."""
        return self.is_put_off and may_search.get()()


@dataclass
class _Tried:
    """A patch that has had a glance. It is kept up with, so that a person who walks about is not looked at anew."""

    box: Box
    area: float  # at the glance
    glanced_s: float
    moved_s: float
    wait_s: float

    def goes_on(self, patches: list[Box], now_s: float) -> bool:
        if (patch := max(patches, key=self.box.overlap, default=None)) and patch.overlap(self.box) > SAME_PATCH:
            self.box, self.moved_s = patch, now_s
        return now_s - self.moved_s < AGAIN_AFTER_S - 0.01

    def bars(self, place: Box, now_s: float) -> bool:
        is_same = place.overlap(self.box) > SAME_PATCH and place.area < GROWN * self.area
        return is_same and now_s - self.glanced_s < self.wait_s - 0.01


class Glances:
    """A machine that arrives or works moves, and a look at one place costs a tenth of a search."""

    def __init__(self) -> None:
        self._last: tuple[Array, list[Box]] | None = None  # the picture, and what was followed in it
        self._since, self._glanced_s, self._unlikely_s = np.eye(3), -np.inf, -np.inf
        self._tried: list[_Tried] = []

    def rest(self) -> None:
        self._last = None

    def place(self, image: Image, motion: Array, followed: list[Box], lost: list[Box]) -> Box | None:
        """Something that moves and is not `followed`, or else where a machine was `lost`."""
        self._since = motion @ self._since
        if not image.is_due(self._glanced_s, GLANCE_EVERY_S):
            return None
        grey, last = shrunk(image.grey, LONGEST_SIDE_PX), self._last
        places = []
        if last is not None and last[0].shape == grey.shape:
            places = self._moving(image, grey, last[0], [*followed, *last[1]])
        self._last, self._since, self._glanced_s = (grey, followed), np.eye(3), image.time_s
        self._tried = [tried for tried in self._tried if tried.goes_on(places, image.time_s)]
        unlikely = [p for p in places if _is_unlikely(p, followed)]
        places = [p for p in places if p not in unlikely or image.is_due(self._unlikely_s, AGAIN_AFTER_S)] + lost
        place = next((p for p in places if not any(tried.bars(p, image.time_s) for tried in self._tried)), None)
        if place:
            same = [tried for tried in self._tried if tried.box.overlap(place) > SAME_PATCH]
            wait_s = 2 * max((tried.wait_s for tried in same), default=GLANCE_EVERY_S)
            wait_s = AGAIN_AFTER_S if place in lost else min(wait_s, LONGEST_WAIT_S[place.is_inside])
            self._tried = [tried for tried in self._tried if tried not in same]
            self._tried.append(_Tried(place, place.area, image.time_s, image.time_s, wait_s))
            self._unlikely_s = image.time_s if place in unlikely else self._unlikely_s
        return place

    def _moving(self, image: Image, grey: Array, last: Array, ignored: list[Box]) -> list[Box]:
        """The largest first."""
        size = grey.shape[::-1]
        to_small = scaling(*np.divide(size, image.picture.shape[::-1]))
        since = (to_small @ self._since @ inverse(to_small))[:2]
        before = cv2.warpAffine(last, since, size, grey.copy(), borderMode=cv2.BORDER_TRANSPARENT)
        slip = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) // 4
        changed = cv2.subtract(cv2.absdiff(grey, before), slip) > CHANGED
        changed = changed & image.usable_in(inverse(to_small), size)
        for box in ignored:
            changed[box.slices(grey.shape)] = 0
        patches = cv2.blur(changed * np.uint8(255), (9, 9)) > 25
        stats = cv2.connectedComponentsWithStats(patches.view(np.uint8))[2][1:]
        x, y, width, height, _ = stats[np.argsort(-stats[:, cv2.CC_STAT_AREA])].T
        corners = np.column_stack([x, y, x + width, y + height]) / (size * 2)
        is_likely = (width * height > (SMALLEST * max(size)) ** 2) & (2 * width > height)  # people are upright
        return [Box(*box) for box in corners[is_likely].tolist()]
