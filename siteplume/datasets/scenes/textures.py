"""Surface textures: noise, strata, rubble and photographs, as multipliers around 1."""

from functools import cache
from itertools import accumulate

import cv2
import numpy as np

from siteplume.errors import needs_extra
from siteplume.numerics.arrays import Array

SIZE = 512
UNIT = 4096  # the texel that multiplies by 1
MOST_TEXELS = 1.4  # across a pixel, before a smaller level is taken
SOILS = range(0, 12)
PANELS = range(12, 18)
PHOTOS = range(18, 26)
# A texture's sheet has its levels, each half the side of the last and with a rim of one texel. The smaller lie in a row
# below the first.
_SIDES = [SIZE >> level for level in range(6)]
_LEFTS = [0, *accumulate((side + 2 for side in _SIDES[1:-1]), initial=0)]
_TOPS = [0] + [SIZE + 2] * 5
_SHEET = (SIZE + 2 + SIZE // 2 + 2, SIZE + 2)
# By a float32's exponent, which is 127 from 1 to 2: the level's side, and the corner of its first texel.
_LEVELS = (np.array([_SIDES, _LEFTS, _TOPS]) + np.array([[0], [0.5], [0.5]])).astype(np.float32)
_LEVELS = _LEVELS.take(np.arange(256) - 126, axis=1, mode="clip")


def noise(rng: np.random.Generator, size: int, roughness: float) -> Array:
    """Tiling noise of unit variance, whose amplitude falls with frequency to the power `roughness`."""
    white = rng.normal(size=(size, size)).astype(np.float32)
    field = np.fft.irfft2(np.fft.rfft2(white) * _frequencies(size) ** -float(roughness))
    return (field - field.mean()) / field.std()


@cache
def _frequencies(size: int) -> Array:
    return (np.hypot(np.fft.fftfreq(size)[:, None], np.fft.rfftfreq(size)) + 2 / size).astype(np.float32)


def _soil(rng: np.random.Generator, kind: int) -> Array:
    grain = noise(rng, SIZE, rng.uniform(0.8, 1.4))
    if kind == 1:  # wheel ruts and rock strata
        rows = np.arange(SIZE)[:, None] + 12 * noise(rng, SIZE, 3.0)
        grain = 0.7 * grain + 0.7 * noise(rng, SIZE, 0.9)[0][rows.astype(int) % SIZE]
    elif kind == 2:  # stones and rubble
        for radius in np.sort(1.5 + rng.pareto(2.2, 2500).clip(0, 9) * 3)[::-1]:
            corners = (rng.uniform(0, SIZE, 2) + rng.normal(0, radius, (4, 2))).astype(np.int32)
            cv2.fillConvexPoly(grain, corners + 2, -2.5)
            cv2.fillConvexPoly(grain, corners, rng.normal(0.4, 1))
    elif kind == 3:  # damp patches
        grain = 0.6 * grain + np.tanh(4 * noise(rng, SIZE, 1.5))
    return np.exp(0.28 * grain[..., None] + 0.015 * np.dstack([noise(rng, SIZE, 1.6) for _ in range(3)]))


def _panel(rng: np.random.Generator) -> Array:
    """Painted steel or a wall: seams, hatches, grilles, lettering and dirt."""
    panel = np.ones((SIZE, SIZE), np.float32)
    for _ in range(90):
        (x, y), (width, height) = rng.integers(0, SIZE, 2).tolist(), rng.integers(8, 70, 2).tolist()
        tone, kind = float(rng.choice([0.1, 0.3, 0.7, 1.5, 2.2])), rng.integers(4)
        if kind == 0:
            for row in range(y, y + height, 6):
                cv2.line(panel, (x, row), (x + width, row), tone, 2)
        elif kind == 1:
            letters = "".join(rng.choice(list("ABCDEHKLMORSTVX0238"), rng.integers(3, 7)))
            cv2.rectangle(panel, (x, y), (x + width, y + 3), tone, -1)
            ink = cv2.putText(np.zeros((SIZE, SIZE), np.uint8), letters, (x, y), cv2.FONT_HERSHEY_SIMPLEX, 0.7, 255, 2)
            panel[ink > 127] = tone
        else:
            cv2.rectangle(panel, (x, y), (x + width, y + height), tone, 2 if kind == 2 else -1)
    return (panel[::-1] * np.exp(0.12 * noise(rng, SIZE, 1.3)))[..., None].repeat(3, axis=2)


def _photos() -> list[Array]:
    """Public-domain photographs that ship inside scikit-image. They bring edges that noise lacks."""
    with needs_extra("dev"):
        from skimage import data

    names = ("gravel", "grass", "brick", "camera", "coffee", "rocket", "astronaut", "chelsea")
    photos = [cv2.resize(getattr(data, name)(), (SIZE, SIZE)).astype(np.float32) + 10 for name in names]
    return [np.broadcast_to(np.atleast_3d(photo), (SIZE, SIZE, 3))[::-1, :, ::-1] for photo in photos]


@cache
def atlas(seed: int) -> Array:
    """The textures' sheets, one below another. Minus a seed gives the same, with soils in place of the photographs."""
    rng = np.random.default_rng(abs(seed))
    textures = [*(_soil(rng, i % 4) for i in SOILS), *(_panel(rng) for _ in PANELS)]
    textures += textures[: len(PHOTOS)] if seed < 0 else _photos()
    sheets = np.zeros((len(textures), *_SHEET, 4), np.uint16)
    for sheet, texture in zip(sheets, textures, strict=True):
        level = cv2.cvtColor(np.ascontiguousarray(texture * (UNIT / texture.mean()), np.float32), cv2.COLOR_BGR2BGRA)
        for side, left, top in zip(_SIDES, _LEFTS, _TOPS, strict=True):
            level = cv2.resize(level, (side, side), interpolation=cv2.INTER_AREA)
            rimmed = cv2.copyMakeBorder(level, 1, 1, 1, 1, cv2.BORDER_WRAP)
            sheet[top : top + side + 2, left : left + side + 2] = rimmed.round()
    return sheets.reshape(-1, *sheets.shape[2:])


def sample(textures: Array, texture: Array, u: Array, v: Array, texels: Array) -> Array:
    """[pixel, (blue, green, red, unused)], from float32 places in tiles. A pixel covers `texels` of the first level."""
    exponent = ((texels / MOST_TEXELS).view(np.int32) >> 23).astype(np.uint8)[None]
    side, left, top = (cv2.LUT(exponent, table) for table in _LEVELS)
    x, y = (u - np.floor(u)) * side + left, (v - np.floor(v)) * side + top + texture * _SHEET[0]
    return cv2.remap(textures, x, y, cv2.INTER_LINEAR)[0]
