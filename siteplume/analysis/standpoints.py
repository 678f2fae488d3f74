"""From a machine in the picture to the middle of its tracks or wheels on the ground.

What a camera sees of a machine is above the ground, and its lower edge is its near side. So the ground's homography
is made into a whole camera, and a solid of the machine's usual shape is moved about until it looks as the machine does.
"""

from functools import cache
from itertools import product

import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.numerics.planes import lifted, mapped
from siteplume.site.kinds import Kind

FOCAL_LENGTHS = np.geomspace(0.3, 12, 300)  # in picture widths
COARSEST_M = 1.0  # of ground in a pixel. Nearer to the horizon, a position says nothing
# The height of the middle of an excavator's house and tracks, over the root of their area: seen level, and from above.
BODY_HEIGHTS = (0.39, 0.25)
SIZES_M = {Kind.TRUCK: (8.5, 2.6, 3.2), Kind.LOADER: (7.0, 2.5, 3.2), Kind.OTHER: (5.5, 2.5, 3.0)}
ROOFS = {Kind.TRUCK: 0.8, Kind.LOADER: 0.25, Kind.OTHER: 0.3}  # the share of its length that is at its full height
SCALES, STRETCHES = (0.55, 0.7, 0.85, 1.0, 1.15, 1.35), (0.85, 1.0, 1.18)  # of all sides, and of the length
SCALE_SPREAD = 0.2  # among machines of one kind
BOX_SPREAD = 0.05  # of a box's edges, in its size
SHALLOW = 0.5  # as a steepness: below it, positions are less sure along the line of sight than across it


