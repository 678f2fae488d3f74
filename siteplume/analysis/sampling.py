"""Choosing the pictures that show one machine's idle and doubtful stretches, as its activities are decided."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

import cv2

from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.record.pictures import Picture, telling
from siteplume.timeline import DOUBT_BELOW, Segment

PICTURE_PX, QUALITY = 400, 70  # about 25 kB
HOLD_S = 60  # pictures wait this long for their activity to be decided
SPACING = 1 / 8  # of a stretch's length so far, between the pictures held of it. Less finds its middle more exactly
INTERIM_S = 60.0  # a longer stretch gives up pictures as it goes, since it may be asked about before it ends


def thumbnail(picture: Array, box: Box) -> bytes:
    scale = PICTURE_PX / max(picture.shape[:2])
    width, height = (max(round(side * scale), 1) for side in picture.shape[1::-1])
    # Halving is quick, where averaging by any other factor takes many times as long.
    small = cv2.resize(cv2.resize(picture, (2 * width, 2 * height)), (width, height), interpolation=cv2.INTER_AREA)
    x0, y0, x1, y1 = box.pixels(small.shape)
    for colour, thickness in (((0, 0, 0), 3), ((255, 255, 255), 1)):
        cv2.rectangle(small, (x0, y0), (x1 - 1, y1 - 1), colour, thickness)
    return cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, QUALITY])[1].tobytes()


@dataclass
class _Stretch:
    name: str
    from_s: float
    to_s: float
    doubt_s: float = 0.0  # its seconds, weighted by how far their confidence is below the limit
    given_s: float = 0.0  # how far into it the last interim picture was
    held: list[Picture] = field(default_factory=list)

    def extend(self, segment: Segment, pictures: list[Picture]) -> list[Picture]:
        self.to_s = segment.end_s
        self.doubt_s += segment.duration_s * (DOUBT_BELOW - (segment.confidence or 0))
        for picture in pictures:
            if len(self.held) > 1 and picture.time_s - self.held[-2].time_s < SPACING * (self.to_s - self.from_s):
                self.held.pop()
            self.held.append(picture)
        if pictures and (length_s := self.to_s - self.from_s) - self.given_s >= max(INTERIM_S, SPACING * length_s):
            self.given_s = length_s
            return self._kept([0, -1])
        return []

    def close(self) -> list[Picture]:
        return self._kept(telling([picture.time_s for picture in self.held], self.from_s, self.to_s))

    def _kept(self, which: list[int]) -> list[Picture]:
        is_wanted = self.name == "idling" or self.doubt_s > 0
        return [self.held[index]._replace(stretch_s=self.to_s - self.from_s) for index in which if is_wanted]


class PictureSampler:
    """It holds a few dozen small pictures, however long it runs. One may be given twice."""

    def __init__(self) -> None:
        self._waiting: deque[Picture] = deque(maxlen=HOLD_S)
        self._last_s = -1.0
        self._made: tuple[Array, Box, bytes] | None = None  # the same picture comes again while frames are skipped
        self._open: dict[str, _Stretch] = {}  # a doubtful stretch may span activities, so each kind is followed

    def see(self, time_s: float, picture: Array, box: Box) -> None:
        if abs(time_s - self._last_s) >= 0.99:
            if not self._made or self._made[0] is not picture or self._made[1] != box:
                self._made = picture, box, thumbnail(picture, box)
            self._waiting.append(Picture(time_s, self._made[2]))
            self._last_s = time_s

    def decide(self, segments: Iterable[Segment]) -> list[Picture]:
        """Takes segments in order, and returns the pictures to keep."""
        kept = []
        for segment in segments:
            pictures = []
            while self._waiting and self._waiting[0].time_s + 1e-3 < segment.end_s:
                if (picture := self._waiting.popleft()).time_s + 1e-3 >= segment.start_s:
                    pictures.append(picture)
            doubt = "doubtful" if (segment.confidence or 0) < DOUBT_BELOW else "sure"
            for kind, name in (("activity", segment.activity), ("doubt", doubt)):
                last = self._open.get(kind)
                if not last or last.name != name or abs(segment.start_s - last.to_s) > 1e-3:
                    kept += last.close() if last else []
                    self._open[kind] = _Stretch(name, segment.start_s, segment.end_s)
                kept += self._open[kind].extend(segment, pictures)
        return kept

    def close(self) -> list[Picture]:
        """Ends the stretches under way, as when the machine is lost or a file ends."""
        ended, self._open = self._open.values(), {}
        return [picture for stretch in ended for picture in stretch.close()]
