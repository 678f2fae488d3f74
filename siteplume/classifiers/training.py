"""Learning a model from recordings, or adapting one to a site."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from siteplume.classifiers.decoding import Priors
from siteplume.classifiers.interface import Classifier, LabelledRun
from siteplume.classifiers.model import MOST_CLASSES, Model, idling_class
from siteplume.classifiers.svm_bank import SvmBank
from siteplume.datasets.recordings import Recording
from siteplume.errors import SiteplumeError
from siteplume.features import codebook, windowing
from siteplume.features.encoder import Encoder
from siteplume.features.observer import Observer
from siteplume.features.recipe import DESCRIPTOR_LENGTH, Recipe
from siteplume.numerics.arrays import Array
from siteplume.timeline import Activity

FEWEST_WINDOWS = 3  # of a class
USUAL_DURATION = (np.log(5.0), 0.7)  # log seconds: where learned durations start from, worth one example


def by_subject(recordings: Sequence[Recording]) -> tuple[list[Recording], list[Recording]]:
    """Those for a model itself, and those for its model of vehicles."""
    return [r for r in recordings if r.observations and not r.is_vehicle], [r for r in recordings if r.is_vehicle]


def fit(
    recordings: Sequence[Recording], observer: Observer, trained_on: str, seed: int = 0, encoder: Encoder | None = None
) -> Model:
    """`encoder` stands in for the observer's while the SVMs learn."""
    recipe = observer.recipe
    counts = Counter(label for recording in recordings for label in labels(recording, recipe).values())
    classes = tuple(sorted(label for label, count in counts.items() if count >= FEWEST_WINDOWS))
    if not 2 <= len(classes) <= MOST_CLASSES:
        raise SiteplumeError(
            f"training needs 2 to {MOST_CLASSES} activities that are both labelled and seen, and has {len(classes)}; "
            "to improve the bundled model with few labels, use --base"
        )
    books = []
    for book in range(recipe.books):
        described = [o.descriptors[book] for recording in recordings for o in recording.observations.values()]
        pooled = np.concatenate([np.zeros((1, DESCRIPTOR_LENGTH), np.uint8), *described])
        books.append(codebook.learn(pooled, recipe.words, seed))
    codebooks = np.stack(books).round()
    runs = labelled_runs(recordings, recipe, codebooks, classes)
    classifier: Classifier
    if recipe.classifier == "tcn":
        from siteplume.deep.tcn import Tcn

        classifier = Tcn.fit(runs, recipe, len(classes), seed, observer.device)
    else:
        bank = SvmBank.fit(runs, recipe, idling_class(classes), seed, encoder or observer.encoder)
        classifier = replace(bank, encoder=observer.encoder)
    return Model(observer, classes, trained_on, codebooks, classifier, _priors(recordings, classes))


def adapt(base: Model, recordings: Sequence[Recording], trained_on: str, seed: int = 0) -> Model:
    """Keeps all that `base` knows, so the labels need not show every activity."""
    given = {label for recording in recordings for label in labels(recording, base.recipe).values()}
    if new := sorted(given - set(base.classes)):
        raise SiteplumeError(f"the base model has no class {new[0]!r}; name it with --map, or train without --base")
    if not given:
        raise SiteplumeError("the machine was not seen during any labelled time")
    classifier = base.classifier.adapted(labelled_runs(recordings, base.recipe, base.codebooks, base.classes), seed)
    priors = _priors(recordings, base.classes, base.priors)
    return replace(base, classifier=classifier, priors=priors, trained_on=f"{base.trained_on}, then {trained_on}")


def _seen_as(activity: str) -> str:
    """A camera cannot tell a parked machine from an idling one."""
    return Activity.IDLING.value if activity == Activity.PARKED else activity


def labels(recording: Recording, recipe: Recipe) -> dict[int, str]:
    """For each tick that is both labelled and in a run long enough to score."""
    truth, shortest = recording.truth, round(windowing.WARM_UP_S * recipe.rate_hz)
    seen = {
        t: _seen_as(truth.at((t + 0.5) / recipe.rate_hz))
        for run in recording.runs()
        if len(run) > shortest
        for t in run
    }
    return {tick: label for tick, label in seen.items() if label != Activity.UNOBSERVED}


def labelled_runs(
    recordings: Sequence[Recording], recipe: Recipe, codebooks: Array, classes: tuple[str, ...]
) -> list[LabelledRun]:
    groups, numbers = sorted({r.example.group for r in recordings}), {label: n for n, label in enumerate(classes)}
    runs = []
    for recording in recordings:
        known = labels(recording, recipe)
        for run in recording.runs():
            if (targets := np.array([numbers.get(known.get(tick, ""), -1) for tick in run])).max() >= 0:
                rows = windowing.encode(
                    windowing.warmed_up([recording.observations[t] for t in run], recipe), codebooks, recipe.residuals
                )
                runs.append(LabelledRun(rows, targets, run[0], groups.index(recording.example.group)))
    return runs


def _priors(recordings: Sequence[Recording], classes: tuple[str, ...], base: Priors | None = None) -> Priors:
    """Durations and order from the labels. A base model's count for a few cycles' worth."""
    order, logs = np.zeros((len(classes),) * 3), [list[float]() for _ in classes]
    for recording in recordings:
        segments = recording.truth.segments
        sequence = [classes.index(a) if (a := _seen_as(s.activity)) in classes else None for s in segments]
        for i, now in enumerate(sequence):
            before, after = sequence[i - 1] if i else None, sequence[i + 1] if i + 1 < len(sequence) else None
            is_whole = before is not None and after is not None  # the ends of a video cut activities short
            if now is not None and (is_whole or len(segments) == 1):
                logs[now].append(np.log(segments[i].duration_s))
            if now is not None and is_whole:
                order[before, now, after] += 1
    weight, usual = (1, [USUAL_DURATION] * len(classes)) if base is None else (5, base.durations.tolist())
    durations = []
    for (mean, deviation), seen in zip(usual, logs, strict=True):
        pooled = np.array([mean - deviation, mean + deviation] * weight + seen * 2)
        durations.append((pooled.mean(), max(pooled.std(), 0.25)))
    return Priors(
        np.array(durations), order if base is None else order + base.order * min(100 / (base.order.sum() + 1), 1)
    )
