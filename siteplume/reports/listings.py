"""A result's segments as JSON and as CSV, written a batch at a time. A year has millions, so the work is by column."""

import json
import secrets
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cache, lru_cache
from typing import NamedTuple, TextIO

import numpy as np

from siteplume.emissions_bridge.rates import QUANTITIES
from siteplume.files.clock import local
from siteplume.files.tables import csv_text
from siteplume.numerics.arrays import Array
from siteplume.record import places
from siteplume.record.machine_result import MachineResult
from siteplume.record.result import FORMAT_VERSION, Result

HEADER = ("start_s", "end_s", "activity", "confidence", "machine", *QUANTITIES, "clock_time", "format_version")
_QUARTER_MS = 900_000  # no zone's offset changes within a quarter of an hour


class _Columns(NamedTuple):
    times: list[str]  # every start, and the last end
    times_ms: Array
    activities: Sequence[str]
    confidences: list[str]
    rates: Sequence[int]


def write_listings(result: Result, as_json: TextIO | None, as_csv: TextIO | None) -> None:
    """`result.to_dict()` with a segment or position on each line, and `segments.csv`, from one reading of them."""
    mark = secrets.token_hex()
    document = result._with_machines([m._with_lists(mark, mark) for m in result.machines]) if as_json else {}
    around = iter(json.dumps(document, indent=1).split(f'"{mark}"'))
    if as_csv:
        as_csv.write(csv_text(HEADER))
    for machine in result.machines:
        table, comma = _Table(machine, result.start), ""
        if as_json:
            as_json.write(next(around) + "[")
        for columns in _columns(machine):
            if as_json:
                as_json.write(comma + _json_lines(columns))
            if as_csv:
                as_csv.write(table.lines(columns))
            comma = ","
        if as_json:
            as_json.write("\n   ]")
        if as_json and len(machine._places):
            as_json.writelines([next(around), "[", _position_lines(machine), "\n   ]"])
    if as_json:
        as_json.write(next(around) + "\n")


def _columns(machine: MachineResult) -> Iterator[_Columns]:
    for rows in filter(None, machine._batches()):
        _, ends_s, activities, confidences, rates = zip(*rows, strict=True)
        times_s = np.array([rows[0][0], *ends_s], float).round(6)
        thousandths = np.nan_to_num(np.array(confidences, float) * 1000 + 0.5, nan=-1).astype(int)
        sure = list(map(_share, thousandths.tolist()))
        yield _Columns(
            list(map(repr, times_s.tolist())), (times_s * 1000).round().astype(np.int64), activities, sure, rates
        )


@cache
def _share(thousandths: int) -> str:
    return repr(thousandths / 1000) if thousandths >= 0 else ""


def _json_lines(c: _Columns) -> str:
    quoted = {activity: json.dumps(activity) for activity in set(c.activities)}
    return ",".join(
        [
            f'\n    {{"start_s": {a}, "end_s": {b}, "activity": {quoted[activity]}, "confidence": {sure or "null"}}}'
            for a, b, activity, sure in zip(c.times, c.times[1:], c.activities, c.confidences, strict=False)
        ]
    )


def _position_lines(machine: MachineResult) -> str:
    line = "\n    {" + ", ".join(f'"{key}": %r' for key in places.KEYS) + "}"
    return ",".join([line % tuple(row) for row in places.listed(machine._places).tolist()])


class _Table:
    """One machine's lines of `segments.csv`. Each segment is at the rates that were in force."""

    def __init__(self, machine: MachineResult, start: datetime | None) -> None:
        self._start = start
        self._cells = {text: csv_text([text, ""])[:-2] for text in (machine.name, *machine.seconds)}
        per_second = cache(lambda activity, rates: list(machine._emitted({activity: 1.0}, rates).values()))

        @lru_cache(maxsize=100_000)
        def emitted(activity: str, rates: int, length_ms: int) -> str:
            amounts = (rate and float(f"{rate * length_ms / 1000:.6g}") for rate in per_second(activity, rates))
            return ",".join([self._cells[machine.name], *("" if each is None else repr(each) for each in amounts)])

        self._emitted = emitted

    def lines(self, c: _Columns) -> str:
        amounts = map(self._emitted, c.activities, c.rates, np.diff(c.times_ms).tolist())
        clock = _clock_times(self._start, c.times_ms) if self._start else [""] * len(c.times)
        cells = zip(
            c.times, c.times[1:], map(self._cells.get, c.activities), c.confidences, amounts, clock, strict=False
        )
        end = f",{FORMAT_VERSION}\n"
        return "".join([f"{a},{b},{what},{sure},{emitted},{at}{end}" for a, b, what, sure, emitted, at in cells])


def _clock_times(start: datetime, times_ms: Array) -> list[str]:
    """ISO 8601, to the millisecond."""
    quarters, within_ms = np.divmod(times_ms + round(start.timestamp() * 1000), _QUARTER_MS)
    numbers, which = np.unique(quarters, return_inverse=True)
    stamps = [local(number * _QUARTER_MS / 1000, start.tzinfo).isoformat() for number in numbers.tolist()]
    hours, minutes, offsets = np.array([(s[:14], int(s[14:16]), s[19:]) for s in stamps], object)[which].T
    seconds, milliseconds = _digits()
    middles = seconds[60 * minutes.astype(int) + within_ms // 1000], milliseconds[within_ms % 1000]
    return list(map("".join, zip(*(part.tolist() for part in (hours, *middles, offsets)), strict=True)))


@cache
def _digits() -> tuple[Array, Array]:
    seconds = [f"{second // 60:02}:{second % 60:02}." for second in range(3600)]
    return np.array(seconds, object), np.array([f"{milli:03}" for milli in range(1000)], object)
