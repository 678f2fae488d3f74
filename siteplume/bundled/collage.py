"""Training pictures for the networks, put together from photographs, renders and machines cut out of photographs."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from siteplume.bundled.augmentation import litter, repainted, spoiled, stirred
from siteplume.bundled.distractors import Distractor
from siteplume.bundled.outlines import Outlines
from siteplume.bundled.photos import Photo
from siteplume.bundled.samples import UNKNOWN, Sample, carried, cells, over, random_window, side
from siteplume.datasets.scenes.stills import SIZE as STILL_SIZE
from siteplume.datasets.scenes.stills import SUBJECT_PX, Still, number
from siteplume.numerics.arrays import Array
from siteplume.site.kinds import Kind
from siteplume.vision.parts import Part
from siteplume.vision.segmenter import BODY_PX, VEHICLE_PX
from siteplume.vision.windows import Pyramid, carry

BACKGROUNDS = 4000
DISTRACTOR_SHARE = 0.3  # with fewer, whatever is in the middle of a second look passes for a machine


class Mix(NamedTuple):
    size: tuple[int, int]
    shares: tuple[float, float, float, float]  # renders, photographed machines, the same cut out, and anything
    machine_px: dict[tuple[float, float], float]  # the root of a box's area: each range's share
    harshness: float  # a crop is shrunk from the picture, so it is mostly sharp and its machine in plain view
    is_for_tracks: bool  # machines then show as in a track's crop


# Of any size, of the size of a second look, and so close that it overflows the picture.
FOR_DETECTOR = Mix((192, 160), (0.5, 0.2, 0.18, 0.12), {(33, 165): 0.68, (85, 130): 0.24, (150, 215): 0.08}, 0.9, False)
# Photographed machines have only boxes. Learning from those, or from its own outlines in them, teaches the segmenter
# to take real rubble for a bucket.
FOR_SEGMENTER = Mix((112, 112), (0.96, 0.0, 0.0, 0.04), {}, 0.4, True)


class Collage:
    def __init__(
        self,
        mix: Mix,
        photos: Sequence[Photo],
        stills: Sequence[Still],
        outlines: Outlines,
        distractors: Sequence[Distractor] = (),
    ) -> None:
        self._mix, self._size, self._photos, self._outlines = mix, mix.size, photos, outlines
        self._stills = [*stills, *(still for still in stills if mix.is_for_tracks and still.body.any())]
        self._labels = [_labels_of(photo) for photo in photos]
        self._people = [(photo, box) for photo in photos for box in photo.people if side(box) > 60]
        alike = Counter(photo.group for photo in photos)
        self._photo_odds = np.array([alike[photo.group] ** -0.7 for photo in photos])
        self._machines = [(n, m) for n, p in enumerate(photos) for m, b in enumerate(p.boxes) if b[4] and side(b) > 36]
        rarity = np.array([2 if photos[n].boxes[m, 4] == number(Kind.OTHER) else 1 for n, m in self._machines])
        self._odds = self._photo_odds[[n for n, _ in self._machines]] * rarity
        self._outlined_odds = self._odds * [machine in outlines for machine in self._machines]
        self._distractors = distractors
        self._distractor_odds = np.array([d.weight * self._photo_odds[d.photo] ** 0.5 for d in distractors])
        rng = np.random.default_rng(0)
        self._backgrounds = [self._scenery(rng, index % 3 > 0) for index in range(BACKGROUNDS)]
        self._backgrounds += [litter(rng, picture) for picture in self._backgrounds[::6]]

    def sample(self, rng: np.random.Generator) -> Sample:
        source, is_for_tracks = _pick(rng, np.array(self._mix.shares)), self._mix.is_for_tracks
        if self._distractors and rng.random() < DISTRACTOR_SHARE:
            sample = self._distractor(rng)
        elif source == 3:
            sample = self._anything(rng, _pick(rng, self._photo_odds))
        elif source == 0:
            sample = self._render(rng)
        else:
            sample = self._machine(rng, cut_out=source == 2 and bool(self._outlines))
        if rng.random() < 0.22 * self._mix.harshness:
            self._hide(rng, sample)
        sample.picture = spoiled(rng, sample.picture, self._mix.harshness)
        if is_for_tracks:
            sample.change = stirred(rng, sample.picture, sample.change)
        if rng.random() < 0.2:
            sample.cut_off(rng, cv2.BORDER_REPLICATE if is_for_tracks else cv2.BORDER_CONSTANT)
        return sample

    def _anything(self, rng: np.random.Generator, index: int) -> Sample:
        size = np.array(self._photos[index].picture.shape[::-1])
        scale = size.max() / np.exp(rng.uniform(np.log(190), np.log(1000)))
        margin = np.minimum(np.multiply(self._size, scale), size) / 2
        return self._from_photo(index, self._window(rng, rng.uniform(margin, size - margin), scale))

    def _distractor(self, rng: np.random.Generator) -> Sample:
        index, box, _ = self._distractors[_pick(rng, self._distractor_odds)]
        scale = max(side(box) / rng.choice([rng.uniform(85, 125), self._machine_px(rng)]), 0.45)
        # Scenery looks any way up from above, and each turn of it is a new example.
        turn = rng.uniform(0, 7) * (not len(self._photos[index].boxes) and rng.random() < 0.3)
        middle = (box[:2] + box[2:]) / 2 + rng.normal(0, 10 * scale, 2)
        sample = self._from_photo(index, random_window(rng, middle, scale, np.divide(self._size, 2), turn))
        if rng.random() < 0.4:
            sample.picture = repainted(rng, sample.picture)
        return sample

    def _scenery(self, rng: np.random.Generator, of_site: bool) -> Array:
        """Only the photographs of machines show earthworks, so a part of one serves, with its machines covered."""
        while True:
            index = _pick(rng, self._photo_odds)
            if bool(len(self._photos[index].boxes)) == of_site:
                sample = self._anything(rng, index)
                if (machines := (sample.labels != Part.OTHER).astype(np.uint8)).mean() < 0.25:
                    break
        if not machines.any():
            return sample.picture
        share = cv2.blur(cv2.dilate(machines, np.ones((13, 13), np.uint8)).astype(np.float32), (7, 7))
        return cv2.blendLinear(self._scenery(rng, True), sample.picture, share, 1 - share)

    def _background(self, rng: np.random.Generator) -> Array:
        return self._backgrounds[rng.integers(len(self._backgrounds))]

    def _from_photo(self, index: int, window: Array) -> Sample:
        photo, labels = self._photos[index], self._warped(self._labels[index], window)
        return Sample(
            photo.picture.cut(window, self._size), labels, labels.copy(), carried(photo.boxes, window, self._size)
        )

    def _machine(self, rng: np.random.Generator, cut_out: bool) -> Sample:
        index, place = self._machines[_pick(rng, self._outlined_odds if cut_out else self._odds)]
        box = self._photos[index].boxes[place]
        scale = max(side(box) / self._machine_px(rng), 0.55)
        window = self._window(rng, (box[:2] + box[2:4]) / 2 + rng.normal(0, self._size[0] / 10 * scale, 2), scale)
        sample = self._from_photo(index, window)
        if rng.random() < 0.55:
            sample.picture = repainted(rng, sample.picture)
        if cut_out:
            mask = self._warped(self._outlines[index, place], window)
            sample.picture = over(sample.picture, mask, self._background(rng))
            sample.boxes = carried(box[None], window, self._size)
        elif rng.random() < 0.7:  # or else streaks beyond the photograph would give its machine away
            inside = self._warped(np.ones_like(self._labels[index]), window)
            sample.picture = over(sample.picture, inside, self._background(rng))
        return sample

    def _render(self, rng: np.random.Generator) -> Sample:
        still = self._stills[rng.integers(len(self._stills))]
        if self._mix.is_for_tracks:
            area = np.count_nonzero(still.body)
            scale = (area**0.5 / BODY_PX if area else SUBJECT_PX / VEHICLE_PX) * np.exp(rng.normal(0, 0.2))
        else:
            scale = SUBJECT_PX / self._machine_px(rng)
        window = self._window(rng, np.divide(STILL_SIZE, 2) + rng.normal(0, self._size[0] / 14 * scale, 2), scale)
        picture, labels = Pyramid(still.picture).cut(window, self._size), self._warped(still.labels, window)
        if rng.random() < 0.6:  # real paint is brighter than the renderer's
            picture = over(cv2.convertScaleAbs(picture, alpha=rng.uniform(1, 1.8)), labels > 0, picture)
        if rng.random() < 0.3:
            picture = repainted(rng, picture)
        if rng.random() < 0.4:  # dirt, glare and reflections
            dirt = cv2.cvtColor(cv2.cvtColor(self._background(rng), cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)
            weight = rng.uniform(0.08, 0.3)
            picture = cv2.addWeighted(picture, 1, dirt, weight, -weight * cv2.mean(dirt)[0])
        # Beyond the still there is always a photograph, and behind its machines half the time.
        kept = ~still.backdrop if rng.random() < 0.45 else np.ones_like(still.backdrop)
        picture = over(picture, self._warped(kept.view(np.uint8), window), self._background(rng))
        body = self._warped(still.body.view(np.uint8), window)
        middle = carry(np.linalg.inv(window), np.divide(STILL_SIZE, 2))
        change = self._warped(still.change, window)
        return Sample(picture, labels, body, carried(still.boxes, window, self._size), still.pose, middle, change)

    def _machine_px(self, rng: np.random.Generator) -> float:
        ranges, shares = zip(*self._mix.machine_px.items(), strict=True)
        return float(np.exp(rng.uniform(*np.log(ranges[_pick(rng, np.array(shares))]))))

    def _hide(self, rng: np.random.Generator, sample: Sample) -> None:
        """Behind a person, or behind a bank that rises from the foot of the picture."""
        mask, u = np.zeros(self._size[::-1], np.uint8), rng.uniform
        if rng.random() < 0.5:
            photo, box = self._people[rng.integers(len(self._people))]
            height, at = u(0.15, 0.5) * self._size[1], u((0.25, 0.4), (0.75, 0.75)) * self._size
            scale = (box[3] - box[1]) / height
            cover = photo.picture.cut(random_window(rng, (box[:2] + box[2:]) / 2, scale, at), self._size)
            width = min(0.75 * (box[2] - box[0]) / scale, height / 2)
            cv2.ellipse(mask, (at.tolist(), (width, height), 0), 1, -1)
        else:
            _, top, _, bottom, _ = max(sample.boxes, key=side, default=np.array([0, 0, *self._size, 0]))
            ridge = bottom - (bottom - top) * u(0.05, 0.4) * u(0.5, 1.1, 7)
            mask[
                np.arange(self._size[1])[:, None]
                > np.interp(np.arange(self._size[0]), np.linspace(0, self._size[0], 7), ridge)
            ] = 1
            cover = self._background(rng)
            for box in sample.boxes:
                box[4] *= mask[cells(box)].sum() < 0.6 * side(box) ** 2
                box[3] = max(min(box[3], ridge.max()), box[1] + 1)
        sample.picture, sample.labels[mask > 0] = over(cover, mask, sample.picture), Part.OTHER
        if sample.change is not None:
            sample.change[mask > 0] = 0

    def _window(self, rng: np.random.Generator, point: Array, scale: float) -> Array:
        return random_window(rng, point, scale, np.divide(self._size, 2))

    def _warped(self, labels: Array, window: Array) -> Array:
        return cv2.warpAffine(labels, window[:2], self._size, flags=cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP)


def _labels_of(photo: Photo) -> Array:
    labels = np.zeros(photo.picture.shape, np.uint8)
    for box in photo.boxes:
        labels[cells(box)] = UNKNOWN
    return labels


def _pick(rng: np.random.Generator, odds: Array) -> int:
    sums = odds.cumsum()
    return int(sums.searchsorted(rng.random() * sums[-1], "right"))
