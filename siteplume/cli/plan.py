"""siteplume plan"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from siteplume.cli import options, terminal
from siteplume.reports import style


def plan(
    path: options.PlanFile,
    runs: options.Runs = 200,
    seed: options.Seed = 0,
    sweep: Annotated[
        str | None, Option(metavar="KEY=VALUES", help="Try several values of one setting, as truck.count=1..10.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write plan.html, plan.json and the first run's timeline.csv here.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Simulate planned work: how long it takes, and what it emits."""
    from siteplume.files.disk import write_text
    from siteplume.files.tables import csv_text
    from siteplume.planning.forecast import Forecast
    from siteplume.planning.operation import Operation
    from siteplume.planning.plan_file import read_plan

    (name, base), *others = scenarios = read_plan(path, sweep)
    with terminal.progress("Simulating", runs * len(scenarios)) as advance:
        forecast = Forecast(Operation(path, base, seed), runs, advance)
        first = {"name": name} | forecast.to_dict()
        rest = [
            {"name": title} | Forecast(Operation(path, each, seed), runs, advance).to_dict() for title, each in others
        ]
    figures: dict[str, Any] = first | {"scenarios": [first] * bool(rest and not sweep) + rest}
    own = [f"{s['name']}: {text}" for s in rest for text in s["warnings"] if text not in first["warnings"]]
    figures["warnings"] = [*first["warnings"], *own]
    fleets = {tuple(fleet.count for fleet in each.fleets) for _, each in scenarios if not each.last_return}
    if len(fleets) > 1:
        figures["warnings"].append("With last_return = false, more machines make fewer trips, and so look too clean.")
    terminal.receipts(forecast.op.receipts)
    terminal.warn(figures["warnings"])
    if out:
        from siteplume.reports.plan_pages import plan_page

        timelines = list(forecast.timelines())
        rows = ((s.start_s, s.end_s, s.activity, machine) for machine, timeline in timelines for s in timeline)
        write_text(out / "timeline.csv", csv_text(("start_s", "end_s", "activity", "machine"), rows))
        write_text(out / "plan.html", plan_page(figures, timelines))
        write_text(out / "plan.json", terminal.as_json(figures, indent=1))
    if as_json:
        return terminal.print_json(figures)
    _show(figures)
    terminal.say(f"Report: {out / 'plan.html'}" if out else "Add --out DIR for a report with charts.")


def _means(by_quantity: dict[str, Any]) -> list[str]:
    return style.amounts(style.ends(by_quantity, "mean"))


def _show(f: dict[str, Any]) -> None:
    low, high = map(style.span, f["duration_s"]["interval_90"])
    terminal.say(f"{f['name']}: {style.span(f['duration_s']['mean'])} (90% of {f['runs']} runs: {low} to {high})")
    rows = [["total", *_means(f["totals"])]]
    bounds = {q: total and total["interval_90"] for q, total in f["totals"].items()}
    rows += [[f"  90% {word}", *style.amounts(style.ends(bounds, end))] for end, (word, _) in enumerate(style.ENDS)]
    rows += [
        [name, *_means(f[key])] for name, key in (("working", "working"), ("idling", "idle"), ("per m³", "per_m3"))
    ]
    rows += [[f"day {day['day']}", *_means(day["totals"])] for day in f["days"][:14] if len(f["days"]) > 1]
    terminal.table([["", *style.NAMES.values()], *rows])
    if f["ghg"]["source"]:
        ghg = {key: each["mean"] if isinstance(each, dict) else each for key, each in f["ghg"].items()}
        terminal.account({"ghg": ghg, "fuel_cost": f["fuel_cost"] and f["fuel_cost"]["mean"]})
    print()
    rows = [
        [m["name"], style.percent(m["utilisation"]["mean"]), style.span(m["idle_s"]["mean"])]
        + [_means(m[kind])[0] for kind in ("working", "idle")]
        for m in f["machines"]
    ]
    terminal.table([["", "utilisation", "idling", "CO₂ working", "CO₂ idling"], *rows])
    sources = dict.fromkeys(f"{m['fleet']}: {m['rates_source']}" for m in f["machines"] if m["rates_source"])
    terminal.notes([*sources, *f["assumptions"]])
    if f["scenarios"]:
        print()
        rows = [[s["name"], style.span(s["duration_s"]["mean"]), *_means(s["totals"])] for s in f["scenarios"]]
        terminal.table([["scenario", "duration", *style.NAMES.values()], *rows])
