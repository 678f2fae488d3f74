"""The site's plan: its zones, the drawing of it, and where it lies on the earth. Everything is in metres."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from siteplume.files.schema import Name, Strict
from siteplume.numerics import planes
from siteplume.site.ground import Fit, Ground

OUTSIDE, NO_POSITION = "(outside the zones)", "(no position)"
FURTHEST_M = 10_000.0  # from the ground points. What lies further is in other coordinates

_Metres = Annotated[float, Field(gt=-1e9, lt=1e9)]
Point = tuple[_Metres, _Metres]


@lru_cache(maxsize=256)  # each recording of a record holds the same zones
def _encloses(outline: tuple[Point, ...]) -> bool:
    return (
        len(outline) > 2 and abs(planes.area(corners := np.array(outline))) > 1 and not planes.crosses_itself(corners)
    )


class Zone(Strict):
    name: Name
    outline: tuple[Point, ...] = Field(max_length=500)

    @field_validator("name")
    @classmethod
    def _is_free(cls, name: str) -> str:
        if name in (OUTSIDE, NO_POSITION):
            raise ValueError("reports use that name for the time that is in no zone; choose another")
        return name

    @field_validator("outline")
    @classmethod
    def _is_a_polygon(cls, outline: tuple[Point, ...]) -> tuple[Point, ...]:
        if not _encloses(outline):
            raise ValueError("give three or more corners in order around the zone, each an x and a y in metres")
        return outline


class Origin(Strict):
    """One point of the plan in WGS 84, and the way that the plan is turned."""

    latitude: float = Field(ge=-85, le=85)
    longitude: float = Field(ge=-180, le=180)
    at_m: Point = (0.0, 0.0)
    bearing_deg: float = Field(0.0, ge=-360, le=360)  # of the plan's y, clockwise from true north


class MapKeys(Strict):
    """The site file's table `[map]`."""

    drawing: str | None = None
    drawing_m: tuple[_Metres, _Metres, _Metres, _Metres] | None = None  # its left, bottom, right and top
    origin: Origin | None = None

    @model_validator(mode="after")
    def _is_placed(self) -> Self:
        edges = self.drawing_m
        if bool(self.drawing) != bool(edges) or (edges and not (edges[0] < edges[2] and edges[1] < edges[3])):
            raise ValueError("give drawing together with drawing_m = [left, bottom, right, top], its edges in metres")
        return self


class Layout(NamedTuple):
    fits: tuple[Fit, ...] = ()
    zones: tuple[Zone, ...] = ()
    origin: Origin | None = None
    drawing: tuple[str, tuple[float, float, float, float]] | None = None  # its file, and its edges

    @classmethod
    def of(cls, fits: Sequence[Fit], zones: Sequence[Zone], keys: MapKeys, folder: Path) -> "Layout":
        drawing = (str(folder.absolute() / keys.drawing), keys.drawing_m) if keys.drawing and keys.drawing_m else None
        return cls(tuple(fits), tuple(zones), keys.origin, drawing)

    def to_dict(self) -> dict[str, Any]:
        return {
            "ground": [fit._asdict() for fit in self.fits],
            "origin": self.origin and self.origin.model_dump(mode="json"),
        }


def check_together(grounds: Sequence[Ground], zones: Sequence[Zone], keys: MapKeys) -> None:
    """Raises ValueError unless all are in the same coordinates."""
    places = {f"zone {zone.name!r}": zone.outline[0] for zone in zones}
    places |= {"map.origin.at_m": keys.origin.at_m} if keys.origin else {}
    places |= {"map.drawing_m": keys.drawing_m[:2]} if keys.drawing_m else {}
    for name, place in places.items() if grounds else ():
        if (away_m := min(np.hypot(*np.subtract(place, ground[0][2:])) for ground in grounds)) > FURTHEST_M:
            raise ValueError(f"{name} is {away_m / 1000:,.0f} km from the ground points; give it in their coordinates")
