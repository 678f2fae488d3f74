"""The rasteriser, against rays cast one triangle at a time."""

import numpy as np
import pytest
from support import SMALL

from siteplume.datasets.scenes import raster, scanlines, textures
from siteplume.datasets.scenes.mesh import Material, triangles

VIEW = raster.View(np.array([0.0, -6, 2]), np.zeros(3), 60, (96, 64), 0.1)
LIGHT = raster.Light(np.array([0.0, 0, 1]), 1, (0, 0, 0))


def drawn(mesh):
    canvas = raster.blank(VIEW, LIGHT)
    raster.draw(canvas, mesh, VIEW, LIGHT, textures.atlas(SMALL.textures))
    return canvas


@pytest.mark.parametrize("seed", range(3))
def test_the_nearest_triangle_shows_even_if_it_passes_the_camera(seed, monkeypatch):
    monkeypatch.setattr(scanlines, "BATCH", 1000)
    rng = np.random.default_rng(seed)
    corners = rng.normal(0, 3, (60, 1, 3)) + rng.normal(0, 1, (60, 3, 3))
    corners[0] = (-40, -30, -1), (40, -30, -1), (0, 20, -1)
    canvas = drawn(triangles(corners, Material((90, 90, 90))).labelled(np.arange(1, 61)))
    y, x = np.indices(canvas.part.shape)
    weights = np.dstack([x, y, x * 0 + 1]) @ np.linalg.inv(VIEW.project(corners))[:, None]
    nearness = weights.sum(axis=3) * (weights >= 0).all(axis=3)
    assert canvas.nearness == pytest.approx(nearness.max(axis=0), rel=1e-5)
    assert np.array_equal(canvas.part, (nearness.argmax(axis=0) + 1) * nearness.any(axis=0))
    assert len(np.unique(canvas.part)) > 10


def test_what_is_out_of_sight_changes_nothing():
    behind = triangles(np.array([[(0.0, -20, 0), (1, -20, 0), (0, -20, 1)]]), Material((90, 90, 90)))
    canvas = drawn(behind)
    raster.cast_shadow(canvas, behind, VIEW, LIGHT._replace(ambient=0.5))
    assert all(map(np.array_equal, canvas, raster.blank(VIEW, LIGHT)))


def test_a_texture_tiles_and_is_averaged_from_afar():
    def sampled(u, v, texels):
        texture, texels = np.full_like(u, textures.PHOTOS[0]), np.full_like(u, texels)
        return textures.sample(textures.atlas(SMALL.textures), texture, u, v, texels)[:, 1] / textures.UNIT

    v, u = (np.indices((32, 32), np.float32).reshape(2, -1) + 0.5) / 32
    near, far = sampled(u, v, 1), sampled(u, v, 16)
    assert sampled(u - 3, v + 2, 1) == pytest.approx(near)
    assert sampled(u * 0, v, 1) == pytest.approx(sampled(u * 0 + 1 - 1e-6, v, 1), abs=0.01)
    assert far.mean() == pytest.approx(1, abs=0.001)
    assert far.std() < near.std() / 2
