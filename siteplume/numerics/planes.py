"""Points in a plane: maps between two planes, and polygons. Points are [..., xy]."""

from itertools import combinations, pairwise

import numpy as np

from siteplume.numerics.arrays import Array


def lifted(points: Array) -> Array:
    return np.concatenate([points, np.ones_like(points[..., :1])], axis=-1)


def mapped(matrix: Array, points: Array) -> Array:
    """By a homography, or a camera's matrix."""
    seen = lifted(points) @ matrix.T
    return seen[..., :2] / seen[..., 2:]


def homography(source: Array, target: Array) -> Array:
    """By least squares. OpenCV's works in single precision, and a report of the record must not need it."""
    flat = np.linalg.svd(_equations(source, target))[2][-1]
    return np.linalg.inv(_normaliser(target)) @ flat.reshape(3, 3) @ _normaliser(source)


def firmness(points: Array) -> float:
    """How well they fix a homography: about 0.3 for a square, and 0 where all but one lie in a line."""
    strengths = np.linalg.svd(_equations(points, points), compute_uv=False)
    return float(strengths[7] / strengths[0])


def _normaliser(points: Array) -> Array:
    (x, y), size = points.mean(axis=0), points.std(axis=0).mean() or 1.0
    return np.array([[1, 0, -x], [0, 1, -y], [0, 0, size]]) / size


def _equations(source: Array, target: Array) -> Array:
    ours, (x, y) = lifted(mapped(_normaliser(source), source)), mapped(_normaliser(target), target).T
    return np.block([[ours, 0 * ours, -x[:, None] * ours], [0 * ours, ours, -y[:, None] * ours]])


def inside(corners: Array, points: Array) -> Array:
    """Which points lie in a polygon. One on the edge between two polygons lies in just one of them."""
    x, y, found = points[..., 0], points[..., 1], np.zeros(points.shape[:-1], bool)
    for (xa, ya), (xb, yb) in pairwise([*corners, corners[0]]):
        if ya != yb:
            found ^= ((ya > y) != (yb > y)) & (x < xa + (y - ya) * (xb - xa) / (yb - ya))
    return found


def area(corners: Array) -> float:
    """Of a polygon. It is negative where the corners go clockwise, with y upwards."""
    x, y = (corners - corners[0]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def crosses_itself(corners: Array) -> bool:
    def parts(a: complex, b: complex, c: complex, d: complex) -> bool:
        return ((c - a) * (b - a).conjugate()).imag * ((d - a) * (b - a).conjugate()).imag < 0

    sides = pairwise((np.vstack([corners, corners[:1]]) @ [1, 1j]).tolist())
    return any(parts(*one, *other) and parts(*other, *one) for one, other in combinations(sides, 2))
