"""The camera's own motion, from corners tracked on everything that is not a machine."""

import math
from collections.abc import Iterable

import cv2
import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.vision.windows import Pyramid, carry, inverse, scaling

LONGEST_SIDE_PX = 320
GRID = (12, 8)  # one corner in each cell, so that a truck full of corners cannot outvote the plain ground
FEWEST_CORNERS = 8
AGREE_PX = 0.4
SURE_SHARE = 0.6  # of the corners: where this many agree, there was no cut
CUT_CORRELATION = 0.25  # steadied pictures less alike than this show another scene
FAST = 0.004  # of the picture in a frame: under such a camera, parallax moves what stands still
_ENOUGH = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.02  # steps, and pixels


def flatten(grey: Array) -> Array:
    """Divide out local brightness, so that exposure, flicker and cloud shadows leave the picture unchanged."""
    local = cv2.blur(cv2.blur(grey.astype(np.float32), (13, 13)), (13, 13)) + 12
    return cv2.convertScaleAbs((grey + np.float32(12)) / local, alpha=110)


def shrunk(grey: Pyramid, longest_px: int) -> Array:
    """And flattened."""
    height, width = grey.shape
    shrink = min(longest_px / max(height, width), 1)
    level = grey.halved(int(-math.log2(shrink) + 1e-9))
    return flatten(cv2.resize(level, (round(width * shrink), round(height * shrink)), interpolation=cv2.INTER_AREA))


class Sweep:
    """How fast the picture's corners move. Its middle may stay put, under a camera that circles a machine."""

    def __init__(self) -> None:
        self._steps = np.zeros((4, 2))  # over the last frames, so that shake cancels

    def is_fast(self, motion: Array | None, shape: tuple[int, int]) -> bool:
        corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * shape[::-1]
        self._steps += 0.15 * ((0 if motion is None else carry(motion, corners) - corners) - self._steps)
        return bool(np.hypot(*self._steps.T).max() > FAST * max(shape))


class Steadier:
    def __init__(self) -> None:
        self._last: Array | None = None
        self._corners: Array = np.zeros((0, 2), np.float32)

    def motion(self, picture: Pyramid, ignore: Iterable[Box], afresh: bool = True) -> Array | None:
        """The 3×3 map from the last grey picture's pixels to this one's, or None at the start and after a cut.

        Unless `afresh`, the corners of the last call serve again if most of them agreed.
        """
        grey = shrunk(picture, LONGEST_SIDE_PX)
        (height, width), size = picture.shape, grey.shape[::-1]
        last, self._last = self._last, grey
        if last is None or last.shape != grey.shape:
            return None
        motion, agreed = np.eye(3), 0
        corners = _corners(last, ignore) if afresh or not len(self._corners) else self._corners
        if len(corners) >= FEWEST_CORNERS:
            moved, found, _ = cv2.calcOpticalFlowPyrLK(
                last, grey, corners, corners.copy(), winSize=(16, 16), criteria=_ENOUGH
            )
            if (kept := found.ravel() == 1).sum() >= FEWEST_CORNERS:
                affine, inliers = cv2.estimateAffine2D(corners[kept], moved[kept], ransacReprojThreshold=AGREE_PX)
                if affine is not None and 0.7 < np.linalg.det(affine[:, :2]) < 1.4:
                    motion[:2], agreed = affine, int(inliers.sum())
        if agreed > max(SURE_SHARE * len(corners), 2 * FEWEST_CORNERS):
            self._corners = (corners @ motion[:2, :2].T + motion[:2, 2]).astype(np.float32)
        else:
            self._corners = corners[:0]
            steadied = cv2.warpAffine(last, motion[:2], size, borderMode=cv2.BORDER_REPLICATE)
            if all(_correlation(before, grey) < CUT_CORRELATION for before in (steadied, last)):
                return None
        to_small = scaling(size[0] / width, size[1] / height)
        return inverse(to_small) @ motion @ to_small


def _correlation(a: Array, b: Array) -> float:
    a, b = (cv2.blur(x, (3, 3))[::2, ::2].astype(np.float32).ravel() for x in (a, b))
    a, b = a - a.mean(), b - b.mean()
    return float(a @ b / (np.sqrt((a @ a) * (b @ b)) + 1e-6))


def _corners(grey: Array, ignore: Iterable[Box]) -> Array:
    """The best corner of each grid cell, outside the ignored boxes if that leaves enough."""
    strength = cv2.cornerMinEigenVal(grey, 5)
    outside = strength.copy()
    for box in ignore:
        outside[box.slices(grey.shape)] = 0
    height, width = max(grey.shape[0] // GRID[1], 1), max(grey.shape[1] // GRID[0], 1)
    rows, columns = grey.shape[0] // height, grey.shape[1] // width
    for field in (outside, strength):
        blocks = field[: rows * height, : columns * width].reshape(rows, height, columns, width).swapaxes(1, 2)
        cells = blocks.reshape(rows, columns, -1)
        row, column = np.nonzero(cells.max(axis=2) > max(0.004 * strength.max(), 2e-5))  # sky has only noise
        if len(row) >= 2 * FEWEST_CORNERS:
            break
    y, x = np.divmod(cells.argmax(axis=2)[row, column], width)
    return np.column_stack([column * width + x, row * height + y]).astype(np.float32)
