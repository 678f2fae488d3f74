"""A rendered excavator that does nothing but travel in a straight line, under a fixed camera."""

import measuring  # noqa: F401 (it makes the tests' helpers importable)
import numpy as np
from yard import Yard

from siteplume import analyze
from siteplume.datasets.scenes.excavator import Excavator, Pose

HEADINGS_DEG = {"Across": 0, "Away": 90, "Obliquely away": 135, "Obliquely towards": 225, "Towards": 270}
CAMERAS_M, SEEDS = (3, 9, 25), (6000, 6001)  # heights, 40 m from the machine
SECONDS, SPEED_M_S = 12, 0.8


def hauling_share(heading_deg, height_m, seed, work):
    path, heading = work / "travel" / f"{heading_deg}-{height_m}-{seed}.mp4", np.radians(heading_deg)
    if not path.exists():
        yard = Yard(height_m, seed)
        machine = Excavator(yard.rng, yard.soil)

        def meshes(time_s):
            x, y = SPEED_M_S * (time_s - SECONDS / 2) * np.array([np.cos(heading), np.sin(heading)])
            return [machine.posed(Pose(x, y, heading, heading, 6, 2.5, -2.2, 0, 0))]

        yard.film(path, SECONDS, meshes)
    return analyze(path).machines[0].seconds["hauling"] / SECONDS


def rows(work):
    for name, heading_deg in HEADINGS_DEG.items():
        shares = ([hauling_share(heading_deg, height_m, seed, work) for seed in SEEDS] for height_m in CAMERAS_M)
        yield name, *(float(np.mean(each)) for each in shares)
