"""From a machine's noisy positions to its places, so that one that stands travels no distance."""

from collections import deque

import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.record.places import LEAVE_M, STAND_S
from siteplume.site.layout import Place

AROUND_S = 1.3  # a position is the median of those this near in time
STEP_M = 1.0  # between places on the move
SETTLED_S = 60.0  # after which a stand's place is revised no more
BREAK_S = 1.1


class Path:
    """Its last place reaches the present, and its last `SETTLED_S` may still change."""

    def __init__(self) -> None:
        self.places: list[Place] = []
        self._recent: deque[tuple[float, Array]] = deque()
        self._own: list[Array] = []  # the positions that the last place is the median of
        self._next_s = 0.0  # of the next position
        self._is_tentative = False  # the last place, which says how far the machine got should it now be lost

    def add(self, time_s: float, until_s: float, position: Array) -> None:
        if not self._recent or time_s - self._recent[-1][0] > BREAK_S:
            self._recent.clear()
            self._own, self._next_s = [], time_s // 1 + 1
            self._begin(max([time_s, *(place[1] for place in self.places[-1:])]), position)
        elif self._is_tentative:
            self.places.pop()
        self._recent.append((time_s, position))
        if time_s >= self._next_s + AROUND_S:
            self._decide(self._next_s)
            self._next_s += 1
        from_s, _, *place = self.places[-1]
        self._is_tentative = time_s - from_s <= STAND_S and bool(np.hypot(*(position - place)) > STEP_M)
        if self._is_tentative:
            self._end(time_s)
            self._begin(time_s, position)
        self._end(until_s)

    def _decide(self, time_s: float) -> None:
        while self._recent[0][0] < time_s - AROUND_S:
            self._recent.popleft()
        near = [position for at_s, position in self._recent if at_s <= time_s + AROUND_S]
        position, (from_s, _, *place) = np.median(near, axis=0), self.places[-1]
        if np.hypot(*(position - place)) > (LEAVE_M if time_s - from_s > STAND_S else STEP_M):
            self._end(time_s)
            self._own = [position]
            self._begin(time_s, position)
        elif time_s - from_s < SETTLED_S:
            self._own.append(position)
            if time_s - from_s >= STAND_S:
                self._begin(self.places.pop()[0], np.median(self._own, axis=0))

    def _end(self, time_s: float) -> None:
        self.places[-1] = self.places[-1][0], time_s, *self.places[-1][2:]

    def _begin(self, time_s: float, position: Array) -> None:
        x_m, y_m = position.round(1).tolist()
        self.places.append((time_s, time_s, x_m, y_m))
