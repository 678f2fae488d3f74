"""Putting every followed machine of one camera on the site's plan, for a recording and for the monitor alike."""

from collections import defaultdict
from collections.abc import Mapping

from siteplume.analysis.paths import Path
from siteplume.analysis.registration import Registration
from siteplume.analysis.standpoints import Camera
from siteplume.features.recipe import Recipe
from siteplume.numerics.arrays import Array
from siteplume.record.marks import Mark
from siteplume.site.ground import to_picture
from siteplume.site.job import View
from siteplume.site.kinds import Kind
from siteplume.video.frames import Frame
from siteplume.vision.track import TrackState
from siteplume.vision.windows import carry

RATE_HZ = 2.5  # of positions, at the most


class Locator:
    def __init__(self, view: View, recipe: Recipe) -> None:
        """It does nothing with no ground points, or for a model that follows no machine."""
        self._rate_hz, self._ground = recipe.rate_hz, to_picture(view.ground) if view.ground and recipe.follow else None
        self.registration = Registration(view.landmarks)
        self.paths: dict[int, Path] = defaultdict(Path)  # by track
        self.faults: list[Mark] = []  # when the camera had moved, or its picture could not be matched
        self._last: dict[int, Array | None] = {}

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
        if due := [number for number in states if is_due or number not in self._last]:
            camera = Camera(self.registration.motion @ matrix, frame.picture.shape)
            self._last |= {number: _position(camera, states[number]) for number in due}
        self._last = {number: self._last[number] for number in states}
        for number, position in self._last.items():
            if position is not None:
                self.paths[number].add(from_s, to_s, position + middle)


def _position(camera: Camera, state: TrackState) -> Array | None:
    """None for a box that is watched as it stands, whatever is in it."""
    if state.to_picture is None or state.crop.context is None or not state.size_px or not state.recognised:
        return None
    if not state.crop.is_vehicle:
        return camera.under_body(carry(state.to_picture, state.crop.context.centre) + 0.5, state.size_px)
    return camera.under_box(state.box, Kind.OTHER if state.kind is Kind.EXCAVATOR else state.kind)
