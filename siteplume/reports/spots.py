"""Where each machine ran, gathered into the squares of a grid. The map and the GeoJSON are both made from this."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.record.result import Result
from siteplume.record.zoning import Spent

SQUARES_M = (2, 5, 10, 20, 50, 100, 200, 500, 1000)
MOST_ACROSS = 60


class Spots(NamedTuple):
    """Of one machine, or of one fleet."""

    name: str
    places_m: Array  # [spot, xy]: its mean position in each square
    figures: Array  # [spot, step, FIGURES]


def spots_of(result: Result) -> tuple[list[Spots], float]:
    """And the side of a square."""
    groups = defaultdict(list)
    for machine, spent in result._spent:
        is_kept = np.isfinite(spent.places_m[:, 0]) & (spent.figures[:, :2].sum(axis=1) > 1e-6)
        if is_kept.any():
            groups[machine.fleet or machine.name].append([column[is_kept] for column in spent])
    ran = {name: Spent(*map(np.concatenate, zip(*own, strict=True))) for name, own in groups.items()}
    across_m = np.ptp(np.vstack([own.places_m for own in ran.values()]), axis=0).max() if ran else 0
    side_m = next((side for side in SQUARES_M if across_m <= side * MOST_ACROSS), across_m / MOST_ACROSS)
    return [_gathered(name, own, side_m, len(result._steps_s) - 1) for name, own in ran.items()], side_m


def _gathered(name: str, spent: Spent, side_m: float, steps: int) -> Spots:
    squares, which = np.unique((spent.places_m // side_m) @ [1, 1j], return_inverse=True)
    running_s = spent.figures[:, :2].sum(axis=1)
    places_m = [np.bincount(which, running_s * own) / np.bincount(which, running_s) for own in spent.places_m.T]
    sums = [np.bincount(which * steps + spent.steps, own, len(squares) * steps) for own in spent.figures.T]
    return Spots(name, np.column_stack(places_m), np.column_stack(sums).reshape(len(squares), steps, -1))
