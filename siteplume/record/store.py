"""The record, in SQLite.

Recordings and cameras write `camera_segments`, which may overlap. From those follows `segments`, with one row at most
for each machine and moment. Every result is read from that. Time that no row covers was unobserved.
"""

import json
import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import astuple, dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from siteplume.emissions_bridge.rates import Rates
from siteplume.numerics.arrays import Array
from siteplume.record import marking, merging, place_table
from siteplume.record.marks import Mark
from siteplume.record.parking import Stillness
from siteplume.record.recording import Recording, Seen, Tracklet, ms, shifted
from siteplume.record.span_tables import NEVER_MS, insert, take_back, touching
from siteplume.record.tally import OWN_RATES, CycleCounter, Row
from siteplume.site.layout import Place
from siteplume.timeline import mean_confidence

READ_ROWS = 2000  # at a time; more would not stay in the processor's cache
BATCH_ROWS = 20_000  # written in one transaction, which keeps a monitor waiting well under a second
YIELD_S = 0.12  # between those, since a monitor that waits looks again only every tenth of a second
FOOTAGE = "footage"  # the kind of alert that tells of a doubtful picture; reports show it, and nobody is sent it
_NEAR_MS = 600_000  # changes this close are merged in one go
_SETTINGS = "machine, name, camera, kind, bucket_m3, rates_id, model, parking, is_parked, given_box, last_box, fleet"

_parsed_rates = lru_cache(maxsize=256)(Rates.from_json)


@dataclass
class Alert:
    kind: str
    subject: str
    raised_ms: int
    message: str
    ended_ms: int | None = None
    due: int = 0  # a bit for each message that is still to be sent; the column is is_due
    lead_ms: int = 0  # for which its cause had lasted when it was raised


