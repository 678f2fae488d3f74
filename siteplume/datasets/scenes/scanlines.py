"""Which triangle is nearest at each pixel. All the triangles are cut into rows at once, and the rows into pixels."""

from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from siteplume.numerics.arrays import Array

NEAREST_M = 0.1
BATCH = 32_000  # pixels at a time, so that they stay in the processor's cache. OpenCV's remap takes 32,766 at most


class Spans(NamedTuple):
    """The pixels that a triangle covers in one row."""

    triangle: Array
    row: Array
    left: Array
    length: Array

    def window(self) -> tuple[slice, slice]:
        return np.s_[self.row.min() : self.row.max() + 1, self.left.min() : (self.left + self.length).max()]


def edge_functions(corners: Array, size: tuple[int, int]) -> tuple[Array, Array]:
    """Which triangles may show, and their [abc, corner, triangle]: a·x + b·y + c is a corner's weight over the depth.

    `corners` is [(x·depth, y·depth, depth), corner, triangle]. In that form, what passes the camera needs no clipping.
    """
    x, y, depth = corners
    is_within = (x >= 0, y >= 0, x <= (size[0] - 1) * depth, y <= (size[1] - 1) * depth, depth >= NEAREST_M)
    kept = np.flatnonzero(np.array(is_within).any(axis=1).all(axis=0))
    corners = corners.take(kept, axis=2)
    p, q = corners[:, [1, 2, 0]], corners[:, [2, 0, 1]]
    edges = np.array([p[i] * q[j] - p[j] * q[i] for i, j in ((1, 2), (2, 0), (0, 1))])
    volume = (edges[:, 0] * corners[:, 0]).sum(axis=0)
    has_area = np.abs(volume) >= 1e-6
    return kept[has_area], edges.compress(has_area, axis=2) / volume[has_area]


def spans(corners: Array, edges: Array, size: tuple[int, int]) -> Spans:
    (_, y, depth), (width, height) = corners, size
    is_ahead, rows = depth.min(axis=0) > NEAREST_M, y / depth.clip(NEAREST_M)
    top = np.ceil(rows.min(axis=0) * is_ahead).clip(0, height).astype(int)
    counts = np.where(is_ahead, np.floor(rows.max(axis=0)) + 1, height).clip(0, height).astype(int) - top
    triangle = np.arange(len(counts)).repeat(counts)
    row = (top - counts.cumsum() + counts).take(triangle) + np.arange(len(triangle), dtype=float)
    across = np.where(edges[0] == 0, 1e-30, edges[0])  # a level edge crosses the other rows far away
    left, right = np.zeros(len(row)), np.full(len(row), width - 1.0)
    # An edge bounds its row on one side, and lies at infinity on the other.
    for slope, start, side in zip(*(-edges[1:] / across), np.copysign(np.inf, across), strict=True):
        crossing, far = slope.take(triangle) * row + start.take(triangle), side.take(triangle)
        np.maximum(left, np.minimum(crossing, far), out=left)
        np.minimum(right, np.maximum(crossing, far), out=right)
    left = np.ceil(left)
    kept = np.flatnonzero(left <= right)
    row, left, right = (each.take(kept).astype(int) for each in (row, left, right))
    return Spans(triangle.take(kept), row, left, right - left + 1)


def nearest(covered: Spans, plane: Array, window: tuple[slice, slice]) -> tuple[Array, Array]:
    """Each pixel's greatest nearness, or 0, and its triangle. `plane` gives nearness, as [abc, triangle]."""
    rows, columns = window
    width = columns.stop - columns.start
    a, b, c = plane.take(covered.triangle, axis=1)
    ends = covered.length.cumsum()
    starts = ends - covered.length
    # Within a span, a pixel's place and its nearness both follow from the count of pixels so far.
    to_pixel = (covered.row - rows.start) * width + covered.left - columns.start - starts
    table = cv2.transpose(np.array([a, a * (covered.left - starts) + b * covered.row + c, covered.triangle, to_pixel]))
    # A key has nearness in its upper half, where positive floats sort as integers do, and the triangle in its lower.
    best = np.zeros((rows.stop - rows.start) * width, "<i8")
    for first, last in pairwise([0, *ends.searchsorted(np.arange(BATCH, ends[-1], BATCH)), len(ends)]):
        slope, start, triangle, offset = table[first:last].repeat(covered.length[first:last], axis=0).T
        count = np.arange(starts[first], ends[last - 1], dtype=float)
        exact = slope * count + start
        rounded = exact.astype(np.float32)
        keys = np.empty((len(count), 2), "<i4")
        # Of faces in one plane, the first wins where nearness was rounded up and the last elsewhere, so they blend.
        keys[:, 0] = triangle.astype(np.int32) ^ -(exact <= rounded).view(np.int8)
        keys[:, 1] = rounded.view(np.int32)
        np.maximum.at(best, (offset + count).astype(int), keys.view("<i8")[:, 0])
    lower = best.astype(np.int32)
    return best.view("<f4")[1::2].reshape(-1, width).copy(), (lower ^ (lower >> 31)).reshape(-1, width)
