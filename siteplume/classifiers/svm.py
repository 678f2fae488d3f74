"""One binary SVM for each class or pair of classes, on a Gaussian kernel, with scores calibrated into probabilities.

The SVMs share a fixed number of training windows as landmarks (Nyström's method), which bounds the model's size and
the cost of scoring however much it is trained on. With fewer windows than that, they are exact kernel SVMs.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from siteplume.numerics.arrays import Array

LANDMARKS = 3000
DIMENSIONS = 96  # of each channel's principal components that are kept
SOFTNESS = 2.0  # C: lower forgives more mislabelled windows
MIXING = 0.3  # more lets a few labels change what the classes mean in windows unlike theirs
CALIBRATION_FOLDS = 3


class Svms(NamedTuple):
    centre: Array
    projection: Array  # [feature, dimension], scaled so that the kernel is exp(−distance²)
    landmarks: Array  # [landmark, dimension]
    weights: Array  # [landmark, SVM]
    calibration: Array  # [class + 1, class]: from margins and a 1 to log odds
    pairs: Array = np.zeros((0, 2), int)  # [SVM, its two classes]; none where each is one class against the rest

    def place(self, features: Array) -> Array:
        return (features - self.centre) @ self.projection

    def margins(self, features: Array) -> Array:
        return _by_class(kernel(self.place(features), self.landmarks) @ self.weights, self.pairs)

    def probabilities(self, features: Array) -> Array:
        odds = self.margins(features) @ self.calibration[:-1] + self.calibration[-1]
        odds = np.exp(odds - odds.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)


def kernel(a: Array, b: Array) -> Array:
    """Gaussian, plus a constant that stands in for each SVM's bias."""
    values = (2 * a) @ b.T
    values -= np.vecdot(a, a)[:, None]
    values -= np.vecdot(b, b)
    np.exp(values, out=values)
    values += 0.1
    return values


