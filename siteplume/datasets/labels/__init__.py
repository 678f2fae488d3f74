"""Label files in any known format, read into a `Timeline`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, Self

from siteplume.datasets.labels import formats, tracks
from siteplume.datasets.labels.spans import LabelFile, LabelOptions, Span
from siteplume.datasets.labels.tiling import tile
from siteplume.datasets.origins import HEADING, Labelled, Origin
from siteplume.errors import SiteplumeError, UsageError
from siteplume.files.disk import write_text
from siteplume.files.durations import span_text
from siteplume.files.schema import TableKeys, from_arguments
from siteplume.files.sources import open_source
from siteplume.files.table_options import counted
from siteplume.files.tables import csv_text, key, receipt
from siteplume.files.vocabulary import ANY_WORK, activity_for
from siteplume.numerics.spans import united
from siteplume.site.kinds import Kind, kind_named
from siteplume.timeline import Activity, Timeline

__all__ = ["LabelKeys", "LabelOptions", "Labels", "labels_of", "machines_in", "parse", "read_labels", "write_labels"]


class LabelKeys(TableKeys):
    """How to read labels, by the names of the flags."""

    fps: float | None = None
    track: str | None = None
    map: dict[str, str] | None = None
    as_keys: ClassVar[bool] = False

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        return from_arguments(cls, arguments)

    @property
    def reading(self) -> LabelOptions:
        return LabelOptions(self.fps, self.track, self.map or {}, self.tables)


@dataclass(frozen=True)
class Labels:
    timeline: Timeline  # unlabelled time is `unobserved`
    warnings: list[str]
    predicted: bool  # written by a model, not by a person
    name: str
    clock_s: float | None = None  # the time of day at second 0, where the file gives times of day
    kind: Kind | None = None  # as the file says, or else its track's name
    is_trained_on: bool = False  # predicted by a model that learned from the same video
    lacks_origins: bool = False

    def warnings_as_truth(self) -> list[str]:
        caution = (
            f"{self.name} holds a model's predictions. Unless a person has corrected them, they are no ground truth."
        )
        doubt = f"{self.name} is too old to say which of its labels were predictions that a person accepted."
        return self.warnings + [caution] * self.predicted + [doubt] * self.lacks_origins


def parse(path: Path, options: LabelOptions) -> LabelFile:
    if options.fps is not None and not 0 < options.fps <= 1000:
        raise UsageError(
            f"{options.tables.spelled('fps', f'{options.fps:g}')}: give a frame rate above 0 and at most 1000"
        )
    formats.fill(file := LabelFile(open_source(path, options.tables), options.fps))
    return file


def read_labels(
    path: Path,
    options: LabelOptions | None = None,
    *,
    classes: Collection[str] | None = (),
    video: Path | None = None,
    work_as: str | None = None,
    in_order: bool = True,
) -> Labels:
    options = options or LabelOptions()
    return labels_of(parse(path, options), options, classes, video, work_as, in_order)


def labels_of(
    file: LabelFile,
    options: LabelOptions,
    classes: Collection[str] | None = (),
    video: Path | None = None,
    work_as: str | None = None,
    in_order: bool = True,
) -> Labels:
    """`classes` are the words allowed beside the known activities; None allows any.

    `video` picks its own track from a file that labels several videos. `work_as` is what a plain `working` counts as.
    Unless the labels must be `in_order`, time spent by activity will do.
    """
    file, name = replace(file, warnings=[*file.warnings]), file.source.path.name  # each reading has its own warnings
    spelled = options.tables.spelled
    mapping = {key(word): activity_for(target) or key(target) for word, target in options.mapping.items()}
    for word, target in mapping.items():
        if classes is not None and target not in (word, *Activity, *classes, *ANY_WORK * bool(work_as)):
            raise UsageError(f"{spelled('map', word, target)}: choose from {', '.join(Activity)}")

    @cache
    def translate(word: str) -> str | None:
        if not key(word):
            return Activity.UNOBSERVED.value
        meant = mapping.get(key(word)) or activity_for(word) or key(word)
        if work_as and meant in ANY_WORK:
            return work_as
        return meant if key(word) in mapping or meant in (*Activity, *(classes or ())) else None

    if file.is_unordered and in_order:
        raise file.error("says how long each activity took, but not when; add a column of starts")
    track = tracks.choose(file, options.track, video, lambda word: translate(word) not in (None, "unobserved"))
    firsts = {span.word: span for span in reversed(file.tracks[track])}
    for word, span in firsts.items():
        file.source.check_legible(word, span.where)
    if classes is not None and (unknown := next((s for s in file.tracks[track] if not translate(s.word)), None)):
        raise _unknown(file, unknown, not any(map(translate, firsts)))
    if work_as not in (None, "working") and any(mapping.get(key(word), key(word)) in ANY_WORK for word in firsts):
        file.warnings.append(f"Work of no stated kind is shown as {work_as}; every kind has the same rates.")
    if file.is_unordered:
        file.warnings.append("It gives no starts, so its rows are laid end to end. Totals hold, but cycles do not.")
    names = {word: translate(word) or key(word) for word in firsts}
    spans = [s if names[s.word] == s.word else s._replace(word=names[s.word]) for s in file.tracks[track]]
    timeline = tile(file, spans)
    options.tables.receipts.append(_receipt(file, track, timeline))
    warnings = [f"{name}: {text}" for text in (*(file.table.warnings if file.table else ()), *file.warnings)]
    kind = file.kinds.get(track) or kind_named(track)
    origins = {s.origin for s in spans} - {Origin.UNKNOWN}
    stated = {origin: united(s[:2] for s in spans if s.origin is origin) for origin in origins}
    timeline = Labelled(timeline, {Origin.PREDICTED: [(0, timeline.duration_s)]} if file.predicted else stated, kind)
    facts = file.clock_s, kind, file.is_trained_on, file.lacks_origins
    return Labels(timeline, warnings, file.predicted, name, *facts)


def machines_in(file: LabelFile) -> dict[str, Kind]:
    """The labelled tracks whose kind is known, by name."""
    kinds = {name: file.kinds.get(name) or kind_named(name) for name, spans in file.tracks.items() if spans}
    return {name: kind for name, kind in kinds.items() if kind}


def write_labels(path: Path, timeline: Timeline) -> None:
    """Confidences and origins are written where there are any, so that predictions never pass for a person's own."""
    records = timeline.to_records()
    more = [name for name in ("confidence", HEADING) if {r.get(name) for r in records} - {None, Origin.UNKNOWN}]
    if isinstance(timeline, Labelled) and HEADING not in more:
        more = []  # nor a person's for predictions, which confidences alone would say
    rows = ((round(r["start_s"], 3), round(r["end_s"], 3), r["activity"], *map(r.get, more)) for r in records)
    write_text(path, csv_text(("start_s", "end_s", "activity", *more), rows))


