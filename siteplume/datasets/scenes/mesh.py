"""Textured triangle meshes, and the few solids that everything is built from."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import cv2
import numpy as np

from siteplume.numerics.arrays import Array

Vector: TypeAlias = Sequence[float] | Array


class Material(NamedTuple):
    colour: Vector
    texture: int = 0
    contrast: float = 0.5  # how strongly the texture shows
    tile_m: float = 8.0
    part: int = 0  # what the pixel is labelled as


@dataclass(frozen=True)
class Mesh:
    corners: Array  # [triangle, corner, xyz]
    uv: Array  # [triangle, corner, 2], in tiles
    surface: Array  # [triangle, (blue, green, red, texture, contrast, tile_m, part)]

    def moved(self, offset: Vector = (0, 0, 0), yaw: float = 0.0, pitch: float = 0.0) -> "Mesh":
        """Raise the +x end by `pitch`, turn about z by `yaw`, then shift."""
        return Mesh(transformed(self.corners, rotation(yaw, pitch), offset), self.uv, self.surface)

    def spanning(self, start: Array, end: Array) -> "Mesh":
        """For a mesh that runs from 0 to 1 along x."""
        x, y, z = end - start
        stretched = replace(self, corners=self.corners * (math.hypot(x, y, z), 1, 1))
        return stretched.moved(start, math.atan2(y, x), math.atan2(z, math.hypot(x, y)))

    def scaled(self, factor: float) -> "Mesh":
        return replace(self, corners=self.corners * factor)

    def labelled(self, part: int | Array) -> "Mesh":
        surface = self.surface.copy()
        surface[:, -1] = part
        return replace(self, surface=surface)

    @property
    def parts(self) -> Array:
        return self.surface[:, -1]


def rotation(yaw: float, pitch: float = 0.0) -> Array:
    cy, sy, cp, sp = np.cos(yaw), np.sin(yaw), np.cos(pitch), np.sin(pitch)
    return np.array([[cy * cp, -sy, -cy * sp], [sy * cp, cy, -sy * sp], [sp, 0, cp]])


def transformed(points: Array, matrix: Array, offset: Vector) -> Array:
    """matrix @ point + offset. NumPy is slow over a last axis as short as xyz."""
    if not points.size:
        return points
    affine = np.empty((3, 4))
    affine[:, :3], affine[:, 3] = matrix, offset
    return cv2.transform(np.asarray(points, float).reshape(1, -1, 3), affine).reshape(points.shape)


def normals(corners: Array) -> Array:
    (ax, ay, az), (bx, by, bz) = (corners[:, 1] - corners[:, 0]).T, (corners[:, 2] - corners[:, 0]).T
    normal = np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])
    return (normal / (np.sqrt((normal * normal).sum(axis=0)) + 1e-12)).T


def join(meshes: Iterable[Mesh]) -> Mesh:
    return Mesh(*map(np.concatenate, zip(*((m.corners, m.uv, m.surface) for m in meshes), strict=True)))


def triangles(corners: Array, material: Material) -> Mesh:
    """Each triangle takes its texture from the axis plane that it faces most."""
    planes = np.array([[1, 2], [0, 2], [0, 1]])[np.abs(normals(corners)).argmax(axis=1)]
    uv = np.take_along_axis(corners, planes[:, None, :], axis=2) / material.tile_m + material.tile_m * 7 % 1
    return Mesh(corners, uv, np.tile([*material.colour, *material[1:]], (len(corners), 1)).astype(float))


def sheet(grid: Array) -> Array:
    """The triangles of a [row, column, xyz] grid of points."""
    a, b, c, d = grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]
    return np.concatenate([np.stack(corners, axis=2).reshape(-1, 3, 3) for corners in ((a, b, c), (a, c, d))])


def loft(first: Array, second: Array, material: Material) -> Mesh:
    """The solid between two convex outlines with equal numbers of points."""
    rings = np.stack([first, second])
    centres = np.broadcast_to(rings.mean(axis=1, keepdims=True), rings.shape)
    grid = np.stack([centres[0], first, second, centres[1]])
    corners = sheet(np.concatenate([grid, grid[:, :1]], axis=1))
    return triangles(corners[np.abs(normals(corners)).max(axis=1) > 0.1], material)


def prism(outline_xz: Sequence[Vector] | Array, y0: float, y1: float, material: Material) -> Mesh:
    outline = np.asarray(outline_xz, float)
    return loft(np.insert(outline, 1, y0, axis=1), np.insert(outline, 1, y1, axis=1), material)


def block(low: Vector, high: Vector, material: Material) -> Mesh:
    (x0, y0, z0), (x1, y1, z1) = low, high
    return prism([(x0, z0), (x1, z0), (x1, z1), (x0, z1)], y0, y1, material)


def tube(start: Vector, end: Vector, radius: float, material: Material, sides: int = 5) -> Mesh:
    axis = np.subtract(end, start)
    across = np.linalg.svd(axis[None])[2][1:]
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    ring = radius * np.column_stack([np.cos(angles), np.sin(angles)]) @ across
    return loft(ring + start, ring + end, material)


def heap(rng: np.random.Generator, centre: Vector, radius: float, height: float, material: Material) -> Mesh:
    """A lumpy mound: spoil, or a bucketful."""
    out, around = np.meshgrid(np.linspace(0, 1, 5), np.linspace(0, 2 * np.pi, 12), indexing="ij")
    grid = np.dstack([radius * out * np.cos(around), radius * out * np.sin(around), height * (1 - out**1.5)])
    grid[1:] += rng.normal(0, 0.05, grid[1:].shape) * (radius, radius, height)
    grid[:, -1] = grid[:, 0]
    return triangles(sheet(grid + centre), material)
