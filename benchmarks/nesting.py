"""Cross-validation of clips in which each fold chooses its own settings, from its training clips alone."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from siteplume.classifiers import training
from siteplume.evaluation.cross_validation import predict

# Without and with the motion boundaries; counted words or their residuals; an SVM for each class, or for each pair.
DESIGNS = [
    {"boundaries": boundaries, "words": words, "residuals": residuals, "pairwise": pairwise}
    for boundaries, (words, residuals), pairwise in product((False, True), ((300, False), (16, True)), (False, True))
]
BLOCKS = 5  # of groups. A fold chooses without its whole block, so that a few fits serve every fold
LOSSES = {
    "log loss": lambda chances, truth, seconds: -np.log(chances[truth] + 1e-6),
    "accuracy": lambda chances, truth, seconds: seconds * (chances.argmax() != truth),
}


def nested(study):
    """For each way of choosing: the cases, leaving out one group at a time, and the design that each fold chose."""
    groups = sorted({r.example.group for r in study.recordings})
    blocks = [frozenset(groups[first::BLOCKS]) for first in range(BLOCKS)]

    def clips(design, among):
        step = 1 if DESIGNS[design]["boundaries"] else 2  # each scale has its gradients, and then its boundaries
        return [
            replace(
                r, observations={t: o._replace(descriptors=o.descriptors[::step]) for t, o in r.observations.items()}
            )
            for r in study.recordings
            if r.example.group in among
        ]

    @cache
    def fitted(design, left_out):
        observer = replace(study.observer, recipe=study.observer.recipe.model_copy(update=DESIGNS[design]))
        return training.fit(clips(design, set(groups) - left_out), observer, "")

    @cache
    def tried(design, block):
        """Each clip of the other blocks, by a model that saw neither its block nor this one."""
        others = (other for other in blocks if other != block)
        return [_judged(fitted(design, block | other), clip) for other in others for clip in clips(design, other)]

    for name, loss in LOSSES.items():
        cases, chosen = [], []
        for group in groups:
            block = next(block for block in blocks if group in block)
            best = int(np.argmin([sum(loss(*clip) for clip in tried(d, block)) for d in range(len(DESIGNS))]))
            cases += [predict(fitted(best, frozenset([group])), clip) for clip in clips(best, {group})]
            chosen.append(DESIGNS[best])
        yield name, cases, chosen


def _judged(model, clip):
    (run,) = training.labelled_runs([clip], model.recipe, model.codebooks, model.classes)
    chances = model.classifier.scores(run.rows, np.arange(len(run.rows))).mean(axis=0)
    return chances, model.classes.index(clip.example.truth), clip.duration_s
