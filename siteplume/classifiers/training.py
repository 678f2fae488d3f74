"""Learning a model from recordings, or adapting one to a site."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from siteplume.arrays import Array
from siteplume.classifiers import svm
from siteplume.classifiers.decoding import Priors
from siteplume.classifiers.model import MOST_CLASSES, Model
from siteplume.datasets.recordings import Recording
from siteplume.errors import SiteplumeError
from siteplume.features import codebook, observation, windowing
from siteplume.features.recipe import Recipe
from siteplume.timeline import Activity

MOST_WINDOWS = 30_000  # neighbouring windows are nearly the same, so more cost memory and teach little
FEWEST_WINDOWS = 3  # of a class
USUAL_DURATION = (np.log(5.0), 0.7)  # log seconds: where learned durations start from, worth one example


def fit(
    recordings: Sequence[Recording], recipe: Recipe, segmenter_weights: dict[str, Array], trained_on: str, seed: int = 0
) -> Model:
    counts = Counter(label for recording in recordings for label in _labels(recording, recipe).values())
    classes = tuple(sorted(label for label, count in counts.items() if count >= FEWEST_WINDOWS))
    if not 2 <= len(classes) <= MOST_CLASSES:
        raise SiteplumeError(
            f"training needs 2 to {MOST_CLASSES} activities that are both labelled and seen, and has {len(classes)}; "
            "to improve the bundled model with few labels, use --base"
        )
    books = []
    for scale in range(len(recipe.scales)):
        described = [o.descriptors[scale] for recording in recordings for o in recording.observations.values()]
        books.append(
            codebook.learn(
                np.concatenate([np.zeros((1, observation.LENGTH), np.uint8), *described]), recipe.words, seed
            )
        )
    codebooks = np.stack(books).round()
    (*channels, efforts), targets, groups = _windows(recordings, recipe, codebooks, classes)
    svms = svm.fit(channels, windowing.shares(recipe), targets, groups, seed)
    effort = svm.fit([efforts], [1.0], targets, groups, seed) if recipe.joints and Activity.IDLING in classes else None
    return Model(recipe, classes, trained_on, codebooks, svms, _priors(recordings, classes), segmenter_weights, effort)


def adapt(base: Model, recordings: Sequence[Recording], trained_on: str, seed: int = 0) -> Model:
    """Keeps all that `base` knows, so the labels need not show every activity."""
    labels = {label for recording in recordings for label in _labels(recording, base.recipe).values()}
    if new := sorted(labels - set(base.classes)):
        raise SiteplumeError(f"the base model has no class {new[0]!r}; name it with --map, or train without --base")
    if not labels:
        raise SiteplumeError("the machine was not seen during any labelled time")
    (*channels, efforts), targets, _ = _windows(recordings, base.recipe, base.codebooks, base.classes)
    svms = svm.adapt(base.svms, np.hstack(channels), targets, seed)
    effort = base.effort and svm.adapt(base.effort, efforts, targets, seed)
    priors = _priors(recordings, base.classes, base.priors)
    return replace(base, svms=svms, effort=effort, priors=priors, trained_on=f"{base.trained_on}, then {trained_on}")


def _seen_as(activity: str) -> str:
    """A camera cannot tell a parked machine from an idling one."""
    return Activity.IDLING.value if activity == Activity.PARKED else activity


def _labels(recording: Recording, recipe: Recipe) -> dict[int, str]:
    """For each tick that is both labelled and in a run long enough to score."""
    truth, shortest = recording.truth, round(windowing.WARM_UP_S * recipe.rate_hz)
    labels = {
        t: _seen_as(truth.at((t + 0.5) / recipe.rate_hz))
        for run in recording.runs()
        if len(run) > shortest
        for t in run
    }
    return {tick: label for tick, label in labels.items() if label != Activity.UNOBSERVED}


def _windows(
    recordings: Sequence[Recording], recipe: Recipe, codebooks: Array, classes: tuple[str, ...]
) -> tuple[list[Array], Array, Array]:
    """The channels and then the effort of the labelled windows, their classes, and the number of each one's group."""
    labelled = [_labels(recording, recipe) for recording in recordings]
    counts = Counter(label for labels in labelled for label in labels.values())
    # Windows are thinned to five a second, and further in a large set, but a rare class keeps all of its own.
    step = max(round(recipe.rate_hz / 5), -(-counts.total() // MOST_WINDOWS), 1)
    steps = {label: min(step, max(counts[label] // 100, 1)) for label in classes}
    names = sorted({recording.example.group for recording in recordings})
    windows, targets, groups = [], [], []
    for recording, labels in zip(recordings, labelled, strict=True):
        for run in recording.runs():
            if ticks := [tick for tick in run if labels.get(tick) in steps and tick % steps[labels[tick]] == 0]:
                rows = windowing.encode(
                    windowing.warmed_up([recording.observations[t] for t in run], recipe), codebooks
                )
                centres = np.array(ticks) - run[0]
                efforts = windowing.effort(rows, centres, recipe) if recipe.joints else np.zeros((len(ticks), 0))
                windows.append([*windowing.windows(rows, centres, recipe), efforts])
                targets += [classes.index(labels[tick]) for tick in ticks]
                groups += [names.index(recording.example.group)] * len(ticks)
    return [np.vstack(channel) for channel in zip(*windows, strict=True)], np.array(targets), np.array(groups)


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
