"""What a camera saw when its ground points were set, as SIFT features. They are numbers, and show no picture."""

from typing import NamedTuple

import cv2
import numpy as np

from siteplume.analysis.quality import is_dark
from siteplume.numerics.arrays import Array
from siteplume.numerics.planes import mapped

LONGEST_PX, MOST, FEWEST = 640, 1500, 60
CAPTION = 0.09  # of the picture's height, at top and bottom: a recorder's clock stays put when the camera turns
RATIO = 0.8  # of the distances to the best match and to the next
AGREE = 2.0 / LONGEST_PX  # of the picture
GRID = (10, 8)
CELLS_IF_STILL, CELLS_IF_MOVED = 8, 14  # in which matches must agree: more than one machine fills
LEAD = 1.15  # in cells, that a motion needs over none
STILL, MOVED_SHARE = 1.5 / LONGEST_PX, 0.02  # of the picture. Between them is a mast in the wind
_CHECKED = np.array([[0.15, 0.3], [0.85, 0.3], [0.15, 0.85], [0.85, 0.85]])
_ROW = np.dtype([("place", np.float32, 2), ("looks", np.uint8, 128)])


class Landmarks(NamedTuple):
    places: Array  # in fractions of the picture
    looks: Array

    @classmethod
    def of(cls, picture: Array) -> "Landmarks | None":
        """None for a picture with too few to know it by."""
        scale = min(LONGEST_PX / max(picture.shape), 1)
        grey = cv2.resize(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), None, None, scale, scale, cv2.INTER_AREA)
        usable, margin = np.zeros_like(grey), round(CAPTION * len(grey))
        usable[margin:-margin] = 1
        evened = cv2.createCLAHE(3.0, (6, 4)).apply(grey)
        points, looks = cv2.SIFT.create(MOST, contrastThreshold=0.02).detectAndCompute(evened, usable)
        if len(points) < FEWEST or is_dark(picture):
            return None
        return cls((np.array([point.pt for point in points]) + 0.5) / grey.shape[::-1], looks.astype(np.uint8))

    @classmethod
    def unpacked(cls, packed: bytes) -> "Landmarks":
        rows = np.frombuffer(packed, _ROW)
        return cls(rows["place"].astype(float), rows["looks"])

    def packed(self) -> bytes:
        return np.array(list(zip(*self, strict=True)), _ROW).tobytes()

    def motion_to(self, later: "Landmarks") -> Array | None:
        """The homography from this picture to a later one. None where they cannot be shown to be of one scene."""
        pairs = cv2.BFMatcher().knnMatch(self.looks.astype(np.float32), later.looks.astype(np.float32), 2)
        matches = [(best.queryIdx, best.trainIdx) for best, other in pairs if best.distance < RATIO * other.distance]
        if len(matches) < CELLS_IF_STILL:
            return None
        before, after = (own.places[indices] for own, indices in zip((self, later), np.transpose(matches), strict=True))

        def agreeing(motion: Array) -> Array:
            return before[np.hypot(*(mapped(motion, before) - after).T) < AGREE]

        motion, _ = cv2.findHomography(before, after, cv2.RANSAC, AGREE)
        moved, still = 0 if motion is None else _cells(agreeing(motion)), _cells(agreeing(np.eye(3)))
        if moved < CELLS_IF_MOVED or moved <= LEAD * still or shift(motion) <= STILL:
            return np.eye(3) if still >= max(CELLS_IF_STILL, moved / LEAD) else None
        # A camera that was carried elsewhere still matches on the skyline, which says nothing of the ground.
        own = agreeing(motion)
        is_grounded = shift(motion) <= MOVED_SHARE or _cells(own[own[:, 1] > 0.5]) >= CELLS_IF_STILL
        return motion if is_grounded and 0.5 < np.linalg.det(motion / motion[2, 2]) < 2 else None


def _cells(places: Array) -> int:
    """How many they fill. Those in one strip count for nothing, since a caption is one."""
    cells = np.unique((places * GRID).astype(int), axis=0)
    return len(cells) if min(len(set(own)) for own in cells.T) > 2 else 0


def shift(motion: Array) -> float:
    """How far it moves the ground's part of the picture at the most, as a share of the picture."""
    return float(np.hypot(*(mapped(motion, _CHECKED) - _CHECKED).T).max())
