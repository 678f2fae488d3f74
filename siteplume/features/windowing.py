"""From frames to the vector that the SVMs score: words and joint motion, pooled over spans of time."""

import math

import numpy as np

from siteplume.features import codebook, joints, kinematics
from siteplume.features.encoder import Encoder
from siteplume.features.observation import Observation
from siteplume.features.recipe import LOOKS_LENGTH, Recipe
from siteplume.numerics.arrays import Array
from siteplume.site.kinds import Kind
from siteplume.vision.parts import VEHICLE_POSE

# Spans around the moment scored, in seconds. A frame's measures look back, so the middle span lies a little ahead.
SPANS_S = ((-5.0, -2.0), (-2.0, -0.6), (-0.6, 0.0), (0.0, 0.4), (0.4, 0.8), (0.8, 1.2), (1.2, 2.0), (2.0, 3.0))
USUAL_S = 25.0  # a pose is also compared with its mean over this long, which takes the viewpoint out of "high"
# Places among the measures of `joints`: speed; and with it, motion against the house, trust, turn, spread and the lows.
SPEED_MEASURE, EFFORT_MEASURES = 8, (1, 5, 8, 9, 10, 11, 12, 13)
EFFORT_SPANS_S = ((0.4, 1.0), (-0.8, 2.2))
STILL_SPAN_S = (-1.2, 2.8)
# In the training scenes, about 0.1% of work is slower than the first of these and 0.2% than the second.
STILL_SPEEDS = (0.1, 0.2)
TCN_BACK = 62  # frames
WARM_UP_S = 0.6  # frames this soon after a break have too little past to show motion


def warmed_up(run: list[Observation], recipe: Recipe) -> list[Observation]:
    """The first frames after a break take the place of the first that can show motion. A shorter run gives nothing."""
    skip = round(WARM_UP_S * recipe.rate_hz)
    return [run[skip]] * skip + run[skip:] if len(run) > skip else []


def encode(observations: list[Observation], codebooks: Array, residuals: bool = False) -> Array:
    """A row for each frame: each word's count or the sum of its `residuals`, then the joints, and then the looks."""
    counts = np.zeros((len(observations), *codebooks.shape[: 3 if residuals else 2]), np.float32)
    for scale, book in enumerate(codebooks):
        described = [observation.descriptors[scale] for observation in observations]
        frames = np.repeat(np.arange(len(described)), [len(d) for d in described])
        words = codebook.words(book, points := np.concatenate(described))
        np.add.at(counts[:, scale], (frames, words), points - book[words] if residuals else 1)
    measures = np.stack([np.concatenate([observation.joints, observation.looks]) for observation in observations])
    return np.hstack([counts.reshape(len(counts), -1), measures])


def reach(recipe: Recipe) -> tuple[int, int]:
    """How many frames a window looks back and ahead."""
    back_s, ahead_s = (USUAL_S, SPANS_S[-1][1]) if recipe.joints else (0.0, 0.0)
    back, ahead = (math.ceil(max(s, recipe.half_window_s + WARM_UP_S) * recipe.rate_hz) for s in (back_s, ahead_s))
    return max(back, TCN_BACK * (recipe.classifier == "tcn")), ahead


def row_length(recipe: Recipe) -> int:
    measures = recipe.joints * joints.LENGTH + recipe.kinematics * kinematics.LENGTH
    return recipe.vocabulary + measures + bool(recipe.backbone) * LOOKS_LENGTH


