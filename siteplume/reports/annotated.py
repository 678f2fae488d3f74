"""The video again, with each machine's box, activity and running CO2 drawn on it."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from itertools import accumulate
from pathlib import Path

import cv2
import numpy as np

from siteplume.arrays import Array
from siteplume.reports import style
from siteplume.result import MachineResult, Result
from siteplume.vision.boxes import Box
from siteplume.vision.encoding import write_video
from siteplume.vision.video import Video

FONT = cv2.FONT_HERSHEY_SIMPLEX


def annotate(video: Video, result: Result, rate_hz: float, path: Path, progress: Callable[[float], object]) -> None:
    """`result` must have been made with its boxes kept."""
    painters = [_Painter(machine, rate_hz, line) for line, machine in enumerate(result.machines)]

    def frames() -> Iterator[tuple[float, Array]]:
        for time_s, picture in video.every_frame():
            for painter in painters:
                painter.paint(picture, time_s)
            progress(time_s)
            yield time_s, picture

    write_video(path, frames(), 30)


class _Painter:
    def __init__(self, machine: MachineResult, rate_hz: float, line: int) -> None:
        self._machine, self._rate_hz, self._line = machine, rate_hz, line
        self._ends = [s.end_s for s in machine.timeline]
        grams = (machine._emitted({s.activity: s.duration_s})["co2_g"] or 0 for s in machine.timeline)
        self._co2_g = list(accumulate(grams, initial=0.0))

    def paint(self, picture: Array, time_s: float) -> None:
        machine, index = self._machine, min(bisect_right(self._ends, time_s), len(self._ends) - 1)
        segment, scale = machine.timeline.segments[index], max(picture.shape[1] / 1200, 0.4)
        colour = tuple(bytes.fromhex(style.colour(segment.activity)[1:])[::-1])
        tick, share = divmod(time_s * self._rate_hz, 1)
        if box := machine._evidence.boxes.get(int(tick)):
            following = machine._evidence.boxes.get(int(tick) + 1, box)
            x0, y0, x1, y1 = Box(*np.add(box, np.subtract(following, box) * share)).pixels(picture.shape)
            cv2.rectangle(picture, (x0, y0), (x1, y1), colour, 2)
            _caption(picture, segment.activity, (x0, y0), scale, colour)
        text = f"{machine.name}: {segment.activity}"
        if machine.totals["co2_g"] is not None:
            so_far_g = float(np.interp(time_s, (segment.start_s, segment.end_s), self._co2_g[index : index + 2]))
            text += f", CO2 {style.amount(so_far_g)}"
        _caption(picture, text, (0, picture.shape[0] - round(40 * scale) * (self._line + 1)), scale, (30, 30, 30))


def _caption(picture: Array, text: str, corner: tuple[int, int], scale: float, colour: tuple[int, ...]) -> None:
    (width, _), _ = cv2.getTextSize(text, FONT, scale, 1)
    x, y, pad = *corner, round(10 * scale)
    cv2.rectangle(picture, corner, (x + width + 2 * pad, y + round(40 * scale)), colour, -1)
    cv2.putText(picture, text, (x + pad, y + round(29 * scale)), FONT, scale, (255, 255, 255), 1, cv2.LINE_AA)
