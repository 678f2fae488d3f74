"""A whole scene from a seed: an excavator at work, filmed, with its exact labels."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from siteplume.datasets.labels import write_labels
from siteplume.datasets.scenes import props, raster, traffic
from siteplume.datasets.scenes.camera import Camera, Family
from siteplume.datasets.scenes.excavator import Excavator
from siteplume.datasets.scenes.fluent_work import FluentWork
from siteplume.datasets.scenes.mesh import Mesh, heap, join, rotation
from siteplume.datasets.scenes.textures import atlas
from siteplume.datasets.scenes.work import Work
from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.video.encoding import write_video

# A range of shake that starts below zero leaves that share of the cameras perfectly still.
USUAL = Family((1, 35), (16, 50), (0.5, 1.15), (0.6, 1.7), (-1.5, 1.5), (0, 1.5), (20, 30), 5, (448, 252), 0)
ORDINARY = replace(USUAL, roams=0.02)
NEAR = replace(
    ORDINARY, elevation_deg=(-3, 12), distance_m=(13, 20), fill=(0.9, 2), mini=0.5, mounts=(0.2, 0.1, 0.2, 0.5)
)
FIXED = replace(ORDINARY, mounts=(1, 0, 0, 0), shake_px=(0, 0), bustle=(0, 1))  # as the published method assumes
# What the bundled model learns from: one of these for each seed, in turn.
TRAINING = (
    *[ORDINARY] * 3,
    replace(USUAL, elevation_deg=(1, 60), roams=1, textures=6),
    *[replace(USUAL, elevation_deg=(30, 65), roams=0.1, textures=1)] * 2,
    *[replace(USUAL, elevation_deg=(60, 100), distance_m=(25, 60), fill=(0.6, 1.3), roams=0.1, textures=2)] * 2,
    replace(ORDINARY, elevation_deg=(0, 14), behind_truck=1, textures=3),
    replace(ORDINARY, elevation_deg=(0, 14), behind_truck=0.4, behind_heap=0.6, textures=4),
    NEAR,
    replace(ORDINARY, elevation_deg=(3, 50), width=(0.15, 0.25), pace=(0.8, 2.2), textures=5),
    replace(NEAR, elevation_deg=(0, 25), width=(0.8, 2), size=(252, 400), shake_px=(0.5, 4), roams=0.6, follows=True),
)
SCORED = replace(USUAL, elevation_deg=(5, 35), width=(0.22, 0.42), pace=(0.7, 1.6), size=(512, 288), textures=100)
# For scoring. Each differs from the first in one way.
FAMILIES = {
    "low": replace(SCORED, elevation_deg=(5, 20)),
    "raised": replace(SCORED, elevation_deg=(20, 45)),
    "high": replace(SCORED, elevation_deg=(45, 70), width=(0.2, 0.3), distance_m=(25, 60)),
    "overhead": replace(SCORED, elevation_deg=(70, 90), width=(0.2, 0.3), distance_m=(25, 60)),
    "small": replace(SCORED, width=(1 / 12, 1 / 8), distance_m=(40, 80), size=(960, 540)),
    "large": replace(SCORED, width=(0.42, 0.5)),
    "heap": replace(SCORED, elevation_deg=(5, 14), behind_heap=1),
    "truck": replace(SCORED, elevation_deg=(2, 12), behind_truck=1),
}


FLUENT_FROM, FIXED_FROM = 390, 600  # seeds


def training_family(seed: int) -> Family:
    if seed >= FIXED_FROM:
        return FIXED
    family = TRAINING[seed % len(TRAINING)]
    return replace(family, is_fluent=True, pace=(0.55, 1.4)) if seed >= FLUENT_FROM else family


class Scene:
    def __init__(self, seed: int, duration_s: float, family: Family = USUAL) -> None:
        rng = np.random.default_rng([seed, 2])
        self.family, self._crf = family, int(rng.integers(*family.crf))
        soil, hidden_by = props.earth(rng), rng.random()
        behind_truck, behind_heap = hidden_by < family.behind_truck, 1 - hidden_by < family.behind_heap
        self._machine = machine = Excavator(rng, soil, rng.random() < family.mini)
        pace, roams = rng.uniform(*family.pace), family.roams > 0 and rng.random() < family.roams
        operator = FluentWork if family.is_fluent else Work
        self._work = work = operator(rng, duration_s, pace, machine.further_m, behind_truck, roams)
        self.timeline = work.timeline
        outlines = [self._posed(t).corners[::8, 0] for t in np.linspace(0, duration_s, 30)]
        bearing = rng.uniform(0, 2 * np.pi)
        if behind_truck and work.dumps:
            bearing = min(work.dumps, key=lambda stop: abs(stop.end_s - duration_s / 2)).bearing + rng.normal(0, 0.15)
        self._camera = camera = Camera(rng, family, np.concatenate(outlines).clip((-99, -99, 0)), bearing)
        self._light = raster.daylight(rng)
        self._actors = list(traffic.actors(rng, work, soil, machine, rng.uniform(*family.bustle), behind_truck))
        # Heaps where the bucket works hide it, as real spoil does.
        stops = [stop for stop in work.digs + ([] if work.loads_trucks else work.dumps) if stop.end_s > 0][::3]
        heaps = [heap(rng, s.place, rng.uniform(1.5, 2.6), np.clip(s.height - 1.2, 0.3, 3), soil) for s in stops[:5]]
        places = np.array([(*work.pose(t)[:2], 0) for t in np.linspace(0, duration_s, 12)])
        if work.bench_m:
            heaps += [props.bench(place, work.bench_m, soil) for place in np.unique(places.round(), axis=0)]
        if behind_heap:
            place = places.mean(axis=0) + rotation(bearing)[:, 0] * 7
            top_m = work.bench_m + 7 * np.tan(camera.elevation) + rng.uniform(2, 3.4)
            heaps.append(heap(rng, place, rng.uniform(4, 5.5), top_m, soil))
        self._site = join([*heaps, props.surroundings(rng, soil, camera.bearing, camera.distance_m, 13)])

    def _posed(self, time_s: float) -> Mesh:
        return self._machine.posed(self._work.pose(time_s)).moved((0, 0, self._work.bench_m))

    def _view(self, time_s: float) -> raster.View:
        """Whoever holds the camera is a second or two behind."""
        body = np.mean([self._work.pose(time_s - lag_s)[:2] for lag_s in (0, 1, 2)], axis=0)
        return self._camera.view(time_s, np.append(body, self._work.bench_m + 2))

    @property
    def box(self) -> Box:
        """Around what shows of the machine above the ground in the first frame."""
        corners = self._posed(0).corners.reshape(-1, 3).clip((-99, -99, 0))
        seen = self._view(0).project(corners)
        fractions = (seen[:, :2] / seen[:, 2:] / self.family.size).clip(0, 1)
        return Box(*fractions.min(axis=0).round(3).tolist(), *fractions.max(axis=0).round(3).tolist())

    def frames(self, progress: Callable[[float], object] = lambda _: None) -> Iterator[tuple[float, Array]]:
        count = round(self.timeline.duration_s * self.family.fps)
        for time_s, picture in self.frames_at(index / self.family.fps for index in range(count)):
            progress(time_s)
            yield time_s, picture

    def frames_at(self, times_s: Iterable[float]) -> Iterator[tuple[float, Array]]:
        renderer = raster.Renderer(self._site, self._light, atlas(self.family.textures), self._camera.is_fixed)
        for time_s in times_s:
            others = filter(None, (actor(time_s) for actor in self._actors))
            canvas = renderer.frame([self._posed(time_s), *others], self._view(time_s))
            yield time_s, self._camera.expose(canvas.colour, time_s)

    def save(self, video: Path, progress: Callable[[float], object] = lambda _: None) -> None:
        """Write the video, and its labels beside it."""
        write_video(video, self.frames(progress), self.family.fps, self._crf)
        write_labels(video.with_suffix(".csv"), self.timeline)
