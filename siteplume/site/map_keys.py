"""The site file's `[map]` and `[[zones]]`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from siteplume.files.schema import Name, Strict
from siteplume.numerics import planes
from siteplume.site.layout import NO_POSITION, OUTSIDE, Fit, Ground, Layout, Origin, Zone

FURTHEST_M = 10_000.0  # from the ground points. What lies further is in other coordinates

_Metres = Annotated[float, Field(gt=-1e9, lt=1e9)]
_Point = tuple[_Metres, _Metres]


class ZoneKeys(Strict):
    name: Name
    outline: tuple[_Point, ...] = Field(max_length=500)

    @field_validator("name")
    @classmethod
    def _is_free(cls, name: str) -> str:
        if name in (OUTSIDE, NO_POSITION):
            raise ValueError("reports use that name for the time that is in no zone; choose another")
        return name

    @field_validator("outline")
    @classmethod
    def _is_a_polygon(cls, outline: tuple[_Point, ...]) -> tuple[_Point, ...]:
        if len(outline) < 3 or abs(planes.area(corners := np.array(outline))) <= 1 or planes.crosses_itself(corners):
            raise ValueError("give three or more corners in order around the zone, each an x and a y in metres")
        return outline


class OriginKeys(Strict):
    latitude: float = Field(ge=-85, le=85)
    longitude: float = Field(ge=-180, le=180)
    at_m: _Point = (0.0, 0.0)
    bearing_deg: float = Field(0.0, ge=-360, le=360)


class MapKeys(Strict):
    drawing: str | None = None
    drawing_m: tuple[_Metres, _Metres, _Metres, _Metres] | None = None  # its left, bottom, right and top
    origin: OriginKeys | None = None

    @model_validator(mode="after")
    def _is_placed(self) -> Self:
        edges = self.drawing_m
        if bool(self.drawing) != bool(edges) or (edges and not (edges[0] < edges[2] and edges[1] < edges[3])):
            raise ValueError("give drawing together with drawing_m = [left, bottom, right, top], its edges in metres")
        return self


def layout_of(fits: Sequence[Fit], zones: Sequence[ZoneKeys], keys: MapKeys, folder: Path = Path()) -> Layout:
    drawing = (str(folder.absolute() / keys.drawing), keys.drawing_m) if keys.drawing and keys.drawing_m else None
    origin = Origin(**dict(keys.origin)) if keys.origin else None
    return Layout(tuple(fits), tuple(Zone(zone.name, zone.outline) for zone in zones), origin, drawing)


def check_together(grounds: Sequence[Ground], zones: Sequence[ZoneKeys], keys: MapKeys) -> None:
    """Raises ValueError unless all are in the same coordinates."""
    places = {f"zone {zone.name!r}": zone.outline[0] for zone in zones}
    places |= {"map.origin.at_m": keys.origin.at_m} if keys.origin else {}
    places |= {"map.drawing_m": keys.drawing_m[:2]} if keys.drawing_m else {}
    for name, place in places.items() if grounds else ():
        if (away_m := min(np.hypot(*np.subtract(place, ground[0][2:])) for ground in grounds)) > FURTHEST_M:
            raise ValueError(f"{name} is {away_m / 1000:,.0f} km from the ground points; give it in their coordinates")
