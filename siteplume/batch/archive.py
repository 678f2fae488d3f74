"""A folder of results as a record.

The results are what counts: add, move or delete them freely. `.record.db` only saves reading them all again.
"""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import UTC
from functools import cache
from pathlib import Path
from typing import NamedTuple

from siteplume import __version__
from siteplume.errors import NEWER, SiteplumeError, UsageError
from siteplume.files.clock import local
from siteplume.files.disk import is_passed_over, readable
from siteplume.files.table_options import listed
from siteplume.files.text import read_text
from siteplume.record import database, pictures
from siteplume.record.parking import Parking
from siteplume.record.recording import FILE_NAME, Recording, text_digest
from siteplume.record.refuelling import Refuelled
from siteplume.record.result import DayRow, Result
from siteplume.record.result_file import LIMIT_MB, as_recording, counted_again, parse_result, read_result
from siteplume.record.store import Store
from siteplume.record.summary import LONGEST_DAYS, Record, end_to_end
from siteplume.reports.outputs import write_index
from siteplume.site.presentation import Presentation
from siteplume.video.folders import in_natural_order
from siteplume.video.naming import origin

INDEX_NAME, RESULT_NAME = ".record.db", "result.json"


class Archive(NamedTuple):
    record: Record  # its warnings name what could not be used
    untimed: list[tuple[Recording, Path]]  # results with no clock time, which no record can hold


def results_in(folder: Path) -> list[Path]:
    """Where `analyze` puts them."""
    with suppress(OSError):
        return sorted(path for path in folder.glob(f"*/{RESULT_NAME}") if not is_report(path))
    return []


def results_below(folder: Path) -> tuple[list[Path], list[str]]:
    """At any depth, with a warning for each part of the folder that is left out."""
    found, reports, others = list[Path](), list[Path](), list[Path]()
    warnings, entered = [], set()

    def unreadable(error: OSError) -> None:
        warnings.append(f"Left out: {error.filename}: {error.strerror}.")

    for root, folders, files in os.walk(folder, onerror=unreadable, followlinks=True):
        here, is_new = Path(root), os.path.realpath(root) not in entered
        entered.add(os.path.realpath(root))
        folders[:] = sorted(name for name in folders if is_new and not is_passed_over(name))
        if not is_new:
            continue
        if RESULT_NAME in files:
            (reports if is_report(here / RESULT_NAME) else found).append(here / RESULT_NAME)
        elif {FILE_NAME, ".findings.json"} & set(files):
            warnings.append(f"Left out: {here}: its analysis is unfinished; run analyze again.")
        else:
            others += sorted(here / name for name in files if name.lower().endswith(".json") and name[0] != ".")
    if found:
        warnings += [f"Left out: {path}: is a report of other results." for path in reports]
    if found or reports:
        warnings += [f"Left out: {path}: is not named {RESULT_NAME}." for path in others]
    return found or reports or others, [readable(warning) for warning in warnings]


def is_report(result: Path) -> bool:
    return result.with_name("summary.csv").exists()


@contextmanager
def opened(folder: Path, results: Sequence[Path], warnings: Sequence[str] = ()) -> Iterator[Archive]:
    """Where the index cannot be kept, as in a folder that is read-only, it is made for this once."""
    with ExitStack() as stack:
        faults = None
        if len(results) > 1:
            try:
                with ExitStack() as attempt:
                    store = attempt.enter_context(database.writing(folder / INDEX_NAME))
                    faults = _bring_up_to_date(store, folder, results)
                    store.hold_still()
                    stack.push(attempt.pop_all())
            except SiteplumeError as error:
                with suppress(OSError):
                    if "locked" not in str(error):  # so the next run makes it afresh
                        (folder / INDEX_NAME).unlink()
        if faults is None:
            faults = _bring_up_to_date(store := stack.enter_context(database.scratch()), folder, results)
        latest = max(store.machines().values(), key=lambda machine: machine.to_s, default=None)
        name, parking = readable(folder.resolve().name), latest.latest.parking if latest else Parking()
        by_name = {_name(folder, path): path for path in results}
        untimed = [(recording, by_name[recording.result]) for _, recording in store.recordings(0, 0)]
        yield Archive(
            Record(store, name, parking, None, [*warnings, *faults], _presentation(store), pictures=folder), untimed
        )


