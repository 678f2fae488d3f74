"""The last second or so of one window, held steady, with the motion inside it."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import cv2
import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.vision.parts import POSE, belief
from siteplume.vision.steadying import flatten
from siteplume.vision.windows import HALF, Image, Pyramid, carry, inverse, nearest_cut, scaling, window_at

LOOK_BACK_S = 1.2
MARGIN_CELLS = 6
FIXED_CELLS = 128 * 96
COLOUR_S = 0.4
MOVING_PX, MOVING_CELLS = 0.6, 12  # between frames; less is noise, or the camera's parallax
RECENTRE_PX, RESCALE = 10.0, 1.25  # how far a machine may stray in its crop before the crop is moved
CHANGE_S = 0.6  # the segmenter is shown what has changed over this long
SLOW_S, CREEP_S = 1.0, 3.0  # digging can move less than a pixel between frames, so flow is also taken over these


class Flow(NamedTuple):
    """Where each cell of a half-size map came from."""

    back: Array  # [row, column, xy], in the crop's pixels
    trust: Array  # 0 to 1: how much better the flow explains the change in the picture than stillness does
    change: Array  # the change in the picture over its gradient: a shift in pixels that no neighbour bleeds into
    span_s: float

    def carry(self, cells: Array) -> Array:
        """Move a map of the earlier frame to where its contents are now."""
        return _pull(cells, self.back * (self.trust[..., None] > 0.1) / np.float32(2))


class Context(NamedTuple):
    """What the segmenter last said beyond the parts."""

    centre: Array  # xy of the body, seen or hidden
    showing: float  # the share of it that is seen
    trucks: Array
    pose: Array

    @classmethod
    def plain(cls, centre: Array, shape: tuple[int, ...]) -> "Context":
        return cls(centre, 1.0, np.zeros(shape, np.float32), np.zeros(len(POSE), np.float32))


class Crop(NamedTuple):
    """Every map here is in cells: half the window's size."""

    frames: Array  # float32 grey [frame, row, column], oldest first
    usable: Array  # 1 where every frame shows unmasked picture
    flow: Flow | None = None  # since the last frame
    flow_over: Callable[[float], Flow] | None = None  # up to `CREEP_S`; following needs none, so it is left to do
    parts: Array | None = None  # [row, column, Part]
    colour: Callable[[], Array] | None = None  # cuts the window at full size; the same one serves for `COLOUR_S`
    context: Context | None = None
    change: Array | None = None  # uint8 at full size: how much each pixel differs from `CHANGE_S` ago
    is_vehicle: bool = False  # followed by its box, as any machine but an excavator is

    @property
    def is_moving(self) -> bool:
        """Whether the machine's own pixels plainly are."""
        assert self.flow is not None and self.parts is not None
        cells = (self.flow.trust > 0.4) & (belief(self.parts) > 0.5)
        return int(np.count_nonzero(np.square(self.flow.back[cells]).sum(axis=1) > MOVING_PX**2)) >= MOVING_CELLS

    def stilled(self) -> "Crop":
        """As if its last frame had always been."""
        flow = _no_flow(self.usable.shape, SLOW_S)
        return self._replace(frames=self.frames[[-1] * len(self.frames)], flow=flow, flow_over=lambda _: flow)


@lru_cache(maxsize=64)
def cell_grid(shape: tuple[int, ...]) -> Array:
    """The xy of every cell."""
    return np.dstack(list(np.indices(shape, np.float32))[::-1])


