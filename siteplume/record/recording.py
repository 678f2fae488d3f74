"""What goes into the record: each machine as one camera saw it, before parking and before views are merged."""

import hashlib
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, PlainSerializer, PlainValidator

from siteplume.emissions_bridge.rates import Rates
from siteplume.numerics.boxes import Box
from siteplume.record.marks import Mark
from siteplume.record.parking import Parking
from siteplume.site.job import Job, Target
from siteplume.site.kinds import Kind
from siteplume.site.layout import Place
from siteplume.site.presentation import Presentation
from siteplume.timeline import Activity, Segment

FILE_NAME = "recording.json"
FOLLOWS_S = 2.0  # names are to the second, so times this near are the same

Seen = tuple[int, int, str, float | None, float]  # from and to in milliseconds, activity, confidence and clarity
Clarity = Sequence[tuple[float, float]]  # from when, and how clear the view then is, from 0 to 1
_Parking = Annotated[
    Parking,
    PlainValidator(lambda keys: keys if isinstance(keys, Parking) else Parking.from_dict(keys)),
    PlainSerializer(Parking.to_dict),
]


def ms(seconds: float) -> int:
    return round(seconds * 1000) if seconds < 1e15 else 10**18


def seen(segments: Iterable[Segment], clarity: Clarity = ()) -> Iterator[Seen]:
    """Split where the clarity changes, and with gaps left out."""
    changes_ms, values = [ms(time_s) for time_s, _ in clarity[1:]], [value for _, value in clarity] or [1.0]
    for s in segments:
        at_ms, end_ms = ms(s.start_s), ms(s.end_s)
        while at_ms < end_ms and s.activity != Activity.UNOBSERVED:
            step = bisect_right(changes_ms, at_ms)
            to_ms = min(changes_ms[step], end_ms) if step < len(changes_ms) else end_ms
            yield at_ms, to_ms, s.activity, s.confidence, values[step]
            at_ms = to_ms


def shifted(rows: Iterable[Seen], by_ms: int) -> list[Seen]:
    return [(a + by_ms, b + by_ms, activity, confidence, clarity) for a, b, activity, confidence, clarity in rows]


class Tracklet(BaseModel, frozen=True):
    """One machine in one recording, or on one camera in one run of the monitor, with the settings then in force."""

    machine: str  # who it is
    name: str  # what it is called, which a machine that no site file names may share with another camera's
    camera: str
    kind: Kind = Kind.EXCAVATOR
    bucket_m3: float | None = None
    rates: Rates
    model: str = ""
    parking: _Parking
    is_parked: bool = False  # already, so that its idling stays as it is
    given_box: Box | None = None  # in the site file
    last_box: Box | None = None
    fleet: str = ""  # which one, in the manner of `machine`

    @classmethod
    def of(cls, target: Target, job: Job, camera: str, model: str) -> "Tracklet":
        where = f" ({camera})" if camera and (target.is_unnamed or not job.is_from_site) else ""
        return cls(
            machine=target.name + where,
            fleet=target.fleet and target.fleet + where,
            name=target.name,
            camera=camera,
            kind=target.kind,
            bucket_m3=target.bucket_m3,
            rates=target.rates,
            model=model,
            parking=job.parking,
            given_box=target.box,
        )


class Recording(BaseModel, frozen=True):
    """One video's part of the record. Times in `machines` count from its start."""

    format_version: Literal[1] = 1
    name: str
    path: str = ""  # not known where there is only a result
    digest: str = ""  # of the video, or else of that result
    modified_ns: int = 0
    camera: str = ""
    place: str = ""  # the path less its times, which tells two cameras of one name apart
    start_s: float | None = None  # in UTC
    duration_s: float = 0.0
    warnings: list[str] = []
    presentation: Presentation = Presentation()
    result_digest: str = ""  # of the result.json that it belongs with
    machines: list[tuple[Tracklet, list[Seen]]] = []
    marks: dict[str, list[Mark]] = {}  # by machine
    places: dict[str, list[Place]] = {}
    result: str = ""  # where that is. Only a store sets this and the next
    stamp: str = ""  # changes when it does

    def is_same(self, earlier: "Recording") -> bool:
        """Whether both are of one video: analysed again, grown, copied, moved, or renamed to correct its time."""
        if (self.start_s is None) or (earlier.start_s is None):
            is_on_time = self.start_s == earlier.start_s
        else:
            is_on_time = abs(self.start_s - earlier.start_s) <= FOLLOWS_S
        is_in_place = self.path == earlier.path
        if self.digest != earlier.digest:
            return is_in_place and is_on_time and bool(self.path)
        if is_in_place or (is_on_time and self.start_s is not None and self.camera == earlier.camera):
            return True
        return self.modified_ns == earlier.modified_ns and not Path(earlier.path).exists()


def text_digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]
