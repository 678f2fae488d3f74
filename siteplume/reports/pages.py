"""Self-contained HTML pages."""

import base64
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from siteplume import __version__
from siteplume.evaluation.scorecard import Scorecard
from siteplume.reports import style
from siteplume.result import MachineResult, Result
from siteplume.timeline import Segment, Timeline

MOST_DRAWN = 4000  # segments in one strip; beyond that each is thinner than a pixel, and the strip is sampled


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        {
            f.__name__: f
            for f in (style.amount, style.clock, style.colour, style.figure, style.percent, style.span, style.ticks)
        }
    )
    templates.filters.update(
        jpeg=lambda data: f"data:image/jpeg;base64,{base64.b64encode(data).decode()}", drawn=_drawn
    )
    templates.globals.update(names=style.NAMES, version=__version__)
    return templates


def _drawn(timeline: Timeline) -> Timeline:
    if len(timeline) <= MOST_DRAWN:
        return timeline
    step_s = timeline.duration_s / MOST_DRAWN
    return Timeline(Segment(i * step_s, (i + 1) * step_s, timeline.at((i + 0.5) * step_s)) for i in range(MOST_DRAWN))


def result_page(result: Result) -> str:
    return _templates().get_template("result.html").render(result=result, machines=[_view(m) for m in result.machines])


def _view(machine: MachineResult) -> dict[str, Any]:
    from siteplume.reports import charts

    chart = None
    if machine.totals["co2_g"]:
        grams = [machine._emitted({s.activity: s.duration_s})["co2_g"] or 0 for s in machine.timeline]
        chart = charts.cumulative(machine.timeline, grams)
    extras = {"timeline": machine.timeline, "evidence": machine._evidence, "target": machine._target, "chart": chart}
    return machine.to_dict() | extras


def evaluation_page(scorecard: Scorecard, figures: dict[str, Any]) -> str:
    activities = dict.fromkeys(
        s.activity for case in scorecard.cases for line in (case.truth, case.predicted) for s in line
    )
    return _templates().get_template("evaluation.html").render(card=scorecard, m=figures, activities=activities)
