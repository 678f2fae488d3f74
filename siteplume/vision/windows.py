"""Cutting a window of fixed size out of a picture, at any place and scale."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.video.frames import Frame


class Pyramid:
    """A picture and its halvings, made as they are needed, so that shrinking never aliases."""

    def __init__(self, picture: Array) -> None:
        self._levels = [picture]
        self.shape: tuple[int, int] = picture.shape[:2]

    def halved(self, times: int) -> Array:
        while len(self._levels) <= times and min(self._levels[-1].shape[:2]) > 1:
            height, width = (side // 2 for side in self._levels[-1].shape[:2])
            even = self._levels[-1][: 2 * height, : 2 * width]
            self._levels.append(cv2.resize(even, (width, height), interpolation=cv2.INTER_AREA))
        return self._levels[min(times, len(self._levels) - 1)]

    def cut(self, window: Array, size: tuple[int, int]) -> Array:
        """`window` maps the cut's pixels to the picture's. Beyond the picture its edge is repeated."""
        level = int(min(max(math.log2(scale_of(window) / 0.8), 0), math.log2(min(self.shape))))
        picture, to_level = self.halved(level), (scaling(0.5**level, 0.5**level) @ window)[:2]
        left, top, right, bottom = _beyond(to_level, picture.shape, size)
        to_level[:, 2] += to_level[:, :2] @ (left, top)
        inside, flags = (size[0] - left - right, size[1] - top - bottom), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        cut = cv2.warpAffine(picture, to_level, inside, flags=flags, borderMode=cv2.BORDER_REPLICATE)
        return cut if inside == size else cv2.copyMakeBorder(cut, top, bottom, left, right, cv2.BORDER_REPLICATE)


def _beyond(window: Array, shape: Sequence[int], size: tuple[int, int]) -> tuple[int, int, int, int]:
    """The pixels on each side of an upright cut that lie wholly beyond the picture. Warping those is slow."""
    (a, b, x), (c, d, y) = window.tolist()
    if min(a, d) <= 0 or max(abs(b), abs(c)) > 0.03 * a:
        return 0, 0, 0, 0

    def margins(step: float, start: float, skew: float, limit: int, length: int) -> tuple[int, int]:
        before = min(max(int(-(start + abs(skew)) / step), 0), length - 1)
        return before, min(max(int(length - 1 - (limit - start + abs(skew)) / step), 0), length - 1 - before)

    (left, right), (top, bottom) = (
        margins(a, x, b * size[1], shape[1], size[0]),
        margins(d, y, c * size[0], shape[0], size[1]),
    )
    return left, top, right, bottom


class Image:
    """A frame, ready to be cut. `usable` is uint8, and 1 where the picture is not masked."""

    def __init__(self, frame: Frame, usable: Array) -> None:
        self.tick, self.time_s, self.usable = frame.tick, frame.time_s, usable
        self.picture, self.grey = Pyramid(frame.picture), Pyramid(cv2.cvtColor(frame.picture, cv2.COLOR_BGR2GRAY))

    def is_due(self, last_s: float, every_s: float) -> bool:
        """Chores keep to the clock. So those of several machines share one search, and so do two runs on one video."""
        return last_s == -np.inf or self.time_s // every_s > last_s // every_s

    def usable_in(self, window: Array, size: tuple[int, int]) -> Array:
        return nearest_cut(self.usable, window, size)


def nearest_cut(marks: Array, window: Array, size: tuple[int, int]) -> Array:
    """Zero beyond the edge."""
    return cv2.warpAffine(marks, window[:2], size, flags=cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP)


def unmasked(shape: Sequence[int], masks: Sequence[Box]) -> Array:
    usable = np.ones(shape[:2], np.uint8)
    for mask in masks:
        usable[mask.slices(shape)] = 0
    return usable


def scaling(x: float, y: float) -> Array:
    """The map between the pixels of a picture and those of its copy resized by these factors."""
    return np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])


def window_at(point: Array, scale: float, anchor: Array) -> Array:
    """The upright window that has the picture's `point` at its `anchor`, and `scale` pixels to each of its own."""
    x, y = point - scale * anchor
    return np.array([[scale, 0, x], [0, scale, y], [0, 0, 1]])


def scale_of(window: Array) -> float:
    return math.sqrt(abs(window[0, 0] * window[1, 1] - window[0, 1] * window[1, 0]))


def inverse(matrix: Array) -> Array:
    """Of an affine map. This is ten times as fast as NumPy's."""
    return cv2.invert(matrix)[1]


def carry(matrix: Array, points: Array) -> Array:
    """Apply an affine map to [..., xy] points."""
    return points @ matrix[:2, :2].T + matrix[:2, 2]


HALF = scaling(2, 2)  # from a pixel of a map at half size, such as the segmenter's, to the window's
