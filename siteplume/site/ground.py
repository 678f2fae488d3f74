"""A camera's ground points: places on the ground that are known both in its picture and on the site's plan."""

from collections.abc import Sequence

import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.numerics.planes import firmness, homography, lifted, mapped
from siteplume.site.layout import DOUBTFUL_M, Fit, Ground

FEWEST, MOST = 4, 100
LEAST_FIRM = {"on the plan": 0.02, "in the picture": 0.008}  # a low camera squeezes the ground together
SMALLEST_M, LARGEST_M = 2.0, 3000.0  # across the points. Others are in degrees or in millimetres
USELESS_M = 5.0  # as the error of the fit
_FORM = "write each point as [x, y, x_m, y_m]: from 0 to 1 across and down the picture, and then metres on the plan"


def parse_ground(points: Sequence[Sequence[float]]) -> Ground:
    try:
        ground = tuple((float(x), float(y), float(x_m), float(y_m)) for x, y, x_m, y_m in points)
    except (TypeError, ValueError):
        raise ValueError(_FORM) from None
    if not all(0 <= x <= 1 and 0 <= y <= 1 and abs(x_m) + abs(y_m) < 1e9 for x, y, x_m, y_m in ground):
        raise ValueError(_FORM)
    return ground


def to_picture(ground: Ground) -> tuple[Array, Array]:
    """The points' middle on the plan, and the homography from metres about that to fractions of the picture."""
    seen, plan = np.hsplit(np.array(ground), 2)
    matrix = homography(plan - (middle := plan.mean(axis=0)), seen)
    return middle, matrix * np.copysign(1, matrix[2, 2])


def fit_of(camera: str, ground: Ground) -> Fit:
    """Raises ValueError for points that no camera could see so."""
    if not FEWEST <= len(ground) <= MOST:
        raise ValueError(f"give from {FEWEST} to {MOST} ground points, and not {len(ground)}")
    seen, plan = np.hsplit(np.array(ground), 2)
    for (where, least), points in zip(LEAST_FIRM.items(), (plan, seen), strict=True):
        if firmness(points) < least:
            raise ValueError(
                f"its ground points lie in a line {where}, or all but one do; spread them out, as a yard's corners are"
            )
    if not SMALLEST_M <= (across_m := np.ptp(plan, axis=0).max()) <= LARGEST_M:
        raise ValueError(f"its ground points lie {across_m:,.6g} m apart; give metres, and not degrees or millimetres")
    if fault := _fault(ground):
        raise ValueError(f"its ground points {fault}{suspect(ground)}")
    return Fit(camera, len(ground), _error_m(ground))


def _fault(ground: Ground) -> str:
    middle, matrix = to_picture(ground)
    if (lifted(np.array(ground)[:, 2:] - middle) @ matrix[2]).min() <= 0:
        return "are in one order in the picture and in another on the plan; check that each has its own metres"
    if (error_m := _error_m(ground) or 0) > USELESS_M:
        return f"disagree by {error_m:,.1f} m; check their order, and that each has its own metres"
    if np.linalg.det(matrix) > 0:  # since y runs down the picture
        return "show the plan in a mirror; check their order, and that x is to the right (east) and y up (north)"
    return ""


def _error_m(ground: Ground) -> float | None:
    """The root mean square on the plan, allowing for the four points' worth that any fit takes up."""
    if len(ground) == FEWEST:
        return None
    (middle, matrix), (seen, plan) = to_picture(ground), np.hsplit(np.array(ground), 2)
    misses = mapped(np.linalg.inv(matrix), seen) + middle - plan
    return round(float(np.sqrt(np.square(misses).sum() / (len(ground) - FEWEST))), 2)


def suspect(ground: Ground) -> str:
    """Names the one point without which the others agree, where enough are left to tell."""
    rests = (ground[:index] + ground[index + 1 :] for index in range(len(ground) * (len(ground) > FEWEST + 1)))
    agreed_m = DOUBTFUL_M * min((_error_m(ground) or USELESS_M) / USELESS_M, 1)
    odd = [n for n, rest in enumerate(rests, 1) if not _fault(rest) and (_error_m(rest) or 0) < agreed_m]
    return f". Without point {odd[0]} they agree" if len(odd) == 1 else ""
