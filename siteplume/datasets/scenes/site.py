"""A whole site from a seed: a fleet at work, filmed, with the exact truth of each machine."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from siteplume.datasets.scenes import raster, survey
from siteplume.datasets.scenes.camera import Camera, Family
from siteplume.datasets.scenes.layout import EXTRAS, Layout
from siteplume.datasets.scenes.mesh import Mesh
from siteplume.datasets.scenes.textures import atlas
from siteplume.datasets.scenes.truth import Truth, truth_path
from siteplume.files.disk import write_text
from siteplume.numerics.arrays import Array
from siteplume.video.encoding import write_video

CAMERA_TRIES = 25  # more find a better place, and each costs about a frame


@dataclass(frozen=True)
class SiteFamily(Family):
    subjects: tuple[str, ...] = ()  # the camera frames a machine of one of these types, or else the whole site


WIDE = SiteFamily(
    (2, 40), (25, 60), (1, 1), (0.6, 1.2), (-8, 1.5), (0, 1.5), (20, 30), 5, (512, 288), 0,
    width=(0.25, 0.45), mounts=(0.78, 0.04, 0.11, 0.07),
)  # fmt: skip
CLOSE = replace(WIDE, elevation_deg=(2, 35), distance_m=(13, 30), width=(0.5, 1.2), subjects=("loader", "dozer"))
FOLLOWING = replace(CLOSE, shake_px=(0.3, 3), mounts=(0.2, 0.2, 0.3, 0.3), follows=True)
# One of these for each seed, in turn.
TRAINING_SITES = (
    WIDE,
    replace(CLOSE, textures=1),
    replace(WIDE, elevation_deg=(10, 45), textures=2),
    replace(FOLLOWING, textures=3),
    replace(WIDE, elevation_deg=(45, 95), textures=4),
    replace(CLOSE, width=(0.35, 0.8), subjects=EXTRAS, textures=5),
    replace(WIDE, elevation_deg=(2, 15), textures=6),
    replace(CLOSE, distance_m=(18, 40), width=(0.35, 0.7), subjects=("truck",), textures=1),
    replace(WIDE, elevation_deg=(15, 55), textures=3),
    replace(FOLLOWING, elevation_deg=(20, 95), width=(0.35, 0.9), subjects=("loader", "dozer", "roller"), textures=2),
    replace(CLOSE, width=(0.4, 0.8), subjects=("loader",), textures=4),
)
# From a drone that circles fast, a standing truck seems to turn and to drive over the ground.
CIRCLED = replace(
    CLOSE,
    elevation_deg=(15, 45),
    distance_m=(18, 35),
    width=(0.35, 0.8),
    mounts=(0, 0, 0, 1),
    orbit=6,
    subjects=("truck",),
)
# And under any moving camera, a machine that labours seems to stand.
LABOURING = replace(
    CLOSE, pace=(1.5, 4), mounts=(0, 0, 0.3, 0.7), orbit=2.5, subjects=("dozer", "dozer", "roller", "loader")
)
SCORED_SITE = replace(
    WIDE,
    elevation_deg=(10, 45),
    distance_m=(30, 60),
    width=(0.2, 0.26),
    shake_px=(-1.5, 1.5),
    mounts=(0.75, 0, 0.25, 0),
    size=(960, 540),
    textures=100,
)


class Site:
    def __init__(self, seed: int, duration_s: float, family: SiteFamily = WIDE) -> None:
        rng = np.random.default_rng([seed, 5])
        self.family, self.duration_s, self._crf = family, duration_s, int(rng.integers(*family.crf))
        self._lead_s = rng.uniform(30, 150)  # the film starts part of the way into the work
        wanted = str(rng.choice(family.subjects)) if family.subjects else ""
        pace, bustle = rng.uniform(*family.pace), rng.uniform(*family.bustle)
        self._layout = layout = Layout(rng, self._lead_s + duration_s, pace, bustle, wanted)
        by_type = {machine.type: machine for machine in layout.machines}
        self._subject = layout.machines[0] if wanted in ("", "loader", "truck") else by_type[wanted]
        framed = [self._subject] if wanted else [self._subject, by_type["dozer"]]
        times = self._lead_s + np.linspace(0, duration_s, 12)
        places = [machine.place(time_s) for machine in framed for time_s in times]
        places += [np.zeros(3), layout.haulage.head.place] * (wanted in ("", "truck"))
        subjects = np.vstack([places, np.add(places, (0, 0, 3.5))])
        self._camera = self._placed_camera(rng, subjects)
        self._light, self._scenery = raster.daylight(rng), layout.scenery(self._camera.home.eye, subjects)
        self._truth: Truth | None = None

    def _placed_camera(self, rng: np.random.Generator, subjects: Array) -> Camera:
        """Out of the machines' way, with the subjects in its picture, and the places where trucks appear not."""
        ends = np.array([end.ahead(m).place for end in self._layout.haulage.ends for m in (-6, 0, 8)])
        tried = []
        for _ in range(CAMERA_TRIES):
            camera, faults = Camera(rng, self.family, subjects, rng.uniform(0, 2 * np.pi)), 0.0
            for time_s in np.linspace(0, self.duration_s, 6):
                view = self._view(camera, time_s)
                gap_m = np.linalg.norm(self._layout.taken - view.eye[:2], axis=1).min()
                faults += 3 * (view.eye[2] < 0.7 or (view.eye[2] < 7 and gap_m < 3))
                faults += survey.in_picture(view, ends, -0.05).any()
                faults += 0 if self.family.subjects else 2 * (~survey.in_picture(view, subjects, 0.04)).any()
            tried.append((faults, camera))
            if not faults:
                break
        return min(tried, key=lambda pair: pair[0])[1]

    def _view(self, camera: Camera, time_s: float) -> raster.View:
        """Whoever holds the camera is a second or two behind."""
        body = np.mean([self._subject.place(self._lead_s + time_s - lag_s) for lag_s in (0, 0.7, 1.4)], axis=0)
        return camera.view(time_s, body + np.array([0, 0, 1.6]))

    def frames(self) -> Iterator[tuple[float, Array]]:
        layout, family = self._layout, self.family
        renderer = raster.Renderer(self._scenery, self._light, atlas(family.textures), self._camera.is_fixed)
        seen = []
        for index in range(round(self.duration_s * family.fps)):
            time_s = index / family.fps
            view, script_s = self._view(self._camera, time_s), self._lead_s + time_s
            meshes = [machine.posed(script_s) for machine in layout.machines]
            moving = [mesh.labelled(part) for part, mesh in enumerate(meshes, 1) if mesh and _shows(mesh, view)]
            others = filter(None, (actor(script_s) for actor in layout.actors))
            canvas = renderer.frame(moving + [mesh for mesh in others if _shows(mesh, view)], view)
            seen.append([survey.observe(mesh, part, view, canvas) for part, mesh in enumerate(meshes, 1)])
            yield time_s, self._camera.expose(canvas.colour, time_s)
        first = self._view(self._camera, 0)
        self._truth = Truth(
            duration_s=self.duration_s,
            fps=family.fps,
            machines=survey.machines(layout, seen, self._lead_s, self.duration_s, family.fps),
            ground=survey.ground(first),
            camera_m=tuple(first.eye.round(3)),
            camera_is_fixed=self._camera.is_fixed,
        )

    @property
    def truth(self) -> Truth:
        """What hides what is known only from the pictures, so this draws them if they have not been drawn."""
        if self._truth is None:
            for _ in self.frames():
                pass
        assert self._truth
        return self._truth

    def save(self, video: Path) -> None:
        """Write the video, and its truth beside it."""
        write_video(video, self.frames(), self.family.fps, self._crf)
        write_text(truth_path(video), self.truth.model_dump_json())


def _shows(mesh: Mesh, view: raster.View) -> bool:
    """Whether it, or its shadow, may reach the picture."""
    return bool(survey.in_picture(view, mesh.corners[::16, 0], -0.3).any())
