"""A z-buffered, textured triangle rasteriser. OpenCV has none, so the pixel loop is compiled by Numba."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from numba import njit

from siteplume.datasets.scenes.mesh import Mesh, Vector, join, normals, rotation
from siteplume.datasets.scenes.textures import LEVELS, SIZE
from siteplume.numerics.arrays import Array

GROUND = 255  # the part that shadows fall on


@dataclass(frozen=True)
class View:
    """A pinhole camera at `eye`, looking at `target`."""

    eye: Array
    target: Array
    focal_px: float
    size: tuple[int, int]  # width, height
    roll: float = 0.0
    bearing: float | None = None  # of the eye from the target, for a camera that may look straight down

    def project(self, points: Array) -> Array:
        """World points to homogeneous pixels (x·depth, y·depth, depth)."""
        ahead = (self.target - self.eye) / np.linalg.norm(self.target - self.eye)
        bearing = np.arctan2(-ahead[1], -ahead[0]) if self.bearing is None or ahead[2] > -0.9 else self.bearing
        right = np.array([-np.sin(bearing), np.cos(bearing), 0])
        right -= ahead * (right @ ahead)
        right /= np.linalg.norm(right)
        cos, sin = self.focal_px * np.cos(self.roll), self.focal_px * np.sin(self.roll)
        lens = np.array([[cos, -sin, self.size[0] / 2], [sin, cos, self.size[1] / 2], [0, 0, 1]])
        matrix = lens @ np.stack([right, np.cross(ahead, right), ahead])
        return ((points.reshape(-1, 3) - self.eye) @ matrix.T).reshape(points.shape)


class Light(NamedTuple):
    sun: Array  # unit vector towards it
    ambient: float  # the share of light that reaches shade
    sky: Vector


def daylight(rng: np.random.Generator) -> Light:
    """Anything from hard low sun to overcast."""
    sun = rotation(rng.uniform(0, 2 * np.pi), rng.uniform(0.45, 1.35))[:, 0]
    return Light(sun, rng.uniform(0.4, 0.92), rng.uniform(200, 255) - rng.uniform(0, 110) * np.array([0, 0.5, 1]))


class Canvas(NamedTuple):
    colour: Array
    nearness: Array  # 1 / depth
    part: Array

    def copy(self) -> "Canvas":
        return Canvas(*(layer.copy() for layer in self))


def blank(view: View, light: Light) -> Canvas:
    width, height = view.size
    sky = np.linspace(light.sky, (235, 230, 225), height).astype(np.uint8)[:, None]
    colour = cv2.resize(sky, view.size, interpolation=cv2.INTER_NEAREST)
    return Canvas(colour, np.zeros((height, width), np.float32), np.zeros((height, width), np.uint8))


def draw(canvas: Canvas, mesh: Mesh, view: View, light: Light, textures: Array) -> None:
    normal = normals(mesh.corners)
    sight = view.eye - mesh.corners[:, 0]
    facing = np.einsum("ij,ij->i", normal, sight) / np.linalg.norm(sight, axis=1)
    normal *= np.sign(facing)[:, None]
    surface = mesh.surface.copy()
    shade = light.ambient * (0.85 + 0.25 * normal[:, 2]) + 1.3 * (1 - light.ambient) * (normal @ light.sun).clip(0)
    surface[:, :3] *= shade[:, None]
    # Texels that one pixel covers at a depth of one metre: this picks the texture's level.
    surface[:, 5] = SIZE / surface[:, 5] / view.focal_px / np.sqrt(np.abs(facing) + 0.02)
    _fill(view.project(mesh.corners), mesh.uv, surface, textures, *canvas)


def cast_shadow(canvas: Canvas, mesh: Mesh, view: View, light: Light) -> None:
    """Darken the ground where the mesh's shadow falls on the plane z = 0."""
    flat = view.project(mesh.corners - mesh.corners[..., 2:].clip(0) * light.sun / light.sun[2])
    flat = flat[(flat[..., 2] > 1).all(axis=1)]
    shadow = np.zeros_like(canvas.part)
    pixels = (flat[..., :2] / flat[..., 2:]).astype(np.int32)
    # Only one side of each solid is needed, and small triangles add nothing.
    a, b = pixels[:, 1] - pixels[:, 0], pixels[:, 2] - pixels[:, 0]
    for corners in pixels[np.abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) > 12]:
        cv2.fillConvexPoly(shadow, corners, round(255 * (1 - light.ambient)))
    shadow = cv2.blur(shadow, (3, 3)) * (canvas.part == GROUND)
    cv2.multiply(canvas.colour, cv2.cvtColor(255 - shadow, cv2.COLOR_GRAY2BGR), canvas.colour, 1 / 255)


