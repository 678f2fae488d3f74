"""What the detector and the segmenter are held to in training."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from siteplume.bundled.collage import FOR_DETECTOR
from siteplume.bundled.detector_network import KINDS
from siteplume.bundled.samples import UNKNOWN, Sample
from siteplume.numerics.arrays import Array
from siteplume.vision.parts import Label, Part
from siteplume.vision.segmenter import STRIDE, VEHICLE_PX

# For each label. The thin arm shows most of the work, and a truck that is taken for the machine feigns it.
WEIGHTS = torch.tensor([1.0, 2.0, 2.0, 3.0, 4.0, 1.5, 1.5, 1.5])
BYSTANDERS, SUBJECTS = 0.2, 1.5  # the weight of telling other machines from the ground, beside an excavator and alone
_CENTRES = (np.dstack(np.meshgrid(*(np.arange(side // STRIDE) for side in FOR_DETECTOR.size))) + 0.5) * STRIDE


def _targets(boxes: Array) -> Array:
    """For each cell: how near it is to a machine's middle, whether that is known, its kind, and its sides."""
    targets = np.zeros((*_CENTRES.shape[:2], 7), np.float32)
    targets[..., 1], targets[..., 3:] = 1, 1
    for box in boxes[np.argsort(boxes[:, 4] > 0)]:
        out = np.linalg.norm((_CENTRES - (box[:2] + box[2:4]) / 2) / ((box[2:4] - box[:2]) / 2 + 2), axis=2)
        if not box[4]:
            targets[out < max(1.1, out.min() + 1e-3), 1] = 0
            continue
        near = ((0.85 - out + (out.min() - 0.35).clip(0)) / 0.5).clip(0, 1)
        sides = np.dstack([_CENTRES - box[:2], box[2:4] - _CENTRES]).clip(1)
        kind = np.full_like(near, box[4] - 1)
        ours = near > targets[..., 0]
        targets[ours] = np.dstack([near, np.ones_like(near), kind, sides])[ours]
    return targets


def detection(found: Tensor, samples: list[Sample]) -> Tensor:
    targets = torch.from_numpy(np.stack([_targets(s.boxes) for s in samples]))
    near, known = targets[..., 0], targets[..., 1]
    presence = (functional.binary_cross_entropy_with_logits(found[..., 0], near, reduction="none") * known).sum()
    # A large machine has many cells, and must not outweigh a small one.
    weights = (near / (near.sum(dim=(1, 2), keepdim=True) + 1))[near > 0]
    found, targets = found[near > 0], targets[near > 0]
    kind = functional.cross_entropy(
        found[:, 1 : 1 + KINDS], targets[:, 2].long(), reduction="none", label_smoothing=0.04
    )
    sides, true = 32 * found[:, 1 + KINDS :].clamp(max=3).exp(), targets[:, 3:]
    ours, theirs, shared = ((x[:, :2] + x[:, 2:]).prod(dim=1) for x in (sides, true, torch.minimum(sides, true)))
    return (presence / 6 + weights @ (1.2 * kind - (shared / (ours + theirs - shared)).log())) / len(samples)


def segmentation(found: tuple[Tensor, Tensor], samples: list[Sample]) -> Tensor:
    return _maps(found[0], samples) + _pose(found[1], samples)


def _maps(odds: Tensor, samples: list[Sample]) -> Tensor:
    labels = torch.from_numpy(np.stack([sample.labels[::2, ::2] for sample in samples])).long()
    body = torch.from_numpy(np.stack([sample.body[::2, ::2] for sample in samples]))
    odds = odds.contiguous()
    logs, is_known = odds[:, : Label.BODY].log_softmax(dim=1), labels != UNKNOWN
    labels, found = labels * is_known, logs[:, Part.TRACKS : Label.TRUCK].exp().sum(dim=1) * is_known
    true, right = (labels > Part.OTHER) & (labels < Label.TRUCK), logs.gather(1, labels[:, None])[:, 0]
    right_side = torch.where(true, right, (1.0001 - found).log())  # of "which part of an excavator, if any?"
    others = torch.tensor([BYSTANDERS if sample.body.any() else SUBJECTS for sample in samples])[:, None, None]
    loss = -((WEIGHTS[labels] * right_side + others * (1 + (labels > 0)) * (right - right_side)) * is_known).mean()
    loss += 0.4 * (1 - (2 * (found * true).sum() + 1) / (found.sum() + true.sum() + 1))
    weights = (body != UNKNOWN) * (0.6 + 0.6 * (body == 1))
    return 6 * (loss + functional.binary_cross_entropy_with_logits(odds[:, Label.BODY], (body == 1).float(), weights))


def _pose(found: Tensor, samples: list[Sample]) -> Tensor:
    """Each cell on the arm, or on another machine, says the pose. So does their mean, which is what is used."""

    def posed(sample: Sample) -> Array:
        labels, (x, y) = sample.labels[::2, ::2], sample.middle / 2
        if not np.isnan(sample.pose).any():
            return (labels == Part.ARM) | (labels == Part.BUCKET)
        rows, columns = np.ogrid[: len(labels), : labels.shape[1]]
        return (labels >= Label.TRUCK) & ((columns - x) ** 2 + (rows - y) ** 2 < (VEHICLE_PX / 4) ** 2)

    weights = torch.from_numpy(np.stack([posed(sample) for sample in samples])).float()
    weights = functional.avg_pool2d(weights[:, None], STRIDE // 2)
    true = torch.from_numpy(np.stack([sample.pose for sample in samples])).float()[..., None, None]
    weights = weights / (weights.sum(dim=(2, 3), keepdim=True) + 1e-3) * ~true.isnan()
    errors = found - true.nan_to_num()
    each, pooled = (errors.square() * weights).sum(), (errors * weights).sum(dim=(2, 3)).square().sum()
    return (0.05 * each + 0.35 * pooled) / len(samples)