def _pull(picture: Array, back: Array) -> Array:
    x, y = cv2.split(cell_grid(back.shape[:2]) + back)
    return cv2.remap(picture, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _buffer_length(rate_hz: float) -> int:
    return 2 * math.ceil(LOOK_BACK_S * rate_hz / 2 - 1e-6) + 1


class _Colour:
    def __init__(self, rate_hz: float) -> None:
        self._every = max(round(COLOUR_S * rate_hz), 1)
        self._cutter: Callable[[], Array] | None = None

    def cutter(self, image: Image, window: Array, size: tuple[int, int]) -> Callable[[], Array]:
        if self._cutter is None or image.tick % self._every == 0:
            self._cutter = partial(image.picture.cut, window, size)
        return self._cutter


class FixedCropBuffer:
    """A box as it stands in the picture, for the published method and for clips of anything."""

    def __init__(self, box: Box, rate_hz: float) -> None:
        self.box, self._colour = box, _Colour(rate_hz)
        self._frames: deque[Array] = deque(maxlen=_buffer_length(rate_hz))

    def add(self, image: Image, unbroken: bool) -> Crop:
        x0, y0, x1, y1 = self.box.pixels(image.picture.shape)
        scale = ((x1 - x0) * (y1 - y0) / FIXED_CELLS) ** 0.5
        size = max(round((x1 - x0) / scale), 1), max(round((y1 - y0) / scale), 1)
        window = window_at(np.array([x0, y0]) - 0.5, scale, np.full(2, -0.5))
        grey = image.grey.cut(window, size).astype(np.float32)
        self._frames.extend([grey] * (1 if unbroken else self._frames.maxlen or 1))
        usable = cv2.erode(image.usable_in(window, size), np.ones((3, 3), np.uint8))
        colour = self._colour.cutter(image, window @ scaling(0.5, 0.5), (2 * size[0], 2 * size[1]))
        return Crop(np.stack(self._frames), usable, colour=colour)


@dataclass(frozen=True)
class _Cut:
    """It is made when it is first needed, and holds no more of its frame than the grey picture."""

    source: Pyramid
    unmasked: Array
    window: Array
    size: tuple[int, int]
    clock_s: float  # it stands while the tracker dozes

    @cached_property
    def grey(self) -> Array:
        return steady_cut(self.source, self.window, self.size)

    @cached_property
    def half(self) -> Array:
        return halve(self.grey)

    @cached_property
    def usable(self) -> Array:
        return nearest_cut(self.unmasked, self.window @ HALF, (self.size[0] // 2, self.size[1] // 2))


class CropBuffer:
    """A window that moves with the camera, with changes of light taken out."""

    def __init__(self, window: Array, size: tuple[int, int], rate_hz: float) -> None:
        self.window, self._size, self._rate_hz = window, size, rate_hz
        self._cuts: deque[_Cut] = deque(maxlen=round(CREEP_S * rate_hz) + 1)
        self._last: tuple[int, float] | None = None  # tick and time
        self.has_dozed = False  # frames were passed over, just before the last
        self._fast_dis, self._slow_dis = _dis(), _dis()  # for two threads
        self._colour = _Colour(rate_hz)

    def add(self, image: Image, motion: Array, focus: Array | None) -> Crop:
        """Move the window with the camera, and cut the next frame. Until the buffer is full its first frame repeats.

        Flow is the costly step, so it is taken only around the cells that are set in `focus`.
        """
        self.window, clock_s = motion @ self.window, 0.0
        if self._last:
            self.has_dozed = image.tick - self._last[0] > 1
            clock_s = self._cuts[-1].clock_s + (image.time_s - self._last[1]) / max(image.tick - self._last[0], 1)
        self._last, now = (image.tick, image.time_s), _Cut(image.grey, image.usable, self.window, self._size, clock_s)
        self._cuts.append(now)
        cuts = [self._cuts[0]] * ((self._cuts.maxlen or 0) - len(self._cuts)) + list(self._cuts)
        recent = cuts[-_buffer_length(self._rate_hz) :]
        usable = cv2.erode(np.minimum(recent[0].usable, now.usable), np.ones((3, 3), np.uint8))
        x, y, width, height = cv2.boundingRect(usable if focus is None else focus.astype(np.uint8))
        cells = _widen(y, height, usable.shape[0]), _widen(x, width, usable.shape[1])

        def ago(seconds: float) -> _Cut:
            return cuts[-1 - max(round(seconds * self._rate_hz), 1)]

        return Crop(
            np.array([cut.half for cut in recent], np.float32),
            usable,
            _flow(self._fast_dis, now, cuts[-2], cells),
            lambda seconds: _flow(self._slow_dis, now, ago(seconds), cells),
            colour=self._colour.cutter(image, self.window, self._size),
            change=cv2.absdiff(now.grey, ago(CHANGE_S).grey),
        )

    def is_off(self, change: Array, anchor: Array) -> bool:
        """Whether a `move` is large enough to be worth its cost."""
        is_skewed = np.abs(change[:2, :2] - np.eye(2)).max() > 1 - 1 / RESCALE
        return bool(is_skewed or np.linalg.norm(carry(change, anchor) - anchor) > RECENTRE_PX)

    def move(self, change: Array, *maps: Array) -> list[Array]:
        """Shift the window, in the past frames too, so that the shift is not taken for motion. Gives `maps` shifted."""
        self.window = self.window @ change
        self._cuts = deque([replace(cut, window=cut.window @ change) for cut in self._cuts], self._cuts.maxlen)
        cells, flags = (inverse(HALF) @ change @ HALF)[:2], cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return [cv2.warpAffine(np.ascontiguousarray(m), cells, m.shape[1::-1], flags=flags) for m in maps]


def steady_cut(grey: Pyramid, window: Array, size: tuple[int, int]) -> Array:
    """Cutting at twice the size and halving leaves less aliasing, which a drifting camera turns into creep."""
    return evened(halve(grey.cut(window @ scaling(0.5, 0.5), (2 * size[0], 2 * size[1]))))


def evened(grey: Array) -> Array:
    return flatten(cv2.GaussianBlur(grey, (3, 3), 0.6))


def _dis() -> cv2.DISOpticalFlow:
    dis = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
    dis.setFinestScale(0)
    return dis


def _no_flow(shape: tuple[int, ...], span_s: float) -> Flow:
    return Flow(np.zeros((*shape, 2), np.float32), np.zeros(shape, np.float32), np.zeros(shape, np.float32), span_s)


def _flow(dis: cv2.DISOpticalFlow, new: _Cut, old: _Cut, cells: tuple[slice, slice]) -> Flow:
    pixels = tuple(slice(2 * side.start, 2 * side.stop) for side in cells)
    now, before = new.grey[pixels].copy(), old.grey[pixels].copy()
    flow = _no_flow(new.half.shape, new.clock_s - old.clock_s)
    if np.array_equal(now, before):  # compression often leaves a still machine's pixels untouched
        return flow
    back = dis.calc(now, before, None)  # type: ignore[call-overload]
    changed, unexplained = (halve(cv2.absdiff(now, x).astype(np.float32)) for x in (before, _pull(before, back)))
    if_still, if_moved = cv2.blur(changed, (3, 3)), cv2.blur(unexplained, (3, 3))
    flow.back[cells], flow.trust[cells] = halve(back), (if_still - if_moved).clip(0) / (if_still + 1)
    contrast = cv2.morphologyEx(now, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    flow.change[cells] = changed / (halve(contrast) / np.float32(2) + 4)
    return flow


def _widen(start: int, length: int, limit: int) -> slice:
    """With a margin for what the machine moves into, and long enough for the flow's pyramid."""
    wide = min(max(length + 2 * MARGIN_CELLS, 32), limit)
    start = min(max(start - (wide - length) // 2, 0), limit - wide)
    return slice(start, start + wide)


def halve(picture: Array) -> Array:
    return cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
