"""A task schedule, as planning tools export it."""

import re
from datetime import datetime, time, timedelta, tzinfo
from pathlib import Path
from typing import NamedTuple

from dateutil import parser

from siteplume.errors import SiteplumeError
from siteplume.tables import Row, read_table

LIMIT_MB = 20
_ROLES = {
    "task": ("task", "task name", "activity name", "activity", "name"),
    "machine": ("machine", "machines", "equipment", "resource names", "resource name", "resources", "resource"),
    "start": ("actual start", "start", "start s", "start date", "start time", "begin", "from"),
    "end": ("actual finish", "end", "end s", "finish", "end date", "finish date", "end time", "finish time", "to"),
}
_NUMERIC_DATE = re.compile(r"(?<![\d:/.-])(\d{1,2})([/.-])(\d{1,2})\2\d{2,4}")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:\.\d+)?)")


class Booking(NamedTuple):
    task: str
    machines: tuple[str, ...] | None  # None where the schedule has no such column, and the task takes them all
    start_s: float  # from the start of the result
    end_s: float


def read_schedule(path: Path, start: datetime | None, zone: tzinfo, day_first: bool | None) -> list[Booking]:
    """`start` is the clock time of the result's second 0."""

    def columns(header: list[str]) -> dict[str, list[str]]:
        return {role: [name for name in names if name in header] for role, names in _ROLES.items()}

    def is_header(header: list[str]) -> bool:
        return all(found for role, found in columns(header).items() if role != "machine")

    rows = read_table(path, is_header, "task, start and end", LIMIT_MB)
    if not rows:
        raise SiteplumeError(f"{path}: holds no tasks")
    roles = columns(list(rows[0].cells))

    def heading(row: Row, role: str) -> str:
        return next((name for name in roles[role] if row.cells[name] not in ("", "NA")), roles[role][0])

    if day_first is None:
        day_first = _is_day_first([(row, row.cells[heading(row, role)]) for row in rows for role in ("start", "end")])
    bookings = []
    for row in rows:
        begin_s, end_s = (_seconds(row, heading(row, role), role, start, zone, day_first) for role in ("start", "end"))
        if end_s < begin_s:
            raise row.error("ends before it starts")
        listed = re.sub(r"\[[^]]*]", "", row.cells[heading(row, "machine")]) if roles["machine"] else None
        machines = None if listed is None else tuple(filter(None, map(str.strip, re.split("[,;]", listed))))
        bookings.append(Booking(row.cells[heading(row, "task")] or f"row {row.line}", machines, begin_s, end_s))
    return bookings


def _is_day_first(cells: list[tuple[Row, str]]) -> bool:
    dates = [(row, found) for row, text in cells if (found := _NUMERIC_DATE.search(text))]
    orders = {int(d[1]) > 12 for _, d in dates if max(int(d[1]), int(d[3])) > 12} or {
        True for _, d in dates if d[2] == "."
    }
    if len(orders) != 1 and (unclear := [(row, d) for row, d in dates if int(d[1]) != int(d[3])]):
        raise unclear[0][0].error(
            f"{unclear[0][1][0]} may have its day or its month first; give --day-first or --month-first"
        )
    return True in orders


def _seconds(row: Row, heading: str, role: str, start: datetime | None, zone: tzinfo, day_first: bool) -> float:
    text = re.sub(r"( A|\*)$", "", row.cells[heading])  # Primavera's marks for actual and constrained dates
    if re.fullmatch(r"[\d.,]+", text) and not _NUMERIC_DATE.search(text):
        return row.number(heading)
    if start is None:
        if not (clock := _CLOCK.fullmatch(text)):
            raise row.error(f"{heading} is {text[:40]!r}, but the result has no clock time; analyse it with --start")
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
    try:
        midnight = datetime.combine(start.astimezone(zone).date(), time())
        moment = parser.parse(text, default=midnight, dayfirst=day_first and not re.match(r"\d{4}", text))
    except (ValueError, OverflowError):
        raise row.error(f"{heading} is {text[:40]!r}; write it as 2026-03-02 07:30") from None
    if role == "end" and ":" not in text:
        moment += timedelta(1)  # a task that finishes on a day takes all of it
    return moment.replace(tzinfo=moment.tzinfo or zone).timestamp() - start.timestamp()
