"""The site's plan: its zones, the drawing of it, and where it lies on the earth. Everything is in metres."""

from typing import Any, NamedTuple

OUTSIDE, NO_POSITION = "(outside the zones)", "(no position)"
DOUBTFUL_M = 1.0  # as the error of a fit

Point = tuple[float, float]
Edges = tuple[float, float, float, float]  # left, bottom, right and top
Ground = tuple[tuple[float, float, float, float], ...]  # x and y in fractions of the picture, and then in metres
Place = tuple[float, float, float, float]  # of a machine: from and until in seconds, and x and y


class Fit(NamedTuple):
    """How well a camera's ground points agree with one another."""

    camera: str
    points: int
    error_m: float | None  # None for four points, which always agree

    @property
    def is_doubtful(self) -> bool:
        return (self.error_m or 0) > DOUBTFUL_M

    def __str__(self) -> str:
        lead = f"Camera {self.camera}: its {self.points} ground points"
        if self.error_m is None:
            return f"{lead} fit exactly, as any four do, so their error cannot be checked. Add a fifth."
        doubt = " Positions may be as far off. Check the points, and that they lie on one level." * self.is_doubtful
        return f"{lead} fit to {self.error_m:.2f} m.{doubt}"


class Zone(NamedTuple):
    name: str
    outline: tuple[Point, ...]


class Origin(NamedTuple):
    """One point of the plan in WGS 84, and the way that the plan is turned."""

    latitude: float
    longitude: float
    at_m: Point
    bearing_deg: float  # of the plan's y, clockwise from true north


class Layout(NamedTuple):
    fits: tuple[Fit, ...] = ()
    zones: tuple[Zone, ...] = ()
    origin: Origin | None = None
    drawing: tuple[str, Edges] | None = None  # its file

    def to_dict(self) -> dict[str, Any]:
        origin = self.origin._asdict() | {"at_m": list(self.origin.at_m)} if self.origin else None
        return {"ground": [fit._asdict() for fit in self.fits], "origin": origin}
