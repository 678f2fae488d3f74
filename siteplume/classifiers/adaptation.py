"""Adapting a model to a site, but only where labels that it did not learn from show that this helps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from siteplume.classifiers import training
from siteplume.classifiers.interface import LabelledRun
from siteplume.classifiers.model import Model
from siteplume.datasets.recordings import Recording
from siteplume.numerics.arrays import Array
from siteplume.timeline import Timeline, without

FOLDS = 4
GUARD_S = 2.0  # to each side of held-out time, since a window there sees the same frames
# A boundary is labelled to about a second, so a smaller gain may be luck.
LEAST_GAIN_S, LEAST_GAIN_SHARE = 2.0, 0.005


class Adaptation(NamedTuple):
    model: Model  # the base itself, unless adapting helped
    helped: bool
    base_accuracy: float  # on the labels, each quarter of them held out in turn
    adapted_accuracy: float

    @property
    def verdict(self) -> str:
        scores = f"{self.adapted_accuracy:.1%} right on held-out labels, against {self.base_accuracy:.1%} without"
        if self.helped:
            return f"Adapting helped: {scores}."
        return f"Adapting has not clearly helped ({scores}), so the base model is kept unchanged. More labels may help."


def adapt(base: Model, recordings: Sequence[Recording], trained_on: str, seed: int = 0) -> Adaptation:
    """Excavators and the other kinds are each adapted, or not, on their own evidence."""
    own, vehicles = training.by_subject(recordings)
    if not vehicles:
        return _adapt(base, own, trained_on, seed)
    theirs = _adapt(base.for_vehicles, vehicles, trained_on, seed)
    ours = _adapt(base, own, trained_on, seed) if own else Adaptation(base, False, 0, 0)
    model = ours.model
    if theirs.helped:
        model = replace(model.with_vehicles(theirs.model), trained_on=f"{base.trained_on}, then {trained_on}")
    helped = ours.helped or theirs.helped
    scores = [(a.base_accuracy, a.adapted_accuracy if a.helped == helped else a.base_accuracy) for a in (ours, theirs)]
    frames = [sum(len(training.labels(r, base.recipe)) for r in each) for each in (own, vehicles)]
    return Adaptation(model, helped, *np.average(scores, axis=0, weights=frames).tolist())


def _adapt(base: Model, recordings: Sequence[Recording], trained_on: str, seed: int) -> Adaptation:
    adapted, rate_hz = training.adapt(base, recordings, trained_on, seed), base.recipe.rate_hz
    runs = [training.labelled_runs([r], base.recipe, base.codebooks, base.classes) for r in recordings]
    ticks = [
        np.concatenate([[], *(run.first_tick + np.flatnonzero(run.targets >= 0) for run in each)]) for each in runs
    ]
    starts = np.cumsum([0, *map(len, ticks)])
    folds = [(start + np.arange(len(own))) * FOLDS // starts[-1] for start, own in zip(starts, ticks, strict=False)]
    before, after = [_right(base, each) for each in runs], np.zeros(FOLDS)
    for fold in range(FOLDS):
        rest = [_less(r, own[f == fold] / rate_hz) for r, own, f in zip(recordings, ticks, folds, strict=True)]
        model = training.adapt(base, rest, "", seed) if any(training.labels(r, base.recipe) for r in rest) else base
        after[fold] = sum(
            _right(model, each)[f == fold].sum() for each, f in zip(runs, folds, strict=True) if fold in f
        )
    gains_s = (after - np.bincount(np.concatenate(folds), np.concatenate(before), FOLDS)) / rate_hz
    # One lucky quarter is not enough: the gain must stand without it.
    is_general = gains_s.sum() - gains_s.max() > 0
    helped = bool(is_general and gains_s.sum() >= max(LEAST_GAIN_S, LEAST_GAIN_SHARE * starts[-1] / rate_hz))
    return Adaptation(
        adapted if helped else base, helped, float(np.concatenate(before).mean()), float(after.sum() / starts[-1])
    )


def _less(recording: Recording, times_s: Array) -> Recording:
    """With no labels over these times."""
    if not len(times_s):
        return recording
    kept = without(recording.truth, [(max(times_s.min() - GUARD_S, 0), times_s.max() + GUARD_S)])
    return replace(recording, example=replace(recording.example, truth=Timeline(kept, recording.duration_s)))


def _right(model: Model, runs: Sequence[LabelledRun]) -> Array:
    """For each labelled frame, whether the model agrees."""
    right = [np.zeros(0, bool)]
    for run in runs:
        decoder, frames = model.decoder(), np.arange(len(run.rows))
        scores = [model.scores(run.rows, block) for block in np.array_split(frames, len(frames) // 3000 + 1)]
        decided = np.vstack([decoder.push(np.vstack(scores)), decoder.finish()])
        right.append((decided.argmax(axis=1) == run.targets)[run.targets >= 0])
    return np.concatenate(right)