class MachineEntry(NamedTuple):
    """A machine of the record."""

    latest: Tracklet
    cameras: list[str]
    from_s: float  # when it was first watched, and last
    to_s: float


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        self._changed: dict[str, list[tuple[int, int]]] = defaultdict(list)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Around every change. The views are merged at its end."""
        self._db.execute("BEGIN IMMEDIATE")
        try:
            yield
            for machine, periods in self._changed.items():
                (from_ms, to_ms), *later = sorted(periods)
                for start_ms, end_ms in [*later, (NEVER_MS, 0)]:
                    if start_ms > to_ms + _NEAR_MS:
                        merging.merge(self._db, machine, from_ms, to_ms)
                        from_ms = start_ms
                    to_ms = max(to_ms, end_ms)
            self._db.execute("COMMIT")
        finally:
            self._changed.clear()
            if self._db.in_transaction:
                self._db.execute("ROLLBACK")

    def hold_still(self) -> None:
        """From now on it only reads, and sees nothing that others write."""
        self._db.executescript("BEGIN; SELECT count(*) FROM rates")

    # Recordings

    def add(self, recordings: Iterable[Recording]) -> None:
        """Each replaces what an earlier analysis of the same video gave."""
        remaining, rows = iter(recordings), BATCH_ROWS
        is_monitored = self._db.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        while rows >= BATCH_ROWS:
            time.sleep(YIELD_S * is_monitored)
            rows = 0
            with self.transaction():
                for recording in remaining:
                    if (rows := rows + 20 + self._add(recording)) >= BATCH_ROWS:
                        break

    def _add(self, recording: Recording) -> int:
        earlier = self.same_as(recording)
        if recording.stamp and [r.stamp for r in earlier.values()] == [recording.stamp]:
            return 0
        for number in earlier:
            self.remove(number)
        start_ms = None if recording.start_s is None else ms(recording.start_s)
        span = (None, None) if start_ms is None else (start_ms, start_ms + ms(recording.duration_s))
        row = recording.path, recording.digest, *span, recording.model_dump_json(exclude={"machines", "places"})
        recording_id = self._db.execute("INSERT INTO recordings VALUES (NULL, ?, ?, ?, ?, ?)", row).lastrowid
        if start_ms is None:
            return 0
        for tracklet, seen in recording.machines:
            number = self.begin(tracklet, start_ms, recording_id)
            self.write(number, tracklet, start_ms, start_ms + ms(recording.duration_s), shifted(seen, start_ms))
            if marks := recording.marks.get(tracklet.machine):
                self.mark(number, start_ms, marks, start_ms)
            if places := recording.places.get(tracklet.machine):
                self.place(number, start_ms, places, start_ms)
        return sum(len(seen) for _, seen in recording.machines) + sum(map(len, recording.places.values()))

    def same_as(self, recording: Recording) -> dict[int, Recording]:
        query = "SELECT id, json FROM recordings WHERE digest = ? OR path = ?"
        rows = self._db.execute(query, (recording.digest, recording.path or None))
        return {number: r for number, text in rows if recording.is_same(r := Recording.model_validate_json(text))}

    def rates_in(self, recording_id: int) -> dict[str, Rates]:
        """By machine."""
        rows = self._db.execute("SELECT machine, rates_id FROM tracklets WHERE recording_id = ?", (recording_id,))
        return {machine: self.rates(number) for machine, number in rows.fetchall()}

    def remove(self, recording_id: int) -> None:
        query = "SELECT id, machine, from_ms, to_ms FROM tracklets WHERE recording_id = ?"
        for number, machine, from_ms, to_ms in self._db.execute(query, (recording_id,)).fetchall():
            for table in ("camera_segments", "marks", "places"):
                self._db.execute(f"DELETE FROM {table} WHERE tracklet_id = ?", (number,))
            self._changed[machine].append((from_ms, to_ms))
        self._db.execute("DELETE FROM tracklets WHERE recording_id = ?", (recording_id,))
        self._db.execute("DELETE FROM recordings WHERE id = ?", (recording_id,))

    def recordings(self, from_s: float = 0.0, to_s: float = 1e15) -> Iterator[tuple[int, Recording]]:
        """Without their machines, and in order of time. Those with no clock time come first, whatever the period."""
        query = "SELECT id, json FROM recordings WHERE start_ms IS NULL OR (end_ms > ? AND start_ms < ?)"
        rows = self._db.execute(f"{query} ORDER BY start_ms, path", (ms(from_s), ms(to_s)))
        return ((number, Recording.model_validate_json(text)) for number, text in rows)

    def recordings_of(self, machine: str, from_s: float = 0.0, to_s: float = 1e15) -> Iterator[Recording]:
        """Those in which a machine was looked for, in order of time."""
        rows = self._db.execute(
            "SELECT json FROM tracklets JOIN recordings ON recordings.id = recording_id"
            " WHERE machine = ? AND to_ms > ? AND from_ms < ? ORDER BY from_ms",
            (machine, ms(from_s), ms(to_s)),
        )
        return (Recording.model_validate_json(text) for (text,) in rows)

    # Tracklets

    def begin(self, t: Tracklet, from_ms: int, recording_id: int | None = None) -> int:
        """The number of a new tracklet."""
        facts = t.machine, t.name, t.camera, t.kind.value, t.bucket_m3, self._rates_id(t.rates), t.model
        rule = json.dumps(t.parking.to_dict()), t.is_parked
        row = recording_id, from_ms, from_ms, *facts, *rule, _box_json(t.given_box), _box_json(t.last_box), t.fleet
        return self._db.execute(f"INSERT INTO tracklets VALUES (NULL{', ?' * len(row)})", row).lastrowid or 0

    def write(self, number: int, tracklet: Tracklet, from_ms: int | None, to_ms: int, seen: list[Seen]) -> None:
        """Note that a tracklet has reached `to_ms`, and replace its segments from `from_ms` on."""
        self._db.execute(
            "UPDATE tracklets SET from_ms = min(from_ms, ?), to_ms = max(to_ms, ?, ?), last_box = ? WHERE id = ?",
            (seen[0][0] if seen else to_ms, to_ms, seen[-1][1] if seen else 0, _box_json(tracklet.last_box), number),
        )
        if from_ms is None:
            return
        take_back(self._db, "camera_segments", number, from_ms)
        rates_id, end_ms = self._db.execute("SELECT rates_id, to_ms FROM tracklets WHERE id = ?", (number,)).fetchone()
        insert(self._db, "camera_segments", f"({number}, ?, ?, ?, ?, ?, {rates_id})", seen)
        self._changed[tracklet.machine].append((from_ms, end_ms))

    def mark(self, number: int, from_ms: int, marks: Iterable[Mark], zero_ms: int = 0) -> None:
        marking.write(self._db, number, from_ms, marks, zero_ms)

    def marks(self, tracklet: Tracklet, from_s: float, to_s: float) -> list[Mark]:
        return marking.read(self._db, tracklet, from_s, to_s)

    def place(self, number: int, from_ms: int, places: Iterable[Place], zero_ms: int = 0) -> None:
        place_table.write(self._db, number, from_ms, places, zero_ms)

    def places(self, machine: str, from_s: float, to_s: float) -> dict[str, Array]:
        return place_table.by_camera(self._db, machine, from_s, to_s)

    def senior_to(self, t: Tracklet, from_s: float, to_s: float) -> list[str]:
        return place_table.senior_to(self._db, t, from_s, to_s)

    def last_monitored(self, machine: str, camera: str) -> tuple[Tracklet | None, float]:
        """The monitor's last tracklet of a machine on a camera, and the end of all that it has saved of the machine."""
        live = "FROM tracklets WHERE +machine = ? AND recording_id IS NULL"
        last = self._db.execute(f"SELECT {_SETTINGS} {live} AND camera = ? ORDER BY id DESC", (machine, camera))
        end = "SELECT end_ms FROM camera_segments WHERE tracklet_id = id ORDER BY start_ms DESC"
        (end_ms,) = self._db.execute(f"SELECT max(({end})) {live}", (machine,)).fetchone()
        with closing(last):
            return next(map(self._tracklet, last), None), (end_ms or 0) / 1000

    def machines(self) -> dict[str, MachineEntry]:
        """In the order in which they were first watched."""
        cameras = defaultdict(list)
        for machine, camera in self._db.execute("SELECT DISTINCT machine, camera FROM tracklets ORDER BY camera"):
            cameras[machine].append(camera)
        spans = "SELECT machine, min(from_ms), max(to_ms) FROM tracklets GROUP BY machine ORDER BY 2, min(id)"
        last = f"SELECT {_SETTINGS} FROM tracklets WHERE machine = ? ORDER BY to_ms DESC, from_ms DESC LIMIT 1"
        return {
            name: MachineEntry(
                self._tracklet(self._db.execute(last, (name,)).fetchone()), cameras[name], a / 1000, b / 1000
            )
            for name, a, b in self._db.execute(spans).fetchall()
        }

    def recorded_span(self) -> tuple[float, float] | None:
        """From the first recording to the last."""
        from_ms, to_ms = self._db.execute("SELECT min(start_ms), max(end_ms) FROM recordings").fetchone()
        return None if from_ms is None else (from_ms / 1000, to_ms / 1000)

    def _tracklet(self, row: tuple[Any, ...]) -> Tracklet:
        keys = dict(zip(_SETTINGS.split(", "), row, strict=True))
        boxes = {name: keys[name] and json.loads(keys[name]) for name in ("given_box", "last_box")}
        parsed = {"rates": self.rates(keys["rates_id"]), "parking": merging.parsed_parking(keys["parking"])}
        return Tracklet.model_validate(keys | boxes | parsed)

    # A machine's own segments

    def rows(self, machine: str, from_s: float, to_s: float) -> Iterator[list[Row]]:
        """Batches that tile a period, in seconds from its start."""
        query = (
            "SELECT (start_ms - :from) / 1e3, (end_ms - :from) / 1e3, activity, confidence, rates_id"
            f" {touching('segments', 'machine')} ORDER BY start_ms"
        )
        last: Row = 0.0, 0.0, "", None, OWN_RATES  # is held back, since the next batch may continue it
        length_s = (ms(to_s) - ms(from_s)) / 1000
        with closing(self._db.execute(query, {"key": machine, "from": ms(from_s), "to": ms(to_s)})) as found:
            while batch := found.fetchmany(READ_ROWS):
                batch[0] = max(batch[0][0], 0.0), *batch[0][1:]
                batch[-1] = batch[-1][0], min(batch[-1][1], length_s), *batch[-1][2:]
                *rows, held = _tiled([last, *batch])
                yield rows[not last[2] :]
                last = held
        yield [last] * bool(last[2]) + [(last[1], length_s, "unobserved", None, OWN_RATES)] * (last[1] < length_s)

    def cycles_before(self, machine: str, time_s: float) -> CycleCounter:
        """Whether the bucket may be full at a moment, from the last dig, dump or gap before it."""
        query = "SELECT start_ms, end_ms, activity FROM segments WHERE machine = ? AND start_ms < ? ORDER BY 1 DESC"
        since_ms, counter = ms(time_s), CycleCounter()
        with closing(self._db.execute(query, (machine, since_ms))) as rows:
            for start_ms, end_ms, activity in rows:
                if end_ms < since_ms:
                    break
                since_ms = start_ms
                if activity in ("digging", "dumping"):
                    break
        for batch in self.rows(machine, since_ms / 1000, time_s) if since_ms < ms(time_s) else ():
            counter.ends(batch)
        counter.worked_s = None
        return counter

    def stillness(self, machine: str, time_s: float) -> Stillness:
        return merging.stillness_before(self._db, machine, ms(time_s))

    def rates(self, number: int) -> Rates:
        return _parsed_rates(self._db.execute("SELECT json FROM rates WHERE id = ?", (number,)).fetchone()[0])

    def _rates_id(self, rates: Rates) -> int:
        self._db.execute("INSERT OR IGNORE INTO rates (json) VALUES (?)", (text := rates.to_json(),))
        return self._db.execute("SELECT id FROM rates WHERE json = ?", (text,)).fetchone()[0]

    # Alerts

    def alerts(self, since_s: float) -> list[Alert]:
        """The recent ones, and all that are open or still to be sent."""
        query = "SELECT * FROM alerts WHERE raised_ms >= ? OR ended_ms IS NULL OR is_due ORDER BY raised_ms"
        return [Alert(*row) for row in self._db.execute(query, (ms(since_s),))]

    def alerts_during(self, kind: str, from_s: float, to_s: float) -> list[Alert]:
        query = (
            "SELECT * FROM alerts WHERE kind = ? AND raised_ms < ? AND coalesce(ended_ms, 1e18) > ? ORDER BY raised_ms"
        )
        return [Alert(*row) for row in self._db.execute(query, (kind, ms(to_s), ms(from_s)))]

    def save_alerts(self, alerts: Iterable[Alert]) -> None:
        self._db.executemany("INSERT OR REPLACE INTO alerts VALUES (?, ?, ?, ?, ?, ?, ?)", map(astuple, alerts))


def _box_json(box: tuple[float, ...] | None) -> str | None:
    return json.dumps([round(corner, 4) for corner in box]) if box else None


def _tiled(rows: list[Row]) -> list[Row]:
    """With gaps made unobserved, and equal neighbours joined, as a store of version 1 may have them."""
    tiled, done = rows[:1], 1
    for index in [i for i, (a, b) in enumerate(pairwise(rows), 1) if a[1] != b[0] or a[2] == b[2]]:
        tiled += rows[done:index]
        last, row, done = tiled[-1], rows[index], index + 1
        if last[1] < row[0]:
            tiled.append((last[1], row[0], "unobserved", None, OWN_RATES))
        elif last[4] == row[4]:
            sure = mean_confidence(last[3], row[0] - last[0], row[3], row[1] - row[0])
            row = tiled.pop()[0], row[1], row[2], sure, row[4]
        tiled.append(row)
    return tiled + rows[done:]
