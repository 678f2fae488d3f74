"""The quick trench estimate of Hajji and Lewis: a regression on RSMeans data, in the US units that it was fitted in."""

import math
from typing import NamedTuple

from siteplume.errors import UsageError

M_PER_FT, M3_PER_YD3 = 0.3048, 0.764554857984
# As in the paper's Table II and its examples. Its Table I swaps common earth and sand-gravel.
SOILS = {"common-earth": 8.465, "sandy-clay-loam": 14.907, "sand-gravel": 16.412, "clay": 0.0}
SETUPS = {"regular": 3.317, "truck-mounted": 4.166, "trench-box": 0.0}
FITTED_BUCKET_YD3, FITTED_DEPTH_FT = (0.5, 3.5), (6.0, 24.0)


class Estimate(NamedTuple):
    volume_yd3: float
    yd3_per_h: float
    warnings: list[str]

    @property
    def hours(self) -> float:
        return self.volume_yd3 / self.yd3_per_h


def estimate(length_ft: float, width_ft: float, depth_ft: float, bucket_yd3: float, soil: str, setup: str) -> Estimate:
    for name, value, known in (("soil", soil, SOILS), ("setup", setup, SETUPS)):
        if value not in known:
            raise UsageError(f"unknown {name} {value!r}; choose from {', '.join(known)}")
    if not all(0 < size < math.inf for size in (length_ft, width_ft, depth_ft, bucket_yd3)):
        raise UsageError("the trench's length, width and depth, and the bucket, must be above 0")
    warnings = [
        f"The {name} is outside the {low:g} to {high:g} {us} ({low * factor:.2f} to {high * factor:.2f} {metric}) "
        "that the estimate was fitted for."
        for name, value, (low, high), us, metric, factor in (
            ("bucket", bucket_yd3, FITTED_BUCKET_YD3, "yd³", "m³", M3_PER_YD3),
            ("depth", depth_ft, FITTED_DEPTH_FT, "ft", "m", M_PER_FT),
        )
        if not low <= value <= high
    ]
    if (rate := -3.946 + SOILS[soil] - 2.069 * depth_ft + 55.131 * bucket_yd3 + SETUPS[setup]) <= 0:
        raise UsageError("the estimate gives no output for so small a bucket at this depth")
    return Estimate(length_ft * width_ft * depth_ft / 27, rate, warnings)
