"""Folders of results made from timelines, by all of a batch's own steps but the reading of the video."""

from datetime import UTC, datetime
from pathlib import Path

from siteplume.analysis.findings import Findings, Watched
from siteplume.analysis.results import CameraRecord
from siteplume.batch import archive
from siteplume.batch.inputs import Item
from siteplume.batch.placing import placed
from siteplume.batch.running import _deliver
from siteplume.files.clock import local
from siteplume.record import database
from siteplume.record.machine_result import Evidence
from siteplume.video.naming import NAME, Origin

MONDAY_S = datetime(2026, 3, 2, tzinfo=UTC).timestamp()


def findings(line, clarity=1.0):
    watched = Watched(segments=line.segments, clarity=[(0, clarity)], evidence=Evidence(), warnings=[])
    return Findings(duration_s=line.duration_s, machines=[watched], warnings=[], model="a model")


def analysed(out, job, recordings, place="/v/north", clarity=1.0, store=None, name=None):
    """`recordings` are one camera's, each a start in UTC seconds and a timeline. Returns their results."""
    items = []
    for start_s, line in recordings:
        start = start_s and local(start_s, job.parking.zone)
        stem = name or f"{Path(place).name}_{start:%Y%m%d_%H%M%S%f}"[:-3]
        path = Path(f"{place}/{start_s}/{stem}.mp4")
        items.append(Item(path, None, job, out / stem, Origin(start, NAME, place), line.duration_s, digest=str(path)))
    items = placed(items, out)
    with database.scratch() as scratch:
        record = CameraRecord(scratch, job, items[0].camera, "a model", bool(items[0].start_s))
        results = [
            _deliver(item, findings(line, clarity), True, record, None)
            for item, (_, line) in zip(items, recordings, strict=True)
        ]
    if store:
        archive.add_to_store(store, [item.folder / "result.json" for item in items])
    return results
