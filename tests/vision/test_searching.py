"""Where to glance between searches."""

import numpy as np

from siteplume.video.frames import Frame
from siteplume.vision.searching import Glances
from siteplume.vision.windows import Image, unmasked


def test_a_patch_that_shows_nothing_gets_few_glances_and_keeps_none_from_a_newcomer():
    glances, rng, seen = Glances(), np.random.default_rng(0), []
    for tick in range(150):
        picture = np.full((180, 320, 3), 120, np.uint8)
        picture[100:140, 40 + tick // 2 : 80 + tick // 2] = rng.integers(0, 256, (10, 10, 1)).repeat(4, 0).repeat(4, 1)
        if tick >= 120:
            picture[20:45, 320 - 3 * (tick - 117) :][:, :30] = 250 * (tick % 2)
        if place := glances.place(Image(Frame(tick, tick / 5, picture), unmasked((180, 320), ())), np.eye(3), [], []):
            seen.append((tick / 5, place.y0 < 0.3))
    assert 3 <= sum(not is_new for _, is_new in seen) <= 6
    assert min(time_s for time_s, is_new in seen if is_new) < 25.5
