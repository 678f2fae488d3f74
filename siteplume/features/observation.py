"""Everything measured in one frame of one machine. Nothing here is learned, so it can be kept and reused."""

from typing import NamedTuple

import cv2
import numpy as np

from siteplume.features import descriptors, interest_points, joints, kinematics
from siteplume.features.recipe import Recipe, Scale
from siteplume.numerics.arrays import Array
from siteplume.vision.crops import CREEP_S, SLOW_S, Crop, cell_grid

SIGMA_CELLS = 1.0
THRESHOLD = 1.0  # on R, in grey levels squared: above sensor noise, and below the edge of a creeping boom
REACH_SIZES = 3.0  # a point this many machine sizes from another is as unlike it as a wholly different HOG


class Observation(NamedTuple):
    descriptors: tuple[Array, ...]  # for each codebook: uint8 [point, DESCRIPTOR_LENGTH]
    joints: Array  # and then the kinematics; empty where the recipe has none
    looks: Array = np.zeros(0, np.float32)  # from a backbone
    is_vehicle: bool = False


def observe(crop: Crop, recipe: Recipe) -> Observation:
    at = None if crop.parts is None else joints.stance(crop.parts, crop.context if recipe.kinematics else None)
    if at is None:
        allowed, places = crop.usable, (cell_grid(crop.usable.shape) + 0.5) / crop.usable.shape[::-1] - 0.5
    else:
        allowed, places = crop.usable & (at.belief > 0.4), at.places / REACH_SIZES
    # Only the surroundings of the machine are filtered. The margin is wide enough to change nothing.
    x, y, width, height = cv2.boundingRect(allowed)
    margin = (descriptors.SIDE // 2 + 2) * max(scale.shrink for scale in recipe.scales)
    near = np.s_[max(y - margin, 0) // 2 * 2 : y + height + margin, max(x - margin, 0) // 2 * 2 : x + width + margin]
    frames = np.ascontiguousarray(crop.frames[:, *near])
    described = tuple(d for s in recipe.scales for d in _describe(frames, allowed[near], places[near], s, recipe))
    if at is None or not recipe.joints:
        return Observation(described, np.zeros(0, np.float32))
    assert crop.flow is not None and crop.flow_over is not None
    flows = crop.flow, crop.flow_over(SLOW_S)
    measures = [joints.describe(crop, at, flows)]
    if recipe.kinematics:
        measures.append(kinematics.describe(crop, at, (*flows, crop.flow_over(CREEP_S))))
    return Observation(described, np.concatenate(measures), is_vehicle=crop.is_vehicle)


def _describe(frames: Array, allowed: Array, places: Array, scale: Scale, recipe: Recipe) -> list[Array]:
    tau = scale.tau_s * recipe.rate_hz
    frames = frames[-(2 * max(round(1.5 * tau), 1) + 1) :]
    motions = [descriptors.flow(frames)] if recipe.boundaries else []
    if scale.shrink > 1:
        allowed, places = allowed[:: scale.shrink, :: scale.shrink], places[:: scale.shrink, :: scale.shrink]
        frames = np.stack([cv2.resize(frame, allowed.shape[::-1], interpolation=cv2.INTER_AREA) for frame in frames])
        motions = [cv2.resize(motion, allowed.shape[::-1], interpolation=cv2.INTER_AREA) for motion in motions]
    strength = interest_points.response(frames, SIGMA_CELLS, tau) * allowed
    rows, columns = interest_points.peaks(strength, THRESHOLD, recipe.points)
    blocks = descriptors.cuboids(frames[:: max(len(frames) // 3, 1)], rows, columns)
    flows = [descriptors.cuboids(np.moveaxis(motion, 2, 0), rows, columns) for motion in motions]
    where = np.zeros((len(rows), 2))
    if recipe.directed:
        x, y = places[rows, columns].T
        blocks[x < 0] = blocks[x < 0, ..., ::-1]  # left of the middle is mirrored, so both sides give the same words
        for flow in flows:
            flow[x < 0] = flow[x < 0, ..., ::-1] * np.reshape([-1, 1], (2, 1, 1))
        where = np.column_stack([np.abs(x), y + 0.5]).clip(0, 1)
    histograms = [descriptors.hog(blocks, recipe.directed), *map(descriptors.mbh, flows)]
    return [(np.hstack([each, where]) * 255).round().astype(np.uint8) for each in histograms]
