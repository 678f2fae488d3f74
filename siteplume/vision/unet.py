"""The segmenter that models of format 1 carry: a small U-Net that knows only the parts of an excavator that show."""

import cv2
import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.vision.parts import POSE, Part
from siteplume.vision.segmenter import STRIDE, Segmentation, Segmenter


class UNet(Segmenter):
    crop = (192, 144)
    anchor = np.array([96.0, 84.0])
    reach, trim, sizes = np.inf, 1.0, (0.0, np.inf, np.inf)

    def __init__(self, weights: dict[str, Array]) -> None:
        """`weights` holds `<layer>.kernel` as [row, column, input, output] and `<layer>.bias`."""
        self._weights = {name: array.astype(np.float32) for name, array in weights.items()}

    def _prepared(self, picture: Array, change: Array | None) -> Array:
        mean, deviation = cv2.meanStdDev(picture.reshape(len(picture), -1))
        return (picture.astype(np.float32) - mean.item()) / (deviation.item() + 8)

    def _segment(self, picture: Array) -> Segmentation:
        layer = self._layer
        quarter = layer("at4", layer("to4", layer("to2", picture, stride=2), stride=2))
        eighth = layer("at8", layer("to8", quarter, stride=2))
        context = layer("to16", eighth, stride=2)
        for name, dilation in (("near", 1), ("far", 2), ("farther", 2)):
            context = context + layer(name, context, dilation=dilation)
        eighth = layer("up8", eighth + layer("from16", context).repeat(2, axis=0).repeat(2, axis=1))
        cells = layer("head", layer("up4", quarter + layer("from8", eighth).repeat(2, axis=0).repeat(2, axis=1)))
        height, width, _ = cells.shape  # each gives a 2×2 block of cells
        logits = cells.reshape(height, width, len(Part), 2, 2).transpose(2, 0, 3, 1, 4).reshape(len(Part), -1)
        odds = np.exp(logits - logits.max(axis=0))
        parts = (odds / odds.sum(axis=0)).T.reshape(2 * height, 2 * width, -1)
        body = parts[..., Part.TRACKS] + parts[..., Part.HOUSE]
        poses, none = np.zeros((len(picture) // STRIDE, picture.shape[1] // STRIDE, len(POSE)), np.float32), 0 * body
        return Segmentation(parts, body, none, none, none, poses)

    def _layer(self, name: str, x: Array, stride: int = 1, dilation: int = 1) -> Array:
        weights = self._weights[f"{name}.kernel"]
        kernel, _, _, outputs = weights.shape
        pad = kernel // 2 * dilation
        padded = cv2.copyMakeBorder(x, pad, pad, pad, pad, cv2.BORDER_CONSTANT)
        (height, width), (row, column, channel) = (side // stride for side in x.shape[:2]), padded.strides
        steps = (stride * row, stride * column, dilation * row, dilation * column, channel)
        patches = np.ndarray((height, width, kernel, kernel, x.shape[2]), padded.dtype, padded, strides=steps)
        y = patches.reshape(height * width, -1) @ weights.reshape(-1, outputs)
        y += self._weights[f"{name}.bias"]
        return (y if name == "head" else np.maximum(y, 0, out=y)).reshape(height, width, outputs)
