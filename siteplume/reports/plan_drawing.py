"""The user's drawing of the site, cut down to what the map shows."""

from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

from siteplume.errors import SiteplumeError
from siteplume.files.disk import stamps
from siteplume.numerics.arrays import Array
from siteplume.site.layout import Edges
from siteplume.video.pictures import decoded

LONGEST_PX, HELD_PX = 1100, 4000
MOST_STRETCH = 1.03


def drawn(path: Path, edges_m: Edges, shown_m: Edges) -> bytes:
    """A JPEG that fills `shown_m`, and is white beyond the drawing."""
    if path.suffix.lower() in (".pdf", ".dwg", ".dxf", ".svg"):
        raise SiteplumeError(f"{path}: is not a picture; export it as PNG or JPEG")
    picture = _on_white(path, tuple(stamps(path)))
    (low, high), (shown_low, shown_high) = np.reshape(edges_m, (2, 2)), np.reshape(shown_m, (2, 2))
    across, down = picture.shape[1::-1] / (high - low)  # pixels in a metre
    if not 1 / MOST_STRETCH < across / down < MOST_STRETCH:
        shape = picture.shape[1] / len(picture)
        sizes = f"{shape:.2f} times as wide as it is high, and drawing_m {shape * down / across:.2f} times"
        raise SiteplumeError(f"{path}: is {sizes}; give the metres of the picture's own edges")
    if (low >= shown_high).any() or (high <= shown_low).any():
        raise SiteplumeError(f"{path}: by its drawing_m, it lies beside all that the map shows")
    scale = LONGEST_PX / (shown_high - shown_low).max()
    if scale < across:
        picture = cv2.resize(picture, ((high - low) * scale).round().clip(1).astype(int), interpolation=cv2.INTER_AREA)
    (a, d), (x, y) = (high - low) * scale / picture.shape[1::-1], (low[0] - shown_low[0], shown_high[1] - high[1])
    move = np.array([[a, 0, x * scale + (a - 1) / 2], [0, d, y * scale + (d - 1) / 2]])
    size = ((shown_high - shown_low) * scale).round().astype(int)
    shown = cv2.warpAffine(picture, move, size, borderValue=(255, 255, 255))
    return cv2.imencode(".jpg", shown, [cv2.IMWRITE_JPEG_QUALITY, 70])[1].tobytes()


@lru_cache(maxsize=1)
def _on_white(path: Path, stamp: object) -> Array:
    """A drawing program exports its lines on a clear ground, which would otherwise be black."""
    is_photo = path.suffix.lower() in (".jpg", ".jpeg")  # which may say that it is to be turned
    picture = decoded(path, cv2.IMREAD_COLOR if is_photo else cv2.IMREAD_UNCHANGED)
    picture = cv2.convertScaleAbs(picture, alpha=1 / 257) if picture.dtype == np.uint16 else picture.astype(np.uint8)
    if picture.shape[2:] == (4,):
        picture = 255 - cv2.multiply(255 - picture[..., :3], picture[..., [3] * 3], scale=1 / 255)
    scale = min(HELD_PX / max(picture.shape), 1)
    return cv2.resize(
        picture, [max(round(side * scale), 1) for side in picture.shape[1::-1]], None, 0, 0, cv2.INTER_AREA
    )
