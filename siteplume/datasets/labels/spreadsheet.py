"""Tables typed by hand or saved from a spreadsheet: start and end, start and duration, or one time a row."""

from collections import Counter
from itertools import accumulate, pairwise

from siteplume.datasets.labels import columns, doubts, samples, times
from siteplume.datasets.labels.spans import LabelFile, Span
from siteplume.datasets.labels.units import check_stated, units_of
from siteplume.datasets.origins import Origin
from siteplume.files.cells import has_digit, key, kind_of
from siteplume.files.durations import EARLIEST_HOUR, TimeUnit, column_seconds, time_unit
from siteplume.files.tables import Row, Table, says_total


def read(file: LabelFile, table: Table) -> None:
    file.table, roles = table, columns.roles_of(table.index)
    _keep_labels(table, roles)
    if not table.rows:
        return
    _settle_time(table, roles)
    if "start" in roles and roles.get("track") == "vehicle":
        del roles["track"]  # more often the truck that was loaded; if it is not, its rows overlap and are asked about
    table.fill_down(roles["activity"], blanks=False)
    doubts.check_activity(table, roles["activity"])
    doubts.check_no_breaks(table)
    table.use(*(roles.get(role) for role in ("activity", "track", "video")))
    file.track_headings = [roles[role] for role in ("video", "track") if role in roles]
    tracks = _track_names(table, file.track_headings)
    units = units_of(file, table, roles)
    starts, ends = _in_turn(file, table, roles, units) if "start" not in roles else _timed(file, table, roles, units)
    confidence = roles.get("confidence")
    first = next(filter(None, (row.get(confidence) for row in table.rows)), "") if confidence else ""
    has_scores = bool(has_digit(first))  # a person writes "high" or "low"
    table.use(origin := roles.get("origin"))
    table.use_numbers(confidence if has_scores else None)
    words = table.column(roles["activity"])
    for row, track, start_s, end_s, word in zip(table.rows, tracks, starts, ends or starts, words, strict=True):
        sure = _share(row, confidence) if confidence and has_scores and row.get(confidence) else None
        span = Span(start_s, end_s, word, row.where, sure, _origin(file, row, origin) if origin else Origin.UNKNOWN)
        file.add(track, span, row.get(roles["video"]) if "video" in roles else "")
    # A prediction that a person accepted keeps its confidence.
    origins = {span.origin for spans in file.tracks.values() for span in spans}
    file.predicted = has_scores and origins <= {Origin.PREDICTED, Origin.UNKNOWN}
    for spans in file.tracks.values():
        if ends is None:
            spans[:] = samples.until_next(file, spans)
        elif "end" in roles and units["end"].name == "frames":
            spans[:] = include_last_frames(spans, 1 / file.frame_rate())
    doubts.check_scale(file, table, roles.get("start") or roles["duration"])


def _origin(file: LabelFile, row: Row, heading: str) -> Origin:
    if (word := key(row.get(heading)) or Origin.UNKNOWN) not in tuple(Origin):
        raise file.error(f"{word[:40]!r} is no label's origin; choose from {', '.join(Origin)}", row.where)
    return Origin(word)


def _share(row: Row, heading: str) -> float:
    text = row.get(heading)
    return row.number(heading, text[:-1].strip()) / 100 if text.endswith("%") else row.number(heading)


def _keep_labels(table: Table, roles: dict[str, str]) -> None:
    first = next(roles[role] for role in ("start", "time", "duration") if role in roles)
    table.leave_out_remarks(first, roles["activity"], roles.get("date"))

    def is_total(row: Row) -> bool:
        if has_digit(row.get(first)) and (word := row.get(roles["activity"])):
            return says_total(word)
        return row.is_total or not (row.get(roles["activity"]) or (first != roles.get("duration") and row.get(first)))

    for heading in (roles[role] for role in ("date", "track", "video") if role in roles):
        if any(row.get(heading) and sum(map(bool, row.cells)) == 1 for row in table.rows):
            table.fill_down(heading)  # it stands on a row of its own, over those that it is for
    table.leave_out("summary row", is_total)


def _settle_time(table: Table, roles: dict[str, str]) -> None:
    """A heading such as `time` or `minutes` may be for when a row starts, or for how long it lasts."""
    if "time" not in roles:
        return
    words = set(roles["time"].split())
    is_unit = (
        bool(time_unit(roles["time"]).name) and "frame" not in words and not ("frames" in words and "end" in roles)
    )
    if "start" not in roles:
        role = "start" if {"end", "duration"} & set(roles) else samples.role_of_time(table, roles)
        roles[role] = roles.pop("time")
    elif is_unit and "duration" not in roles and not {"time", "t", "timestamp", "elapsed"} & words:
        roles["duration"] = roles.pop("time")  # "start, seconds, activity"


def _track_names(table: Table, headings: list[str]) -> list[str]:
    """`EX-1` and `ex 1` are one machine, and a name that is written once holds for the rows below."""
    for heading in headings:
        table.fill_down(heading)
    names = [" / ".join(filter(None, map(row.get, headings))) for row in table.rows] if headings else [""]
    firsts = {key(name): name for name in reversed(dict.fromkeys(names))}
    spellings = {name: firsts[key(name)] for name in set(names)}
    return [spellings[name] for name in names] if headings else names * len(table.rows)


def _in_turn(
    file: LabelFile, table: Table, roles: dict[str, str], units: dict[str, TimeUnit]
) -> tuple[list[float], list[float] | None]:
    """Durations with no starts, laid end to end."""
    heading, unit = roles["duration"], units["duration"]
    check_stated(table, heading, unit)
    lengths = column_seconds(table, heading, unit, file.fps)
    doubts.check_none_is_a_time(table, roles, "start")
    if "end" in roles:
        ends = column_seconds(table, roles["end"], units["end"], file.fps)
        return [round(end_s - length_s, 9) for end_s, length_s in zip(ends, lengths, strict=True)], ends
    file.is_unordered = True
    ends = list(accumulate(lengths))
    return [0.0, *ends[:-1]], ends


def _timed(
    file: LabelFile, table: Table, roles: dict[str, str], units: dict[str, TimeUnit]
) -> tuple[list[float], list[float] | None]:
    starts, ends = times.read_times(file, table, roles, units)
    if ends is not None and "duration" in roles:
        doubts.check_durations(
            file, table, roles["duration"], units, [b - a for a, b in zip(starts, ends, strict=True)]
        )
    elif "duration" in roles:
        heading, unit = roles["duration"], units["duration"]
        is_late = ":" in table.rows[0].get(roles["start"]) and starts[0] >= 3600 * EARLIEST_HOUR
        is_typed = any(kind_of(cell) == "h:mm" for cell in table.column(heading))
        if is_late or is_typed or units["start"].name == "h:mm" or file.clock_s is not None:
            check_stated(table, heading, unit)
        ends = [a + b for a, b in zip(starts, column_seconds(table, heading, unit, file.fps), strict=True)]
    elif ends is None:
        doubts.check_none_is_a_time(table, roles, "end", starts)
    return starts, ends


def include_last_frames(spans: list[Span], frame_s: float) -> list[Span]:
    """Where ranges of frames run 0–9, 10–19 rather than 0–10, 10–20, the end frame is part of its range."""
    gaps = Counter(round((b[0] - a[1]) / frame_s, 0) for a, b in pairwise(sorted(span[:2] for span in spans)))
    return [span._replace(end_s=span.end_s + frame_s) for span in spans] if gaps[1] > gaps[0] else spans
