"""Boxes and captions on a picture."""

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from siteplume.files.disk import atomic
from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.reports import style
from siteplume.site.outline import Outline

FONT = cv2.FONT_HERSHEY_SIMPLEX


def outline(picture: Array, box: Box, text: str, activity: str, below: bool = False) -> None:
    colour = tuple(bytes.fromhex(style.colour(activity)[1:])[::-1])
    x0, y0, x1, y1 = box.pixels(picture.shape)
    cv2.rectangle(picture, (x0, y0), (x1, y1), colour, 2)
    _caption(picture, text, (x0, y1 - round(40 * _scale(picture)) if below else y0), colour)


def masked(picture: Array, masks: Sequence[Box], site: Outline = ()) -> Array:
    """A copy, with the masks dimmed and named, and the site's edge drawn."""
    picture = picture.copy()
    if site:
        cv2.polylines(picture, [(np.array(site) * picture.shape[1::-1]).astype(np.int32)], True, (120, 255, 120), 2)
    for mask in masks:
        picture[mask.slices(picture.shape)] //= 3
        outline(picture, mask, "mask", "parked")
    return picture


def save(picture: Array, path: Path) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(cv2.imencode(".jpg", picture)[1].tobytes())


def footnote(picture: Array, text: str, line: int) -> None:
    _caption(picture, text, (0, picture.shape[0] - round(40 * _scale(picture)) * (line + 1)), (30, 30, 30))


def _scale(picture: Array) -> float:
    return max(picture.shape[1] / 1200, 0.4)


def _caption(picture: Array, text: str, corner: tuple[int, int], colour: tuple[int, ...]) -> None:
    scale, ink = _scale(picture), (0, 0, 0) if sum(colour) > 600 else (255, 255, 255)
    (width, _), _ = cv2.getTextSize(text, FONT, scale, 1)
    x, y, pad = *corner, round(10 * scale)
    cv2.rectangle(picture, corner, (x + width + 2 * pad, y + round(40 * scale)), colour, -1)
    cv2.putText(picture, text, (x + pad, y + round(29 * scale)), FONT, scale, ink, 1, cv2.LINE_AA)
