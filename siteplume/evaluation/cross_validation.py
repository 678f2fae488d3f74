"""Scoring a labelled set with models that never saw the video being scored."""

from collections import Counter
from collections.abc import Callable

from siteplume.classifiers.model import Model
from siteplume.classifiers.recognition import Recogniser
from siteplume.classifiers.study import Study
from siteplume.datasets.collection import Collection
from siteplume.datasets.origins import with_origins_of
from siteplume.datasets.recordings import Recording
from siteplume.errors import SiteplumeError
from siteplume.evaluation.scorecard import Case
from siteplume.timeline import Segment, Timeline


def split(collection: Collection, folds: int | None) -> list[set[str]]:
    """The groups that each fold holds out: one each, unless fewer `folds` are asked for."""
    groups = sorted({example.group for example in collection.examples})
    if len(groups) < 2:
        raise SiteplumeError(
            f"{collection.path}: cross-validation needs two videos or groups; to score one, give --model"
        )
    count = min(folds or len(groups), len(groups))
    return [set(groups[fold::count]) for fold in range(count)]


def cross_validate(
    study: Study, folds: list[set[str]], seed: int, advance: Callable[[], object] = lambda: None
) -> tuple[list[Case], int]:
    """The cases, and how many folds kept their base model unchanged.

    Codebook, SVMs, calibration and priors are all fitted inside each fold. Only the observations are shared.
    """
    cases, unchanged = dict[int, Case](), 0
    for held_out in folds:
        model, _ = study.fit([r for r in study.recordings if r.example.group not in held_out], seed)
        cases |= {i: predict(model, r) for i, r in enumerate(study.recordings) if r.example.group in held_out}
        unchanged += model is study.base
        advance()
    return [cases[i] for i in sorted(cases)], unchanged


def predict(model: Model, recording: Recording) -> Case:
    """A clip is known to hold one class, so it gets one answer: the class with the most confident time."""
    recogniser = Recogniser(model)
    segments = [s for tick, observation in recording.observations.items() for s in recogniser.push(tick, observation)]
    segments += recogniser.finish()
    if isinstance(recording.example.truth, str) and segments:
        votes: Counter[str] = Counter()
        for segment in segments:
            votes.update({segment.activity: segment.confidence})
        segments = [Segment(0, recording.duration_s, votes.most_common(1)[0][0])]
    example = recording.example
    predicted, truth = Timeline(segments, recording.duration_s), with_origins_of(example.truth, recording.truth)
    return Case(example.name, predicted, truth, example.group, example.kind, model.has_learned_from(example.video))
