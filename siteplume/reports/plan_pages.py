"""The pages of a plan and of a comparison, and their charts."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from siteplume.reports import style
from siteplume.reports.pages import render
from siteplume.timeline import Timeline

INK, PLANNED, MONITORED = "#1f2933", style.colour("digging"), "#d55e00"
_SETTINGS: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "siteplume",
    "text.parse_math": False,
    "axes.edgecolor": "#9aa1ab",
}


@contextmanager
def _chart(svg: list[str], size: tuple[float, float] = (9, 3.4)) -> Iterator[Axes]:
    with rc_context(_SETTINGS):
        figure = Figure(figsize=size, layout="constrained")
        yield (axes := figure.add_subplot())
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_axisbelow(True)
        axes.grid(color="#e5e7eb")
        figure.savefig(
            text := io.StringIO(), format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    svg.append("<svg" + text.getvalue().partition("<svg")[2])


def _units(most_s: float, most_g: float) -> tuple[float, str, float, str]:
    unit_s, time_name = (3600, "hours") if most_s > 3 * 3600 else (60, "minutes")
    unit_g, mass_name = (1e3, "kg") if most_g > 2e3 else (1.0, "g")
    return unit_s, time_name, unit_g, mass_name


def plan_page(figures: dict[str, Any], timelines: list[tuple[str, Timeline]]) -> str:
    scenarios, svg = [s for s in figures["scenarios"] if s["totals"]["co2_g"]], list[str]()
    if scenarios:
        points = [(s["duration_s"], s["totals"]["co2_g"]) for s in scenarios]
        per_time, time_unit, per_mass, mass_unit = _units(*(max(p[i]["mean"] for p in points) for i in (0, 1)))
        with _chart(svg) as axes:
            for number, (time, mass) in enumerate(points, 1):
                x, y = time["mean"] / per_time, mass["mean"] / per_mass
                axes.plot([end / per_time for end in time["interval_90"]], [y, y], color="#9aa1ab", linewidth=1)
                axes.plot([x, x], [end / per_mass for end in mass["interval_90"]], color="#9aa1ab", linewidth=1)
                disc = {"boxstyle": "circle,pad=0.25", "color": PLANNED}
                axes.text(x, y, str(number), color="white", ha="center", va="center", size=8, bbox=disc)
            axes.margins(0.08)
            axes.set(xlabel=f"Duration, {time_unit}", ylabel=f"CO₂, {mass_unit}")
    return render("plan.html", f=figures, chart="".join(svg), timelines=timelines)


def comparison_page(figures: dict[str, Any]) -> str:
    charts = []
    for machine in figures["machines"]:
        svg, times_s, co2 = list[str](), machine["cumulative"]["running_s"], machine["cumulative"]["co2_g"]
        if co2 and times_s[-1]:
            per_time, time_unit, per_mass, mass_unit = _units(times_s[-1], max(co2["high"][-1], co2["monitored"][-1]))
            x = [t / per_time for t in times_s]
            low, median, high, seen = ([g / per_mass for g in co2[k]] for k in ("low", "median", "high", "monitored"))
            with _chart(svg) as axes:
                axes.fill_between(x, low, high, color=PLANNED, alpha=0.18, linewidth=0, label="plan, 90% of runs")
                axes.plot(x, median, color=PLANNED, linewidth=1, label="plan, median")
                axes.plot(x, seen, color=MONITORED, linewidth=2, label="monitored")
                axes.set(
                    xlabel=f"Running time, {time_unit}",
                    ylabel=f"CO₂ so far, {mass_unit}",
                    xlim=(0, x[-1]),
                    ylim=(0, None),
                )
                axes.legend(frameon=False)
        charts.append("".join(svg))
    return render("comparison.html", f=figures, charts=charts)