def _unknown(file: LabelFile, span: Span, are_all: bool) -> SiteplumeError:
    problem = "is not a known activity"
    if key(span.word) in ("load", "loading"):
        problem = "may mean filling the bucket or the truck"
    elif key(span.word) in ANY_WORK:
        problem = "does not say which kind of work, and here that matters"
    elif are_all:
        problem += ", and nothing else here is either, so this is no activity timeline as it stands"
    remedy = f"say what it is, as in {file.spelled('map', span.word[:40], 'digging')}"
    return file.error(f"{span.word[:40]!r} {problem}; {remedy}", span.where)


def _receipt(file: LabelFile, track: str, timeline: Timeline) -> str:
    rows = counted(len(file.table.rows), "row") if file.table else counted(len(file.tracks[track]), "label")
    left_out = file.table.left_out() if file.table else []
    if len(file.tracks) > 1:
        rows = f"{counted(len(file.tracks[track]), 'label')} of {track!r}"
        left_out.append(counted(len(file.tracks) - 1, "other timeline"))
    if unlabelled_s := sum(s.duration_s for s in timeline if s.activity == Activity.UNOBSERVED):
        left_out.append(f"{span_text(unlabelled_s)} with no label")
    return receipt(file.source, [rows, f"over {span_text(timeline.duration_s)}", f"timed {file.units}"], left_out)
