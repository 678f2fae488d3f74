"""One camera's frames in, each machine's crops out."""

from collections.abc import Mapping

import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import WHOLE_PICTURE
from siteplume.site.job import View
from siteplume.site.kinds import Kind
from siteplume.video.frames import Frame
from siteplume.video.lookout import Leeway
from siteplume.vision.association import Roster
from siteplume.vision.crops import FixedCropBuffer
from siteplume.vision.dozing import Doze
from siteplume.vision.freezing import FreezeWatch
from siteplume.vision.segmenter import BODY_PX, Segmenter
from siteplume.vision.steadying import Steadier
from siteplume.vision.track import TrackState
from siteplume.vision.windows import Image, unmasked

BLANK_CONTRAST = 3.0  # grey levels: a picture flatter than this is black or covered
CAPTION_SHARE = 0.04  # of the picture: a clock or "NO SIGNAL" on a blank picture leaves it blank
CORNERS_EVERY = 5  # frames
NEAR_PX = 4 * BODY_PX  # a body of this size is halved twice to make its crop


class Tracker:
    """Follows the machine in each box. With no boxes it follows those of the kind asked for, numbered as found.

    Without a segmenter it watches the boxes, or the whole picture, as they stand. If it `detects`, the whole picture
    is watched only while such a machine is in it.
    """

    def __init__(
        self, segmenter: Segmenter | None, vehicles: Mapping[Kind, Segmenter], view: View, rate_hz: float, detects: bool
    ) -> None:
        self._masks = view.masks
        self._roster = Roster(segmenter, vehicles, view, rate_hz) if segmenter or (detects and not view.boxes) else None
        self._fixed = [] if segmenter else [FixedCropBuffer(box, rate_hz) for box in view.boxes or [WHOLE_PICTURE]]
        self._steadier, self._freezes = Steadier(), FreezeWatch()
        self._doze, self._dozes = Doze(), view.is_thrifty
        self._has_fleet = bool(view.fleet)
        self.fault: str | None = None  # of the last picture: "blank" or "frozen"
        self.motion: Array | None = None  # the camera's, from the picture before; None after a break or a cut
        self._outlines = list(view.boxes)
        self._usable: Array = np.zeros((0, 0), np.uint8)
        self._next_tick, self._is_near = -1, False

    @property
    def frozen(self) -> list[tuple[float, float]]:
        """From when to when the picture stood frozen. The first seconds of each were taken for a still machine."""
        return self._freezes.frozen

    @property
    def strayed(self) -> list[int]:
        """The machines that were not in their boxes, and were found elsewhere."""
        return [m.number for m in self._roster.machines if m.strayed and m.number is not None] if self._roster else []

    @property
    def kinds_seen(self) -> set[Kind]:
        return self._roster.kinds_seen if self._roster else set()

    @property
    def leeway(self) -> Leeway:
        """A fleet's trucks could come and go in skipped frames, and a search that waits for its turn needs a frame."""
        needs_all = self._has_fleet or (self._roster and self._roster.awaits_turn)
        return Leeway(self._doze.rest.is_unchanged if self._doze.rest and not needs_all else None, self._is_near)

    def update(self, frame: Frame) -> dict[int, TrackState]:
        """The machines that show in this frame, by their number. While it dozes, they have the same crops."""
        if frame.is_held:
            self._freezes.skip()
        if frame.is_held and self._doze.rest and frame.tick == self._next_tick:
            self._next_tick += 1
            return self._dozing()
        if self._usable.shape != frame.picture.shape[:2]:
            self._usable = unmasked(frame.picture.shape, self._masks)
        image, was_faulty = Image(frame, self._usable), bool(self.fault)
        small = image.grey.halved(2)
        if not frame.is_held:
            self.fault = "blank" if _is_blank(small) else "frozen" if self._freezes.is_frozen(frame, small) else None
        unbroken = frame.tick == self._next_tick and was_faulty == bool(self.fault)
        self._next_tick, self.motion = frame.tick + 1, None
        if not unbroken:
            self._doze.wake()
        if self._doze.sleeps_through(image) and (self.fault or not (self._roster and self._roster.has_turn())):
            return self._dozing()
        states = {} if self.fault else self._follow(image, unbroken)
        expects_more = bool(self.fault) or not self._roster or self._roster.expects_more(frame.time_s)
        self._is_near = not expects_more and min((s.size_px or 0 for s in states.values()), default=0) >= NEAR_PX
        if self._dozes and self._roster and not self._fixed and (self.fault or self._roster.is_settled):
            self._doze.note(image, states, expects_more)
        else:
            self._doze.wake()
        return self._doze.states if self._doze.rest else states

    def _dozing(self) -> dict[int, TrackState]:
        self.motion = None if self.fault else np.eye(3)
        return self._doze.states

    def _follow(self, image: Image, unbroken: bool) -> dict[int, TrackState]:
        if self._fixed:
            states = {n: TrackState(buffer.add(image, unbroken), buffer.box) for n, buffer in enumerate(self._fixed)}
            if self._roster is None:
                return states
            self._roster.update(image, np.eye(3) if unbroken else None)
            in_view = self._roster.in_view
            return (
                {0: states[0]._replace(counted=any(m.is_counted for m in in_view), kind=in_view[0].kind)}
                if in_view
                else {}
            )
        assert self._roster is not None
        afresh = not unbroken or image.tick % CORNERS_EVERY == 0
        motion = self._steadier.motion(image.grey, [*self._masks, *self._outlines], afresh)
        self.motion = motion if unbroken else None
        states = self._roster.update(image, self.motion)
        self._outlines = [state.box for state in states.values()]
        return states


def _is_blank(grey: Array) -> bool:
    sample = grey[::2, ::2].ravel()
    rank = int(CAPTION_SHARE * len(sample))
    low, high = np.partition(sample, (rank, -rank - 1))[[rank, -rank - 1]].tolist()
    return bool(high - low < 2 * BLANK_CONTRAST)
