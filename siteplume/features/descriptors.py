"""Histograms of oriented gradients over the space-time cuboid around each interest point."""

from functools import lru_cache

import cv2
import numpy as np

from siteplume.numerics.arrays import Array

CELLS, CELL_PX, SLABS, BINS = 3, 4, 2, 8  # 3×3 cells in space, 2 in time
SIDE = CELLS * CELL_PX
LENGTH = SLABS * CELLS * CELLS * BINS
SMALLEST_FLOW_PX = 32  # for its pyramid

_AROUND = np.arange(SIDE + 2) - SIDE // 2 - 1
_cell = np.arange(SIDE) // CELL_PX
_FIRST_BIN = (_cell[:, None] * CELLS + _cell) * BINS


def cuboids(frames: Array, rows: Array, columns: Array) -> Array:
    """[point, frame, row, column], with a rim of one pixel for the gradients."""
    count, height, width = frames.shape
    ys, xs = (rows[:, None] + _AROUND).clip(0, height - 1), (columns[:, None] + _AROUND).clip(0, width - 1)
    return frames.reshape(count, -1).take(ys[:, :, None] * width + xs[:, None, :], axis=1).swapaxes(0, 1)


def hog(blocks: Array, directed: bool) -> Array:
    """Unit-length descriptors of `cuboids`.

    The published form bins each gradient's orientation, from 0 to 180°. The `directed` form weights it by the change in
    time and keeps its sign, so that the bin, from 0 to 360°, is the direction in which the edge moves.
    """
    now, before = blocks[:, 1:], blocks[:, :-1]
    shape = (now + before) / 2 if directed else now
    gx, gy = _gradients(shape)
    if directed:
        fading = (before - now)[..., 1:-1, 1:-1]
        gx, gy = gx * fading, gy * fading
    return _histograms(gx, gy, directed)


def flow(frames: Array) -> Array:
    """[row, column, xy]: the mean of the motion a quarter and three quarters of the way through `frames`."""
    middle, reach, grey = len(frames) // 2, len(frames) // 4, frames.astype(np.uint8)
    first, second = (
        _flow(grey[t - 1].tobytes(), grey[t + 1].tobytes(), grey.shape[1:]) for t in (middle - reach, middle + reach)
    )
    return (first + second) / 2


@lru_cache(maxsize=16)
def _flow(before: bytes, after: bytes, shape: tuple[int, int]) -> Array:
    """Cached, since later frames and other scales ask for the same pair."""
    margins = [(0, max(SMALLEST_FLOW_PX - side, 0)) for side in shape]
    first, second = (np.pad(np.frombuffer(each, np.uint8).reshape(shape), margins, "edge") for each in (before, after))
    dis = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    dis.setFinestScale(0)
    return dis.calc(first, second, None)[: shape[0], : shape[1]]  # type: ignore[call-overload]


def mbh(blocks: Array) -> Array:
    """Motion boundary histograms of the `cuboids` of a `flow`. Its x and y take the places of the two slabs."""
    return _histograms(*_gradients(blocks), directed=True)


def _gradients(blocks: Array) -> tuple[Array, Array]:
    return blocks[..., 1:-1, 2:] - blocks[..., 1:-1, :-2], blocks[..., 2:, 1:-1] - blocks[..., :-2, 1:-1]


def _histograms(gx: Array, gy: Array, directed: bool) -> Array:
    turns = np.arctan2(gy, gx) * np.float32(BINS / (2 * np.pi if directed else np.pi))
    bins = np.floor(turns + 0.5 if directed else turns).astype(np.intp) & (BINS - 1)
    count, frames = gx.shape[:2]
    slab = np.arange(frames) * SLABS // frames * (LENGTH // SLABS)
    bins += (np.arange(count)[:, None] * LENGTH + slab)[..., None, None] + _FIRST_BIN
    histograms = np.bincount(bins.ravel(), np.sqrt(gx * gx + gy * gy).ravel(), count * LENGTH).reshape(count, LENGTH)
    return np.sqrt(histograms / (histograms.sum(axis=1, keepdims=True) + 1e-9)).astype(np.float32)
