"""What holds from any side: the arm's pose in space, its reaching and slewing, and travel over the ground."""

import cv2
import numpy as np

from siteplume.features import joints
from siteplume.numerics.arrays import Array
from siteplume.vision.crops import Crop, Flow
from siteplume.vision.parts import POSE, Part
from siteplume.vision.segmenter import BODY_PX

NOISE_SPEEDS = (*joints.NOISE_SPEEDS, 0.002)
POSE_LENGTH = len(POSE) + 7
SIDEWAYS_LENGTH = 8 * len(NOISE_SPEEDS)  # these follow the pose, and alone change sign in a mirror
LENGTH = POSE_LENGTH + 31 * len(NOISE_SPEEDS)
RIDGE = np.diag(np.array([0.1, 0.3, 0.3], np.float32))  # with little ground in view, it is taken to stand still


def describe(crop: Crop, at: joints.Stance, flows: tuple[Flow, Flow, Flow]) -> Array:
    assert crop.parts is not None and crop.context is not None
    context, machine = crop.context, (at.belief > 0.25).astype(np.uint8)
    near = cv2.dilate(machine, np.ones((13, 13), np.uint8)) & crop.usable
    near[0, 0] = 1  # so that there is always a cell
    cells = np.flatnonzero(near)
    places, trucks = at.places.reshape(-1, 2).take(cells, axis=0), context.trucks.take(cells)
    parts = crop.parts.reshape(-1, len(Part)).take(cells, axis=0) * at.belief.take(cells)[:, None] ** 2
    _, tracks, house, arm, bucket = parts.T
    x, y = np.ascontiguousarray(places.T)
    out = np.sqrt(x * x + y * y)
    reach = (arm + bucket) @ out / ((arm + bucket).sum() + 1e-3)
    end = (arm + bucket) * np.exp(3 * (out - reach).clip(max=3))
    # Flow bleeds a little way out from a machine, so the ground is taken from just beyond that.
    clear = (1 - cv2.dilate(machine, np.ones((5, 5), np.uint8)).take(cells)) * (1 - trucks)
    feet = (tracks + 0.02 * house) @ places / ((tracks + 0.02 * house).sum() + 1e-3)
    ground = clear * np.exp(-(((x - feet[0]) / 0.9) ** 2) - ((y - feet[1] - 0.1) / 0.5) ** 2)
    regions = np.array([tracks, house, arm * (out < reach), arm * (out >= reach), bucket, end * 3 / (end.max() + 1e-3)])
    weights = (regions / (regions.sum(axis=1, keepdims=True) + 1)).astype(np.float32)
    tip = weights[-1] @ places
    at_tip = np.exp(-(((x - tip[0]) / 0.45) ** 2) - ((y - tip[1] - 0.2) / 0.45) ** 2)
    rim = (1 - cv2.erode(crop.usable, np.ones((5, 5), np.uint8)).take(cells)) @ weights[[1, -1]].T
    areas = np.sqrt([tracks.sum(), ground.sum()]) / (BODY_PX / 2)
    pose = [*context.pose, context.showing, at_tip @ trucks / (at_tip.sum() + 1), np.hypot(*tip), *rim, *areas]
    along = weights[3] @ places + tip
    along /= np.hypot(*along) + 0.1
    # [flow, xy, cell], in multiples of each flow's noise.
    spans = np.array([-max(flow.span_s, 0.05) * BODY_PX for flow in flows]) * NOISE_SPEEDS
    back = np.array([flow.back.reshape(-1, 2).take(cells, axis=0).T for flow in flows])
    basis = np.array([np.ones_like(x), x, y])
    over, ground_flow = _over_ground(back / spans.astype(np.float32)[:, None, None], basis, ground)
    measures = [_motion(over, basis, weights, along), _bending(over, basis, weights), ground_flow]
    return np.concatenate([pose, np.vstack(measures).ravel()]).astype(np.float32)


def _over_ground(velocity: Array, basis: Array, ground: Array) -> tuple[Array, Array]:
    """Under a moving camera the ground shears. A plane is fitted to its flow, and again without what did not fit.

    Gives the velocities less that plane; and the ground's misfit, speed and shear, which say how far to trust them.
    """
    cells = np.flatnonzero(ground > 0.03)
    flat, seen, ground = basis.take(cells, axis=1), velocity.take(cells, axis=2), ground.take(cells)
    fit = ground[None]
    for _ in range(2):
        plane, speed = _plane(seen, flat, fit, RIDGE)
        misfit = np.log1p(speed) @ ground / (ground.sum() + 1)
        fit = ground / (1 + (speed / np.exp(misfit)[:, None]) ** 2)
    squares = np.square(plane).sum(axis=1)
    drift = np.arcsinh(np.sqrt([squares[:, 0], squares[:, 1:].sum(axis=1)]))
    return velocity - plane @ basis, np.vstack([misfit, drift])


def _bending(over: Array, basis: Array, weights: Array) -> Array:
    """What one plane through the whole machine's flow leaves of each region's. A moving camera bends no joint."""
    cells = np.flatnonzero((share := weights[:5].sum(axis=0)) > 2e-4)
    _, left = _plane(over.take(cells, axis=2), basis.take(cells, axis=1), share.take(cells)[None], RIDGE / 10)
    return weights[[1, 3, 4, 5]].take(cells, axis=1) @ np.arcsinh(left).T


def _plane(velocity: Array, basis: Array, weights: Array, ridge: Array) -> tuple[Array, Array]:
    """The weighted fit to each flow, and the speed that it leaves at each cell."""
    weighted = (basis * weights[:, None]).swapaxes(1, 2)
    plane = velocity @ weighted @ np.linalg.inv(basis @ weighted + ridge)
    x, y = (velocity - plane @ basis).swapaxes(0, 1)
    return plane, np.sqrt(x * x + y * y)


def _motion(over: Array, basis: Array, weights: Array, along: Array) -> Array:
    """[measure, flow]. The regions are tracks, house, boom, stick, bucket and the arm's end."""
    speed = np.sqrt(np.square(over).sum(axis=1)) + np.float32(1e-6)
    level, (x, y) = np.arcsinh(speed), basis[1:]
    vx, vy = over.swapaxes(0, 1) * (level / speed)
    mx, my, turn, spread, low = (np.array([vx, vy, x * vy - y * vx, x * vx + y * vy, level]) @ weights.T).swapaxes(1, 2)
    cx, cy = (basis[1:] @ weights.T)[..., None]
    turn, spread = 3 * (turn - cx * my + cy * mx), 3 * (spread - cx * mx - cy * my)
    outwards, across = mx * along[0] + my * along[1], my * along[0] - mx * along[1]
    sideways = [mx[:2], turn[:2], across[2:]]
    return np.vstack([*sideways, my[:2], np.hypot(mx, my)[:3], spread[[0, 1, 4]], outwards[1:], low[[0, 1, 5]]])
