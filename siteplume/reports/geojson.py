"""The site's zones, and where each machine ran, as GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.numerics.planes import area
from siteplume.record.result import Result
from siteplume.record.zoning import named
from siteplume.reports.spots import spots_of
from siteplume.site.layout import Origin

FILE_NAME = "site.geojson"
RADIUS_M, ECCENTRICITY_2 = 6_378_137.0, 0.00669437999014  # of WGS 84


def geojson(result: Result, origin: Origin) -> str:
    """A feature on each line. The zones, with the two that have no shape, add up to the result."""
    features = (
        json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})
        for geometry, properties in _features(result, origin)
    )
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def _features(result: Result, origin: Origin) -> Iterator[tuple[dict[str, Any] | None, dict[str, Any]]]:
    for zone in result._zones:
        shape = {"type": "Polygon", "coordinates": [_ring(np.array(zone.outline), origin)]} if zone.outline else None
        yield shape, {"zone": zone.name} | zone.figures
    for name, places_m, figures in spots_of(result)[0]:
        for place, own in zip(on_earth(places_m, origin), figures.sum(axis=1), strict=True):
            yield {"type": "Point", "coordinates": place}, {"machine": name} | named(own)


def _ring(corners: Array, origin: Origin) -> list[list[float]]:
    """Closed, and anticlockwise."""
    ring = on_earth(corners if area(corners) > 0 else corners[::-1], origin)
    return ring + ring[:1] * (ring[0] != ring[-1])


def on_earth(places_m: Array, origin: Origin) -> list[list[float]]:
    """Longitude and latitude. The plan is taken for a plane that touches the earth at its origin."""
    turned = (places_m - origin.at_m) @ [1, 1j] * np.exp(-1j * np.radians(origin.bearing_deg))
    east_m, north_m, at = turned.real, turned.imag, np.radians(origin.latitude)
    squeeze = 1 - ECCENTRICITY_2 * np.sin(at) ** 2
    across_m, along_m = RADIUS_M / squeeze**0.5, RADIUS_M * (1 - ECCENTRICITY_2) / squeeze**1.5
    latitudes = at + (north_m - east_m**2 * np.tan(at) / (2 * across_m)) / along_m
    longitudes = (origin.longitude + np.degrees(east_m / across_m / np.cos(latitudes)) + 180) % 360 - 180
    return np.column_stack([longitudes, np.degrees(latitudes)]).round(7).tolist()
