"""Charts as inline SVG."""

import io
from itertools import accumulate
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from siteplume.reports import style
from siteplume.reports.axes import Axis
from siteplume.timeline import Timeline


def cumulative(timeline: Timeline, grams: list[float], shaded: Timeline, axis: Axis) -> str:
    """The running total of `grams`, one for each segment, with the idling in `shaded` behind it."""
    times, totals = [0.0, *(s.end_s for s in timeline)], list(accumulate(grams, initial=0.0))
    size, unit = (1000, "kg") if totals[-1] >= 2000 else (1, "g")
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "siteplume", "font.size": 10, "axes.edgecolor": "#9aa1ab"}
    with rc_context(settings):
        figure = Figure(figsize=(5.2, 2.7))
        axes = figure.add_axes((0.13, 0.17, 0.83, 0.79))
        top = max(totals[-1] / size, 1e-3) * 1.05
        idle = [(s.start_s, s.duration_s) for s in shaded if s.activity == "idling"]
        axes.broken_barh(idle, (0, top), color=style.COLOURS["idling"], alpha=0.25, linewidth=0)
        axes.plot(times, [total / size for total in totals], color="#1f2933", linewidth=2)
        marks = dict(axis.ticks())
        axes.set_xticks(list(marks), list(marks.values()))
        axes.set(
            xlim=(0, timeline.duration_s), ylim=(0, top), ylabel=f"CO₂ so far, {unit}", xlabel="Time; idling is shaded"
        )
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color="#e5e7eb")
        svg = io.StringIO()
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return "<svg" + svg.getvalue().partition("<svg")[2]
