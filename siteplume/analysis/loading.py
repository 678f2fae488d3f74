"""Who loaded whom, from boxes and activities alone; and from that, why each machine waited."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

from siteplume.analysis.stays import Stay
from siteplume.numerics import trails
from siteplume.numerics.boxes import Box
from siteplume.numerics.spans import Span, less, shared, united
from siteplume.record.marks import BEING_LOADED, HAS_TRUCK, NO_TRUCK, QUEUEING, Mark, bucket_at, marked
from siteplume.record.tally import cycle_ends
from siteplume.site.kinds import Kind
from siteplume.timeline import Segment, Timeline

LOADERS = (Kind.EXCAVATOR, Kind.LOADER)
CYCLE_S = 45.0  # a slow cycle: a truck is being loaded for this long before and after a bucket, if it stands there
SETTING_OFF_S = 3.0  # after a truck has stopped, in which the wait for it is not yet over
# In truck lengths.
AT_THE_MACHINE = 0.25  # between their boxes
OFF_THE_TRUCK = 0.4  # a bucket emptied further beyond its ends went on the ground
QUEUE = 3.0  # from the truck that is being loaded


@dataclass(eq=False)
class _Stand:
    """A truck in one place."""

    truck: Stay
    span: Span
    box: Box
    buckets: list[tuple[Segment, Stay]] = field(default_factory=list)  # each dump, and who made it


def explain(machines: Sequence[Stay]) -> dict[Stay, list[Mark]]:
    """Of everything in one picture, in which trucks were being looked for."""
    machines, marks = [m for m in machines if m.segments and m.trail], defaultdict[Stay, list[Mark]](list)
    loaders = [machine for machine in machines if machine.kind in LOADERS]
    stands = [
        _Stand(truck, span, trails.usual(trails.boxes(truck.trail, *span)))
        for truck in machines
        if truck.kind is Kind.TRUCK
        for span in truck.stands()
    ]
    loading: dict[_Stand, list[Span]] = defaultdict(list)
    for loader in loaders:
        for stand, span in _load(loader, stands):
            loading[stand] = united([*loading[stand], span])
    first_loaded_s = {stand.truck: loading[stand][0][0] for stand in reversed(stands) if stand in loading}
    for stand in stands:
        marks[stand.truck] += marked(loading.get(stand, []), BEING_LOADED)
        marks[stand.truck] += [bucket_at(_middle_s(dump, stand)) for dump, _ in stand.buckets]
        if stand.truck in first_loaded_s:
            queueing = [(0.0, first_loaded_s[stand.truck])]
        else:
            near = (other for other in loading if other.box.gap(stand.box) < QUEUE * stand.box.size)
            queueing = united(chain.from_iterable(loading[other] for other in near))
        marks[stand.truck] += marked(shared([stand.span], queueing), QUEUEING)
    for loader in loaders:
        # A truck that is loaded only after it has moved up was not yet at the machine.
        there = (s for s in stands if _is_at(s, loader) and (s.buckets or first_loaded_s.get(s.truck, 0) < s.span[1]))
        served = united((s.span[0] + SETTING_OFF_S * (s.span[0] > s.truck.from_s), s.span[1]) for s in there)
        marks[loader] = marked(served, HAS_TRUCK) + marked(less(loader.seen, served), NO_TRUCK)
    return marks


def _load(loader: Stay, stands: Sequence[_Stand]) -> Iterator[tuple[_Stand, Span]]:
    """Gives each of its buckets to a truck, and says for how long that one was being loaded."""
    segments, last, last_s, free_s = Timeline(loader.segments).segments, None, 0.0, 0.0
    for dump in (segments[index] for index in cycle_ends(segments)):
        misfits = {
            stand: misfit - 0.2 * (stand is last)
            for stand in stands
            if stand.span[0] < dump.end_s and stand.span[1] > dump.start_s
            if (misfit := _misfit(loader, dump, stand.box)) is not None
        }
        if misfits:
            stand = min(misfits, key=misfits.__getitem__)
            stand.buckets.append((dump, loader))
            free_s, last, last_s = free_s if stand is last else last_s, stand, dump.end_s
            for span in shared([(max(dump.start_s - CYCLE_S, free_s), dump.end_s + CYCLE_S)], [stand.span]):
                yield stand, span


def _misfit(loader: Stay, dump: Segment, truck: Box) -> float | None:
    """Low where the bucket was over this truck. It is at the side to which the machine's box then reaches out."""
    box = trails.usual(trails.boxes(loader.trail, dump.start_s, dump.end_s))
    if not truck.area or not box.area or box.gap(truck) > AT_THE_MACHINE * truck.size:
        return None
    around = trails.boxes(loader.trail, dump.start_s - CYCLE_S / 2, dump.end_s + CYCLE_S / 2)
    left, right = max(b.x0 for b in around) - box.x0, box.x1 - min(b.x1 for b in around)
    # An arm that points at the camera, or away, reaches out to neither side.
    side = max(min((right - left) / (0.2 * (box.x1 - box.x0)), 1), -1)
    bucket_x, width = box.centre.real + side * (box.x1 - box.x0) / 2, truck.x1 - truck.x0
    off = abs(bucket_x - truck.centre.real) / width
    if off > 0.5 + OFF_THE_TRUCK * truck.size / width:
        return None
    # Of two trucks in line with the camera, the one that stands as far away as the machine is the one beside it.
    return off + box.gap(truck) / truck.size + 0.5 * abs(box.y1 - truck.y1) / (box.y1 - box.y0)


def _middle_s(dump: Segment, stand: _Stand) -> float:
    return round((max(dump.start_s, stand.span[0]) + min(dump.end_s, stand.span[1])) / 2, 2)


def _is_at(stand: _Stand, loader: Stay) -> bool:
    if stand.buckets:
        return any(by is loader for _, by in stand.buckets)
    reached = trails.boxes(loader.trail, stand.span[0] - CYCLE_S, stand.span[1] + CYCLE_S)
    return any(box.gap(stand.box) <= AT_THE_MACHINE * stand.box.size for box in reached)
