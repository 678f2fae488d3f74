"""Numbering the machines that nobody named, so that each keeps its name from one recording to the next."""

from collections.abc import Sequence
from itertools import count

from siteplume.numerics.boxes import Box
from siteplume.record.machine_result import Evidence
from siteplume.record.marks import SAME_S, VISIT, spans_of


class Numbering:
    """Of one kind of machine on one camera. It uses no more numbers than there have been machines at once."""

    def __init__(self) -> None:
        self._last: dict[int, Box] = {}  # by number: where each was left, and may be found again

    def numbers(self, lanes: Sequence[Evidence], duration_s: float) -> list[int]:
        """For the lanes of the next recording. A truck is known again only if it stays across the cut."""
        visits = [spans_of(lane.marks, VISIT) for lane in lanes]
        pairs = sorted(
            (abs(box.centre - lane.trail[0][1].centre) / max(box.size, 1e-6), index, number)
            for index, lane in enumerate(lanes)
            if lane.trail and not (visits[index] and visits[index][0][0] > SAME_S)
            for number, box in self._last.items()
        )
        given: dict[int, int] = {}
        for _, index, number in pairs:
            if index not in given and number not in given.values():
                given[index] = number
        free = (number for number in count(1) if number not in given.values())
        numbers = [given.get(index) or next(free) for index in range(len(lanes))]
        if any(visits):
            self._last.clear()
        for number, lane, own in zip(numbers, lanes, visits, strict=True):
            if lane.trail and not (own and own[-1][1] < duration_s - SAME_S):
                self._last[number] = lane.trail[-1][1]
        return numbers
