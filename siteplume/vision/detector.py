"""Finding machines in a picture, and telling their kind."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from siteplume.files.npz import read_archive
from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.site.kinds import Kind
from siteplume.vision.networks import BEYOND, Network, brightened
from siteplume.vision.windows import Image, carry, window_at

FILE = Path(__file__).parents[1] / "bundled" / "detector.npz"
STRIDE = 16
SEARCH_SIDES_PX = (176, 368, 768)  # the picture's longer side at each step of a search, from near machines to far
MOST_ENLARGED = 1.6
MACHINE_PX = 105  # the root of a box's area at a second look, where the network is surest
PLACE_PX = 70  # the same, of a patch that moves
MOST_CANDIDATES = 8
PIECE = 0.12  # of the area of a box: anything smaller within it is a piece of its machine
# Lower scores find more machines that are half hidden, and more things that are no machine.
CANDIDATE, PLAUSIBLE, SURE = 0.25, 0.45, 0.8  # for a second look; to gather evidence; to report from one picture


class Detection(NamedTuple):
    box: Box
    kinds: Array  # the probability of each `Kind`, if it is a machine
    score: float  # that it is one

    @property
    def kind(self) -> Kind:
        return list(Kind)[self.kinds.argmax()]

    def chance_of(self, kind: Kind) -> float:
        return float(self.kinds[list(Kind).index(kind)])

    def favouring(self, kind: Kind, odds: float) -> "Detection":
        """With another witness's odds on one kind."""
        kinds = self.kinds * [odds if each is kind else 1 for each in Kind]
        return self._replace(kinds=kinds / kinds.sum())


class Detector:
    def __init__(self, graph: Array) -> None:
        self._network = Network(graph)

    def __call__(self, image: Image) -> list[Detection]:
        return self.confirmed(image, self.candidates(image))

    def confirmed(
        self,
        image: Image,
        candidates: list[Detection],
        expected: Sequence[Box] = (),
        is_known: Callable[[Detection], bool] = lambda _: False,
    ) -> list[Detection]:
        """Those that are plausibly machines and not known already, the clearest first.

        Each of the `expected` places gets a close look too.
        """
        boxes = [d.box for d in _distinct(candidates, whole_above=0.9) if not is_known(d)][:MOST_CANDIDATES]
        boxes += [box for box in expected if all(box.overlap(other) < 0.5 for other in boxes)]
        found = []
        for box in boxes:
            if (first := self.check(image, box)) and first.score > CANDIDATE:
                second = self.check(image, first.box, mirror=True)
                found.append(_mean([first, second] if second else [first]))
        return _distinct([d for d in found if d.score >= PLAUSIBLE and not is_known(d)])

    def candidates(self, image: Image, least: float = CANDIDATE, far: bool = True) -> list[Detection]:
        """The step for `far` machines is three quarters of the work."""
        size, sides = np.array(image.picture.shape[::-1]), SEARCH_SIDES_PX if far else SEARCH_SIDES_PX[:-1]
        scales = sorted({max(size.max() / side, 1 / MOST_ENLARGED) for side in sides})
        found = [d for scale in scales for d in self._look(image, size / 2, scale, size / scale, least)]
        return _distinct(found, whole_above=0.9)

    def around(self, image: Image, place: Box) -> list[Detection]:
        """Candidates at a place that may be a machine's arm alone, or the machine with its shadow."""
        low, high = np.reshape(place, (2, 2)) * image.picture.shape[::-1]
        scale = max((high - low).prod() ** 0.5 / PLACE_PX, (high - low).max() / (2 * PLACE_PX), 1 / MOST_ENLARGED)
        found = self._look(image, (low + high) / 2, scale, np.array([224, 160]), CANDIDATE)
        return [d for d in found if d.box.overlap(place) > 0.1]

    def check(
        self,
        image: Image,
        box: Box,
        mirror: bool = False,
        kind: Kind | None = None,
        is_known: Callable[[Detection], bool] = lambda _: False,
    ) -> Detection | None:
        """Look again at one place, at the scale that suits the network. Of two machines there, `kind` is preferred."""
        low, high = np.reshape(box, (2, 2)) * image.picture.shape[::-1]
        scale = max((high - low).prod() ** 0.5 / MACHINE_PX, (high - low).max() / (2 * MACHINE_PX), 0.5)
        found = self._look(image, (low + high) / 2, scale, (high - low) / scale + 56, 0.05, mirror)
        return max(
            (d for d in found if d.box.overlap(box) > 0.25 and not is_known(d)),
            key=lambda d: d.score * d.box.overlap(box) ** 0.5 * (1 + d.chance_of(kind) if kind else 1),
            default=None,
        )

    def _look(
        self, image: Image, centre: Array, scale: float, extent: Array, least: float, mirror: bool = False
    ) -> list[Detection]:
        width, height = (np.ceil(extent / (2 * STRIDE) - 0.1).clip(1) * 2 * STRIDE).astype(int).tolist()
        window = window_at(centre, scale, np.array([width, height]) / 2)
        if mirror:
            window = window @ np.array([[-1, 0, width], [0, 1, 0], [0, 0, 1]])
        picture = brightened(image.picture.cut(window, (width, height)))
        picture[image.usable_in(window, (width, height)) == 0] = BEYOND
        scores, kinds, sides = (output[0] for output in self._network(picture[None]))
        rows, columns = np.nonzero(scores > least)
        middles = (np.column_stack([columns, rows]) + 0.5) * STRIDE
        corners = carry(window, middles[:, None] + sides[rows, columns].reshape(-1, 2, 2) * [[-1], [1]])
        boxes = (np.sort(corners, axis=1) / image.picture.shape[::-1]).clip(0, 1).reshape(-1, 4)
        return _merged(boxes, kinds[rows, columns], scores[rows, columns])


