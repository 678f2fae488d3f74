"""One training picture with its labels, and the geometry of cutting it out of a larger one."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.vision.networks import BEYOND
from siteplume.vision.parts import POSE, Part
from siteplume.vision.windows import carry

SMALLEST_PX, LARGEST_PX = 24, 250  # a smaller machine may be missed, and a piece of a larger one is no machine
UNKNOWN = 255


@dataclass
class Sample:
    picture: Array
    labels: Array  # for each pixel: a `Part`, a `Label` or `UNKNOWN`
    body: Array  # 1 on an excavator's body, 0 off it, or `UNKNOWN`
    boxes: Array  # as a photograph's
    pose: Array = field(default_factory=lambda: np.full(len(POSE), np.nan))  # of the subject
    middle: Array = field(default_factory=lambda: np.zeros(2))  # and its xy
    change: Array | None = None  # since a moment earlier

    def cut_off(self, rng: np.random.Generator, border: int) -> None:
        """At the picture's edge, beyond which the detector sees grey and the segmenter the last pixel repeated."""
        size = self.picture.shape[1::-1]
        cuts = (rng.uniform(0.04, 0.39, 4) * (rng.random(4) < 0.45) * (size * 2)).astype(int)
        left, top, right, bottom = cuts.tolist()
        limits = np.array([left, top, size[0] - right, size[1] - bottom])

        def bordered(array: Array, border: int, value: int) -> Array:
            return cv2.copyMakeBorder(array[cells(limits)], top, bottom, left, right, border, value=[value] * 3)

        self.picture = bordered(self.picture, border, BEYOND)
        self.change = None if self.change is None else bordered(self.change, border, 0)
        self.labels = bordered(self.labels, cv2.BORDER_CONSTANT, Part.OTHER)
        self.boxes = _clipped(self.boxes, limits)


def side(box: Array) -> float:
    return float((box[2:4] - box[:2]).clip(0).prod() ** 0.5)


def cells(box: Array) -> tuple[slice, slice]:
    x0, y0, x1, y1 = box[:4].round().clip(0).astype(int).tolist()
    return slice(y0, y1), slice(x0, x1)


def random_window(rng: np.random.Generator, point: Array, scale: float, at: Array, turn: float = 0.0) -> Array:
    """Turned, stretched and mirrored at random, with the source's `point` at the sample's `at`."""
    turn, stretch = rng.normal(turn, 0.06), np.exp(rng.normal(0, 0.08))
    window = np.eye(3)
    window[:2, :2] = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]) * scale
    window[:2, :2] *= (stretch * rng.choice([-1, 1]), 1 / stretch)
    window[:2, 2] = point - window[:2, :2] @ at
    return window


def carried(boxes: Array, window: Array, size: tuple[int, int]) -> Array:
    """Into the sample. The middles of the sides are carried, since a turned box's corners are empty."""
    x0, y0, x1, y1, labels = boxes.T
    x, y = (x0 + x1) / 2, (y0 + y1) / 2
    points = carry(np.linalg.inv(window), np.array([[x0, y], [x1, y], [x, y0], [x, y1]]).transpose(2, 0, 1))
    boxes = np.column_stack([points.min(axis=1), points.max(axis=1), labels])
    return _clipped(boxes[[side(box) < LARGEST_PX for box in boxes]], np.array([0, 0, *size]))


def over(front: Array, mask: Array, back: Array) -> Array:
    share = cv2.GaussianBlur(mask.astype(np.float32), (3, 3), 0.6)
    return cv2.blendLinear(front, back, share, 1 - share)


def _clipped(boxes: Array, limits: Array) -> Array:
    clipped = np.column_stack([boxes[:, :4].clip(np.tile(limits[:2], 2), np.tile(limits[2:], 2)), boxes[:, 4]])
    clipped[:, 4] *= [side(new) > max(0.6 * side(old), SMALLEST_PX) for new, old in zip(clipped, boxes, strict=True)]
    return clipped[[side(box) > 4 for box in clipped]]