def windows(rows: Array, centres: Array, recipe: Recipe, encoder: Encoder | None) -> list[Array]:
    """The channels of the windows at `centres`. A span that runs past either end shrinks to the nearest frames."""
    sums = np.zeros((len(rows) + 1, rows.shape[1]))
    np.cumsum(rows, axis=0, out=sums[1:])

    def mean(start_s: float, end_s: float, columns: slice) -> Array:
        first = (centres + round(start_s * recipe.rate_hz)).clip(0, len(rows) - 1)
        last = np.maximum((centres + round(end_s * recipe.rate_hz)).clip(0, len(rows)), first + 1)
        return ((sums[last, columns] - sums[first, columns]) / (last - first)[:, None]).astype(np.float32)

    vocabulary = recipe.vocabulary
    counts = mean(WARM_UP_S - recipe.half_window_s, WARM_UP_S + recipe.half_window_s, slice(vocabulary))
    # The root makes distances Hellinger's. The 1 keeps a few stray points from looking like a full histogram.
    channels = [
        np.copysign(np.sqrt(abs(each) / (abs(each).sum(axis=1, keepdims=True) + 1)), each)
        for each in np.hsplit(counts, recipe.books if recipe.residuals else 1)
    ]
    if recipe.joints:
        pose, motion = slice(vocabulary, vocabulary + joints.POSE_LENGTH), _motion(recipe)
        now = mean(-0.4, 0.6, pose)
        changes = [mean(*span, pose) - now for span in (*SPANS_S[:2], *SPANS_S[-2:], (-USUAL_S, SPANS_S[-1][1]))]
        moves = np.stack([mean(*span, motion) for span in SPANS_S], axis=1)
        # Noise cancels over a span before the sign goes, and left and right become the same.
        moves[..., : joints.SIDEWAYS_LENGTH] = np.abs(moves[..., : joints.SIDEWAYS_LENGTH])
        channels += [np.hstack([now, *changes]), moves.reshape(len(centres), -1)]
    if encoder:
        channels.append(encoder(rows[:, vocabulary : vocabulary + joints.LENGTH + kinematics.LENGTH], centres))
    if recipe.backbone:
        half_s = 0.5 if recipe.joints else recipe.half_window_s
        channels.append(mean(-half_s, half_s, slice(-LOOKS_LENGTH, None)))
    return channels


def _motion(recipe: Recipe) -> slice:
    return slice(recipe.vocabulary + joints.POSE_LENGTH, recipe.vocabulary + joints.LENGTH)


def _vehicle_pose(rows: Array, name: str, recipe: Recipe) -> Array:
    return rows[:, recipe.vocabulary + joints.LENGTH + VEHICLE_POSE.index(name)]


def kinds(rows: Array, centres: Array, recipe: Recipe) -> Array:
    """A vehicle's place in `Kind`, at each centre."""
    flags = [_vehicle_pose(rows, name, recipe)[centres] > 0.5 for name in ("is_truck", "is_loader")]
    return np.select(
        flags, [list(Kind).index(kind) for kind in (Kind.TRUCK, Kind.LOADER)], list(Kind).index(Kind.OTHER)
    )


def shares(recipe: Recipe) -> tuple[float, ...]:
    """Each channel's part of the distance between two windows: words, pose, motion, the encoder's, looks."""
    words = (0.3 / recipe.books,) * recipe.books if recipe.residuals else (1.0,)
    shares = (0.2, 0.3, 0.7) if recipe.joints else words
    return shares + (0.1,) * recipe.kinematics + (0.3,) * bool(recipe.backbone)


def _measures(rows: Array, centres: Array, recipe: Recipe, span_s: tuple[float, float]) -> Array:
    """[centre, measure, flow, region]: the joints' motion, averaged over a span."""
    motion = rows[:, _motion(recipe)].reshape(len(rows), -1, 2, len(joints.REGIONS))
    span = np.arange(*(round(s * recipe.rate_hz) for s in span_s))
    return motion[(centres + span[:, None]).clip(0, len(rows) - 1)].mean(axis=0)


def effort(rows: Array, centres: Array, recipe: Recipe) -> Array:
    """How much the body moves, and each part beyond it, in logarithms and with no pose.

    Shake and parallax raise every part's motion alike. Work raises some parts above the others.
    """
    channels = []
    for span_s in EFFORT_SPANS_S:
        levels = np.log(np.abs(_measures(rows, centres, recipe, span_s)[:, EFFORT_MEASURES]) + np.float32(0.03))
        body = levels[..., : joints.REGIONS.index("boom")].mean(axis=3, keepdims=True)
        channels.append(np.concatenate([body, 1.5 * (levels - body)], axis=3).reshape(len(centres), -1))
    return np.hstack(channels)


def stillness(rows: Array, centres: Array, recipe: Recipe) -> Array:
    """1 where nothing above the tracks moves more than noise for seconds on end, falling to 0 where something does."""
    above = slice(joints.REGIONS.index("house"), joints.REGIONS.index("under"))
    speeds = _measures(rows, centres, recipe, STILL_SPAN_S)[:, SPEED_MEASURE, 1, above].max(axis=1)
    return np.interp(speeds, STILL_SPEEDS, (1, 0))
