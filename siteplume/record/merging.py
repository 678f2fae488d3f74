"""From each camera's segments to a machine's own: the clearest view decides each moment, and then stillness parks."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import lru_cache
from heapq import heappop, heappush
from itertools import chain, groupby
from operator import itemgetter
from typing import Any

from siteplume.record.parking import Parking, Stillness, Stretch
from siteplume.record.span_tables import NEVER_MS, insert, touching
from siteplume.timeline import mean_confidence

DAY_MS = 86_400_000  # merged at a time, which bounds the memory


@lru_cache(maxsize=256)
def parsed_parking(text: str) -> Parking:
    return Parking.from_dict(json.loads(text))


def stillness_before(db: sqlite3.Connection, machine: str, time_ms: int) -> Stillness:
    query = (
        "SELECT min(end_ms, :time) - start_ms, activity FROM segments WHERE machine = :key AND start_ms < :time"
        " ORDER BY start_ms DESC"
    )
    with closing(db.execute(query, {"key": machine, "time": time_ms})) as rows:
        return Stillness.after(rows)


def merge(db: sqlite3.Connection, machine: str, from_ms: int, to_ms: int) -> None:
    """Make the table `segments` right again, after a machine's `camera_segments` have changed in a period."""
    # From the start of a segment, so that its mean confidence owes nothing to what was taken back.
    query = f"SELECT start_ms {touching('segments', 'machine')} AND activity != 'parked'"
    (from_ms,) = db.execute(query, {"key": machine, "from": from_ms, "to": from_ms}).fetchone() or (from_ms,)
    to_ms, stillness = _next_waking(db, machine, to_ms), stillness_before(db, machine, from_ms)
    for begin_ms in range(from_ms, to_ms, DAY_MS):
        period = {"key": machine, "from": begin_ms, "to": min(begin_ms + DAY_MS, to_ms)}
        by_rule = groupby(clearest(_views(db, period)), itemgetter(5))
        _replace(db, period, chain.from_iterable(stillness.park(list(seen), rule) for rule, seen in by_rule))


def _next_waking(db: sqlite3.Connection, machine: str, time_ms: int) -> int:
    """Beyond this, parking does not depend on what happened before `time_ms`."""
    query = f"SELECT max(start_ms, :from), end_ms, activity {touching('segments', 'machine')} ORDER BY start_ms"
    stillness, until_ms = Stillness(), time_ms
    with closing(db.execute(query, {"key": machine, "from": time_ms, "to": NEVER_MS})) as rows:
        for start_ms, until_ms, activity in rows:
            if stillness.add(until_ms - start_ms, activity):
                break
    return until_ms


def _views(db: sqlite3.Connection, period: dict[str, Any]) -> list[tuple[tuple[float, int], Stretch]]:
    """Each with its rank. Of two that are equally clear and sure, the one that began first leads."""
    tracklets = db.execute(
        "SELECT id, parking, is_parked FROM tracklets WHERE machine = :key AND to_ms > :from AND from_ms < :to"
        " ORDER BY from_ms, camera, id",
        period,
    )
    query = (
        "SELECT max(start_ms, :from), min(end_ms, :to), activity, confidence, rates_id,"
        f" clarity * coalesce(confidence, 1) {touching('camera_segments', 'tracklet_id')}"
    )
    views: list[tuple[tuple[float, int], Stretch]] = []
    for order, (number, parking, is_parked) in enumerate(tracklets.fetchall()):
        rule = None if is_parked else parsed_parking(parking)
        rows = db.execute(query, period | {"key": number})
        views += [((-merit, order), (a, b, what, sure, rates, rule)) for a, b, what, sure, rates, merit in rows]
    return sorted(views, key=lambda view: view[1][0])


def clearest(views: Iterable[tuple[tuple[float, int], Stretch]]) -> Iterator[Stretch]:
    """At each moment, the stretch of the lowest rank. They must come in the order of their starts."""
    rivals: list[tuple[tuple[float, int], Stretch]] = []
    at_ms = 0
    for view in chain(views, [((0.0, 0), (NEVER_MS, NEVER_MS, ""))]):
        next_ms = view[1][0]
        while rivals and at_ms < next_ms:
            best = rivals[0][1]
            if (end_ms := min(best[1], next_ms)) > at_ms:
                yield best if (at_ms, end_ms) == best[:2] else (at_ms, end_ms, *best[2:])
                at_ms = end_ms
            if best[1] <= at_ms:
                heappop(rivals)
        at_ms = next_ms
        heappush(rivals, view)


def _replace(db: sqlite3.Connection, period: dict[str, Any], stretches: Iterable[Stretch]) -> None:
    """The rows at each edge are written again too, since they may be cut, or be joined to a new one."""
    from_ms, to_ms = period["from"], period["to"]
    edges, old = period | {"from": from_ms - 1, "to": to_ms + 1}, touching("segments", "machine")
    query = f"SELECT start_ms, end_ms, activity, confidence, rates_id {old} AND (start_ms <= :from OR end_ms >= :to)"
    cut = db.execute(query, edges).fetchall()
    db.execute(f"DELETE {old}", edges)
    before = [(a, min(b, from_ms), *rest) for a, b, *rest in cut if a < from_ms]
    after = [(max(a, to_ms), b, *rest) for a, b, *rest in cut if b > to_ms]
    rows: list[list[Any]] = []
    for stretch in chain(before, stretches, after):
        start_ms, end_ms, activity, sure, rates = stretch[:5]
        if rows and (last := rows[-1])[2] == start_ms and last[3] == activity and last[5] == rates:
            last[2], last[4] = end_ms, mean_confidence(last[4], start_ms - last[1], sure, end_ms - start_ms)
        else:
            rows.append([period["key"], start_ms, end_ms, activity, sure, rates])
    insert(db, "segments", "(?, ?, ?, ?, ?, ?)", rows)
