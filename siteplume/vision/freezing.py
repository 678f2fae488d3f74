"""Telling a frozen picture from a still site.

Compression makes the frames of a still site identical too. But a working camera's noise shows anew in each key frame,
and a real machine slows down before it stops. A recorder may go on writing its clock over a frozen picture, so the
top and the bottom are judged apart.
"""

import math
from collections import deque

import cv2
import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.video.frames import Frame

MOVED_LEVELS, MOVED_PX = 16, 3  # in the picture at a quarter of its size: a clock's digit does this, and noise does not
SAME_LEVELS, ALIVE_LEVELS = 0.02, 0.3  # mean differences: below the first is no change, and above the second is noise
ABRUPT_SHARE = 0.002  # of the picture, changing at every tick right up to the stop
ABRUPT_WAIT_S = (2.0, 4.0)  # after a stop, once an encoder has finished sharpening the picture
MARGIN = 1 / 6  # of the height, at the top and at the bottom: where clocks are written
CLOCK_SHARE = 0.02  # of the picture; more than this changing at one tick is no clock
RARE_KEYS_S = 10.0  # key frames further apart would leave a freeze under a clock counted for a minute
# Each new digit changes how the encoder rounds the rest of a key frame, but only in places. Noise changes it all over.
TILE_PX, DETAIL_LEVELS = 10, 4.0  # in a key frame's sample; a flatter tile can be the same whatever the noise
REPEATS, REPEATED_SHARE, FEWEST_TILES = 3, 0.12, 8  # key frames in a row, and the detailed tiles that each repeats
SETTLING_KEYS = 2.1, 7.1  # that an encoder takes to settle on a frozen picture: with no clock, and under one


class FreezeWatch:
    def __init__(self) -> None:
        self.frozen: list[tuple[float, float]] = []  # from and to; the verdict comes some seconds after the start
        self._is_frozen = self._was_abrupt = self._has_clock = self._has_skipped = False
        self._last: Array | None = None
        self._still: tuple[float, Array] | None = None  # since when nothing has moved, and the picture then
        self._key: Array | None = None  # the last since then
        self._keyed_s, self._key_step_s = -math.inf, math.inf
        self._repeats = 0
        self._moves: deque[float] = deque(maxlen=6)
        self._same: deque[bool] = deque(maxlen=6)

    def skip(self) -> None:
        """A frame was not decoded, so the next key frame that is seen may not be the next that was written."""
        self._has_skipped = True

    def is_frozen(self, frame: Frame, small: Array) -> bool:
        """`small` is the frame's picture in grey, at a quarter of its size."""
        time_s, still_s, since_s = frame.time_s, self._still_since(frame.time_s, small), None
        is_dead = self._was_abrupt and sum(self._same) > 3 and ABRUPT_WAIT_S[0] <= time_s - still_s <= ABRUPT_WAIT_S[1]
        # A running clock is a sign of life, so key frames decide wherever they come often enough.
        if is_dead and not (self._has_clock and self._key_step_s <= RARE_KEYS_S):
            since_s = still_s
        if frame.key is not None:
            self._keyed_s, step_s = time_s, time_s - self._keyed_s
            self._key_step_s, self._has_skipped = self._key_step_s if self._has_skipped else step_s, False
            if self._key is not None and self._repeats_key(self._key, frame.key):
                settling_s = (1 + SETTLING_KEYS[self._has_clock]) * self._key_step_s
                settling_s += (1 + (REPEATS if self._has_clock else 1)) * max(step_s - self._key_step_s, 0)
                since_s = still_s if self._was_abrupt and self._has_clock else max(still_s, time_s - settling_s)
            self._key = frame.key
        if since_s is not None and not self._is_frozen:
            self._is_frozen = True
            if self.frozen and since_s <= self.frozen[-1][1]:
                since_s = min(since_s, self.frozen.pop()[0])
            self.frozen.append((since_s, time_s))
        if self._is_frozen:
            self.frozen[-1] = self.frozen[-1][0], time_s
        return self._is_frozen

    def _still_since(self, time_s: float, small: Array) -> float:
        change, self._last = cv2.absdiff(small, small if self._last is None else self._last), small
        moved = change > MOVED_LEVELS
        self._same.append(cv2.mean(_middle(change))[0] < SAME_LEVELS)
        self._moves.append(np.count_nonzero(_middle(moved)) / change.size)
        if self._still is not None and np.count_nonzero(moved) <= CLOCK_SHARE * change.size:
            moved = cv2.absdiff(small, self._still[1]) > MOVED_LEVELS
            if np.count_nonzero(_middle(moved)) < MOVED_PX:
                self._has_clock |= bool(moved.any())
                return self._still[0]
        # The last step may be a part of one, since a freeze falls between ticks.
        moves = list(self._moves)[:-1]
        self._was_abrupt = len(moves) > 4 and moves[-1] > max(moves) / 2 and min(moves) > ABRUPT_SHARE
        self._still, self._key, self._repeats = (time_s, small), None, 0
        self._is_frozen = self._has_clock = False
        return time_s

    def _repeats_key(self, before: Array, key: Array) -> bool:
        """Whether a key frame proves a freeze. One that shows noise all over ends it."""
        change = cv2.absdiff(key, before)
        difference, repeated = cv2.mean(change)[0], 0
        if self._has_clock:
            is_detailed = _tiles(key).std(axis=(1, 3)) > DETAIL_LEVELS
            repeated = int(np.count_nonzero(is_detailed & ~_tiles(change).any(axis=(1, 3))))
            is_repeat = repeated >= max(REPEATED_SHARE * np.count_nonzero(is_detailed), FEWEST_TILES)
            self._repeats = self._repeats + 1 if is_repeat else 0
        if difference > ALIVE_LEVELS and not repeated:
            self._is_frozen = False
        return self._repeats >= REPEATS if self._has_clock else difference < SAME_LEVELS


def _middle(picture: Array) -> Array:
    margin = round(MARGIN * len(picture))
    return picture[margin : len(picture) - margin]


def _tiles(sample: Array) -> Array:
    """Of its middle, by [row, y, column, x]."""
    return _middle(sample).reshape(-1, TILE_PX, sample.shape[1] // TILE_PX, TILE_PX)
