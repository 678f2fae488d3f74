"""A z-buffered, textured triangle rasteriser. OpenCV has none. Only the nearest surface at a pixel is shaded."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from siteplume.datasets.scenes import scanlines
from siteplume.datasets.scenes.mesh import Mesh, Vector, join, normals, rotation, transformed
from siteplume.datasets.scenes.textures import SIZE, UNIT, sample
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
        return transformed(points, self._matrix, -self._matrix @ self.eye)

    @cached_property
    def _matrix(self) -> Array:
        ahead = (self.target - self.eye) / np.linalg.norm(self.target - self.eye)
        bearing = np.arctan2(-ahead[1], -ahead[0]) if self.bearing is None or ahead[2] > -0.9 else self.bearing
        right = np.array([-np.sin(bearing), np.cos(bearing), 0])
        right -= ahead * (right @ ahead)
        right /= np.linalg.norm(right)
        cos, sin = self.focal_px * np.cos(self.roll), self.focal_px * np.sin(self.roll)
        lens = np.array([[cos, -sin, self.size[0] / 2], [sin, cos, self.size[1] / 2], [0, 0, 1]])
        return lens @ np.stack([right, np.cross(ahead, right), ahead])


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
    corners = np.ascontiguousarray(view.project(mesh.corners).T)
    kept, edges = scanlines.edge_functions(corners, view.size)
    covered = scanlines.spans(corners.take(kept, axis=2), edges, view.size)
    if not len(covered.row):
        return
    window = rows, columns = covered.window()
    nearness, owner = scanlines.nearest(covered, edges.sum(axis=1), window)
    shown = np.flatnonzero(nearness > canvas.nearness[window])
    np.maximum(canvas.nearness[window], nearness, out=canvas.nearness[window])

    mesh = Mesh(*(each.take(kept, axis=0) for each in (mesh.corners, mesh.uv, mesh.surface)))
    shader = _Shader(mesh, edges, view, light, textures)
    # With the part as a fourth channel, a pixel is one integer, which NumPy moves far faster than three bytes.
    picture = cv2.cvtColor(canvas.colour[window], cv2.COLOR_BGR2BGRA)
    picture[..., 3] = canvas.part[window]
    for first in range(0, len(shown), scanlines.BATCH):
        pixel = shown[first : first + scanlines.BATCH]
        y = pixel // picture.shape[1]
        x = pixel - y * picture.shape[1]
        colours = shader.colours(owner.take(pixel), x + columns.start, y + rows.start, 1 / nearness.take(pixel))
        picture.view(np.uint32).reshape(-1)[pixel] = colours.view(np.uint32)[:, 0]
    canvas.colour[window], canvas.part[window] = cv2.cvtColor(picture, cv2.COLOR_BGRA2BGR), picture[..., 3]


class _Shader:
    """The lit materials of a mesh, as tables with a row for each triangle."""

    def __init__(self, mesh: Mesh, edges: Array, view: View, light: Light, textures: Array) -> None:
        normal, sight = normals(mesh.corners), view.eye - mesh.corners[:, 0]
        facing = np.einsum("ij,ij->i", normal, sight) / np.sqrt(np.einsum("ij,ij->i", sight, sight))
        normal *= np.sign(facing)[:, None]
        shade = light.ambient * (0.85 + 0.25 * normal[:, 2]) + 1.3 * (1 - light.ambient) * (normal @ light.sun).clip(0)
        colour, (texture, contrast, tile_m, part) = mesh.surface.T[:3] * shade, mesh.surface.T[3:]
        # Texels that one pixel covers at a depth of one metre: this picks the texture's level.
        texels = SIZE / tile_m / view.focal_px / np.sqrt(np.abs(facing) + 0.02)
        u, v = np.einsum("act,uct->uat", edges, np.ascontiguousarray(mesh.uv.T))
        plain = colour * (1 - contrast) - 0.5  # so that colours round down
        tables = [*u, *v, texels, texture], [*plain, part], [*(colour * contrast / UNIT), 0 * part]
        self._mapping, self._plain, self._gain = (cv2.transpose(np.array(table, np.float32)) for table in tables)
        self._textures = textures

    def colours(self, triangle: Array, x: Array, y: Array, depth: Array) -> Array:
        """[pixel, (blue, green, red, part)]"""
        triangle, x, y = triangle.astype(int), x.astype(np.float32), y.astype(np.float32)
        ua, ub, uc, va, vb, vc, texels, texture = cv2.transpose(self._mapping.take(triangle, axis=0))
        u, v = (ua * x + ub * y + uc) * depth, (va * x + vb * y + vc) * depth
        grain = sample(self._textures, texture, u, v, texels * depth).astype(np.float32)
        grain *= self._gain.take(triangle, axis=0)
        return cv2.add(grain, self._plain.take(triangle, axis=0), dtype=cv2.CV_8U)


def cast_shadow(canvas: Canvas, mesh: Mesh, view: View, light: Light) -> None:
    """Darken the ground where the mesh's shadow falls on the plane z = 0."""
    lift = light.sun / light.sun[2]  # of a point one metre up, from its shadow
    moved = (view.project(lift) - view.project(np.zeros(3)))[:, None, None]
    flat = np.ascontiguousarray(view.project(mesh.corners).T) - moved * mesh.corners.T[2].copy().clip(0)
    flat = flat.compress((flat[2] > 1).all(axis=0), axis=2)
    x, y = pixels = (flat[:2] / flat[2]).astype(np.int32)
    # Small triangles add nothing.
    is_large = np.abs((x[1] - x[0]) * (y[2] - y[0]) - (y[1] - y[0]) * (x[2] - x[0])) > 12
    shadow, darkness = np.zeros_like(canvas.part), round(255 * (1 - light.ambient))
    for corners in np.ascontiguousarray(pixels.T[is_large]):
        cv2.fillConvexPoly(shadow, corners, darkness)
    left, top, width, height = cv2.boundingRect(shadow)
    window = np.s_[max(top - 2, 0) : top + height + 2, max(left - 2, 0) : left + width + 2]
    lit = 255 - cv2.blur(shadow[window], (3, 3)) * (canvas.part[window] == GROUND)
    canvas.colour[window] = cv2.multiply(canvas.colour[window], cv2.cvtColor(lit, cv2.COLOR_GRAY2BGR), scale=1 / 255)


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