def solve(
    features: Array, signs: Array, softness: float, offsets: Array | float = 0.0, start: Array | None = None
) -> Array:
    """Weights [feature, class] that minimise ½|w|² + C·Σ max(0, 1 − sign·(offset + feature·w))², class by class.

    This is LinearSVC's problem, but for the offsets that let one model correct another. A sign of 0 has no say.
    """
    from scipy.optimize import minimize

    # Scaling each weight by its curvature lets L-BFGS converge in a hundred steps or so.
    scale = (1 + softness * np.einsum("ij,ij->j", features, features))[:, None] ** -0.5

    def loss(flat: Array) -> tuple[float, Array]:
        weights = flat.reshape(-1, signs.shape[1]) * scale
        slack = (1 - signs * (features @ weights.astype(np.float32) + offsets)).clip(0)
        gradient = weights - 2 * softness * ((signs * slack).T @ features).T
        return (weights**2).sum() / 2 + softness * (slack.astype(float) ** 2).sum(), (gradient * scale).ravel()

    first = np.zeros((features.shape[1], signs.shape[1])) if start is None else start / scale
    best = minimize(loss, first.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": 150, "ftol": 1e-6})
    return (best.x.reshape(first.shape) * scale).astype(np.float32)


def fit(
    channels: Sequence[Array], shares: Sequence[float], classes: Array, groups: Array, seed: int, pairwise: bool = False
) -> Svms:
    """Each channel takes its share of the kernel's distance. Calibration keeps each of `groups` on one side."""
    from scipy.linalg import block_diag

    rng = np.random.default_rng(seed)
    features = np.hstack(channels)
    projection = block_diag(*(_projection(c) * share**0.5 for c, share in zip(channels, shares, strict=True)))
    centre, projection = features.mean(axis=0), _stored(projection)
    places = (features - centre) @ projection
    landmarks = _stored(places[rng.permutation(len(places))[:LANDMARKS]])
    whiten = _whitening(landmarks)
    pairs = np.array(list(combinations(range(classes.max() + 1), 2)) if pairwise else [], int).reshape(-1, 2)
    mapped, signs = kernel(places, landmarks) @ whiten, _signs(classes, classes.max() + 1, pairs)
    weights = solve(mapped, signs, SOFTNESS)

    folds = _folds(classes, groups)
    held_out = np.zeros_like(signs)
    for fold in range(CALIBRATION_FOLDS):
        inside = folds != fold
        held_out[~inside] = mapped[~inside] @ solve(mapped[inside], signs[inside], SOFTNESS)
    return Svms(centre, projection, landmarks, whiten @ weights, _calibrate(_by_class(held_out, pairs), classes), pairs)


def adapt(base: Svms, features: Array, classes: Array, seed: int) -> Svms:
    """Add a correction that is centred on the new windows, and one for classes that are mixed up everywhere.

    For a class that they lack, the base's own landmarks are rehearsed beside them, so that it is not unlearned.
    """
    places = base.place(features)
    landmarks = _stored(places[np.random.default_rng(seed).permutation(len(places))[: LANDMARKS // 2]])
    whiten = _whitening(landmarks)
    remembered = _by_class(kernel(base.landmarks, base.landmarks) @ base.weights, base.pairs).argmax(axis=1)
    absent = ~np.isin(remembered, classes)
    places, classes = np.vstack([places, base.landmarks[absent]]), np.append(classes, remembered[absent])
    signs = _signs(classes, base.calibration.shape[1], base.pairs)
    margins = kernel(places, base.landmarks) @ base.weights
    features = np.hstack([kernel(places, landmarks) @ whiten, MIXING * margins])
    local, mixing = np.split(solve(features, signs, SOFTNESS / 2, margins), [whiten.shape[1]])
    weights = np.vstack([base.weights + MIXING * base.weights @ mixing, whiten @ local])
    return base._replace(landmarks=np.vstack([base.landmarks, landmarks]), weights=weights)


def _stored(array: Array) -> Array:
    """Half precision is plenty here, and its zero bits halve the compressed file."""
    return array.astype(np.float16).astype(np.float32)


def _signs(classes: Array, count: int, pairs: Array) -> Array:
    """[window, SVM]: the side on which each window should lie, or 0 where the SVM is of two other classes."""
    is_of = np.eye(count, dtype=np.float32)[classes]
    return is_of[:, pairs[:, 0]] - is_of[:, pairs[:, 1]] if len(pairs) else 2 * is_of - 1


def _by_class(margins: Array, pairs: Array) -> Array:
    """From each SVM's margin. Among pairs, a class has the one against its closest rival."""
    if not len(pairs):
        return margins
    count, (first, second) = pairs.max() + 1, pairs.T
    against = np.full((len(margins), count, count), np.inf, np.float32)
    against[:, first, second], against[:, second, first] = margins, -margins
    return against.min(axis=2)


def _projection(channel: Array) -> Array:
    """Onto the leading principal components, scaled so that two windows lie 1 apart in the mean square."""
    if 1 < len(channel) < channel.shape[1]:  # the same axes, from the smaller of the two products
        centred = (channel - channel.mean(axis=0)) / np.float32(np.sqrt(len(channel) - 1))
        variances, weights = np.linalg.eigh((centred @ centred.T).astype(float))
        axes = centred.T @ weights[:, -DIMENSIONS:] / np.sqrt(variances[-DIMENSIONS:].clip(1e-6))
    else:
        variances, axes = np.linalg.eigh(np.cov(channel, rowvar=False))
    return axes[:, -DIMENSIONS:] / np.sqrt(2 * variances[-DIMENSIONS:].sum() + 1e-6)


def _whitening(landmarks: Array) -> Array:
    values, vectors = np.linalg.eigh(kernel(landmarks, landmarks).astype(float))
    kept = values > 1e-3
    return (vectors[:, kept] / np.sqrt(values[kept])).astype(np.float32)


def _folds(classes: Array, groups: Array) -> Array:
    """Whole groups where every class has enough of them; otherwise each class's first, middle and last windows."""
    if all(len(np.unique(groups[classes == c] % CALIBRATION_FOLDS)) > 1 for c in np.unique(classes)):
        return groups % CALIBRATION_FOLDS
    folds = np.zeros(len(classes), int)
    for members in (classes == c for c in np.unique(classes)):
        folds[members] = np.arange(members.sum()) * CALIBRATION_FOLDS // members.sum()
    return folds


def _calibrate(margins: Array, classes: Array) -> Array:
    """Platt's scaling for several classes, fitted on margins that each SVM did not train on.

    One slope serves all, so calibration never changes which class wins, however few the windows.
    """
    from scipy.optimize import minimize_scalar
    from scipy.special import log_softmax

    truth = np.eye(margins.shape[1])[classes] * (1 - 1 / len(classes)) + 1 / len(classes) / margins.shape[1]
    best = minimize_scalar(lambda slope: -(truth * log_softmax(slope * margins, axis=1)).sum(), bounds=(0.5, 10))
    return best.x * np.eye(margins.shape[1] + 1, margins.shape[1], dtype=np.float32)
