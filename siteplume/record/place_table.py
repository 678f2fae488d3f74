"""The table of places. They are kept as each camera gave them, in whole decimetres."""

import sqlite3
from collections.abc import Iterable
from itertools import chain

import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.record import places
from siteplume.record.recording import Tracklet, ms
from siteplume.record.span_tables import take_back, touching
from siteplume.site.layout import Place

_DURING = (
    "SELECT (max(start_ms, :from) - :from) / 1e3, (min(end_ms, :to) - :from) / 1e3, x_dm / 1e1, y_dm / 1e1"
    f" {touching('places', 'tracklet_id')} ORDER BY start_ms"
)


def write(db: sqlite3.Connection, tracklet_id: int, from_ms: int, found: Iterable[Place], zero_ms: int) -> None:
    """In place of the tracklet's places from `from_ms` on. Their times count from `zero_ms`."""
    take_back(db, "places", tracklet_id, from_ms)
    last = "SELECT start_ms, end_ms, x_dm, y_dm FROM places WHERE tracklet_id = ? ORDER BY start_ms DESC LIMIT 1"
    before = db.execute(last, (tracklet_id,)).fetchall()
    rows = ((max(zero_ms + ms(a), from_ms), zero_ms + ms(b), round(10 * x), round(10 * y)) for a, b, x, y in found)
    kept = places.joined(row for row in chain(before, rows) if row[0] < row[1])
    db.executemany(f"INSERT OR REPLACE INTO places VALUES ({tracklet_id}, ?, ?, ?, ?)", kept)


def by_camera(db: sqlite3.Connection, machine: str, from_s: float, to_s: float) -> dict[str, Array]:
    """In seconds from `from_s`. Of two recordings that overlap, the earlier decides."""
    period, found = {"key": machine, "from": ms(from_s), "to": ms(to_s)}, dict[str, list[Place]]()
    tracklets = db.execute(
        "SELECT id, camera FROM tracklets WHERE machine = :key AND to_ms > :from AND from_ms < :to"
        " AND EXISTS (SELECT 1 FROM places WHERE tracklet_id = id) ORDER BY camera, from_ms",
        period,
    )
    for number, camera in tracklets.fetchall():
        own, rows = found.setdefault(camera, []), db.execute(_DURING, period | {"key": number}).fetchall()
        own += places.during(rows, own[-1][1], np.inf) if own and rows and rows[0][0] < own[-1][1] else rows
    return {camera: places.table(own) for camera, own in found.items() if own}


def senior_to(db: sqlite3.Connection, t: Tracklet, from_s: float, to_s: float) -> list[str]:
    """The machines of its kind on other cameras that a fleet gives way to: named ones, and fleets that sort first."""
    query = "SELECT DISTINCT machine FROM tracklets WHERE fleet < ? AND to_ms > ? AND from_ms < ? AND kind = ?"
    rows = db.execute(f"{query} AND camera != ?", (t.fleet, ms(from_s), ms(to_s), t.kind.value, t.camera))
    return [machine for (machine,) in rows]
