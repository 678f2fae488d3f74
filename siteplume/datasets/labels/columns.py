"""What each column of a table of labels holds."""

from collections.abc import Iterable

from siteplume.files.durations import UNIT_NAMED, unit_words
from siteplume.files.vocabulary import END_WORDS, MACHINE_WORDS, START_WORDS

_ROLES = {
    "start": ", ".join(("start", *START_WORDS, "beginning, from, onset, t0, started, starts, von")),
    "end": ", ".join(("end", *END_WORDS, "to, until, finish, offset, t1, ended, ends, finished, stopped, till, bis")),
    "duration": "duration, length, dur, total, spent, total duration, dauer, durée, duración",
    "time": ", t, timestamp, stamp, elapsed, date timestamp, zeit",  # the first is a heading of only "time" or a unit
    "activity": "activity, action, label, behavior, behaviour, class, state, annotation, task, tätigkeit, activité, "
    "actividad",
    "track": ", ".join(("machine", "equipment", "subject", "tier", "track", *MACHINE_WORDS)),
    "video": "video, source, file, observation, filename, clip, recording",
    "date": "date, start date, day, datum, fecha",
    "end date": "end date, finish date",
    "confidence": "confidence",
    "origin": "label origin",
}
_NAMES = {role: names.split(", ") for role, names in _ROLES.items()}
_FILLERS = frozenset((*UNIT_NAMED, "time", "in", "at", "name", "id", "no", "number", "utc", "local"))
_REMARKS = frozenset(("note", "notes", "comment", "comments", "remark", "remarks", "description", "score", "row"))


def _plain(heading: str) -> str | None:
    """Less its unit and fillers. None for a heading such as `No.`, which names no role."""
    if heading == "length m":  # metres
        return heading
    words = unit_words(heading.replace("time", " time ").replace("time  stamp", "timestamp"))
    name = " ".join(word for word in words if word not in _FILLERS)
    return name if name or "time" in words or UNIT_NAMED.keys() & words else None


def candidates(header: Iterable[str], role: str) -> list[str]:
    """The headings that could play a role, the likeliest first."""
    plain = [(_plain(heading), heading) for heading in header]
    return [heading for known in _NAMES[role] for name, heading in plain if name == known]


def roles_of(header: Iterable[str]) -> dict[str, str]:
    names: dict[str | None, str] = {}
    for heading in sorted(header, key=lambda heading: "frame" in heading):  # seconds beside frames need no rate
        names.setdefault(_plain(heading), heading)
    found = {role: next((names[name] for name in known if name in names), "") for role, known in _NAMES.items()}
    return {role: heading for role, heading in found.items() if heading}


def is_header(header: list[str]) -> bool:
    roles = roles_of(header)
    return "activity" in roles and bool({"start", "time", "duration"} & set(roles))


def is_remark(heading: str) -> bool:
    """A column of notes or of running numbers, which no label's meaning depends on."""
    return _plain(heading) is None or bool(_REMARKS.intersection(heading.split()))
