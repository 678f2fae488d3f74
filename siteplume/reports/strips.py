"""Fitting a timeline into a strip of the page."""

from collections import defaultdict
from itertools import chain, islice

from siteplume.record.machine_result import MachineResult
from siteplume.record.tally import rows_of
from siteplume.timeline import Segment, Timeline

MOST_DRAWN = 1000  # segments in one strip; beyond that each is thinner than a pixel
_BACKGROUND = {"parked": -1, "unobserved": -2}


def drawn(source: Timeline | MachineResult, most: int = MOST_DRAWN) -> Timeline:
    """Each slice goes to the activity in it that is owed the most, so that the colours keep their shares of the time.

    Running time comes before parked time, and that before a gap, so a little work in an empty day still shows.
    """
    if isinstance(source, Timeline):
        rows, duration_s = iter(rows_of(source)), source.duration_s
    else:
        rows, duration_s = chain.from_iterable(source._batches()), source._tally.duration_s
    if len(first := list(islice(rows, most + 1))) <= most:
        return Timeline(Segment(*row[:4]) for row in first)
    step_s, slices, owed, present = duration_s / most, list[Segment](), defaultdict[str, float](float), set[str]()
    for at_s, end_s, own, _, _ in chain(first, rows):
        while (edge_s := (len(slices) + 1) * step_s) <= end_s + 1e-6:
            owed[own], at_s = owed[own] + edge_s - at_s, edge_s
            activity = max(present | {own}, key=lambda a: (_BACKGROUND.get(a, 0), owed[a], a))
            owed[activity] -= step_s
            slices.append(Segment(edge_s - step_s, edge_s, activity))
            present.clear()
        if end_s - at_s > 1e-6:
            owed[own] += end_s - at_s
            present.add(own)
    return Timeline(slices)
