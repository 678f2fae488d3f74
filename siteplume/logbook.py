"""One machine's record while a video is read: its activities, pictures of them, and reasons for doubt."""

from collections import Counter, deque

import cv2

from siteplume.arrays import Array
from siteplume.result import Evidence
from siteplume.timeline import WORKING, Segment, extend
from siteplume.vision.boxes import Box
from siteplume.vision.following import Sighting
from siteplume.vision.video import Frame

DOUBT_BELOW = 0.7
DOUBT_SHORTEST_S = 1.0  # every boundary is unsure for a frame or two
HOLD_S = 15  # pictures are held until their activity is decided
THUMBNAIL_PX = 400
SMALLEST_BODY_PX = 16  # half of what the segmenter is used to
DARKEST = 35  # mean grey level
WARN_SHARE = 0.25  # of the time seen

_WARNINGS = {
    "unrecognised": (
        "no excavator was recognised in the box {share} of the time, so all motion in the box was taken for its work. "
        "Check the box; for another kind of machine, train a model on your own labels"
    ),
    "small": "the machine is too small in the picture {share} of the time, and slow work may pass for idling",
    "cropped": "the machine is cropped by the edge of the picture {share} of the time, and activities may be confused",
    "dark": "the picture is too dark {share} of the time, and activities are unreliable",
}


class Logbook:
    def __init__(self, keep_boxes: bool) -> None:
        self.segments: list[Segment] = []
        self._keep_boxes, self._boxes = keep_boxes, dict[int, tuple[float, ...]]()
        self._faults: Counter[str] = Counter()
        self._frames = 0
        self._held: deque[tuple[float, Array, Box]] = deque(maxlen=HOLD_S)
        self._first: tuple[float, bytes] | None = None
        self._examples: dict[str, tuple[float, bytes]] = {}
        self._merits: dict[str, float] = {}
        self._doubtful: list[Segment] = []

    def saw(self, frame: Frame, sighting: Sighting) -> None:
        box = sighting.box
        self._frames += 1
        self._faults.update(
            unrecognised=int(not sighting.recognised),
            small=int(sighting.size_px is not None and sighting.size_px < SMALLEST_BODY_PX),
            cropped=int(sighting.cropped),
            dark=int(frame.picture[::8, ::8].mean() < DARKEST),
        )
        if self._keep_boxes:
            self._boxes[frame.tick] = box
        if not self._held or frame.time_s - self._held[-1][0] >= 0.99:
            self._held.append((frame.time_s, frame.picture, box))
        self._first = self._first or (frame.time_s, _thumbnail(frame.picture, box))

    def record(self, decided: list[Segment]) -> None:
        for segment in decided:
            extend(self.segments, segment)
            confidence = segment.confidence or 0
            if confidence < DOUBT_BELOW:
                extend(self._doubtful, Segment(segment.start_s, segment.end_s, "doubtful"))
            # The best picture of an activity is a sure one, well after its start.
            merit = round(confidence * min(self.segments[-1].duration_s + 0.5, 2.5), 1)
            if merit > self._merits.get(segment.activity, -1):
                for time_s, picture, box in self._held:
                    if segment.start_s <= time_s + 1e-3 < segment.end_s:
                        self._merits[segment.activity] = merit
                        self._examples[segment.activity] = time_s, _thumbnail(picture, box)

    @property
    def seen_s(self) -> float:
        return sum(s.duration_s for s in self.segments if s.activity != "unobserved")

    def prominence(self) -> float:
        """Of several machines found, the one to report is the one that worked longest, or else was seen longest."""
        return sum(s.duration_s * (s.confidence or 0) * (1 if s.activity in WORKING else 0.05) for s in self.segments)

    def evidence(self, duration_s: float) -> Evidence:
        long_enough = [s for s in self._doubtful if s.activity == "doubtful" and s.duration_s > DOUBT_SHORTEST_S - 1e-3]
        return Evidence(
            [(s.start_s, min(s.end_s, duration_s)) for s in long_enough], self._first, self._examples, self._boxes
        )

    def warnings(self, duration_s: float) -> list[str]:
        if not (seen_s := self.seen_s):
            return ["the machine was never seen, so nothing is billed. If it is in the picture, give its --box"]
        shares = {fault: count / self._frames for fault, count in self._faults.items()}
        warnings = [
            _WARNINGS[fault].format(share=f"{share:.0%}") for fault, share in shares.items() if share > WARN_SHARE
        ]
        if duration_s - seen_s > 1:
            warnings.append(
                f"the machine was out of sight for {duration_s - seen_s:.1f} s, which are unobserved and not billed"
            )
        doubtful_s = sum(end_s - start_s for start_s, end_s in self.evidence(duration_s).doubtful)
        if doubtful_s > WARN_SHARE * seen_s:
            warnings.append(
                f"the activity is doubtful {doubtful_s / seen_s:.0%} of the time. "
                "A few minutes of labels and train --base would help"
            )
        return warnings


def _thumbnail(picture: Array, box: Box) -> bytes:
    scale = THUMBNAIL_PX / max(picture.shape[:2])
    small = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    x0, y0, x1, y1 = box.pixels(small.shape)
    for colour, width in (((0, 0, 0), 3), ((255, 255, 255), 1)):
        cv2.rectangle(small, (x0, y0), (x1 - 1, y1 - 1), colour, width)
    return cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, 82])[1].tobytes()
