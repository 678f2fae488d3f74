"""What the page starts from: earlier labels, or the model's prediction."""

from collections import Counter, deque
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from siteplume.analysis.findings import Findings, conclude
from siteplume.classifiers.model import Model
from siteplume.datasets.annotation import AnnotatedMachine, Annotation, Prediction, Stretch
from siteplume.datasets.labels import LabelOptions, read_labels
from siteplume.datasets.origins import Origin, by_origin
from siteplume.errors import SiteplumeError
from siteplume.numerics import trails
from siteplume.numerics.boxes import Box
from siteplume.pipeline import Progress, read
from siteplume.record.marks import VISIT, spans_of
from siteplume.site.job import View
from siteplume.site.kinds import Kind
from siteplume.timeline import Activity, Timeline, between, joined
from siteplume.video.reader import Video

IN_FIRST_FRAME_S = 3.0  # a machine first seen this early, and standing, was there from the start
SAME_TRAIL = 0.3  # mean overlap


def blank(video: Video, box: Box | None, kind: Kind) -> Annotation:
    machine = AnnotatedMachine(name="machine 1", box=box, kind=kind)
    duration_s = max(video.duration_s, 1e-3)
    return Annotation(source=video.path.name, began_with="prediction", duration_s=duration_s, machines=[machine])


def blind(video: Video, box: Box | None, kind: Kind) -> Annotation:
    """Unlabelled throughout. A video that does not declare its length is read to find it."""
    if not video.duration_s:
        deque(video.timed(), maxlen=0)
    annotation = blank(video, box, kind)
    annotation.began_with = "nothing"
    annotation.machines[0].segments = _stretches(Timeline((), annotation.duration_s), False)
    return annotation


def predicted(
    annotation: Annotation, video: Video, model: Model, progress: Progress | None = None, finds_all: bool = False
) -> Annotation:
    """The same machines and masks, with the model's segments, none of them confirmed.

    Machines that the model found itself are known again by their trails. `finds_all` adds every other that it finds.
    """
    if annotation.began_with == "nothing":
        raise SiteplumeError("These labels are made blind, so no prediction is shown")
    found_before = [machine for machine in annotation.machines if machine.trail]
    named = [m for m in annotation.machines if not m.trail and (m.box or not finds_all)]
    if len(named) > 1 and any(machine.box is None for machine in named):
        raise SiteplumeError("Draw a box around each machine first")
    view = View(
        tuple(machine.box for machine in named if machine.box),
        tuple(annotation.masks),
        kinds=tuple(machine.kind for machine in named or annotation.machines[:1]),
        pictures=False,
        fleet=tuple(kind for kind in Kind if finds_all or any(machine.kind is kind for machine in found_before)),
        is_all_fleet=not named,
    )
    findings = conclude(read(video, view, model, progress), view, "")
    duration_s, others = findings.duration_s, list(_one_by_one(findings))
    segments = {m.name: _stretches(Timeline(w.segments), False) for m, w in zip(named, findings.machines, strict=True)}
    for machine in found_before:
        again = max(others, key=partial(_likeness, machine), default=None)
        is_same = again and _likeness(machine, again) > SAME_TRAIL
        segments[machine.name] = again.segments if again and is_same else _stretches(Timeline((), duration_s), False)
    machines = [m.showing(segments[m.name]) for m in annotation.machines if m.name in segments]
    machines += [m.showing(m.segments) for m in others * finds_all]
    if not machines:
        raise SiteplumeError(f"{video.path}: no machine was found; leave out --all, and give its --box")
    return annotation.model_copy(update={"machines": machines, "duration_s": duration_s})


def _one_by_one(findings: Findings) -> Iterator[AnnotatedMachine]:
    """Each visit of a truck is a machine of its own, since it may be another truck."""
    numbers = Counter[Kind]({Kind.OTHER: len(findings.machines)})
    for lane in findings.others:
        for span in spans_of(lane.evidence.marks, VISIT) or [(0.0, findings.duration_s)]:
            own, numbers[lane.kind] = joined(between(lane.segments, *span)), numbers[lane.kind] + 1
            trail = [
                (round(t, 1), Box(*(round(x, 3) for x in b))) for t, b in trails.during(lane.evidence.trail, *span)
            ]
            (first_s, first), moves = trail[0], own[0].activity == Activity.HAULING
            yield AnnotatedMachine(
                name=f"{lane.kind.noun.split()[0]} {numbers[lane.kind]}",
                box=first if first_s <= (0.5 if moves else IN_FIRST_FRAME_S) and first.area else None,
                kind=lane.kind,
                segments=_stretches(Timeline(own, findings.duration_s), False),
                trail=trail,
            )


def _likeness(machine: AnnotatedMachine, other: AnnotatedMachine) -> float:
    from_s, to_s = other.trail[0][0], other.trail[-1][0]
    overlaps = (box.overlap(trails.box_at(other.trail, t)) for t, box in machine.trail if from_s <= t <= to_s)
    return sum(overlaps) / len(machine.trail)


def imported(
    video: Video, box: Box | None, kind: Kind, path: Path, options: LabelOptions, model: Model
) -> tuple[Annotation, list[str]]:
    """A person's labels from another tool count as confirmed. A model's do not."""
    labels, annotation = read_labels(path, options, classes=model.classes, video=video.path), blank(video, box, kind)
    if not video.duration_s:
        annotation.duration_s = labels.timeline.duration_s
    if labels.timeline.duration_s > annotation.duration_s + 1:
        raise SiteplumeError(
            f"{path}: runs to {labels.timeline.duration_s:.1f} s, but the video ends at {video.duration_s:.1f} s"
        )
    segments = _stretches(Timeline(labels.timeline, annotation.duration_s), not labels.predicted)
    annotation.began_with = "prediction" if labels.predicted else "labels"
    annotation.machines[0] = machine = annotation.machines[0].showing(segments)
    machine.predictions_shown += map(Prediction.of, by_origin(labels.timeline).get(Origin.ACCEPTED, []))
    return annotation, labels.warnings


def _stretches(timeline: Timeline, confirmed: bool) -> list[Stretch]:
    return [
        Stretch(
            start_s=s.start_s,
            end_s=s.end_s,
            activity=s.activity,
            confirmed=confirmed and s.activity != Activity.UNOBSERVED,
            confidence=s.confidence and round(s.confidence, 3),
        )
        for s in timeline
    ]
