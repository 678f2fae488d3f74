"""Following a truck, loader or any machine but an excavator: a box that moves with its pixels, until it is lost."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.site.kinds import Kind
from siteplume.vision.bodies import Body, guess_from, paint_of
from siteplume.vision.crops import Context, Crop, CropBuffer, cell_grid
from siteplume.vision.parts import POSE, Part
from siteplume.vision.segmenter import VEHICLE_PX, Segmenter, stacked
from siteplume.vision.track import COAST_S, TrackState
from siteplume.vision.windows import HALF, Image, carry, inverse, scale_of, window_at

CROP, LONGEST_PX = (112, 96), (84, 68)  # and the most of it that the box may fill
SEGMENT_EVERY = (8, 2)  # frames, at rest and in motion
MIDDLE = 0.5  # belief in the middle of the box, whatever the segmenter says: it has seen few kinds of machine
# A machine's speed changes little between frames. Cells further from it than this many pixels, plus this share of
# it, belong to the ground or to something that passes.
AGREE_PX, AGREE_SHARE, LEAST_AGREEING = 0.8, 0.25, 0.2
STEERS_ABOVE, HIDDEN_BELOW = 0.3, 0.12  # shares of it that show
LEAST_INSIDE = 0.4  # of its box: with less in the picture, it has left
MOVING_PX, FAST_PX = 0.15, 2.0  # between frames. A fast box may slip off its machine
LEAP_ABOVE, LEAP_CELLS = 10.0, 8  # grey levels left unexplained; and how far beyond the crop it may have been
ALIKE = 0.6  # the correlation of two pictures of one machine in one pose
DESERTED = 0.4  # of what the segmenter marked in its box when the detector last saw it
# The segmenter tells a rendered truck better than the detector does, and a real one worse. So it votes only for one.
FAINT, MOST_TRUCK_ODDS = 0.05, 6.0  # marks on this share of the box say nothing
_MIDDLE = np.divide(CROP, 2)


class Neighbour(NamedTuple):
    """Another vehicle whose box overlaps."""

    box: Box
    kind: Kind
    is_in_front: bool


class VehicleTrack:
    def __init__(self, segmenter: Segmenter, image: Image, box: Box, rate_hz: float, is_recognised: bool) -> None:
        self._segmenter, self._shape, self.is_recognised = segmenter, image.picture.shape, is_recognised
        low, high = self._pixels(box)
        self._centre, self._half = (low + high) / 2, (high - low) / 2 + 0.5  # part of it may be beyond the picture
        self._velocity: Array | None = None  # pixels of the picture in a frame, over the ground
        self._buffer = CropBuffer(self._window(), CROP, rate_hz)
        self._growth, self._showing, self._hidden_s, self._frame_s = 0.0, 1.0, 0.0, 1 / rate_hz
        self._filled = self._known_filled = 0.0  # the share of its box in which the segmenter marks a vehicle or an arm
        self.truck_odds = 1.0
        self._maps: Array | None = None  # [row, column, (any vehicle, its tool, an excavator's arm, a truck)]
        self._pose, self._parts = np.zeros(len(POSE)), np.zeros(0)
        self._known: Array | None = self._patch(image)
        self.is_moving = False

    @property
    def box(self) -> Box:
        return self._whole_box.clipped()

    @property
    def body(self) -> Body:
        return guess_from(self.box, self._shape)

    @property
    def is_hidden(self) -> bool:
        return self._showing < 2 * STEERS_ABOVE

    @property
    def is_deserted(self) -> bool:
        """A box that has fallen behind its machine looks the same from then on, though no vehicle is in it."""
        return self._filled + FAINT < DESERTED * self._known_filled

    @property
    def is_marked(self) -> bool:
        """The segmenter sees a vehicle in its box, or an arm that may hide one."""
        return self._filled > 2 * FAINT

    @property
    def is_driving(self) -> bool:
        return self._speed_px > MOVING_PX

    def update(self, image: Image, motion: Array, kind: Kind, neighbours: Sequence[Neighbour]) -> TrackState | None:
        """`motion` is the camera's since the last frame. None means lost."""
        step = np.zeros(2) if self._velocity is None else self._velocity
        self._centre, self._half = carry(motion, self._centre) + step, self._half * scale_of(motion)
        crop, out = self._buffer.add(image, motion, None), self._out(self._whole_box)
        self._segment(image, crop, out)
        assert self._maps is not None
        vehicle, tool, arm, truck = cv2.split(self._maps)
        core = (3 * (1 - out)).clip(0, 1)
        clear = np.prod([crop.usable, *(1 - self._taken(each, kind, truck) for each in neighbours)], axis=0)
        self._showing = float((core * clear).sum() / ((core * crop.usable).sum() + 1e-3))
        own = np.maximum(MIDDLE * core, vehicle * (5 * (1.4 - out)).clip(0, 1)) * (1 - arm)
        self._parts = stacked(own) * ((1 - tool) * clear)[..., None].astype(np.float32)
        self._parts[..., Part.BUCKET] = own * tool * clear
        self._steer(crop, own * clear * (1 - tool), step)
        if self._speed_px > FAST_PX:
            self._known = None
        self._hidden_s = 0.0 if self._showing > HIDDEN_BELOW else self._hidden_s + self._frame_s
        is_gone = self._whole_box.share_in(self.box) < LEAST_INSIDE or (core * crop.usable).sum() < 0.2 * core.sum()
        if is_gone or self._hidden_s > COAST_S:
            return None
        to_picture = self._buffer.window @ HALF
        centre = carry(inverse(to_picture), self._centre).astype(np.float32)
        context = Context(centre, self._showing, np.zeros_like(vehicle), self._figures(kind))
        crop = crop._replace(parts=self._parts, context=context, is_vehicle=True)
        self.is_moving = self.is_driving or crop.is_moving
        self._recentre()
        cropped = self._whole_box.share_in(self.box) < 0.8
        state = TrackState(crop, self.box, 1.6 * self.body.size, cropped, self.is_recognised, to_picture=to_picture)
        return state._replace(is_driving=self.is_driving)

    def correct(self, image: Image, seen: Box, is_sure: bool) -> None:
        """Move towards the detector's box. A side that the edge or another machine cuts off has not shrunk."""
        ours, theirs = np.array([self._centre - self._half, self._centre + self._half]), self._pixels(seen)
        is_cut = np.reshape(seen.cut_sides, (2, 2)) | self.is_hidden
        outermost = np.array([np.minimum(ours[0], theirs[0]), np.maximum(ours[1], theirs[1])])
        low, high = ours + (0.7 if self.is_moving and is_sure else 0.3) * (np.where(is_cut, outermost, theirs) - ours)
        self._centre, self._half = (low + high) / 2, (high - low) / 2
        if is_sure:
            self._known = None if self._speed_px > FAST_PX else self._patch(image)
            self._known_filled = max(self._filled, 0.8 * self._known_filled)

    def looks_the_same(self, image: Image) -> bool:
        """As when the detector last saw it. A machine that stands is still there, even if the detector doubts it."""
        if self._known is None:
            return False
        return bool(cv2.matchTemplate(self._patch(image), self._known[3:-3, 3:-3], cv2.TM_CCOEFF_NORMED).max() > ALIKE)

    def drives_with(self, other: "VehicleTrack") -> bool:
        if self._velocity is None or other._velocity is None or self._speed_px < AGREE_PX:
            return False
        return bool(np.hypot(*(self._velocity - other._velocity)) < AGREE_SHARE * np.hypot(*self._velocity))

    def paint(self, image: Image) -> Array | None:
        return paint_of(image.picture.cut(self._buffer.window, CROP), self._parts)

    @property
    def _whole_box(self) -> Box:
        corners = np.array([self._centre - self._half, self._centre + self._half]) / self._shape[::-1]
        return Box(*corners.ravel().tolist())

    @property
    def _speed_px(self) -> float:
        return 0.0 if self._velocity is None else float(np.hypot(*self._velocity)) / scale_of(self._buffer.window)

    def _pixels(self, box: Box) -> Array:
        return np.reshape(box, (2, 2)) * self._shape[::-1]

    def _window(self) -> Array:
        scale = max(2 * self._half.prod() ** 0.5 / VEHICLE_PX, *(2 * self._half / LONGEST_PX))
        return window_at(self._centre + (0 if self._velocity is None else self._velocity), scale, _MIDDLE)

    def _patch(self, image: Image) -> Array:
        return image.grey.cut(window_at(self._centre, self._half.prod() ** 0.5 / 18, np.full(2, 16)), (32, 32))

    def _out(self, box: Box) -> Array:
        """How far each cell is from the middle of a box: 1 on its outline, with the corners rounded off."""
        low, high = carry(inverse(self._buffer.window @ HALF), self._pixels(box))
        x, y = (
            np.abs((2 * np.arange(side // 2) - a - b) / (abs(b - a) + 1e-3), dtype=np.float32) ** 3
            for side, a, b in zip(CROP, low, high, strict=True)
        )
        return np.cbrt(x + y[:, None])

    def _taken(self, other: Neighbour, kind: Kind, truck: Array) -> Array:
        """The cells that are the other's. A loader's box takes in the truck that it loads, so the marks decide."""
        inside, marked = 1 - (8 * (self._out(other.box) - 1)).clip(0, 1), (2 * truck - 0.5).clip(0, 1)
        if (other.kind is Kind.TRUCK) == (kind is Kind.TRUCK):
            return inside * other.is_in_front
        return inside * ((1 - marked) * other.is_in_front if kind is Kind.TRUCK else marked.clip(other.is_in_front))

    def _segment(self, image: Image, crop: Crop, out: Array) -> None:
        assert crop.flow is not None
        if self._maps is not None and self.is_moving:
            self._maps = crop.flow.carry(self._maps)
        if self._maps is None or self._buffer.has_dozed or image.tick % SEGMENT_EVERY[self.is_moving] == 0:
            found = self._segmenter(image.picture.cut(self._buffer.window, CROP), crop.change)
            arm = found.parts[..., Part.ARM] + found.parts[..., Part.BUCKET]
            # A backhoe's own arm passes for an excavator's.
            maps = np.dstack([found.vehicles, found.tools, 0.9 * arm, found.trucks])
            self._maps = maps if self._maps is None else (maps + self._maps) / 2
            self._pose = found.pose(found.vehicles * (out < 1))
            inside = crop.usable & (out < 1)
            vehicles, _, arms, trucks = cv2.mean(maps, inside.astype(np.uint8))
            self._filled = vehicles + arms
            self._known_filled = self._known_filled or self._filled
            self.truck_odds = min(max((trucks + FAINT) / (vehicles - trucks + FAINT), 1), MOST_TRUCK_ODDS)

    def _steer(self, crop: Crop, own: Array, step: Array) -> None:
        """Find the speed that most of its cells agree on, starting from the last. A hidden machine keeps going."""
        assert crop.flow is not None
        contrast = cv2.morphologyEx(crop.frames[-1], cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        weights = (own**2 * contrast / (contrast + 10)).ravel()
        cells, scale = np.flatnonzero(weights > 0.04), scale_of(self._buffer.window)
        if not crop.flow.span_s or len(cells) < 20 or self._showing < STEERS_ABOVE:
            return
        moves, weights = -crop.flow.back.reshape(-1, 2)[cells], weights[cells]
        for velocity in ([] if self._velocity is None else [step / scale]) + [np.median(moves, axis=0)]:
            for _ in range(3):
                apart = np.square(moves - velocity).sum(axis=1) / (AGREE_PX + AGREE_SHARE * np.hypot(*velocity)) ** 2
                agreeing = weights / (1 + apart) ** 2
                velocity = agreeing @ moves / agreeing.sum()
            if agreeing.sum() > LEAST_AGREEING * weights.sum():
                break
        places = 2 * cell_grid(own.shape).reshape(-1, 2)[cells]
        places = places - agreeing @ places / agreeing.sum()
        self._growth = float(
            agreeing @ np.vecdot(moves - velocity, places) / (agreeing @ np.vecdot(places, places) + 1)
        )
        self._velocity = _leap(crop, cells, velocity) * scale
        self._centre, self._half = self._centre - step + self._velocity, self._half * (1 + self._growth)

    def _figures(self, kind: Kind) -> Array:
        """The `VEHICLE_POSE`."""
        motion = np.arcsinh([self._speed_px / 0.05, abs(self._growth) / 0.002]) / 2
        return np.array([*motion, *self._pose[[0, -1]], kind is Kind.TRUCK, kind is Kind.LOADER], np.float32)

    def _recentre(self) -> None:
        assert self._maps is not None
        change = inverse(self._buffer.window) @ self._window()
        if self._buffer.is_off(change, _MIDDLE):
            self._maps, self._parts = self._buffer.move(change, self._maps, self._parts)


def _leap(crop: Crop, cells: Array, velocity: Array) -> Array:
    """Flow loses a truck at road speed. Where it explains little, the machine is looked for all over the crop."""
    before, now = crop.frames[-2:]
    rows, columns = np.divmod(cells, now.shape[1])

    def misfit(shift: Array) -> float:
        moved = cv2.warpAffine(
            before, np.column_stack([np.eye(2), shift / 2]), now.shape[::-1], borderMode=cv2.BORDER_REPLICATE
        )
        return float(np.abs(moved - now).take(cells).mean())

    if (left := misfit(velocity)) < LEAP_ABOVE:
        return velocity
    top, side = rows.min(), columns.min()
    padded = np.pad(before, LEAP_CELLS, "edge")
    matches = cv2.matchTemplate(padded, now[top : rows.max() + 1, side : columns.max() + 1], cv2.TM_CCOEFF_NORMED)
    leap = 2.0 * (np.array([side, top]) + LEAP_CELLS - cv2.minMaxLoc(matches)[3])
    return leap if misfit(leap) < 0.7 * left and np.hypot(*(leap - velocity)) > 4 else velocity
