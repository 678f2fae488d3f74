"""When and by which camera a recording was made, from what recorders put in paths and metadata."""

import re
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import NamedTuple

from siteplume.clock import local

_DATE = r"(?P<Y>20\d\d)(?P<d1>[-_./]?)(?P<M>[01]\d)(?P=d1)(?P<D>[0-3]\d)"
_TIME = r"(?P<h>[0-2]\d)(?P<t1>[-_.:h]?)(?P<m>[0-5]\d)(?:(?:(?P=t1)|m)(?P<s>[0-5]\d)(?:[.,]?(?P<ms>\d{3}))?s?)?"
_ZONE = r"(?: ?(?P<half>[AP]M)\b)?(?P<zone>Z(?![a-z])|_?UTC|\+\d\d:?\d\d)?"
_STAMP = re.compile(rf"(?<!\d){_DATE}(?:[-_.T ]{{0,3}}| at ){_TIME}(?!\d){_ZONE}", re.IGNORECASE)
# The date in a folder's name, and only the time in the file's.
_SPLIT = re.compile(rf"(?<!\d){_DATE}(?!\d)(?P<between>.*/(?:[^/]*?\D)??){_TIME}(?!\d){_ZONE}[^/]*$", re.IGNORECASE)
_EPOCH = re.compile(r"(?<![\da-f])(1[5-9]\d{8})(\d{3})?(?![\da-f])", re.IGNORECASE)
_DATED_FOLDER = re.compile(rf"{_DATE}(?!\d)(?:/[0-2]\d(?=/))?|/dav/[0-2]\d(?=/)")
UNSET_BEFORE = 2005  # a camera whose clock was never set writes 1904, 1970 or 2000


class Origin(NamedTuple):
    start: datetime | None
    told_by: str  # "its name" or "its metadata"
    camera: str  # equal for recordings of one camera


def origin(path: Path, created: str | None, zone: tzinfo) -> Origin:
    """Times in names are in `zone`, unless they say otherwise. Metadata is in UTC."""
    path = path.absolute()
    folder, stem = _DATED_FOLDER.sub("", path.parent.as_posix() + "/"), path.name if path.is_dir() else path.stem
    # Google's phones name their files in UTC.
    if (found := _STAMP.search(stem)) and (start := _moment(found, UTC if stem.startswith("PXL_") else zone)):
        return Origin(local(start, zone), "its name", _camera(folder, stem[: found.start()], stem[found.end() :]))
    whole = f"{path.parent.as_posix()}/{stem}"
    if (found := _SPLIT.search(whole)) and found["s"] and (start := _moment(found, zone)):
        before, after = found["between"].rpartition("/")[2], whole[found.end("s") :]
        return Origin(local(start, zone), "its name", _camera(folder, before, after))
    if found := _EPOCH.search(stem):
        start = int(found[1]) + int(found[2] or 0) / 1000
        return Origin(local(start, zone), "its name", _camera(folder, stem[: found.start()], stem[found.end() :]))
    camera = _camera(folder, re.sub(r"\d{3,}$", "", stem), "")  # less a running number
    with suppress(ValueError, OverflowError):
        if (moment := datetime.fromisoformat(created or "")).year >= UNSET_BEFORE:
            return Origin(local(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), zone), "its metadata", camera)
    return Origin(None, "", camera)


def _moment(found: re.Match[str], zone: tzinfo) -> float | None:
    year, month, day, hour, minute, second, milli = (int(found[k] or 0) for k in ("Y", "M", "D", "h", "m", "s", "ms"))
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].upper() == "PM")
    try:
        if found["zone"]:
            zone = (found["zone"][0] == "+" and datetime.strptime(found["zone"], "%z").tzinfo) or UTC
        return datetime(year, month, day, hour, minute, second, milli * 1000, zone).timestamp()
    except ValueError:
        return None


def _camera(folder: str, before: str, after: str) -> str:
    """What follows the time may name a channel, but is often the end time, a size or a checksum."""
    after = re.sub(r"^\W*\d\d(\W)\d\d\1\d\d|\[[^]]*]", "", _STAMP.sub("", after))
    words = [w for w in re.findall(r"[^\W_]+", after) if re.fullmatch(r"[^\W\d]*\d{0,2}", w)]
    name = " ".join([*re.findall(r"[^\W_]+", before), *words])
    return re.sub("/+", "/", f"{folder}/{name}").rstrip("/")
