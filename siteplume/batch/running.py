"""A batch from start to end. Runs of files are read side by side, and counted in the order of each camera's time."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import islice
from typing import Protocol

from siteplume.analysis.findings import Findings, Reading, conclude
from siteplume.analysis.results import CameraRecord
from siteplume.batch import cache
from siteplume.batch.inputs import Item
from siteplume.batch.streams import Run
from siteplume.batch.tasks import Task
from siteplume.classifiers.model import Model
from siteplume.errors import SiteplumeError
from siteplume.files.disk import check_writable
from siteplume.pipeline import Progress
from siteplume.record import database, pictures
from siteplume.record.result import Result
from siteplume.reports.outputs import write_pictures, write_recording, write_result
from siteplume.video.naming import METADATA
from siteplume.video.reader import Video

QUEUED = 8  # runs for each core: more keeps cores busy behind one long video, and holds more findings in memory
ALONE = "It was read apart from the files before and after it, so a cycle at either end may be missed."

Found = tuple[Findings, bool] | SiteplumeError  # and whether they are new


class Readers(Protocol):
    @property
    def width(self) -> int: ...
    def read(self, task: Task, progress: Progress) -> Reading: ...
    def close(self) -> None: ...


def run_batch(
    runs: Sequence[Run],
    model: Model,
    readers: Readers,
    annotate: bool = False,
    progress: Callable[[float], object] = lambda _: None,
) -> Generator[tuple[Item, Result | SiteplumeError], None, None]:
    """Each item with its result, already written, or with its error. `progress` is told the seconds gained."""
    finder, camera = _Finder(model, model.digest(), readers, annotate, progress), None
    with ExitStack() as stack, closing(finder.in_order(runs)) as finished:
        for run, outcomes in finished:
            first = run.items[0]
            # With no clock time, only the files of one stream are known to follow one another.
            if not (run.lead or (first.start_s and first.camera == camera)):
                camera = first.camera if first.start_s else None
                stack.close()
                store = stack.enter_context(database.scratch())
                record = CameraRecord(store, first.job, first.camera, model.trained_on, first.start_s is not None)
            for item, found in zip(run.items, outcomes, strict=True):
                try:
                    if isinstance(found, SiteplumeError):
                        raise found
                    yield item, _deliver(item, *found, record, model.recipe.rate_hz if annotate else None)
                except SiteplumeError as error:
                    yield item, error


def _deliver(item: Item, findings: Findings, is_new: bool, record: CameraRecord, drawn_hz: float | None) -> Result:
    recording = item.recording
    result = record.add(findings, recording.name, item.origin.start)
    if item.origin.told_by == METADATA and item.job.parking.working_hours:
        caution = "Its start time is from the file's metadata, which editing changes; check it, or give --start."
        result = replace(result, warnings=[*result.warnings, caution])
    drawn = item.folder / "annotated.mp4"
    if write_result(result, item.folder, always=is_new):
        drawn.unlink(missing_ok=True)  # it shows the figures of an earlier run
    known = {"start_s": item.start_s and record.from_s, "duration_s": result.duration_s, "machines": record.machines}
    found = {"marks": record.marks, "places": record.places, "warnings": result._own_warnings}
    recording = recording.model_copy(update=known | found)
    if write_recording(recording, item.folder) or is_new or not (item.folder / pictures.FILE_NAME).exists():
        write_pictures(recording, result, item.folder)
    if drawn_hz and not drawn.exists():
        from siteplume.reports import annotated

        annotated.annotate(Video(item.path, item.fps), result, drawn_hz, drawn)
    return result


@dataclass(frozen=True)
class _Finder:
    model: Model
    digest: str
    readers: Readers
    keep_boxes: bool
    progress: Callable[[float], object]

    def in_order(self, runs: Sequence[Run]) -> Generator[tuple[Run, list[Found]], None, None]:
        pool = ThreadPoolExecutor(self.readers.width)
        try:
            submitted = ((run, pool.submit(self._with_progress, run)) for run in runs)
            waiting = deque(islice(submitted, QUEUED * self.readers.width))
            while waiting:
                run, finding = waiting.popleft()
                waiting.extend(islice(submitted, 1))
                yield run, finding.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            self.readers.close()

    def _with_progress(self, run: Run) -> list[Found]:
        lead_s, own_s = (sum(item.declared_s for item in items) for items in (run.lead, run.items))
        done_s = 0.0

        def advance(time_s: float) -> None:
            nonlocal done_s
            gained_s = max(min(time_s - lead_s, own_s) - done_s, 0)
            done_s += gained_s
            self.progress(gained_s)

        try:
            return self._find(run, advance)
        finally:
            advance(lead_s + own_s)

    def _find(self, run: Run, advance: Progress) -> list[Found]:
        task = run.task(run.items[0].job.view._replace(keep_boxes=self.keep_boxes))
        try:
            return list(self._read(run, task, advance))
        except SiteplumeError as error:
            # A crash says nothing of which file caused it.
            return [error] if len(task.clips) == 1 else [self._alone(item) for item in run.items]

    def _read(self, run: Run, task: Task, advance: Progress) -> Iterator[Found]:
        fingerprint = cache.fingerprint(task, self.digest)
        if all(kept := [cache.recall(item, fingerprint, task.view) for item in run.items]):
            yield from ((findings, False) for findings in kept if findings)
            return
        for item in run.items:
            check_writable(item.folder / "result.json")
        reading = self.readers.read(task, advance)
        for clip, item in enumerate(run.items, len(run.lead)):
            played = reading.played[clip]
            if played.error:
                yield SiteplumeError(played.error)
                continue
            is_learned = self.model.has_learned_from(item.path)
            found = (
                self._alone(item)
                if played.is_misfit
                else (conclude(reading, task.view, self.model.trained_on, clip, is_learned), True)
            )
            if not isinstance(found, SiteplumeError):
                cache.keep(item, fingerprint, task.view, found[0])
            yield found

    def _alone(self, item: Item) -> Found:
        (found,) = self._find(Run([item]), lambda _: None)
        if isinstance(found, SiteplumeError):
            return found
        return found[0].model_copy(update={"warnings": [*found[0].warnings, ALONE]}), found[1]