def _presentation(store: Store) -> Presentation:
    """That of the latest recording. A folder that mixes sites takes the name and the plan of none."""
    each = [recording.presentation for _, recording in store.recordings()] or [Presentation()]
    names = {presentation.name for presentation in each} - {None}
    layout = next((own.layout for own in reversed(each) if own.layout), None) if len(names) < 2 else None
    return each[-1]._replace(name=names.pop() if len(names) == 1 else None, layout=layout)


def _bring_up_to_date(store: Store, folder: Path, results: Sequence[Path]) -> list[str]:
    stamps, faults = {_name(folder, path): _stamp(path) for path in results}, []
    held = {number: (recording.result, recording.stamp) for number, recording in store.recordings()}
    with store.transaction():
        for number, (name, stamp) in held.items():
            if stamps.get(name) != stamp:
                store.remove(number)
    current = {name for name, stamp in held.values() if stamps.get(name) == stamp}

    def fresh() -> Iterator[Recording]:
        for path in results:
            if (name := _name(folder, path)) not in current:
                try:
                    recording = read_recording(path).model_copy(update={"result": name, "stamp": stamps[name]})
                except SiteplumeError as error:
                    faults.append(readable(f"Left out: {error}."))
                    continue
                rivals = [recording, *(r for r in store.same_as(recording).values() if r.result != name)]
                *older, newest = sorted(rivals, key=lambda r: (r.stamp, r.result))
                faults.extend(f"Left out: {r.result}: {newest.result} is of the same video." for r in older)
                if newest is recording:
                    yield recording

    store.add(fresh())
    return faults


def _name(folder: Path, result: Path) -> str:
    return readable(result.relative_to(folder).as_posix())


def _stamp(result: Path) -> str:
    """Changes with the files, and sorts by their age."""
    facts = []
    for path in (result, result.with_name(FILE_NAME)):
        with suppress(OSError):
            facts += [f"{(status := path.stat()).st_mtime_ns:020}", str(status.st_size)]
    return " ".join([*facts, __version__])


def read_recording(result: Path) -> Recording:
    """From the file beside a result; or from the result alone, if that file is missing or belongs with another."""
    text, beside = read_text(result, LIMIT_MB), result.with_name(FILE_NAME)
    if beside.is_file():
        stored = read_text(beside, LIMIT_MB)
        if re.match(r'\{"format_version":(?!1,)', stored):
            raise SiteplumeError(f"{beside}: {NEWER}")
        with suppress(ValueError):
            if (recording := Recording.model_validate_json(stored)).result_digest == text_digest(text):
                return recording
    parsed = parse_result(text, result)
    # Videos that share a name have their folders' names in front of their results'.
    stem, folder = Path(parsed.source).stem, readable(result.parent.name)
    above = folder.removesuffix(f"-{stem}") if folder.endswith(f"-{stem}") else ""
    with suppress(SiteplumeError):
        place = origin(Path("/", above.replace("/", " "), parsed.source), None, UTC, True)
        words = place.camera if place.start else re.sub(r"(?<!\d)\d{6}(?!\d)|\d\d\.\d\d\.\d\d", "", place.camera)
        above = "/".join(filter(None, (part.strip("- ") for part in words.split("/"))))
    return as_recording(text, parsed, above)


