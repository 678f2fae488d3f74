"""The default classifier: SVMs on windows of frames, with a second opinion on idling."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from siteplume.classifiers import svm
from siteplume.classifiers.interface import LabelledRun
from siteplume.features import windowing
from siteplume.features.encoder import Encoder
from siteplume.features.recipe import Recipe
from siteplume.numerics.arrays import Array

MOST_WINDOWS = 30_000  # neighbouring windows are nearly the same, so more cost memory and teach little


@dataclass(frozen=True)
class SvmBank:
    recipe: Recipe
    svms: svm.Svms
    effort: svm.Svms | None  # they see no pose, and have a say on the class `idling`
    idling: int | None
    encoder: Encoder | None = None

    def arrays(self) -> dict[str, dict[str, Array]]:
        return {"svms": self.svms._asdict(), "effort": self.effort._asdict() if self.effort else {}}

    def scores(self, rows: Array, centres: Array) -> Array:
        scores = self.svms.probabilities(np.hstack(windowing.windows(rows, centres, self.recipe, self.encoder)))
        if self.effort is None or self.idling is None:
            return scores
        # `svms` weigh the pose too, and would take a machine at rest in the pose of digging for a slow digger.
        # So the odds of idling are the geometric mean of theirs and those from motion alone.
        second = self.effort.probabilities(windowing.effort(rows, centres, self.recipe))
        chances = np.stack([scores[:, self.idling], second[:, self.idling]]).clip(1e-4, 1 - 1e-4)
        return with_chance(scores, self.idling, 1 / (1 + np.sqrt((1 / chances - 1).prod(axis=0))))

    @classmethod
    def fit(
        cls, runs: Sequence[LabelledRun], recipe: Recipe, idling: int | None, seed: int, encoder: Encoder | None
    ) -> "SvmBank":
        (*channels, efforts), targets, groups = _windows(runs, recipe, encoder)
        # An encoder does better alone on what it knows, but vehicles come in kinds that it has never seen.
        needs_effort = recipe.joints and idling is not None and (not encoder or recipe.subject == "vehicles")
        effort = svm.fit([efforts], [1.0], targets, groups, seed) if needs_effort else None
        svms = svm.fit(channels, windowing.shares(recipe), targets, groups, seed, recipe.pairwise)
        return cls(recipe, svms, effort, idling, encoder)

    def adapted(self, runs: Sequence[LabelledRun], seed: int) -> "SvmBank":
        (*channels, efforts), targets, _ = _windows(runs, self.recipe, self.encoder)
        effort = self.effort and svm.adapt(self.effort, efforts, targets, seed)
        return replace(self, svms=svm.adapt(self.svms, np.hstack(channels), targets, seed), effort=effort)


def with_chance(scores: Array, column: int, chance: Array) -> Array:
    """Set one class's probability. The others keep their proportions."""
    scores[:, column] = 0
    scores *= ((1 - chance) / (scores.sum(axis=1) + 1e-30))[:, None]
    scores[:, column] = chance
    return scores


def _windows(runs: Sequence[LabelledRun], recipe: Recipe, encoder: Encoder | None) -> tuple[list[Array], Array, Array]:
    """The channels and then the effort of the labelled windows, their classes, and each one's group."""
    counts = np.bincount(np.concatenate([run.targets[run.targets >= 0] for run in runs]))
    # Windows are thinned to five a second, and further in a large set, but a rare class keeps all of its own.
    steps = (counts // 100).clip(1, max(round(recipe.rate_hz / 5), -(-counts.sum() // MOST_WINDOWS), 1))
    windows, targets, groups = [], [], []
    for rows, known, first_tick, group in runs:
        if len(centres := np.flatnonzero((known >= 0) & ((first_tick + np.arange(len(known))) % steps[known] == 0))):
            efforts = windowing.effort(rows, centres, recipe) if recipe.joints else np.zeros((len(centres), 0))
            windows.append([*windowing.windows(rows, centres, recipe, encoder), efforts])
            targets += known[centres].tolist()
            groups += [group] * len(centres)
    return [np.vstack(channel) for channel in zip(*windows, strict=True)], np.array(targets), np.array(groups)
