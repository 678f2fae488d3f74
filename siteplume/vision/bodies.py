"""A machine's body, which keeps its place, size and paint while the arm moves."""

from typing import NamedTuple

import cv2
import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.vision.parts import Part
from siteplume.vision.segmenter import BODY_PX, Segmenter
from siteplume.vision.windows import HALF, Image, carry, inverse, scale_of, window_at

BODY_CELLS = (BODY_PX / 2) ** 2
_CHROMA = np.array([[-0.5, -0.5, 1], [-0.866, 0.866, 0]], np.float32)  # from BGR, onto the colour wheel


class Body(NamedTuple):
    centre: Array  # xy
    size: float  # the root of the area
    paint: Array | None = None  # on the colour wheel; None where the picture is grey

    def carried(self, matrix: Array) -> "Body":
        return self._replace(centre=carry(matrix, self.centre), size=self.size * scale_of(matrix))

    def sizes_from(self, other: "Body") -> float:
        return float(np.linalg.norm(self.centre - other.centre)) / max(self.size, other.size)


def bodies(likely: Array) -> tuple[Array, dict[int, Body]]:
    """Number the separate bodies in the segmenter's map."""
    solid = cv2.morphologyEx((likely > 0.4).astype(np.uint8), cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
    _, numbers, stats, centres = cv2.connectedComponentsWithStats(solid)
    areas = enumerate(stats[:, cv2.CC_STAT_AREA].tolist())
    return numbers, {n: Body(centres[n], area**0.5) for n, area in areas if n and area >= BODY_CELLS / 12}


def paint_of(picture: Array, parts: Array) -> Array | None:
    """The strongest colours of house and arm. Dividing by brightness makes them the same in sun and shade."""
    pixels = picture[::2, ::2].reshape(-1, 3).astype(np.float32)
    chroma = pixels @ _CHROMA.T / (pixels.max(axis=1, keepdims=True) + 20)
    strength = np.hypot(*chroma.T)
    weights = (parts[..., Part.HOUSE] + parts[..., Part.ARM]).ravel() ** 4 * (strength + 0.05)
    return weights @ chroma / weights.sum() if strength.mean() > 0.015 and weights.sum() > 1 else None


def unlikeness(a: Array | None, b: Array | None) -> float:
    """Of two paints: about 0.1 in different light, 0.2 for yellow and orange, 0.8 for yellow and blue."""
    if a is None or b is None:
        return 0.15
    return float(np.linalg.norm(a - b) / (np.linalg.norm(a) + np.linalg.norm(b) + 0.25))


def guess_from(box: Box, shape: tuple[int, int]) -> Body:
    """The body that a box suggests by its size alone."""
    x0, y0, x1, y1 = box.pixels(shape)
    return Body(np.array([(x0 + x1) / 2, 0.4 * y0 + 0.6 * y1]), 0.45 * ((x1 - x0) * (y1 - y0)) ** 0.5)


def is_body_of(body: Body, box: Box, shape: tuple[int, int]) -> bool:
    """Of the machine in this box. A hidden body lies below what shows of it, or a little to one side."""
    (x, y), (x0, y0, x1, y1) = body.centre, box.pixels(shape)
    return bool(x0 - body.size / 3 <= x <= x1 + body.size / 3 and y0 <= y <= y1 + 0.7 * body.size)


def locate(segmenter: Segmenter, image: Image, box: Box) -> Body | None:
    """The body of the machine in a box. Each look corrects the scale of the next."""
    guess = guess_from(box, image.picture.shape)

    def look(at: Body) -> Body | None:
        window = window_at(at.centre, at.size / BODY_PX, segmenter.anchor)
        picture = image.picture.cut(window, segmenter.crop)
        found, usable = (
            segmenter(picture),
            image.usable_in(window @ HALF, (picture.shape[1] // 2, len(picture) // 2)),
        )
        inside = [
            body
            for body in (body.carried(window @ HALF) for body in bodies(found.body * usable)[1].values())
            if is_body_of(body, box, image.picture.shape) and body.size > guess.size / 4
        ]
        if not inside:
            return None
        # Of two machines, the box is that of the one whose size and place it fits.
        body = min(inside, key=lambda b: abs(np.log(b.size / at.size)) + 0.5 * b.sizes_from(at))
        rows, columns = np.indices(usable.shape)
        x, y = carry(inverse(window @ HALF), body.centre)
        near = np.hypot(columns - x, rows - y) < 0.9 * body.size / scale_of(window @ HALF)
        showing = (found.parts[..., Part.TRACKS] + found.parts[..., Part.HOUSE])[near].sum() * scale_of(
            window @ HALF
        ) ** 2
        least, most_hidden, most = np.multiply(segmenter.sizes, guess.size)
        size = float(np.clip(segmenter.trim * body.size, least, most if showing > 0.7 * body.size**2 else most_hidden))
        return Body(body.centre, size, paint_of(picture, found.parts * near[..., None]))

    body = look(guess) or look(guess._replace(size=0.65 * guess.size)) or look(guess._replace(size=1.4 * guess.size))
    return body and (look(body) or body)
