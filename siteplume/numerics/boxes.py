"""Rectangles, as fractions of the upright picture."""

from collections.abc import Sequence
from typing import NamedTuple

from siteplume.errors import UsageError

EDGE = 0.005  # of the picture: a side of a box that is nearer is cut off


class Box(NamedTuple):
    x0: float
    y0: float
    x1: float
    y1: float

    @classmethod
    def parse(cls, corners: str | Sequence[float]) -> "Box":
        """From four numbers, or the text `X0,Y0,X1,Y1`."""
        try:
            box = cls(*map(float, corners.split(",") if isinstance(corners, str) else corners))
        except (TypeError, ValueError):
            raise UsageError(f"box {corners!r}: give four numbers, X0,Y0,X1,Y1") from None
        if not (0 <= box.x0 < box.x1 <= 1 and 0 <= box.y0 < box.y1 <= 1):
            raise UsageError(f"box {corners!r}: give fractions of the picture from 0 to 1, with X0 < X1 and Y0 < Y1")
        return box

    def pixels(self, shape: Sequence[int]) -> tuple[int, int, int, int]:
        """The corners in a picture of this shape, at least one pixel apart."""
        height, width = shape[:2]
        x0, y0 = min(int(self.x0 * width), width - 1), min(int(self.y0 * height), height - 1)
        return x0, y0, max(round(self.x1 * width), x0 + 1), max(round(self.y1 * height), y0 + 1)

    @property
    def area(self) -> float:
        return max(self.x1 - self.x0, 0) * max(self.y1 - self.y0, 0)

    @property
    def centre(self) -> complex:
        """As x + yj, which makes steps and distances plain arithmetic."""
        return complex(self.x0 + self.x1, self.y0 + self.y1) / 2

    @property
    def size(self) -> float:
        return max(self.x1 - self.x0, self.y1 - self.y0)

    @property
    def cut_sides(self) -> list[bool]:
        """For each side, whether it is at the picture's edge, so that the thing may go on beyond it."""
        return [not EDGE < side < 1 - EDGE for side in self]

    @property
    def is_inside(self) -> bool:
        return not any(self.cut_sides)

    def gap(self, other: "Box") -> float:
        """0 where they touch or overlap."""
        return max(self.x0 - other.x1, other.x0 - self.x1, self.y0 - other.y1, other.y0 - self.y1, 0.0)

    def clipped(self, to: "Box | None" = None) -> "Box":
        """To another box, or to the picture."""
        x0, y0, x1, y1 = to or WHOLE_PICTURE
        return Box(max(self.x0, x0), max(self.y0, y0), min(self.x1, x1), min(self.y1, y1))

    def overlap(self, other: "Box") -> float:
        """Intersection over union."""
        shared = self.clipped(other).area
        return shared and shared / (self.area + other.area - shared)

    def share_in(self, other: "Box") -> float:
        return self.area and self.clipped(other).area / self.area

    def holds_middle_of(self, other: "Box") -> bool:
        return self.x0 <= (other.x0 + other.x1) / 2 <= self.x1 and self.y0 <= (other.y0 + other.y1) / 2 <= self.y1

    def slices(self, shape: Sequence[int]) -> tuple[slice, slice]:
        x0, y0, x1, y1 = self.pixels(shape)
        return slice(y0, y1), slice(x0, x1)


WHOLE_PICTURE = Box(0.0, 0.0, 1.0, 1.0)
