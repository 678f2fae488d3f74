"""Keeping a steady crop on one machine, and knowing which of its pixels are the machine, until it is lost."""

from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import cv2
import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.site.kinds import Kind
from siteplume.vision.bodies import BODY_CELLS, Body, bodies, guess_from, paint_of
from siteplume.vision.crops import Context, Crop, CropBuffer, cell_grid
from siteplume.vision.parts import Part, belief
from siteplume.vision.segmenter import BODY_PX, Segmenter, stacked
from siteplume.vision.windows import HALF, Image, carry, inverse, window_at

SEGMENT_EVERY = 2  # frames; between them the parts are carried along by the flow
STIRRED_CELLS, STILL_SKIPS = 8, 3  # while fewer cells move, only one segmentation in so many is made
WHOLE_CROP_EVERY = 5  # segmentations; the others look only around the machine
FRESH_WEIGHT = 0.6  # of a new segmentation against the carried one: less is steadier, and slower to drop a mistake
LEAST_BODY, LEAST_ARM = 0.2, 0.06  # of the body's usual area: with less of both, the machine is out of sight
CLEAR_AREA = 0.3  # of the same, marked with confidence
WELL_SEEN = 0.6  # with less of the body showing, its place and size are mostly the segmenter's guess
COAST_S = 2.0  # how long it may be out of sight, as behind a passing truck, before it is lost
# This often the crop is moved onto a coarse grid of places and sizes. That makes it forget where it began, so the
# pieces of a split video fall into step with a run over the whole.
SETTLE_EVERY_S, GRID_PX, SIZES_PER_OCTAVE = 10.0, 4.0, 8


class TrackState(NamedTuple):
    """One machine in one frame."""

    crop: Crop
    box: Box
    size_px: float | None = None  # of the body in the picture
    cropped: bool = False
    recognised: bool = True  # False when no such machine shows, and the crop's parts are only the user's box
    is_swept: bool = False  # the camera has moved fast for a second or so
    counted: bool = True  # False while the evidence does not say that this is a machine of the kind asked for
    kind: Kind = Kind.EXCAVATOR  # as the evidence stands; a boxed machine's is the user's
    to_picture: Array | None = None  # from the crop's cells to the picture's pixels
    is_driving: bool = False  # known only of a vehicle


