"""From a machine's noisy positions to its places, so that one that stands travels no distance."""

from collections import deque
from typing import NamedTuple

import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.record.places import LEAVE_M, STAND_S
from siteplume.site.layout import Place

# A position is the median of those this near in time, and a new place is a step from the last. More of either cuts
# corners, and less takes noise for travel. A vehicle that is seen to drive needs little.
AROUND_S, STEP_M = 1.3, 1.0
DRIVING_AROUND_S, DRIVING_STEP_M = 0.7, 0.5
SETTLED_S = 60.0  # after which a stand's place is revised no more
BREAK_S = 1.1


class Fix(NamedTuple):
    """Where a machine seems to be in one frame."""

    position: Array
    is_driving: bool = False  # by the flow of its pixels. A box also moves when the detector corrects it
    foreshortening: Array = np.eye(2)


class Path:
    """Its last place reaches the present, and its last `SETTLED_S` may still change."""

    def __init__(self) -> None:
        self.places: list[Place] = []
        self._recent: deque[tuple[float, Fix]] = deque()
        self._own: list[Array] = []  # the positions that the last place is the median of
        self._next_s = 0.0  # of the next position
        self._is_tentative = False  # the last place, which says how far the machine got should it now be lost

    def add(self, time_s: float, until_s: float, fix: Fix) -> None:
        if not self._recent or time_s - self._recent[-1][0] > BREAK_S:
            self._recent.clear()
            self._own, self._next_s = [], time_s // 1 + 1
            self._begin(max([time_s, *(place[1] for place in self.places[-1:])]), fix.position)
        elif self._is_tentative:
            self.places.pop()
        self._recent.append((time_s, fix))
        if time_s >= self._next_s + AROUND_S:
            self._decide(self._next_s)
            self._next_s += 1
        self._is_tentative = time_s - self.places[-1][0] <= STAND_S and self._has_left(fix, STEP_M)
        if self._is_tentative:
            self._end(time_s)
            self._begin(time_s, fix.position)
        self._end(until_s)

    def _decide(self, time_s: float) -> None:
        while self._recent[0][0] < time_s - AROUND_S:
            self._recent.popleft()
        close = self._around(time_s, DRIVING_AROUND_S)
        is_driving = 2 * sum(fix.is_driving for fix in close) > len(close)
        near = close if is_driving else self._around(time_s, AROUND_S)
        position, stood_s = np.median([fix.position for fix in near], axis=0), time_s - self.places[-1][0]
        if self._has_left(Fix(position, is_driving, near[-1].foreshortening), LEAVE_M if stood_s > STAND_S else STEP_M):
            self._end(time_s)
            self._own = [position]
            self._begin(time_s, position)
        elif stood_s < SETTLED_S:
            self._own.append(position)
            if stood_s >= STAND_S:
                self._begin(self.places.pop()[0], np.median(self._own, axis=0))

    def _around(self, time_s: float, within_s: float) -> list[Fix]:
        return [fix for at_s, fix in self._recent if abs(at_s - time_s) <= within_s]

    def _has_left(self, fix: Fix, least_m: float) -> bool:
        """The last place. Unless it is driving, it must be `least_m` from there as the camera sees it."""
        step = fix.position - self.places[-1][2:]
        return bool(
            np.hypot(*step) > DRIVING_STEP_M if fix.is_driving else np.hypot(*fix.foreshortening @ step) > least_m
        )

    def _end(self, time_s: float) -> None:
        self.places[-1] = self.places[-1][0], time_s, *self.places[-1][2:]

    def _begin(self, time_s: float, position: Array) -> None:
        x_m, y_m = position.round(1).tolist()
        self.places.append((time_s, time_s, x_m, y_m))
