"""The report's map: four views of one plan, with a circle wherever a machine ran."""

import string
from collections.abc import Iterator
from itertools import cycle, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from siteplume.errors import SiteplumeError
from siteplume.numerics.arrays import Array
from siteplume.record.zoning import FIGURES
from siteplume.reports import style
from siteplume.reports.report import Report, day_name
from siteplume.reports.spots import spots_of
from siteplume.site.layout import Layout

WIDTH, LARGEST, SMALLEST = 400, 16, 1.0  # of a view, and the radii of its circles, in its own units
SHAPES = (0.55, 0.9)  # a view's height over its width, so that four fit a page
NARROWEST_M, MARGIN = 30.0, 1.25
RADII = string.digits + string.ascii_letters  # a letter gives a circle's size in each step of the slider
VIEWS = {"working_s": "Working", "idling_s": "Idling", "nox_g": "NOx", "co2_g": "CO₂"}
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#8a63b8", "#b8860b", "#cc79a7", "#332288", "#661100", "#44aa99")


class Circle(NamedTuple):
    x: float
    y: float
    radius: float
    by_step: str


class View(NamedTuple):
    title: str
    circles: list[list[Circle]]  # of each machine
    largest: tuple[str, str]  # what a circle of full size stands for: in the whole period, and in one step
    unknown: list[str]  # the machines whose rates lack this


class SiteMap:
    def __init__(self, report: Report, layout: Layout) -> None:
        self._r, self.layout = report, layout
        self.spots, self.square_m = spots_of(report.result)
        self.colours = dict(zip((own.name for own in self.spots), cycle(COLOURS), strict=False))
        if not self.spots:
            return
        self._steps = np.flatnonzero(sum(own.figures[..., :2].sum(axis=(0, 2)) for own in self.spots))
        corners = np.vstack([*(own.places_m for own in self.spots), *(zone.outline for zone in layout.zones)])
        (wide_m, high_m), middle = np.ptp(corners, axis=0) * MARGIN, (corners.min(axis=0) + corners.max(axis=0)) / 2
        self._wide_m = max(wide_m, high_m / SHAPES[1], NARROWEST_M)
        self._half_m = np.array([self._wide_m, max(high_m, self._wide_m * SHAPES[0])]) / 2
        self._middle, self.height = middle, round(WIDTH * self._half_m[1] / self._half_m[0], 1)
        self.drawing, self.drawing_fault = self._drawing()

    def _drawing(self) -> tuple[bytes, str]:
        """A report is worth having without it."""
        if not self.layout.drawing:
            return b"", ""
        from siteplume.reports.plan_drawing import drawn

        name, edges_m = self.layout.drawing
        (left, bottom), (right, top) = self._middle - self._half_m, self._middle + self._half_m
        try:
            return drawn(Path(name), edges_m, (left, bottom, right, top)), ""
        except SiteplumeError as error:
            return b"", f"The plan drawing is left out: {str(error).replace(name, Path(name).name)}."

    def at(self, places_m: Array) -> list[list[float]]:
        return (((places_m - self._middle) * [1, -1] + self._half_m) * WIDTH / self._wide_m).round(1).tolist()

    @property
    def zones(self) -> Iterator[tuple[str, str, list[float]]]:
        """Each one's name, its corners, and the highest of them."""
        for zone in self.layout.zones:
            corners = self.at(np.array(zone.outline))
            yield zone.name, " ".join(f"{x},{y}" for x, y in corners), min(corners, key=lambda c: c[1] + c[0] / 5)

    @property
    def scale_bar(self) -> tuple[float, str]:
        name, size_m = self._r.units.length
        length = style.levels(self._wide_m / size_m)[1] / 2
        return round(length * size_m * WIDTH / self._wide_m, 1), f"{length:g} {name}"

    @property
    def steps(self) -> list[str]:
        """What the slider says at each stop. It passes over those in which nothing with a position ran."""
        edges = list(pairwise(self._r.result._steps_s.tolist()))
        return [self._period(*edges[step]) for step in self._steps]

    def _period(self, from_s: float, to_s: float) -> str:
        first, last = self._r.moment(from_s), self._r.moment(to_s - 1e-3 * (not self._r.is_short))
        if not first or not last:
            return f"{style.clock(from_s)} to {style.clock(to_s)}"
        if self._r.is_short:
            form = "%H:%M:%S" if self._r.result.duration_s < 3600 else "%H:%M"
            return f"{first:{form}} to {last:{form}}"
        return " to ".join(dict.fromkeys(f"{day:%A} {day_name(day)}" for day in (first, last)))

    @property
    def views(self) -> Iterator[View]:
        """Working and idling have one scale, so that they can be compared."""
        for key, title in VIEWS.items():
            column, is_time = FIGURES.index(key), key.endswith("_s")
            scaled = np.nan_to_num(
                np.vstack([s.figures[..., :2] if is_time else s.figures[..., [column]] for s in self.spots])
            )
            most, most_in_step = float(scaled.sum(axis=1).max()), float(scaled.max())
            circles = [list(self._circles(s.places_m, s.figures[..., column], most, most_in_step)) for s in self.spots]
            written = style.hours if is_time else self._r.units.amount
            unknown = [own.name for own in self.spots if np.isnan(own.figures[..., column]).any()]
            yield View(title, circles, (written(most), written(most_in_step)), unknown)

    def _circles(self, places_m: Array, amounts: Array, most: float, most_in_step: float) -> Iterator[Circle]:
        for (x, y), own in zip(self.at(places_m), amounts[:, self._steps], strict=True):
            if (total := own.sum()) > 1e-6:
                letters = np.ceil(np.sqrt(own.clip(0) / most_in_step).round(4) * (len(RADII) - 1)).astype(int)
                radius = round(max(LARGEST * (total / most) ** 0.5, SMALLEST), 1)
                yield Circle(x, y, radius, "".join(RADII[letter] for letter in letters))
