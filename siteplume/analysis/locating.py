"""Putting every followed machine of one camera on the site's plan, for a recording and for the monitor alike."""

from collections import defaultdict
from collections.abc import Mapping

import cv2
import numpy as np

from siteplume.analysis.paths import Fix, Path
from siteplume.analysis.registration import Registration
from siteplume.analysis.standpoints import Camera
from siteplume.features.recipe import Recipe
from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.record.marks import Mark
from siteplume.site.ground import to_picture
from siteplume.site.job import View
from siteplume.site.kinds import Kind
from siteplume.video.frames import Frame
from siteplume.vision.parts import belief
from siteplume.vision.track import TrackState
from siteplume.vision.vehicle_track import MIDDLE
from siteplume.vision.windows import carry

RATE_HZ = 2.5  # of positions, at the most
UNMOVED = 2e-4  # of the picture
MARKED = MIDDLE + 0.05  # a belief that only the segmenter can give
UNHIDDEN, AGREEING = 0.9, 0.5  # the share of a vehicle that shows, and its outline's overlap with its box, to use that


class Locator:
    def __init__(self, view: View, recipe: Recipe) -> None:
        """It does nothing with no ground points, or for a model that follows no machine."""
        self._rate_hz, self._ground = recipe.rate_hz, to_picture(view.ground) if view.ground and recipe.follow else None
        self.registration = Registration(view.landmarks)
        self.paths: dict[int, Path] = defaultdict(Path)  # by track
        self.faults: list[Mark] = []  # when the camera had moved, or its picture could not be matched
        self._last: dict[int, tuple[TrackState, Fix | None]] = {}
        self._made: tuple[Array, tuple[int, ...], Camera] | None = None  # for this motion and shape

    def see(self, frame: Frame, states: Mapping[int, TrackState], motion: Array | None) -> None:
        """Of a frame that is neither blank nor frozen. `motion` is the camera's since the last."""
        if not self._ground:
            return
        middle, matrix = self._ground
        from_s, to_s = frame.tick / self._rate_hz, (frame.tick + 1) / self._rate_hz
        self.registration.update(frame, motion)
        if fault := self.registration.fault:
            goes_on = self.faults and self.faults[-1][1:] == (from_s, fault)
            self.faults.append((self.faults.pop()[0] if goes_on else from_s, to_s, fault))
        if self.registration.motion is None:
            self._last = {}
            return
        is_due = frame.tick % max(round(self._rate_hz / RATE_HZ), 1) == 0
        # While the tracker dozes, it gives the same states again.
        if due := {n: s for n, s in states.items() if n not in self._last or (is_due and s is not self._last[n][0])}:
            camera = self._camera(self.registration.motion, matrix, frame.picture.shape)
            self._last |= {n: (state, _fix(camera, middle, state, frame.picture.shape)) for n, state in due.items()}
        self._last = {number: self._last[number] for number in states}
        for number, (_, fix) in self._last.items():
            if fix:
                self.paths[number].add(from_s, to_s, fix)

    def _camera(self, motion: Array, matrix: Array, shape: tuple[int, ...]) -> Camera:
        if not self._made or self._made[1] != shape or np.abs(motion - self._made[0]).max() > UNMOVED:
            self._made = motion, shape, Camera(motion @ matrix, shape)
        return self._made[2]


def _fix(camera: Camera, middle: Array, state: TrackState, shape: tuple[int, ...]) -> Fix | None:
    """None for a box that is watched as it stands, whatever is in it."""
    if state.to_picture is None or state.crop.context is None or not state.size_px or not state.recognised:
        return None
    if state.crop.is_vehicle:
        place = camera.under_box(_tightened(state, shape), Kind.OTHER if state.kind is Kind.EXCAVATOR else state.kind)
    else:
        place = camera.under_body(carry(state.to_picture, state.crop.context.centre) + 0.5, state.size_px)
    return None if place is None else Fix(place + middle, state.is_driving, camera.foreshortening(place))


def _tightened(state: TrackState, shape: tuple[int, ...]) -> Box:
    """Half way from a vehicle's box to the segmenter's outline. The box lags, and the outline takes in neighbours."""
    assert state.crop.parts is not None and state.crop.context is not None and state.to_picture is not None
    marked = (belief(state.crop.parts) > MARKED).astype(np.uint8)
    pieces = cv2.connectedComponentsWithStats(marked)[2][1:]
    if not len(pieces) or state.crop.context.showing < UNHIDDEN:
        return state.box
    x, y, width, height, _ = pieces[pieces[:, cv2.CC_STAT_AREA].argmax()]
    corners = carry(state.to_picture, np.array([[x, y], [x + width, y + height]]) - 0.5) + 0.5
    outline = Box(*(corners / shape[1::-1]).ravel()).clipped()
    if outline.overlap(state.box) < AGREEING:
        return state.box
    return Box(*np.where(state.box.cut_sides, state.box, np.add(state.box, outline) / 2))