def _mean(detections: Sequence[Detection]) -> Detection:
    """Of two looks. The surer counts for more, and one that found nothing scored 0."""
    boxes, kinds, scores = map(np.array, zip(*detections, strict=True))
    weights = scores**2 / (scores**2).sum()
    return Detection(Box(*(weights @ boxes).tolist()), weights @ kinds, float(scores.sum() / 2))


def _merged(boxes: Array, kinds: Array, scores: Array) -> list[Detection]:
    """Neighbouring cells see one machine. The surer count for more."""
    areas, found = (boxes[:, 2:] - boxes[:, :2]).prod(axis=1), []
    left = np.array([cell for cell in np.argsort(-scores, kind="stable") if areas[cell]], int)
    while len(left):
        best, others = boxes[left[0]], boxes[left]
        shared = (np.minimum(best[2:], others[:, 2:]) - np.maximum(best[:2], others[:, :2])).clip(0).prod(axis=1)
        is_same = 3 * shared > areas[left] + areas[left[0]]  # they overlap by more than half
        same, left = left[is_same], left[~is_same]
        weights = scores[same] ** 2 / (scores[same] ** 2).sum()
        found.append(Detection(Box(*(weights @ boxes[same]).tolist()), weights @ kinds[same], float(scores[same[0]])))
    return found


def _distinct(detections: list[Detection], whole_above: float = 0.0) -> list[Detection]:
    """One for each machine. A truck may stand within an excavator's box, but a piece of the excavator is no other.

    Only a detection that scores over `whole_above` is trusted to be a whole machine, with pieces.
    """

    def is_repeat(new: Box, old: Box, is_alike: bool) -> bool:
        is_piece = new.share_in(old) > 0.7 and (is_alike or new.area < PIECE * old.area)
        return is_piece or new.overlap(old) > 0.6 or (is_alike and old.share_in(new) > 0.8)

    kept: list[Detection] = []
    # A whole machine is preferred to a piece of it that scores a little more.
    for new in sorted(detections, key=lambda d: -d.score * d.box.area**0.1):
        if not any(
            is_repeat(new.box, old.box, new.kind is old.kind)
            if old.score > whole_above
            else new.box.overlap(old.box) > 0.5
            for old in kept
        ):
            kept.append(new)
    return kept


@cache
def bundled_detector() -> Detector:
    """No feature depends on the detector, so every model uses this one."""
    return Detector(read_archive(FILE, 100)[1]["graph"])
