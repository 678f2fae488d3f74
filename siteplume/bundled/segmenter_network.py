"""The segmenter in torch: a small U-Net, learned from nothing.

A head on the detector's pretrained layers is three times as slow, and its outlines are blurrier on real video.
"""

from copy import deepcopy

import torch
from torch import Tensor, nn
from torch.nn import functional

from siteplume.bundled.exporting import PICTURES, as_onnx
from siteplume.numerics.arrays import Array
from siteplume.vision.parts import POSE, Label

DEEP = 96


def _layer(inputs: int, outputs: int, kernel: int = 3, stride: int = 1, dilation: int = 1) -> nn.Sequential:
    conv = nn.Conv2d(inputs, outputs, kernel, stride, kernel // 2 * dilation, dilation, bias=False)
    return nn.Sequential(conv, nn.BatchNorm2d(outputs), nn.ReLU(True))


def _doubled(x: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=2.0)


class SegmenterNetwork(nn.Module):
    """Pictures are `standardised` [picture, row, column, (blue, green, red, change)]."""

    def __init__(self) -> None:
        super().__init__()
        self.first = _layer(4, 16, stride=2)
        self.to4 = nn.Sequential(_layer(16, 24, stride=2), _layer(24, 24))
        self.to8 = nn.Sequential(_layer(24, 48, stride=2), _layer(48, 48))
        self.to16 = _layer(48, DEEP, stride=2)
        self.context = nn.ModuleList(_layer(DEEP, DEEP, dilation=dilation) for dilation in (1, 2, 2, 1))
        self.from16, self.up8 = _layer(DEEP, 48, 1), _layer(48, 48)
        self.from8, self.up4 = _layer(48, 24, 1), _layer(24, 24)
        self.figures = _layer(DEEP, 64, 1)
        self.last_pose, self.last_maps = nn.Conv2d(64, len(POSE), 1), nn.Conv2d(24, 4 * (Label.BODY + 1), 1)
        self.last_maps.bias.data[:4], self.last_maps.bias.data[-4:] = 3, -2

    def forward(self, pictures: Tensor) -> tuple[Tensor, Tensor]:
        """Log odds at half the picture's size, as 2×2 blocks of cells; and the pose at a sixteenth."""
        quarter = self.to4(self.first(pictures.permute(0, 3, 1, 2)))
        eighth = self.to8(quarter)
        context = self.to16(eighth)
        for layer in self.context:
            context = context + layer(context)
        x = self.up8(eighth + _doubled(self.from16(context)))
        x = self.up4(quarter + _doubled(self.from8(x)))
        return functional.pixel_shuffle(self.last_maps(x), 2), self.last_pose(self.figures(context))

    def outputs(self, pictures: Tensor) -> tuple[Tensor, Tensor]:
        """What the product reads."""
        odds, pose = SegmenterNetwork.forward(self, pictures)
        odds = odds.permute(0, 2, 3, 1)
        maps = torch.cat([odds[..., : Label.BODY].softmax(dim=3), odds[..., Label.BODY :].sigmoid()], dim=3)
        return maps, pose.permute(0, 2, 3, 1)

    def exported(self) -> Array:
        copy = deepcopy(self)
        return as_onnx(copy, copy.outputs, torch.zeros(1, 64, 64, 4), PICTURES)
