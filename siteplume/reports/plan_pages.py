"""The pages of a plan and of a comparison, and the scales of their charts."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from siteplume.reports import style
from siteplume.reports.pages import render
from siteplume.timeline import Timeline

TIME_UNITS = (("minutes", 60, 0), ("hours", 3600, 3 * 3600))  # each name, size, and the value above which it is used
MASS_UNITS = (("g", 1, 0), ("kg", 1e3, 2e3))


class Scale(NamedTuple):
    """An axis that runs between round values."""

    title: str
    marks: list[tuple[float, str]]

    @classmethod
    def over(cls, title: str, values: Sequence[float], units: Sequence[tuple[str, float, float]]) -> "Scale":
        name, size, _ = [unit for unit in units if max(values) >= unit[2]][-1]
        low, high = min(values) / size, max(values) / size
        if high - low <= 0.01 * high:
            low, high = 0.99 * low, 1.01 * high or 1
        step = style.levels(high - low)[1]
        levels = [step * i for i in range(math.floor(low / step), math.ceil(high / step) + 1)]
        return cls(f"{title}, {name}", [(level * size, f"{level:,.10g}") for level in levels])

    def percent(self, value: float) -> float:
        low, high = self.marks[0][0], self.marks[-1][0]
        return round(100 * (value - low) / (high - low), 2)


def plan_page(figures: dict[str, Any], timelines: list[tuple[str, Timeline]]) -> str:
    points = [(s["duration_s"], s["totals"]["co2_g"]) for s in figures["scenarios"] if s["totals"]["co2_g"]]
    scales = []
    if points:
        times_s, masses_g = ([v for p in points for v in (p[i]["mean"], *p[i]["interval_90"])] for i in (0, 1))
        scales = [Scale.over("Duration", times_s, TIME_UNITS), Scale.over("CO₂", masses_g, MASS_UNITS)]
    return render("plan.html", f=figures, points=points, scales=scales, timelines=timelines)


def comparison_page(figures: dict[str, Any]) -> str:
    return render("comparison.html", f=figures, scales=[_scales(m["cumulative"]) for m in figures["machines"]])


def _scales(cumulative: dict[str, Any]) -> list[Scale]:
    end_s, co2 = cumulative["running_s"][-1], cumulative["co2_g"]
    if not (co2 and end_s):
        return []
    masses_g = (0, co2["high"][-1], co2["monitored"][-1])
    return [Scale.over("Running time", (0, end_s), TIME_UNITS), Scale.over("CO₂ so far", masses_g, MASS_UNITS)]
