"""Self-contained HTML pages."""

import base64
import hashlib
import json
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from siteplume import __version__
from siteplume.files.clock import local
from siteplume.files.disk import write_text
from siteplume.record.recording import Recording
from siteplume.record.result import DayRow, Result, added
from siteplume.reports import accounts, charts, method, site_map, style, waiting
from siteplume.reports.axes import Axis
from siteplume.reports.report import Report, day_name
from siteplume.reports.strips import drawn
from siteplume.timeline import running_s

if TYPE_CHECKING:
    from siteplume.evaluation.scorecard import Scorecard

MOST_DAYS_DRAWN = 14  # a longer period has no timelines, so that a page stays small
_MAP_SCRIPT = (Path(__file__).parent / "templates/report/map.js").read_text("utf-8")


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    formats = (
        style.against,
        style.amount,
        style.clock,
        style.colour,
        style.coverage,
        style.figure,
        style.hour,
        style.hours,
        style.percent,
        style.signed,
        style.span,
    )
    templates.filters.update({f.__name__: f for f in formats}, drawn=drawn, running_s=running_s)
    templates.filters["jpeg"] = lambda data: f"data:image/jpeg;base64,{base64.b64encode(data).decode()}"
    templates.globals.update(names=style.NAMES, version=__version__, Axis=Axis)
    return templates


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values)


def result_page(result: Result) -> str:
    return report_page(Report(result))


def report_page(report: Report, recordings: Sequence[Recording] = ()) -> str:
    """`recordings` are listed with links to their own reports."""
    result, listed = report.result, defaultdict(list)
    for r in recordings:
        listed[day_name(local(r.start_s, result._parking.zone)) if r.start_s else "No clock time"].append(r)
    seen = {day for day, own in report.days.items() if any(account.total.seconds for account in own)}
    is_drawn = not report.is_short and len(report.days) <= MOST_DAYS_DRAWN
    return render(
        "report.html",
        r=report,
        result=result,
        axis=Axis(result.duration_s, result.start),
        amount=report.units.amount,
        money=report.units.money,
        interval=accounts.interval,
        grouped=style.grouped,
        ends=style.ends,
        method=method,
        waiting=waiting,
        is_assumed=accounts.is_assumed,
        is_priced=any(account.total.cost for account in report.accounts),
        covered="working hours" if result.start and result._parking.has_time_off else "period",
        trend=None if report.is_short else charts.trend(report.days, report.units),
        by_hour=charts.by_hour(report.idle_by_hour_s) if result.duration_s > 3600 else None,
        day_views=by_day([row for row in result._days if is_drawn and row.start and row.start.date() in seen]),
        recordings=listed,
        map=result._layout and site_map.SiteMap(report, result._layout),
        maps=site_map,
        map_script=_MAP_SCRIPT,
        map_digest=base64.b64encode(hashlib.sha256(_MAP_SCRIPT.encode()).digest()).decode(),
    )


def by_day(rows: Sequence[DayRow]) -> list[dict[str, Any]]:
    """The rows of each day, which all begin together."""
    groups = defaultdict(list)
    for row in rows:
        groups[row.start].append(row)
    return [
        {
            "title": f"{start:%A} {day_name(start)}",
            "axis": Axis(max(group[0].machine._tally.duration_s, 1e-3), start),
            "lines": [
                row.machine._figures() | {"row": row} for row in group if row.machine._is_seen or not row.machine.fleet
            ],
            "totals": added(row.machine.totals for row in group),
        }
        for start, group in groups.items()
        if start
    ]


def evaluation_page(scorecard: "Scorecard", figures: dict[str, Any]) -> str:
    activities = dict.fromkeys(
        s.activity for case in scorecard.cases for line in (case.truth, case.predicted) for s in line
    )
    return render("evaluation.html", card=scorecard, m=figures, activities=activities)


def write_evaluation(scorecard: "Scorecard", figures: dict[str, Any], folder: Path) -> None:
    write_text(folder / "evaluation.html", evaluation_page(scorecard, figures))
    write_text(folder / "evaluation.json", json.dumps(figures, indent=1) + "\n")
