"""Labelled sets of videos: label files beside videos, a folder of clips per class, or Roberts and Golparvar-Fard's."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from siteplume.datasets import roberts
from siteplume.datasets.annotation import SUFFIX, read_annotation
from siteplume.datasets.labels import LabelOptions, read_labels
from siteplume.errors import SiteplumeError, UsageError
from siteplume.files.durations import span_text
from siteplume.files.tables import key
from siteplume.files.vocabulary import activity_for
from siteplume.numerics.boxes import Box
from siteplume.numerics.trails import Trail
from siteplume.site.kinds import Kind
from siteplume.timeline import RUNNING, Timeline, running_s
from siteplume.video.folders import find_videos

# Where a video has several label files, the first of these is read.
LABEL_SUFFIXES = (SUFFIX, ".csv", ".tsv", ".xlsx", ".eaf", ".xml", ".json", ".txt", ".zip")
MOST_RECEIPTS = 3  # of more label files than this, only those that left something out get a line of their own


@dataclass(frozen=True)
class Example:
    name: str
    video: Path
    truth: Timeline | str  # a clip has one class throughout
    box: Box | None = None
    masks: tuple[Box, ...] = ()
    fps: float | None = None  # for a folder of frames, or a file with no timestamps
    group: str = ""  # examples of one group are never split between training and scoring
    kind: Kind = Kind.EXCAVATOR
    trail: Trail = field(default_factory=list)  # where neither a box nor its kind says which machine it is


@dataclass
class Collection:
    path: Path
    examples: list[Example] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unconfirmed: list[Path] = field(default_factory=list)  # label files that hold only predictions

    @property
    def is_clips(self) -> bool:
        return isinstance(self.examples[0].truth, str)


def load_collection(
    path: Path,
    options: LabelOptions,
    box: str | Sequence[float] | None = None,
    pattern: str | None = None,
    kind: Kind | None = None,
) -> Collection:
    """`path` is a folder or one video. `box` and `kind` serve where labels give none. `pattern` finds a group."""
    if not path.exists():
        raise SiteplumeError(f"{path}: no such file or directory")
    collection, default_box = Collection(path), None if box is None else Box.parse(box)
    receipts, before = options.tables.receipts, len(options.tables.receipts)
    if root := roberts.find_root(path):
        for frames, labels, first_box in roberts.videos(root, options.fps):
            timeline = read_labels(labels, options).timeline
            collection.examples.append(Example(frames.name, frames, timeline, first_box, fps=options.fps))
    else:
        _add_videos(collection, options, kind)
    collection.examples = [replace(e, box=e.box or default_box, group=_group(e, pattern)) for e in collection.examples]
    if not collection.examples and collection.unconfirmed:
        remedy = "review them with siteplume label, and press Enter to confirm each"
        raise SiteplumeError(f"{collection.unconfirmed[0]}: nobody has confirmed any of these labels yet; {remedy}")
    if not collection.examples:
        raise SiteplumeError(
            f"{path}: found no videos with label files beside them, nor a folder of clips for each class"
        )
    if len(receipts) - before > MOST_RECEIPTS:
        labelled_s = sum(running_s(e.truth.seconds()) for e in collection.examples if isinstance(e.truth, Timeline))
        partial = [line for line in receipts[before:] if not line.endswith("left out nothing")]
        receipts[before:] = [
            f"{path.name}: {len(receipts) - before} timelines, with {span_text(labelled_s)} of running time",
            *partial,
        ]
    words = {
        w
        for e in collection.examples
        for w in ([e.truth] if isinstance(e.truth, str) else [s.activity for s in e.truth])
    }
    words -= {"unobserved"}
    if (own := sorted(w for w in words if not activity_for(w))) and len(own) < len(words):
        collection.warnings.append(
            f"Learning {', '.join(map(repr, own))} as new classes. If they are known activities, use --map."
        )
    return collection


def label_files(videos: list[Path]) -> dict[Path, list[Path]]:
    """The label files that stand beside each video under its name, in any letter case."""
    listings = {folder: {p.name.lower(): p for p in folder.iterdir()} for folder in {video.parent for video in videos}}
    found = {}
    for video in videos:
        stems = (video.name,) if video.is_dir() else (video.stem, video.name)
        names = [f"{stem}{suffix}".lower() for suffix in LABEL_SUFFIXES for stem in stems]
        found[video] = [listings[video.parent][name] for name in names if name in listings[video.parent]]
    return found


def _add_videos(collection: Collection, options: LabelOptions, kind: Kind | None) -> None:
    root = collection.path if collection.path.is_dir() else collection.path.parent
    unlabelled = []
    for video, files in label_files(find_videos(collection.path)).items():
        example = Example(
            video.relative_to(root).as_posix() if video != root else video.name,
            video,
            "",
            fps=options.fps,
            kind=kind or Kind.EXCAVATOR,
        )
        if not files:
            unlabelled.append(example)
            continue
        if len(files) > 1:
            collection.warnings.append(f"{example.name}: read {files[0].name}, and not {files[1].name}.")
        collection.examples += _labelled(collection, example, files[0], options)
    if collection.examples:
        collection.warnings += [f"{example.name} has no label file, and was left out." for example in unlabelled]
    elif not collection.unconfirmed and all("/" in example.name for example in unlabelled):
        mapping = {key(word): target for word, target in options.mapping.items()}
        for example in unlabelled:
            word = key(example.name.partition("/")[0])
            word = mapping.get(word, word)
            collection.examples.append(replace(example, truth=activity_for(word) or word))


def _labelled(collection: Collection, example: Example, file: Path, options: LabelOptions) -> list[Example]:
    """The labelling page's file gives an example for each machine that has confirmed labels, with its box."""
    variants = [(example, options)]
    if file.name.lower().endswith(SUFFIX):
        annotation = read_annotation(file)
        machines = [m for m in annotation.machines if any(s.confirmed for s in m.segments)]
        machines = [m for m in machines if key(m.name) == key(options.track or "")] or machines
        kinds = Counter(m.kind for m in annotation.machines)
        variants = [
            (
                replace(
                    example,
                    name=f"{example.name} ({m.name})" if len(machines) > 1 else example.name,
                    box=m.box,
                    masks=tuple(annotation.masks),
                    trail=m.trail if not m.box and kinds[m.kind] > 1 else [],
                ),
                replace(options, track=m.name),
            )
            for m in machines
        ]
        if not machines:
            collection.unconfirmed.append(file)
            collection.warnings.append(f"{file.name} has no confirmed labels, so its video was left out.")
    examples = []
    for variant, chosen in variants:
        labels = read_labels(file, chosen, classes=None, video=example.video)
        collection.warnings += labels.warnings_as_truth()
        examples.append(replace(variant, truth=labels.timeline, kind=(kind := labels.kind or variant.kind)))
        if foreign := [a for a in RUNNING if a not in kind.activities and labels.timeline.seconds()[a]]:
            raise SiteplumeError(
                f"{file}: {kind.with_article} is labelled as {foreign[0]}, and its activities are "
                f"{', '.join(kind.activities)}; use --map, or correct its kind"
            )
    return examples


def _group(example: Example, pattern: str | None) -> str:
    if pattern is None:
        return str(example.video)
    try:
        match = re.search(pattern, example.video.name) or re.search(pattern, example.name)
    except re.error as error:
        raise UsageError(f"--group-pattern {pattern!r}: {error}") from None
    if not match:
        raise SiteplumeError(f"{example.video}: its name does not match --group-pattern {pattern}")
    return "/".join(part or "" for part in match.groups()) or match[0]
