"""Where a machine was on the site's plan. It has one place while it stands, and one a second at most on the move."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter

import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.site.layout import Place

FROM, UNTIL, XY = np.s_[:, 0], np.s_[:, 1], np.s_[:, 2:]  # in an array of places, which are in order and apart
KEYS = ("time_s", "until_s", "x_m", "y_m")
HOLDS_S = 900.0  # at the longest, for a position that does not say until when
LEAVE_M, STAND_S = 2.0, 3.5  # a machine that has stood this long has moved only when it is this far away
BRIDGED_S = 10.0  # a machine that is lost for no longer is taken to have gone straight on


def table(places: Sequence[Place] | Array) -> Array:
    return np.reshape(np.array(places, float), (-1, 4))


def during(places: Sequence[Place], from_s: float, to_s: float, zero_s: float = 0.0) -> Iterator[Place]:
    """What lies in a period, with its times counted from `zero_s`."""
    for index in range(bisect_right(places, from_s + 1e-3, key=itemgetter(1)), len(places)):
        start_s, end_s, x_m, y_m = places[index]
        if start_s > to_s - 1e-3:
            return
        yield round(max(start_s, from_s) - zero_s, 3), round(min(end_s, to_s) - zero_s, 3), x_m, y_m


def joined(places: Iterable[Place]) -> list[Place]:
    found: list[Place] = []
    for place in places:
        goes_on = found and found[-1][2:] == place[2:] and abs(found[-1][1] - place[0]) < 1e-3
        found.append((found.pop()[0], *place[1:]) if goes_on else place)
    return found


def at(places: Array, times_s: Array) -> Array:
    """[time, xy], which is NaN where no position is known."""
    rows = np.vstack([places, np.full(4, np.nan)])[np.searchsorted(places[FROM], times_s, "right") - 1]
    return np.where((times_s < rows[UNTIL])[:, None], rows[XY], np.nan)


def of_both(first: Array, second: Array) -> Array:
    """Where both have a place, the first decides."""
    edges_s = np.unique([*first[:, :2].ravel(), *second[:, :2].ravel()])
    ours, theirs = (at(own, edges_s[:-1]) for own in (first, second))
    rows = np.column_stack([edges_s[:-1], edges_s[1:], np.where(np.isnan(ours), theirs, ours)])
    return table(joined(map(tuple, rows[np.isfinite(rows[:, 2])].tolist())))


def held(rows: Array) -> Array:
    """From positions in any order, whose `UNTIL` may be NaN. None lasts beyond the next."""
    rows = rows[np.argsort(rows[FROM], kind="stable")]
    rows[UNTIL] = np.where(np.isnan(rows[UNTIL]), rows[FROM] + HOLDS_S, rows[UNTIL])
    rows[:-1, 1] = np.minimum(rows[:-1, 1], rows[1:, 0])
    return rows[np.isfinite(rows).all(axis=1) & (rows[FROM] < rows[UNTIL])]


def listed(places: Array) -> Array:
    """As a result gives them. A stand is given again for its last second, so that a line through them is right."""
    ends = places[places[UNTIL] - places[FROM] > STAND_S]
    ends[FROM] = ends[UNTIL] - 1
    return held(np.vstack([places, ends])).round(3)


def distance_m(places: Array, arrivals_s: Sequence[float] = ()) -> float:
    """Not from one truck of a fleet to the next, nor while the machine was long out of sight."""
    is_same = np.diff(np.searchsorted(arrivals_s, places[UNTIL] - 1e-3)) == 0
    is_followed = places[1:, 0] - places[:-1, 1] <= BRIDGED_S
    steps_m, stands = np.hypot(*np.diff(places[XY], axis=0).T), places[UNTIL] - places[FROM] > STAND_S
    is_seen_anew = stands[1:] & stands[:-1] & (steps_m < LEAVE_M)  # where it stood, by another track or recording
    return round(float(steps_m[is_same & is_followed & ~is_seen_anew].sum()), 1)
