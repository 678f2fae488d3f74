"""Everything that one reading followed, sorted into the named machines and the lanes of the others."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from siteplume.analysis import stays
from siteplume.analysis.loading import explain
from siteplume.analysis.stays import Stay
from siteplume.analysis.track_log import TrackLog
from siteplume.numerics.spans import Span, total_s
from siteplume.numerics.trails import box_at
from siteplume.record.marks import EDGE_S, VISIT, Mark
from siteplume.site.job import View
from siteplume.site.kinds import Kind

SHORTEST_S = 1.0  # of a stay
PAUSE_S = 10.0  # a truck that stands for less, where others drive through, has not come to the site


class Lane(NamedTuple):
    log: TrackLog
    marks: Sequence[Mark] = ()


class Sorted(NamedTuple):
    named: list[Lane]  # one for each box, or the busiest of the kind asked for
    others: list[Lane]
    passing_s: Sequence[float] = ()  # when each truck came that only drove through


def sort_out(logs: dict[int, TrackLog], view: View, watched: Sequence[Span]) -> Sorted:
    if not view.fleet:
        if view.boxes:
            return Sorted([Lane(logs.get(number, TrackLog())) for number in range(len(view.boxes))], [])
        busiest, *others = map(Lane, sorted(logs.values(), key=TrackLog.prominence, reverse=True) or [TrackLog()])
        return Sorted([busiest], others)
    tracks = {number: Stay.of(number, log.kind, log.segments, log.trail) for number, log in logs.items()}
    loose = [n for n in tracks if n >= len(view.boxes) and tracks[n].segments and tracks[n].trail]
    loose.sort(key=lambda number: logs[number].prominence(), reverse=True)
    named = list(range(len(view.boxes)))
    if view.scouts and view.kind_of(0) is Kind.TRUCK:
        named = [n for n in loose if tracks[n].kind is Kind.TRUCK][:1] or [-1]
    known = [tracks[number] for number in named if number in tracks]
    rest = stays.without_doubles((tracks[number] for number in loose if number not in named), known)
    visits = stays.from_pieces(piece for track in rest if track.kind is Kind.TRUCK for piece in track.pieces())
    visits = [visit for visit in visits if visit.to_s - visit.from_s >= SHORTEST_S]
    kept = [track for track in rest if track.kind is not Kind.TRUCK]
    visits, passing = (visits, []) if view.outline else _off_the_road(visits, [*known, *kept], watched)
    kept += visits
    marks = explain([*known, *kept]) if Kind.TRUCK in view.fleet else {}

    def lane_of(own: list[Stay]) -> Lane:
        log = TrackLog.of_parts([(logs[number], a, b) for stay in own for number, a, b in stay.parts])
        came = [(stay.from_s, stay.to_s, VISIT) for stay in own if stay.kind is Kind.TRUCK]
        return Lane(log, [*came, *(mark for stay in own for mark in marks.get(stay, ()))])

    others = [lane_of(own) for kind in Kind for own in stays.in_lanes([stay for stay in kept if stay.kind is kind])]
    first = [Lane(logs[n], marks.get(tracks[n], ())) if n in logs else Lane(TrackLog()) for n in named]
    if view.scouts and not named:
        index = next((index for index, lane in enumerate(others) if lane.log.kind is view.kind_of(0)), None)
        first = [Lane(TrackLog()) if index is None else others.pop(index)]
    return Sorted(first, others, [visit.from_s for visit in passing])


def _off_the_road(trucks: list[Stay], machines: list[Stay], watched: Sequence[Span]) -> tuple[list[Stay], list[Stay]]:
    """The site's visits, and the trucks that only drove through."""

    def may_have_stopped(truck: Stay) -> bool:
        """Before or after the reading, or while another machine hid it."""
        if watched and (truck.from_s <= watched[0][0] + EDGE_S or truck.to_s >= watched[-1][1] - 1):
            return True
        ends = truck.trail[0], truck.trail[-1]
        return truck.creeps and any(box.overlap(box_at(m.trail, t)) for m in machines if m.trail for t, box in ends)

    stopped, moving = [t for t in trucks if t.has_stopped], [t for t in trucks if not t.has_stopped]
    fast, doubtful = [truck for truck in moving if not truck.creeps], list(filter(may_have_stopped, moving))
    paused = [t for t in stopped if 0 < total_s(stands := t.stands()) < PAUSE_S and t.is_on_road(fast, stands)]
    visits = [truck for truck in stopped if truck not in paused]
    for visit in visits + [truck for truck in doubtful if truck.creeps]:
        if (visit in visits or visit in moving) and (approach := visit.take_approach(moving)):
            moving.remove(approach)
    through = [truck for truck in moving if truck not in doubtful]
    visits += [truck for truck in moving if truck in doubtful and not truck.is_on_road(through)]
    by_arrival = attrgetter("from_s")
    return sorted(visits, key=by_arrival), sorted((t for t in moving + paused if t not in visits), key=by_arrival)
