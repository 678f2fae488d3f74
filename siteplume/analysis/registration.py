"""How a camera has moved since its ground points were set.

Its motion from frame to frame is followed, and since that adds up errors, its picture is matched with the landmarks
every few seconds. Landmarks of the last day stand in for those that the light or the works have changed.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from siteplume.analysis.landmarks import MOVED_SHARE, STILL, Landmarks, shift
from siteplume.files.clock import span
from siteplume.numerics.arrays import Array
from siteplume.numerics.planes import mapped
from siteplume.numerics.spans import total_s
from siteplume.record.marks import Mark, spans_of
from siteplume.video.frames import Frame

MOVED, LOST = "moved", "lost"
MOVING_EVERY_S, STILL_EVERY_S = 4.0, 30.0  # between matches
UNMATCHED_S = 60.0  # for which the motion alone is trusted
RENEW_S = 300.0  # between the landmarks that stand in
_REMEDY = "Check its ground points in siteplume setup"
CAUTIONS = {
    MOVED: (
        "the camera has moved since its ground points were set{when}. Positions allow for that by landmarks in the "
        f"picture, but are less sure. {_REMEDY}"
    ),
    LOST: (
        "the picture does not match the one that the ground points were set in{when}, and gives no positions. The "
        f"camera has moved, or the light or the site has changed too much. {_REMEDY}"
    ),
}


class Registration:
    def __init__(self, packed: bytes) -> None:
        """With no landmarks, the ground points are taken to be those of the first picture that has some."""
        self.reference = Landmarks.unpacked(packed) if packed else None
        self.motion: Array | None = None  # from the reference to the last picture, in fractions; None if not known
        self._recent: dict[int, Landmarks] = {}  # by hour of the day, each with its places in the reference
        self._matched = np.eye(3)
        self._tried_s = self._matched_s = self._renewed_s = -math.inf

    @property
    def fault(self) -> str | None:
        return LOST if self.motion is None else MOVED if shift(self.motion) > MOVED_SHARE else None

    @property
    def cautions(self) -> list[str]:
        return [CAUTIONS[self.fault].format(when="")] if self.fault else []

    def update(self, frame: Frame, step: Array | None) -> None:
        """`step` is the camera's motion since the last frame, in pixels."""
        is_broken = step is None and self.motion is not None
        if step is None or self.motion is None or frame.time_s - self._matched_s > UNMATCHED_S:
            self.motion = None
        else:
            size = np.array([*frame.picture.shape[1::-1], 1])
            self.motion = (step * size / size[:, None]) @ self.motion
        is_still = self.motion is not None and self._tried_s == self._matched_s and not self._has_strayed(self.motion)
        every_s = STILL_EVERY_S if is_still else MOVING_EVERY_S
        if is_broken or abs(frame.time_s - self._tried_s) >= every_s:
            self._match(frame)

    def _has_strayed(self, motion: Array) -> bool:
        return shift(motion @ np.linalg.inv(self._matched)) > 2 * STILL

    def _match(self, frame: Frame) -> None:
        self._tried_s, hour = frame.time_s, int(frame.time_s // 3600)
        if not (now := Landmarks.of(frame.picture)):
            return
        self.reference = self.reference or now
        known = [self.reference, *(self._recent.get((hour + later) % 24) for later in (0, -1, 1))]
        motions = (each.motion_to(now) for each in known if each)
        if (motion := next((motion for motion in motions if motion is not None), None)) is None:
            return
        self.motion = self._matched = motion
        self._matched_s = frame.time_s
        if frame.time_s - self._renewed_s >= RENEW_S:
            self._renewed_s = frame.time_s
            self._recent[hour % 24] = now._replace(places=mapped(np.linalg.inv(motion), now.places))


def warnings(faults: Sequence[Mark]) -> Iterator[str]:
    for fault, text in CAUTIONS.items():
        if (seconds := total_s(spans_of(faults, fault))) >= 1:
            yield f"T{text[1:].format(when=f' (for {span(seconds)} of this recording)')}."
