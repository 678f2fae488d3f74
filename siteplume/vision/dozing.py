"""Telling cheaply that nothing has changed since the machines came to rest, so that they need not be followed.

Each picture is held against the first of the rest, and not against the last. So the slowest creep adds up, and wakes.
"""

from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.video.frames import Frame
from siteplume.vision.crops import steady_cut
from siteplume.vision.parts import belief
from siteplume.vision.steadying import shrunk
from siteplume.vision.track import TrackState
from siteplume.vision.windows import HALF, Image, inverse

SETTLE_S, TRY_EVERY_S = 6.0, 1.0  # with nothing changed, before dozing; and between the comparisons until then
STIR_EVERY_S = (60.0, 10.0)  # with no machine and with one, a frame is followed anyway, so that the detector looks
# A pixel has changed if it differs by this many grey levels, plus what a slip of this many pixels would give there.
# Lower values wake sooner, and let noise prevent dozing.
NOISE_LEVELS, SLIP_PX = 4.0, 0.25
MOST_SHAKE_PX = 0.8  # that is put down to the camera
PATCH_PX = 15
MOST_ON_MACHINE, MOST_ELSEWHERE = 8, 60  # changed pixels in any patch. The digits of a clock have fewer than the second
WHOLE_PX = 320


class _Reference:
    def __init__(self, grey: Array, usable: Array, watched: Array, most_changed: int, leniency: float) -> None:
        self._grey, self._watched, self._most_changed = _smoothed(grey), (watched & usable) > 0, most_changed
        self._slopes = np.array([cv2.Sobel(self._grey, -1, *way, scale=1 / 8).ravel() for way in ((1, 0), (0, 1))])
        seen = self._slopes * usable.ravel()
        self._fit = np.linalg.inv(seen @ seen.T + np.eye(2, dtype=np.float32)) @ seen
        steepness = cv2.dilate(np.hypot(*self._slopes).reshape(grey.shape), np.ones((3, 3), np.uint8))
        self._allowed = leniency * (NOISE_LEVELS + SLIP_PX * steepness)

    def matches(self, grey: Array) -> bool:
        change = (_smoothed(grey) - self._grey).ravel()
        if np.hypot(*(shake := self._fit @ change)) > MOST_SHAKE_PX:
            return False
        changed = (np.abs(change - shake @ self._slopes).reshape(grey.shape) > self._allowed) & self._watched
        counts = cv2.boxFilter(changed.view(np.uint8), -1, (PATCH_PX, PATCH_PX), normalize=False)
        return bool(counts.max() <= self._most_changed)


def _smoothed(grey: Array) -> Array:
    return cv2.GaussianBlur(grey.astype(np.float32), (3, 3), 0)


def _of_machine(image: Image, state: TrackState) -> tuple[Array, tuple[int, int], _Reference]:
    assert state.to_picture is not None and state.crop.parts is not None
    near = cv2.dilate((belief(state.crop.parts) > 0.2).astype(np.uint8), np.ones((9, 9), np.uint8))
    usable, watched = (cells.repeat(2, axis=0).repeat(2, axis=1) for cells in (state.crop.usable, near))
    window, size = state.to_picture @ inverse(HALF), watched.shape[::-1]
    return window, size, _Reference(steady_cut(image.grey, window, size), usable, watched, MOST_ON_MACHINE, 1)


def _of_whole(image: Image) -> _Reference:
    grey = shrunk(image.grey, WHOLE_PX)
    usable = cv2.resize(image.usable, grey.shape[::-1], interpolation=cv2.INTER_NEAREST)
    return _Reference(grey, usable, cv2.erode(usable, np.ones((3, 3), np.uint8)), MOST_ELSEWHERE, 1.5)


class Rest(NamedTuple):
    """How things stood in one picture. Nothing in it changes, so any thread may use it."""

    since_s: float
    usable: Array
    machines: list[tuple[Array, tuple[int, int], _Reference]]  # each with its window and size
    whole: _Reference | None

    def holds_in(self, image: Image) -> bool:
        return (
            image.picture.shape == self.usable.shape
            and all(known.matches(steady_cut(image.grey, window, size)) for window, size, known in self.machines)
            and (self.whole is None or self.whole.matches(shrunk(image.grey, WHOLE_PX)))
        )

    def is_unchanged(self, picture: Array) -> bool:
        return self.holds_in(Image(Frame(0, 0.0, picture), self.usable))


class Doze:
    def __init__(self) -> None:
        self.rest: Rest | None = None  # while it dozes; with the whole picture, as it was when last followed
        self.states: dict[int, TrackState] = {}  # and the machines then, with no motion in their crops
        self._trial: Rest | None = None  # what a frame is held against
        self._subject: object = None
        self._followed_s = -np.inf

    def sleeps_through(self, image: Image) -> bool:
        if self.rest and self._trial and not self._trial.holds_in(image):
            self.wake()
        return self.rest is not None and not image.is_due(self._followed_s, STIR_EVERY_S[bool(self.states)])

    def wake(self) -> None:
        self.rest = self._trial = None

    def note(self, image: Image, states: Mapping[int, TrackState], watches_all: bool) -> None:
        """Of a frame not slept through. It `watches_all` of the picture where a machine may arrive."""
        is_due, self._followed_s = image.is_due(self._followed_s, TRY_EVERY_S), image.time_s
        if (subject := (set(states), watches_all)) != self._subject:
            self._subject = subject
            self.wake()
        if not is_due:
            return
        if any(state.crop.is_moving for state in states.values()):
            self.wake()
        elif self._trial is None or not (self.rest or self._trial.holds_in(image)):
            self.wake()
            machines = [_of_machine(image, state) for state in states.values()]
            self._trial = Rest(image.time_s, image.usable, machines, _of_whole(image) if watches_all else None)
        elif image.time_s - self._trial.since_s > SETTLE_S - TRY_EVERY_S / 2:
            self.rest = self._trial._replace(whole=self._trial.whole or _of_whole(image))
            self.states = {number: state._replace(crop=state.crop.stilled()) for number, state in states.items()}
