"""From decoded frames, whenever they come, to upright pictures on a regular grid of ticks."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import av
import cv2
import numpy as np
from av.video.reformatter import VideoReformatter

from siteplume.numerics.arrays import Array

LONGEST_SIDE_PX = 1280  # larger pictures are halved; more adds nothing unless the machine is a tenth of the picture
PLANAR = ("yuv420p", "yuvj420p")
GAP_S = 1.5  # a longer wait between frames is time not seen
KEY_EVERY_S = 1.0  # in MJPEG every frame is a key frame, and not all need sampling


class Frame(NamedTuple):
    """The picture that stands for the time from `tick / rate_hz` until the next tick."""

    tick: int
    time_s: float  # when the picture was really taken
    picture: Array  # BGR, upright, with square pixels
    key: Array | None = None  # a sample of the codec's key frame, if one came since the last tick
    is_held: bool = False  # its own frame was not decoded, and the picture is that of the tick before


class Upright:
    """Makes pictures. All have the size of the first, since a recorder that switches streams keeps its view."""

    def __init__(self, pixel_aspect: float = 1.0) -> None:
        self.pixel_aspect, self._reformatter = pixel_aspect, VideoReformatter()
        self._size: tuple[int, int] | None = None
        self._turns, self._is_mirrored = 0, False

    def __call__(self, frame: av.VideoFrame) -> Array:
        if self._size is None:
            width = frame.width * self.pixel_aspect
            scale = 0.5 ** max(math.ceil(math.log2(max(width, frame.height) / LONGEST_SIDE_PX)), 0)
            self._size = max(round(width * scale), 2), max(round(frame.height * scale), 2)
            self._turns, self._is_mirrored = orientation(frame)
        # Converting at one size and halving are both vectorised, and together far faster than FFmpeg's scaler.
        while frame.width >= 2 * self._size[0] and frame.format.name in PLANAR and not (frame.width | frame.height) % 4:
            frame = _halved(frame)
        picture: Array = self._reformatter.reformat(frame, format="bgr24", threads=1).to_ndarray()
        while picture.shape[1] >= 4 * self._size[0]:
            picture = cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        if picture.shape[1::-1] != self._size:
            picture = cv2.resize(picture, self._size, interpolation=cv2.INTER_AREA)
        return np.ascontiguousarray(np.rot90(picture[:, ::-1] if self._is_mirrored else picture, self._turns))


def _halved(frame: av.VideoFrame) -> av.VideoFrame:
    half = av.VideoFrame(frame.width // 2, frame.height // 2, frame.format.name)
    half.colorspace, half.color_range = frame.colorspace, frame.color_range
    for planes in zip(frame.planes, half.planes, strict=True):
        large, small = (np.frombuffer(p, np.uint8).reshape(p.height, -1)[:, : p.width] for p in planes)  # type: ignore[call-overload]
        cv2.resize(large, small.shape[::-1], small, interpolation=cv2.INTER_AREA)
    return half


def orientation(frame: av.VideoFrame) -> tuple[int, bool]:
    """What the display matrix asks for: whether to mirror left and right, and then quarter turns anticlockwise."""
    if (matrix := frame.side_data.get("DISPLAYMATRIX")) is None:
        return 0, False
    a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
    sign = -1 if a * d < b * c else 1
    return round(math.atan2(-sign * b, sign * a) / (math.pi / 2)) % 4, sign < 0


def on_ticks(timed: Iterable[tuple[float, av.VideoFrame]], rate_hz: float, upright: Upright) -> Iterator[Frame]:
    """The frame nearest to each tick. Ticks in a gap are left out; a slow source repeats its pictures.

    A frame with no pixels was skipped, and stands for the one before it.
    """
    tick, last, key, keyed_s, sampler = 0, None, None, -math.inf, VideoReformatter()
    shown: tuple[av.VideoFrame, Array] | None = None
    for time_s, given in timed:
        if given.key_frame and time_s - keyed_s >= KEY_EVERY_S:
            key = sampler.reformat(given, 160, 90, "gray", interpolation="POINT", threads=1).to_ndarray()
            keyed_s = time_s
        frame = given if given.width or last is None else last[1]
        if last is None or time_s - last[0] > GAP_S:
            tick, last = max(tick, math.floor(time_s * rate_hz + 0.5)), (time_s, frame)
        while tick <= time_s * rate_hz + 1e-6:
            taken_s, nearest = last if tick / rate_hz < (last[0] + time_s) / 2 - 1e-6 else (time_s, frame)
            is_held = shown is not None and shown[0] is nearest and not given.width and key is None
            if shown is None or shown[0] is not nearest:
                shown = nearest, upright(nearest)
            yield Frame(tick, taken_s, shown[1], key, is_held)
            tick, key = tick + 1, None
        last = time_s, frame
