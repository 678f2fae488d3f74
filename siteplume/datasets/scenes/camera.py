"""The camera that films a scene: where it stands, how it moves, and what it does to the picture."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from siteplume.datasets.scenes.mesh import rotation
from siteplume.datasets.scenes.raster import View
from siteplume.datasets.scenes.textures import noise
from siteplume.numerics.arrays import Array

MOUNTS = ("mast", "pan", "drone", "moving")
SIDE_ON_M = 11.0  # from tail to bucket, at a usual reach


@dataclass(frozen=True)
class Family:
    """The ranges that a scene is drawn from."""

    elevation_deg: tuple[float, float]
    distance_m: tuple[float, float]
    fill: tuple[float, float]  # of the picture, by the space that the machine works in
    pace: tuple[float, float]  # 1 is a 20 t machine; more is slower
    shake_px: tuple[float, float]
    bustle: tuple[float, float]
    crf: tuple[int, int]
    fps: float
    size: tuple[int, int]
    textures: int  # seed of the set
    width: tuple[float, float] | None = None  # of the machine seen side on, as a share of the picture's; replaces fill
    mini: float = 0.15  # the share of scenes with a mini excavator,
    behind_truck: float = 0.0  # with the loaded truck between camera and machine,
    behind_heap: float = 0.0  # or with a heap of spoil there
    mounts: tuple[float, float, float, float] = (0.5, 0.12, 0.23, 0.15)  # shares of `MOUNTS`
    roams: float = 0.0  # the share of scenes in which the machine mostly travels,
    follows: bool = False  # and whether the camera stays on its body
    orbit: float = 1.0  # more takes a moving camera further and faster round the machine
    is_fluent: bool = False  # the operator is a `FluentWork`


def wobble(rng: np.random.Generator, shortest_s: float, longest_s: float, channels: int) -> Callable[[float], Array]:
    """Smooth random signals of about unit size."""
    rates, phases = 2 * np.pi / rng.uniform(shortest_s, longest_s, (4, channels)), rng.uniform(0, 7, (4, channels))
    return lambda time_s: np.sin(rates * time_s + phases).sum(axis=0) / 1.4


class Camera:
    def __init__(self, rng: np.random.Generator, family: Family, workspace: Array, bearing: float) -> None:
        """Frame the points in `workspace`. A camera stands on a mast, pans, drifts, or moves round the machine."""
        u = rng.uniform
        self._rng = rng
        self.bearing, self.distance_m = bearing, u(*family.distance_m)
        self.elevation = np.radians(min(u(*family.elevation_deg), 89.5))
        centre = (workspace.min(axis=0) + workspace.max(axis=0)) / 2
        eye = centre + rotation(self.bearing, self.elevation)[:, 0] * self.distance_m
        seen = View(eye, centre, 1, (0, 0)).project(workspace)
        filling_px = float(min(family.size / (2 * np.abs(seen[:, :2] / seen[:, 2:]).max(axis=0))))
        focal_px = u(*family.fill) * filling_px
        if family.width:
            focal_px = np.exp(u(*np.log(family.width))) * family.size[0] / SIDE_ON_M * self.distance_m
        target = centre + rng.normal(0, 3, 3) * (1, 1, 0.4) * max(1 - focal_px / filling_px, 0.1)
        self._follows = family.follows
        self.home = View(eye, target, focal_px, family.size, rng.normal(0, 0.02), bearing)
        kind = rng.choice(MOUNTS, p=family.mounts)
        self._drift_m = u(0.5, 2.5) * (kind in ("drone", "moving")) * self.distance_m / 30
        self._pan_m = u(0.3, 1.0) * (kind != "mast")
        # Radians round the machine, and the share of the distance by which it comes and goes.
        self._orbit, self._dolly = (u(0.1, 0.35) * family.orbit, u(0.03, 0.15)) if kind == "moving" else (0.0, 0.0)
        self._path = wobble(rng, 25, 70, 2)
        self._shake_m = max(u(*family.shake_px), 0) * self.distance_m / self.home.focal_px
        self._slow, self._quick = wobble(rng, 25, 90, 6), wobble(rng, 0.3, 2.5, 4)
        self._exposure, self._exposure_gain, self._flicker = wobble(rng, 4, 30, 1), u(0, 0.1), u(0, 0.012)
        self._gamma, self._blur_px, self._grain = np.exp(u(-0.5, 0.15)), u(0.5, 0.9), u(0.5, 4)
        self._clouds = 1 - u(0, 0.3) * (rng.random() < 0.4) / (1 + np.exp(-3 * noise(rng, 64, 2.5)))
        self._clock_s = rng.integers(86_400) if rng.random() < 0.4 else None
        self._clock_at = (round(u(0.02, 0.6) * family.size[0]), round(rng.choice([0.07, 0.96]) * family.size[1]))
        self._grey = rng.random() < 0.12
        self._noise = rng.normal(0, self._grain, (2 * family.size[1], family.size[0], 3)).round().astype(np.int8)

    @property
    def is_fixed(self) -> bool:
        return not (self._drift_m or self._pan_m or self._shake_m or self._follows)

    def view(self, time_s: float, body: Array) -> View:
        slow, quick, home = self._slow(time_s), self._quick(time_s) * self._shake_m, self.home
        round_by, nearer = self._path(time_s) * (self._orbit, self._dolly)
        eye = home.target + rotation(round_by) @ (home.eye - home.target) * (1 - nearer)
        eye += self._drift_m * slow[:3] * (1, 1, 0.25)
        if self._follows:
            eye += (body - home.target) * (0.6, 0.6, 0)
        target = (body if self._follows else home.target) + self._pan_m * slow[3:] * (1, 1, 0.3) + quick[:3]
        return View(eye, target, home.focal_px, home.size, home.roll + quick[3] / 40, self.bearing + round_by)

    def expose(self, picture: Array, time_s: float) -> Array:
        """Add cloud shadows, changing exposure, softness, sensor noise and the recorder's clock."""
        gain = 1 + self._exposure_gain * self._exposure(time_s)[0] + self._rng.normal(0, self._flicker)
        drifted = np.array([[0.5, 0, 0.8 * time_s], [0, 0.5, 0]])
        clouds = cv2.warpAffine(self._clouds * 255, drifted, (64, 36), None, cv2.WARP_INVERSE_MAP | 1, cv2.BORDER_WRAP)
        shade = cv2.cvtColor(cv2.resize(clouds.astype(np.uint8), self.home.size), cv2.COLOR_GRAY2BGR)
        picture = cv2.multiply(cv2.GaussianBlur(picture, (3, 3), self._blur_px), shade, scale=gain / 255)
        picture = cv2.LUT(picture, (255 * np.linspace(0, 1, 256) ** self._gamma).astype(np.uint8))
        row = self._rng.integers(len(picture))
        picture = cv2.add(picture, self._noise[row : row + len(picture)], dtype=cv2.CV_8U)
        if self._grey:
            picture = cv2.cvtColor(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)
        if self._clock_s is not None:
            now = int(self._clock_s + time_s)
            text = f"CAM 1  {now // 3600 % 24:02}:{now // 60 % 60:02}:{now % 60:02}"
            cv2.putText(picture, text, self._clock_at, cv2.FONT_HERSHEY_SIMPLEX, 0.5, (255, 255, 255), 1, cv2.LINE_AA)
        return picture