class Renderer:
    """Draws what moves over the scenery, which is drawn only once if the camera `is_fixed`."""

    def __init__(self, scenery: Mesh, light: Light, textures: Array, is_fixed: bool) -> None:
        self._scenery, self._light, self._textures, self._is_fixed = scenery, light, textures, is_fixed
        self._backdrop: Canvas | None = None

    def frame(self, moving: list[Mesh], view: View) -> Canvas:
        if self._backdrop is None or not self._is_fixed:
            self._backdrop = blank(view, self._light)
            draw(self._backdrop, self._scenery, view, self._light, self._textures)
        canvas = self._backdrop.copy()
        if moving:
            mesh = join(moving)
            cast_shadow(canvas, mesh, view, self._light)
            draw(canvas, mesh, view, self._light, self._textures)
        return canvas


@njit(cache=True, fastmath=True, error_model="numpy")
def _fill(
    corners: Array, uv: Array, surface: Array, textures: Array, colour: Array, nearness: Array, part: Array
) -> None:
    """Edge functions are taken in homogeneous coordinates, so triangles that pass the camera need no clipping."""
    height, width = nearness.shape
    edges = np.empty((3, 3))
    for n in range(len(corners)):
        p = corners[n]
        if max(p[0, 2], p[1, 2], p[2, 2]) < 0.1:
            continue
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            for axis in range(3):
                a, b = (axis + 1) % 3, (axis + 2) % 3
                edges[i, axis] = p[j, a] * p[k, b] - p[j, b] * p[k, a]
        volume = edges[0, 0] * p[0, 0] + edges[0, 1] * p[0, 1] + edges[0, 2] * p[0, 2]
        if abs(volume) < 1e-6:
            continue
        top, bottom = 0, height
        if min(p[0, 2], p[1, 2], p[2, 2]) > 0.1:
            rows = (p[0, 1] / p[0, 2], p[1, 1] / p[1, 2], p[2, 1] / p[2, 2])
            top, bottom = max(int(min(rows)), 0), min(int(max(rows)) + 1, height)
        for i in range(3):
            for axis in range(3):
                edges[i, axis] /= volume
        texture, contrast = textures[int(surface[n, 3])], surface[n, 4]
        for y in range(top, bottom):
            left, right = 0.0, width - 1.0
            for i in range(3):
                offset = edges[i, 1] * y + edges[i, 2]
                if edges[i, 0] > 0:
                    left = max(left, -offset / edges[i, 0])
                elif edges[i, 0] < 0:
                    right = min(right, -offset / edges[i, 0])
                elif offset < 0:
                    right = -1.0
            if left > right:
                continue
            for x in range(int(np.ceil(left)), int(right) + 1):
                w0 = edges[0, 0] * x + edges[0, 1] * y + edges[0, 2]
                w1 = edges[1, 0] * x + edges[1, 1] * y + edges[1, 2]
                w2 = edges[2, 0] * x + edges[2, 1] * y + edges[2, 2]
                if w0 + w1 + w2 <= nearness[y, x]:
                    continue
                nearness[y, x], part[y, x] = w0 + w1 + w2, int(surface[n, 6])
                depth = 1 / (w0 + w1 + w2)
                side, start, texels = SIZE, 0, depth * surface[n, 5]
                while texels > 1.4 and side > SIZE >> (LEVELS - 1):
                    side, start, texels = side // 2, start + side * side, texels / 2
                u = (w0 * uv[n, 0, 0] + w1 * uv[n, 1, 0] + w2 * uv[n, 2, 0]) * depth * side + 1048575.5
                v = (w0 * uv[n, 0, 1] + w1 * uv[n, 1, 1] + w2 * uv[n, 2, 1]) * depth * side + 1048575.5
                du, dv, wrap = u - int(u), v - int(v), side - 1
                u0, u1 = int(u) & wrap, (int(u) + 1) & wrap
                v0, v1 = start + (int(v) & wrap) * side, start + ((int(v) + 1) & wrap) * side
                for c in range(3):
                    upper = texture[v0 + u0, c] * (1 - du) + texture[v0 + u1, c] * du
                    lower = texture[v1 + u0, c] * (1 - du) + texture[v1 + u1, c] * du
                    gain = 1 + contrast * (upper * (1 - dv) + lower * dv - 1)
                    colour[y, x, c] = int(min(max(surface[n, c] * gain, 0.0), 255.0))