class Track:
    is_recognised = True

    def __init__(self, segmenter: Segmenter, image: Image, body: Body, rate_hz: float) -> None:
        self._segmenter, self.body = segmenter, body
        self._buffer = CropBuffer(
            window_at(body.centre, body.size / BODY_PX, segmenter.anchor), segmenter.crop, rate_hz
        )
        self._parts: Array | None = None
        self._context: Context | None = None
        self._sizes = deque([body.size] * 3, maxlen=round(20 * rate_hz / SEGMENT_EVERY))
        self._stirred = 0  # frames with motion since the last segmentation
        self._step = np.zeros(2)  # of the body, from one segmentation to the next
        self._settled_s = image.time_s
        self._unseen, self._most_unseen = 0, COAST_S * rate_hz  # frames followed, since dozing takes no time from it

    def update(self, image: Image, motion: Array, others: Sequence[Body] = ()) -> TrackState | None:
        """`motion` is the camera's since the last frame. `others` are followed elsewhere. None means lost."""
        self.body = self.body._replace(centre=carry(motion, self.body.centre))
        crop = self._buffer.add(image, motion, None if self._parts is None else self._focus(self._parts, 0.3))
        parts = None if self._parts is None or crop.flow is None else crop.flow.carry(self._parts)
        self._stirred += crop.flow is None or int(np.count_nonzero(crop.flow.trust > 0.4)) > STIRRED_CELLS
        every = SEGMENT_EVERY if self._stirred else SEGMENT_EVERY * STILL_SKIPS
        self._unseen += 1
        if parts is None or self._buffer.has_dozed or image.tick % every == 0:
            self._stirred = 0
            parts = self._segment(image, crop, parts, others)
        if parts is None or self._context is None or self._unseen > self._most_unseen:
            return None
        self._parts, machine = parts, belief(parts)
        # A few cells at the edge are the tip of a boom or track; a whole run of them is a machine cut off.
        cropped = bool((machine * cv2.dilate(1 - crop.usable, np.ones((3, 3), np.uint8))).sum() > BODY_PX / 4)
        to_picture = self._buffer.window @ HALF
        centre = carry(inverse(to_picture), self.body.centre)
        crop = crop._replace(parts=parts, context=self._context._replace(centre=centre.astype(np.float32)))
        box = _outline(image, self._buffer.window, machine)
        self._recentre(image)
        return TrackState(crop, box, self.body.size, cropped, to_picture=to_picture)

    @property
    def clarity(self) -> float:
        """From 0 to 1. On scenery, the segmenter's marks are faint."""
        assert self._parts is not None
        return min(np.count_nonzero(belief(self._parts) > 0.55) / (CLEAR_AREA * BODY_CELLS), 1)

    def fit_to(self, box: Box, shape: tuple[int, int]) -> None:
        """The segmenter sees a body of about the size that it expects, so only the detector can undo a wrong one."""
        least, _, most = np.multiply(self._segmenter.sizes, guess_from(box, shape).size)
        most *= 1.5 if self.is_hidden else 1.15
        if not least <= self.body.size <= most:
            self._sizes = deque(np.clip(self._sizes, least, most).tolist(), self._sizes.maxlen)
            self.body = self.body._replace(size=median(self._sizes))

    @property
    def is_hidden(self) -> bool:
        """Its body is, so that a box around what shows is too small."""
        return self._context is None or self._context.showing < WELL_SEEN

    def paint(self, image: Image) -> Array | None:
        assert self._parts is not None
        return paint_of(image.picture.cut(self._buffer.window, self._segmenter.crop), self._parts)

    @property
    def points(self) -> Array:
        """In the picture, and on the machine."""
        if self._parts is None:
            return np.zeros((0, 2))
        return carry(self._buffer.window @ HALF, np.argwhere(belief(self._parts) > 0.5)[::3, ::-1])

    def covers(self, points: Array) -> float:
        """The share of these points of the picture that are on the machine; NaN if that is not yet known."""
        if self._parts is None or not len(points):
            return np.nan
        x, y = carry(inverse(self._buffer.window @ HALF), points).T.astype(np.float32)[:, None]
        return float((cv2.remap(belief(self._parts), x, y, cv2.INTER_NEAREST) > 0.4).mean())

    def _focus(self, parts: Array, least: float) -> Array:
        """What shows of the machine, and the place of a body that is hidden."""
        focus = (belief(parts) > least).astype(np.uint8)
        if self.is_hidden:
            cv2.circle(focus, (self._segmenter.anchor // 2).astype(int).tolist(), round(BODY_PX / 4), [1], -1)
        return focus

    def _segment(self, image: Image, crop: Crop, carried: Array | None, others: Sequence[Body]) -> Array | None:
        picture, near = image.picture.cut(self._buffer.window, self._segmenter.crop), None
        if carried is not None and image.tick % (SEGMENT_EVERY * WHOLE_CROP_EVERY):
            near = self._focus(carried, 0.2)
        # Looking in a mirror every other time averages out the segmenter's slips, at no cost.
        if image.tick // SEGMENT_EVERY % 2:
            mirrored = (None if layer is None else cv2.flip(layer, 1) for layer in (crop.change, near))
            found = self._segmenter(cv2.flip(picture, 1), *mirrored).mirrored()
        else:
            found = self._segmenter(picture, crop.change, near)
        parts, to_picture = found.parts * crop.usable[..., None], self._buffer.window @ HALF
        expected, *rivals = (body.carried(inverse(to_picture)) for body in (self.body, *others))
        ours, theirs, merged = _divided(found.body * crop.usable, expected, rivals)
        is_placed = ours.sum() >= LEAST_BODY * BODY_CELLS
        if not is_placed:
            ours = (_distances(ours.shape, expected) < 0.55 * expected.size) & ~theirs
        showing = float(((parts[..., Part.TRACKS] + parts[..., Part.HOUSE])[ours] > 0.4).sum() / (ours.sum() + 1e-3))
        parts *= _attached(parts, ours, theirs, showing < WELL_SEEN)[..., None]
        has_arm = np.count_nonzero(parts[..., Part.ARM] > 0.5) >= LEAST_ARM * BODY_CELLS
        if not has_arm and not (is_placed and showing * ours.sum() >= LEAST_BODY * BODY_CELLS):
            return carried
        if is_placed:
            is_whole = crop.usable[cv2.dilate(ours.astype(np.uint8), np.ones((5, 5), np.uint8)) > 0].all()
            self._place(ours, parts, to_picture, showing >= WELL_SEEN and not merged, bool(is_whole), merged)
        pose = found.pose(parts[..., Part.ARM] + parts[..., Part.BUCKET])
        self._unseen, self._context = 0, Context(expected.centre, showing, found.trucks, pose)
        return parts if carried is None else cv2.addWeighted(parts, FRESH_WEIGHT, carried, 1 - FRESH_WEIGHT, 0)

    def _place(
        self, ours: Array, parts: Array, to_picture: Array, is_clear: bool, is_whole: bool, merged: bool
    ) -> None:
        """A body that is hidden stays nearly where it was, and one that crosses another keeps going as it did."""
        rows, columns = np.nonzero(ours)
        seen = Body(np.array([columns.mean(), rows.mean()]), len(rows) ** 0.5).carried(to_picture)
        if is_whole and not merged:  # a body cut by the picture's edge has not shrunk
            size = self._segmenter.trim * seen.size if is_clear else self.body.size
            arm = carry(to_picture, np.argwhere(parts[..., Part.ARM] + parts[..., Part.BUCKET] > 0.5)[:, ::-1])
            reach = np.sort(np.linalg.norm(arm - seen.centre, axis=1))[len(arm) * 19 // 20] if len(arm) else 0
            self._sizes.append(max(size, reach / self._segmenter.reach))
        expected = self.body.centre + self._step * merged
        centre = seen.centre if is_clear else expected + 0.2 * (seen.centre - expected)
        self._step += (0.03 if merged else 0.2) * (centre - self.body.centre - self._step)
        self.body = Body(centre, median(self._sizes))

    def _recentre(self, image: Image) -> None:
        assert self._parts is not None and self._context is not None
        scale = 2 ** (round(np.log2(self.body.size / BODY_PX) * SIZES_PER_OCTAVE) / SIZES_PER_OCTAVE)
        centre, anchor = (self.body.centre / (GRID_PX * scale)).round() * GRID_PX * scale, self._segmenter.anchor
        change = inverse(self._buffer.window) @ window_at(centre, scale, anchor)
        if self._buffer.is_off(change, anchor) or image.is_due(self._settled_s, SETTLE_EVERY_S):
            self._settled_s = image.time_s
            self._parts, trucks = self._buffer.move(change, self._parts, self._context.trucks)
            self._context = self._context._replace(trucks=trucks)


class BoxTrack:
    """A user's box in which no machine is recognised. All motion in it is taken for the machine's."""

    is_recognised = False

    def __init__(self, segmenter: Segmenter, image: Image, box: Box, rate_hz: float) -> None:
        guess = guess_from(box, image.picture.shape)
        window = window_at(guess.centre, guess.size / BODY_PX, segmenter.anchor)
        self._buffer, self._centre = CropBuffer(window, segmenter.crop, rate_hz), segmenter.anchor / 2
        corners = carry(inverse(window @ HALF), np.reshape(box.pixels(image.picture.shape), (2, 2)))
        (left, top), (right, bottom) = corners.round().clip(0).astype(int)
        self._inside = np.zeros((segmenter.crop[1] // 2, segmenter.crop[0] // 2), np.float32)
        self._inside[top:bottom, left:right] = 1
        self._parts = stacked(self._inside)

    def update(self, image: Image, motion: Array) -> TrackState | None:
        crop = self._buffer.add(image, motion, None)
        if (inside := self._inside * crop.usable).sum() < self._inside.sum() / 2:
            return None
        crop = crop._replace(
            parts=self._parts * crop.usable[..., None], context=Context.plain(self._centre, inside.shape)
        )
        box, to_picture = _outline(image, self._buffer.window, inside), self._buffer.window @ HALF
        return TrackState(crop, box, recognised=False, to_picture=to_picture)


def _outline(image: Image, window: Array, machine: Array) -> Box:
    x, y, width, height = cv2.boundingRect((machine > 0.4).astype(np.uint8))
    corners = carry(window @ HALF, np.array([[x, y], [x + width, y + height]]) - 0.5)
    return Box(*(corners / image.picture.shape[::-1]).clip(0, 1).ravel().tolist())


def _distances(shape: tuple[int, ...], body: Body) -> Array:
    return np.linalg.norm(cell_grid(shape) - body.centre, axis=2)


def _among(numbers: Array, chosen: Sequence[int] | Array) -> Array:
    """`np.isin` for small numbers, by a table."""
    table = np.zeros(numbers.max() + 1, bool)
    table[chosen] = True
    return table[numbers]


def _divided(likely: Array, expected: Body, rivals: Sequence[Body]) -> tuple[Array, Array, bool]:
    """The cells of our body and of other machines' bodies, and whether ours has run together with a rival's."""
    numbers, found = bodies(likely)
    near = [n for n, body in found.items() if np.linalg.norm(body.centre - expected.centre) < 1.1 * BODY_PX / 2]
    ours = _among(numbers, near)
    theirs = _among(numbers, [n for n, b in found.items() if b.size**2 > LEAST_BODY * BODY_CELLS and n not in near])
    close = [rival for rival in rivals if rival.sizes_from(expected) < 2]
    merged = False
    for rival in close:
        nearer = ours & (_distances(ours.shape, rival) / rival.size < _distances(ours.shape, expected) / expected.size)
        ours, theirs, merged = ours & ~nearer, theirs | nearer, merged or bool(nearer.any())
    return ours, theirs, merged


def _attached(parts: Array, ours: Array, theirs: Array, is_hidden: bool) -> Array:
    """The cells joined to our body, less those nearer to another machine's. A hidden body's arm may begin a way off."""
    machine = cv2.dilate((belief(parts) > 0.3).astype(np.uint8), np.ones((5, 5), np.uint8))
    _, numbers = cv2.connectedComponents(machine)
    roots = cv2.dilate(ours.astype(np.uint8), np.ones((13, 13), np.uint8)) > 0 if is_hidden else ours
    attached = _among(numbers, numbers[roots]) & (machine > 0)
    if (attached & theirs).any():
        to_ours, to_theirs = (
            cv2.distanceTransform((~body).astype(np.uint8), cv2.DIST_L2, 3) for body in (ours, theirs)
        )
        attached &= to_ours < to_theirs
    return attached