class Camera:
    """With square pixels, and its axis through the middle of the picture."""

    def __init__(self, to_picture: Array, shape: tuple[int, ...]) -> None:
        """From the ground's homography to fractions of a picture of this shape. Its origin must be in front."""
        self._size = np.array(shape[1::-1])
        self._flat = np.diag([*self._size, 1]) @ to_picture
        self._back = np.linalg.inv(self._flat)
        self._matrix, self._px_per_m = self._completed()
        self._eye = np.linalg.solve(self._matrix[:, :3], -self._matrix[:, 3])

    def _completed(self) -> tuple[Array, float]:
        """The focal length is that at which the ground's axes are square and equal. Seen from above, any will do."""
        centring = np.array([[1, 0, -self._size[0] / 2], [0, 1, -self._size[1] / 2], [0, 0, 1]])
        lenses = np.column_stack([*[FOCAL_LENGTHS * self._size.max()] * 2, np.ones(len(FOCAL_LENGTHS))])
        axes = (centring @ self._flat)[:, :2] / lenses[..., None]
        (xx, xy), (_, yy) = np.einsum("fai,faj->ijf", axes, axes)
        longer, shorter = np.sqrt((xx + yy) / 2 + np.outer((1, -1), np.hypot((xx - yy) / 2, xy)))  # singular values
        best = np.argmin(np.log(longer / shorter) ** 2 + 1e-4 * np.log(FOCAL_LENGTHS) ** 2)
        up = np.cross(*axes[best].T) / longer[best]
        column = np.linalg.inv(centring) @ (up * lenses[best])
        return np.insert(self._flat, 2, column, axis=1), lenses[best, 0] * longer[best]

    def foreshortening(self, place: Array) -> Array:
        """The matrix that shortens a step towards the camera or away, where the view is too shallow to judge it."""
        away = place - self._eye[:2]
        lost = max(1 - self._steepness(place) / SHALLOW, 0)
        return np.eye(2) - lost * np.outer(away, away) / (away @ away + 1e-9)

    def _steepness(self, place: Array) -> float:
        """The sine of the angle at which it looks down there."""
        return float(self._eye[2] / np.linalg.norm(self._eye - [*place, 0]))

    def _below(self, pixel: Array, height_m: float) -> Array | None:
        """The ground under a point of the picture that is at this height."""
        level = self._flat + np.outer(self._matrix[:, 2], [0, 0, height_m])
        *place, nearness = np.linalg.solve(level, lifted(pixel))
        return np.divide(place, nearness) if nearness > 0 else None

    def _metres_per_px(self, place: Array) -> float:
        return float(self._flat[2] @ lifted(place)) / self._px_per_m

    def _if_sure(self, place: Array | None) -> Array | None:
        if place is None or not np.isfinite(place).all() or self._metres_per_px(place) <= 0:
            return None
        next_row = mapped(self._back, mapped(self._flat, place) + np.array([0, 1]))
        return place if np.hypot(*(next_row - place)) < COARSEST_M else None

    def under_body(self, centre_px: Array, size_px: float) -> Array | None:
        """Of an excavator. Its size and its distance follow from each other, and are found together."""
        if (beyond := self._below(centre_px, 0.0)) is None:
            return None
        height_px = size_px * float(np.interp(self._steepness(beyond), (0, 1), BODY_HEIGHTS))

        def excess_m(height_m: float) -> float:
            place = self._below(centre_px, height_m)
            return np.nan if place is None else height_m - height_px * self._metres_per_px(place)

        # The distance falls in a straight line with the height, so two heights give the answer.
        low, high = excess_m(0.0), excess_m(0.1)
        return self._if_sure(self._below(centre_px, 0.1 * low / (low - high))) if low < high else None

    def under_box(self, box: Box, kind: Kind) -> Array | None:
        """The mean over headings and sizes, each weighed by how well it fills the box."""
        edges, is_seen = np.multiply(box, np.tile(self._size, 2)), ~np.array(box.cut_sides)
        start = self._below(np.array([edges[::2].mean(), edges[3]]), 0.0)
        if start is None or is_seen.sum() < 3:
            return None
        solids, unlikeliness = _solids(kind)
        places, spread_px = np.tile(start, (len(solids), 1)), BOX_SPREAD * np.sqrt(np.prod(edges[2:] - edges[:2]))
        turned = solids @ self._matrix[:, :3].T
        for _ in range(3):
            misses, slopes = self._misses(turned, places, edges)
            beyond = np.where(is_seen, 0, (misses * [-1, -1, 1, 1]).clip(0))  # a side that is cut off reaches the edge
            misses, slopes = misses * is_seen, slopes * is_seen[:, None]
            steps = np.linalg.solve(slopes.mT @ slopes + 1e-6 * np.eye(2), slopes.mT @ misses[..., None])
            places, left = places + steps[..., 0], misses - (slopes @ steps)[..., 0] + beyond
        costs = np.square(left / (spread_px + 1)).sum(axis=1) / 2 + unlikeliness
        weights = np.exp(costs.min() - costs)
        return self._if_sure(weights @ places / weights.sum())

    def _misses(self, turned: Array, places: Array, edges: Array) -> tuple[Array, Array]:
        """For each solid, how far the box's sides are from its own, and how those move for a metre of x and y."""
        seen = turned + (lifted(places) @ self._flat.T)[:, None]
        depths = seen[..., 2].clip(1e-9)
        x, y = seen[..., 0] / depths, seen[..., 1] / depths
        own = np.column_stack([x.min(axis=1), y.min(axis=1), x.max(axis=1), y.max(axis=1)])
        slopes = self._flat[[0, 1, 0, 1], :2] - own[..., None] * self._flat[2, :2]
        return edges - own, slopes / depths.mean(axis=1)[:, None, None]


@cache
def _solids(kind: Kind) -> tuple[Array, Array]:
    """[solid, corner, xyz] about the middle of its wheels, and minus the log of how usual each is."""
    tiers = (0.75, 1, 0), (1, 1, 0.4), (ROOFS[kind], 0.8, 1)  # wheels, body and roof: length, width and height
    unit = np.array([(a * x / 2, b * y / 2, z) for x, y, z in tiers for a, b in product((-1, 1), repeat=2)])
    solids, costs = [], []
    for scale, stretch, heading in product(SCALES, STRETCHES, np.arange(12) * np.pi / 12):
        cos, sin = np.cos(heading), np.sin(heading)
        solids.append(unit * SIZES_M[kind] * (stretch, 1, 1) * scale @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        costs.append((np.log(scale) ** 2 + np.log(stretch) ** 2) / (2 * SCALE_SPREAD**2))
    return np.array(solids), np.array(costs)
