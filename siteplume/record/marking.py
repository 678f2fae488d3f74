"""The table of marks. They are kept as each camera gave them, and joined as they are read."""

import sqlite3
from collections.abc import Iterable

from siteplume.record.marks import WATCHED, Mark
from siteplume.record.recording import Tracklet, ms
from siteplume.record.span_tables import insert, take_back

LONGEST_MS = 3_600_000  # longer marks are stored in parts, so that the index finds those of a period
_DURING = (
    "SELECT (max(start_ms, :from) - :from) / 1e3, (min(end_ms, :to) - :from) / 1e3, what"
    " FROM tracklets CROSS JOIN marks ON tracklet_id = id WHERE to_ms > :from AND from_ms < :to"
    f" AND start_ms >= :from - {LONGEST_MS} AND start_ms < :to AND end_ms > :from"
)


def write(db: sqlite3.Connection, tracklet_id: int, from_ms: int, marks: Iterable[Mark], zero_ms: int) -> None:
    """In place of the tracklet's marks from `from_ms` on. Their times count from `zero_ms`."""
    take_back(db, "marks", tracklet_id, from_ms, LONGEST_MS)
    rows = (
        (tracklet_id, start_ms, min(start_ms + LONGEST_MS, zero_ms + ms(to_s)), what)
        for from_s, to_s, what in marks
        for start_ms in range(zero_ms + ms(from_s), zero_ms + ms(to_s), LONGEST_MS)
    )
    insert(db, "marks", "(?, ?, ?, ?)", rows)


def read(db: sqlite3.Connection, tracklet: Tracklet, from_s: float, to_s: float) -> list[Mark]:
    """Of its machine, in seconds from `from_s`. What was watched for one of a fleet was watched for all."""
    keys = {"from": ms(from_s), "to": ms(to_s), "machine": tracklet.machine, "fleet": tracklet.fleet}
    marks = db.execute(f"{_DURING} AND machine = :machine", keys).fetchall()
    if tracklet.fleet:
        marks += db.execute(f"{_DURING} AND fleet = :fleet AND what = '{WATCHED}'", keys)
    return marks
