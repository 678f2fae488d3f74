"""Cutting a window of fixed size out of a picture, at any place and scale."""

from typing import NamedTuple

import cv2
import numpy as np

from siteplume.arrays import Array
from siteplume.vision.steadying import scaling


class Pyramid:
    """A picture and its halvings, made as they are needed, so that shrinking never aliases."""

    def __init__(self, picture: Array) -> None:
        self._levels = [picture]
        self.shape: tuple[int, int] = picture.shape[:2]

    def cut(self, window: Array, size: tuple[int, int]) -> Array:
        """`window` maps the cut's pixels to the picture's. Beyond the picture its edge is repeated."""
        level = int(np.clip(np.log2(scale_of(window) / 0.8), 0, np.log2(min(self.shape))))
        while len(self._levels) <= level:
            height, width = (side // 2 for side in self._levels[-1].shape[:2])
            even = self._levels[-1][: 2 * height, : 2 * width]
            self._levels.append(cv2.resize(even, (width, height), interpolation=cv2.INTER_AREA))
        to_level = scaling(0.5**level, 0.5**level) @ window
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(self._levels[level], to_level[:2], size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


class Shot(NamedTuple):
    """A frame, ready to be cut."""

    time_s: float
    picture: Pyramid
    usable: Array  # uint8: 1 where the picture is not masked

    def usable_in(self, window: Array, size: tuple[int, int]) -> Array:
        return cv2.warpAffine(self.usable, window[:2], size, flags=cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP)


def window_at(point: Array, scale: float, anchor: Array) -> Array:
    """The upright window that has the picture's `point` at its `anchor`, and `scale` pixels to each of its own."""
    x, y = point - scale * anchor
    return np.array([[scale, 0, x], [0, scale, y], [0, 0, 1]])


def scale_of(window: Array) -> float:
    return float(np.sqrt(abs(window[0, 0] * window[1, 1] - window[0, 1] * window[1, 0])))


def carry(matrix: Array, points: Array) -> Array:
    """Apply an affine map to [..., xy] points."""
    return points @ matrix[:2, :2].T + matrix[:2, 2]


HALF = scaling(2, 2)  # from a pixel of a map at half size, such as the segmenter's, to the window's