@contextmanager
def result_from(
    source: Path, since: str | None, until: str | None, as_stated: bool, as_recommended: bool = False
) -> Iterator[Result]:
    """Of a folder, or of one result."""
    folder, (results, warnings) = (
        (source, results_below(source)) if source.is_dir() else (source.parent, ([source], []))
    )
    if not results:
        raise SiteplumeError(f"{source}: holds no results; siteplume analyze makes them")
    lone = read_result(results[0]) if [result.parent for result in results] == [folder] else None
    if lone and as_stated and not (since or until):
        yield counted_again(replace(lone, warnings=[*warnings, *lone.warnings]), as_recommended)
        return
    if lone and lone.start and is_report(results[0]):  # its period was chosen, and is not widened
        end = local(lone.start.timestamp() + lone.duration_s, lone.start.tzinfo)
        since, until = since or lone.start.isoformat(), until or end.isoformat()
    with opened(folder, results, warnings) as (record, untimed):
        record = replace(record, name=lone.source if lone else record.name, as_recommended=as_recommended)
        if not record.store.machines() and not untimed:
            raise SiteplumeError(f"{source}: holds no results that can be read. {record.warnings[-1]}")
        if not record.store.machines() and (since or until):
            raise UsageError(f"{source}: has no clock time, so it has no --from, --to or --month")
        yield _result(record, folder, untimed, since, until)


def _result(
    record: Record,
    folder: Path,
    untimed: list[tuple[Recording, Path]],
    since: str | None,
    until: str | None,
    read: Callable[[Path], Result] = read_result,
) -> Result:
    if not record.store.machines():
        in_order = sorted(untimed, key=lambda each: in_natural_order(each[0].result))
        each = [(recording, counted_again(read(path), record.as_recommended)) for recording, path in in_order]
        return end_to_end(record, folder, each)
    names = listed((recording.name for recording, _ in untimed), 50)
    caution = [f"Left out, for want of a clock time: {names}. Give analyze each one's --start."] * bool(untimed)
    return replace(record, warnings=[*record.warnings, *caution]).result(*record.bounds(since, until))


def write_summary(folder: Path, left_out: Sequence[str]) -> tuple[Path, int]:
    """The index of every result in the folder, and how many those are."""
    with opened(folder, results_in(folder), [*map(readable, left_out)]) as (record, untimed):
        rows, recordings = list(record.recorded_days()), [recording for _, recording in record.store.recordings()]
        read = cache(read_result)
        for recording, path in untimed:
            link = recording.name, readable(path.parent.name)
            rows += [DayRow(machine, recording.camera, None, (link,)) for machine in read(path).machines]
        # A camera whose clock was reset must not stop the index.
        starts_s, since = [r.start_s for r in recordings if r.start_s], None
        if len(recent := [s for s in starts_s if s > starts_s[-1] - (LONGEST_DAYS - 30) * 86_400]) < len(starts_s):
            since = local(recent[0], record.parking.zone).date().isoformat()
            caution = f"Left out: the recordings from before {since}, which are ten years older. Check their dates."
            record = replace(record, warnings=[*record.warnings, caution])
        whole = _result(record, folder, untimed, since, None, read)
        return write_index(whole, rows, recordings, folder), len(recordings)


def add_to_store(path: Path, results: Iterable[Path], kept: pictures.PictureStore | None = None) -> list[str]:
    """Into a site's store, where they stay though the results are deleted. Returns warnings."""
    refuelled = Refuelled()
    added: list[tuple[Path, Recording]] = []

    def recordings() -> Iterator[Recording]:
        for result in results:
            known = {"result": readable(str(result.resolve())), "stamp": _stamp(result)}
            refuelled.note(store, recording := read_recording(result).model_copy(update=known))
            yield recording
            bare: dict[str, object] = {"machines": [(t, []) for t, _ in recording.machines], "places": {}}
            added.append((result, recording.model_copy(update=bare)))

    with database.writing(path) as store:
        store.add(recordings())
    if kept:
        for result, recording in added:
            _copy_pictures(pictures.PictureStore(result.with_name(pictures.FILE_NAME)), recording, kept)
    return refuelled.warnings


def _copy_pictures(own: pictures.PictureStore, recording: Recording, kept: pictures.PictureStore) -> None:
    start_s = recording.start_s or 0.0
    for tracklet, _ in recording.machines:
        on_the_clock = (p._replace(time_s=start_s + p.time_s) for p in own.of_machine(tracklet.name))
        kept.add(tracklet.machine, recording.camera, on_the_clock, (start_s, start_s + recording.duration_s))
