"""Train the segmenter and the detector. Only rebuilding the bundled model needs this, and torch."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.optim import AdamW, Optimizer

from siteplume.bundled import losses
from siteplume.bundled.collage import FOR_DETECTOR, FOR_SEGMENTER, Collage
from siteplume.bundled.detector_network import DetectorNetwork, Trunk
from siteplume.bundled.distractors import bare_sites, distractors, false_finds
from siteplume.bundled.muon import Muon
from siteplume.bundled.outlines import outlines
from siteplume.bundled.photos import Photo
from siteplume.bundled.samples import Sample
from siteplume.bundled.segmenter_network import SegmenterNetwork
from siteplume.cli import terminal
from siteplume.datasets.scenes.stills import Still
from siteplume.files.disk import atomic
from siteplume.files.npz import read_archive, write_archive
from siteplume.numerics.arrays import Array
from siteplume.vision.detector import Detector
from siteplume.vision.networks import Network, brightened
from siteplume.vision.segmenter import standardised

BATCH, SAVE_EVERY, WARM_UP = 16, 250, 100
SEGMENTER_STAGES = (6000, 24_000)  # steps. The first is good enough to outline photographed machines for the detector
DETECTOR_STAGES = (1200, 3000, 5000, 7500)  # steps. After each, its false finds join the distractors
SCHEDULE = (0.3, 1), (1, 0)  # shares of the steps, and of the learning rates


class Learner(NamedTuple):
    network: DetectorNetwork | SegmenterNetwork
    optimisers: list[tuple[Optimizer, float]]  # with their learning rates
    inputs: Callable[[list[Sample]], Tensor]
    loss: Callable[[Any, list[Sample]], Tensor]


def new_segmenter() -> Learner:
    network = SegmenterNetwork().to(memory_format=torch.channels_last)
    inner = {name: p for name, p in network.named_parameters() if p.ndim > 1 and not name.startswith(("first", "last"))}
    rest = [p for name, p in network.named_parameters() if name not in inner]
    optimisers = [(Muon(inner.values(), 0.05), 6e-3), (AdamW(rest, weight_decay=0, fused=True), 6e-3)]
    return Learner(
        network,
        optimisers,
        lambda samples: torch.from_numpy(np.stack([standardised(s.picture, s.change) for s in samples])),
        losses.segmentation,
    )


def new_detector() -> Learner:
    network, frozen = DetectorNetwork().to(memory_format=torch.channels_last), Network(Trunk().exported())

    def inputs(samples: list[Sample]) -> Tensor:
        early = np.concatenate([frozen(brightened(s.picture)[None])[0] for s in samples])
        return torch.from_numpy(early).contiguous(memory_format=torch.channels_last)

    heads = [p for name, p in network.named_parameters() if not name.startswith("blocks")]
    # The pretrained layers change slowly and are pulled back, since they must keep what ImageNet taught them.
    pretrained = AdamW(network.blocks.parameters(), weight_decay=0.1, fused=True)
    optimisers = [(pretrained, 1.2e-3), (AdamW(heads, weight_decay=0.03, fused=True), 2e-3)]
    return Learner(network, optimisers, inputs, losses.detection)


class Training:
    """Goes on from `checkpoint` if that is there. Each step has its own seed, so stopping changes nothing."""

    def __init__(self, new: Callable[[], Learner], steps: int, checkpoint: Path) -> None:
        torch.manual_seed(0)
        self.learner, self._steps, self._checkpoint, self._step = new(), steps, checkpoint, 0
        self._stateful = [self.learner.network, *(optimiser for optimiser, _ in self.learner.optimisers)]
        if checkpoint.exists():
            self._step, *states = torch.load(checkpoint, weights_only=True)
            for thing, state in zip(self._stateful, states, strict=True):
                thing.load_state_dict(state)

    def run(self, collage: Collage, until: int) -> Array:
        with terminal.progress(f"Training the {self._checkpoint.stem}", self._steps) as advance:
            while self._step < until:
                self._learn(collage)
                self._step += 1
                if self._step % SAVE_EVERY == 0 or self._step == until:
                    with atomic(self._checkpoint) as scratch, scratch.open("wb") as file:
                        torch.save([self._step, *(thing.state_dict() for thing in self._stateful)], file)
                advance(self._step)
        return self.learner.network.exported()

    def _learn(self, collage: Collage) -> None:
        torch.manual_seed(self._step)
        (network, optimisers, inputs, loss), rng = self.learner, np.random.default_rng([self._step, 3])
        samples = [collage.sample(rng) for _ in range(BATCH)]
        network.zero_grad()
        loss(network(inputs(samples)), samples).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 5)
        share = min((self._step + 1) / WARM_UP, float(np.interp(self._step / self._steps, *SCHEDULE)))
        for optimiser, rate in optimisers:
            optimiser.param_groups[0]["lr"] = rate * share
            optimiser.step()


def made(path: Path, make: Callable[[], Array]) -> Array:
    if not path.exists():
        write_archive(path, {}, {"graph": make()})
    return read_archive(path, 100)[1]["graph"]


def segmenter(photos: Sequence[Photo], stills: Sequence[Still], work: Path, stages: int = 2) -> Array:
    """The network after so many stages."""

    def train() -> Array:
        if stages > 1:
            segmenter(photos, stills, work, stages - 1)
        training = Training(new_segmenter, SEGMENTER_STAGES[-1], work / "segmenter.pt")
        return training.run(Collage(FOR_SEGMENTER, photos, stills, {}), SEGMENTER_STAGES[stages - 1])

    return made(work / f"segmenter-{stages}.npz", train)


def detector(photos: Sequence[Photo], stills: Sequence[Still], work: Path, stages: int = len(DETECTOR_STAGES)) -> Array:
    """The network after so many stages."""

    def mistakes(stage: int) -> Array:
        graph = detector(photos, stills, work, stage)
        return made(work / f"false-finds-{stage}.npz", lambda: false_finds(scenes, Detector(graph)))

    def train() -> Array:
        false, known = [], {}
        if stages > 1:
            scenes.extend(bare_sites())
            false = distractors(scenes, np.vstack([mistakes(stage) for stage in range(1, stages)]))
            known = outlines(photos, Network(segmenter(photos, stills, work, 1)))
        training = Training(new_detector, DETECTOR_STAGES[-1], work / "detector.pt")
        return training.run(Collage(FOR_DETECTOR, scenes, stills, known, false), DETECTOR_STAGES[stages - 1])

    scenes = list(photos)
    return made(work / f"detector-{stages}.npz", train)
