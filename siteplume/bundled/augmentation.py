"""Spoiling a picture in the ways that cameras differ, so that only shape is left to learn from."""

import cv2
import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.vision.crops import evened


def repainted(rng: np.random.Generator, picture: Array) -> Array:
    """Strong colours take another hue, while soil and sky mostly keep theirs."""
    hue, saturation, value = cv2.split(cv2.cvtColor(picture, cv2.COLOR_BGR2HSV_FULL))
    darker = cv2.convertScaleAbs(value, alpha=rng.uniform(0.5, 1.1))
    paler = cv2.convertScaleAbs(saturation, alpha=rng.choice([1, rng.random()]))
    other = cv2.cvtColor(cv2.merge([hue + np.uint8(rng.integers(256)), paler, darker]), cv2.COLOR_HSV2BGR_FULL)
    share = ((saturation.astype(np.float32) - rng.uniform(20, 110)) / 50).clip(0, 1)
    return cv2.blendLinear(other, picture, share, 1 - share)


def litter(rng: np.random.Generator, picture: Array) -> Array:
    """Planks, slabs and wires at every size, over a picture: as busy as a demolition site, with no machine in it."""
    canvas, tint, upright = cv2.resize(picture, None, fx=2, fy=2), rng.uniform(0.75, 1.1, 3), rng.random()
    sizes = np.sort(rng.uniform(3, 9) * (1 + rng.pareto(1.3, rng.integers(60, 500))).clip(0, 14))[::-1]
    count = len(sizes)
    angles = np.where(
        rng.random(count) < upright, rng.normal(rng.choice([0, 90], count), 6), rng.uniform(0, 180, count)
    )
    sides = sizes[:, None] * np.column_stack([rng.uniform(1, 3, count), rng.choice([0.12, 0.5, 1], count)])
    middles = rng.uniform(0, canvas.shape[1::-1], (count, 2))
    colours = rng.uniform(20, 250, (count, 1)) * tint * rng.uniform(0.9, 1.1, (count, 3))
    for middle, size, angle, colour in zip(*(x.tolist() for x in (middles, sides, angles, colours)), strict=True):
        corners = (cv2.boxPoints((middle, size, angle)) + rng.normal(0, size[1] / 8, (4, 2))).astype(np.int32)
        cv2.fillConvexPoly(canvas, corners + 2, [colour[0] / 4] * 3)  # its shadow
        cv2.fillConvexPoly(canvas, corners, colour)
    return cv2.addWeighted(cv2.resize(canvas, picture.shape[1::-1], interpolation=cv2.INTER_AREA), 0.6, picture, 0.4, 0)


def stirred(rng: np.random.Generator, picture: Array, change: Array | None) -> Array:
    """The change that a real camera would add: noise, parallax, and patches of dust, spray or leaves."""
    u, size = rng.uniform, picture.shape[1::-1]
    noise = np.abs(rng.standard_normal((size[1] // 2, size[0] // 2), np.float32)) * u(0, 2.5) * rng.random()
    total, grey = cv2.resize(noise, size), evened(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY))
    if change is not None and rng.random() < 0.9:
        total = total + change * np.float32(np.exp(rng.normal(-0.1, 0.35)))
    for chance, shift_px, patches, power in ((0.45, np.exp(u(-2.3, 0.7)), 3, 1), (0.3, u(0.5, 5), 7, 10)):
        if rng.random() < chance:
            shift = np.column_stack([np.eye(2), rng.normal(0, shift_px, 2)])
            moved = cv2.absdiff(grey, cv2.warpAffine(grey, shift, size, borderMode=cv2.BORDER_REPLICATE))
            total = np.maximum(total, moved * cv2.resize(rng.random((patches, patches), np.float32) ** power, size))
    return cv2.convertScaleAbs(total)


def spoiled(rng: np.random.Generator, picture: Array, harshness: float) -> Array:
    """`harshness`, up to 1, is how often detail is lost."""
    u, size = rng.uniform, picture.shape[1::-1]
    if rng.random() < 0.22 * harshness:  # a distant machine, enlarged
        shrink = u(0.45, 0.85)
        picture = cv2.resize(cv2.resize(picture, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA), size)
    else:
        softness = u(-1, 0.6 * harshness)
        picture = cv2.addWeighted(picture, 1 - softness, cv2.GaussianBlur(picture, (5, 5), u(0.6, 1.6)), softness, 0)
    saturation = 0 if rng.random() < 0.2 else u(0.45, 1.3)
    mixing = (saturation * np.eye(3) + (1 - saturation) * np.array([0.11, 0.59, 0.3])) * u(0.92, 1.08, (3, 1))
    haze = u(0, 60) * (rng.random() < 0.3)
    tones = haze + (255 - haze) * np.linspace(0, 1, 256) ** np.exp(u(-0.65, 0.35)) * u(0.65, 1.25)
    picture = cv2.LUT(cv2.transform(picture, mixing), tones.clip(0, 255).astype(np.uint8))
    if rng.random() < 0.3 * harshness:  # dappled light
        shade = cv2.resize(rng.integers(110, 256, (*rng.integers(3, 12, 2), 1), np.uint8).repeat(3, axis=2), size)
        picture = cv2.multiply(picture, shade, scale=1 / 200)
    if rng.random() < 0.4 * harshness:
        noise = rng.standard_normal((*picture.shape[:2], 1), np.float32) * u(0, 7)
        picture = cv2.add(picture, noise.astype(np.int8).repeat(3, axis=2), dtype=cv2.CV_8U)
    if rng.random() < 0.4 * harshness:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(25, 90))]
        picture = np.asarray(cv2.imdecode(cv2.imencode(".jpg", picture, quality)[1], cv2.IMREAD_COLOR))
    return picture
