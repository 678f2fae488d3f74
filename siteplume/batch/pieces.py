"""Splitting a long video into overlapping pieces, and joining what was found in them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count, pairwise
from statistics import median

from siteplume.analysis.findings import Reading
from siteplume.analysis.track_log import LEAD_S, TAIL_S, Piece, TrackLog
from siteplume.batch.tasks import Task
from siteplume.numerics.boxes import Box
from siteplume.numerics.spans import united
from siteplume.site.job import View
from siteplume.video.playlist import SHORT_S, SLACK_S, Played
from siteplume.video.reader import Video

SAME_OVERLAP = 0.5  # of two boxes' union


def read_in_pieces(task: Task, piece_s: float, most: int, read_all: Callable[[list[Task]], list[Reading]]) -> Reading:
    """Up to `most` pieces, of about `piece_s` or longer."""
    return read_parts(task, split(task, piece_s, most), read_all)


def read_parts(task: Task, parts: list[Task], read_all: Callable[[list[Task]], list[Reading]]) -> Reading:
    return join(read_all(parts), task.view) or read_all([task])[0]


def split(task: Task, piece_s: float, most: int) -> list[Task]:
    """A box holds for the first frame only, so later pieces look for each machine all over the picture."""
    if most < 2:
        return [task]
    from_s, to_s = task.piece
    videos = {clip: Video(clip.path, task.fps) for clip in task.clips if from_s <= clip.from_s < to_s - 2 * SLACK_S}
    length_s = sum(video.duration_s for video in videos.values())
    # Only the file that a piece begins in is entered in its middle, and a short one can be read from its start.
    entered = {clip: video for clip, video in videos.items() if video.duration_s > SHORT_S or len(task.clips) == 1}
    if (parts := min(round(length_s / piece_s), most)) < 2 or not all(v.can_be_split() for v in entered.values()):
        return [task]
    # A first piece with no lead to read takes that much more. Edges on whole seconds fall on ticks.
    extra_s = 0 if from_s else LEAD_S - TAIL_S
    edges = [from_s, *(round(from_s + extra_s + (length_s - extra_s) * i / parts) for i in range(1, parts)), to_s]
    task = replace(task, clips=tuple(clip._replace(can_seek=clip in entered) for clip in task.clips))
    roaming = task.view._replace(roams=True)
    return [replace(task, piece=Piece(a, b), view=roaming if a > from_s else task.view) for a, b in pairwise(edges)]


def join(readings: list[Reading], view: View) -> Reading | None:
    """None where two pieces did not follow the same machines at their seam. The video must then be read whole."""
    logs = readings[0].logs
    for later in (reading.logs for reading in readings[1:]):
        named, later_named = _named(logs, view), _named(later, view)
        if (pairs := (_by_box if view.boxes else _by_place)(named, later_named)) is None:
            return None
        pairs = _with_fleets(pairs, logs, later, len(view.boxes))
        for log in logs.values():
            log.exit = {}
        for ours, theirs in pairs:
            logs.setdefault(ours, TrackLog()).append(later[theirs])
    frozen = united(period for reading in readings for period in reading.frozen)
    watched = united(period for reading in readings for period in reading.watched)
    played: dict[int, Played] = {}
    for clip, part in (item for reading in readings for item in reading.played.items()):
        first = played.get(clip, part)
        warnings = list(dict.fromkeys([*first.warnings, *part.warnings]))
        played[clip] = part._replace(
            warnings=warnings, error=first.error or part.error, is_misfit=first.is_misfit or part.is_misfit
        )
    kinds_seen = {kind for reading in readings for kind in reading.kinds_seen}
    camera_faults = [fault for reading in readings for fault in reading.camera_faults]
    return Reading(logs, played, frozen, kinds_seen, readings[0].rate_hz, watched, camera_faults)


def _named(logs: dict[int, TrackLog], view: View) -> dict[int, TrackLog]:
    """Those that must be the same machine in every piece."""
    if view.boxes or not view.fleet:
        return {number: log for number, log in logs.items() if number < len(view.boxes) or not view.fleet}
    return {number: log for number, log in logs.items() if view.scouts and log.kind is view.kind_of(0)}


def _with_fleets(
    pairs: list[tuple[int, int]], earlier: dict[int, TrackLog], later: dict[int, TrackLog], first: int
) -> list[tuple[int, int]]:
    """Any other machine goes on where one of its kind was left, or else under a number of its own."""
    numbers = count(max([first, *earlier, *(ours for ours, _ in pairs)]) + 1)
    # A number that is new among the named machines may be in use among the others.
    paired = {
        theirs: next(numbers)
        if ours >= first and ours in earlier and earlier[ours].kind is not later[theirs].kind
        else ours
        for ours, theirs in pairs
    }
    for number, log in later.items():
        if number not in paired:
            free = (n for n in earlier if n >= first and n not in paired.values() and earlier[n].kind is log.kind)
            paired[number] = next((n for n in free if _agree(earlier[n].exit, log.entry)), next(numbers))
    return [(ours, theirs) for theirs, ours in paired.items()]


def _by_box(earlier: dict[int, TrackLog], later: dict[int, TrackLog]) -> list[tuple[int, int]] | None:
    for number in earlier.keys() | later.keys():
        leaving, entering = earlier.get(number, TrackLog()).exit, later.get(number, TrackLog()).entry
        if (leaving or entering) and not _agree(leaving, entering):
            return None
    return [(number, number) for number in later]


def _by_place(earlier: dict[int, TrackLog], later: dict[int, TrackLog]) -> list[tuple[int, int]] | None:
    """As in a single run, a machine that appears is taken for one that is missing, if there is one."""
    missing = sorted((n for n in earlier if not earlier[n].exit), key=lambda n: earlier[n].prominence())
    pairs: dict[int, int] = {}
    for number in sorted(later, key=lambda n: later[n].prominence(), reverse=True):
        same = [n for n in earlier if n not in pairs and _agree(earlier[n].exit, later[number].entry)]
        pairs[same[0] if same else missing.pop() if missing else max([*earlier, *pairs], default=-1) + 1] = number
    busiest = max(earlier, key=lambda n: earlier[n].prominence(), default=None)
    return None if busiest is not None and earlier[busiest].exit and busiest not in pairs else list(pairs.items())


def _agree(leaving: dict[int, Box], entering: dict[int, Box]) -> bool:
    overlaps = [leaving[tick].overlap(entering[tick]) for tick in leaving.keys() & entering.keys()]
    return bool(overlaps) and median(overlaps) > SAME_OVERLAP
