"""The video again, with each machine's box, activity and running CO2 drawn on it."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.record.machine_result import MachineResult
from siteplume.record.result import Result
from siteplume.reports import drawing, style
from siteplume.video.encoding import write_video
from siteplume.video.reader import Video


def annotate(video: Video, result: Result, rate_hz: float, path: Path) -> None:
    """`result` must have been made with its boxes kept."""
    painters = [
        _Painter(machine, rate_hz, line, len(result.machines) > 1) for line, machine in enumerate(result.machines)
    ]

    def frames() -> Iterator[tuple[float, Array]]:
        for time_s, picture in video.every_frame():
            for painter in painters:
                painter.paint(picture, time_s)
            yield time_s, picture

    write_video(path, frames(), 30)


class _Painter:
    def __init__(self, machine: MachineResult, rate_hz: float, line: int, is_named: bool) -> None:
        self._machine, self._rate_hz, self._line, self._is_named = machine, rate_hz, line, is_named
        self._ends = [s.end_s for s in machine.timeline]
        grams = (machine._emitted({s.activity: s.duration_s})["co2_g"] or 0 for s in machine.timeline)
        self._co2_g = list(accumulate(grams, initial=0.0))

    def paint(self, picture: Array, time_s: float) -> None:
        machine, index = self._machine, min(bisect_right(self._ends, time_s), len(self._ends) - 1)
        segment = machine.timeline.segments[index]
        tick, share = divmod(time_s * self._rate_hz, 1)
        if box := machine._evidence.boxes.get(int(tick)):
            following = machine._evidence.boxes.get(int(tick) + 1, box)
            eased = Box(*np.add(box, np.subtract(following, box) * share))
            drawing.outline(picture, eased, f"{machine.name}: " * self._is_named + segment.activity, segment.activity)
        text = f"{machine.name}: {'away' if machine.fleet and segment.activity == 'unobserved' else segment.activity}"
        if machine.totals["co2_g"] is not None:
            so_far_g = float(np.interp(time_s, (segment.start_s, segment.end_s), self._co2_g[index : index + 2]))
            text += f", CO2 {style.amount(so_far_g)}"
        drawing.footnote(picture, text, self._line)
