"""Which pixels of a crop are which part of a machine, and how an excavator's arm stands."""

from typing import NamedTuple

import cv2
import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.vision.networks import Network
from siteplume.vision.parts import POSE, Label, Part

BODY_PX = 32.0  # the root of the body's area in a crop: the unit that features call a machine size
VEHICLE_PX = 44  # the root of the area of the box, for a machine of another kind
STRIDE = 16  # a picture's sides must be multiples of this
MIDDLE_PX = 128
MARGIN_CELLS = 6  # less is faster, and gives the network less context
_CHANGE_LEVELS = (0.8 * np.log1p(np.arange(256) / 3)).astype(np.float32)


class Segmentation(NamedTuple):
    """Probabilities, in cells of 2×2 pixels."""

    parts: Array  # [row, column, Part]
    body: Array  # house and tracks, seen or hidden
    trucks: Array
    vehicles: Array  # trucks, and every other machine but an excavator
    tools: Array  # their lift arms, buckets and blades
    poses: Array  # [row, column, POSE] in cells of `STRIDE` pixels; they mean something only on an arm or a vehicle

    def mirrored(self) -> "Segmentation":
        return Segmentation(*(layer[:, ::-1] for layer in self))

    def pose(self, marked: Array) -> Array:
        """Of the arm or the vehicle on the `marked` cells."""
        weights = cv2.resize(marked, self.poses.shape[1::-1], None, 0, 0, cv2.INTER_AREA)
        return weights.ravel() @ self.poses.reshape(-1, len(POSE)) / (weights.sum() + 1e-3)


class Segmenter:
    crop = (192, 176)  # holds an excavator at full reach, to either side or seen from above
    anchor = np.array([96.0, 92.0])  # where its body sits in the crop
    reach = 2.4  # body sizes. A longer arm would leave the crop, so its machine is taken for a larger one
    trim = 0.9  # of the size of a marked body, since its blurred rim and its shadow add to it
    # Of the size that a box suggests: the least, the most for a hidden body, and the most. Taking a machine for larger
    # than it is does the more harm, since its truck then passes for its body.
    sizes = (0.75, 1.15, 1.55)

    def __init__(self, weights: dict[str, Array]) -> None:
        self._network = Network(weights["graph"])

    def __call__(self, picture: Array, change: Array | None = None, near: Array | None = None) -> Segmentation:
        """`change` is a crop's. With `near`, a uint8 map of cells, only the surroundings of those set are looked at."""
        height, width, step = picture.shape[0] // 2, picture.shape[1] // 2, STRIDE // 2
        x, y, across, down = (0, 0, width, height) if near is None else cv2.boundingRect(near)
        (top, bottom), (left, right) = _around(y, down, height), _around(x, across, width)
        parts, layers = np.zeros((height, width, len(Part)), np.float32), np.zeros((4, height, width), np.float32)
        poses, cells = np.zeros((height // step, width // step, len(POSE)), np.float32), np.s_[top:bottom, left:right]
        pixels = self._prepared(picture, change)[2 * top : 2 * bottom, 2 * left : 2 * right]
        parts[cells], *maps, found = self._segment(pixels)
        layers[:, *cells], poses[top // step : bottom // step, left // step : right // step] = maps, found
        return Segmentation._make([parts, *layers, poses])

    def _prepared(self, picture: Array, change: Array | None) -> Array:
        return standardised(picture, change)

    def _segment(self, picture: Array) -> Segmentation:
        maps, poses = (output[0] for output in self._network(picture[None]))
        # Training favours marking a body, so a hidden one comes out too large. The power takes that back.
        body = np.maximum(maps[..., Label.BODY] ** 1.5, maps[..., Part.TRACKS] + maps[..., Part.HOUSE])
        trucks, tools = maps[..., Label.TRUCK], maps[..., Label.TOOL]
        return Segmentation(
            maps[..., : len(Part)], body, trucks, trucks + tools + maps[..., Label.CHASSIS], tools, poses
        )


def standardised(picture: Array, change: Array | None = None) -> Array:
    """Take out the exposure and contrast of the middle, and add the change as a fourth channel.

    The floor keeps a flat picture's noise from being blown up.
    """
    top, left = (max(side - MIDDLE_PX, 0) // 2 for side in picture.shape[:2])
    middle = picture[top : top + MIDDLE_PX : 2, left : left + MIDDLE_PX]
    mean, deviation = (value.item() for value in cv2.meanStdDev(middle.reshape(len(middle), -1)))
    levels = (np.arange(256, dtype=np.float32) - mean) / (deviation + 8)
    channels = cv2.merge([picture, np.zeros(picture.shape[:2], np.uint8) if change is None else change])
    return cv2.LUT(channels, np.dstack([levels, levels, levels, _CHANGE_LEVELS]))


def stacked(outline: Array) -> Array:
    """Parts for a machine that has no excavator's: arm above, house and tracks below."""
    _, top, _, height = cv2.boundingRect((outline > 0.4).astype(np.uint8))
    bands = np.digitize(np.arange(len(outline)), (top + 0.55 * height, top + 0.8 * height))
    rows = np.eye(len(Part), dtype=np.float32)[np.array([Part.ARM, Part.HOUSE, Part.TRACKS])[bands]]
    return outline[..., None] * rows[:, None]


def _around(start: int, length: int, limit: int) -> tuple[int, int]:
    """In cells, with a margin, and on the grid of the network's strides."""
    grid = STRIDE // 2
    return max((start - MARGIN_CELLS) // grid * grid, 0), min(-(-(start + length + MARGIN_CELLS) // grid) * grid, limit)
